//! Dates and times of day.

use jiff::civil::Date;

use crate::io::date::{self, full_year};
use crate::io::options::DateOrder;

const DAY: i64 = 86_400;
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// Names of zones, with their hours ahead of UTC.
const ZONES: [(&str, i64); 16] = [
    ("Z", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("WET", 0),
    ("WEST", 1),
    ("CET", 1),
    ("CEST", 2),
    ("EET", 2),
    ("EEST", 3),
    ("JST", 9),
    ("AEST", 10),
    ("AEDT", 11),
    ("EST", -5),
    ("EDT", -4),
    ("MDT", -6),
    ("PDT", -7),
];
/// Names that several zones share, so that they give no instant. Each has the hours of the zone in which it alternates
/// with another name, which keeps the steps right where summer time begins or ends.
const SHARED_ZONES: [(&str, i64); 6] = [("BST", 1), ("CDT", -5), ("CST", -6), ("IST", 1), ("MST", -7), ("PST", -8)];
/// AM and PM in Chinese, Japanese, Korean, Greek and Arabic.
const HALF_DAYS: [[&str; 2]; 5] = [["上午", "下午"], ["午前", "午後"], ["오전", "오후"], ["πμ", "μμ"], ["ص", "م"]];
/// Parts of the names of weekdays in Chinese, Japanese and Korean.
const WEEKDAY_SIGNS: [&str; 5] = ["星期", "周", "週", "曜", "요일"];

/// A date, a time of day or both, as written in one cell or several.
#[derive(Debug, Clone, Default)]
pub(super) struct Stamp {
    /// The date's numbers in their order, with how many digits each has.
    fields: [(i64, usize); 3],
    count: usize,
    named_month: Option<i64>,
    dotted: bool,
    /// The seconds ahead of UTC, as a number gives them and as a name does, which may be shared.
    offset: Option<i64>,
    named_offset: Option<i64>,
    is_shared_name: bool,
    is_afternoon: Option<bool>,
    /// As it is written.
    time: Option<TimeOfDay>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct TimeOfDay {
    /// Whole seconds since midnight, less the zone's offset.
    pub(super) seconds: i64,
    pub(super) fraction: f64,
    /// One unit of the last digit, in seconds.
    pub(super) resolution: f64,
    /// The seconds after which such a time starts again.
    pub(super) period: i64,
}

impl Stamp {
    /// The stamp in one cell.
    pub(super) fn parse(cell: &[u8]) -> Option<Self> {
        let mut stamp = Self::default();
        stamp.add(cell)?;
        let has_date = stamp.orders().iter().any(|&order| stamp.date(order).is_some());
        (has_date || !stamp.has_date() && stamp.time.is_some()).then_some(stamp)
    }

    pub(super) fn has_date(&self) -> bool {
        self.count > 0
    }

    pub(super) fn time(&self) -> Option<TimeOfDay> {
        let time = self.time?;
        let seconds = self.is_afternoon.map_or(time.seconds, |pm| time.seconds % (DAY / 2) + i64::from(pm) * DAY / 2);
        Some(TimeOfDay { seconds: seconds - self.offset(), ..time })
    }

    /// A number outranks a name, which only repeats it in `+0200 CEST`, and is its base in `GMT+2`.
    fn offset(&self) -> i64 {
        self.offset.or(self.named_offset).unwrap_or(0)
    }

    /// Takes in the parts that a cell holds; `None` if it holds anything else.
    pub(super) fn add(&mut self, cell: &[u8]) -> Option<()> {
        let mut rest = cell;
        while let Some(&first) = rest.first() {
            if first.is_ascii_digit() {
                self.add_number(&mut rest)?;
            } else if first.is_ascii_alphabetic() {
                let length = rest.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
                self.add_word(rest.split_off(..length)?)?;
            } else if let (b'+' | b'-', Some(_)) = (first, self.time) {
                rest = &rest[1..];
                let (value, length) = digits(&mut rest)?;
                let minutes = match length {
                    4 => value / 100 * 60 + value % 100,
                    1 | 2 => value * 60 + field(&mut rest, b':').map_or(0, |(minutes, _)| minutes % 100),
                    _ => return None,
                };
                self.offset = Some(if first == b'+' { 60 * minutes } else { -60 * minutes });
            } else if !first.is_ascii() {
                let length = rest.iter().take_while(|&&byte| !byte.is_ascii() || byte == b'.').count();
                self.add_signs(rest.split_off(..length)?)?;
            } else if b" ,_[]'".contains(&first) || b"-/.".contains(&first) && rest.len() < cell.len() {
                self.dotted |= first == b'.';
                rest = &rest[1..];
            } else {
                return None;
            }
        }
        Some(())
    }

    fn add_number(&mut self, rest: &mut &[u8]) -> Option<()> {
        let whole = *rest;
        let (value, length) = digits(rest)?;
        if rest.first() == Some(&b':') {
            *rest = whole;
            return self.add_time(rest);
        }
        // pandas writes a duration as "2 days 00:00:01".
        if let Some(after) = rest.strip_prefix(b" days ").filter(|_| length <= 6) {
            *rest = after;
            self.add_time(rest)?;
            return self.time.as_mut().map(|time| time.seconds += value * DAY);
        }
        match (self.count, length) {
            // ISO 8601's basic format, 20240330T235959.
            (0, 8) => (self.fields, self.count) = ([(value / 10_000, 4), (value / 100 % 100, 2), (value % 100, 2)], 3),
            (3, 6) if self.time.is_none() => {
                self.set_time(value / 10_000, value / 100 % 100, Some(value % 100), rest)?
            }
            (_, 1 | 2 | 4) => {
                *self.fields.get_mut(self.count)? = (value, length);
                self.count += 1;
            }
            _ => return None,
        }
        Some(())
    }

    fn add_time(&mut self, rest: &mut &[u8]) -> Option<()> {
        let (first, _) = digits(rest).filter(|&(_, length)| length <= 6 && self.time.is_none())?;
        let (second, _) = field(rest, b':')?;
        let third = field(rest, b':').map(|(seconds, _)| seconds);
        self.set_time(first, second, third, rest)
    }

    fn set_time(&mut self, first: i64, second: i64, third: Option<i64>, rest: &mut &[u8]) -> Option<()> {
        if second > 59 || third.is_some_and(|seconds| seconds > 60) {
            return None;
        }
        let mut time = TimeOfDay { seconds: 60 * first + second, fraction: 0.0, resolution: 1.0, period: 3600 };
        let has_fraction = matches!(rest, [b'.' | b',' | b':', b'0'..=b'9', ..]);
        if has_fraction {
            let is_milliseconds = rest.split_off_first() == Some(&b':');
            let (value, length) = digits(rest)?;
            let scale = 10_i64.pow(length.clamp(if is_milliseconds { 3 } else { 0 }, MOST_DIGITS) as u32) as f64;
            (time.fraction, time.resolution) = (value as f64 / scale, 1.0 / scale);
        }
        // Two fields with a fraction are minutes and seconds, as spreadsheets show them.
        if third.is_some() || !has_fraction {
            (time.seconds, time.period) = (60 * time.seconds + third.unwrap_or(0), DAY);
            time.resolution *= if third.is_some() { 1.0 } else { 60.0 };
        }
        self.time = Some(time);
        Some(())
    }

    fn add_word(&mut self, word: &[u8]) -> Option<()> {
        let is = |name: &str| word.eq_ignore_ascii_case(name.as_bytes());
        let begins = |name: &&str| word.len() >= 3 && name.get(..word.len()).is_some_and(is);
        let zone = ZONES.iter().chain(&SHARED_ZONES).find(|(name, _)| is(name));
        if let Some(zone) = zone.filter(|_| self.time.is_some()) {
            (self.named_offset, self.is_shared_name) = (Some(3600 * zone.1), SHARED_ZONES.contains(zone));
            return Some(());
        }
        match self.time {
            None if is("T") && self.count > 0 => {}
            _ if is("AM") || is("PM") => self.is_afternoon = Some(is("PM")),
            _ if WEEKDAYS.iter().any(begins) => {}
            _ => self.named_month = Some(MONTHS.iter().position(begins)? as i64 + 1),
        }
        Some(())
    }

    /// Other scripts mark the year, month and day with one sign each. An unknown word may mean "afternoon", so it is refused.
    fn add_signs(&mut self, signs: &[u8]) -> Option<()> {
        // A sign has two bytes in the code pages of East Asia.
        let Ok(text) = str::from_utf8(signs) else { return (signs.len() <= 2).then_some(()) };
        let word: String = text.chars().filter(|symbol| symbol.is_alphabetic()).collect();
        let halves = HALF_DAYS.iter().flat_map(|pair| pair.iter().zip([false, true]));
        let mut halves = halves.filter_map(|(name, is_afternoon)| Some((word.strip_suffix(name)?, is_afternoon)));
        let (rest, is_afternoon) = halves.next().map_or((&word[..], None), |(rest, half)| (rest, Some(half)));
        self.is_afternoon = is_afternoon.or(self.is_afternoon);
        (rest.chars().count() <= 1 || WEEKDAY_SIGNS.iter().any(|sign| rest.contains(sign))).then_some(())
    }

    /// The orders in which the date's numbers may be meant, the likeliest first.
    pub(super) fn orders(&self) -> &'static [DateOrder] {
        use DateOrder::{DayFirst, MonthFirst, YearFirst};
        match (self.count, self.fields[0].1, self.fields[2].1) {
            (0, ..) | (_, 4, _) => &[YearFirst],
            _ if self.named_month.is_some() || self.dotted => &[DayFirst],
            (.., 4) => &[DayFirst, MonthFirst],
            _ => &[DayFirst, MonthFirst, YearFirst],
        }
    }

    /// The date, if there is one and it exists. A year of four digits in front outranks `order`.
    pub(super) fn date(&self, order: DateOrder) -> Option<Date> {
        let [a, b, c] = self.fields;
        let year_first = a.1 == 4 || order == DateOrder::YearFirst;
        let (year, month, day) = match (self.count, self.named_month) {
            (3, None) if year_first => (a, b.0, c.0),
            (3, None) if order == DateOrder::MonthFirst => (c, a.0, b.0),
            (3, None) => (c, b.0, a.0),
            (2, Some(month)) if year_first => (a, month, b.0),
            (2, Some(month)) => (b, month, a.0),
            (2, None) if a.1 == 4 && b.1 == 2 && !self.dotted => (a, b.0, 1),
            (1, Some(month)) if a.1 == 4 => (a, month, 1),
            _ => return None,
        };
        let year = match year {
            (year, 4) => year,
            (year, 2) => full_year(year),
            _ => return None,
        };
        Date::new(year as i16, month.try_into().ok()?, day.try_into().ok()?).ok()
    }

    /// The date with its time: in UTC if the zone is certain, and otherwise as written.
    pub(super) fn instant(&self, order: DateOrder) -> Option<date::Date> {
        let is_zoned = self.offset.is_some() || self.named_offset.is_some() && !self.is_shared_name;
        let midnight = date::Date::new(self.date(order)?.into(), is_zoned.then_some(0))?;
        let Some(time) = self.time() else { return Some(midnight) };
        midnight.later((time.seconds + if is_zoned { 0 } else { self.offset() }) as f64)?.later(time.fraction)
    }

    /// A date in columns of its own: year and month, and then perhaps day, hour, minute and second.
    pub(super) fn of_fields(numbers: &[f64]) -> Option<Self> {
        let (date, time) = numbers.split_at(numbers.len().min(3));
        let mut stamp = Self { fields: [(1, 2); 3], count: 3, ..Self::default() };
        for (field, &number) in stamp.fields.iter_mut().zip(date) {
            *field = (number as i64, if number < 100.0 { 2 } else { 4 });
        }
        let seconds: f64 = time.iter().zip([3600.0, 60.0, 1.0]).map(|(number, unit)| number * unit).sum();
        stamp.time = Some(TimeOfDay { seconds: 0, fraction: seconds, resolution: 0.0, period: DAY });
        date.iter().all(|number| number.fract() == 0.0 && (0.0..1e4).contains(number)).then_some(stamp)
    }

    /// A date written as one number: `20240330`, perhaps with hours, minutes and seconds behind.
    pub(super) fn compact(cell: &[u8]) -> Option<Self> {
        if !matches!(cell.len(), 8 | 10 | 12 | 14) || !cell.iter().all(u8::is_ascii_digit) {
            return None;
        }
        let (date, time) = cell.split_at(8);
        let mut stamp = Self::parse(date).filter(|stamp| (1700..2200).contains(&stamp.fields[0].0))?;
        if !time.is_empty() {
            let mut padded = *b"000000";
            padded[..time.len()].copy_from_slice(time);
            stamp.add(&padded).filter(|()| padded < *b"240001")?;
        }
        Some(stamp)
    }
}

/// As many as an `i64` holds. Only a fraction has more, and those are dropped.
const MOST_DIGITS: usize = 18;

/// Takes a run of digits off the front: its value and length.
fn digits(rest: &mut &[u8]) -> Option<(i64, usize)> {
    let length = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let run = rest.split_off(..length).filter(|run| !run.is_empty())?;
    Some((run.iter().take(MOST_DIGITS).fold(0, |value, digit| 10 * value + i64::from(digit - b'0')), length))
}

/// Takes a separator and a run of digits off the front, if both are there.
fn field(rest: &mut &[u8], separator: u8) -> Option<(i64, usize)> {
    let mut after = rest.strip_prefix(&[separator])?;
    digits(&mut after).inspect(|_| *rest = after)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_instant_is_read_in_every_spelling() {
        for text in [
            "2024-03-30T13:05:09.25Z",
            "2024-03-30 18:35:09,250+05:30",
            "2024/3/30 08:05:09.25 -0500",
            "30.03.2024 13:05:09:250",
            "3/30/24 1:05:09.25 PM",
            "30-Mar-2024 15:05:09.25 CEST",
            "Sat March 30 13:05:09.25 2024",
            "20240330T130509.2500000000000000000000",
            "2024年3月30日 13:05:09.25",
            "2024-03-30 15:05:09.25 +0200 CEST",
            "2024-03-30 15:05:09.25 CEST +02:00",
            "2024-03-30 21:05:09.25 +0800 CST",
            "2024-03-30 15:05:09.25 GMT+2",
            "2024-03-30 08:05:09.25 EST AM",
            "2024/3/30 下午 1:05:09.25",
            "2024年3月30日 星期六 下午1:05:09.25",
            "2024年3月30日午後1:05:09.25",
            "2024. 3. 30. 오후 1:05:09.25",
            "30/3/2024 1:05:09.25 μ.μ.",
            "30.03.2024 г. 13:05:09.25",
            "3/30/24 1:05:09.25\u{202f}PM",
        ] {
            let stamp = Stamp::parse(text.as_bytes()).expect(text);
            let date = stamp.orders().iter().find_map(|&order| stamp.date(order));
            let time = stamp.time().map(|time| (time.seconds, time.fraction));
            assert_eq!((date, time), (Some(Date::constant(2024, 3, 30)), Some((47_109, 0.25))), "{text}");
        }
    }

    #[test]
    fn midnight_and_noon_are_twelve() {
        let seconds =
            |text: &str| Stamp::parse(text.as_bytes()).and_then(|stamp| stamp.time()).map(|time| time.seconds);
        assert_eq!(["12:00:01 AM", "12:00:01 pm"].map(seconds), [Some(1), Some(43_201)]);
    }

    #[test]
    fn other_text_is_no_stamp() {
        for text in [
            "1.2.3",
            "2024-02-30",
            "12:61",
            "March",
            "CH1",
            "1:",
            "12,5",
            "10.0.0.1",
            "2024.05",
            "2024/3/30 晚上 8:05",
            "",
        ] {
            assert!(Stamp::parse(text.as_bytes()).is_none(), "{text}");
        }
    }
}
