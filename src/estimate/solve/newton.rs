//! Levenberg–Marquardt with variable projection (Golub and Pereyra, 1973, in Kaufman's form).
//!
//! The phasors are linear, and each channel has its own. They are eliminated channel by channel, which leaves one small
//! system for the shapes. A step is judged by the misfit that remains with the best phasors.
//!
//! Each channel's noise is unknown, so what is minimized is Σ freedom·ln(sum of squares), plus a Gaussian prior on each
//! phasor that is as wide as the channel's peak. That keeps two terms from growing to cancel each other.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::domain::{Column, Domain, add_linear, add_shapes};
use crate::estimate::model::record::{Record, wrap};
use crate::estimate::model::term::{DEGREES, Role, Shape, Terms};
use crate::estimate::tuning::{Effort, FASTEST_DECAY, FASTEST_GROWTH, FINAL, LONGEST_STEP};
use crate::numeric::kernel::Square;

/// The staleness beyond which a Jacobian is not worth a step: a phasor that is off by a fifth.
const STALE: f64 = 0.04;

/// The normal equations of one channel at one point, with the phasors eliminated.
#[derive(Default)]
pub(super) struct Linearized {
    pub normal: Square,
    /// The sum of squares as it is, and with the best phasors.
    squares: f64,
    pub rest: f64,
    /// How far the phasors are from the best: the largest square of a correction, for its phasor of 1.
    staleness: f64,
}

#[derive(Default)]
pub(crate) struct Solver {
    /// Those of the phasors come first, and there are `linear` of them.
    pub(super) columns: Vec<Column>,
    pub(super) linear: usize,
    /// For each other column: the free parameter that moves it, and by what factor.
    pub(super) ties: Vec<(usize, f64)>,
    /// How far each free parameter may move in one step.
    limits: Vec<f64>,
    pub(super) kept: Vec<Linearized>,
    tried: Vec<Linearized>,
    /// The equations of the free parameters.
    pub(super) reduced: Square,
    pub(super) inverses: [Square; 2],
    /// Each term's greatest modulus for a phasor of 1, squared; 0 for those that have no prior.
    heights: Vec<f64>,
    diagonal: Vec<f64>,
    start: Terms,
    poles: Vec<(Complex64, f64)>,
    /// The step of the free parameters, and that of each column.
    free_step: Vec<f64>,
    pub(super) step: Vec<f64>,
}

impl Solver {
    /// Fits `terms`, and leaves their residual in the domain. False if the domain cannot hold them.
    pub fn fit(&mut self, record: &Record, domain: &mut dyn Domain, terms: &mut Terms, effort: Effort) -> bool {
        self.lay_out(record, domain, terms);
        let mut objective = self.linearize(record, domain, terms, true);
        if !objective.is_finite() {
            return false;
        }
        std::mem::swap(&mut self.kept, &mut self.tried);
        let (mut damping, mut is_new) = (0.0, (0..terms.len()).any(|term| terms.is_new(term)));
        // The prior's weight is the noise's, which new terms overstate. It would push them off a start that is exact.
        while is_new && effort.steps >= FINAL.steps && self.linear < self.columns.len() {
            self.free_step.fill(0.0);
            self.advance(record, domain, terms);
            let next = self.linearize(record, domain, terms, false);
            if !next.is_finite() {
                return false;
            }
            std::mem::swap(&mut self.kept, &mut self.tried);
            (is_new, objective) = (next < objective - domain.freedom(record, 0), next);
        }
        let (mut is_left, mut taken, mut reach) = (true, 0, 1.0);
        while taken < effort.steps {
            let promised = self.solve(record, domain, damping);
            let is_exact = self.kept.iter().enumerate().all(|(k, kept)| kept.squares < domain.precision(record, k));
            // A residual of rounding errors promises half a nat for each parameter, and never keeps the promise.
            let tolerance = if is_exact {
                self.columns.len() as f64
            } else {
                effort.tolerance * (self.columns.len() as f64).sqrt()
            };
            if promised < tolerance && !is_new {
                break;
            }
            // The shapes' columns hold the phasors, so those are first set right if they are far off.
            let is_stale =
                is_left && self.kept.iter().any(|kept| kept.staleness > STALE) && self.linear < self.columns.len();
            self.free_step.iter_mut().for_each(|step| *step *= if is_stale { 0.0 } else { reach });
            self.start.assign(terms);
            self.advance(record, domain, terms);
            let next = self.linearize(record, domain, terms, false);
            is_left = next < objective + 1e-3 || (is_new || is_stale) && next.is_finite();
            if is_left {
                std::mem::swap(&mut self.kept, &mut self.tried);
                if is_stale {
                    self.kept.iter_mut().for_each(|kept| kept.staleness = 0.0);
                } else if objective - next < tolerance && reach == 1.0 && !is_new {
                    break;
                } else {
                    (damping, reach, taken) = (damping / 30.0, (1.6 * reach).min(1.0), taken + 1);
                }
                (objective, is_new) = (next, false);
            } else {
                terms.assign(&self.start);
                if is_exact || reach < 0.003 {
                    break;
                }
                (damping, reach) = ((30.0 * damping).max(effort.damping), 0.4 * reach);
            }
        }
        // Phasors that a long step has left far from their best are set there.
        if self
            .kept
            .iter()
            .enumerate()
            .any(|(k, kept)| domain.freedom(record, k) * (kept.squares - kept.rest) > kept.rest)
        {
            self.free_step.fill(0.0);
            self.advance(record, domain, terms);
            is_left = false;
        }
        if !is_left {
            (0..record.channels.len()).for_each(|channel| _ = domain.subtract(record, terms, channel));
        }
        true
    }

