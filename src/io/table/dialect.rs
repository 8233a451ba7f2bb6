//! Finds the separator and the decimal mark: those under which most digits belong to values.

use super::cells::{Kind, Row, Separator, comment};
use super::lines::excerpt;
use super::number::{self, Mark};
use crate::io::error::{ReadErrorKind, Result, Warnings};
use crate::io::input::Input;
use crate::io::options::{DecimalMark, ReadOptions};
use crate::types::message::{Message, Opt, message};

const COMMA: Separator = Separator::Byte(b',');
const SEMICOLON: Separator = Separator::Byte(b';');
const TAB: Separator = Separator::Byte(b'\t');
/// A tie goes to the earlier, so a lone column is split at tabs, which its title will not hold.
const SEPARATORS: [Separator; 5] = [TAB, SEMICOLON, Separator::Byte(b'|'), COMMA, Separator::Blanks];
/// How many lines, and how much of each, are tried with every dialect.
const PROBES: usize = 32;
const PROBE_LENGTH: usize = 4 << 10;

/// How a table spells its rows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Dialect {
    pub(super) separator: Separator,
    pub(super) mark: Mark,
}

/// What the options, or an earlier attempt, have settled.
#[derive(Debug, Clone, Copy)]
pub(super) struct Settled {
    pub(super) separator: Option<Separator>,
    pub(super) mark: Option<Mark>,
}

impl Settled {
    pub(super) fn by(options: &ReadOptions, input: &Input) -> Result<Self> {
        let separator = match options.separator {
            None => None,
            Some(' ') => Some(Separator::Blanks),
            Some(symbol) if symbol == '\t' || symbol.is_ascii_punctuation() && !"\".+-".contains(symbol) => {
                Some(Separator::Byte(symbol as u8))
            }
            Some(symbol) => {
                let message =
                    message!(Opt("separator"), " must be a tab, a space or a sign such as ';', not {symbol:?}");
                return Err(input.error(ReadErrorKind::InvalidOption, message));
            }
        };
        let mark = options.decimal_mark.map(|mark| if mark == DecimalMark::Comma { Mark::Comma } else { Mark::Point });
        Ok(Self { separator, mark })
    }
}

/// The dialect of these lines, and whether their commas could as well be decimal marks.
pub(super) fn detect(lines: &[&[u8]], settled: Settled) -> (Dialect, bool) {
    let stated = settled.separator.or_else(|| excel_hint(lines.first()?));
    let has_digit = |line: &&[u8]| line.iter().any(u8::is_ascii_digit) && comment(line, SEMICOLON).is_none();
    let numeric: Vec<&[u8]> = lines.iter().copied().filter(has_digit).collect();
    // The header is at the top, so the probes come from below it.
    let lower = &numeric[numeric.len() / 3..];
    let probes = lower.iter().rev().step_by(lower.len().div_ceil(PROBES).max(1));
    let probes: Vec<&[u8]> = probes.map(|line| &line[..line.len().min(PROBE_LENGTH)]).collect();
    let occurs = |separator: Separator| probes.iter().any(|line| line.iter().any(|&byte| separator.matches(byte)));

    // One odd line must not decide.
    let is_common = |separator: Separator| {
        let with = probes.iter().filter(|line| line.iter().any(|&byte| separator.matches(byte)));
        3 * with.map(|line| line.len()).sum::<usize>() > probes.iter().map(|line| line.len()).sum()
    };

    let mut scored = Vec::new();
    for separator in stated.map_or(SEPARATORS.to_vec(), |separator| vec![separator]) {
        if stated.is_none() && separator != TAB && !is_common(separator) {
            continue;
        }
        let usual = if separator != COMMA && occurs(COMMA) { Mark::Comma } else { Mark::Point };
        for mark in settled.mark.map_or(vec![usual, usual.other()], |mark| vec![mark]) {
            let dialect = Dialect { separator, mark };
            scored.push((score(&probes, dialect), dialect));
        }
    }
    let top = scored.iter().map(|&(score, _)| score).max();
    let best: Vec<Dialect> =
        scored.iter().filter(|(score, _)| Some(*score) == top).map(|&(_, dialect)| dialect).collect();
    let first = best[0];
    // Blanks in a number, as in "1 234", are more likely separators than grouping.
    let rival = best.iter().find(|dialect| matches!(dialect.separator, COMMA | Separator::Blanks));
    match rival.filter(|_| first.separator == TAB && !occurs(TAB)) {
        Some(&rival) if rival.separator == COMMA => one_column_or_two(lines, &probes, first, rival, settled),
        Some(&rival) if probes.iter().any(|line| line.trim_ascii().contains(&b' ')) => {
            let mut cells = Vec::new();
            let all_numbers = probes.iter().all(|text| {
                rival.separator.split(text, true, &mut cells);
                Row { text, cells: &cells }.iter().all(|cell| number::real(cell, rival.mark).is_some())
            });
            let whole_is_text = probes.iter().any(|line| Kind::of(line.trim_ascii(), first.mark) == Kind::Stamp);
            (if all_numbers || whole_is_text { rival } else { first }, false)
        }
        _ => (first, false),
    }
}

