//! Walks the rows of data, past blank lines, comments, the headers of segments and a footer.

use std::ops::Range;
use std::sync::Arc;

use super::cells::{Kind, Row, comment};
use super::dialect::not_a_number;
use super::layout::Layout;
use super::lines::{Ending, Lines};
use super::markers::respell;
use super::number::is_spreadsheet_error;
use super::sample::opening;
use crate::io::error::Result;
use crate::io::input::Input;
use crate::io::options::ReadOptions;

/// What lies between one row of data and the next.
pub(super) enum Event {
    Row,
    /// A row that follows a repeat of the header, which began on `line`.
    Segment {
        line: u64,
        is_alike: bool,
    },
    /// The end, after the lines of text that follow the last row.
    End(Option<Interlude>),
}

/// Lines of text among or below the data.
pub(super) struct Interlude {
    pub(super) line: u64,
    pub(super) length: u64,
    /// The first cell that is not a number.
    pub(super) cell: Vec<u8>,
    repeats_header: bool,
    is_alike: bool,
}

enum Verdict {
    Data,
    Blank,
    Timeless,
    /// Text stands in this column.
    Text(usize),
}

pub(super) struct Rows {
    pub(super) lines: Lines,
    layout: Arc<Layout>,
    cells: Vec<Range<usize>>,
    markers: Vec<String>,
    /// The present line, if it has cells that are marked as missing.
    respelled: Option<Vec<u8>>,
    /// Empty lines and comments between rows, and rows whose time is a spreadsheet's error.
    pub(super) skipped: Count,
    pub(super) timeless: Count,
    /// How many rows have such lines before them.
    pub(super) spaced: u64,
}

/// How many lines there are of some kind, and the first of them.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Count {
    pub(super) count: u64,
    pub(super) first: u64,
}

impl Count {
    pub(super) fn add(&mut self, count: u64, line: u64) {
        self.first = if self.count == 0 { line } else { self.first };
        self.count += count;
    }
}

impl Rows {
    pub(super) fn open(input: &Input, options: &ReadOptions, layout: &Arc<Layout>) -> Result<Self> {
        Ok(Self {
            lines: Lines::open(input, options, layout.first_line)?,
            layout: Arc::clone(layout),
            cells: Vec::new(),
            markers: options.missing_texts.clone(),
            respelled: None,
            skipped: Count::default(),
            timeless: Count::default(),
            spaced: 0,
        })
    }

    pub(super) fn row(&self) -> Row<'_> {
        Row { text: self.respelled.as_deref().unwrap_or(self.lines.text()), cells: &self.cells }
    }

    /// Moves to a row that an earlier pass has seen.
    pub(super) fn next_checked(&mut self) -> Result<()> {
        match self.advance()? {
            Event::End(_) => Err(self.lines.malformed(self.lines.number(), "the file changed while it was read")),
            _ => Ok(()),
        }
    }

    /// Moves to the next row of data.
    pub(super) fn advance(&mut self) -> Result<Event> {
        let separator = self.layout.dialect.separator;
        let (mut interlude, mut skipped) = (None::<Interlude>, Count::default());
        while self.lines.advance()? {
            let (text, line) = (self.lines.text(), self.lines.number());
            if self.lines.ending() == Ending::More {
                return Err(self.lines.malformed(line, "this line is megabytes long, unlike the rows above it"));
            }
            // In a lone column, a line of # is a cell that was too narrow for its number.
            if comment(text, separator).is_some()
                && !(self.layout.body.width == 1 && is_spreadsheet_error(text.trim_ascii()))
            {
                skipped.add(1, line);
                continue;
            }
            separator.split(text, self.lines.has_quotes(), &mut self.cells);
            if !self.markers.is_empty() {
                self.respelled = respell(text, &mut self.cells, separator, &self.markers);
            }
            match (self.verdict(), &interlude) {
                (Verdict::Blank, _) => skipped.add(1, line),
                (Verdict::Timeless, _) => self.timeless.add(1, line),
                (Verdict::Data, None) => {
                    self.skipped.add(skipped.count, skipped.first);
                    self.spaced += u64::from(skipped.count > 0);
                    return Ok(Event::Row);
                }
                (Verdict::Data, Some(Interlude { line, repeats_header: true, is_alike, .. })) => {
                    return Ok(Event::Segment { line: *line, is_alike: *is_alike });
                }
                (Verdict::Data, Some(Interlude { line, cell, .. })) => {
                    return Err(self.lines.malformed(*line, not_a_number(cell, self.layout.dialect.mark)));
                }
                (Verdict::Text(column), _) => {
                    let cell = self.row().cell(column).to_vec();
                    let first = Interlude { line, length: 0, cell, repeats_header: false, is_alike: true };
                    let interlude = interlude.get_or_insert(first);
                    interlude.length += 1;
                    if self.layout.openings.contains(&opening(text)) {
                        interlude.repeats_header = true;
                        interlude.is_alike &= !self.layout.is_contradicted_by(text, line);
                    }
                }
            }
        }
        Ok(Event::End(interlude))
    }

    #[inline]
    fn verdict(&self) -> Verdict {
        let (row, body) = (self.row(), &self.layout.body);
        let is_labelled = body.has_label_column() && !row.cell(0).is_empty();
        match row.cell(body.lead()) {
            [b'0'..=b'9', ..] | [b'-' | b'+', b'0'..=b'9', ..] if !is_labelled => Verdict::Data,
            _ => self.careful_verdict(is_labelled),
        }
    }

    fn careful_verdict(&self, is_labelled: bool) -> Verdict {
        let (row, Layout { body, dialect, .. }) = (self.row(), &*self.layout);
        let kind = |column: usize| Kind::of(row.cell(column), dialect.mark);
        if is_labelled && self.layout.openings.contains(&opening(row.text)) {
            return Verdict::Text(0);
        }
        if is_spreadsheet_error(row.cell(body.lead())) && self.layout.leads_with_time() {
            return Verdict::Timeless;
        }
        // Text in a spare column tells nothing.
        let tells = |&&column: &&usize| {
            if self.layout.is_spare[column] { kind(column).is_value() } else { !row.cell(column).is_empty() }
        };
        if let Some(&column) = body.core.iter().find(tells) {
            // A number in the other spelling is for the caller to judge.
            let is_text = kind(column) == Kind::Text && Kind::of(row.cell(column), dialect.mark.other()) == Kind::Text;
            return if is_text { Verdict::Text(column) } else { Verdict::Data };
        }
        let is_full = row.cells.len() >= body.width;
        let is_usual_text = |column: usize| is_full && body.kind(column) == Kind::Text && !row.cell(column).is_empty();
        if kind(0) == Kind::Text && !is_full {
            Verdict::Text(0)
        } else if (0..row.cells.len())
            .any(|column| is_usual_text(column) || self.layout.is_open(column) && kind(column).is_value())
        {
            Verdict::Data
        } else if body.width == 1 && row.text.trim_ascii() == b"\"\"" {
            // How a missing sample in a single column is kept apart from an empty line.
            Verdict::Data
        } else {
            Verdict::Blank
        }
    }
}
