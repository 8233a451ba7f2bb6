//! Numbers, as programs, instruments and spreadsheets spell them.

use num_complex::Complex64;

use super::lines::decode;
use crate::io::timing::unit::prefix_power;

/// Nothing longer is a number: a double written out in full, with no exponent, is shorter.
const LONGEST: usize = 400;
/// What R, spreadsheets, databases and old C libraries write for "no value". NaN parses anyway.
const NO_VALUE: [&str; 11] =
    ["NA", "N/A", "n/a", "<NA>", "null", "NULL", "nan(ind)", "-nan(ind)", "1.#QNAN", "-1.#IND", "-1.#QNAN"];
/// The units that may follow a number in its cell, with or without an SI prefix.
const SUFFIXES: [&str; 14] = ["V", "A", "s", "Hz", "W", "Pa", "N", "m", "g", "T", "%", "°C", "dB", "dBm"];

/// A decimal mark. The other of the two, a blank or an apostrophe may group thousands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Mark {
    Point,
    Comma,
}

impl Mark {
    pub(super) fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }

    /// The value of `--decimal`.
    pub(super) fn name(self) -> &'static str {
        if self == Self::Point { "point" } else { "comma" }
    }

    pub(super) fn byte(self) -> u8 {
        if self == Self::Point { b'.' } else { b',' }
    }
}

/// A real number, or NaN for a word that means "no value".
#[inline]
pub(super) fn real(cell: &[u8], mark: Mark) -> Option<f64> {
    let plain = match mark {
        Mark::Point => fast_float2::parse(cell).ok(),
        Mark::Comma => plain_with_comma(cell),
    };
    plain.or_else(|| unusual(cell, mark))
}

fn plain_with_comma(cell: &[u8]) -> Option<f64> {
    let mut copy = [0; 32];
    for (to, &from) in copy.get_mut(..cell.len())?.iter_mut().zip(cell) {
        *to = match from {
            b',' => b'.',
            b'.' => return None,
            _ => from,
        };
    }
    // "1," is a number and a separator.
    if cell.ends_with(b",") { None } else { fast_float2::parse(&copy[..cell.len()]).ok() }
}

#[cold]
fn unusual(cell: &[u8], mark: Mark) -> Option<f64> {
    if NO_VALUE.iter().any(|word| word.as_bytes() == cell) || is_spreadsheet_error(cell) {
        return Some(f64::NAN);
    }
    fast_float2::parse(normalize(cell, mark)?).ok()
}

/// What a spreadsheet shows in place of a number, in any language: `#DIV/0!`, `#¿NOMBRE?`, `#NV`, `Err:502`, `####`.
pub(super) fn is_spreadsheet_error(cell: &[u8]) -> bool {
    /// Those for "not available" that have neither a slash nor a final sign.
    const BARE: [&str; 10] =
        ["NV", "ND", "NA", "BRAK", "YOK", "SAKNAS", "PUUTTUU", "HIÁNYZIK", "NEDOSTUPNÝ", "NENÍ_K_DISPOZICI"];
    let Some(name) = cell.strip_prefix(b"#").filter(|_| cell.len() <= LONGEST) else {
        return matches!(cell, [b'E', b'r', b'r', b':', b'5', b'0'..=b'9', b'0'..=b'9']);
    };
    let name = decode(name);
    let is_part = |symbol: char| symbol.is_alphabetic() && !symbol.is_lowercase() || "/0_.¡¿".contains(symbol);
    let stem = name.trim_end_matches(['!', '?', '！', '？']);
    let is_name = stem.chars().all(is_part) && stem.contains(char::is_alphabetic);
    is_name && (stem.len() < name.len() || stem.contains('/') || BARE.contains(&stem))
        || name.len() > 1 && name.bytes().all(|byte| byte == b'#')
}

/// The cell in the spelling of C: ASCII, a decimal point, `e` for an exponent, and no grouping.
fn normalize(cell: &[u8], mark: Mark) -> Option<String> {
    if cell.len() > LONGEST || cell.first().is_none_or(u8::is_ascii_alphabetic) || cell.ends_with(b",") {
        return None;
    }
    let text = decode(cell);
    let mut plain = String::with_capacity(text.len());
    // The digits since the start or the last grouping mark, while in the whole part.
    let (mut run, mut grouped, mut in_whole) = (0, false, true);
    for symbol in text.trim().chars().map(narrow) {
        if symbol.is_ascii_digit() {
            run += 1;
        } else if symbol == ' ' && matches!(plain.as_str(), "+" | "-") {
            // Recorders pad between the sign and the digits.
            continue;
        } else if symbol == char::from(mark.other().byte()) || symbol == '\'' || symbol == '’' || symbol.is_whitespace()
        {
            let leads = (1..=3).contains(&run) && !plain.trim_start_matches(['-', '+']).starts_with('0');
            if !(in_whole && if grouped { run == 3 } else { leads }) {
                return None;
            }
            (run, grouped) = (0, true);
            continue;
        } else if in_whole && !plain.is_empty() || symbol == char::from(mark.byte()) {
            if in_whole && grouped && run != 3 {
                return None;
            }
            in_whole = false;
        }
        match symbol {
            '∞' => plain.push_str("inf"),
            'D' | 'd' => plain.push('e'),
            ',' => plain.push('.'),
            _ => plain.push(symbol),
        }
    }
    (!(in_whole && grouped && run != 3)).then_some(plain)
}

