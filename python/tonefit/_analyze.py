"""The analysis of arrays, and of one file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from . import _run
from ._options import FileOptions, Frequency, Name, Options, Path
from ._result import Result

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack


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
    time_unit
        ``"ns"``, ``"us"``, ``"ms"``, ``"s"``, ``"min"``, ``"h"`` or ``"d"``: the unit of the rows' times. Frequencies
        and decays are per this unit, in the keywords too, but ``rate`` and ``times`` stay in seconds.
    first_derivative, second_derivative
        A measured derivative per second, as an array or a channel's name. Frequencies may then exceed the rate.
    channel
        The name, or number from 1, of a channel to analyse, or a list of them. Default: all.
    iq
        Two real channels as one complex signal: ``("I", "Q")``.
    missing
        A value that marks a missing sample.
    start, length
        The part to analyse, in samples (``4096``) or as a time (``"100ms"``, or a timedelta). ``start`` may be a date.
    frame, hop
        A frame's length, and the step to the next, in the same units. Default: one frame; hop = frame.
    tones
        The count of tones, if it is known. Default: found from the data.
    max_tones
        A cap on the count that is found. Default: 64. With 0, only ``frequencies`` and ``harmonics`` are fitted.
    top, band
        Report only so many of the strongest tones, or only those in ``(low, high)``. The others are still fitted.
    damped
        Whether to fit a decay for each tone.
    frequencies
        Known frequencies. Each gets a row, significant or not.
    harmonics, fundamental
        Fit multiples 1 to ``harmonics`` of one frequency, within 5% of ``fundamental`` if that is given.
    chirp
        Whether to fit a steady change of each frequency.
    origin
        Whether t = 0 is at a frame's ``"start"`` (the default) or its ``"middle"``.
    shared
        Whether the channels hold the same frequencies and decays.
    method
        ``"auto"`` (the default, the most accurate, and the only one with error bars), ``"pencil"``, ``"esprit"`` or
        ``"ipdft"``.
    derivative
        For ``"pencil"`` with no measured one: ``"finite-difference[:ORDER]"`` (the default) or ``"spectral"``.
    phase, degrees
        Whether a real tone's phase is a ``"cosine"``'s (the default) or a ``"sine"``'s, and whether it is in degrees.
    dates
        Whether to add the column ``date``, from a file's header or name.
    tracks, track_gap
        Whether to add the column ``track``, which follows each line, and the frames without a row that one outlives.
    columns
        The names of the columns, in place of the usual ones. There are also ``period``, and with ``damped``, ``q``,
        ``damping_ratio`` and ``linewidth``; each has its ``_sd``.
    model, residual
        Whether the result also holds the waveform of its rows, and the samples less that.
    threads
        Default: one for each core. The result is the same, bit for bit, for any number.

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
        If no rate is given, or some frames failed.
    """
    beside = {"sigma": sigma, "first_derivative": first_derivative, "second_derivative": second_derivative}
    return _run.result(_run.of_arrays(samples, rate, times, beside, options), options)


def analyze_file(path: Path | Iterable[Path], **options: Unpack[FileOptions]) -> Result:
    """Measures the tones of a recording, and gives the rows that ``tonefit analyze`` does.

    With a ``frame``, only a few frames are in memory at a time, so the file may be of any length.

    Parameters
    ----------
    path
        A file in any format that `read` takes. With ``join``, also a folder, a pattern or a list.
    join
        Whether all the files are one recording, in the order of their dates. A broken one leaves a seam and a warning.
    **options
        The keywords of `analyze` and of `read`. A derivative is given by its channel's name.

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
