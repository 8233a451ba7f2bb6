//! Proposes fewer terms or degrees, by Wald's estimate of what each of them gains.

use super::problem::{Problem, State};
use crate::estimate::model::term::{Role, Shape, Terms};
use crate::estimate::tuning::{LOBE, PROMISE, STEADY};

/// The most single changes that are tried before the state is left as it is.
const ATTEMPTS: usize = 3;

#[derive(Default)]
pub(super) struct Pruning {
    /// The share of its price that each doubtful part gains, its term, and what that would become without it.
    doubts: Vec<(f64, usize, Option<Shape>)>,
}

impl Pruning {
    /// Makes `terms` simpler ones than those of a state: first without all parts that are faint and apart, then without
    /// one at a time. False when there is no further attempt.
    pub fn propose(&mut self, problem: &Problem<'_>, from: &State, attempt: usize, terms: &mut Terms) -> bool {
        if attempt == 0 {
            self.doubts.clear();
            (0..from.terms.len()).for_each(|term| self.add_doubts(problem, from, term));
            self.doubts.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        }
        let bin = |term: usize| problem.record.bin(&from.terms.shapes[term]);
        let is_faint = |&place: &usize| {
            let (share, term, _) = self.doubts[place];
            let is_apart = |other: &(f64, usize, _)| problem.record.apart(bin(term), bin(other.1)) > LOBE;
            share == 0.0 || share < PROMISE && self.doubts[..place].iter().all(is_apart)
        };
        let faint = (0..self.doubts.len()).filter(is_faint);
        let single = attempt.checked_sub(usize::from(faint.clone().count() > 1));
        if single.is_some_and(|place| place >= self.doubts.len().min(ATTEMPTS)) {
            return false;
        }
        let chosen = faint.filter(|_| single.is_none()).chain(single).map(|place| self.doubts[place]);
        terms.assign(&from.terms);
        for (_, term, shape) in chosen.clone() {
            terms.shapes[term] = shape.unwrap_or(terms.shapes[term]);
            if terms.shapes[term].is_on_axis() && !problem.record.complex {
                terms.parts_mut(term).iter_mut().for_each(|part| part.phasor.im = 0.0);
            }
        }
        terms.retain(|term, _| !chosen.clone().any(|doubt| doubt.1 == term && doubt.2.is_none()));
        true
    }

    fn add_doubts(&mut self, problem: &Problem<'_>, from: &State, term: usize) {
        let (record, prices, all) = (problem.record, problem.prices, &from.terms);
        let (shape, spread, degree) =
            (all.shapes[term], all.spreads[term], all.shapes.iter().map(Shape::order).max().unwrap_or(0));
        let is_over = problem.count.is_some_and(|count| all.found() > count) && shape.is_found();
        // The fit took the noise as white.
        let cosine = super::score::cosine(record, record.bin(&shape));
        let whitening = from.noises.iter().map(|noise| noise.whitening(cosine)).fold(1.0, f64::min);
        // Wald's estimate can be several times too high in a cluster.
        let is_near =
            |other: &&Shape| record.apart(record.bin(other), record.bin(&shape)) < LOBE + other.half_width(record.span);
        let trust = || if all.shapes.iter().filter(is_near).count() > 1 { PROMISE * PROMISE } else { PROMISE.sqrt() };
        let mut doubt = |gain: f64, price: f64, simpler: Option<Shape>| {
            if gain * whitening * PROMISE * PROMISE < price && gain * whitening * trust() < price
                || is_over && simpler.is_none()
            {
                self.doubts.push((gain * whitening / price, term, simpler));
            }
        };
        match shape.role {
            Role::Baseline(0) if degree == 0 && !record.is_offset_known => {
                // An offset that cannot be told from 0 stays, unless it costs the tones much of their accuracy.
                let alone = from.noises[0].variance / (record.planes() as f64 * record.channels[0].present);
                let is_confused = from.noises[0].pole == 0.0 && all.parts(term)[0].along > STEADY * alone;
                if problem.domain.is_whole()
                    && all.found() > 0
                    && (is_confused || problem.count.is_some() || from.is_exact())
                {
                    doubt(spread.gain, prices.term(record, &shape), None);
                }
            }
            Role::Baseline(own) if own == degree && own > 0 => doubt(spread.gain, prices.term(record, &shape), None),
            Role::Found => {
                // Rounding makes tones of under one step, which are no part of the signal.
                let mut parts = all.parts(term).iter().zip(&record.channels);
                let is_spur = from.is_exact()
                    && parts.all(|(part, own)| {
                        part.phasor.norm_sqr() * shape.height(record.span).powi(2) < 12.0 * own.floor()
                    });
                doubt(if is_spur { 0.0 } else { spread.gain }, prices.term(record, &shape), None);
                let steady = record.steady(shape);
                if shape.swell > steady.swell {
                    doubt(spread.last_gains[0], prices.degree, Some(shape.with_degrees(shape.swell - 1, shape.turn)));
                }
                if shape.turn > steady.turn {
                    doubt(spread.last_gains[1], prices.degree, Some(shape.with_degrees(shape.swell, shape.turn - 1)));
                }
                // A real tone that all but coincides with its mirror image may lie on the axis.
                let axis = if shape.frequency < 0.25 { 0.0 } else { 0.5 };
                if record.mirror_distance(&shape).is_some_and(|bins| bins < 1.0) && (axis > 0.0 || shape.swell > 0) {
                    doubt(
                        // The waveform depends on the square of the distance.
                        0.125 * (shape.frequency - axis).powi(2) / spread.frequency,
                        prices.tone,
                        Some(steady.on_axis(axis)),
                    );
                }
            }
            _ => {}
        }
    }
}
