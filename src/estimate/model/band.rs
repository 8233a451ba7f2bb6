//! Runs of frequencies.

use std::ops::Range;

use super::record::{Record, nearest};

/// A run of frequencies, in bins. In a complex signal it may run on past half the rate.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Band {
    pub low: f64,
    pub high: f64,
}

impl Band {
    pub fn around(bin: f64, reach: f64) -> Self {
        Self { low: bin - reach, high: bin + reach }
    }

    pub fn centre(self) -> f64 {
        0.5 * (self.low + self.high)
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    pub fn widened(self, by: f64) -> Self {
        Self { low: self.low - by, high: self.high + by }
    }

    /// The shortest band that holds both.
    pub fn joined(self, record: &Record, other: Self) -> Self {
        let shift = record.toward(other.centre(), self.centre()) - other.centre();
        Self { low: self.low.min(other.low + shift), high: self.high.max(other.high + shift) }
    }

    pub fn holds(self, record: &Record, bin: f64) -> bool {
        (self.low..=self.high).contains(&record.toward(bin, self.centre()))
    }

    pub fn overlaps(self, record: &Record, other: Self) -> bool {
        2.0 * record.apart(self.centre(), other.centre()) < self.width() + other.width()
    }

    /// The whole bins from the one nearest to its lower edge to that nearest to its upper, of those that the record has.
    pub fn bins(self, record: &Record) -> Range<i64> {
        let (first, end) = (nearest(self.low) as i64, nearest(self.high) as i64 + 1);
        if record.is_circle() {
            first..end.min(first + record.count as i64)
        } else {
            first.clamp(record.bins.start, record.bins.end - 1)..end.clamp(record.bins.start + 1, record.bins.end)
        }
    }
}

/// Joins the bands that overlap, and leaves them in rising order. `absorb` adds the value of one to that of another.
pub(crate) fn merge<T>(record: &Record, bands: &mut Vec<(Band, T)>, absorb: impl Fn(&mut T, &T)) {
    let join = |next: &mut (Band, T), kept: &mut (Band, T)| {
        let overlaps = kept.0.overlaps(record, next.0);
        if overlaps {
            kept.0 = kept.0.joined(record, next.0);
            absorb(&mut kept.1, &next.1);
        }
        overlaps
    };
    bands.sort_unstable_by(|a, b| a.0.low.total_cmp(&b.0.low));
    bands.dedup_by(join);
    // A complex signal's spectrum closes to a circle.
    while let [first, .., last] = &mut bands[..]
        && join(first, last)
    {
        bands.remove(0);
    }
}
