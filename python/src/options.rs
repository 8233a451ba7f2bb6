//! Keywords, as the library's options. Values go through the parsers that the command line uses.

use std::fmt::Display;
use std::str::FromStr;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use tonefit::io::{Date, ReadOptions};
use tonefit::survey::{self, Span, Survey, SurveyBuilder};
use tonefit::{Analyzer, AnalyzerBuilder, ConfigError};

use crate::errors::{invalid, refused};

pub struct Options {
    pub reading: ReadOptions,
    analyzer: AnalyzerBuilder,
    survey: SurveyBuilder,
}

impl Options {
    pub fn parse(keywords: &Bound<'_, PyDict>) -> PyResult<Self> {
        let (mut reading, mut analyzer, mut survey) = (ReadOptions::new(), Analyzer::builder(1.0), Survey::builder());
        for keyword in Keyword::all(keywords)? {
            match keyword.name.as_str() {
                "channel" => survey = keyword.names()?.into_iter().fold(survey, SurveyBuilder::channel),
                "iq" => survey = keyword.pairs()?.into_iter().fold(survey, |survey, [i, q]| survey.iq(i, q)),
                "first_derivative" => survey = survey.first_derivative(keyword.channel()?),
                "second_derivative" => survey = survey.second_derivative(keyword.channel()?),
                "sigma" => survey = survey.sigma(keyword.channel()?),
                "time_unit" => survey = survey.time_unit(keyword.checked(str::parse)?),
                "shared" => survey = survey.shared(keyword.flag()?),
                "full_scale" => survey = survey.full_scale(keyword.expecting("a number")?),
                // No keyword of the user's: the functions that measure distortion add it.
                "_distortion" => survey = survey.distortion(true),
                "start" => {
                    survey = match keyword.date()? {
                        Some(date) => survey.start_date(date),
                        None => survey.start(keyword.span()?),
                    }
                }
                "length" => survey = survey.length(keyword.span()?),
                "frame" => survey = survey.frame(keyword.span()?),
                "hop" => survey = survey.hop(keyword.span()?),
                "phase" => survey = survey.phase(keyword.checked(str::parse)?),
                "degrees" => survey = survey.degrees(keyword.flag()?),
                "join" => survey = survey.join(keyword.flag()?),
                "dates" => survey = survey.dates(keyword.flag()?),
                "tracks" => survey = survey.tracks(keyword.flag()?),
                "track_gap" => survey = survey.track_gap(keyword.expecting("a count")?),
                "columns" => survey = survey.columns(keyword.names()?.iter().flat_map(|names| names.split(','))),
                "model" | "residual" if keyword.flag()? => survey = survey.waveforms(true),
                "model" | "residual" => {}
                // No keyword of the user's: `analyze` passes on that of a recording.
                "rate_doubt" => analyzer = analyzer.rate_doubt(keyword.expecting("a number")?),
                "threads" => survey = survey.threads(keyword.count()?),
                "tones" => analyzer = analyzer.tones(keyword.count()?),
                "max_tones" => analyzer = analyzer.max_tones(keyword.count()?),
                "top" => analyzer = analyzer.top(keyword.count()?),
                "band" => analyzer = keyword.band().map(|(low, high)| analyzer.band(low, high))?,
                "damped" => analyzer = analyzer.damped(keyword.flag()?),
                "frequencies" => analyzer = analyzer.frequencies(keyword.frequencies()?),
                "harmonics" => analyzer = analyzer.harmonics(keyword.count()?),
                "fundamental" => analyzer = analyzer.fundamental(keyword.checked(survey::parse_frequency)?),
                "chirp" => analyzer = analyzer.chirp(keyword.flag()?),
                "origin" => analyzer = analyzer.origin(keyword.checked(str::parse)?),
                "method" => analyzer = analyzer.method(keyword.checked(str::parse)?),
                "derivative" if !keyword.is_text() => {
                    return Err(keyword.invalid("give a measured one as --first-derivative or --second-derivative"));
                }
                "derivative" => analyzer = analyzer.derivative(keyword.checked(str::parse)?),
                _ => reading = keyword.apply_to(reading)?,
            }
        }
        Ok(Self { reading, analyzer, survey })
    }

    pub fn survey(self) -> PyResult<Survey> {
        let built = self.survey.reading(self.reading).analyzer(self.analyzer).build();
        built.map_err(|error| refused(&error))
    }
}

/// One keyword argument.
pub struct Keyword<'py> {
    pub name: String,
    value: Bound<'py, PyAny>,
}

impl<'py> Keyword<'py> {
    /// Those that are given; `None` asks for the default.
    pub fn all(keywords: &Bound<'py, PyDict>) -> PyResult<Vec<Self>> {
        let given = keywords.iter().filter(|(_, value)| !value.is_none());
        given.map(|(name, value)| Ok(Self { name: name.extract()?, value })).collect()
    }

    /// Sets the option of reading that this is. Any other keyword is refused.
    pub fn apply_to(&self, reading: ReadOptions) -> PyResult<ReadOptions> {
        Ok(match self.name.as_str() {
            "rate" => reading.sample_rate(self.checked(survey::parse_rate)?),
            "input_format" => reading.format(self.parsed()?),
            "missing" => reading.missing(self.expecting("a number")?),
            "segment" => reading.segment(self.expecting::<std::num::NonZero<usize>>("a count from 1")?.get()),
            "decimal" => reading.decimal_mark(self.parsed()?),
            "separator" => reading.separator(self.expecting("one character")?),
            "encoding" => reading.encoding(self.parsed()?),
            "date_order" => reading.date_order(self.parsed()?),
            "name_date" => reading.name_date(self.parsed()?),
            "time_column" => reading.time_column(self.flag()?),
            name => return Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'"))),
        })
    }

