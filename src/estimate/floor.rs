//! The level of the noise at any frequency, from the spectrum of a residual.
//!
//! The bins are those of the bare DFT. Least squares weights all samples alike, so their power, leakage included, is
//! just what disturbs a tone at that frequency. A fitted mode has taken its share of the noise around it; each bin
//! therefore carries a weight, the part of its noise that is left.

use std::ops::{Add, Range};

use super::grid::{Grid, Planes, wrap};
use super::mode::{Kind, Mode, freedom};
use super::spectrum::Spectrum;

/// Bins on each side of a mode that its noise is measured over, and four times as many where the spectrum is flat.
const SIDE: f64 = 16.0;
/// A side of fewer bins says nothing.
const LEAST_SIDE: f64 = 4.0;
/// Two sides whose levels differ by more than this, over two standard deviations, are not averaged.
const STEP: f64 = 2.2;
/// Within this many bins of 0, of half the rate or of an envelope, noise may rise faster than the sides show.
const NEAR_SOURCE: f64 = 12.0;
/// The steepest powers of the distance that it is taken to rise by: a random walk's, which is also that of leakage,
/// and that of the skirts of a line whose frequency is a random walk.
const WALK_SLOPE: f64 = 2.0;
const SKIRT_SLOPE: f64 = 4.0;
/// A skirt is not continued beyond this factor: the bins that it starts from may hold other lines.
const MOST_SKIRT: f64 = 30.0;
/// Standard deviations by which one stretch of bins must differ from the rest for the noise to count as coloured.
const COLOUR_SIGMAS: f64 = 3.6;

/// An estimate of the variance of one real number of the noise.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Level {
    /// Half their sum of squares.
    pub energy: f64,
    /// Independent bins, each of two real numbers, behind the estimate.
    pub bins: f64,
}

impl Level {
    /// The level of a whole residual with this many real numbers left to it.
    pub fn white(squares: f64, freedom: f64) -> Self {
        Self { energy: 0.5 * squares, bins: 0.5 * freedom.max(0.5) }
    }

    pub fn variance(self) -> f64 {
        self.energy / self.bins
    }

    /// The gain in the sum of squares, from two unknowns, that noise gives with a chance of exp(−`penalty`): the F-test.
    pub fn threshold(self, penalty: f64) -> f64 {
        let share = penalty / self.bins;
        2.0 * self.energy
            * if share < 0.1 { share * (1.0 + share * (0.5 + share / 6.0)) } else { share.min(200.0).exp_m1() }
    }

    /// Whether this holds more than noise at the `other` level would, but for a chance of about exp(−`penalty`).
    pub fn exceeds(self, other: Self, penalty: f64) -> bool {
        // The excess over the mean, as a sum of squares, against its scatter and its tail.
        let excess = 2.0 * (self.energy - self.bins * other.variance());
        let scatter = (penalty * self.bins * (1.0 + self.bins / other.bins)).sqrt();
        excess > 2.0 * scatter * other.variance()
            && excess > 2.0 * scatter * other.variance() + 0.8 * other.threshold(penalty)
    }

    /// The sum of squares that this holds beyond noise at the `other` level.
    pub fn excess(self, other: Self) -> f64 {
        2.0 * (self.energy - self.bins * other.variance())
    }

    fn with_variance(self, variance: f64) -> Self {
        Self { energy: variance * self.bins, ..self }
    }

    pub fn greater(self, other: Self) -> Self {
        if other.variance() > self.variance() { other } else { self }
    }

    fn is_within(self, factor: f64, other: Self) -> bool {
        (other.variance() / factor..=other.variance() * factor).contains(&self.variance())
    }
}

impl Add for Level {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { energy: self.energy + other.energy, bins: self.bins + other.bins }
    }
}

/// The noise around one mode.
#[derive(Debug, Clone, Copy)]
pub(super) struct Surround {
    /// In the mode's own zone, where a drift or a hidden neighbour shows.
    pub near: Level,
    /// Beside the zone.
    pub beside: Level,
    /// What the sides foretell for the zone: `beside`, or more where the noise rises toward an axis.
    pub wide: Level,
    /// On the quieter side.
    pub quieter: Level,
}

