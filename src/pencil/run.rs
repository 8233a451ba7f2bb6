//! The part of a frame that a method can use if it needs its samples in an unbroken row.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;

use crate::numeric::field::Field;
use crate::numeric::signal::Signal;
use crate::types::error::Error;
use crate::types::tone::Tone;

/// The longest run of samples in which neither the signal nor its derivative is missing.
///
/// # Errors
/// [`Error::TooFewSamples`] if it is shorter than `needed`, and [`Error::Unsupported`] if it is under a quarter of
/// the frame, and so cannot speak for it.
pub(crate) fn longest<T: Field>(signal: &Signal<'_, T>, needed: usize) -> Result<Range<usize>, Error> {
    let count = signal.samples.len();
    let mut best = 0..count;
    if signal.missing > 0 || signal.derivative.is_some() {
        let missing = |k: usize| {
            signal.samples[k].is_missing() || signal.derivative.is_some_and(|measured| measured.values[k].is_missing())
        };
        let mut start = 0;
        best = 0..0;
        for end in (0..count).filter(|&k| missing(k)).chain([count]) {
            if end - start > best.len() {
                best = start..end;
            }
            start = end + 1;
        }
    }
    if count >= needed && 4 * best.len() < count {
        return Err(Error::Unsupported {
            reason: "missing samples leave no unbroken quarter of the frame; only the method auto fits around them",
        });
    }
    if best.len() < needed {
        return Err(Error::TooFewSamples { found: best.len(), needed });
    }
    Ok(best)
}

/// The tone that has the value `phasor` at sample `start`, and the exponent `s` per sample.
pub(crate) fn tone_from(s: Complex64, phasor: Complex64, start: usize) -> Tone {
    // Zero is added to turn −0 into 0.
    Tone::from_phasor(s.im / TAU + 0.0, -s.re + 0.0, phasor * (-s * start as f64).exp())
}
