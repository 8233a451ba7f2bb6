//! From a band of a signal to its envelope, at a rate that follows the band's width.
//!
//! 1. A complex band-pass filter gives the analytic signal, at five samples or more for each cycle of the width.
//! 2. Its modulus is the envelope, which has harmonics of every beat.
//! 3. A low-pass filter takes off those that would alias, and every second or third sample is kept.
//!
//! Both are FIR filters under a Kaiser window. Only outputs that need no sample beyond the frame are kept, so nothing
//! rings at the ends. An output that needs a missing sample is missing, so a gap makes no impact.
//!
//! Frequencies are in cycles a sample.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::numeric::kaiser::{beta, low_pass};
use crate::numeric::kernel::{self, Arch};

/// The attenuation of both filters in decibels, which also makes them flat to 10⁻⁶. A tone outside that is 60 dB
/// stronger than the carrier leaves a thousandth of it.
const STOPBAND: f64 = 120.0;
const BETA: f64 = beta(STOPBAND);
/// The highest frequency at which the envelope is flat and free of aliases, as a share of the band's width. No two
/// tones of the band's middle half beat faster than half the width.
pub(super) const FLAT_SHARE: f64 = 0.75;
/// That frequency in cycles for each sample of the envelope. The low-pass filter falls from there to its first alias.
const FLAT_TO: f64 = 0.3;

/// The band-pass filter's response: flat in the band's middle half, and nothing from a quarter of its width outside.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Passband {
    /// Where the gain is one half.
    cutoffs: [f64; 2],
    /// The width of each slope.
    slope: f64,
}

impl Passband {
    /// Near the ends of the spectrum the slopes are steeper, so that no image of a frequency passes.
    pub fn new((low, high): (f64, f64), complex: bool) -> Self {
        let (bottom, quarter) = (if complex { -0.5 } else { 0.0 }, 0.25 * (high - low));
        let slope = quarter + quarter.min(low - bottom).min(0.5 - high);
        Self { cutoffs: [low.max(bottom + 0.5 * slope), high.min(0.5 - 0.5 * slope)], slope }
    }

    /// The frequencies between which anything passes.
    pub fn support(&self) -> [f64; 2] {
        [self.cutoffs[0] - 0.5 * self.slope, self.cutoffs[1] + 0.5 * self.slope]
    }

    /// How far up a slope a frequency lies: 0 at its foot and 1 at its top.
    pub fn height(&self, frequency: f64) -> f64 {
        let inside = (frequency - self.cutoffs[0]).min(self.cutoffs[1] - frequency);
        (0.5 + inside / self.slope).clamp(0.0, 1.0)
    }
}

/// The gain at `count` + 1 even steps up a slope. It is the integral of the main lobe of the window's transform.
pub(super) fn slope_gains(count: usize) -> Vec<f64> {
    let lobe = |step: usize| {
        let root = (1.0 - ((2 * step + 1) as f64 / count as f64 - 1.0).powi(2)).sqrt();
        (BETA * root).sinh() / root
    };
    let mut gains = vec![0.0];
    (0..count).for_each(|step| gains.push(gains[step] + lobe(step)));
    gains.iter().map(|gain| gain / gains[count]).collect()
}

/// The sizes of both filters.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Design {
    passband: Passband,
    complex: bool,
    /// From one output of the first filter to the next, and how many of those make one of the second.
    step: usize,
    thinning: usize,
}

impl Design {
    /// The envelope is flat up to `highest`, if that is beyond what the band itself needs.
    pub fn new(band: (f64, f64), complex: bool, highest: f64) -> Self {
        let stride = (FLAT_TO / highest.max(FLAT_SHARE * (band.1 - band.0))) as usize;
        let thinning = if stride <= 3 { stride.max(1) } else { 2 };
        Self { passband: Passband::new(band, complex), complex, step: (stride / thinning).max(1), thinning }
    }

    /// The signal's samples for each one of the envelope.
    pub fn stride(&self) -> usize {
        self.step * self.thinning
    }

    /// The samples that one of the envelope is made from.
    pub fn span(&self) -> usize {
        let [first, second] = self.lengths();
        first.saturating_add((second - 1).saturating_mul(self.step))
    }

    /// By Kaiser's formula, and odd.
    fn lengths(&self) -> [usize; 2] {
        let length = |slope: f64| ((STOPBAND - 8.0) / (2.285 * TAU * slope) + 2.0) as usize | 1;
        let second = if self.thinning == 1 { 1 } else { length((1.0 - 2.0 * FLAT_TO) / self.thinning as f64) };
        [length(self.passband.slope), second]
    }
}

/// The taps of the last design, and scratch.
#[derive(Default)]
pub(super) struct Filter {
    design: Option<Design>,
    /// The real and the imaginary part.
    band_pass: [Vec<f64>; 2],
    low_pass: Vec<f64>,
    modulus: Vec<f64>,
}

