//! What a running survey of lines tells its caller.

use std::ops::ControlFlow;
use std::sync::Arc;

use crate::catalogue::CatalogueError;
use crate::survey::note::{InputError, Note};
use crate::survey::plan::Recording;
use crate::types::message::{Message, Worded};

/// One step of [`LineSurvey::run`](super::LineSurvey::run).
#[derive(Debug)]
#[non_exhaustive]
pub enum LineEvent {
    /// The inputs were opened as one timeline, and suit the options.
    Begin(Arc<Recording>),
    /// Something that the user should know, such as a [file that failed](crate::survey::NoteKind::FailedFile).
    Note(Note),
    /// About this share of the work is done. It comes often, as a chance to stop or to redraw.
    Progress(f64),
}

/// Why there is no catalogue.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LinesError {
    /// No input can be read, or together they do not suit the options.
    #[error(transparent)]
    Input(#[from] InputError),
    /// There is no room for the periods' spectra.
    #[error(transparent)]
    Catalogue(#[from] CatalogueError),
}

impl Worded for LinesError {
    fn to_message(&self) -> Message {
        match self {
            Self::Input(error) => error.to_message(),
            Self::Catalogue(error) => error.to_message(),
        }
    }
}

/// Why a run ends early.
pub(super) enum Stop<B> {
    Failed(LinesError),
    Asked(B),
}

impl<B, E: Into<LinesError>> From<E> for Stop<B> {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

/// The caller's function for events.
pub(super) struct Listener<'c, B>(pub &'c mut dyn FnMut(LineEvent) -> ControlFlow<B>);

impl<B> Listener<'_, B> {
    pub fn tell(&mut self, event: LineEvent) -> Result<(), Stop<B>> {
        self.0(event).break_value().map_or(Ok(()), |reason| Err(Stop::Asked(reason)))
    }
}

/// An outcome as the public functions give it.
pub(super) fn outcome<B, T>(result: Result<T, Stop<B>>) -> Result<ControlFlow<B, T>, LinesError> {
    match result {
        Ok(value) => Ok(ControlFlow::Continue(value)),
        Err(Stop::Asked(reason)) => Ok(ControlFlow::Break(reason)),
        Err(Stop::Failed(error)) => Err(error),
    }
}
