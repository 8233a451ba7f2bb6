//! All eigenvalues of a real symmetric matrix, and then only the eigenvectors that turn out to be needed.

use std::ffi::c_int;

use lapack_sys::{dormtr_, dstein_, dsterf_, dsytrd_};

use super::call::{Work, elements, flag, outcome, room};
use super::matrix::Matrix;
use super::turn::Turn;
use crate::types::error::Error;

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
    spare: [Vec<f64>; 2],
    integers: [Vec<c_int>; 3],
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

        self.values.clone_from(&self.diagonal);
        self.spare[0].clone_from(&self.beside);
        let _turn = Turn::take();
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
        // Inverse iteration on the tridiagonal matrix as one block, for eigenvalues in rising order.
        let [w, work] = &mut self.spare;
        w.clear();
        w.extend(self.values[..count].iter().rev());
        let [blocks, iwork, failed] = &mut self.integers;
        blocks.resize(size, 1);
        let (work, iwork, failed) = (room(work, 5 * size), room(iwork, size), room(failed, count));
        let (n, m, z, mut info) = (size as c_int, count as c_int, self.vectors.as_mut_ptr(), 0);
        let turn = Turn::take();
        // SAFETY: the two diagonals, `blocks` and `iwork` hold n numbers, `w` and `failed` m, `work` 5n and `z` n × m.
        // With one block, one place of a split is read.
        #[rustfmt::skip]
        unsafe {
            dstein_(&n, self.diagonal.as_ptr(), self.beside.as_ptr(), &m, w.as_ptr(), blocks.as_ptr(), &n, z, &n,
                work, iwork, failed, &mut info);
        };
        drop(turn);
        outcome("dstein", info)?;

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
