//! The figures of a converter or an amplifier, from a sine fit as in IEEE 1241.

use num_complex::Complex64;

use crate::analyzer::builder::AnalyzerBuilder;
use crate::analyzer::single::{Analyzer, Workspace};
use crate::numeric::signal::Buffers;
use crate::types::error::{ConfigError, Error};
use crate::types::fit::Fit;
use crate::types::frame::Frame;
use crate::types::tone::{Status, Tone};

/// The harmonics that IEEE 1241 counts unless others are specified.
const HARMONICS: usize = 10;

/// How far a frame is from one pure tone, by [`Analyzer::distortion`]. A figure that has no value is NaN.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Distortion {
    /// The first member of the series. Its status is [`Status::Empty`] if the frame has no tone.
    pub fundamental: Tone,
    /// The power of the other members over the fundamental's, in decibels.
    pub thd_db: f64,
    /// The fundamental's power over that of all else but the offset.
    pub sinad_db: f64,
    /// The same without the harmonics. Other spurs count as noise.
    pub snr_db: f64,
    /// The fundamental over the largest other line, harmonic or not.
    pub sfdr_db: f64,
    /// The frequency of that line.
    pub spur_frequency: f64,
    /// The effective number of bits, (`sinad_db` − 1.76)/6.02, referred to the full scale if one is given.
    pub enob: f64,
}

impl Distortion {
    const EMPTY: Self = Self {
        fundamental: Tone::none(Status::Empty),
        thd_db: f64::NAN,
        sinad_db: f64::NAN,
        snr_db: f64::NAN,
        sfdr_db: f64::NAN,
        spur_frequency: f64::NAN,
        enob: f64::NAN,
    };
}

impl AnalyzerBuilder {
    /// These options as a sine fit takes them.
    pub(crate) fn for_distortion(mut self, full_scale: Option<f64>) -> Result<Self, ConfigError> {
        if let Some(range) = full_scale.filter(|range| !(range.is_finite() && *range > 0.0)) {
            return Err(ConfigError::new("full-scale", format!("{range} is not a positive, finite number")));
        }
        let others = [("damped", self.options.damped), ("top", self.top.is_some()), ("band", self.band.is_some())];
        let others = others.into_iter().filter_map(|(option, is_given)| is_given.then_some(option));
        if let Some(option) = self.knowledge().filter(|&option| option != "harmonics").chain(others).next() {
            return Err(ConfigError::new(option, "distortion fits steady tones over the whole band, so leave it out"));
        }
        self.harmonics.get_or_insert(HARMONICS);
        Ok(self)
    }
}

impl Analyzer {
    /// Measures THD, SINAD, SNR, SFDR and ENOB, with no window and no need for coherent sampling. Also gives the fit,
    /// which holds each harmonic and spur.
    ///
    /// The series has 10 members unless [`harmonics`](AnalyzerBuilder::harmonics) are given, and its
    /// [`fundamental`](AnalyzerBuilder::fundamental) is by default the strongest tone. `full_scale` is the converter's
    /// range from peak to peak. Where the rate is a small multiple of the tone, harmonics share their aliases, and each
    /// alias counts once, for the lowest.
    ///
    /// ```
    /// // An ideal converter of 8 bits, driven to 70% of its range.
    /// let codes: Vec<f64> = (0..4096).map(|k| (90.3 * (0.0777 * f64::from(k)).cos()).round()).collect();
    /// let analyzer = tonefit::Analyzer::builder(1e6).build()?;
    /// let (figures, _) = analyzer.distortion(&mut tonefit::Workspace::new(), &codes, Some(256.0))?;
    /// assert!((figures.enob - 8.0).abs() < 0.1);
    /// # Ok::<(), tonefit::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`analyze`](Self::analyze). [`Error::Config`] for a full scale that is not positive, another method than the
    /// default, and options that hide tones or make them unsteady.
    pub fn distortion<'a>(
        &self,
        workspace: &mut Workspace,
        frame: impl Into<Frame<'a>>,
        full_scale: Option<f64>,
    ) -> Result<(Distortion, Fit), Error> {
        let (frame, options) = (frame.into(), self.options.clone().for_distortion(full_scale)?);
        let (rate, count) = (self.sample_rate(), options.harmonics.unwrap_or(HARMONICS));
        // The series that explains the most may begin at a spur, so a plain search names the strongest tone.
        let plain = AnalyzerBuilder { harmonics: None, ..options.clone() }.max_tones(1);
        let first = if options.fundamental.is_some() { options.clone() } else { plain };
        let mut fit = first.build()?.analyze_in(workspace, frame)?;
        let is_candidate = |tone: &&Tone| options.fundamental.is_none() || tone.harmonic == Some(1);
        if let Some(found) = fit.tones().iter().filter(is_candidate).find(|tone| is_line(tone)).copied() {
            let distinct = distinct_members(&fit, found.frequency / rate, count);
            if options.fundamental.is_none() || distinct < count {
                let fundamental = options.fundamental.unwrap_or(found.frequency);
                fit = options.harmonics(distinct).fundamental(fundamental).build()?.analyze_in(workspace, frame)?;
            }
        }
        Ok((figures(&fit, &frame, rate, full_scale)?, fit))
    }
}

