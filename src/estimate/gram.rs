//! Inner products of modes, in closed form: Σ uᵖ·qᵏ for p = 0, 1, 2, where u is the centred time.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::grid::{Grid, wrap};
use crate::kernel::{self, CHUNK, Phasors};

pub(super) type Moments = [Complex64; 3];

/// A pole q, with the two powers that its sums need.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pole {
    pub frequency: f64,
    pub decay: f64,
    pub step: Complex64,
    /// q to the count of samples.
    pub end: Complex64,
}

impl Pole {
    #[inline]
    pub fn conj(self) -> Self {
        Self { frequency: -self.frequency, step: self.step.conj(), end: self.end.conj(), ..self }
    }

    #[inline]
    pub fn times(self, other: Self) -> Self {
        let (frequency, decay) = (wrap(self.frequency + other.frequency), self.decay + other.decay);
        Self { frequency, decay, step: self.step * other.step, end: self.end * other.end }
    }
}

/// The sums over a frame that has all its samples.
#[derive(Debug, Clone, Copy)]
pub(super) struct Unbroken {
    len: f64,
    /// Centred time: its step, and its values at the first sample and one past the last.
    step: f64,
    first: f64,
    end: f64,
}

impl Unbroken {
    pub fn new(grid: &Grid) -> Self {
        Self { len: grid.len(), step: grid.len().recip(), first: grid.centred(0.0), end: grid.centred(grid.len()) }
    }

    /// Each sum telescopes when it is multiplied by q − 1.
    #[inline]
    pub fn moments(&self, pole: Pole) -> Moments {
        let exponent = Complex64::new(-pole.decay, TAU * pole.frequency);
        let size = exponent.norm_sqr();
        if size * self.len * self.len < 4.0 {
            return self.near_one(exponent);
        }
        let inverse = if size < 4e-4 { small_exp_m1(exponent) } else { pole.step - 1.0 }.inv();
        let step = pole.step * self.step;
        let zeroth = (pole.end - 1.0) * inverse;
        let first = (pole.end * self.end - self.first - step * zeroth) * inverse;
        let rest = step * (2.0 * first + zeroth * self.step);
        [zeroth, first, (pole.end * (self.end * self.end) - self.first * self.first - rest) * inverse]
    }

    /// Within a third of a bin of q = 1, where the telescope would cancel: about the middle the zeroth sum is
    /// N·f(y)/f(y/N) with f(y) = sinh(y)/y and y = N·s/2, and the others are its derivatives.
    fn near_one(&self, exponent: Complex64) -> Moments {
        if exponent == Complex64::ZERO {
            return [self.len.into(), Complex64::ZERO, ((self.len - self.step) / 12.0).into()];
        }
        let (whole, single) = (sinhc(exponent * (0.5 * self.len)), sinhc(exponent * 0.5));
        let (inverse, slope, curve) = (single[0].inv(), single[1] * self.step, single[2] * (self.step * self.step));
        let zeroth = whole[0] * inverse;
        let first = (whole[1] - zeroth * slope) * inverse;
        let second = (whole[2] - 2.0 * first * slope - zeroth * curve) * inverse;
        let middle = (exponent * (0.5 * (self.len - 1.0))).exp() * self.len;
        [zeroth * middle, first * middle * 0.5, second * middle * 0.25]
    }
}

/// exp(s) − 1 for |s| < 0.02.
fn small_exp_m1(s: Complex64) -> Complex64 {
    const INVERSES: [f64; 7] = [1.0 / 8.0, 1.0 / 7.0, 1.0 / 6.0, 0.2, 0.25, 1.0 / 3.0, 0.5];
    s * INVERSES.iter().fold(Complex64::ONE, |sum, &inverse| sum * (s * inverse) + 1.0)
}

/// sinh(y)/y and its first two derivatives, for |y| ≤ 1.
fn sinhc(y: Complex64) -> Moments {
    let square = y * y;
    let [mut value, mut slope, mut curve] = [Complex64::ONE, Complex64::ZERO, Complex64::ZERO];
    // y²ⁿ⁻² / (2n + 1)!
    let mut term = Complex64::from(1.0 / 6.0);
    let mut even = 2.0;
    while term.l1_norm() > 1e-19 {
        slope += term * even;
        curve += term * (even * (even - 1.0));
        term *= square;
        value += term;
        even += 2.0;
        term *= (even * (even + 1.0)).recip();
    }
    [value, slope * y, curve]
}

/// The sums over the samples that are present.
pub(super) fn masked(grid: &Grid, pole: Pole, phasors: &mut Phasors) -> Moments {
    phasors.tune(grid.arch, pole.frequency, pole.decay, grid.count);
    let mut sums = [Complex64::ZERO; 3];
    for (chunk, (mask, ramped)) in grid.mask.chunks(CHUNK).zip(grid.ramped_mask.chunks(CHUNK)).enumerate() {
        if phasors.enter(chunk) {
            let [first, counted] = kernel::correlate(grid.arch, phasors, ramped);
            sums[0] += kernel::correlate(grid.arch, phasors, mask)[0];
            sums[1] += first;
            sums[2] += first * grid.centred((chunk * CHUNK) as f64) + counted / grid.len();
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::super::grid::Planes;
    use super::*;

    #[test]
    fn the_sums_are_exact_at_any_distance_from_one() {
        for (count, missing) in [(5, 0), (100, 0), (3000, 0), (3000, 700)] {
            let samples: Vec<f64> =
                (0..count).map(|k| if (9..9 + missing).contains(&k) { f64::NAN } else { 1.0 }).collect();
            let mut grid = Grid::default();
            grid.load(&samples, missing, true, &mut Planes::default());
            for (bins, fall) in [(0.0, 0.0), (1e-7, 0.0), (0.3, 0.1), (0.33, 0.0), (0.0, -3.0), (2.4, 0.0), (-1.7, 9.0)]
            {
                let (frequency, decay) = (bins / grid.len(), fall / grid.len());
                let power = |k: f64| kernel::power(frequency, decay, k);
                let pole = Pole { frequency, decay, step: power(1.0), end: power(grid.len()) };
                let sums = if missing > 0 {
                    masked(&grid, pole, &mut Phasors::default())
                } else {
                    Unbroken::new(&grid).moments(pole)
                };
                for (moment, sum) in sums.into_iter().enumerate() {
                    let present = (0..count).filter(|&k| !samples[k].is_nan()).map(|k| k as f64);
                    let plain: Complex64 = present.map(|k| power(k) * grid.centred(k).powi(moment as i32)).sum();
                    assert!(
                        (sum - plain).norm() < 1e-13 * grid.len(),
                        "{count} samples, {bins} bins: {sum} for {plain}"
                    );
                }
            }
        }
    }
}
