//! Finds a sampling rate or interval among the settings in a header.

use super::number::{self, Mark};
use super::stamp::Stamp;
use super::words::{split_bracket, words};
use crate::io::timing::grid::round_rate;
use crate::io::timing::unit::{TimeUnit, per_second, times_ten_to};

/// Names of settings, as letters only. These may end a longer name: "ADC sample rate".
const RATES: &str = "samplerate samplingrate samplefrequency samplingfrequency samplefreq samplingfreq \
    acquisitionrate datarate samplespersecond abtastrate abtastfrequenz";
const INTERVALS: &str = "sampleinterval samplinginterval sampleperiod samplingperiod timeinterval timeincrement \
    xincrement xincr xinc tinc deltax xdelta hresolution horizontalresolution signalresolution loginterval \
    logginginterval storageinterval scaninterval abtastintervall";
/// These must be the whole name: a "baud rate" is something else.
const BARE_RATES: &str = "rate fs sr srate scanrate odr";
const BARE_INTERVALS: &str = "increment";
/// Simulations use these too, so their unit is not the second unless they say so.
const UNITLESS_INTERVALS: &str = "dt deltat timestep interval";
/// How many characters behind a number its unit may stand.
const UNIT_REACH: usize = 64;
/// A line may repeat the rate for each of its channels, but more than this tells nothing new.
const MOST_RATES: usize = 256;
const DELIMITERS: [char; 7] = [',', ';', '\t', '|', ':', '=', '"'];

/// A rate that the header states, as such or as an interval.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Stated {
    pub(super) rate: f64,
    pub(super) is_interval: bool,
    /// Whether the setting itself gives the unit of time.
    pub(super) has_unit: bool,
    pub(super) seconds: bool,
    pub(super) line: u64,
}

impl Stated {
    /// Whether two rates are the same but for the rounding of three digits.
    pub(super) fn agrees(&self, rate: f64) -> bool {
        (self.rate / rate - 1.0).abs() < 0.01
    }
}

/// The rates stated in a line, as in `Delta_X⇥0.001`, `# Sample rate: 8 kHz` or `"Interval (ms) =",5`.
pub(super) fn stated_in(text: &str, mark: Mark, line: u64) -> Vec<Stated> {
    let mut found = Vec::new();
    let (mut rest, mut name) = (text, None);
    while let Some(start) = number_start(rest).filter(|_| found.len() < MOST_RATES) {
        let (before, from) = rest.split_at(start);
        let (number, after) = from.split_at(number_length(from, mark, before.trim_end().ends_with(',')));
        let own = before.rsplit(DELIMITERS).map(str::trim).find(|piece| !piece.is_empty());
        // Each channel may have a value of its own behind the one name.
        name = own.or(name.filter(|_| before == "\t" || before == "\t\t"));
        let nearby = after.char_indices().nth(UNIT_REACH).map_or(after, |(end, _)| &after[..end]);
        found.extend(name.and_then(|name| stated(name, number, nearby, mark, line)));
        rest = after;
    }
    found
}

/// The whole numbers in a line that speaks of samples or points, as `NPTS= 4000` and `396 samples` do.
pub(super) fn sample_counts(text: &str) -> Vec<u64> {
    let is_word = |word: &str| ["samples", "nsamples", "points", "npoints", "npts", "pts", "values"].contains(&word);
    let pieces: Vec<&str> = text
        .split(|symbol: char| symbol.is_whitespace() || DELIMITERS.contains(&symbol))
        .filter(|piece| !piece.is_empty())
        .collect();
    let counted =
        |number: &str, name: &str| number.parse().ok().filter(|_| words(name).iter().any(|word| is_word(word)));
    pieces
        .windows(2)
        .filter_map(|pair| counted(pair[0], pair[1]).or(counted(pair[1], pair[0])))
        .take(MOST_RATES)
        .collect()
}

fn number_start(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let begins = |at: usize| matches!(bytes[at..], [b'0'..=b'9', ..] | [b'.' | b'+' | b'-', b'0'..=b'9', ..]);
    // The 1 of "CH1" and of "(1/s)" belongs to the name.
    let is_inside = |at: usize| at > 0 && (bytes[at - 1].is_ascii_alphanumeric() || b"([".contains(&bytes[at - 1]));
    (0..bytes.len()).find(|&at| begins(at) && !is_inside(at))
}

