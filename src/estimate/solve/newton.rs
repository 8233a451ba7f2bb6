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
use super::roots::Roots;
use crate::estimate::model::record::{Record, wrap};
use crate::estimate::model::term::{DEGREES, Role, Shape, Terms};
use crate::estimate::tuning::{FASTEST_DECAY, FASTEST_GROWTH, LONGEST_STEP};
use crate::numeric::kernel::Square;

/// The staleness beyond which a Jacobian is not worth a step: a phasor that is off by a fifth.
const STALE: f64 = 0.04;

/// How hard a fit tries: at most this many steps, until one promises or brings less than this many nats, times the
/// root of the count of parameters.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Effort {
    pub steps: usize,
    pub tolerance: f64,
    /// A step that is shorter than this share of the longest, and keeps its promise, is the last. The error bars are
    /// then those of the point before it.
    pub last_step: f64,
}

impl Effort {
    pub fn is_final(self) -> bool {
        self.tolerance <= FINAL.tolerance
    }
}

/// Enough to compare scores, whose prices are 5 nats and more.
pub(crate) const TRIAL: Effort = Effort { steps: 16, tolerance: 0.2, last_step: 0.5 };
/// Adds under 2% to the mean squared error.
pub(crate) const FINAL: Effort = Effort { steps: 60, tolerance: 0.003, last_step: 0.05 };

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

/// A step of the shapes.
struct Step {
    /// The nats that it promises.
    gain: f64,
    /// The squares that it promises to take away, over those that it leaves.
    fall: f64,
    /// The most that a parameter moves, as a share of its limit.
    length: f64,
    /// Whether the trust region has shortened it.
    is_cut: bool,
}

#[derive(Default)]
pub(crate) struct Solver {
    /// The [work](super::work) that has been done, which the caller may add to and reset.
    pub work: f64,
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
    roots: Roots,
    /// The step of each term's exponent.
    exponents: Vec<Complex64>,
    /// The step of the free parameters, and that of each column.
    free_step: Vec<f64>,
    pub(super) step: Vec<f64>,
}

impl Solver {
    /// Fits `terms`, and leaves their residual in the domain. False if the domain cannot hold them.
    pub fn fit(&mut self, record: &Record, domain: &mut dyn Domain, terms: &mut Terms, effort: Effort) -> bool {
        self.lay_out(record, domain, terms);
        if !subtract(record, domain, terms) {
            return false;
        }
        if self.columns.is_empty() || (0..terms.len()).any(|term| terms.is_new(term)) {
            // The prior's weight is the noise's, which new terms overstate. It would push them off a start that is
            // exact.
            loop {
                let before = domain.squares(0);
                self.linearize(record, domain, terms, self.linear, true);
                std::mem::swap(&mut self.kept, &mut self.tried);
                self.set_phasors(terms);
                subtract(record, domain, terms);
                if !effort.is_final() || domain.squares(0) >= 0.25 * before {
                    break;
                }
            }
        }
        let first = self.linearize(record, domain, terms, self.columns.len(), true);
        let mut objective = self.accept(record, domain, terms).unwrap_or(first);
        let (mut radius, mut is_left) = (1.0, true);
        for _ in 0..effort.steps {
            let step = self.solve(record, domain, radius);
            let is_exact = self.kept.iter().enumerate().all(|(k, kept)| kept.squares < domain.precision(record, k));
            // A residual of rounding errors promises half a nat for each parameter, and never keeps the promise.
            let size = self.columns.len() as f64;
            let tolerance = if is_exact { size } else { effort.tolerance * size.sqrt() };
            if step.gain + self.slack(record, domain) <= tolerance * if step.is_cut { radius } else { 1.0 } {
                break;
            }
            let staleness = self.kept.iter().map(|kept| kept.staleness).fold(0.0, f64::max);
            self.start.assign(terms);
            self.advance(record, domain, terms);
            let mut next = f64::INFINITY;
            if subtract(record, domain, terms) {
                // A short step that does just what it promised was one of a linear problem, which it has solved. That
                // is mere chance if the step's own second order could be all that is left.
                let surprise = self.objective(record, domain, terms) - (objective - step.gain);
                let length = step.length.max(staleness.sqrt());
                let is_short = !step.is_cut && length < effort.last_step && length * length * step.fall < 1.0;
                if is_short && surprise.abs() < tolerance {
                    self.kept.iter_mut().enumerate().for_each(|(channel, kept)| kept.rest = domain.squares(channel));
                    return true;
                }
                next = self.linearize(record, domain, terms, self.columns.len(), false);
            }
            let gain = objective - next;
            is_left = gain > -1e-3;
            if is_left {
                objective = self.accept(record, domain, terms).unwrap_or(next);
                if gain < tolerance && (!step.is_cut || radius == 1.0) {
                    break;
                }
            } else {
                terms.assign(&self.start);
                if is_exact || step.length < 1e-9 {
                    break;
                }
            }
            // The trust region follows how well the promise was kept.
            radius = match gain / step.gain {
                0.6.. => (2.0 * radius).min(1.0),
                0.2.. => radius,
                0.0.. => 0.5 * step.length,
                _ => 0.3 * step.length,
            };
        }
        // Phasors that a long step has left far from their best are set there.
        if self.slack(record, domain) > record.channels.len() as f64 {
            self.set_phasors(terms);
            is_left = false;
        }
        is_left || subtract(record, domain, terms)
    }

