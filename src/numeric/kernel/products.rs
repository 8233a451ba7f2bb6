//! Products of small dense matrices, at sizes where a call of BLAS would be all overhead.

use pulp::Simd;

use super::cholesky::Square;
use super::lanes::{Lanes, vectorized};

/// Values of each vector that are held in the first-level cache at a time.
const STRETCH: usize = 256;

vectorized! {
    /// Adds `sign` times the inner product of each pair of `vectors` to `normal`, at their `places`, which rise. Each
    /// vector has `len` values, in whole vectors of the processor.
    pub(crate) fn add_products<'a>(
        simd: S, vectors: &'a [f64], len: usize, places: &'a [usize], sign: f64, normal: &'a mut Square
    ) -> () {
        let count = places.len();
        for start in (0..len).step_by(STRETCH) {
            let part = |index: usize| &vectors[index.min(count - 1) * len + start..][..STRETCH.min(len - start)];
            for row in (0..count).step_by(3) {
                let left = [part(row), part(row + 1), part(row + 2)];
                for column in (row..count).step_by(3) {
                    let right = [part(column), part(column + 1), part(column + 2)];
                    let mut sums = [[Lanes::splat(simd, 0.0); 3]; 3];
                    for index in 0..left[0].len() / Lanes::<S>::WIDTH {
                        let values = [
                            Lanes::load(simd, right[0], index),
                            Lanes::load(simd, right[1], index),
                            Lanes::load(simd, right[2], index),
                        ];
                        for a in 0..3 {
                            let value = Lanes::load(simd, left[a], index);
                            for b in 0..3 {
                                sums[a][b] = sums[a][b].plus(value, values[b]);
                            }
                        }
                    }
                    for a in 0..3 {
                        for b in 0..3 {
                            if row + a <= column + b && column + b < count {
                                normal.row_mut(places[row + a])[places[column + b]] += sign * sums[a][b].sum();
                            }
                        }
                    }
                }
            }
        }
    }
}

vectorized! {
    /// Adds Σ `weights[k]`·(row k) to `sum`, whose length is a multiple of the widest vector. Row k begins at
    /// k·`stride` in `rows`.
    pub(crate) fn combine<'a>(simd: S, weights: &'a [f64], rows: &'a [f64], stride: usize, sum: &'a mut [f64]) -> () {
        let mut start = 0;
        while start < sum.len() {
            start += match (sum.len() - start) / Lanes::<S>::WIDTH {
                1 => combine_strip::<S, 1>(simd, weights, &rows[start..], stride, &mut sum[start..]),
                2..4 => combine_strip::<S, 2>(simd, weights, &rows[start..], stride, &mut sum[start..]),
                4..6 => combine_strip::<S, 4>(simd, weights, &rows[start..], stride, &mut sum[start..]),
                _ => combine_strip::<S, 6>(simd, weights, &rows[start..], stride, &mut sum[start..]),
            };
        }
    }
}

#[inline(always)]
fn combine_strip<S: Simd, const STRIP: usize>(
    simd: S,
    weights: &[f64],
    rows: &[f64],
    stride: usize,
    sum: &mut [f64],
) -> usize {
    let len = STRIP * Lanes::<S>::WIDTH;
    let (sum, mut sums) = (&mut sum[..len], [Lanes::splat(simd, 0.0); STRIP]);
    for (row, &weight) in weights.iter().enumerate() {
        let (values, weight) = (&rows[row * stride..][..len], Lanes::splat(simd, weight));
        for (index, total) in sums.iter_mut().enumerate() {
            *total = total.plus(weight, Lanes::load(simd, values, index));
        }
    }
    for (index, total) in sums.into_iter().enumerate() {
        (Lanes::load(simd, sum, index) + total).store(sum, index);
    }
    len
}
