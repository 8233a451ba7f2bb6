//! The rate and the date of a table: from its time axis, from its header, or from both where they agree.

use std::ops::Range;
use std::sync::Arc;

use super::axis::Candidate;
use super::clock::Notation;
use super::layout::Layout;
use super::rows::Rows;
use super::settings::Stated;
use super::timing::Outcome;
use super::words::{Title, key};
use crate::io::date::{self, Date};
use crate::io::error::{ReadErrorKind, Result, Warnings};
use crate::io::input::Input;
use crate::io::options::ReadOptions;
use crate::io::seam::Origin;
use crate::io::source::Opened;
use crate::io::timing::grid::Pass;
use crate::io::timing::unit::TimeUnit;
use crate::io::timing::{Axis, Placed};
use crate::types::message::{Opt, message};

/// Seconds since 1970, from 1990 to 2100.
const EPOCH: Range<f64> = 6.3e8..4.1e9;
/// Days as spreadsheets and as MATLAB count them, from 1950 to 2100.
const DAY_SERIALS: [Range<f64>; 2] = [18_264.0..73_051.0, 712_224.0..767_011.0];
/// The units of times that have none, against that of a header's rate.
const SCALES: [f64; 4] = [1.0, 1e3, 1e6, 1e9];

pub(super) struct Timer<'a> {
    pub(super) input: &'a Input,
    pub(super) options: &'a ReadOptions,
    pub(super) layout: &'a Arc<Layout>,
    pub(super) warnings: &'a mut Warnings,
}

