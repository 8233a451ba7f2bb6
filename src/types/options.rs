//! What every method is told beside the samples, and the checks on it.

use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::types::error::ConfigError;

/// The most tones that one frame is fitted with.
pub const MAX_TONES: usize = 1024;

/// The default chance that a frame of white noise shows a tone.
pub(crate) const FALSE_ALARM: f64 = 1e-3;

/// The chances that a caller may ask for. The thresholds follow the tail of a distribution, so they hold for no higher one.
pub(crate) const FALSE_ALARMS: RangeInclusive<f64> = 1e-12..=0.2;

/// The model to fit. The offset counts toward neither limit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Options {
    /// The count of tones, if it is known.
    pub tones: Option<usize>,
    /// The cap on the count, when it is found from the data.
    pub max_tones: usize,
    pub damped: bool,
    /// The chance that a frame of white noise shows a tone.
    pub false_alarm: f64,
}

impl Options {
    /// The most tones that may be reported.
    pub fn limit(&self) -> usize {
        self.tones.unwrap_or(self.max_tones)
    }
}

impl Default for Options {
    fn default() -> Self {
        Self { tones: None, max_tones: 64, damped: false, false_alarm: FALSE_ALARM }
    }
}

/// Where `t` = 0 lies, which is the instant that a tone's numbers are for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Origin {
    /// At the frame's first sample.
    #[default]
    Start,
    /// Half-way between its first sample and its last. A line that moves smoothly then has the numbers of that instant.
    Middle,
}

impl FromStr for Origin {
    type Err = ConfigError;

    fn from_str(text: &str) -> Result<Self, ConfigError> {
        match text.to_ascii_lowercase().as_str() {
            "start" => Ok(Self::Start),
            "middle" => Ok(Self::Middle),
            _ => Err(ConfigError::new("origin", format!("{text:?} is neither start nor middle"))),
        }
    }
}

/// The band whose [`envelope`](crate::AnalyzerBuilder::envelope) is analysed.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum EnvelopeBand {
    /// From the first frequency to the second, which are signed for a complex signal. An infinite edge is the end of the
    /// spectrum.
    Between(f64, f64),
    /// In each frame, the band in which repeated impacts show best.
    Auto,
}

impl EnvelopeBand {
    pub(crate) fn check(self) -> Result<(), ConfigError> {
        match self {
            Self::Between(low, high) if low.is_nan() || high.is_nan() || low >= high => {
                Err(ConfigError::new("envelope", format!("{low} to {high} is no band; the lower edge comes first")))
            }
            _ => Ok(()),
        }
    }
}

pub(crate) fn check_rate(sample_rate: f64) -> Result<(), ConfigError> {
    if sample_rate.is_normal() && sample_rate > 0.0 {
        return Ok(());
    }
    Err(ConfigError::new("rate", format!("{sample_rate} is not a positive, finite number")))
}

pub(crate) fn check_count(option: &'static str, count: Option<usize>) -> Result<(), ConfigError> {
    match count {
        Some(count) if !(1..=MAX_TONES).contains(&count) => {
            let reason = format!("{count} is not from 1 to {MAX_TONES}, the most tones that a frame can hold");
            Err(ConfigError::new(option, reason))
        }
        _ => Ok(()),
    }
}
