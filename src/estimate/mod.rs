//! The default method: pencils find and separate the tones, and least squares takes them to the Cramér–Rao bound.
//!
//! Frequencies here are in cycles a sample, decays in nepers a sample, and a bin is one cycle a frame.

// The model and its fit.
mod gram;
mod grid;
mod mode;
mod model;
mod normal;
mod refine;
mod uncertainty;

// What a residual shows.
mod band;
mod detect;
mod floor;
mod spectrum;
mod zoom;

// The search and its moves.
mod colour;
mod crowd;
mod drift;
mod envelope;
mod harmonics;
mod known;
mod prune;
mod search;
mod short;
mod split;
mod trial;

mod joint;
mod report;
#[cfg(test)]
mod tests;

use crate::numeric::field::Field;
use crate::numeric::signal::Signal;
use crate::types::error::Error;
use crate::types::fit::Solution;
use crate::types::options::Options;

/// The workspace of the default method.
#[derive(Default)]
pub(crate) struct Estimator<T> {
    search: search::Search,
    joint: joint::Joint<T>,
}

impl<T: Field> Estimator<T> {
    pub fn solve(&mut self, options: &Options, signal: &Signal<'_, T>) -> Result<Solution, Error> {
        let search = &mut self.search;
        search.model.grid.load(signal.samples, signal.missing, options.damped, &mut search.model.samples);
        if let Some(measured) = signal.derivative {
            return self.joint.solve(search, options, signal, measured);
        }
        check_len::<T>(options, signal.samples.len() - signal.missing)?;
        search.run(options);
        Ok(report::solution(&search.model, &mut search.drifts.envelope, search.capped))
    }
}

/// A search needs the unknowns of its tones, and one real number to judge them by.
fn check_len<T: Field>(options: &Options, found: usize) -> Result<(), Error> {
    let unknowns = options.tones.unwrap_or(1) * (3 + usize::from(options.damped));
    let needed = (unknowns + 1).div_ceil(1 + usize::from(T::COMPLEX));
    if found < needed { Err(Error::TooFewSamples { found, needed }) } else { Ok(()) }
}
