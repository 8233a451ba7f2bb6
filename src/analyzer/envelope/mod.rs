//! The envelope of a band of a frame, which is analysed in the frame's place.

mod choice;
mod filter;
mod floor;
#[cfg(test)]
mod tests;

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use self::choice::Chooser;
use self::filter::{Design, Filter};
use crate::numeric::signal::Buffers;
use crate::types::error::{ConfigError, Error};
use crate::types::frame::Frame;
use crate::types::options::{EnvelopeBand, check_rate};
use crate::types::tone::{Tone, wrap_phase};

/// The fewest samples of an envelope that are worth analysing.
const LEAST_SAMPLES: usize = 16;
/// The correlation of the errors of a straight line's slope and its value at one end, if it is fitted to even samples.
const END_CORRELATION: f64 = 0.866;

/// The modulus of a frame's analytic signal in one band: what [`envelope`](crate::AnalyzerBuilder::envelope) analyses.
///
/// It has about 2.5 samples for each cycle of the band's width, and lacks the ends of the frame, where its filters
/// would need samples from beyond. For the same reason it is NaN around a missing sample.
///
/// ```
/// use std::f64::consts::TAU;
///
/// // A carrier at 2 kHz, modulated to a depth of a half at 30 Hz.
/// let depth = |t: f64| 1.0 + 0.5 * (TAU * 30.0 * t).cos();
/// let times = (0..8000).map(|k| f64::from(k) / 8000.0);
/// let samples: Vec<f64> = times.map(|t| depth(t) * (TAU * 2000.0 * t).cos()).collect();
///
/// let envelope = tonefit::Envelope::new(&samples, 8000.0, 1800.0, 2200.0)?;
/// assert!(envelope.sample_rate() < 1500.0);
/// assert!((envelope.samples()[0] - depth(envelope.start())).abs() < 1e-4);
/// # Ok::<(), tonefit::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Envelope {
    samples: Vec<f64>,
    sample_rate: f64,
    start: f64,
    band: (f64, f64),
}

impl Envelope {
    /// The envelope of a frame in the band from `low` to `high`. An infinite edge is the end of the spectrum.
    ///
    /// # Errors
    /// [`Error::Config`] for a band that the rate does not hold or the frame is too short for, and for a frame with
    /// times, deviations or a derivative. [`Error::NotFinite`] for an infinite sample.
    pub fn new<'a>(frame: impl Into<Frame<'a>>, sample_rate: f64, low: f64, high: f64) -> Result<Self, Error> {
        check_rate(sample_rate)?;
        EnvelopeBand::Between(low, high).check()?;
        Demodulator::default().envelope(&frame.into(), sample_rate, (low, high), 0.0)
    }

    /// Its values, in the unit of the signal.
    #[must_use]
    pub fn samples(&self) -> &[f64] {
        &self.samples
    }

    /// Its samples per unit of time: the signal's rate over a whole number.
    #[must_use]
    pub fn sample_rate(&self) -> f64 {
        self.sample_rate
    }

    /// The time from the frame's first sample to its own.
    #[must_use]
    pub fn start(&self) -> f64 {
        self.start
    }

    /// The lower and the upper edge of the band.
    #[must_use]
    pub fn band(&self) -> (f64, f64) {
        self.band
    }
}

/// The filters, plans and buffers that one thread reuses from envelope to envelope.
#[derive(Default)]
pub(crate) struct Demodulator {
    parts: Parts,
    filter: Filter,
    chooser: Chooser,
}

