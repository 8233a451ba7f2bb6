//! Sums of tones, with their derivatives.

use std::f64::consts::{PI, TAU};
use std::marker::PhantomData;
use std::ops::Range;

use twofloat::TwoFloat;
use twofloat::consts::{self, FRAC_1_PI, LN_10};

use super::oscillator::{self, Oscillator, turns_of};
use crate::numeric::extended::exp;
use crate::types::error::ConfigError;
use crate::types::options::check_rate;
use crate::types::sample::Sample;
use crate::types::tone::{Tone, wrap_phase};

/// A noise-free sum of [`Tone`]s, real or complex as `T` is, with sample k at time `k / sample_rate`.
///
/// Values are summed to about 78 bits and rounded once, so that the input's error does not hide a method's. They are
/// the same on every platform, and whether a signal is made whole or in pieces. Frequencies may exceed the rate.
///
/// ```
/// use tonefit::{Tone, simulate::Signal};
///
/// let signal = Signal::<f64>::new(&[Tone::new(250.0, 2.0, 0.0)], 1000.0)?;
/// assert_eq!(signal.samples(0..4), [2.0, 0.0, -2.0, 0.0]);
/// assert_eq!(signal.first_derivative(0..1), [0.0]);
/// # Ok::<(), tonefit::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Signal<T> {
    tones: Vec<Tone>,
    oscillators: Vec<Oscillator>,
    sample_rate: f64,
    kind: PhantomData<T>,
}

impl<T: Sample> Signal<T> {
    /// The sum of `tones`, at `sample_rate` samples per unit of time.
    ///
    /// # Errors
    /// [`ConfigError`] for a rate that is not positive, a value that is not finite, a negative amplitude, or a
    /// negative frequency in a real signal.
    pub fn new(tones: &[Tone], sample_rate: f64) -> Result<Self, ConfigError> {
        Self::from_turns(tones.iter().map(|&tone| (tone, FRAC_1_PI * (tone.phase / 2.0))), sample_rate)
    }

    /// As [`new`](Self::new), but each tone's `phase` is in degrees, which lose no bits on the way to radians.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn from_degrees(tones: &[Tone], sample_rate: f64) -> Result<Self, ConfigError> {
        let convert = |&tone: &Tone| {
            let turns = turns_of(tone.phase.into(), 360.0);
            (Tone { phase: (consts::TAU * (turns - turns.hi().round())).hi(), ..tone }, turns)
        };
        Self::from_turns(tones.iter().map(convert), sample_rate)
    }

    fn from_turns(given: impl Iterator<Item = (Tone, TwoFloat)>, sample_rate: f64) -> Result<Self, ConfigError> {
        check_rate(sample_rate)?;
        let (mut tones, mut oscillators) = (Vec::new(), Vec::new());
        for (tone, turns) in given {
            tones.push(as_reported(&tone, T::COMPLEX)?);
            oscillators.push(Oscillator::new(tone, turns, sample_rate));
        }
        Ok(Self { tones, oscillators, sample_rate, kind: PhantomData })
    }

    /// The tones in the order given, as a fit would report them: phases in radians, in (−π, π].
    #[must_use]
    pub fn tones(&self) -> &[Tone] {
        &self.tones
    }

    /// Samples per unit of time.
    #[must_use]
    pub fn sample_rate(&self) -> f64 {
        self.sample_rate
    }

    /// The samples with these numbers. A tone that grows past the range of `T` gives values that are not finite.
    #[must_use]
    pub fn samples(&self, range: Range<usize>) -> Vec<T> {
        self.derivative(0, range)
    }

    /// The first derivative per unit of time, at the samples with these numbers.
    #[must_use]
    pub fn first_derivative(&self, range: Range<usize>) -> Vec<T> {
        self.derivative(1, range)
    }

    /// The second derivative per unit of time, at the samples with these numbers.
    #[must_use]
    pub fn second_derivative(&self, range: Range<usize>) -> Vec<T> {
        self.derivative(2, range)
    }

    /// The RMS of noise that lies `snr_db` decibels under the sum of the tones' mean powers over the first `count`
    /// samples. The offset does not count as signal.
    #[must_use]
    pub fn noise_rms_at(&self, snr_db: f64, count: usize) -> f64 {
        let rms = |tone: &Tone| tone.with_decay(tone.decay / self.sample_rate).rms(count, T::COMPLEX);
        let levels = || self.tones.iter().filter(|tone| !tone.is_offset()).map(rms);
        let largest = levels().fold(f64::MIN_POSITIVE, f64::max);
        let total =
            largest * levels().map(|level| (level / largest).powi(2)).fold(0.0, |sum, power| sum + power).sqrt();
        total * exp(LN_10 * -snr_db / 20.0, 0.0.into()).re.hi()
    }

    fn derivative(&self, order: u8, range: Range<usize>) -> Vec<T> {
        let mut values = Vec::with_capacity(range.len());
        oscillator::sum(&self.oscillators, order, range, T::COMPLEX, |value| values.push(T::narrow(value)));
        values
    }
}

