//! The two layouts of the pencil's matrices.

use crate::numeric::field::Field;
use crate::numeric::hankel;
use crate::numeric::lapack::Matrix;

/// How samples are laid out in the pencil's matrices. Both forms give the same tones, up to rounding error.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Form {
    /// Element (k, l) is sample k + l.
    #[default]
    Hankel,
    /// Element (k, l) of n columns is sample k − l + n − 1.
    Toeplitz,
}

impl Form {
    /// The column in this form that is `column` of a Hankel matrix, and the reverse.
    pub(super) fn place(self, column: usize, columns: usize) -> usize {
        match self {
            Self::Hankel => column,
            Self::Toeplitz => columns - 1 - column,
        }
    }

    pub(super) fn fill<T: Field>(self, matrix: &mut Matrix<T>, samples: &[T], columns: usize) {
        hankel::fill_from(matrix, samples, columns, |column| self.place(column, columns));
    }
}
