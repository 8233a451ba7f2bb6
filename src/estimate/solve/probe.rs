//! Rao's score test: what further columns would gain, to first order, beyond what the present terms can do by moving.

use super::domain::{Column, Domain, add_linear, add_shapes};
use crate::estimate::model::record::Record;
use crate::estimate::model::term::Terms;
use crate::numeric::kernel::Square;

#[derive(Default)]
pub(crate) struct Probe {
    columns: Vec<Column>,
    /// The place of the first column that is probed.
    first: usize,
    /// For each channel, the equations that are left for those columns, and the nats in a unit of their squares.
    normals: Vec<(Square, f64)>,
    small: Square,
}

impl Probe {
    /// Probes the phasors of the terms from `present` on, which have no amplitude, and then these `shapes`' columns.
    pub fn run(&mut self, record: &Record, domain: &mut dyn Domain, terms: &Terms, present: &Terms, shapes: &[Column]) {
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
    }

    /// The gain in nats of the probed columns for which `is_chosen` holds, at the present level of the misfit.
    pub fn gain(&mut self, record: &Record, is_chosen: impl Fn(&Column) -> bool) -> f64 {
        let places = (self.first..self.columns.len()).filter(|&place| is_chosen(&self.columns[place]));
        let (count, mut gain) = (places.clone().count(), 0.0);
        for (normal, weight) in &self.normals {
            self.small.reset(count);
            for (row, a) in places.clone().enumerate() {
                let others = places.clone().skip(row).chain([self.columns.len()]);
                self.small.row_mut(row)[row..].iter_mut().zip(others).for_each(|(value, b)| *value = normal.row(a)[b]);
            }
            gain += weight * self.small.eliminate(record.arch, count);
        }
        gain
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
