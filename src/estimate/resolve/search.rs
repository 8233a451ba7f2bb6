//! The search of one problem.
//!
//! 1. Grow the terms, with lines that may move.
//! 2. If any did, grow steady tones from the point before, for as long as they could still be cheaper.
//! 3. Give each group that is in doubt to the pencil and to the comb.
//! 4. Try each group of several tones as one line.
//!
//! What is idle is pruned after each.

use super::comb::Comb;
use super::groups::{Groups, Known, lines_in};
use super::growth::{self, Growth, Scope};
use super::one_line::OneLine;
use super::pencil::Pencil;
use super::problem::{Problem, State, members};
use super::pruning::Pruning;
use crate::estimate::model::band::Band;
use crate::estimate::model::line::Line;
use crate::estimate::model::record::Record;
use crate::estimate::model::term::{Shape, Terms};
use crate::estimate::solve::newton::{Effort, FINAL, TRIAL};
use crate::estimate::tuning::{FIRST_STEPS, LOBE, LOUD, NEAR_FLANK, PATIENCE, PROMISE, SHORT, SKIRT};

/// How growth goes on. See [`Scope`].
#[derive(Debug, Clone, Copy)]
struct Path {
    may_move: bool,
    is_coloured: bool,
    /// It ends after so many steps that add tones, or before its prices would reach these.
    steps: usize,
    most_prices: f64,
}

impl Path {
    const STEADY: Self = Self { may_move: false, is_coloured: false, steps: usize::MAX, most_prices: f64::INFINITY };
}

#[derive(Default)]
pub(super) struct Search {
    pub best: State,
    pub groups: Groups,
    /// The end of the path that growth follows, the proposal that is tried, and a path that waits.
    pub now: State,
    pub next: State,
    paused: State,
    /// The last point of the path at which nothing had begun to move.
    still: State,
    growth: Growth,
    pruning: Pruning,
    one_line: OneLine,
    pencil: Pencil,
    comb: Comb,
    bands: Vec<Band>,
}

impl Search {
    /// Searches from the terms of `best`, and leaves the groups of the best that it finds. False if the domain cannot
    /// hold those terms.
    pub fn run(&mut self, problem: &mut Problem<'_>, known: Known<'_>, effort: Effort) -> bool {
        problem.evaluate(&mut self.best, effort);
        if !self.best.score.is_finite() {
            return false;
        }
        let (record, start) = (problem.record, self.best.score);
        let known_movement = movement(record, &self.best.terms);
        self.still.assign(&self.best);
        self.follow_wide_lines(problem, known);
        self.now.assign(&self.best);
        let mut lines = lines_in(record, known.model, problem.band);
        if (record.is_complete() || !record.is_even()) && lines.any(|(_, line)| known.model.is_wide(record, line)) {
            // So wide a line is a sweep, or stays as it is. Missing samples make any line wide.
            if self.best.score < start {
                self.grow(problem, Path::STEADY);
            }
            self.prune(problem, known);
            return true;
        }
        let mut is_cut = self.grow(problem, Path { may_move: true, steps: FIRST_STEPS, ..Path::STEADY });
        if movement(record, &self.now.terms) > known_movement {
            self.groups.find(problem, &self.best, known);
            let has_moved = movement(record, &self.best.terms) > known_movement;
            let is_done = has_moved && self.groups.all.iter().all(|group| group.is_at_floor);
            let most_prices = if is_done { self.best.prices } else { f64::INFINITY };
            self.now.assign(&self.still);
            problem.budget.renew(problem.tools.solver.work);
            is_cut = self.grow(problem, Path { steps: FIRST_STEPS, most_prices, ..Path::STEADY });
        }
        if is_cut {
            self.paused.assign(&self.now);
            self.groups.find(problem, &self.best, known);
            self.resolve_clusters(problem, known);
            let is_ahead = self.best.score < self.paused.score && movement(record, &self.best.terms) <= known_movement;
            self.now.assign(if is_ahead { &self.best } else { &self.paused });
            self.grow(problem, Path::STEADY);
        }
        self.try_colour(problem);
        self.prune(problem, known);
        if self.best.is_coloured() {
            self.now.assign(&self.best);
            let before = self.best.score;
            self.grow(problem, Path { is_coloured: true, ..Path::STEADY });
            if self.best.score < before {
                self.prune(problem, known);
            }
        }
        self.resolve_clusters(problem, known);
        self.join_groups(problem, known);
        true
    }

