//! A line's largest lasting change of level, by seeded binary segmentation.
//!
//! Each of the half-overlapping intervals of 8, 16, 32, ... periods proposes its best split. The most significant are
//! taken first, and an interval that holds a split which was taken proposes no more.

use std::collections::BTreeSet;
use std::ops::Range;

use super::chance::{MEDIAN_DEVIATION, median_of, threshold};
use super::measure::Measurement;

/// A level lasts if it holds for so many periods, the fewest in which one odd period is outvoted.
const LASTING: usize = 3;
/// The least change that is reported, in decibels.
const LEAST_DB: f64 = 3.0;
/// A period counts for no more than so many standard deviations from the median of its side.
const OUTLIER: f64 = 3.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Change {
    pub decibels: f64,
    /// The first with the new level.
    pub period: usize,
}

/// The powers on a scale that is linear within the noise and logarithmic above it: `asinh(power / knee)`.
struct Levels<'a> {
    measurements: &'a [Measurement],
    knee: f64,
    values: Vec<f64>,
    /// The inverse variances, which include how much the line itself varies from one period to the next.
    weights: Vec<f64>,
    threshold: f64,
}

pub(super) fn largest(measurements: &[Measurement], present: &[bool]) -> Option<Change> {
    let count = measurements.len();
    if count < 2 * LASTING {
        return None;
    }
    let levels = Levels::new(measurements);
    let mut splits = Vec::new();
    let mut length = (2 * LASTING).next_power_of_two();
    while length < 2 * count {
        let intervals = (0..count - length / 2).step_by(length / 2).map(|start| start..count.min(start + length));
        splits.extend(intervals.filter_map(|interval| Some((levels.best_split(interval.clone())?, interval))));
        length *= 2;
    }
    splits.sort_by(|((one, _), _), ((other, _), _)| other.total_cmp(one));

    let (mut taken, mut largest) = (BTreeSet::new(), None::<Change>);
    for ((_, period), interval) in splits {
        if taken.range(interval.start + 1..interval.end).next().is_some() {
            continue;
        }
        let Some(decibels) = levels.step(interval.start..period, period..interval.end, present) else { continue };
        taken.insert(period);
        if decibels.abs() >= largest.map_or(LEAST_DB, |largest| largest.decibels.abs()) {
            largest = Some(Change { decibels, period });
        }
    }
    largest
}

impl<'a> Levels<'a> {
    fn new(measurements: &'a [Measurement]) -> Self {
        // Noise stays within two standard deviations, where the scale is still nearly linear.
        let knee = 2.0 * median_of(measurements.iter().map(|one| one.variance(0.0).sqrt()));
        let values: Vec<f64> = measurements.iter().map(|one| (one.power / knee).asinh()).collect();
        let variance = |one: &Measurement| {
            // The scale's slope is taken at a power that the line surely has, so that noise earns no weight.
            let variance = one.variance(one.power);
            variance / (knee * knee + (one.power - 2.0 * variance.sqrt()).max(0.0).powi(2))
        };
        let steps = values.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        let scatter = 0.5 * (median_of(steps) / MEDIAN_DEVIATION).powi(2);
        let own = (scatter - median_of(measurements.iter().map(variance))).max(0.0);
        let weights = measurements.iter().map(|one| (variance(one) + own).recip()).collect();
        // Every period is tried in two intervals of each length, and for both signs.
        let count = measurements.len() as f64;
        Self { measurements, knee, values, weights, threshold: threshold(4.0 * count * count.log2()) }
    }

    /// The significance of the best split and its period, if it is significant.
    fn best_split(&self, interval: Range<usize>) -> Option<(f64, usize)> {
        let add = |(weight, sum): (f64, f64), period: usize| {
            (weight + self.weights[period], sum + self.weights[period] * self.values[period])
        };
        let (all, mut before, mut best) = (interval.clone().fold((0.0, 0.0), add), (0.0, 0.0), None);
        for period in interval.start + 1..=interval.end.saturating_sub(LASTING) {
            before = add(before, period - 1);
            let after = (all.0 - before.0, all.1 - before.1);
            let significance = (after.1 / after.0 - before.1 / before.0).abs() * (before.0 * after.0 / all.0).sqrt();
            if period >= interval.start + LASTING && significance > best.map_or(self.threshold, |(best, _)| best) {
                best = Some((significance, period));
            }
        }
        best
    }

    /// A mean that the period of the change, or any other odd one, does not move; and its variance.
    fn level(&self, periods: Range<usize>) -> (f64, f64) {
        let (values, weights) = (&self.values[periods.clone()], &self.weights[periods]);
        let (median, weight) = (median_of(values.iter().copied()), weights.iter().sum::<f64>());
        let pulls = values.iter().zip(weights).map(|(value, weight)| {
            (weight * (value - median)).clamp(-OUTLIER * weight.sqrt(), OUTLIER * weight.sqrt())
        });
        (median + pulls.sum::<f64>() / weight, weight.recip())
    }

    /// The change in decibels, if it is still significant without odd periods.
    fn step(&self, before: Range<usize>, after: Range<usize>, present: &[bool]) -> Option<f64> {
        let levels = [self.level(before.clone()), self.level(after.clone())];
        let rise = levels[1].0 - levels[0].0;
        let power = |periods: Range<usize>, level: f64| {
            let weight: f64 = self.measurements[periods.clone()].iter().map(|one| one.variance(0.0).recip()).sum();
            let (least, power) = (self.threshold / weight.sqrt(), self.knee * level.sinh());
            let is_absent = 2 * present[periods.clone()].iter().filter(|present| **present).count() < periods.len();
            if is_absent || power <= 0.0 { power.max(least) } else { power }
        };
        let decibels = 10.0 * (power(after, levels[1].0) / power(before, levels[0].0)).log10();
        (rise.abs() > self.threshold * (levels[0].1 + levels[1].1).sqrt() && decibels * rise > 0.0).then_some(decibels)
    }
}
