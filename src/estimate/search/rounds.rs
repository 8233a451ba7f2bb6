//! The rounds of the search: look into each troubled band, look at the whole frame, and simplify.

use super::bands::{Task, gather};
use super::bench::{Band, WIDEST_BAND};
use super::crowd::Floor;
use super::state::{OnFrame, Search};
use super::visit::Depth;
use crate::estimate::plan::{Plan, Zone};
use crate::estimate::solve::domain::Domain;
use crate::estimate::tuning::{FEW_STEPS, HUMP_DEPTH, IDLE_STEPS, MANY_STEPS, MARGIN, PATIENCE, ROUNDS, STEEP, TRIAL};

/// What the earlier rounds have reached.
struct Progress {
    /// The lowest score after a round, after a round that left white noise, and after a fit to all samples that changed
    /// what is worth trying.
    best: f64,
    whitest: f64,
    settled: f64,
    /// Whether patience has not yet been tried in vain.
    is_patient: bool,
    /// The count of changes at which the whole frame last had nothing to add.
    quiet: Option<usize>,
}

impl Search {
    /// Searches until a round changes nothing.
    pub(super) fn rounds(&mut self, plan: &Plan<'_>) {
        let (none, mut idle) = (f64::INFINITY, 0);
        let mut progress = Progress { best: none, whitest: none, settled: none, is_patient: true, quiet: None };
        self.bands.reset();
        for round in 0..ROUNDS {
            let OnFrame { bench, frame, paths, .. } = &mut self.on_frame(plan, None);
            let (before, start) = (frame.changes, frame.best.score);
            // A window would take the ghosts of other tones for its own. Many channels see the least misfit of a
            // neighbour that it holds still.
            let is_frame_first = round == 0 && (bench.record.is_broken() || bench.record.channels.len() > 2);
            if is_frame_first {
                paths.explain_frame(bench, frame, (!frame.best.is_white()).then_some(f64::INFINITY));
                paths.explain_low_crowd(bench, frame);
                paths.simplify(bench, frame);
            }
            if (round > 0 || is_frame_first) && !frame.best.is_white() {
                paths.peaks.find(bench.record, &frame.best);
            }
            let squares = self.frame.best.residuals[0].squares;
            let mut floor = self.crowd.floor(&self.record, &self.frame.best);
            if !self.frame.best.is_exact(&self.record) {
                self.look_into_bands(plan, floor);
            }
            let has_rested = self.frame.changes == before;
            if !has_rested {
                floor = self.crowd.floor(&self.record, &self.frame.best);
            }
            self.couple(plan, floor, squares / self.frame.best.residuals[0].squares, &mut progress);
            self.look_at_frame(plan, floor, has_rested, &mut progress);

            // Windows and the whole frame may undo each other's changes without end.
            idle += usize::from(self.frame.best.score > progress.best - 1.0);
            progress.best = progress.best.min(self.frame.best.score);
            // Among many humps there is always a little more to gain.
            let is_slight = round > 0
                && self.frame.best.residuals[0].noise.steps > MANY_STEPS
                && start - self.frame.best.score < 2.0 * self.prices.tone;
            if self.frame.changes == before || is_slight || idle == IDLE_STEPS {
                break;
            }
        }
        // A window sees less than the frame does, and may have led away from the best.
        if progress.whitest < self.frame.best.score - 1.0 {
            self.frame.best.terms.assign(&self.whitest);
            let OnFrame { bench, frame, .. } = &mut self.on_frame(plan, None);
            frame.begin(bench);
        }
    }