/// ASCII for a typographic minus or a full-width character.
pub(super) fn narrow(symbol: char) -> char {
    match symbol {
        '\u{2212}' | '\u{2010}'..='\u{2013}' => '-',
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(symbol) - 0xfee0) as u8),
        _ => symbol,
    }
}

/// A complex number: `1+2i`, `1 - 2j`, `2j`, NumPy's `(1+2j)`, or the `(1,2)` of Fortran and C++.
pub(super) fn complex(cell: &[u8], mark: Mark) -> Option<Complex64> {
    if cell.len() > 2 * LONGEST {
        return None;
    }
    let part = |text: &[u8]| real(text.trim_ascii(), mark);
    let inner = cell.strip_prefix(b"(").and_then(|rest| rest.strip_suffix(b")")).map(<[u8]>::trim_ascii);
    let text = inner.unwrap_or(cell);
    let Some(text) = [&b"i"[..], b"j", b"I", b"J", b"im"].iter().find_map(|unit| text.strip_suffix(*unit)) else {
        let comma = inner?.iter().position(|&byte| byte == b',').filter(|_| mark == Mark::Point)?;
        return Some(Complex64::new(part(&text[..comma])?, part(&text[comma + 1..])?));
    };
    let text = text.strip_suffix(b"*").unwrap_or(text);
    let Some(at) = inner_sign(text) else {
        return part(text).filter(|value| value.is_finite()).map(|value| Complex64::new(0.0, value));
    };
    let sign = if text[at] == b'-' { -1.0 } else { 1.0 };
    Some(Complex64::new(part(&text[..at])?, sign * part(&text[at + 1..])?))
}

fn inner_sign(text: &[u8]) -> Option<usize> {
    (1..text.len()).find(|&at| b"+-".contains(&text[at]) && !b"eEdD".contains(&text[at - 1]))
}

/// The digits of a real number that is written as a complex one, as times in a complex array are.
pub(super) fn real_part(cell: &[u8], mark: Mark) -> Option<&[u8]> {
    let text = cell.strip_prefix(b"(").unwrap_or(cell);
    complex(cell, mark).filter(|value| value.im == 0.0).and(Some(text[..inner_sign(text)?].trim_ascii()))
}

/// Splits a number with its unit, such as `12.5 mV`: the digits, the prefix's power of ten, and the unit.
pub(super) fn split_quantity(cell: &[u8]) -> Option<(&[u8], i32, &'static str)> {
    let (number, suffix) = cell.split_at(cell.iter().rposition(u8::is_ascii_digit)? + 1);
    let suffix = decode(suffix);
    let power = |unit: &str| prefix_power(suffix.trim().strip_suffix(unit)?);
    SUFFIXES.into_iter().find_map(|unit| Some((number, power(unit)?, unit)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reals_are_read_in_every_spelling() {
        let point = [("+1.5E-03", 1.5e-3), ("1.25D+02", 125.0), ("− 2.5", -2.5), ("1,234,567.5", 1_234_567.5)];
        for (text, value) in point.into_iter().chain([("1'234", 1234.0), ("１２.５", 12.5), ("\u{a0}.5\u{a0}", 0.5)])
        {
            assert_eq!(real(text.as_bytes(), Mark::Point), Some(value), "{text}");
        }
        for (text, value) in [("3,9E-5", 3.9e-5), ("-1.234,5", -1234.5), ("1\u{a0}234,5", 1234.5), ("1 234", 1234.0)] {
            assert_eq!(real(text.as_bytes(), Mark::Comma), Some(value), "{text}");
        }
    }

    #[test]
    fn wrong_grouping_and_words_are_no_numbers() {
        for text in ["1,23", "0,123", "1234,567", "1,2345", "1.5,000", "1,23.5", "1 2", "1.2.3", "-", "e5", "1d", "5-"]
        {
            assert_eq!(real(text.as_bytes(), Mark::Point), None, "{text}");
        }
        assert_eq!(real(b"1.5", Mark::Comma), None);
    }

    #[test]
    fn complex_numbers_are_read_in_every_spelling() {
        for text in ["1e-3-2i", "(1e-3-2j)", "0.001 - 2.0im", "(0.001+-2j)", "(1E-3, -2)", "1e-3-2e+0*I"] {
            assert_eq!(complex(text.as_bytes(), Mark::Point), Some(Complex64::new(1e-3, -2.0)), "{text}");
        }
        assert_eq!(complex(b"-2j", Mark::Point), Some(Complex64::new(0.0, -2.0)));
        assert_eq!(["i", "(1)", "phi", "1+i"].map(|text| complex(text.as_bytes(), Mark::Point)), [None; 4]);
    }

    #[test]
    fn a_quantity_is_split_at_its_prefix() {
        assert_eq!(split_quantity(b"12.5 mV"), Some((&b"12.5"[..], -3, "V")));
        assert_eq!(split_quantity(b"2ms"), Some((&b"2"[..], -3, "s")));
        assert_eq!(split_quantity(b"2 apples"), None);
    }
}
