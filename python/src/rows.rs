//! Runs a survey without the GIL, and gathers its rows by column.

use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use tonefit::survey::{Event, Input, InputError, NoteKind, Row, Survey};
use tonefit::{Status, Workspace};

use crate::errors::{failure, reworded};
use crate::signals::Signals;

/// The columns of [`Row::numbers`]: all but `file`, `channel`, `frame` and `status`.
const NUMBERS: usize = Row::COLUMNS.len() - 4;

/// Workspaces of earlier calls, with their FFT plans. Locked only under the GIL, so that no fork finds the lock taken.
static SPARE: Mutex<Vec<Vec<Workspace>>> = Mutex::new(Vec::new());

/// A longer call does not feel the cost of new workspaces, and may have made them too large to keep.
const BRIEF: Duration = Duration::from_millis(100);

/// The rows of a run. Text is given once, and indexed by each row.
#[pyclass(frozen, get_all, module = "tonefit._engine")]
pub struct Rows {
    sources: Vec<Source>,
    source: Py<PyArray1<u32>>,
    frame: Py<PyArray1<i64>>,
    numbers: Vec<Py<PyArray1<f64>>>,
    statuses: Vec<&'static str>,
    status: Py<PyArray1<u8>>,
    notes: Vec<(&'static str, String)>,
    errors: Vec<Py<PyAny>>,
    fits: u64,
}

/// The input's index, the channel's name and unit, and the unit of time.
type Source = (usize, String, Option<String>, Option<&'static str>);

/// The unit of time of a recording, if it has a known one.
pub fn time_unit(rate: Option<f64>, is_seconds: bool) -> Option<&'static str> {
    if rate.is_none() { Some("sample") } else { is_seconds.then_some("s") }
}

/// Analyses inputs, each given with the number of its first frame.
pub fn collect(py: Python<'_>, survey: &Survey, inputs: Vec<(Input<'_>, u64)>) -> PyResult<Rows> {
    let spare = || SPARE.lock().unwrap_or_else(PoisonError::into_inner);
    let (inputs, next_frames): (Vec<_>, Vec<_>) = inputs.into_iter().unzip();
    let mut columns = Columns { next_frames, ..Columns::default() };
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
        survey.run_in(&mut workspaces, inputs, |batch| batch.rows().to_vec(), consume)
    });
    if began.elapsed() < BRIEF {
        spare().push(workspaces);
    }
    flow.break_value().map_or_else(|| Ok(columns.into_rows(py)), Err)
}

#[derive(Default)]
struct Columns {
    /// The index of the present input, and of its first source.
    input: usize,
    first_source: usize,
    /// For each input, the first frame that has no row yet.
    next_frames: Vec<u64>,
    sources: Vec<Source>,
    source: Vec<u32>,
    frame: Vec<i64>,
    numbers: [Vec<f64>; NUMBERS],
    statuses: Vec<Status>,
    status: Vec<u8>,
    notes: Vec<(&'static str, String)>,
    errors: Vec<InputError>,
    fits: u64,
}

impl Columns {
    fn add(&mut self, event: Event<Vec<Row>>) {
        match event {
            Event::Begin(recording) => {
                self.first_source = self.sources.len();
                let time_unit = time_unit(recording.sample_rate(), recording.time_is_seconds());
                for channel in recording.channels() {
                    let unit = channel.unit().map(str::to_owned);
                    self.sources.push((self.input, channel.name().to_owned(), unit, time_unit));
                }
            }
            Event::Rows(rows) => {
                for row in rows {
                    self.push(self.first_source + row.channel, row.frame, row.numbers(), row.tone.status);
                }
            }
            Event::Note(note) => {
                let kind = match note.kind() {
                    NoteKind::Tail => "tail",
                    NoteKind::FailedFrame => "frame",
                    NoteKind::Rate | NoteKind::Option => "option",
                    _ => "reading",
                };
                self.notes.push((kind, reworded(note)));
            }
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
        self.push(self.sources.len(), self.next_frames[self.input], std::iter::repeat(f64::NAN), Status::Failed);
        self.sources.push((self.input, String::new(), None, None));
        self.errors.push(error);
    }

    fn push(&mut self, source: usize, frame: u64, numbers: impl Iterator<Item = f64>, status: Status) {
        self.next_frames[self.input] = frame + 1;
        self.source.push(source as u32);
        self.frame.push(frame as i64);
        self.numbers.iter_mut().zip(numbers).for_each(|(column, number)| column.push(number));
        let code = self.statuses.iter().position(|&known| known == status).unwrap_or_else(|| {
            self.statuses.push(status);
            self.statuses.len() - 1
        });
        self.status.push(code as u8);
    }

    fn into_rows(self, py: Python<'_>) -> Rows {
        Rows {
            sources: self.sources,
            source: self.source.into_pyarray(py).unbind(),
            frame: self.frame.into_pyarray(py).unbind(),
            numbers: self.numbers.into_iter().map(|column| column.into_pyarray(py).unbind()).collect(),
            statuses: self.statuses.into_iter().map(Status::as_str).collect(),
            status: self.status.into_pyarray(py).unbind(),
            notes: self.notes,
            errors: self.errors.into_iter().map(|error| failure(error).into_value(py).into_any()).collect(),
            fits: self.fits,
        }
    }
}