    /// Fits the proposal in `next`, and keeps it if it is the best so far.
    pub fn attempt(&mut self, problem: &mut Problem<'_>) -> bool {
        problem.evaluate(&mut self.next, TRIAL);
        self.best.accept(&self.next)
    }

    /// Coloured noise may do better than tones of which each seems to be needed: slow ones, or any among few bins.
    fn try_colour(&mut self, problem: &mut Problem<'_>) {
        let (record, is_short) = (problem.record, problem.freedom() <= SHORT);
        let is_slow = |shape: &Shape| record.bin(shape).abs() < NEAR_FLANK[1] as f64;
        self.next.terms.assign(&self.best.terms);
        self.next.terms.retain(|_, shape| shape.order() == 0 && !(shape.is_found() && (is_short || is_slow(shape))));
        if problem.domain.is_whole() && self.next.terms.len() < self.best.terms.len() {
            self.attempt(problem);
        }
    }

    /// One tone is no start for a line that sweeps over several bins.
    fn follow_wide_lines(&mut self, problem: &mut Problem<'_>, known: Known<'_>) {
        let record = problem.record;
        let is_wide = |line: &Line| {
            let top = known
                .spectrum
                .powers(line.core.bins(record))
                .iter()
                .filter(|&&power| power > 0.25 * line.height)
                .count();
            line.has_remainder && top as f64 > LOBE + 0.5
        };
        for (_, line) in lines_in(record, known.model, problem.band).filter(|(_, line)| is_wide(line)) {
            let band = line.core.widened(LOBE);
            if !problem.is_spent(&self.best)
                && self.one_line.propose(problem, &self.best, band, true, &mut self.next.terms).is_some()
            {
                self.attempt(problem);
            }
        }
    }

    /// Adds to `now` what promises most, step by step. True if the path has run out of steps.
    fn grow(&mut self, problem: &mut Problem<'_>, path: Path) -> bool {
        let (record, price, Path { may_move, is_coloured, .. }) = (problem.record, problem.prices.tone, path);
        let (mut lowest, mut steps) = (self.now.score, 0);
        while !self.now.is_exact()
            && !problem.is_spent(&self.best)
            && self.now.prices + PROMISE * price < path.most_prices
        {
            // In a crowd each tone hides the others, so the first steps do not pay.
            let patience =
                if may_move && movement(record, &self.now.terms) > 0 { 0.0 } else { patience(problem, &self.now) };
            let least =
                if self.now.score + price < lowest + patience || problem.count.is_some() { 0.0 } else { PROMISE };
            let is_enough = problem.count.is_some_and(|count| self.now.terms.found() >= count);
            if self.now.score > lowest + patience || is_enough {
                break;
            }
            if steps == path.steps {
                return true;
            }
            if !self.growth.propose(problem, &self.now, Scope { may_move, least, is_coloured }, &mut self.next.terms) {
                break;
            }
            // A line that needs a tone beside it is rather a cluster.
            let (old, new) = self.next.terms.shapes.split_at(self.now.terms.len());
            let is_beside = |line: &Shape| {
                new.iter().any(|tone| tone.is_found() && growth::distance(record, line, record.bin(tone)) < 2.0 * LOBE)
            };
            if may_move && old.iter().any(|line| record.movement(line) > 0 && is_beside(line)) {
                break;
            }
            self.attempt(problem);
            if !self.next.score.is_finite() {
                break;
            }
            // Degrees end by themselves.
            steps += usize::from(self.next.terms.found() > self.now.terms.found());
            std::mem::swap(&mut self.now, &mut self.next);
            lowest = lowest.min(self.now.score);
            if may_move && movement(record, &self.now.terms) <= movement(record, &self.still.terms) {
                self.still.assign(&self.now);
            }
        }
        false
    }

