//! Fitting and scoring what moves propose. This is the only place where a change is accepted.

use super::bench::Bench;
use super::moves::proposal::Move;
use super::score::Standing;
use crate::estimate::model::term::{Shape, Terms};
use crate::estimate::tuning::{Effort, FINAL, IDLE_STEPS, PATIENCE, PROMISE, TRIAL};

/// How far a path may go on while it does not beat the best.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Budget {
    /// The prices that a model may have. Beyond them it could not win even with the noise that is hoped for.
    pub prices: f64,
    /// Steps in a row that may fail to beat the best, and that may fail to pay under the noise that is hoped for.
    pub idle: usize,
    pub unpaid: usize,
}

/// What a move has proposed, and what that promises.
#[derive(Default)]
pub(crate) struct Idea {
    terms: Terms,
    promise: Option<f64>,
    /// The misfit of the terms that it starts from.
    misfit: f64,
}

#[derive(Default)]
pub(crate) struct Trial {
    pub best: Standing,
    /// Whether the spreads of the best are those of a finished fit under its own noise.
    pub is_settled: bool,
    /// How often a change of the terms was accepted.
    pub changes: usize,
    /// Where a path stands, unless that is the best.
    side: Standing,
    is_aside: bool,
    next: Standing,
    /// Where several paths begin.
    fork: Standing,
    /// The best's [`guide`], if it was fitted under the present weights and leaves white noise.
    white_guide: Option<f64>,
}

impl Trial {
    /// Where the path stands.
    pub fn now(&self) -> &Standing {
        if self.is_aside { &self.side } else { &self.best }
    }

    /// Begins a path at the best.
    pub fn return_to_best(&mut self) {
        self.is_aside = false;
    }

    /// Notes the best as the place where several paths begin.
    pub fn mark_fork(&mut self) {
        self.fork.assign(&self.best);
    }

    pub fn return_to_fork(&mut self) {
        self.side.assign(&self.fork);
        self.is_aside = true;
    }

    /// Starts from what a move makes of the best's terms, which are not scored themselves. False if it makes nothing.
    pub fn begin_by(&mut self, bench: &mut Bench<'_>, by: &mut dyn Move, effort: Effort) -> bool {
        (self.is_aside, self.best.score) = (false, f64::INFINITY);
        self.step(bench, by, f64::INFINITY, effort) && !self.is_aside
    }

    /// Makes the best's terms, as they are, the model to beat. False if the domain cannot hold them.
    pub fn begin(&mut self, bench: &mut Bench<'_>) -> bool {
        (self.is_aside, self.is_settled, self.white_guide) = (false, false, None);
        let mut channels = 0..bench.record.channels.len();
        let is_held =
            channels.all(|channel| bench.domain.subtract(bench.record, &self.best.terms, channel).is_finite());
        if is_held {
            bench.judge(&mut self.best);
        }
        is_held
    }

    /// As [`begin`](Self::begin) and then [`settle`](Self::settle), for terms that leave white noise.
    pub fn begin_settled(&mut self, bench: &mut Bench<'_>) {
        bench.tools.solver.fit(bench.record, bench.domain, &mut self.best.terms, FINAL);
        bench.tools.solver.measure(bench.record, bench.domain, &mut self.best.terms);
        self.is_settled = self.begin(bench);
    }

    /// Fits and scores `next`, and moves the path there. It becomes the best if it scores better.
    fn go(&mut self, bench: &mut Bench<'_>, effort: Effort) -> bool {
        if !bench.tools.solver.fit(bench.record, bench.domain, &mut self.next.terms, effort) {
            return false;
        }
        let count = self.next.terms.len();
        self.next.terms.retain(|_, shape| !bench.is_astray(shape));
        if self.next.terms.len() < count {
            return self.go(bench, effort);
        }
        bench.judge(&mut self.next);
        self.is_aside = self.next.score >= self.best.score - 1e-3;
        if !self.is_aside {
            (self.is_settled, self.changes) = (false, self.changes + 1);
            self.white_guide = (self.next.is_white() && !bench.domain.is_whole()).then(|| guide(bench, &self.next));
        }
        std::mem::swap(if self.is_aside { &mut self.side } else { &mut self.best }, &mut self.next);
        true
    }

    fn propose(&mut self, bench: &mut Bench<'_>, by: &mut dyn Move, attempt: usize) -> Option<f64> {
        let from = if self.is_aside { &self.side } else { &self.best };
        self.next.terms.assign(&from.terms);
        by.propose(bench, from, attempt, &mut self.next.terms)
    }

