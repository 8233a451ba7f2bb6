//! Time cut into a bounded number of columns, which widen as it grows.

use std::collections::BTreeMap;

/// Frames share columns when the time that they span would take more than this.
const MOST_COLUMNS: f64 = 1024.0;

/// What a column holds.
pub trait Content: Default {
    /// Takes in what a neighbour held.
    fn absorb(&mut self, other: Self);
}

/// Column `k` begins at `origin + k · width`. Only those that hold something exist.
#[derive(Clone, Debug)]
pub struct Columns<T> {
    pub origin: f64,
    /// The first frame's, times a power of two.
    pub width: f64,
    pub held: BTreeMap<i64, T>,
}

impl<T: Content> Columns<T> {
    pub fn new(origin: f64, width: f64) -> Self {
        Self { origin, width: width.max(f64::MIN_POSITIVE), held: BTreeMap::new() }
    }

    /// The column of this time, after the columns have widened enough to reach it.
    pub fn at(&mut self, time: f64) -> &mut T {
        let place = |all: &Self| ((time - all.origin) / all.width).floor();
        let ends =
            |all: &Self| [all.held.keys().next(), all.held.keys().next_back()].map(|end| *end.unwrap_or(&0) as f64);
        while ends(self).iter().any(|end| (place(self) - end).abs() >= MOST_COLUMNS) && self.width.is_finite() {
            self.halve();
        }
        self.held.entry(place(self) as i64).or_default()
    }

    pub fn halve(&mut self) {
        for (index, column) in std::mem::take(&mut self.held) {
            self.held.entry(index.div_euclid(2)).or_default().absorb(column);
        }
        self.width *= 2.0;
    }
}

/// The least range that holds both.
pub fn hull(one: (f64, f64), other: (f64, f64)) -> (f64, f64) {
    (one.0.min(other.0), one.1.max(other.1))
}

/// The least range that holds all. With none, its lower end is the higher.
pub fn extent(ranges: impl Iterator<Item = (f64, f64)>) -> (f64, f64) {
    ranges.fold((f64::INFINITY, f64::NEG_INFINITY), hull)
}
