//! The columns that may be the time axis. Each is followed through the whole file.

use std::ops::Range;

use super::cells::{Kind, Row};
use super::clock::{Clock, Notation};
use super::layout::{Layout, Role};
use super::sample::Line;
use super::stamp::Stamp;
use super::words::{Timelike, Title, date_fields, key};
use crate::io::options::{DateOrder, ReadOptions, TimeColumn};
use crate::io::timing::grid::{Grid, Stepper, Tick};

/// Each candidate costs time on every row for as long as it rises evenly.
const MOST_CANDIDATES: usize = 64;

/// One reading of a column, or of a date and a time side by side, as the time axis.
pub(super) struct Candidate {
    pub(super) title: Title,
    pub(super) timelike: Timelike,
    pub(super) is_leading: bool,
    /// Whether the caller has named it as the time axis.
    pub(super) is_named: bool,
    /// Whether it repeats the leading column, as where each signal has a time column of its own.
    pub(super) is_twin: bool,
    /// Whether each of the first rows has a greater value than the one before.
    pub(super) rises: bool,
    /// Whether the time in some row differs from that of the first candidate.
    pub(super) strays: bool,
    pub(super) clock: Clock,
    pub(super) grid: Grid,
}

impl Candidate {
    pub(super) fn columns(&self) -> Range<usize> {
        self.clock.columns.clone()
    }

    pub(super) fn is_monthly(&self) -> bool {
        matches!(self.clock.notation, Notation::Months(_))
    }
}

/// Shows a row to the candidates that may still be time.
#[inline]
pub(super) fn follow(candidates: &mut [Candidate], row: Row<'_>, line: u64) {
    let mut first = None;
    for candidate in
        candidates.iter_mut().filter(|each| each.grid.is_alive() || each.timelike > Timelike::No || each.is_twin)
    {
        let tick = candidate.clock.read(row, line);
        candidate.strays |= (tick.time - *first.get_or_insert(tick.time)).abs() > tick.rounding;
        candidate.grid.add(tick);
    }
}

/// The columns from which the times are likely to come: those titled so, or else those that may prove even.
pub(super) fn likely_columns(candidates: &[Candidate]) -> Vec<usize> {
    let is_titled = |candidate: &Candidate| candidate.timelike == Timelike::Yes;
    let has_titled = candidates.iter().any(is_titled);
    let is_likely = |candidate: &&Candidate| {
        is_titled(candidate)
            || !has_titled && (candidate.rises || candidate.is_leading && candidate.timelike == Timelike::Perhaps)
    };
    candidates.iter().filter(is_likely).flat_map(Candidate::columns).collect()
}

/// The candidates, from left to right. `rows` are the first rows of data. Beside a column that is `named` as the time
/// axis, only those that may count the rows are followed.
pub(super) fn candidates(
    layout: &Layout,
    rows: &[&Line],
    named: Option<usize>,
    options: &ReadOptions,
) -> Vec<Candidate> {
    let Layout { body, header, .. } = layout;
    let Some(usual) = rows.iter().find(|line| line.kinds == body.kinds) else { return Vec::new() };
    let lead = body.lead();
    // Where the first column is kept for times and left empty, the next is a signal.
    let is_displaced = body.has_label_column() && (!header.stated.is_empty() || !header.titles[0].name.is_empty());
    let has_signals = rows.iter().any(|line| line.kinds.iter().filter(|kind| kind.is_value()).count() > 1);
    let mut found: Vec<Candidate> = Vec::new();
    for (position, &column) in body.core.iter().enumerate() {
        let is_taken = found.last().is_some_and(|last| last.columns().contains(&column));
        if is_taken || options.has_no_times() || found.len() >= MOST_CANDIDATES && named != Some(column) {
            continue;
        }
        let is_leading = position == 0;
        let mut title = header.titles[column].clone();
        let numbers = body.kinds[column..].iter().take(6).take_while(|&&kind| kind == Kind::Number).count();
        let fields = date_fields(&header.titles[column..column + numbers]);
        let is_in_fields = fields > 1;
        let is_stamp = body.kinds[column] == Kind::Stamp || is_in_fields;
        let end = if is_in_fields {
            column + fields
        } else if is_stamp {
            stamp_end(usual, column)
        } else {
            column + 1
        };
        let is_named = named.is_some_and(|named| (column..end).contains(&named));
        let is_stated = is_named || is_leading && options.time_column == Some(TimeColumn::First);
        let is_compact = is_compact_date(&title, is_leading || is_named, rows, column);
        let timelike = match named {
            _ if is_stated => Timelike::Yes,
            Some(_) if !is_stamp && (is_leading || title.is_index()) => Timelike::No,
            Some(_) => continue,
            None if is_stamp || is_compact => Timelike::Yes,
            None => title.timelike(is_leading),
        };
        let repeats_title = !title.name.is_empty() && title == header.titles[lead];
        let repeats_cells =
            || body.core.len() > 2 && rows.iter().all(|line| line.row().cell(column) == line.row().cell(lead));
        let is_twin = !is_leading && named.is_none() && (repeats_title && timelike > Timelike::No || repeats_cells());
        let follows_index = position == 1 && matches!(title.name.as_str(), "" | "0") && body.core.len() > 2;

        let is_possible = has_signals
            && (is_twin
                || follows_index
                || title.is_index() && !is_leading
                || timelike > Timelike::No
                || is_leading && !is_displaced);
        if timelike < Timelike::Yes && !is_possible {
            continue;
        }
        let clock = |notation| {
            let mut clock = Clock::new(column..end, notation, layout.dialect.mark);
            clock.is_in_fields = is_in_fields;
            clock
        };
        let notations = match layout.roles[column] {
            _ if is_stamp => stamp_notations(&clock(Notation::Stamp(DateOrder::YearFirst)), rows, options),
            Role::Quantities("s", _) => vec![Notation::Quantity],
            Role::Numbers => vec![if is_compact { Notation::Compact } else { Notation::Number }],
            _ => continue,
        };
        if is_stamp || is_compact {
            title.unit.clear();
        }
        for notation in notations {
            let mut clock = clock(notation);
            let ticks = rows.iter().map(|line| clock.read(line.row(), line.number));
            let ticks: Vec<Tick> = ticks.take_while(|tick| tick.time.is_finite()).collect();
            clock.rewind();
            let rises = ticks.len() == rows.len() && ticks.is_sorted_by(|a, b| a.time < b.time);
            let grid = Grid::new(Stepper::new(&ticks));
            found.push(Candidate {
                title: title.clone(),
                timelike,
                is_leading,
                is_named,
                is_twin,
                rises,
                strays: false,
                clock,
                grid,
            });
        }
    }
    found
}

