//! What the methods gave: on a frame of a recording, or in trials.

use tonefit::io::Samples;
use tonefit::simulate::{Score, ToneScore};
use tonefit::survey::Row;
use tonefit::{Error, Fit, Method};

/// One method on one frame.
pub struct Attempt {
    pub method: Method,
    pub fit: Result<Fit, Error>,
    /// As `analyze` would write them; none if there is no tone or no fit.
    pub rows: Vec<Row>,
    pub seconds: f64,
}

/// Every method on one channel of one frame.
pub struct Comparison {
    /// Gives the channel, frame and time.
    pub place: Row,
    pub attempts: Vec<Attempt>,
    /// The width of an FFT bin.
    pub bin: f64,
    /// The time to the next frame.
    pub hop: f64,
    /// Of a first frame, for the picture.
    pub samples: Option<Samples>,
    pub times: Option<Vec<f64>>,
}

/// One method at one SNR.
pub struct Outcome {
    pub snr_db: f64,
    pub method: Method,
    /// Whether the method was told the number of tones.
    pub told: bool,
    pub score: Score,
}

impl Outcome {
    pub fn percent(&self, trials: usize) -> f64 {
        100.0 * trials as f64 / self.score.trials as f64
    }

    /// The strongest tone that oscillates: the one error that compares across methods that miss weaker tones.
    pub fn strongest(&self) -> Option<&ToneScore> {
        let oscillating = self.score.tones.iter().rev().filter(|tone| tone.truth.frequency != 0.0);
        oscillating.max_by(|a, b| a.truth.amplitude.total_cmp(&b.truth.amplitude))
    }

    /// NaN if no analysis succeeded, since a refusal takes no time.
    pub fn seconds(&self) -> f64 {
        if self.score.failed < self.score.trials { self.score.time.as_secs_f64() } else { f64::NAN }
    }
}

/// All the trials of a run.
pub struct Experiment {
    pub title: String,
    pub damped: bool,
    /// By SNR, then by method.
    pub outcomes: Vec<Outcome>,
}
