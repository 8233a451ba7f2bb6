from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

VERSION: str
COLUMNS: list[str]
KEYWORDS: list[tuple[str, str, str, list[tuple[str, str, str]]]]
"""Each group's name, bases and docstring, and its keywords' names, types and meanings."""

Gathered: TypeAlias = tuple[Literal["text", "count", "number", "date"], NDArray[Any], Any]
"""A column's kind and values. Text is an index into the words beside it, a count is -1 for none, and a date is in
nanoseconds, beside whether it is in UTC."""

@final
class Rows:
    """The rows of a run."""

    names: list[str]
    """The columns that were asked for. `columns` also has the other usual ones."""
    columns: list[tuple[str, Gathered]]
    sources: list[tuple[str, str, str | None, str | None]]
    """The input's name, the channel's name and unit, and the unit of time."""
    source: NDArray[np.uint32]
    """Each row's index into `sources`."""
    duration: NDArray[np.float64]
    """Of each row's frame."""
    model: list[NDArray[Any]]
    residual: list[NDArray[Any]]
    """For each channel, if either was asked for."""
    notes: list[tuple[Literal["reading", "option", "frame", "tail"], str]]
    errors: list[Exception]
    """One for each broken input, which also has a row with the status `failed`."""
    fits: int
    """How many fits succeeded."""

@final
class Catalogue:
    tables: list[list[tuple[str, Gathered]]]
    """The columns of the lines, the history and the spectrum."""
    name: str
    units: list[str | None]
    """Of each channel."""
    time_unit: str | None
    frame: float
    period: float
    notes: list[tuple[str, str]]

@final
class Collector:
    def add(self, averaged: bytes) -> None:
        """Takes what `average_share` made of the next share."""

    def finish(self) -> Catalogue: ...

@final
class Contents:
    format: str
    rate: float | None
    time_unit: str | None
    rate_doubt: float
    start: str | None
    times: NDArray[np.float64] | None
    channels: list[tuple[str, str | None, NDArray[Any], float]]
    """Name, unit, samples and skew."""
    notes: list[str]

def analyze_arrays(
    name: str,
    channels: Sequence[tuple[str, NDArray[Any], float]],
    times: NDArray[np.float64] | None,
    start: str | None,
    options: Mapping[str, object],
) -> Rows:
    """Each array, given with its skew, is aligned, one-dimensional, and real or complex in 32 or 64 bits."""

def lines_of_arrays(
    name: str,
    channels: Sequence[tuple[str, NDArray[Any], float]],
    times: NDArray[np.float64] | None,
    start: str | None,
    options: Mapping[str, object],
) -> Catalogue: ...
def lines_of_files(paths: Sequence[str], options: Mapping[str, object]) -> Catalogue: ...
def line_shares(
    paths: Sequence[str], count: int, options: Mapping[str, object]
) -> tuple[list[str], Collector, list[tuple[str, str]]]:
    """At most `count` spans of whole periods for `average_share`, what gathers their results, and notes."""

def average_share(share: str, options: Mapping[str, object]) -> tuple[bytes, list[tuple[str, str]]]: ...
def analyze_files(parts: Sequence[tuple[str, int, int | None]], options: Mapping[str, object]) -> Rows:
    """Each part is a path, its first frame, and the frame to stop before."""

def shares(paths: Sequence[str], count: int, options: Mapping[str, object]) -> tuple[list[str], list[tuple[str, str]]]:
    """Joined files as at most `count` spans of time for `analyze_share`, and the notes on them."""

def analyze_share(share: str, options: Mapping[str, object]) -> Rows: ...
def starts_in_utc(path: str, options: Mapping[str, object]) -> bool | None:
    """None if the file has no date, or is broken."""

def new_tracker(gap: int | None) -> str:
    """The state of a tracker that has seen no rows."""

def link(
    state: str, fits: Sequence[NDArray[np.int64]], numbers: Sequence[NDArray[np.float64]], unresolved: NDArray[np.bool_]
) -> tuple[NDArray[np.int64], str]:
    """Tracks, or -1, and the next state. `fits` are recording, channel and frame; `numbers` are duration, time,
    frequency, amplitude, decay, chirp and frequency_sd."""

def seekable_frames(path: str, options: Mapping[str, object]) -> int | None:
    """The number of frames, if the file is sound and any of them can be reached at once."""

def companions(path: str) -> list[str]:
    """The other files that hold a recording's samples, found by their names alone."""

def walk(paths: Sequence[str], options: Mapping[str, object]) -> list[str]:
    """The recordings that files and folders stand for, in order."""

def read(path: str, options: Mapping[str, object]) -> Contents: ...

@final
class Fit:
    """One frame's fit. Its parameters are in the order of `_fit.PARAMETERS`."""

    def __new__(
        cls,
        samples: NDArray[Any],
        rate: float,
        times: NDArray[np.float64] | None,
        deviations: NDArray[np.float64] | None,
        options: Mapping[str, object],
    ) -> Fit: ...
    def rows(self) -> list[tuple[list[float], list[float], str, str | None]]:
        """Each row's parameters, their standard deviations, its status and its kind."""

    def covariance(self) -> NDArray[np.float64]:
        """Flat: by parameter and row, and again by parameter and row."""

    def noise_spectrum(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
    def course(self, row: int, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """Flat: the amplitude, frequency and phase at each time."""
