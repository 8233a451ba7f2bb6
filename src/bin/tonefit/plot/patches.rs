//! Tones against time, merged into a bounded number of patches.

use std::collections::BTreeMap;

use super::figure::Patch;

/// Frames share columns when the time that they span would take more than this.
const MOST_COLUMNS: f64 = 768.0;
/// A column's tones are merged when they lie in the same one of this many equal parts of its range.
const ROWS: usize = 256;

/// Patches whose value is the greatest amplitude in them. No range is fixed in advance, so a line keeps its detail
/// however narrow it is.
#[derive(Clone, Debug)]
pub struct Patches {
    origin: f64,
    /// Of a column: the first frame's, times a power of two.
    width: f64,
    columns: BTreeMap<i64, Vec<Patch>>,
}

impl Patches {
    pub fn new(origin: f64, width: f64) -> Self {
        Self { origin, width: width.max(f64::MIN_POSITIVE), columns: BTreeMap::new() }
    }

    /// The time that one column spans.
    pub fn width(&self) -> f64 {
        self.width
    }

    pub fn add(&mut self, patch: Patch) {
        let place = |all: &Self| ((0.5 * (patch.x.0 + patch.x.1) - all.origin) / all.width).floor();
        let ends = |all: &Self| {
            [all.columns.keys().next(), all.columns.keys().next_back()].map(|end| *end.unwrap_or(&0) as f64)
        };
        while ends(self).iter().any(|end| (place(self) - end).abs() >= MOST_COLUMNS) && self.width.is_finite() {
            self.halve();
        }
        let column = self.columns.entry(place(self) as i64).or_default();
        column.push(patch);
        if column.len() >= 2 * ROWS {
            merge(column, None, ROWS);
        }
    }

    fn halve(&mut self) {
        for (index, column) in std::mem::take(&mut self.columns) {
            self.columns.entry(index.div_euclid(2)).or_default().extend(column);
        }
        self.columns.values_mut().for_each(|column| merge(column, None, ROWS));
        self.width *= 2.0;
    }

    pub fn iter(&self) -> impl Iterator<Item = &Patch> {
        self.columns.values().flatten()
    }

    /// Keeps the patches that lie within a range of frequencies.
    pub fn keep(&mut self, (low, high): (f64, f64)) {
        self.columns.values_mut().for_each(|column| column.retain(|patch| low <= patch.y.0 && patch.y.1 <= high));
    }

    /// At most `most` patches, the strongest last so that they lie on top.
    pub fn at_most(&mut self, most: usize) -> Vec<Patch> {
        let (mut rows, range) = (ROWS, extent(self.iter()));
        loop {
            self.columns.values_mut().for_each(|column| merge(column, Some(range), rows));
            if self.iter().count() <= most {
                break;
            }
            // A panel is about twice as wide as it is tall.
            if self.columns.len() > 2 * rows { self.halve() } else { rows /= 2 }
        }
        let mut patches: Vec<Patch> = self.iter().copied().collect();
        patches.sort_by(|a, b| a.value.total_cmp(&b.value));
        patches
    }
}

/// The range of frequencies.
pub fn extent<'a>(patches: impl Iterator<Item = &'a Patch>) -> (f64, f64) {
    patches.map(|patch| patch.y).fold((f64::INFINITY, f64::NEG_INFINITY), hull)
}

pub fn hull(one: (f64, f64), other: (f64, f64)) -> (f64, f64) {
    (one.0.min(other.0), one.1.max(other.1))
}

/// Leaves at most one patch for each of `rows` equal parts of `range`, or else of the column's own. Of two curves, the
/// stronger hides the other.
fn merge(column: &mut Vec<Patch>, range: Option<(f64, f64)>, rows: usize) {
    let (low, high) = range.unwrap_or_else(|| extent(column.iter()));
    let row = |patch: &Patch| (((patch.y.0 - low) / (high - low) * rows as f64) as usize).min(rows - 1);
    column.sort_by(|a, b| a.y.0.total_cmp(&b.y.0));
    column.dedup_by(|next, kept| {
        let together = row(next) == row(kept);
        if together && next.value > kept.value {
            std::mem::swap(next, kept);
        }
        if together && next.curve == kept.curve {
            (kept.x, kept.y) = (hull(kept.x, next.x), hull(kept.y, next.y));
        }
        together
    });
}
