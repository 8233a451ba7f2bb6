//! The rounding that samples have been through, inferred from their values.

use crate::estimate::tuning::FEWEST_LEVELS;

/// The decimal places that are looked for. Beyond them, a double's own rounding hides the pattern.
const DECIMALS: usize = 12;

/// The variance that rounding has added to each of `values`: to a power of two, as integers and PCM have it, to a
/// decimal place, or to single precision. The values were divided by `scale`, and lie within `peak` of their mean.
pub(super) fn variance(values: &[f64], scale: f64, peak: f64) -> f64 {
    let step = binary_step(values).max(decimal_step(values, scale));
    // A wave of a few levels, such as a logic signal, is exact.
    let step = if step * FEWEST_LEVELS <= 2.0 * peak { step } else { 0.0 };
    (step * step).max(if step < f64::from(f32::EPSILON) { single_precision(values) } else { 0.0 }) / 12.0
}

/// The largest power of two from 2⁻³² on of which all values, which are below 2, are multiples.
fn binary_step(values: &[f64]) -> f64 {
    const UNITS: f64 = (1u64 << 48) as f64;
    let mut bits = 0;
    for chunk in values.chunks(32) {
        // The low bits of such a sum are those of the whole number that was added.
        bits = chunk.iter().fold(bits, |bits, value| bits | (value * UNITS + 24.0 * UNITS).to_bits());
        if bits as u16 != 0 {
            return 0.0;
        }
    }
    (1u64 << bits.trailing_zeros()) as f64 / UNITS
}

fn decimal_step(values: &[f64], scale: f64) -> f64 {
    const SHIFT: f64 = 1.5 * (1u64 << 52) as f64;
    let is_whole = |value: f64| (value - ((value + SHIFT) - SHIFT)).abs() < 1e-3;
    // The largest value, which is near 1, has at least one digit.
    let first = 10f64.powf(-scale.log10().floor()) * scale;
    let mut factors =
        std::iter::successors(Some(1.0), |power| Some(10.0 * power)).take(DECIMALS).map(|power| first * power);
    factors.find(|factor| values.iter().all(|value| is_whole(value * factor))).map_or(0.0, f64::recip)
}

/// The mean square of the spacing of single-precision numbers at the values, if they are such numbers.
fn single_precision(values: &[f64]) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    if values.iter().any(|&value| f64::from(value as f32) != value) {
        return 0.0;
    }
    let squares: f64 = values.iter().map(|value| f64::from_bits(value.to_bits() & EXPONENT).powi(2)).sum();
    squares / values.len() as f64 * f64::from(f32::EPSILON).powi(2)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(round: impl Fn(f64) -> f64) -> f64 {
        let values: Vec<f64> = (0..200).map(|k| round(100.0 * (0.37 * f64::from(k)).sin()) / 64.0).collect();
        variance(&values, 64.0, 1.5).sqrt() * 64.0 * 12f64.sqrt()
    }

    #[test]
    fn the_step_of_each_kind_of_rounding_is_found() {
        assert_eq!(of(|x| x), 0.0);
        assert!((of(f64::round) - 1.0).abs() < 1e-9);
        assert!((of(|x| (x * 256.0).round() / 256.0) * 256.0 - 1.0).abs() < 1e-9);
        assert!((of(|x| (x * 1e6).round() / 1e6) * 1e6 - 1.0).abs() < 1e-9);
        // The spacing is 2⁻¹⁷ from 64 on.
        assert!((0.5..1.0).contains(&(of(|x| f64::from(x as f32)) * 131_072.0)));
    }

    #[test]
    fn two_levels_are_no_rounding() {
        assert!(of(|x| 64.0 * x.signum()) < 1e-4);
    }
}
