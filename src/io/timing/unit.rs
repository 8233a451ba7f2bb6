//! Units of time, and powers of ten.

/// A unit of time: `seconds`·10^`power` seconds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::io) struct TimeUnit {
    seconds: f64,
    power: i32,
}

impl TimeUnit {
    pub(in crate::io) const SECOND: Self = Self::decimal(0);
    pub(in crate::io) const DAY: Self = Self { seconds: 86_400.0, power: 0 };

    pub(in crate::io) const fn decimal(power: i32) -> Self {
        Self { seconds: 1.0, power }
    }

    pub(in crate::io) fn parse(text: &str) -> Option<Self> {
        let text = text.trim().trim_end_matches('.').to_lowercase();
        let whole = |seconds| Some(Self { seconds, power: 0 });
        match text.as_str() {
            "min" | "mins" | "minute" | "minutes" | "minuten" => return whole(60.0),
            "h" | "hr" | "hrs" | "hour" | "hours" | "stunden" => return whole(3600.0),
            "d" | "day" | "days" | "tage" | "jd" | "mjd" | "bjd" | "hjd" => return Some(Self::DAY),
            _ => {}
        }
        let endings = ["seconds", "second", "sekunden", "secs", "sec", "sek", "s", "秒"];
        let power = match endings.iter().find_map(|ending| text.strip_suffix(ending))? {
            "" => 0,
            "m" | "milli" => -3,
            "u" | "µ" | "μ" | "micro" => -6,
            "n" | "nano" => -9,
            "p" | "pico" => -12,
            "f" | "femto" => -15,
            _ => return None,
        };
        Some(Self::decimal(power))
    }

    pub(in crate::io) fn to_seconds(self, value: f64) -> f64 {
        times_ten_to(value * self.seconds, self.power)
    }
}

/// `value`·10^`power`, rounded once: positive powers of ten are exact, and negative ones are not.
pub(in crate::io) fn times_ten_to(value: f64, power: i32) -> f64 {
    if power < 0 { value / 10_f64.powi(-power) } else { value * 10_f64.powi(power) }
}

/// The power of ten of an SI prefix, or 0 for none.
pub(in crate::io) fn prefix_power(prefix: &str) -> Option<i32> {
    Some(match prefix {
        "f" => -15,
        "p" => -12,
        "n" => -9,
        "u" | "µ" | "μ" => -6,
        "m" => -3,
        "" => 0,
        "k" | "K" => 3,
        "M" => 6,
        "G" => 9,
        _ => return None,
    })
}

/// The power of ten in a unit of rate: `Hz`, `kS/s`, `GSa/s`, or a bare prefix.
pub(in crate::io) fn per_second(unit: &str) -> Option<i32> {
    let endings =
        ["hz", "hertz", "samples/s", "samples/sec", "samples/second", "sa/s", "s/s", "sps", "1/s", "s-1", "/s"];
    let lower = unit.to_ascii_lowercase();
    match endings.iter().find(|ending| lower.ends_with(**ending)) {
        Some(ending) => prefix_power(&unit[..unit.len() - ending.len()]),
        None => prefix_power(unit).filter(|&power| power > 0),
    }
}
