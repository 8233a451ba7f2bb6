//! Reads a timeline in groups of frames, each within one period.
//!
//! Where a group ends depends on the timeline alone, and not on who reads it, so the result is always the same.

use std::sync::Arc;

use super::layout::Layout;
use crate::io::Samples;
use crate::survey::block::Block;
use crate::survey::feed::Feed;
use crate::survey::grid::Grid;
use crate::survey::note::{InputError, Note};

pub(super) struct Groups<'a> {
    feed: Feed<'a>,
    /// The frames to read, which are numbered anew when a file fails.
    grid: Grid,
    next: u64,
    /// For each of the feed's channels, whether it is needed, and its samples that the next frame begins with.
    used: Vec<bool>,
    overlap: Vec<Samples>,
}

/// Consecutive frames of one period. There are none if a file failed before the first was whole.
pub(super) struct Group {
    pub period: u64,
    pub block: Block,
}

impl<'a> Groups<'a> {
    pub fn new(layout: &Layout, feed: Feed<'a>, grid: Grid) -> Self {
        let overlap: Vec<Samples> = feed.channels().iter().map(Samples::empty_for).collect();
        Self { feed, next: grid.first_frame(), grid, used: layout.recording.signals.used(overlap.len()), overlap }
    }

    /// The next group, and how the input ended if that is the last.
    pub fn read(&mut self, layout: &Layout, notes: &mut Vec<Note>) -> (Group, Option<Result<(), InputError>>) {
        let (first_frame, first_sample, hop) = (self.next, self.grid.room(self.next).start, self.grid.hop as usize);
        let (period, ahead) = layout.period_of(&self.grid, first_frame, self.feed.length().unwrap_or(u64::MAX));
        // The last group of a period takes what would be too few frames to judge.
        let wanted = if ahead < (layout.group + layout.group / 2) as u64 { ahead as usize } else { layout.group };
        let samples = wanted.checked_sub(1).map_or(0, |later| later * hop + layout.frame);

        let empty = self.overlap.iter().map(|column| tail(column, column.len())).collect();
        let mut columns = std::mem::replace(&mut self.overlap, empty);
        let outcome = self.read_span(first_sample, samples, &mut columns);
        let lost = self.feed.take_lost();
        let reached =
            lost.as_ref().map_or(self.feed.position(), |lost| lost.start).saturating_sub(first_sample) as usize;
        let frames = reached.min(samples).checked_sub(layout.frame).map_or(0, |spare| spare / hop + 1);
        let is_at_end = wanted == 0 || (frames < wanted && lost.is_none());
        if let Some(lost) = lost {
            self.grid.lose(first_frame, lost);
        }
        self.next += frames as u64;
        if frames == wanted && self.grid.run_of(self.next) == self.grid.run_of(first_frame) {
            self.overlap = columns.iter().map(|column| tail(column, frames * hop)).collect();
        }
        self.feed.take_warnings(notes);

        let (recording, frame_len, times) = (Arc::clone(&layout.recording), layout.frame, Vec::new());
        let block = Block { recording, columns, times, first_frame, first_sample, frames, frame_len, stride: hop };
        (Group { period, block }, (is_at_end || outcome.is_err()).then_some(outcome))
    }

    /// Appends what is new of so many samples from `first` on, as far as there are any.
    fn read_span(&mut self, first: u64, samples: usize, columns: &mut [Samples]) -> Result<(), InputError> {
        if samples == 0 {
            return Ok(());
        }
        self.feed.advance_to(first)?;
        for (column, _) in columns.iter_mut().zip(&self.used).filter(|(_, used)| **used) {
            match column {
                Samples::Real(values) => values.reserve_exact(samples.saturating_sub(values.len())),
                Samples::Complex(values) => values.reserve_exact(samples.saturating_sub(values.len())),
            }
        }
        self.feed.read_to(first + samples as u64, &self.used, columns)
    }
}

/// The samples from `start` on, if there are any.
fn tail(samples: &Samples, start: usize) -> Samples {
    match samples {
        Samples::Real(values) => Samples::Real(values.get(start..).unwrap_or_default().to_vec()),
        Samples::Complex(values) => Samples::Complex(values.get(start..).unwrap_or_default().to_vec()),
    }
}
