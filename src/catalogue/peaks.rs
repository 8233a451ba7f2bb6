//! The peaks of one mean spectrum.
//!
//! The spectrum over its floor is smoothed over 1, 2, 4 and 8 bins. A maximum is a peak if it falls on both sides, and
//! stands significantly over the floor and the higher of its two valleys. Beside other lines and at the edge of a filter
//! the floor is in doubt, so there a peak may instead stand plainly over its valleys alone.

use std::ops::Range;

use super::bins::SECTION;
use super::chance::{mean_variance, quantile, significance};
use super::floor::{ENVELOPE, Floor, REACH};
use super::store::Mean;
use crate::estimate::spectrum::peaks as maxima;

/// The widths of the smoothing, in bins.
pub(super) const WIDTHS: [usize; 4] = [1, 2, 4, 8];
/// A valley parts two peaks if it is this share of the lower one, or 6 dB under it. Their cores end at the same level.
const VALLEY: f64 = 0.25;
/// A peak of this many times the least significance is *clear*: chance moves it by under a tenth of its width.
const CLEAR: f32 = 2.0;
/// A bin belongs to a line's skirt at this significance, and no peak has less.
const OVER_NOISE: f64 = 3.0;
/// A steady tone's core is 2 bins wide, and all but 0.05% of its power is within so many bins of that.
const LOBE: f32 = 1.2;
/// The higher of two valleys is as seldom very low as a mean of two independent bins.
const VALLEY_BINS: f64 = 2.0;

/// A stretch of frequency, in bins.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Extent {
    pub low: f32,
    pub high: f32,
}

impl Extent {
    pub fn centre(self) -> f32 {
        0.5 * (self.low + self.high)
    }

    pub fn contains(self, place: f32) -> bool {
        (self.low..=self.high).contains(&place)
    }

    /// The distance between the two, which is negative if they overlap.
    pub fn gap(self, other: Self) -> f32 {
        (other.low - self.high).max(self.low - other.high)
    }

    pub fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn shifted(self, bins: f32) -> Self {
        Self { low: self.low + bins, high: self.high + bins }
    }

    pub fn widened(self, bins: f32) -> Self {
        Self { low: self.low - bins, high: self.high + bins }
    }