    pub fn span(&self) -> PyResult<Span> {
        let seconds = if self.is_numpy("m")? {
            self.value.div(self.value.get_type().call1((1, "s"))?)?
        } else if self.value.hasattr("total_seconds")? {
            self.value.call_method0("total_seconds")?
        } else {
            return self.checked(str::parse);
        };
        format!("{seconds}s").parse().map_err(|error| self.refused(&error))
    }

    /// `None` if the value is no date, and may be a span.
    pub fn date(&self) -> PyResult<Option<Date>> {
        if self.is_numpy("M")? {
            let value = self.value.call_method1("astype", ("datetime64[ns]",))?;
            return Self { name: self.name.clone(), value }.parsed().map(Some);
        }
        let text = self.text()?;
        Ok(text.parse().ok().filter(|_| text.parse::<Span>().is_err()))
    }

    /// Whether this is one of NumPy's scalars of this kind.
    fn is_numpy(&self, kind: &str) -> PyResult<bool> {
        Ok(self.value.hasattr("dtype")? && self.value.getattr("dtype")?.getattr("kind")?.eq(kind)?)
    }

    /// One channel's name or number, or several.
    pub fn names(&self) -> PyResult<Vec<String>> {
        match self.items()? {
            None => Ok(vec![self.text()?]),
            Some(items) if items.is_empty() => Err(self.invalid("the list is empty")),
            Some(items) => items.iter().map(Self::text).collect(),
        }
    }

    /// `"I,Q"`, `("I", "Q")`, or a list of such.
    fn pairs(&self) -> PyResult<Vec<[String; 2]>> {
        let is_name = |item: &Self| Ok::<_, PyErr>(item.items()?.is_none() && !item.text()?.contains(','));
        let names = match self.items()? {
            None => self.text()?.split(',').map(str::to_owned).collect(),
            Some(items) if items.is_empty() || is_name(&items[0])? => self.names()?,
            Some(items) => return Ok(items.iter().map(Self::pairs).collect::<PyResult<Vec<_>>>()?.concat()),
        };
        Ok(vec![names.try_into().map_err(|_| self.invalid("give two channels, such as ('I', 'Q') or (1, 2)"))?])
    }

    fn channel(&self) -> PyResult<String> {
        if self.items()?.is_some() {
            return Err(self.invalid("with a file, give the name of the channel that holds it"));
        }
        self.text()
    }

    /// `"45:55"` or `(45, 55)`, where `None` leaves a side open.
    fn band(&self) -> PyResult<(f64, f64)> {
        let edge = |edge: &Self| if edge.value.is_none() { Ok(String::new()) } else { edge.text() };
        let text = match self.items()?.as_deref() {
            Some([low, high]) => format!("{}:{}", edge(low)?, edge(high)?),
            None if self.is_text() => self.text()?,
            _ => return Err(self.invalid("give two frequencies, such as (45, 55)")),
        };
        survey::parse_band(&text).map_err(|error| self.refused(&error))
    }

    /// A number, `"50,60"`, or a list.
    fn frequencies(&self) -> PyResult<Vec<f64>> {
        let texts = self.names()?;
        let parsed = texts.iter().flat_map(|text| text.split(',')).map(survey::parse_frequency);
        parsed.collect::<Result<_, _>>().map_err(|error| self.refused(&error))
    }

    fn count(&self) -> PyResult<usize> {
        self.expecting("a count")
    }

    fn flag(&self) -> PyResult<bool> {
        self.value.extract().map_err(|_| self.invalid(format_args!("{:?} is neither True nor False", self.value)))
    }

    fn is_text(&self) -> bool {
        self.value.is_instance_of::<PyString>()
    }

    /// The parts of a value that is a collection.
    fn items(&self) -> PyResult<Option<Vec<Self>>> {
        let items = self.value.try_iter().ok().filter(|_| !self.is_text());
        items.map(|items| items.map(|item| Ok(Self { name: self.name.clone(), value: item? })).collect()).transpose()
    }

    /// Python prints a float with all the digits that it needs, so nothing is lost on the way through text.
    fn text(&self) -> PyResult<String> {
        self.value.str()?.extract()
    }

    fn checked<T>(&self, parse: impl Fn(&str) -> Result<T, ConfigError>) -> PyResult<T> {
        parse(&self.text()?).map_err(|error| self.refused(&error))
    }

    fn parsed<T: FromStr<Err: Display>>(&self) -> PyResult<T> {
        self.text()?.parse().map_err(|error| self.invalid(error))
    }

    fn expecting<T: FromStr>(&self, expected: &str) -> PyResult<T> {
        self.text()?.parse().map_err(|_| self.invalid(format_args!("{:?} is not {expected}", self.value)))
    }

    fn refused(&self, error: &ConfigError) -> PyErr {
        self.invalid(error.reason())
    }

    fn invalid(&self, reason: impl Display) -> PyErr {
        invalid(&self.name, reason)
    }
}