    /// Takes one whole step unchecked. Near rounding error the parameters' own last bits hide what a step gains.
    pub fn polish(&mut self, record: &Record, domain: &mut dyn Domain, terms: &mut Terms) {
        self.lay_out(record, domain, terms);
        if self.linearize(record, domain, terms, true).is_finite() {
            std::mem::swap(&mut self.kept, &mut self.tried);
            self.solve(record, domain, 0.0);
            self.advance(record, domain, terms);
        }
    }

    fn lay_out(&mut self, record: &Record, domain: &dyn Domain, terms: &Terms) {
        self.columns.clear();
        add_linear(record, terms, 0..terms.len(), &mut self.columns);
        self.linear = self.columns.len();
        add_shapes(terms, 0..terms.len(), domain.is_whole(), &mut self.columns);
        self.ties.clear();
        self.limits.clear();
        // The free parameter for each degree of the fundamental's phase.
        let mut series = [None; 1 + DEGREES as usize];
        for column in &self.columns[self.linear..] {
            let (shape, next) = (&terms.shapes[column.term], self.limits.len());
            let tie = match shape.role {
                Role::Harmonic(number) if column.is_turned => {
                    (*series[usize::from(column.degree)].get_or_insert(next), f64::from(number))
                }
                _ => (next, 1.0),
            };
            self.limits.resize(next.max(tie.0 + 1), f64::MAX);
            let limit = PI * LONGEST_STEP + 0.5 * shape.decay.abs() * record.span;
            self.limits[tie.0] = self.limits[tie.0].min(limit / tie.1);
            self.ties.push(tie);
        }
        self.free_step.clear();
        self.free_step.resize(self.limits.len(), 0.0);
        self.kept.resize_with(record.channels.len(), Linearized::default);
        self.tried.resize_with(record.channels.len(), Linearized::default);
    }

    /// Makes `tried` for `terms`, and returns the objective with the best phasors.
    fn linearize(&mut self, record: &Record, domain: &mut dyn Domain, terms: &Terms, is_first: bool) -> f64 {
        self.heights.clear();
        self.heights.extend(
            terms.shapes.iter().map(|shape| if shape.is_baseline() { 0.0 } else { shape.height(record.span).powi(2) }),
        );
        let (mut objective, size) = (0.0, self.columns.len());
        for (channel, (tried, kept)) in self.tried.iter_mut().zip(&self.kept).enumerate() {
            tried.squares = domain.subtract(record, terms, channel);
            if !tried.squares.is_finite() {
                return f64::INFINITY;
            }
            domain.normal(record, terms, channel, &self.columns, &mut tried.normal);
            let (freedom, width) = (domain.freedom(record, channel), record.prior(channel));
            let ridge = width * if is_first { tried.squares } else { kept.rest } / freedom;
            let value = |column: &Column| {
                let phasor = terms.phasor(column.term, channel);
                if column.is_turned { phasor.im } else { phasor.re }
            };
            let mut prior = 0.0;
            self.diagonal.clear();
            for (index, column) in self.columns[..self.linear].iter().enumerate() {
                let (row, height) = (tried.normal.row_mut(index), self.heights[column.term]);
                row[index] += ridge * height;
                self.diagonal.push(row[index]);
                row[size] -= ridge * height * value(column);
                prior += height * value(column).powi(2);
            }
            let fall = tried.normal.eliminate(record.arch, self.linear);
            self.step.clear();
            self.step.resize(self.linear, 0.0);
            tried.normal.substitute(&mut self.step);
            let best = self.columns.iter().zip(&self.step);
            let best: f64 = best.map(|(column, step)| self.heights[column.term] * (value(column) + step).powi(2)).sum();
            // A term that is lost in the noise of this channel has no say in the step.
            let noise = 10.0 * (tried.squares - fall).max(0.0) / freedom;
            let shares = self
                .columns
                .iter()
                .zip(&self.step)
                .enumerate()
                .filter(|(_, (column, _))| self.heights[column.term] > 0.0);
            let shares = shares.map(|(index, (column, step))| {
                step * step / (terms.phasor(column.term, channel).norm_sqr() + noise / self.diagonal[index])
            });
            tried.staleness = shares.fold(0.0, f64::max);
            // Among several channels, one that is exact must not outvote the others by its rounding errors.
            let least = 1e-14 * tried.squares
                + domain.precision(record, channel) * if record.channels.len() > 1 { 1.0 } else { 1e-6 };
            tried.rest = (tried.squares + ridge * (prior - best) - fall).max(least);
            objective += freedom * tried.rest.ln() + width * best;
        }
        objective
    }