    /// Keeps the equations that were tried. The shapes' columns hold the phasors, so if those are far from the best,
    /// they are set there and the equations are made anew; the objective is then returned.
    fn accept(&mut self, record: &Record, domain: &mut dyn Domain, terms: &mut Terms) -> Option<f64> {
        std::mem::swap(&mut self.kept, &mut self.tried);
        (self.linear < self.columns.len() && self.kept.iter().any(|kept| kept.staleness > STALE)).then(|| {
            self.set_phasors(terms);
            subtract(record, domain, terms);
            let objective = self.linearize(record, domain, terms, self.columns.len(), false);
            std::mem::swap(&mut self.kept, &mut self.tried);
            objective
        })
    }

    /// The nats that the best phasors would gain over the present ones.
    fn slack(&self, record: &Record, domain: &dyn Domain) -> f64 {
        let each = self.kept.iter().enumerate();
        each.map(|(channel, kept)| domain.freedom(record, channel) * (kept.squares / kept.rest - 1.0).max(0.0)).sum()
    }

    /// The objective of the terms that were just subtracted, with the phasors that they have.
    fn objective(&self, record: &Record, domain: &dyn Domain, terms: &Terms) -> f64 {
        let each = (0..record.channels.len()).map(|channel| {
            let sizes =
                self.heights.iter().enumerate().map(|(term, height)| height * terms.phasor(term, channel).norm_sqr());
            domain.freedom(record, channel) * domain.squares(channel).ln() + record.prior(channel) * sizes.sum::<f64>()
        });
        each.sum()
    }

    /// Gives the terms the best phasors for their shapes.
    fn set_phasors(&mut self, terms: &mut Terms) {
        self.step.resize(self.linear, 0.0);
        for (channel, kept) in self.kept.iter().enumerate() {
            kept.normal.substitute(&mut self.step);
            for (column, &step) in self.columns.iter().zip(&self.step) {
                terms.parts_mut(column.term)[channel].phasor += column.times(step);
            }
        }
    }

    /// The work of one step of the last fit.
    pub fn step_work(&self, record: &Record, domain: &dyn Domain, terms: &Terms) -> f64 {
        domain.total_work(record, terms, &self.columns)
    }

    /// Takes one whole step unchecked. Near rounding error the parameters' own last bits hide what a step gains.
    pub fn polish(&mut self, record: &Record, domain: &mut dyn Domain, terms: &mut Terms) {
        self.lay_out(record, domain, terms);
        if subtract(record, domain, terms) {
            self.linearize(record, domain, terms, self.columns.len(), true);
            std::mem::swap(&mut self.kept, &mut self.tried);
            self.solve(record, domain, 1.0);
            self.advance(record, domain, terms);
        }
    }

