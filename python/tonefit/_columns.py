"""The engine's columns, as NumPy and pandas hold them."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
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


# The counts that every row has.
_WHOLE = ("frame", "line", "present")


class Cells:
    """The values of a table, by column."""

    def __init__(self, columns: Iterable[tuple[str, _engine.Gathered]]) -> None:
        self._raw = dict(columns)

    def names(self) -> tuple[str, ...]:
        return tuple(self._raw)

    def __contains__(self, name: str) -> bool:
        return name in self._raw

    def __getitem__(self, name: str) -> NDArray[Any]:
        kind, values, words = self._raw[name]
        if kind == "text":
            return np.array(words, dtype=object).take(values)
        if kind == "count" and name not in _WHOLE:
            return or_nan(values)
        return values.view("datetime64[ns]") if kind == "date" else values

    def _zones(self) -> list[NDArray[np.bool_]]:
        """For each column of dates, whether each that is known is in UTC."""
        return [zones[~np.isnat(self[name])] for name, (kind, _, zones) in self._raw.items() if kind == "date"]

    def has_dates(self) -> bool:
        return any(map(len, self._zones()))

    def is_utc(self) -> bool:
        """Whether there are dates, and all are in UTC."""
        return self.has_dates() and all(zones.all() for zones in self._zones())

    def to_pandas(self, names: tuple[str, ...], utc: bool) -> pandas.DataFrame:
        """Dates with no zone have no place in a column that is in `utc`."""
        import pandas

        def series(name: str) -> object:
            kind, values, more = self._raw[name]
            if kind == "text":
                return pandas.Index(more, dtype=str).take(values)
            if kind == "count" and name not in _WHOLE:
                return pandas.array(self[name], dtype="Int64")
            if kind == "date" and utc:
                if not (more | np.isnat(self[name])).all():
                    message = "some dates are left empty: they have no zone, and the first file's are in UTC"
                    warnings.warn(message, TonefitWarning, stacklevel=2)
                return pandas.DatetimeIndex(self[name], tz="UTC").where(more)
            return self[name]

        return pandas.DataFrame({name: series(name) for name in names})


class Columns(Cells):
    """The rows of an analysis. `rename` turns the engine's name for a file into the user's."""

    def __init__(self, rows: _engine.Rows, rename: Callable[[str], str]) -> None:
        super().__init__(rows.columns)
        self.sources = [Source(rename(file), channel, unit, time) for file, channel, unit, time in rows.sources]
        self.source = rows.source
        kind, codes, words = self._raw["file"]
        self._raw["file"] = kind, codes, list(map(rename, words))

    def __len__(self) -> int:
        return len(self.source)
