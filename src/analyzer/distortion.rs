//! The figures of a converter or an amplifier, from a sine fit as in IEEE 1241.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rustfft::FftPlanner;

use crate::analyzer::builder::AnalyzerBuilder;
use crate::analyzer::single::{Analyzer, Workspace};
use crate::numeric::signal::Buffers;
use crate::types::error::{ConfigError, Error};
use crate::types::fit::Fit;
use crate::types::frame::Frame;
use crate::types::tone::{Status, Tone};

/// The harmonics that IEEE 1241 counts unless others are specified.
const HARMONICS: usize = 10;
/// The spectrum of the residual is searched at so many frequencies in each bin, which misses a peak by 0.22 dB at most.
const STEPS_PER_BIN: usize = 4;
/// Uneven times are rounded to this part of their mean step for that search, which costs a peak 0.06 dB at most.
const PLACES_PER_STEP: usize = 8;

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
    /// The same without the harmonics, and so never less. Other spurs count as noise.
    pub snr_db: f64,
    /// The fundamental over the largest other line, harmonic or not, and significant or not.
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
        let others = [
            ("damped", self.options.damped),
            ("top", self.top.is_some()),
            ("band", self.band.is_some()),
            ("envelope", self.envelope.is_some()),
            ("series", self.series),
        ];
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
    // What some tones and the offset leave of each sample that is present, with its index.
    let left_by = |tones: &[Tone]| -> Vec<(usize, Complex64)> {
        let pairs = signal.samples.iter().zip(fit.waveform(tones, sample_rate));
        let left = pairs.map(|(sample, model)| (sample * scale - model) / fundamental.amplitude).enumerate();
        let left: Vec<_> = left.filter(|(_, value)| !value.is_nan()).collect();
        let offset = left.iter().map(|(_, value)| value).sum::<Complex64>() / left.len() as f64;
        left.into_iter().map(|(index, value)| (index, value - offset)).collect()
    };
    let power_left_by = |tones: &[Tone]| {
        let left = left_by(tones);
        let squares: f64 = left.iter().map(|(_, value)| value.norm_sqr()).sum();
        // The fit has taken a share of the noise for each of its unknowns: phasors, the offset and one frequency.
        let (count, tones) = (left.len() as f64, tones.len() as f64);
        if fit.complex { squares / (count - tones - 1.5) } else { 2.0 * squares / (count - 2.0 * tones - 2.0) }
    };
    let decibels = |ratio: f64| Some(10.0 * ratio.log10()).filter(|level| level.is_finite()).unwrap_or(f64::NAN);
    let is_other = |tone: &&Tone| tone.harmonic != Some(1);
    let lines = fit.tones().iter().filter(is_other).filter(|tone| is_line(tone));
    let (frequency, power) = highest_peak(fit, &left_by(fit.tones()), fundamental.frequency / sample_rate);
    let spurs = lines.map(|line| (line.frequency, relative(line))).chain([(frequency * sample_rate, power)]);
    let spur = spurs.filter(|&(_, power)| power > 0.0).max_by(|a, b| a.1.total_cmp(&b.1));
    let [sinad_db, snr_db] = [&[fundamental][..], &series].map(|tones| -decibels(power_left_by(tones)));
    let headroom_db = full_scale.map_or(0.0, |range| 2.0 * decibels(0.5 * range / fundamental.amplitude));
    Ok(Distortion {
        fundamental,
        thd_db: decibels(series.iter().filter(is_other).map(relative).sum()),
        sinad_db,
        // Harmonics that hold less than their share of the noise have no power, and not a negative one.
        snr_db: if snr_db < sinad_db { sinad_db } else { snr_db },
        sfdr_db: spur.map_or(f64::NAN, |(_, power)| -decibels(power)),
        spur_frequency: spur.map_or(f64::NAN, |(frequency, _)| frequency),
        enob: (sinad_db + headroom_db - 1.76) / 6.02,
    })
}

