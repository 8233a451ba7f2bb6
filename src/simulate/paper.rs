//! The signals of BaoGuo Liu, *Exact Decomposition of Multifrequency Discrete Real and Complex Signals*.

use num_complex::Complex64;

use super::Signal;
use crate::types::error::ConfigError;
use crate::types::sample::Sample;
use crate::types::tone::Tone;

/// Frequency in hertz, amplitude, and phase in degrees.
const TABLE_1: [(f64, f64, f64); 10] = [
    (35.0, 1.5, 30.0),
    (60.0, 3.5, 50.0),
    (97.0, 2.0, 170.0),
    (97.5, 0.1, 230.0),
    (120.0, 1.2, 90.0),
    (135.0, 0.8, 145.0),
    (160.0, 2.5, 0.0),
    (230.0, 0.8, 330.0),
    (270.0, 1.0, 280.0),
    (290.0, 0.3, 0.0),
];

/// The ten tones of Table 1, from 35 to 290 Hz: a sum of sines if `T` is real, of exponentials if it is complex.
///
/// The paper samples at 299 Hz, and takes 39 real samples with their second derivative or 19 complex ones with their
/// first. As everywhere, the phases in [`Signal::tones`] are those of cosines.
///
/// ```
/// let signal = tonefit::simulate::paper::table_1::<f64>(299.0)?;
/// let (x, second_derivative) = (signal.samples(0..39), signal.second_derivative(0..39));
/// assert_eq!(signal.tones()[3].frequency, 97.5);
/// # Ok::<(), tonefit::Error>(())
/// ```
///
/// # Errors
/// [`ConfigError`] for a rate that is not positive and finite.
pub fn table_1<T: Sample>(sample_rate: f64) -> Result<Signal<T>, ConfigError> {
    let lag = if T::COMPLEX { 0.0 } else { 90.0 };
    Signal::from_degrees(
        &TABLE_1.map(|(hertz, amplitude, phase)| Tone::new(hertz, amplitude, phase - lag)),
        sample_rate,
    )
}

/// The distance to the target of the radar in section 4.2, in metres.
pub const RADAR_RANGE: f64 = 12.345_678_9;
const START_FREQUENCY: f64 = 24e9;
const BANDWIDTH: f64 = 100e6;
const CHIRP_DURATION: f64 = 512e-6;
const SPEED_OF_LIGHT: f64 = 3e8;

/// The beat of the FMCW radar in section 4.2 (equations 29 to 31), of amplitude 1, for a target at [`RADAR_RANGE`].
///
/// The chirp starts at 24 GHz and sweeps 100 MHz in 512 µs. The paper gives no sample rate; at 1 MHz a chirp is 512
/// samples.
///
/// # Errors
/// [`ConfigError`] for a rate that is not positive and finite.
pub fn radar_beat(sample_rate: f64) -> Result<Signal<Complex64>, ConfigError> {
    let delay = 2.0 * RADAR_RANGE / SPEED_OF_LIGHT;
    let frequency = BANDWIDTH * delay / CHIRP_DURATION;
    let turns = (START_FREQUENCY + frequency / 2.0) * delay;
    Signal::from_degrees(&[Tone::new(frequency, 1.0, 360.0 * turns.fract())], sample_rate)
}

/// The range in metres that a beat of `frequency` hertz means to that radar: c·T·f / 2B, from equation 30.
#[must_use]
pub fn radar_range(frequency: f64) -> f64 {
    SPEED_OF_LIGHT * CHIRP_DURATION * frequency / (2.0 * BANDWIDTH)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Analyzer;
    use crate::simulate::{Noise, Trials};

    /// The expected values are from 60-digit decimal arithmetic.
    #[test]
    fn table_1_is_correctly_rounded() {
        let real = table_1::<f64>(299.0).unwrap();
        let (samples, second) = (real.samples(0..39), real.second_derivative(0..39));
        assert_eq!(
            [samples[0], samples[17], samples[38]],
            [3.975900858007015, 2.5639614433277265, -2.8573698467064808]
        );
        assert_eq!([second[0], second[17], second[38]], [2139704.1926402724, -3962741.7649098975, -2882787.988605699]);
        let first = table_1::<Complex64>(299.0).unwrap().first_derivative(18..19)[0];
        assert_eq!([first.re, first.im], [2393.8693039874033, -2421.4488376841937]);
    }

    #[test]
    fn at_minus_10_db_the_ranges_average_within_4_mm() {
        let beat = radar_beat(1e6).unwrap();
        let trials = Trials::new(&beat, 512, &Noise::new(beat.noise_rms_at(-10.0, 512), 0).unwrap(), false).unwrap();
        let score = trials.run(&Analyzer::builder(1e6).build().unwrap(), 10_000).unwrap();
        // Rarely, a faint tone is cheaper as a hump of the noise.
        assert!(score.all_found >= 9_995, "{score:?}");
        assert!(radar_range(score.tones[0].mean_error.frequency).abs() < 4e-3, "{score:?}");
    }

    #[test]
    fn the_radars_beat_means_its_range() {
        let beat = radar_beat(1e6).unwrap().tones()[0];
        assert!((beat.frequency - 16_075.102_734_375).abs() < 1e-10);
        assert!((beat.phase - 1.9432982780616306).abs() < 1e-11);
        assert!((radar_range(beat.frequency) - RADAR_RANGE).abs() < 1e-14);
    }
}
