"""A result as text for people."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._result import Result

# A longer result shows only so many rows from each end.
_EDGE_ROWS = 10


def frequency_unit(time_unit: str | None) -> str | None:
    return {"s": "Hz", "sample": "cycles/sample"}.get(time_unit or "")


def titled(name: str, unit: str | None) -> str:
    return f"{name} [{unit}]" if unit else name


def describe(result: Result) -> str:
    """A heading, the columns that say something, and the notes."""
    count, sources = len(result), result._sources
    shown = range(count) if count <= 3 * _EDGE_ROWS else [*range(_EDGE_ROWS), *range(count - _EDGE_ROWS, count)]
    frames = int(result.frame[-1] - result.frame[0]) + 1
    time_unit = sources[0].time_unit
    units = {source.unit for source in sources}

    columns: dict[str, list[str]] = {}
    if len(sources) > 1:
        columns["channel"] = [sources[result._source[row]].channel for row in shown]
    if frames > 1:
        columns["frame"] = [str(result.frame[row]) for row in shown]
        columns[titled("time", time_unit)] = [f"{result.time[row]:.10g}" for row in shown]
    measured = {"frequency": frequency_unit(time_unit), "amplitude": units.pop() if len(units) == 1 else None}
    measured["phase"] = None
    if (abs(result.decay) > 0).any():
        measured["decay"] = time_unit and f"1/{time_unit}"
    for name, unit in measured.items():
        columns[titled(name, unit)] = [_with_error(result[name][row], result[f"{name}_sd"][row]) for row in shown]
    columns["snr_db"] = ["" if math.isnan(value := result.snr_db[row]) else f"{value:.1f}" for row in shown]
    columns["status"] = [result._statuses[result._status[row]] for row in shown]

    aligned = [
        [cell.rjust(max(map(len, (title, *cells)))) for cell in (title, *cells)] for title, cells in columns.items()
    ]
    lines = ["  ".join(cells) for cells in zip(*aligned, strict=True)]
    if len(shown) < count:
        lines.insert(1 + _EDGE_ROWS, f"... {count - len(shown)} more rows")
    origin = f" of {sources[0].file!r}" if sources[0].file else ""
    heading = f"tonefit.Result{origin}: {count} row{'s' * (count != 1)} in {frames} frame{'s' * (frames != 1)}"
    return "\n".join([heading, *lines, *(f"note: {note}" for note in result.notes)])


def _with_error(value: float, deviation: float) -> str:
    """To the place of the deviation's second digit, but with at most twelve digits."""
    if math.isnan(value):
        return ""
    if not deviation > 0:
        return f"{value:.10g}"
    size, place = (math.floor(math.log10(number)) for number in (max(abs(value), deviation), deviation))
    if -5 <= size < 12 and place >= -8:
        decimals = max(1 - place, 0)
        return f"{value:.{decimals}f} ± {deviation:.{decimals}f}"
    return f"{value:#.{min(size - place + 2, 12)}g} ± {deviation:.1e}"
