//! The kinds of filter, and what each needs.

use std::fmt;
use std::str::FromStr;

use crate::types::error::ConfigError;
use crate::types::frame::Order;

/// A way to compute a derivative from the samples.
///
/// ```
/// use tonefit::derivative::Derivative;
///
/// let sine: Vec<f64> = (0..200).map(|k| (f64::from(k) / 10.0).sin()).collect();
/// let cosine = Derivative::FiniteDifference(8).first(&sine, 10.0)?;
///
/// assert!((cosine[100] - 10_f64.cos()).abs() < 1e-10);
/// assert!(cosine[3].is_nan() && cosine[4].is_finite());
/// # Ok::<(), tonefit::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Derivative {
    /// The central difference of this even order of accuracy. It reaches half as many samples to each side.
    FiniteDifference(usize),
    /// The spectrum times (jω)ⁿ, through the FFT. That filter is tapered to reach a quarter of the frame to each
    /// side, so the frame's ends do not leak. From 128 samples on it is good to some twelve digits, except within
    /// 20 FFT bins of half the rate.
    Spectral,
}

impl Derivative {
    /// How far the filter reaches to each side, in a frame of `count` samples.
    pub(super) fn reach(self, count: usize) -> usize {
        match self {
            Self::FiniteDifference(order) => order / 2,
            Self::Spectral => (count / 4).max(1),
        }
    }

    /// The shortest frame for which, and for every longer one, the pencil's filter gives this many `values`.
    pub(crate) fn samples_needed(self, values: usize, order: Order) -> usize {
        let between = usize::from(order == Order::First);
        match self {
            Self::FiniteDifference(accuracy) => values.saturating_add(accuracy - between),
            Self::Spectral => (values + 2 - between).max(2 * (values - between) - 1),
        }
    }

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
