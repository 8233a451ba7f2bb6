"""The time axis of samples: given, or found in an index, a coordinate, or a column of dates or durations."""

import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _xarray

_DAY = 86_400.0


class Axis(NamedTuple):
    """Each sample's time in seconds, and the first one's date in ISO 8601."""

    seconds: NDArray[np.float64] | None = None
    start: str | None = None


def split(samples: Any, times: Any) -> tuple[Any, Axis]:
    """The samples without their columns of time, and their axis. `times` may be a column's name."""
    if _xarray.is_labelled(samples):
        samples, times = _xarray.split(samples, times)
    columns = _arrays.columns(samples)
    if isinstance(times, str):
        if columns is None or times not in columns:
            raise ValueError(f"times: there is no column {times!r} among {list(columns or [])}")
        times = columns.pop(times)
    index = getattr(samples, "index", None)
    if times is None and hasattr(index, "dtype") and (_is_temporal(index) or _is_titled(index)):
        times = index
    if columns is not None:
        found = {name: columns.pop(name) for name in list(columns) if _is_temporal(columns[name])}
        if times is None and len(found) > 1:
            raise ValueError(f"the columns {list(found)} all hold times; name one as `times`")
        samples, times = columns, next(iter(found.values()), None) if times is None else times
    return samples, Axis() if times is None else _axis(times)


def _is_titled(index: Any) -> bool:
    return str(index.name).lower() in ("t", "time") and index.dtype.kind == "f"


def _is_temporal(values: Any) -> bool:
    kind = getattr(getattr(values, "dtype", None), "kind", "O")
    if kind != "O":
        return kind in "Mm"
    array = np.asarray(values)
    first = array.flat[0] if array.size else None
    kinds = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
    return isinstance(first, kinds) or hasattr(first, "to_timestamp")


def _axis(values: Any) -> Axis:
    if not _is_temporal(values):
        if (kind := np.asarray(values).dtype).kind not in "iuf":
            raise ValueError(f"times: real numbers, dates or durations were expected, not {kind}")
        return Axis(_arrays.vector(values, "times", None).astype(np.float64))
    # The type of a column of pandas, polars or Arrow.
    stated: Any = getattr(values, "dtype", getattr(values, "type", None))
    has_tz = getattr(stated, "tz", None) is not None
    is_utc = has_tz or getattr(stated, "time_zone", None) is not None
    array = np.asarray(values, f"datetime64[{stated.unit}]" if has_tz else None).reshape(-1)
    if not array.size:
        return Axis()
    if array.dtype.kind == "O":
        if isinstance(array[0], datetime.time):
            clock = [3600 * t.hour + 60 * t.minute + t.second + t.microsecond / 1e6 for t in array]
            return Axis(np.unwrap(clock, period=_DAY))
        is_utc = getattr(array[0], "tzinfo", None) is not None
        array = np.array([_instant(value) for value in array])
    if np.datetime_data(array.dtype)[0] in ("Y", "M", "W", "D", "h", "m"):
        array = array.astype(f"{array.dtype.kind}8[s]")
    is_dated = array.dtype.kind == "M" and not np.isnat(array[0])
    return Axis((array - array[0]) / np.timedelta64(1, "s"), f"{array[0]}{'Z' * is_utc}" if is_dated else None)


def _instant(value: Any) -> np.datetime64 | np.timedelta64:
    """One of Python's dates or durations, or a period of pandas, as NumPy holds it."""
    if isinstance(value, datetime.timedelta):
        return np.timedelta64(value)
    if getattr(value, "tzinfo", None) is not None:
        value = value.astimezone(datetime.timezone.utc).replace(tzinfo=None)
    instant: np.datetime64 = np.datetime64(value.to_timestamp() if hasattr(value, "to_timestamp") else value, "us")
    return instant
