from collections.abc import Mapping, Sequence
from typing import Any, Literal, final

import numpy as np
from numpy.typing import NDArray

VERSION: str
COLUMNS: list[str]

@final
class Rows:
    """The rows of a run. `source` and `status` are indices into `sources` and `statuses`."""

    sources: list[tuple[int, str, str | None, str | None]]
    """The input's index, the channel's name and unit, and the unit of time."""
    source: NDArray[np.uint32]
    frame: NDArray[np.int64]
    numbers: list[NDArray[np.float64]]
    """The columns between `frame` and `status`."""
    statuses: list[str]
    status: NDArray[np.uint8]
    notes: list[tuple[Literal["reading", "option", "frame", "tail"], str]]
    errors: list[Exception]
    """One for each broken input, which also has a row with the status `failed`."""
    fits: int
    """How many fits succeeded."""

@final
class Contents:
    format: str
    rate: float | None
    time_unit: str | None
    channels: list[tuple[str, str | None, NDArray[Any]]]
    """Name, unit and samples."""
    notes: list[str]

def analyze_arrays(name: str, channels: Sequence[tuple[str, NDArray[Any]]], options: Mapping[str, object]) -> Rows:
    """Each array is aligned, one-dimensional, and of float32, float64, complex64 or complex128."""

def analyze_files(parts: Sequence[tuple[str, int, int | None]], options: Mapping[str, object]) -> Rows:
    """Each part is a path, its first frame, and the frame to stop before."""

def seekable_frames(path: str, options: Mapping[str, object]) -> int | None:
    """The number of frames, if the file is sound and any of them can be reached at once."""

def companions(path: str) -> list[str]:
    """The other files that hold a recording's samples, found by their names alone."""

def walk(paths: Sequence[str], options: Mapping[str, object]) -> list[str]:
    """The recordings that files and folders stand for, in order."""

def read(path: str, options: Mapping[str, object]) -> Contents: ...
