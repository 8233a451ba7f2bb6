//! Where and when one line was seen, and so where it is to be measured in each period.

use std::ops::Range;

use super::peaks::{Extent, Peak};

/// A line that stays within so many bins from period to period is kept as one sighting.
const STEADY: f32 = 0.25;
/// A line's drift is taken from at least so many of its last sightings.
const DRIFT_SIGHTINGS: usize = 8;
/// It is followed unseen for at most so many bins, which take it past the skirts of a line that is 70 dB stronger.
const UNSEEN_DRIFT: f32 = 16.0;

/// A peak in a run of periods.
#[derive(Debug, Clone)]
pub(super) struct Sighting {
    pub periods: Range<u32>,
    pub peak: Peak,
}

impl Sighting {
    /// The periods that lie between it and these, plus 1; or 0 if they have one in common.
    fn distance(&self, periods: &Range<u32>) -> u32 {
        (periods.start + 1).saturating_sub(self.periods.end).max((self.periods.start + 1).saturating_sub(periods.end))
    }

    fn middle(&self) -> f32 {
        0.5 * (self.periods.start + self.periods.end - 1) as f32
    }
}

/// The sightings that are nearest in time to some periods, taken together.
#[derive(Debug, Clone, Copy)]
pub(super) struct Nearest {
    /// 0 if they are among those periods, and 1 if they are next to them.
    pub distance: u32,
    pub core: Extent,
    pub window: Extent,
    /// That of the faintest.
    pub clarity: f32,
}

/// Where a line is in one period.
#[derive(Debug, Clone, Copy)]
pub(super) struct Place {
    pub core: Extent,
    pub window: Extent,
    /// Its significance for each period of the run that showed it, or 0 if none did.
    pub strength: f32,
    /// Whether the period is before its first sighting or after its last.
    pub is_beyond: bool,
}

#[derive(Debug, Clone)]
pub(super) struct Track {
    /// For each level of runs, in order of time.
    levels: Vec<Vec<Sighting>>,
    /// All that its cores have covered, and all that its windows have.
    pub cores: Extent,
    pub windows: Extent,
}

impl Track {
    pub fn new(level: usize, sighting: Sighting) -> Self {
        let mut track = Self { levels: Vec::new(), cores: sighting.peak.core, windows: sighting.peak.window };
        track.add(level, sighting);
        track
    }

    pub fn add(&mut self, level: usize, sighting: Sighting) {
        let Sighting { periods, peak } = &sighting;
        (self.cores, self.windows) = (self.cores.union(peak.core), self.windows.union(peak.window));
        self.levels.resize(self.levels.len().max(level + 1), Vec::new());
        let list = &mut self.levels[level];
        let place = list.partition_point(|other| other.periods.start <= periods.start);
        let continues = |last: &&mut Sighting| {
            let moved = (last.peak.core.low - peak.core.low).abs().max((last.peak.core.high - peak.core.high).abs());
            level == 0 && last.periods.end == periods.start && last.peak.is_clear() && peak.is_clear() && moved < STEADY
        };
        match list[..place].last_mut().filter(continues) {
            Some(last) => (last.periods.end, last.peak.window) = (periods.end, last.peak.window.union(peak.window)),
            None => list.insert(place, sighting),
        }
    }

    pub fn absorb(&mut self, other: Self) {
        for (level, list) in other.levels.into_iter().enumerate() {
            list.into_iter().for_each(|sighting| self.add(level, sighting));
        }
    }

    pub fn nearest(&self, periods: &Range<u32>) -> Nearest {
        let mut nearest = Nearest { distance: u32::MAX, core: self.cores, window: self.windows, clarity: 0.0 };
        for list in &self.levels {
            let start = list.partition_point(|sighting| sighting.periods.end <= periods.start);
            let end = list.partition_point(|sighting| sighting.periods.start < periods.end).max(start);
            for sighting in &list[start.saturating_sub(1)..list.len().min(end + 1)] {
                let (distance, Peak { core, window, clarity, .. }) = (sighting.distance(periods), sighting.peak);
                if distance < nearest.distance {
                    nearest = Nearest { distance, core, window, clarity };
                } else if distance == nearest.distance {
                    (nearest.core, nearest.window) = (nearest.core.union(core), nearest.window.union(window));
                    nearest.clarity = nearest.clarity.min(clarity);
                }
            }
        }
        nearest
    }

    /// How many bins it will have moved by this period since the last single period that showed it, if it keeps its
    /// pace. A pace holds for no longer than it has been watched.
    pub fn drift(&self, period: u32) -> f32 {
        let list = &self.levels[0];
        let Some(last) = list.last() else { return 0.0 };
        let ahead = period as f32 - last.middle();
        let as_long_ago = list.partition_point(|sighting| sighting.middle() <= last.middle() - ahead).saturating_sub(1);
        let first = &list[as_long_ago.min(list.len().saturating_sub(DRIFT_SIGHTINGS))];
        let watched = last.middle() - first.middle();
        let drift = (last.peak.core.centre() - first.peak.core.centre()) * ahead / watched;
        if ahead <= watched && drift.abs() <= UNSEEN_DRIFT { drift } else { 0.0 }
    }

    /// The periods in which it was seen, in order, and its place in each: that of the shortest run which shows it clearly,
    /// or else of the run that shows it best.
    pub fn sighted(&self) -> impl Iterator<Item = (usize, Place)> {
        let first = self.levels.iter().filter_map(|list| Some(list.first()?.periods.start)).min().unwrap_or(0);
        let end = self.levels.iter().flatten().map(|sighting| sighting.periods.end).max().unwrap_or(0);
        let mut best: Vec<Option<((f32, f32), Place)>> = vec![None; (first..end).len()];
        for (level, list) in self.levels.iter().enumerate() {
            for sighting in list {
                let Peak { core, window, significance, .. } = sighting.peak;
                let length = if level == 0 { 1 } else { sighting.periods.len() };
                let place = Place { core, window, strength: significance / (length as f32).sqrt(), is_beyond: false };
                for period in sighting.periods.clone() {
                    let off_centre = (period as f32 - sighting.middle()).abs();
                    let rank = if sighting.peak.is_clear() {
                        (level as f32, off_centre)
                    } else {
                        (f32::INFINITY, -significance)
                    };
                    let best = &mut best[(period - first) as usize];
                    if best.is_none_or(|(other, _)| rank < other) {
                        *best = Some((rank, place));
                    }
                }
            }
        }
        (first as usize..).zip(best).filter_map(|(period, best)| Some((period, best?.1)))
    }

    /// Its place in each of `count` periods. Between sightings it moves evenly, and beyond them it stays.
    pub fn path(&self, count: usize) -> Vec<Place> {
        let mut path: Vec<Place> = Vec::with_capacity(count);
        for (period, next) in self.sighted() {
            let (last, steps) = (path.last().copied().unwrap_or(next), period + 1 - path.len());
            let is_beyond = path.is_empty();
            let step = (next.core.centre() - last.core.centre()) / steps as f32;
            path.extend((1..steps).map(|index| last.unseen(step * index as f32, is_beyond)).chain([next]));
        }
        if let Some(last) = path.last() {
            path.resize(count, last.unseen(0.0, true));
        }
        path
    }
}

impl Place {
    fn unseen(&self, shift: f32, is_beyond: bool) -> Self {
        Self { core: self.core.shifted(shift), window: self.window.shifted(shift), strength: 0.0, is_beyond }
    }
}
