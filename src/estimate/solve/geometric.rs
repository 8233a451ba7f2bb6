//! Inner products of exponentials in closed form: Σ uᵖ·qᵏ over even samples for p = 0, 1, 2, with u the centred time.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;

use crate::estimate::model::record::{Record, wrap};
use crate::numeric::kernel::{self, Lists, Ramp};

/// Below this |s|, q − 1 = exp(s) − 1 has lost four digits.
const TINY: f64 = 5e-4;

/// Rows whose sums are held at a time.
pub(super) const ROWS: usize = 16;

/// The sums of all pairs of a set of poles, a few rows at a time.
#[derive(Debug, Default)]
pub(super) struct Geometric {
    /// The frequency and the decay of each pole.
    poles: Vec<(f64, f64)>,
    /// Its frequency from 0 to ½.
    folded: Vec<f64>,
    /// Each pole, and its power at the count of samples.
    powers: Lists,
    /// For the pole a of each row, and each b: the three sums of conj(a)·b, then those of a·b, which a complex signal
    /// leaves at 0.
    pub sums: Lists,
}

impl Geometric {
    /// Begins on this many poles, which are then [added](Self::push).
    pub fn reset(&mut self, count: usize) {
        self.poles.clear();
        self.folded.clear();
        self.powers.reset(2, count);
        self.sums.resize(6 * count.min(ROWS), count);
    }

    pub fn push(&mut self, frequency: f64, decay: f64, pole: Complex64, end: Complex64) {
        self.powers.set(0, self.poles.len(), pole);
        self.powers.set(1, self.poles.len(), end);
        self.poles.push((frequency, decay));
        self.folded.push(wrap(frequency).abs());
    }

    /// Fills `sums` for up to [`ROWS`] poles.
    pub fn rows(&mut self, record: &Record, rows: Range<usize>) {
        let ramp = ramp(record);
        let (near, slow) = (ramp.step.max(TINY) / TAU, ramp.step.max(TINY.min(50.0 * ramp.step)));
        if record.complex {
            self.sums.reset(6 * rows.len(), self.poles.len());
        }
        kernel::geometric_sums(record.arch, &self.powers, rows.clone(), !record.complex, ramp, &mut self.sums);
        for (place, row) in rows.enumerate() {
            let own = self.poles[row];
            // Few pairs are that close, so the cheap test comes first.
            for (column, _) in
                self.folded.iter().enumerate().filter(|(_, other)| (*other - self.folded[row]).abs() < near)
            {
                let other = self.poles[column];
                for (first, sign) in [(6 * place, -1.0), (6 * place + 3, 1.0)].into_iter().take(3 - record.planes()) {
                    let (frequency, decay) = (wrap(sign * own.0 + other.0), own.1 + other.1);
                    if frequency.abs() < near && decay.abs() < slow {
                        let sums = near_one(record.span, Complex64::new(-decay, TAU * frequency));
                        (first..).zip(sums).for_each(|(list, sum)| self.sums.set(list, column, sum));
                    }
                }
            }
        }
    }
}

/// The centred time of even samples.
pub(super) fn ramp(record: &Record) -> Ramp {
    Ramp { step: 2.0 / record.span, first: record.centred(0.0), end: record.centred(record.span) }
}

/// The sums of a pole exp(`exponent`) so near 1 that the kernel's would lose digits.
pub(super) fn near_one(len: f64, exponent: Complex64) -> [Complex64; 3] {
    let step = len.recip();
    if exponent == Complex64::ZERO {
        return [len.into(), Complex64::ZERO, ((len - step) / 3.0).into()];
    }
    // About the middle the zeroth sum is N·f(y)/f(y/N), with f(y) = sinh(y)/y and y = N·s/2, and the others are its
    // derivatives.
    let (y, middle) = (exponent * (0.5 * len), (exponent * (0.5 * (len - 1.0))).exp() * len);
    let (whole, single) = (sinhc(y), sinhc(exponent * 0.5));
    let (inverse, slope, curve) = (single[0].inv(), single[1] * step, single[2] * (step * step));
    let zeroth = whole[0] * inverse;
    let first = (whole[1] - zeroth * slope) * inverse;
    let second = (whole[2] - 2.0 * first * slope - zeroth * curve) * inverse;
    [zeroth * middle, first * middle, second * middle]
}

/// sinh(y)/y and its first two derivatives.
fn sinhc(y: Complex64) -> [Complex64; 3] {
    if y.norm_sqr() > 2.0 {
        let (rising, inverse) = (y.exp(), y.inv());
        let value = 0.5 * (rising - rising.inv()) * inverse;
        let slope = (0.5 * (rising + rising.inv()) - value) * inverse;
        return [value, slope, value - 2.0 * slope * inverse];
    }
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
