"""The types of the keywords. Do not edit: write_options.py writes this from src/options.rs."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Literal, TypedDict

import numpy as np

from ._types import Frequency, Name, Pair, Span


class PartOptions(TypedDict, total=False):
    """Which samples are taken."""

    channel: Name | Sequence[Name] | None
    """The name, or number from 1, of a channel, or a list of them. Default: all."""
    start: Span | date | np.datetime64 | None
    """Where to begin: in samples (``4096``), as a time (``"100ms"``, or a timedelta), or as a date."""
    length: Span | None
    """The length of the part to take, in samples or as a time. Default: all the rest."""
    missing: float | str | Sequence[float | str] | None
    """A number that marks a missing sample, or in a table a text; or a list of them."""


class ReadOptions(PartOptions, total=False):
    """How a file is read."""

    rate: Frequency | None
    """Samples per second, ``48000`` or ``"48k"``, in place of the file's."""
    input_format: str | None
    """When neither content nor extension tells: ``"cu8"``, ``"cs16"``, ``"cf32"``, ``"f32"`` and so on."""
    segment: int | None
    """One part, from 1, of a COMTRADE record with several rates or a SigMF recording with several captures."""
    decimal: Literal["point", "comma", ".", ","] | None
    """A table's decimal mark."""
    separator: str | None
    """The character between a table's cells."""
    encoding: str | None
    """The encoding of text, such as ``"latin1"``."""
    date_order: Literal["dmy", "mdy", "ymd"] | None
    """How to read a date such as 01/02/2024: ``"dmy"``, ``"mdy"`` or ``"ymd"``."""
    time_column: bool | Name | None
    """The column that holds a file's times, by name or number from 1; True for the first, and False for none."""
    name_date: str | None
    """A ``strftime`` pattern, such as ``"%y%m%d_%H%M%S"``, for the date in the file's name. It outranks any other."""


class FrameOptions(PartOptions, total=False):
    """How samples are cut into frames, and what the rows hold."""

    iq: Pair | Sequence[Pair] | None
    """Two real channels as one complex signal: ``("I", "Q")``."""
    frame: Span | None
    """A frame's length, in samples or as a time. Default: the whole part."""
    hop: Span | None
    """From one frame's start to the next one's. Default: a frame."""
    time_unit: Literal["ns", "us", "ms", "s", "min", "h", "d"] | None
    """The unit of the rows' times, such as ``"ms"``, ``"min"`` or ``"d"``. Frequencies and decays are per this unit, in
    the keywords too, but ``rate`` and ``times`` stay in seconds."""
    harmonics: int | None
    """Fit the multiples of one fundamental, from 1 to this. For distortion, the default is 10."""
    fundamental: Frequency | None
    """The fundamental is within 5% of this. For distortion, the default is the strongest tone."""
    phase: Literal["cosine", "sine"] | None
    """Whether a real tone's phase is a ``"cosine"``'s (the default) or a ``"sine"``'s."""
    degrees: bool
    """Whether phases are in degrees, not radians."""
    dates: bool
    """Whether to add the column ``date``, from a file's header or name."""
    columns: Sequence[str] | str | None
    """The names of the columns, in place of the usual ones, or after them if the first begins with ``+``. There are
    also ``kind``, ``prominence_db`` and ``period``, and with ``damped``, ``q``, ``damping_ratio`` and ``linewidth``;
    the last four have their ``_sd``."""
    model: bool
    """Whether the result also holds the waveform of its rows."""
    residual: bool
    """Whether the result also holds the samples less that waveform."""
    threads: int | None
    """Default: one for each core. The result is the same, bit for bit, for any number."""


class Options(FrameOptions, total=False):
    """How tones are measured."""

    tones: int | None
    """The count of tones, if it is known. Default: found from the data."""
    max_tones: int | None
    """A cap on the count that is found. Default: 64. With 0, only ``frequencies`` and ``harmonics`` are fitted."""
    false_alarm: float | None
    """The chance that a frame of white noise shows a tone. A higher one finds fainter tones. Default: 0.001."""
    top: int | None
    """Report only so many of the strongest tones. The others are still fitted."""
    band: tuple[Frequency | None, Frequency | None] | str | None
    """Report only the tones in ``(low, high)``, where None leaves a side open."""
    damped: bool
    """Whether to fit a decay for each tone."""
    method: Literal["auto", "peaks", "pencil", "esprit", "ipdft"] | None
    """``"auto"`` (the default, and the most accurate), ``"peaks"`` (its fast first stage), ``"pencil"``, ``"esprit"``
    or ``"ipdft"``. Only the first two give error bars."""
    derivative: str | None
    """For ``"pencil"`` with no measured one: ``"finite-difference[:ORDER]"`` (the default) or ``"spectral"``."""
    frequencies: Iterable[Frequency] | Frequency | None
    """Known frequencies. Each gets a row, significant or not."""
    chirp: bool
    """Whether to fit a steady change of each frequency."""
    origin: Literal["start", "middle"] | None
    """Whether t = 0 is at a frame's ``"start"`` (the default) or its ``"middle"``."""
    envelope: tuple[Frequency | None, Frequency | None] | str | None
    """Analyse the envelope of the band ``(low, high)`` in place of the signal. ``"auto"`` takes the band in which
    repeated impacts show best. Adds the columns ``envelope_low`` and ``envelope_high``."""
    series: bool
    """Whether to find the families among the rows, and add the columns ``fundamental``, ``harmonic`` and
    ``sideband``."""
    shared: bool
    """Whether the channels hold the same frequencies and decays."""
    tracks: bool
    """Whether to add the column ``track``, which follows each line from frame to frame."""
    track_gap: int | None
    """The frames without a row that a track outlives. Default: 3."""


class DistortionOptions(FrameOptions, total=False):
    """How distortion is measured."""

    full_scale: float | None
    """The converter's range from peak to peak, to which ``enob`` is referred."""


class SourceOptions(ReadOptions, total=False):
    """How files are read for an analysis."""

    join: bool
    """Whether all the files are one recording, in the order of their dates. A broken one leaves a seam and a
    warning."""
    sigma: Name | None
    """The channel that holds each sample's standard deviation, as a relative weight."""


class DistortionFileOptions(SourceOptions, DistortionOptions, total=False):
    """How a file is read, and its distortion measured."""


class FileOptions(SourceOptions, Options, total=False):
    """How a file is read, and its tones measured."""

    first_derivative: Name | None
    """The channel that holds a measured first derivative per second. Frequencies may then exceed the rate."""
    second_derivative: Name | None
    """The channel that holds a measured second derivative."""
