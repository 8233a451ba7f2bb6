//! The samples of a sum of exponentials, on the vector kernels.

use num_complex::Complex64;

use crate::field::Field;
use crate::kernel::{self, Arch, BLOCK, CHUNK, Phasors};
use crate::tone::Tone;

/// One term of a model, `phasor · exp((2πj·frequency − decay)·k)` at sample k, or its real part.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Term {
    /// Cycles per sample.
    pub frequency: f64,
    /// Per sample.
    pub decay: f64,
    /// Real and imaginary part.
    pub phasor: [f64; 2],
}

impl From<&Tone> for Term {
    fn from(tone: &Tone) -> Self {
        let phasor = tone.phasor();
        Self { frequency: tone.frequency, decay: tone.decay, phasor: [phasor.re, phasor.im] }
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
