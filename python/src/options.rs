//! Each keyword is declared here once: its meaning, its type, and the builder's method that takes it.
//!
//! The package's docstrings are filled in from this table, and `write_options.py` writes its types.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use tonefit::io::ReadOptions;
use tonefit::survey::{self, Survey, SurveyBuilder};
use tonefit::{Analyzer, AnalyzerBuilder};

use crate::errors::refused;
use crate::keyword::Keyword;

/// A `TypedDict`: its name, its bases, its docstring, and each keyword's name, type and meaning.
pub type Group = (&'static str, &'static str, &'static str, &'static [(&'static str, &'static str, &'static str)]);

/// A setter's first argument is named as the field of [`Options`] that it changes.
macro_rules! keywords {
    ($(#[doc = $about:literal] $group:ident($($base:ident),+) {
        $($(#[doc = $meaning:literal])+ $name:ident: $kind:literal => |$part:ident, $value:ident| $set:expr,)*
    })*) => {
        pub const GROUPS: &[Group] = &[$((
            stringify!($group),
            stringify!($($base),+),
            $about,
            &[$((stringify!($name), $kind, concat!($($meaning),+))),*],
        )),*];

        impl Options {
            /// With `only_reading`, a keyword that sets anything else is refused.
            pub fn set(mut self, keyword: &Keyword<'_>, only_reading: bool) -> PyResult<Self> {
                match keyword.name.as_str() {
                    $($(stringify!($name) if !only_reading || stringify!($part) == "reading" => {
                        let ($part, $value) = (self.$part, keyword);
                        self.$part = $set;
                    })*)*
                    name => return Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'"))),
                }
                Ok(self)
            }
        }
    };
}

keywords! {
    /// Which samples are taken.
    PartOptions(TypedDict) {
        /// The name, or number from 1, of a channel, or a list of them. Default: all.
        channel: "Name | Sequence[Name] | None" => |survey, value| {
            value.names()?.into_iter().fold(survey, SurveyBuilder::channel)
        },
        /// Where to begin: in samples (``4096``), as a time (``"100ms"``, or a timedelta), or as a date.
        start: "Span | date | np.datetime64 | None" => |survey, value| match value.date()? {
            Some(date) => survey.start_date(date),
            None => survey.start(value.span()?),
        },
        /// The length of the part to take, in samples or as a time. Default: all the rest.
        length: "Span | None" => |survey, value| survey.length(value.span()?),
        /// A number that marks a missing sample, or in a table a text; or a list of them.
        missing: "float | str | Sequence[float | str] | None" => |reading, value| {
            value.names()?.into_iter().fold(reading, ReadOptions::missing_text)
        },
    }

    /// How a file is read.
    ReadOptions(PartOptions) {
        /// Samples per second, ``48000`` or ``"48k"``, in place of the file's.
        rate: "Frequency | None" => |reading, value| reading.sample_rate(value.checked(survey::parse_rate)?),
        /// When neither content nor extension tells: ``"cu8"``, ``"cs16"``, ``"cf32"``, ``"f32"`` and so on.
        input_format: "str | None" => |reading, value| reading.format(value.parsed()?),
        /// One part, from 1, of a COMTRADE record with several rates or a SigMF recording with several captures.
        segment: "int | None" => |reading, value| {
            reading.segment(value.expecting::<std::num::NonZero<usize>>("a count from 1")?.get())
        },
        /// A table's decimal mark.
        decimal: r#"Literal["point", "comma", ".", ","] | None"# => |reading, value| {
            reading.decimal_mark(value.parsed()?)
        },
        /// The character between a table's cells.
        separator: "str | None" => |reading, value| reading.separator(value.expecting("one character")?),
        /// The encoding of text, such as ``"latin1"``.
        encoding: "str | None" => |reading, value| reading.encoding(value.parsed()?),
        /// How to read a date such as 01/02/2024: ``"dmy"``, ``"mdy"`` or ``"ymd"``.
        date_order: r#"Literal["dmy", "mdy", "ymd"] | None"# => |reading, value| reading.date_order(value.parsed()?),
        /// The column that holds a file's times, by name or number from 1; True for the first, and False for none.
        time_column: "bool | Name | None" => |reading, value| match value.flag() {
            Ok(is_time) => reading.time_column(is_time),
            Err(_) => reading.time_column_named(value.channel()?),
        },
        /// A ``strftime`` pattern, such as ``"%y%m%d_%H%M%S"``, for the date in the file's name. It outranks any other.
        name_date: "str | None" => |reading, value| reading.name_date(value.parsed()?),
    }

    /// How samples are cut into frames, and what the rows hold.
    FrameOptions(PartOptions) {
        /// Two real channels as one complex signal: ``("I", "Q")``.
        iq: "Pair | Sequence[Pair] | None" => |survey, value| {
            value.pairs()?.into_iter().fold(survey, |survey, [i, q]| survey.iq(i, q))
        },
        /// A frame's length, in samples or as a time. Default: the whole part.
        frame: "Span | None" => |survey, value| survey.frame(value.span()?),
        /// From one frame's start to the next one's. Default: a frame.
        hop: "Span | None" => |survey, value| survey.hop(value.span()?),
        /// The unit of the rows' times, such as ``"ms"``, ``"min"`` or ``"d"``. Frequencies and decays are per this
        /// unit, in the keywords too, but ``rate`` and ``times`` stay in seconds.
        time_unit: r#"Literal["ns", "us", "ms", "s", "min", "h", "d"] | None"# => |survey, value| {
            survey.time_unit(value.checked(str::parse)?)
        },
        /// Fit the multiples of one fundamental, from 1 to this. For distortion, the default is 10.
        harmonics: "int | None" => |analyzer, value| analyzer.harmonics(value.count()?),
        /// The fundamental is within 5% of this. For distortion, the default is the strongest tone.
        fundamental: "Frequency | None" => |analyzer, value| {
            analyzer.fundamental(value.checked(survey::parse_frequency)?)
        },
        /// Whether a real tone's phase is a ``"cosine"``'s (the default) or a ``"sine"``'s.
        phase: r#"Literal["cosine", "sine"] | None"# => |survey, value| survey.phase(value.checked(str::parse)?),
        /// Whether phases are in degrees, not radians.
        degrees: "bool" => |survey, value| survey.degrees(value.flag()?),
        /// Whether to add the column ``date``, from a file's header or name.
        dates: "bool" => |survey, value| survey.dates(value.flag()?),
        /// The names of the columns, in place of the usual ones, or after them if the first begins with ``+``. There are
        /// also ``kind``, ``prominence_db`` and ``period``, and with ``damped``, ``q``, ``damping_ratio`` and
        /// ``linewidth``; the last four have their ``_sd``.
        columns: "Sequence[str] | str | None" => |survey, value| {
            survey.columns(value.names()?.iter().flat_map(|names| names.split(',')))
        },
        /// Whether the result also holds the waveform of its rows.
        model: "bool" => |survey, value| if value.flag()? { survey.waveforms(true) } else { survey },
        /// Whether the result also holds the samples less that waveform.
        residual: "bool" => |survey, value| if value.flag()? { survey.waveforms(true) } else { survey },
        /// Default: one for each core. The result is the same, bit for bit, for any number.
        threads: "int | None" => |survey, value| survey.threads(value.count()?),
    }

    /// How tones are measured.
    Options(FrameOptions) {
        /// The count of tones, if it is known. Default: found from the data.
        tones: "int | None" => |analyzer, value| analyzer.tones(value.count()?),
        /// A cap on the count that is found. Default: 64. With 0, only ``frequencies`` and ``harmonics`` are fitted.
        max_tones: "int | None" => |analyzer, value| analyzer.max_tones(value.count()?),
        /// The chance that a frame of white noise shows a tone. A higher one finds fainter tones. Default: 0.001.
        false_alarm: "float | None" => |analyzer, value| analyzer.false_alarm(value.expecting("a number")?),
        /// Report only so many of the strongest tones. The others are still fitted.
        top: "int | None" => |analyzer, value| analyzer.top(value.count()?),
        /// Report only the tones in ``(low, high)``, where None leaves a side open.
        band: "tuple[Frequency | None, Frequency | None] | str | None" => |analyzer, value| {
            value.band().map(|(low, high)| analyzer.band(low, high))?
        },
        /// Whether to fit a decay for each tone.
        damped: "bool" => |analyzer, value| analyzer.damped(value.flag()?),
        /// ``"auto"`` (the default, and the most accurate), ``"peaks"`` (its fast first stage), ``"pencil"``,
        /// ``"esprit"`` or ``"ipdft"``. Only the first two give error bars.
        method: r#"Literal["auto", "peaks", "pencil", "esprit", "ipdft"] | None"# => |analyzer, value| {
            analyzer.method(value.checked(str::parse)?)
        },
        /// For ``"pencil"`` with no measured one: ``"finite-difference[:ORDER]"`` (the default) or ``"spectral"``.
        derivative: "str | None" => |analyzer, value| analyzer.derivative(value.derivative()?),
        /// Known frequencies. Each gets a row, significant or not.
        frequencies: "Iterable[Frequency] | Frequency | None" => |analyzer, value| {
            analyzer.frequencies(value.frequencies()?)
        },
        /// Whether to fit a steady change of each frequency.
        chirp: "bool" => |analyzer, value| analyzer.chirp(value.flag()?),
        /// Whether t = 0 is at a frame's ``"start"`` (the default) or its ``"middle"``.
        origin: r#"Literal["start", "middle"] | None"# => |analyzer, value| analyzer.origin(value.checked(str::parse)?),
        /// Analyse the envelope of the band ``(low, high)`` in place of the signal. ``"auto"`` takes the band in which
        /// repeated impacts show best. Adds the columns ``envelope_low`` and ``envelope_high``.
        envelope: "tuple[Frequency | None, Frequency | None] | str | None" => |analyzer, value| {
            analyzer.envelope(value.envelope()?)
        },
        /// Whether to find the families among the rows, and add the columns ``fundamental``, ``harmonic`` and
        /// ``sideband``.
        series: "bool" => |analyzer, value| analyzer.series(value.flag()?),
        /// Whether the channels hold the same frequencies and decays.
        shared: "bool" => |survey, value| survey.shared(value.flag()?),
        /// Whether to add the column ``track``, which follows each line from frame to frame.
        tracks: "bool" => |survey, value| survey.tracks(value.flag()?),
        /// The frames without a row that a track outlives. Default: 3.
        track_gap: "int | None" => |survey, value| survey.track_gap(value.expecting("a count")?),
    }

    /// How distortion is measured.
    DistortionOptions(FrameOptions) {
        /// The converter's range from peak to peak, to which ``enob`` is referred.
        full_scale: "float | None" => |survey, value| survey.full_scale(value.expecting("a number")?),
    }

    /// How files are read for an analysis.
    SourceOptions(ReadOptions) {
        /// Whether all the files are one recording, in the order of their dates. A broken one leaves a seam and a
        /// warning.
        join: "bool" => |survey, value| survey.join(value.flag()?),
        /// The channel that holds each sample's standard deviation, as a relative weight.
        sigma: "Name | None" => |survey, value| survey.sigma(value.channel()?),
    }

    /// How a file is read, and its distortion measured.
    DistortionFileOptions(SourceOptions, DistortionOptions) {}

    /// How a file is read, and its tones measured.
    FileOptions(SourceOptions, Options) {
        /// The channel that holds a measured first derivative per second. Frequencies may then exceed the rate.
        first_derivative: "Name | None" => |survey, value| survey.first_derivative(value.channel()?),
        /// The channel that holds a measured second derivative.
        second_derivative: "Name | None" => |survey, value| survey.second_derivative(value.channel()?),
    }
}

/// The library's builders.
pub struct Options {
    pub reading: ReadOptions,
    pub analyzer: AnalyzerBuilder,
    survey: SurveyBuilder,
}

impl Options {
    pub fn new() -> Self {
        Self { reading: ReadOptions::new(), analyzer: Analyzer::builder(1.0), survey: Survey::builder() }
    }

    pub fn parse(keywords: &Bound<'_, PyDict>) -> PyResult<Self> {
        Keyword::all(keywords)?.iter().try_fold(Self::new(), |all, keyword| match keyword.name.as_str() {
            // These two are not the user's: the package adds them.
            "_distortion" => Ok(Self { survey: all.survey.distortion(true), ..all }),
            "_rate_doubt" => Ok(Self { analyzer: all.analyzer.rate_doubt(keyword.expecting("a number")?), ..all }),
            _ => all.set(keyword, false),
        })
    }

    pub fn builder(self) -> SurveyBuilder {
        self.survey.reading(self.reading).analyzer(self.analyzer)
    }

    pub fn survey(self) -> PyResult<Survey> {
        self.builder().build().map_err(|error| refused(&error))
    }
}
