//! The date of a sample, and how it is found in a file's name.

use std::{fmt, str::FromStr};

use jiff::civil::DateTime;
use jiff::fmt::strtime::BrokenDownTime;
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

use super::error::ParseOptionError;

/// A date with its time of day, to the nanosecond.
///
/// It is in UTC if its source states a zone. Otherwise it is what some clock showed, and no zone is assumed. It parses
/// from ISO 8601 and displays as that, with a final `Z` only in UTC.
///
/// ```
/// use tonefit::io::Date;
///
/// let date: Date = "2024-06-01T23:00:00+02:00".parse()?;
/// assert_eq!(date.later(0.25).unwrap().to_string(), "2024-06-01T21:00:00.25Z");
/// assert!(!"2024-06-01 23:00".parse::<Date>()?.is_utc());
/// # Ok::<(), tonefit::io::ParseOptionError>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date {
    /// A date with no zone is held as if it were in UTC.
    instant: Timestamp,
    is_utc: bool,
}

impl Date {
    /// What a clock showed that is `offset` seconds ahead of UTC, if that is known.
    pub(crate) fn new(shown: DateTime, offset: Option<i32>) -> Option<Self> {
        let instant = Offset::from_seconds(offset.unwrap_or(0)).ok()?.to_timestamp(shown).ok()?;
        Some(Self { instant, is_utc: offset.is_some() })
    }

    /// From the year, month, day, hour, minute and second, if there is such a date.
    pub(crate) fn of_fields(fields: [i64; 6], offset: Option<i32>) -> Option<Self> {
        let [month, day, hour, minute, second] = [1, 2, 3, 4, 5].map(|index| i8::try_from(fields[index]).ok());
        Self::new(DateTime::new(fields[0].try_into().ok()?, month?, day?, hour?, minute?, second?, 0).ok()?, offset)
    }

    /// The inverse of [`Date::unix_nanoseconds`], within the years ±9999.
    pub(crate) fn from_unix_nanoseconds(nanoseconds: i128, is_utc: bool) -> Option<Self> {
        let range = Timestamp::MIN.as_nanosecond()..=Timestamp::MAX.as_nanosecond();
        let instant = Timestamp::from_nanosecond(Some(nanoseconds).filter(|count| range.contains(count))?).ok()?;
        Some(Self { instant, is_utc })
    }

    /// Whether the source states its zone, so that this is an instant in UTC.
    pub fn is_utc(self) -> bool {
        self.is_utc
    }

    /// Nanoseconds since the start of 1970, in UTC or on the source's own clock.
    pub fn unix_nanoseconds(self) -> i128 {
        self.instant.as_nanosecond()
    }

    /// The date so many seconds later, unless that lies beyond the years ±9999.
    pub fn later(self, seconds: f64) -> Option<Self> {
        let instant = self.instant.checked_add(SignedDuration::try_from_secs_f64(seconds).ok()?).ok()?;
        Some(Self { instant, ..self })
    }

    /// The seconds since `earlier`. They mean little if only one of the two is in UTC.
    pub fn since(self, earlier: Self) -> f64 {
        self.instant.duration_since(earlier.instant).as_secs_f64()
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}{}", Offset::UTC.to_datetime(self.instant), if self.is_utc { "Z" } else { "" }))
    }
}

impl FromStr for Date {
    type Err = ParseOptionError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let date = Pieces::parse(text.trim()).ok().and_then(|pieces| {
            let shown = DateTime::from_parts(pieces.date(), pieces.time().unwrap_or_default());
            Self::new(shown, pieces.to_numeric_offset().map(Offset::seconds))
        });
        date.ok_or_else(|| ParseOptionError::new(text, "a date such as 2024-06-01T21:00:00 or 2024-06-01T21:00:00Z"))
    }
}

/// A `strftime` pattern, such as `%y%m%d_%H%M%S`, that is sought anywhere in a file's name.
///
/// It must give the year and the day. The date is in UTC if the pattern has `%z` or `%s`, or ends in `Z` or `UTC`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct DatePattern(String);