impl Filter {
    /// The envelope of a signal that is no shorter than the design's span, and the sample at which it begins. It lies
    /// in the middle of the signal. The imaginary part of a real signal is empty.
    pub fn apply(&mut self, design: Design, [re, im]: [&[f64]; 2]) -> (Vec<f64>, usize) {
        if self.design.replace(design) != Some(design) {
            self.make_taps(design);
        }
        let (arch, [cosines, sines]) = (Arch::new(), &self.band_pass);
        let count = fast_length((re.len() - design.span()) / design.stride() + 1);
        let used = design.span() + (count - 1) * design.stride();
        let skipped = (re.len() - used) / 2;
        let filtered = |part: &[f64], start: usize| match part.get(start..) {
            Some(rest) => Complex64::new(kernel::dot(arch, rest, cosines), kernel::dot(arch, rest, sines)),
            None => Complex64::ZERO,
        };
        let analytic = |start: usize| match design.complex {
            true => filtered(re, start) + Complex64::I * filtered(im, start),
            false => 2.0 * filtered(re, start),
        };
        let starts = (skipped..=skipped + used - cosines.len()).step_by(design.step);
        self.modulus.clear();
        self.modulus.extend(starts.map(|start| analytic(start).norm_sqr().sqrt()));
        let parts = self.modulus.windows(self.low_pass.len()).step_by(design.thinning);
        (parts.map(|part| kernel::dot(arch, part, &self.low_pass)).collect(), skipped + design.span() / 2)
    }

    fn make_taps(&mut self, design: Design) {
        let ([first, second], [low, high]) = (design.lengths(), design.passband.cutoffs);
        let turn = |k: usize| kernel::power(-0.5 * (low + high), 0.0, k as f64);
        let mut taps: Vec<Complex64> =
            low_pass(first, high - low, STOPBAND).iter().enumerate().map(|(k, tap)| tap * turn(k)).collect();
        // An offset may be far larger than any tone, so what the filter leaves of it is taken off exactly.
        if design.passband.height(0.0) < f64::EPSILON.sqrt() {
            let leak = taps.iter().sum::<Complex64>() / first as f64;
            taps.iter_mut().for_each(|tap| *tap -= leak);
        }
        self.band_pass = [taps.iter().map(|tap| tap.re).collect(), taps.iter().map(|tap| tap.im).collect()];
        self.low_pass = low_pass(second, 1.0 / design.thinning as f64, STOPBAND);
    }
}

/// The greatest even length up to `most` that has no prime factor over 11. The FFT of most other lengths is several
/// times slower. It gives up under 3% of a length over 1000.
fn fast_length(most: usize) -> usize {
    let without = |rest: usize, prime: usize| {
        std::iter::successors(Some(rest), |rest| (rest % prime == 0).then(|| rest / prime)).last()
    };
    let is_fast =
        |&length: &usize| length % 2 == 0 && [2, 3, 5, 7, 11].into_iter().try_fold(length, without) == Some(1);
    (1..=most).rev().find(is_fast).unwrap_or(most)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::pencil::tests::config;

    /// The greatest and the least value of the envelope of a tone with an amplitude of 1.
    fn gains(design: Design, frequency: f64) -> [f64; 2] {
        let angles = (0..design.span() + 40 * design.stride()).map(|k| TAU * frequency * k as f64 + 1.0);
        let re: Vec<f64> = angles.clone().map(f64::cos).collect();
        let im: Vec<f64> = angles.map(f64::sin).filter(|_| design.complex).collect();
        let (envelope, _) = Filter::default().apply(design, [&re, &im]);
        [f64::max, f64::min].map(|pick| envelope.iter().copied().reduce(pick).unwrap())
    }

    proptest! {
        #![proptest_config(config())]

        #[test]
        fn the_middle_half_is_flat_and_nothing_passes_from_a_quarter_outside(
            width in 0.01..0.5f64, place in -0.2..1.2f64, complex: bool, shares in prop::array::uniform16(0.0..1.0f64),
        ) {
            let bottom = if complex { -0.5 } else { 0.0 };
            let low = bottom + place.clamp(0.0, 1.0) * (0.5 - bottom - width);
            let (design, slope) = (Design::new((low, low + width), complex, 0.0), slope_gains(1000));
            for frequency in shares.map(|share| bottom + share * (0.5 - bottom)) {
                let [most, least] = gains(design, frequency);
                let distance = (frequency - low - 0.5 * width).abs() / width;
                // A real tone's image adds a ripple of its own, and Kaiser's formula is good to a few decibels.
                prop_assert!(distance > 0.25 || (most - 1.0).max(1.0 - least) < 1e-5, "{most}, {least}");
                prop_assert!(distance < 0.75 || most < 1e-5, "{most}");
                let predicted = slope[(design.passband.height(frequency) * 1000.0).round() as usize];
                prop_assert!((most - predicted).abs() < 0.02, "{most} for {predicted}");
            }
        }
    }
}
