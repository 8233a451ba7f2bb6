//! Finds where the numbers run: the first row of data, and the columns that belong to it.

use std::collections::{BTreeMap, HashSet};

use super::cells::Kind;
use super::lines::decode;
use super::number::is_spreadsheet_error;
use super::sample::{Line, Sample, first_run};
use super::words::heads_titles;

/// A row that begins with a value counts as much as this many that begin with a word, as settings do.
const PLAIN_ROW_WEIGHT: usize = 8;
/// This many rows of numbers above a row of titles are still part of the header.
const MOST_STRAY_ROWS: usize = 2;

/// The shape of a table's data.
#[derive(Debug, Clone)]
pub(super) struct Body {
    /// What the usual row holds in each column.
    pub(super) kinds: Vec<Kind>,
    /// The columns in which that is a value. There is at least one.
    pub(super) core: Vec<usize>,
    /// The usual number of cells.
    pub(super) width: usize,
    /// The index in the sample of the first row of data.
    pub(super) start: usize,
}

impl Body {
    pub(super) fn find(sample: &Sample) -> Option<Self> {
        let lines = &sample.lines;
        // Each shape's weight and last line. The latter breaks ties, as data come after headers.
        let mut shapes: BTreeMap<&[Kind], (usize, usize)> = BTreeMap::new();
        for (index, line) in lines
            .iter()
            .enumerate()
            .skip(first_run(lines).unwrap_or(0))
            .filter(|(_, line)| line.kinds.iter().any(|kind| kind.is_value()))
        {
            let shape = shapes.entry(&line.kinds).or_default();
            let has_number = line.kinds.iter().any(|kind| matches!(kind, Kind::Number | Kind::Quantity));
            let weight = if line.kinds[0] == Kind::Text || !has_number { 1 } else { PLAIN_ROW_WEIGHT };
            *shape = (shape.0 + weight, index);
        }
        let (kinds, (_, last)) = shapes.into_iter().max_by_key(|&(_, shape)| shape)?;
        let core = (0..kinds.len()).filter(|&column| kinds[column].is_value()).collect();
        let mut body = Self { kinds: kinds.to_vec(), core, width: lines[last].width(), start: 0 };

        let is_usual = |line: &Line| line.kinds == body.kinds;
        let mut first = lines.iter().position(is_usual)?;
        let stray = lines[first..].iter().take_while(|line| is_usual(line)).count();
        if stray <= MOST_STRAY_ROWS
            && let Some(length) = lines[first + stray..].iter().position(is_usual)
            && body.introduces(&lines[..first], &lines[first + stray..][..length])
        {
            first += stray + length;
        }
        body.start = first;
        for index in (0..first).rev().filter(|&index| !lines[index].is_comment) {
            if !body.admits(lines, index) {
                break;
            }
            body.start = index;
        }
        body.start += usize::from(body.begins_with_column_numbers(lines));
        body.width = body.width.max(lines[body.start].width());
        Some(body)
    }

    /// The first column of values.
    pub(super) fn lead(&self) -> usize {
        self.core[0]
    }

    pub(super) fn kind(&self, column: usize) -> Kind {
        self.kinds.get(column).copied().unwrap_or(Kind::Empty)
    }

    /// Whether the data leave the first column to the names of settings, as LabVIEW's do.
    pub(super) fn has_label_column(&self) -> bool {
        self.lead() == 1 && self.kinds[0] == Kind::Empty
    }

    /// Whether a line has a word over every column of values.
    pub(super) fn is_titled_by(&self, line: &Line) -> bool {
        self.core.iter().all(|&column| line.kind(column) == Kind::Text)
    }

