//! Chooses the time axis among the candidates.

use super::axis::Candidate;
use super::clock::Notation;
use super::layout::Layout;
use super::words::Timelike;
use crate::io::error::{ReadErrorKind, Result, Warnings};
use crate::io::input::Input;
use crate::io::options::DateOrder;
use crate::io::timing::grid::{Even, Fault};
use crate::types::message::{Opt, message};

/// A column with no title of time needs this many rows to show that it rises evenly.
const FEWEST_ROWS: u64 = 3;
/// A signal is seldom even for this many rows, so a column that stops being so is worth a warning.
const TELLING_ROWS: u64 = 16;

/// What the choice depends on.
pub(super) struct Judge<'a> {
    pub(super) input: &'a Input,
    pub(super) layout: &'a Layout,
    pub(super) rows: u64,
    pub(super) segments: u64,
    pub(super) warnings: &'a mut Warnings,
}

/// A candidate, and what its times came to over the whole file.
#[derive(Clone)]
pub(super) struct Outcome<'a> {
    pub(super) candidate: &'a Candidate,
    /// Whether it is time even if it is not on a grid.
    pub(super) is_titled: bool,
    /// Whether the dates would do as well in another order of day and month.
    pub(super) has_rival: bool,
    grid: std::result::Result<Even, (u64, Fault)>,
}

impl Outcome<'_> {
    fn even(&self) -> Option<&Even> {
        self.grid.as_ref().ok()
    }

    /// Whether it counts rows.
    pub(super) fn is_index(&self) -> bool {
        let Candidate { clock, title, grid, .. } = self.candidate;
        clock.counts && !self.is_titled && (title.is_index() || grid.first_step() == 1.0 && title.time_unit().is_none())
    }

    pub(super) fn column(&self) -> usize {
        self.candidate.columns().start
    }

    /// What speaks against it as uneven times: a lack of any step, rows without a time, and rows out of order in either direction.
    fn flaws(&self) -> (bool, u64, u64) {
        let grid = &self.candidate.grid;
        (grid.span() == 0.0, grid.timeless, grid.falls.min(grid.rows.saturating_sub(grid.falls + 1)))
    }
}

