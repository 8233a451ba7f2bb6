//! One tone as the interpolated DFT sees it: three bins, and what it leaks into any other three.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::spectrum::{Spectrum, hann};

/// The bins below, at and above a peak, under the window.
pub(super) type Bins = [Complex64; 3];

/// A peak and the term `phasor · exp(s·k)` that explains it. A real tone is that term plus its conjugate.
#[derive(Debug, Clone, Copy)]
pub(super) struct Line {
    pub bin: usize,
    pub phasor: Complex64,
    /// The distance from `bin`, in bins. Its imaginary part is the decay over the frame, over 2π.
    pub shift: Complex64,
    /// How far the last correction moved the line, in bins.
    pub step: f64,
    /// The power of the middle bin, less the leakage into it.
    pub power: f64,
    observed: Bins,
    /// exp(−2πj·b/N) for the five bins b around the peak.
    turns: [Complex64; 5],
    /// exp(s), and exp(sN) − 1.
    pole: Complex64,
    rise: Complex64,
    count: usize,
}

/// exp(s) − 1, with no loss of digits near 0.
fn exp_m1(s: Complex64) -> Complex64 {
    let (growth, (sine, cosine)) = (s.re.exp_m1(), (0.5 * s.im).sin_cos());
    let versine = 2.0 * sine * sine;
    Complex64::new(growth - versine * (1.0 + growth), 2.0 * sine * cosine * (1.0 + growth))
}

/// The distance of a lone term from the middle bin. It is exact for an endless frame.
fn interpolate([below, middle, above]: Bins) -> Complex64 {
    let shift = 2.0 * (above - below) / (above - 2.0 * middle + below);
    if shift.is_finite() { shift } else { Complex64::ZERO }
}

impl Line {
    /// A line of no amplitude at `bin` of a frame of `count` samples.
    pub fn new(bin: usize, count: usize, spectrum: &Spectrum) -> Self {
        let turn = |bins: f64| Complex64::cis(-TAU * bins / count as f64);
        let (middle, next) = (turn(bin as f64), turn(1.0));
        let (below, above) = (middle * next.conj(), middle * next);
        Self {
            bin,
            phasor: Complex64::ZERO,
            shift: Complex64::ZERO,
            step: 0.0,
            power: 0.0,
            observed: [-1, 0, 1].map(|side| spectrum.windowed(bin as isize + side)),
            turns: [below * next.conj(), below, middle, above, above * next],
            pole: middle.conj(),
            rise: Complex64::ZERO,
            count,
        }
    }

    /// Adds to the observed bins what had been taken out of the spectrum that they were read from.
    pub fn restore(&mut self, removed: Bins) {
        self.observed = std::array::from_fn(|k| self.observed[k] + removed[k]);
    }

    /// The exponent per sample, with the frequency between minus and plus half the rate.
    pub fn exponent(&self) -> Complex64 {
        let bins = self.bin as f64 + self.shift.re;
        let count = self.count as f64;
        Complex64::new(-self.shift.im, if 2.0 * bins > count { bins - count } else { bins }) * (TAU / count)
    }

    /// Whether the line is within half a bin of the offset, where three bins cannot tell the two apart.
    pub fn is_constant(&self) -> bool {
        self.exponent().norm() * (self.count as f64) < 0.5 * TAU
    }

    /// The bins of `other` for this term with a phasor of 1, or for its conjugate.
    fn response(&self, other: &Self, conjugate: bool) -> Bins {
        let (count, half) = (self.count as isize, self.count as isize / 2);
        let (bin, shift, pole, rise) = match conjugate {
            false => (self.bin as isize, self.shift, self.pole, self.rise),
            true => (-(self.bin as isize), -self.shift.conj(), self.pole.conj(), self.rise.conj()),
        };
        let apart = bin - other.bin as isize;
        let apart = if apart < -half {
            apart + count
        } else if apart > half {
            apart - count
        } else {
            apart
        };
        // A bin with no window is the geometric sum (zᴺ − 1)/(z·exp(−2πj·b/N) − 1).
        let plain: [Complex64; 5] = std::array::from_fn(|k| {
            if apart + 2 != k as isize {
                return rise / (pole * other.turns[k] - 1.0);
            }
            let sum = rise / exp_m1(Complex64::I * shift * (TAU / count as f64));
            if sum.is_finite() { sum } else { Complex64::from(count as f64) }
        });
        std::array::from_fn(|k| hann(plain[k], plain[k + 1], plain[k + 2]))
    }

    /// What this tone adds to the bins of `other`.
    pub fn leakage(&self, other: &Self, complex: bool) -> Bins {
        if self.phasor == Complex64::ZERO {
            return [Complex64::ZERO; 3];
        }
        let direct = self.response(other, false).map(|bin| bin * self.phasor);
        if complex {
            return direct;
        }
        let image = self.response(other, true);
        std::array::from_fn(|k| direct[k] + image[k] * self.phasor.conj())
    }

    /// Estimates the term again, from its bins less the `leakage` of the other tones. The line at bin 0 is the offset,
    /// and stays there.
    pub fn correct(&mut self, leakage: Bins, complex: bool, damped: bool) {
        let own: Bins = std::array::from_fn(|k| self.observed[k] - leakage[k]);
        self.power = own[1].norm_sqr();
        if self.bin != 0 {
            let image = if complex { [Complex64::ZERO; 3] } else { self.response(self, true) };
            let alone = std::array::from_fn(|k| own[k] - image[k] * self.phasor.conj());
            // The formula's error for a finite frame is the same on the model, and cancels.
            let wanted = self.shift + interpolate(alone) - interpolate(self.response(self, false));
            // Beyond a bin, or a decay of some e⁻²⁰⁰, the three bins tell nothing.
            let decay = if damped { wanted.im.clamp(-32.0, 32.0) } else { 0.0 };
            let shift = Complex64::new(wanted.re.clamp(-0.99, 0.99), decay);
            self.step = (wanted.re - self.shift.re).abs() + (shift.im - self.shift.im).abs();
            self.shift = shift;
            self.pole = self.exponent().exp();
            self.rise = exp_m1(Complex64::I * shift * TAU);
        }

        let direct = self.response(self, false)[1];
        let image = if complex { Complex64::ZERO } else { self.response(self, true)[1] };
        // The middle bin is c·direct + c̄·image. At 0 and at half the rate the two coincide, and c is taken as real.
        let determinant = direct.norm_sqr() - image.norm_sqr();
        self.phasor = if determinant.abs() > 0.01 * direct.norm_sqr() {
            (own[1] * direct.conj() - own[1].conj() * image) / determinant
        } else {
            Complex64::from((own[1] / (direct + image)).re)
        };
    }
}
