//! The noise's density under the lines of a mean spectrum: a local parabola in log power, with the lines masked.
//!
//! 1. The lower envelope, a morphological opening, passes under every peak that is narrow and follows every slope. Bins
//!    that stand plainly over it are replaced by it, and the parabolas are fitted.
//! 2. Bins that stand over that first floor are masked, and the parabolas are fitted to the mean power of the others.
//!
//! A long average shows the least misfit as significant. So the floor also says how far it may be off where it bends.

use std::ops::Range;

use super::bins::SECTION;
use super::chance::{BIN_REDUNDANCY, log_bias, quantile};
use super::store::Mean;
use crate::numeric::kernel::{Arch, ln, on_vectors};

/// A line falls to a quarter of its height within so many bins on both sides. What is wider belongs to the floor.
pub(super) const REACH: usize = 10;
/// The lower envelope of noise lies so many standard deviations under its mean.
pub(super) const ENVELOPE: f64 = -1.5;
/// Bins that enter a fit as one point. A parabola is fitted at each of their boundaries, the *knots*.
const CELL: usize = 8;
/// The cells of one fit. Its 64 bins give the floor a tenth of the variance of one bin.
const SPAN: usize = 8;
/// The bins on each side of a knot that its parabola depends on.
pub(super) const HALF_SPAN: usize = CELL * SPAN / 2;
/// A bin is masked at this significance. Noise loses 0.4% of a standard deviation of its mean by that.
const MASKED: f64 = 3.0;
/// The weight of a masked bin, which has the first floor's value. It keeps a fit sound where lines leave few bins.
const MASKED_WEIGHT: f64 = 0.02;
/// On a Gaussian hump that is 30 bins wide at half its height, the first floor is off by up to this share of its own
/// sag over half a span, and by up to this many times the scatter of the cells about it.
const SAG_SHARE: f64 = 0.45;
const SCATTERS: f64 = 6.0;
/// Noise gives the cells more than this multiple of their expected scatter, in variance, at one knot in 100.
const ROUGH: f64 = 2.5;

/// The floor at a boundary between cells.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Knot {
    /// The logarithm of the density.
    pub log: f64,
    /// Its variance from the noise.
    pub variance: f64,
    /// How much higher it may be, because the noise's spectrum is no parabola.
    pub misfit: f64,
}

/// The bins of a cell as one point: their weight, of at most 1, their mean place and their logarithm.
#[derive(Debug, Clone, Copy)]
struct Point {
    weight: f64,
    place: f64,
    log: f64,
}

/// The floor of the spectrum that was fitted last.
#[derive(Debug, Default)]
pub(super) struct Floor {
    pub density: Vec<f64>,
    pub knots: Vec<Knot>,
    arch: Arch,
    logs: Vec<f64>,
    envelope: Vec<f64>,
    spare: Vec<f64>,
    /// 1 for a bin that no known line takes, and else 0.
    free: Vec<f64>,
    points: Vec<Point>,
}

impl Floor {
    /// `known` are the bins of lines, which this spectrum alone need not show. All densities are positive.
    pub fn fit(&mut self, mean: &Mean, known: impl IntoIterator<Item = Range<usize>>) {
        let count = mean.density.len();
        self.free.clear();
        self.free.resize(count, 1.0);
        known.into_iter().for_each(|bins| self.free[bins.start.min(count)..bins.end.min(count)].fill(0.0));
        on_vectors(
            self.arch,
            #[inline(always)]
            || {
                self.logs.resize(count, 0.0);
                self.logs.iter_mut().zip(&mean.density).for_each(|(log, &density)| *log = ln(density));
                self.open();
                self.clip(mean);
                self.fit_points(mean);
                self.mask(mean);
                self.fit_points(mean);
            },
        );
    }

    /// The knot nearest to a bin.
    pub fn knot(&self, bin: usize) -> &Knot {
        &self.knots[(bin + CELL / 2) / CELL]
    }

    /// The running maximum of the running minimum of the logarithms. Windows may hang over the ends.
    #[inline(always)]
    fn open(&mut self) {
        self.envelope.clear();
        self.envelope.resize(2 * REACH, f64::INFINITY);
        self.envelope.extend_from_slice(&self.logs);
        self.envelope.resize(self.logs.len() + 4 * REACH, f64::INFINITY);
        slide(&mut self.envelope, &mut self.spare, |one, other| if one < other { one } else { other });
        slide(&mut self.envelope, &mut self.spare, |one, other| if one > other { one } else { other });
    }

