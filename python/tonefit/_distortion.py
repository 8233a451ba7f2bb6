"""The distortion of arrays, and of one file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from . import _run
from ._help import with_keywords
from ._options import DistortionFileOptions, DistortionOptions
from ._result import Result
from ._types import Frequency, Name, Path

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack


@with_keywords(DistortionOptions.__optional_keys__)
def distortion(
    samples: ArrayLike | Mapping[str, ArrayLike],
    rate: Frequency | None = None,
    *,
    times: ArrayLike | str | None = None,
    sigma: ArrayLike | Name | None = None,
    **options: Unpack[DistortionOptions],
) -> Result:
    """Measures THD, SINAD, SNR, SFDR and ENOB by a sine fit, which needs no window and no coherent sampling.

    Parameters
    ----------
    samples, rate, times, sigma
        As for `analyze`, whose errors and warnings apply too.
    **options
        The fields of `DistortionOptions`, which ``help`` lists here.

    Returns
    -------
    Result
        One row for each frame and channel: the fundamental's ``frequency``, ``amplitude`` and ``status``, and
        ``thd_db``, ``sinad_db``, ``snr_db``, ``sfdr_db`` and ``enob``.
    """
    keywords = {**options, "_distortion": True}
    return _run.result(_run.of_arrays(samples, rate, times, {"sigma": sigma}, keywords), keywords)


def distortion_file(path: Path | Iterable[Path], **options: Unpack[DistortionFileOptions]) -> Result:
    """As `distortion`, for a recording that is read as by `analyze_file`. The rows are those of the program."""
    keywords = {**options, "_distortion": True}
    return _run.result(_run.of_files(path, keywords), keywords)
