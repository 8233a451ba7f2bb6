//! All that the first lines tell about a table.

use std::collections::HashSet;

use super::body::Body;
use super::cells::Kind;
use super::dialect::{Dialect, Settled, not_a_number};
use super::header::{Header, ends_in_decimal};
use super::lines::{LONGEST_LINE, Lines, decode};
use super::number::split_quantity;
use super::sample::{Line, Sample, opening, openings};
use super::settings::{sample_counts, stated_in};
use super::words::{Timelike, Title};
use crate::io::error::{ReadError, Result, Warnings};
use crate::io::input::Input;
use crate::io::options::ReadOptions;
use crate::io::source::MAX_CHANNELS;
use crate::types::message::{Opt, message};

/// The lines and bytes in which the data are sought: at first, and then behind a long header.
const SAMPLE_SIZES: [(usize, usize); 2] = [(1 << 10, 1 << 19), (1 << 15, 1 << 21)];
/// This many rows of numbers in a header are more than its settings would have.
const SUSPICIOUS_ROWS: usize = 3;
/// The most columns that a message lists.
const LISTED: usize = 20;

/// What a file's first lines show it to be.
pub(super) enum Shape {
    Table(Box<Layout>),
    /// One row of samples, on the line with this index in the sample.
    SingleRow(usize),
}

/// How a column's cells are read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// The usual row has a number here, so text is an error.
    Numbers,
    /// Numbers followed by this unit. Their prefixes may vary, and are brought to this power of ten.
    Quantities(&'static str, i32),
    /// The usual row has text or nothing here; the whole file decides.
    Open,
    /// Timestamps, notes and settings.
    Aside,
}

pub(super) struct Layout {
    pub(super) dialect: Dialect,
    pub(super) body: Body,
    pub(super) header: Header,
    /// One for each column, as are the header's titles.
    pub(super) roles: Vec<Role>,
    /// For each column, whether it is neither asked for nor a time, so that text in it is no error.
    pub(super) is_spare: Vec<bool>,
    /// The number of the first line of data.
    pub(super) first_line: u64,
    /// How the lines of the header begin, by which a later segment's header is known.
    pub(super) openings: HashSet<String>,
    /// The line of names, as it stands in the file.
    pub(super) names: Option<Vec<u8>>,
    /// The numbers in the header that may count the samples, each with its line.
    pub(super) counts: Vec<(u64, u64)>,
}

/// Looks at the lines from number `first` on.
pub(super) fn survey(input: &Input, options: &ReadOptions, settled: Settled, first: u64) -> Result<(Sample, Shape)> {
    let take = |count| {
        let sample = Sample::take(Lines::open(input, options, first)?, count, settled, &options.missing_texts)?;
        Ok((Body::find(&sample), sample))
    };
    let (mut body, mut sample) = take(SAMPLE_SIZES[0])?;
    let is_plain = |body: &Body| body.kinds[0] != Kind::Text && 2 * body.start < sample.lines.len();
    if !sample.is_whole && !sample.is_cut && !body.as_ref().is_some_and(is_plain) {
        (body, sample) = take(SAMPLE_SIZES[1])?;
    }
    let last = sample.lines.len().saturating_sub(1);
    let Some(body) = body else { return Err(no_numbers(input, &sample)) };
    if sample.is_cut {
        return Ok((sample, Shape::SingleRow(last)));
    }
    let start = body.start;
    let layout = Layout::new(&sample, body);
    let is_alone = sample.is_whole && sample.lines[start + 1..].iter().all(|line| line.is_comment);
    if is_alone && layout.body.kinds.len() > 1 && layout.header.title_line.is_none() {
        return Ok((sample, Shape::SingleRow(start)));
    }
    if layout.roles.len() > MAX_CHANNELS {
        return Err(too_wide(input, layout.first_line));
    }
    Ok((sample, Shape::Table(Box::new(layout))))
}

pub(super) fn too_wide(input: &Input, line: u64) -> ReadError {
    let message = format!(
        "a table may have {MAX_CHANNELS} columns and lines of {} MiB, unless it is a single row; \
         write each signal as a column",
        LONGEST_LINE >> 20
    );
    input.unsupported(message).at_line(line)
}

