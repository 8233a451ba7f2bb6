//! Decides which peaks are the same line.
//!
//! 1. Clear peaks are linked from the shortest runs to the longest, each to a track of its own whose core it touches.
//! 2. The other peaks join the track that they touch, from the longest runs to the shortest.

use std::ops::Range;

use super::peaks::{Extent, Peak};
use super::runs::Run;
use super::track::{Sighting, Track};

/// A clear line that is gone from one period to the next has jumped, if a new one is within so many bins. Recorders
/// that sleep between their files see a wandering line so.
const JUMP: f32 = 4.0;
/// Only a peak of so many times the least significance jumps, since chance never makes it less than clear.
const JUMPING: f32 = 4.0;

#[derive(Debug, Default)]
pub(super) struct Linker {
    tracks: Vec<Track>,
    /// The runs whose clear peaks wait for all shorter runs, and those with the other peaks, by their last period.
    clear: Vec<Run>,
    faint: Vec<Run>,
}

impl Linker {
    /// Takes the runs by their last period, and the shorter first.
    pub fn add(&mut self, Run { level, periods, peaks }: Run) {
        let (clear, faint): (Vec<Peak>, Vec<Peak>) = peaks.into_iter().partition(Peak::is_clear);
        if !clear.is_empty() {
            // What this run shows clearly, the shorter ones in it need not show faintly.
            let recent = self.faint.partition_point(|run| run.periods.end <= periods.start);
            for run in self.faint[recent..].iter_mut().filter(|run| run.periods.start >= periods.start) {
                run.peaks.retain(|peak| touching(&clear, peak.core).is_empty());
                run.peaks.shrink_to_fit();
            }
            let run = Run { level, periods: periods.clone(), peaks: clear };
            if level == 0 { self.link_clear(&run) } else { self.clear.push(run) }
        }
        if !faint.is_empty() {
            self.faint.push(Run { level, periods, peaks: faint });
        }
    }

    /// The tracks, by their lowest frequency.
    pub fn finish(mut self) -> Vec<Track> {
        let (mut clear, mut faint) = (std::mem::take(&mut self.clear), std::mem::take(&mut self.faint));
        clear.sort_by_key(|run| run.level);
        clear.iter().for_each(|run| self.link_clear(run));
        faint.sort_by_key(|run| std::cmp::Reverse(run.level));
        faint.iter().for_each(|run| self.link_faint(run));

        self.tracks.sort_by(|one, other| one.cores.low.total_cmp(&other.cores.low));
        self.tracks
    }

    fn link_clear(&mut self, run: &Run) {
        // First come the tracks that are still seen, then those that return, and last those that would have to jump.
        let mut pairs: Vec<(u8, f32, usize, usize)> = Vec::new();
        for (number, track) in self.tracks.iter().enumerate() {
            let (drift, jump) = if run.level == 0 { (track.drift(run.periods.start), JUMP) } else { (0.0, 0.0) };
            if touching(&run.peaks, track.cores.widened(drift.abs() + jump)).is_empty() {
                continue;
            }
            let nearest = track.nearest(&run.periods);
            let (expected, is_seen) = (nearest.core.shifted(drift), nearest.distance <= 1);
            for index in touching(&run.peaks, nearest.core.union(expected).widened(if is_seen { jump } else { 0.0 })) {
                let core = run.peaks[index].core;
                let touches = core.gap(nearest.core).min(core.gap(expected)) <= 0.0;
                let rank = if touches { u8::from(!is_seen) } else { 2 };
                if touches || (is_seen && nearest.clarity.min(run.peaks[index].clarity) >= JUMPING) {
                    pairs.push((rank, (core.centre() - expected.centre()).abs(), number, index));
                }
            }
        }
        pairs.sort_by(|one, other| one.0.cmp(&other.0).then(one.1.total_cmp(&other.1)));
        let (mut owners, mut is_taken) = (vec![None; run.peaks.len()], vec![false; self.tracks.len()]);
        for (_, _, number, index) in pairs {
            if owners[index].is_none() && !std::mem::replace(&mut is_taken[number], true) {
                owners[index] = Some(number);
            }
        }
        self.assign(run, owners);
    }

    /// A peak in the window of a line that is seen at the same time is noise on its skirt, and joins it too.
    fn link_faint(&mut self, run: &Run) {
        let mut best: Vec<Option<((u32, f32), usize)>> = vec![None; run.peaks.len()];
        for (number, track) in self.tracks.iter().enumerate() {
            if touching(&run.peaks, track.windows).is_empty() {
                continue;
            }
            // A line that jumps leaves a faint peak behind, in the period after its last clear one.
            let nearest = track.nearest(&(run.periods.start.saturating_sub(1)..run.periods.end + 1));
            for index in touching(&run.peaks, nearest.window.union(nearest.core)) {
                let core = run.peaks[index].core;
                let touches = core.gap(nearest.core) <= 0.0;
                let is_skirt = nearest.distance == 0 && nearest.window.contains(core.centre());
                let rank = (nearest.distance, (core.centre() - nearest.core.centre()).abs());
                if (touches || is_skirt) && best[index].is_none_or(|(other, _)| rank < other) {
                    best[index] = Some((rank, number));
                }
            }
        }
        self.assign(run, best.into_iter().map(|best| Some(best?.1)).collect());
    }

    /// A peak that has no owner begins a track.
    fn assign(&mut self, run: &Run, owners: Vec<Option<usize>>) {
        for (&peak, owner) in run.peaks.iter().zip(owners) {
            let sighting = Sighting { periods: run.periods.clone(), peak };
            match owner {
                Some(number) => self.tracks[number].add(run.level, sighting),
                None => self.tracks.push(Track::new(run.level, sighting)),
            }
        }
    }
}

/// Of peaks in order, those whose core touches an extent.
fn touching(peaks: &[Peak], extent: Extent) -> Range<usize> {
    let start = peaks.partition_point(|peak| peak.core.high < extent.low);
    start..start + peaks[start..].partition_point(|peak| peak.core.low <= extent.high)
}