impl Judge<'_> {
    /// The time axis, and all columns that hold times or row numbers, and so are no channels.
    pub(super) fn decide<'a>(mut self, candidates: &'a [Candidate]) -> Result<(Option<Outcome<'a>>, Vec<usize>)> {
        let outcomes: Vec<Outcome> = candidates.iter().map(|candidate| self.outcome(candidate)).collect();
        let lead = outcomes.first().filter(|outcome| outcome.candidate.is_leading);
        let counts_rows =
            lead.is_some_and(|lead| lead.is_index() && (lead.even().is_some() || lead.candidate.title.is_index()));
        // Of several readings of a date, the one that was meant has the fewest flaws, and then the shortest span.
        let uneven = outcomes.iter().filter(|outcome| outcome.is_titled && outcome.grid.is_err()).min_by(|a, b| {
            let spans = || a.candidate.grid.span().total_cmp(&b.candidate.grid.span());
            (a.flaws(), a.column()).cmp(&(b.flaws(), b.column())).then_with(spans)
        });
        let outranks_index = uneven.is_some_and(|uneven| uneven.candidate.grid.span() > 0.0);
        let has_named = candidates.iter().any(|candidate| candidate.is_named);
        let may_win = |even: &&Outcome| if has_named { even.is_titled } else { !(outranks_index && even.is_index()) };
        let Some(chosen) = best(&outcomes, counts_rows).filter(may_win).or(uneven) else {
            lead.inspect(|lead| self.warn_if_nearly_time(lead));
            return Ok((None, Vec::new()));
        };

        let (mut columns, mut has_rival) = (Vec::new(), false);
        let twins_are_times =
            lead.is_some_and(|lead| counts_rows || lead.is_titled || lead.column() == chosen.column());
        for other in &outcomes {
            let Candidate { is_leading, is_twin, title, grid, clock, .. } = other.candidate;
            let is_count = *is_leading && counts_rows || title.is_index() && other.is_index() && other.even().is_some();
            if other.column() == chosen.column() {
                has_rival |= !std::ptr::eq(other, chosen) && self.is_rival(chosen, other)?;
            } else if *is_twin && twins_are_times {
                self.check_twin(chosen, other)?;
            } else if other.is_titled && clock.notation == Notation::Number {
                // What does not even rise is no clock, whatever its title.
                if grid.falls > 0 || grid.span() == 0.0 {
                    continue;
                }
                let message =
                    format!("column {} gives the times, so {:?} is left out", chosen.column() + 1, title.name);
                self.warnings.push_at(self.layout.first_line, message);
            } else if !is_count && !other.is_titled {
                continue;
            }
            columns.extend(other.candidate.columns());
        }
        Ok((Some(Outcome { has_rival, ..chosen.clone() }), columns))
    }

    fn warn_if_nearly_time(&mut self, Outcome { candidate, grid, .. }: &Outcome) {
        let is_telling = candidate.grid.sound_rows >= TELLING_ROWS || candidate.rises && self.rows >= TELLING_ROWS;
        if let (true, Err((line, _))) = (is_telling, grid) {
            let column = candidate.columns().start + 1;
            let message =
                message!("column {column} rises, but not evenly, and is read as a channel; see ", Opt("time-column"));
            self.warnings.push_at(*line, message);
        }
    }

    fn outcome<'a>(&self, candidate: &'a Candidate) -> Outcome<'a> {
        let is_axis = candidate.timelike == Timelike::Perhaps && candidate.is_leading && !candidate.title.is_index();
        // LabVIEW's X_Value is time where the header says so, unless each segment counts it anew.
        let is_stated =
            is_axis && self.layout.header.time_unit.is_some() && self.segments == 1 && candidate.grid.falls == 0;
        let is_titled = candidate.timelike == Timelike::Yes || is_stated;
        let grid = candidate.grid.finish(self.layout.roles.len()).and_then(|even| {
            let is_clear = !even.spacing.is_coarse && even.drift.is_none() && self.rows >= FEWEST_ROWS;
            // Repeats or drift are forgiven only in a column that is known to be time.
            let is_fine = is_titled || is_axis || is_clear || even.spacing.is_coarse && candidate.rises;
            if is_fine { Ok(even) } else { Err((even.drift.unwrap_or(self.layout.first_line), Fault::Drift)) }
        });
        Outcome { candidate, is_titled, has_rival: false, grid }
    }

    /// Each signal may have a column of times of its own, if all are the same.
    fn check_twin(&self, chosen: &Outcome, twin: &Outcome) -> Result<()> {
        let (ours, theirs) = (&chosen.candidate.grid, &twin.candidate.grid);
        let differs = match chosen.even() {
            Some(_) => (theirs.first_step() / ours.first_step() - 1.0).abs() > 0.01,
            None => twin.candidate.strays,
        };
        if differs && chosen.candidate.is_leading {
            let (a, b) = (chosen.column() + 1, twin.column() + 1);
            let message = format!("the times in columns {a} and {b} have different steps; save the signals apart");
            return Err(self.input.unsupported(message).at_line(self.layout.first_line));
        }
        Ok(())
    }

    /// Whether another reading of the chosen dates gives the same steps. If it gives others, the user is told.
    fn is_rival(&mut self, chosen: &Outcome, other: &Outcome) -> Result<bool> {
        let (ours, theirs) = (chosen.candidate, other.candidate);
        let is_possible = other.even().is_some() || chosen.even().is_none() && other.flaws() == chosen.flaws();
        let is_alike = ours.grid.span() == theirs.grid.span() && ours.is_monthly() == theirs.is_monthly();
        if !is_possible || is_alike {
            return Ok(is_possible && ours.clock.first_date != theirs.clock.first_date);
        }
        let (taken, left, line) = (order(ours), order(theirs), self.layout.first_line);
        if chosen.even().zip(other.even()).is_some_and(|(even, rival)| even.missing == rival.missing) {
            let message = message!("the dates are even both as {taken} and as {left}; give ", Opt("date-order"));
            return Err(self.input.error(ReadErrorKind::Ambiguous, message).at_line(line));
        }
        let message =
            message!("the dates are read as {taken}, which leaves fewer gaps than {left}; see ", Opt("date-order"));
        self.warnings.push_at(line, message);
        Ok(false)
    }
}

/// The even column that is most surely time: one titled so, or else the first that is no index.
fn best<'a, 'b>(outcomes: &'b [Outcome<'a>], counts_rows: bool) -> Option<&'b Outcome<'a>> {
    let even = || outcomes.iter().filter(|outcome| outcome.grid.is_ok());
    let titled = even().filter(|outcome| outcome.is_titled);
    let untitled = even().filter(|outcome| {
        let Candidate { is_leading, is_twin, title, .. } = outcome.candidate;
        *is_leading || !is_twin && (counts_rows || title.name == "t" || title.time_unit().is_some())
    });
    titled
        .min_by_key(|outcome| outcome.even().map(|even| (even.spacing.is_coarse, even.missing)))
        .or_else(|| untitled.min_by_key(|outcome| outcome.is_index() && counts_rows))
}

/// The value of `--date-order`.
fn order(candidate: &Candidate) -> &'static str {
    match candidate.clock.notation {
        Notation::Stamp(DateOrder::DayFirst) | Notation::Months(DateOrder::DayFirst) => "dmy",
        Notation::Stamp(DateOrder::MonthFirst) | Notation::Months(DateOrder::MonthFirst) => "mdy",
        _ => "ymd",
    }
}