impl Timer<'_> {
    /// Gives the rows the header's rate.
    pub(super) fn by_header(&mut self, opened: Opened) -> Result<Opened> {
        Ok(with_stated(opened, self.stated()?))
    }

    /// Puts the rows at the times of this column.
    pub(super) fn by_axis(&mut self, opened: Opened, outcome: &Outcome) -> Result<Opened> {
        let Self { input, options, layout, .. } = *self;
        let Candidate { grid, clock, .. } = outcome.candidate;
        let (header, unit) = (&layout.header, self.unit(outcome));
        let mean = grid.span() / (grid.rows as f64 - 1.0);
        let stated_step = header.rate().map(|stated| match unit {
            Some(unit) => 1.0 / unit.to_seconds(stated.rate),
            None => SCALES
                .map(|scale| scale / stated.rate)
                .into_iter()
                .rfind(|step| *step < 30.0 * mean)
                .unwrap_or(1.0 / stated.rate),
        });
        let (origin, resolution) = (clock.origin(), clock.resolution());
        let (rows, mut clock) = (grid.rows + grid.timeless, clock.clone());
        let pass: Pass = &mut |visit| {
            let mut lines = Rows::open(input, options, layout)?;
            clock.rewind();
            (0..rows).try_for_each(|_| {
                lines.next_checked()?;
                visit(clock.read(lines.row(), lines.lines.number()))
            })
        };
        let axis = Axis { input, options, grid, stated_step, is_overruled: options.rate.is_some(), is_text: true };
        let mut placed = axis.place(opened, pass, self.warnings)?;
        let since = unit.map(|unit| unit.to_seconds(placed.origin)).or(Some(0.0).filter(|_| placed.origin == 0.0));
        placed.opened.start = self.first_date(outcome, unit).zip(since).and_then(|(date, since)| date.later(since));
        placed.opened.seconds = unit.is_some();
        let tick = unit.map_or(1.0, |unit| unit.to_seconds(1.0));
        placed.opened.start_resolution = resolution.map(|resolution| resolution * tick);
        placed.opened.origin =
            origin.and_then(|(time, period)| Some(Origin { period, ..placed.origin_at(time + placed.origin, tick)? }));
        if options.rate.is_some() { Ok(placed.opened) } else { self.with_rate(placed, outcome, unit, stated_step) }
    }

    fn with_rate(
        &mut self,
        placed: Placed,
        outcome: &Outcome,
        unit: Option<TimeUnit>,
        stated_step: Option<f64>,
    ) -> Result<Opened> {
        let (header, line, candidate) = (&self.layout.header, self.layout.first_line, outcome.candidate);
        let Some(spacing) = placed.spacing else { return Ok(placed.opened) };
        let is_uneven = placed.opened.times.is_some();
        // The nominal step of uneven times tells no more than their unit.
        if let (true, None, Some((stated, step))) = (is_uneven, unit, header.rate().zip(stated_step))
            && (0.5..2.0).contains(&(step / spacing.step))
        {
            return Ok(Opened { seconds: stated.seconds, ..placed.timed(1.0 / (stated.rate * step)) });
        }
        let opened = placed.timed(unit.map_or(1.0, |unit| unit.to_seconds(1.0)));
        let (rate, counts_rows) = (opened.rate.unwrap_or(f64::NAN), unit.is_none() && candidate.clock.counts);
        let stated = if counts_rows { self.stated()? } else { header.rate_near(rate).or(header.rate()) };
        let is_allowed = |stated: Stated| (rate / stated.rate - 1.0).abs() <= 2.0 * spacing.doubt();
        let (line, message) = match stated.filter(|_| !is_uneven) {
            // The times are the more exact unless they allow the header's rate.
            Some(stated) if stated.agrees(rate) || spacing.is_coarse && is_allowed(stated) => {
                let is_taken = is_allowed(stated) || spacing.is_coarse || outcome.is_index();
                let seconds = opened.seconds || stated.seconds;
                return Ok(Opened { seconds, ..with_stated(opened, Some(stated).filter(|_| is_taken)) });
            }
            Some(stated) if counts_rows || unit.is_none() && SCALES.iter().any(|scale| stated.agrees(rate * scale)) => {
                return Ok(with_stated(opened, Some(stated)));
            }
            Some(Stated { line, rate: stated, .. }) => (
                line,
                message!(
                    "the header gives a rate of {stated}, but the times give {rate}, which is used; see ",
                    Opt("rate")
                ),
            ),
            None if candidate.is_monthly() => {
                (line, "the dates are whole months apart, so the rate is per month".into())
            }
            None if outcome.is_index() && (candidate.title.is_index() || candidate.title.name.is_empty()) => {
                let column = outcome.column() + 1;
                (
                    line,
                    message!("column {column} only counts the rows, so frequencies are per count; give ", Opt("rate")),
                )
            }
            None if unit.is_none() && !candidate.clock.counts && is_day_serial(candidate) => {
                let remedy = "the title `time (d)` makes them hertz";
                (
                    line,
                    message!("the times look like a count of days; if they are, frequencies are per day, and ", remedy),
                )
            }
            None => return Ok(opened),
        };
        self.warnings.push_at(line, message);
        Ok(opened)
    }

    /// The unit of the chosen column, if it is known.
    fn unit(&mut self, outcome: &Outcome) -> Option<TimeUnit> {
        let Candidate { clock, title, .. } = outcome.candidate;
        match clock.notation {
            Notation::Months(_) => return None,
            Notation::Number => {}
            _ => return Some(TimeUnit::SECOND),
        }
        let known = title.time_unit().or(self.layout.header.time_unit.filter(|_| !outcome.is_index()));
        if known.is_some() || !outcome.is_titled || !title.unit.is_empty() {
            return known;
        }
        let mut tell = |what: &str| {
            if self.options.rate.is_none() {
                let message = message!("the times are read as {what}; if they are not, give ", Opt("rate"));
                self.warnings.push_at(self.layout.first_line, message);
            }
        };
        if key(&title.name).contains("dat") && is_day_serial(outcome.candidate) {
            tell("days, as spreadsheets and MATLAB count them");
            return Some(TimeUnit::DAY);
        }
        let start = clock.start()?;
        let epochs = [(0, ""), (-3, "milli"), (-6, "micro"), (-9, "nano")];
        let (power, prefix) =
            epochs.into_iter().find(|&(power, _)| EPOCH.contains(&TimeUnit::decimal(power).to_seconds(start)))?;
        if power != 0 {
            tell(&format!("{prefix}seconds since 1970"));
        }
        Some(TimeUnit::decimal(power))
    }

    /// The date of the first row, unless it depends on the order of day and month.
    fn first_date(&self, outcome: &Outcome, unit: Option<TimeUnit>) -> Option<Date> {
        let clock = &outcome.candidate.clock;
        let titles = self.layout.header.titles[outcome.candidate.columns()].iter();
        let title: String =
            titles.flat_map(|title| [&title.name, " ", &title.unit, " "]).collect::<String>().to_uppercase();
        let Some(date) = clock.first_date else {
            let Title { name, unit: written } = &outcome.candidate.title;
            // A count since 1970 is in UTC, whether or not it says so.
            if let Some(epoch) = date::epoch(written, false).or_else(|| date::epoch(name, false))
                && epoch.unix_nanoseconds() != 0
            {
                return date::after(epoch, unit?.to_seconds(clock.start()?));
            }
            // GPS and others count as many seconds, from another year.
            let is_unix = ["UNIX", "POSIX", "EPOCH", "STAMP", "UTC", "1970"].iter().any(|word| title.contains(word));
            let is_unix = is_unix && !title.contains("GPS") && EPOCH.contains(&unit?.to_seconds(clock.start()?));
            return Date::from_unix_nanoseconds(clock.start_in_nanoseconds(unit?)?, true).filter(|_| is_unix);
        };
        let offset = title.char_indices().find_map(|(at, _)| date::zone(&title[at..])).filter(|_| !date.is_utc());
        let zoned = |offset| Date::from_unix_nanoseconds(date.unix_nanoseconds(), true)?.later(-f64::from(offset));
        offset.map_or(Some(date), zoned).filter(|_| !outcome.has_rival)
    }

    /// The header's rate, unless the caller has given one.
    fn stated(&mut self) -> Result<Option<Stated>> {
        let header = &self.layout.header;
        let Some(chosen) = header.rate().filter(|_| self.options.rate.is_none()) else { return Ok(None) };
        if let Some(other) = header.stated.iter().find(|other| !chosen.agrees(other.rate)) {
            let message =
                format!("this gives a rate of {}, but line {} gives {}", other.rate, chosen.line, chosen.rate);
            if other.line == chosen.line {
                let message = message!(
                    format!(
                        "the signals have different rates, {} and {}; save them apart, or give ",
                        chosen.rate, other.rate
                    ),
                    Opt("rate")
                );
                return Err(self.input.error(ReadErrorKind::Ambiguous, message).at_line(other.line));
            }
            self.warnings.push_at(other.line, message!("{message}, which is used; see ", Opt("rate")));
        }
        Ok(Some(chosen))
    }
}

fn with_stated(opened: Opened, stated: Option<Stated>) -> Opened {
    match stated {
        Some(Stated { rate, seconds, .. }) => Opened { rate: Some(rate), seconds, rate_doubt: 0.0, ..opened },
        None => opened,
    }
}

fn is_day_serial(candidate: &Candidate) -> bool {
    candidate.clock.start().is_some_and(|start| DAY_SERIALS.iter().any(|days| days.contains(&start)))
}
