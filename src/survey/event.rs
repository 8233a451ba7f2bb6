//! What a running survey tells its caller.

use std::sync::Arc;

use super::blend::Waveforms;
use super::note::{InputError, Note};
use super::plan::Recording;

/// One step of [`Survey::run`](super::Survey::run).
///
/// Each input gives `Begin` if it could be opened, then its rows and notes, then exactly one `End`.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<T> {
    /// An input was opened and suits the options.
    Begin(Arc<Recording>),
    /// What the caller made of the next [`Batch`](super::Batch).
    Rows(T),
    /// The next samples of the model and the residual, if [asked for](super::SurveyBuilder::waveforms).
    Waveforms(Waveforms),
    /// Something that the user should know about the present input.
    Note(Note),
    /// The input is done, or failed. Rows that came before a failure are sound.
    End(Result<Summary, InputError>),
    /// Nothing has come for a tenth of a second: a chance to stop, or to redraw. Never sent with one thread.
    Waiting,
}

/// The work done on one input.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Summary {
    /// Frames cut from the input. Each is fitted once for every channel.
    pub frames: u64,
    /// Fits that succeeded, with or without tones.
    pub fits: u64,
    /// Fits that gave a row with the status `failed`.
    pub failed_fits: u64,
}
