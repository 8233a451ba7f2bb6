//! Seeded Gaussian noise.

use num_complex::Complex64;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::types::error::ConfigError;
use crate::types::sample::Sample;

/// A seeded source of Gaussian noise, white or coloured. The same seed gives the same noise on every platform.
///
/// ```text
/// w[k] = ρ·w[k−1] + √(1 − ρ²)·rms·e[k]
/// ```
///
/// `e` is white with unit power, and ρ is the [correlation](Self::with_correlation). So `w` has the power `rms²` from
/// its first sample on; complex noise has half of it in each part.
///
/// ```
/// let mut samples = [0.0; 1000];
/// tonefit::simulate::Noise::new(0.1, 42)?.with_correlation(0.9)?.add_to(&mut samples);
/// # Ok::<(), tonefit::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Noise {
    pub(super) rms: f64,
    pub(super) correlation: f64,
    seed: u64,
    random: ChaCha8Rng,
    previous: Option<Complex64>,
}

impl Noise {
    /// White noise with this root mean square.
    ///
    /// # Errors
    /// [`ConfigError`] if `rms` is negative or not finite.
    pub fn new(rms: f64, seed: u64) -> Result<Self, ConfigError> {
        if !(rms.is_finite() && rms >= 0.0) {
            return Err(ConfigError::new("noise", format!("an RMS of {rms} is negative or not finite")));
        }
        Ok(Self { rms, correlation: 0.0, seed, random: ChaCha8Rng::seed_from_u64(seed), previous: None })
    }

    /// Sets the correlation of neighbouring samples: above 0 for red noise, below for blue. The RMS stays.
    ///
    /// # Errors
    /// [`ConfigError`] unless it lies strictly between −1 and 1.
    pub fn with_correlation(self, correlation: f64) -> Result<Self, ConfigError> {
        if correlation.abs() < 1.0 {
            return Ok(Self { correlation, ..self });
        }
        Err(ConfigError::new("correlation", format!("{correlation} is not strictly between -1 and 1")))
    }

    /// Adds the next values of the noise to `samples`. Calls on the pieces of a signal equal one call on the whole.
    pub fn add_to<T: Sample>(&mut self, samples: &mut [T]) {
        let spread = if T::COMPLEX { self.rms * std::f64::consts::FRAC_1_SQRT_2 } else { self.rms };
        let renewed = (1.0 - self.correlation * self.correlation).sqrt();
        for sample in samples {
            let fresh = spread * Complex64::new(self.normal(), if T::COMPLEX { self.normal() } else { 0.0 });
            let value = self.previous.map_or(fresh, |previous| self.correlation * previous + renewed * fresh);
            self.previous = Some(value);
            *sample = T::narrow(sample.widen() + value);
        }
    }

    /// The noise of one trial, independent of every other trial's.
    pub(super) fn of_trial(&self, trial: usize) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        random.set_stream(trial as u64);
        Self { random, previous: None, ..*self }
    }

    /// A standard normal value as a ratio of uniforms. Unlike in the usual methods, the platform's logarithm only
    /// accepts or rejects here, and never enters the value.
    fn normal(&mut self) -> f64 {
        /// Just over √(2/e), the largest |v| that can be accepted.
        const REACH: f64 = 0.857_763_885;
        loop {
            let (u, v) = (self.uniform(), REACH * (2.0 * self.uniform() - 1.0));
            let value = v / u;
            if value * value <= -4.0 * u.ln() {
                return value;
            }
        }
    }

    /// Uniform in (0, 1).
    fn uniform(&mut self) -> f64 {
        ((self.random.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const COUNT: usize = 100_000;

    fn drawn<T: Sample + Default>(mut noise: Noise) -> Vec<T> {
        let mut values = vec![T::default(); COUNT];
        noise.add_to(&mut values);
        values
    }

    fn mean(values: impl Iterator<Item = f64>) -> f64 {
        values.sum::<f64>() / COUNT as f64
    }

    #[test]
    fn white_noise_has_the_moments_of_a_gaussian() {
        let values = drawn::<f64>(Noise::new(1.0, 1).unwrap());
        for (power, moment, variance) in [(1, 0.0, 1.0), (2, 1.0, 2.0), (3, 0.0, 15.0), (4, 3.0, 96.0)] {
            let found = mean(values.iter().map(|value| value.powi(power)));
            assert!((found - moment).abs() < 4.0 * (variance / COUNT as f64).sqrt(), "moment {power} is {found}");
        }
    }

    #[test]
    fn coloured_complex_noise_has_the_given_power_and_correlation() {
        let values = drawn::<Complex64>(Noise::new(2.0, 2).unwrap().with_correlation(-0.8).unwrap());
        let power = mean(values.iter().map(Complex64::norm_sqr));
        assert!((power - 4.0).abs() < 0.11, "{power}");
        assert!((mean(values.windows(2).map(|pair| (pair[1] * pair[0].conj()).re)) / power + 0.8).abs() < 0.006);
        assert!(mean(values.iter().map(|value| value.re * value.im)).abs() < 0.06);
    }

    #[test]
    fn a_seed_fixes_the_noise_in_any_pieces() {
        let mut noise = Noise::new(1.0, 3).unwrap().with_correlation(0.5).unwrap();
        let whole = drawn::<f64>(noise.clone());
        let mut pieces = [0.0; 10];
        pieces.chunks_mut(3).for_each(|piece| noise.add_to(piece));
        assert_eq!(pieces, whole[..10]);
        // Seeded results that users have published depend on these values.
        assert_eq!(whole[..2], [-1.153011364568575, 0.1955321631577306]);
    }

    #[test]
    fn impossible_noise_is_refused() {
        assert!(Noise::new(-1.0, 0).is_err() && Noise::new(f64::NAN, 0).is_err());
        assert!([1.0, f64::NAN].iter().all(|&rho| Noise::new(1.0, 0).unwrap().with_correlation(rho).is_err()));
    }
}
