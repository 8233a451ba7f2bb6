"""The channels and the time coordinate of xarray's arrays and datasets. xarray itself is not imported."""

from typing import Any

import numpy as np

_SECONDS = {
    name: seconds
    for names, seconds in [
        ("ns nanosecond", 1e-9),
        ("us µs microsecond", 1e-6),
        ("ms millisecond", 1e-3),
        ("s sec second", 1.0),
        ("min minute", 60.0),
        ("h hr hour", 3600.0),
        ("d day", 86_400.0),
    ]
    for name in names.split()
}


def is_labelled(samples: object) -> bool:
    return hasattr(samples, "dims") and hasattr(samples, "coords")


def split(samples: Any, times: Any) -> tuple[Any, Any]:
    """The samples with time as their first axis, and their times. `times` may be the name of a coordinate."""
    name = times if isinstance(times, str) else _time_name(samples)
    if name is None:
        return samples, times
    if name not in samples.coords and name not in getattr(samples, "data_vars", ()):
        raise ValueError(f"times: there is no coordinate {name!r} among {list(samples.coords)}")
    coordinate = samples[name]
    if coordinate.ndim != 1:
        raise ValueError(f"times: {name!r} has the dimensions {coordinate.dims}, but must have one")
    [along] = coordinate.dims
    times = _times(coordinate) if times is None or times is name else times
    if hasattr(samples, "data_vars"):
        others = {name, coordinate.attrs.get("bounds")}
        return {key: values for key, values in samples.items() if along in values.dims and key not in others}, times
    samples = samples.transpose(along, ...)
    if samples.ndim == 2 and samples.dims[1] in samples.coords:
        labels = [str(label) for label in samples[samples.dims[1]].values]
        if len(set(labels)) == len(labels):
            return dict(zip(labels, samples.T, strict=True)), times
    return samples, times


def _time_name(samples: Any) -> Any:
    """The coordinate that holds dates or durations, or else is titled as a time. A dimension's own comes first."""

    def rank(name: Any) -> tuple[bool, bool]:
        coordinate = samples[name]
        is_temporal = coordinate.dtype.kind in "Mm" or " since " in str(coordinate.attrs.get("units"))
        # Whole numbers with no unit may count the samples.
        has_unit = coordinate.dtype.kind not in "iu" or "units" in coordinate.attrs
        return is_temporal or (str(name).lower() in ("t", "time") and has_unit), name in samples.dims

    ranks = {name: rank(name) for name, coordinate in samples.coords.items() if coordinate.ndim == 1}
    best = max(ranks.values(), default=(False, False))
    found = [name for name in ranks if best[0] and ranks[name] == best]
    if len(found) > 1:
        raise ValueError(f"the coordinates {found} all hold times; name one as `times`")
    return next(iter(found), None)


def _times(coordinate: Any) -> Any:
    """Numbers in seconds, or dates with their zone."""
    if coordinate.dtype.kind not in "iuf":
        return coordinate.to_index()
    unit = str(coordinate.attrs.get("units", "s")).split(" since ")[0].strip()
    seconds = _SECONDS.get(unit, _SECONDS.get(unit.lower().removesuffix("s")) if len(unit) > 2 else None)
    if seconds is None:
        raise ValueError(
            f"times: {coordinate.name!r} is in {unit!r}, which is no unit of time that is read; give them in seconds"
        )
    return np.asarray(coordinate, np.float64) * seconds
