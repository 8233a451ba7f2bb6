//! How a picture words its units and numbers.

use tonefit::survey::Recording;

use super::figure::Axis;

/// More channels than this would make a picture too tall to read.
pub const MOST_CHANNELS: usize = 8;
/// What stands before a fundamental to name its family.
pub const MULTIPLES: &str = "n × ";

pub fn channels_left_out() -> String {
    format!("Only the first {MOST_CHANNELS} channels are shown; choose others with --channel")
}

/// A picture's title, given the name of its input.
pub fn title(name: &str) -> &str {
    if name == "-" { "Standard input" } else { name }
}

/// What the rate is per: a unit's symbol, "sample" if no rate is known, or "unit" for a table's times that name none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeUnit(&'static str);

impl TimeUnit {
    pub const SECOND: Self = Self("s");

    pub fn of(recording: &Recording) -> Self {
        let symbol =
            if recording.time_is_seconds() { "s" } else { recording.time_unit().map_or("unit", |unit| unit.symbol()) };
        Self(recording.sample_rate().map_or("sample", |_| symbol))
    }

    fn plural(self) -> &'static str {
        match self.0 {
            "sample" => "samples",
            "unit" => "file's units",
            symbol => symbol,
        }
    }

    pub fn time_axis(self, name: &str) -> Axis {
        Axis::new(name, self.plural())
    }

    pub fn span(self, length: f64) -> String {
        format!("{} {}", rounded(length, 7), self.plural())
    }

    /// The unit of frequency, as a divisor.
    pub fn per_frequency(self) -> String {
        if self == Self::SECOND { self.frequency_unit() } else { format!("({})", self.frequency_unit()) }
    }

    pub fn frequency_unit(self) -> String {
        if self == Self::SECOND { "Hz".to_owned() } else { format!("cycles/{}", self.0) }
    }

    pub fn frequency_axis(self) -> Axis {
        Axis::new("Frequency", &self.frequency_unit())
    }

    /// A frequency whose last digit is no coarser than `resolution`: `50.02 Hz`, `19.1 kHz`. Other units go unnamed.
    pub fn frequency(self, value: f64, resolution: f64) -> String {
        self.frequencies((value, value), resolution)
    }

    /// The same for a range: `46.0–47.1 Hz`.
    pub fn frequencies(self, (low, high): (f64, f64), resolution: f64) -> String {
        let size = low.abs().max(high.abs());
        let (scale, prefix) = if self == Self::SECOND && size >= 1e4 { prefix(size) } else { (1.0, "") };
        // Three digits at least.
        let step = resolution.min(size / 100.0).max(size * f64::EPSILON) / scale;
        let decimals = if step > 0.0 { (-step.log10().floor()).max(0.0) as usize } else { 0 };
        let [low, high] = [low, high].map(|end| format!("{:.decimals$}", end / scale).replace('-', "−"));
        let unit = if self == Self::SECOND { format!(" {prefix}Hz") } else { String::new() };
        match () {
            () if low == high => low + &unit,
            () if low.starts_with('−') => format!("{low} to {high}{unit}"),
            () => format!("{low}–{high}{unit}"),
        }
    }
}

/// The number to a few significant digits.
pub fn rounded(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

/// `50.2 Hz`, `2.048 MHz`.
pub fn hertz(value: f64, digits: usize) -> String {
    let (scale, prefix) = prefix(value);
    format!("{} {prefix}Hz", rounded(value / scale, digits))
}

fn prefix(value: f64) -> (f64, &'static str) {
    [(1e9, "G"), (1e6, "M"), (1e3, "k")].into_iter().find(|(scale, _)| value.abs() >= *scale).unwrap_or((1.0, ""))
}
