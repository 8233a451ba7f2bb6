//! The explanations that are tried for a band, or for a whole frame: which moves, in which order, for how long.

use super::bench::{Band, Bench};
use super::moves::bend::Bend;
use super::moves::comb::Comb;
use super::moves::drop::Drop;
use super::moves::peaks::Peaks;
use super::moves::pencil::Pencil;
use super::moves::series::Series;
use super::moves::straighten::Straighten;
use super::moves::sweep::Sweep;
use super::moves::tones::Tones;
use super::moves::trend::Trend;
use super::stake::Stake;
use super::trial::{Budget, Idea, Trial};
use crate::estimate::model::record::Record;
use crate::estimate::model::term::{Shape, Terms};
use crate::estimate::tuning::{
    CLUSTER, CROWDED, FINAL, HIGHEST_TOOTH, HUMP_DEPTH, IDLE_BINS, IDLE_STEPS, NEIGHBOURS, PATIENCE, PROMISE, SHORT,
    SPACINGS, TRIAL, WIDE,
};

#[derive(Default)]
pub(crate) struct Paths {
    pub peaks: Peaks,
    pub series: Series,
    pub sweep: Sweep,
    tones: Tones,
    pencil: Pencil,
    comb: Comb,
    bend: Bend,
    drop: Drop,
    stake: Stake,
    /// The first steps toward a line and toward more tones.
    ideas: [Idea; 2],
    /// The budget of the best, and the count of changes that it was made for.
    budget: (f64, usize),
}

impl Paths {
    /// A band may be noise, as it is; a baseline; one line that moves; or steady tones.
    pub fn explain_band(&mut self, bench: &mut Bench<'_>, trial: &mut Trial, is_crowd: bool) {
        let (record, may_move) = (bench.record, bench.plan.options.tones.is_none());
        self.stake.look_beside(bench, &trial.best);
        self.budget.1 = usize::MAX;
        self.hope(bench, trial);
        // A sweep that is too quick for a window stays a hump. Tones would only spell it out.
        if bench.band.width() > WIDE && trial.is_beyond(bench, &mut self.sweep) {
            return;
        }
        let has_baseline = bench.band.holds(record, 0.0) && trial.best.terms.shapes.iter().any(Shape::is_baseline);
        let has_trend = has_baseline && (may_move || !record.damped);
        // Among many channels a degree is so cheap that it would mend any misfit.
        let may_move = may_move && record.channels.len() <= 2;
        let is_slow = |shape: &Shape| shape.is_found() && record.bin(shape).abs() < NEIGHBOURS;
        // A trend can stand in for the movement of a line beside it, so the one that promises more goes first.
        let is_line_first = has_trend && may_move && trial.best.terms.found() > 0 && {
            let fair = trial.best.prices + bench.setting.prices.tone + bench.setting.prices.degree;
            let [idea, _] = &mut self.ideas;
            trial.promise(bench, &mut self.bend, fair, idea) > trial.promise(bench, &mut Trend, fair, idea)
        };
        let was_alone = trial.best.terms.found() == 1;
        for is_trend in [!is_line_first, is_line_first] {
            if !is_trend {
                self.line_or_tones(bench, trial, may_move);
            } else if has_trend {
                let budget = Budget { idle: 2 * IDLE_STEPS, ..self.renew(bench, trial) };
                if trial.step_by(bench, |terms| remove(terms, is_slow)) {
                    trial.pursue(bench, &mut Trend, bench.setting.prices.degree, budget, None);
                }
            }
        }
        if may_move {
            self.one_line(bench, trial, was_alone);
        }
        self.cluster(bench, trial, is_crowd);
        trial.return_to_best();
    }

    /// Weighs the fits that follow as if the band's noise were no higher than that beside it.
    fn hope(&self, bench: &mut Bench<'_>, trial: &Trial) {
        let (record, band, beside) = (bench.record, bench.band, &self.stake.beside);
        let hoped =
            |channel: usize, bin, level: f64| if band.holds(record, bin) { level.min(beside[channel]) } else { level };
        bench.weigh(&trial.best, hoped);
    }

