//! The first lines of a table, held in memory: enough of them to see its structure.

use std::collections::HashSet;
use std::ops::Range;

use super::cells::{Kind, Row, comment};
use super::dialect::{self, Dialect, Settled};
use super::lines::{Ending, LONGEST_LINE, Lines, decode};
use super::markers::respell;
use super::words::key;
use crate::io::error::Result;

/// Lines that are taken from a wide table, up to two of the longest: titles, units and some steps of time.
const FEWEST_LINES: usize = 6;
/// This many rows of numbers, one below the other, are data and no settings.
const FEWEST_ROWS: usize = 3;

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

    /// Whether the line holds values and no words.
    pub(super) fn is_numeric(&self) -> bool {
        self.kinds.contains(&Kind::Number) && !self.kinds.contains(&Kind::Text)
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
    /// Whether the file, or its first segment, has no more lines.
    pub(super) is_whole: bool,
    /// Whether the last line is only the start of a very long one.
    pub(super) is_cut: bool,
}

impl Sample {
    /// Takes up to `count` lines, and about `budget` bytes at most.
    pub(super) fn take(
        mut source: Lines,
        (count, budget): (usize, usize),
        settled: Settled,
        markers: &[String],
    ) -> Result<Self> {
        let (mut lines, mut bytes) = (Vec::new(), 0);
        let (mut is_whole, mut is_cut) = (false, false);
        while !is_cut
            && lines.len() < count
            && bytes < if lines.len() < FEWEST_LINES { 2 * LONGEST_LINE } else { budget }
        {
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
            classify(line, dialect, markers);
        }
        lines.retain(|line| line.is_comment || !line.kinds.is_empty());
        if let Some(end) = second_header(&lines) {
            lines.truncate(end);
            (is_whole, is_cut) = (true, false);
        }
        Ok(Self { lines, dialect, commas_in_doubt, is_whole, is_cut })
    }
}

/// The letters of a line's first cell, by which a line of the header is known again.
pub(super) fn opening(text: &[u8]) -> String {
    let text = decode(&text[..text.len().min(80)]);
    key(text.trim_start_matches([',', ';', '\t']).split([',', ';', '\t', ':', '=']).next().unwrap_or(""))
}

/// How those lines begin that are no comments.
pub(super) fn openings(lines: &[Line]) -> HashSet<String> {
    lines
        .iter()
        .filter(|line| !line.is_comment)
        .map(|line| opening(&line.text))
        .filter(|opening| !opening.is_empty())
        .collect()
}

/// Where several rows of nothing but values first follow each other.
pub(super) fn first_run(lines: &[Line]) -> Option<usize> {
    lines.windows(FEWEST_ROWS).position(|rows| rows.iter().all(Line::is_numeric))
}

/// The first line below some rows of numbers that begins as a line above them does. The sample
/// ends there, as the next segment may be of another shape.
fn second_header(lines: &[Line]) -> Option<usize> {
    let first = first_run(lines)?;
    let known = openings(&lines[..first]);
    let repeats = |line: &Line| {
        line.kind(0) == Kind::Text && !line.kinds.contains(&Kind::Number) && known.contains(&opening(&line.text))
    };
    Some(first + lines[first..].iter().position(repeats)?)
}

fn classify(line: &mut Line, Dialect { separator, mark }: Dialect, markers: &[String]) {
    if let Some(text) = comment(&line.text, separator) {
        // The word behind a code fence names a language, not a column.
        let is_fence = line.text.starts_with(b"`");
        (line.text, line.is_comment) = (if is_fence { Vec::new() } else { text.to_vec() }, true);
    }
    separator.split(&line.text, line.text.contains(&b'"'), &mut line.cells);
    if !line.is_comment {
        if let Some(text) = respell(&line.text, &mut line.cells, separator, markers) {
            line.text = text;
        }
        line.kinds = line.row().iter().map(|cell| Kind::of(cell, mark)).collect();
        while line.kinds.pop_if(|kind| *kind == Kind::Empty).is_some() {}
    }
}
