//! One measured sinusoid, and how far to trust it.

use std::cmp::Ordering;
use std::f64::consts::{PI, TAU};
use std::fmt;

use num_complex::Complex64;

use crate::types::error::{Error, OUT_OF_RANGE};

/// One sinusoid of a signal.
///
/// ```text
/// real:     amplitude · exp(−decay·t) · cos(2π·frequency·t + phase)
/// complex:  amplitude · exp(−decay·t) · exp(j(2π·frequency·t + phase))
/// ```
///
/// `t` is in the unit of time of the sample rate. It is 0 at the [`Origin`](crate::Origin): the frame's first sample, or
/// its middle with [`Origin::Middle`](crate::Origin::Middle).
///
/// The `_sd` of a tone whose status is [`Ok`](Status::Ok) are the standard deviations of its numbers. An
/// [`Unresolved`](Status::Unresolved) tone stands for a line that moves, or for a cluster. Its numbers are means over the
/// frame, and its `_sd` say how far the line strays from them, which is often far more than the error of those means.
///
/// A value that is not known is NaN. Only the methods that [have error bars](crate::Method::has_error_bars) give standard
/// deviations, and only for what they fitted. As NaN equals nothing, a tone with such a value is not `==` to itself.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Tone {
    /// Cycles per unit of time. Never negative for a real signal; exactly 0 for the offset and for a plain decay.
    pub frequency: f64,
    /// Peak amplitude at `t` = 0.
    pub amplitude: f64,
    /// Radians of a cosine at `t` = 0, in (−π, π].
    pub phase: f64,
    /// Rate of decay per unit of time: 0 unless it was fitted, negative for growth.
    pub decay: f64,
    /// Standard deviation of `frequency`.
    #[cfg_attr(feature = "serde", serde(with = "nan_as_none"))]
    pub frequency_sd: f64,
    /// Standard deviation of `amplitude`.
    #[cfg_attr(feature = "serde", serde(with = "nan_as_none"))]
    pub amplitude_sd: f64,
    /// Standard deviation of `phase`.
    #[cfg_attr(feature = "serde", serde(with = "nan_as_none"))]
    pub phase_sd: f64,
    /// Standard deviation of `decay`.
    #[cfg_attr(feature = "serde", serde(with = "nan_as_none"))]
    pub decay_sd: f64,
    /// The tone's mean power over the residual's, in decibels. A residual below the samples' rounding error counts
    /// as that error, so the ratio is finite.
    #[cfg_attr(feature = "serde", serde(with = "nan_as_none"))]
    pub snr_db: f64,
    /// Whether the numbers can be taken at face value.
    pub status: Status,
    /// The rate at which the frequency changes, so that the angle gains π·chirp·t²: 0 unless it was fitted.
    #[cfg_attr(feature = "serde", serde(default))]
    pub chirp: f64,
    /// Standard deviation of `chirp`.
    #[cfg_attr(feature = "serde", serde(with = "nan_as_none", default = "nan_as_none::unknown"))]
    pub chirp_sd: f64,
    /// Its number in the series of [`harmonics`](crate::AnalyzerBuilder::harmonics), from 1.
    #[cfg_attr(feature = "serde", serde(default))]
    pub harmonic: Option<usize>,
    /// What the row stands for. `None` in the row of a frame that has no tone, and in a tone that was stored before
    /// release 0.3.
    #[cfg_attr(feature = "serde", serde(default))]
    pub kind: Option<Kind>,
    /// The line's peak over the noise beside it, in decibels, as a Hann periodogram of the frame shows it.
    #[cfg_attr(feature = "serde", serde(with = "nan_as_none", default = "nan_as_none::unknown"))]
    pub prominence_db: f64,
    /// Its place in a family of the frame's tones, if [`series`](crate::AnalyzerBuilder::series) found one.
    #[cfg_attr(feature = "serde", serde(default))]
    pub family: Option<Family>,
    /// Of the errors of frequency and decay.
    #[cfg_attr(feature = "serde", serde(default))]
    pub(crate) correlation: f64,
    /// The number that its terms have in the model of its fit, from 1; or 0 if they have none.
    #[cfg_attr(feature = "serde", serde(default))]
    pub(crate) line: u32,
}

impl PartialEq for Tone {
    fn eq(&self, other: &Self) -> bool {
        let numbers = |tone: &Self| {
            let Self {
                frequency, amplitude, phase, decay, frequency_sd, amplitude_sd, phase_sd, decay_sd, snr_db, ..
            } = *tone;
            [frequency, amplitude, phase, decay, frequency_sd, amplitude_sd, phase_sd, decay_sd, snr_db, tone.chirp]
        };
        // Tones that have no chirp or no prominence can be equal.
        let optional =
            |tone: &Self| [tone.chirp_sd, tone.prominence_db].map(|value| Some(value).filter(|x| !x.is_nan()));
        let labels = |tone: &Self| (tone.status, tone.harmonic, tone.kind, tone.family);
        numbers(self) == numbers(other) && optional(self) == optional(other) && labels(self) == labels(other)
    }
}

