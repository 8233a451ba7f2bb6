//! The samples of a sum of exponentials, on the vector kernels.

use num_complex::Complex64;

use crate::numeric::field::Field;
use crate::numeric::kernel::{self, Arch, BLOCK, CHUNK, Phasors};
use crate::types::error::Error;
use crate::types::fit::{Fit, Term};
use crate::types::sample::sealed::{Kind, Narrow, Sealed};
use crate::types::sample::{AsSamples, Sample};

impl Fit {
    /// The model at each of the frame's samples, missing ones too.
    ///
    /// The model holds all that was fitted: also the tones that `top` or `band` hide, and the detail of a line that
    /// is reported as one [unresolved](crate::Status::Unresolved) tone.
    ///
    /// # Errors
    /// [`Error::MixedKinds`] if `T` is real and the frame was complex, or the reverse.
    pub fn model<T: Sample>(&self) -> Result<Vec<T>, Error> {
        self.check_kind::<T>()?;
        Ok(self.wide_model().into_iter().map(T::narrow).collect())
    }

    /// `samples` less the [model](Self::model). A missing sample stays NaN.
    ///
    /// # Errors
    /// [`Error::MixedKinds`] or [`Error::LengthMismatch`] if the samples cannot be the frame's.
    pub fn residual<'a, T: Kind>(&self, samples: impl AsSamples<'a, T>) -> Result<Vec<T::Float>, Error> {
        let samples = samples.into_samples();
        self.check_kind::<T::Float>()?;
        if samples.len() != self.count {
            return Err(Error::LengthMismatch { what: "the signal", found: samples.len(), expected: self.count });
        }
        Ok(samples
            .iter()
            .zip(self.wide_model())
            .map(|(sample, model)| Narrow::narrow(sample.widen() - model))
            .collect())
    }

    fn wide_model(&self) -> Vec<Complex64> {
        match self.complex {
            true => synthesize(&self.terms, self.count),
            false => synthesize::<f64>(&self.terms, self.count).into_iter().map(Complex64::from).collect(),
        }
    }

    fn check_kind<T: Sample>(&self) -> Result<(), Error> {
        if T::COMPLEX == self.complex { Ok(()) } else { Err(Error::MixedKinds) }
    }
}

/// The real and the imaginary parts of one chunk.
#[repr(align(64))]
struct Parts([[f64; CHUNK]; 2]);

/// The sum of `terms` at samples 0 to `count − 1`.
pub(crate) fn synthesize<T: Field>(terms: &[Term], count: usize) -> Vec<T> {
    let mut values = vec![T::default(); count];
    subtract_times(-1.0, terms, &mut values);
    values
}

/// Takes the sum of `terms` from `values`. A missing value stays NaN.
pub(crate) fn subtract<T: Field>(terms: &[Term], values: &mut [T]) {
    subtract_times(1.0, terms, values);
}

fn subtract_times<T: Field>(sign: f64, terms: &[Term], values: &mut [T]) {
    let arch = Arch::new();
    let mut tables = vec![Phasors::default(); terms.len()];
    for (phasors, term) in tables.iter_mut().zip(terms) {
        // The alias has the same samples, and a measured derivative can give a frequency too large for the kernel.
        phasors.tune(arch, term.frequency - term.frequency.round(), term.decay, values.len());
    }
    for (index, chunk) in values.chunks_mut(CHUNK).enumerate() {
        let mut parts = Parts([[0.0; CHUNK]; 2]);
        let [re, im] = parts.0.each_mut().map(|part| &mut part[..chunk.len().next_multiple_of(BLOCK)]);
        for (phasors, term) in tables.iter_mut().zip(terms) {
            if phasors.enter(index) {
                let factor = sign * Complex64::new(term.phasor[0], term.phasor[1]);
                kernel::subtract(arch, phasors, factor, re);
                if T::COMPLEX {
                    kernel::subtract(arch, phasors, Complex64::new(factor.im, -factor.re), im);
                }
            }
        }
        for (value, (&re, &im)) in chunk.iter_mut().zip(re.iter().zip(im.iter())) {
            *value += T::from_complex(Complex64::new(re, im));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sum_follows_the_formula_across_blocks_and_chunks() {
        let terms = [(0.1234, 0.0), (-0.41, 0.02), (1e6 + 0.25, -1e-4)].map(|(frequency, decay)| Term {
            frequency,
            decay,
            phasor: [0.6, -0.8],
        });
        for count in [0, 1, BLOCK + 1, CHUNK, 17 * CHUNK + 5] {
            let (real, complex) = (synthesize::<f64>(&terms, count), synthesize::<Complex64>(&terms, count));
            assert_eq!(complex.len(), count);
            for (k, value) in complex.iter().enumerate() {
                let powers = terms.iter().map(|term| kernel::power(term.frequency, term.decay, k as f64));
                assert!((value - Complex64::new(0.6, -0.8) * powers.sum::<Complex64>()).norm() < 1e-13, "sample {k}");
                assert_eq!(real[k], value.re);
            }
        }
    }
}
