//! An axis: its range, its ticks, and labels that stay short at any scale and in any narrow range.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::calendar;

/// Units that take a prefix, as in kHz.
const SI_UNITS: [&str; 5] = ["Hz", "s", "V", "A", "m"];
const SI_PREFIXES: [&str; 9] = ["p", "n", "µ", "m", "", "k", "M", "G", "T"];
/// A range narrower than this share of its values is labelled by differences from one number.
const NARROW: f64 = 3e-6;
/// A range narrower than this share of its values is rounding error, and is shown as a constant.
const NARROWEST: f64 = 1e-13;
/// Magnitudes are held below this, so that differences and margins cannot overflow.
const LARGEST: f64 = 1e306;

/// What an axis measures. Its range follows the data unless it is given.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Axis {
    pub(super) name: String,
    pub(super) unit: String,
    pub(super) logarithmic: bool,
    pub(super) is_calendar: bool,
    range: Option<(f64, f64)>,
}

impl Axis {
    /// A linear axis. The unit may be empty.
    pub fn new(name: &str, unit: &str) -> Self {
        Self { name: name.to_owned(), unit: unit.to_owned(), ..Self::default() }
    }

    /// An axis of dates, given as seconds from 1970. The zone may be empty.
    pub fn dates(zone: &str) -> Self {
        Self { is_calendar: true, ..Self::new("Date", zone) }
    }

    pub fn logarithmic(self) -> Self {
        Self { logarithmic: true, ..self }
    }

    pub fn between(self, low: f64, high: f64) -> Self {
        Self { range: Some((low, high)), ..self }
    }

    /// Whether both show the same given range of one quantity.
    pub(super) fn is_shared_with(&self, other: &Self) -> bool {
        self.range.is_some() && self == other
    }

    /// Lays the axis over `values`, with `margin` of their range to spare at each end and at most about `ticks` ticks.
    pub(super) fn scale(&self, values: impl Iterator<Item = f64>, margin: f64, ticks: f64) -> Scale {
        let mut scale = Scale { logarithmic: self.logarithmic, ..Scale::default() };
        let given = self.range.and_then(|(low, high)| scale.warp(low).zip(scale.warp(high)));
        let (low, high) = given.unwrap_or_else(|| {
            let ends = values.filter_map(|value| scale.warp(value)).map(|value| (value, value));
            let (low, high) = ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
            (low - margin * (high - low), high + margin * (high - low))
        });
        let size = low.abs().max(high.abs()).max(if self.logarithmic { 1.0 } else { 0.0 });
        let spare = match () {
            () if high - low > (NARROWEST * size).max(1.0 / LARGEST) => 0.0,
            () if self.logarithmic => 0.5,
            () if size > 1e3 / LARGEST => 0.01 * size,
            () => 1.0,
        };
        let (low, high, mut name, mut unit) = (low - spare, high + spare, self.name.clone(), self.unit.clone());
        match self.is_calendar.then(|| calendar::ticks(low, high, ticks)).flatten() {
            Some(dates) => (name, scale.ticks) = dates,
            None if !self.logarithmic => (unit, scale.ticks) = evenly(low, high, &unit, ticks),
            None if high - low >= 1.0 => scale.ticks = powers(low, high, ticks),
            None => (unit, scale.ticks) = evenly(10f64.powf(low), 10f64.powf(high).min(LARGEST), &unit, ticks),
        }
        Scale { low, high, title: if unit.is_empty() { name } else { format!("{name} ({unit})") }, ..scale }
    }
}

/// An axis laid over its data, as a coordinate of plotters.
#[derive(Clone, Debug, Default)]
pub(super) struct Scale {
    logarithmic: bool,
    /// The ends, or on a logarithmic axis their logarithms.
    pub low: f64,
    pub high: f64,
    pub title: String,
    /// Values, and their labels.
    ticks: Vec<(f64, String)>,
}

impl Scale {
    /// Where a value lies between the axis's ends. One beyond its range lies on the edge.
    pub fn place(&self, value: f64, (from, to): (i32, i32)) -> Option<i32> {
        Some(from + (self.share(value)?.clamp(0.0, 1.0) * f64::from(to - from)).round() as i32)
    }

    /// 0 at the lower end, and 1 at the upper.
    pub fn share(&self, value: f64) -> Option<f64> {
        Some((self.warp(value)? - self.low) / (self.high - self.low))
    }

    pub fn warp(&self, value: f64) -> Option<f64> {
        let value = if self.logarithmic { value.log10() } else { value };
        value.is_finite().then(|| value.clamp(-LARGEST, LARGEST))
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, ends: (i32, i32)) -> i32 {
        self.place(*value, ends).unwrap_or(ends.0)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        self.ticks.iter().map(|tick| tick.0).filter(|_| !hint.weight().allow_light_points()).collect()
    }

    fn range(&self) -> Range<f64> {
        if self.logarithmic { 10f64.powf(self.low)..10f64.powf(self.high) } else { self.low..self.high }
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        self.ticks.iter().find(|tick| tick.0 == *value).map(|tick| tick.1.clone()).unwrap_or_default()
    }
}

/// Ticks between two powers of ten.
fn powers(low: f64, high: f64, room: f64) -> Vec<(f64, String)> {
    let stride = ((high - low) / room).ceil() as i32;
    let leads: &[f64] = if 3.0 * (high - low) <= room.max(6.0) { &[1.0, 2.0, 5.0] } else { &[1.0] };
    let tick = |lead: f64, power: i32| {
        let value = lead * 10f64.powf(power.into());
        let label = match () {
            () if low > -4.0 && high < 5.0 => format!("{value:.*}", (-power).max(0) as usize),
            () if lead == 1.0 => power_of_ten(power),
            () => format!("{lead}·{}", power_of_ten(power)),
        };
        (low - 1e-9..=high + 1e-9).contains(&value.log10()).then_some((value, label))
    };
    let powers = (low.floor() as i32..=high.ceil() as i32).filter(|power| power % stride == 0);
    powers.flat_map(|power| leads.iter().filter_map(move |&lead| tick(lead, power))).collect()
}

