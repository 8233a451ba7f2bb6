//! Rao's score test: what further columns would gain, to first order, beyond what the present terms can do by moving.

use super::domain::{Column, Domain, add_linear, add_shapes};
use crate::estimate::model::record::Record;
use crate::estimate::model::term::Terms;
use crate::numeric::kernel::Square;

/// The most columns whose gain is asked for together.
const CHOSEN: usize = 6;

#[derive(Default)]
pub(crate) struct Probe {
    columns: Vec<Column>,
    /// The place of the first column that is probed.
    first: usize,
    /// For each channel, the equations that are left for those columns, and the nats in a unit of their squares.
    normals: Vec<(Square, f64)>,
}

impl Probe {
    /// Probes the phasors of the terms from `present` on, which have no amplitude, and then these `shapes`' columns.
    /// Returns its work.
    pub fn run(
        &mut self,
        record: &Record,
        domain: &mut dyn Domain,
        terms: &Terms,
        present: &Terms,
        shapes: &[Column],
    ) -> f64 {
        self.columns.clear();
        add_linear(record, terms, 0..present.len(), &mut self.columns);
        // Several channels cannot each move a shape for themselves.
        if record.channels.len() == 1 {
            add_shapes(terms, 0..present.len(), false, &mut self.columns);
        }
        self.first = self.columns.len();
        add_linear(record, terms, present.len()..terms.len(), &mut self.columns);
        self.columns.extend_from_slice(shapes);
        self.normals.resize_with(record.channels.len(), Default::default);
        for (channel, (normal, weight)) in self.normals.iter_mut().enumerate() {
            let squares = domain.subtract(record, present, channel);
            if !squares.is_finite() {
                normal.reset(self.columns.len());
                continue;
            }
            domain.normal(record, terms, channel, &self.columns, normal);
            // A column that is all but spanned could only gain by cancelling others, which the prior forbids.
            (self.first..self.columns.len()).for_each(|index| normal.row_mut(index)[index] *= 1.0 + 1e-10);
            let rest = (squares - normal.eliminate(record.arch, self.first)).max(1e-12 * squares);
            *weight = domain.freedom(record, channel) / (rest + domain.precision(record, channel));
        }
        domain.total_work(record, terms, &self.columns)
    }

    /// The gains in nats of the probed columns for which `is_chosen` holds, at the present level of the misfit: of the
    /// first, the first two, and so on. The last is that of them all.
    pub fn gains(&self, is_chosen: impl Fn(&Column) -> bool) -> [f64; CHOSEN] {
        let (mut places, mut count, mut gains) = ([0; CHOSEN], 0, [0.0; CHOSEN]);
        for place in (self.first..self.columns.len()).filter(|&place| is_chosen(&self.columns[place])).take(CHOSEN) {
            (places[count], count) = (place, count + 1);
        }
        for (normal, weight) in &self.normals {
            // Cholesky's factor, row by row, with the right-hand side last.
            let (mut rows, mut sum) = ([[0.0; CHOSEN + 1]; CHOSEN], 0.0);
            for index in 0..count {
                let given = normal.row(places[index]);
                let mut row = [0.0; CHOSEN + 1];
                (index..count).for_each(|other| row[other] = given[places[other]]);
                row[CHOSEN] = given[self.columns.len()];
                for above in &rows[..index] {
                    row.iter_mut().zip(above).for_each(|(value, other)| *value -= above[index] * other);
                }
                let scale = if row[index] > 1e-13 * given[places[index]] { row[index].sqrt().recip() } else { 0.0 };
                rows[index] = row.map(|value| value * scale);
                sum += weight * rows[index][CHOSEN] * rows[index][CHOSEN];
                gains[index] += sum;
            }
            gains[count..].iter_mut().for_each(|gain| *gain += sum);
        }
        gains
    }

    /// The gain of all probed columns for which `is_chosen` holds.
    pub fn gain(&self, is_chosen: impl Fn(&Column) -> bool) -> f64 {
        self.gains(is_chosen)[CHOSEN - 1]
    }

    /// Counts a probed term as present from now on.
    pub fn admit(&mut self, term: usize) {
        let size = self.columns.len();
        for pivot in (self.first..size).filter(|&place| self.columns[place].term == term) {
            for (normal, _) in &mut self.normals {
                let diagonal = normal.row(pivot)[pivot];
                for a in (self.first..size).filter(|&a| a != pivot && diagonal > 0.0) {
                    let share = *normal.at(a, pivot) / diagonal;
                    for b in (a..=size).filter(|&b| b != pivot) {
                        *normal.at(a, b) -= share * *normal.at(pivot, b);
                    }
                }
            }
        }
    }
}
