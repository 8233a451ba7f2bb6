//! The lines of a text in any encoding, with any line end.
//!
//! UTF-16 and a stated encoding are turned into UTF-8. All else stays bytes: digits and separators
//! are ASCII in UTF-8 and in every code page, so only the few words of a table need [`decode`].

use std::borrow::Cow;
use std::io::{ErrorKind, Read};
use std::ops::Range;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use memchr::{memchr, memchr_iter, memchr2, memchr3};

use crate::io::error::{ReadError, ReadErrorKind, Result};
use crate::io::input::Input;
use crate::io::options::ReadOptions;
use crate::types::message::Message;

/// A longer line comes in pieces. This holds 65,535 columns at full precision.
pub(super) const LONGEST_LINE: usize = 2 << 20;
/// How far a quoted cell may run on past a line end. Beyond that its quote is a stray one.
const LONGEST_QUOTE: usize = 1 << 10;
const BLOCK: usize = 64 << 10;

/// A cursor over lines.
pub(super) struct Lines {
    name: String,
    read: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    unread: Range<usize>,
    exhausted: bool,
    after_return: bool,
    line: Range<usize>,
    number: u64,
    next_number: u64,
    has_quotes: bool,
    ending: Ending,
}

/// What follows a line's text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    LineEnd,
    EndOfFile,
    /// The next piece of a line longer than [`LONGEST_LINE`].
    More,
}

impl Lines {
    /// A cursor that stands before line number `first`, counted from 1.
    pub(super) fn open(input: &Input, options: &ReadOptions, first: u64) -> Result<Self> {
        let head = input.head();
        if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
            return Err(input.unsupported("this is UTF-32 text; save it as UTF-8"));
        }
        let mut stream = input.stream()?;
        let marked = Encoding::for_bom(head);
        stream.seek_to(marked.map_or(0, |(_, length)| length as u64)).map_err(|error| input.io(&error))?;
        let stated = marked.map(|(encoding, _)| encoding).or(options.encoding.map(|encoding| encoding.0));
        let read: Box<dyn Read + Send> = match stated.or_else(|| unmarked_utf16(head)) {
            Some(encoding) if encoding != encoding_rs::UTF_8 => {
                Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(stream))
            }
            _ => Box::new(stream),
        };
        let mut lines = Self {
            name: input.name().to_owned(),
            read,
            buffer: vec![0; input.size().map_or(BLOCK, |size| size.min(BLOCK as u64) as usize + 1)],
            unread: 0..0,
            exhausted: false,
            after_return: false,
            line: 0..0,
            number: 0,
            next_number: 1,
            has_quotes: false,
            ending: Ending::LineEnd,
        };
        while lines.next_number < first && lines.advance()? {}
        Ok(lines)
    }

    /// Moves to the next line, or piece of a line, if there is one.
    pub(super) fn advance(&mut self) -> Result<bool> {
        loop {
            if self.after_return && !self.unread.is_empty() {
                self.after_return = false;
                self.unread.start += usize::from(self.buffer[self.unread.start] == b'\n');
            }
            let rest = &self.buffer[self.unread.clone()];
            let is_all = self.exhausted || rest.len() >= LONGEST_LINE;
            let (length, has_quotes, inner_ends) = match memchr3(b'\n', b'\r', b'"', rest) {
                Some(at) if rest[at] != b'"' => (Some(at), false, 0),
                Some(_) => {
                    let length = quoted_line(rest, is_all);
                    (length, true, memchr_iter(b'\n', &rest[..length.unwrap_or(0)]).count())
                }
                None => (None, false, 0),
            };
            self.ending = match length {
                Some(_) => Ending::LineEnd,
                None if self.exhausted && rest.is_empty() => return Ok(false),
                None if self.exhausted => Ending::EndOfFile,
                None if is_all => Ending::More,
                None => {
                    self.refill()?;
                    continue;
                }
            };
            self.after_return = length.is_some_and(|at| rest[at] == b'\r');
            self.line = self.unread.start..self.unread.start + length.unwrap_or(rest.len());
            self.unread.start = self.line.end + usize::from(length.is_some());
            self.has_quotes = has_quotes;
            self.number = self.next_number;
            self.next_number += (inner_ends + usize::from(length.is_some())) as u64;
            return Ok(true);
        }
    }

    fn refill(&mut self) -> Result<()> {
        self.buffer.copy_within(self.unread.clone(), 0);
        self.unread = 0..self.unread.len();
        if self.unread.end == self.buffer.len() {
            self.buffer.resize(2 * self.buffer.len(), 0);
        }
        // A full buffer each time keeps the search for the end of a long line linear.
        while self.unread.end < self.buffer.len() && !self.exhausted {
            match self.read.read(&mut self.buffer[self.unread.end..]) {
                Ok(0) => self.exhausted = true,
                Ok(count) => self.unread.end += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(ReadError::io(&self.name, &error).at_line(self.next_number)),
            }
        }
        Ok(())
    }

    /// The line, without its end.
    pub(super) fn text(&self) -> &[u8] {
        &self.buffer[self.line.clone()]
    }

    /// The line's number, from 1.
    pub(super) fn number(&self) -> u64 {
        self.number
    }

    pub(super) fn has_quotes(&self) -> bool {
        self.has_quotes
    }

    pub(super) fn ending(&self) -> Ending {
        self.ending
    }

    /// A fault on line number `line`.
    pub(super) fn malformed(&self, line: u64, message: impl Into<Message>) -> ReadError {
        ReadError::new(ReadErrorKind::Malformed, &self.name, message).at_line(line)
    }
}