impl DatePattern {
    pub(crate) fn find(&self, name: &str) -> Option<Date> {
        let is_digit = |at: usize| name.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
        let splits_number = |at: usize| at > 0 && is_digit(at - 1) && is_digit(at);
        let matches = (0..name.len()).filter_map(|start| {
            let (found, length) = BrokenDownTime::parse_prefix(&self.0, &name.as_bytes()[start..]).ok()?;
            let splits = usize::from(splits_number(start)) + usize::from(splits_number(start + length));
            Some((splits, std::cmp::Reverse(length), self.date(&found)?))
        });
        // A field may be written with fewer digits, so a serial number can pass for a date. The whole one is longer.
        matches.min_by_key(|&(splits, length, _)| (splits, length)).map(|(.., date)| date)
    }

    fn date(&self, found: &BrokenDownTime) -> Option<Date> {
        if let Some(instant) = found.timestamp() {
            return Some(Date { instant, is_utc: true });
        }
        let literal = self.0.trim_end_matches(['.', '_', '-']);
        let says_utc = literal.ends_with("UTC") || literal.ends_with('Z');
        Date::new(found.to_datetime().ok()?, found.offset().map(Offset::seconds).or(says_utc.then_some(0)))
    }
}

impl fmt::Display for DatePattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl FromStr for DatePattern {
    type Err = ParseOptionError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        // A pattern is sound if it reads what it writes.
        let example = BrokenDownTime::from(Timestamp::UNIX_EPOCH).to_string(text).ok();
        let pattern = Self(text.to_owned());
        example.and_then(|example| pattern.find(&example)).map(|_| pattern).ok_or_else(|| {
            ParseOptionError::new(text, "a strftime pattern that gives the year and the day, such as %y%m%d_%H%M%S")
        })
    }
}

/// The first year, month, day, hour, minute and second in a name, as in `a_20240601_210000` or `2024-06-01T21-00-00Z`.
pub(crate) fn in_name(name: &str) -> Option<Date> {
    let begins_number = |&at: &usize| !name.as_bytes()[..at].last().is_some_and(u8::is_ascii_digit);
    name.match_indices(['1', '2']).map(|(at, _)| at).filter(begins_number).find_map(|at| leading(&name[at..]))
}

fn leading(text: &str) -> Option<Date> {
    let (mut rest, mut fields) = (text, [0; 6]);
    for (field, width) in fields.iter_mut().zip([4, 2, 2, 2, 2, 2]) {
        rest = rest.strip_prefix(|symbol: char| !symbol.is_ascii_digit()).unwrap_or(rest);
        *field = rest.get(..width).filter(|field| digit_count(field) == width)?.parse().ok()?;
        rest = &rest[width..];
    }
    // Three digits that stand apart are milliseconds too, unless a unit follows them.
    let has_milliseconds = rest.strip_prefix(['_', '-']).is_some_and(|after| {
        let (digits, after) = after.split_at(digit_count(after));
        let word = after.split(|symbol: char| !symbol.is_alphabetic()).next();
        digits.len() == 3 && matches!(word, Some("" | "Z" | "UTC"))
    });
    let has_point = has_milliseconds || rest.starts_with(['.', ',']) && digit_count(&rest[1..]) > 0;
    let (fraction, rest) = rest[usize::from(has_point)..].split_at(digit_count(&rest[usize::from(has_point)..]));
    // Digits that run on are thousandths or millionths, or else all of this is some other number.
    let is_date = (1900..2200).contains(&fields[0]) && (has_point || matches!(fraction.len(), 0 | 3 | 6));
    // Outside ISO 8601's own form, "-0100" is more often a serial number than a zone.
    let is_iso = text[..text.len() - rest.len()].contains('T');
    let offset = match rest.as_bytes() {
        [b'Z', after @ ..] if !after.first().is_some_and(u8::is_ascii_alphabetic) => Some(0),
        [b'+' | b'-', b'0' | b'1', _, b'0' | b'3' | b'4', b'0' | b'5', ..] if is_iso => offset(rest),
        _ => zone(rest.trim_start_matches(['_', '-', ' '])),
    };
    Date::of_fields(fields, offset).filter(|_| is_date)?.later(format!("0.{fraction}").parse().ok()?)
}

