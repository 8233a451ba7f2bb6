//! Derivatives computed from the samples, for when none was measured.

use std::fmt;
use std::str::FromStr;

use crate::error::ConfigError;

/// How the pencil gets a derivative from the samples.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Derivative {
    /// A stencil of this even order of accuracy.
    FiniteDifference(usize),
    /// Through the FFT, under a flat-top taper.
    Spectral,
}

impl Derivative {
    pub(crate) fn check(self) -> Result<Self, ConfigError> {
        match self {
            Self::FiniteDifference(order) if order == 0 || order % 2 == 1 => {
                Err(ConfigError::new("derivative", format!("the order must be even and positive, not {order}")))
            }
            _ => Ok(self),
        }
    }
}

impl Default for Derivative {
    fn default() -> Self {
        Self::FiniteDifference(2)
    }
}

impl fmt::Display for Derivative {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::FiniteDifference(order) => write!(formatter, "finite-difference:{order}"),
            Self::Spectral => formatter.write_str("spectral"),
        }
    }
}

impl FromStr for Derivative {
    type Err = ConfigError;

    /// Reads `finite-difference`, `finite-difference:ORDER` or `spectral`.
    fn from_str(text: &str) -> Result<Self, ConfigError> {
        match (text, text.strip_prefix("finite-difference:").and_then(|order| order.parse().ok())) {
            ("spectral", _) => Ok(Self::Spectral),
            ("finite-difference", _) => Ok(Self::default()),
            (_, Some(order)) => Self::FiniteDifference(order).check(),
            _ => Err(ConfigError::new(
                "derivative",
                format!("{text:?} is neither finite-difference[:ORDER] nor spectral"),
            )),
        }
    }
}
