//! The generalized eigenvalue problem A v = λ B v, by `dggev` and `zggev`.

use std::ffi::c_int;

use lapack_sys::{dggev_, zggev_};
use ndarray::ArrayViewMut2;
use num_complex::Complex64;

use super::call::{Vectors, Work, elements, expect_len, flag, is_complex, room};
use super::matrix::Matrix;
use crate::numeric::field::Field;
use crate::types::error::Error;

/// The workspace of the QZ algorithm, and its last result.
#[derive(Debug, Default)]
pub(crate) struct Ggev<T> {
    eigenvalues: Vec<Complex64>,
    vectors: Matrix<T>,
    alpha: Vec<T>,
    beta: Vec<T>,
    /// `alphai` of `dggev`, or `rwork` of `zggev`.
    reals: Vec<f64>,
    work: Work<T>,
}

impl<T: Field> Ggev<T> {
    /// Solves the pencil of `a` and `b`, which are square, of one size and column-major. Both are overwritten.
    ///
    /// # Errors
    /// [`Error::LengthMismatch`] or [`Error::Unsupported`] for another shape, [`Error::NotFinite`], and
    /// [`Error::NoConvergence`].
    pub fn solve(&mut self, a: ArrayViewMut2<'_, T>, b: ArrayViewMut2<'_, T>, vectors: Vectors) -> Result<(), Error> {
        self.eigenvalues.clear();
        let size = a.nrows();
        for side in [a.ncols(), b.nrows(), b.ncols()] {
            expect_len("a side of the pencil's matrices", side, size)?;
        }
        let a = elements(a, "the pencil's left matrix")?.as_mut_ptr();
        let b = elements(b, "the pencil's right matrix")?.as_mut_ptr();
        let (job, count) = if vectors == Vectors::Compute { (flag(b'V'), size) } else { (flag(b'N'), 0) };
        self.vectors.reshape(size, count);
        let right = self.vectors.as_mut_ptr();
        let (alpha, beta) = (room(&mut self.alpha, size), room(&mut self.beta, size));
        let reals = room(&mut self.reals, 8 * size);
        let (n, no) = (size as c_int, flag(b'N'));
        let mut unused = T::zero();
        let left = &raw mut unused;

        self.work.run(if T::COMPLEX { "zggev" } else { "dggev" }, [size, size, count], |work, lwork| {
            let mut info = 0;
            // SAFETY: `a`, `b` and, if vectors are asked for, `right` are distinct and hold n × n numbers of the
            // routine's kind; `alpha` and `beta` hold n, `reals` 8n and `work` lwork. `left` is not referenced.
            #[rustfmt::skip]
            unsafe {
                if is_complex::<T>() {
                    zggev_(&no, &job, &n, a.cast(), &n, b.cast(), &n, alpha.cast(), beta.cast(),
                        left.cast(), &1, right.cast(), &n, work.cast(), &lwork, reals, &mut info);
                } else {
                    dggev_(&no, &job, &n, a.cast(), &n, b.cast(), &n, alpha.cast(), reals, beta.cast(),
                        left.cast(), &1, right.cast(), &n, work.cast(), &lwork, &mut info);
                }
            };
            info
        })?;

        // β is real in both routines.
        self.eigenvalues.extend((0..size).map(|k| {
            let imaginary = if T::COMPLEX { self.alpha[k].im() } else { self.reals[k] };
            Complex64::new(self.alpha[k].re(), imaginary) / self.beta[k].re()
        }));
        Ok(())
    }

    /// α/β, which is not finite where B is singular. Of a real pencil, the eigenvalues that are not real come in
    /// conjugate pairs, side by side.
    pub fn eigenvalues(&self) -> &[Complex64] {
        &self.eigenvalues
    }

    /// The right eigenvectors, in columns. The two columns of a real pencil's conjugate pair are the real and the
    /// imaginary part of the first eigenvalue's vector.
    pub fn vectors(&self) -> &Matrix<T> {
        &self.vectors
    }
}
