//! What is done with results in their order, on the calling thread: tracks, waveforms, counts and events.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::batch::Batch;
use super::blend::{Blender, Layer};
use super::event::{Event, Summary};
use super::note::{InputError, Note, NoteKind};
use super::options::SurveyBuilder;
use super::plan::Recording;
use crate::analyzer::Tracker;

/// What a result with no rows counts as in the backlog.
const PARCEL_ROWS: usize = 16;
/// Failed frames of one input that get a note each.
const FAILURES_NOTED: u64 = 5;

pub(super) type Prepare<'s, T> = &'s (dyn Fn(&Batch<'_>) -> T + Sync);
pub(super) type Consume<'s, T, B> = &'s mut dyn FnMut(Event<T>) -> ControlFlow<B>;

/// The result of one job.
pub(super) struct Parcel<T> {
    pub begin: Option<Arc<Recording>>,
    pub own_tracks: bool,
    pub output: Option<Output<T>>,
    /// Its weight in the backlog.
    pub rows: usize,
    pub summary: Summary,
    pub notes: Vec<Note>,
    pub end: Option<Result<(), InputError>>,
}

pub(super) enum Output<T> {
    Prepared(T),
    /// It depends on the frames before it.
    Waiting(Batch<'static>, Vec<Layer>),
}

impl<T> Parcel<T> {
    pub fn new() -> Self {
        let summary = Summary::default();
        Self { begin: None, own_tracks: false, output: None, rows: PARCEL_ROWS, summary, notes: Vec::new(), end: None }
    }
}

pub(super) struct Handout<'s, T> {
    options: &'s SurveyBuilder,
    prepare: Prepare<'s, T>,
    tracker: Option<Tracker>,
    present: Present,
}

/// What has been handed out of the present input.
#[derive(Default)]
struct Present {
    recording: Option<Arc<Recording>>,
    /// In place of the run's.
    tracker: Option<Tracker>,
    blender: Option<Blender>,
    summary: Summary,
    failures: u64,
}

impl<'s, T> Handout<'s, T> {
    pub fn new(options: &'s SurveyBuilder, prepare: Prepare<'s, T>) -> Self {
        Self { options, prepare, tracker: options.tracker(), present: Present::default() }
    }

    pub fn hand_out<B>(&mut self, parcel: Parcel<T>, consume: Consume<'_, T, B>) -> ControlFlow<B> {
        let present = &mut self.present;
        if let Some(recording) = parcel.begin {
            present.recording = Some(Arc::clone(&recording));
            present.tracker = self.options.tracker().filter(|_| parcel.own_tracks);
            present.blender = self.options.waveforms.then(|| Blender::of(&recording));
            consume(Event::Begin(recording))?;
        }
        match parcel.output {
            Some(Output::Prepared(output)) => consume(Event::Rows(output))?,
            Some(Output::Waiting(mut batch, layers)) => {
                if let Some(tracker) = present.tracker.as_mut().or(self.tracker.as_mut()) {
                    batch.link(tracker);
                }
                consume(Event::Rows((self.prepare)(&batch)))?;
                drop(batch);
                for layer in layers {
                    present.blend_before(layer.first_sample, consume)?;
                    present.blender.iter_mut().for_each(|blender| blender.add(&layer));
                }
            }
            None => {}
        }
        present.summary.frames += parcel.summary.frames;
        present.summary.fits += parcel.summary.fits;
        present.summary.failed_fits += parcel.summary.failed_fits;
        for note in parcel.notes {
            present.failures += u64::from(note.kind() == NoteKind::FailedFrame);
            if note.kind() != NoteKind::FailedFrame || present.failures <= FAILURES_NOTED {
                consume(Event::Note(note))?;
            }
        }
        let Some(end) = parcel.end else { return ControlFlow::Continue(()) };
        present.blend_before(present.blender.as_ref().map_or(0, Blender::end), consume)?;
        self.tracker.iter_mut().for_each(Tracker::end_tracks);
        let Present { recording, summary, failures, .. } = std::mem::take(present);
        if let Some(recording) = recording.filter(|_| failures > FAILURES_NOTED) {
            let message = format!("{failures} fits failed in all; each has a row with the status `failed`");
            consume(Event::Note(Note::new(NoteKind::FailedFrame, recording.name(), message)))?;
        }
        consume(Event::End(end.map(|()| summary)))
    }
}

impl Present {
    fn blend_before<T, B>(&mut self, sample: u64, consume: Consume<'_, T, B>) -> ControlFlow<B> {
        while let Some(waveforms) = self.blender.as_mut().and_then(|blender| blender.take_before(sample)) {
            consume(Event::Waveforms(waveforms))?;
        }
        ControlFlow::Continue(())
    }
}