    /// Whether a move proposes terms that the domain cannot hold.
    pub fn is_beyond(&mut self, bench: &mut Bench<'_>, by: &mut dyn Move) -> bool {
        self.propose(bench, by, 0).is_some() && !bench.domain.subtract(bench.record, &self.next.terms, 0).is_finite()
    }

    /// What the terms that are proposed would add to the prices where the path stands.
    fn added_price(&self, bench: &Bench<'_>) -> f64 {
        let price = |terms: &Terms| {
            terms.shapes.iter().map(|shape| bench.setting.prices.term(bench.record, shape)).sum::<f64>()
        };
        price(&self.next.terms) - price(&self.now().terms)
    }

    /// One step of a move, if its prices stay within `budget`. False if the path has not moved.
    pub fn step(&mut self, bench: &mut Bench<'_>, by: &mut dyn Move, budget: f64, effort: Effort) -> bool {
        self.attempt(bench, by, 0, budget, effort)
    }

    /// As [`step`](Self::step), with this idea of the move.
    pub fn attempt(
        &mut self,
        bench: &mut Bench<'_>,
        by: &mut dyn Move,
        idea: usize,
        budget: f64,
        effort: Effort,
    ) -> bool {
        self.propose(bench, by, idea).is_some()
            && self.now().prices + self.added_price(bench) < budget
            && self.go(bench, effort)
    }

    /// One step to terms that `change` makes of the present ones, unless it returns false.
    pub fn step_by(&mut self, bench: &mut Bench<'_>, change: impl FnOnce(&mut Terms) -> bool) -> bool {
        self.next.terms.assign(if self.is_aside { &self.side.terms } else { &self.best.terms });
        !change(&mut self.next.terms) || self.go(bench, TRIAL)
    }

    /// Fits the terms where the path stands under their own noise, as the best's were. Weights that are only hoped for
    /// put terms that leave a hump at a disadvantage, since they let its skirts leak.
    pub fn reweigh(&mut self, bench: &mut Bench<'_>) {
        for _ in 0..3 {
            let behind = self.now().score - self.best.score;
            bench.weigh(self.now(), |_, _, level| level);
            if !self.step_by(bench, |_| true) || !self.is_aside || self.side.score - self.best.score > 0.6 * behind {
                break;
            }
        }
    }

    /// Fits the terms where the path stands with all effort.
    pub fn refine(&mut self, bench: &mut Bench<'_>) {
        self.next.terms.assign(if self.is_aside { &self.side.terms } else { &self.best.terms });
        self.go(bench, FINAL);
    }

    /// Makes the model where the path stands the best, because the caller has asked for such a model.
    pub fn impose(&mut self) {
        if std::mem::take(&mut self.is_aside) {
            std::mem::swap(&mut self.best, &mut self.side);
            self.is_settled = false;
        }
    }

    /// Keeps the first step of a move as an `idea`. Returns what it promises beyond its price, if that stays within
    /// `budget`.
    pub fn promise(&mut self, bench: &mut Bench<'_>, by: &mut dyn Move, budget: f64, idea: &mut Idea) -> Option<f64> {
        bench.allowance = budget - self.now().prices;
        idea.promise = self.propose(bench, by, 0);
        idea.misfit = bench.misfit();
        let (promise, price) = (idea.promise?, self.added_price(bench));
        std::mem::swap(&mut idea.terms, &mut self.next.terms);
        (promise > PROMISE * price && price < bench.allowance).then_some(promise - price)
    }