/// Excel's first line `sep=;`.
fn excel_hint(line: &[u8]) -> Option<Separator> {
    match line.strip_prefix(b"\"").unwrap_or(line) {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', byte, ..] if *byte == b'\t' || byte.is_ascii_punctuation() => {
            Some(Separator::Byte(*byte))
        }
        _ => None,
    }
}

fn score(probes: &[&[u8]], dialect: Dialect) -> usize {
    let mut cells = Vec::new();
    let digits = |cell: &[u8]| cell.iter().filter(|byte| byte.is_ascii_digit()).count();
    let of_line = |text: &&[u8]| {
        dialect.separator.split(text, true, &mut cells);
        let kinds = Row { text, cells: &cells }.iter().map(|cell| (Kind::of(cell, dialect.mark), digits(cell)));
        let (sum, has_text) = kinds.fold((0, false), |(sum, has_text), (kind, digits)| {
            (sum + if kind.is_value() { digits } else { 0 }, has_text || kind == Kind::Text)
        });
        // "probe 1,25" is a name and a number.
        if has_text && dialect == (Dialect { separator: Separator::Blanks, mark: Mark::Comma }) && cells.len() == 2 {
            0
        } else {
            sum
        }
    };
    probes.iter().map(of_line).sum()
}

/// `12,5` on each line is one column with a decimal comma, or two of whole numbers.
fn one_column_or_two(
    lines: &[&[u8]],
    probes: &[&[u8]],
    one: Dialect,
    two: Dialect,
    settled: Settled,
) -> (Dialect, bool) {
    let parts: Vec<Vec<&[u8]>> =
        probes.iter().map(|line| line.trim_ascii().split(|&byte| byte == b',').collect()).collect();
    // Nobody writes a whole number as -0 or 05, or puts a separator in quotes.
    let is_odd = |part: &&[u8]| matches!(part, [b'-', b'0'] | [b'0', b'0'..=b'9', ..] | [b'"', ..]);
    let is_ragged = parts.iter().any(|row| row.len() != parts[0].len());
    let has_stamp = probes.iter().any(|line| Kind::of(line.trim_ascii(), one.mark) == Kind::Stamp);
    let is_title =
        |line: &&&[u8]| line.iter().any(u8::is_ascii_alphabetic) && Kind::of(line.trim_ascii(), one.mark) == Kind::Text;
    let titles = lines.iter().rfind(is_title).map(|line| line.split(|&byte| byte == b',').count());
    if has_stamp || titles.is_some_and(|count| count > 1 && !is_ragged) {
        (two, false)
    } else if settled.mark == Some(Mark::Comma) || is_ragged || parts.iter().flatten().any(is_odd) {
        (one, false)
    } else if titles == Some(1) && one.mark == Mark::Comma {
        (one, true)
    } else {
        (two, settled.mark.is_none())
    }
}

/// Watches the numbers until one of them can be read with only one decimal mark.
pub(super) struct MarkCheck {
    dialect: Dialect,
    proven: bool,
    doubtful: Option<(u64, Vec<u8>)>,
}

impl MarkCheck {
    pub(super) fn new(dialect: Dialect, settled: Settled) -> Self {
        Self { dialect, proven: settled.mark.is_some(), doubtful: None }
    }

    #[inline]
    pub(super) fn note(&mut self, cell: &[u8], line: u64) {
        if self.proven || !cell.iter().any(|&byte| byte == b'.' || byte == b',') {
            return;
        }
        self.proven = number::real(cell, self.dialect.mark.other()).is_none();
        // 1.234 is doubtful only beside semicolons, and 1,234 everywhere else.
        if self.doubtful.is_none() && cell.contains(&b',') != (self.dialect.separator == SEMICOLON) {
            self.doubtful = Some((line, cell.to_vec()));
        }
    }

    /// Whether this cell, which is no number, is the first to show that the mark is the other one.
    pub(super) fn is_refuted_by(&self, cell: &[u8]) -> bool {
        !self.proven && number::real(cell, self.dialect.mark.other()).is_some()
    }

    pub(super) fn warn(&self, warnings: &mut Warnings) {
        let Some((line, cell)) = self.doubtful.as_ref().filter(|_| !self.proven) else { return };
        let mark = self.dialect.mark;
        if let (Some(taken), Some(other)) = (number::real(cell, mark), number::real(cell, mark.other())) {
            let option = mark.other().name();
            warnings.push_at(
                *line,
                message!(
                    format!("{} is read as {taken}; if it is {other}, give ", excerpt(cell)),
                    Opt("decimal"),
                    " {option}"
                ),
            );
        }
    }
}

/// The message for a cell that should have been a number.
pub(super) fn not_a_number(cell: &[u8], mark: Mark) -> Message {
    let text = excerpt(cell);
    match number::real(cell, mark.other()) {
        Some(_) => message!(
            format!("{text} is not a number with a decimal {}, as the others are; see ", mark.name()),
            Opt("decimal")
        ),
        None => message!("{text} is not a number"),
    }
}
