//! The one tone that stands for a group of modes, and how far their sum strays from it.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::grid::{Grid, wrap};
use super::mode::{Kind, Mode};
use crate::numeric::kernel;

/// The share of a line's power that one tone must hold for its pole to be reported.
const COHERENT: f64 = 0.5;

/// The sum of some modes over a reference mode, and its slope, at one instant.
#[derive(Debug, Clone, Copy)]
struct Point {
    time: f64,
    value: Complex64,
    slope: Complex64,
    /// The reference's power; 0 in a gap.
    power: f64,
    /// The weight that a least-squares fit of one pole gives to the slope.
    lever: f64,
}

#[derive(Debug, Default)]
pub(super) struct Envelope {
    points: Vec<Point>,
    /// Of each mode: its value at a point, the factor from there to the next, and its exponent.
    terms: Vec<[Complex64; 3]>,
}

/// A line as one tone. Each `*_spread` is how far the line's own value departs from the tone's within the frame.
#[derive(Debug, Clone, Copy)]
pub(super) struct Summary {
    /// That of the best single tone. For a line that wanders too far for one, the mean of the instantaneous frequency,
    /// weighted as a least-squares fit would.
    pub frequency: f64,
    pub decay: f64,
    /// With the mean modulus as its amplitude.
    pub phasor: Complex64,
    /// The root-mean-square bandwidth.
    pub frequency_spread: f64,
    pub amplitude_spread: f64,
    pub phase_spread: f64,
    /// The line's sum of squares, the part of it that the tone misses, and the part of that which lies in the modulus.
    pub energy: f64,
    pub deviation: f64,
    pub modulation: f64,
}

