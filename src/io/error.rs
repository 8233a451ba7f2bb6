//! Errors and warnings, each of which names its file.

use std::{fmt, io};

use crate::types::message::{Message, Worded, message};

pub(crate) type Result<T> = std::result::Result<T, ReadError>;

/// Why a recording could not be read.
///
/// Displays as `file: message`, or as `file:line: message` for text. The message names the methods of
/// [`ReadOptions`](super::ReadOptions), and in the alternate form, `{:#}`, the flags of the `tonefit` program.
#[derive(Debug, thiserror::Error)]
pub struct ReadError {
    kind: ReadErrorKind,
    note: Box<Note>,
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_message().write(f)
    }
}

impl Worded for ReadError {
    fn to_message(&self) -> Message {
        self.note.to_message()
    }
}

/// The broad cause of a [`ReadError`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReadErrorKind {
    /// The operating system could not open or read the file.
    Io(io::ErrorKind),
    /// The file is empty, cut off, or breaks the rules of its format.
    Malformed,
    /// The file may be sound, but is of a kind or size that is not read.
    Unsupported,
    /// The file could be read in several ways; the message names the option that settles it.
    Ambiguous,
    /// An option or argument is invalid, or does not suit this file.
    InvalidOption,
}

impl ReadError {
    pub(crate) fn new(kind: ReadErrorKind, file: &str, message: impl Into<Message>) -> Self {
        let note = Box::new(Note::new(file, None, message.into()));
        Self { kind, note }
    }

    /// Wraps an error from reading bytes. Those that a decompressor raises are the file's fault.
    pub(crate) fn io(file: &str, error: &io::Error) -> Self {
        use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
        let (kind, message) = match error.kind() {
            UnexpectedEof => (ReadErrorKind::Malformed, format!("the file is cut off ({error})")),
            InvalidData | InvalidInput if error.raw_os_error().is_none() => {
                (ReadErrorKind::Malformed, format!("the file is damaged ({error})"))
            }
            kind => (ReadErrorKind::Io(kind), error.to_string()),
        };
        Self::new(kind, file, message)
    }

    /// Places the error on a line, counted from 1.
    pub(crate) fn at_line(mut self, line: u64) -> Self {
        self.note.line = Some(line);
        self
    }

    /// The broad cause.
    pub fn kind(&self) -> ReadErrorKind {
        self.kind
    }

    /// The file at fault: the path as given, a companion's path, or a stream's name.
    pub fn file(&self) -> &str {
        &self.note.file
    }

    /// The line at fault in a text file, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.note.line
    }

    /// The message without the file and line.
    pub fn message(&self) -> &str {
        &self.note.text
    }
}

/// Something that the user should know about a file that was read nonetheless.
///
/// Displays as a [`ReadError`] does.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Warning(Note);

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_message().write(f)
    }
}

impl Worded for Warning {
    fn to_message(&self) -> Message {
        self.0.to_message()
    }
}

/// The warnings about one file that its reader has not yet handed out.
#[derive(Debug)]
pub(crate) struct Warnings {
    file: String,
    pending: Vec<Warning>,
    raised: usize,
}

impl Warnings {
    /// A file with a fault on every line must neither fill memory nor flood a terminal.
    const LIMIT: usize = 20;

    pub(crate) fn new(file: &str) -> Self {
        Self { file: file.to_owned(), pending: Vec::new(), raised: 0 }
    }

    pub(crate) fn push(&mut self, message: impl Into<Message>) {
        self.raise(None, message.into());
    }

    /// Warns about a line, counted from 1.
    pub(crate) fn push_at(&mut self, line: u64, message: impl Into<Message>) {
        self.raise(Some(line), message.into());
    }

    pub(crate) fn take(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.pending)
    }

    fn raise(&mut self, line: Option<u64>, message: Message) {
        let note = match self.raised {
            ..Self::LIMIT => Note::new(&self.file, line, message),
            Self::LIMIT => Note::new(&self.file, None, "further warnings are left out".into()),
            _ => return,
        };
        self.raised += 1;
        self.pending.push(Warning(note));
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Note {
    file: String,
    line: Option<u64>,
    message: Message,
    /// The same in the library's words.
    text: String,
}

impl Note {
    fn new(file: &str, line: Option<u64>, message: Message) -> Self {
        Self { file: file.to_owned(), line, text: message.for_library(), message }
    }

    fn to_message(&self) -> Message {
        let (file, line) = (&self.file, self.line.map(|line| format!(":{line}")).unwrap_or_default());
        message!("{file}{line}: ", self.message.clone())
    }
}

/// A text that is no value of a reading option, such as an unknown [`Format`](super::Format).
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{found:?} is not {expected}")]
pub struct ParseOptionError {
    found: String,
    expected: &'static str,
}

impl ParseOptionError {
    pub(crate) fn new(found: &str, expected: &'static str) -> Self {
        Self { found: found.to_owned(), expected }
    }
}
