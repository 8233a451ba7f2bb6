//! The rounds of the search: add the plain peaks, look into each troubled band, look at the whole frame, and simplify.

use num_complex::Complex64;

use super::aliases::Aliases;
use super::bands::{Bands, Task, gather};
use super::bench::{Band, Bench, Tools, WIDEST_BAND};
use super::clicks::Clicks;
use super::crowd::{Crowd, Floor};
use super::paths::Paths;
use super::score::{Prices, Setting, Standing};
use super::trial::Trial;
use super::visit::{Depth, Site, Visit};
use crate::estimate::model::record::Record;
use crate::estimate::model::term::{Role, Shape, Terms};
use crate::estimate::plan::{Plan, Zone};
use crate::estimate::solve::domain::Domain;
use crate::estimate::solve::whole::Whole;
use crate::estimate::tuning::{
    Effort, FINAL, HUMP, HUMP_DEPTH, IDLE_STEPS, MARGIN, NEIGHBOURS, PATIENCE, ROUNDS, STEEP, TRIAL,
};
use crate::numeric::field::Field;
use crate::numeric::signal::Signal;
use crate::types::options::Options;

#[derive(Default)]
pub(crate) struct Search {
    pub record: Record,
    pub whole: Whole,
    pub prices: Prices,
    /// The model of the whole frame.
    pub frame: Trial,
    /// The first channel's spectrum before any tone was taken off.
    pub spectrum: Vec<Complex64>,
    pub aliases: Aliases,
    tools: Tools,
    paths: Paths,
    bands: Bands,
    clicks: Clicks,
    crowd: Crowd,
    visit: Visit,
    /// No terms.
    frozen: Terms,
    /// The best terms that have left white noise, and their score.
    white: (Terms, f64),
}

/// The bench for the whole frame, and the trial and the paths that go with it.
macro_rules! on_frame {
    ($search:ident, $plan:expr, $count:expr) => {{
        $search.frozen.reset($search.record.channels.len());
        let setting = Setting { prices: $search.prices, frozen: &$search.frozen, colours: &[], count: $count };
        let band = Band { low: $search.record.bins.start as f64 - 1.0, high: $search.record.bins.end as f64 };
        let (record, domain, tools) = (&$search.record, &mut $search.whole, &mut $search.tools);
        (
            &mut Bench { record, plan: $plan, domain, tools, setting, band, allowance: f64::INFINITY },
            &mut $search.frame,
            &mut $search.paths,
        )
    }};
}

impl Search {
    pub fn best(&self) -> &Standing {
        &self.frame.best
    }

    /// Whether more tones lie far from the band than there is room for.
    pub fn is_swamped(&self, plan: &Plan<'_>) -> bool {
        !self.best().is_white() && is_full(&self.record, plan, &self.best().terms)
    }

