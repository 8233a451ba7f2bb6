"""Whatever holds samples, as the arrays that the engine can borrow."""

import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._messages import TonefitWarning

_BORROWED = frozenset(map(np.dtype, (np.float64, np.float32, np.complex128, np.complex64)))


def columns(samples: Any) -> dict[Any, Any] | None:
    """The columns of a mapping or a DataFrame by name; None for anything else."""
    if isinstance(samples, np.ndarray) or not (isinstance(samples, Mapping) or hasattr(samples, "columns")):
        return None
    return {name: samples[name] for name in getattr(samples, "column_names", getattr(samples, "columns", samples))}


def channels(samples: object, missing: object) -> list[tuple[str, NDArray[Any]]]:
    """The named channels of an array, a mapping or a DataFrame. An empty name stands for the channel's number."""
    if (table := columns(samples)) is not None:
        return [(str(name), vector(values, f"channel {name!r}", missing)) for name, values in table.items()]
    array = _numbers(samples, "samples", missing)
    if array.ndim != 2 or 1 in array.shape:
        return [("", vector(array, "samples", missing, "one, or two as samples × channels"))]
    rows, width = array.shape
    if width > rows > 0:
        advice = "if each row is a channel, pass samples.T; if each is a frame, pass samples.ravel()"
        message = f"samples: read as {rows} samples of {width} channels; {advice} with frame={width}"
        warnings.warn(message, TonefitWarning, stacklevel=4)
    return [("", column) for column in array.T]


def vector(values: object, what: str, missing: object, expected: str = "one") -> NDArray[Any]:
    """One channel, which may also be given as a single row or column."""
    array = _numbers(values, what, missing)
    if array.ndim == 1:
        return array
    if array.ndim == 2 and 1 in array.shape:
        return array.reshape(-1)
    raise ValueError(f"{what}: the shape is {array.shape}, but the number of dimensions must be {expected}")


def _numbers(values: object, what: str, missing: object) -> NDArray[Any]:
    """The same memory if the engine can read it, and otherwise a copy in double precision."""
    if hasattr(values, "__dask_graph__") and hasattr(values, "compute"):
        # NumPy would compute it too, but drop a mask.
        values = values.compute()
    array = np.asarray(values)
    if array.dtype.kind not in "biufc":
        advice = "; for a file, use analyze_file" if isinstance(values, str) or hasattr(values, "__fspath__") else ""
        raise ValueError(f"{what}: real or complex numbers were expected, not {array.dtype}{advice}")
    # A field of a structured array may lie at steps that are no whole number of elements.
    regular = array.flags.aligned and not any(stride % array.itemsize for stride in array.strides)
    if array.dtype not in _BORROWED:
        kind, array = array.dtype, array.astype(np.complex128 if array.dtype.kind == "c" else np.float64)
        markers = np.array(missing, object).flat
        for given in (given for given in markers if isinstance(given, Real) and kind.kind in "fc"):
            # The marker was rounded as the samples were.
            with np.errstate(over="ignore"):
                marker = complex(kind.type(given))
            array[(array.real == marker.real) & ((array.imag == 0) | (array.imag == marker.real))] = np.nan
    elif not regular:
        array = array.copy()
    if isinstance(values, np.ma.MaskedArray):
        array = np.where(values.mask, np.nan, array)
    return array
