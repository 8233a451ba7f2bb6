//! The end of the search: the count that the caller gave, and each term's last fit.

use super::bands::{Task, gather};
use super::bench::{Band, Bench};
use super::state::{OnFrame, Search};
use super::trial::Trial;
use super::visit::Depth;
use crate::estimate::model::term::Role;
use crate::estimate::plan::Plan;
use crate::estimate::tuning::{HUMP, NEIGHBOURS};

impl Search {
    /// Leaves every term with its final numbers and spreads.
    pub(super) fn finish(&mut self, plan: &Plan<'_>) {
        let count = plan.options.tones;
        if let Some(count) = count {
            let OnFrame { bench, frame, paths, .. } = &mut self.on_frame(plan, Some(count));
            frame.begin(bench);
            paths.complete(bench, frame, count);
        }
        // Ties, and a count that is given, are fitted to all samples. Otherwise coloured noise weighs the fit.
        let is_weighted =
            count.is_none() && plan.harmonics == 0 && plan.options.limit() > 0 && !self.frame.best.is_white();
        if is_weighted {
            self.weigh_all(plan);
        }
        let OnFrame { bench, frame, aliases, .. } = &mut self.on_frame(plan, count);
        frame.is_settled |=
            is_weighted && frame.best.terms.spreads.iter().all(|spread| spread.is_local) && !frame.best.is_white();
        frame.settle(bench);
        drop_idle_offset(bench, frame);
        aliases.try_all(bench, frame);
        frame.settle(bench);
        if count.is_some() {
            let OnFrame { bench, frame, .. } = &mut self.on_frame(plan, None);
            frame.begin(bench);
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
}

/// An offset that cannot be told from 0 stays, unless it costs the tones much of their accuracy: those of a given count
/// or of an exact fit, or slow ones that it is confused with.
fn drop_idle_offset(bench: &mut Bench<'_>, frame: &mut Trial) {
    let (best, record, plan, count) = (&frame.best, bench.record, bench.plan, bench.setting.count);
    let offset = best.terms.shapes.iter().position(|shape| shape.role == Role::Baseline(0));
    let is_idle = offset.is_some_and(|offset| {
        let alone = best.residuals[0].squares / (record.planes() as f64 * record.channels[0].present.powi(2));
        let is_confused = best.is_white() && plan.harmonics == 0 && best.terms.parts(offset)[0].along > HUMP * alone;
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
}
