"""Lines followed through rows that are already there."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _engine
from ._columns import or_nan

if TYPE_CHECKING:
    import pandas

    from ._result import Result


class Tracker:
    """Numbers the lines of rows as ``tracks=True`` does. It takes them in order, in pieces, and can be pickled.

    Parameters
    ----------
    gap
        The frames without a row that a track outlives. Default: 3.
    join
        Whether the rows are of joined files. Otherwise all tracks end where ``file`` changes.
    """

    __module__ = "tonefit"

    def __init__(self, gap: int | None = None, *, join: bool = False) -> None:
        self._state = _engine.new_tracker(gap)
        self._join = join
        self._file: tuple[object, int] = (None, 0)
        self._channels: dict[object, int] = {}

    def link(self, rows: Result | pandas.DataFrame, duration: ArrayLike) -> NDArray[np.float64]:
        """The track of each of the next rows; NaN for an offset, and for a frame with no tone.

        Parameters
        ----------
        rows
            A `Result` or a DataFrame with the usual columns, and ``chirp`` if it was fitted. It holds all of a
            channel's rows in a frame, or none.
        duration
            The length of a frame, in the rows' unit of time.
        """
        count = len(rows)
        durations = np.broadcast_to(np.asarray(duration, np.float64), count)
        if (durations <= 0).any():
            raise ValueError(f"invalid duration: {duration!r} is not the length of a frame")
        if not count:
            return np.empty(0)
        files = np.full(count, None) if self._join else np.asarray(rows["file"], object)
        recordings = self._file[1] + np.cumsum(np.append(files[0] != self._file[0], files[1:] != files[:-1]))
        self._file = (files[-1], int(recordings[-1]))
        channels = [self._channels.setdefault(name, len(self._channels)) for name in rows["channel"]]
        fits = [np.asarray(column, np.int64) for column in (recordings, channels, rows["frame"])]
        numbers = [_column(rows, name) for name in ("time", "frequency", "amplitude", "decay", "chirp", "frequency_sd")]
        unresolved = np.asarray(rows["status"], object) == "unresolved"
        tracks, self._state = _engine.link(self._state, fits, [durations.copy(), *numbers], unresolved)
        return or_nan(tracks)


def _column(rows: Result | pandas.DataFrame, name: str) -> NDArray[np.float64]:
    """NaN for a column that only sharpens the links, if the rows lack it."""
    if name in ("time", "chirp", "frequency_sd") and name not in rows:
        return np.full(len(rows), np.nan)
    return np.asarray(rows[name], np.float64)
