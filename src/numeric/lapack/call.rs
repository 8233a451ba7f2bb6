//! What the calls of all routines share: checks on the arguments, work arrays and outcomes.

use std::ffi::{c_char, c_int};

use ndarray::ArrayViewMut2;

use super::turn::Turn;
use crate::numeric::field::Field;
use crate::types::error::Error;

/// Whether singular or eigenvectors are computed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Vectors {
    Skip,
    Compute,
}

/// The largest dimension. The workspace of an SVD, some 7n², must be countable in LAPACK's 32-bit integers.
const MAX_DIMENSION: usize = 16_384;

/// Whether to call the `z` routine. It also proves that pointers to `T` may be cast to that routine's numbers.
pub const fn is_complex<T: Field>() -> bool {
    const { assert!(size_of::<T>() == size_of::<f64>() * if T::COMPLEX { 2 } else { 1 }) };
    T::COMPLEX
}

pub const fn flag(letter: u8) -> c_char {
    letter as c_char
}

/// The elements of `matrix`, which must be finite, packed column by column, and neither empty nor too large.
///
/// LAPACK answers a bad dimension by ending the process, and NaN by failing to converge.
pub fn elements<'a, T: Field>(matrix: ArrayViewMut2<'a, T>, what: &'static str) -> Result<&'a mut [T], Error> {
    let (rows, columns) = matrix.dim();
    if rows.min(columns) == 0 || rows.max(columns) > MAX_DIMENSION {
        return Err(Error::Unsupported { reason: "a matrix is empty or too large for LAPACK" });
    }
    let values = matrix
        .reversed_axes()
        .into_slice()
        .ok_or(Error::Unsupported { reason: "a matrix is not packed column by column" })?;
    match values.iter().position(|value| !(value.re().is_finite() && value.im().is_finite())) {
        Some(index) => Err(Error::NotFinite { what, index }),
        None => Ok(values),
    }
}

pub fn expect_len(what: &'static str, found: usize, expected: usize) -> Result<(), Error> {
    if found == expected { Ok(()) } else { Err(Error::LengthMismatch { what, found, expected }) }
}

/// The outcome that `info` stands for.
pub fn outcome(routine: &'static str, info: c_int) -> Result<(), Error> {
    match info {
        0 => Ok(()),
        1.. => Err(Error::NoConvergence { routine }),
        _ => Err(Error::Unsupported { reason: "LAPACK refused an argument; is it built for 32-bit integers?" }),
    }
}

/// Makes `buffer` hold at least `len` values, of any content, and points at them.
pub fn room<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) -> *mut T {
    if buffer.len() < len {
        buffer.resize(len, T::default());
    }
    buffer.as_mut_ptr()
}

/// A routine's `work` array, with the length that it asked for at the last shape.
#[derive(Debug, Default)]
pub struct Work<T> {
    values: Vec<T>,
    asked: Option<([usize; 3], c_int)>,
}

impl<T: Field> Work<T> {
    /// Calls `routine(work, lwork)`, which returns `info`: first as a query, unless `shape` is that of the last call.
    pub fn run(
        &mut self,
        name: &'static str,
        shape: [usize; 3],
        mut routine: impl FnMut(*mut T, c_int) -> c_int,
    ) -> Result<(), Error> {
        let _turn = Turn::take();
        let len = match self.asked {
            Some((last, len)) if last == shape => len,
            _ => {
                let mut answer = T::zero();
                outcome(name, routine(&raw mut answer, -1))?;
                self.asked.insert((shape, (answer.re() as c_int).max(1))).1
            }
        };
        // The drivers keep matrices in `work`, which need the same slack as a `Matrix`.
        outcome(name, routine(room(&mut self.values, len as usize + shape[0] + shape[1]), len))
    }
}
