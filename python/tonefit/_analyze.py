"""The analysis of arrays, and of one file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from . import _run
from ._help import with_keywords
from ._options import FileOptions, Options
from ._result import Result
from ._types import Frequency, Name, Path

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack


@with_keywords(Options.__optional_keys__)
def analyze(
    samples: ArrayLike | Mapping[str, ArrayLike],
    rate: Frequency | None = None,
    *,
    times: ArrayLike | str | None = None,
    sigma: ArrayLike | Name | None = None,
    first_derivative: ArrayLike | Name | None = None,
    second_derivative: ArrayLike | Name | None = None,
    **options: Unpack[Options],
) -> Result:
    """Measures the tones of samples. With t = 0 at a frame's first sample, the model is::

        real:     x(t) = Σ amplitude · exp(−decay·t) · cos(2π·frequency·t + phase)
        complex:  y(t) = Σ amplitude · exp(−decay·t) · exp(j(2π·frequency·t + phase))

    Other Python threads run meanwhile, and must not write to the arrays.

    Parameters
    ----------
    samples
        Real or complex numbers: one dimension, or two as samples × channels; or channels by name, as a dict, a
        DataFrame or a `Recording`. NaN and masked values are missing samples. Single and double precision of any
        stride are read in place; other types are converted, and integers keep their values.
    rate
        Samples per second: ``48000`` or ``"48k"``. Without one, frequencies are in cycles per sample.
    times
        Each sample's time, in any order, or the name of their column: seconds, dates or durations. Default: a pandas
        index or a column of dates or durations, or an index of floats called ``t`` or ``time``. They are taken as a
        table's are, so the samples are copied, sorted, and put on a grid with gaps if they lie on one.
    sigma
        Each sample's standard deviation, as an array or a channel's name. They are relative weights.
    first_derivative, second_derivative
        A measured derivative per second, as an array or a channel's name. Frequencies may then exceed the rate.
    **options
        The fields of `Options`, which ``help`` lists here.

    Returns
    -------
    Result
        A row for each tone, and at least one for each frame and channel.

    Raises
    ------
    ValueError
        If an option is invalid or does not suit the samples, or not one frame could be analysed.

    Warns
    -----
    TonefitWarning
        If no rate is given, some frames failed, or ``max_tones`` left lines out.
    """
    beside = {"sigma": sigma, "first_derivative": first_derivative, "second_derivative": second_derivative}
    return _run.result(_run.of_arrays(samples, rate, times, beside, options), options)


@with_keywords(FileOptions.__optional_keys__)
def analyze_file(path: Path | Iterable[Path], **options: Unpack[FileOptions]) -> Result:
    """Measures the tones of a recording, and gives the rows that ``tonefit analyze`` does.

    With a ``frame``, only a few frames are in memory at a time, so the file may be of any length.

    Parameters
    ----------
    path
        A file in any format that `read` takes. With ``join``, also a folder, a pattern or a list.
    **options
        The fields of `FileOptions`, which ``help`` lists here.

    Raises
    ------
    OSError
        If the file cannot be opened or read.
    ValueError
        If it is damaged or does not suit the options, an option is invalid, or not one frame could be analysed.

    Examples
    --------
    >>> tonefit.analyze_file("mains.wav", frame="1s", top=1).plot()  # doctest: +SKIP
    """
    return _run.result(_run.of_files(path, options), options)
