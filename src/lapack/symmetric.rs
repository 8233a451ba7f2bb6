//! All eigenvalues of a real symmetric matrix, and then only the eigenvectors that turn out to be needed.

use std::ffi::c_int;

use lapack_sys::{dormtr_, dsterf_, dstevr_, dsytrd_};

use super::{Matrix, Work, elements, expect_len, flag, outcome, room};
use crate::error::Error;

/// A symmetric matrix in tridiagonal form, and its workspace.
#[derive(Debug, Default)]
pub(crate) struct Symmetric {
    /// The matrix, and then the reflections that reduced it.
    matrix: Matrix<f64>,
    tau: Vec<f64>,
    diagonal: Vec<f64>,
    beside: Vec<f64>,
    values: Vec<f64>,
    vectors: Matrix<f64>,
    /// Copies for LAPACK to overwrite.
    spare: [Vec<f64>; 4],
    integers: [Vec<c_int>; 2],
    reduce: Work<f64>,
    restore: Work<f64>,
}

impl Symmetric {
    /// Computes the eigenvalues of the matrix whose lower triangle is `element(row, column)`.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for an empty matrix, [`Error::NotFinite`], and [`Error::NoConvergence`].
    pub fn factor(&mut self, size: usize, element: impl Fn(usize, usize) -> f64) -> Result<(), Error> {
        self.values.clear();
        self.matrix.fill(size, size, |row, column| if row < column { 0.0 } else { element(row, column) });
        let a = elements(self.matrix.view_mut(), "the symmetric matrix")?.as_mut_ptr();
        self.diagonal.resize(size, 0.0);
        self.beside.resize(size, 0.0);
        let (d, e, tau) = (self.diagonal.as_mut_ptr(), self.beside.as_mut_ptr(), room(&mut self.tau, size));
        let (n, mut info) = (size as c_int, 0);
        self.reduce.run("dsytrd", [size, size, 0], |work, lwork| {
            // SAFETY: `a` holds n × n numbers; `d`, `e` and `tau` hold n, and `work` lwork.
            unsafe { dsytrd_(&flag(b'L'), &n, a, &n, d, e, tau, work, &lwork, &mut info) };
            info
        })?;
        self.beside[size - 1] = 0.0;

        self.values.clone_from(&self.diagonal);
        self.spare[0].clone_from(&self.beside);
        // SAFETY: both arrays hold n numbers.
        unsafe { dsterf_(&n, self.values.as_mut_ptr(), self.spare[0].as_mut_ptr(), &mut info) };
        self.values.reverse();
        outcome("dsterf", info)
    }

    /// The eigenvalues, largest first.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The eigenvectors of the `count` largest eigenvalues, or of all if there are fewer. The largest comes last.
    ///
    /// # Errors
    /// [`Error::NoConvergence`].
    pub fn leading_vectors(&mut self, count: usize) -> Result<&Matrix<f64>, Error> {
        let size = self.values.len();
        let count = count.min(size);
        self.vectors.reshape(size, count);
        if count == 0 {
            return Ok(&self.vectors);
        }
        let [d, e, w, work] = &mut self.spare;
        d.clone_from(&self.diagonal);
        e.clone_from(&self.beside);
        let (w, work) = (room(w, size), room(work, 20 * size));
        let (support, iwork) = (room(&mut self.integers[0], 2 * size), room(&mut self.integers[1], 10 * size));
        let (n, m, z) = (size as c_int, count as c_int, self.vectors.as_mut_ptr());
        let (mut found, mut info) = (0, 0);
        // SAFETY: `d`, `e` and `w` hold n numbers, `support` 2n, `work` 20n and `iwork` 10n. A range of m indices
        // gives m vectors, and `z` holds n × m.
        #[rustfmt::skip]
        unsafe {
            dstevr_(&flag(b'V'), &flag(b'I'), &n, d.as_mut_ptr(), e.as_mut_ptr(), &0.0, &0.0, &(n - m + 1), &n, &0.0,
                &mut found, w, z, &n, support, work, &(20 * n), iwork, &(10 * n), &mut info);
        };
        outcome("dstevr", info)?;
        expect_len("the list of eigenvectors", found as usize, count)?;

        let (a, tau) = (self.matrix.as_mut_ptr(), self.tau.as_ptr());
        self.restore.run("dormtr", [size, count, 0], |work, lwork| {
            // SAFETY: `a` and `tau` are as `dsytrd` left them for size n, `z` holds n × m numbers and `work` lwork.
            unsafe {
                dormtr_(&flag(b'L'), &flag(b'L'), &flag(b'N'), &n, &m, a, &n, tau, z, &n, work, &lwork, &mut info)
            };
            info
        })?;
        Ok(&self.vectors)
    }
}
