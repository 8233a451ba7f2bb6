"""A result as a picture."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import pyplot
from matplotlib.colors import LogNorm, Normalize
from matplotlib.dates import ConciseDateFormatter

from ._table import frequency_unit, titled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

    from ._columns import Columns, Source

_MOST_PANELS = 12
# Amplitudes that span more than this ratio are drawn on a logarithmic scale.
_LINEAR_RANGE = 30
# More points than this become one image, so that a vector file stays small.
_MOST_VECTOR_POINTS = 5000
# A curve is drawn through a pause of up to so many frames.
_BRIDGED = 4.5


def draw(result: Columns, channel: str | int | None, ax: Axes | None) -> Axes:
    names = [source.channel for source in result.sources]
    chosen = [index for index, name in enumerate(names) if channel is None or name.lower() == str(channel).lower()]
    if not chosen:
        raise ValueError(f"there is no channel {channel!r} among {names}")
    if len(chosen) > (_MOST_PANELS if ax is None else 1):
        raise ValueError(f"{len(chosen)} channels are too many to draw here; give `channel`, one of {names}")
    panels = [ax] if ax is not None else _new_panels(len(chosen))
    one_frame = result["frame"][0] == result["frame"][-1]
    # Against time, the offset would stretch the axis down to 0 and flatten a drift.
    drawn = (result["amplitude"] > 0) & (one_frame | (result["frequency"] != 0) | (result["decay"] != 0))
    for index, panel in zip(chosen, panels, strict=True):
        source = result.sources[index]
        rows = np.flatnonzero((result.source == index) & drawn)
        (_stems if one_frame else _history)(panel, result, rows, source)
        title = ", ".join(filter(None, [source.file, f"channel {source.channel}" if len(names) > 1 else ""]))
        panel.set_title(title, fontsize="medium", parse_math=False)
        panel.grid(alpha=0.3)
        if not len(rows):
            panel.text(0.5, 0.5, "no tones", transform=panel.transAxes, horizontalalignment="center")
    return panels[0]


def _new_panels(count: int) -> list[Axes]:
    figure = pyplot.figure(figsize=(8, 2 + 2 * count), layout="constrained")
    return list(figure.subplots(count, sharex=True, squeeze=False).flat)


def _is_wide(amplitude: NDArray[np.float64]) -> bool:
    return len(amplitude) > 0 and bool(amplitude.max() > _LINEAR_RANGE * amplitude.min())


def _stems(panel: Axes, result: Columns, rows: NDArray[np.intp], source: Source) -> None:
    frequency, amplitude = result["frequency"][rows], result["amplitude"][rows]
    floor = 0.0
    if _is_wide(amplitude):
        panel.set_yscale("log")
        floor = amplitude.min() / 10
    errors = {"xerr": result["frequency_sd"][rows], "yerr": result["amplitude_sd"][rows]}
    points = panel.errorbar(frequency, amplitude, errors["yerr"], errors["xerr"], fmt="o", markersize=4)
    panel.vlines(frequency, floor, amplitude, colors=points.lines[0].get_color(), linewidth=1)
    panel.set_ylim(bottom=floor)
    panel.set_xlabel(titled("frequency", frequency_unit(source.time_unit)))
    panel.set_ylabel(titled("amplitude", source.unit), parse_math=False)


def _history(panel: Axes, result: Columns, rows: NDArray[np.intp], source: Source) -> None:
    dated = "date" in result and not np.isnat(result["date"]).all()
    times = result["date" if dated else "time"]
    (_curves if "track" in result else _points)(panel, result, rows, times, source)
    panel.ticklabel_format(axis="y", useOffset=False)
    if dated:
        panel.xaxis.set_major_formatter(ConciseDateFormatter(panel.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
    panel.set_xlabel(titled("date", "UTC" if result.is_utc() else None) if dated else titled("time", source.time_unit))
    panel.set_ylabel(titled("frequency", frequency_unit(source.time_unit)))


def _points(panel: Axes, result: Columns, rows: NDArray[np.intp], times: NDArray[Any], source: Source) -> None:
    # The strongest tones are drawn last, on top.
    rows = rows[np.argsort(result["amplitude"][rows], kind="stable")]
    amplitude = result["amplitude"][rows]
    many = len(rows) > _MOST_VECTOR_POINTS
    points = panel.scatter(
        times[rows],
        result["frequency"][rows],
        c=amplitude,
        s=2 if many else 8,
        norm=LogNorm() if _is_wide(amplitude) else Normalize(),
        linewidths=0,
        rasterized=many,
    )
    panel.figure.colorbar(points, ax=panel).set_label(titled("amplitude", source.unit), parse_math=False)


def _curves(panel: Axes, result: Columns, rows: NDArray[np.intp], times: NDArray[Any], source: Source) -> None:
    """The tracks of one colour are one line, which is broken between them and at pauses."""
    tracks = result["track"]
    steps = np.diff(np.unique(result["time"]))
    pause = _BRIDGED * np.median(steps) if len(steps) else np.inf
    for colour in range(10):
        own = rows[tracks[rows] % 10 == (colour + 1) % 10]
        own = own[np.argsort(tracks[own], kind="stable")]
        breaks = np.flatnonzero((np.diff(tracks[own]) != 0) | (np.diff(result["time"][own]) > pause)) + 1
        x, y = np.insert(times[own], breaks, times[own][breaks]), np.insert(result["frequency"][own], breaks, np.nan)
        panel.plot(x, y, ".-", color=f"C{colour}", markersize=2, rasterized=len(rows) > _MOST_VECTOR_POINTS)
