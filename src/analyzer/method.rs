//! The choice among the methods.

use std::fmt;
use std::str::FromStr;

use crate::baseline::{Esprit, Ipdft};
use crate::derivative::Derivative;
use crate::estimate::Estimator;
use crate::estimate::model::plan::Plan;
use crate::numeric::field::Field;
use crate::numeric::signal::Signal;
use crate::pencil::{self, Form, Theorem};
use crate::types::error::{ConfigError, Error};
use crate::types::fit::Solution;

/// How tones are found.
///
/// ```
/// use tonefit::{Analyzer, Method};
///
/// let analyzer = Analyzer::builder(1000.0).method("ipdft".parse()?).build()?;
/// assert_eq!(analyzer.method(), Method::Ipdft);
/// # Ok::<(), tonefit::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Method {
    /// The most accurate. It finds the lines of the tapered spectrum, resolves them into tones where the samples allow
    /// it, and gives error bars.
    #[default]
    Auto,
    /// The paper's method with no refinement: exact without noise.
    Pencil,
    /// A baseline: the subspace method, with forward-backward averaging.
    Esprit,
    /// A baseline: the interpolated DFT under a Hann window, corrected for leakage.
    Ipdft,
    /// The default method's first stage alone: every line of the tapered spectrum, with a status and error bars, at a
    /// cost that is the same for any signal. It resolves no cluster, and a steady tone's variance is two to three times
    /// the Cramér–Rao bound. It needs even times.
    Peaks,
}

impl Method {
    /// Every method, the default first. A release adds its new methods at the end.
    pub const ALL: &'static [Self] = &[Self::Auto, Self::Pencil, Self::Esprit, Self::Ipdft, Self::Peaks];

    /// The name on the command line.
    #[must_use]
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Pencil => "pencil",
            Self::Esprit => "esprit",
            Self::Ipdft => "ipdft",
            Self::Peaks => "peaks",
        }
    }

    /// The longest frame that this method takes, in samples.
    #[must_use]
    pub const fn max_frame_len(self) -> usize {
        match self {
            Self::Auto | Self::Ipdft | Self::Peaks => 1 << 24,
            Self::Pencil | Self::Esprit => pencil::MAX_SAMPLES,
        }
    }

    /// Whether its tones have standard deviations.
    #[must_use]
    pub const fn has_error_bars(self) -> bool {
        matches!(self, Self::Auto | Self::Peaks)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.as_str())
    }
}

impl FromStr for Method {
    type Err = ConfigError;

    fn from_str(name: &str) -> Result<Self, ConfigError> {
        Self::ALL.iter().copied().find(|method| method.as_str().eq_ignore_ascii_case(name)).ok_or_else(|| {
            ConfigError::new("method", format!("{name:?} is none of auto, peaks, pencil, esprit and ipdft"))
        })
    }
}

/// The scratch of every method, for one kind of signal.
#[derive(Default)]
pub(crate) struct Scratch<T> {
    pub estimator: Estimator<T>,
    pencil: Theorem<T>,
    esprit: Esprit<T>,
    ipdft: Ipdft<T>,
}

/// Runs `method` on one frame. `derivative` is for the pencil, when none was measured. `spare` holds empty lists
/// that the caller keeps from frame to frame.
pub(crate) fn solve<T: Field>(
    method: Method,
    derivative: Derivative,
    plan: &Plan<'_>,
    signal: &Signal<'_, T>,
    scratch: &mut Scratch<T>,
    spare: Option<Solution>,
) -> Result<Solution, Error> {
    let options = &plan.options;
    let is_plain = signal.times.is_empty() && signal.weights.is_empty();
    if !is_plain && (method != Method::Auto || signal.derivative.is_some()) {
        let reason = "only the default method, with no derivative, takes deviations or times that are not even";
        return Err(Error::Unsupported { reason });
    }
    if plan.has_knowledge() && signal.derivative.is_some() {
        let reason = "a derivative does not combine with known frequencies, harmonics, chirps or another origin";
        return Err(Error::Unsupported { reason });
    }
    match method {
        Method::Peaks if signal.derivative.is_some() => {
            Err(Error::Unsupported { reason: "only the methods auto and pencil can use a measured derivative" })
        }
        Method::Auto | Method::Peaks => match spare {
            Some(spare) => scratch.estimator.solve_into(plan, signal, spare),
            None => scratch.estimator.solve(plan, signal),
        },
        Method::Pencil => scratch.pencil.solve(options, derivative, Form::Hankel, signal),
        Method::Esprit => scratch.esprit.solve(options, signal),
        Method::Ipdft => scratch.ipdft.solve(options, signal),
    }
}
