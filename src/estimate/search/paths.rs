//! The explanations that are tried for a band, or for a whole frame: which moves, in which order, for how long.

use std::f64::consts::{LN_2, PI};

use num_complex::Complex64;

use super::bench::Bench;
use super::moves::bend::Bend;
use super::moves::drop::Drop;
use super::moves::peaks::Peaks;
use super::moves::pencil::Pencil;
use super::moves::series::Series;
use super::moves::straighten::Straighten;
use super::moves::sweep::Sweep;
use super::moves::tones::Tones;
use super::moves::trend::Trend;
use super::score::Standing;
use super::trial::{Budget, Trial};
use crate::estimate::model::fourier::{HANN, tapered};
use crate::estimate::model::record::Record;
use crate::estimate::model::term::{Shape, Terms};
use crate::estimate::tuning::{CROWDED, FINAL, IDLE_STEPS, NEIGHBOURS, PATIENCE, PROMISE, SHORT, TRIAL, WIDE};

#[derive(Default)]
pub(crate) struct Paths {
    pub peaks: Peaks,
    pub series: Series,
    pub sweep: Sweep,
    tones: Tones,
    pencil: Pencil,
    bend: Bend,
    drop: Drop,
    /// For each channel, the level of the noise beside the band.
    beside: Vec<f64>,
    powers: Vec<f64>,
}

impl Paths {
    /// A band may be noise, as it is; a baseline; one line that moves; or steady tones.
    pub fn explain_band(&mut self, bench: &mut Bench<'_>, trial: &mut Trial) {
        let (record, prices, band) = (bench.record, bench.setting.prices, bench.band);
        let may_move = bench.plan.options.tones.is_none();
        self.look_beside(bench, &trial.best);
        let mut budget = (self.budget(bench, &trial.best), trial.changes);
        let beside = &self.beside;
        bench.weigh(
            &trial.best,
            |channel, bin, level| if band.holds(record, bin) { level.min(beside[channel]) } else { level },
        );

        if trial.best.terms.shapes.iter().any(Shape::is_baseline) && (may_move || !record.damped) {
            let is_slow = |shape: &Shape| shape.is_found() && record.bin(shape).abs() < NEIGHBOURS;
            if trial.step_by(bench, |terms| remove(terms, is_slow)) {
                trial.pursue(bench, &mut Trend, prices.degree, Budget { idle: 2 * IDLE_STEPS, ..budget.0 }, None);
            }
            trial.return_to_best();
        }

        // Of a line and steady tones, the one whose first step promises more goes first, and bounds the other.
        trial.mark_fork();
        let (found, is_steady) = (trial.best.terms.found(), !has_movement(record, &trial.best.terms));
        let limit = self.renew(bench, trial, &mut budget).prices;
        let line = if may_move {
            trial.promise(bench, &mut self.bend, limit.min(trial.best.prices + prices.tone + prices.degree))
        } else {
            None
        };
        let tones = if is_steady { trial.promise(bench, &mut self.tones, limit) } else { None };
        let has_tones = tones.is_some() || !is_steady;
        for is_line in [line > tones || !is_steady, line <= tones && is_steady] {
            let (budget, before) = (self.renew(bench, trial, &mut budget), trial.changes);
            trial.return_to_fork();
            if is_line && (line.is_some() || found == 0 && may_move) {
                trial.pursue(bench, &mut self.bend, prices.degree, budget, None);
            } else if !is_line && has_tones && (is_steady || (found + 1) as f64 * prices.tone < budget.prices) {
                let promised = tones.filter(|_| line <= tones);
                if is_steady || trial.step_by(bench, |terms| make_steady(record, terms)) {
                    trial.pursue(bench, &mut self.tones, prices.tone, budget, promised);
                }
                if found == 0 && trial.changes > before {
                    trial.mark_fork();
                }
            }
        }

        // One line through all that the band holds.
        let now = self.renew(bench, trial, &mut budget);
        let is_wide = band.width() > 4.0 * NEIGHBOURS && now.prices > trial.best.prices + prices.tone;
        let is_tried = found == 1 && !is_wide;
        if may_move
            && !is_tried
            && (is_wide || trial.best.terms.found() > 1)
            && trial.step(bench, &mut self.sweep, now.prices, TRIAL)
        {
            trial.pursue(bench, &mut self.bend, prices.degree, now, None);
        }
        // A cluster at once, if more tones could pay than a path takes idle steps.
        let now = self.renew(bench, trial, &mut budget);
        let more = if has_movement(record, &trial.best.terms) && trial.best.is_white() { 1 } else { IDLE_STEPS + 1 };
        let needed = (trial.best.terms.found() + more).max(if band.width() > WIDE {
            (band.width() / (2.0 * NEIGHBOURS)) as usize
        } else {
            0
        });
        if needed as f64 * prices.tone < now.prices
            && trial.step_by(bench, |terms| remove(terms, |shape| shape.order() > 0))
            && trial.step(bench, &mut self.pencil, now.prices + prices.tone, TRIAL)
        {
            trial.pursue(bench, &mut self.tones, prices.tone, now, None);
        }
        trial.return_to_best();
    }

