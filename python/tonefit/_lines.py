"""The lines of a long recording or an archive."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, overload

from . import _engine, _run, _tasks
from ._catalogue import Lines
from ._help import with_keywords
from ._options import PartOptions, ReadOptions
from ._types import Frequency, Pair, Path, Span

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Unpack


class LineOptions(PartOptions, total=False):
    """How the lines of samples are found. `lines` describes each."""

    iq: Pair | Sequence[Pair] | None
    time_unit: Literal["ns", "us", "ms", "s", "min", "h", "d"] | None
    threads: int | None
    frame: Span | None
    period: Span | None
    band: tuple[Frequency | None, Frequency | None] | str | None
    top: int | None
    envelope: tuple[Frequency | None, Frequency | None] | str | None
    series: bool


class LineFileOptions(LineOptions, ReadOptions, total=False):
    """How files are read, and their lines found."""


@overload
def lines(source: Path | Iterable[Path], **options: Unpack[LineFileOptions]) -> Lines: ...
@overload
def lines(
    source: ArrayLike | Mapping[str, ArrayLike],
    rate: Frequency | None = None,
    *,
    times: ArrayLike | str | None = None,
    **options: Unpack[LineOptions],
) -> Lines: ...


@with_keywords((ReadOptions.__optional_keys__ - {"rate"}) | {"iq", "time_unit", "threads"})
def lines(source: Any, rate: Frequency | None = None, *, times: ArrayLike | str | None = None, **options: Any) -> Lines:
    """Finds the lines of a long recording: how strong they are, when they are present, and when they changed.

    Frames take a Hann taper and overlap by half, and their spectra are averaged over each period. A line is found if
    the whole recording shows it, or any one period, or a run of periods. It is then measured in every period. The rows
    are those of ``tonefit lines``.

    Parameters
    ----------
    source
        A file, a folder, a pattern or a list of these, which are one timeline in the order of their dates. Or samples,
        as for `analyze`.
    rate, times
        As for `analyze`. The times must lie on a grid.
    frame
        Sets the resolution. Default: the power of two nearest to 8 s, or less if there are under 32 such frames.
    period
        The span whose frames are averaged. Default: the shortest of 16, 32, 64, ... half frames that leaves at most
        512 periods.
    band
        Keep only the frequencies in ``(low, high)``, where None leaves a side open.
    top
        Report only so many lines of each channel, those of the highest prominence.
    envelope
        Find the lines of the envelope of the band ``(low, high)`` in place of the signal's.
    series
        Whether to find the families among the lines, and add the columns ``fundamental``, ``harmonic`` and
        ``sideband``.
    **options
        How the samples are read.

    Returns
    -------
    Lines
        A row for each line, with the tables ``history`` and ``spectrum``.

    Raises
    ------
    OSError
        If the periods' spectra find no room in the folder for temporary files.
    ValueError
        If an option is invalid or does not suit the input, or no file can be read.

    Warns
    -----
    TonefitWarning
        For each broken file, which costs only itself, and if frames have missing samples.

    Examples
    --------
    >>> tonefit.lines("hydrophone", frame="10s", period="1h").history.to_pandas()  # doctest: +SKIP
    """
    check_keywords(options)
    if isinstance(source, Iterator):
        source = list(source)
    if _is_path(source) or (isinstance(source, list | tuple | set) and any(map(_is_path, source))):
        if times is not None:
            raise TypeError("unexpected keyword argument 'times', which is for samples")
        keywords = {**options, "rate": rate}
        found = _engine.lines_of_files(find(source, keywords), keywords)
        return Lines(found, found.name, found.notes)._warned()
    arrays = _run.arrays(source, rate, times, {}, options)
    # A catalogue's error bars are those of the spectra alone.
    arrays.keywords.pop("_rate_doubt", None)
    found = arrays.give_to(_engine.lines_of_arrays)
    return Lines(found, arrays.file, found.notes, arrays.units)._warned()


def check_keywords(options: Mapping[str, object]) -> None:
    for name in options.keys() - LineFileOptions.__optional_keys__:
        raise TypeError(f"unexpected keyword argument '{name}'")


def find(paths: Path | Iterable[Path], options: Mapping[str, object]) -> list[str]:
    """The recordings that paths, folders and patterns stand for."""
    return _tasks.find(paths, {name: options[name] for name in options.keys() & ReadOptions.__optional_keys__})


def _is_path(source: object) -> bool:
    return isinstance(source, str | bytes | os.PathLike)
