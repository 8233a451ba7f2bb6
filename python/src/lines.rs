//! The lines of an archive: in one call, or in shares that other processes average.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use tonefit::catalogue::CatalogueError;
use tonefit::survey::{Input, LineCollector, LineEvent, LineSurvey, LineTable, Lines, LinesError};

use crate::columns::Gathered;
use crate::errors::{failure, refused};
use crate::keyword::Keyword;
use crate::options::Options;
use crate::rows::{time_unit, worded};
use crate::signals::Signals;
use crate::tracker::damaged;

type Notes = Vec<(&'static str, String)>;

/// The three tables of a run, by column.
#[pyclass(frozen, get_all, module = "tonefit._engine")]
pub struct Catalogue {
    tables: Vec<Vec<(&'static str, Py<PyAny>)>>,
    name: String,
    units: Vec<Option<String>>,
    time_unit: Option<&'static str>,
    frame: f64,
    period: f64,
    notes: Notes,
}

/// The keywords of the lines themselves. All others are read as for an analysis.
const OWN: [&str; 5] = ["period", "band", "top", "envelope", "series"];

fn survey(keywords: &Bound<'_, PyDict>) -> PyResult<LineSurvey> {
    let (own, others): (Vec<_>, Vec<_>) =
        Keyword::all(keywords)?.into_iter().partition(|keyword| OWN.contains(&keyword.name.as_str()));
    let survey = others.iter().try_fold(Options::new(), |all, keyword| all.set(keyword, false))?.builder().lines();
    let survey = own.iter().try_fold(survey, |survey, value| match value.name.as_str() {
        "period" => value.span().map(|period| survey.period(period)),
        "band" => value.band().map(|(low, high)| survey.band(low, high)),
        "top" => value.count().map(|count| survey.top(count)),
        "envelope" => value.envelope().map(|band| survey.envelope(band)),
        _ => value.flag().map(|series| survey.series(series)),
    })?;
    survey.build().map_err(|error| refused(&error))
}

/// `OSError` if the disk is the cause, and else `ValueError`.
fn raised(error: impl Into<LinesError>) -> PyErr {
    let error = error.into();
    let message = tonefit::respell(&format!("{error:#}"), |flag| format!("`{flag}`"));
    match error {
        LinesError::Input(error) => failure(error),
        LinesError::Catalogue(CatalogueError::Storage(error)) => std::io::Error::new(error.kind(), message).into(),
        _ => PyValueError::new_err(message),
    }
}

type Listener<'l> = &'l mut dyn FnMut(LineEvent) -> ControlFlow<PyErr>;

/// Works without the GIL, keeps the notes, and stops at Ctrl-C.
fn detached<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(Listener<'_>) -> Result<ControlFlow<PyErr, T>, LinesError> + Send,
) -> PyResult<(T, Notes)> {
    let (mut signals, mut notes) = (Signals::new(), Notes::new());
    let outcome = py.detach(|| {
        work(&mut |event| {
            if let LineEvent::Note(note) = event {
                notes.push(worded(note));
            }
            signals.check().map_or_else(ControlFlow::Break, ControlFlow::Continue)
        })
    });
    match outcome.map_err(raised) {
        Ok(ControlFlow::Continue(result)) => Ok((result, notes)),
        Ok(ControlFlow::Break(error)) => Err(error),
        Err(error) => {
            // The notes say why no file could be read.
            error.value(py).setattr("__notes__", notes.into_iter().map(|(_, text)| text).collect::<Vec<_>>())?;
            Err(error)
        }
    }
}

fn gather(py: Python<'_>, (lines, notes): (Lines, Notes)) -> PyResult<Catalogue> {
    let table = |table: LineTable| {
        let mut columns: Vec<_> =
            lines.columns(table).into_iter().map(|(name, blank)| (name, Gathered::new(blank))).collect();
        let gathered = lines.visit(table, |values| {
            columns.iter_mut().zip(values).for_each(|((_, column), &value)| column.push(value));
            Ok::<_, CatalogueError>(())
        });
        gathered.map_err(raised)?;
        columns.into_iter().map(|(name, column)| Ok((name, column.into_python(py)?))).collect()
    };
    let recording = lines.recording();
    Ok(Catalogue {
        tables: [LineTable::Lines, LineTable::History, LineTable::Spectrum]
            .into_iter()
            .map(table)
            .collect::<PyResult<_>>()?,
        name: recording.name().to_owned(),
        units: recording.channels().iter().map(|channel| channel.unit().map(str::to_owned)).collect(),
        time_unit: time_unit(recording.sample_rate(), recording.time_unit()),
        frame: lines.frame(),
        period: lines.period(),
        notes,
    })
}

pub fn find(inputs: Vec<Input<'_>>, options: &Bound<'_, PyDict>) -> PyResult<Catalogue> {
    let (py, survey) = (options.py(), survey(options)?);
    gather(py, detached(py, |listen| survey.run(inputs, listen))?)
}

#[pyfunction]
pub fn lines_of_files(paths: Vec<PathBuf>, options: &Bound<'_, PyDict>) -> PyResult<Catalogue> {
    find(paths.into_iter().map(Input::path).collect(), options)
}

#[pyfunction]
pub fn line_shares(
    paths: Vec<PathBuf>,
    count: u64,
    options: &Bound<'_, PyDict>,
) -> PyResult<(Vec<String>, Collector, Notes)> {
    let survey = survey(options)?;
    let ((shares, collector), notes) = detached(options.py(), |listen| {
        let mut notes = Vec::new();
        let shares = survey.shares(paths, count, &mut notes);
        let told = notes.into_iter().try_for_each(|note| listen(LineEvent::Note(note)));
        shares.map(|shares| told.map_continue(|()| shares))
    })?;
    let texts = shares.iter().map(serde_json::to_string).collect::<Result<_, _>>().map_err(damaged)?;
    Ok((texts, Collector(Mutex::new(Some(collector))), notes))
}

#[pyfunction]
pub fn average_share(share: &str, options: &Bound<'_, PyDict>) -> PyResult<(Vec<u8>, Notes)> {
    let (survey, share) = (survey(options)?, serde_json::from_str(share).map_err(damaged)?);
    detached(options.py(), |listen| survey.average(share, listen))
}

/// Takes what was averaged of each share, in order.
#[pyclass(module = "tonefit._engine")]
pub struct Collector(Mutex<Option<LineCollector>>);

impl Collector {
    fn slot(&mut self) -> &mut Option<LineCollector> {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

fn finished() -> PyErr {
    PyValueError::new_err("the collector has finished")
}

#[pymethods]
impl Collector {
    fn add(&mut self, py: Python<'_>, averaged: &[u8]) -> PyResult<()> {
        let collector = self.slot().as_mut().ok_or_else(finished)?;
        py.detach(|| collector.add(averaged)).map_err(raised)
    }

    fn finish(&mut self, py: Python<'_>) -> PyResult<Catalogue> {
        let collector = self.slot().take().ok_or_else(finished)?;
        gather(py, detached(py, |listen| collector.finish(listen))?)
    }
}