    fn lay_out(&mut self, record: &Record, domain: &dyn Domain, terms: &Terms) {
        self.columns.clear();
        add_linear(record, terms, 0..terms.len(), &mut self.columns);
        self.linear = self.columns.len();
        add_shapes(terms, 0..terms.len(), domain.is_whole() && !record.is_series_known, &mut self.columns);
        self.roots.choose(record, &terms.shapes);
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

    /// Makes `tried` of the first `size` columns, for the terms that were just subtracted. Returns the objective with
    /// the best phasors.
    fn linearize(
        &mut self,
        record: &Record,
        domain: &mut dyn Domain,
        terms: &Terms,
        size: usize,
        is_first: bool,
    ) -> f64 {
        self.heights.clear();
        self.heights.extend(
            terms.shapes.iter().map(|shape| if shape.is_baseline() { 0.0 } else { shape.height(record.span).powi(2) }),
        );
        self.work += domain.total_work(record, terms, &self.columns[..size]);
        let mut objective = 0.0;
        for (channel, (tried, kept)) in self.tried.iter_mut().zip(&self.kept).enumerate() {
            tried.squares = domain.squares(channel);
            domain.normal(record, terms, channel, &self.columns[..size], &mut tried.normal);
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

    /// Makes `free_step`, no longer than `radius`. Levenberg's damping is raised until it is, by Hebden's model.
    fn solve(&mut self, record: &Record, domain: &dyn Domain, radius: f64) -> Step {
        let (free, mut damping) = (self.limits.len(), 0.0);
        let freedom: f64 = (0..record.channels.len()).map(|channel| domain.freedom(record, channel)).sum();
        loop {
            self.reduce(|channel, kept| domain.freedom(record, channel) / kept.rest);
            for (index, limit) in self.limits.iter().enumerate() {
                self.reduced.row_mut(index)[index] += damping / (limit * limit);
            }
            let fall = self.reduced.eliminate(record.arch, free);
            self.reduced.substitute(&mut self.free_step);
            let shares = self.free_step.iter().zip(&self.limits).map(|(step, limit)| (step / limit).abs());
            let (length, squares) =
                shares.fold((0.0f64, 0.0), |(most, sum), share| (most.max(share), sum + share * share));
            if !(fall + squares).is_finite() {
                self.free_step.fill(0.0);
                return Step { gain: 0.0, fall: 0.0, length: 0.0, is_cut: false };
            }
            if length <= 1.25 * radius {
                let left = (1.0 - (fall + damping * squares) / freedom).max(1e-12);
                return Step { gain: -freedom * left.ln(), fall: left.recip() - 1.0, length, is_cut: damping > 0.0 };
            }
            damping += fall / squares * (length / radius - 1.0);
        }
    }

    /// Takes `free_step`, and the step of the phasors that goes with it.
    fn advance(&mut self, record: &Record, domain: &dyn Domain, terms: &mut Terms) {
        self.step.clear();
        self.step.resize(self.linear, 0.0);
        self.exponents.clear();
        self.exponents.resize(terms.len(), Complex64::ZERO);
        for (column, &(free, factor)) in self.columns[self.linear..].iter().zip(&self.ties) {
            let step = self.free_step[free] * factor;
            match usize::from(column.degree) {
                1 => self.exponents[column.term] += column.times(step),
                degree => terms.shapes[column.term].bends[degree - 2] += column.times(step),
            }
            self.step.push(step);
        }
        // An exponent turns about the instant where its term's energy lies.
        for (channel, kept) in self.kept.iter().enumerate() {
            kept.normal.substitute(&mut self.step);
            for (term, step) in self.exponents.iter().enumerate() {
                let pivot = terms.shapes[term].pivot(record.span);
                terms.parts_mut(term)[channel].phasor *= 1.0 + step * pivot;
            }
            for (column, &step) in self.columns[..self.linear].iter().zip(&self.step) {
                terms.parts_mut(column.term)[channel].phasor += column.times(step);
            }
        }
        self.roots.bend(record, &terms.shapes, &mut self.exponents);
        for (term, &step) in self.exponents.iter().enumerate().filter(|(_, step)| **step != Complex64::ZERO) {
            let shape = &mut terms.shapes[term];
            let decay = (shape.decay - 2.0 * step.re / record.span).clamp(-FASTEST_GROWTH / record.span, FASTEST_DECAY);
            let step = Complex64::new(0.5 * (shape.decay - decay) * record.span, step.im);
            let turn = (step * (record.centred(0.0) - shape.pivot(record.span))).exp();
            (shape.frequency, shape.decay) = (shape.frequency + 2.0 * step.im / (TAU * record.span), decay);
            terms.parts_mut(term).iter_mut().for_each(|part| part.phasor *= turn);
            if domain.has_aliases() {
                fold(record, terms, term);
            }
        }
    }
}

/// False if the domain cannot hold the terms.
fn subtract(record: &Record, domain: &mut dyn Domain, terms: &Terms) -> bool {
    (0..record.channels.len()).all(|channel| domain.subtract(record, terms, channel).is_finite())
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
