//! The thin singular value decomposition A = U Σ Vᴴ.

use std::ffi::c_int;

use lapack_sys::{dgesdd_, dgesvd_, zgesdd_, zgesvd_};
use ndarray::ArrayViewMut2;

use super::call::{Vectors, Work, elements, flag, is_complex, room};
use super::matrix::Matrix;
use crate::numeric::field::Field;
use crate::types::error::Error;

/// From this many singular values on, divide and conquer (`gesdd`) is faster than QR iteration (`gesvd`).
const DIVIDE_FROM: usize = 32;

/// The workspace of an SVD, and its last result.
#[derive(Debug, Default)]
pub(crate) struct Svd<T> {
    values: Vec<f64>,
    left: Matrix<T>,
    right_adjoint: Matrix<T>,
    reals: Vec<f64>,
    integers: Vec<c_int>,
    work: Work<T>,
}

impl<T: Field> Svd<T> {
    /// Computes Σ, U and, if `right` says so, V of the column-major matrix `a`, which is overwritten.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for an empty or strided matrix, [`Error::NotFinite`], and [`Error::NoConvergence`].
    pub fn factor(&mut self, a: ArrayViewMut2<'_, T>, right: Vectors) -> Result<(), Error> {
        let (rows, columns) = a.dim();
        let count = rows.min(columns);
        let a = elements(a, "the matrix to be factored")?.as_mut_ptr();
        let divide = count >= DIVIDE_FROM;
        let with_right = divide || right == Vectors::Compute;

        self.values.resize(count, 0.0);
        self.left.reshape(rows, count);
        self.right_adjoint.reshape(count, if with_right { columns } else { 0 });
        let (s, u, vt) = (self.values.as_mut_ptr(), self.left.as_mut_ptr(), self.right_adjoint.as_mut_ptr());
        let real_len = match (T::COMPLEX, divide) {
            (false, _) => 0,
            (true, false) => 5 * count,
            (true, true) => count * (5 * count + 7).max(2 * (rows + columns) + 1),
        };
        let (reals, integers) = (room(&mut self.reals, real_len), room(&mut self.integers, 8 * count));
        let (m, n, k) = (rows as c_int, columns as c_int, count as c_int);
        let (thin, job) = (flag(b'S'), flag(if with_right { b'S' } else { b'N' }));

        let name = [["dgesvd", "dgesdd"], ["zgesvd", "zgesdd"]][usize::from(T::COMPLEX)][usize::from(divide)];
        self.work.run(name, [rows, columns, usize::from(with_right)], |work, lwork| {
            let mut info = 0;
            // SAFETY: `a` holds m × n numbers of the routine's kind, `u` m × k, `vt` k × n unless it is not
            // referenced, `s` k and `work` lwork; `reals` and `integers` are as long as each routine documents.
            #[rustfmt::skip]
            unsafe {
                match (is_complex::<T>(), divide) {
                    (false, false) => dgesvd_(&thin, &job, &m, &n, a.cast(), &m, s, u.cast(), &m, vt.cast(), &k,
                        work.cast(), &lwork, &mut info),
                    (true, false) => zgesvd_(&thin, &job, &m, &n, a.cast(), &m, s, u.cast(), &m, vt.cast(), &k,
                        work.cast(), &lwork, reals, &mut info),
                    (false, true) => dgesdd_(&thin, &m, &n, a.cast(), &m, s, u.cast(), &m, vt.cast(), &k,
                        work.cast(), &lwork, integers, &mut info),
                    (true, true) => zgesdd_(&thin, &m, &n, a.cast(), &m, s, u.cast(), &m, vt.cast(), &k,
                        work.cast(), &lwork, reals, integers, &mut info),
                }
            };
            info
        })
    }

    /// The singular values, largest first.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// U, with a column for each singular value.
    pub fn left(&self) -> &Matrix<T> {
        &self.left
    }

    /// Vᴴ, with a row for each singular value.
    pub fn right_adjoint(&self) -> &Matrix<T> {
        &self.right_adjoint
    }
}