    /// Whether `block` holds titles that are not a repeat of those `above`.
    fn introduces(&self, above: &[Line], block: &[Line]) -> bool {
        let is_new = |line: &Line| above.iter().all(|earlier| earlier.text != line.text);
        // Under titles of its own, a row of words is a fault in the data.
        let is_headed = |line: &Line| heads_titles(&decode(line.row().cell(self.lead())));
        let is_fault = above.last().is_some_and(is_headed) && !block.iter().any(is_headed);
        let is_varied = |line: &Line| line.row().cell(self.core[0]) != line.row().cell(self.core[1]);
        self.core.len() > 1
            && !is_fault
            && block.iter().any(|line| self.is_titled_by(line) && is_new(line) && is_varied(line))
    }

    /// Whether a line just above the data is data too, sound or not.
    fn admits(&self, lines: &[Line], index: usize) -> bool {
        let line = &lines[index];
        let fits = |&column: &usize| line.kind(column) == self.kinds[column];
        let is_setting = self.has_label_column() && line.kind(0) == Kind::Text && index != 1;
        // A lone short row is a count or a size, but a channel may also begin late.
        let is_like = |other: &Line| other.kinds == line.kinds;
        let has_company = is_like(&lines[index + 1])
            || lines[..index].last().is_some_and(|above| is_like(above) || self.is_titled_by(above));
        let is_complete = self.core.iter().all(|&column| column < line.width())
            || line.is_numeric() && has_company && line.width() > 1;
        // With a number in front, a word behind it is a fault to report, and not a title.
        let is_sound = || self.core.iter().all(|column| fits(column) || line.kind(*column) == Kind::Empty);
        let is_labelled =
            self.kinds[0] == Kind::Text && line.kind(0) == Kind::Text && line.kinds.len() != self.kinds.len();
        is_spreadsheet_error(line.row().cell(self.lead()))
            || !is_setting
                && is_complete
                && (fits(&self.lead()) && !is_labelled || is_sound() && self.core.iter().any(fits))
    }

    /// Whether the first row is `,0,1` or `0,1,2`: what pandas writes for columns that have no names.
    fn begins_with_column_numbers(&self, lines: &[Line]) -> bool {
        let [first, second, ..] = &lines[self.start..] else { return false };
        let skipped = usize::from(first.kind(0) == Kind::Empty && self.lead() == 0);
        let counts =
            first.row().iter().skip(skipped).zip(0..).all(|(cell, number)| cell == number.to_string().as_bytes());
        let has_fractions = second.row().iter().all(|cell| cell.contains(&b'.'));
        let starts_again = second.row().cell(0) == b"0.0";
        counts
            && (skipped == 1
                || self.start == 0 && has_fractions && (first.width() > 2 || first.width() == 2 && starts_again))
    }

    /// The sample's rows of data, without the headers of later segments.
    pub(super) fn rows<'a>(&self, sample: &'a Sample) -> Vec<&'a Line> {
        let is_data = |line: &&Line| {
            let is_setting = self.has_label_column() && line.kind(0) == Kind::Text;
            !is_setting && line.kind(self.lead()) != Kind::Text && line.kinds.iter().any(|kind| kind.is_value())
        };
        sample.lines[self.start..].iter().filter(is_data).collect()
    }

    /// The columns that hold the names of settings beside the data. The next one holds their values.
    pub(super) fn label_columns(&self, rows: &[&Line]) -> Vec<usize> {
        let is_label_column = |&column: &usize| {
            let mut labels = HashSet::new();
            let is_pair = |line: &&Line| match line.kind(column) {
                Kind::Text => labels.insert(line.row().cell(column).to_vec()),
                kind => kind == Kind::Empty && line.kind(column + 1) == Kind::Empty,
            };
            let is_irregular = |line: &&Line| line.kind(column + 1) == Kind::Text || line.kind(column) == Kind::Empty;
            rows.iter().all(is_pair) && !labels.is_empty() && rows.iter().any(is_irregular)
        };
        let widest = rows.iter().map(|line| line.kinds.len()).max().unwrap_or(0);
        let mut columns: Vec<usize> = (0..widest.saturating_sub(1)).filter(is_label_column).collect();
        columns.dedup_by(|later, earlier| *later == *earlier + 1);
        columns
    }
}
