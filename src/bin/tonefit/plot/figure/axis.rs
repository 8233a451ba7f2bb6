//! An axis: its range, its ticks, and labels that stay short at any scale and in any narrow range.

use super::calendar;

/// Units that take a prefix, as in kHz.
const SI_UNITS: [&str; 5] = ["Hz", "s", "V", "A", "m"];
const SI_PREFIXES: [&str; 9] = ["p", "n", "µ", "m", "", "k", "M", "G", "T"];
/// Labels with more significant digits than this are given as differences from one number.
const MOST_DIGITS: i32 = 7;
/// A range narrower than this share of its values is rounding error, and is shown as a constant.
const NARROWEST: f64 = 1e-13;
/// Magnitudes are held below this, so that differences and margins cannot overflow.
const LARGEST: f64 = 1e306;

/// What an axis measures. Its range follows the data unless it is given.
#[derive(Clone, Debug, Default)]
pub struct Axis {
    name: String,
    unit: String,
    logarithmic: bool,
    is_calendar: bool,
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
        (scale.low, scale.high) = (low - spare, high + spare);
        if let Some((name, ticks)) = self.is_calendar.then(|| calendar::ticks(scale.low, scale.high, ticks)).flatten() {
            scale.ticks = ticks.into_iter().filter_map(|(at, label)| Some((scale.share(at)?, label))).collect();
            scale.title = if self.unit.is_empty() { name } else { format!("{name} ({})", self.unit) };
            return scale;
        }
        let unit =
            if self.logarithmic { scale.tick_powers(&self.unit, ticks) } else { scale.tick_evenly(&self.unit, ticks) };
        scale.title = if unit.is_empty() { self.name.clone() } else { format!("{} ({unit})", self.name) };
        scale
    }
}

/// An axis laid over its data.
#[derive(Clone, Debug, Default)]
pub(super) struct Scale {
    logarithmic: bool,
    low: f64,
    high: f64,
    pub title: String,
    /// Each tick's share of the way along the axis, and its label.
    pub ticks: Vec<(f64, String)>,
}

impl Scale {
    /// How far along the axis a value lies: 0 to 1 inside its range.
    pub fn share(&self, value: f64) -> Option<f64> {
        self.warp(value).map(|value| (value - self.low) / (self.high - self.low))
    }

    fn warp(&self, value: f64) -> Option<f64> {
        let value = if self.logarithmic { value.log10() } else { value };
        value.is_finite().then(|| value.clamp(-LARGEST, LARGEST))
    }

    /// Sets the ticks of a logarithmic axis, and returns the unit of their labels.
    fn tick_powers(&mut self, unit: &str, ticks: f64) -> String {
        let decades = self.high - self.low;
        if decades < 1.0 {
            let mut even = Self { low: 10f64.powf(self.low), high: 10f64.powf(self.high), ..Self::default() };
            let unit = even.tick_evenly(unit, ticks);
            let moved = |(share, label)| Some((self.share(even.low + share * (even.high - even.low))?, label));
            self.ticks = std::mem::take(&mut even.ticks).into_iter().filter_map(moved).collect();
            return unit;
        }
        let stride = (decades / ticks).ceil() as i32;
        let leads: &[u8] = if 3.0 * decades <= ticks.max(6.0) { &[1, 2, 5] } else { &[1] };
        let plain = self.low > -4.0 && self.high < 5.0;
        for power in (self.low.floor() as i32..=self.high.ceil() as i32).filter(|power| power % stride == 0) {
            for &lead in leads {
                let share = (f64::from(power) + f64::from(lead).log10() - self.low) / decades;
                let label = match lead {
                    _ if plain => format!("{:.*}", (-power).max(0) as usize, f64::from(lead) * 10f64.powi(power)),
                    1 => power_of_ten(power),
                    _ => format!("{lead}·{}", power_of_ten(power)),
                };
                if (-1e-9..=1.0 + 1e-9).contains(&share) {
                    self.ticks.push((share, label));
                }
            }
        }
        unit.to_owned()
    }

    /// Sets ticks 1, 2 or 5 times a power of ten apart, and returns the unit of their labels.
    fn tick_evenly(&mut self, unit: &str, ticks: f64) -> String {
        let (span, steps) = (self.high - self.low, |lead: f64, power| lead * 10f64.powi(power));
        let ends = |step: f64| ((self.low / step - 1e-9).ceil() as i64, (self.high / step + 1e-9).floor() as i64);
        // The finest step that leaves room for the labels, but never so coarse that one tick stands alone.
        let coarsest = span.log10().floor() as i32;
        let (lead, power) = (coarsest - 2..=coarsest)
            .flat_map(|power| [1.0, 2.0, 5.0].map(|lead| (lead, power)))
            .take_while(|&(lead, power)| matches!(ends(steps(lead, power)), (first, last) if first < last))
            .reduce(|kept, next| if steps(kept.0, kept.1) * ticks >= span { kept } else { next })
            .unwrap_or((1.0, coarsest));
        let step = steps(lead, power);
        let (first, last) = ends(step);

        let digits = |count: i64| (count.max(1) as f64 * lead).log10().floor() as i32 + 1;
        let origin =
            if digits(first.abs().max(last.abs())) > MOST_DIGITS { (first + 5).div_euclid(10) * 10 } else { 0 };
        let magnitude = power + digits((first - origin).abs().max((last - origin).abs())) - 1;
        let prefixed = SI_UNITS.contains(&unit) && (-12..15).contains(&magnitude);
        let plain = match unit {
            "s" => (-1..7).contains(&magnitude), // Nobody counts in kiloseconds.
            _ if prefixed => (-1..4).contains(&magnitude),
            _ => (-3..5).contains(&magnitude),
        };
        let shift = if plain { 0 } else { 3 * magnitude.div_euclid(3) };
        let number = |count: i64, shift: i32| {
            let value = count as f64 * lead * 10f64.powi(power - shift);
            format!("{value:.*}", (shift - power).max(0) as usize).replace('-', "−")
        };
        self.ticks = (first..=last)
            .map(|count| ((count as f64 * step - self.low) / (self.high - self.low), number(count - origin, shift)))
            .collect();

        let scaled = match shift {
            0 => unit.to_owned(),
            _ if prefixed && (unit != "s" || shift < 0) => format!("{}{unit}", SI_PREFIXES[(shift / 3 + 4) as usize]),
            _ => format!("×{} {unit}", power_of_ten(shift)).trim_end().to_owned(),
        };
        if origin == 0 {
            return scaled;
        }
        let origin: f64 = format!("{}e{power}", origin as f64 * lead).parse().unwrap_or(f64::NAN);
        format!("{scaled} from {origin:?} {unit}").trim().to_owned()
    }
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
                let ticks = axis.scale([a, b].into_iter(), 0.05, 5.0).ticks;
                assert!((1..=8).contains(&ticks.len()), "{a} to {b}: {ticks:?}");
                assert!(ticks.iter().all(|(share, _)| (-0.01..=1.01).contains(share)), "{a} to {b}: {ticks:?}");
                assert!(ticks.windows(2).all(|pair| pair[0].1 != pair[1].1), "{a} to {b}: {ticks:?}");
            }
        }
    }
}
