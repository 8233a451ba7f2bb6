//! What can be wrong with options, and with a frame.

use std::fmt;

use crate::types::message::{Message, Opt, Worded, message, method_of};

/// Options that no frame could be analysed with. `?` turns it into an [`Error`].
///
/// It displays options as the builders name them, and with `{:#}` as the program's flags. So do all errors and warnings.
///
/// ```
/// let error = tonefit::Analyzer::builder(48_000.0).tones(5000).build().unwrap_err();
/// assert_eq!(error.option(), "tones");
/// assert!(error.to_string().starts_with("invalid tones") && format!("{error:#}").starts_with("invalid --tones"));
/// ```
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub struct ConfigError {
    option: &'static str,
    reason: String,
    /// The same, with its options still to be named.
    message: Box<Message>,
}

impl fmt::Display for ConfigError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match formatter.alternate() {
            true => self.to_message().write(formatter),
            false => write!(formatter, "invalid {}: {}", method_of(self.option), self.reason),
        }
    }
}

impl Worded for ConfigError {
    fn to_message(&self) -> Message {
        message!("invalid ", Opt(self.option), ": ", *self.message.clone())
    }
}

impl ConfigError {
    pub(crate) fn new(option: &'static str, reason: impl Into<Message>) -> Self {
        let message = Box::new(reason.into());
        Self { option, reason: message.for_library(), message }
    }

    /// The [`reason`](Self::reason), with its options still to be named.
    #[doc(hidden)]
    #[must_use]
    pub fn reason_as_message(&self) -> &Message {
        &self.message
    }

    /// The option at fault, spelled as on the command line without the dashes: `rate`, `max-tones`.
    #[must_use]
    pub fn option(&self) -> &'static str {
        self.option
    }

    /// What was found and what was expected.
    #[must_use]
    pub fn reason(&self) -> &str {
        &self.reason
    }
}

/// Why a frame could not be analysed. A frame that merely holds no tone is no error.
///
/// ```
/// use tonefit::{Analyzer, Error};
///
/// let result = Analyzer::builder(1.0).build()?.analyze(&[1.0, f64::INFINITY, 0.5, 0.0, 1.0]);
/// assert!(matches!(result, Err(Error::NotFinite { index: 1, .. })));
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument that is wrong whatever the samples.
    #[error(transparent)]
    Config(#[from] ConfigError),
    /// The frame is too short, or too many of its samples are missing.
    #[error("too few usable samples: {found}, where at least {needed} are needed")]
    #[non_exhaustive]
    TooFewSamples {
        /// Samples that could be used.
        found: usize,
        /// The fewest that would do.
        needed: usize,
    },
    /// The frame is longer than the method allows.
    #[error("a frame of {found} samples is over this method's limit of {limit}; split the signal into shorter frames")]
    #[non_exhaustive]
    TooManySamples {
        /// Samples in the frame.
        found: usize,
        /// The most that the method takes.
        limit: usize,
    },
    /// Two arrays that belong together differ in length.
    #[error("{what} has {found} values, but {expected} were expected")]
    #[non_exhaustive]
    LengthMismatch {
        /// The array at fault.
        what: &'static str,
        /// Its length.
        found: usize,
        /// The length that it must have.
        expected: usize,
    },
    /// Real values were given together with complex ones.
    #[error("real and complex values are mixed; a signal, its derivative and its model must all be of one kind")]
    MixedKinds,
    /// A value is infinite, or NaN where none may be missing.
    #[error("{what} has a value that is not finite at index {index}")]
    #[non_exhaustive]
    NotFinite {
        /// The array at fault.
        what: &'static str,
        /// The first such value's place, from 0.
        index: usize,
    },
    /// The method cannot do what was asked with this frame.
    #[error("{reason}")]
    #[non_exhaustive]
    Unsupported {
        /// What was asked, and what to do instead.
        reason: &'static str,
    },
    /// An iteration did not settle.
    #[error("no convergence in {routine}")]
    #[non_exhaustive]
    NoConvergence {
        /// The LAPACK routine, or the step of the fit.
        routine: &'static str,
    },
}

impl Worded for Error {
    fn to_message(&self) -> Message {
        match self {
            Self::Config(error) => error.to_message(),
            other => other.to_string().into(),
        }
    }
}

pub(crate) const OUT_OF_RANGE: Error =
    Error::Unsupported { reason: "the fit is beyond the range of floating-point numbers" };
