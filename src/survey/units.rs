//! Lengths, rates and frequencies as people write them.

use std::fmt;
use std::str::FromStr;

use crate::types::error::ConfigError;
use crate::types::options::EnvelopeBand;

/// A position or a length in a recording.
///
/// Parses from a count of samples (`4096`, `1e6`) or a time with one of the units `ns`, `us`, `ms`, `s`, `min`, `h`
/// and `d` (`100ms`, `1.5 h`). A time is rounded to the nearest sample.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Span {
    /// So many samples, whatever the rate.
    Samples(u64),
    /// So many seconds.
    Seconds(f64),
}

/// A unit of time. It parses from its symbol, and displays as that.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TimeUnit {
    symbol: &'static str,
    /// Its seconds as a ratio of exact numbers, so that `100ms` is the same number as `0.1s`.
    ratio: (f64, f64),
}

/// Longer symbols come first.
const TIME_UNITS: [TimeUnit; 9] = [
    TimeUnit { symbol: "min", ratio: (60.0, 1.0) },
    TimeUnit { symbol: "ns", ratio: (1.0, 1e9) },
    TimeUnit { symbol: "us", ratio: (1.0, 1e6) },
    TimeUnit { symbol: "\u{b5}s", ratio: (1.0, 1e6) },
    TimeUnit { symbol: "\u{3bc}s", ratio: (1.0, 1e6) },
    TimeUnit { symbol: "ms", ratio: (1.0, 1e3) },
    TimeUnit::SECOND,
    TimeUnit { symbol: "h", ratio: (3600.0, 1.0) },
    TimeUnit { symbol: "d", ratio: (86400.0, 1.0) },
];

impl TimeUnit {
    /// The unit of a survey that is given no other.
    pub const SECOND: Self = Self { symbol: "s", ratio: (1.0, 1.0) };

    /// Such as `ms` or `d`.
    #[must_use]
    pub fn symbol(self) -> &'static str {
        self.symbol
    }

    /// A time in this unit, in seconds; or a rate per second, per this unit.
    #[must_use]
    pub fn to_seconds(self, time: f64) -> f64 {
        time * self.ratio.0 / self.ratio.1
    }

    /// A time in seconds, in this unit.
    pub(super) fn count(self, seconds: f64) -> f64 {
        seconds * self.ratio.1 / self.ratio.0
    }
}

impl FromStr for TimeUnit {
    type Err = ConfigError;

    fn from_str(text: &str) -> Result<Self, ConfigError> {
        let found = TIME_UNITS.into_iter().find(|unit| unit.symbol == text.trim());
        found.ok_or_else(|| ConfigError::new("time-unit", format!("{text:?} is none of ns, us, ms, s, min, h and d")))
    }
}

impl fmt::Display for TimeUnit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.symbol)
    }
}

impl Span {
    /// The nearest count of samples, at `rate` samples per second.
    #[must_use]
    pub fn samples(self, rate: f64) -> u64 {
        match self {
            Self::Samples(count) => count,
            Self::Seconds(seconds) => (seconds * rate).round() as u64,
        }
    }
}

impl FromStr for Span {
    type Err = ConfigError;

    fn from_str(text: &str) -> Result<Self, ConfigError> {
        let text = text.trim();
        let number = |digits: &str| digits.trim().parse::<f64>().ok().filter(|x| x.is_finite() && *x >= 0.0);
        let time = || {
            let seconds = |unit: &TimeUnit| Some(unit.to_seconds(number(text.strip_suffix(unit.symbol)?)?));
            TIME_UNITS.iter().find_map(seconds).map(Self::Seconds)
        };
        let count = text.parse().ok().or_else(|| number(text).filter(|x| x.fract() == 0.0).map(|x| x as u64));
        count.map(Self::Samples).or_else(time).ok_or_else(|| {
            let expected = "a count of samples, such as 4096, nor a time in ns, us, ms, s, min, h or d, such as 100ms";
            ConfigError::new("span", format!("{text:?} is neither {expected}"))
        })
    }
}

impl fmt::Display for Span {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Samples(count) => write!(formatter, "{count}"),
            Self::Seconds(seconds) => write!(formatter, "{seconds}s"),
        }
    }
}

/// Reads a frequency of either sign: `-50`, `1e6`, `48k`, `2.048GHz` or a ratio such as `1/3600`.
///
/// # Errors
/// [`ConfigError`] for any other text, and for a value that is not finite.
pub fn parse_frequency(text: &str) -> Result<f64, ConfigError> {
    let value = match text.split_once('/') {
        Some((above, below)) => with_prefix(above).zip(with_prefix(below)).map(|(above, below)| above / below),
        None => with_prefix(text),
    };
    value.filter(|value| value.is_finite()).ok_or_else(|| {
        ConfigError::new("frequency", format!("{text:?} is not a number such as 299, 48k, 2.048G or 1/3600"))
    })
}