    /// Takes from the best whatever is not worth its price, and finds its groups. If any of those leaves the floor, the
    /// best gets its last fit, which may bring two tones together.
    pub fn prune(&mut self, problem: &mut Problem<'_>, known: Known<'_>) {
        loop {
            let mut attempt = 0;
            while (attempt == 0 || !problem.is_spent(&self.best))
                && self.pruning.propose(problem, &self.best, attempt, &mut self.next.terms)
            {
                attempt = if self.attempt(problem) { 0 } else { attempt + 1 };
            }
            self.groups.find(problem, &self.best, known);
            let is_wanted =
                problem.count.is_some() || self.groups.all.iter().any(|group| group.is_at_floor && group.is_firm);
            if self.best.is_settled || !is_wanted {
                return;
            }
            let before = self.best.score;
            self.settle(problem);
            if (self.best.score - before).abs() < 1.0 {
                // The residual has hardly changed either.
                return problem.keep_residual(&self.best);
            }
        }
    }

    /// Gives the best its last fit. That can only lower its misfit, so it is taken whatever the prices come to.
    pub fn settle(&mut self, problem: &mut Problem<'_>) {
        self.next.terms.assign(&self.best.terms);
        problem.evaluate(&mut self.next, FINAL);
        self.best.score = if self.next.score.is_finite() { f64::INFINITY } else { self.best.score };
        self.best.accept(&self.next);
        self.best.is_settled = true;
    }

    /// Growth may go astray in a cluster, which the pencil and the comb propose whole.
    fn resolve_clusters(&mut self, problem: &mut Problem<'_>, known: Known<'_>) {
        let record = problem.record;
        self.bands.clear();
        let is_crowded = patience(problem, &self.best) > 0.0;
        for group in &self.groups.all {
            let terms = self.best.terms.shapes.iter().filter(|shape| group.band.holds(record, record.bin(shape)));
            // Lines whose movement costs more than a tone may be clusters too.
            let price = |shape: &Shape| problem.prices.term(record, shape);
            let movement: f64 = terms
                .map(|shape| price(shape) - if shape.order() > 0 { 0.0 } else { price(&record.steady(*shape)) })
                .sum();
            let is_lone = members(record, &self.best.terms, group.band).count() < 2;
            // What a window leaves a little over its floor is a skirt.
            let is_done = group.is_at_floor
                || !problem.domain.is_whole() && (group.is_flat || problem.excess(&self.best) < SKIRT);
            let is_in_doubt = !(is_done && (group.is_firm || is_lone)) || movement > problem.prices.tone;
            if is_in_doubt && !problem.is_closed(group.band.centre()) {
                match self.bands.last_mut().filter(|last| last.widened(2.0 * LOBE).overlaps(record, group.band)) {
                    Some(last) => *last = last.joined(record, group.band),
                    None => self.bands.push(group.band),
                }
            }
        }
        // A window is one cluster, and so is a short frame.
        let is_one = !problem.domain.is_whole() || problem.freedom() <= SHORT && record.is_even();
        if is_one && (is_crowded || !self.bands.is_empty()) {
            self.bands.clear();
            self.bands.push(problem.band.widened(-LOBE));
        }
        for index in 0..self.bands.len() {
            let band = self.bands[index].widened(LOBE);
            for attempt in 0..4usize {
                let is_done = self
                    .groups
                    .all
                    .iter()
                    .all(|group| group.is_at_floor && group.is_firm || !group.band.overlaps(record, band));
                if problem.is_spent(&self.best) || attempt > 0 && is_done && patience(problem, &self.best) == 0.0 {
                    break;
                }
                let is_proposed = match attempt {
                    1 => self.comb.propose(problem, &self.best, band, &mut self.next.terms),
                    _ => self
                        .pencil
                        .propose(
                            problem,
                            &self.best,
                            band,
                            self.groups.floor,
                            attempt.saturating_sub(1),
                            &mut self.next.terms,
                        )
                        .is_some(),
                };
                if is_proposed {
                    self.follow(problem, known);
                }
            }
        }
    }

    /// Tries a proposal that may have a tone too many or too few.
    fn follow(&mut self, problem: &mut Problem<'_>, known: Known<'_>) {
        let has_changed = self.attempt(problem);
        std::mem::swap(&mut self.now, &mut self.next);
        if has_changed && self.now.score.is_finite() {
            self.grow(problem, Path::STEADY);
            self.prune(problem, known);
        }
    }

