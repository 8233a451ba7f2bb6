//! A frame's samples as the kernels want them, and what is known about the frame before any fit.

use std::f64::consts::TAU;

use crate::numeric::field::Field;
use crate::numeric::kernel::{self, Arch, BLOCK, Buffer};

/// The chance of a false tone in a frame of noise is about one in this many.
const FALSE_ALARM_ODDS: f64 = 300.0;

/// Real and imaginary parts apart, padded to whole blocks. Padding and missing samples are 0.
#[derive(Debug, Default)]
pub(super) struct Planes {
    pub re: Buffer,
    /// Empty for a real signal.
    pub im: Buffer,
}

impl Planes {
    pub fn assign(&mut self, other: &Self) {
        self.re.assign(&other.re);
        self.im.assign(&other.im);
    }

    pub fn energy(&self, arch: Arch) -> f64 {
        kernel::dot(arch, &self.re, &self.re) + kernel::dot(arch, &self.im, &self.im)
    }
}

/// The instants at which a frame has samples, and the kind of model to fit to them.
#[derive(Debug)]
pub(super) struct Grid {
    pub arch: Arch,
    pub count: usize,
    pub present: usize,
    pub complex: bool,
    pub damped: bool,
    /// 1 where a sample is present; empty when all are.
    pub mask: Buffer,
    /// The mask times the [centred time](Self::centred).
    pub ramped_mask: Buffer,
    /// The evidence, as a log-likelihood, that a tone at an unknown frequency must bring.
    pub penalty: f64,
    /// A fall in the sum of squares below this is rounding error, whatever the noise.
    pub rounding: f64,
}

impl Default for Grid {
    fn default() -> Self {
        let (mask, ramped_mask) = Default::default();
        let arch = Arch::new();
        Self {
            arch,
            count: 0,
            present: 0,
            complex: false,
            damped: false,
            mask,
            ramped_mask,
            penalty: 0.0,
            rounding: 0.0,
        }
    }
}

impl Grid {
    /// Describes `samples`, of which `missing` are NaN and the largest is near 1, and copies them to `planes`.
    pub fn load<T: Field>(&mut self, samples: &[T], missing: usize, damped: bool, planes: &mut Planes) {
        (self.count, self.present) = (samples.len(), samples.len() - missing);
        (self.complex, self.damped) = (T::COMPLEX, damped);
        let padded = self.count.next_multiple_of(BLOCK);
        let fill = |plane: &mut Buffer, wanted: bool, value: &dyn Fn(&mut [f64])| {
            plane.resize(if wanted { padded } else { 0 });
            if wanted {
                value(&mut plane[..samples.len()]);
                plane[samples.len()..].fill(0.0);
            }
        };
        let present = |sample: &T| if sample.is_missing() { T::zero() } else { *sample };
        fill(&mut planes.re, true, &|plane| plane.iter_mut().zip(samples).for_each(|(x, z)| *x = present(z).re()));
        fill(&mut planes.im, T::COMPLEX, &|plane| {
            plane.iter_mut().zip(samples).for_each(|(y, z)| *y = present(z).im())
        });
        fill(&mut self.mask, missing > 0, &|mask| {
            mask.iter_mut().zip(samples).for_each(|(weight, z)| *weight = f64::from(!z.is_missing()));
        });
        let mut ramped = std::mem::take(&mut self.ramped_mask);
        fill(&mut ramped, missing > 0, &|ramped| {
            ramped.iter_mut().enumerate().for_each(|(k, value)| *value = self.mask[k] * self.centred(k as f64));
        });
        self.ramped_mask = ramped;

        // A search over a continuous frequency is worth some 2.5 independent tries a bin, and one over decay 3 more.
        let tries = 1.25 * self.len() * self.planes() * if damped { 3.0 } else { 1.0 };
        self.penalty = (tries * FALSE_ALARM_ODDS).ln();
        // Whoever computed cos(ωt) rounded ωt, which leaves spurious tones that grow with the frame's length.
        let amplitude = f64::EPSILON * (64.0 + 8.0 * self.len());
        self.rounding = 0.5 * self.values() * amplitude * amplitude;
    }

    pub fn len(&self) -> f64 {
        self.count as f64
    }

    /// Real numbers in a sample.
    pub fn planes(&self) -> f64 {
        if self.complex { 2.0 } else { 1.0 }
    }

    /// Real numbers in the frame.
    pub fn values(&self) -> f64 {
        self.present as f64 * self.planes()
    }

    pub fn has_gaps(&self) -> bool {
        self.present < self.count
    }

    /// Time from the frame's middle, in frames.
    pub fn centred(&self, sample: f64) -> f64 {
        (sample - 0.5 * (self.len() - 1.0)) / self.len()
    }

    /// The distance between two frequencies in bins, the short way round.
    pub fn apart(&self, a: f64, b: f64) -> f64 {
        wrap(a - b).abs() * self.len()
    }

    /// The nearer of 0 and half the rate, and its distance in bins.
    pub fn nearest_axis(&self, frequency: f64) -> (f64, f64) {
        let axis = if wrap(frequency).abs() <= 0.25 { 0.0 } else { 0.5 };
        (axis, self.apart(frequency, axis))
    }

    /// The half-width in bins of a line with this decay.
    pub fn linewidth(&self, decay: f64) -> f64 {
        decay.abs() * self.len() / TAU
    }
}

/// The same frequency from −½ to ½.
#[inline]
pub(super) fn wrap(frequency: f64) -> f64 {
    // Rounds by addition: `round` is a function call on processors of the baseline instruction set.
    const SHIFT: f64 = 1.5 * (1u64 << 52) as f64;
    frequency - ((frequency + SHIFT) - SHIFT)
}
