//! The domain of a signal and its derivative together, each weighted by its noise.
//!
//! A term c·exp(s·k) appears in the derivative with the phasor g = μ(s)·c. Each channel has the usual normal
//! equations, and those of the derivative are carried over to the term's own unknowns by δg = μ·δc + c·μ′·δs.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::{Complex, Complex64};
use twofloat::TwoFloat;

use super::alias::Response;
use crate::estimate::model::record::Record;
use crate::estimate::model::term::{Role, Shape, Terms};
use crate::estimate::solve::domain::{Column, Domain};
use crate::estimate::solve::newton::{Effort, FINAL, Solver};
use crate::estimate::solve::whole::Whole;
use crate::numeric::extended::{self, Wide};
use crate::numeric::kernel::Square;

/// A channel needs this many real numbers to spare before its noise is measured by itself.
const SPARE: f64 = 8.0;
/// Up to this many samples times terms, a residual near rounding error is summed in extended precision.
const MOST_EXTENDED: usize = 1 << 13;

#[derive(Default)]
pub(super) struct Scratch {
    /// The terms that are tied, and then the others, in both channels.
    pair: Terms,
    derivative: Square,
    /// Each unknown, as at most three of the derivative's.
    links: Vec<[(usize, f64); 3]>,
    /// Each term's value and its factor from sample to sample, in extended precision.
    wide: Vec<(Wide, Wide)>,
}

/// It has one channel, which is the samples of `both`. The second channel of `both` is the derivative.
pub(super) struct Tied<'a> {
    pub both: &'a Record,
    pub whole: &'a mut Whole,
    pub scratch: &'a mut Scratch,
    /// Terms of both channels that stay as they are.
    pub others: &'a Terms,
    pub response: Response,
    /// The weight of the derivative.
    pub weight: f64,
    pub is_extended: bool,
}

pub(super) fn exponent(shape: &Shape) -> Complex64 {
    Complex64::new(-shape.decay, TAU * shape.frequency)
}

impl Tied<'_> {
    /// Fits `terms`, whose frequencies are not folded, and measures their spreads. `record` has the samples alone.
    pub fn refine(&mut self, record: &Record, solver: &mut Solver, terms: &mut Terms) {
        for _ in 0..3 {
            self.subtract(record, terms, 0);
            self.measure_noise(terms);
            solver.fit(record, self, terms, FINAL);
        }
        let is_exact = self.whole.squares(0) < self.whole.precision(self.both, 0);
        if is_exact
            && self.others.shapes.iter().all(|shape| shape.role == Role::Baseline(0))
            && record.count * terms.len() <= MOST_EXTENDED
        {
            self.is_extended = true;
            (0..3).for_each(|_| solver.polish(record, self, terms));
            solver.fit(record, self, terms, Effort { steps: 0, ..FINAL });
        }
        solver.measure(record, self, terms);
    }

    /// With few numbers to spare, one channel could be fitted exactly at the other's cost. Both are then taken to
    /// have the same signal-to-noise ratio.
    fn measure_noise(&mut self, terms: &Terms) {
        let used: f64 = terms.shapes.iter().chain(&self.others.shapes).map(|shape| self.both.size(shape)).sum();
        let values = [0, 1].map(|channel| 2.0 * self.both.freedom(channel));
        let [own, derivative] = [0, 1].map(|channel| {
            let peak = self.both.channels[channel].peak.max(0.1);
            let measured =
                self.whole.squares(channel) / (values[channel] - 0.5 * used) + (0.5 * f64::EPSILON * peak).powi(2);
            if values[0].min(values[1]) - used >= SPARE { measured } else { peak * peak }
        });
        self.weight = own / derivative;
    }
}

