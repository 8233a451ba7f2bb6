//! The course of the search: the plain peaks, the rounds, the caller's series, and the last fits.

use super::bench::Bench;
use super::score::{Prices, Standing};
use super::state::{OnFrame, Search};
use crate::estimate::model::record::Record;
use crate::estimate::model::term::{Role, Shape};
use crate::estimate::plan::Plan;
use crate::estimate::solve::domain::Domain;
use crate::estimate::tuning::{Effort, FINAL, MARGIN, ROUGH, TRIAL};
use crate::numeric::field::Field;
use crate::numeric::signal::Signal;

impl Search {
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
        let OnFrame { bench, aliases, .. } = &mut self.on_frame(plan, None);
        aliases.find_shifts(bench);
        // A series is found among tones that were searched for, even if no others are wanted.
        let mut blind = *plan;
        if plan.harmonics > 0 {
            blind.options.max_tones = plan.options.max_tones.max(plan.harmonics + MARGIN as usize);
        }
        // The model that gave the clicks their values was disturbed by them, so a second look may find them again.
        for attempt in 0.. {
            self.begin(&blind);
            if blind.options.limit() == 0 || !self.search(&blind, attempt < 3 && plan.options.tones.is_none()) {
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
        terms.reset(record.channels.len());
        terms.push(Shape::baseline(0));
        terms.parts_mut(0).iter_mut().zip(&record.channels).for_each(|(part, own)| part.phasor = own.mean);
        let mut spectrum = std::mem::take(&mut self.spectrum);
        let OnFrame { bench, frame, paths, .. } = &mut self.on_frame(plan, None);
        let (record, best) = (bench.record, &mut frame.best);
        best.score = f64::INFINITY;
        let observe = |bench: &mut Bench<'_>, best: &mut Standing| {
            (0..record.channels.len()).for_each(|channel| _ = bench.domain.subtract(record, &best.terms, channel));
            best.observe(record, bench.domain);
        };
        if plan.options.limit() > 0 {
            observe(bench, best);
            spectrum.clone_from(&best.residuals[0].spectrum);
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
        self.spectrum = spectrum;
    }

    /// Adds plain peaks while there are many, and goes through the rounds. True if it has stopped to begin anew without
    /// some clicks.
    fn search(&mut self, plan: &Plan<'_>, may_mend: bool) -> bool {
        let OnFrame { bench, frame, paths, .. } = &mut self.on_frame(plan, None);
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
        self.rounds(plan);
        may_mend && self.mend_clicks()
    }

    fn mend_clicks(&mut self) -> bool {
        (0..self.record.channels.len()).fold(false, |any, channel| {
            self.whole.subtract(&self.record, &self.frame.best.terms, channel);
            let residual = self.whole.residual(&self.record, channel);
            self.clicks.mend(&mut self.record, channel, residual) | any
        })
    }

    fn tie_series(&mut self, plan: &Plan<'_>) {
        let OnFrame { bench, frame, paths, .. } = &mut self.on_frame(plan, None);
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
            self.search(plan, false);
        }
    }
}

/// The effort for plain peaks.
fn rough(record: &Record) -> Effort {
    Effort { tolerance: TRIAL.tolerance.max(ROUGH * record.most_freedom()), ..TRIAL }
}
