//! What a running survey tells its caller.

use std::fmt;
use std::io;
use std::sync::Arc;

use super::Recording;
use crate::io::{ReadError, ReadErrorKind, Warning};
use crate::types::wording;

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

/// A remark on an input that is analysed nonetheless. It displays with the input's name.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Note {
    kind: NoteKind,
    text: Text,
}

#[derive(Debug, Clone, PartialEq, Eq)]
enum Text {
    Own { name: String, message: String },
    Reader(Warning),
}

/// What a [`Note`] is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NoteKind {
    /// The reader has doubts about the file.
    Reading,
    /// The rate, or its unit, is not known.
    Rate,
    /// An option could not be followed to the letter.
    Option,
    /// Samples after the last whole frame are left out.
    Tail,
    /// Why a frame has the status `failed`.
    FailedFrame,
}

impl Note {
    pub(super) fn new(kind: NoteKind, name: &str, message: impl fmt::Display) -> Self {
        Self { kind, text: Text::Own { name: name.to_owned(), message: message.to_string() } }
    }

    pub(super) fn of_reader(warning: Warning) -> Self {
        Self { kind: NoteKind::Reading, text: Text::Reader(warning) }
    }

    /// What the note is about.
    #[must_use]
    pub fn kind(&self) -> NoteKind {
        self.kind
    }
}

impl fmt::Display for Note {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.text {
            Text::Own { name, message } => named(name, message, formatter),
            Text::Reader(warning) => warning.fmt(formatter),
        }
    }
}

fn named(name: &str, message: &str, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
    write!(formatter, "{name}: ")?;
    wording::write(formatter, message)
}

/// Why an input could not be analysed to its end. It displays with the input's name.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum InputError {
    /// The input could not be read.
    #[error(transparent)]
    Read(#[from] ReadError),
    /// The input does not suit the options: it lacks a channel, or is too short or too long.
    #[error(fmt = named)]
    #[non_exhaustive]
    Unsuited {
        /// The input's name.
        name: String,
        /// What was found, and what to do.
        reason: String,
    },
}

impl InputError {
    pub(super) fn unsuited(name: &str, reason: impl Into<String>) -> Self {
        Self::Unsuited { name: name.to_owned(), reason: reason.into() }
    }

    /// The operating system's error, if that is the cause.
    #[must_use]
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        match self {
            Self::Read(error) => match error.kind() {
                ReadErrorKind::Io(kind) => Some(kind),
                _ => None,
            },
            Self::Unsuited { .. } => None,
        }
    }
}
