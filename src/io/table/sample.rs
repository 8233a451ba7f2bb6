//! The first lines of a table, held in memory: enough of them to see its structure.

use std::ops::Range;

use super::cells::{Kind, Row, Separator, comment};
use super::dialect::{self, Dialect, Settled};
use super::lines::{Ending, Lines};
use crate::io::source::Result;

/// The bytes allowed for each line asked for, so that a wide table gives fewer lines.
const BYTES_PER_LINE: usize = 512;
/// Lines that are taken however long they are: titles, units and some steps of time.
const FEWEST_LINES: usize = 6;

/// A line that is not blank.
pub(super) struct Line {
    pub(super) number: u64,
    pub(super) text: Vec<u8>,
    pub(super) is_comment: bool,
    cells: Vec<Range<usize>>,
    /// What the cells hold, up to the last that is not empty. Nothing for a comment.
    pub(super) kinds: Vec<Kind>,
}

impl Line {
    pub(super) fn row(&self) -> Row<'_> {
        Row { text: &self.text, cells: &self.cells }
    }

    pub(super) fn width(&self) -> usize {
        self.cells.len()
    }

    pub(super) fn kind(&self, column: usize) -> Kind {
        self.kinds.get(column).copied().unwrap_or(Kind::Empty)
    }
}

pub(super) struct Sample {
    pub(super) lines: Vec<Line>,
    pub(super) dialect: Dialect,
    /// Whether the commas could be separators as well as decimal marks.
    pub(super) commas_in_doubt: bool,
    /// Whether the file has no more lines.
    pub(super) is_whole: bool,
    /// Whether the last line is only the start of a very long one.
    pub(super) is_cut: bool,
}

impl Sample {
    /// Takes about `count` lines.
    pub(super) fn take(mut source: Lines, count: usize, settled: Settled) -> Result<Self> {
        let (mut lines, mut bytes) = (Vec::new(), 0);
        let (mut is_whole, mut is_cut) = (false, false);
        while !is_cut && lines.len() < count && (bytes < count * BYTES_PER_LINE || lines.len() < FEWEST_LINES) {
            is_whole = !source.advance()?;
            if is_whole {
                break;
            }
            is_cut = source.ending() == Ending::More;
            if !source.text().trim_ascii().is_empty() {
                let (number, text) = (source.number(), source.text().to_vec());
                bytes += text.len();
                lines.push(Line { number, text, is_comment: false, cells: Vec::new(), kinds: Vec::new() });
            }
        }
        let texts: Vec<&[u8]> = lines.iter().map(|line| line.text.as_slice()).collect();
        let (dialect, commas_in_doubt) = dialect::detect(&texts, settled);
        for line in &mut lines {
            classify(line, dialect);
        }
        lines.retain(|line| line.is_comment || !line.kinds.is_empty());
        Ok(Self { lines, dialect, commas_in_doubt, is_whole, is_cut })
    }
}

fn classify(line: &mut Line, Dialect { separator, mark }: Dialect) {
    if let Some(text) = comment(&line.text, separator) {
        (line.text, line.is_comment) = (text.to_vec(), true);
    }
    Separator::split(separator, &line.text, line.text.contains(&b'"'), &mut line.cells);
    if !line.is_comment {
        line.kinds = line.row().iter().map(|cell| Kind::of(cell, mark)).collect();
        while line.kinds.pop_if(|kind| *kind == Kind::Empty).is_some() {}
    }
}
