//! Walks the rows of data, past blank lines, comments, the headers of segments and a footer.

use std::ops::Range;
use std::sync::Arc;

use super::cells::{Kind, Row, comment};
use super::dialect::not_a_number;
use super::layout::Layout;
use super::lines::{Ending, Lines};
use super::sample::opening;
use crate::io::ReadOptions;
use crate::io::input::Input;
use crate::io::source::Result;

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
    /// Text stands in this column.
    Text(usize),
}

pub(super) struct Rows {
    pub(super) lines: Lines,
    layout: Arc<Layout>,
    cells: Vec<Range<usize>>,
}

impl Rows {
    pub(super) fn open(input: &Input, options: &ReadOptions, layout: &Arc<Layout>) -> Result<Self> {
        Ok(Self {
            lines: Lines::open(input, options, layout.first_line)?,
            layout: Arc::clone(layout),
            cells: Vec::new(),
        })
    }

    pub(super) fn row(&self) -> Row<'_> {
        Row { text: self.lines.text(), cells: &self.cells }
    }

    /// Moves to the next row of data.
    pub(super) fn advance(&mut self) -> Result<Event> {
        let separator = self.layout.dialect.separator;
        let mut interlude: Option<Interlude> = None;
        while self.lines.advance()? {
            let (text, line) = (self.lines.text(), self.lines.number());
            if self.lines.ending() == Ending::More {
                return Err(self.lines.malformed(line, "this line is megabytes long, unlike the rows above it"));
            }
            if comment(text, separator).is_some() {
                continue;
            }
            separator.split(text, self.lines.has_quotes(), &mut self.cells);
            match (self.verdict(), &interlude) {
                (Verdict::Blank, _) => {}
                (Verdict::Data, None) => return Ok(Event::Row),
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
        if let Some(&column) = body.core.iter().find(|&&column| !row.cell(column).is_empty()) {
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