impl Demodulator {
    /// The band in which the channels together show repeated impacts best. Each is judged by its longest stretch with
    /// no missing sample.
    pub fn choose(&mut self, channels: &[Frame<'_>], sample_rate: f64) -> Result<(f64, f64), Error> {
        self.chooser.clear();
        let mut longest = 0;
        for channel in channels {
            let ([re, im], _) = self.parts.load(channel)?;
            let (mut stretch, mut start) = (0..0, 0);
            for piece in re.split(|value| value.is_nan()) {
                if piece.len() > stretch.len() {
                    stretch = start..start + piece.len();
                }
                start += piece.len() + 1;
            }
            longest = longest.max(stretch.len());
            if stretch.len() >= choice::LEAST_SAMPLES {
                self.chooser.add([&re[stretch.clone()], im.get(stretch).unwrap_or_default()], channels.len());
            }
        }
        let (low, high) = self.chooser.best().ok_or_else(|| {
            let least = choice::LEAST_SAMPLES;
            refusal(format!("auto needs {least} samples in a row with none missing, and this frame has {longest}"))
        })?;
        Ok((low * sample_rate, high * sample_rate))
    }

    /// The envelope of a frame in a band whose edges are in order. Its rate is high enough for the band, and for the
    /// frequency `highest`.
    pub fn envelope(
        &mut self,
        frame: &Frame<'_>,
        sample_rate: f64,
        band: (f64, f64),
        highest: f64,
    ) -> Result<Envelope, Error> {
        let band = within_spectrum(band, sample_rate, frame.is_complex())?;
        let design =
            Design::new((band.0 / sample_rate, band.1 / sample_rate), frame.is_complex(), highest / sample_rate);
        let needed = design.span().saturating_add(design.stride().saturating_mul(LEAST_SAMPLES - 1));
        if frame.len() < needed {
            let (width, found) = (band.1 - band.0, frame.len());
            let reason = format!("a band {width} wide needs a frame of {needed} samples, and this one has {found}");
            return Err(refusal(reason + "; widen the band or lengthen the frame").into());
        }
        let (parts, scale) = self.parts.load(frame)?;
        let (mut samples, start) = self.filter.apply(design, parts);
        if samples.iter().filter(|value| !value.is_nan()).count() < LEAST_SAMPLES {
            let span = design.span();
            let reason =
                format!("too many samples are missing, since this band needs stretches of over {span} with none");
            return Err(refusal(reason).into());
        }
        samples.iter_mut().for_each(|value| *value *= scale);
        Ok(Envelope {
            samples,
            sample_rate: sample_rate / design.stride() as f64,
            start: start as f64 / sample_rate,
            band,
        })
    }
}

/// The highest frequency that the envelope of a band of this width shows unweakened.
pub(super) fn highest_beat(width: f64) -> f64 {
    filter::FLAT_SHARE * width
}

/// The band with its open sides closed at the ends of the spectrum, if it lies between them.
pub(crate) fn within_spectrum(
    (low, high): (f64, f64),
    sample_rate: f64,
    complex: bool,
) -> Result<(f64, f64), ConfigError> {
    let (bottom, top) = (if complex { -0.5 * sample_rate } else { 0.0 }, 0.5 * sample_rate);
    let band = (if low.is_finite() { low } else { bottom }, if high.is_finite() { high } else { top });
    if bottom <= band.0 && band.0 < band.1 && band.1 <= top {
        return Ok(band);
    }
    let kind = if complex { "complex" } else { "real" };
    Err(refusal(format!("{low} to {high} is not within {bottom} to {top}, which a {kind} signal holds at this rate")))
}

fn refusal(reason: impl Into<String>) -> ConfigError {
    ConfigError::new("envelope", reason.into())
}

/// A tone whose numbers are for an instant `lead` earlier.
pub(super) fn earlier(tone: Tone, lead: f64) -> Tone {
    // The standard deviation of a value that is carried back along a slope with this one.
    let carried = |sd: f64, slope_sd: f64| match slope_sd * lead {
        added if added > 0.0 => (sd * sd + 2.0 * END_CORRELATION * sd * added + added * added).sqrt(),
        _ => sd,
    };
    let gain = (tone.decay * lead).exp();
    Tone {
        frequency: tone.frequency - tone.chirp * lead,
        frequency_sd: carried(tone.frequency_sd, tone.chirp_sd),
        amplitude: gain * tone.amplitude,
        amplitude_sd: gain * carried(tone.amplitude_sd, tone.amplitude * tone.decay_sd),
        phase: wrap_phase(tone.phase - TAU * tone.frequency * lead + PI * tone.chirp * lead * lead),
        phase_sd: carried(tone.phase_sd, TAU * tone.frequency_sd),
        ..tone
    }
}

/// Where a frame is copied to.
#[derive(Default)]
struct Parts {
    real: Buffers<f64>,
    complex: Buffers<Complex64>,
    split: [Vec<f64>; 2],
}

impl Parts {
    /// The real part, which is NaN where a sample is missing, and the imaginary part if there is one. Both have been
    /// divided by the scale that comes with them.
    fn load(&mut self, frame: &Frame<'_>) -> Result<([&[f64]; 2], f64), Error> {
        if frame.times.is_some() || frame.deviations.is_some() || frame.derivative.is_some() {
            return Err(refusal("it needs even times, and takes neither deviations nor a derivative").into());
        }
        if !frame.is_complex() {
            let (signal, scale) = frame.prepare(1.0, &mut self.real)?;
            return Ok(([signal.samples, &[]], scale));
        }
        let ((signal, scale), [re, im]) = (frame.prepare(1.0, &mut self.complex)?, &mut self.split);
        re.clear();
        re.extend(signal.samples.iter().map(|value| if value.is_nan() { f64::NAN } else { value.re }));
        im.clear();
        im.extend(signal.samples.iter().map(|value| value.im));
        Ok(([re, im], scale))
    }
}
