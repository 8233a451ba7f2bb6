//! Tracks against time, merged into a bounded number of patches.

use super::columns::{Columns, Content, extent, hull};

/// Patches in a picture, which bounds the size of an SVG to about two megabytes.
pub const MOST_PATCHES: usize = 20_000;
/// A column keeps at most this many patches.
const ROWS: usize = 256;

/// The rows of one track in one column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Patch {
    pub time: (f64, f64),
    pub frequency: (f64, f64),
    /// Their mean.
    pub amplitude: f64,
    pub rows: f64,
    pub track: u64,
    /// The track of its family's fundamental.
    pub family: Option<u64>,
    pub is_sideband: bool,
}

impl Patch {
    /// Of one row, which is in no family.
    pub fn new(time: (f64, f64), frequency: f64, amplitude: f64, track: u64) -> Self {
        Self { time, frequency: (frequency, frequency), amplitude, rows: 1.0, track, family: None, is_sideband: false }
    }

    pub fn middle(&self) -> (f64, f64) {
        (self.time.0.midpoint(self.time.1), self.frequency.0.midpoint(self.frequency.1))
    }

    /// What tracks are ranked by.
    pub fn strength(&self) -> f64 {
        self.amplitude * self.rows
    }
}

impl Content for Vec<Patch> {
    fn absorb(&mut self, other: Self) {
        self.extend(other);
        merge(self, ROWS);
    }
}

/// No range of frequencies is fixed in advance, so a line keeps its detail however narrow it is.
pub type Patches = Columns<Vec<Patch>>;

impl Patches {
    pub fn add(&mut self, patch: Patch) {
        let column = self.at(patch.middle().0);
        column.push(patch);
        if column.len() >= 2 * ROWS {
            merge(column, ROWS);
        }
    }

    /// At most `most` patches, by track and then by time. Columns merge until they are `aspect` times the rows, and only
    /// then are weak tracks left out.
    pub fn at_most(&mut self, most: usize, aspect: f64) -> Vec<Patch> {
        let mut rows = ROWS;
        loop {
            self.held.values_mut().for_each(|column| merge(column, rows));
            if self.held.values().map(Vec::len).sum::<usize>() <= most {
                break;
            }
            if self.held.len() as f64 > (aspect * rows as f64).max(2.0) { self.halve() } else { rows /= 2 }
        }
        let mut patches: Vec<Patch> = self.held.values().flatten().copied().collect();
        patches.sort_by_key(|patch| patch.track);
        patches
    }
}

/// Leaves one patch for each track. If they are more than `rows`, only the strongest stays in each of so many equal
/// parts of their range.
fn merge(column: &mut Vec<Patch>, rows: usize) {
    column.sort_by_key(|patch| patch.track);
    column.dedup_by(|next, kept| {
        if next.track == kept.track {
            kept.rows += next.rows;
            kept.amplitude += (next.amplitude - kept.amplitude) * (next.rows / kept.rows);
            (kept.time, kept.frequency) = (hull(kept.time, next.time), hull(kept.frequency, next.frequency));
            kept.family = kept.family.or(next.family);
        }
        next.track == kept.track
    });
    if column.len() > rows {
        let (low, high) = extent(column.iter().map(|patch| patch.frequency));
        let row = |patch: &Patch| (((patch.frequency.0 - low) / (high - low) * rows as f64) as usize).min(rows - 1);
        column.sort_by(|a, b| row(a).cmp(&row(b)).then(b.strength().total_cmp(&a.strength())));
        column.dedup_by_key(|patch| row(patch));
    }
}
