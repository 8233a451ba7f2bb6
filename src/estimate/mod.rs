//! The default method: the tapered spectrum says which lines exist, and fitting may only resolve them into tones.
//!
//! The *model* of a frame is a list of *lines*. Each is some *terms* (tones, lines that move smoothly, the baseline's
//! polynomials), and perhaps a *remainder*: the bins of its band that those leave. `lines` finds them, `resolve` may
//! replace them by fitted terms, and `report` gives each a row. A module uses only those before it in this list:
//! `model`, `spectrum`, `lines`, `solve`, `resolve`, `analysis`, `report`, `joint`, `noise`.
//!
//! Time is in samples, frequencies are in cycles a sample, and a *bin* is one cycle a frame.

mod analysis;
mod joint;
mod lines;
pub(crate) mod model;
pub(crate) mod noise;
mod report;
mod resolve;
mod solve;
pub(crate) mod spectrum;
#[cfg(test)]
mod tests;
mod tuning;

use num_complex::Complex64;

use self::analysis::Analysis;
use self::model::plan::Plan;
use self::model::room::Room;
use self::report::rows::Report;
use self::spectrum::filter::BandFilter;
use crate::numeric::field::Field;
use crate::numeric::signal::Signal;
use crate::types::error::Error;
use crate::types::fit::{Solution, Term};
use crate::types::tone::Status;

/// The workspace of the default method.
#[derive(Default)]
pub(crate) struct Estimator<T> {
    analysis: Analysis,
    report: Report,
    /// Whether the analysis was given the conjugate of the frame.
    is_conjugate: bool,
    /// For a band in a crowd: its samples, and their own estimator.
    filtered: Option<Box<(BandFilter, Estimator<Complex64>)>>,
    joint: joint::both::Joint<T>,
    /// What the lists were last reserved for, and the length of that frame.
    reserved: (Room, usize),
}

impl<T: Field> Estimator<T> {
    /// Analyses one channel.
    pub fn solve(&mut self, plan: &Plan<'_>, signal: &Signal<'_, T>) -> Result<Solution, Error> {
        self.fill(plan, signal, Solution::default())
    }

    /// The same into the empty lists of `spare`. If only the first stage runs, then no later frame of this length
    /// needs more memory.
    pub fn solve_into(&mut self, plan: &Plan<'_>, signal: &Signal<'_, T>, spare: Solution) -> Result<Solution, Error> {
        let mut solution = self.fill(plan, signal, spare)?;
        if !plan.resolves {
            let room = Room::of(&self.analysis.record, plan);
            if std::mem::replace(&mut self.reserved, (room, signal.samples.len())) != self.reserved {
                self.analysis.reserve(room);
                self.report.reserve(&self.analysis.record, room.lines);
            }
            solution.tones.reserve(room.lines.saturating_sub(solution.tones.len()));
            solution.terms.reserve(room.stored_terms().saturating_sub(solution.terms.len()));
        }
        Ok(solution)
    }

    fn fill(&mut self, plan: &Plan<'_>, signal: &Signal<'_, T>, spare: Solution) -> Result<Solution, Error> {
        if let Some(measured) = signal.derivative {
            return self.joint.solve(&mut self.analysis, &mut self.report, plan, signal, measured);
        }
        self.run(plan, std::slice::from_ref(signal))?;
        let mut solution = self.solution(0, spare);
        // More lines lie outside the band than could be fitted, and their leak keeps those inside from the floor.
        let is_swamped = self.analysis.model.is_full
            && self.report.shown().any(|(line, rows)| {
                line > 0 && !(rows[0].status == Status::Ok && self.analysis.model.lines[line].is_fitted)
            });
        if let Some(band) =
            plan.band.filter(|_| is_swamped && plan.resolves && !plan.has_knowledge() && plan.lead == 0.0)
        {
            let (filter, estimator) = &mut **self.filtered.get_or_insert_default();
            if filter.load(signal, band, &solution.tones) {
                let mut tones = estimator.solve(&filter.plan(plan.options, plan.top), &filter.signal())?.tones;
                filter.restore(&mut tones);
                if tones.iter().filter(|tone| tone.status == Status::Ok).count() >= solution.tones.len() {
                    solution.terms.retain(|term| term.is_hidden);
                    solution.terms.extend(tones.iter().map(Term::from));
                    (solution.tones, solution.residual_rms) = (tones, None);
                }
            }
        }
        Ok(solution)
    }

    /// Analyses channels that share their tones. Each then has its [solution](Self::solution).
    pub fn run(&mut self, plan: &Plan<'_>, signals: &[Signal<'_, T>]) -> Result<(), Error> {
        plan.check(signals)?;
        let analysis = &mut self.analysis;
        analysis.record.load(plan, signals);
        self.is_conjugate = plan.known.is_empty() && plan.fundamental.is_none() && analysis.record.orient();
        let mirrored = Plan { band: plan.band.map(|(low, high)| (-high, -low)), ..*plan };
        let plan = if self.is_conjugate { &mirrored } else { plan };
        analysis.run(plan);
        self.report.make(&analysis.record, plan, &analysis.model);
        Ok(())
    }

    /// The result for one channel, in the empty lists of `solution`.
    pub fn solution(&self, channel: usize, mut solution: Solution) -> Solution {
        let Analysis { record, model, rms, .. } = &self.analysis;
        self.report.write(record, model, channel, &mut solution);
        solution.residual_rms = rms[channel];
        if self.is_conjugate {
            solution.tones.iter_mut().for_each(|tone| *tone = tone.mirrored());
            solution.terms.iter_mut().for_each(|term| *term = term.mirrored());
        }
        solution
    }
}
