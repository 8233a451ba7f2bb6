//! The default method: the model with the best score, found by moves that only propose.
//!
//! The *model* is a sum of *terms* (tones, lines that move, a baseline) plus noise of any spectrum. Its *score* is a
//! likelihood plus a *price* for each parameter. A *move* proposes other terms, which are fitted in a *domain*: all
//! samples, or the *window* of bins around a *band*. The report then turns terms into *lines*, each with one row.
//!
//! Time is in samples, frequencies are in cycles a sample, and a *bin* is one cycle a frame.

mod joint;
mod model;
mod noise;
pub(crate) mod plan;
mod report;
mod search;
mod solve;
#[cfg(test)]
mod tests;
mod tuning;
mod zoom;

use num_complex::Complex64;

use self::plan::Plan;
use self::report::rows::Report;
use self::search::state::Search;
use self::zoom::Zoom;
use crate::numeric::field::Field;
use crate::numeric::signal::Signal;
use crate::types::error::Error;
use crate::types::fit::Solution;

/// The workspace of the default method.
#[derive(Default)]
pub(crate) struct Estimator<T> {
    search: Search,
    report: Report,
    /// Whether the search was given the conjugate of the frame.
    is_conjugate: bool,
    is_swamped: bool,
    /// For a band in a crowd: its samples, and their own estimator.
    zoom: Option<Box<(Zoom, Estimator<Complex64>)>>,
    joint: joint::both::Joint<T>,
}

impl<T: Field> Estimator<T> {
    /// Analyses one channel.
    pub fn solve(&mut self, plan: &Plan<'_>, signal: &Signal<'_, T>) -> Result<Solution, Error> {
        if let Some(measured) = signal.derivative {
            return self.joint.solve(&mut self.search, &mut self.report, plan, signal, measured);
        }
        self.run(plan, std::slice::from_ref(signal))?;
        if let Some(band) = plan.band.filter(|_| !plan.has_knowledge() && plan.lead == 0.0 && self.is_swamped) {
            let (zoom, estimator) = &mut **self.zoom.get_or_insert_default();
            if zoom.load(signal, band) {
                return Ok(zoom.restore(estimator.solve(&zoom.plan(plan.options, plan.top), &zoom.signal())?.tones));
            }
        }
        Ok(self.solution(0))
    }

    /// Analyses channels that share their tones. Each then has its [solution](Self::solution).
    pub fn run(&mut self, plan: &Plan<'_>, signals: &[Signal<'_, T>]) -> Result<(), Error> {
        plan.check(signals)?;
        self.search.load(plan, signals);
        self.is_conjugate = plan.known.is_empty() && plan.fundamental.is_none() && self.search.record.orient();
        let mirrored = Plan { band: plan.band.map(|(low, high)| (-high, -low)), ..*plan };
        let plan = if self.is_conjugate { &mirrored } else { plan };
        self.search.run(plan);
        self.is_swamped = self.search.is_swamped(plan);
        self.report.make(&mut self.search, plan);
        Ok(())
    }

    pub fn solution(&mut self, channel: usize) -> Solution {
        let mut solution = self.report.solution(&mut self.search, channel);
        if self.is_conjugate {
            solution.tones.iter_mut().for_each(|tone| *tone = tone.mirrored());
            solution.terms.iter_mut().for_each(|term| *term = term.mirrored());
        }
        solution
    }
}