    /// Grows movement on the terms that are there, and adds tones to them. The path whose first step promises more
    /// goes first, and bounds the other.
    fn line_or_tones(&mut self, bench: &mut Bench<'_>, trial: &mut Trial, may_move: bool) {
        let (record, prices, limit) = (bench.record, bench.setting.prices, self.renew(bench, trial).prices);
        let (found, is_steady) = (trial.best.terms.found(), movement(record, &trial.best.terms) == 0);
        // The two are compared at about the same price.
        let fair = limit.min(trial.best.prices + prices.tone + prices.degree);
        let line = if may_move { trial.promise(bench, &mut self.bend, fair, &mut self.ideas[0]) } else { None };
        let tones = if is_steady { trial.promise(bench, &mut self.tones, limit, &mut self.ideas[1]) } else { None };
        if is_steady && line.is_none() && tones.is_none() {
            return;
        }
        trial.mark_fork();
        let start = trial.changes;
        let (is_line_first, mut is_at_start) = (line > tones || !is_steady, true);
        for is_line in [is_line_first, !is_line_first] {
            let (mut budget, before) = (self.renew(bench, trial), trial.changes);
            if before > start && is_at_start && trial.best.is_white() {
                // The other path has left nothing to gain, so this one can only be cheaper.
                budget.prices = budget.prices.min(trial.best.prices + 0.2 * prices.degree);
            }
            if !is_line && movement(record, &trial.best.terms) > 0 && trial.best.residuals[0].noise.steps > 1 {
                // Tones that fall behind a line on a hump rarely catch up, and the pencil is still to come.
                budget.idle = budget.idle.div_ceil(2);
            }
            trial.return_to_fork();
            if is_line && (line.is_some() || found == 0 && may_move) {
                let first = Some(&self.ideas[0]).filter(|_| is_at_start && line.is_some());
                trial.pursue(bench, &mut self.bend, prices.degree, budget, first);
            } else if !is_line && is_steady && (tones.is_some() || movement(record, &trial.best.terms) > 0) {
                // A pair that passes for a line promises little at first.
                let budget = Budget { unpaid: usize::from(tones.is_none()), ..budget };
                trial.pursue(bench, &mut self.tones, prices.tone, budget, is_at_start.then_some(&self.ideas[1]));
                // The skirts of decaying modes are wide, so the weights matter most to them.
                let has_grown = trial.now().terms.found() > trial.best.terms.found();
                if record.damped && has_grown && trial.now().residuals[0].noise.steps > 1 {
                    trial.reweigh(bench);
                    self.hope(bench, trial);
                }
            } else if !is_line && !is_steady && (found + 1) as f64 * prices.tone < budget.prices {
                trial.step_by(bench, |terms| make_steady(record, terms));
                trial.pursue(bench, &mut self.tones, prices.tone, budget, None);
            }
            if found == 0 && trial.changes > before {
                trial.mark_fork();
                is_at_start = false;
            }
        }
    }

    /// Draws one line through all that the band holds, unless that was grown from a term that `was_alone`.
    fn one_line(&mut self, bench: &mut Bench<'_>, trial: &mut Trial, was_alone: bool) {
        let (prices, budget) = (bench.setting.prices, self.renew(bench, trial));
        let is_wide = bench.band.width() > CLUSTER && budget.prices > trial.best.prices + prices.tone;
        let is_wanted = is_wide || trial.best.terms.found() > 1 && !was_alone;
        if is_wanted && trial.step(bench, &mut self.sweep, budget.prices, TRIAL) {
            trial.pursue(bench, &mut self.bend, prices.degree, budget, None);
        }
    }

    /// Tries all the band's tones at once: if its terms are many, if more tones could pay than a path takes idle steps,
    /// or if it `is_crowd`.
    fn cluster(&mut self, bench: &mut Bench<'_>, trial: &mut Trial, is_crowd: bool) {
        let (prices, budget) = (bench.setting.prices, self.renew(bench, trial));
        let terms = &trial.best.terms;
        let (found, moved) = (terms.found(), movement(bench.record, terms));
        let is_involved = found + moved / 3 >= 4 && bench.band.width() < 2.0 * NEIGHBOURS * (found + 1) as f64;
        let needed =
            ((found + IDLE_STEPS + 1) as f64 * prices.tone).max(bench.band.width() / NEIGHBOURS * prices.tooth);
        self.pencil.levels.clone_from(&self.stake.hoped);
        let is_resolved = trial.best.residuals.iter().all(|residual| residual.noise.steps <= 2);
        let inside = bench.places(bench.band);
        let mut heights = trial.best.residuals.iter().zip(&self.stake.hoped);
        let is_high = heights.any(|(residual, hoped)| {
            residual.noise.levels[inside.clone()].iter().any(|&level| level > HUMP_DEPTH * hoped)
        });
        if !(is_involved && is_resolved || is_high && needed < budget.prices || is_crowd) {
            return;
        }
        // No other move promises anything of a fit that has only stopped short, but the pencil would spell it out.
        if found == 1 && moved == 0 {
            trial.settle(bench);
            if trial.best.residuals.iter().all(|residual| residual.noise.steps == 1) {
                return;
            }
            self.hope(bench, trial);
        }
        let is_solved =
            (moved == 0 || found > 2) && self.harmonics(bench, trial) && trial.best.residuals[0].noise.steps == 1;
        if is_solved || bench.band.width() > WIDE && !is_crowd && found < 2 {
            return;
        }
        for more in 0..3 {
            // The teeth of a comb cost less than the pencil's tones seem to.
            let budget = self.renew(bench, trial);
            let allowed = if more == 0 {
                (budget.prices + prices.tone) * prices.tone / prices.tooth
            } else {
                budget.prices + prices.tone
            };
            if !trial.step_by(bench, |terms| remove(terms, |shape| shape.order() > 0))
                || !trial.attempt(bench, &mut self.pencil, more, allowed, TRIAL)
            {
                break;
            }
            let is_close = trial.now().score < trial.best.score + 4.0 * PATIENCE;
            // More tones would only fit noise.
            if trial.now().residuals[0].noise.steps == 1 {
                break;
            }
            if more == 0 && is_close {
                trial.pursue(bench, &mut self.tones, prices.tone, Budget { idle: 1, ..budget }, None);
            }
            // The best may lack a tone that the pencil has missed too, but not if the pencil has found more.
            let (best, now) = (&trial.best.terms, &trial.now().terms);
            if !is_close || now.found() > best.found() || best.found() + movement(bench.record, best) / 2 < 3 {
                break;
            }
        }
    }

