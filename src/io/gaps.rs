//! Puts missing samples where a file has left records out.

use super::channel::Samples;
use super::error::{Result, Warnings};
use super::source::{Opened, Source};

/// Missing samples that are handed out at a time.
const BLOCK: u64 = 4096;

/// A run of missing samples.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Gap {
    /// The number of stored samples before it.
    pub(super) after: u64,
    pub(super) length: u64,
}

/// The recording with these gaps, which are in order and lie between its samples.
pub(super) fn with_gaps(opened: Opened, gaps: Vec<Gap>) -> Opened {
    if gaps.is_empty() {
        return opened;
    }
    let missing: u64 = gaps.iter().map(|gap| gap.length).sum();
    let source = Gapped { stored: opened.source, gaps, next: 0, position: 0, filled: 0 };
    Opened { source: Box::new(source), length: opened.length.map(|length| length + missing), ..opened }
}

struct Gapped {
    stored: Box<dyn Source>,
    gaps: Vec<Gap>,
    /// The gap that is being filled, or comes next.
    next: usize,
    /// Among the stored samples.
    position: u64,
    /// Samples of that gap already handed out.
    filled: u64,
}

impl Source for Gapped {
    fn read(&mut self, count: usize, buffers: &mut [Samples], warnings: &mut Warnings) -> Result<usize> {
        let gap = self.gaps.get(self.next).copied().unwrap_or(Gap { after: u64::MAX, length: 0 });
        if self.position < gap.after {
            let count = self.stored.read((gap.after - self.position).min(count as u64) as usize, buffers, warnings)?;
            self.position += count as u64;
            return Ok(count);
        }
        let count = (gap.length - self.filled).min(BLOCK).min(count as u64);
        buffers.iter_mut().for_each(|buffer| (0..count).for_each(|_| buffer.push(f64::NAN)));
        self.filled += count;
        if self.filled == gap.length {
            (self.next, self.filled) = (self.next + 1, 0);
        }
        Ok(count as usize)
    }

    fn seek(&mut self, index: u64) -> Result<()> {
        (self.next, self.position, self.filled) = (0, index, 0);
        for gap in &self.gaps {
            if self.position < gap.after + gap.length {
                self.filled = self.position.saturating_sub(gap.after);
                self.position -= self.filled;
                break;
            }
            self.position -= gap.length;
            self.next += 1;
        }
        self.stored.seek(self.position)
    }
}