fn no_numbers(input: &Input, sample: &Sample) -> ReadError {
    let is_numeric = |cell: &&[u8]| cell.first().is_some_and(|byte| byte.is_ascii_digit() || b"+-".contains(byte));
    let nearest = sample
        .lines
        .iter()
        .filter(|line| !line.is_comment)
        .find_map(|line| Some((line, line.row().iter().find(is_numeric)?)));
    match nearest {
        Some((line, cell)) => {
            let why = not_a_number(cell, sample.dialect.mark);
            input
                .malformed(message!("found no rows of numbers: ", why, "; see ", Opt("separator")))
                .at_line(line.number)
        }
        None => input.malformed("found no rows of numbers"),
    }
}

impl Layout {
    fn new(sample: &Sample, body: Body) -> Self {
        let rows = body.rows(sample);
        let labels = body.label_columns(&rows);
        let mut header = Header::read(sample, &body, &rows, &labels);
        let usual_row = rows.iter().find(|line| line.kinds == body.kinds);
        let usual = |column: usize| usual_row.map_or(&[][..], |line| line.row().cell(column));
        let role = |(column, title): (usize, &Title)| match body.kind(column) {
            Kind::Number => Role::Numbers,
            Kind::Quantity => {
                split_quantity(usual(column)).map_or(Role::Open, |(_, power, unit)| Role::Quantities(unit, power))
            }
            Kind::Stamp => Role::Aside,
            _ if title.is_note() || labels.iter().any(|&label| column == label || column == label + 1) => Role::Aside,
            _ => Role::Open,
        };
        let roles: Vec<Role> = header.titles.iter().enumerate().map(role).collect();
        for &column in body.core.iter().filter(|&&column| body.kinds[column] == Kind::Quantity) {
            let digits = split_quantity(usual(column)).map_or(0, |(digits, ..)| digits.len());
            header.titles[column].unit = decode(&usual(column)[digits..]).trim().to_owned();
        }

        Self {
            dialect: sample.dialect,
            first_line: sample.lines[body.start].number,
            openings: openings(&sample.lines[..body.start]),
            names: header.title_line.map(|index| sample.lines[index].text.trim_ascii().to_vec()),
            counts: sample.lines[..body.start]
                .iter()
                .flat_map(|line| sample_counts(&decode(&line.text)).into_iter().map(|count| (count, line.number)))
                .collect(),
            is_spare: vec![false; roles.len()],
            body,
            header,
            roles,
        }
    }

    /// Marks as spare the columns that the caller does not want, but for those that `may_be_time`.
    pub(super) fn spare_unwanted(&mut self, options: &ReadOptions, may_be_time: impl Fn(usize) -> bool) {
        for (column, (title, is_spare)) in self.header.titles.iter().zip(&mut self.is_spare).enumerate() {
            *is_spare =
                !options.wants(&title.name) && !options.wants(&(column + 1).to_string()) && !may_be_time(column);
        }
    }

    /// The column of values that has this title, with or without its unit, or else this number from 1.
    pub(super) fn column(&self, name: &str) -> std::result::Result<usize, String> {
        let (core, titles) = (&self.body.core, &self.header.titles);
        let titled = |name: &str| -> Vec<usize> {
            let fits = |&column: &usize| !name.is_empty() && titles[column].name.to_lowercase() == name.to_lowercase();
            core.iter().copied().filter(fits).collect()
        };
        let numbered = core.iter().copied().filter(|column| name.parse() == Ok(column + 1)).collect();
        let found =
            [titled(name), titled(&Title::new(name, "").name), numbered].into_iter().find(|all| !all.is_empty());
        match found.as_deref() {
            Some(&[column]) => Ok(column),
            Some(_) => Err(format!("several columns are titled {name:?}; give its number")),
            None => {
                let describe = |&column: &usize| match titles[column].name.as_str() {
                    "" => (column + 1).to_string(),
                    title => format!("{} ({title:?})", column + 1),
                };
                let listed: Vec<String> = core.iter().take(LISTED).map(describe).collect();
                let more = if core.len() > LISTED { ", ..." } else { "" };
                Err(format!("{name:?} is none of the columns of numbers or dates: {}{more}", listed.join(", ")))
            }
        }
    }

    /// Whether the first column of values is plainly one of times.
    pub(super) fn leads_with_time(&self) -> bool {
        let lead = self.body.lead();
        self.body.core.len() > 1
            && (self.body.kinds[lead] == Kind::Stamp || self.header.titles[lead].timelike(true) == Timelike::Yes)
    }

