//! One row of a normal matrix at a time, for as many modes at once as a vector holds.

use num_complex::Complex64;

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
    /// Σ uᵖ·qᵏ for p = 0, 1, 2 over N samples, into lists `first + p` of `sums`. The poles q are `own[0]` times each of
    /// list 0 of `poles`, and their Nth powers `own[1]` times list 1. Each sum telescopes when it is multiplied by
    /// q − 1, so it is accurate unless q is near 1.
    pub(crate) fn geometric_sums<'a>(simd: S, poles: &'a Lists, own: [Complex64; 2], ramp: Ramp, sums: &'a mut Lists, first: usize) -> () {
        let (poles, mut sums) = (poles.parts(), sums.parts_mut());
        let (zero, one, step) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0), Lanes::splat(simd, ramp.step));
        let (start, end) = (Lanes::splat(simd, ramp.first), Lanes::splat(simd, ramp.end));
        for index in 0..poles.vectors::<S>() {
            let pole = poles.load(simd, 0, index) * Vector::splat(simd, own[0]);
            let last = poles.load(simd, 1, index) * Vector::splat(simd, own[1]);
            let less_one = pole.re - one;
            let size = one / (less_one * less_one).plus(pole.im, pole.im);
            let inverse = Vector { re: less_one * size, im: zero - pole.im * size };
            let stepped = pole.scale(step);
            let zeroth = last.shift(one, one) * inverse;
            let once = (last.shift(end, start) - stepped * zeroth) * inverse;
            let twice = (last.shift(end * end, start * start) - stepped * (once + once + zeroth.scale(step))) * inverse;
            sums.store(first, index, zeroth);
            sums.store(first + 1, index, once);
            sums.store(first + 2, index, twice);
        }
    }
}

/// Columns of a normal matrix whose elements all have the form Re(β·uᵖ·zᵏ), one for each of the first `len` modes.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Group {
    pub start: usize,
    pub len: usize,
    pub power: usize,
}

vectorized! {
    /// Fills the rows of mode number `mode`, from its own group's columns on. For the factors α of the row and β of the
    /// column, an element is Re(β·(conj(α)·D + α·S)), where D is from lists 0 to 2 of `sums` and S from lists 3 to 5.
    /// List g of `factors` has those of group g, and `alphas` the mode's own. A row has a vector's worth of padding.
    pub(crate) fn fill_rows<'a>(
        simd: S, sums: &'a Lists, factors: &'a Lists, groups: &'a [Group; 4], alphas: &'a [Complex64; 4], mode: usize,
        matrix: &'a mut [f64], stride: usize
    ) -> () {
        let (sums, factors) = (sums.parts(), factors.parts());
        for (first, own) in groups.iter().enumerate().filter(|(_, group)| mode < group.len) {
            let row = &mut matrix[(own.start + mode) * stride..][..stride];
            let (alpha, conjugate) = (Vector::splat(simd, alphas[first]), Vector::splat(simd, alphas[first].conj()));
            // A group's last vector spills into the next group, which is written after it.
            for (list, group) in groups.iter().enumerate().skip(first) {
                let (row, power) = (&mut row[group.start..], own.power + group.power);
                for index in 0..group.len.div_ceil(Lanes::<S>::WIDTH) {
                    let weighted = conjugate * sums.load(simd, power, index) + alpha * sums.load(simd, 3 + power, index);
                    let beta = factors.load(simd, list, index);
                    (beta.re * weighted.re).minus(beta.im, weighted.im).store(row, index);
                }
            }
        }
    }
}
