//! Ticks at round dates and times of day.

use jiff::civil::{DateTime, date};
use jiff::{Span, Timestamp, ToSpan, tz::Offset};

const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;
const MONTH: f64 = 30.44 * DAY;
/// The steps between ticks: a unit in seconds, and its multiples.
const STEPS: [(f64, &[i32]); 7] = [
    (1e-6, &[1, 2, 5, 10, 20, 50, 100, 200, 500]),
    (1e-3, &[1, 2, 5, 10, 20, 50, 100, 200, 500]),
    (1.0, &[1, 2, 5, 10, 15, 30]),
    (60.0, &[1, 2, 5, 10, 15, 30]),
    (HOUR, &[1, 2, 3, 6, 12]),
    (DAY, &[1, 2, 4, 7, 14]),
    (MONTH, &[1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000, 24_000]),
];
/// A date takes this many times the room of a number.
const WIDER: f64 = 1.4;

/// The axis's title, and ticks between two dates in seconds from 1970, where there is room for so many numbers.
pub fn ticks(low: f64, high: f64, room: f64) -> Option<(String, Vec<(f64, String)>)> {
    let civil =
        |seconds: f64| Some(Offset::UTC.to_datetime(Timestamp::from_microsecond((seconds * 1e6).round() as i64).ok()?));
    let (first, last) = (civil(low)?, civil(high)?);
    let mut steps = STEPS.iter().flat_map(|&(unit, counts)| counts.iter().map(move |&count| (unit, count)));
    let (unit, count) = steps.find(|&(unit, count)| unit * f64::from(count) * room >= WIDER * (high - low))?;
    let step = unit * f64::from(count);
    let dates: Vec<DateTime> = if unit == MONTH {
        let years = (count / 12).max(1) as i16;
        let (origin, months): (_, Span) = (date(first.year() / years * years, 1, 1), count.months());
        DateTime::from(origin).series(months).take_while(|&tick| tick <= last).filter(|&tick| tick >= first).collect()
    } else {
        ((low / step).ceil() as i64..=(high / step).floor() as i64)
            .filter_map(|index| civil(index as f64 * step))
            .collect()
    };
    let label = |tick: DateTime| {
        let pattern = match () {
            () if unit == MONTH && count >= 12 => "%Y",
            () if unit == MONTH => "%Y-%m",
            () if tick.time() == jiff::civil::Time::midnight() => "%Y-%m-%d",
            () if step >= 60.0 => "%H:%M",
            () if step >= 1e-2 => "%H:%M:%S%.f",
            () => ":%S%.f",
        };
        let seconds = tick.duration_since(date(1970, 1, 1).into()).as_secs_f64();
        (seconds, tick.strftime(pattern).to_string())
    };
    let title = match () {
        () if step >= DAY || high - low > DAY => "Date".to_owned(),
        () if step >= 1e-2 => format!("Time of day, from {}", first.date()),
        () => format!("Seconds, from {}", first.strftime("%Y-%m-%d %H:%M")),
    };
    Some((title, dates.into_iter().map(label).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_span_has_a_few_ticks_and_months_begin_on_their_first() {
        let start = 1_717_210_830.25;
        for power in -9..21 {
            let end = start + 3f64.powi(power);
            let (_, found) = ticks(start, end, 12.0).unwrap();
            assert!((2..=9).contains(&found.len()), "3^{power}: {found:?}");
            assert!(found.iter().all(|(at, _)| (start - 1e-6..=end + 1e-6).contains(at)), "{found:?}");
        }
        let (title, found) = ticks(start, start + 200.0 * DAY, 12.0).unwrap();
        assert_eq!((&*title, &found[0]), ("Date", &(1_719_792_000.0, "2024-07".to_owned())));
    }
}