impl Tone {
    /// A steady tone with no error bars, as one describes a test signal.
    ///
    /// ```
    /// let ringing = tonefit::Tone::new(440.0, 0.5, 0.0).with_decay(3.0);
    /// assert!(ringing.frequency_sd.is_nan());
    /// ```
    #[must_use]
    pub const fn new(frequency: f64, amplitude: f64, phase: f64) -> Self {
        Self {
            frequency,
            amplitude,
            phase,
            decay: 0.0,
            frequency_sd: f64::NAN,
            amplitude_sd: f64::NAN,
            phase_sd: f64::NAN,
            decay_sd: f64::NAN,
            snr_db: f64::NAN,
            status: Status::Ok,
            chirp: 0.0,
            chirp_sd: f64::NAN,
            harmonic: None,
            kind: Some(Kind::Tone),
            prominence_db: f64::NAN,
            family: None,
            correlation: 0.0,
            line: 0,
        }
    }

    /// What stands for a tone in a frame that has none.
    pub(crate) const fn none(status: Status) -> Self {
        Self { status, chirp: f64::NAN, kind: None, ..Self::new(f64::NAN, f64::NAN, f64::NAN).with_decay(f64::NAN) }
    }

    /// The same tone with this rate of decay.
    #[must_use]
    pub const fn with_decay(self, decay: f64) -> Self {
        Self { decay, ..self }
    }

    /// Whether this is the signal's constant part, which neither oscillates nor decays.
    #[must_use]
    pub fn is_offset(&self) -> bool {
        self.frequency == 0.0 && self.decay == 0.0
    }

    /// The period, 1/|frequency|, and its standard deviation.
    #[must_use]
    pub fn period(&self) -> (f64, f64) {
        (self.frequency.abs().recip(), self.frequency_sd / (self.frequency * self.frequency))
    }

    /// The quality factor, π·|frequency|/decay, and its standard deviation.
    #[must_use]
    pub fn q(&self) -> (f64, f64) {
        let q = PI * self.frequency.abs() / self.decay;
        (q, self.propagate(PI * self.frequency.signum() / self.decay, -q / self.decay))
    }

    /// The damping ratio, decay/√(decay² + (2π·frequency)²), and its standard deviation.
    #[must_use]
    pub fn damping_ratio(&self) -> (f64, f64) {
        let natural = self.decay.hypot(TAU * self.frequency);
        let (ratio, share) = (self.decay / natural, TAU * self.frequency / natural);
        (ratio, self.propagate(-TAU * ratio * share / natural, share * share / natural))
    }

    /// The full width at half the power, decay/π, and its standard deviation.
    #[must_use]
    pub fn linewidth(&self) -> (f64, f64) {
        (self.decay / PI, self.decay_sd / PI)
    }

    /// The standard deviation of a function with these slopes by the frequency and by the decay.
    fn propagate(&self, by_frequency: f64, by_decay: f64) -> f64 {
        let (a, b) = (by_frequency * self.frequency_sd, by_decay * self.decay_sd);
        (a * a + b * b + 2.0 * self.correlation * a * b).sqrt()
    }

    /// Whether it is one term of a model, which its numbers describe in full.
    pub(crate) fn is_steady(&self) -> bool {
        self.kind == Some(Kind::Tone) || self.kind == Some(Kind::Offset) && self.status != Status::Unresolved
    }

    /// The same real tone, with a frequency that is not negative.
    pub(crate) fn positive(self) -> Self {
        if self.frequency >= 0.0 { self } else { self.mirrored() }
    }

    /// The complex conjugate.
    pub(crate) fn mirrored(self) -> Self {
        let [frequency, chirp, correlation] = [self.frequency, self.chirp, self.correlation].map(|value| 0.0 - value);
        Self { frequency, chirp, correlation, phase: wrap_phase(-self.phase), ..self }
    }

    /// The tone whose value at the first sample is `phasor`, or for a real signal its real part.
    pub(crate) fn from_phasor(frequency: f64, decay: f64, phasor: Complex64) -> Self {
        Self::new(frequency, phasor.norm(), wrap_phase(phasor.arg())).with_decay(decay)
    }

    /// The order in which tones are reported.
    pub(crate) fn by_frequency(&self, other: &Self) -> Ordering {
        self.frequency.total_cmp(&other.frequency).then(self.decay.total_cmp(&other.decay))
    }

    /// Turns a tone per sample, of a frame that was divided by `scale`, into one in the caller's units.
    pub(crate) fn restore_units(&mut self, sample_rate: f64, scale: f64) -> Result<(), Error> {
        for value in [&mut self.frequency, &mut self.frequency_sd, &mut self.decay, &mut self.decay_sd] {
            *value *= sample_rate;
        }
        (self.chirp, self.chirp_sd) =
            (self.chirp * sample_rate * sample_rate, self.chirp_sd * sample_rate * sample_rate);
        self.amplitude *= scale;
        self.amplitude_sd *= scale;
        for sd in [&mut self.frequency_sd, &mut self.amplitude_sd, &mut self.decay_sd, &mut self.chirp_sd] {
            *sd = if sd.is_finite() { *sd } else { f64::NAN };
        }
        let is_finite =
            [self.frequency, self.amplitude, self.phase, self.decay, self.chirp].iter().all(|value| value.is_finite());
        if is_finite { Ok(()) } else { Err(OUT_OF_RANGE) }
    }