/// Reads a sample rate, written as for [`parse_frequency`].
///
/// # Errors
/// [`ConfigError`] for any other text, and for a rate that is not positive.
pub fn parse_rate(text: &str) -> Result<f64, ConfigError> {
    match parse_frequency(text) {
        Ok(rate) if rate > 0.0 && rate.is_normal() => Ok(rate),
        Ok(_) => Err(ConfigError::new("rate", "a rate must be greater than 0")),
        Err(error) => Err(ConfigError::new("rate", error.reason())),
    }
}

/// Reads a band, `LOW:HIGH`, with edges as for [`parse_frequency`]. An edge that is left out is infinite.
///
/// # Errors
/// [`ConfigError`] for any other text. The order of the edges is checked with the other options.
pub fn parse_band(text: &str) -> Result<(f64, f64), ConfigError> {
    let no_colon = || ConfigError::new("band", "a band is two frequencies with a colon between, such as 45:55");
    let (low, high) = text.split_once(':').ok_or_else(no_colon)?;
    let edge = |text: &str, open: f64| match text.trim() {
        "" => Ok(open),
        text if text.parse() == Ok(open) => Ok(open),
        text => parse_frequency(text).map_err(|error| ConfigError::new("band", error.reason())),
    };
    Ok((edge(low, f64::NEG_INFINITY)?, edge(high, f64::INFINITY)?))
}

/// Reads `auto`, or `LOW:HIGH` as [`parse_band`] does.
impl FromStr for EnvelopeBand {
    type Err = ConfigError;

    fn from_str(text: &str) -> Result<Self, ConfigError> {
        if text.trim().eq_ignore_ascii_case("auto") {
            return Ok(Self::Auto);
        }
        if !text.contains(':') {
            return Err(ConfigError::new("envelope", format!("{text:?} is neither auto nor a band such as 2k:5k")));
        }
        let (low, high) = parse_band(text).map_err(|error| ConfigError::new("envelope", error.reason()))?;
        Ok(Self::Between(low, high))
    }
}

fn with_prefix(text: &str) -> Option<f64> {
    let text = text.trim();
    let text = text.strip_suffix("Hz").or_else(|| text.strip_suffix("hz")).unwrap_or(text).trim_end();
    // The prefix becomes an exponent, because a product would round twice.
    let scaled = |(prefix, power)| format!("{}e{power}", text.strip_suffix(prefix)?.trim_end()).parse().ok();
    text.parse().ok().or_else(|| [('k', 3), ('K', 3), ('M', 6), ('G', 9), ('T', 12)].into_iter().find_map(scaled))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_span_is_samples_unless_it_has_a_unit() {
        let spans = [("4096", Span::Samples(4096)), ("1e6", Span::Samples(1_000_000)), ("0", Span::Samples(0))];
        let times = [("100ms", 0.1), ("1.5 h", 5400.0), ("2min", 120.0), ("20µs", 2e-5), ("1e-3s", 1e-3)];
        for (text, span) in spans.into_iter().chain(times.map(|(text, seconds)| (text, Span::Seconds(seconds)))) {
            assert_eq!(text.parse(), Ok(span));
            assert_eq!(span.to_string().parse(), Ok(span));
        }
        for text in ["", "0.5", "-1", "-1s", "1m", "s", "infs", "nan", "4k"] {
            assert!(text.parse::<Span>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_prefixed_rate_is_rounded_once() {
        let rates =
            [("299", 299.0), ("48k", 48e3), ("2.048G", 2.048e9), ("1.001 kHz", 1001.0), ("1/3600", 1.0 / 3600.0)];
        for (text, rate) in rates {
            assert_eq!(parse_rate(text), Ok(rate));
        }
        for text in ["0", "-1", "nan", "inf", "1/0", "k", "1m", "1e-320"] {
            assert_eq!(parse_rate(text).unwrap_err().option(), "rate", "{text}");
        }
    }

    #[test]
    fn a_band_may_be_signed_prefixed_or_open() {
        assert_eq!(parse_band("-1k:100"), Ok((-1000.0, 100.0)));
        assert_eq!(parse_band("55:"), Ok((55.0, f64::INFINITY)));
        assert_eq!(parse_band("-inf:inf"), Ok((f64::NEG_INFINITY, f64::INFINITY)));
        assert!(parse_band("55").is_err() && parse_band("a:b").is_err() && parse_band("nan:1").is_err());
    }
}
