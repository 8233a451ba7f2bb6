//! A line as both channels show it, when each is fitted alone with the same poles.

use num_complex::Complex64;

use super::alias::{Alias, Response, Sighting};
use super::tied::Both;
use crate::estimate::envelope::Envelope;
use crate::estimate::mode::{Mode, Span};
use crate::estimate::model::Model;
use crate::estimate::report::LEAST_VARIANCE;

#[derive(Clone, Copy)]
pub(super) struct Line {
    pub mode: Mode,
    /// Its phasor in the derivative.
    pub image: Complex64,
    pub alias: Alias,
    /// Each channel's noise there over its overall level.
    pub colours: Both<f64>,
}

impl Line {
    pub fn of(line: &Mode, models: Both<&Model>, envelope: &mut Envelope, response: Response) -> Self {
        let seen = models.map(|model| {
            let (grid, level) = (&model.grid, model.around(line).wide.variance());
            let own = model.modes.iter().find(|mode| mode.belongs_to(line)).unwrap_or(line);
            let noise = level.max(LEAST_VARIANCE).max(grid.rounding / 100.0);
            let colour = (level / model.floor.overall.variance()).max(f64::MIN_POSITIVE);
            let colour = if model.is_exact() { 1.0 } else { colour };
            if line.is_steady() {
                let alone = 2.0 / (Span::of(grid, line.decay).energy * grid.values() / grid.len());
                let spread = if own.spread.gain > 0.0 { own.phasor.norm_sqr() / own.spread.gain } else { alone };
                return (own.phasor, noise * spread, noise * (own.spread.frequency * 40.0 + own.spread.decay), colour);
            }
            let members = model.modes.iter().filter(|mode| mode.belongs_to(line));
            let mean = envelope.mean(grid, line, members);
            (mean, noise * 2.0 / grid.values(), 0.0, colour)
        });
        let exponent_variance = seen[0].2.min(seen[1].2).max(0.0);
        let (phasors, variances) = (seen.map(|channel| channel.0), seen.map(|channel| channel.1));
        let alias = Sighting { exponent: line.exponent(), exponent_variance, phasors, variances }.alias(response);
        Self { mode: *line, image: phasors[1], alias, colours: seen.map(|channel| channel.3) }
    }
}
