//! Numbers for people: as many digits as mean something.

/// Significant digits of an error bar. The value is given to the same place.
const SD_DIGITS: i32 = 2;
/// All that a double holds for certain.
const MAX_DIGITS: i32 = 15;
/// For a value with no error bar: enough to show an exact method's quality, and to hide its rounding.
const PLAIN_DIGITS: i32 = 12;

/// `50.0012 ± 0.0034`. Empty if the value is not known; the value alone if the deviation is unknown or 0.
pub fn measured(value: f64, sd: f64) -> String {
    if !(value.is_finite() && sd.is_finite() && sd > 0.0) {
        return plain(value);
    }
    let place = exponent(sd, SD_DIGITS) - SD_DIGITS + 1;
    let place = if value == 0.0 { place } else { place.max(exponent(value, MAX_DIGITS) - MAX_DIGITS + 1) };
    format!("{} ± {}", to_place(value, place), significant(sd, SD_DIGITS))
}

/// A value with no error bar, without trailing zeros. Empty if it is not known.
pub fn plain(value: f64) -> String {
    let text = significant(value, PLAIN_DIGITS);
    let (digits, power) = text.split_at(text.find('e').unwrap_or(text.len()));
    let digits = if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits };
    format!("{digits}{power}")
}

/// The value rounded to `digits` significant digits. Empty if it is not known.
pub fn significant(value: f64, digits: i32) -> String {
    match value {
        0.0 => "0".to_owned(),
        _ if value.is_finite() => to_place(value, exponent(value, digits) - digits + 1),
        _ => String::new(),
    }
}

/// The power of ten of the first digit, after rounding to `digits`.
fn exponent(value: f64, digits: i32) -> i32 {
    let text = format!("{value:.*e}", digits.max(1) as usize - 1);
    text.rsplit('e').next().and_then(|power| power.parse().ok()).unwrap_or(0)
}

/// The value rounded to a multiple of 10^`place`.
fn to_place(value: f64, place: i32) -> String {
    let first = exponent(value, MAX_DIGITS);
    let text = if (value == 0.0 || first < place) && !(-6..=0).contains(&place) {
        "0".to_owned()
    } else if first >= place && !(-4..12).contains(&first) {
        let digits = first - place + 1;
        format!("{value:.*e}", (exponent(value, digits) - place).min(MAX_DIGITS - 1) as usize)
    } else if place > 0 {
        let step = 10f64.powi(place);
        format!("{:.0}", (value / step).round() * step)
    } else {
        format!("{value:.*}", -place as usize)
    };
    // What rounds to nothing has no sign.
    if text.contains(['1', '2', '3', '4', '5', '6', '7', '8', '9']) { text } else { text.replace('-', "") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_ends_where_its_error_bar_does() {
        let cases = [
            (50.001_234, 0.003_41, "50.0012 ± 0.0034"),
            (50.001_234, 0.009_96, "50.001 ± 0.010"),
            (-0.000_01, 0.25, "0.00 ± 0.25"),
            (2_048_012_345.0, 1234.0, "2048012300 ± 1200"),
            (3.123_456e-9, 2.1e-12, "3.1235e-9 ± 2.1e-12"),
            (1e200, 1e197, "1.0000e200 ± 1.0e197"),
            (50.2, 1e-20, "50.2000000000000 ± 1.0e-20"),
            (1e-30, 1e-16, "0 ± 1.0e-16"),
        ];
        for (value, sd, text) in cases {
            assert_eq!(measured(value, sd), text);
        }
    }

    #[test]
    fn a_value_with_no_error_bar_loses_only_its_rounding_error() {
        assert_eq!(measured(0.1 + 0.2, f64::NAN), "0.3");
        assert_eq!(measured(0.0, 0.0), "0");
        assert_eq!(plain(48000.0), "48000");
        assert_eq!(plain(1e-9), "1e-9");
        assert_eq!(significant(9.999e-7, 3), "1.00e-6");
        assert_eq!(measured(f64::NAN, f64::NAN), "");
    }
}