    fn join_groups(&mut self, problem: &mut Problem<'_>, known: Known<'_>) {
        let record = problem.record;
        self.bands.clear();
        self.bands.extend(self.groups.all.iter().map(|group| group.band));
        for index in 0..self.bands.len() {
            let band = self.bands[index];
            let (all, shapes) = (members(record, &self.best.terms, band), &self.best.terms.shapes);
            let is_open =
                all.clone().count() > 1 && all.clone().all(|term| shapes[term].is_found() && shapes[term].turn > 0);
            // A window has tried that already, if it gave each of them a line.
            let is_tried =
                lines_in(record, known.model, band).filter(|(_, line)| line.is_fitted).count() == all.count();
            if !is_open || is_tried || problem.is_spent(&self.best) {
                continue;
            }
            // The fit of the line itself may do better than that of its logarithm.
            let cost = self.one_line.propose(problem, &self.best, band, false, &mut self.next.terms);
            if cost.is_some_and(|cost| cost < PROMISE * problem.prices.tone) {
                self.follow(problem, known);
            }
        }
    }

    /// Makes the best one of as many steady tones as the caller gave, by adding, dropping and exchanging.
    pub fn complete(&mut self, problem: &mut Problem<'_>, known: Known<'_>) {
        problem.evaluate(&mut self.best, TRIAL);
        if !self.best.score.is_finite() {
            return;
        }
        self.now.assign(&self.best);
        self.grow(problem, Path::STEADY);
        self.prune(problem, known);
        let scope = Scope { may_move: false, least: 0.0, is_coloured: false };
        while !self.best.is_exact() && self.growth.propose(problem, &self.best, scope, &mut self.now.terms) {
            let before = self.best.score;
            problem.evaluate(&mut self.now, FINAL);
            if self.now.score.is_finite() && self.pruning.propose(problem, &self.now, 0, &mut self.next.terms) {
                problem.evaluate(&mut self.next, FINAL);
                self.best.accept(&self.next);
            }
            if self.best.score > before - 1.0 {
                break;
            }
        }
        let is_tiny = problem.freedom() <= 0.25 * SHORT;
        // Among few samples, an offset and the slowest tone can stand in for each other.
        for has_offset in [true, false].into_iter().filter(|_| is_tiny) {
            self.now.assign(&self.best);
            if !has_offset && !problem.record.is_offset_known {
                self.now.terms.retain(|_, shape| !shape.is_baseline());
                problem.evaluate(&mut self.now, FINAL);
                self.best.accept(&self.now);
            }
            for attempt in (0..3).filter(|_| self.now.score.is_finite() && !self.now.is_exact()) {
                if self.pencil.propose(problem, &self.now, problem.band, 1.0, attempt, &mut self.next.terms).is_some() {
                    problem.evaluate(&mut self.next, FINAL);
                    self.best.accept(&self.next);
                }
            }
        }
        self.prune(problem, known);
    }
}

/// The nats by which a path may fall behind its best, if its residual may be a crowd of tones: one that lies above its
/// floor, or that of a short frame which is still loud.
fn patience(problem: &mut Problem<'_>, state: &State) -> f64 {
    let (record, price) = (problem.record, problem.prices.tone);
    if !problem.domain.is_whole() {
        return if problem.excess(state) > SKIRT { 2.0 * price } else { 0.0 };
    }
    let is_loud =
        state.noises.iter().zip(&record.channels).any(|(noise, own)| noise.variance > LOUD * own.peak * own.peak);
    let share = (SHORT / problem.freedom()).min(1.0);
    // At uneven times, a few tones can fit the means of the nights or seasons by chance.
    match record.is_even() && share > 0.25 && (is_loud || problem.observe(state).floor(record, &state.terms) < PROMISE)
    {
        true => PATIENCE * share,
        false => 0.0,
    }
}

/// The degrees that terms have beyond those of steady tones on an offset.
fn movement(record: &Record, terms: &Terms) -> usize {
    terms.shapes.iter().map(|shape| usize::from(record.movement(shape) + shape.order().min(1))).sum()
}
