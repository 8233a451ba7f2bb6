//! A curve for each track, in bounded memory.

use std::collections::BTreeMap;

use super::figure::{GREY, Mark, PALETTE, Panel, Series};

/// Points of all curves, which bounds the size of an SVG to about a megabyte. Twice as many are held at times.
const MOST_POINTS: usize = 16_000;
/// The strongest curves get their numbers, if they have this share of the rows of the longest.
const NUMBERED: usize = 8;
const LONG: f64 = 0.05;

#[derive(Debug, Default)]
pub struct Curves {
    curves: BTreeMap<u64, Curve>,
    points: usize,
    /// Whether weak tracks had to go.
    pub is_partial: bool,
}

#[derive(Debug, Default)]
struct Curve {
    points: Vec<(f64, f64)>,
    rows: u64,
    /// The sum of its amplitudes.
    strength: f64,
}

impl Curves {
    pub fn is_empty(&self) -> bool {
        self.curves.is_empty()
    }

    /// `width` is the time that a column of the picture spans by now.
    pub fn add(&mut self, track: u64, point: (f64, f64), amplitude: f64, width: f64) {
        let curve = self.curves.entry(track).or_default();
        curve.points.push(point);
        (curve.rows, curve.strength) = (curve.rows + 1, curve.strength + amplitude);
        self.points += 1;
        if self.points > 2 * MOST_POINTS {
            self.thin(width);
        }
    }

    /// Keeps each curve's lowest and highest point in each column, and then the strongest curves that there is room for.
    pub fn thin(&mut self, width: f64) {
        for curve in self.curves.values_mut() {
            let columns = curve.points.chunk_by(|a, b| (a.0 / width).floor() == (b.0 / width).floor());
            let extremes = columns.flat_map(|column| {
                let by_height = |a: &&(f64, f64), b: &&(f64, f64)| a.1.total_cmp(&b.1);
                let ends = [column.iter().min_by(by_height), column.iter().max_by(by_height)];
                column.iter().filter(move |point| ends.contains(&Some(point))).copied()
            });
            curve.points = extremes.collect();
        }
        let mut room = MOST_POINTS;
        let mut fits = |curve: &Curve| room.checked_sub(curve.points.len()).map(|left| room = left).is_some();
        let dropped: Vec<u64> =
            self.ranked().into_iter().filter(|(_, curve)| !fits(curve)).map(|(track, _)| track).collect();
        self.is_partial |= !dropped.is_empty();
        dropped.iter().for_each(|track| _ = self.curves.remove(track));
        self.points = MOST_POINTS - room;
    }

    /// The strongest first.
    fn ranked(&self) -> Vec<(u64, &Curve)> {
        let mut curves: Vec<_> = self.curves.iter().map(|(&track, curve)| (track, curve)).collect();
        curves.sort_by(|a, b| b.1.strength.total_cmp(&a.1.strength));
        curves
    }

    /// Draws what lies in a range of frequencies. A curve breaks where it has no point for longer than `pause`.
    pub fn draw(&self, panel: &mut Panel, (low, high): (f64, f64), pause: f64) {
        const BREAK: (f64, f64) = (f64::NAN, f64::NAN);
        let longest = self.curves.values().map(|curve| curve.rows).max().unwrap_or(0) as f64;
        for (rank, (track, curve)) in self.ranked().into_iter().enumerate() {
            let inside: Vec<_> = curve.points.iter().copied().filter(|point| (low..=high).contains(&point.1)).collect();
            // No curve lies just above its own highest point.
            let Some(&top) = inside.iter().max_by(|a, b| a.1.total_cmp(&b.1)) else { continue };
            if rank < NUMBERED && curve.rows as f64 > LONG * longest && 2 * inside.len() > curve.points.len() {
                panel.notes.push((top, format!("track {track}")));
            }
            let colour = if curve.rows == 1 { GREY } else { PALETTE[rank % PALETTE.len()] };
            let runs = inside.chunk_by(|a, b| b.0 - a.0 <= pause).flat_map(|run| run.iter().copied().chain([BREAK]));
            panel.series.push(Series::new("", Mark::Line, colour, runs));
        }
        panel.series.reverse();
    }
}
