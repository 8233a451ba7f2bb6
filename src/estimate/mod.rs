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

use self::plan::Plan;
use self::report::rows::Report;
use self::search::driver::Search;
use crate::numeric::field::Field;
use crate::numeric::signal::Signal;
use crate::types::error::Error;
use crate::types::fit::Solution;

/// The workspace of the default method.
#[derive(Default)]
pub(crate) struct Estimator<T> {
    search: Search,
    report: Report,
    joint: joint::both::Joint<T>,
}

impl<T: Field> Estimator<T> {
    /// Analyses one channel.
    pub fn solve(&mut self, plan: &Plan<'_>, signal: &Signal<'_, T>) -> Result<Solution, Error> {
        if let Some(measured) = signal.derivative {
            return self.joint.solve(&mut self.search, &mut self.report, plan, signal, measured);
        }
        self.run(plan, std::slice::from_ref(signal))?;
        Ok(self.solution(0))
    }

    /// Analyses channels that share their tones. Each then has its [solution](Self::solution).
    pub fn run(&mut self, plan: &Plan<'_>, signals: &[Signal<'_, T>]) -> Result<(), Error> {
        plan.check(signals)?;
        self.search.load(plan, signals);
        self.search.run(plan);
        self.report.make(&mut self.search, plan);
        Ok(())
    }

    pub fn solution(&mut self, channel: usize) -> Solution {
        self.report.solution(&mut self.search, channel)
    }
}