    /// Repeats a move that adds parameters, under the noise that is hoped for. The steps on the way to a cluster score
    /// badly, because their misfit leaks, so the path goes on for as long as it could still win.
    ///
    /// `first` is the move's idea for where the path stands, if that is known.
    pub fn pursue(
        &mut self,
        bench: &mut Bench<'_>,
        by: &mut dyn Move,
        cheapest: f64,
        mut budget: Budget,
        mut first: Option<&Idea>,
    ) {
        let (mut idle, mut unpaid, mut lowest) = (0, 0, f64::INFINITY);
        while self.now().prices + cheapest < budget.prices {
            bench.allowance = budget.prices - self.now().prices;
            let (promise, misfit) = match first.take() {
                Some(idea) => (idea.promise.inspect(|_| self.next.terms.assign(&idea.terms)), idea.misfit),
                None => (self.propose(bench, by, 0), bench.misfit()),
            };
            let Some(promise) = promise else { break };
            let (price, before) = (self.added_price(bench), self.best.score - self.best.prices);
            // Degrees are linear enough for their promise to tell. The last that the budget allows must also make up
            // all that the path is behind a best that left white noise.
            let is_linear = cheapest < bench.setting.prices.tone;
            let is_last = is_linear && price + 2.0 * cheapest >= bench.allowance;
            let behind = self.white_guide.filter(|_| is_last).map_or(0.0, |best| misfit + self.now().prices - best);
            let is_short = promise < if is_linear { price } else { PROMISE * price } && unpaid >= budget.unpaid
                || promise < price + behind - bench.setting.prices.tone;
            let is_hopeless = is_short && (behind > 0.0 || unpaid >= budget.unpaid) || price >= bench.allowance;
            let behind = self.now().score - self.best.score;
            if is_hopeless || !self.go(bench, TRIAL) {
                break;
            }
            let guide = guide(bench, self.now());
            (lowest, unpaid) = if guide < lowest && (lowest.is_finite() || promise > PROMISE * price) {
                (guide, 0)
            } else {
                (lowest.min(guide), unpaid + 1)
            };
            // A step that catches up by its price is not idle.
            let is_idle = self.now().score - self.best.score > behind - price;
            idle = if self.is_aside { idle + usize::from(is_idle) } else { 0 };
            if !self.is_aside {
                // What the likelihood has gained is no longer at stake, but unless the noise is white there may be
                // more.
                let least = if self.best.is_white() { 1.5 } else { 3.0 } * cheapest;
                budget.prices =
                    (budget.prices - before + self.best.score - self.best.prices).max(self.best.prices + least);
            }
            if idle >= budget.idle
                || unpaid > budget.unpaid
                || guide > lowest + PATIENCE
                || now_is_exact(bench, self.now())
            {
                break;
            }
        }
    }

    /// Tries the ideas of a move that takes parameters away, until none is left or several have failed. True if any was
    /// accepted.
    pub fn prune(&mut self, bench: &mut Bench<'_>, by: &mut dyn Move) -> bool {
        let (before, mut attempt) = (self.changes, 0);
        loop {
            self.settle(bench);
            if attempt > 2 * IDLE_STEPS || self.propose(bench, by, attempt).is_none() {
                return self.changes > before;
            }
            let mut has_moved = self.go(bench, TRIAL);
            // Idle terms may lean on each other, and only go together.
            while has_moved && self.is_aside && self.side.score < self.best.score + bench.setting.prices.tone {
                self.measure(bench);
                has_moved = self.propose(bench, by, 0).is_some() && self.go(bench, TRIAL);
            }
            // After a success the ideas have moved up by one.
            attempt += usize::from(!has_moved || self.is_aside);
        }
    }

    /// Measures the spreads where the path stands, which was fitted last.
    pub fn measure(&mut self, bench: &mut Bench<'_>) {
        let now = if self.is_aside { &mut self.side } else { &mut self.best };
        bench.tools.solver.measure(bench.record, bench.domain, &mut now.terms);
    }

    /// Finishes the fit of the best under its own noise, and measures its spreads.
    pub fn settle(&mut self, bench: &mut Bench<'_>) {
        self.is_aside = false;
        if std::mem::replace(&mut self.is_settled, true) {
            return;
        }
        self.white_guide = None;
        bench.weigh(&self.best, |_, _, level| level);
        self.next.terms.assign(&self.best.terms);
        // The means of lines that move need no last digits. Their numbers at the frame's middle do.
        let is_sharp = |shape: &Shape| !shape.is_baseline() && bench.record.movement(shape) == 0;
        let is_rough =
            !bench.domain.is_whole() && bench.record.origin <= 0.0 && !self.best.terms.shapes.iter().any(is_sharp);
        if !bench.tools.solver.fit(
            bench.record,
            bench.domain,
            &mut self.next.terms,
            if is_rough { TRIAL } else { FINAL },
        ) {
            return;
        }
        bench.tools.solver.measure(bench.record, bench.domain, &mut self.next.terms);
        if (0..bench.record.channels.len()).any(|channel| !self.next.terms.is_same(&self.best.terms, channel)) {
            bench.judge(&mut self.next);
            // Below the floor of the noise, scores are equal but for their priors, and the closer fit is the better.
            if self.next.score < self.best.score + 0.5 {
                // A fit that gains as much as a tone costs has changed what is worth trying.
                self.changes += usize::from(
                    self.next.score < self.best.score - 2.0 * bench.setting.prices.tone && !self.next.is_white(),
                );
                return std::mem::swap(&mut self.best, &mut self.next);
            }
        }
        let is_white = self.best.is_white();
        self.best.terms.take_spreads(&self.next.terms, is_white);
    }
}

/// The score that the terms which the domain has just subtracted would have if its weights were right.
fn guide(bench: &Bench<'_>, standing: &Standing) -> f64 {
    bench.misfit() + standing.prices
}

fn now_is_exact(bench: &Bench<'_>, standing: &Standing) -> bool {
    bench.domain.is_whole() && standing.is_exact(bench.record)
}
