//! Splits a line into cells, and tells what a cell holds.

use std::ops::Range;

use super::lines::closing_quote;
use super::number::{self, Mark, is_spreadsheet_error};
use super::stamp::Stamp;

/// What stands between cells.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Separator {
    Byte(u8),
    /// Any run of spaces and tabs.
    Blanks,
}

/// What a cell holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Empty,
    /// Real or complex, or a word for "no value".
    Number,
    /// A number with its unit.
    Quantity,
    /// A date, a time of day or both.
    Stamp,
    Text,
}

impl Kind {
    pub(super) fn of(cell: &[u8], mark: Mark) -> Self {
        if cell.is_empty() {
            Self::Empty
        } else if number::real(cell, mark).is_some() || number::complex(cell, mark).is_some() {
            Self::Number
        } else if number::split_quantity(cell).is_some_and(|(digits, ..)| number::real(digits, mark).is_some()) {
            Self::Quantity
        } else if Stamp::parse(cell).is_some() {
            Self::Stamp
        } else {
            Self::Text
        }
    }

    pub(super) fn is_value(self) -> bool {
        !matches!(self, Self::Empty | Self::Text)
    }
}

/// A line and the places of its cells.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub(super) text: &'a [u8],
    pub(super) cells: &'a [Range<usize>],
}

impl<'a> Row<'a> {
    /// The cell in a column, which is empty if the row ends before it.
    pub(super) fn cell(self, column: usize) -> &'a [u8] {
        self.cells.get(column).map_or(&[], |cell| &self.text[cell.clone()])
    }

    pub(super) fn iter(self) -> impl Iterator<Item = &'a [u8]> {
        self.cells.iter().map(|cell| &self.text[cell.clone()])
    }
}

impl Separator {
    /// Finds the cells of `text`, without their padding and quotes.
    pub(super) fn split(self, text: &[u8], has_quotes: bool, cells: &mut Vec<Range<usize>>) {
        cells.clear();
        let mut start = 0;
        loop {
            let skipped = |byte: &&u8| is_padding(**byte) && self != Self::Byte(**byte);
            start += text[start..].iter().take_while(skipped).count();
            if start == text.len() && self == Self::Blanks {
                return;
            }
            let rest = &text[start..];
            let closing = if has_quotes { closing_quote(rest) } else { None };
            let tail = &rest[closing.unwrap_or(0)..];
            let length = match self {
                Self::Byte(separator) => memchr::memchr(separator, tail),
                Self::Blanks => memchr::memchr2(b' ', b'\t', tail),
            };
            let end = text.len() - tail.len() + length.unwrap_or(tail.len());
            let cell = trimmed(text, start..end);
            cells.push(if closing == Some(cell.len().wrapping_sub(1)) {
                trimmed(text, cell.start + 1..cell.end - 1)
            } else {
                cell
            });
            if length.is_none() {
                return;
            }
            start = end + 1;
        }
    }

    pub(super) fn matches(self, byte: u8) -> bool {
        if self == Self::Blanks { byte == b' ' || byte == b'\t' } else { self == Self::Byte(byte) }
    }
}

/// Blanks, and what old programs and memory cards leave at the end of a file.
fn is_padding(byte: u8) -> bool {
    byte <= b' ' && matches!(byte, b' ' | b'\t' | 0 | 0x0c | 0x1a)
}

#[inline]
fn trimmed(text: &[u8], mut cell: Range<usize>) -> Range<usize> {
    while !cell.is_empty() && is_padding(text[cell.end - 1]) {
        cell.end -= 1;
    }
    while !cell.is_empty() && is_padding(text[cell.start]) {
        cell.start += 1;
    }
    cell
}

/// The text of a comment line, after its marker.
#[inline]
pub(super) fn comment(line: &[u8], separator: Separator) -> Option<&[u8]> {
    let line = line.trim_ascii_start();
    let marker = *line.first()?;
    let is_comment = match marker {
        b'#' => {
            let cell = line.split(|&byte| separator.matches(byte)).next().unwrap_or(line);
            // A run of # is a rule or a heading, unless numbers follow it as they would in a row.
            let is_row = || {
                separator != Separator::Blanks
                    && line.iter().any(u8::is_ascii_digit)
                    && !line.iter().any(|byte| byte.is_ascii_alphabetic() && !b"eE".contains(byte))
            };
            !(is_spreadsheet_error(cell) && (!cell.ends_with(b"#") || is_row()))
        }
        b'%' | b'!' | b'`' => true,
        b'/' => line.starts_with(b"//"),
        b';' => !separator.matches(marker),
        _ => false,
    };
    is_comment.then(|| &line[line.iter().take_while(|&&byte| byte == marker).count()..])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(separator: Separator, text: &str) -> Vec<&str> {
        let mut cells = Vec::new();
        separator.split(text.as_bytes(), true, &mut cells);
        cells.into_iter().map(|cell| &text[cell]).collect()
    }

    #[test]
    fn quotes_and_padding_are_no_part_of_a_cell() {
        assert_eq!(split(Separator::Byte(b','), r#" 1 , " a,b ",,"c""d","#), ["1", "a,b", "", r#"c""d"#, ""]);
        assert_eq!(split(Separator::Byte(b'\t'), "\t1\t\t2 "), ["", "1", "", "2"]);
        assert_eq!(split(Separator::Blanks, "  1 \t\"a b\"  2 "), ["1", "a b", "2"]);
    }

    #[test]
    fn a_stray_quote_is_text() {
        assert_eq!(split(Separator::Byte(b','), r#"5" disk,"a,1"#), [r#"5" disk"#, "\"a", "1"]);
    }
}
