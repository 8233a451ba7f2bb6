//! Geometric sums of products of poles, for as many pairs at once as a vector holds.

use std::ops::Range;

use num_complex::Complex64;

use super::cholesky::Square;
use super::lanes::{Lanes, vectorized};
use super::lists::{Lists, Vector};

/// A time u that rises by `step` a sample, from `first` to `end`, which is one past the last.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Ramp {
    pub step: f64,
    pub first: f64,
    pub end: f64,
}

vectorized! {
    /// Σ uᵖ·qᵏ for p = 0, 1, 2 over N samples. List 0 of `poles` has poles and list 1 their Nth powers. For the rth
    /// pole a of `rows` and each pole b, list 6r + p of `sums` gets those of q = conj(a)·b, and list 6r + 3 + p those
    /// of a·b if `both`. Each sum telescopes when it is multiplied by q − 1, so it is accurate unless q is near 1.
    pub(crate) fn geometric_sums<'a>(
        simd: S, poles: &'a Lists, rows: Range<usize>, both: bool, ramp: Ramp, sums: &'a mut Lists
    ) -> () {
        let (lists, mut sums) = (poles.parts(), sums.parts_mut());
        let (zero, one, step) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0), Lanes::splat(simd, ramp.step));
        let (start, end) = (Lanes::splat(simd, ramp.first), Lanes::splat(simd, ramp.end));
        // A sum is one long chain of dependent steps. Several rows in one loop let the processor overlap them.
        for (place, row) in rows.enumerate() {
            let mut own = [Vector::splat(simd, poles.get(0, row)), Vector::splat(simd, poles.get(1, row))];
            for first in [6 * place, 6 * place + 3].into_iter().take(1 + usize::from(both)) {
                own = [own[0].conj(), own[1].conj()];
                for index in 0..poles.used::<S>() {
                    let (pole, last) = (lists.load(simd, 0, index) * own[0], lists.load(simd, 1, index) * own[1]);
                    let less_one = pole.re - one;
                    let size = one / (less_one * less_one).plus(pole.im, pole.im);
                    let inverse = Vector { re: less_one * size, im: zero - pole.im * size };
                    let stepped = pole.scale(step);
                    let zeroth = last.shift(one, one) * inverse;
                    let once = (last.shift(end, start) - stepped * zeroth) * inverse;
                    let curved = last.shift(end * end, start * start) - stepped * (once + once + zeroth.scale(step));
                    sums.store(first, index, zeroth);
                    sums.store(first + 1, index, once);
                    sums.store(first + 2, index, curved * inverse);
                }
            }
        }
    }
}

/// A column of a Jacobian that is Re(`value`·uᵖ·zᵏ), with p the `degree` and z a `pole`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Factor {
    pub place: usize,
    pub pole: usize,
    pub degree: usize,
    pub value: Complex64,
}

vectorized! {
    /// Sets the rows of `normal` for the columns of the poles `rows`, from the `sums` of [`geometric_sums`], times
    /// `scale`. The places of the `factors` rise.
    pub(crate) fn pole_products<'a>(
        simd: S, sums: &'a Lists, rows: Range<usize>, factors: &'a [Factor], scale: f64, mixed: &'a mut Lists,
        normal: &'a mut Square
    ) -> () {
        let (lists, used) = (sums.parts(), sums.used::<S>());
        mixed.resize(2, used * Lanes::<S>::WIDTH);
        let mut mixed = mixed.parts_mut();
        for (first, own) in factors.iter().enumerate().filter(|(_, own)| rows.contains(&own.pole)) {
            let (value, list) = (Vector::splat(simd, own.value * scale), 6 * (own.pole - rows.start) + own.degree);
            for degree in 0..2 {
                for index in 0..used {
                    let (direct, mirrored) = (lists.load(simd, list + degree, index), lists.load(simd, list + degree + 3, index));
                    mixed.store(degree, index, value.conj() * direct + value * mirrored);
                }
            }
            let row = normal.row_mut(own.place);
            for other in &factors[first..] {
                let sum = mixed.get(other.degree, other.pole);
                row[other.place] = other.value.re * sum.re - other.value.im * sum.im;
            }
        }
    }
}
