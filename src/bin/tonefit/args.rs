//! The groups of options that several commands share. Each option is declared here once: its help, its parser, and the
//! builder's method that takes it.

use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use tonefit::derivative::Derivative;
use tonefit::io::Date;
use tonefit::survey::{self, Phase, Span, SurveyBuilder};
use tonefit::{Analyzer, AnalyzerBuilder, ConfigError, EnvelopeBand, Method, Origin};

/// Declares a group for clap, with a method `apply` that passes each value that was given to its setter.
macro_rules! options {
    ($(#[$group:meta])* $name:ident for $builder:ty {
        $($(#[$meta:meta])* $field:ident: $kind:ident $(<$value:ty>)? => $set:expr,)*
    }) => {
        #[derive(Debug, clap::Args)]
        $(#[$group])*
        pub struct $name {
            $($(#[$meta])* pub $field: $kind $(<$value>)?,)*
        }

        impl $name {
            pub fn apply(&self, builder: $builder) -> $builder {
                $(let builder = $crate::args::Given::values(&self.$field).fold(builder, $set);)*
                builder
            }
        }
    };
}

pub(crate) use options;

options! {
    /// Which samples make a frame.
    #[command(next_help_heading = "Cutting into frames")]
    Framing for SurveyBuilder {
        /// Where to begin: in samples (4096), as a time (100ms), or as a date
        #[arg(long, value_name = "SPAN", value_parser = start, allow_hyphen_values = true)]
        start: Option<Start> => |survey, start| match start {
            Start::After(span) => survey.start(span),
            Start::On(date) => survey.start_date(date),
        },
        /// The length of the part to analyse [default: all the rest]
        #[arg(long, value_name = "SPAN", value_parser = parsed::<Span>, allow_hyphen_values = true)]
        length: Option<Span> => SurveyBuilder::length,
        /// The length of a frame [default: the whole part]
        #[arg(long, value_name = "SPAN", value_parser = parsed::<Span>, allow_hyphen_values = true)]
        frame: Option<Span> => SurveyBuilder::frame,
        /// From one frame's start to the next one's [default: a frame]
        #[arg(long, value_name = "SPAN", value_parser = parsed::<Span>, allow_hyphen_values = true)]
        hop: Option<Span> => SurveyBuilder::hop,
        /// The channel that holds each sample's standard deviation, as a relative weight
        #[arg(long, value_name = "NAME", help_heading = "Reading")]
        sigma: Option<String> => SurveyBuilder::sigma,
        /// The channel that holds the measured first derivative of --channel; frequencies may then exceed the rate
        #[arg(long, value_name = "NAME", conflicts_with = "second_derivative", help_heading = METHODS)]
        first_derivative: Option<String> => SurveyBuilder::first_derivative,
        /// The channel that holds the measured second derivative of --channel
        #[arg(long, value_name = "NAME", help_heading = METHODS)]
        second_derivative: Option<String> => SurveyBuilder::second_derivative,
    }
}

pub const METHODS: &str = "Methods and derivatives";

options! {
    /// What is fitted to a frame, by any method.
    #[command(next_help_heading = "Fitting")]
    Fitting for AnalyzerBuilder {
        /// The count is known: fit K tones, significant or not
        #[arg(long, value_name = "K", allow_negative_numbers = true)]
        tones: Option<usize> => AnalyzerBuilder::tones,
        /// Cap on the count that is found from the data; 0 fits only what is known [default: 64]
        #[arg(long, value_name = "K", allow_negative_numbers = true)]
        max_tones: Option<usize> => AnalyzerBuilder::max_tones,
        /// Report only the K strongest tones; the others are still fitted
        #[arg(long, value_name = "K", allow_negative_numbers = true)]
        top: Option<usize> => AnalyzerBuilder::top,
        /// Report only frequencies in this band: 45:55, -1k:1k or 100:
        #[arg(long, value_name = "LO:HI", value_parser = band, allow_hyphen_values = true)]
        band: Option<(f64, f64)> => |analyzer, (low, high)| analyzer.band(low, high),
        /// Fit a decay for each tone
        #[arg(long)]
        damped: bool => AnalyzerBuilder::damped,
        /// For the pencil, when no derivative was measured: finite-difference[:ORDER] (default) or spectral
        #[arg(long, value_name = "D", value_parser = parsed::<Derivative>, help_heading = METHODS)]
        derivative: Option<Derivative> => AnalyzerBuilder::derivative,
    }
}

impl Fitting {
    /// The options of an analyzer, whose rate is still to be set.
    pub fn analyzer(&self, method: Method) -> AnalyzerBuilder {
        self.apply(Analyzer::builder(1.0).method(method))
    }
}

options! {
    /// What the default method can be told about the tones.
    #[command(next_help_heading = "What you know")]
    Knowledge for AnalyzerBuilder {
        /// The chance that a frame of white noise shows a tone; a higher one finds fainter tones [default: 0.001]
        #[arg(long, value_name = "P", allow_hyphen_values = true, help_heading = "Fitting")]
        false_alarm: Option<f64> => AnalyzerBuilder::false_alarm,
        /// Each of these gets a row, significant or not
        #[arg(long, value_name = "F1,F2,...", value_parser = frequencies, allow_hyphen_values = true)]
        frequencies: Option<Frequencies> => AnalyzerBuilder::frequencies,
        /// Fit multiples 1 to H of one fundamental, and add the column harmonic
        #[arg(long, value_name = "H", allow_negative_numbers = true)]
        harmonics: Option<usize> => AnalyzerBuilder::harmonics,
        /// The fundamental of --harmonics is within 5% of F, and may be absent
        #[arg(long, value_name = "F", value_parser = frequency, allow_hyphen_values = true)]
        fundamental: Option<f64> => AnalyzerBuilder::fundamental,
        /// Fit a steady change of each frequency, and add the columns chirp and chirp_sd
        #[arg(long)]
        chirp: bool => AnalyzerBuilder::chirp,
        /// The instant of a frame that the numbers are for
        #[arg(long, default_value = "start", value_parser = one_of::<Origin>(["start", "middle"]))]
        origin: Option<Origin> => AnalyzerBuilder::origin,
    }
}

options! {
    /// What shows the faults of a rotating machine.
    #[command(next_help_heading = "Machines")]
    Machines for AnalyzerBuilder {
        /// Analyse the envelope of this band, such as 2k:5k; auto takes the band in which repeated impacts show best
        #[arg(long, value_name = "LO:HI|auto", value_parser = parsed::<EnvelopeBand>, allow_hyphen_values = true)]
        envelope: Option<EnvelopeBand> => AnalyzerBuilder::envelope,
        /// Find the families among the rows, and add the columns fundamental, harmonic and sideband
        #[arg(long)]
        series: bool => AnalyzerBuilder::series,
    }
}

/// One value to clap, which takes a `Vec` for an option that is repeated.
type Frequencies = Vec<f64>;

options! {
    /// The series whose distortion is measured.
    #[command(next_help_heading = "Fitting")]
    Series for AnalyzerBuilder {
        /// The highest harmonic that counts as distortion
        #[arg(long, value_name = "H", default_value = "10", allow_negative_numbers = true)]
        harmonics: Option<usize> => AnalyzerBuilder::harmonics,
        /// The fundamental is within 5% of F [default: the strongest tone]
        #[arg(long, value_name = "F", value_parser = frequency, allow_hyphen_values = true)]
        fundamental: Option<f64> => AnalyzerBuilder::fundamental,
    }
}

options! {
    /// How frames and files follow each other.
    #[command(next_help_heading = "An archive as one timeline")]
    Timeline for SurveyBuilder {
        /// All inputs are one recording, in the order of their dates
        #[arg(long)]
        join: bool => SurveyBuilder::join,
        /// Add the column date, from each file's header or name
        #[arg(long)]
        dates: bool => SurveyBuilder::dates,
        /// Add the column track, which follows each line from frame to frame
        #[arg(long)]
        tracks: bool => SurveyBuilder::tracks,
        /// A track outlives N frames without a row [default: 3]
        #[arg(long, value_name = "N", allow_negative_numbers = true)]
        track_gap: Option<u64> => SurveyBuilder::track_gap,
    }
}

options! {
    /// How phases are stated.
    #[command(next_help_heading = "Writing")]
    Phases for SurveyBuilder {
        /// The function whose phase is given for a real tone
        #[arg(long, default_value = "cosine", value_parser = one_of::<Phase>(["cosine", "sine"]))]
        phase: Phase => SurveyBuilder::phase,
        /// Phases in degrees, not radians
        #[arg(long)]
        degrees: bool => SurveyBuilder::degrees,
    }
}

/// The values that an option was given: none, one or several.
pub trait Given<T> {
    fn values(&self) -> impl Iterator<Item = T>;
}

impl<T: Clone> Given<T> for Option<T> {
    fn values(&self) -> impl Iterator<Item = T> {
        self.iter().cloned()
    }
}

impl<T: Clone> Given<T> for Vec<T> {
    fn values(&self) -> impl Iterator<Item = T> {
        self.iter().cloned()
    }
}

impl Given<bool> for bool {
    fn values(&self) -> impl Iterator<Item = bool> {
        self.then_some(true).into_iter()
    }
}

impl Given<Phase> for Phase {
    fn values(&self) -> impl Iterator<Item = Phase> {
        std::iter::once(*self)
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Start {
    After(Span),
    On(Date),
}

pub fn start(text: &str) -> Result<Start, String> {
    let date =
        |reason| text.parse().map(Start::On).map_err(|_| format!("{reason}, nor a date such as 2024-06-01T21:00:00"));
    parsed(text).map(Start::After).or_else(date)
}

/// Parses one of these names, which help and completions then list.
pub fn one_of<T>(names: impl IntoIterator<Item = &'static str>) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = ConfigError> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| parsed(&name))
}

/// Keeps only an error's reason, since clap names the option.
pub fn parsed<T: FromStr<Err = ConfigError>>(text: &str) -> Result<T, String> {
    text.parse().map_err(reason)
}

pub fn rate(text: &str) -> Result<f64, String> {
    survey::parse_rate(text).map_err(reason)
}

fn frequency(text: &str) -> Result<f64, String> {
    survey::parse_frequency(text).map_err(reason)
}

fn frequencies(text: &str) -> Result<Frequencies, String> {
    text.split(',').map(frequency).collect()
}

fn reason(error: ConfigError) -> String {
    error.reason().to_owned()
}

pub fn band(text: &str) -> Result<(f64, f64), String> {
    survey::parse_band(text).map_err(reason)
}