    /// Tries the band as the harmonics of a slow wave. True if the score has preferred them.
    fn harmonics(&mut self, bench: &mut Bench<'_>, trial: &mut Trial) -> bool {
        let before = trial.changes;
        trial.return_to_best();
        trial.step(bench, &mut self.comb, f64::INFINITY, TRIAL);
        trial.return_to_best();
        trial.changes > before
    }

    /// Tries the frame's lowest bins as such harmonics, up to the last tone below which tones lie that densely.
    pub fn explain_low_crowd(&mut self, bench: &mut Bench<'_>, trial: &mut Trial) {
        let (record, shapes) = (bench.record, &trial.best.terms.shapes);
        let bins = shapes.iter().filter(|shape| shape.is_found()).map(|shape| record.bin(shape).abs());
        let is_dense = |&high: &f64| {
            let count = bins.clone().filter(|&bin| bin <= high).count();
            count > 2 && high < (SPACINGS.1 * count as f64).min(HIGHEST_TOOTH - 2.0 * NEIGHBOURS)
        };
        if let Some(high) = bins.clone().filter(is_dense).reduce(f64::max) {
            let reach = high + 2.0 * NEIGHBOURS;
            // A complex signal may have them on one side only.
            let has_side = |sign: f64| {
                shapes.iter().any(|shape| shape.is_found() && (0.0..reach).contains(&(sign * record.bin(shape))))
            };
            let [low, high] = [-1.0, 1.0].map(|sign| sign * if has_side(sign) { reach } else { 0.5 });
            let all = std::mem::replace(&mut bench.band, Band { low, high });
            self.harmonics(bench, trial);
            bench.band = all;
        }
    }

    /// Goes back to the best, and returns its budget.
    fn renew(&mut self, bench: &Bench<'_>, trial: &mut Trial) -> Budget {
        trial.return_to_best();
        if self.budget.1 != trial.changes {
            self.budget = (self.stake.budget(bench, &trial.best), trial.changes);
        }
        // A wider band has room for more tones that hide each other.
        let idle = IDLE_STEPS + (bench.band.width() / IDLE_BINS).min(IDLE_STEPS as f64) as usize;
        Budget { prices: self.budget.0, idle, unpaid: 0 }
    }

