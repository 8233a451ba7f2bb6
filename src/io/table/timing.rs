//! Chooses the time axis among the candidates, and the rate from it or from the header.

use super::axis::Candidate;
use super::clock::{Clock, Notation};
use super::grid::{Even, Fault, Stepper, round_rate};
use super::layout::Layout;
use super::settings::Stated;
use super::words::{TimeUnit, Timelike};
use crate::io::error::Warnings;
use crate::io::input::Input;
use crate::io::source::Result;
use crate::io::{DateOrder, ReadErrorKind, ReadOptions};

/// Gaps may hold this many times the rows present, and [`SPARE_SAMPLES`] more over all columns.
/// Beyond that a time is taken for wild: it would ask for endless output from a small file.
const MISSING_PER_ROW: u64 = 100;
const SPARE_SAMPLES: u64 = 1 << 18;
/// A column with no title of time needs this many rows to show that it rises evenly.
const FEWEST_ROWS: u64 = 3;
/// A signal is seldom even for this many rows, so a column that stops being so is worth a warning.
const TELLING_ROWS: u64 = 16;
/// Coarse times must give the rate to within this part of it.
const MOST_DOUBT: f64 = 0.02;
/// Seconds since 1970, from 1990 to 2100.
const EPOCH: std::ops::Range<f64> = 6.3e8..4.1e9;

/// What the times of a table come to.
#[derive(Default)]
pub(super) struct Timing {
    pub(super) rate: Option<f64>,
    pub(super) seconds: bool,
    pub(super) missing: u64,
    /// What finds the gaps again, if there are any.
    pub(super) gaps: Option<(Clock, Stepper)>,
    /// The columns that hold times or row numbers, and so are no channels.
    pub(super) columns: Vec<usize>,
}

pub(super) struct Judge<'a> {
    pub(super) input: &'a Input,
    pub(super) options: &'a ReadOptions,
    pub(super) layout: &'a Layout,
    pub(super) rows: u64,
    pub(super) segments: u64,
    pub(super) warnings: &'a mut Warnings,
}

struct Outcome<'a> {
    candidate: &'a Candidate,
    grid: std::result::Result<Even, (u64, Fault)>,
}

impl Outcome<'_> {
    fn even(&self) -> Option<&Even> {
        self.grid.as_ref().ok()
    }

    fn is_titled(&self) -> bool {
        self.candidate.timelike == Timelike::Yes
    }

    /// Whether it counts rows.
    fn is_index(&self) -> bool {
        let Candidate { clock, title, fresh, .. } = self.candidate;
        clock.counts && !self.is_titled() && (title.is_index() || fresh.1.usual() == 1.0 && title.time_unit().is_none())
    }

    fn column(&self) -> usize {
        self.candidate.columns().start
    }
}

