//! The shift pencil: the poles z of samples that are a sum of terms c·zᵏ.
//!
//! The columns of their Hankel matrix span the same space as the vectors (1, z, z², …). Moving a basis U of that
//! space up by one row multiplies each of those by its z, so the poles are the eigenvalues of U↓ v = z U↑ v.

use num_complex::Complex64;

use crate::numeric::field::Field;
use crate::numeric::hankel::{self, inner};
use crate::numeric::lapack::{Ggev, Matrix, Svd, Vectors};
use crate::types::error::Error;

/// The singular vectors of a Hankel matrix, and the poles at any rank.
#[derive(Debug, Default)]
pub(crate) struct ShiftPencil<T> {
    hankel: Matrix<T>,
    svd: Svd<T>,
    shift: Shift<T>,
}

impl<T: Field> ShiftPencil<T> {
    /// Factors the Hankel matrix of `samples` with this many columns, or with half the count of samples if that is
    /// fewer. Returns its singular values, largest first: one for each column.
    ///
    /// A term of steady amplitude c adds about |c|·√(rows · columns), and white noise σ·√rows to each.
    ///
    /// # Errors
    /// [`Error::TooFewSamples`] below 2, [`Error::NotFinite`] for a missing one, [`Error::Unsupported`] beyond 16,384
    /// rows, and [`Error::NoConvergence`].
    pub fn factor(&mut self, samples: &[T], columns: usize) -> Result<&[f64], Error> {
        if samples.len() < 2 {
            return Err(Error::TooFewSamples { found: samples.len(), needed: 2 });
        }
        hankel::fill(&mut self.hankel, samples, columns.clamp(1, samples.len() / 2));
        self.svd.factor(self.hankel.view_mut(), Vectors::Skip)?;
        Ok(self.svd.values())
    }

    /// The poles of the pencil projected on the `rank` leading singular vectors, as [`Shift::poles`] gives them.
    ///
    /// # Errors
    /// [`Error::NoConvergence`].
    pub fn poles(&mut self, rank: usize) -> Result<&[Complex64], Error> {
        self.shift.poles(self.svd.left(), rank)
    }
}

/// The workspace for the poles of a space that is already known.
#[derive(Debug, Default)]
pub(crate) struct Shift<T> {
    moved: Matrix<T>,
    unmoved: Matrix<T>,
    ggev: Ggev<T>,
}

impl<T: Field> Shift<T> {
    /// The least-squares poles of the first `rank` columns of `basis`, or of all if there are fewer. The columns are
    /// orthonormal and longer than `rank`.
    ///
    /// Poles of a real basis are real, or conjugate pairs side by side. A lone spike at the start has the pole 0, and
    /// one at the end has a pole that is huge or not finite.
    ///
    /// # Errors
    /// [`Error::NoConvergence`].
    pub fn poles(&mut self, basis: &Matrix<T>, rank: usize) -> Result<&[Complex64], Error> {
        let rank = rank.min(basis.columns());
        if rank == 0 {
            return Ok(&[]);
        }
        let last = |column: usize| basis.column(column)[basis.rows() - 1];
        self.moved.fill(rank, rank, |row, column| inner(basis.column(row), &basis.column(column)[1..]));
        self.unmoved
            .fill(rank, rank, |row, column| T::from_real(f64::from(row == column)) - last(row).conj() * last(column));
        self.ggev.solve(self.moved.view_mut(), self.unmoved.view_mut(), Vectors::Skip)?;
        Ok(self.ggev.eigenvalues())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sixteen_samples_give_poles_a_third_of_a_bin_apart() {
        let truth = [Complex64::new(0.0, 0.5), Complex64::new(-0.02, 0.63), Complex64::new(0.01, -2.0)];
        let samples: Vec<Complex64> = (0..16).map(|k| truth.iter().map(|s| (s * f64::from(k)).exp()).sum()).collect();
        let mut pencil = ShiftPencil::default();
        let values = pencil.factor(&samples, 8).unwrap();
        assert!(values[2] > 0.01 * values[0] && values[3] < 1e-14 * values[0]);
        let poles = pencil.poles(3).unwrap();
        assert!(truth.iter().all(|s| poles.iter().any(|z| (z - s.exp()).norm() < 1e-13)));
    }

    #[test]
    fn a_real_tone_is_a_conjugate_pair() {
        let samples: Vec<f64> = (0..4).map(|k| (0.7 * f64::from(k) + 1.0).cos()).collect();
        let mut pencil = ShiftPencil::default();
        assert_eq!(pencil.factor(&samples, 99).unwrap().len(), 2);
        let poles = pencil.poles(2).unwrap();
        assert!((poles[0] - Complex64::cis(0.7)).norm() < 1e-14 && (poles[1] - poles[0].conj()).norm() < 1e-14);
    }
}
