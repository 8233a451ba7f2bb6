//! The analysis of frames into rows, as work for the [pool](super::pool).

use std::marker::PhantomData;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::batch::Task;
use super::cutter::Cutter;
use super::event::Event;
use super::handout::{Consume, Handout, Output, Parcel, Prepare};
use super::input::Input;
use super::note::{InputError, Note};
use super::options::SurveyBuilder;
use super::pool::{self, SAMPLES_PER_ROW, Work};
use crate::analyzer::Workspace;

/// Bounds the rows of one task, however cheap its fits.
const TASK_FITS: usize = 128;

struct Analysis<'s, 'a, T> {
    options: &'s SurveyBuilder,
    prepare: Prepare<'s, T>,
    inputs: PhantomData<&'a ()>,
}

/// Runs a worker for each workspace.
pub(super) fn run<'s, T: Send, B>(
    options: &'s SurveyBuilder,
    workspaces: &mut [Workspace],
    inputs: &'s mut (dyn Iterator<Item = Input<'_>> + Send),
    prepare: Prepare<'s, T>,
    consume: Consume<'_, T, B>,
) -> ControlFlow<B> {
    let mut handout = Handout::new(options, prepare);
    pool::run(&Analysis { options, prepare, inputs: PhantomData }, workspaces, inputs, &mut |parcel| match parcel {
        Some(parcel) => handout.hand_out(parcel, consume),
        None => consume(Event::Waiting),
    })
}

impl<'a, T: Send> Work for Analysis<'_, 'a, T> {
    type Input = Input<'a>;
    type Cutter = Cutter<'a>;
    /// The fits, what reading them gave to say, and how the input ended if it did.
    type Task = (Option<Task>, Vec<Note>, Option<Result<(), InputError>>);
    type Workspace = Workspace;
    type Parcel = Parcel<T>;

    fn open(&self, input: Input<'a>) -> (Option<Cutter<'a>>, Parcel<T>) {
        let mut parcel = Parcel::new();
        parcel.own_tracks = input.own_tracks;
        let cutter =
            Cutter::open(self.options, input, &mut parcel.notes).map_err(|error| parcel.end = Some(Err(error)));
        parcel.begin = cutter.as_ref().ok().map(|cutter| Arc::clone(cutter.recording()));
        (cutter.ok(), parcel)
    }

    fn weight(cutter: &Cutter<'a>) -> usize {
        cutter.weight()
    }

    fn cut(&self, cutter: &mut Cutter<'a>, samples: f64) -> (Self::Task, bool) {
        let (fits, mut notes) = ((samples / cutter.frame_len().max(1) as f64) as usize, Vec::new());
        let (task, end) = cutter.cut(fits.clamp(1, TASK_FITS), &mut notes);
        let is_last = end.is_some();
        ((task, notes, end), is_last)
    }

    fn perform(&self, (task, mut late_notes, end): Self::Task, workspace: &mut Workspace) -> (Parcel<T>, usize) {
        let (mut parcel, samples) =
            (Parcel { end, ..Parcel::new() }, task.as_ref().map_or(0, |task| task.samples().max(1)));
        if let Some(task) = task {
            let batch = task.analyze(workspace, &mut parcel.summary, &mut parcel.notes);
            parcel.rows += batch.rows().len();
            parcel.output = Some(if self.options.tracks || self.options.waveforms {
                let layers = if self.options.waveforms { batch.layers() } else { Vec::new() };
                parcel.rows += samples * if self.options.waveforms { 3 } else { 1 } / SAMPLES_PER_ROW;
                Output::Waiting(batch, layers)
            } else {
                Output::Prepared((self.prepare)(&batch))
            });
        }
        parcel.notes.append(&mut late_notes);
        (parcel, samples)
    }

    fn rows(parcel: &Parcel<T>) -> usize {
        parcel.rows
    }
}