#[derive(Debug, Default)]
pub(super) struct Floor {
    pub spectrum: Spectrum,
    power: Vec<f64>,
    weights: Vec<f64>,
    stretches: Vec<Level>,
    /// The frequency and reach of each tone that has an envelope.
    drifting: Vec<(f64, f64)>,
    /// Independent bins for each stored one, under 1 with missing samples or padding.
    share: f64,
    complex: bool,
    /// The level of the whole residual.
    pub overall: Level,
    /// Whether `overall` holds at every frequency.
    pub is_white: bool,
}

impl Floor {
    /// Measures the `residual`, with this sum of squares, that `modes` left.
    pub fn measure<'a>(
        &mut self,
        grid: &Grid,
        residual: &Planes,
        squares: f64,
        modes: impl Iterator<Item = &'a Mode> + Clone,
    ) {
        self.spectrum.transform(grid, residual);
        self.spectrum.power(&mut self.power);
        (self.complex, self.share) = (grid.complex, grid.present as f64 / self.spectrum.len() as f64);
        self.weights.clear();
        self.weights.resize(self.power.len(), 1.0);
        if !grid.complex {
            // The bins at 0 and at half the rate hold one real number.
            for end in [0, self.power.len() - 1] {
                self.power[end] *= 0.5;
                self.weights[end] = 0.5;
            }
        }
        self.overall = Level::white(squares, freedom(grid, modes.clone()));
        self.drifting.clear();
        for mode in modes.filter(|mode| mode.kind != Kind::Sideband) {
            if mode.kind == Kind::Tone && mode.reach > 0.0 {
                self.drifting.push((mode.frequency, mode.reach));
            }
            self.take(mode.frequency, 0.5 * mode.cost(grid));
        }
        self.is_white = self.looks_white();
    }

    /// Takes this many bins' weight from those nearest to `frequency`.
    fn take(&mut self, frequency: f64, mut amount: f64) {
        let centre = frequency * self.spectrum.len() as f64;
        let below = floor(centre);
        let (nearest, direction) = if centre - below as f64 > 0.5 { (below + 1, -1) } else { (below, 1) };
        for turn in 0..self.spectrum.len() as isize {
            let distance = if turn % 2 == 1 { (turn + 1) / 2 } else { -turn / 2 };
            let weight = &mut self.weights[self.spectrum.index(nearest + direction * distance)];
            let taken = weight.min(amount);
            *weight -= taken;
            amount -= taken;
            if amount <= 0.0 {
                break;
            }
        }
    }

    /// Tests stretches of 8, 16, 32… bins against the overall level, by the cube root, which is nearly normal.
    fn looks_white(&mut self) -> bool {
        let share = self.share;
        let sum = |values: &[f64]| values.iter().sum::<f64>() * share;
        let sum_of_8 = |v: &[f64; 8]| (((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]))) * share;
        let ((power, power_rest), (weights, weight_rest)) =
            (self.power.as_chunks::<8>(), self.weights.as_chunks::<8>());
        self.stretches.clear();
        self.stretches.extend(
            power
                .iter()
                .zip(weights)
                .map(|(power, weights)| Level { energy: sum_of_8(power), bins: sum_of_8(weights) }),
        );
        if let Some(last) = self.stretches.last_mut() {
            *last = *last + Level { energy: sum(power_rest), bins: sum(weight_rest) };
        }
        let (variance, mut size) = (self.overall.variance(), 8.0 * share);
        while self.stretches.len() > 1 {
            // More stretches give more chances, and the scatter is that of a stretch with one tone's hole in it.
            let sigmas = (COLOUR_SIGMAS * COLOUR_SIGMAS
                + 2.0 * f64::from(self.stretches.len().ilog2().saturating_sub(3)) * 0.7)
                .sqrt();
            let others = 1.0 - (self.stretches.len() as f64).recip();
            let scatter = sigmas / 3.0 * (others / (size - 1.0).max(1.0)).sqrt();
            let (low, high) = ((0.98 - scatter).max(0.0).powi(3) * variance, (1.0 + scatter).powi(3) * variance);
            let strays =
                |level: &Level| (level.energy < low * (level.bins - 1.5)) | (level.energy > high * (level.bins + 1.0));
            if self.stretches.iter().fold(false, |any, level| any | strays(level)) {
                return false;
            }
            let half = self.stretches.len() / 2;
            let odd = self.stretches.get(2 * half).copied().unwrap_or_default();
            for index in 0..half {
                self.stretches[index] = self.stretches[2 * index] + self.stretches[2 * index + 1];
            }
            self.stretches[half - 1] = self.stretches[half - 1] + odd;
            self.stretches.truncate(half);
            size *= 2.0;
        }
        true
    }

    /// One bin; `None` beyond the ends of a real spectrum.
    #[inline]
    pub fn bin(&self, k: isize) -> Option<Level> {
        let index = if self.complex { self.spectrum.index(k) } else { usize::try_from(k).ok()? };
        Some(Level { energy: self.power.get(index)? * self.share, bins: self.weights[index] * self.share })
    }

    /// Every stored bin.
    pub fn bins(&self) -> impl Iterator<Item = Level> {
        (0..self.power.len() as isize).filter_map(|k| self.bin(k))
    }

    /// The geometric mean of the level over frequency, in stretches that hold a few bins of noise each.
    pub fn geometric_mean(&self) -> f64 {
        let (mut logarithms, mut bins, mut stretch) = (0.0, 0.0, Level::default());
        for bin in self.bins() {
            stretch = stretch + bin;
            if stretch.bins >= 4.0 {
                (logarithms, bins) = (logarithms + stretch.bins * stretch.variance().ln(), bins + stretch.bins);
                stretch = Level::default();
            }
        }
        if self.is_white || bins == 0.0 { self.overall.variance() } else { (logarithms / bins).exp() }
    }

    /// The sum of a range of bins, as far as the spectrum has them.
    #[inline]
    fn sum(&self, bins: Range<isize>) -> Level {
        let stored = bins.start as usize..bins.end as usize;
        match (self.power.get(stored.clone()), self.weights.get(stored)) {
            (Some(power), Some(weights)) => {
                Level { energy: total(power) * self.share, bins: total(weights) * self.share }
            }
            _ => bins.filter_map(|k| self.bin(k)).fold(Level::default(), Add::add),
        }
    }

    /// Adds bins from `k` on, in `direction`, until there are about this many, and moves `k` past them.
    fn gather(&self, k: &mut isize, direction: isize, bins: f64, limit: isize) -> Level {
        let limit = if self.complex { limit } else { limit.clamp(0, self.power.len() as isize - 1) };
        let mut level = Level::default();
        while level.bins < 0.9 * bins && (limit - *k) * direction >= 0 {
            let count = (((bins - level.bins) / self.share) as isize).clamp(1, (limit - *k).abs() + 1);
            level = level + self.sum(if direction > 0 { *k..*k + count } else { *k + 1 - count..*k + 1 });
            *k += direction * count;
        }
        level
    }

    /// The bins of a mode's zone, widened if other modes left it too few, and the first bin beyond it on each side.
    fn zone(&self, grid: &Grid, mode: &Mode) -> (Level, [isize; 2]) {
        let len = self.spectrum.len() as f64;
        let (centre, half) = (mode.frequency * len, (mode.zone(grid) * len / grid.len()).min(0.5 * len - 0.5));
        let mut edges = [floor(centre - half), floor(centre + half) + 1];
        let mut near = self.sum(edges[0] + 1..edges[1]);
        while near.bins < 1.5 * self.share && ((edges[1] - edges[0]) as f64) < len {
            near = edges.iter().filter_map(|&k| self.bin(k)).fold(near, Add::add);
            edges = [edges[0] - 1, edges[1] + 1];
        }
        (if near.bins > 0.0 { near } else { self.overall }, edges)
    }

    /// The noise around `mode`, which was among those measured.
    pub fn around(&self, grid: &Grid, mode: &Mode) -> Surround {
        let (near, edges) = self.zone(grid, mode);
        let flat = Surround { near, beside: self.overall, wide: self.overall, quieter: self.overall };
        if self.is_white {
            return flat;
        }
        let (middle, half_turn) = ((edges[0] + edges[1]) / 2, self.spectrum.len() as isize / 2);
        let limits = [middle - half_turn, middle + half_turn];
        let [mut below, mut above] = edges;
        let mut next =
            |bins: f64| [self.gather(&mut below, -1, bins, limits[0]), self.gather(&mut above, 1, bins, limits[1])];
        let sides = next(SIDE);
        let (beside, quieter) = match sides.map(|side| side.bins >= LEAST_SIDE) {
            [false, false] => return flat,
            [true, true] if sides[0].is_within(STEP, sides[1]) => {
                let (both, outer) = (sides[0] + sides[1], next(3.0 * SIDE));
                let is_flat = outer.iter().all(|side| side.bins < LEAST_SIDE || side.is_within(1.5, both));
                let level = if is_flat { both + outer[0] + outer[1] } else { both };
                (level, level)
            }
            [true, true] if sides[0].variance() > sides[1].variance() => (sides[0], sides[1]),
            [true, true] => (sides[1], sides[0]),
            [true, false] => (sides[0], sides[0]),
            [false, true] => (sides[1], sides[1]),
        };
        // Noise may rise toward an axis or a drifting line, where the side that faces it cannot show that.
        let (axis, from_axis) = grid.nearest_axis(mode.frequency);
        let is_near_axis = from_axis < NEAR_SOURCE + mode.reach || sides.iter().any(|side| side.bins < LEAST_SIDE);
        let drifting = self.drifting.iter().filter(|&&(carrier, reach)| {
            carrier != mode.frequency && grid.apart(carrier, mode.frequency) < reach + mode.reach + NEAR_SOURCE
        });
        let sources =
            drifting.map(|&(carrier, _)| (carrier, SKIRT_SLOPE)).chain(is_near_axis.then_some((axis, WALK_SLOPE)));
        let rising = sources.filter_map(|(source, steepest)| {
            let away = wrap(mode.frequency - source);
            let outward = usize::from(away > 0.0 || away == 0.0 && (source == 0.0 || grid.complex));
            let origin = (mode.frequency - away) * self.spectrum.len() as f64;
            let distance = (away.abs() * grid.len() - 0.5 * mode.reach).max(0.7);
            self.extrapolate(edges[outward], 2 * outward as isize - 1, limits[outward], origin, distance, steepest)
        });
        Surround { near, beside, wide: rising.fold(beside, Level::greater), quieter }
    }

    /// Continues the power law by which the bins from `start` outward fall, to this distance from its `origin`.
    fn extrapolate(
        &self,
        start: isize,
        direction: isize,
        limit: isize,
        origin: f64,
        distance: f64,
        steepest: f64,
    ) -> Option<Level> {
        let mut k = start;
        let [inner, middle, outer] = [0.5, 1.5, 4.5].map(|sides| {
            let from = k;
            let level = self.gather(&mut k, direction, sides * SIDE, limit);
            let [from, to] = [from, k].map(|k| ((k as f64 - origin).abs() - 0.5).max(0.5));
            (level, (from * to).sqrt())
        });
        let farthest = if outer.0.bins >= SIDE { outer } else { middle };
        let falls = inner.0.variance() > if outer.0.bins >= SIDE { 3.0 } else { 2.2 } * farthest.0.variance();
        let slope = |(level, at): (Level, f64)| (inner.0.variance() / level.variance()).ln() / (at / inner.1).ln();
        // The slope is rounded up by its own scatter.
        let slope = (slope(middle).max(slope(farthest).min(1.2)) + 0.3).min(steepest);
        (middle.0.bins >= LEAST_SIDE && falls).then(|| {
            inner.0.with_variance(
                inner.0.variance()
                    * (inner.1 / distance).powf(slope).min(if steepest > WALK_SLOPE {
                        MOST_SKIRT
                    } else {
                        f64::INFINITY
                    }),
            )
        })
    }
}

/// The sum of a few dozen values, in four parts that do not wait for each other.
#[inline]
pub(super) fn total(values: &[f64]) -> f64 {
    let (fours, rest) = values.as_chunks::<4>();
    let [a, b, c, d] = fours.iter().fold([0.0; 4], |s, v| [s[0] + v[0], s[1] + v[1], s[2] + v[2], s[3] + v[3]]);
    (a + c) + (b + d) + rest.iter().sum::<f64>()
}

/// The greatest whole number up to `value`, without the call that `f64::floor` is on the baseline instruction set.
#[inline]
pub(super) fn floor(value: f64) -> isize {
    let whole = value as isize;
    whole - isize::from(whole as f64 > value)
}
