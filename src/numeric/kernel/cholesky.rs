//! Cholesky's factorization, for normal equations of some tens of unknowns, where LAPACK's would be all overhead.

use pulp::{Arch, Simd};

use super::buffer::{Buffer, WIDEST};
use super::lanes::{Lanes, vectorized};

/// A pivot this far below its diagonal element is rounding error: its column depends on those before it.
const DEPENDENT: f64 = 2e-14;

/// A symmetric matrix in rows, each followed by its element of a right-hand side. Only the upper triangle counts.
#[derive(Debug, Default)]
pub(crate) struct Square {
    values: Buffer,
    size: usize,
    stride: usize,
    /// For each unknown that is eliminated: the reciprocal of the factor's diagonal. If it is dependent, that of a
    /// diagonal that is all but 0, with a minus.
    reciprocals: Vec<f64>,
}

impl Square {
    /// Makes this a matrix of zeros.
    pub fn reset(&mut self, size: usize) {
        (self.size, self.stride) = (size, (size + 1).next_multiple_of(WIDEST));
        self.values.zeros((size + 1) * self.stride);
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// The row, the right-hand side at index `size`, and padding.
    #[inline]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.stride..][..self.stride]
    }

    #[inline]
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.stride..][..self.stride]
    }

    /// The element of two unknowns, in either order.
    #[inline]
    pub fn at(&mut self, a: usize, b: usize) -> &mut f64 {
        &mut self.values[a.min(b) * self.stride + a.max(b)]
    }

    /// Eliminates the first `count` unknowns. Their rows become those of the factor R of RᵀR, with R⁻ᵀb as the
    /// right-hand side, and the other rows become the Schur complement. A dependent unknown is held at 0.
    ///
    /// Returns the fall in the sum of squares that those unknowns bring by themselves.
    pub fn eliminate(&mut self, arch: Arch, count: usize) -> f64 {
        vectorized! {
            fn run<'a>(simd: S, this: &'a mut Square, count: usize) -> f64 {
                let (stride, values, mut fall) = (this.stride, &mut *this.values, 0.0);
                for index in 0..this.size {
                    let (above, rest) = values.split_at_mut(index * stride);
                    let (above, row) = (&above[..index.min(count) * stride], &mut rest[..stride]);
                    let diagonal = row[index];
                    subtract_rows(simd, row, index, above, above.get(index..).unwrap_or_default(), stride);
                    let is_sound = row[index] > DEPENDENT * diagonal;
                    if index < count {
                        let reciprocal = if is_sound { row[index].sqrt().recip() } else { 0.0 };
                        scale(simd, row, index, reciprocal);
                        let doubt = || if diagonal > 0.0 { -(DEPENDENT * diagonal.sqrt()).recip() } else { 0.0 };
                        this.reciprocals.push(if is_sound { reciprocal } else { doubt() });
                        fall += row[this.size] * row[this.size];
                    } else if !is_sound {
                        row[index] = DEPENDENT * diagonal;
                    }
                }
                fall
            }
        }
        self.reciprocals.clear();
        run(arch, self, count)
    }

    /// Solves for the unknowns that were eliminated. The rest of `solution` is given.
    pub fn substitute(&self, solution: &mut [f64]) {
        for (index, reciprocal) in self.reciprocals.iter().enumerate().rev() {
            let row = self.row(index);
            // The newest unknown comes last, so that the rest of the sum does not wait for it.
            let known = row[index + 1..solution.len()].iter().zip(&solution[index + 1..]).rev();
            let rest = known.fold(row[self.size], |rest, (element, value)| rest - element * value);
            solution[index] = rest * reciprocal.max(0.0);
        }
    }

    /// Fills the rows of R⁻¹ for the unknowns that `factor` has eliminated. Those rows are zeros before, and the
    /// others are given. Products of the rows are the elements of the normal matrix's inverse, which is huge for
    /// a dependent unknown and for all that it is confused with.
    pub fn invert(&mut self, arch: Arch, factor: &Self) {
        vectorized! {
            fn run<'a>(simd: S, this: &'a mut Square, factor: &'a Square) -> () {
                let (stride, values) = (this.stride, &mut this.values[..this.size * this.stride]);
                for index in (0..factor.reciprocals.len()).rev() {
                    let (row, below) = values[index * stride..].split_at_mut(stride);
                    row[index] = 1.0;
                    subtract_rows(simd, row, index, below, &factor.row(index)[index + 1..], 1);
                    scale(simd, row, index, factor.reciprocals[index].abs());
                }
            }
        }
        run(arch, self, factor);
    }
}

/// row −= Σ weights[k·`step`] · (row k of `rows`), from the vector that holds column `from` on.
#[inline(always)]
fn subtract_rows<S: Simd>(simd: S, row: &mut [f64], from: usize, rows: &[f64], weights: &[f64], step: usize) {
    let (mut first, end) = (from / Lanes::<S>::WIDTH, row.len() / Lanes::<S>::WIDTH);
    while first < end {
        first += match end - first {
            1 => subtract_strip::<S, 1>(simd, row, first, rows, weights, step),
            2 => subtract_strip::<S, 2>(simd, row, first, rows, weights, step),
            3 => subtract_strip::<S, 3>(simd, row, first, rows, weights, step),
            4..8 => subtract_strip::<S, 4>(simd, row, first, rows, weights, step),
            _ => subtract_strip::<S, 8>(simd, row, first, rows, weights, step),
        };
    }
}

#[inline(always)]
fn subtract_strip<S: Simd, const STRIP: usize>(
    simd: S,
    row: &mut [f64],
    first: usize,
    rows: &[f64],
    weights: &[f64],
    step: usize,
) -> usize {
    let (stride, start, len) = (row.len(), first * Lanes::<S>::WIDTH, STRIP * Lanes::<S>::WIDTH);
    let strip = &mut row[start..][..len];
    let mut sums = [Lanes::splat(simd, 0.0); STRIP];
    let (mut at, mut weight) = (start, 0);
    while let Some(other) = rows.get(at..at + len) {
        let factor = Lanes::splat(simd, weights[weight]);
        for (index, sum) in sums.iter_mut().enumerate() {
            *sum = sum.plus(factor, Lanes::load(simd, other, index));
        }
        (at, weight) = (at + stride, weight + step);
    }
    for (index, sum) in sums.into_iter().enumerate() {
        (Lanes::load(simd, strip, index) - sum).store(strip, index);
    }
    STRIP
}

#[inline(always)]
fn scale<S: Simd>(simd: S, row: &mut [f64], from: usize, factor: f64) {
    for index in from / Lanes::<S>::WIDTH..row.len() / Lanes::<S>::WIDTH {
        (Lanes::load(simd, row, index) * Lanes::splat(simd, factor)).store(row, index);
    }
}
