//! The Cramér–Rao bound.

use std::f64::consts::{SQRT_2, TAU};

use ndarray::{Array2, ShapeBuilder, s};
use ndarray_linalg::{Diag, QRInto, SolveTriangular, UPLO};
use num_complex::Complex64;

use super::{Noise, Signal};
use crate::numeric::lapack::Turn;
use crate::types::error::Error;
use crate::types::sample::Sample;
use crate::types::tone::Tone;

/// Samples whose rows of the Jacobian are held at a time.
const SAMPLES_PER_STEP: usize = 1024;
/// Beyond this, the ratio of a parameter's deviation to the one it would have alone is mostly rounding error.
const LARGEST_INFLATION: f64 = 1e12;

const INSEPARABLE: Error = Error::Unsupported {
    reason: "no finite bound: the samples cannot settle these tones, as when two share a frequency or an alias, one \
             has no amplitude, or a real one lies at half the rate",
};

/// The least standard deviations that any unbiased estimate from the first `count` samples can have.
///
/// They are the roots of the diagonal of (JᵀC⁻¹J)⁻¹, with J the samples' derivatives by all parameters of all tones
/// and C the covariance of the noise. Nothing is approximated, so the bound holds for close tones and short frames.
///
/// Returns the signal's tones with their `*_sd` fields set. Decays are unknowns if `damped`, and known otherwise. What
/// is known has a deviation of 0, as have a frequency of 0, its phase in a real signal, and the offset's decay.
///
/// # Errors
/// [`Error::TooFewSamples`] if there are more unknowns than numbers, and [`Error::Unsupported`] if the samples cannot
/// settle the tones at any noise level.
pub fn cramer_rao_bound<T: Sample>(
    signal: &Signal<T>,
    count: usize,
    noise: &Noise,
    damped: bool,
) -> Result<Vec<Tone>, Error> {
    Problem { tones: signal.tones(), sample_rate: signal.sample_rate(), complex: T::COMPLEX, count, noise }
        .solve(damped)
}

#[derive(Debug, Clone, Copy)]
enum Unknown {
    Frequency,
    Amplitude,
    Phase,
    Decay,
}

struct Problem<'a> {
    tones: &'a [Tone],
    sample_rate: f64,
    complex: bool,
    count: usize,
    noise: &'a Noise,
}

