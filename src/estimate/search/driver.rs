//! The rounds of the search: add the plain peaks, look into each troubled band, look at the whole frame, and simplify.

use num_complex::Complex64;

use super::aliases::Aliases;
use super::bands::{Bands, WIDEST_BAND, gather};
use super::bench::{Band, Bench, Tools};
use super::clicks::Clicks;
use super::crowd::Crowd;
use super::paths::Paths;
use super::score::{Prices, Setting, Standing};
use super::trial::Trial;
use crate::estimate::model::record::Record;
use crate::estimate::model::term::{Role, Shape, Terms};
use crate::estimate::noise::spectrum::Colour;
use crate::estimate::plan::Plan;
use crate::estimate::solve::domain::Domain;
use crate::estimate::solve::whole::Whole;
use crate::estimate::solve::window::{WIDEST_WINDOW, Window};
use crate::estimate::tuning::{Effort, FINAL, MARGIN, NEIGHBOURS, ROUNDS, TRIAL};
use crate::numeric::field::Field;
use crate::numeric::signal::Signal;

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
    window: Window,
    /// The model of a window: the terms that are tried, those that they began as, and the frame's others.
    local: Trial,
    old: Terms,
    frozen: Terms,
    colours: Vec<Colour>,
    /// Whether the frame's terms have changed since its spectrum was taken, and since it was scored.
    is_stale: [bool; 2],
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

    /// Takes the channels of a frame.
    pub fn load<T: Field>(&mut self, plan: &Plan<'_>, signals: &[Signal<'_, T>]) {
        let record = &mut self.record;
        record.load(signals, plan.band);
        (record.damped, record.chirp) = (plan.options.damped, plan.chirp);
        record.origin = if plan.is_centred { 0.5 * (record.span - 1.0) } else { 0.0 };
    }

    /// Finds the model of the record that is loaded.
    pub fn run(&mut self, plan: &Plan<'_>) {
        self.prices = Prices::of(&self.record);
        self.window.reset(&self.record);
        self.clicks.reset();
        // A series is found among tones that were searched for, even if no others are wanted.
        let mut blind = *plan;
        if plan.harmonics > 0 {
            blind.options.max_tones = plan.options.max_tones.max(plan.harmonics + MARGIN as usize);
        }
        // The model that gave the clicks their values was disturbed by them, so a second look may find them again.
        for attempt in 0.. {
            self.begin(&blind);
            if blind.options.limit() == 0 || !self.rounds(&blind, attempt < 3) {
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
        let mut is_patient = true;
        for round in 0..ROUNDS {
            let (bench, frame, paths) = on_frame!(self, plan, None);
            // A peak or two are fitted sooner in their windows.
            while !frame.best.is_exact(bench.record) {
                let before = frame.changes;
                frame.return_to_best();
                paths.peaks.find(bench.record, &frame.best);
                if paths.peaks.found.len() <= frame.best.terms.len() / 4
                    || !frame.step(bench, &mut paths.peaks, f64::INFINITY, rough(bench.record))
                    || frame.changes == before
                {
                    break;
                }
            }
            frame.return_to_best();
            if may_mend && round == 0 && self.mend_clicks() {
                return true;
            }
            let (before, mut floor) = (self.frame.changes, self.crowd.floor(&self.record, &self.frame.best));
            if !self.frame.best.is_exact(&self.record) {
                self.look_into_bands(plan);
            }
            let has_rested = self.frame.changes == before;
            if !has_rested {
                floor = self.crowd.floor(&self.record, &self.frame.best);
            }
            let (bench, frame, paths) = on_frame!(self, plan, None);
            let is_steady = frame.best.terms.shapes.iter().all(|shape| bench.record.movement(shape) == 0);
            if frame.best.is_white() || floor.is_white && (floor.is_leaking || is_steady) {
                frame.settle(bench);
            }
            // Patience is the last resort, once the bands have come to rest.
            let may_be_crowded = is_patient
                && (has_rested || frame.best.is_white())
                && self.crowd.may_hide_tones(bench.record, &frame.best, self.bands.has_cluster);
            let settled = frame.changes;
            paths.explain_frame(bench, frame, may_be_crowded, floor.level);
            is_patient &= !may_be_crowded || frame.changes > settled;
            if frame.best.is_white() {
                paths.simplify(bench, frame);
                if frame.best.is_white() && frame.best.score < self.white.1 {
                    self.white.0.assign(&frame.best.terms);
                    self.white.1 = frame.best.score;
                }
            }
            if self.frame.changes == before {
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

    fn look_into_bands(&mut self, plan: &Plan<'_>) {
        self.bands.survey(&self.record, self.prices, &self.frame.best, &self.paths.peaks.found, &self.crowd.power);
        while let Some((_, band)) = self.bands.queue.pop() {
            let (record, terms) = (&self.record, &self.frame.best.terms);
            let gathered = gather(record, band, terms);
            if self.bands.is_known(record, gathered, terms) {
                continue;
            }
            if record.chirp && band.width() > MARGIN {
                // A window cannot hold a wide sweep.
                self.rescore(plan);
                let (bench, frame, paths) = on_frame!(self, plan, None);
                bench.band = gathered;
                frame.step(bench, &mut paths.sweep, f64::INFINITY, TRIAL);
                frame.return_to_best();
            }
            if band.width() <= WIDEST_BAND {
                self.visit(plan, gathered, true);
            }
        }
        self.rescore(plan);
    }

    /// Fits the terms of a band in its window, and if `is_open` tries its other explanations.
    fn visit(&mut self, plan: &Plan<'_>, band: Band, is_open: bool) {
        let (record, frame) = (&self.record, &mut self.frame.best);
        let bins = window_of(record, band);
        self.old.reset(record.channels.len());
        self.frozen.reset(record.channels.len());
        for (term, shape) in frame.terms.shapes.iter().enumerate() {
            let is_free = band.holds(record, record.bin(shape)) && Window::can_hold(record, shape);
            if is_free { &mut self.old } else { &mut self.frozen }.push_from(&frame.terms, term);
        }
        self.window.open(record, bins.clone());
        self.colours.clear();
        self.tools.levels.resize_with(record.channels.len(), Vec::new);
        let is_stale = std::mem::take(&mut self.is_stale[0]);
        for (channel, (residual, levels)) in frame.residuals.iter_mut().zip(&mut self.tools.levels).enumerate() {
            if is_stale {
                self.whole.spectrum(record, channel, &mut residual.spectrum);
            }
            if !self.window.fill(record, channel, &residual.spectrum, &self.old) {
                return;
            }
            levels.clear();
            levels.extend(bins.clone().map(|bin| residual.noise.levels[record.place(bin).0]));
            self.window.weigh(record, channel, levels);
            self.colours.extend((bins != record.bins).then_some(residual.noise.colour));
        }

        let setting = Setting { prices: self.prices, frozen: &self.frozen, colours: &self.colours, count: None };
        let bench = &mut Bench {
            record,
            plan,
            domain: &mut self.window,
            tools: &mut self.tools,
            setting,
            band,
            allowance: f64::INFINITY,
        };
        let (before, local) = (self.local.changes, &mut self.local);
        local.best.terms.assign(&self.old);
        if !local.begin(bench) {
            return;
        }
        if is_open {
            self.paths.explain_band(bench, local);
        }
        // In white noise, the fit to all samples is the better one.
        if local.changes > before || !frame.is_white() {
            self.paths.simplify(bench, local);
            let new = &local.best.terms;
            (0..new.len()).for_each(|term| self.frozen.push_from(new, term));
            let has_moved = (0..record.channels.len()).any(|channel| !new.is_same(&self.old, channel));
            for channel in 0..record.channels.len() {
                self.whole.subtract(record, &frame.terms, channel);
                self.whole.exchange(record, channel, has_moved.then_some([&self.old, new]), &self.frozen);
            }
            frame.terms.assign(&self.frozen);
            self.is_stale = self.is_stale.map(|is_stale| is_stale | has_moved);
            self.frame.changes += usize::from(local.changes > before);
        }
        self.bands.note(record, band, &self.frame.best.terms, bins.start, &local.best);
    }

    /// Scores the frame anew if a window has changed its terms.
    fn rescore(&mut self, plan: &Plan<'_>) {
        if std::mem::take(&mut self.is_stale)[1] {
            let (bench, frame, _) = on_frame!(self, plan, None);
            frame.begin(bench);
        }
    }

    fn tie_series(&mut self, plan: &Plan<'_>) {
        let (bench, frame, paths) = on_frame!(self, plan, None);
        frame.settle(bench);
        frame.step(bench, &mut paths.series, f64::INFINITY, FINAL);
        frame.impose();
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
        self.bands.queue.extend(each.map(|(shape, _)| (0.0, Band::around(self.record.bin(shape), NEIGHBOURS))));
        while let Some((_, band)) = self.bands.queue.pop() {
            let (record, terms) = (&self.record, &self.frame.best.terms);
            let mut each = terms.shapes.iter().zip(&terms.spreads);
            if each.any(|(shape, spread)| !spread.is_local && band.holds(record, record.bin(shape))) {
                self.visit(plan, gather(record, band, terms), false);
            }
        }
        self.rescore(plan);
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
        // An offset that cannot be told from 0 costs a given count of tones, or an exact fit, much of its accuracy.
        let offset = frame.best.terms.shapes.iter().position(|shape| shape.role == Role::Baseline(0));
        let is_idle = offset.is_some_and(|offset| frame.best.terms.spreads[offset].gain < bench.setting.prices.degree);
        if is_idle && frame.best.terms.found() > 0 && (count.is_some() || frame.best.is_exact(bench.record)) {
            let before = frame.best.score;
            frame.step_by(bench, |terms| {
                terms.retain(|term, _| Some(term) != offset);
                true
            });
            if frame.now().score < before + bench.setting.prices.degree {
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

/// The effort for plain peaks. What they leave is rarely noise yet, so a hundredth of it does not matter.
fn rough(record: &Record) -> Effort {
    Effort { tolerance: TRIAL.tolerance.max(1e-3 * record.most_freedom()), ..TRIAL }
}

/// The bins around a band: all of them, if few would be left.
fn window_of(record: &Record, band: Band) -> std::ops::Range<i64> {
    let margin = MARGIN.max(0.5 * band.width()).min(0.5 * (WIDEST_WINDOW as f64 - band.width()) - 1.0);
    let (mut low, mut high, all) = ((band.low - margin).ceil() as i64, (band.high + margin) as i64 + 1, &record.bins);
    if !record.is_circle() {
        (low, high) = (low.max(all.start).min(all.end - 1), high.min(all.end).max(all.start + 1));
    }
    if (high - low + MARGIN as i64).min(WIDEST_WINDOW) >= all.end - all.start { all.clone() } else { low..high }
}
