"""The rows of an analysis, by column."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _engine, _table
from ._messages import extra

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

_NUMBERS = _engine.COLUMNS[3:-1]


class Source(NamedTuple):
    """One channel of one input."""

    file: str
    channel: str
    unit: str | None
    time_unit: str | None


class Result:
    """A row for each tone, sorted by frame, channel and frequency. Each column is a NumPy array.

    Columns are attributes, and also items: ``result.frequency`` or ``result["frequency"]``. An unknown value is NaN.

    Attributes
    ----------
    file, channel
        Where the samples came from. ``file`` is empty for an array.
    frame, time
        The frame's number from 0, and the time from the input's first sample to the frame's.
    frequency, amplitude, phase, decay
        The tone at the frame's first sample. A row at frequency 0 with no decay is the signal's offset.
    frequency_sd, amplitude_sd, phase_sd, decay_sd
        Their standard deviations.
    snr_db
        The tone's mean power over the residual's, in decibels.
    residual_rms
        Root mean square of what the model leaves of the frame.
    status
        ``"ok"``; ``"empty"``, a frame with no tone; ``"unresolved"``, a line that drifts or tones too close to tell
        apart; ``"capped"``, more tones than the limit; ``"ambiguous"``, a frequency that the derivative does not
        settle; or ``"failed"``.
    columns
        The names of the columns, in order.
    notes
        All that was warned of, and the count of samples left out after the last whole frame.
    """

    __module__ = "tonefit"

    columns: tuple[str, ...] = tuple(_engine.COLUMNS)
    time: NDArray[np.float64]
    frequency: NDArray[np.float64]
    amplitude: NDArray[np.float64]
    phase: NDArray[np.float64]
    decay: NDArray[np.float64]
    frequency_sd: NDArray[np.float64]
    amplitude_sd: NDArray[np.float64]
    phase_sd: NDArray[np.float64]
    decay_sd: NDArray[np.float64]
    snr_db: NDArray[np.float64]
    residual_rms: NDArray[np.float64]

    def __init__(self, rows: _engine.Rows, files: Sequence[str]) -> None:
        # A name that is not valid UTF-8 could not be written to Parquet, or printed.
        names = [os.fsencode(file).decode(errors="replace") for file in files]
        self._sources = [Source(names[index], channel, unit, time) for index, channel, unit, time in rows.sources]
        self._source = rows.source
        self._statuses = rows.statuses
        self._status = rows.status
        self.frame = rows.frame
        self.notes = [text for _, text in rows.notes]
        vars(self).update(zip(_NUMBERS, rows.numbers, strict=True))

    @cached_property
    def file(self) -> NDArray[np.object_]:
        return self._spell("file")

    @cached_property
    def channel(self) -> NDArray[np.object_]:
        return self._spell("channel")

    @cached_property
    def status(self) -> NDArray[np.object_]:
        return self._spell("status")

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, column: str) -> NDArray[Any]:
        if not isinstance(column, str):
            raise TypeError("a result is indexed by a column's name; for rows, use to_pandas()")
        if column not in self.columns:
            raise KeyError(f"there is no column {column!r} among {self.columns}")
        values: NDArray[Any] = getattr(self, column)
        return values

    def __contains__(self, column: object) -> bool:
        return column in self.columns

    def __repr__(self) -> str:
        return _table.describe(self)

    def to_pandas(self) -> pandas.DataFrame:
        """A copy of the rows as a DataFrame. Needs the extra ``pandas``."""
        with extra("pandas", "to_pandas"):
            import pandas

        text = {column: pandas.Index(words, dtype=str).take(codes) for column, (words, codes) in self._text().items()}
        return pandas.DataFrame({column: text[column] if column in text else self[column] for column in self.columns})

    def plot(self, channel: str | int | None = None, *, ax: Axes | None = None) -> Axes:
        """Draws one frame's tones as stems, or frequency against time, coloured by amplitude. Needs the extra ``plot``.

        Parameters
        ----------
        channel
            The channel to draw. Default: all, each in a panel of its own.
        ax
            Where to draw one channel. Default: a new figure.

        Returns
        -------
        Axes
            The first panel. Its ``figure`` holds all.
        """
        with extra("plot", "plot"):
            from . import _plot

        return _plot.draw(self, channel, ax)

    def _text(self) -> dict[str, tuple[list[str], NDArray[np.integer[Any]]]]:
        """The columns of text, each as its words and the index of every row's."""
        return {
            "file": ([source.file for source in self._sources], self._source),
            "channel": ([source.channel for source in self._sources], self._source),
            "status": (self._statuses, self._status),
        }

    def _spell(self, column: str) -> NDArray[np.object_]:
        words, codes = self._text()[column]
        return np.array(words, dtype=object).take(codes)

    def _adopt_units(self, units: Mapping[str, str | None], time_unit: str | None) -> None:
        """Takes over what a recording knows and its bare arrays do not."""
        self._sources = [old._replace(unit=units.get(old.channel), time_unit=time_unit) for old in self._sources]
