//! Cholesky's factorization, for normal equations of some tens of unknowns, where LAPACK's would be all overhead.

use pulp::{Arch, Simd};

use super::lanes::{Lanes, vectorized};
use super::{Buffer, WIDEST};

/// A pivot this far below its diagonal element is rounding error: its column depends on those before it.
const DEPENDENT: f64 = 2e-14;

/// A square matrix in rows, each followed by its element of a right-hand side. Only the upper triangle counts.
#[derive(Debug, Default)]
pub(crate) struct Square {
    values: Buffer,
    size: usize,
    stride: usize,
    /// Of a factor: the reciprocal of its diagonal, and 0 for a dependent column.
    reciprocals: Vec<f64>,
}

impl Square {
    /// Makes this a matrix of zeros.
    pub fn reset(&mut self, size: usize) {
        (self.size, self.stride) = (size, (size + 1).next_multiple_of(WIDEST) + WIDEST);
        self.values.resize(size * self.stride);
        self.values.fill(0.0);
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// The row, the right-hand side at index `size`, and padding.
    #[inline]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.stride..][..self.stride]
    }

    /// All rows, and the distance between them.
    pub fn rows_mut(&mut self) -> (&mut [f64], usize) {
        (&mut self.values, self.stride)
    }

    /// Makes this the factor R of RᵀR = `normal`, with R⁻ᵀb as its right-hand side. The pivots from `damped_from` on
    /// are multiplied by 1 + `damping`. A dependent unknown is held at 0.
    pub fn factor(&mut self, arch: Arch, normal: &Self, damped_from: usize, damping: f64) {
        vectorized! {
            fn run<'a>(simd: S, this: &'a mut Square, damped_from: usize, damping: f64) -> () {
                let (stride, values) = (this.stride, &mut *this.values);
                for index in 0..this.size {
                    let (above, rest) = values.split_at_mut(index * stride);
                    let row = &mut rest[..stride];
                    let diagonal = row[index];
                    subtract_rows(simd, row, index, above, above.get(index..).unwrap_or_default(), stride);
                    let pivot = row[index] * if index < damped_from { 1.0 } else { 1.0 + damping };
                    let reciprocal = if row[index] > DEPENDENT * diagonal { pivot.sqrt().recip() } else { 0.0 };
                    scale(simd, row, index, reciprocal);
                    this.reciprocals.push(reciprocal);
                }
            }
        }
        (self.size, self.stride) = (normal.size, normal.stride);
        self.values.assign(&normal.values);
        self.reciprocals.clear();
        run(arch, self, damped_from, damping);
    }

    /// Of a factor: whether this unknown was held at 0.
    pub fn is_dependent(&self, index: usize) -> bool {
        self.reciprocals[index] == 0.0
    }

    /// Of a factor: solves for the first `count` unknowns with the others at 0. Returns xᵀb, by which a sum of
    /// squares falls.
    pub fn solve(&self, count: usize, solution: &mut Vec<f64>) -> f64 {
        solution.clear();
        solution.extend((0..count).map(|index| self.row(index)[self.size]));
        let fall = solution.iter().map(|value| value * value).sum();
        let values = &*self.values;
        for index in (0..count).rev() {
            // The newest unknown comes last, so that the rest of the sum does not wait for it.
            let known = values[index * self.stride..][index + 1..count].iter().zip(&solution[index + 1..]).rev();
            let rest = known.fold(solution[index], |rest, (element, value)| rest - element * value);
            solution[index] = rest * self.reciprocals[index];
        }
        solution.resize(self.size, 0.0);
        fall
    }

    /// Makes this R⁻¹ of a factor, with zeros below the diagonal and in the padding. Products of its rows are the
    /// elements of the normal matrix's inverse.
    pub fn invert(&mut self, arch: Arch, factor: &Self) {
        vectorized! {
            fn run<'a>(simd: S, this: &'a mut Square, factor: &'a Square) -> () {
                let (stride, values) = (this.stride, &mut *this.values);
                for index in (0..this.size).rev() {
                    let (row, below) = values[index * stride..].split_at_mut(stride);
                    row[index] = 1.0;
                    subtract_rows(simd, row, index, below, &factor.row(index)[index + 1..], 1);
                    scale(simd, row, index, factor.reciprocals[index]);
                }
            }
        }
        self.reset(factor.size);
        run(arch, self, factor);
    }

    /// The products of each pair of these `rows`, over their first `len` columns.
    pub fn products<const N: usize>(&self, arch: Arch, rows: [usize; N], len: usize) -> [[f64; N]; N] {
        struct Job<'a, const N: usize>([&'a [f64]; N]);

        impl<const N: usize> pulp::WithSimd for Job<'_, N> {
            type Output = [[f64; N]; N];

            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
                let zero = Lanes::splat(simd, 0.0);
                let (mut sums, mut values) = ([[zero; N]; N], [zero; N]);
                for start in (0..self.0[0].len()).step_by(Lanes::<S>::WIDTH) {
                    for a in 0..N {
                        values[a] = Lanes::load_up_to(simd, &self.0[a][start..]);
                        for b in 0..=a {
                            sums[a][b] = sums[a][b].plus(values[a], values[b]);
                        }
                    }
                }
                let mut products = [[0.0; N]; N];
                for a in 0..N {
                    for b in 0..=a {
                        products[a][b] = sums[a][b].sum();
                        products[b][a] = products[a][b];
                    }
                }
                products
            }
        }
        arch.dispatch(Job::<N>(std::array::from_fn(|index| &self.row(rows[index])[..len])))
    }
}

/// row −= Σ weights[k·`step`] · (row k of `rows`), from the vector that holds column `from` on.
#[inline(always)]
fn subtract_rows<S: Simd>(simd: S, row: &mut [f64], from: usize, rows: &[f64], weights: &[f64], step: usize) {
    let (mut first, end) = (from / Lanes::<S>::WIDTH, (row.len() - WIDEST) / Lanes::<S>::WIDTH);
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
    for index in from / Lanes::<S>::WIDTH..(row.len() - WIDEST) / Lanes::<S>::WIDTH {
        (Lanes::load(simd, row, index) * Lanes::splat(simd, factor)).store(row, index);
    }
}
