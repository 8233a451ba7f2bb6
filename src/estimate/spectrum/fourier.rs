//! The Fourier transform of a frame's values: an FFT, or for uneven times a non-uniform one.

use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;
use realfft::{RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

use crate::estimate::model::record::Record;
use crate::numeric::kernel;

/// Grid points to each side of a sample over which the non-uniform FFT spreads it. Its error is 10⁻⁹.
const SPREAD: usize = 10;
/// The plans that are kept: enough for every power of two that a frame can need. A workspace that meets ever new lengths must not grow without end.
const PLANS: usize = 24;

/// Plans and scratch.
#[derive(Default)]
pub(crate) struct Fourier {
    real: Vec<Arc<dyn RealToComplex<f64>>>,
    complex: Vec<Arc<dyn Fft<f64>>>,
    input: Vec<f64>,
    grid: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Fourier {
    /// `scale`·Σ x·exp(−2πj·k·(t + ½)/span) for each of the record's bins k, where x is `planes` times `factors`, if
    /// any.
    pub fn spectrum(&mut self, record: &Record, planes: &[f64], factors: &[f64], scale: f64, out: &mut Vec<Complex64>) {
        let (re, im) = planes.split_at(record.padded);
        let value = |k: usize| {
            Complex64::new(re[k], im.get(k).copied().unwrap_or(0.0)) * (scale * factors.get(k).copied().unwrap_or(1.0))
        };
        if !record.is_even() {
            self.uneven(record, value, record.bins.clone(), out);
        } else if record.complex {
            out.clear();
            out.extend((0..record.count).map(value));
            self.forward(out);
            out.rotate_right(record.count / 2);
        } else if factors.is_empty() {
            self.real(re[..record.count].iter().map(|x| x * scale), out);
        } else {
            self.real(re[..record.count].iter().zip(factors).map(|(x, factor)| x * factor * scale), out);
        }
        kernel::multiply(record.arch, &record.turns, out);
    }

    /// The FFT of real values, up to half the rate.
    pub fn real(&mut self, values: impl Iterator<Item = f64>, out: &mut Vec<Complex64>) {
        self.input.clear();
        self.input.extend(values);
        let len = self.input.len();
        let plan = cached(&mut self.real, |plan| plan.len() == len, || RealFftPlanner::new().plan_fft_forward(len));
        out.resize(len / 2 + 1, Complex64::ZERO);
        self.scratch.resize(self.scratch.len().max(plan.get_scratch_len()), Complex64::ZERO);
        plan.process_with_scratch(&mut self.input, out, &mut self.scratch).expect("the lengths are the plan's");
    }

    /// The FFT of complex values, in place.
    pub fn forward(&mut self, values: &mut [Complex64]) {
        let len = values.len();
        let plan = cached(&mut self.complex, |plan| plan.len() == len, || FftPlanner::new().plan_fft_forward(len));
        self.scratch.resize(self.scratch.len().max(plan.get_inplace_scratch_len()), Complex64::ZERO);
        plan.process_with_scratch(values, &mut self.scratch);
    }

    /// The inverse of [`forward`](Self::forward), but for the factor of the length.
    pub fn backward(&mut self, values: &mut [Complex64]) {
        values[1..].reverse();
        self.forward(values);
    }

    /// The transform of `value(k)` at the record's times, by Gaussian gridding (Dutt and Rokhlin, 1993; Greengard and
    /// Lee, 2004): spread each sample over a finer grid, take the FFT, and divide by the Gaussian's transform.
    pub fn uneven(
        &mut self,
        record: &Record,
        value: impl Fn(usize) -> Complex64,
        bins: Range<i64>,
        out: &mut Vec<Complex64>,
    ) {
        let (centre, width) = ((bins.start + bins.end) / 2, (bins.end - bins.start) as usize);
        let len = (2 * width).max(4 * SPREAD).next_power_of_two();
        let sharpness = 0.75 * PI / SPREAD as f64;
        let bell: [f64; 2 * SPREAD] =
            std::array::from_fn(|k| (-sharpness * (k as f64 + 1.0 - SPREAD as f64).powi(2)).exp());
        let mut grid = std::mem::take(&mut self.grid);
        grid.clear();
        grid.resize(len + 2 * SPREAD, Complex64::ZERO);
        for (k, &t) in record.times[..record.count].iter().enumerate() {
            let place = t / record.span * len as f64;
            let (cell, past) = (place as usize, place - (place as usize) as f64);
            let ratio = (2.0 * sharpness * past).exp();
            let first = (-sharpness * past * (past + 2.0 * (SPREAD as f64 - 1.0))).exp();
            let mut sample = value(k) * kernel::power(-centre as f64 / record.span, 0.0, t) * first;
            for (point, weight) in grid[cell..].iter_mut().zip(bell) {
                *point += sample * weight;
                sample *= ratio;
            }
        }
        for k in 0..2 * SPREAD {
            let beyond = grid[len + k];
            grid[k] += beyond;
        }
        grid[..len].rotate_left(SPREAD - 1);
        self.forward(&mut grid[..len]);
        out.clear();
        out.extend(bins.map(|bin| {
            let angle = TAU * (bin - centre) as f64 / len as f64;
            grid[(bin - centre).rem_euclid(len as i64) as usize]
                * ((sharpness / PI).sqrt() * (angle * angle / (4.0 * sharpness)).exp())
        }));
        self.grid = grid;
    }
}

fn cached<P>(plans: &mut Vec<P>, fits: impl Fn(&P) -> bool, make: impl FnOnce() -> P) -> &P {
    let index = plans.iter().position(fits).unwrap_or_else(|| {
        if plans.len() == PLANS {
            plans.remove(0);
        }
        plans.push(make());
        plans.len() - 1
    });
    &plans[index]
}
