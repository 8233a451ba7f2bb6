//! What a fit needs from the data, whichever part of it the fit looks at.

use std::ops::Range;

use num_complex::Complex64;

use super::work;
use crate::estimate::model::record::Record;
use crate::estimate::model::term::{Role, Terms};
use crate::numeric::kernel::Square;

/// One column of the Jacobian: a term's curve, times a Legendre polynomial, times a complex factor.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Column {
    pub term: usize,
    pub degree: u8,
    /// Whether the factor holds j: the column is for a phasor's imaginary part, or for the phase.
    pub is_turned: bool,
    /// Whether the column is for a phasor. The others are for the shape, and their factor holds the phasor.
    pub is_linear: bool,
}

impl Column {
    /// What a step of this column adds to a phasor or to an exponent.
    #[inline]
    pub fn times(&self, step: f64) -> Complex64 {
        if self.is_turned { Complex64::new(0.0, step) } else { step.into() }
    }

    #[inline]
    pub fn factor(&self, terms: &Terms, channel: usize) -> Complex64 {
        let size = if self.is_linear { Complex64::ONE } else { terms.phasor(self.term, channel) };
        if self.is_turned { Complex64::new(-size.im, size.re) } else { size }
    }
}

/// Adds the columns for the phasors of these `terms`.
pub(super) fn add_linear(record: &Record, terms: &Terms, which: Range<usize>, columns: &mut Vec<Column>) {
    for term in which {
        let shape = &terms.shapes[term];
        let column = Column { term, degree: shape.order(), is_turned: false, is_linear: true };
        columns.push(column);
        if record.complex || !shape.is_on_axis() {
            columns.push(Column { is_turned: true, ..column });
        }
    }
}

/// Adds the columns for the shapes of these `terms`. The series moves only if all of it is seen.
pub(super) fn add_shapes(terms: &Terms, which: Range<usize>, moves_series: bool, columns: &mut Vec<Column>) {
    for term in which {
        let shape = &terms.shapes[term];
        let column = |degree, is_turned| Column { term, degree, is_turned, is_linear: false };
        let first = match shape.role {
            Role::Known => 2,
            Role::Harmonic(_) if !moves_series => u8::MAX,
            _ => 1,
        };
        columns.extend((first..=shape.turn).map(|degree| column(degree, true)));
        columns.extend((1..=shape.swell).map(|degree| column(degree, false)));
    }
}

/// Data, with weights, that terms are fitted to.
pub(crate) trait Domain {
    /// Whether this is all samples, so that all terms take part.
    fn is_whole(&self) -> bool;

    /// Whether a frequency's aliases are the same to it.
    fn has_aliases(&self) -> bool {
        true
    }

    /// The bins that its residual has.
    fn bins(&self, record: &Record) -> Range<i64>;

    /// Independent complex numbers in a channel.
    fn freedom(&self, record: &Record, channel: usize) -> f64;

    /// A sum of squares that is the error of the arithmetic.
    fn precision(&self, record: &Record, channel: usize) -> f64;

    /// The products of neighbouring samples of the last residual, and the squares of its first and last sample, if it
    /// has samples.
    fn neighbours(&self, _record: &Record, _channel: usize) -> Option<[f64; 2]> {
        None
    }

    /// The [work](super::work) of a residual and of the normal equations of these `columns`, in one channel.
    fn work(&self, record: &Record, terms: &Terms, columns: &[Column]) -> f64;

    /// The work of making and solving those equations in all channels.
    fn total_work(&self, record: &Record, terms: &Terms, columns: &[Column]) -> f64 {
        record.channels.len() as f64 * (self.work(record, terms, columns) + work::factorization(columns.len()))
    }

    /// Subtracts `terms` from a channel, and returns the weighted sum of squares. It is infinite for terms that the
    /// domain cannot hold.
    fn subtract(&mut self, record: &Record, terms: &Terms, channel: usize) -> f64;

    /// The sum of squares that [`subtract`](Self::subtract) returned last.
    fn squares(&self, channel: usize) -> f64;

    /// Makes the normal equations of `columns`, for the terms that were just subtracted. Terms with no amplitude may
    /// have been added since.
    fn normal(&mut self, record: &Record, terms: &Terms, channel: usize, columns: &[Column], normal: &mut Square);

    /// The bins of the channel's last residual, scaled so that their mean square is the noise's variance.
    fn spectrum(&mut self, record: &Record, channel: usize, out: &mut Vec<Complex64>);
}
