//! What one period's spectrum holds at the place of one line, significant or not.

use std::io;
use std::ops::Range;

use super::bins::SECTION;
use super::chance::{BIN_REDUNDANCY, mean_variance, sum_variance};
use super::floor::{Floor, HALF_SPAN};
use super::peaks::Extent;
use super::store::{Mean, Store};
use super::track::Place;

/// The variance of a Hann taper's own spectrum, in bins squared.
pub(super) const TAPER_VARIANCE: f64 = 1.0 / 3.0;
/// Frames that overlap by half have more of a sum over bins in common than of one bin: (1 + 6/35)/(1 + 1/18).
const SUM_OVERLAP: f64 = 1.11;
/// What the product of a steady tone and the noise adds to the variance of its first moment, in the unit in which it
/// adds [`BIN_REDUNDANCY`]·[`SUM_OVERLAP`] to that of its power: 5/18 for one frame, and 0.42 of that for many.
const MOMENT_CROSS: f64 = 0.117;

/// One line in one period. Powers are sums of the density over bins, and places are in bins.
#[derive(Debug, Clone)]
pub(super) struct Measurement {
    /// The density over the floor, in the bins from `first` on.
    pub excess: Vec<f64>,
    pub first: usize,
    /// The floor's density.
    pub noise: f64,
    /// The sum of the excess, and its first and second moment about `centre`.
    pub power: f64,
    pub moments: [f64; 2],
    pub centre: f64,
    /// The variances of the power and of the first moment if there is no line.
    pub null_variances: [f64; 2],
    /// The count of averages of one bin.
    pub averages: f64,
    /// The best test for the line: the density over the floor in its core, the floor's sum there, and the test's count
    /// of averages.
    pub core_ratio: f64,
    pub core_noise: f64,
    pub core_averages: f64,
    /// Whether a stronger line covers it, and whether the period is before its first sighting or after its last.
    pub is_covered: bool,
    pub is_beyond: bool,
}

impl Measurement {
    /// The variance of the power, if the line has this one.
    pub fn variance(&self, power: f64) -> f64 {
        self.null_variances[0] + 2.0 * BIN_REDUNDANCY * SUM_OVERLAP * power.max(0.0) * self.noise / self.averages
    }

    pub fn moment_variance(&self) -> f64 {
        let (power, spread) = (self.power.max(0.0), (self.moments[1] - TAPER_VARIANCE * self.power).max(0.0));
        let cross = MOMENT_CROSS * power + BIN_REDUNDANCY * SUM_OVERLAP * spread;
        self.null_variances[1] + 2.0 * cross * self.noise / self.averages
    }
}

/// The buffers of the measurements.
#[derive(Debug, Default)]
pub(super) struct Meter {
    mean: Mean,
    floor: Floor,
}

/// The bins around a window that its floor depends on.
pub(super) fn surroundings(window: Extent) -> Extent {
    window.widened(HALF_SPAN as f32)
}

impl Meter {
    /// `others` are the places of the lines nearby that were seen in this period.
    pub fn measure(&mut self, store: &Store, period: usize, own: Place, others: &[Place]) -> io::Result<Measurement> {
        let count = store.bins().count();
        let first = store.read(period, surroundings(own.window).bins(count), &mut self.mean)?;
        let local = |bins: Range<usize>| bins.start.saturating_sub(first)..bins.end.saturating_sub(first);
        self.floor.fit(&self.mean, others.iter().chain([&own]).map(|place| local(place.window.bins(count))));

        let (window, is_covered) = own_window(own, others);
        let core = Extent { low: own.core.low.max(window.low), high: own.core.high.min(window.high) };
        let (window, core) = (local(window.bins(count)), local(core.bins(count)));
        let (density, floor, middle) = (&self.mean.density, &self.floor.density, (core.start + core.end) / 2);
        let middle = middle.min(density.len() - 1);
        let (averages, floor_variance) = (self.mean.averages[middle / SECTION], self.floor.knot(middle).variance);

        let centre = f64::from(own.core.centre());
        let offset = |bin: usize| (first + bin) as f64 - centre;
        let excess: Vec<f64> = window.clone().map(|bin| density[bin] - floor[bin]).collect();
        let moment = |order| window.clone().zip(&excess).map(|(bin, excess)| offset(bin).powi(order) * excess).sum();
        let null_variance = |order| {
            let weights = window.clone().map(|bin| offset(bin).powi(order) * floor[bin]);
            SUM_OVERLAP * (sum_variance(weights.clone()) / averages + weights.sum::<f64>().powi(2) * floor_variance)
        };
        let power: f64 = moment(0);
        // Under a stronger line, all that is known is that this one has no more than both.
        let doubt = if is_covered { power * power } else { 0.0 };
        let core_noise: f64 = floor[core.clone()].iter().sum();
        let core_variance = SUM_OVERLAP * (mean_variance(core.len()) / averages + floor_variance);
        Ok(Measurement {
            first: first + window.start,
            noise: floor[middle],
            power,
            moments: [moment(1), moment(2)],
            centre,
            null_variances: [null_variance(0) + doubt, null_variance(1) + doubt],
            averages,
            core_ratio: density[core].iter().sum::<f64>() / core_noise,
            core_noise,
            core_averages: core_variance.recip(),
            is_covered,
            is_beyond: own.is_beyond,
            excess,
        })
    }
}

/// A line's window without what belongs to its neighbours, and whether a stronger one covers its core. Between two
/// cores, the stronger line keeps its window. A line that was not seen is covered by a neighbour's skirt too.
fn own_window(own: Place, others: &[Place]) -> (Extent, bool) {
    let (mut window, mut is_covered) = (own.window, false);
    for other in others.iter().filter(|other| other.window.gap(own.window) <= 0.0) {
        let is_weaker = own.strength < other.strength;
        is_covered |= own.strength == 0.0 && other.window.gap(own.core) <= 1.0;
        if other.core.low > own.core.high {
            let edge = if is_weaker { other.window.low } else { own.window.high };
            window.high = window.high.min(edge.clamp(own.core.high, other.core.low));
        } else if other.core.high < own.core.low {
            let edge = if is_weaker { other.window.high } else { own.window.low };
            window.low = window.low.max(edge.clamp(other.core.high, own.core.low));
        } else {
            is_covered |= is_weaker;
        }
    }
    (window, is_covered)
}