impl Envelope {
    /// Sums up `modes`, which lie around the pole of `reference`.
    pub fn summarize<'a>(
        &mut self,
        grid: &Grid,
        reference: &Mode,
        modes: impl Iterator<Item = &'a Mode> + Clone,
    ) -> Summary {
        let total_power = self.sample(grid, reference, modes);
        let levered: f64 = self.points.iter().map(|point| point.lever * point.value.norm_sqr()).sum();
        let mean_slope = self.points.iter().map(|p| p.lever * p.value.conj() * p.slope).sum::<Complex64>() / levered;
        let mut shift = Complex64::ZERO;
        if reference.is_counted() && grid.damped {
            shift.re = self
                .best_pole(grid, Complex64::ZERO, |value| value.norm_sqr().sqrt().into(), |step| step.re.into())
                .0
                .re;
        }
        if reference.kind == Kind::Tone {
            // Where one tone holds most of the power it is the line, and the rest must not pull at it.
            let turn = |start: Complex64| self.best_pole(grid, start, |value| value, |step| Complex64::I * step.im);
            let mut fitted = turn(shift);
            if fitted.1 < COHERENT {
                let halves = (2.0 * reference.reach.max(4.0)) as i32;
                let starts = (-halves..=halves).map(|half| Complex64::new(shift.re, PI * f64::from(half) / grid.len()));
                let best = starts
                    .map(|start| (self.fit_pole(start, |value| value).1, start))
                    .max_by(|a, b| a.0.total_cmp(&b.0));
                fitted = turn(best.map_or(shift, |(_, start)| start));
            }
            shift.im = if fitted.1 > COHERENT || !mean_slope.is_finite() { fitted.0.im } else { mean_slope.im };
        }
        let departure = |point: &Point| point.lever * (point.slope - shift * point.value).norm_sqr();
        let bandwidth = (self.points.iter().map(departure).sum::<f64>() / levered).sqrt();

        let (mut weight, mut mean, mut square, mut modulus) = (0.0, Complex64::ZERO, 0.0, 0.0);
        for (shape, point) in self.shapes(shift).zip(&mut self.points) {
            (point.value, point.power) = (point.value / shape, point.power * shape.norm_sqr());
            weight += point.power;
            mean += point.power * point.value;
            square += point.power * point.value.norm_sqr();
            modulus += point.power * point.value.norm_sqr().sqrt();
        }
        let (mean, square, modulus) = (mean / weight, square / weight, modulus / weight);
        let (amplitude, along) =
            (if reference.is_counted() { modulus } else { mean.norm() }, Complex64::cis(mean.arg()));
        let (mut deviation, mut modulation) = (0.0, 0.0);
        for point in &self.points {
            deviation += point.power * (point.value - mean).norm_sqr();
            modulation += point.power * (point.value.norm_sqr().sqrt() - modulus).powi(2);
        }
        let (deviation, modulation) = (deviation / weight, modulation / weight);
        // Amplitude and phase are reported for the first sample, so the departure there counts by itself.
        let first = self.points.iter().find(|point| point.power > 0.0).map_or(mean, |point| point.value) / along;
        let turning = ((deviation - modulation).max(0.0) / (modulus * mean.norm())).sqrt();
        let scale = weight * total_power * if grid.complex || !reference.has_phase(grid) { 1.0 } else { 0.5 };
        Summary {
            frequency: wrap(reference.frequency + shift.im / TAU),
            decay: reference.decay - shift.re,
            phasor: along * amplitude,
            frequency_spread: bandwidth / TAU,
            amplitude_spread: if reference.is_counted() {
                modulation.sqrt().max((first.norm() - amplitude).abs())
            } else {
                deviation.sqrt()
            },
            phase_spread: turning.max(first.arg().abs()).min(PI),
            energy: scale * square,
            deviation: scale * deviation,
            modulation: scale * modulation,
        }
    }

    /// The mean of the sum of `modes` over the pole of `reference`.
    pub fn mean<'a>(
        &mut self,
        grid: &Grid,
        reference: &Mode,
        modes: impl Iterator<Item = &'a Mode> + Clone,
    ) -> Complex64 {
        self.sample(grid, reference, modes);
        let sum: Complex64 = self.points.iter().map(|point| point.value * point.power).sum();
        sum / self.points.iter().map(|point| point.power).sum::<f64>()
    }

    /// The pole near `start` that fits the points' values best, as `part` has them and as `allowed` lets it move.
    fn best_pole(
        &self,
        grid: &Grid,
        start: Complex64,
        part: impl Fn(Complex64) -> Complex64,
        allowed: impl Fn(Complex64) -> Complex64,
    ) -> (Complex64, f64) {
        let (mut shift, mut share) = (start, 0.0);
        for _ in 0..5 {
            let step;
            (step, share) = self.fit_pole(shift, &part);
            let (step, size) = (allowed(step), allowed(step).l1_norm() * grid.len());
            shift += if size.is_finite() { step / (0.5 * size).max(1.0) } else { Complex64::ZERO };
            if size < 0.02 {
                break;
            }
        }
        (shift, share)
    }

    /// A Gauss–Newton step for one pole, from the reference's plus `shift`, and the share of the power that it holds.
    fn fit_pole(&self, shift: Complex64, part: impl Fn(Complex64) -> Complex64) -> (Complex64, f64) {
        let (mut weights, mut sums, mut total) = ([0.0; 3], [Complex64::ZERO; 2], 0.0);
        for (point, shape) in self.points.iter().zip(self.shapes(shift)) {
            let (weight, product) = (point.power * shape.norm_sqr(), point.power * shape.conj() * part(point.value));
            weights =
                [weights[0] + weight, weights[1] + weight * point.time, weights[2] + weight * point.time * point.time];
            sums = [sums[0] + product, sums[1] + product * point.time];
            total += point.power * point.value.norm_sqr();
        }
        let middle = weights[1] / weights[0];
        let step = (sums[1] / sums[0] - middle) / (weights[2] / weights[0] - middle * middle);
        (step, sums[0].norm_sqr() / (weights[0] * total))
    }

    /// exp(`shift`·time) at each point.
    fn shapes(&self, shift: Complex64) -> impl Iterator<Item = Complex64> + use<> {
        let first = self.points[0].time;
        let advance = (shift * (self.points.get(1).map_or(first, |second| second.time) - first)).exp();
        std::iter::successors(Some((shift * first).exp()), move |shape| Some(shape * advance))
    }

    /// Fills `points`, and returns the samples that each stands for.
    fn sample<'a>(&mut self, grid: &Grid, reference: &Mode, modes: impl Iterator<Item = &'a Mode> + Clone) -> f64 {
        // Only where the reference has power; far out, a mode that decays more slowly would overflow the ratio.
        let lifetime = if reference.decay > 0.0 { (12.0 / reference.decay).clamp(2.0, grid.len()) } else { grid.len() };
        let wanted = (3 * modes.clone().count() + 16)
            * (grid.count / grid.present).min(64)
            * if grid.has_gaps() { 2 } else { 1 };
        let count = wanted.min(lifetime as usize);
        let step = lifetime / count as f64;
        self.points.clear();
        self.points.extend((0..count).map(|index| {
            let time = (index as f64 + 0.5) * step - 0.5;
            let present = grid.mask.get((time + 0.5) as usize).copied().unwrap_or(1.0);
            let power = present * if reference.decay == 0.0 { 1.0 } else { (-2.0 * reference.decay * time).exp() };
            Point { time, value: Complex64::ZERO, slope: Complex64::ZERO, power, lever: 0.0 }
        }));
        self.terms.clear();
        self.terms.extend(modes.map(|mode| {
            let (offset, decay) = (wrap(mode.frequency - reference.frequency), mode.decay - reference.decay);
            let value = mode.phasor * kernel::power(offset, decay, 0.5 * step - 0.5);
            [value, kernel::power(offset, decay, step), Complex64::new(-decay, TAU * offset)]
        }));
        for point in &mut self.points {
            for [value, advance, exponent] in &mut self.terms {
                point.value += *value;
                point.slope += *value * *exponent;
                *value *= *advance;
            }
        }
        let total: f64 = self.points.iter().map(|point| point.power).sum();
        let middle = self.points.iter().map(|point| point.power * point.time).sum::<f64>() / total;
        let mut lever = 0.0;
        for point in &mut self.points {
            let pull = point.power * (middle - point.time);
            point.lever = if point.power > 0.0 { (lever + 0.5 * pull).max(0.0) } else { 0.0 };
            lever += pull;
            if !reference.has_phase(grid) {
                (point.value.im, point.slope.im) = (0.0, 0.0);
            }
        }
        step
    }
}
