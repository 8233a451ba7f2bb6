//! Chooses the time axis among the candidates, or says why the times will not do.

use super::axis::Candidate;
use super::clock::{Clock, Notation};
use super::grid::{Even, Fault, Stepper};
use super::layout::Layout;

use super::words::Timelike;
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

/// What the choice depends on.
pub(super) struct Judge<'a> {
    pub(super) input: &'a Input,
    pub(super) options: &'a ReadOptions,
    pub(super) layout: &'a Layout,
    pub(super) rows: u64,
    pub(super) segments: u64,
    pub(super) warnings: &'a mut Warnings,
}

/// A candidate, and what its times came to over the whole file.
pub(super) struct Outcome<'a> {
    pub(super) candidate: &'a Candidate,
    grid: std::result::Result<Even, (u64, Fault)>,
}

impl Outcome<'_> {
    fn even(&self) -> Option<&Even> {
        self.grid.as_ref().ok()
    }

    pub(super) fn is_titled(&self) -> bool {
        self.candidate.timelike == Timelike::Yes
    }

    /// Whether it counts rows.
    pub(super) fn is_index(&self) -> bool {
        let Candidate { clock, title, fresh, .. } = self.candidate;
        clock.counts && !self.is_titled() && (title.is_index() || fresh.1.usual() == 1.0 && title.time_unit().is_none())
    }

    pub(super) fn column(&self) -> usize {
        self.candidate.columns().start
    }
}

impl Judge<'_> {
    pub(super) fn decide(mut self, candidates: &[Candidate]) -> Result<Timing> {
        let allowed = self.rows.saturating_mul(MISSING_PER_ROW) + SPARE_SAMPLES / self.layout.roles.len() as u64;
        let outcomes: Vec<Outcome> = candidates.iter().map(|candidate| self.outcome(candidate, allowed)).collect();
        let lead = outcomes.first().filter(|outcome| outcome.candidate.is_leading);
        let counts_rows =
            lead.is_some_and(|lead| lead.is_index() && (lead.even().is_some() || lead.candidate.title.is_index()));
        let faults = outcomes
            .iter()
            .filter(|outcome| outcome.is_titled())
            .filter_map(|outcome| Some((outcome, outcome.grid.clone().err()?)));
        // Of several readings of a date, the one that held longest is the one that was meant.
        let uneven = faults.rev().max_by_key(|(_, (line, _))| *line);
        let chosen = best(&outcomes, counts_rows).filter(|(outcome, _)| uneven.is_none() || !outcome.is_index());

        let mut timing = Timing::default();
        if let Some((outcome, even)) = chosen {
            self.check_rivals(outcome, even, &outcomes)?;
            self.adopt(outcome, even, &mut timing)?;
        } else if let Some((outcome, (line, fault))) = uneven {
            self.refuse(outcome.candidate, line, fault)?;
        } else {
            lead.inspect(|lead| self.warn_if_nearly_time(lead));
            let stated = self.stated()?;
            return Ok(Timing {
                rate: stated.map(|stated| stated.rate),
                seconds: stated.is_some_and(|stated| stated.seconds),
                ..timing
            });
        }

        let is_time = |outcome: &Outcome| {
            let Candidate { is_leading, title, .. } = outcome.candidate;
            let is_count =
                *is_leading && counts_rows || title.is_index() && outcome.is_index() && outcome.even().is_some();
            is_count || outcome.is_titled() || chosen.is_some_and(|(chosen, _)| chosen.column() == outcome.column())
        };
        let twins_are_times = lead.is_some_and(is_time);
        let times = outcomes.iter().filter(|outcome| is_time(outcome) || outcome.candidate.is_twin && twins_are_times);
        timing.columns = times.flat_map(|outcome| outcome.candidate.columns()).collect();
        Ok(timing)
    }

    fn warn_if_nearly_time(&mut self, Outcome { candidate, grid }: &Outcome) {
        let is_telling = candidate.grid.sound_rows >= TELLING_ROWS || candidate.rises && self.rows >= TELLING_ROWS;
        if let (true, Err((line, _))) = (is_telling, grid) {
            let column = candidate.columns().start + 1;
            let message = format!("column {column} rises, but not evenly, and is read as a channel; see --time-column");
            self.warnings.push_at(*line, message);
        }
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
                    || ours.is_monthly() != theirs.is_monthly()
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
        if self.options.rate.is_some() {
            self.warnings.push_at(line, format!("{why}; the rows are taken as evenly spaced at --rate"));
            return Ok(());
        }
        let remedy = match fault {
            Fault::Unreadable => "; mend it, or give --rate to take the rows as evenly spaced".to_owned(),
            _ if self.segments > 1 => format!("; choose one of the {} segments with --segment", self.segments),
            _ => "; resample, or give --rate to take the rows as evenly spaced, or --time-column no if this is no time"
                .to_owned(),
        };
        Err(self.input.malformed(why + &remedy).at_line(line))
    }
}

/// The even column that is most surely time: one titled so, or else the first that is no index.
fn best<'a>(outcomes: &'a [Outcome<'a>], counts_rows: bool) -> Option<(&'a Outcome<'a>, &'a Even)> {
    let even = || outcomes.iter().filter_map(|outcome| Some((outcome, outcome.even()?)));
    let titled = even().filter(|(outcome, _)| outcome.is_titled());
    let untitled = even().filter(|(outcome, _)| {
        let Candidate { is_leading, is_twin, title, .. } = outcome.candidate;
        *is_leading || !is_twin && (counts_rows || title.name == "t" || title.time_unit().is_some())
    });
    titled
        .min_by_key(|(_, even)| (even.is_coarse, even.missing))
        .or_else(|| untitled.min_by_key(|(outcome, _)| outcome.is_index() && counts_rows))
}

/// The value of `--date-order`.
fn order(candidate: &Candidate) -> &'static str {
    match candidate.clock.notation {
        Notation::Stamp(DateOrder::DayFirst) | Notation::Months(DateOrder::DayFirst) => "dmy",
        Notation::Stamp(DateOrder::MonthFirst) | Notation::Months(DateOrder::MonthFirst) => "mdy",
        _ => "ymd",
    }
}
