//! The first pass: checks every row, and counts what each column holds.

use std::sync::Arc;

use num_complex::Complex64;

use super::axis::{Candidate, follow};
use super::cells::{Kind, Row, Separator};
use super::dialect::{MarkCheck, Settled, not_a_number};
use super::layout::{Layout, Role};
use super::lines::{Ending, decode, excerpt};
use super::number::{self, Mark};
use super::rows::{Count, Event, Interlude, Rows};
use super::settings::sample_counts;
use crate::io::error::{ReadErrorKind, Result, Warnings};
use crate::io::input::Input;
use crate::io::options::ReadOptions;
use crate::io::timing::unit::times_ten_to;
use crate::types::message::{Message, Opt, message};

/// A column is one of text if it has more than this many words for each number.
const WORDS_PER_NUMBER: u64 = 4;
/// Any table may end in this many lines of text; a longer one in as many as it has rows.
const SHORT_FOOTER: u64 = 2;

/// The number in a cell that is not empty.
pub(super) enum Value {
    Real(f64),
    Complex(Complex64),
}

#[inline]
pub(super) fn value(cell: &[u8], role: Role, mark: Mark) -> Option<Value> {
    if let Role::Quantities(unit, base) = role {
        let parts = number::split_quantity(cell).filter(|&(.., found)| found == unit);
        let with_unit =
            parts.and_then(|(digits, power, _)| Some(times_ten_to(number::real(digits, mark)?, power - base)));
        return with_unit.or_else(|| number::real(cell, mark).filter(|value| !value.is_normal())).map(Value::Real);
    }
    number::real(cell, mark).map(Value::Real).or_else(|| number::complex(cell, mark).map(Value::Complex))
}

/// What one column holds.
#[derive(Debug, Clone, Default)]
pub(super) struct Tally {
    pub(super) numbers: u64,
    pub(super) is_complex: bool,
    words: u64,
    first_word: Option<(u64, Vec<u8>)>,
    first_infinity: Option<u64>,
    /// A spreadsheet's error cells, and the first of them.
    errors: Count,
    first_error: Vec<u8>,
}

impl Tally {
    #[inline]
    pub(super) fn add(&mut self, value: &Value, cell: &[u8], line: u64) {
        self.numbers += 1;
        if matches!(value, Value::Real(value) if value.is_nan()) && number::is_spreadsheet_error(cell) {
            if self.errors.count == 0 {
                self.first_error = cell.to_vec();
            }
            self.errors.add(1, line);
        }
        let is_infinite = match value {
            Value::Real(value) => value.is_infinite(),
            Value::Complex(value) => {
                self.is_complex = true;
                value.is_infinite()
            }
        };
        if is_infinite {
            self.first_infinity.get_or_insert(line);
        }
    }

    /// Warns of the cells that are read as missing samples, though they do not say so.
    pub(super) fn warn(&self, warnings: &mut Warnings) {
        if let Count { count: count @ 1.., first } = self.errors {
            let cell = excerpt(&self.first_error);
            warnings.push_at(
                first,
                format!("a spreadsheet's error such as {cell} is read as a missing sample; {count} in all"),
            );
        }
        if let Some(line) = self.first_infinity {
            warnings.push_at(line, "an infinite value, such as one out of range, is read as a missing sample");
        }
    }
}

pub(super) struct Scan {
    pub(super) rows: u64,
    pub(super) segments: u64,
    tallies: Vec<Tally>,
    mark_check: MarkCheck,
    second_segment: u64,
    skipped: Count,
    timeless: Count,
    footer: Option<Interlude>,
    cut_row: Option<u64>,
}