    /// Goes back to the best, and returns its budget. That is kept with the count of changes that it was made for.
    fn renew(&mut self, bench: &Bench<'_>, trial: &mut Trial, kept: &mut (Budget, usize)) -> Budget {
        trial.return_to_best();
        if kept.1 != trial.changes {
            *kept = (self.budget(bench, &trial.best), trial.changes);
        }
        kept.0
    }

    /// Finds the noise beside the band: the higher of the lowest levels on its two sides. The pencil gets the median
    /// under a taper if that is lower, since the band's own leak may be all that the sides show.
    fn look_beside(&mut self, bench: &Bench<'_>, best: &Standing) {
        let (bins, turn) = (bench.domain.bins(bench.record), Complex64::cis(PI / bench.record.span));
        self.beside.clear();
        self.pencil.levels.clear();
        for (residual, own) in best.residuals.iter().zip(&bench.record.channels) {
            let levels = &residual.noise.levels;
            let place = |bin: f64| ((bin - bins.start as f64).max(0.0) as usize).min(levels.len());
            let sides = [&levels[..place(bench.band.low)], &levels[place(bench.band.high + 1.0)..]];
            let lowest = |side: &[f64]| side.iter().copied().reduce(f64::min);
            let beside = sides.into_iter().filter_map(lowest).reduce(f64::max).or(lowest(levels)).unwrap_or(1.0);
            self.powers.clear();
            self.powers.extend(
                residual
                    .spectrum
                    .windows(3)
                    .map(|around| tapered(|k| around[(1 + k) as usize], turn, HANN).norm_sqr() / 1.5),
            );
            // A third of an exponential law lies below ln 1.5 times its mean.
            let third = self.powers.len() / 3;
            let tapered = if third < 3 {
                beside
            } else {
                *self.powers.select_nth_unstable_by(third, f64::total_cmp).1 / 1.5f64.ln()
            };
            self.beside.push(beside);
            self.pencil.levels.push(beside.min(2.0 * tapered).max(own.floor()));
        }
    }

    /// What the score would gain if the band's noise fell to what is hoped for, added to the best's prices.
    fn budget(&self, bench: &Bench<'_>, best: &Standing) -> Budget {
        let (bins, mut stake) = (bench.domain.bins(bench.record), 0.0);
        for (channel, residual) in best.residuals.iter().enumerate() {
            let (beside, floor, worth) =
                (self.beside[channel], self.pencil.levels[channel], bench.domain.worth(bench.record, channel));
            let mut last = residual.noise.levels[0];
            for ((bin, value), &level) in bins.clone().zip(&residual.spectrum).zip(&residual.noise.levels) {
                let is_inside = (bench.band.low..=bench.band.high).contains(&(bin as f64));
                let fall = if is_inside { level } else { level.min(beside) } / floor;
                stake += if fall > 1.0 { worth * crate::numeric::kernel::ln(fall) } else { 0.0 };
                stake += if is_inside { worth * (value.norm_sqr() / level - 1.0).max(0.0) } else { 0.0 };
                let is_edge = level > (1.0 + LN_2) * last || last > (1.0 + LN_2) * level;
                stake += if is_edge && (is_inside || level.max(last) > beside && floor < beside) {
                    bench.setting.prices.step
                } else {
                    0.0
                };
                last = level;
            }
        }
        Budget { prices: best.prices + stake, idle: IDLE_STEPS, unpaid: 0 }
    }

    /// Adds tones anywhere in the frame, as if the noise were white. That is tried with patience if the frame
    /// `may_be_crowded`.
    pub fn explain_frame(&mut self, bench: &mut Bench<'_>, trial: &mut Trial, may_be_crowded: bool, floor: f64) {
        let (record, price) = (bench.record, bench.setting.prices.tone);
        trial.return_to_best();
        if trial.best.is_exact(record) || !may_be_crowded && !trial.best.is_white() {
            return;
        }
        bench.weigh(&trial.best, |_, _, level| level);
        let values = 2.0 * record.most_freedom();
        let unpaid = if may_be_crowded { 1 + (2.0 * CROWDED / values) as usize } else { 0 };
        if may_be_crowded || self.tones.scan(bench, &trial.best, 1) > PROMISE.sqrt() * price {
            // No path may spend more than the noise's humps cost, unless they may be the ghosts of tones.
            let humps =
                trial.best.residuals.iter().map(|residual| {
                    residual.noise.levels.iter().map(|level| (level / floor).max(1.0).ln()).sum::<f64>()
                });
            let stake = if record.is_complete(0) && values >= CROWDED && !trial.best.is_white() {
                humps.sum::<f64>() + PATIENCE
            } else {
                f64::INFINITY
            };
            let budget = Budget { prices: trial.best.prices + stake, idle: usize::MAX, unpaid };
            // Terms that move may only stand in for tones.
            if !may_be_crowded || trial.step_by(bench, |terms| make_steady(record, terms)) {
                trial.pursue(bench, &mut self.tones, price, budget, None);
            }
            trial.return_to_best();
        }
        if values <= SHORT && !trial.best.is_exact(record) {
            self.whole_pencil(bench, trial);
        }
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

fn has_movement(record: &Record, terms: &Terms) -> bool {
    terms.shapes.iter().any(|shape| record.movement(shape) > 0 || shape.order() > 0)
}

/// Takes all movement off the terms and the baseline. True if they had any.
fn make_steady(record: &Record, terms: &mut Terms) -> bool {
    let has_moved = has_movement(record, terms);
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