fn is_line(tone: &Tone) -> bool {
    tone.frequency != 0.0 && tone.amplitude > 0.0
}

/// How many of a series' first `count` members have aliases of their own, at this many cycles a sample.
///
/// If a multiple of the frequency is within half a bin of a whole number, the samples repeat with that period, and all
/// higher members fall on the lower ones or on the offset.
fn distinct_members(fit: &Fit, frequency: f64, count: usize) -> usize {
    let repeats = |period: &usize| {
        let turns = frequency * *period as f64;
        fit.times.is_empty() && (turns - turns.round()).abs() * (fit.count as f64) < 0.5
    };
    let distinct = (1..=2 * count).find(repeats).map(|period| if fit.complex { period - 1 } else { period / 2 });
    distinct.unwrap_or(count).clamp(1, count)
}

fn figures(fit: &Fit, frame: &Frame<'_>, sample_rate: f64, full_scale: Option<f64>) -> Result<Distortion, Error> {
    let series: Vec<Tone> = fit.tones().iter().filter(|tone| tone.harmonic.is_some()).copied().collect();
    let Some(&fundamental) = series.iter().find(|tone| tone.harmonic == Some(1) && is_line(tone)) else {
        return Ok(Distortion::EMPTY);
    };
    let mut buffers = Buffers::<Complex64>::default();
    let (signal, scale) = frame.prepare(sample_rate, &mut buffers)?;

    // Powers are relative to the fundamental's, so that none overflows.
    let relative = |tone: &Tone| {
        // At half the rate, the samples show only a part of a real tone's amplitude.
        if fit.complex || (tone.frequency / sample_rate - 0.5).abs() * fit.count as f64 > 0.5 {
            return (tone.amplitude / fundamental.amplitude).powi(2);
        }
        let samples = fit.waveform(&[*tone], sample_rate);
        2.0 * samples.iter().map(|value| (value.re / fundamental.amplitude).powi(2)).sum::<f64>() / fit.count as f64
    };
    let power_left_by = |tones: &[Tone]| {
        let pairs = signal.samples.iter().zip(fit.waveform(tones, sample_rate)).filter(|(sample, _)| !sample.is_nan());
        let left: Vec<Complex64> =
            pairs.map(|(sample, model)| (sample * scale - model) / fundamental.amplitude).collect();
        let offset = left.iter().sum::<Complex64>() / left.len() as f64;
        let squares: f64 = left.iter().map(|value| (value - offset).norm_sqr()).sum();
        // The fit has taken a share of the noise for each of its unknowns: phasors, the offset and one frequency.
        let (count, tones) = (left.len() as f64, tones.len() as f64);
        if fit.complex { squares / (count - tones - 1.5) } else { 2.0 * squares / (count - 2.0 * tones - 2.0) }
    };
    let decibels = |ratio: f64| Some(10.0 * ratio.log10()).filter(|level| level.is_finite()).unwrap_or(f64::NAN);
    let is_other = |tone: &&Tone| tone.harmonic != Some(1);
    let lines = fit.tones().iter().filter(is_other).filter(|tone| is_line(tone));
    let spur = lines.max_by(|a, b| relative(a).total_cmp(&relative(b)));
    let sinad_db = -decibels(power_left_by(&[fundamental]));
    let headroom_db = full_scale.map_or(0.0, |range| 2.0 * decibels(0.5 * range / fundamental.amplitude));
    Ok(Distortion {
        fundamental,
        thd_db: decibels(series.iter().filter(is_other).map(relative).sum()),
        sinad_db,
        snr_db: -decibels(power_left_by(&series)),
        sfdr_db: spur.map_or(f64::NAN, |spur| -decibels(relative(spur))),
        spur_frequency: spur.map_or(f64::NAN, |spur| spur.frequency),
        enob: (sinad_db + headroom_db - 1.76) / 6.02,
    })
}
