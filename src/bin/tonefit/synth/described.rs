//! A signal as the command line describes it, for `synth` and for the trials of `compare`.

use std::f64::consts::FRAC_PI_2;

use clap::ValueEnum;
use tonefit::simulate::{Noise, Signal, paper};
use tonefit::survey::{Phase, parse_frequency};
use tonefit::{Sample, Tone};

use crate::args::Phases;
use crate::failure::Failure;

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Paper {
    /// Table 1: ten real tones from 35 to 290 Hz
    Real,
    /// Table 1 as complex tones
    Complex,
    /// The complex beat of the FMCW radar, at 16.075 kHz
    Radar,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Signal")]
pub struct Described {
    /// A tone's frequency, amplitude [default: 1], phase [0] and decay [0]; repeatable
    #[arg(long, value_name = "F[:A[:PHASE[:DECAY]]]", value_parser = tone, allow_hyphen_values = true)]
    tone: Vec<Tone>,
    /// Make the tones complex exponentials, whose frequencies are signed
    #[arg(long)]
    complex: bool,
    /// One of the paper's signals
    #[arg(long, value_name = "NAME", conflicts_with_all = ["tone", "complex"])]
    pub paper: Option<Paper>,
    /// Of neighbouring noise samples: 0 for white noise, towards 1 for red, towards -1 for blue [default: 0]
    #[arg(long, value_name = "RHO", allow_hyphen_values = true)]
    pub correlation: Option<f64>,
    /// The same seed gives the same noise
    #[arg(long, value_name = "N", default_value_t = 1, allow_negative_numbers = true)]
    pub seed: u64,
}

impl Described {
    pub fn is_empty(&self) -> bool {
        self.tone.is_empty() && self.paper.is_none()
    }

    pub fn is_complex(&self) -> bool {
        self.complex || matches!(self.paper, Some(Paper::Complex | Paper::Radar))
    }

    /// A rate and a length that need no derivative, for when none are given.
    pub fn sampling(&self) -> (f64, u64) {
        if self.paper == Some(Paper::Radar) { (1e6, 512) } else { (1000.0, 1024) }
    }

    /// `T` is complex if [`is_complex`](Self::is_complex).
    pub fn signal<T: Sample>(&self, rate: f64, phases: &Phases) -> Result<Signal<T>, Failure> {
        let quarter = if phases.degrees { 90.0 } else { FRAC_PI_2 };
        let as_cosine = |&given: &Tone| {
            let mut tone = given;
            // A sine of frequency 0 and phase 0 would be nothing, where `--tone 0:5` plainly means an offset.
            if phases.phase == Phase::Sine && !self.complex && (tone.frequency != 0.0 || tone.phase != 0.0) {
                tone.phase -= quarter;
            }
            tone
        };
        let tones: Vec<Tone> = self.tone.iter().map(as_cosine).collect();
        Ok(match self.paper {
            Some(Paper::Real | Paper::Complex) => paper::table_1(rate),
            Some(Paper::Radar) => Signal::new(paper::radar_beat(rate)?.tones(), rate),
            None if phases.degrees => Signal::from_degrees(&tones, rate),
            None => Signal::new(&tones, rate),
        }?)
    }

    pub fn noise(&self, rms: f64) -> Result<Noise, Failure> {
        Ok(Noise::new(rms, self.seed)?.with_correlation(self.correlation.unwrap_or(0.0))?)
    }

    /// The noise that lies `snr_db` under the first `count` samples of the signal.
    pub fn noise_at<T: Sample>(&self, signal: &Signal<T>, snr_db: f64, count: usize) -> Result<Noise, Failure> {
        match signal.noise_rms_at(snr_db, count) {
            0.0 => Err(Failure::Usage("invalid --snr: no tone has any power to measure the noise against".to_owned())),
            rms if rms.is_finite() => self.noise(rms),
            _ => Err(Failure::Usage("invalid --snr: the noise would pass the largest number".to_owned())),
        }
    }
}

/// The first tone that the samples alone would show at another frequency.
pub fn aliased<T: Sample>(signal: &Signal<T>) -> Option<f64> {
    signal.tones().iter().map(|tone| tone.frequency).find(|frequency| frequency.abs() > signal.sample_rate() / 2.0)
}

pub fn decibels(text: &str) -> Result<f64, String> {
    /// Past this, the weaker of signal and noise is lost in the other's rounding error.
    const LIMIT: f64 = 320.0;
    let value = text.trim().trim_end_matches("dB").trim_end().parse().ok().filter(|value: &f64| value.abs() <= LIMIT);
    value.ok_or_else(|| format!("{text:?} is not a number of decibels from -{LIMIT} to {LIMIT}"))
}

fn tone(text: &str) -> Result<Tone, String> {
    let mut fields = text.split(':').map(str::trim);
    let frequency = parse_frequency(fields.next().unwrap_or_default()).map_err(|error| error.reason().to_owned())?;
    let mut number = |name: &str, default: f64| match fields.next() {
        None | Some("") => Ok(default),
        Some(field) => field.parse().map_err(|_| format!("the {name} {field:?} is not a number")),
    };
    let tone = Tone::new(frequency, number("amplitude", 1.0)?, number("phase", 0.0)?).with_decay(number("decay", 0.0)?);
    fields.next().map_or(Ok(tone), |_| Err("a tone has at most four numbers; repeat --tone for more tones".to_owned()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_needs_only_its_frequency() {
        let numbers = |text| tone(text).map(|tone| [tone.frequency, tone.amplitude, tone.phase, tone.decay]);
        assert_eq!(numbers("-1.5k"), Ok([-1500.0, 1.0, 0.0, 0.0]));
        assert_eq!(numbers("50:2::-3"), Ok([50.0, 2.0, 0.0, -3.0]));
        assert!(["", "50,2", "50:x", "1:2:3:4:5"].into_iter().all(|text| tone(text).is_err()));
    }
}