    /// Takes the channels of a frame.
    pub fn load<T: Field>(&mut self, plan: &Plan<'_>, signals: &[Signal<'_, T>]) {
        let record = &mut self.record;
        record.load(signals, plan.band);
        (record.damped, record.chirp) = (plan.options.damped, plan.chirp);
        record.origin = if plan.is_centred { 0.5 * (record.span - 1.0) } else { 0.0 - plan.lead };
    }

    /// Finds the model of the record that is loaded.
    pub fn run(&mut self, plan: &Plan<'_>) {
        self.prices = Prices::of(&self.record);
        self.visit.reset(&self.record);
        self.clicks.reset();
        let (bench, ..) = on_frame!(self, plan, None);
        self.aliases.find_shifts(bench);
        // A series is found among tones that were searched for, even if no others are wanted.
        let mut blind = *plan;
        if plan.harmonics > 0 {
            blind.options.max_tones = plan.options.max_tones.max(plan.harmonics + MARGIN as usize);
        }
        // The model that gave the clicks their values was disturbed by them, so a second look may find them again.
        for attempt in 0.. {
            self.begin(&blind);
            if blind.options.limit() == 0 || !self.rounds(&blind, attempt < 3 && plan.options.tones.is_none()) {
                break;
            }
        }
        if plan.harmonics > 0 {
            self.tie_series(plan);
        }
        self.finish(plan);
        if self.clicks.restore(&mut self.record) {
            self.whole.reset(&self.record);
        }
    }

    /// Starts from the offset, the frequencies that the caller gave, and the plain peaks of what those leave.
    fn begin(&mut self, plan: &Plan<'_>) {
        let (record, terms) = (&self.record, &mut self.frame.best.terms);
        self.whole.reset(record);
        self.bands.reset();
        self.white.1 = f64::INFINITY;
        terms.reset(record.channels.len());
        terms.push(Shape::baseline(0));
        terms.parts_mut(0).iter_mut().zip(&record.channels).for_each(|(part, own)| part.phasor = own.mean);
        let (bench, frame, paths) = on_frame!(self, plan, None);
        let (record, best) = (bench.record, &mut frame.best);
        best.score = f64::INFINITY;
        let observe = |bench: &mut Bench<'_>, best: &mut Standing| {
            (0..record.channels.len()).for_each(|channel| _ = bench.domain.subtract(record, &best.terms, channel));
            best.observe(record, bench.domain);
        };
        if plan.options.limit() > 0 {
            observe(bench, best);
            self.spectrum.clone_from(&best.residuals[0].spectrum);
        }
        for &frequency in plan.known.iter().filter(|&&frequency| frequency != 0.0 || record.damped) {
            best.terms.push(Shape { frequency, role: Role::Known, ..record.tone(0.0, 1.0 / record.span) });
        }
        if best.terms.len() > 1 {
            bench.tools.solver.fit(record, bench.domain, &mut best.terms, FINAL);
            observe(bench, best);
        }
        if plan.options.limit() == 0 || !frame.begin_by(bench, &mut paths.peaks, rough(record)) {
            frame.begin(bench);
        }
    }

    /// Searches until a round changes nothing. True if it has stopped to begin anew without some clicks.
    fn rounds(&mut self, plan: &Plan<'_>, may_mend: bool) -> bool {
        let (bench, frame, paths) = on_frame!(self, plan, None);
        // A peak or two are fitted sooner in their windows.
        while !frame.best.is_exact(bench.record) {
            let before = frame.changes;
            paths.peaks.find(bench.record, &frame.best);
            let is_many = paths.peaks.found.len() > frame.best.terms.len() / 4;
            let has_moved = is_many && frame.step(bench, &mut paths.peaks, f64::INFINITY, rough(bench.record));
            frame.return_to_best();
            if !has_moved || frame.changes == before {
                break;
            }
        }
        if may_mend && self.mend_clicks() {
            return true;
        }
        // The count of changes at which the whole frame last had nothing to add.
        let (mut is_patient, mut quiet, mut lowest) = (true, None, f64::INFINITY);
        let (mut best, mut idle) = (f64::INFINITY, 0);
        for round in 0..ROUNDS {
            let (bench, frame, paths) = on_frame!(self, plan, None);
            let before = frame.changes;
            let is_first_on_frame = round == 0 && (bench.record.is_broken() || bench.record.channels.len() > 2);
            if is_first_on_frame {
                // A window would take the ghosts of other tones for its own. Many channels see the least misfit of a
                // neighbour that it holds still.
                paths.explain_frame(bench, frame, (!frame.best.is_white()).then_some(f64::INFINITY));
                paths.explain_low_crowd(bench, frame);
                paths.simplify(bench, frame);
            }
            if (round > 0 || is_first_on_frame) && !frame.best.is_white() {
                paths.peaks.find(bench.record, &frame.best);
            }
            let squares = self.frame.best.residuals[0].squares;
            let mut floor = self.crowd.floor(&self.record, &self.frame.best);
            if !self.frame.best.is_exact(&self.record) {
                self.look_into_bands(plan, floor);
            }
            let fall = squares / self.frame.best.residuals[0].squares;
            let has_rested = self.frame.changes == before;
            if !has_rested {
                floor = self.crowd.floor(&self.record, &self.frame.best);
            }
            let (bench, frame, paths) = on_frame!(self, plan, None);
            // Windows converge slowly where terms are coupled, and the fit to all samples then does it at once.
            let is_steady = frame.best.terms.shapes.iter().all(|shape| bench.record.movement(shape) == 0);
            if frame.best.is_white()
                || floor.is_white && floor.is_leaking
                || is_steady && (floor.is_white || fall > 2.0)
                || fall > HUMP_DEPTH
            {
                let windowed = frame.changes;
                frame.settle(bench);
                if frame.changes > windowed && frame.best.score < lowest - PATIENCE {
                    lowest = frame.best.score;
                    self.bands.reset();
                }
            }
            // Patience is the last resort, once the bands have come to rest.
            let is_due = is_patient && (has_rested || frame.best.is_white());
            let stake =
                is_due.then(|| self.crowd.stake(bench.record, &frame.best, floor, self.bands.widest_crowd)).flatten();
            if is_due && is_steady && !frame.best.is_white() && !bench.record.is_broken() {
                paths.explain_low_crowd(bench, frame);
            }
            let (settled, score, found) = (frame.changes, frame.best.score, frame.best.terms.found());
            if stake.is_some() || quiet != Some(settled) {
                paths.explain_frame(bench, frame, stake);
            }
            quiet = (frame.changes == settled && frame.best.is_white()).then_some(settled);
            is_patient &=
                stake.is_none() || frame.best.score < score - 2.0 * PATIENCE && frame.best.terms.found() > found;
            if frame.best.is_white() {
                paths.simplify(bench, frame);
                if frame.best.is_white() && frame.best.score < self.white.1 {
                    self.white.0.assign(&frame.best.terms);
                    self.white.1 = frame.best.score;
                }
            }
            // Windows and the whole frame may undo each other's changes without end.
            idle += usize::from(self.frame.best.score > best - 1.0);
            best = best.min(self.frame.best.score);
            if self.frame.changes == before || idle == IDLE_STEPS {
                break;
            }
        }
        // A window sees less than the frame does, and may have led away from the best.
        if self.white.1 < self.frame.best.score - 1.0 {
            self.frame.best.terms.assign(&self.white.0);
            let (bench, frame, _) = on_frame!(self, plan, None);
            frame.begin(bench);
        }
        may_mend && self.mend_clicks()
    }

    fn mend_clicks(&mut self) -> bool {
        (0..self.record.channels.len()).fold(false, |any, channel| {
            self.whole.subtract(&self.record, &self.frame.best.terms, channel);
            let residual = self.whole.residual(&self.record, channel);
            self.clicks.mend(&mut self.record, channel, residual) | any
        })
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
            if is_spared(record, plan, terms, gathered) || self.bands.is_known(record, gathered, terms) {
                continue;
            }
            if record.chirp && band.width() > 0.5 * MARGIN {
                // A window cannot hold a wide sweep.
                self.rescore(plan);
                let (bench, frame, paths) = on_frame!(self, plan, None);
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
            let (bench, frame, _) = on_frame!(self, plan, None);
            frame.begin_settled(bench);
        }
        self.rescore(plan);
    }

    /// Fits the terms of a band in its window, and tries its other explanations to this `depth`. True if that leaves white noise there.
    fn visit(&mut self, plan: &Plan<'_>, band: Band, depth: Depth, has_white_floor: bool) -> bool {
        let Self { record, whole, tools, paths, frame, .. } = self;
        let site = Site { record, plan, prices: self.prices, has_white_floor, whole, tools, paths };
        let Some((first, local)) = self.visit.run(site, frame, band, depth) else { return false };
        self.bands.note(record, band, &frame.best.terms, first, local);
        local.is_white()
    }

    /// Scores the frame anew if a window has changed its terms.
    fn rescore(&mut self, plan: &Plan<'_>) {
        if self.visit.take_change() {
            let (bench, frame, _) = on_frame!(self, plan, None);
            frame.begin(bench);
        }
    }

    fn tie_series(&mut self, plan: &Plan<'_>) {
        let (bench, frame, paths) = on_frame!(self, plan, None);
        frame.settle(bench);
        frame.mark_fork();
        frame.step(bench, &mut paths.series, f64::INFINITY, FINAL);
        frame.impose();
        for idea in 1.. {
            frame.return_to_fork();
            // A series that leaves white noise is the right one.
            let is_done = frame.best.is_white() && frame.best.score < frame.now().score;
            if is_done || !frame.attempt(bench, &mut paths.series, idea, f64::INFINITY, TRIAL) {
                break;
            }
        }
        frame.return_to_best();
        if plan.options.limit() == 0 {
            frame.step_by(bench, |terms| {
                terms.retain(|_, shape| !shape.is_found() && shape.order() == 0);
                true
            });
            frame.impose();
        } else {
            self.bands.reset();
            self.white.1 = f64::INFINITY;
            self.rounds(plan, false);
        }
    }

    /// Gives a fit in its window to each term that has not had one.
    fn weigh_all(&mut self, plan: &Plan<'_>) {
        self.bands.queue.clear();
        let each = self
            .frame
            .best
            .terms
            .shapes
            .iter()
            .zip(&self.frame.best.terms.spreads)
            .filter(|(_, spread)| !spread.is_local);
        self.bands
            .queue
            .extend(each.map(|(shape, _)| Task::new(Band::around(self.record.bin(shape), NEIGHBOURS), 0.0)));
        while let Some(Task { band, .. }) = self.bands.queue.pop() {
            let (record, terms) = (&self.record, &self.frame.best.terms);
            let mut each = terms.shapes.iter().zip(&terms.spreads);
            if each.any(|(shape, spread)| !spread.is_local && band.holds(record, record.bin(shape))) {
                self.visit(plan, gather(record, band, terms), Depth::Fit, false);
            }
        }
        if self.visit.is_grave() {
            self.rescore(plan);
        }
        self.visit.take_change();
    }

    /// Leaves every term with its final numbers and spreads.
    fn finish(&mut self, plan: &Plan<'_>) {
        let count = plan.options.tones;
        if let Some(count) = count {
            let (bench, frame, paths) = on_frame!(self, plan, Some(count));
            frame.begin(bench);
            paths.complete(bench, frame, count);
        }
        // Ties, and a count that is given, are fitted to all samples. Otherwise coloured noise weighs the fit.
        let is_weighted =
            count.is_none() && plan.harmonics == 0 && plan.options.limit() > 0 && !self.frame.best.is_white();
        if is_weighted {
            self.weigh_all(plan);
        }
        let (bench, frame, _) = on_frame!(self, plan, count);
        frame.is_settled |=
            is_weighted && frame.best.terms.spreads.iter().all(|spread| spread.is_local) && !frame.best.is_white();
        frame.settle(bench);
        // An offset that cannot be told from 0 stays, unless it costs the tones much of their accuracy: those of a given
        // count or of an exact fit, or slow ones that it is confused with.
        let (best, record) = (&frame.best, bench.record);
        let offset = best.terms.shapes.iter().position(|shape| shape.role == Role::Baseline(0));
        let is_idle = offset.is_some_and(|offset| {
            let alone = best.residuals[0].squares / (record.planes() as f64 * record.channels[0].present.powi(2));
            let is_confused =
                best.is_white() && plan.harmonics == 0 && best.terms.parts(offset)[0].along > HUMP * alone;
            // Beside slow decays the fit is too far from linear for the offset's error bar to tell.
            let is_faint = best.terms.spreads[offset].gain < bench.setting.prices.degree
                || record.damped && is_confused && count.is_some();
            is_faint && (count.is_some() || best.is_exact(record) || is_confused)
        });
        if is_idle && best.terms.found() > 0 && best.terms.shapes.iter().all(|shape| shape.order() == 0) {
            let before = frame.best.score;
            frame.step_by(bench, |terms| {
                terms.retain(|term, _| Some(term) != offset);
                true
            });
            if frame.now().score > before {
                frame.refine(bench);
            }
            if (frame.now().is_white() || !frame.best.is_white())
                && frame.now().score < before + bench.setting.prices.degree
            {
                frame.impose();
            }
            frame.settle(bench);
        }
        self.aliases.try_all(bench, frame);
        frame.settle(bench);
        if count.is_some() {
            let (bench, frame, _) = on_frame!(self, plan, None);
            frame.begin(bench);
        }
    }
}

/// Whether a band lies far from the caller's, among more tones than there is room for. They only need to leak less.
fn is_spared(record: &Record, plan: &Plan<'_>, terms: &Terms, band: Band) -> bool {
    [band.low, band.centre(), band.high].into_iter().all(|bin| plan.zone(bin, record.span) == Zone::Far)
        && is_full(record, plan, terms)
}

fn is_full(record: &Record, plan: &Plan<'_>, terms: &Terms) -> bool {
    let far =
        terms.shapes.iter().filter(|shape| shape.is_found() && plan.zone(record.bin(shape), record.span) == Zone::Far);
    plan.band.is_some() && far.count() >= plan.options.limit().max(Options::default().max_tones)
}

/// The effort for plain peaks. What they leave is rarely noise yet, so a hundredth of it does not matter.
fn rough(record: &Record) -> Effort {
    Effort { tolerance: TRIAL.tolerance.max(1e-3 * record.most_freedom()), ..TRIAL }
}