/// Checks a tone, and puts it in the form that the methods report.
fn as_reported(tone: &Tone, complex: bool) -> Result<Tone, ConfigError> {
    let Tone { frequency, amplitude, phase, decay, .. } = *tone;
    let refuse = |reason: String| Err(ConfigError::new("tone", reason));
    if ![TAU * frequency, amplitude, phase, decay].iter().all(|value| value.is_finite()) {
        return refuse(format!("the tone at {frequency} has a value that is not finite"));
    }
    if amplitude < 0.0 {
        return refuse(format!("the amplitude {amplitude} is negative; turn the phase by half a cycle instead"));
    }
    if frequency < 0.0 && !complex {
        return refuse(format!("the frequency {frequency} is negative, which only a complex signal can tell"));
    }
    let (amplitude, phase) = match amplitude * phase.cos() {
        level if frequency == 0.0 && !complex => (level.abs(), if level < 0.0 { PI } else { 0.0 }),
        _ => (amplitude, wrap_phase(phase)),
    };
    Ok(Tone::new(frequency, amplitude, phase).with_decay(decay))
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;

    const TONES: [Tone; 2] =
        [Tone::new(1234.5, 2.0, 0.7).with_decay(3.0), Tone::new(17.25, 0.3, -2.0).with_decay(-0.1)];

    #[test]
    fn samples_and_derivatives_follow_the_formula() {
        let (real, complex) = (Signal::<f64>::new(&TONES, 299.0).unwrap(), Signal::new(&TONES, 299.0).unwrap());
        let made: [Vec<Complex64>; 3] =
            [complex.samples(0..200), complex.first_derivative(0..200), complex.second_derivative(0..200)];
        for (order, values) in (0..).zip(&made) {
            for (k, value) in (0..).zip(values) {
                let term = |tone: &Tone| {
                    let pole = Complex64::new(-tone.decay, TAU * tone.frequency);
                    tone.phasor() * pole.powi(order) * (pole * f64::from(k) / 299.0).exp()
                };
                let error = value - TONES.iter().map(term).sum::<Complex64>();
                // The plain formula rounds a phase of up to 5000 radians.
                assert!(error.norm() < 1e-11 * (TAU * 1234.5).powi(order), "order {order}, sample {k}: {error}");
            }
        }
        assert!(real.second_derivative(0..200).into_iter().eq(made[2].iter().map(|value| value.re)));
    }

    #[test]
    fn pieces_join_to_the_whole() {
        let signal = Signal::<f64>::new(&TONES, 8000.0).unwrap();
        let pieces = [0..1, 1..1, 1..64, 64..4001, 4001..9000].map(|range| signal.samples(range));
        assert_eq!(pieces.concat(), signal.samples(0..9000));
    }

    #[test]
    fn a_billion_samples_on_the_phase_is_still_exact() {
        let signal = Signal::<f64>::from_degrees(&[Tone::new(50.0, 1.0, 60.0)], 600.0).unwrap();
        let late = signal.samples(1_200_000_000..1_200_000_012);
        assert_eq!([late[0], late[2], late[3], late[4]], [0.5, -0.5, -(0.75f64.sqrt()), -1.0]);
    }

    #[test]
    fn the_noise_level_follows_from_the_tones_power() {
        let tones = [Tone::new(0.1, 3.0, 0.0), Tone::new(0.2, 4.0, 0.0), Tone::new(0.0, 100.0, 0.0)];
        assert!((Signal::<Complex64>::new(&tones, 1.0).unwrap().noise_rms_at(20.0, 64) - 0.5).abs() < 1e-15);
        assert!((Signal::<f64>::new(&tones, 1.0).unwrap().noise_rms_at(0.0, 64) - 12.5f64.sqrt()).abs() < 1e-15);
    }

    #[test]
    fn impossible_tones_and_rates_are_refused() {
        let option = |tone, rate| Signal::<f64>::new(&[tone], rate).unwrap_err().option();
        assert_eq!(option(Tone::new(1.0, 1.0, 0.0), 0.0), "rate");
        for tone in [Tone::new(-1.0, 1.0, 0.0), Tone::new(1.0, -1.0, 0.0), Tone::new(1.0, 1.0, f64::NAN)] {
            assert_eq!(option(tone, 8.0), "tone");
        }
    }
}
