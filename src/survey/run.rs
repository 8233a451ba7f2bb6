//! A survey whose options are checked, and the ways to run it.

use std::ops::ControlFlow;
use std::path::PathBuf;

use super::batch::Batch;
use super::column::{self, Column};
use super::cutter::Cutter;
use super::event::Event;
use super::input::{Input, Share};
use super::note::{InputError, Note, NoteKind};
use super::options::SurveyBuilder;
use super::plan::Recording;
use super::schedule;
use crate::analyzer::Workspace;
use crate::types::error::ConfigError;

/// Analyses recordings frame by frame. See the [module](super) for an example.
#[derive(Debug, Clone)]
pub struct Survey {
    pub(super) options: SurveyBuilder,
    columns: Vec<Column>,
}

impl SurveyBuilder {
    /// Checks the options.
    ///
    /// # Errors
    /// [`ConfigError`] for what would suit no input, such as a hop of 0 or a frame over the method's limit.
    pub fn build(self) -> Result<Survey, ConfigError> {
        let options = self.settle()?;
        Ok(Survey { columns: column::chosen(&options)?, options })
    }
}

impl Survey {
    /// Starts from the default options: every channel, each as one frame, by the default method.
    pub fn builder() -> SurveyBuilder {
        SurveyBuilder::new()
    }

    /// The columns of the results: [those that every survey has](super::Row::COLUMNS) and then those of its options,
    /// unless [others were named](SurveyBuilder::columns).
    #[must_use]
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// Opens an input and tells what would be analysed, such as its number of [frames](Recording::frames).
    ///
    /// # Errors
    /// [`InputError`] if the input cannot be opened, or is already seen not to suit the options.
    pub fn describe(&self, input: Input<'_>) -> Result<Recording, InputError> {
        Ok(Cutter::open(&self.options, input, &mut Vec::new())?.recording().as_ref().clone())
    }

    /// Cuts [joined](SurveyBuilder::join) files into at most `count` spans of time, for as many processes to analyse.
    /// Adds to `notes` what is already known of the files, such as which have failed.
    ///
    /// # Errors
    /// [`InputError`] if no file can be read, or together they do not suit the options.
    pub fn shares(
        &self,
        paths: impl IntoIterator<Item = impl Into<PathBuf>>,
        count: u64,
        notes: &mut Vec<Note>,
    ) -> Result<Vec<Share>, InputError> {
        let Some(joined) = Input::join(paths.into_iter().map(Input::path)) else { return Ok(Vec::new()) };
        let cutter = Cutter::open(&self.options, joined, notes)?;
        let Recording { timeline, grid, .. } = &**cutter.recording();
        let frames = cutter.recording().frames().unwrap_or(0);
        let count = count.max(1).min(frames);
        let edge = |share: u64| (u128::from(frames) * u128::from(share) / u128::from(count)) as u64;
        let grids = (0..count).map(|share| grid.part(edge(share)..edge(share + 1)));
        Ok(grids.map(|grid| Share { timeline: timeline.part(&grid.span()), grid }).collect())
    }

    /// Analyses `inputs`, which are opened only as they are needed. A failed input costs only itself.
    ///
    /// `prepare` is called on the working threads with each [`Batch`] of rows, in any order: it is the place for
    /// formatting. With tracks or waveforms, it is called in order on the calling thread. Where one batch ends and the
    /// next begins varies from run to run. `consume` is called on the calling thread with each [`Event`], in order.
    /// When it breaks, the run ends with that value as soon as the frames in hand are done.
    pub fn run<'a, T: Send, B>(
        &self,
        inputs: impl IntoIterator<Item = Input<'a>, IntoIter: Send>,
        prepare: impl Fn(&Batch<'_>) -> T + Sync,
        consume: impl FnMut(Event<T>) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        self.run_in(&mut Vec::new(), inputs, prepare, consume)
    }

    /// As [`run`](Self::run), reusing the FFT plans and buffers of earlier runs. `workspaces` grows to one for each
    /// thread.
    pub fn run_in<'a, T: Send, B>(
        &self,
        workspaces: &mut Vec<Workspace>,
        inputs: impl IntoIterator<Item = Input<'a>, IntoIter: Send>,
        prepare: impl Fn(&Batch<'_>) -> T + Sync,
        mut consume: impl FnMut(Event<T>) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let mut inputs = inputs.into_iter();
        let only = match self.options.join {
            true => Input::join(inputs.by_ref()),
            false => (inputs.size_hint() == (1, Some(1))).then(|| inputs.next()).flatten(),
        };
        let rest = inputs.take(if self.options.join { 0 } else { usize::MAX });
        // Starting threads takes longer than fitting a short frame, so none is started that would have nothing to fit.
        let fits = only.as_ref().and_then(Input::arrays).filter(|_| self.options.frame.is_none());
        let fits = fits.map_or(usize::MAX, |arrays| {
            if self.options.selection.has_derivative() || self.options.fitting.shared { 1 } else { arrays.max(1) }
        });
        let threads = if fits == 1 { 1 } else { self.options.thread_count().min(fits) };
        workspaces.resize_with(threads.max(workspaces.len()), Workspace::new);
        // Each batch with a capped row has the note, and only the first is passed on.
        let mut was_capped = false;
        let mut consume = |event: Event<T>| match &event {
            Event::Note(note) if note.kind() == NoteKind::Capped && std::mem::replace(&mut was_capped, true) => {
                ControlFlow::Continue(())
            }
            _ => consume(event),
        };
        schedule::run(
            &self.options,
            &mut workspaces[..threads],
            &mut only.into_iter().chain(rest),
            &prepare,
            &mut consume,
        )
    }
}
