//! What can be doubtful or wrong about an input.

use std::fmt;
use std::io;

use crate::io::{ReadError, ReadErrorKind};
use crate::types::message::{Message, Opt, Worded, message};
use crate::types::options::Options;

/// A remark on an input that is analysed nonetheless. It displays with the input's name.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Note {
    kind: NoteKind,
    message: Message,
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
    /// One of the files that are [joined](super::SurveyBuilder::join) failed, and left a seam.
    FailedFile,
    /// Dates were asked for, and are not known.
    Date,
    /// The cap on the count of tones left lines out. It is said once in a run, and names no input.
    Capped,
}

impl Note {
    pub(super) fn new(kind: NoteKind, name: &str, message: impl Into<Message>) -> Self {
        Self { kind, message: message!("{name}: ", message) }
    }

    /// The note for rows that are capped by these options.
    pub(super) fn capped(options: &Options) -> Self {
        let (option, limit) = (if options.tones.is_some() { "tones" } else { "max-tones" }, options.limit());
        let cause = "lines were left out, which the status `capped` marks";
        Self { kind: NoteKind::Capped, message: message!("{cause}; raise ", Opt(option), " from {limit} to keep more") }
    }

    /// The note for a warning or an error that names its input itself.
    pub(super) fn of(kind: NoteKind, cause: impl Worded) -> Self {
        Self { kind, message: cause.to_message() }
    }

    /// What the note is about.
    #[must_use]
    pub fn kind(&self) -> NoteKind {
        self.kind
    }
}

impl fmt::Display for Note {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message.write(formatter)
    }
}

impl Worded for Note {
    fn to_message(&self) -> Message {
        self.message.clone()
    }
}

fn named(name: &str, _: &str, message: &Message, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
    write!(formatter, "{name}: ")?;
    message.write(formatter)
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
        /// The same, with its options still to be named.
        #[doc(hidden)]
        message: Message,
    },
}

impl Worded for InputError {
    fn to_message(&self) -> Message {
        match self {
            Self::Read(error) => error.to_message(),
            Self::Unsuited { name, message, .. } => message!("{name}: ", message.clone()),
        }
    }
}

impl InputError {
    pub(super) fn unsuited(name: &str, reason: impl Into<Message>) -> Self {
        let message = reason.into();
        Self::Unsuited { name: name.to_owned(), reason: message.for_program(), message }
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