    /// Of `count` bins, those inside it, or else the nearest.
    pub fn bins(self, count: usize) -> Range<usize> {
        let inside = self.low.ceil() as usize..((self.high.floor() + 1.0) as usize).min(count);
        let nearest = (self.centre().round() as usize).min(count - 1);
        if inside.is_empty() { nearest..nearest + 1 } else { inside }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Peak {
    /// Where it is over a quarter of its height.
    pub core: Extent,
    /// Where its power is.
    pub window: Extent,
    pub significance: f32,
    /// The same, as a multiple of the least that a peak has.
    pub clarity: f32,
}

impl Peak {
    pub fn is_clear(&self) -> bool {
        self.clarity >= CLEAR
    }
}

/// The buffers of the search.
#[derive(Debug, Default)]
pub(super) struct Finder {
    /// The spectrum over its floor.
    pub ratios: Vec<f64>,
    smoothed: Vec<f64>,
    /// For each section, what a maximum must exceed to be looked at.
    least: Vec<f64>,
    maxima: Vec<usize>,
}

impl Finder {
    /// The peaks of at least this significance, by frequency.
    pub fn find(&mut self, mean: &Mean, floor: &Floor, threshold: f64) -> Vec<Peak> {
        self.ratios.clear();
        self.ratios.extend(mean.density.iter().zip(&floor.density).map(|(density, floor)| density / floor));
        self.smoothed.clone_from(&self.ratios);
        let mut peaks = Vec::new();
        for width in WIDTHS.into_iter().filter(|&width| 2 * width < mean.density.len()) {
            if width > 1 {
                let count = self.smoothed.len() - width / 2;
                let values = &mut self.smoothed[..count + width / 2];
                (0..count).for_each(|bin| values[bin] = 0.5 * (values[bin] + values[bin + width / 2]));
                self.smoothed.truncate(count);
            }
            let view = View { mean, floor, ratios: &self.smoothed, width, variance: mean_variance(width), threshold };
            self.least.clear();
            self.least.extend(mean.averages.iter().map(|averages| quantile(OVER_NOISE, averages / view.variance)));
            maxima::find(&self.smoothed, self.least.iter().copied().fold(f64::INFINITY, f64::min), &mut self.maxima);
            let high = self.maxima.iter().filter(|&&bin| self.smoothed[bin] > self.least[bin / SECTION]);
            high.filter_map(|&bin| view.peak_at(bin)).for_each(|peak| insert(&mut peaks, peak));
        }
        self.part_windows(&mut peaks);
        peaks
    }

    /// Ends the windows of neighbours at the lowest bin between them.
    fn part_windows(&self, peaks: &mut [Peak]) {
        for index in 1..peaks.len() {
            let (lower, upper) = (peaks[index - 1], peaks[index]);
            if lower.window.gap(upper.window) <= 0.0 {
                let between = Extent { low: lower.core.high, high: upper.core.low }.bins(self.ratios.len());
                let lowest = between.min_by(|&one, &other| self.ratios[one].total_cmp(&self.ratios[other]));
                // The valley itself goes to the stronger line.
                let valley = lowest.unwrap_or(0) as f32 + 0.5_f32.copysign(lower.significance - upper.significance);
                peaks[index - 1].window.high = lower.window.high.min(valley);
                peaks[index].window.low = upper.window.low.max(valley);
            }
        }
    }
}

/// A peak of a wider smoothing replaces those that it overlaps, if none is clear and it explains more than they do.
fn insert(peaks: &mut Vec<Peak>, peak: Peak) {
    let start = peaks.partition_point(|other| other.core.high <= peak.core.low);
    let end = start + peaks[start..].partition_point(|other| other.core.low < peak.core.high);
    let explained: f32 = peaks[start..end].iter().map(|other| other.significance.powi(2)).sum();
    if peak.significance.powi(2) > explained && !peaks[start..end].iter().any(Peak::is_clear) {
        peaks.splice(start..end, [peak]);
    }
}

/// A spectrum over its floor, at one smoothing.
struct View<'a> {
    mean: &'a Mean,
    floor: &'a Floor,
    /// Each is the mean of `width` bins from its own on.
    ratios: &'a [f64],
    width: usize,
    /// Of such a mean, over that of one bin.
    variance: f64,
    threshold: f64,
}

impl View<'_> {
    fn peak_at(&self, bin: usize) -> Option<Peak> {
        let (height, middle) = (self.ratios[bin], bin + self.width / 2);
        let near = [self.valley(bin, -1, REACH)?, self.valley(bin, 1, REACH)?];
        // A line that swings has its peak at one edge, and the other is twice as far.
        let further = |side: usize, direction| match self.ratios[near[side]] - 1.0 > VALLEY * (height - 1.0) {
            true => self.valley(bin, direction, 2 * REACH),
            false => Some(near[side]),
        };
        let valleys = [further(0, -1)?, further(1, 1)?];
        let averages = self.mean.averages[middle / SECTION] / self.variance;

        let (knot, base) = (self.floor.knot(middle), self.ratios[valleys[0]].max(self.ratios[valleys[1]]).max(1.0));
        let over_floor = match base - 1.0 <= VALLEY * (height - 1.0) {
            true => significance(height / base.max(knot.misfit.exp()), averages, knot.variance.recip()),
            false => 0.0,
        };
        let density = &self.mean.density;
        let contrast = density[bin] / density[near[0]].max(density[near[1]]);
        let over_valleys = match self.width == 1 && VALLEY * contrast >= 1.0 {
            true => significance(contrast * quantile(ENVELOPE, averages), averages, VALLEY_BINS * averages),
            false => 0.0,
        };
        let significance = over_floor.max(over_valleys);
        if significance < self.threshold {
            return None;
        }

        let extent = |level: f64| {
            let [low, high] = valleys.map(|valley| self.crossing(bin, valley, level) as f32);
            Extent { low, high }.shifted(0.5 * (self.width - 1) as f32)
        };
        // Smoothing widens a peak by a quarter of its own width on each side.
        let core = extent(1.0 + VALLEY * (height - 1.0)).widened(-0.25 * (self.width - 1) as f32);
        if core.high - core.low > 2.0 * REACH as f32 + 1.0 {
            return None;
        }
        let core = core.union(Extent { low: core.centre(), high: core.centre() }.widened(0.9));
        // A Gaussian line has 99% of its power within 1.5 times its core.
        let mut window = core.widened(LOBE.max(0.25 * (core.high - core.low)));
        let clarity = (significance / self.threshold) as f32;
        if clarity >= CLEAR && self.width == 1 {
            window = window.union(extent(quantile(OVER_NOISE, averages)).widened(0.5));
        }
        Some(Peak { core, window, significance: significance as f32, clarity })
    }

    /// The lowest bin in one direction, before a higher one and within reach. `None` if the spectrum does not fall.
    fn valley(&self, bin: usize, direction: isize, reach: usize) -> Option<usize> {
        let steps = 1..=(reach + self.width / 2) as isize;
        let bins =
            steps.map_while(|step| bin.checked_add_signed(step * direction).filter(|&at| at < self.ratios.len()));
        // Of two equal bins, the lower in frequency is the peak.
        let is_lower =
            |&at: &usize| self.ratios[at] < self.ratios[bin] || (at > bin && self.ratios[at] == self.ratios[bin]);
        bins.take_while(is_lower).min_by(|&one, &other| self.ratios[one].total_cmp(&self.ratios[other]))
    }

    /// Where the ratio first falls to `level` on the way from a peak to its valley, or else the valley.
    fn crossing(&self, peak: usize, valley: usize, level: f64) -> f64 {
        let mut bin = peak;
        while bin != valley {
            let next = if valley > peak { bin + 1 } else { bin - 1 };
            let (from, to) = (self.ratios[bin], self.ratios[next]);
            if to <= level {
                let share = if from > level { (from - level) / (from - to) } else { 0.0 };
                return bin as f64 + share * (next as f64 - bin as f64);
            }
            bin = next;
        }
        valley as f64
    }
}
