//! Runs a survey without the GIL, and gathers its rows by column.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use tonefit::io::Samples;
use tonefit::survey::{
    Batch, Column, Event, Input, InputError, Note, NoteKind, Recording, Row, Survey, TimeUnit, Value,
};
use tonefit::{Complex64, Status, Workspace};

use crate::columns::Gathered;
use crate::errors::{failure, reworded};
use crate::signals::Signals;

/// Workspaces of earlier calls, with their FFT plans. Locked only under the GIL, so that no fork finds the lock taken.
static SPARE: Mutex<Vec<Vec<Workspace>>> = Mutex::new(Vec::new());

/// A longer call does not feel the cost of new workspaces, and may have made them too large to keep.
const BRIEF: Duration = Duration::from_millis(100);

/// The rows of a run.
#[pyclass(frozen, get_all, module = "tonefit._engine")]
pub struct Rows {
    /// The columns that were asked for. `columns` also has the other usual ones.
    names: Vec<&'static str>,
    columns: Vec<(&'static str, Py<PyAny>)>,
    sources: Vec<Source>,
    source: Py<PyArray1<u32>>,
    duration: Py<PyArray1<f64>>,
    model: Vec<Py<PyAny>>,
    residual: Vec<Py<PyAny>>,
    notes: Vec<(&'static str, String)>,
    errors: Vec<Py<PyAny>>,
    fits: u64,
}

/// The input's name, the channel's name and unit, and the unit of time.
type Source = (String, String, Option<String>, Option<&'static str>);

/// The unit of time of a recording, if it has a known one.
pub fn time_unit(rate: Option<f64>, unit: Option<TimeUnit>) -> Option<&'static str> {
    if rate.is_none() { Some("sample") } else { unit.map(TimeUnit::symbol) }
}

pub fn array(py: Python<'_>, samples: Samples) -> Py<PyAny> {
    match samples {
        Samples::Real(values) => values.into_boxed_slice().into_pyarray(py).into_any().unbind(),
        Samples::Complex(values) => values.into_boxed_slice().into_pyarray(py).into_any().unbind(),
        _ => unreachable!("samples are real or complex"),
    }
}

/// A note's kind, as far as the package tells them apart, and its text.
pub fn worded(note: Note) -> (&'static str, String) {
    let kind = match note.kind() {
        NoteKind::Tail => "tail",
        NoteKind::FailedFrame => "frame",
        NoteKind::Rate | NoteKind::Date | NoteKind::Option => "option",
        _ => "reading",
    };
    (kind, reworded(note))
}

/// Analyses inputs, each given with its name and the number of its first frame.
pub fn collect(py: Python<'_>, survey: &Survey, inputs: Vec<(Input<'_>, (String, u64))>) -> PyResult<Rows> {
    let spare = || SPARE.lock().unwrap_or_else(PoisonError::into_inner);
    let (inputs, places): (Vec<_>, Vec<_>) = inputs.into_iter().unzip();
    let names: Vec<_> = survey.columns().iter().map(Column::name).collect();
    let all = survey.columns().iter().copied().chain(Column::usual().filter(|column| !names.contains(&column.name())));
    let mut columns =
        Columns { places, gathered: all.map(|one| (one, Gathered::new(one.blank()))).collect(), ..Columns::default() };
    let mut workspaces = spare().pop().unwrap_or_default();
    // The NumPy of Debian or conda shares this OpenBLAS, and must get its threads back. The hold begins and ends under
    // the GIL, so that no fork finds its lock taken.
    let (began, _blas) = (Instant::now(), tonefit::SingleThreadedBlas::hold());
    let flow = py.detach(|| {
        let mut signals = Signals::new();
        let consume = |event| {
            columns.add(event);
            signals.check().map_or_else(ControlFlow::Break, ControlFlow::Continue)
        };
        survey.run_in(&mut workspaces, inputs, |batch: &Batch<'_>| (batch.rows().to_vec(), batch.duration()), consume)
    });
    if began.elapsed() < BRIEF {
        spare().push(workspaces);
    }
    flow.break_value().map_or_else(|| columns.into_rows(py, names), Err)
}

#[derive(Default)]
struct Columns {
    /// The index of the present input, and of its first source.
    input: usize,
    first_source: usize,
    recording: Option<Arc<Recording>>,
    /// For each input, its name and the first frame that has no row yet.
    places: Vec<(String, u64)>,
    gathered: Vec<(Column, Gathered)>,
    sources: Vec<Source>,
    source: Vec<u32>,
    duration: Vec<f64>,
    model: Vec<Samples>,
    residual: Vec<Samples>,
    notes: Vec<(&'static str, String)>,
    errors: Vec<InputError>,
    fits: u64,
}

impl Columns {
    fn add(&mut self, event: Event<(Vec<Row>, f64)>) {
        match event {
            Event::Begin(recording) => {
                self.first_source = self.sources.len();
                let time_unit = time_unit(recording.sample_rate(), recording.time_unit());
                for channel in recording.channels() {
                    let unit = channel.unit().map(str::to_owned);
                    self.sources.push((recording.name().to_owned(), channel.name().to_owned(), unit, time_unit));
                }
                self.recording = Some(recording);
            }
            Event::Rows((rows, duration)) => {
                let Some((recording, last)) = self.recording.as_ref().zip(rows.last()) else { return };
                self.places[self.input].1 = last.frame + 1;
                for (column, gathered) in &mut self.gathered {
                    rows.iter().for_each(|row| gathered.push(column.value(recording, row)));
                }
                self.source.extend(rows.iter().map(|row| (self.first_source + row.channel) as u32));
                self.duration.resize(self.source.len(), duration);
            }
            Event::Waveforms(next) => {
                if next.pause.is_none() {
                    let text =
                        "the model and the residual leave out a pause that is very long, or in which time goes back";
                    self.notes.push(("reading", text.to_owned()));
                }
                let pause = next.pause.unwrap_or(0) as usize;
                extend(&mut self.model, pause, next.model);
                extend(&mut self.residual, pause, next.residual);
            }
            Event::Note(note) => self.notes.push(worded(note)),
            Event::End(end) => {
                match end {
                    Ok(summary) => self.fits += summary.fits,
                    Err(error) => self.fail(error),
                }
                self.input += 1;
            }
            _ => {}
        }
    }

    /// The row of a broken input belongs to no channel, and stands where its next frame would.
    fn fail(&mut self, error: InputError) {
        let (name, frame) = &self.places[self.input];
        for (column, gathered) in &mut self.gathered {
            gathered.push(match column.name() {
                "file" => Value::Text(name),
                "frame" => Value::Count(Some(*frame)),
                "status" => Value::Text(Status::Failed.as_str()),
                _ => column.blank(),
            });
        }
        self.source.push(self.sources.len() as u32);
        self.duration.push(f64::NAN);
        self.sources.push((name.clone(), String::new(), None, None));
        self.errors.push(error);
    }

    fn into_rows(self, py: Python<'_>, names: Vec<&'static str>) -> PyResult<Rows> {
        let columns =
            self.gathered.into_iter().map(|(column, gathered)| Ok((column.name(), gathered.into_python(py)?)));
        let arrays = |channels: Vec<Samples>| channels.into_iter().map(|samples| array(py, samples)).collect();
        Ok(Rows {
            names,
            columns: columns.collect::<PyResult<_>>()?,
            sources: self.sources,
            source: self.source.into_pyarray(py).unbind(),
            duration: self.duration.into_pyarray(py).unbind(),
            model: arrays(self.model),
            residual: arrays(self.residual),
            notes: self.notes,
            errors: self.errors.into_iter().map(|error| failure(error).into_value(py).into_any()).collect(),
            fits: self.fits,
        })
    }
}

/// Appends `pause` missing samples to each channel, and then the next ones.
fn extend(channels: &mut Vec<Samples>, pause: usize, next: Vec<Samples>) {
    if channels.is_empty() {
        return *channels = next;
    }
    for pair in channels.iter_mut().zip(next) {
        match pair {
            (Samples::Real(all), Samples::Real(more)) => all.extend(std::iter::repeat_n(f64::NAN, pause).chain(more)),
            (Samples::Complex(all), Samples::Complex(more)) => {
                all.extend(std::iter::repeat_n(Complex64::new(f64::NAN, f64::NAN), pause).chain(more))
            }
            _ => unreachable!("a channel keeps its kind"),
        }
    }
}
