//! The rows of an ASCII data file.

use crate::io::channel::Samples;
use crate::io::error::{ReadError, ReadErrorKind, Result, Warnings};
use crate::io::source::Source;
use crate::io::stream::Stream;

/// Bytes that a cell may take. The standard allows 13.
const MAX_CELL: usize = 64;
/// Cells that are read at a time.
const BLOCK: usize = 1 << 14;

/// Yields the sample number, the timestamp and the analog values of each row. Empty cells are NaN.
pub(super) struct Rows {
    name: String,
    stream: Stream,
    /// Cells in a row, with those of the status channels.
    cells: usize,
    line: Vec<u8>,
    has_line_end: bool,
    /// The number of that line in the file.
    number: u64,
}

impl Rows {
    pub(super) fn new(name: &str, stream: Stream, cells: usize, lines_before: u64) -> Self {
        Self { name: name.to_owned(), stream, cells, line: Vec::new(), has_line_end: false, number: lines_before }
    }

    fn fault(&self, message: String) -> ReadError {
        ReadError::new(ReadErrorKind::Malformed, &self.name, message).at_line(self.number)
    }

    /// Reads the next line that is not blank, and says whether there was one.
    fn advance(&mut self) -> Result<bool> {
        let limit = (self.cells + 4) * MAX_CELL;
        loop {
            self.number += 1;
            let read = self.stream.line(limit, &mut self.line);
            self.has_line_end = read.map_err(|error| ReadError::io(&self.name, &error))?;
            match self.line.len() {
                0 if !self.has_line_end => return Ok(false),
                _ if trim(&self.line).is_empty() => {}
                size if size == limit => return Err(self.fault("this line is too long; is the data binary?".into())),
                _ => return Ok(true),
            }
        }
    }
}

/// Without blanks, and without the end-of-file marks of DOS.
fn trim(mut bytes: &[u8]) -> &[u8] {
    while let [rest @ .., 0 | 0x1a] = bytes.trim_ascii_end() {
        bytes = rest;
    }
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes).trim_ascii()
}

impl Source for Rows {
    fn read(&mut self, count: usize, buffers: &mut [Samples], warnings: &mut Warnings) -> Result<usize> {
        let count = count.min(BLOCK.div_ceil(self.cells));
        for done in 0..count {
            if !self.advance()? {
                return Ok(done);
            }
            let line = trim(&self.line);
            let found = memchr::memchr_iter(b',', line).count() + 1;
            if found < self.cells && !self.has_line_end {
                warnings.push_at(self.number, "the last row is cut off and is left out");
                return Ok(done);
            }
            // A comma may end the row, and rows that lack all status cells still have their values.
            if found != self.cells && found != buffers.len() && !(found == self.cells + 1 && line.ends_with(b",")) {
                return Err(
                    self.fault(format!("this row has {found} cells, and the configuration asks for {}", self.cells))
                );
            }
            for (cell, buffer) in line.split(|&byte| byte == b',').map(<[u8]>::trim_ascii).zip(&mut *buffers) {
                let value = if cell.is_empty() { Ok(f64::NAN) } else { fast_float2::parse(cell) };
                let text = || String::from_utf8_lossy(&cell[..cell.len().min(MAX_CELL)]);
                buffer.push(value.map_err(|_| self.fault(format!("{:?} is not a number", text())))?);
            }
        }
        Ok(count)
    }
}