/// A date that begins with its year, as programs write it who follow ISO 8601 loosely: `2024-6-1 21:00:0.0`, with any
/// number of decimals, and perhaps with a zone such as `Z`, `UTC` or `+1:00`.
pub(crate) fn loose(text: &str) -> Option<Date> {
    let text = text.trim_matches(|symbol: char| symbol.is_whitespace() || symbol == '\0');
    if let Ok(date) = text.parse() {
        return Some(date);
    }
    let (day, rest) = text.split_once(['T', ' ']).unwrap_or((text, ""));
    let rest = rest.trim_start();
    let (clock, rest) =
        rest.split_at(rest.find(|symbol| !matches!(symbol, '0'..='9' | ':' | '.')).unwrap_or(rest.len()));
    let (clock, fraction) = clock.split_once('.').unwrap_or((clock, "0"));
    let day: Vec<i64> = day.split('-').map(|field| field.parse().ok()).collect::<Option<_>>()?;
    let ([year, month, day], mut clock) = (day.try_into().ok()?, numbers(clock));
    let [hour, minute, second] = [(); 3].map(|()| clock.next().unwrap_or(0));
    let offset = match rest.trim() {
        "" => None,
        "Z" => Some(0),
        rest => Some(zone(rest).or_else(|| offset(rest))?),
    };
    Date::of_fields([year, month, day, hour, minute, second], offset)?.later(format!("0.{fraction}").parse().ok()?)
}

/// The date in a unit such as `hours since 1900-01-01`, on the Gregorian calendar.
///
/// By the CF conventions, a date from before that calendar began is Julian, unless it `is_proleptic`.
pub(crate) fn epoch(unit: &str, is_proleptic: bool) -> Option<Date> {
    let date = loose(unit.split_once(" since ")?.1)?;
    let day = Offset::UTC.to_datetime(date.instant).date();
    if is_proleptic || day >= jiff::civil::date(1582, 10, 15) {
        return Some(date);
    }
    // The calendars part by a leap day in three centuries of four, and agree in the third.
    let century = (day.year() - i16::from(day.month() <= 2)).div_euclid(100);
    date.later(86_400.0 * f64::from(century - century.div_euclid(4) - 2))
}

/// The date so many seconds after an epoch. A count that is too large to hold nanoseconds is rounded to microseconds.
pub(crate) fn after(epoch: Date, seconds: f64) -> Option<Date> {
    let scale = if seconds.abs() * f64::EPSILON < 1e-10 { 1e9 } else { 1e6 };
    epoch.later(seconds.trunc())?.later((seconds.fract() * scale).round() / scale)
}

/// A year of two digits, in the century that POSIX gives it.
pub(crate) fn full_year(year: i64) -> i64 {
    year + if year < 69 { 2000 } else { 1900 }
}

fn digit_count(text: &str) -> usize {
    text.bytes().take_while(u8::is_ascii_digit).count()
}

/// The numbers in a text such as `01/06/2024 23:00`.
pub(crate) fn numbers(text: &str) -> impl Iterator<Item = i64> {
    text.split(|symbol: char| !symbol.is_ascii_digit()).filter_map(|digits| digits.parse().ok())
}

/// The seconds by which a zone is ahead of UTC, if the text begins with one such as `UTC` or `GMT-04:00`.
pub(crate) fn zone(text: &str) -> Option<i32> {
    let rest = text.strip_prefix("UTC").or(text.strip_prefix("GMT"))?.trim_start();
    if rest.starts_with(['+', '-']) { offset(rest) } else { Some(0) }
}

