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
    /// exp(2πj·b/N) for the five bins b around the peak.
    roots: [Complex64; 5],
    /// exp(s), and exp(sN) − 1.
    pole: Complex64,
    rise: Complex64,
    /// The middle bin of the term, for a phasor of 1 and with no window.
    middle: Complex64,
    /// The line's own bins for the term and for its conjugate, with a phasor of 1.
    direct: Bins,
    image: Bins,
    count: usize,
}

/// Five bins with no window, as real and imaginary parts, each divided by its root of unity.
#[derive(Default)]
struct Sums {
    re: [f64; 5],
    im: [f64; 5],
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
    pub fn new(bin: usize, count: usize, spectrum: &Spectrum, complex: bool) -> Self {
        let root = |bins: f64| Complex64::cis(TAU * bins / count as f64);
        let (middle, next) = (root(bin as f64), root(1.0));
        let (below, above) = (middle * next.conj(), middle * next);
        let mut line = Self {
            bin,
            phasor: Complex64::ZERO,
            shift: Complex64::ZERO,
            step: 0.0,
            power: 0.0,
            observed: [-1, 0, 1].map(|side| spectrum.windowed(bin as isize + side)),
            roots: [below * next.conj(), below, middle, above, above * next],
            pole: middle,
            rise: Complex64::ZERO,
            middle: Complex64::from(count as f64),
            direct: [Complex64::ZERO; 3],
            image: [Complex64::ZERO; 3],
            count,
        };
        line.respond(complex);
        line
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

    /// Adds this term with the given phasor, or the conjugate of both, to the five bins of `target`.
    #[inline]
    fn add_to(&self, sums: &mut Sums, target: &Self, phasor: Complex64, conjugate: bool) {
        let mirror = |value: Complex64| if conjugate { value.conj() } else { value };
        let (pole, weight) = (mirror(self.pole), mirror(phasor * self.rise));
        // A bin with no window is the geometric sum w·(zᴺ − 1)/(z − w), for its root of unity w.
        let mut parts = Sums::default();
        for (k, root) in target.roots.iter().enumerate() {
            let gap = pole - root;
            let part = weight * gap.conj() * gap.norm_sqr().recip();
            (parts.re[k], parts.im[k]) = (part.re, part.im);
        }
        // In the term's own middle bin, that quotient has lost its digits.
        let bin = if conjugate { self.count - self.bin } else { self.bin };
        let mut own = bin + self.count + 2 - target.bin;
        while own >= self.count {
            own -= self.count;
        }
        if let Some(root) = target.roots.get(own) {
            let part = mirror(phasor * self.middle) * root.conj();
            (parts.re[own], parts.im[own]) = (part.re, part.im);
        }
        for k in 0..target.roots.len() {
            sums.re[k] += parts.re[k];
            sums.im[k] += parts.im[k];
        }
    }

    fn windowed(&self, sums: &Sums) -> Bins {
        let plain: [Complex64; 5] = std::array::from_fn(|k| Complex64::new(sums.re[k], sums.im[k]) * self.roots[k]);
        std::array::from_fn(|k| hann(plain[k], plain[k + 1], plain[k + 2]))
    }

    /// Brings `direct` and `image` up to date.
    fn respond(&mut self, complex: bool) {
        let response = |conjugate| {
            let mut sums = Sums::default();
            self.add_to(&mut sums, self, Complex64::ONE, conjugate);
            self.windowed(&sums)
        };
        (self.direct, self.image) = (response(false), if complex { [Complex64::ZERO; 3] } else { response(true) });
    }

    /// What all `lines` but this one add to its bins.
    pub fn leakage_from(&self, lines: &[Self], complex: bool) -> Bins {
        let mut sums = Sums::default();
        for line in lines.iter().filter(|line| line.bin != self.bin && line.phasor != Complex64::ZERO) {
            line.add_to(&mut sums, self, line.phasor, false);
            if !complex {
                line.add_to(&mut sums, self, line.phasor, true);
            }
        }
        self.windowed(&sums)
    }

    fn move_to(&mut self, shift: Complex64, complex: bool) {
        let (count, turn) = (self.count as f64, Complex64::I * shift * TAU);
        let step = exp_m1(turn / count);
        (self.shift, self.pole, self.rise) = (shift, self.roots[2] + self.roots[2] * step, exp_m1(turn));
        self.middle = Some(self.rise / step).filter(|sum| sum.is_finite()).unwrap_or(count.into());
        self.respond(complex);
    }

    /// Estimates the term again, from its bins less the `leakage` of the other tones. The line at bin 0 is the offset,
    /// and stays there.
    pub fn correct(&mut self, leakage: Bins, complex: bool, damped: bool) {
        let own: Bins = std::array::from_fn(|k| self.observed[k] - leakage[k]);
        self.power = own[1].norm_sqr();
        if self.bin != 0 {
            let alone = std::array::from_fn(|k| own[k] - self.image[k] * self.phasor.conj());
            // The formula's error for a finite frame is the same on the model, and cancels.
            let wanted = self.shift + interpolate(alone) - interpolate(self.direct);
            // Beyond a bin, or a decay of some e⁻²⁰⁰, the three bins tell nothing.
            let decay = if damped { wanted.im.clamp(-32.0, 32.0) } else { 0.0 };
            let shift = Complex64::new(wanted.re.clamp(-0.99, 0.99), decay);
            self.step = (wanted.re - self.shift.re).abs() + (shift.im - self.shift.im).abs();
            self.move_to(shift, complex);
        }

        let (direct, image) = (self.direct[1], self.image[1]);
        // The middle bin is c·direct + c̄·image. At 0 and at half the rate the two coincide, and c is taken as real.
        let determinant = direct.norm_sqr() - image.norm_sqr();
        self.phasor = if determinant.abs() > 0.01 * direct.norm_sqr() {
            (own[1] * direct.conj() - own[1].conj() * image) / determinant
        } else {
            Complex64::from((own[1] / (direct + image)).re)
        };
    }
}
