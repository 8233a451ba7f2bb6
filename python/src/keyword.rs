//! A keyword's value, read by the parsers that the command line uses.

use std::fmt::Display;
use std::str::FromStr;

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use tonefit::derivative::Derivative;
use tonefit::io::Date;
use tonefit::survey::{self, Span};
use tonefit::{ConfigError, EnvelopeBand};

use crate::errors::invalid;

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
    pub fn pairs(&self) -> PyResult<Vec<[String; 2]>> {
        let is_name = |item: &Self| Ok::<_, PyErr>(item.items()?.is_none() && !item.text()?.contains(','));
        let names = match self.items()? {
            None => self.text()?.split(',').map(str::to_owned).collect(),
            Some(items) if items.is_empty() || is_name(&items[0])? => self.names()?,
            Some(items) => return Ok(items.iter().map(Self::pairs).collect::<PyResult<Vec<_>>>()?.concat()),
        };
        Ok(vec![names.try_into().map_err(|_| self.invalid("give two channels, such as ('I', 'Q') or (1, 2)"))?])
    }

    pub fn channel(&self) -> PyResult<String> {
        if self.items()?.is_some() {
            return Err(self.invalid("with a file, give the name of the channel that holds it"));
        }
        self.text()
    }

    /// `"45:55"` or `(45, 55)`, where `None` leaves a side open.
    pub fn band(&self) -> PyResult<(f64, f64)> {
        self.edges(survey::parse_band)
    }

    /// A [band](Self::band), or `"auto"`.
    pub fn envelope(&self) -> PyResult<EnvelopeBand> {
        self.edges(str::parse)
    }

    fn edges<T>(&self, parse: impl Fn(&str) -> Result<T, ConfigError>) -> PyResult<T> {
        let edge = |edge: &Self| if edge.value.is_none() { Ok(String::new()) } else { edge.text() };
        let text = match self.items()?.as_deref() {
            Some([low, high]) => format!("{}:{}", edge(low)?, edge(high)?),
            None if self.is_text() => self.text()?,
            _ => return Err(self.invalid("give two frequencies, such as (45, 55)")),
        };
        parse(&text).map_err(|error| self.refused(&error))
    }

    /// A number, `"50,60"`, or a list.
    pub fn frequencies(&self) -> PyResult<Vec<f64>> {
        let texts = self.names()?;
        let parsed = texts.iter().flat_map(|text| text.split(',')).map(survey::parse_frequency);
        parsed.collect::<Result<_, _>>().map_err(|error| self.refused(&error))
    }

    pub fn derivative(&self) -> PyResult<Derivative> {
        if !self.is_text() {
            return Err(self.invalid("give a measured one as `first_derivative` or `second_derivative`"));
        }
        self.checked(str::parse)
    }

    pub fn count(&self) -> PyResult<usize> {
        self.expecting("a count")
    }

    pub fn flag(&self) -> PyResult<bool> {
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

    pub fn checked<T>(&self, parse: impl Fn(&str) -> Result<T, ConfigError>) -> PyResult<T> {
        parse(&self.text()?).map_err(|error| self.refused(&error))
    }

    pub fn parsed<T: FromStr<Err: Display>>(&self) -> PyResult<T> {
        self.text()?.parse().map_err(|error| self.invalid(error))
    }

    pub fn expecting<T: FromStr>(&self, expected: &str) -> PyResult<T> {
        self.text()?.parse().map_err(|_| self.invalid(format_args!("{:?} is not {expected}", self.value)))
    }

    fn refused(&self, error: &ConfigError) -> PyErr {
        self.invalid(error.reason())
    }

    fn invalid(&self, reason: impl Display) -> PyErr {
        invalid(&self.name, reason)
    }
}
