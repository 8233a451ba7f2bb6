"""The distortion of arrays, and of one file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from . import _run
from ._options import DistortionFileOptions, DistortionOptions, Frequency, Name, Path
from ._result import Result

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack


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
        As for `analyze`, whose keywords for channels, frames and columns apply too, as do its errors and warnings.
    harmonics
        The highest harmonic that counts as distortion. Default: 10.
    fundamental
        The fundamental is within 5% of this. Default: the strongest tone.
    full_scale
        The converter's range from peak to peak, to which ``enob`` is referred.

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
