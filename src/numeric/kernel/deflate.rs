//! The leading singular vector of a small complex matrix.

use num_complex::Complex64;
use pulp::Simd;

use super::lanes::vectorized;
use super::lists::{Lists, Parts, Vector};

/// Each squares the ratio of two singular values once more. Any vector in the span of several equal ones will do.
const ITERATIONS: usize = 2;

vectorized! {
    /// Finds the leading left singular vector of a matrix, by power iteration from its longest row, and removes it from
    /// the matrix. Returns the square of its singular value. The matrix is the first `unit.len()` lists, and the next
    /// is scratch. As each vector is found in what the others left, a weak one keeps its digits.
    pub(crate) fn deflate<'a>(simd: S, matrix: &'a mut Lists, unit: &'a mut [Complex64]) -> f64 {
        let (mut matrix, scratch) = (matrix.parts_mut(), unit.len());
        let mut longest = (0, 0.0);
        for row in 0..unit.len() {
            let length = product(simd, &matrix, row, row).re;
            longest = if length > longest.1 { (row, length) } else { longest };
        }
        let mut right = longest.0;
        for _ in 0..=ITERATIONS {
            let mut length = 0.0;
            for (row, value) in unit.iter_mut().enumerate() {
                *value = product(simd, &matrix, row, right);
                length += value.norm_sqr();
            }
            let scale = length.sqrt().recip();
            unit.iter_mut().for_each(|value| *value *= scale);
            for index in 0..matrix.vectors::<S>() {
                let mut sum = Vector::splat(simd, Complex64::ZERO);
                for (row, value) in unit.iter().enumerate() {
                    sum = sum + matrix.load(simd, row, index) * Vector::splat(simd, value.conj());
                }
                matrix.store(scratch, index, sum);
            }
            right = scratch;
        }
        for (row, &value) in unit.iter().enumerate() {
            for index in 0..matrix.vectors::<S>() {
                let rest = matrix.load(simd, row, index) - matrix.load(simd, scratch, index) * Vector::splat(simd, value);
                matrix.store(row, index, rest);
            }
        }
        product(simd, &matrix, scratch, scratch).re
    }
}

/// Σ a·conj(b) of two rows.
#[inline(always)]
fn product<S: Simd>(simd: S, matrix: &Parts<&mut [f64]>, a: usize, b: usize) -> Complex64 {
    let mut sum = Vector::splat(simd, Complex64::ZERO);
    for index in 0..matrix.vectors::<S>() {
        sum = sum + matrix.load(simd, a, index) * matrix.load(simd, b, index).conj();
    }
    sum.sum()
}
