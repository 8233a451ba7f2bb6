//! Reads the time of each row, counted from the first, and how much it may have been rounded.

use std::ops::Range;

use super::cells::Row;
use super::number::{self, Mark};
use super::stamp::Stamp;
use crate::io::date::Date;
use crate::io::options::DateOrder;
use crate::io::timing::grid::Tick;
use crate::io::timing::unit::{TimeUnit, times_ten_to};

/// From here on a double loses digits of a time such as 1711843199.800001, so it is read in two parts.
const LARGE: f64 = 1e8;

/// How times are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Notation {
    Number,
    /// `2.5 ms`.
    Quantity,
    Stamp(DateOrder),
    /// Dates that are whole months apart.
    Months(DateOrder),
    /// `20240330`.
    Compact,
}

/// A time as `whole + part`.
#[derive(Debug, Clone, Copy)]
struct Instant {
    whole: i64,
    part: f64,
}

/// Writers keep either a number of decimals or a number of digits, and may drop trailing zeros.
#[derive(Debug, Clone, Copy)]
struct Precision {
    finest_place: i32,
    most_digits: i32,
}

impl Precision {
    const UNKNOWN: Self = Self { finest_place: i32::MAX, most_digits: 0 };

    /// Learns from a number, and gives the power of ten to which it was rounded.
    fn kept(&mut self, place: i32, digits: i32) -> i32 {
        if digits == 0 {
            return self.finest_place;
        }
        self.finest_place = self.finest_place.min(place);
        self.most_digits = self.most_digits.max(digits);
        self.finest_place.max(place + digits - self.most_digits)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Clock {
    pub(super) columns: Range<usize>,
    pub(super) notation: Notation,
    /// Whether year, month, day and so on are numbers in columns of their own.
    pub(super) is_in_fields: bool,
    mark: Mark,
    origin: Option<Instant>,
    pub(super) first_date: Option<Date>,
    /// For times of day: their period, the last one, and the seconds of the days that have passed.
    period: Option<i64>,
    previous: i64,
    carried: i64,
    /// Of all numbers, and of those with no exponent: LabVIEW writes 9.765625E-5 and then 0.000117.
    precision: Precision,
    plain_precision: Precision,
    last_place: (i32, f64),
    finest_resolution: f64,
    /// Whether every number so far was whole.
    pub(super) counts: bool,
    /// Whether every number so far could have passed through single precision.
    is_single: bool,
}

impl Clock {
    pub(super) fn new(columns: Range<usize>, notation: Notation, mark: Mark) -> Self {
        Self {
            columns,
            notation,
            is_in_fields: false,
            mark,
            origin: None,
            first_date: None,
            period: None,
            previous: 0,
            carried: 0,
            precision: Precision::UNKNOWN,
            plain_precision: Precision::UNKNOWN,
            last_place: (0, 1.0),
            finest_resolution: f64::INFINITY,
            counts: notation == Notation::Number,
            is_single: true,
        }
    }

    /// Goes back to the first row, and keeps what it has learnt about rounding.
    pub(super) fn rewind(&mut self) {
        (self.origin, self.previous, self.carried) = (None, 0, 0);
    }

    /// The first time as written, if that is a number.
    pub(super) fn start(&self) -> Option<f64> {
        self.origin.filter(|_| self.notation == Notation::Number).map(|origin| origin.whole as f64 + origin.part)
    }

    /// The first time, if that is a number or a time of day; and the time after which the latter starts again.
    pub(super) fn origin(&self) -> Option<(f64, Option<f64>)> {
        let Instant { whole, part } = self.origin.filter(|_| self.first_date.is_none())?;
        Some((whole as f64 + part, self.period.map(|period| period as f64)))
    }

    /// What the times are rounded to: in seconds for timestamps, and for numbers in their own unit.
    pub(super) fn resolution(&self) -> Option<f64> {
        let of_numbers = (self.notation == Notation::Number).then_some(self.last_place.1);
        Some(self.finest_resolution).filter(|&seconds| seconds > 0.0 && seconds.is_finite()).or(of_numbers)
    }

    /// The first time as written, with all its digits.
    pub(super) fn start_in_nanoseconds(&self, unit: TimeUnit) -> Option<i128> {
        let (Instant { whole, part }, scale) = (self.origin?, unit.to_seconds(1e9));
        (scale.fract() == 0.0)
            .then(|| (i128::from(whole) * scale as i128).saturating_add((part * scale).round() as i128))
    }

    /// The time of the next row, which is on this line.
    pub(super) fn read(&mut self, row: Row<'_>, place: u64) -> Tick {
        let (time, rounding) = self.time(row).unwrap_or((f64::NAN, 0.0));
        Tick { time, rounding, place }
    }

    fn time(&mut self, row: Row<'_>) -> Option<(f64, f64)> {
        let cell = row.cell(self.columns.start);
        let (instant, rounding) = match self.notation {
            Notation::Number => self.number(cell, 0).or_else(|| self.number(number::real_part(cell, self.mark)?, 0))?,
            Notation::Quantity => {
                let (digits, power, _) = number::split_quantity(cell).filter(|&(.., unit)| unit == "s")?;
                self.number(digits, power)?
            }
            Notation::Compact => (self.stamp(&Stamp::compact(cell)?, DateOrder::YearFirst)?.0, 0.0),
            Notation::Stamp(order) => self.stamp(&self.parse(row)?, order)?,
            Notation::Months(order) => {
                let stamp = self.parse(row)?;
                let date = stamp.date(order)?;
                self.first_date = self.first_date.or_else(|| stamp.instant(order));
                (Instant { whole: 12 * i64::from(date.year()) + i64::from(date.month()), part: 0.0 }, 0.0)
            }
        };
        let origin = *self.origin.get_or_insert(instant);
        let time = instant.whole.checked_sub(origin.whole)? as f64 + (instant.part - origin.part);
        Some((time, rounding))
    }

    pub(super) fn parse(&self, row: Row<'_>) -> Option<Stamp> {
        if self.is_in_fields {
            let numbers: Option<Vec<f64>> =
                self.columns.clone().map(|column| number::real(row.cell(column), self.mark)).collect();
            return Stamp::of_fields(&numbers?);
        }
        let mut stamp = Stamp::default();
        self.columns.clone().try_for_each(|column| stamp.add(row.cell(column)))?;
        Some(stamp)
    }

    fn number(&mut self, cell: &[u8], power: i32) -> Option<(Instant, f64)> {
        let value = times_ten_to(number::real(cell, self.mark).filter(|value| value.is_finite())?, power);
        let (place, digits, exponent) = significance(cell, self.mark);
        let place = place + exponent.unwrap_or(0) + power;
        let mut kept = self.precision.kept(place, digits);
        if exponent.is_none() {
            kept = self.plain_precision.kept(place, digits);
        }
        kept = if kept == i32::MAX { self.precision.finest_place } else { kept };
        if kept != self.last_place.0 {
            self.last_place = (kept, if kept == i32::MAX { 0.0 } else { times_ten_to(1.0, kept) });
        }
        let printed = self.last_place.1;
        self.counts &= value == (value as i64) as f64;
        self.is_single &= value.abs() < LARGE && (value - f64::from(value as f32)).abs() <= 0.6 * printed;
        let precision = if self.is_single { f64::from(f32::EPSILON) } else { f64::EPSILON };
        let exact = if value.abs() >= LARGE && power == 0 { self.split(cell) } else { None };
        // Whole numbers, such as nanoseconds since 1970, have not been through a double.
        let stored =
            if exact.is_some() && self.precision.finest_place == 0 { 0.0 } else { 2.0 * precision * value.abs() };
        Some((exact.unwrap_or(Instant { whole: 0, part: value }), printed + stored))
    }

    fn split(&self, cell: &[u8]) -> Option<Instant> {
        let (whole, part) = cell.split_at(cell.iter().take_while(|byte| byte.is_ascii_digit()).count());
        let is_fraction = part.iter().skip(1).all(u8::is_ascii_digit) && part.first() == Some(&self.mark.byte());
        let part = if part.is_empty() { 0.0 } else { number::real(part, self.mark).filter(|_| is_fraction)? };
        Some(Instant { whole: str::from_utf8(whole).ok()?.parse().ok()?, part })
    }

    fn stamp(&mut self, stamp: &Stamp, order: DateOrder) -> Option<(Instant, f64)> {
        let time = stamp.time();
        let mut whole = time.map_or(0, |time| time.seconds);
        if stamp.has_date() {
            self.first_date = self.first_date.or_else(|| stamp.instant(order));
            whole += stamp.date(order)?.duration_since(jiff::civil::Date::ZERO).as_secs();
        } else {
            let period = *self.period.insert(time?.period);
            // A time of day that falls by more than half a day has passed midnight.
            self.carried += if self.origin.is_some() && whole < self.previous - period / 2 { period } else { 0 };
            self.previous = whole;
            whole += self.carried;
        }
        let Some(time) = time else { return Some((Instant { whole, part: 0.0 }, 0.0)) };
        self.finest_resolution = self.finest_resolution.min(time.resolution);
        Some((Instant { whole, part: time.fraction }, self.finest_resolution))
    }
}

/// The power of ten of a mantissa's last digit, how many significant digits it has, and the exponent.
fn significance(cell: &[u8], mark: Mark) -> (i32, i32, Option<i32>) {
    let (mut place, mut digits, mut in_fraction) = (0, 0, 0);
    for (at, &byte) in cell.iter().enumerate() {
        if byte.is_ascii_digit() {
            digits += i32::from(digits > 0 || byte != b'0');
            place -= in_fraction;
        } else if byte == mark.byte() {
            in_fraction = 1;
        } else if matches!(byte, b'e' | b'E' | b'd' | b'D') {
            let exponent = str::from_utf8(&cell[at + 1..]).ok().and_then(|text| text.parse::<i16>().ok());
            return (place, digits, exponent.map(i32::from));
        }
    }
    (place, digits, None)
}
