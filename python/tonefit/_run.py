"""Hands arrays or files to the engine, and makes a result of its rows."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _engine, _tasks, _times
from ._messages import TonefitWarning
from ._options import PartOptions, SourceOptions
from ._recording import Recording
from ._result import Result
from ._types import Frequency, Path

_Found = TypeVar("_Found")
_FILE_ONLY = SourceOptions.__optional_keys__ - PartOptions.__optional_keys__


class Run(NamedTuple):
    """The engine's rows, and what it was not told."""

    rows: _engine.Rows
    # Of arrays: the name for the column `file`, and what their recording knows.
    file: str | None = None
    units: tuple[Mapping[str, str | None], str | None] | None = None


class Arrays(NamedTuple):
    """Samples as the engine takes them, and what it is not told."""

    file: str
    channels: list[tuple[str, NDArray[Any], float]]
    seconds: NDArray[np.float64] | None
    start: str | None
    keywords: dict[str, object]
    units: tuple[Mapping[str, str | None], str | None] | None

    def give_to(self, engine: Callable[..., _Found]) -> _Found:
        return engine(self.file or "samples", self.channels, self.seconds, self.start, self.keywords)


def of_arrays(
    samples: object, rate: Frequency | None, times: object, beside: Mapping[str, object], options: Mapping[str, Any]
) -> Run:
    given = arrays(samples, rate, times, beside, options)
    return Run(given.give_to(_engine.analyze_arrays), given.file, given.units)


def arrays(
    samples: object, rate: Frequency | None, times: object, beside: Mapping[str, object], options: Mapping[str, Any]
) -> Arrays:
    """`beside` holds the keywords whose value is a channel's name, or an array that becomes one."""
    for name in _FILE_ONLY.intersection(options):
        raise TypeError(f"unexpected keyword argument '{name}', which is for files")
    recording = samples if isinstance(samples, Recording) else None
    missing, time_unit = options.get("missing"), options.get("time_unit")
    keywords: dict[str, object] = {**options, "rate": rate}
    if recording is not None and rate is None and times is None:
        if time_unit and recording.time_unit != "s":
            raise ValueError(f"{recording.file}: `time_unit` needs times of a known unit; give `rate`")
        time_unit, times = time_unit or recording.time_unit, recording.times
        if times is None:
            keywords |= {"_rate_doubt": recording._rate_doubt, "rate": recording.rate}
    else:
        time_unit = time_unit or "s"
    samples, axis = _times.split(samples, times)
    channels = _arrays.channels(samples, missing)
    for name, values in beside.items():
        if values is None or isinstance(values, str | int):
            keywords[name] = values
        else:
            keywords[name] = name
            channels.append((name, _arrays.vector(values, name, missing)))
    file, skews, start = ("", {}, None) if recording is None else (recording.file, recording._skews, recording.start)
    skewed = [(name, array, skews.get(name, 0.0)) for name, array in channels]
    units = None if recording is None else (recording.units, time_unit)
    return Arrays(file, skewed, axis.seconds, axis.start or start, keywords, units)


def of_files(path: Path | Iterable[Path], options: Mapping[str, object]) -> Run:
    if options.get("join"):
        names = _tasks.find(path, options)
    elif isinstance(path, str | bytes | os.PathLike):
        names = [os.fsdecode(path)]
    else:
        raise TypeError("this takes one path; for several, give join=True, or use tonefit.dask.analyze_files")
    return Run(_engine.analyze_files([(name, 0, None) for name in names], options))


def result(run: Run, options: Mapping[str, object]) -> Result:
    """Raises the input's error, or else makes its result."""
    rows = run.rows
    notes, errors = rows.notes, rows.errors
    if not errors and not rows.fits:
        errors = [ValueError(text) for kind, text in notes if kind == "frame"]
    for kind, text in notes:
        if kind == "reading" or (kind != "tail" and not errors):
            warnings.warn(text, TonefitWarning, stacklevel=3)
    if errors:
        raise errors[0]
    result = Result(rows, lambda name: name if run.file is None else run.file)
    if run.units is not None:
        result._adopt_units(*run.units)
    for name in filter(options.get, ("model", "residual")):
        channels = getattr(rows, name)
        setattr(result, name, channels[0] if len(channels) == 1 else np.column_stack(channels))
    return result