/// The highest peak in the periodogram of a residual, over a bin from 0 and from the `fundamental`: its frequency in
/// cycles a sample, and the squared amplitude of a tone that has its power.
fn highest_peak(fit: &Fit, residual: &[(usize, Complex64)], fundamental: f64) -> (f64, f64) {
    let time = |index: usize| fit.times.get(index).map_or(index as f64, |time| time - fit.times[0]);
    let span = residual.iter().map(|&(index, _)| time(index)).fold(1.0, f64::max);
    // Places for each unit of time, and the highest frequency that the mean step shows.
    let mean_rate = if fit.times.is_empty() { 1.0 } else { (fit.count - 1) as f64 / span };
    let (density, highest) =
        (if fit.times.is_empty() { 1.0 } else { PLACES_PER_STEP as f64 * mean_rate }, 0.5 * mean_rate);
    let size = ((density * span).ceil() as usize + 1).next_power_of_two();
    let (fft, mut spectrum) = (FftPlanner::new().plan_fft_forward(size), vec![Complex64::ZERO; size]);
    let mut peak = (f64::NAN, 0.0);
    for shift in (0..STEPS_PER_BIN).map(|step| step as f64 / STEPS_PER_BIN as f64) {
        spectrum.fill(Complex64::ZERO);
        for &(index, value) in residual {
            let place = (density * time(index)).round();
            spectrum[place as usize] += value * Complex64::cis(-TAU * shift * place / size as f64);
        }
        fft.process(&mut spectrum);
        for (bin, sum) in spectrum.iter().enumerate() {
            let turns = (bin as f64 + shift) / size as f64;
            let frequency = density * if turns > 0.5 { turns - 1.0 } else { turns };
            let is_apart = [0.0, fundamental].iter().all(|line| (frequency - line).abs() * span > 1.0);
            // A real tone has half its amplitude on either side of 0, but at half the rate the two halves meet.
            let gain = match fit.complex {
                true => 1.0,
                false if frequency < 0.0 => continue,
                false if fit.times.is_empty() && (0.5 - frequency) * span < 0.5 => 2.0,
                false => 4.0,
            };
            let power = gain * (sum / residual.len() as f64).norm_sqr();
            if is_apart && frequency.abs() <= highest && power > peak.1 {
                peak = (frequency, power);
            }
        }
    }
    peak
}

#[cfg(test)]
mod tests {
    use super::*;

    fn measure<'a>(frame: impl Into<Frame<'a>>) -> Distortion {
        Analyzer::builder(1.0).build().unwrap().distortion(&mut Workspace::new(), frame, None).unwrap().0
    }

    #[test]
    fn sfdr_is_that_of_the_dft_of_a_coherent_record() {
        let angle = |cycles: usize, k: usize| TAU * (cycles * k % 1024) as f64 / 1024.0;
        let codes: Vec<f64> = (0..1024).map(|k| (127.3 * (angle(127, k) + 0.4).cos()).round()).collect();
        let level = |bin| {
            codes.iter().enumerate().map(|(k, code)| code * Complex64::cis(-angle(bin, k))).sum::<Complex64>().norm()
        };
        let largest = (1..512).filter(|&bin| bin != 127).map(level).fold(0.0, f64::max);
        // A spur may peak between the bins.
        let error = measure(&codes).sfdr_db - 20.0 * (level(127) / largest).log10();
        assert!((-1.0..0.1).contains(&error), "{error}");
    }

    #[test]
    fn snr_is_never_below_sinad() {
        for seed in 1..=8 {
            let noise = |k: f64| (f64::from(seed) * 1.234_567 * k * k).sin();
            let samples: Vec<f64> = (0..300).map(f64::from).map(|k| (0.31 * k).cos() + 1e-3 * noise(k)).collect();
            let Distortion { sinad_db, snr_db, sfdr_db, .. } = measure(&samples);
            assert!(sinad_db <= snr_db && snr_db < sfdr_db, "{sinad_db} {snr_db} {sfdr_db}");
        }
    }
}
