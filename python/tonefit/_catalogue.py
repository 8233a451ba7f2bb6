"""The lines of an archive, their history and the mean spectrum, by column."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from . import _engine, _table
from ._columns import Cells
from ._messages import TonefitWarning, extra

if TYPE_CHECKING:
    import pandas


class Table:
    """Rows by column. Each column is a NumPy array, and both an attribute and an item. An unknown value is NaN."""

    def __init__(self, title: str, cells: Cells, units: Mapping[str, str | None]) -> None:
        self._title, self._cells, self._units = title, cells, units
        self.columns = cells.names()

    def __getattr__(self, column: str) -> NDArray[Any]:
        if column.startswith("_") or column not in self._cells:
            raise AttributeError(f"there is no column {column!r}, unless an option asks for it")
        values = vars(self)[column] = self._cells[column]
        return values

    def __dir__(self) -> list[str]:
        return list({*super().__dir__(), *self.columns})

    def __len__(self) -> int:
        return len(self.frequency)

    def __getitem__(self, column: str) -> NDArray[Any]:
        if column not in self.columns:
            raise KeyError(f"there is no column {column!r} among {self.columns}; for rows, use to_pandas()")
        values: NDArray[Any] = getattr(self, column)
        return values

    def __contains__(self, column: object) -> bool:
        return column in self.columns

    def __repr__(self) -> str:
        hidden = ("_sd", "time" if self._cells.has_dates() else "date")
        names = [name for name in self.columns if not name.endswith(hidden)]
        names = names if len(set(self.channel)) > 1 else names[1:]
        heading = f"{self._title}: {len(self)} row{'s' * (len(self) != 1)}"
        return "\n".join([heading, *_table.aligned(self._cells, len(self), names, self._units)])

    def to_pandas(self) -> pandas.DataFrame:
        """A copy of the rows as a DataFrame. Needs the extra ``pandas``."""
        with extra("pandas", "to_pandas"):
            return self._cells.to_pandas(self.columns, self._cells.is_utc())


class Lines(Table):
    """A row for each line, by channel and frequency. Each column is a NumPy array, and both an attribute and an item.

    Attributes
    ----------
    channel, line
        ``line`` numbers the lines from 1 in each channel.
    frequency, frequency_sd, width
        The mean while the line is present, the doubt of that mean, and the RMS departure from it.
    amplitude, amplitude_sd
        That of a sinusoid with its mean power while it is present.
    prominence_db
        Its peak over the noise beside it, in the mean spectrum of the periods in which it is present.
    presence
        The share of the periods in which it is present.
    first_time, last_time, first_date, last_date
        The start of the first such period, and the end of the last.
    change_db, change_time, change_date
        Its largest lasting change of level, if that is significant and at least 3 dB.
    fundamental, harmonic, sideband
        With ``series=True``: its place in a family.
    history
        A table with a row for each line and period: ``channel``, ``line``, ``time``, ``date``, ``frequency``,
        ``amplitude``, ``amplitude_sd``, ``noise_density`` and ``present``.
    spectrum
        A table of the mean power spectral density, as `scipy.signal.welch` scales it, and the floor under its lines:
        ``channel``, ``frequency``, ``density`` and ``noise_density``.
    frame, period
        Their lengths, in the unit of time.
    notes
        All that was warned of, and the counts of the frames that were left out.
    """

    __module__ = "tonefit"

    def __init__(
        self,
        found: _engine.Catalogue,
        name: str,
        notes: Sequence[tuple[str, str]],
        known: tuple[Mapping[str, str | None], str | None] | None = None,
    ) -> None:
        """`known` are the units that a recording has and its bare arrays do not."""
        levels, time = (set(found.units), found.time_unit) if known is None else (set(known[0].values()), known[1])
        units = dict.fromkeys(("time", "first_time", "last_time", "change_time"), time)
        units |= dict.fromkeys(("frequency", "width", "fundamental"), _table.frequency_unit(time))
        units |= {"amplitude": levels.pop() if len(levels) == 1 else None}
        lines, history, spectrum = map(Cells, found.tables)
        super().__init__(f"tonefit.Lines of {name!r}" if name else "tonefit.Lines", lines, units)
        self.history = Table("history", history, units)
        self.spectrum = Table("spectrum", spectrum, units)
        self.frame, self.period = found.frame, found.period
        self.notes = [text for _, text in notes]
        self._warnings = [text for kind, text in notes if kind != "tail"]

    def _warned(self) -> Lines:
        for text in self._warnings:
            warnings.warn(text, TonefitWarning, stacklevel=3)
        return self

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *(f"note: {note}" for note in self.notes)])