    /// The line of the header that gives this as the number of samples.
    pub(super) fn counting(&self, samples: u64) -> Option<u64> {
        self.counts.iter().find(|&&(count, _)| count == samples).map(|&(_, line)| line)
    }

    pub(super) fn is_open(&self, column: usize) -> bool {
        self.roles.get(column) == Some(&Role::Open)
    }

    /// Whether a line of a later segment's header gives other names or another rate than the first.
    pub(super) fn is_contradicted_by(&self, text: &[u8], line: u64) -> bool {
        let renames = |names: &Vec<u8>| opening(names) == opening(text) && names != text.trim_ascii();
        let is_setting = || Kind::of(self.second_cell(text), self.dialect.mark).is_value();
        let known = &self.header.stated;
        self.names.as_ref().is_some_and(renames) && !is_setting()
            || stated_in(&decode(text), self.dialect.mark, line)
                .iter()
                .any(|new| !known.iter().any(|old| old.rate == new.rate))
    }

    fn second_cell<'a>(&self, text: &'a [u8]) -> &'a [u8] {
        text.split(|&byte| self.dialect.separator.matches(byte)).nth(1).unwrap_or(&[]).trim_ascii()
    }

    /// Warns of what was guessed about the layout.
    pub(super) fn warn(&self, sample: &Sample, options: &ReadOptions, has_time: bool, warnings: &mut Warnings) {
        if sample.commas_in_doubt && !has_time {
            let message = if self.body.width == 1 {
                message!(
                    "the commas are read as decimal marks; if they separate columns, give ",
                    Opt("separator"),
                    " ,"
                )
            } else {
                message!(
                    "the commas are read as separators; if they are decimal marks, give ",
                    Opt("decimal"),
                    " comma"
                )
            };
            warnings.push_at(self.first_line, message);
        }
        if let Some(index) = self.header.title_line {
            let line = &sample.lines[index];
            let is_signal = |column: &&usize| **column != self.body.lead() || self.body.core.len() == 1;
            let is_legacy = |&column: &usize| {
                str::from_utf8(line.row().cell(column)).is_err() && !self.header.titles[column].name.is_ascii()
            };
            if options.encoding.is_none() && self.body.core.iter().filter(is_signal).any(is_legacy) {
                warnings.push_at(
                    line.number,
                    message!("the names are not UTF-8 and are read as Windows-1252; see ", Opt("encoding")),
                );
            }
        }
        self.warn_of_numbers_above(sample, warnings);
    }

    /// Warns where the lines that were taken for a header look like data.
    fn warn_of_numbers_above(&self, sample: &Sample, warnings: &mut Warnings) {
        let above: Vec<&Line> = sample.lines[..self.body.start].iter().filter(|line| !line.is_comment).collect();
        let Some(last) = above.last() else { return };
        let names = self.header.title_line.map(|index| sample.lines[index].number);
        let numeric: Vec<u64> = above
            .iter()
            .filter(|line| line.is_numeric() && Some(line.number) != names)
            .map(|line| line.number)
            .collect();
        if numeric.len() >= SUSPICIOUS_ROWS || numeric.last() == Some(&last.number) {
            let message = format!(
                "the data begin on line {}; the numbers here are unlike them, and are left out",
                self.first_line
            );
            warnings.push_at(numeric[0], message);
            return;
        }
        let is_under_titles = names.is_some_and(|line| line < last.number);
        let has_numbers = self.body.core.iter().any(|&column| last.kind(column) == Kind::Number);
        let is_spoilt = self.body.width == 1 && above.len() == 2 && ends_in_decimal(&decode(&last.text));
        if (is_under_titles && has_numbers || is_spoilt)
            && self.header.stated.iter().all(|stated| stated.line != last.number)
        {
            warnings.push_at(last.number, "this row holds both text and numbers, and is read as part of the header");
        } else if self.header.title_line.is_none()
            && last.kinds.len() > 1
            && 2 * last.kinds.len() == self.body.width
            && last.kinds.iter().all(|&kind| kind == Kind::Text)
            && self.dialect.separator.matches(b',')
        {
            warnings.push_at(
                last.number,
                "the rows have twice as many cells as this line; decimal commas need quotes or another separator",
            );
        }
    }
}