impl Judge<'_> {
    pub(super) fn decide(mut self, candidates: &[Candidate]) -> Result<Timing> {
        let allowed = self.rows.saturating_mul(MISSING_PER_ROW) + SPARE_SAMPLES / self.layout.roles.len() as u64;
        let outcomes: Vec<Outcome> = candidates.iter().map(|candidate| self.outcome(candidate, allowed)).collect();
        let mut timing = Timing::default();
        let lead = outcomes.first().filter(|outcome| outcome.candidate.is_leading);
        let counts_rows =
            lead.is_some_and(|lead| lead.is_index() && (lead.even().is_some() || lead.candidate.title.is_index()));
        let even = || outcomes.iter().filter_map(|outcome| Some((outcome, outcome.even()?)));
        let titled =
            even().filter(|(outcome, _)| outcome.is_titled()).min_by_key(|(_, even)| (even.is_coarse, even.missing));
        let is_plausible = |outcome: &Outcome| {
            let Candidate { is_leading, is_twin, title, .. } = outcome.candidate;
            *is_leading || !is_twin && (counts_rows || title.name == "t" || title.time_unit().is_some())
        };
        let untitled = even()
            .filter(|(outcome, _)| is_plausible(outcome))
            .min_by_key(|(outcome, _)| outcome.is_index() && counts_rows);
        let uneven = outcomes
            .iter()
            .filter(|outcome| outcome.is_titled())
            .filter_map(|outcome| Some((outcome, outcome.grid.clone().err()?)));
        // Of several readings of a date, the one that held longest is the one that was meant.
        let uneven = uneven.rev().max_by_key(|(_, (line, _))| *line);
        let chosen = titled.or(untitled.filter(|(outcome, _)| uneven.is_none() || !outcome.is_index()));

        if let Some((outcome, even)) = chosen {
            self.check_rivals(outcome, even, &outcomes)?;
            self.adopt(outcome, even, &mut timing)?;
        } else {
            if let Some((outcome, (line, fault))) = uneven {
                self.refuse(outcome.candidate, line, fault)?;
            } else if let Some(Outcome { candidate, grid: Err((line, _)) }) = lead
                && (candidate.grid.sound_rows >= TELLING_ROWS || candidate.rises && self.rows >= TELLING_ROWS)
            {
                let column = candidate.columns().start + 1;
                let message = format!(
                    "column {column} rises like a time but not evenly, and is read as a channel; see --time-column"
                );
                self.warnings.push_at(*line, message);
            }
            if let Some(stated) = self.stated()? {
                (timing.rate, timing.seconds) = (Some(stated.rate), stated.seconds);
            }
        }
        let has_time = chosen.is_some() || uneven.is_some();
        for outcome in &outcomes {
            let is_chosen = chosen.is_some_and(|(chosen, _)| chosen.column() == outcome.column());
            let Candidate { is_leading, is_twin, title, .. } = outcome.candidate;
            let is_count =
                *is_leading && counts_rows || title.is_index() && outcome.is_index() && outcome.even().is_some();
            if is_chosen || outcome.is_titled() || has_time && (*is_twin || is_count) {
                timing.columns.extend(outcome.candidate.columns());
            }
        }
        Ok(timing)
    }

    fn outcome<'a>(&self, candidate: &'a Candidate, allowed: u64) -> Outcome<'a> {
        let grid = candidate.grid.finish(allowed).and_then(|even| {
            let is_clear = !even.is_coarse && even.drift.is_none() && self.rows >= FEWEST_ROWS;
            // Repeats or drift are forgiven only in a column that is known to be time.
            let is_fine = candidate.timelike == Timelike::Yes
                || is_clear
                || candidate.timelike == Timelike::Perhaps && candidate.is_leading && !candidate.title.is_index()
                || even.is_coarse && candidate.rises;
            if is_fine { Ok(even) } else { Err((even.drift.unwrap_or(self.layout.first_line), Fault::Drift)) }
        });
        Outcome { candidate, grid }
    }

    /// Looks at the other columns of time, and the other readings of the chosen one.
    fn check_rivals(&mut self, chosen: &Outcome, even: &Even, outcomes: &[Outcome]) -> Result<()> {
        for other in outcomes.iter().filter(|other| !std::ptr::eq(*other, chosen)) {
            let (ours, theirs) = (chosen.candidate, other.candidate);
            let differs = |a: f64, b: f64| (a / b - 1.0).abs() > 0.01;
            if other.column() != chosen.column() {
                if theirs.is_twin && ours.is_leading && differs(theirs.fresh.1.usual(), ours.fresh.1.usual()) {
                    let (a, b) = (chosen.column() + 1, other.column() + 1);
                    let message =
                        format!("the times in columns {a} and {b} have different steps; save the signals apart");
                    return Err(self.input.unsupported(message).at_line(self.layout.first_line));
                }
                if let (true, false, Notation::Number, Err((line, _))) =
                    (other.is_titled(), theirs.is_twin, theirs.clock.notation, &other.grid)
                {
                    let (a, b) = (other.column() + 1, chosen.column() + 1);
                    self.warnings
                        .push_at(*line, format!("the times in column {a} are uneven; column {b} gives the rate"));
                }
            } else if let Some(rival) = other.even().filter(|rival| {
                rival.missing != even.missing
                    || differs(rival.step, even.step)
                    || is_monthly(ours) != is_monthly(theirs)
            }) {
                let (taken, left) = (order(ours), order(theirs));
                let line = self.layout.first_line;
                if rival.missing == even.missing {
                    let message = format!("the dates are even both as {taken} and as {left}; give --date-order");
                    return Err(self.input.error(ReadErrorKind::Ambiguous, message).at_line(line));
                }
                self.warnings.push_at(
                    line,
                    format!("the dates are read as {taken}, which leaves fewer gaps than {left}; see --date-order"),
                );
            }
        }
        Ok(())
    }

    /// Fails on uneven times, unless the caller has given the rate.
    fn refuse(&mut self, candidate: &Candidate, line: u64, fault: Fault) -> Result<()> {
        let short = |value: f64| format!("{value:.5e}").parse().unwrap_or(value);
        let why = match fault {
            Fault::Unreadable => format!("{} is not a time", candidate.unreadable),
            Fault::Step { step, .. } if step < 0.0 => {
                "the times are uneven: this one is earlier than the one above".to_owned()
            }
            Fault::Step { step: 0.0, .. } => "the times are uneven: this one repeats the one above".to_owned(),
            Fault::Step { step, usual } => {
                format!("the times are uneven: a step of {} among steps of {}", short(step), short(usual))
            }
            Fault::Drift => "the times are uneven: they stray from any one rate".to_owned(),
            Fault::Gap { samples } => {
                format!("the times are uneven: a leap of {:.3e} steps in a table of {} rows", samples, self.rows)
            }
        };
        if self.options.rate.is_some() && (fault != Fault::Unreadable || candidate.unreadable == "\"\"") {
            self.warnings.push_at(line, format!("{why}; the rows are taken as evenly spaced at --rate"));
            return Ok(());
        }
        let remedy = match fault {
            Fault::Unreadable => String::new(),
            _ if self.segments > 1 => format!("; choose one of the {} segments with --segment", self.segments),
            _ => "; resample, or give --rate to take the rows as evenly spaced, or --time-column no if this is no time"
                .to_owned(),
        };
        Err(self.input.malformed(why + &remedy).at_line(line))
    }

    fn adopt(&mut self, outcome: &Outcome, even: &Even, timing: &mut Timing) -> Result<()> {
        let candidate = outcome.candidate;
        if even.missing > 0 {
            (timing.missing, timing.gaps) = (even.missing, Some(candidate.fresh.clone()));
            let doubt = if outcome.is_titled() { "" } else { "; see --time-column" };
            let message = format!(
                "the times skip {} samples in all, first before this line; they are read as missing{doubt}",
                even.missing
            );
            self.warnings.push_at(even.first_gap, message);
        }
        if self.options.rate.is_some() || !even.step.is_finite() {
            return Ok(());
        }
        let line = self.layout.first_line;
        if let Some(line) = even.drift {
            self.warnings
                .push_at(line, "the times drift from an even grid; their mean rate is used, unless --rate is given");
        }
        let unit = self.unit(outcome);
        let rate = round_rate(unit.map_or(even.step, |unit| unit.to_seconds(even.step)), even.doubt);
        (timing.rate, timing.seconds) = (Some(rate), unit.is_some());
        let header = &self.layout.header;
        let counts_rows = unit.is_none() && candidate.clock.counts;
        let stated = if counts_rows { self.stated()? } else { header.rate_near(rate).or(header.rate()) };
        let is_allowed = |stated: &Stated| (rate / stated.rate - 1.0).abs() <= 2.0 * even.doubt;
        let is_confirmed = stated.is_some_and(|stated| stated.agrees(rate) || even.is_coarse && is_allowed(&stated));
        if even.is_coarse && !is_confirmed && even.doubt > MOST_DOUBT {
            return Err(self
                .input
                .malformed("the times are uneven, or too coarse to give a rate; give --rate")
                .at_line(line));
        }
        match stated {
            // The times are the more exact unless they allow the header's rate.
            Some(stated) if is_confirmed => {
                timing.seconds |= stated.seconds;
                if is_allowed(&stated) || outcome.is_index() {
                    timing.rate = Some(stated.rate);
                }
            }
            Some(stated)
                if unit.is_none()
                    && (candidate.clock.counts || [1e3, 1e6, 1e9].iter().any(|scale| stated.agrees(rate * scale))) =>
            {
                (timing.rate, timing.seconds) = (Some(stated.rate), stated.seconds);
            }
            Some(stated) => {
                let message = format!(
                    "the header gives a rate of {}, but the times give {rate}, which is used; see --rate",
                    stated.rate
                );
                self.warnings.push_at(stated.line, message);
            }
            None if is_monthly(candidate) => {
                self.warnings.push_at(line, "the dates are whole months apart, so the rate is per month")
            }
            None if outcome.is_index() && (candidate.title.is_index() || candidate.title.name.is_empty()) => {
                let column = outcome.column() + 1;
                self.warnings.push_at(
                    line,
                    format!("column {column} only counts the rows, so frequencies are per count; give --rate"),
                );
            }
            None => {}
        }
        if even.is_coarse && !is_confirmed {
            let message = format!(
                "the times are too coarse to show gaps; no row is taken as missing, and the rate as {rate}; see --rate"
            );
            self.warnings.push_at(line, message);
        }
        Ok(())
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
        if known.is_some() || !outcome.is_titled() || !title.unit.is_empty() {
            return known;
        }
        let start = clock.start()?;
        let epochs = [(0, ""), (-3, "milli"), (-6, "micro"), (-9, "nano")];
        let (power, prefix) =
            epochs.into_iter().find(|&(power, _)| EPOCH.contains(&TimeUnit::decimal(power).to_seconds(start)))?;
        if power != 0 {
            let message = format!("the times are read as {prefix}seconds since 1970; if they are not, give --rate");
            self.warnings.push_at(self.layout.first_line, message);
        }
        Some(TimeUnit::decimal(power))
    }

    /// The header's rate, unless the caller has given one.
    fn stated(&mut self) -> Result<Option<Stated>> {
        let header = &self.layout.header;
        let Some(chosen) = header.rate().filter(|_| self.options.rate.is_none()) else { return Ok(None) };
        if let Some(other) = header.stated.iter().find(|other| !chosen.agrees(other.rate)) {
            let message =
                format!("this gives a rate of {}, but line {} gives {}", other.rate, chosen.line, chosen.rate);
            if other.line == chosen.line {
                let message = format!(
                    "the signals have different rates, {} and {}; save them apart, or give --rate",
                    chosen.rate, other.rate
                );
                return Err(self.input.error(ReadErrorKind::Ambiguous, message).at_line(other.line));
            }
            self.warnings.push_at(other.line, format!("{message}, which is used; see --rate"));
        }
        Ok(Some(chosen))
    }
}

fn is_monthly(candidate: &Candidate) -> bool {
    matches!(candidate.clock.notation, Notation::Months(_))
}

/// The value of `--date-order`.
fn order(candidate: &Candidate) -> &'static str {
    match candidate.clock.notation {
        Notation::Stamp(DateOrder::DayFirst) | Notation::Months(DateOrder::DayFirst) => "dmy",
        Notation::Stamp(DateOrder::MonthFirst) | Notation::Months(DateOrder::MonthFirst) => "mdy",
        _ => "ymd",
    }
}