    /// Sums the channels' equations for the free parameters in `reduced`, each channel times its `weight`.
    pub(super) fn reduce(&mut self, weight: impl Fn(usize, &Linearized) -> f64) {
        let (free, size) = (self.limits.len(), self.columns.len());
        self.reduced.reset(free);
        for (channel, kept) in self.kept.iter().enumerate() {
            let weight = weight(channel, kept);
            for (index, &(own, factor)) in self.ties.iter().enumerate() {
                let row = &kept.normal.row(self.linear + index)[self.linear + index..=size];
                if free == self.ties.len() {
                    self.reduced.row_mut(own)[own..]
                        .iter_mut()
                        .zip(row)
                        .for_each(|(sum, value)| *sum += weight * value);
                    continue;
                }
                for (offset, (&(other, other_factor), value)) in
                    self.ties[index..].iter().chain(&[(free, 1.0)]).zip(row).enumerate()
                {
                    let times = if other == own && offset > 0 { 2.0 } else { 1.0 };
                    *self.reduced.at(own, other) += times * weight * factor * other_factor * value;
                }
            }
        }
    }

    /// Makes `free_step`, and returns what the objective should fall by.
    fn solve(&mut self, record: &Record, domain: &dyn Domain, damping: f64) -> f64 {
        let weight = |channel: usize, kept: &Linearized| domain.freedom(record, channel) / kept.rest;
        self.reduce(weight);
        (0..self.limits.len()).for_each(|index| self.reduced.row_mut(index)[index] *= 1.0 + damping);
        let fall = self.reduced.eliminate(record.arch, self.limits.len());
        self.reduced.substitute(&mut self.free_step);
        for (step, &limit) in self.free_step.iter_mut().zip(&self.limits) {
            *step = if step.is_finite() { step.clamp(-limit, limit) } else { 0.0 };
        }
        fall + self
            .kept
            .iter()
            .enumerate()
            .map(|(k, kept)| weight(k, kept) * (kept.squares - kept.rest).max(0.0))
            .sum::<f64>()
    }

    /// Takes `free_step`, and the step of the phasors that goes with it.
    fn advance(&mut self, record: &Record, domain: &dyn Domain, terms: &mut Terms) {
        self.step.clear();
        self.step.resize(self.linear, 0.0);
        for (column, &(free, factor)) in self.columns[self.linear..].iter().zip(&self.ties) {
            let (mut step, decay) = (self.free_step[free] * factor, terms.shapes[column.term].decay);
            if column.degree == 1 && !column.is_turned {
                let next = (decay - 2.0 * step / record.span).clamp(-FASTEST_GROWTH / record.span, FASTEST_DECAY);
                step = 0.5 * (decay - next) * record.span;
            }
            self.step.push(step);
        }
        // The step of each term's exponent, and the instant about which it turns: where the term's energy lies.
        self.poles.clear();
        self.poles.extend(terms.shapes.iter().map(|shape| (Complex64::ZERO, shape.pivot(record.span))));
        let value = |column: &Column, step: f64| if column.is_turned { Complex64::new(0.0, step) } else { step.into() };
        for (column, &step) in self.columns.iter().zip(&self.step).skip(self.linear) {
            match usize::from(column.degree) {
                1 => self.poles[column.term].0 += value(column, step),
                degree => terms.shapes[column.term].bends[degree - 2] += value(column, step),
            }
        }
        for (channel, kept) in self.kept.iter().enumerate() {
            kept.normal.substitute(&mut self.step);
            for (term, &(step, pivot)) in self.poles.iter().enumerate() {
                terms.parts_mut(term)[channel].phasor *= 1.0 + step * pivot;
            }
            for (column, &step) in self.columns[..self.linear].iter().zip(&self.step) {
                terms.parts_mut(column.term)[channel].phasor += value(column, step);
            }
        }
        for (term, &(step, pivot)) in self.poles.iter().enumerate().filter(|(_, pole)| pole.0 != Complex64::ZERO) {
            let (shape, turn) = (&mut terms.shapes[term], (step * (record.centred(0.0) - pivot)).exp());
            shape.frequency += 2.0 * step.im / (TAU * record.span);
            shape.decay -= 2.0 * step.re / record.span;
            terms.parts_mut(term).iter_mut().for_each(|part| part.phasor *= turn);
            if domain.has_aliases() {
                fold(record, terms, term);
            }
        }
    }
}

/// Gives a term that was found the alias that is reported.
fn fold(record: &Record, terms: &mut Terms, term: usize) {
    let shape = terms.shapes[term];
    if shape.is_found() && shape.turn > 0 {
        let shape =
            Shape { frequency: if record.is_even() { wrap(shape.frequency) } else { shape.frequency }, ..shape };
        terms.shapes[term] = shape;
        if !record.complex && shape.frequency < 0.0 {
            terms.shapes[term] = shape.mirrored();
            terms.parts_mut(term).iter_mut().for_each(|part| part.phasor = part.phasor.conj());
        }
    }
}
