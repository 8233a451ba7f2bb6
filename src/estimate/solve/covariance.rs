//! Error bars: the inverse of the normal matrix of the last fit, times the noise.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::domain::{Column, Domain};
use super::newton::{Linearized, Solver};
use crate::estimate::model::record::Record;
use crate::estimate::model::term::{DEGREES, Spread, Terms};
use crate::numeric::kernel::{self, Square};

/// The most columns of one term.
const COLUMNS: usize = 2 + 2 * DEGREES as usize;

impl Solver {
    /// Sets the spreads of `terms`, which were just [fitted](Self::fit) in this domain.
    pub fn measure(&mut self, record: &Record, domain: &dyn Domain, terms: &mut Terms) {
        let (channels, size) = (record.channels.len(), self.columns.len());
        let used = self.linear as f64 + (size - self.linear) as f64 / channels as f64;
        let variance = |channel: usize, kept: &Linearized| {
            let own = &record.channels[channel];
            // No error bar assumes less noise than the samples' own rounding.
            let least = if domain.is_whole() {
                own.rounding / record.planes() as f64 + 0.25 * f64::EPSILON.powi(2)
            } else {
                0.0
            };
            (kept.rest / (2.0 * domain.freedom(record, channel) - used).max(0.5)).max(least)
        };
        self.reduce(|channel, kept| variance(channel, kept).recip());
        let (free, [shapes, all]) = (self.reduced.size(), &mut self.inverses);
        self.reduced.eliminate(record.arch, free);
        shapes.reset(free);
        shapes.invert(record.arch, &self.reduced);
        terms.spreads.fill(Spread::default());
        for (channel, kept) in self.kept.iter().enumerate() {
            let variance = variance(channel, kept);
            all.reset(size);
            for (index, &(own, factor)) in self.ties.iter().enumerate() {
                let (row, factor) = (&mut all.row_mut(self.linear + index)[self.linear..], factor / variance.sqrt());
                row.iter_mut().zip(&shapes.row(own)[..free]).for_each(|(value, own)| *value = factor * own);
            }
            all.invert(record.arch, &kept.normal);
            let (mut linear, mut others) = (0, self.linear);
            for term in 0..terms.len() {
                let mut places = [0; COLUMNS];
                let mut count = 0;
                for (next, end) in [(&mut linear, self.linear), (&mut others, size)] {
                    while *next < end && self.columns[*next].term == term {
                        (places[count], count, *next) = (*next, count + 1, *next + 1);
                    }
                }
                set_spreads(record, terms, channel, (all, variance), &self.columns, &places[..count], &mut self.step);
            }
        }
        // Each further channel's phasor holds a nat of noise, which the Jacobian takes for signal. This is the sandwich
        // estimate's correction for that.
        for spread in terms.spreads.iter_mut().filter(|_| channels > 1) {
            let factor = (1.0 - (channels - 1) as f64 / spread.gain).max(0.25).powi(-2);
            [&mut spread.frequency, &mut spread.decay, &mut spread.chirp, &mut spread.cross]
                .into_iter()
                .for_each(|value| *value *= factor);
        }
    }
}

/// Propagates the covariance of one term's columns, whose rows of R⁻¹ are at these `places` of `inverse`.
/// `covariance` is scratch.
fn set_spreads(
    record: &Record,
    terms: &mut Terms,
    channel: usize,
    (inverse, variance): (&Square, f64),
    columns: &[Column],
    places: &[usize],
    covariance: &mut Vec<f64>,
) {
    let (term, count) = (columns[places[0]].term, places.len());
    covariance.resize(count * count, 0.0);
    for a in 0..count {
        for b in 0..=a {
            let product = variance * kernel::dot(record.arch, inverse.row(places[a]), inverse.row(places[b]));
            (covariance[a * count + b], covariance[b * count + a]) = (product, product);
        }
    }
    // The variances of the real and the imaginary part of a complex function of the parameters, and their covariance.
    let propagate = |slope: &dyn Fn(&Column) -> Complex64| {
        let (mut slopes, mut sums) = ([Complex64::ZERO; COLUMNS], [0.0; 3]);
        slopes.iter_mut().zip(places).for_each(|(value, &place)| *value = slope(&columns[place]));
        for (a, row) in slopes.iter().zip(covariance.chunks(count)).take(count) {
            let b: Complex64 = slopes.iter().zip(row).map(|(b, element)| b * element).sum();
            sums = [sums[0] + a.re * b.re, sums[1] + a.im * b.im, sums[2] + a.re * b.im];
        }
        [sums[0].max(0.0), sums[1].max(0.0), sums[2]]
    };
    let (shape, phasor) = (terms.shapes[term], terms.phasor(term, channel));
    let size = phasor.norm_sqr().sqrt();
    let back = if size > 0.0 { phasor.conj() / size } else { Complex64::ONE };
    let unit = |column: &Column| if column.is_turned { Complex64::I } else { Complex64::ONE };
    let value_at = |u: f64| {
        propagate(&|column| {
            unit(column)
                * if column.is_linear { back } else { (size * kernel::legendre(column.degree.into(), u)[0]).into() }
        })
    };
    let origin = record.centred(record.origin);
    let ([along, across, _], scale) = (value_at(origin), shape.value(record.span, record.origin).norm_sqr());
    let at_pivot = if shape.swell == 0 { along } else { value_at(shape.pivot(record.span))[0] };
    let part = &mut terms.parts_mut(term)[channel];
    (part.along, part.across) = (along * scale, across * scale);

    let spread = &mut terms.spreads[term];
    spread.gain += if at_pivot > 0.0 { 0.5 * size * size / at_pivot } else { 0.0 };
    if channel == 0 {
        for (index, column) in places.iter().map(|&place| columns[place]).enumerate().filter(|(_, c)| !c.is_linear) {
            let value = match (column.degree, column.is_turned) {
                (1, true) => continue,
                (1, false) => 0.5 * shape.decay * record.span,
                (degree, true) => shape.bends[usize::from(degree) - 2].im,
                (degree, false) => shape.bends[usize::from(degree) - 2].re,
            };
            spread.last_gains[usize::from(column.is_turned)] =
                0.5 * value * value / covariance[index * count + index].max(1e-300);
        }
        // At the start, a line that moves is reported by its means, which are its coefficients of lowest degree.
        let derivative = |order: usize| {
            propagate(&|column| {
                let is_seen = !column.is_linear
                    && (record.origin > 0.0 || usize::from(column.degree) <= 1 + usize::from(record.chirp));
                unit(column) * if is_seen { kernel::legendre(column.degree.into(), origin)[order] } else { 0.0 }
            })
        };
        let ([decay, frequency, cross], rate) = (derivative(1), 2.0 / record.span);
        (spread.decay, spread.frequency) = (decay * rate * rate, frequency / (PI * record.span).powi(2));
        spread.cross = -cross * rate / (PI * record.span);
        spread.chirp = if record.chirp { derivative(2)[1] * (rate / (PI * record.span)).powi(2) } else { 0.0 };
    }
}
