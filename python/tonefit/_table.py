"""A result as text for people."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ._columns import Cells, Columns

# A longer result shows only so many rows from each end.
_EDGE_ROWS = 10


def frequency_unit(time_unit: str | None) -> str | None:
    return "Hz" if time_unit == "s" else time_unit and f"cycles/{time_unit}"


def titled(name: str, unit: str | None) -> str:
    return f"{name} [{unit}]" if unit else name


def describe(rows: Columns, names: Sequence[str], notes: Sequence[str]) -> str:
    """A heading, those of the named columns that say something, and the notes."""
    count, sources = len(rows), rows.sources
    frames = int(rows["frame"][-1] - rows["frame"][0]) + 1
    time_unit = sources[0].time_unit
    levels = {source.unit for source in sources}
    units = {"time": time_unit, "frequency": frequency_unit(time_unit), "decay": time_unit and f"1/{time_unit}"}
    units |= dict.fromkeys(("linewidth", "fundamental", "envelope_low", "envelope_high"), frequency_unit(time_unit))
    units |= {"period": time_unit}
    units |= {"amplitude": levels.pop() if len(levels) == 1 else None, "date": "UTC" if rows.is_utc() else None}
    silent = {"file": True, "channel": len(sources) == 1, "frame": frames == 1, "time": frames == 1}
    silent |= {"decay": not (abs(rows["decay"]) > 0).any(), "residual_rms": True}
    silent |= {f"{name}_sd": True for name in names}

    lines = aligned(rows, count, [name for name in names if not silent.get(name)] or names, units)
    origin = f" of {sources[0].file!r}" if sources[0].file else ""
    heading = f"tonefit.Result{origin}: {count} row{'s' * (count != 1)} in {frames} frame{'s' * (frames != 1)}"
    return "\n".join([heading, *lines, *(f"note: {note}" for note in notes)])


def aligned(rows: Cells, count: int, names: Sequence[str], units: Mapping[str, str | None]) -> list[str]:
    """The titles and the rows of these columns. Each value has its error bar, if there is a column for that."""
    shown = np.r_[:count] if count <= 3 * _EDGE_ROWS else np.r_[:_EDGE_ROWS, count - _EDGE_ROWS : count]
    columns: dict[str, list[str]] = {}
    for name in names:
        values = rows[name][shown]
        if values.dtype.kind == "M":
            cells = list(np.datetime_as_string(values, "ms" if (values.view(np.int64) % 10**9).any() else "s"))
        elif values.dtype.kind != "f":
            cells = list(map(str, values))
        elif name.endswith("_db") or name == "enob":
            cells = ["" if math.isnan(value) else f"{value:.1f}" for value in values]
        elif name in ("width", "presence") or name.endswith("density"):
            cells = [f"{value:.3g}" for value in values]
        else:
            errors = rows[f"{name}_sd"][shown] if f"{name}_sd" in rows else np.zeros(len(shown))
            cells = list(map(_with_error, values, errors))
        columns[titled(name, units.get(name))] = cells

    padded = [
        [cell.rjust(max(map(len, (title, *cells)))) for cell in (title, *cells)] for title, cells in columns.items()
    ]
    lines = ["  ".join(cells) for cells in zip(*padded, strict=True)]
    if len(shown) < count:
        lines.insert(1 + _EDGE_ROWS, f"... {count - len(shown)} more rows")
    return lines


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
