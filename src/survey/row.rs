//! One line of the results.

use std::f64::consts::FRAC_PI_2;
use std::fmt;
use std::str::FromStr;

use crate::analyzer::Distortion;
use crate::types::error::ConfigError;
use crate::types::tone::{Tone, wrap_phase};

/// One tone of one frame, or the marker of a frame that has none. A value that is not known is NaN.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// An index into [`Recording::channels`](super::Recording::channels).
    pub channel: usize,
    /// Counted from 0 at the start of the part that is analysed.
    pub frame: u64,
    /// From the input's first sample to the frame's [origin](crate::Origin), with the pauses at seams.
    pub time: f64,
    /// The tone, with its phase in the survey's [convention](Phase) and unit. All its numbers are NaN if its status
    /// is [`Empty`](crate::Status::Empty) or [`Failed`](crate::Status::Failed).
    pub tone: Tone,
    /// Root mean square of what the model leaves of the frame.
    pub residual_rms: f64,
    /// The number of the line that the tone continues, with [tracks](super::SurveyBuilder::tracks). An offset has none.
    pub track: Option<u64>,
    /// The tone's number in its frame, from 1 by frequency, if the channels [share](super::SurveyBuilder::shared) it.
    pub shared_tone: Option<u64>,
    /// The figures of the frame whose fundamental the tone is, if they are [asked for](super::SurveyBuilder::distortion).
    pub distortion: Option<Distortion>,
    /// The edges of the band whose [envelope](crate::AnalyzerBuilder::envelope) was analysed, unless that failed.
    pub envelope_band: Option<(f64, f64)>,
    /// The frame's, counted through all joined files.
    pub(super) first_sample: u64,
}

/// The columns between `frame` and `status`.
pub(super) const NUMBERS: [fn(&Row) -> f64; 11] = [
    |row| row.time,
    |row| row.tone.frequency,
    |row| row.tone.amplitude,
    |row| row.tone.phase,
    |row| row.tone.decay,
    |row| row.tone.frequency_sd,
    |row| row.tone.amplitude_sd,
    |row| row.tone.phase_sd,
    |row| row.tone.decay_sd,
    |row| row.tone.snr_db,
    |row| row.residual_rms,
];

pub(super) fn finite_or_nan(value: f64) -> f64 {
    if value.is_finite() { value } else { f64::NAN }
}

impl Row {
    /// The columns that every survey has: `file`, `channel`, `frame`, the [numbers](Self::numbers), and `status`.
    pub const COLUMNS: &'static [&'static str] = &[
        "file",
        "channel",
        "frame",
        "time",
        "frequency",
        "amplitude",
        "phase",
        "decay",
        "frequency_sd",
        "amplitude_sd",
        "phase_sd",
        "decay_sd",
        "snr_db",
        "residual_rms",
        "status",
    ];

    /// The values of the columns between `frame` and `status`, in their order. Each is finite or NaN.
    pub fn numbers(&self) -> impl ExactSizeIterator<Item = f64> + use<> {
        NUMBERS.map(|number| finite_or_nan(number(self))).into_iter()
    }
}

/// The function whose phase is reported for a real signal. A complex tone's phase is always its exponential's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Phase {
    /// `amplitude · cos(2π·frequency·t + phase)`
    #[default]
    Cosine,
    /// `amplitude · sin(2π·frequency·t + phase)`
    Sine,
}

impl Phase {
    /// Restates in this convention, and if asked in degrees, a tone whose phase is a cosine's in radians.
    #[must_use]
    pub fn restate(self, mut tone: Tone, degrees: bool) -> Tone {
        if self == Self::Sine {
            tone.phase = wrap_phase(tone.phase + FRAC_PI_2);
        }
        if degrees {
            (tone.phase, tone.phase_sd) = (tone.phase.to_degrees(), tone.phase_sd.to_degrees());
        }
        tone
    }
}

impl FromStr for Phase {
    type Err = ConfigError;

    fn from_str(text: &str) -> Result<Self, ConfigError> {
        match text.to_ascii_lowercase().as_str() {
            "cosine" => Ok(Self::Cosine),
            "sine" => Ok(Self::Sine),
            _ => Err(ConfigError::new("phase", format!("{text:?} is neither cosine nor sine"))),
        }
    }
}

impl fmt::Display for Phase {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Cosine => "cosine",
            Self::Sine => "sine",
        })
    }
}