/// The length of the first line, in which a quoted cell may hold line ends. `None` asks for more.
fn quoted_line(text: &[u8], is_all: bool) -> Option<usize> {
    let mut start = 0;
    loop {
        let end = start + memchr2(b'\n', b'\r', &text[start..])?;
        let opens_cell =
            |at: usize| start + at + 1 < end && (start + at == 0 || b",;\t".contains(&text[start + at - 1]));
        let Some(opening) = unclosed_quote(&text[start..end]).filter(|&at| opens_cell(at)) else { return Some(end) };
        if text.len() <= end + LONGEST_QUOTE && !is_all {
            return None;
        }
        let quoted = &text[start + opening..text.len().min(end + LONGEST_QUOTE)];
        let closing = closing_quote(quoted).map(|at| start + opening + at + 1);
        match closing.filter(|&after| text.get(after).is_some_and(|byte| b",;\t\r\n".contains(byte))) {
            Some(after) => start = after,
            None => return Some(end),
        }
    }
}

fn unclosed_quote(text: &[u8]) -> Option<usize> {
    let mut start = 0;
    loop {
        start += memchr(b'"', &text[start..])?;
        let Some(length) = closing_quote(&text[start..]) else { return Some(start) };
        start += length + 1;
    }
}

/// Where the quote that begins `text` is closed. A doubled quote stands for one.
pub(super) fn closing_quote(text: &[u8]) -> Option<usize> {
    let inner = text.strip_prefix(b"\"")?;
    let mut quotes = (0..inner.len()).filter(|&at| inner[at] == b'"');
    loop {
        let at = quotes.next()?;
        if inner.get(at + 1) != Some(&b'"') {
            return Some(at + 1);
        }
        quotes.next();
    }
}

/// In UTF-16, every other byte of a table is zero.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let units = head[..head.len().min(512)].as_chunks::<2>().0;
    let is_high =
        |high: usize| 2 * units.iter().filter(|unit| unit[high] == 0 && unit[1 - high] != 0).count() > units.len();
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find_map(|(high, encoding)| is_high(high).then_some(encoding))
}

/// Text as UTF-8 if it is valid as that, and otherwise as Windows-1252.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

/// Text from the file, quoted and shortened for a message.
pub(super) fn excerpt(bytes: &[u8]) -> String {
    const LONGEST: usize = 40;
    let text = decode(bytes);
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
