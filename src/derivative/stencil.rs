//! A differentiating filter: its taps, its output, and the inverse of its response.
//!
//! Every kind is the ideal band-limited differentiator under a taper. At a distance x its taps alternate in sign
//! and fall as 1/x for a first derivative, and as 1/x² for a second or for a first between two samples. A ratio of
//! binomial coefficients as the taper gives the finite differences.

use std::f64::consts::FRAC_PI_2;

use num_complex::Complex64;
use rustfft::FftPlanner;

use super::kind::Derivative;
use crate::numeric::field::Field;
use crate::types::frame::Order;

/// The spectral taper ends at e to minus this power, about rounding error. A steeper one would only lose bandwidth.
const TAPER_DEPTH: f64 = 32.0;

/// Newton's steps from the pole to the eigenvalue's exponent. They start close, and each doubles the digits.
const MAX_STEPS: usize = 12;

/// A filter whose output for sample `k + origin` is Σ taps\[i\] · x\[k + i\], per sample.
#[derive(Debug, Default)]
pub(crate) struct Stencil {
    taps: Vec<f64>,
    origin: usize,
    by_fft: bool,
}

impl Stencil {
    /// Becomes the filter that gives the derivative at the samples, for a frame of `count`.
    pub fn design_central(&mut self, kind: Derivative, order: Order, count: usize) {
        self.design(kind, order, kind.reach(count), false);
    }

    /// Becomes a filter that answers no two tones alike. A central first derivative falls back to 0 at half the
    /// rate, so that one is taken half a sample later; its shortest form, x₁ − x₀, gives the classic matrix pencil.
    pub fn design_invertible(&mut self, kind: Derivative, order: Order, count: usize) {
        self.design(kind, order, kind.reach(count), order == Order::First);
    }

    fn design(&mut self, kind: Derivative, order: Order, reach: usize, between: bool) {
        let len = 2 * reach + usize::from(!between);
        self.taps.clear();
        self.taps.resize(len, 0.0);
        self.origin = (len - 1) / 2;
        self.by_fft = kind == Derivative::Spectral;

        let nearest = if between { 0.5 } else { 1.0 };
        let furthest = nearest + (reach - 1) as f64;
        let depth = TAPER_DEPTH.min(FRAC_PI_2 * reach as f64);
        let (mut binomial, mut sign, mut gain) = (1.0, 1.0, 0.0);
        for k in 0..reach {
            let x = nearest + k as f64;
            let taper = match kind {
                Derivative::FiniteDifference(_) => binomial,
                Derivative::Spectral => (depth * ((1.0 - (x / (furthest + 1.0)).powi(2)).sqrt() - 1.0)).exp(),
            };
            let tap = sign * taper / if order == Order::First && !between { x } else { x * x };
            self.taps[len - reach + k] = tap;
            self.taps[reach - 1 - k] = if order == Order::First { -tap } else { tap };
            // The output for t, or for t²/2, which must be 1.
            gain += tap * x * if order == Order::First { 2.0 } else { x };
            binomial *= (furthest - x) / (furthest + x + 1.0);
            sign = -sign;
        }
        for tap in &mut self.taps {
            *tap /= gain;
        }
        if order == Order::Second {
            self.taps[reach] = -2.0 * self.taps[..reach].iter().sum::<f64>();
        }
    }

    /// The first sample that has an output.
    pub fn origin(&self) -> usize {
        self.origin
    }

    /// Filters `samples`, which are at least as many as the taps, wherever all taps meet one.
    pub fn apply<T: Field>(&self, samples: &[T], output: &mut Vec<T>) {
        output.clear();
        if !self.by_fft {
            let filter = |window: &[T]| window.iter().zip(&self.taps).map(|(x, &tap)| x.mul_real(tap)).sum::<T>();
            return output.extend(samples.windows(self.taps.len()).map(filter));
        }
        let (count, mut planner) = (samples.len(), FftPlanner::new());
        let mut spectrum: Vec<Complex64> = samples.iter().map(|x| x.as_c() / count as f64).collect();
        let mut response = vec![Complex64::ZERO; count];
        for (value, &tap) in response.iter_mut().zip(&self.taps) {
            value.re = tap;
        }
        let forward = planner.plan_fft_forward(count);
        forward.process(&mut spectrum);
        forward.process(&mut response);
        for (bin, gain) in spectrum.iter_mut().zip(response) {
            *bin *= gain.conj();
        }
        planner.plan_fft_inverse(count).process(&mut spectrum);
        // The rest has wrapped around the frame's end.
        output.extend(spectrum[..=count - self.taps.len()].iter().map(|&value| T::from_complex(value)));
    }

    /// The factor by which the filter multiplies exp(s·k), and that factor's slope.
    pub(super) fn response(&self, s: Complex64) -> (Complex64, Complex64) {
        let (mut value, mut slope) = (Complex64::from(self.taps[self.origin]), Complex64::ZERO);
        let (after, before) = (s.exp(), (-s).exp());
        let (mut ahead, mut behind) = (Complex64::ONE, Complex64::ONE);
        for distance in 1..self.taps.len() - self.origin {
            (ahead, behind) = (ahead * after, behind * before);
            let later = ahead * self.taps[self.origin + distance];
            let earlier = self.origin.checked_sub(distance).map_or(Complex64::ZERO, |i| behind * self.taps[i]);
            value += later + earlier;
            slope += (later - earlier) * distance as f64;
        }
        (value, slope)
    }

    /// The exponent near `start` to which the filter has this `response`, or NaN if there is none.
    pub fn invert(&self, response: Complex64, start: Complex64) -> Complex64 {
        /// After a step this small, the next would be below rounding error.
        const SETTLED: f64 = 1e-9;
        let mut s = start;
        for _ in 0..MAX_STEPS {
            let (value, slope) = self.response(s);
            let step = (response - value) / slope;
            s += step;
            if step.norm() < SETTLED {
                return s;
            }
        }
        Complex64::new(f64::NAN, f64::NAN)
    }

    #[cfg(test)]
    pub(super) fn taps(&self) -> &[f64] {
        &self.taps
    }
}
