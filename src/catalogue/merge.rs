//! Joins the tracks that are one line: one that stopped and returned, or drifted while it was too faint to follow.
//!
//! A peak in a long run does not tell when it was there. So this goes by the periods in which each track is present.

use std::ops::Range;

use super::peaks::Extent;
use super::track::{Place, Track};

/// One track takes over from another across a gap of up to so many bins between their cores.
const HANDOVER: f32 = 2.0;
/// The presence of a faint line is uncertain at its ends, so two parts of it may overlap for this share of the shorter.
const OVERLAP: f64 = 0.25;
/// Two lines of this significance in one period are surely both there. That happens once to a line that jumps.
const SURE: f32 = 5.0;

/// A track, and its places in the periods in which it is present. Those are left out if no other track is near.
struct Candidate {
    track: Track,
    present: Vec<(usize, Place)>,
}

/// Of tracks that come by their lowest frequency, those that are near another.
pub(super) fn candidates(tracks: &[Track]) -> Vec<usize> {
    let mut highest = f32::NEG_INFINITY;
    let has_neighbour = |&index: &usize| {
        let Extent { low, high } = tracks[index].cores;
        let has_lower = low - highest <= HANDOVER;
        highest = highest.max(high);
        has_lower || tracks.get(index + 1).is_some_and(|next| next.cores.low - high <= HANDOVER)
    };
    (0..tracks.len()).filter(has_neighbour).collect()
}

/// The runs of periods in which a line is present.
pub(super) fn spells(present: &[bool]) -> Vec<Range<usize>> {
    let runs = present.chunk_by(bool::eq).scan(0, |end, run| {
        *end += run.len();
        Some(run[0].then_some(*end - run.len()..*end))
    });
    runs.flatten().collect()
}

/// The tracks come by their lowest frequency, and each of the [`candidates`] with its [`spells`].
pub(super) fn merge(tracks: Vec<Track>, spells: Vec<Vec<Range<usize>>>, periods: usize) -> Vec<Track> {
    let (mut lines, mut open): (Vec<Track>, Vec<Candidate>) = (Vec::new(), Vec::new());
    for (track, spells) in tracks.into_iter().zip(spells) {
        lines.extend(
            open.extract_if(.., |other| other.track.cores.gap(track.cores) > HANDOVER).map(|other| other.track),
        );
        let path = if spells.is_empty() { Vec::new() } else { track.path(periods) };
        let present = spells.into_iter().flatten().map(|period| (period, path[period])).collect();
        let mut next = Candidate { track, present };
        while let Some(place) = open.iter().position(|other| is_one_line(other, &next)) {
            let other = open.remove(place);
            next.track.absorb(other.track);
            next.present.extend(other.present);
            next.present.sort_by(|one, other| one.0.cmp(&other.0).then(other.1.strength.total_cmp(&one.1.strength)));
            next.present.dedup_by_key(|(period, _)| *period);
        }
        open.push(next);
    }
    lines.extend(open.into_iter().map(|last| last.track));
    lines
}

/// Whether the two are hardly ever present apart, and either share their frequencies or follow each other.
fn is_one_line(one: &Candidate, other: &Candidate) -> bool {
    let (short, long) = if one.present.len() <= other.present.len() { (one, other) } else { (other, one) };
    let holds = |outer: Extent, inner: Extent| outer.contains(inner.centre());
    let mut meet = holds(one.track.cores, other.track.cores) && holds(other.track.cores, one.track.cores);
    let (mut apart, mut surely_apart) = (0, 0);
    for &(period, place) in &short.present {
        let after = long.present.partition_point(|(other, _)| *other < period);
        for &(when, there) in &long.present[after.saturating_sub(1)..long.present.len().min(after + 2)] {
            let gap = place.core.gap(there.core);
            if when == period && gap > 0.0 {
                apart += 1;
                surely_apart += usize::from(place.strength.min(there.strength) >= SURE);
            } else {
                meet |= gap <= 0.0 || (gap <= HANDOVER && when.abs_diff(period) <= short.present.len());
            }
        }
    }
    meet && !short.present.is_empty() && surely_apart <= 1 && f64::from(apart) <= OVERLAP * short.present.len() as f64
}
