//! The groups of options that several commands share.

use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use tonefit::derivative::Derivative;
use tonefit::io::{DateOrder, DecimalMark, Format, ReadOptions, TextEncoding};
use tonefit::survey::{self, Phase, Span, Survey, SurveyBuilder};
use tonefit::{Analyzer, AnalyzerBuilder, ConfigError, Method};

/// How files are read, and which channels.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Reading")]
pub struct Reading {
    /// Samples per unit of time, such as 299, 48k, 2.048G or 1/3600; overrides the file's rate
    #[arg(long, value_name = "R", value_parser = rate, allow_hyphen_values = true)]
    pub rate: Option<f64>,
    /// A channel to take, by name or, if it has none, by number from 1; repeatable [default: all]
    #[arg(long, value_name = "NAME")]
    channel: Vec<String>,
    /// Two channels as one complex signal; repeatable
    #[arg(long, value_name = "I,Q", value_parser = pair)]
    iq: Vec<(String, String)>,
    /// When neither content nor extension tells: wav, flac, table, npy, mat, comtrade, sigmf, or a raw type such as
    /// cu8, cs16, cf32, s16, f32, f64_be
    #[arg(long, value_name = "F")]
    input_format: Option<Format>,
    /// A value that marks a missing sample
    #[arg(long, value_name = "V", allow_hyphen_values = true)]
    missing: Option<f64>,
    /// One part, from 1, of a COMTRADE record with several rates or a SigMF recording with several captures
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), allow_negative_numbers = true)]
    segment: Option<u32>,
    /// A table's decimal mark: point or comma
    #[arg(long, value_name = "MARK")]
    decimal: Option<DecimalMark>,
    /// What separates a table's cells: one character, tab or space
    #[arg(long, value_name = "C", value_parser = separator)]
    separator: Option<char>,
    /// The encoding of text, such as utf-8, utf-16le, latin1 or shift_jis
    #[arg(long, value_name = "E")]
    encoding: Option<TextEncoding>,
    /// How to read a date such as 01/02/2024: dmy, mdy or ymd
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// Whether a table's first column, or a MAT file's time vector, is time rather than a channel
    #[arg(long, value_name = "yes|no", hide_possible_values = true)]
    #[arg(value_parser = PossibleValuesParser::new(["yes", "no"]).map(|answer| answer == "yes"))]
    time_column: Option<bool>,
}

impl Reading {
    pub fn options(&self) -> ReadOptions {
        ReadOptions::new()
            .given(self.rate, ReadOptions::sample_rate)
            .given(self.input_format, ReadOptions::format)
            .given(self.missing, ReadOptions::missing)
            .given(self.segment.map(|number| number as usize), ReadOptions::segment)
            .given(self.decimal, ReadOptions::decimal_mark)
            .given(self.separator, ReadOptions::separator)
            .given(self.encoding, ReadOptions::encoding)
            .given(self.date_order, ReadOptions::date_order)
            .given(self.time_column, ReadOptions::time_column)
    }

    /// A survey of these channels, for the other groups to add to.
    pub fn survey(&self) -> SurveyBuilder {
        let survey = self.channel.iter().fold(Survey::builder().reading(self.options()), SurveyBuilder::channel);
        self.iq.iter().fold(survey, |survey, (i, q)| survey.iq(i, q))
    }
}

/// Which samples make a frame.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Analysing")]
pub struct Framing {
    /// Where the part to analyse begins, in samples (4096) or time (1s, 100ms)
    #[arg(long, value_name = "SPAN", value_parser = parsed::<Span>, allow_hyphen_values = true)]
    start: Option<Span>,
    /// The length of the part to analyse [default: all the rest]
    #[arg(long, value_name = "SPAN", value_parser = parsed::<Span>, allow_hyphen_values = true)]
    pub length: Option<Span>,
    /// The length of a frame [default: the whole part]
    #[arg(long, value_name = "SPAN", value_parser = parsed::<Span>, allow_hyphen_values = true)]
    pub frame: Option<Span>,
    /// From one frame's start to the next one's [default: a frame]
    #[arg(long, value_name = "SPAN", value_parser = parsed::<Span>, allow_hyphen_values = true)]
    hop: Option<Span>,
    /// The channel that holds the measured first derivative of --channel; frequencies may then exceed the rate
    #[arg(long, value_name = "NAME", conflicts_with = "second_derivative")]
    first_derivative: Option<String>,
    /// The channel that holds the measured second derivative of --channel
    #[arg(long, value_name = "NAME")]
    second_derivative: Option<String>,
}

