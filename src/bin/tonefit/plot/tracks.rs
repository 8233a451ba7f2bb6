//! Patches as tracks, and tracks as the lines that a picture names.

use super::columns::extent;
use super::patches::Patch;
use super::wording::TimeUnit;

/// A line's usual range leaves out this share of its patches at each end.
const TAIL: f64 = 0.03;
/// So many lines are named at most.
const MOST_NAMED: usize = 40;
/// From each rank on, a line must last this share of the time of the longest to be named.
const LEAST_SHARES: [(usize, f64); 2] = [(3, 0.05), (6, 0.25)];
/// A line is named by its range if that exceeds a bin and this share of its frequency.
const WANDERING: f64 = 0.01;

/// One track, or several that follow each other at one frequency, as those of a machine that stops at night.
#[derive(Debug)]
pub struct Line {
    pub name: String,
    /// By time.
    pub patches: Vec<Patch>,
    /// The mean, and the usual range.
    pub frequency: f64,
    pub range: (f64, f64),
    pub strength: f64,
    pub rows: f64,
}

impl Line {
    /// It has no name yet.
    pub fn new(mut patches: Vec<Patch>) -> Self {
        patches.sort_by(|a, b| a.time.0.total_cmp(&b.time.0));
        let rows: f64 = patches.iter().map(|patch| patch.rows).sum();
        let frequency = patches.iter().map(|patch| patch.middle().1 * (patch.rows / rows)).sum();
        let mut ends: Vec<f64> = patches.iter().flat_map(|patch| [patch.frequency.0, patch.frequency.1]).collect();
        ends.sort_by(f64::total_cmp);
        let tail = (TAIL * ends.len() as f64) as usize;
        let range = extent(ends[tail..ends.len() - tail].iter().map(|&end| (end, end)));
        let strength = patches.iter().map(Patch::strength).sum();
        Self { name: String::new(), patches, frequency, range, strength, rows }
    }

    /// The range of its frequencies, but for the few that stray by more than its usual range.
    pub fn usual_extent(&self) -> (f64, f64) {
        let ((low, high), all) = (self.range, extent(self.patches.iter().map(|patch| patch.frequency)));
        (all.0.max(low - (high - low)), all.1.min(high + (high - low)))
    }

    fn named(self, bin: f64, time_unit: TimeUnit) -> Self {
        let wandering = self.range.1 - self.range.0;
        let name = if wandering > bin.max(WANDERING * self.frequency.abs()) {
            time_unit.frequencies(self.range, wandering / 4.0)
        } else {
            time_unit.frequency(self.frequency, wandering.max(bin / 4.0))
        };
        Self { name, ..self }
    }

    /// From the middle of the first patch to that of the last.
    fn span(&self) -> (f64, f64) {
        extent(self.patches.iter().map(|patch| (patch.middle().0, patch.middle().0)))
    }

    /// Whether the other lies at this one's frequency, to within a `bin` and a quarter of the narrower range.
    fn is_level_with(&self, other: &Self, bin: f64) -> bool {
        let wandering = (self.range.1 - self.range.0).min(other.range.1 - other.range.0);
        (self.frequency - other.frequency).abs() <= bin + wandering / 4.0
    }
}

/// The lines to name among these patches, which come by track. The strongest is first.
pub fn lines(patches: &[Patch], bin: f64, time_unit: TimeUnit) -> Vec<Line> {
    let mut tracks: Vec<Line> =
        patches.chunk_by(|a, b| a.track == b.track).map(|own| Line::new(own.to_vec())).collect();
    tracks.sort_by(|a, b| b.strength.total_cmp(&a.strength));
    let mut lines = Vec::new();
    while lines.len() < MOST_NAMED && !tracks.is_empty() {
        let leader = tracks.remove(0);
        let (mut patches, mut spans) = (leader.patches.clone(), vec![leader.span()]);
        tracks.retain(|track| {
            if !leader.is_level_with(track, bin) {
                return true;
            }
            let span = track.span();
            let place = spans.partition_point(|other| other.1 < span.0);
            let overlaps = spans.get(place).is_some_and(|next| next.0 <= span.1);
            if !overlaps {
                spans.insert(place, span);
                patches.extend(&track.patches);
            }
            overlaps
        });
        lines.push(Line::new(patches).named(bin, time_unit));
    }
    lines.sort_by(|a, b| b.strength.total_cmp(&a.strength));
    let (longest, mut ranks) = (lines.iter().map(|line| line.rows).fold(0.0, f64::max), 0..);
    lines.retain(|line| {
        let rank = ranks.next();
        LEAST_SHARES.iter().all(|&(from, share)| rank < Some(from) || line.rows > share * longest)
    });
    lines
}
