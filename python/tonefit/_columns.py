"""The engine's columns, as NumPy and pandas hold them."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _engine
from ._messages import TonefitWarning

if TYPE_CHECKING:
    import pandas


class Source(NamedTuple):
    """One channel of one input."""

    file: str
    channel: str
    unit: str | None
    time_unit: str | None


def or_nan(counts: NDArray[np.int64]) -> NDArray[np.float64]:
    """Whole numbers of which some, the negative ones, are missing."""
    return np.where(counts < 0, np.nan, counts)


class Columns:
    """Rows by column. `rename` turns the engine's name for a file into the user's."""

    def __init__(self, rows: _engine.Rows, rename: Callable[[str], str]) -> None:
        self.sources = [Source(rename(file), channel, unit, time) for file, channel, unit, time in rows.sources]
        self.source = rows.source
        self._raw = dict(rows.columns)
        kind, codes, words = self._raw["file"]
        self._raw["file"] = kind, codes, list(map(rename, words))

    def __len__(self) -> int:
        return len(self.source)

    def __contains__(self, name: str) -> bool:
        return name in self._raw

    def __getitem__(self, name: str) -> NDArray[Any]:
        kind, values, words = self._raw[name]
        if kind == "text":
            return np.array(words, dtype=object).take(values)
        if kind == "count" and name != "frame":
            return or_nan(values)
        return values.view("datetime64[ns]") if kind == "date" else values

    def is_utc(self) -> bool:
        """Whether there are dates, and all are in UTC."""
        if "date" not in self:
            return False
        zones = self._raw["date"][2][~np.isnat(self["date"])]
        return len(zones) > 0 and bool(zones.all())

    def to_pandas(self, names: tuple[str, ...], utc: bool) -> pandas.DataFrame:
        """Dates with no zone have no place in a column that is in `utc`."""
        import pandas

        def series(name: str) -> object:
            kind, values, more = self._raw[name]
            if kind == "text":
                return pandas.Index(more, dtype=str).take(values)
            if kind == "count" and name != "frame":
                return pandas.array(self[name], dtype="Int64")
            if kind == "date" and utc:
                if not (more | np.isnat(self[name])).all():
                    message = "some dates are left empty: they have no zone, and the first file's are in UTC"
                    warnings.warn(message, TonefitWarning, stacklevel=2)
                return pandas.DatetimeIndex(self[name], tz="UTC").where(more)
            return self[name]

        return pandas.DataFrame({name: series(name) for name in names})
