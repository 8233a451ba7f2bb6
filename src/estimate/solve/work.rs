//! The count of work, which bounds the search in place of a clock.
//!
//! A unit is about a nanosecond of a processor with 256-bit vectors. Only the proportions matter.

use crate::estimate::model::record::Record;

/// An FFT of the frame.
pub(crate) fn fft(record: &Record) -> f64 {
    let values = 2.0 * (record.bins.end - record.bins.start).max(record.count as i64 / 2) as f64;
    0.25 * values * values.log2()
}

/// Sums over `rows` real values of `count` exponentials, whose tables must be made.
pub(crate) fn poles(rows: usize, count: usize) -> f64 {
    count as f64 * (200.0 + 0.2 * rows as f64)
}

/// Writing out `columns` of `rows` real values, and all their inner products.
pub(crate) fn products(rows: usize, columns: usize) -> f64 {
    (rows * columns) as f64 * (0.5 + 0.05 * columns as f64)
}

/// The assembly and the Cholesky factorization of normal equations with `size` unknowns.
pub(super) fn factorization(size: usize) -> f64 {
    let size = size as f64;
    500.0 + size * (60.0 + size * (2.0 + 0.015 * size))
}

/// The singular value decomposition of a complex matrix.
pub(crate) fn singular_values(rows: usize, columns: usize) -> f64 {
    let least = rows.min(columns) as f64;
    least * least * (100.0 + 2.0 * rows.max(columns) as f64)
}