    /// amplitude · exp(j·phase)
    pub(crate) fn phasor(&self) -> Complex64 {
        Complex64::from_polar(self.amplitude, self.phase)
    }

    /// Root of the mean power over `count` samples, of a tone in per-sample units.
    pub(crate) fn rms(&self, count: usize, complex: bool) -> f64 {
        self.power(count as f64, 0.0, complex).sqrt()
    }

    /// The mean power over `count` samples, of a tone whose numbers are for sample `origin`.
    pub(crate) fn power(&self, count: f64, origin: f64, complex: bool) -> f64 {
        let rate = -2.0 * self.decay;
        let envelope = if rate == 0.0 { 1.0 } else { (rate * count).exp_m1() / (count * rate.exp_m1()) };
        let share =
            if complex || self.frequency == 0.0 || self.frequency == 0.5 && self.phase_sd.is_nan() { 1.0 } else { 0.5 };
        let first = if self.decay == 0.0 { self.amplitude } else { self.amplitude * (self.decay * origin).exp() };
        first * first * share * envelope
    }
}

/// The same angle in (−π, π].
pub(crate) fn wrap_phase(angle: f64) -> f64 {
    let wrapped = if angle.abs() <= PI { angle } else { angle - TAU * (angle / TAU).round() };
    // Adding zero turns −0 into 0.
    if wrapped <= -PI { PI } else { wrapped.min(PI) + 0.0 }
}

/// The place of a line in a family: its frequency is `harmonic`·`fundamental` + `sideband`·`spacing`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Family {
    /// The same number for all lines of the family. It may itself have no line.
    pub fundamental: f64,
    /// From 1.
    pub harmonic: u32,
    /// 0 for a line at the multiple itself.
    pub sideband: i32,
    /// The fundamental of the lower family, if this one has sidebands.
    pub spacing: Option<f64>,
}

/// What a row stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "lowercase"))]
#[non_exhaustive]
pub enum Kind {
    /// A sinusoid that is steady, or decays if decays are fitted.
    Tone,
    /// A line that moves, or a cluster of tones.
    Line,
    /// A narrow band of noise.
    Noise,
    /// The signal's constant part, with its trend if it has one.
    Offset,
}

impl Kind {
    /// The word in the `kind` column.
    #[must_use]
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Tone => "tone",
            Self::Line => "line",
            Self::Noise => "noise",
            Self::Offset => "offset",
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.as_str())
    }
}

/// What a reader must know about a tone, or about a frame that has none.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "lowercase"))]
#[non_exhaustive]
pub enum Status {
    /// The numbers lie within their error bars, if the method gives any.
    Ok,
    /// The frame holds nothing to report.
    Empty,
    /// One row stands for a line that drifts, or for tones too close to tell apart at this noise.
    Unresolved,
    /// The limit on tones left lines out, and this one is the least prominent of the rest or could be moved by them.
    Capped,
    /// The samples do not settle the frequency: an alias fits gaps or uneven times as well, or with a derivative,
    /// tones share an alias.
    Ambiguous,
    /// The frame could not be analysed. Only rows of a file carry it; an [`Analyzer`](crate::Analyzer) returns the
    /// [`Error`].
    Failed,
}

impl Status {
    /// The word in the `status` column.
    #[must_use]
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Empty => "empty",
            Self::Unresolved => "unresolved",
            Self::Capped => "capped",
            Self::Ambiguous => "ambiguous",
            Self::Failed => "failed",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.as_str())
    }
}

/// JSON has no NaN, so an unknown value is stored as an absent one.
#[cfg(feature = "serde")]
mod nan_as_none {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn unknown() -> f64 {
        f64::NAN
    }

    pub fn serialize<S: Serializer>(value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
        value.is_finite().then_some(value).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
        Ok(Option::deserialize(deserializer)?.unwrap_or(f64::NAN))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_a_turn_is_plus_pi() {
        assert_eq!(wrap_phase(-PI), PI);
        assert_eq!(Tone::from_phasor(0.0, 0.0, Complex64::new(-2.0, -0.0)).phase, PI);
        assert!((wrap_phase(1.0 + 5.0 * TAU) - 1.0).abs() < 1e-14);
    }

    #[test]
    fn rms_of_a_decay_is_that_of_its_samples() {
        let squares: f64 = (0..50).map(|k| (3.0 * (-0.1 * f64::from(k)).exp()).powi(2)).sum();
        let rms = Tone::new(0.0, 3.0, 0.0).with_decay(0.1).rms(50, false);
        assert!((rms - (squares / 50.0).sqrt()).abs() < 1e-14);
    }
}
