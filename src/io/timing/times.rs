//! The times of samples that are not on a grid.

use std::fmt;
use std::ops::Range;

use crate::io::error::{ReadError, Result};
use crate::io::lane::Lane;

/// The time of each sample of an uneven recording, from that of the first, in the unit of its rate.
///
/// They never fall, but may repeat. They lie in a temporary file, so any part may be read at any time, and a clone is cheap.
#[derive(Clone)]
pub struct Times {
    name: String,
    lane: Lane,
    count: u64,
    /// The first and the last as they are stored, and what 1 of that is worth.
    first: f64,
    last: f64,
    scale: f64,
}

impl Times {
    /// There is at least one.
    pub(super) fn new(name: &str, lane: Lane, count: u64) -> Result<Self> {
        let stored = Self { name: name.to_owned(), lane, count, first: 0.0, last: 0.0, scale: 1.0 };
        Ok(Self { first: stored.at(0)?, last: stored.at(count - 1)?, ..stored })
    }

    pub(super) fn scaled(self, scale: f64) -> Self {
        Self { scale, ..self }
    }

    /// The time of the last sample.
    pub(crate) fn last(&self) -> f64 {
        (self.last - self.first) * self.scale
    }

    /// Appends the times of these samples, as far as there are any.
    ///
    /// # Errors
    /// When the temporary file cannot be read.
    pub fn read(&self, samples: Range<u64>, times: &mut Vec<f64>) -> Result<()> {
        let (before, end, mut bytes) = (times.len(), samples.end.min(self.count), Vec::new());
        for start in (samples.start..end).step_by(self.lane.block()) {
            let count = (end - start).min(self.lane.block() as u64) as usize;
            self.lane.decode(start, count, &mut bytes, times).map_err(|error| ReadError::io(&self.name, &error))?;
        }
        times[before..].iter_mut().for_each(|time| *time = (*time - self.first) * self.scale);
        Ok(())
    }

    /// The number of samples that are earlier than `time`.
    ///
    /// # Errors
    /// As [`Times::read`].
    pub fn count_before(&self, time: f64) -> Result<u64> {
        let (mut low, mut high) = (0, self.count);
        while low < high {
            let middle = low.midpoint(high);
            if self.at(middle)? < time { low = middle + 1 } else { high = middle }
        }
        Ok(low)
    }

    fn at(&self, index: u64) -> Result<f64> {
        let mut time = Vec::new();
        self.read(index..index + 1, &mut time)?;
        Ok(time[0])
    }
}

impl fmt::Debug for Times {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Times").field("count", &self.count).field("last", &self.last()).finish_non_exhaustive()
    }
}
