//! Where the frames lie, in samples. No frame crosses a seam, and framing starts afresh after each.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::analyzer::method::Method;
use crate::types::message::{Message, Opt, message};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Grid {
    /// `None` if each run is one frame.
    pub frame: Option<usize>,
    pub hop: u64,
    /// There is at least one. The last may reach past the recording's end.
    runs: Vec<Run>,
}

/// Samples to analyse that have no seam among them.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Run {
    first_frame: u64,
    samples: Range<u64>,
}

impl Run {
    /// Its samples in a recording of this length.
    fn len(&self, length: u64) -> u64 {
        self.samples.end.min(length).saturating_sub(self.samples.start)
    }
}

impl Grid {
    /// The frames of `part`, in a recording whose `stretches` lie between its seams.
    pub fn new(part: Range<u64>, stretches: impl Iterator<Item = Range<u64>>, frame: Option<usize>, hop: u64) -> Self {
        let mut grid = Self { frame, hop, runs: Vec::new() };
        let clipped = stretches.map(|stretch| stretch.start.max(part.start)..stretch.end.min(part.end));
        clipped.filter(|samples| !samples.is_empty()).for_each(|samples| grid.push(samples));
        if grid.runs.is_empty() {
            grid.push(part.start..part.start);
        }
        grid
    }

    fn push(&mut self, samples: Range<u64>) {
        let first_frame = if self.runs.is_empty() { 0 } else { self.frames(u64::MAX) };
        self.runs.push(Run { first_frame, samples });
    }

    fn last(&self) -> &Run {
        &self.runs[self.runs.len() - 1]
    }

    fn frames_in(&self, run: &Run, length: u64) -> u64 {
        match self.frame {
            Some(frame) => run.len(length).checked_sub(frame as u64).map_or(0, |spare| spare / self.hop + 1),
            None => run.len(length).min(1),
        }
    }

    /// From the first sample to analyse to the end that was asked for, or `u64::MAX`.
    pub fn span(&self) -> Range<u64> {
        self.runs[0].samples.start..self.last().samples.end
    }

    pub fn first_frame(&self) -> u64 {
        self.runs[0].first_frame
    }

    /// The number after the last frame's, in a recording of this length.
    pub fn frames(&self, length: u64) -> u64 {
        self.last().first_frame.saturating_add(self.frames_in(self.last(), length))
    }

    pub fn has_seams(&self) -> bool {
        self.runs.len() > 1
    }

    /// The most samples in a row, in a recording of this length.
    pub fn longest(&self, length: u64) -> u64 {
        self.runs.iter().map(|run| run.len(length)).max().unwrap_or(0)
    }

    /// Frames in the same run follow each other by the hop.
    pub fn run_of(&self, frame: u64) -> usize {
        self.runs.partition_point(|run| run.first_frame <= frame).max(1) - 1
    }

    /// From a frame's first sample to the end of its run.
    pub fn room(&self, frame: u64) -> Range<u64> {
        let run = &self.runs[self.run_of(frame)];
        run.samples.start.saturating_add(frame.saturating_sub(run.first_frame).saturating_mul(self.hop))
            ..run.samples.end
    }

    /// The samples that are left out because they fill no frame, in a recording of this length.
    pub fn tails(&self, length: u64) -> u64 {
        let Some(frame) = self.frame else { return 0 };
        let covered =
            |frames: u64| frames.saturating_mul(self.hop) + (frame as u64).saturating_sub(self.hop) * frames.min(1);
        self.runs.iter().map(|run| run.len(length).saturating_sub(covered(self.frames_in(run, length)))).sum()
    }

    /// Makes a seam of samples that were `lost` while this frame was read, and numbers the later frames anew.
    pub fn lose(&mut self, frame: u64, lost: Range<u64>) {
        let index = self.run_of(frame);
        let later = self.runs.split_off(index + 1);
        let end = std::mem::replace(&mut self.runs[index].samples.end, lost.start);
        self.push(lost.end.min(end)..end);
        later
            .into_iter()
            .for_each(|Run { samples, .. }| self.push(samples.start.max(lost.end).min(samples.end)..samples.end));
    }

    /// The grid of these frames alone. There is at least one.
    pub fn part(&self, frames: Range<u64>) -> Self {
        let (first, last) = (self.room(frames.start), self.room(frames.end - 1));
        let mut runs = self.runs[self.run_of(frames.start)..=self.run_of(frames.end - 1)].to_vec();
        (runs[0].first_frame, runs[0].samples.start) = (frames.start, first.start);
        if let Some((run, frame)) = runs.last_mut().zip(self.frame) {
            run.samples.end = last.start + frame as u64;
        }
        Self { runs, ..*self }
    }
}

/// Why a frame of `count` samples, or of an unknown number over the limit, is refused.
pub(super) fn over_limit(method: Method, count: Option<u64>) -> Message {
    let limit = method.max_frame_len();
    let count = count.map_or_else(|| format!("more than {limit}"), |count| count.to_string());
    let other = if limit < Method::Auto.max_frame_len() {
        message!(", or use ", Opt("method"), " auto")
    } else {
        Message::default()
    };
    message!(
        "{count} samples are too many for one frame: the limit of method {method} is {limit}; give a ",
        Opt("frame"),
        " or a ",
        Opt("length"),
        " within the limit",
        other
    )
}