impl Domain for Tied<'_> {
    fn is_whole(&self) -> bool {
        true
    }

    fn has_aliases(&self) -> bool {
        false
    }

    fn bins(&self, record: &Record) -> Range<i64> {
        self.whole.bins(record)
    }

    fn work(&self, _: &Record, terms: &Terms, columns: &[Column]) -> f64 {
        2.0 * self.whole.work(self.both, terms, columns)
    }

    fn freedom(&self, _: &Record, _: usize) -> f64 {
        self.both.freedom(0) + self.both.freedom(1)
    }

    fn precision(&self, _: &Record, _: usize) -> f64 {
        self.whole.precision(self.both, 0)
    }

    fn subtract(&mut self, _: &Record, terms: &Terms, _: usize) -> f64 {
        let Scratch { pair, wide, .. } = self.scratch;
        pair.reset(2);
        for (term, shape) in terms.shapes.iter().enumerate() {
            pair.push(*shape);
            pair.parts_mut(term)[0].phasor = terms.phasor(term, 0);
            pair.parts_mut(term)[1].phasor = terms.phasor(term, 0) * self.response.at(exponent(shape));
        }
        (0..self.others.len()).for_each(|term| pair.push_from(self.others, term));
        for channel in 0..2 {
            self.whole.subtract(self.both, pair, channel);
            if self.is_extended {
                let start = |term: usize| match term < terms.len() {
                    true => {
                        extended_term(&pair.shapes[term], pair.phasor(term, 0), (channel == 1).then_some(self.response))
                    }
                    false => extended_term(&pair.shapes[term], pair.phasor(term, channel), None),
                };
                wide.clear();
                wide.extend((0..pair.len()).map(start));
                self.whole.replace(self.both, channel, |sample| {
                    let mut left = widen(sample);
                    for (value, step) in wide.iter_mut() {
                        (left, *value) = (left - *value, *value * *step);
                    }
                    Complex64::new(left.re.hi(), left.im.hi())
                });
            }
        }
        self.squares(0)
    }

    fn squares(&self, _: usize) -> f64 {
        self.whole.squares(0) + self.weight * self.whole.squares(1)
    }

    fn normal(&mut self, _: &Record, terms: &Terms, _: usize, columns: &[Column], normal: &mut Square) {
        let (Scratch { pair, derivative, links, .. }, size) = (&mut *self.scratch, columns.len());
        self.whole.normal(self.both, pair, 0, columns, normal);
        self.whole.normal(self.both, pair, 1, columns, derivative);
        links.clear();
        for (index, column) in columns.iter().enumerate() {
            let (exponent, factor) = (exponent(&terms.shapes[column.term]), column.factor(terms, 0));
            let change = factor
                * if column.is_linear {
                    self.response.at(exponent)
                } else {
                    self.response.slope(exponent) * (2.0 / self.both.span)
                };
            let place = |is_turned| {
                columns.iter().position(|c| c.term == column.term && c.is_linear && c.is_turned == is_turned)
            };
            let [re, im] = [(false, change.re), (true, change.im)]
                .map(|(is_turned, part)| place(is_turned).map_or((0, 0.0), |place| (place, part)));
            links.push([re, im, (index, f64::from(!column.is_linear))]);
        }
        links.push([(size, 1.0), (0, 0.0), (0, 0.0)]);
        for row in 0..size {
            for column in row..=size {
                let pairs = links[row].iter().flat_map(|a| links[column].iter().map(move |b| (a, b)));
                let carried: f64 = pairs.map(|(a, b)| a.1 * b.1 * derivative.row(a.0.min(b.0))[a.0.max(b.0)]).sum();
                *normal.at(row, column) += self.weight * carried;
            }
        }
    }

    fn spectrum(&mut self, _: &Record, channel: usize, out: &mut Vec<Complex64>) {
        self.whole.spectrum(self.both, channel, out);
    }
}

fn widen(value: Complex64) -> Wide {
    Wide::new(value.re.into(), value.im.into())
}

/// The first value of a term, or of its image under `response`, and its factor from sample to sample.
fn extended_term(shape: &Shape, phasor: Complex64, response: Option<Response>) -> (Wide, Wide) {
    let mut value = widen(phasor);
    if let Some(Response { order, rate, scale }) = response {
        let exponent =
            Complex::new(TwoFloat::from(-shape.decay) * rate, twofloat::consts::TAU * shape.frequency * rate);
        value = (0..order).fold(value * widen(scale.into()), |value, _| value * exponent);
    }
    (value, extended::exp((-shape.decay).into(), shape.frequency.into()))
}
