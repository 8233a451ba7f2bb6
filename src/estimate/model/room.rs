//! The most that the first stage can find in a frame, for which a live stream's lists are reserved.

use super::plan::Plan;
use super::record::Record;
use crate::types::fit::BENDS;

/// The bands that can hold one bin: a hump's, that of a steady tone on it, and that of a peak in the residual.
const OVERLAPS: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) struct Room {
    /// Those of the frame's spectrum.
    pub bins: usize,
    /// The baseline, and the lines inside and outside the band. Each has one term.
    pub lines: usize,
}

impl Room {
    pub fn of(record: &Record, plan: &Plan<'_>) -> Self {
        Self { bins: (record.bins.end - record.bins.start) as usize, lines: 2 * plan.room() + 2 }
    }

    /// The bins of all remainders.
    pub fn phasors(self) -> usize {
        OVERLAPS * self.bins
    }

    /// The terms that a fit keeps: for each line its own, and those that hold its remainder.
    pub fn stored_terms(self) -> usize {
        2 * self.lines + self.phasors() / BENDS
    }
}