fn number_length(text: &str, mark: Mark, after_comma: bool) -> usize {
    let bytes = text.as_bytes();
    let digits_at = |at: usize| bytes.iter().skip(at).take_while(|byte| byte.is_ascii_digit()).count();
    let goes_on = |at: usize| match bytes[at] {
        b'0'..=b'9' | b'.' => true,
        b':' => digits_at(at + 1) == 2,
        b',' => !after_comma && (digits_at(at + 1) == 3 || mark == Mark::Comma && digits_at(at + 1) > 0),
        b' ' | b'\'' => digits_at(at + 1) == 3 && bytes[at + 3] == b'0' && digits_at(0) <= 3,
        b'e' | b'E' => digits_at(at + 1) > 0 || matches!(bytes[at + 1..], [b'+' | b'-', b'0'..=b'9', ..]),
        b'+' | b'-' => bytes[at - 1].eq_ignore_ascii_case(&b'e'),
        _ => false,
    };
    (1..bytes.len()).find(|&at| !goes_on(at)).unwrap_or(bytes.len())
}

fn stated(name: &str, number: &str, after: &str, mark: Mark, line: u64) -> Option<Stated> {
    let (name, bracketed) = split_bracket(name).unwrap_or((name, ""));
    let mut words = words(name);
    let last_word =
        words.pop_if(|word| word == "hz" || word.len() > 1 && word != "fs" && TimeUnit::parse(word).is_some());
    let names = |ending: &str, whole: &str| {
        let is_in = |list: &str, from: usize| list.split(' ').any(|entry| entry == words[from..].concat());
        is_in(whole, 0) || (words.len().saturating_sub(3)..words.len()).any(|from| is_in(ending, from))
    };
    let is_unitless = names("", UNITLESS_INTERVALS);
    let is_interval = is_unitless || names(INTERVALS, BARE_INTERVALS);
    // "100 sps" needs no name.
    let is_sps = after.trim_start().get(..3).is_some_and(|unit| unit.eq_ignore_ascii_case("sps"));
    if !is_sps && (words.is_empty() || !is_interval && !names(RATES, BARE_RATES)) {
        return None;
    }
    // A unit that cannot be read spoils the setting, but the next cell may be anything.
    let mut pieces = after.split(DELIMITERS).map(str::trim);
    let attached = pieces.next().and_then(|piece| piece.split_whitespace().next()).unwrap_or("");
    let attached = attached.trim_matches(['(', ')', '[', ']', '.']);
    let is_unit = |text: &&str| if is_interval { TimeUnit::parse(text).is_some() } else { per_second(text).is_some() };
    let own = [attached, bracketed].into_iter().find(|unit| unit.starts_with(char::is_alphabetic) || is_unit(unit));
    let unit = own.or(last_word.as_deref()).or(pieces.find(|piece| !piece.is_empty()).filter(is_unit));

    let (rate, has_unit) = if let Some(time) = Stamp::parse(number.as_bytes()).and_then(|stamp| stamp.time()) {
        (1.0 / (time.seconds as f64 + time.fraction), true)
    } else {
        let value = number::real(number.as_bytes(), mark).or_else(|| number::real(number.as_bytes(), mark.other()))?;
        let rate = match unit {
            Some(unit) if is_interval => 1.0 / TimeUnit::parse(unit)?.to_seconds(value),
            // Loggers call their interval a rate.
            Some(unit) => match per_second(unit) {
                Some(power) => times_ten_to(value, power),
                None => 1.0 / TimeUnit::parse(unit)?.to_seconds(value),
            },
            None if is_interval => 1.0 / value,
            None => value,
        };
        (rate, unit.is_some())
    };
    let seconds = has_unit || !is_unitless;
    // The reciprocal of 5e-10 is not quite 2e9.
    let rate = if is_interval { round_rate(1.0 / rate, 4.0 * f64::EPSILON) } else { rate };
    (rate.is_finite() && rate > 0.0).then_some(Stated { rate, is_interval, has_unit, seconds, line })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rates(text: &str) -> Vec<f64> {
        stated_in(text, Mark::Point, 1).iter().map(|stated| stated.rate).collect()
    }

    #[test]
    fn a_rate_is_found_in_any_spelling() {
        for text in [
            "Sample rate: 2000Hz",
            "\"Sampling Frequency (Hz)=\",2000,100",
            "Sample Rate: 2,000 Hz   Scale: linear",
            "ADC sampling rate 2 kS/s",
            "fs=2k n=400",
            "sample_rate_hz,2e3",
            "Sample Interval,5.000000e-04,s",
            "Time interval    :,500.0uS",
            "Interval (ms);0.5",
            "t0 = -1e-2,tInc = 5e-4,",
            "SignalResolution:0.0005:",
            "Log interval,00:00:00.0005",
            "Sampling rate: 0.5 ms",
            "Config: data_rate = 2000.0 Hz, filter = 500 Hz",
            "TIMESERIES XX_TEST, 396 samples, 2000 sps, 2024-01-01",
        ] {
            assert_eq!(rates(text), [2000.0], "{text}");
        }
    }

    #[test]
    fn other_settings_are_no_rate() {
        for text in ["Baud rate,9600", "Frequency:,1kHz", "Period,1ms", "Scan rate: 50 mV/s", "Delta_X\t0", "12,13"] {
            assert!(rates(text).is_empty(), "{text}");
        }
    }
}
