//! Inner products of modes, in closed form: Σ uᵖ·qᵏ for p = 0, 1, 2, where u is the centred time.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;

use super::grid::{Grid, wrap};
use crate::numeric::kernel::{self, CHUNK, Lists, Phasors, Ramp};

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

/// Below this |s|, q − 1 = exp(s) − 1 has lost four digits.
const TINY: f64 = 5e-4;

/// Rows whose sums are held at a time.
pub(super) const ROWS: usize = 8;

/// The sums of all pairs of a set of poles, a few rows at a time.
#[derive(Debug, Default)]
pub(super) struct Gram {
    pub poles: Vec<Pole>,
    any_negative: bool,
    /// Each pole, and its power `end`.
    powers: Lists,
    /// For the pole a of each row, and each b: the three sums of conj(a)·b, then those of a·b, which a complex signal
    /// leaves at 0.
    pub sums: Lists,
    phasors: Phasors,
    /// With gaps, the sums of earlier rows, which are too slow to compute twice.
    earlier: Vec<[Moments; 2]>,
}

impl Gram {
    /// Begins on `poles`. Rows are then asked for in order.
    pub fn begin(&mut self) {
        self.powers.reset(2, self.poles.len());
        self.sums.reset(6 * self.poles.len().min(ROWS), self.poles.len());
        self.earlier.clear();
        self.any_negative = self.poles.iter().any(|pole| pole.frequency < 0.0);
        for (index, pole) in self.poles.iter().enumerate() {
            self.powers.set(0, index, pole.step);
            self.powers.set(1, index, pole.end);
        }
    }

    /// Fills `sums` for up to [`ROWS`] poles.
    pub fn rows(&mut self, grid: &Grid, rows: Range<usize>) {
        if grid.has_gaps() {
            return rows.enumerate().for_each(|(place, row)| self.masked_row(grid, row, 6 * place));
        }
        let ramp = Ramp { step: grid.len().recip(), first: grid.centred(0.0), end: grid.centred(grid.len()) };
        let (near, slow) = ((2.0 * ramp.step).max(TINY) / TAU, (2.0 * ramp.step).max(TINY.min(100.0 * ramp.step)));
        kernel::geometric_sums(grid.arch, &self.powers, rows.clone(), !grid.complex, ramp, &mut self.sums);
        for (place, own) in self.poles[rows].iter().enumerate() {
            let mut mend = |first: usize, own: Pole| {
                for (column, other) in self.poles.iter().enumerate() {
                    let (frequency, decay) = (wrap(own.frequency + other.frequency), own.decay + other.decay);
                    if frequency.abs() < near && decay.abs() < slow {
                        for (power, sum) in
                            near_one(grid, ramp, Complex64::new(-decay, TAU * frequency)).into_iter().enumerate()
                        {
                            self.sums.set(first + power, column, sum);
                        }
                    }
                }
            };
            mend(6 * place, own.conj());
            // Two positive frequencies add up to a whole turn only beside an axis.
            if !grid.complex && (self.any_negative || !(near..=0.5 - near).contains(&own.frequency)) {
                mend(6 * place + 3, *own);
            }
        }
    }

    fn masked_row(&mut self, grid: &Grid, row: usize, first: usize) {
        let (own, count) = (self.poles[row], self.poles.len());
        for (column, &other) in self.poles.iter().enumerate() {
            let sums = if column < row {
                let [difference, sum] = self.earlier[column * (2 * count + 1 - column) / 2 + row - column];
                [difference.map(|sum| sum.conj()), sum]
            } else {
                let sum =
                    if grid.complex { Moments::default() } else { masked(grid, own.times(other), &mut self.phasors) };
                let sums = [masked(grid, own.conj().times(other), &mut self.phasors), sum];
                self.earlier.push(sums);
                sums
            };
            for (list, &sum) in sums.as_flattened().iter().enumerate() {
                self.sums.set(first + list, column, sum);
            }
        }
    }
}

/// The sums of a pole exp(`exponent`) so near 1 that the kernel's would lose digits.
fn near_one(grid: &Grid, ramp: Ramp, exponent: Complex64) -> Moments {
    let len = grid.len();
    if exponent == Complex64::ZERO {
        return [len.into(), Complex64::ZERO, ((len - ramp.step) / 12.0).into()];
    }
    // About the middle the zeroth sum is N·f(y)/f(y/N), with f(y) = sinh(y)/y and y = N·s/2, and the others are its
    // derivatives.
    let (y, middle) = (exponent * (0.5 * len), (exponent * (0.5 * (len - 1.0))).exp() * len);
    let whole = if y.norm_sqr() <= 2.0 {
        sinhc(y)
    } else {
        let (rising, inverse) = (y.exp(), y.inv());
        let value = 0.5 * (rising - rising.inv()) * inverse;
        let slope = (0.5 * (rising + rising.inv()) - value) * inverse;
        [value, slope, value - 2.0 * slope * inverse]
    };
    let single = sinhc(exponent * 0.5);
    let (inverse, slope, curve) = (single[0].inv(), single[1] * ramp.step, single[2] * (ramp.step * ramp.step));
    let zeroth = whole[0] * inverse;
    let first = (whole[1] - zeroth * slope) * inverse;
    let second = (whole[2] - 2.0 * first * slope - zeroth * curve) * inverse;
    [zeroth * middle, first * middle * 0.5, second * middle * 0.25]
}

/// sinh(y)/y and its first two derivatives, for |y|² ≤ 2.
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
fn masked(grid: &Grid, pole: Pole, phasors: &mut Phasors) -> Moments {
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
        for (count, missing) in [(5, 0), (100, 0), (3000, 0), (40_000, 0), (3000, 700)] {
            let samples: Vec<f64> =
                (0..count).map(|k| if (9..9 + missing).contains(&k) { f64::NAN } else { 1.0 }).collect();
            let mut grid = Grid::default();
            grid.load(&samples, missing, true, &mut Planes::default());
            for (bins, fall) in [(0.0, 0.0), (1e-7, 0.0), (0.3, 0.1), (0.33, 0.0), (0.0, -3.0), (2.4, 0.0), (-1.7, 9.0)]
            {
                let (frequency, decay) = (bins / grid.len(), fall / grid.len());
                let power = |k: f64| kernel::power(frequency, decay, k);
                let pole = Pole { frequency, decay, step: power(1.0), end: power(grid.len()) };
                let one = Pole { frequency: 0.0, decay: 0.0, step: Complex64::ONE, end: Complex64::ONE };
                let mut gram = Gram { poles: vec![pole, one], ..Gram::default() };
                gram.begin();
                gram.rows(&grid, 0..2);
                for (moment, sum) in (0..3).map(|moment| (moment, gram.sums.get(6 + moment, 0))) {
                    let present = (0..count).filter(|&k| !samples[k].is_nan()).map(|k| k as f64);
                    let plain: Complex64 = present.map(|k| power(k) * grid.centred(k).powi(moment as i32)).sum();
                    assert!(
                        (sum - plain).norm() < 1e-11 * grid.len(),
                        "{count} samples, {bins} bins: {sum} for {plain}"
                    );
                }
            }
        }
    }
}