impl Scan {
    /// Reads all rows. `None` means that the other decimal mark is the right one.
    pub(super) fn run(
        input: &Input,
        options: &ReadOptions,
        layout: &Arc<Layout>,
        settled: Settled,
        candidates: &mut [Candidate],
    ) -> Result<Option<Self>> {
        let mut scan = Self {
            rows: 0,
            segments: 1,
            tallies: vec![Tally::default(); layout.roles.len()],
            mark_check: MarkCheck::new(layout.dialect, settled),
            second_segment: 0,
            skipped: Count::default(),
            timeless: Count::default(),
            footer: None,
            cut_row: None,
        };
        let mut rows = Rows::open(input, options, layout)?;
        loop {
            match rows.advance()? {
                Event::Row => {}
                Event::Segment { .. } if options.segment.is_some() => break,
                Event::Segment { line, is_alike: false } => {
                    let message = message!(
                        "a segment with other names or another rate begins here; choose one with ",
                        Opt("segment")
                    );
                    return Err(input.error(ReadErrorKind::Ambiguous, message).at_line(line));
                }
                Event::Segment { line, .. } => {
                    scan.segments += 1;
                    scan.second_segment = if scan.segments == 2 { line } else { scan.second_segment };
                }
                Event::End(footer) => {
                    scan.footer = footer;
                    break;
                }
            }
            let (row, line) = (rows.row(), rows.lines.number());
            let is_last = rows.lines.ending() == Ending::EndOfFile;
            // The last line of one series that is wrapped over the lines may be short.
            let ends_series = || {
                layout.counting(scan.numbers() + row.iter().filter(|cell| !cell.is_empty()).count() as u64).is_some()
            };
            if row.cells.len() != layout.body.width && !(row.cells.len() < layout.body.width && ends_series()) {
                if is_last && scan.rows > 0 && layout.body.core.last().is_some_and(|&last| row.cells.len() <= last) {
                    scan.cut_row = Some(line);
                    break;
                }
                check_width(row, layout).map_err(|message| input.malformed(message).at_line(line))?;
            }
            match scan.tally(row, line, layout) {
                Err(cell) if scan.mark_check.is_refuted_by(cell) => return Ok(None),
                Err(cell) => return Err(input.malformed(stray_text(cell, layout.dialect.mark)).at_line(line)),
                Ok(()) => scan.rows += 1,
            }
            follow(candidates, row, line);
        }
        // Some line ends count twice, which leaves as many empty lines after every row.
        let is_spacing =
            rows.spaced > 1 && rows.spaced + 1 == scan.rows && rows.skipped.count.is_multiple_of(rows.spaced);
        (scan.skipped, scan.timeless) = (if is_spacing { Count::default() } else { rows.skipped }, rows.timeless);
        match &scan.footer {
            Some(Interlude { line, length, cell, .. }) if *length > scan.rows.max(SHORT_FOOTER) || scan.rows < 2 => {
                Err(input.malformed(not_a_number(cell, layout.dialect.mark)).at_line(*line))
            }
            _ => Ok(Some(scan)),
        }
    }

    /// Counts a row's cells, or gives the one that should have been a number.
    #[inline]
    fn tally<'a>(&mut self, row: Row<'a>, line: u64, layout: &Layout) -> std::result::Result<(), &'a [u8]> {
        for (column, ((cell, &role), tally)) in row.iter().zip(&layout.roles).zip(&mut self.tallies).enumerate() {
            if cell.is_empty() || role == Role::Aside {
                continue;
            }
            match value(cell, role, layout.dialect.mark) {
                Some(value) => {
                    tally.add(&value, cell, line);
                    self.mark_check.note(cell, line);
                }
                None if role == Role::Open || layout.is_spare[column] && !self.mark_check.is_refuted_by(cell) => {
                    tally.words += 1;
                    tally.first_word.get_or_insert_with(|| (line, cell.to_vec()));
                }
                None => return Err(cell),
            }
        }
        Ok(())
    }

    fn numbers(&self) -> u64 {
        self.tallies.iter().map(|tally| tally.numbers).sum()
    }

    /// Warns of what only times could have settled. Gives the length if the table is one series wrapped over its lines.
    pub(super) fn without_times(
        &self,
        layout: &Layout,
        signals: &[(usize, bool)],
        warnings: &mut Warnings,
    ) -> Option<u64> {
        if let Count { count: count @ 1.., first } = self.skipped {
            let message = format!(
                "empty lines and comments between the rows are skipped, {count} in all; write a lost sample as NaN"
            );
            warnings.push_at(first, message);
        }
        let (count, width) = (self.numbers(), signals.len() as u64);
        let is_full = width > 1 && count.div_ceil(width) == self.rows && layout.counting(self.rows).is_none();
        let line = layout.counting(count).filter(|_| is_full)?;
        let has_names = layout.header.title_line.is_some()
            && layout.names.as_ref().is_some_and(|names| sample_counts(&decode(names)).is_empty());
        let reading = if has_names {
            "each column has a title, so each is read as a channel"
        } else {
            "they are read as one series, line after line"
        };
        warnings.push_at(
            line,
            format!("the header counts {count} samples, as many as all {width} columns hold; {reading}"),
        );
        (!has_names).then_some(count)
    }

    /// The columns of numbers that are not among `times`, and whether each is complex.
    pub(super) fn signals(
        &self,
        input: &Input,
        layout: &Layout,
        times: &[usize],
        warnings: &mut Warnings,
    ) -> Result<Vec<(usize, bool)>> {
        let mut signals = Vec::new();
        for (column, tally) in self.tallies.iter().enumerate().filter(|(column, _)| !times.contains(column)) {
            let is_text = tally.words > WORDS_PER_NUMBER * tally.numbers;
            match &tally.first_word {
                _ if layout.is_spare[column] => {
                    signals.extend((tally.numbers > 0 && !is_text).then_some((column, tally.is_complex)));
                }
                None if tally.numbers > 0 => {
                    tally.warn(warnings);
                    signals.push((column, tally.is_complex));
                }
                Some((line, cell)) if !is_text => {
                    return Err(input.malformed(stray_text(cell, layout.dialect.mark)).at_line(*line));
                }
                Some((line, cell)) if tally.numbers > 0 || looks_numeric(cell) => {
                    let (why, name) = (not_a_number(cell, layout.dialect.mark), &layout.header.titles[column].name);
                    let name = if name.is_empty() { String::new() } else { format!(", {name:?},") };
                    let number = column + 1;
                    warnings.push_at(*line, message!(why, "; column {number}{name} is read as text and left out"));
                }
                _ => {}
            }
        }
        if signals.is_empty() {
            let word = self.tallies.iter().filter_map(|tally| tally.first_word.as_ref()).next_back();
            let (line, message) = match word {
                Some((line, cell)) => {
                    (*line, message!("no column holds a signal: ", not_a_number(cell, layout.dialect.mark)))
                }
                None => (
                    layout.first_line,
                    message!("the table holds only times; if they are a signal, give ", Opt("time-column"), " no"),
                ),
            };
            return Err(input.malformed(message).at_line(line));
        }
        Ok(signals)
    }

    /// Warns of the rows that were left out or joined, and of a guessed decimal mark.
    pub(super) fn warn(&self, warnings: &mut Warnings) {
        self.mark_check.warn(warnings);
        if self.segments > 1 {
            let message = message!(
                format!("the header repeats; the {} segments are read as one, unless ", self.segments),
                Opt("segment"),
                " picks one"
            );
            warnings.push_at(self.second_segment, message);
        }
        if let Some(Interlude { line, cell, .. }) = &self.footer {
            warnings.push_at(*line, format!("the numbers end at {}; the text from here on is left out", excerpt(cell)));
        }
        if let Count { count: count @ 1.., first } = self.timeless {
            warnings.push_at(first, format!("a row whose time is a spreadsheet's error is left out; {count} in all"));
        }
        if let Some(line) = self.cut_row {
            warnings.push_at(line, "the last row is cut off, and is left out");
        }
    }
}

