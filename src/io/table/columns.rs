//! The last pass: hands out the samples of a table that has been checked.

use num_complex::Complex64;

use super::dialect::not_a_number;
use super::layout::Role;
use super::number::Mark;
use super::rows::Rows;
use super::scan::{Value, value};
use crate::io::channel::Samples;
use crate::io::error::{Result, Warnings};
use crate::io::source::Source;

/// Samples at a time, so that the reader's work on them finds them in the cache.
pub(super) const BATCH: usize = 4096;

pub(super) struct Columns {
    pub(super) rows: Rows,
    pub(super) mark: Mark,
    /// The column of each channel, or of each piece of one series that is wrapped over the lines; its role; and
    /// whether it is spare.
    pub(super) signals: Vec<(usize, Role, bool)>,
    /// The index in `signals` of the next cell.
    pub(super) next: usize,
    /// Samples still to come.
    pub(super) remaining: u64,
}

impl Source for Columns {
    fn read(&mut self, count: usize, buffers: &mut [Samples], _: &mut Warnings) -> Result<usize> {
        let count = self.remaining.min(count.min(BATCH) as u64);
        for _ in 0..count {
            if self.next == 0 {
                self.rows.next_checked()?;
            }
            let row = self.rows.row();
            for (&(column, role, is_spare), buffer) in self.signals[self.next..].iter().zip(&mut *buffers) {
                let cell = row.cell(column);
                if push(cell, role, self.mark, buffer) {
                    continue;
                }
                if !is_spare {
                    return Err(self.rows.lines.malformed(self.rows.lines.number(), not_a_number(cell, self.mark)));
                }
                buffer.push(f64::NAN);
            }
            self.next = Some(self.next + buffers.len()).filter(|&next| next < self.signals.len()).unwrap_or(0);
        }
        self.remaining -= count;
        Ok(count as usize)
    }
}

/// Appends a cell's number, or a missing sample if it is empty or infinite. Says whether it could.
#[inline]
pub(super) fn push(cell: &[u8], role: Role, mark: Mark, buffer: &mut Samples) -> bool {
    let found = if cell.is_empty() { Some(Value::Real(f64::NAN)) } else { value(cell, role, mark) };
    match (found, buffer) {
        (Some(Value::Real(x)), buffer) => buffer.push(if x.is_finite() { x } else { f64::NAN }),
        (Some(Value::Complex(z)), Samples::Complex(values)) => {
            values.push(if z.is_finite() { z } else { Complex64::new(f64::NAN, f64::NAN) });
        }
        _ => return false,
    }
    true
}
