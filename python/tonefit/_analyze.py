"""The analysis of arrays, and of one file."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from . import _arrays, _engine, _tasks
from ._messages import TonefitWarning
from ._options import FileOptions, Frequency, Name, Options, Path
from ._recording import Recording
from ._result import Result

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack

_FILE_ONLY = FileOptions.__optional_keys__ - Options.__optional_keys__


def analyze(
    samples: ArrayLike | Mapping[str, ArrayLike],
    rate: Frequency | None = None,
    *,
    first_derivative: ArrayLike | Name | None = None,
    second_derivative: ArrayLike | Name | None = None,
    **options: Unpack[Options],
) -> Result:
    """Measures the tones of evenly spaced samples. With t = 0 at a frame's first sample, the model is::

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
    first_derivative, second_derivative
        A measured derivative per unit of time, as an array or a channel's name. Frequencies may then exceed the rate.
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
        A cap on the count that is found. Default: 64.
    top, band
        Report only so many of the strongest tones, or only those in ``(low, high)``. The others are still fitted.
    damped
        Whether to fit a decay for each tone.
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
        The names of the columns, in place of the usual ones.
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
    for name in _FILE_ONLY.intersection(options):
        raise TypeError(f"unexpected keyword argument '{name}', which is for files")
    missing = options.get("missing")
    channels = _arrays.channels(samples, missing)
    recording = samples if isinstance(samples, Recording) else None
    keywords: dict[str, object] = {**options, "rate": rate}
    if recording is not None and rate is None:
        keywords = {"rate_doubt": recording._rate_doubt, **options, "rate": recording.rate}
    for name, values in (("first_derivative", first_derivative), ("second_derivative", second_derivative)):
        if values is None or isinstance(values, str | int):
            keywords[name] = values
        else:
            keywords[name] = name
            channels.append((name, _arrays.vector(values, name, missing)))
    file, skews, start = ("", {}, None) if recording is None else (recording.file, recording._skews, recording.start)
    arrays = [(name, array, skews.get(name, 0.0)) for name, array in channels]
    result = _result(_engine.analyze_arrays(file or "samples", arrays, start, keywords), lambda _: file, options)
    if recording is not None:
        result._adopt_units(recording.units, recording.time_unit if rate is None else "s")
    return result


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
    if options.get("join"):
        names = _tasks.find(path, options)
    elif isinstance(path, str | bytes | os.PathLike):
        names = [os.fsdecode(path)]
    else:
        raise TypeError("analyze_file takes one path; for several, give join=True, or use tonefit.dask.analyze_files")
    return _result(_engine.analyze_files([(name, 0, None) for name in names], options), str, options)


def _result(rows: _engine.Rows, rename: Callable[[str], str], options: Mapping[str, object]) -> Result:
    """Raises the input's error, or else makes its result."""
    notes, errors = rows.notes, rows.errors
    if not errors and not rows.fits:
        errors = [ValueError(text) for kind, text in notes if kind == "frame"]
    for kind, text in notes:
        if kind == "reading" or (kind != "tail" and not errors):
            warnings.warn(text, TonefitWarning, stacklevel=3)
    if errors:
        raise errors[0]
    result = Result(rows, rename)
    for name in filter(options.get, ("model", "residual")):
        channels = getattr(rows, name)
        setattr(result, name, channels[0] if len(channels) == 1 else np.column_stack(channels))
    return result