    fn look_into_bands(&mut self, plan: &Plan<'_>, floor: Floor) {
        self.bands.survey(&self.record, self.prices, &self.frame.best, &self.paths.peaks.found, &mut self.crowd, floor);
        let (squares, mut is_white) = (self.frame.best.residuals[0].squares, floor.is_white);
        // Once the residual has fallen that far, the survey was of another spectrum.
        while let Some(Task { band, is_crowd, .. }) =
            self.bands.queue.pop().filter(|_| STEEP * self.whole.squares(0) > squares || !self.visit.has_changed())
        {
            let (record, terms) = (&self.record, &self.frame.best.terms);
            let gathered = gather(record, band, terms);
            if self.is_spared(plan, gathered) || self.bands.is_known(record, gathered, terms) {
                continue;
            }
            if record.chirp && band.width() > 0.5 * MARGIN {
                // A window cannot hold a wide sweep.
                self.rescore(plan);
                let OnFrame { bench, frame, paths, .. } = &mut self.on_frame(plan, None);
                bench.band = gathered;
                frame.step(bench, &mut paths.sweep, f64::INFINITY, TRIAL);
                frame.return_to_best();
            }
            if band.width() <= WIDEST_BAND {
                is_white &=
                    self.visit(plan, gathered, if is_crowd { Depth::Crowd } else { Depth::Open }, floor.is_white);
            }
        }
        // If no window has kept a hump, the fit to all samples is the better one, and needs no score to say so.
        if is_white && self.bands.queue.is_empty() && self.visit.take_change() {
            let OnFrame { bench, frame, .. } = &mut self.on_frame(plan, None);
            frame.begin_settled(bench);
        }
        self.rescore(plan);
    }

    /// Whether a band lies far from the caller's, among more tones than there is room for. They only need to leak less.
    fn is_spared(&self, plan: &Plan<'_>, band: Band) -> bool {
        [band.low, band.centre(), band.high].into_iter().all(|bin| plan.zone(bin, self.record.span) == Zone::Far)
            && self.is_full(plan)
    }

    fn is_steady(&self) -> bool {
        self.frame.best.terms.shapes.iter().all(|shape| self.record.movement(shape) == 0)
    }

    /// Windows converge slowly where terms are coupled, and a fit to all samples does it at once. That is tried if the
    /// noise may be white but for a leak, or if the windows have made the residual `fall` by a large factor.
    fn couple(&mut self, plan: &Plan<'_>, floor: Floor, fall: f64, progress: &mut Progress) {
        let best = &self.frame.best;
        let has_few_humps = (best.residuals[0].noise.steps as f64) < FEW_STEPS * best.terms.len() as f64;
        let is_wanted = best.is_white()
            || floor.is_leaking && (floor.is_white || has_few_humps)
            || self.is_steady() && (floor.is_white || fall > 2.0)
            || fall > HUMP_DEPTH;
        if is_wanted {
            let OnFrame { bench, frame, .. } = &mut self.on_frame(plan, None);
            let before = frame.changes;
            frame.settle(bench);
            if frame.changes > before && frame.best.score < progress.settled - PATIENCE {
                progress.settled = frame.best.score;
                self.bands.reset();
            }
        }
    }

    /// Adds tones anywhere, and in white noise takes away what is idle. Patience is the last resort, once the bands
    /// have come to rest.
    fn look_at_frame(&mut self, plan: &Plan<'_>, floor: Floor, has_rested: bool, progress: &mut Progress) {
        let (best, is_steady) = (&self.frame.best, self.is_steady());
        let is_due = progress.is_patient && (has_rested || best.is_white());
        let stake = is_due.then(|| self.crowd.stake(&self.record, best, floor, self.bands.widest_crowd)).flatten();
        let OnFrame { bench, frame, paths, .. } = &mut self.on_frame(plan, None);
        if is_due && is_steady && !frame.best.is_white() && !bench.record.is_broken() {
            paths.explain_low_crowd(bench, frame);
        }
        let (before, score, found) = (frame.changes, frame.best.score, frame.best.terms.found());
        if stake.is_some() || progress.quiet != Some(before) {
            paths.explain_frame(bench, frame, stake);
        }
        progress.quiet = (frame.changes == before && frame.best.is_white()).then_some(before);
        let has_paid = frame.best.score < score - 2.0 * PATIENCE && frame.best.terms.found() > found;
        progress.is_patient &= stake.is_none() || has_paid;
        if frame.best.is_white() {
            paths.simplify(bench, frame);
        }
        if self.frame.best.is_white() && self.frame.best.score < progress.whitest {
            self.whitest.assign(&self.frame.best.terms);
            progress.whitest = self.frame.best.score;
        }
    }
}