    /// Adds tones anywhere in the frame, as if the noise were white: one by one while they pay, or with patience if
    /// there is something at `stake` in a crowd.
    pub fn explain_frame(&mut self, bench: &mut Bench<'_>, trial: &mut Trial, stake: Option<f64>) {
        let (record, price) = (bench.record, bench.setting.prices.tone);
        trial.return_to_best();
        // A hump may be a mode that is wider than any window. Where nothing was found, it may be one faint tone.
        let is_open = stake.is_some() || trial.best.is_white() || record.damped && record.span < CROWDED;
        let may_be_one = trial.best.terms.found() == 0 && trial.best.residuals[0].noise.steps > 1;
        if trial.best.is_exact(record) || !is_open && !may_be_one {
            return;
        }
        let values = 2.0 * record.most_freedom();
        // Many channels leave no doubt of what a step will gain.
        let is_doubtful = record.channels.len() <= 2 || record.is_broken();
        let unpaid = if stake.is_some() && is_doubtful { 1 + (2.0 * CROWDED / values) as usize } else { 0 };
        let allowed = stake.unwrap_or(if is_open { f64::INFINITY } else { 1.5 * price });
        // The steps through a crowd are idle until the last, but they are few unless the frame is short or broken.
        let is_endless = stake == Some(f64::INFINITY) || trial.best.is_white();
        let idle = if is_endless { usize::MAX } else { 2 * IDLE_STEPS };
        let budget = Budget { prices: trial.best.prices + allowed, idle, unpaid };
        // In a crowd, terms that move may only stand in for tones.
        if match stake {
            Some(_) => {
                bench.weigh(&trial.best, |_, _, level| level);
                trial.step_by(bench, |terms| make_steady(record, terms))
            }
            None => self.may_pay(bench, trial),
        } {
            trial.pursue(bench, &mut self.tones, price, budget, None);
            trial.return_to_best();
            // Peaks of the noise that come with a faint tone may sink it, so it is tried alone too.
            if stake.is_none() && is_open && is_doubtful && self.may_pay(bench, trial) {
                trial.attempt(bench, &mut self.tones, 1, budget.prices, TRIAL);
                trial.return_to_best();
            }
        }
        if is_open && values <= SHORT && !trial.best.is_exact(record) {
            self.whole_pencil(bench, trial);
        }
    }

    /// Whether the highest peak that the best leaves is near a tone's price.
    fn may_pay(&mut self, bench: &mut Bench<'_>, trial: &Trial) -> bool {
        bench.weigh(&trial.best, |_, _, level| level);
        self.tones.scan(bench, &trial.best, 1) > PROMISE.sqrt() * bench.setting.prices.tone
    }

    /// The pencil of all samples, at levels of noise ever further below the present.
    fn whole_pencil(&mut self, bench: &mut Bench<'_>, trial: &mut Trial) {
        for share in [1e-1, 1e-3, 1e-6, 1e-12] {
            let levels = trial.best.residuals.iter().zip(&bench.record.channels);
            self.pencil.levels.clear();
            self.pencil
                .levels
                .extend(levels.map(|(residual, own)| (share * residual.squares / own.present).max(own.precision)));
            let has_tones = trial.step_by(bench, |terms| remove(terms, |shape| shape.order() > 0))
                && trial.step(bench, &mut self.pencil, f64::INFINITY, FINAL);
            trial.return_to_best();
            if !has_tones && share < 0.1 || trial.best.is_exact(bench.record) {
                break;
            }
        }
    }

    /// Reaches the count of tones that the caller gave, and then exchanges tones for as long as that helps.
    pub fn complete(&mut self, bench: &mut Bench<'_>, trial: &mut Trial, count: usize) {
        trial.prune(bench, &mut self.drop);
        loop {
            let before = trial.best.score;
            bench.weigh(&trial.best, |_, _, level| level);
            if trial.best.is_exact(bench.record) || !trial.step(bench, &mut self.tones, f64::INFINITY, FINAL) {
                break;
            }
            if trial.now().terms.found() > count {
                trial.measure(bench);
                trial.step(bench, &mut self.drop, f64::INFINITY, FINAL);
            }
            trial.return_to_best();
            if trial.best.score > before - 1.0 {
                break;
            }
        }
        trial.return_to_best();
        if 2.0 * bench.record.most_freedom() <= SHORT && !trial.best.is_exact(bench.record) {
            self.whole_pencil(bench, trial);
        }
        self.simplify(bench, trial);
    }

    /// Takes away whatever is not worth its price, and leaves the best settled.
    pub fn simplify(&mut self, bench: &mut Bench<'_>, trial: &mut Trial) {
        trial.prune(bench, &mut self.drop);
        if trial.prune(bench, &mut Straighten) {
            trial.prune(bench, &mut self.drop);
        }
    }
}

/// The degrees that the terms and the baseline have beyond those of steady tones on an offset.
fn movement(record: &Record, terms: &Terms) -> usize {
    terms.shapes.iter().map(|shape| usize::from(record.movement(shape) + shape.order().min(1))).sum()
}

/// Takes all movement off the terms and the baseline. True if they had any.
fn make_steady(record: &Record, terms: &mut Terms) -> bool {
    let has_moved = movement(record, terms) > 0;
    remove(terms, |shape| shape.order() > 0);
    terms.shapes.iter_mut().for_each(|shape| *shape = record.steady(*shape));
    has_moved
}

/// Removes the terms for which `is_removed` holds. True if there were any.
fn remove(terms: &mut Terms, is_removed: impl Fn(&Shape) -> bool) -> bool {
    let before = terms.len();
    terms.retain(|_, shape| !is_removed(shape));
    terms.len() < before
}