/// The labels' unit, and ticks 1, 2 or 5 times a power of ten apart. plotters' own can lack the last: 50.04 below 50.05.
fn evenly(low: f64, high: f64, unit: &str, room: f64) -> (String, Vec<(f64, String)>) {
    let (power, is_narrow) = ((high - low).log10().ceil() as i32, high - low < NARROW * high.abs());
    let round = format!("{}e{power}", ((low + high) / 2.0 / 10f64.powi(power)).round());
    let origin: f64 = round.parse().ok().filter(|_| is_narrow).unwrap_or(0.0);
    let magnitude = (low - origin).abs().max((high - origin).abs()).log10().floor() as i32;
    let prefixed = SI_UNITS.contains(&unit) && (-12..15).contains(&magnitude);
    let plain = match unit {
        "s" => -1..7, // Nobody counts in kiloseconds.
        _ if prefixed => -1..4,
        _ => -3..5,
    };
    let shift = if plain.contains(&magnitude) { 0 } else { 3 * magnitude.div_euclid(3) };
    let counts =
        |step: f64| ((low - origin) / step - 1e-9).ceil() as i64..=((high - origin) / step + 1e-9).floor() as i64;
    // The finest step that leaves room for the labels, but never so coarse that one tick stands alone.
    let steps = (power - 3..=power).flat_map(|power| [1.0, 2.0, 5.0].map(|lead| (lead * 10f64.powi(power), power)));
    let steps = steps.take_while(|(step, _)| counts(*step).nth(1).is_some()).filter(|_| room > 0.0 && high > low);
    let Some((step, power)) = steps.reduce(|kept, next| if kept.0 * room >= high - low { kept } else { next }) else {
        return (unit.to_owned(), Vec::new());
    };
    let tick = |count: i64| {
        let label = format!("{:.*}", (shift - power).max(0) as usize, count as f64 * step / 10f64.powi(shift));
        (origin + count as f64 * step, label.replace('-', "−"))
    };
    let scaled = match shift {
        0 => unit.to_owned(),
        _ if prefixed && (unit != "s" || shift < 0) => format!("{}{unit}", SI_PREFIXES[(shift / 3 + 4) as usize]),
        _ => format!("×{} {unit}", power_of_ten(shift)).trim_end().to_owned(),
    };
    let from = if is_narrow { format!(" from {origin:?} {unit}") } else { String::new() };
    ((scaled + &from).trim().to_owned(), counts(step).map(tick).collect())
}

fn power_of_ten(power: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raised = |c: char| c.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    format!("10{}", power.to_string().chars().map(raised).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labelled(axis: Axis, low: f64, high: f64) -> (String, Vec<String>) {
        let scale = axis.scale([low, high].into_iter(), 0.0, 5.0);
        (scale.title, scale.ticks.into_iter().map(|(_, label)| label).collect())
    }

    #[test]
    fn labels_have_the_digits_that_tell_them_apart() {
        let (title, labels) = labelled(Axis::new("Frequency", "Hz"), 49.97, 50.05);
        assert_eq!(title, "Frequency (Hz)");
        assert_eq!(labels, ["49.98", "50.00", "50.02", "50.04"]);
    }

    #[test]
    fn known_units_take_a_prefix_and_others_a_power() {
        assert_eq!(labelled(Axis::new("f", "Hz"), 0.0, 24e3).0, "f (kHz)");
        assert_eq!(labelled(Axis::new("t", "s"), 0.0, 5e-4).0, "t (µs)");
        assert_eq!(labelled(Axis::new("t", "s"), 0.0, 86400.0).0, "t (s)");
        assert_eq!(labelled(Axis::new("x", "psi"), -3e-15, 3e-15).0, "x (×10⁻¹⁵ psi)");
    }

    #[test]
    fn a_narrow_range_is_labelled_from_an_origin() {
        let (title, labels) = labelled(Axis::new("f", "Hz"), 1e9 - 0.004, 1e9 + 0.004);
        assert_eq!(title, "f (mHz from 1000000000.0 Hz)");
        assert!(labels.contains(&"−2".to_owned()) && labels.contains(&"2".to_owned()), "{labels:?}");
    }

    #[test]
    fn any_range_has_a_few_distinct_ticks_inside_it() {
        let values = [0.0, 5e-324, 1e-300, 1e-9, 1.0, 1.0 + 1e-15, 1.0 + 1e-11, 1.5, 7e5, 1e300, f64::MAX, f64::NAN];
        let signed = || values.into_iter().flat_map(|value| [value, -value]);
        for (a, b) in signed().flat_map(|a| signed().map(move |b| (a, b))) {
            for axis in [Axis::new("x", "V"), Axis::new("x", "V").logarithmic()] {
                let scale = axis.scale([a, b].into_iter(), 0.05, 5.0);
                let (ticks, span) = (&scale.ticks, scale.high - scale.low);
                let share = |tick: &(f64, String)| (scale.warp(tick.0).unwrap() - scale.low) / span;
                assert!((1..=8).contains(&ticks.len()), "{a} to {b}: {ticks:?}");
                assert!(ticks.iter().all(|tick| (-0.01..=1.01).contains(&share(tick))), "{a} to {b}: {ticks:?}");
                assert!(ticks.windows(2).all(|pair| pair[0].1 != pair[1].1), "{a} to {b}: {ticks:?}");
            }
        }
    }
}
