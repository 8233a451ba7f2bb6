//! The complex exponential to about 100 bits.

use num_complex::Complex;
use twofloat::TwoFloat;
use twofloat::consts::{LN_2, TAU};

pub(crate) type Wide = Complex<TwoFloat>;

/// Terms of the series of exp(z), for |z| < 0.86: the first one left out is below 2⁻¹⁰⁶.
const SERIES_TERMS: u32 = 27;

/// exp(`growth` + 2πj·`turns`). twofloat's own sine is a short polynomial, far from its type's precision.
pub(crate) fn exp(growth: TwoFloat, turns: TwoFloat) -> Wide {
    let doublings = (growth.hi() / LN_2.hi()).round();
    let quarters = (4.0 * turns.hi()).round();
    let reduced = Wide::new(growth - LN_2 * doublings, TAU * (turns - quarters / 4.0));
    let mut sum = Wide::new(1.0.into(), 0.0.into());
    for term in (1..=SERIES_TERMS).rev().map(f64::from) {
        let product = sum * reduced;
        sum = Wide::new(product.re / term + 1.0, product.im / term);
    }
    for _ in 0..quarters.rem_euclid(4.0) as u8 {
        sum = Wide::new(-sum.im, sum.re);
    }
    // `powi` multiplies, so it is exact; in two halves, so that neither factor leaves the range before the result.
    let half = (doublings / 2.0) as i32;
    let scaled = |part: TwoFloat| part * 2f64.powi(half) * 2f64.powi((doublings - f64::from(half)) as i32);
    Wide::new(scaled(sum.re), scaled(sum.im))
}
