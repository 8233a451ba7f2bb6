//! A buffer for matrices of changing shape.

use ndarray::{ArrayViewMut2, ShapeBuilder};

/// A column-major matrix that keeps its memory when it is reshaped.
#[derive(Debug, Default)]
pub(crate) struct Matrix<T> {
    values: Vec<T>,
    rows: usize,
    columns: usize,
}

impl<T: Copy + Default> Matrix<T> {
    /// Sets the shape, and leaves the elements unspecified.
    pub fn reshape(&mut self, rows: usize, columns: usize) {
        // One column is spare: some of OpenBLAS's complex kernels load, and discard, the element after a row's last.
        super::call::room(&mut self.values, rows * (columns + 1) + 1);
        (self.rows, self.columns) = (rows, columns);
    }

    /// Sets the shape, and each element to `element(row, column)`.
    pub fn fill(&mut self, rows: usize, columns: usize, mut element: impl FnMut(usize, usize) -> T) {
        self.reshape(rows, columns);
        for column in 0..columns {
            for (row, value) in self.column_mut(column).iter_mut().enumerate() {
                *value = element(row, column);
            }
        }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub fn column(&self, index: usize) -> &[T] {
        debug_assert!(index < self.columns);
        &self.values[index * self.rows..][..self.rows]
    }

    pub fn column_mut(&mut self, index: usize) -> &mut [T] {
        debug_assert!(index < self.columns);
        &mut self.values[index * self.rows..][..self.rows]
    }

    pub fn view_mut(&mut self) -> ArrayViewMut2<'_, T> {
        ArrayViewMut2::from_shape((self.rows, self.columns).f(), &mut self.values[..self.rows * self.columns])
            .expect("the slice has the shape's length")
    }

    pub(super) fn as_mut_ptr(&mut self) -> *mut T {
        self.values.as_mut_ptr()
    }
}
