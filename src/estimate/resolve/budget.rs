//! The bound on a search. It counts work, never time, so that the rows are the same on any machine.

use std::f64::consts::LN_2;

use crate::estimate::model::plan::Plan;
use crate::estimate::model::record::Record;
use crate::estimate::solve::work;
use crate::estimate::tuning::{AMPLE, LEAN, LEAST_FFT, MOST_WORK, WITHOUT_WINDOWS};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Budget {
    /// The work that may be done, and the steps of the best fit so far that may be taken beyond it.
    allowance: f64,
    steps: f64,
    /// The count of work from which those are counted.
    start: f64,
    /// The level of the residual at that count, if the budget is renewed each time that the residual's power halves.
    level: Option<f64>,
    /// The count of the frame's work at which it ends, whatever has been gained.
    end: f64,
}

impl Budget {
    /// For a frame that cannot be all tones. Its stretches share one.
    pub fn lean(record: &Record, start: f64) -> Self {
        Self { allowance: LEAN * fft(record), steps: 0.0, start, level: None, end: f64::INFINITY }
    }

    /// For a problem in a frame whose floor is simple.
    pub fn ample(record: &Record, plan: &Plan<'_>, start: f64) -> Self {
        let factor = if record.is_complete() { 1.0 } else { WITHOUT_WINDOWS };
        // The work of a fit grows as the cube of the count of tones that the caller allows.
        let room = (plan.room() as f64 / Plan::default().room() as f64).powi(3);
        let end = factor * room * (MOST_WORK.0 * work::fft(record) * record.channels.len() as f64).max(MOST_WORK.1);
        Self { allowance: AMPLE * fft(record), steps: factor * AMPLE, start, level: Some(f64::INFINITY), end }
    }

    /// For a problem that only finishes what windows have begun.
    pub fn modest(record: &Record, plan: &Plan<'_>, start: f64) -> Self {
        Self { allowance: LEAN * fft(record), steps: LEAN, ..Self::ample(record, plan, start) }
    }

    /// For a count of tones that the caller gave, which bounds the search by itself.
    pub const UNLIMITED: Self =
        Self { allowance: f64::INFINITY, steps: 0.0, start: 0.0, level: None, end: f64::INFINITY };

    pub fn is_spent(&self, work: f64, step_work: f64) -> bool {
        work > self.end.min(self.start + self.allowance + self.steps * step_work)
    }

    /// Notes that a fit has left a residual of this `level`.
    pub fn note(&mut self, work: f64, level: f64) {
        if self.level.is_some_and(|known| level < known - LN_2) {
            (self.start, self.level) = (work, Some(level));
        }
    }

    /// Begins anew for another path, unless the budget is lean.
    pub fn renew(&mut self, work: f64) {
        if self.level.is_some() {
            (self.start, self.level) = (work, Some(f64::INFINITY));
        }
    }

    /// The same with half of what is left at this count of `work`.
    pub fn halved(self, work: f64) -> Self {
        Self { allowance: 0.5 * (self.allowance + work - self.start), ..self }
    }

    /// Does not charge this much work.
    pub fn refund(&mut self, work: f64) {
        self.start += work;
    }
}

/// Whether the frame is so short that its bound on work does not depend on its length.
pub(super) fn is_short(record: &Record) -> bool {
    MOST_WORK.0 * work::fft(record) * record.channels.len() as f64 <= MOST_WORK.1
}

/// The work of an FFT of each channel. A short frame counts as a longer one, for a fit costs as much there.
fn fft(record: &Record) -> f64 {
    work::fft(record).max(LEAST_FFT) * record.channels.len() as f64
}