    /// The points of step 1.
    #[inline(always)]
    fn clip(&mut self, mean: &Mean) {
        self.points.clear();
        for (section, &averages) in mean.averages.iter().enumerate() {
            let (lift, bias) = (-ln(quantile(ENVELOPE, averages)), log_bias(averages));
            let limit = lift + ln(quantile(MASKED, averages));
            for bins in cells_of(section, self.logs.len()) {
                let (logs, envelope, free) =
                    (&self.logs[bins.clone()], &self.envelope[bins.clone()], &self.free[bins.clone()]);
                let clipped = logs.iter().zip(envelope).zip(free).map(|((&log, &envelope), &free)| {
                    if log - envelope < limit && free > 0.0 { log + bias } else { envelope + lift }
                });
                let (count, place) = (bins.len() as f64, 0.5 * (bins.start + bins.end - 1) as f64);
                self.points.push(Point { weight: count / CELL as f64, place, log: clipped.sum::<f64>() / count });
            }
        }
    }

    /// The points of step 2.
    #[inline(always)]
    fn mask(&mut self, mean: &Mean) {
        self.points.clear();
        for (section, &averages) in mean.averages.iter().enumerate() {
            let limit = quantile(MASKED, averages);
            for bins in cells_of(section, self.logs.len()) {
                let (left, right) = (self.knots[bins.start / CELL], self.knots[bins.start / CELL + 1]);
                let limit = limit * left.misfit.max(right.misfit).exp();
                let (mut kept, mut places, mut ratios) = (0.0, 0.0, 0.0);
                let each =
                    mean.density[bins.clone()].iter().zip(&self.density[bins.clone()]).zip(&self.free[bins.clone()]);
                for (place, ((density, floor), &free)) in each.enumerate() {
                    let ratio = density / floor;
                    let weight = if ratio < limit { free } else { 0.0 };
                    (kept, places, ratios) = (kept + weight, places + weight * place as f64, ratios + weight * ratio);
                }
                let (count, all) = (bins.len() as f64, kept + MASKED_WEIGHT * (bins.len() as f64 - kept));
                let place = (places + MASKED_WEIGHT * (0.5 * count * (count - 1.0) - places)) / all;
                let first = left.log + (right.log - left.log) * (place + 0.5) / CELL as f64;
                // The mean of k adjacent bins is worth about (k + 1)/2 independent ones.
                let step = if kept > 0.0 { ln(ratios / kept) + log_bias(0.5 * averages * (kept + 1.0)) } else { 0.0 };
                let (weight, place) = (all / CELL as f64, bins.start as f64 + place);
                self.points.push(Point { weight, place, log: first + step * kept / all });
            }
        }
    }

    /// Makes the knots, and the density between them.
    #[inline(always)]
    fn fit_points(&mut self, mean: &Mean) {
        let (cells, bins) = (self.points.len(), mean.density.len());
        self.knots.clear();
        for knot in 0..=cells {
            let first = knot.saturating_sub(SPAN / 2).min(cells.saturating_sub(SPAN));
            let averages = mean.averages[(knot * CELL / SECTION).min(mean.averages.len() - 1)];
            let variance = BIN_REDUNDANCY / (CELL as f64 * averages);
            let points = &self.points[first..cells.min(first + SPAN)];
            let fitted = parabola(points, (knot * CELL) as f64 - 0.5, variance);
            // At the foot of a strong line a parabola swings under the whole spectrum, where no noise can be.
            let beside = &self.envelope[(knot * CELL).saturating_sub(1).min(bins - 1)..bins.min(knot * CELL + 1)];
            let least = beside[0].min(beside[beside.len() - 1]) - MASKED / averages.sqrt();
            self.knots.push(Knot { log: fitted.log.max(least), ..fitted });
        }
        interpolate(self.knots.iter().map(|knot| knot.log), mean.density.len(), &mut self.density);
    }
}

/// The bins of each cell of a section, in a spectrum of `count` bins.
#[inline(always)]
fn cells_of(section: usize, count: usize) -> impl Iterator<Item = Range<usize>> {
    (section * SECTION..count.min((section + 1) * SECTION)).step_by(CELL).map(move |bin| bin..count.min(bin + CELL))
}