/// Whether a column of whole numbers such as 20240330 holds dates.
fn is_compact_date(title: &Title, is_leading: bool, rows: &[&Line], column: usize) -> bool {
    let is_date = key(&title.name).contains("dat");
    // Ten digits are more often seconds since 1970.
    let fits = |line: &&Line| {
        let cell = line.row().cell(column);
        Stamp::compact(cell).is_some() && (is_date || cell.len() != 10)
    };
    // Twelve digits that always spell a date and a time are no chance, whatever was taken for their title.
    let has_minutes = rows.iter().all(|line| line.row().cell(column).len() >= 12) && title.unit.is_empty();
    (is_leading && (title.name.is_empty() || has_minutes) || title.timelike(is_leading) == Timelike::Yes)
        && rows.iter().all(fits)
}

/// The end of the columns that make up one timestamp: date, time of day, AM or PM, zone.
fn stamp_end(line: &Line, start: usize) -> usize {
    let mut stamp = Stamp::default();
    let belongs = |&column: &usize| {
        let cell = line.row().cell(column);
        let is_offset =
            matches!(cell, [b'+' | b'-', b'0' | b'1', _, b':', _, _] | [b'+' | b'-', b'0', _, b'0' | b'3', b'0']);
        let is_suffix = stamp.time().is_some()
            && (is_offset
                || line.kind(column) == Kind::Text && cell.len() > 1 && cell.iter().all(u8::is_ascii_alphabetic));
        (line.kind(column) == Kind::Stamp || is_suffix) && stamp.add(cell).is_some()
    };
    start + (start..line.kinds.len()).take_while(belongs).count().max(1)
}

/// The ways in which a column of timestamps may be meant.
fn stamp_notations(clock: &Clock, rows: &[&Line], options: &ReadOptions) -> Vec<Notation> {
    let stamps: Vec<Stamp> = rows.iter().map_while(|line| clock.parse(line.row())).collect();
    let possible = stamps.first().filter(|_| !clock.is_in_fields).map_or(&[DateOrder::YearFirst][..], Stamp::orders);
    let notation = |order: DateOrder| {
        let dates: Option<Vec<_>> = stamps.iter().map(|stamp| stamp.date(order)).collect();
        let is_monthly = dates.is_some_and(|dates| {
            let is_rising = dates.len() > 2 && dates.windows(2).all(|pair| pair[0] < pair[1]);
            is_rising
                && (dates.iter().all(|date| date.day() == dates[0].day())
                    || dates.iter().all(|date| *date == date.last_of_month()))
        });
        if is_monthly { Notation::Months(order) } else { Notation::Stamp(order) }
    };
    options
        .date_order
        .filter(|_| !clock.is_in_fields)
        .map_or_else(|| possible.iter().copied().map(notation).collect(), |order| vec![notation(order)])
}
