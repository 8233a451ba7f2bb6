"""The types of the keywords. Their meanings are in the docstrings of `analyze`, `distortion` and `read`."""

import os
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import Literal, TypeAlias, TypedDict

import numpy as np

Path: TypeAlias = str | os.PathLike[str]
Span: TypeAlias = int | str | timedelta | np.timedelta64
Name: TypeAlias = str | int
Pair: TypeAlias = str | tuple[Name, Name]
Frequency: TypeAlias = float | str


class PartOptions(TypedDict, total=False):
    """Which samples are taken."""

    channel: Name | Sequence[Name] | None
    start: Span | date | np.datetime64 | None
    length: Span | None
    missing: float | None


class ReadOptions(PartOptions, total=False):
    """How a file is read."""

    rate: Frequency | None
    input_format: str | None
    segment: int | None
    decimal: Literal["point", "comma", ".", ","] | None
    separator: str | None
    encoding: str | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    time_column: bool | None
    name_date: str | None


class FrameOptions(PartOptions, total=False):
    """How samples are cut into frames, and what the rows hold."""

    iq: Pair | Sequence[Pair] | None
    frame: Span | None
    hop: Span | None
    time_unit: Literal["ns", "us", "ms", "s", "min", "h", "d"] | None
    harmonics: int | None
    fundamental: Frequency | None
    phase: Literal["cosine", "sine"] | None
    degrees: bool
    dates: bool
    columns: Sequence[str] | str | None
    model: bool
    residual: bool
    threads: int | None


class Options(FrameOptions, total=False):
    """How tones are measured."""

    tones: int | None
    max_tones: int | None
    top: int | None
    band: tuple[Frequency | None, Frequency | None] | str | None
    damped: bool
    method: Literal["auto", "pencil", "esprit", "ipdft"] | None
    derivative: str | None
    frequencies: Iterable[Frequency] | Frequency | None
    chirp: bool
    origin: Literal["start", "middle"] | None
    shared: bool
    tracks: bool
    track_gap: int | None


class DistortionOptions(FrameOptions, total=False):
    """How distortion is measured."""

    full_scale: float | None


class SourceOptions(ReadOptions, total=False):
    """How files are read for an analysis."""

    join: bool
    sigma: Name | None


class DistortionFileOptions(SourceOptions, DistortionOptions, total=False):
    """How a file is read, and its distortion measured."""


class FileOptions(SourceOptions, Options, total=False):
    """How a file is read, and its tones measured."""

    first_derivative: Name | None
    second_derivative: Name | None
