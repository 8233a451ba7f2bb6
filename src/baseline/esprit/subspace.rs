//! The eigenvectors of the forward-backward covariance, in real arithmetic.
//!
//! Averaging a covariance R with its reversed conjugate makes it real in the basis of vectors that are even, and j
//! times odd, about their middle (Unitary ESPRIT). For a real signal it also falls into an even and an odd block. Either
//! way the eigenvalue problem costs a quarter.

use std::f64::consts::FRAC_1_SQRT_2;

use num_complex::Complex64;

use crate::numeric::field::Field;
use crate::numeric::hankel::inner;
use crate::numeric::lapack::{Matrix, Symmetric};
use crate::types::error::Error;

/// The workspace of the averaged covariance.
#[derive(Debug, Default)]
pub(super) struct Subspace<T> {
    /// The lower triangle of R.
    covariance: Matrix<T>,
    /// The even and the odd block, or for a complex signal the whole matrix and nothing.
    blocks: [Symmetric; 2],
    /// Each eigenvalue with its block, largest first.
    values: Vec<(f64, usize)>,
    /// The leading eigenvectors, largest first.
    basis: Matrix<T>,
}

impl<T: Field> Subspace<T> {
    /// Factors the covariance of windows of an even `size`. Returns the roots of its eigenvalues, largest first, on
    /// the scale of the singular values of the windows' Hankel matrix.
    pub fn factor(&mut self, samples: &[T], size: usize) -> Result<impl Iterator<Item = f64>, Error> {
        self.accumulate(samples, size);
        self.basis.reshape(size, 0);
        let (half, covariance) = (size / 2, &self.covariance);
        let at = |row: usize, column: usize| match row >= column {
            true => covariance.column(column)[row].as_c(),
            false => covariance.column(row)[column].as_c().conj(),
        };
        // Between the vectors δᵢ + a·δᵢ′ and δₖ + b·δₖ′ over √2, where i′ is the mirror of i.
        let folded = |i: usize, a: f64, k: usize, b: f64| {
            let (mirror_i, mirror_k) = (size - 1 - i, size - 1 - k);
            0.5 * (at(i, k) + b * at(i, mirror_k) + a * at(mirror_i, k) + a * b * at(mirror_i, mirror_k))
        };
        let element = |row: usize, column: usize| match (row < half, column < half) {
            (true, _) => folded(row, 1.0, column, 1.0).re,
            (false, true) => folded(row - half, -1.0, column, 1.0).im,
            (false, false) => folded(row - half, -1.0, column - half, -1.0).re,
        };
        self.values.clear();
        for (index, block) in self.blocks.iter_mut().enumerate().take(Self::BLOCKS) {
            block.factor(size / Self::BLOCKS, |row, column| element(row + index * half, column + index * half))?;
            self.values.extend(block.values().iter().map(|&value| (value, index)));
        }
        self.values.sort_by(|a, b| b.0.total_cmp(&a.0));
        Ok(self.values.iter().map(|(value, _)| value.max(0.0).sqrt()))
    }

    const BLOCKS: usize = if T::COMPLEX { 1 } else { 2 };

    /// R\[i\]\[k\] = Σ x\[i + t\] · x̄\[k + t\]. Each element is its upper left neighbour, less one product and plus another.
    fn accumulate(&mut self, samples: &[T], size: usize) {
        let windows = samples.len() + 1 - size;
        self.covariance.reshape(size, size);
        for lag in 0..size {
            let mut sum = inner(&samples[..windows], &samples[lag..]);
            self.covariance.column_mut(0)[lag] = sum;
            for k in 1..size - lag {
                let product = |t: usize| samples[t + lag] * samples[t].conj();
                sum += product(k - 1 + windows) - product(k - 1);
                self.covariance.column_mut(k)[k + lag] = sum;
            }
        }
    }

    /// At least the `rank` leading eigenvectors.
    pub fn basis(&mut self, rank: usize) -> Result<&Matrix<T>, Error> {
        if self.basis.columns() >= rank {
            return Ok(&self.basis);
        }
        let size = self.values.len();
        self.basis.reshape(size, rank);
        for (index, block) in self.blocks.iter_mut().enumerate().take(Self::BLOCKS) {
            let places = || (0..rank).rev().filter(|&place| self.values[place].1 == index);
            let vectors = block.leading_vectors(places().count())?;
            for (column, place) in places().enumerate() {
                let (vector, unfolded) = (vectors.column(column), self.basis.column_mut(place));
                for i in 0..size / 2 {
                    let (even, odd) = match (T::COMPLEX, index) {
                        (true, _) => (vector[i], Complex64::new(0.0, vector[i + size / 2])),
                        (false, 0) => (vector[i], Complex64::ZERO),
                        (false, _) => (0.0, Complex64::from(vector[i])),
                    };
                    unfolded[i] = T::from_complex((even + odd) * FRAC_1_SQRT_2);
                    unfolded[size - 1 - i] = T::from_complex((even - odd) * FRAC_1_SQRT_2);
                }
            }
        }
        Ok(&self.basis)
    }
}