impl Framing {
    pub fn apply(&self, survey: SurveyBuilder) -> SurveyBuilder {
        survey
            .given(self.start, SurveyBuilder::start)
            .given(self.length, SurveyBuilder::length)
            .given(self.frame, SurveyBuilder::frame)
            .given(self.hop, SurveyBuilder::hop)
            .given(self.first_derivative.as_ref(), SurveyBuilder::first_derivative)
            .given(self.second_derivative.as_ref(), SurveyBuilder::second_derivative)
    }
}

/// What is fitted to a frame, by any method.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Analysing")]
pub struct Fitting {
    /// The count is known: fit K tones, significant or not
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    pub tones: Option<usize>,
    /// Cap on the count when it is found from the data [default: 64]
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    max_tones: Option<usize>,
    /// Report only the K strongest tones; the others are still fitted
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    top: Option<usize>,
    /// Report only frequencies in this band, such as 45:55, -1k:1k or 100:; the others are still fitted
    #[arg(long, value_name = "LO:HI", value_parser = band, allow_hyphen_values = true)]
    band: Option<(f64, f64)>,
    /// Fit a decay for each tone
    #[arg(long)]
    pub damped: bool,
    /// For the pencil, when no derivative was measured: finite-difference[:ORDER] (default) or spectral
    #[arg(long, value_name = "D", value_parser = parsed::<Derivative>)]
    pub derivative: Option<Derivative>,
}

impl Fitting {
    /// The options of an analyzer, whose rate is still to be set.
    pub fn analyzer(&self, method: Method) -> AnalyzerBuilder {
        Analyzer::builder(1.0)
            .method(method)
            .damped(self.damped)
            .given(self.tones, AnalyzerBuilder::tones)
            .given(self.max_tones, AnalyzerBuilder::max_tones)
            .given(self.top, AnalyzerBuilder::top)
            .given(self.band, |analyzer, (low, high)| analyzer.band(low, high))
            .given(self.derivative, AnalyzerBuilder::derivative)
    }
}

/// How phases are stated.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Analysing")]
pub struct Phases {
    /// The function whose phase is given for a real tone
    #[arg(long, default_value = "cosine", value_parser = one_of::<Phase>(["cosine", "sine"]))]
    pub phase: Phase,
    /// Phases in degrees, not radians
    #[arg(long)]
    pub degrees: bool,
}

impl Phases {
    pub fn apply(&self, survey: SurveyBuilder) -> SurveyBuilder {
        survey.phase(self.phase).degrees(self.degrees)
    }
}

/// Calls a builder's setter only for an option that was given.
pub trait Given: Sized {
    fn given<V>(self, value: Option<V>, set: impl FnOnce(Self, V) -> Self) -> Self {
        match value {
            Some(value) => set(self, value),
            None => self,
        }
    }
}

impl Given for ReadOptions {}
impl Given for SurveyBuilder {}
impl Given for AnalyzerBuilder {}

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

fn reason(error: ConfigError) -> String {
    error.reason().to_owned()
}

fn band(text: &str) -> Result<(f64, f64), String> {
    survey::parse_band(text).map_err(reason)
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    let names = text.split_once(',').filter(|(i, q)| !i.trim().is_empty() && !q.trim().is_empty());
    names.map(|(i, q)| (i.to_owned(), q.to_owned())).ok_or("give two channels with a comma between, such as I,Q or 1,2")
}

fn separator(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| "a separator is one character, or the word tab or space"),
    }
}