/// The seconds of the offset that a text begins with: `+2`, `-0330`, `5:30` or `-5h30`.
pub(crate) fn offset(text: &str) -> Option<i32> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (hours, rest) = unsigned.split_at(digit_count(unsigned));
    let rest = rest.strip_prefix([':', 'h']).unwrap_or("");
    let (hours, minutes) = if hours.len() == 4 { hours.split_at(2) } else { (hours, &rest[..digit_count(rest)]) };
    let (hours, minutes): (u8, u8) = (hours.parse().ok()?, if minutes.is_empty() { 0 } else { minutes.parse().ok()? });
    let sign = if text.starts_with('-') { -1 } else { 1 };
    (hours <= 14 && minutes < 60).then(|| sign * 60 * (60 * i32::from(hours) + i32::from(minutes)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_gives_its_date_and_only_a_zone_that_it_states() {
        for (name, date) in [
            ("SITE4_20231231_235959.wav", "2023-12-31T23:59:59"),
            ("20231231235959T.WAV", "2023-12-31T23:59:59"),
            ("12_2023-12-31 23h59m59s-0100.flac", "2023-12-31T23:59:59"),
            ("a20231231T235959.25Z.wav", "2023-12-31T23:59:59.25Z"),
            ("20231231235959250_UTC.wav", "2023-12-31T23:59:59.25Z"),
            ("2023-12-31T23-59-59+0530.wav", "2023-12-31T18:29:59Z"),
            ("PAM_20231231_235959_250.wav", "2023-12-31T23:59:59.25"),
            ("2023-12-31T23-59-59-250Z.wav", "2023-12-31T23:59:59.25Z"),
            ("20231231_235959_250kHz.wav", "2023-12-31T23:59:59"),
            ("2023年12月31日23時59分59秒.wav", "2023-12-31T23:59:59"),
        ] {
            assert_eq!(in_name(name).map(|date| date.to_string()).as_deref(), Some(date), "{name}");
        }
        for name in ["20231231.wav", "20231331_235959.wav", "5512.210610033655.wav", "202312312359591.wav", "1é"] {
            assert_eq!(in_name(name), None, "{name}");
        }
    }

    #[test]
    fn a_loose_date_keeps_its_zone_and_its_fraction() {
        for (text, date) in [
            ("2020-10-17 13:05:00+1:00", "2020-10-17T12:05:00Z"),
            ("2020-10-17T13:05:00.123456789012Z", "2020-10-17T13:05:00.123456789Z"),
            ("1992-10-8 15:15:42.5 -6:00", "1992-10-08T21:15:42.5Z"),
            ("1900-1-1 0:0:0.0", "1900-01-01T00:00:00"),
            ("1970-01-01 UTC", "1970-01-01T00:00:00Z"),
        ] {
            assert_eq!(loose(text).map(|date| date.to_string()).as_deref(), Some(date), "{text}");
        }
        assert_eq!(["2020-10-17 13:05 PM", "17-10-2020", "now"].map(loose), [None; 3]);
    }

    #[test]
    fn an_epoch_before_1582_is_julian() {
        // The reanalyses of NCEP count so, and begin with 1948.
        let epoch = |is_proleptic| epoch("hours since 1-1-1 00:00:0.0", is_proleptic).unwrap();
        let date = |is_proleptic| after(epoch(is_proleptic), 17_067_072.0 * 3600.0).unwrap().to_string();
        assert_eq!([false, true].map(date), ["1948-01-01T00:00:00", "1948-01-03T00:00:00"]);
    }

    #[test]
    fn a_pattern_is_found_among_other_numbers() {
        for (pattern, name, date) in [
            (".%y%m%d%H%M%S.", "5512.210610033655.wav", "2021-06-10T03:36:55"),
            ("%y%m%d%H%M%S", "671211111.210610033655.wav", "2021-06-10T03:36:55"),
            ("%y%m%d_%H%M%S_%f", "a_210610_033655_025.wav", "2021-06-10T03:36:55.025"),
            ("%Y.%j", "XX.STA.2024.060", "2024-02-29T00:00:00"),
            ("%d%m%y_%H%MZ", "a010624_2100Z.wav", "2024-06-01T21:00:00Z"),
            ("-%s-", "L1-1717275600-32.h5", "2024-06-01T21:00:00Z"),
        ] {
            assert_eq!(pattern.parse::<DatePattern>().expect(pattern).find(name).expect(name).to_string(), date);
        }
        for pattern in ["", "take", "%H%M%S", "%Y%m%", "%m%d"] {
            assert!(pattern.parse::<DatePattern>().is_err(), "{pattern}");
        }
    }
}