/// Replaces the values by the extremes of all their windows of `2·REACH + 1`, which it reaches by doubling.
#[inline(always)]
fn slide(values: &mut Vec<f64>, spare: &mut Vec<f64>, extreme: impl Fn(f64, f64) -> f64) {
    let mut width = 1;
    while width <= 2 * REACH {
        let shift = width.min(2 * REACH + 1 - width);
        spare.resize(values.len() - shift, 0.0);
        for ((out, &one), &other) in spare.iter_mut().zip(&*values).zip(&values[shift..]) {
            *out = extreme(one, other);
        }
        std::mem::swap(values, spare);
        width += shift;
    }
}

/// The densities of `count` bins, whose logarithm is straight between those at the knots.
#[inline(always)]
pub(super) fn interpolate(mut logs: impl Iterator<Item = f64>, count: usize, density: &mut Vec<f64>) {
    density.clear();
    let mut left = logs.next().unwrap_or_default();
    let mut value = left.exp();
    for right in logs {
        let half_step = ((right - left) / (2 * CELL) as f64).exp();
        let (mut cell, step) = ([value * half_step; CELL], half_step * half_step);
        (1..CELL).for_each(|bin| cell[bin] = cell[bin - 1] * step);
        density.extend_from_slice(&cell);
        (left, value) = (right, cell[CELL - 1] * half_step);
    }
    density.truncate(count);
}

/// The weighted least-squares parabola through the points, at `centre`. A point of weight 1 has this `variance`.
#[inline(always)]
fn parabola(points: &[Point], centre: f64, variance: f64) -> Knot {
    /// Keeps the slope and the curvature of fewer than three points at 0.
    const RIDGE: f64 = 1e-9;
    /// Epanechnikov's weights give the fit this share of the variance that its normal equations state.
    const TAPERED: f64 = 0.85;
    let (first, last) = (points[0], points[points.len() - 1]);
    let scale = ((centre - first.place).max(last.place - centre) + CELL as f64).recip();
    let (mut x, mut y, mut squares) = ([0.0; 5], [0.0; 3], 0.0);
    for point in points {
        let (place, log) = ((point.place - centre) * scale, point.log - first.log);
        let square = place * place;
        let weight = point.weight * (1.0 - square);
        let terms = [weight, weight * place, weight * square];
        x = [x[0] + terms[0], x[1] + terms[1], x[2] + terms[2], x[3] + terms[1] * square, x[4] + terms[2] * square];
        y = [y[0] + terms[0] * log, y[1] + terms[1] * log, y[2] + terms[2] * log];
        squares += weight * log * log;
    }
    // The normal equations by Cramer's rule.
    let (x11, x22) = (x[2] + RIDGE, x[4] + RIDGE);
    let cofactors = [x11 * x22 - x[3] * x[3], x[2] * x[3] - x[1] * x22, x[1] * x[3] - x11 * x[2]];
    let (c11, c12, c22) = (x[0] * x22 - x[2] * x[2], x[1] * x[2] - x[0] * x[3], x[0] * x11 - x[1] * x[1]);
    let inverse = (x[0] * cofactors[0] + x[1] * cofactors[1] + x[2] * cofactors[2]).recip();
    let solve = |row: [f64; 3]| inverse * (row[0] * y[0] + row[1] * y[1] + row[2] * y[2]);
    let fit = [solve(cofactors), solve([cofactors[1], c11, c12]), solve([cofactors[2], c12, c22])];

    // The weights average 3/4, and the parabola takes three of the points' degrees of freedom.
    let left = (squares - fit[0] * y[0] - fit[1] * y[1] - fit[2] * y[2]).max(0.0);
    let scatter = left / (0.75 * (points.len() as f64 - 3.0).max(1.0));
    let sag = fit[2].abs() * (HALF_SPAN as f64 * scale).powi(2);
    let rough = (scatter - ROUGH * variance).max(0.0);
    Knot {
        log: first.log + fit[0],
        variance: TAPERED * variance * inverse * cofactors[0],
        misfit: (SAG_SHARE * sag).min(SCATTERS * scatter.sqrt()) + MASKED * rough.sqrt(),
    }
}
