"""The rows of an analysis, by column."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _engine, _table
from ._columns import Columns
from ._messages import extra

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes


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
        ``"ok"``, the numbers lie within their error bars; ``"empty"``, nothing but noise; ``"unresolved"``, a plain
        peak that is no steady tone, or a trend; ``"capped"``, the limit on tones affects the row; ``"ambiguous"``, an
        alias fits as well; or ``"failed"``.
    date
        With ``dates=True``: the instant of ``time``. `to_pandas` marks it as UTC if the files state their zone.
    track
        With ``tracks=True``: the number of the line that the row continues.
    harmonic, chirp, chirp_sd, tone
        With ``harmonics``, ``chirp`` and ``shared``: the number in the series, the change of frequency per unit of
        time, and the shared tone's number in its frame.
    envelope_low, envelope_high
        With ``envelope``: the band whose envelope was analysed.
    fundamental, harmonic, sideband
        With ``series``: the row lies at ``harmonic`` times ``fundamental``, plus ``sideband`` times the fundamental of
        a lower family.
    kind, prominence_db
        If ``columns`` names them: ``"tone"``, ``"line"`` (it moves, or is a cluster), ``"noise"`` (a narrow band of it)
        or ``"offset"``; and the line's peak over the noise beside it, in a Hann periodogram.
    period, q, damping_ratio, linewidth
        If ``columns`` names them; each also with ``_sd``.
    thd_db, sinad_db, sfdr_db, enob
        From `distortion`.
    model, residual
        With those keywords: no columns, but samples, as samples × channels if there are several.
    columns
        The names of the columns, in order.
    notes
        All that was warned of, and the count of samples left out after the last whole frame.
    """

    __module__ = "tonefit"

    columns: tuple[str, ...] = tuple(_engine.COLUMNS)
    file: NDArray[np.object_]
    channel: NDArray[np.object_]
    frame: NDArray[np.int64]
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
    status: NDArray[np.object_]
    date: NDArray[np.datetime64]
    track: NDArray[np.float64]
    harmonic: NDArray[np.float64]
    chirp: NDArray[np.float64]
    chirp_sd: NDArray[np.float64]
    tone: NDArray[np.float64]
    envelope_low: NDArray[np.float64]
    envelope_high: NDArray[np.float64]
    fundamental: NDArray[np.float64]
    sideband: NDArray[np.float64]
    kind: NDArray[np.object_]
    prominence_db: NDArray[np.float64]
    period: NDArray[np.float64]
    period_sd: NDArray[np.float64]
    q: NDArray[np.float64]
    q_sd: NDArray[np.float64]
    damping_ratio: NDArray[np.float64]
    damping_ratio_sd: NDArray[np.float64]
    linewidth: NDArray[np.float64]
    linewidth_sd: NDArray[np.float64]
    thd_db: NDArray[np.float64]
    sinad_db: NDArray[np.float64]
    sfdr_db: NDArray[np.float64]
    enob: NDArray[np.float64]
    model: NDArray[Any]
    residual: NDArray[Any]

    def __init__(self, rows: _engine.Rows, rename: Callable[[str], str]) -> None:
        self._all = Columns(rows, rename)
        self.columns = tuple(rows.names)
        self.notes = [text for _, text in rows.notes]

    # Hidden from type checkers, which would take any misspelt column for a good one.
    if not TYPE_CHECKING:

        def __getattr__(self, column: str) -> NDArray[Any]:
            if column.startswith("_") or column not in self._all:
                raise AttributeError(f"a result has no {column!r}, unless an option asks for it")
            values = vars(self)[column] = self._all[column]
            return values

    def __dir__(self) -> list[str]:
        return list({*super().__dir__(), *self.columns})

    def __len__(self) -> int:
        return len(self._all)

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
        return _table.describe(self._all, self.columns, self.notes)

    def to_pandas(self) -> pandas.DataFrame:
        """A copy of the rows as a DataFrame. Needs the extra ``pandas``."""
        with extra("pandas", "to_pandas"):
            return self._all.to_pandas(self.columns, self._all.is_utc())

    def plot(self, channel: str | int | None = None, *, ax: Axes | None = None) -> Axes:
        """Draws one frame's tones as stems, or frequency against time or date. Needs the extra ``plot``.

        Many frames are coloured by amplitude, or have a curve for each track.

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

        return _plot.draw(self._all, channel, ax)

    def _adopt_units(self, units: Mapping[str, str | None], time_unit: str | None) -> None:
        """Takes over what a recording knows and its bare arrays do not."""
        sources = self._all.sources
        sources[:] = [old._replace(unit=units.get(old.channel), time_unit=time_unit) for old in sources]
