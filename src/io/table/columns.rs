//! The second pass: hands out the samples of a table that has been checked.

use num_complex::Complex64;

use super::clock::Clock;
use super::dialect::not_a_number;
use super::grid::Stepper;
use super::layout::Role;
use super::number::Mark;
use super::rows::{Event, Rows};
use super::scan::{Value, value};
use crate::io::Samples;
use crate::io::error::Warnings;
use crate::io::source::{Result, Source};

/// Samples at a time, so that the reader's work on them finds them in the cache.
pub(super) const BATCH: usize = 4096;

pub(super) struct Columns {
    pub(super) rows: Rows,
    pub(super) mark: Mark,
    /// The column and role of each channel.
    pub(super) signals: Vec<(usize, Role)>,
    pub(super) gaps: Option<(Clock, Stepper)>,
    /// Samples still to come, missing ones too.
    pub(super) remaining: u64,
    /// Samples owed up to and including the current row.
    pub(super) owed: u64,
}

impl Columns {
    fn next_row(&mut self) -> Result<()> {
        let changed = |rows: &Rows| rows.lines.malformed(rows.lines.number(), "the file changed while it was read");
        if let Event::End(_) = self.rows.advance()? {
            return Err(changed(&self.rows));
        }
        self.owed = 1;
        if let Some((clock, stepper)) = &mut self.gaps {
            let tick = clock.read(self.rows.row()).ok_or_else(|| changed(&self.rows))?;
            // The first row is no step from the origin.
            self.owed = (stepper.advance(tick.time) as u64).max(1);
        }
        Ok(())
    }
}

impl Source for Columns {
    fn read(&mut self, count: usize, buffers: &mut [Samples], _: &mut Warnings) -> Result<usize> {
        let count = self.remaining.min(count.min(BATCH) as u64);
        for _ in 0..count {
            if self.owed == 0 {
                self.next_row()?;
            }
            self.owed -= 1;
            let row = self.rows.row();
            for (&(column, role), buffer) in self.signals.iter().zip(&mut *buffers) {
                let cell = if self.owed == 0 { row.cell(column) } else { &[] };
                if !push(cell, role, self.mark, buffer) {
                    return Err(self.rows.lines.malformed(self.rows.lines.number(), not_a_number(cell, self.mark)));
                }
            }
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
