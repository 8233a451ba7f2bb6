//! A few rows of a normal matrix at a time, for as many modes at once as a vector holds.

use std::ops::Range;

use super::Square;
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
    /// Σ uᵖ·qᵏ for p = 0, 1, 2 over N samples. List 0 of `poles` has poles and list 1 their Nth powers. For the rth pole
    /// a of `rows` and each pole b, list 6r + p of `sums` gets those of q = conj(a)·b, and list 6r + 3 + p those of
    /// a·b if `both`. Each sum telescopes when it is multiplied by q − 1, so it is accurate unless q is near 1.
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
                for index in 0..lists.vectors::<S>() {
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

/// Columns of a normal matrix whose elements all have the form Re(β·uᵖ·zᵏ), one for each of the first `len` modes.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Group {
    pub start: usize,
    pub len: usize,
    pub power: usize,
}

vectorized! {
    /// Fills the rows of these `modes`, from their own group's columns on. For the factors α of the row and β of the
    /// column, an element is `scale`·Re(β·(conj(α)·D + α·S)), with D and S from the `sums` of [`geometric_sums`]. List
    /// g of `factors` has those of group g. A row has a vector's worth of padding.
    pub(crate) fn fill_rows<'a>(
        simd: S, sums: &'a Lists, factors: &'a Lists, groups: &'a [Group; 4], scale: f64, modes: Range<usize>,
        matrix: &'a mut Square
    ) -> () {
        let (sums, betas, (matrix, stride)) = (sums.parts(), factors.parts(), matrix.rows_mut());
        for (first, own) in groups.iter().enumerate() {
            for (place, mode) in (modes.start..modes.end.min(own.len)).enumerate() {
                let row = &mut matrix[(own.start + mode) * stride..][..stride];
                let alpha = Vector::splat(simd, factors.get(first, mode) * scale);
                // A group's last vector spills into the next group, which is written after it.
                for (list, group) in groups.iter().enumerate().skip(first) {
                    let (row, at) = (&mut row[group.start..], 6 * place + own.power + group.power);
                    for index in 0..group.len.div_ceil(Lanes::<S>::WIDTH) {
                        let weighted = alpha.conj() * sums.load(simd, at, index) + alpha * sums.load(simd, at + 3, index);
                        let beta = betas.load(simd, list, index);
                        (beta.re * weighted.re).minus(beta.im, weighted.im).store(row, index);
                    }
                }
            }
        }
    }
}
