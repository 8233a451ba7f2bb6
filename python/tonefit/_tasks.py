"""Shares out an archive among tasks of about equal size."""

import glob
import itertools
import os
import pathlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from . import _engine
from ._types import Path

# By default an archive is cut into this many tasks, to keep many cores busy, but within the two sizes below.
_TASKS = 256
# Less would be over sooner than Dask can hand it out.
_SMALLEST_BLOCK = 1 << 20
# More could give too many rows for a worker's memory, and too much to do again when a worker is lost.
_LARGEST_BLOCK = 32 << 20
# Opening a file costs about as much as analysing this many bytes.
_OPENING_BYTES = 4 << 10


class Part(NamedTuple):
    """A file, or a range of its frames."""

    path: str
    # Dask names a task by its arguments. These two keep it from reusing the rows of a file that has changed.
    size: int
    modified: int
    first_frame: int = 0
    end_frame: int | None = None


def find(paths: Path | Iterable[Path], options: Mapping[str, object]) -> list[str]:
    """The recordings that paths, folders and patterns stand for, in the program's order."""
    given = [os.fsdecode(path) for path in ([paths] if isinstance(paths, str | bytes | os.PathLike) else paths)]
    found = _engine.walk([match for path in given for match in _expand(path)], options)
    if not found:
        raise FileNotFoundError(f"there is no recording in {given}")
    return list(dict.fromkeys(found))


def _expand(path: str) -> list[str]:
    if os.path.lexists(path):
        return [path]
    if "://" in path:
        raise ValueError(f"{path}: a URL cannot be read; mount the storage at the same path on every worker")
    path = os.path.expanduser(path)
    if glob.escape(path) == path or os.path.lexists(path):
        return [path]
    matches = glob.glob(path, recursive=True)
    if not matches:
        raise FileNotFoundError(f"{path}: no file matches this pattern")
    # `**` matches a folder and all that is in it, which the search of the folder finds anyway.
    folders = {pathlib.PurePath(match) for match in matches if os.path.isdir(match)}
    return [match for match in matches if not folders or folders.isdisjoint(pathlib.PurePath(match).parents)]


def plan(paths: Sequence[str], blocksize: int | None, options: Mapping[str, object]) -> list[list[Part]]:
    """Groups small files, and splits long ones that can be seeked. Only files larger than a block are opened."""
    files = [_whole(path) for path in paths]
    block = blocksize or _block(files)
    long = [file.path for file in files if file.size > block and options.get("frame") is not None]
    # On a network's file system, opening is mostly waiting.
    with ThreadPoolExecutor() as pool:
        frames = dict(zip(long, pool.map(lambda path: _engine.seekable_frames(path, options), long), strict=True))

    tasks: list[list[Part]] = []
    room = 0
    for file in files:
        if count := frames.get(file.path):
            tasks.extend([part] for part in _split(file, count, block))
            room = 0
            continue
        cost = file.size + _OPENING_BYTES
        if cost > room:
            tasks.append([])
            room = block
        tasks[-1].append(file)
        room -= cost
    return tasks


def plan_joined(
    paths: Sequence[str], blocksize: int | None, options: Mapping[str, object]
) -> tuple[list[tuple[str, int]], list[tuple[str, str]]]:
    """Spans of time of about a block each, and the notes on the files, all of whose headers are read.

    Each span comes with a number that changes when any file does, for the reason that a `Part` has its size.
    """
    files = [_whole(path) for path in paths]
    shares, notes = _engine.shares(paths, _count(files, blocksize), options)
    version = hash(tuple((file.size, file.modified) for file in files))
    return [(share, version) for share in shares], notes


def count_blocks(paths: Sequence[str], blocksize: int | None) -> int:
    """How many tasks these files are worth."""
    return _count([_whole(path) for path in paths], blocksize)


def _count(files: Sequence[Part], blocksize: int | None) -> int:
    return -(-sum(file.size for file in files) // (blocksize or _block(files)))


def _block(files: Sequence[Part]) -> int:
    return min(max(sum(file.size for file in files) // _TASKS, _SMALLEST_BLOCK), _LARGEST_BLOCK)


def _whole(path: str) -> Part:
    try:
        stats = [os.stat(name) for name in (path, *_engine.companions(path))]
    except OSError:
        # The task will say what is wrong.
        return Part(path, 0, 0)
    return Part(path, sum(stat.st_size for stat in stats), max(stat.st_mtime_ns for stat in stats))


def _split(file: Part, frames: int, block: int) -> Iterator[Part]:
    count = min(-(-file.size // block), frames)
    starts = [frames * index // count for index in range(count)]
    # The last part is open, so it reads on to the end as the program does.
    for first, end in itertools.zip_longest(starts, starts[1:]):
        yield file._replace(first_frame=first, end_frame=end)