/// The message for text in a column of numbers.
fn stray_text(cell: &[u8], mark: Mark) -> Message {
    let is_word = number::real(cell, mark.other()).is_none();
    let why = not_a_number(cell, mark);
    if is_word { message!(why, "; if it marks a missing sample, give it to ", Opt("missing")) } else { why }
}

/// Whether a cell is a number but for a sign or a unit, as `€5`, `<0.1` and `USD 5.48` are, and no name such as `CH1`.
fn looks_numeric(cell: &[u8]) -> bool {
    let has_fraction = cell.windows(3).any(|part| matches!(part, [b'0'..=b'9', b'.' | b',', b'0'..=b'9']));
    let is_brief = cell.iter().filter(|byte| byte.is_ascii_alphabetic()).count() <= 3;
    decode(cell).chars().find(|symbol| symbol.is_alphanumeric()).is_some_and(|first| first.is_ascii_digit())
        || has_fraction && is_brief
}

/// Checks that a row of unusual length leaves no doubt which column each number is in.
#[cold]
fn check_width(row: Row<'_>, layout: &Layout) -> std::result::Result<(), String> {
    let (found, Layout { body, dialect, roles, header, .. }) = (row.cells.len(), layout);
    let is_number = |column: usize| Kind::of(row.cell(column), dialect.mark) == Kind::Number;
    let first_word = (body.kinds.len()..found).find(|&column| Kind::of(row.cell(column), dialect.mark) == Kind::Text);
    let is_stray = |column: usize| match roles.get(column) {
        Some(role) => *role == Role::Open && header.titles[column].name.is_empty(),
        // A note may hold separators, and settings may stand to the right of the data.
        None => first_word.is_none_or(|word| word > column),
    };
    let has_extra = found > body.width && (body.kinds.len()..found).any(|column| is_number(column) && is_stray(column));
    // Blanks cannot mark an empty cell, so any one of the values may be the one that is missing.
    let is_short = dialect.separator == Separator::Blanks
        && body.core.len() > 2
        && body.core.last().is_some_and(|&last| found <= last);
    if has_extra || is_short && found > 1 {
        return Err(format!("this row has {found} cells, and the others have {}", body.width));
    }
    Ok(())
}
