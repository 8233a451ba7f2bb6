//! The bound on a search. It counts work, never time, so that the rows are the same on any machine.

use std::f64::consts::LN_2;

use crate::estimate::model::record::Record;
use crate::estimate::solve::work;
use crate::estimate::tuning::{AMPLE, AMPLE_STEPS, LEAN, LEAST_FFT};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Budget {
    /// The work that may be done, and the steps of the best fit so far that may be taken beyond it.
    allowance: f64,
    steps: f64,
    /// The count of work from which those are counted.
    start: f64,
    /// The level of the residual at that count, if the budget is renewed each time that the residual's power halves.
    level: Option<f64>,
}

impl Budget {
    /// For a frame that cannot be all tones. Its stretches share one.
    pub fn lean(record: &Record, start: f64) -> Self {
        Self { allowance: LEAN * fft(record), steps: 0.0, start, level: None }
    }

    /// For a problem in a frame whose floor is simple.
    pub fn ample(record: &Record, start: f64) -> Self {
        let steps = AMPLE_STEPS[usize::from(!record.is_complete())];
        Self { allowance: AMPLE * fft(record), steps, start, level: Some(f64::INFINITY) }
    }

    /// For a count of tones that the caller gave, which bounds the search by itself.
    pub const UNLIMITED: Self = Self { allowance: f64::INFINITY, steps: 0.0, start: 0.0, level: None };

    pub fn is_spent(&self, work: f64, step_work: f64) -> bool {
        work > self.start + self.allowance + self.steps * step_work
    }

    /// Notes that a fit has left a residual of this `level`.
    pub fn note(&mut self, work: f64, level: f64) {
        if self.level.is_some_and(|known| level < known - LN_2) {
            (self.start, self.level) = (work, Some(level));
        }
    }

    /// Does not charge this much work.
    pub fn refund(&mut self, work: f64) {
        self.start += work;
    }
}

/// The work of an FFT of each channel. A short frame counts as a longer one, for a fit costs as much there.
fn fft(record: &Record) -> f64 {
    work::fft(record).max(LEAST_FFT) * record.channels.len() as f64
}
