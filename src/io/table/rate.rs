//! The rate of a table: from its time axis, from its header, or from both where they agree.

use super::axis::Candidate;
use super::clock::Notation;
use super::grid::{Even, round_rate};
use super::settings::Stated;
use super::timing::{Judge, Outcome, Timing};
use super::words::TimeUnit;
use crate::io::ReadErrorKind;
use crate::io::source::Result;

/// Coarse times must give the rate to within this part of it.
const MOST_DOUBT: f64 = 0.02;
/// Seconds since 1970, from 1990 to 2100.
const EPOCH: std::ops::Range<f64> = 6.3e8..4.1e9;

impl Judge<'_> {
    /// Takes the gaps and the rate from the chosen column.
    pub(super) fn adopt(&mut self, outcome: &Outcome, even: &Even, timing: &mut Timing) -> Result<()> {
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
            None if candidate.is_monthly() => {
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
    pub(super) fn stated(&mut self) -> Result<Option<Stated>> {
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
