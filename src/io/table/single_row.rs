//! A signal written as one row, of any length.

use std::ops::Range;

use super::cells::{Kind, Separator, comment};
use super::columns::{BATCH, push};
use super::dialect::{Dialect, MarkCheck, Settled, not_a_number};
use super::header::text;
use super::layout::{Role, too_wide};
use super::lines::{Ending, LONGEST_LINE, Lines, decode};
use super::markers::{MISSING, is_marked};
use super::sample::Sample;
use super::scan::{Tally, value};
use super::settings::stated_in;
use super::words::Title;
use crate::io::channel::{Channel, Samples};
use crate::io::error::{Result, Warnings};
use crate::io::input::Input;
use crate::io::options::ReadOptions;
use crate::io::source::{Opened, Source};
use crate::types::message::{Opt, message};

/// Opens the line with index `index` in the sample as one channel.
pub(super) fn open(
    input: &Input,
    options: &ReadOptions,
    settled: Settled,
    sample: &Sample,
    index: usize,
    warnings: &mut Warnings,
) -> Result<Opened> {
    let (line, dialect) = (&sample.lines[index], sample.dialect);
    let first = line.row().cell(0);
    let is_named =
        line.kind(0) == Kind::Text && !first.starts_with(b"[") && !first.first().is_some_and(u8::is_ascii_digit);
    let title = if is_named { Title::new(text(first).trim_end_matches([':', '=']), "") } else { Title::default() };
    let start = || -> Result<Cells> {
        let mut cells = Cells::new(Lines::open(input, options, line.number)?, dialect, options.missing_texts.clone());
        if is_named {
            cells.next()?;
        }
        Ok(cells)
    };

    let (mut cells, mut tally, mut check) = (start()?, Tally::default(), MarkCheck::new(dialect, settled));
    let (mut count, mut length) = (0, 0);
    while let Some(cell) = cells.next()? {
        count += 1;
        if !cell.is_empty() {
            let found = value(cell, Role::Numbers, dialect.mark);
            tally.add(
                &found.ok_or_else(|| input.malformed(not_a_number(cell, dialect.mark)).at_line(line.number))?,
                cell,
                line.number,
            );
            check.note(cell, line.number);
            length = count;
        }
    }
    let has_rows_above = sample.lines[..index]
        .iter()
        .any(|line| line.kinds.iter().all(|&kind| kind == Kind::Number) && line.kinds.len() > 2);
    if has_rows_above || cells.is_followed()? {
        return Err(too_wide(input, line.number));
    }
    if length == 0 {
        return Err(input.malformed("found no numbers in this row").at_line(line.number));
    }
    check.warn(warnings);
    tally.warn(warnings);

    let channel = Channel::numbered(1).with_name(&title.name).with_unit(&title.unit).with_complex(tally.is_complex);
    let mut opened = Opened::new(SingleRow { cells: start()?, remaining: length }, vec![channel]);
    opened.length = Some(length);
    let stated =
        sample.lines[..index].iter().flat_map(|line| stated_in(&decode(&line.text), dialect.mark, line.number)).next();
    (opened.rate, opened.seconds) = (stated.map(|stated| stated.rate), stated.is_some_and(|stated| stated.seconds));
    Ok(opened)
}

/// The cells of a line that may come in pieces.
struct Cells {
    lines: Lines,
    dialect: Dialect,
    markers: Vec<String>,
    /// The current piece, behind what was left of the one before.
    text: Vec<u8>,
    /// How much of `text` is whole cells.
    whole: usize,
    cells: Vec<Range<usize>>,
    next: usize,
    is_last: bool,
}

impl Cells {
    fn new(lines: Lines, dialect: Dialect, markers: Vec<String>) -> Self {
        Self { lines, dialect, markers, text: Vec::new(), whole: 0, cells: Vec::new(), next: 0, is_last: false }
    }

    fn next(&mut self) -> Result<Option<&[u8]>> {
        while self.next == self.cells.len() {
            if self.is_last {
                return Ok(None);
            }
            self.load()?;
        }
        self.next += 1;
        // A list printed by a program stands in brackets.
        let cell = &self.text[self.cells[self.next - 1].clone()];
        let cell = cell.strip_prefix(b"[").unwrap_or(cell);
        let cell = cell.strip_suffix(b"]").unwrap_or(cell).trim_ascii();
        Ok(Some(if is_marked(cell, &self.markers) { MISSING } else { cell }))
    }

    fn load(&mut self) -> Result<()> {
        self.text.drain(..self.whole);
        if self.text.len() >= LONGEST_LINE {
            return Err(self
                .lines
                .malformed(self.lines.number(), message!("this line has no separators; see ", Opt("separator"))));
        }
        let has_piece = self.lines.advance()?;
        self.text.extend_from_slice(if has_piece { self.lines.text() } else { &[] });
        self.is_last = !has_piece || self.lines.ending() != Ending::More;
        let separator = self.dialect.separator;
        let end = if self.is_last { Some(self.text.len()) } else { last_separator(&self.text, separator) };
        (self.whole, self.next) = (end.map_or(0, |end| end + 1), 0);
        self.cells.clear();
        if let Some(end) = end {
            separator.split(&self.text[..end], true, &mut self.cells);
        }
        Ok(())
    }

    /// Whether more numbers follow the line.
    fn is_followed(&mut self) -> Result<bool> {
        while self.lines.advance()? {
            let text = self.lines.text();
            if text.iter().any(u8::is_ascii_digit) && comment(text, self.dialect.separator).is_none() {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// The last separator that is not in quotes.
fn last_separator(text: &[u8], separator: Separator) -> Option<usize> {
    let mut is_quoted = memchr::memchr_iter(b'"', text).count() % 2 == 1;
    text.iter().rposition(|&byte| {
        is_quoted ^= byte == b'"';
        !is_quoted && separator.matches(byte)
    })
}

struct SingleRow {
    cells: Cells,
    remaining: u64,
}

impl Source for SingleRow {
    fn read(&mut self, count: usize, buffers: &mut [Samples], _: &mut Warnings) -> Result<usize> {
        let count = self.remaining.min(count.min(BATCH) as u64);
        let mark = self.cells.dialect.mark;
        for _ in 0..count {
            if !self.cells.next()?.is_some_and(|cell| push(cell, Role::Numbers, mark, &mut buffers[0])) {
                return Err(self
                    .cells
                    .lines
                    .malformed(self.cells.lines.number(), "the file changed while it was read"));
            }
        }
        self.remaining -= count;
        Ok(count as usize)
    }
}