impl Problem<'_> {
    fn solve(&self, damped: bool) -> Result<Vec<Tone>, Error> {
        let mut unknowns = Vec::new();
        for (index, tone) in self.tones.iter().enumerate() {
            let kinds = [
                (Unknown::Frequency, tone.frequency != 0.0),
                (Unknown::Amplitude, true),
                (Unknown::Phase, tone.frequency != 0.0 || self.complex),
                (Unknown::Decay, damped && !tone.is_offset()),
            ];
            unknowns.extend(kinds.into_iter().filter(|&(_, free)| free).map(|(kind, _)| (index, kind)));
        }
        let needed = unknowns.len().div_ceil(self.parts());
        if self.count < needed {
            return Err(Error::TooFewSamples { found: self.count, needed });
        }
        let known = |tone: &Tone| Tone { frequency_sd: 0.0, amplitude_sd: 0.0, phase_sd: 0.0, decay_sd: 0.0, ..*tone };
        let mut tones: Vec<Tone> = self.tones.iter().map(known).collect();
        if unknowns.is_empty() {
            return Ok(tones);
        }

        let _turn = Turn::take();
        // With J = QR the covariance is R⁻¹R⁻ᵀ. Forming JᵀJ would square the condition number of close tones.
        let (triangle, norms) = self.triangle(&unknowns)?;
        let identity = Array2::eye(unknowns.len());
        let inverse = triangle.solve_triangular(UPLO::Upper, Diag::NonUnit, &identity).map_err(|_| INSEPARABLE)?;
        let spread = if self.complex { self.noise.rms / SQRT_2 } else { self.noise.rms };
        for ((&(index, kind), row), norm) in unknowns.iter().zip(inverse.outer_iter()).zip(norms) {
            let deviation = row.dot(&row).sqrt();
            let tone = &mut tones[index];
            if !(deviation * norm < LARGEST_INFLATION && tone.amplitude > 0.0) {
                return Err(INSEPARABLE);
            }
            let relative = deviation * spread / tone.amplitude;
            match kind {
                Unknown::Frequency => tone.frequency_sd = relative * self.sample_rate / TAU,
                Unknown::Amplitude => tone.amplitude_sd = deviation * spread,
                Unknown::Phase => tone.phase_sd = relative,
                Unknown::Decay => tone.decay_sd = relative * self.sample_rate,
            }
        }
        Ok(tones)
    }

    /// Numbers in a sample.
    fn parts(&self) -> usize {
        1 + usize::from(self.complex)
    }

    /// R of the whitened Jacobian, for tones of amplitude 1 and time in samples, and the norm of each column before
    /// its real part is taken.
    fn triangle(&self, unknowns: &[(usize, Unknown)]) -> Result<(Array2<f64>, Vec<f64>), Error> {
        let (size, correlation) = (unknowns.len(), self.noise.correlation);
        let renewed = (1.0 - correlation * correlation).sqrt();
        let mut triangle = Array2::zeros((size, size));
        let mut previous = vec![Complex64::ZERO; size];
        let mut squares = vec![0.0; size];
        let step = SAMPLES_PER_STEP.max(size);
        for first in (0..self.count).step_by(step) {
            let samples = first..self.count.min(first + step);
            let mut stack = Array2::zeros((size + self.parts() * samples.len(), size).f());
            stack.slice_mut(s![..size, ..]).assign(&triangle);
            for k in samples {
                let values: Vec<_> = self.tones.iter().map(|tone| self.unit_value(tone, k as f64)).collect();
                let row = size + self.parts() * (k - first);
                for (column, &(index, kind)) in unknowns.iter().enumerate() {
                    let slope = match kind {
                        Unknown::Frequency => values[index] * Complex64::I * k as f64,
                        Unknown::Amplitude => values[index],
                        Unknown::Phase => values[index] * Complex64::I,
                        Unknown::Decay => -values[index] * k as f64,
                    };
                    let white = if k == 0 { slope } else { (slope - correlation * previous[column]) / renewed };
                    previous[column] = slope;
                    squares[column] += white.norm_sqr();
                    stack[[row, column]] = white.re;
                    if self.complex {
                        stack[[row + 1, column]] = white.im;
                    }
                }
            }
            if !squares.iter().all(|sum| sum.is_finite()) {
                return Err(Error::Unsupported { reason: "a tone grows past the range of floating-point numbers" });
            }
            triangle = stack.qr_into().map_err(|_| Error::NoConvergence { routine: "dgeqrf" })?.1;
        }
        Ok((triangle, squares.into_iter().map(f64::sqrt).collect()))
    }

    fn unit_value(&self, tone: &Tone, k: f64) -> Complex64 {
        let turns = (tone.frequency * k % self.sample_rate) / self.sample_rate;
        Complex64::from_polar((-tone.decay * k / self.sample_rate).exp(), TAU * turns + tone.phase)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bound<T: Sample>(tones: &[Tone], count: usize, correlation: f64, damped: bool) -> Result<Vec<Tone>, Error> {
        let noise = Noise::new(0.1, 0)?.with_correlation(correlation)?;
        cramer_rao_bound(&Signal::<T>::new(tones, 1000.0)?, count, &noise, damped)
    }

    fn assert_near(found: f64, expected: f64, share: f64) {
        assert!((found / expected - 1.0).abs() < share, "{found}, expected {expected}");
    }

    #[test]
    fn one_complex_tone_has_the_closed_form_bound() {
        let (n, snr) = (2500.0, (2.0f64 / 0.1).powi(2));
        let steady = bound::<Complex64>(&[Tone::new(-123.4, 2.0, 1.0)], 2500, 0.0, false).unwrap()[0];
        assert_near(steady.frequency_sd, 1000.0 / TAU * (6.0 / (snr * n * (n * n - 1.0))).sqrt(), 1e-12);
        assert_near(steady.amplitude_sd, 0.1 / (2.0 * n).sqrt(), 1e-12);
        assert_near(steady.phase_sd, ((2.0 * n - 1.0) / (snr * n * (n + 1.0))).sqrt(), 1e-12);
        assert_eq!(steady.decay_sd, 0.0);

        let damped = bound::<Complex64>(&[Tone::new(50.0, 2.0, 1.0).with_decay(4.0)], 2500, 0.0, true).unwrap()[0];
        assert_near(damped.decay_sd, TAU * damped.frequency_sd, 1e-12);
    }

    #[test]
    fn a_real_tone_feels_the_noise_at_its_own_frequency() {
        let tones = [Tone::new(210.0, 1.0, 0.4), Tone::new(0.0, 3.0, 0.0)];
        let [white, red] = [0.0, 0.9].map(|correlation| bound::<f64>(&tones, 4000, correlation, false).unwrap());
        assert_near(white[0].frequency_sd, 1000.0 / TAU * 0.1 * (24.0 / 4000f64.powi(3)).sqrt(), 2e-3);
        assert_near(white[1].amplitude_sd, 0.1 / 4000f64.sqrt(), 2e-3);
        let density = (1.0 - 0.81) / (1.0 - Complex64::from_polar(0.9, TAU * 0.21)).norm_sqr();
        assert_near(red[0].frequency_sd / white[0].frequency_sd, density.sqrt(), 2e-3);
    }

    #[test]
    fn halving_a_small_gap_quadruples_the_deviation() {
        let deviation = |gap: f64| {
            let pair = [Tone::new(100.0, 1.0, 0.0), Tone::new(100.0 + gap, 1.0, 0.0)];
            bound::<Complex64>(&pair, 100, 0.0, true).unwrap()[0].frequency_sd
        };
        assert_near(deviation(0.005) / deviation(0.01), 4.0, 1e-3);
    }

    #[test]
    fn what_the_samples_cannot_settle_has_no_bound() {
        let tone = |frequency| Tone::new(frequency, 1.0, 0.3);
        for tones in [&[tone(100.0), tone(900.0)][..], &[tone(500.0)], &[Tone::new(10.0, 0.0, 0.0)]] {
            assert_eq!(bound::<f64>(tones, 64, 0.0, false), Err(INSEPARABLE));
        }
        assert_eq!(bound::<f64>(&[tone(9.0)], 2, 0.0, false), Err(Error::TooFewSamples { found: 2, needed: 3 }));
    }
}
