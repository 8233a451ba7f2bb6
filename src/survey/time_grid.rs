//! Where the frames lie among uneven times, when their length or their hop is a time.

use std::ops::Range;

use super::timeline::Timeline;
use super::units::Span;
use crate::types::message::{Message, Opt, message};

/// So many frames for each sample, and so many more, may be cut. All others would lie in pauses.
const FRAMES_PER_SAMPLE: u64 = 100;
const SPARE_FRAMES: u64 = 1 << 18;

#[derive(Debug, Clone)]
pub(super) struct TimeGrid {
    frame: Span,
    pub hop: Span,
    /// The part to analyse.
    samples: Range<u64>,
    times: Range<f64>,
    /// How many frames lie wholly within it.
    pub frames: u64,
}

impl TimeGrid {
    pub fn new(
        timeline: &Timeline,
        samples: Range<u64>,
        times: Range<f64>,
        frame: Span,
        hop: Span,
    ) -> Result<Self, Message> {
        let most = (samples.end - samples.start).saturating_mul(FRAMES_PER_SAMPLE).saturating_add(SPARE_FRAMES);
        let mut grid = Self { frame, hop, samples, times, frames: 0 };
        let mut beyond = most;
        while grid.frames < beyond {
            let middle = grid.frames.midpoint(beyond);
            if grid.is_whole(timeline, middle) { grid.frames = middle + 1 } else { beyond = middle }
        }
        match grid.frames {
            0 => Err(message!("the part to analyse is less than one frame of {frame}; give a shorter ", Opt("frame"))),
            frames if frames == most => Err(message!(
                "nearly all frames {hop} apart would be empty; give ",
                Opt("frame"),
                " and ",
                Opt("hop"),
                " as counts of rows"
            )),
            _ => Ok(grid),
        }
    }

    /// A frame's first sample, and the time at which it begins, which may be earlier.
    pub fn start(&self, timeline: &Timeline, frame: u64) -> (u64, f64) {
        match self.hop {
            Span::Samples(hop) => {
                let first = self.samples.start.saturating_add(frame.saturating_mul(hop));
                (first, timeline.time(first))
            }
            Span::Seconds(hop) => {
                let time = self.times.start + frame as f64 * hop;
                (timeline.sample_at(time), time)
            }
        }
    }

    /// There are none if the frame lies in a pause.
    pub fn samples(&self, timeline: &Timeline, frame: u64) -> Range<u64> {
        let (first, time) = self.start(timeline, frame);
        match self.frame {
            Span::Samples(count) => first..first.saturating_add(count),
            Span::Seconds(length) => first..timeline.sample_at(time + length).min(self.samples.end).max(first),
        }
    }

    /// The samples after the last frame, where a next one would have begun.
    pub fn tail(&self, timeline: &Timeline) -> u64 {
        let covered = self.samples(timeline, self.frames - 1).end.max(self.start(timeline, self.frames).0);
        self.samples.end.saturating_sub(covered)
    }

    fn is_whole(&self, timeline: &Timeline, frame: u64) -> bool {
        let (first, time) = self.start(timeline, frame);
        match self.frame {
            Span::Samples(count) => first.saturating_add(count) <= self.samples.end,
            // As on a grid, where a time is rounded to the nearest sample.
            Span::Seconds(length) => {
                first < self.samples.end && time + length <= self.times.end + 0.5 * timeline.step()
            }
        }
    }
}
