//! Hankel matrices, whose element (k, l) is sample k + l, and products with them.

use crate::numeric::field::Field;
use crate::numeric::lapack::Matrix;

/// Makes `matrix` the Hankel matrix of all `samples` that has this many columns, from 1 to the count of samples.
pub(crate) fn fill<T: Field>(matrix: &mut Matrix<T>, samples: &[T], columns: usize) {
    fill_from(matrix, samples, columns, |column| column);
}

/// As [`fill`], with each column beginning at sample `start(column)`. The reverse order makes a Toeplitz matrix.
pub(crate) fn fill_from<T: Field>(
    matrix: &mut Matrix<T>,
    samples: &[T],
    columns: usize,
    start: impl Fn(usize) -> usize,
) {
    let rows = samples.len() + 1 - columns;
    matrix.reshape(rows, columns);
    for column in 0..columns {
        matrix.column_mut(column).copy_from_slice(&samples[start(column)..][..rows]);
    }
}

/// The Hankel matrix of `samples` times `vector`, for as many rows as `product` has.
pub(crate) fn multiply<T: Field>(samples: &[T], vector: &[T], product: &mut [T]) {
    for (value, row) in product.iter_mut().zip(samples.windows(vector.len())) {
        *value = dot(row, vector);
    }
}

/// aᵀb, over the length of the shorter.
pub(crate) fn dot<T: Field>(a: &[T], b: &[T]) -> T {
    sum_of_products(a, b, |a, b| a * b)
}

/// aᴴb, over the length of the shorter.
pub(crate) fn inner<T: Field>(a: &[T], b: &[T]) -> T {
    sum_of_products(a, b, |a, b| a.conj() * b)
}

/// The Euclidean length.
pub(crate) fn norm<T: Field>(values: &[T]) -> f64 {
    inner(values, values).re().sqrt()
}

/// Adds `weight` times `values` to `sum`.
pub(crate) fn add_scaled<T: Field>(sum: &mut [T], weight: T, values: &[T]) {
    for (total, &value) in sum.iter_mut().zip(values) {
        *total += weight * value;
    }
}

fn sum_of_products<T: Field>(a: &[T], b: &[T], product: impl Fn(T, T) -> T) -> T {
    let len = a.len().min(b.len());
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a[..len].as_chunks::<4>(), b[..len].as_chunks::<4>());
    // Independent sums, which the compiler keeps in vector registers.
    let mut sums = [T::zero(); 4];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..4 {
            sums[lane] += product(a[lane], b[lane]);
        }
    }
    let total = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    a_rest.iter().zip(b_rest).fold(total, |total, (&a, &b)| total + product(a, b))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn antidiagonals_of_hankel_and_diagonals_of_toeplitz_are_constant() {
        let mut matrix = Matrix::default();
        fill(&mut matrix, &[1.0, 2.0, 3.0, 4.0], 2);
        assert_eq!(matrix.view_mut(), ndarray::array![[1.0, 2.0], [2.0, 3.0], [3.0, 4.0]]);
        fill_from(&mut matrix, &[1.0, 2.0, 3.0], 2, |column| 1 - column);
        assert_eq!(matrix.view_mut(), ndarray::array![[2.0, 1.0], [3.0, 2.0]]);
    }

    #[test]
    fn a_product_needs_no_matrix() {
        let mut product = [0.0; 2];
        multiply(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0], &[1.0, 0.0, 10.0, 0.0, 100.0], &mut product);
        assert_eq!(product, [531.0, 642.0]);
    }
}
