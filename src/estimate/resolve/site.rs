//! Turns the terms of a search into lines of the model.

use std::ops::Range;

use super::problem::{Problem, State};
use crate::estimate::model::band::Band;
use crate::estimate::model::line::{Line, Model};
use crate::estimate::model::record::nearest;
use crate::estimate::model::term::Shape;
use crate::estimate::spectrum::tapered::{HANN_BANDWIDTH, Spectrum, taper_gain};
use crate::estimate::tuning::{FLANK, LINK, LOBE, MARGIN};
use crate::types::tone::Status;

/// Where the terms of a state become lines of the model.
pub(super) struct Site<'a, 'b> {
    pub problem: &'a mut Problem<'b>,
    pub state: &'a State,
    pub spectrum: &'a Spectrum,
    pub model: &'a mut Model,
    /// Whether the terms that are added next leave only the floor.
    pub is_at_floor: bool,
}

impl<'a, 'b> Site<'a, 'b> {
    pub fn new(problem: &'a mut Problem<'b>, state: &'a State, spectrum: &'a Spectrum, model: &'a mut Model) -> Self {
        problem.observe(state);
        Self { problem, state, spectrum, model, is_at_floor: true }
    }

    /// Whether the state has a baseline, and it lies in this band.
    pub fn has_baseline(&self, band: Band) -> bool {
        band.holds(self.problem.record, 0.0) && self.state.terms.shapes.iter().any(Shape::is_baseline)
    }

    /// Makes the model's baseline that of the state, with some `slow` terms.
    pub fn set_baseline(&mut self, slow: impl Iterator<Item = usize>) {
        let shapes = &self.state.terms.shapes;
        let terms = self.copy((0..shapes.len()).filter(|&term| shapes[term].is_baseline()).chain(slow));
        self.model.lines[0] = Line { terms, is_fitted: true, ..self.model.lines[0].clone() };
    }

    pub fn remove(&mut self, band: Band) {
        for line in &mut self.model.lines[1..] {
            line.is_replaced |= band.holds(self.problem.record, line.peak);
        }
    }

    /// Adds a line of these terms, whose band is the lobe of the first.
    pub fn add_around(&mut self, which: impl Iterator<Item = usize> + Clone, status: Status) {
        let (record, shapes) = (self.problem.record, &self.state.terms.shapes);
        if let Some(first) = which.clone().next().map(|term| &shapes[term]) {
            self.add(which, Band::around(record.bin(first), LOBE + first.half_width(record.span)), status);
        }
    }

    /// Adds a line of these terms.
    pub fn add(&mut self, which: impl Iterator<Item = usize>, band: Band, status: Status) -> &mut Line {
        let (record, spectrum, terms) = (self.problem.record, self.spectrum, self.copy(which));
        let (shape, channels) = (self.model.terms.shapes[terms.start], 0..record.channels.len());
        let top = spectrum.top(band.bins(record));
        let (peak, height) = if terms.len() == 1 && shape.active_bends().is_empty() {
            let middle = (-shape.decay * record.span).exp() * taper_gain(shape.decay * record.span) / HANN_BANDWIDTH;
            let each = |channel: usize| {
                spectrum.weights[channel]
                    * (self.model.terms.phasor(terms.start, channel) * record.gain(channel)).norm_sqr()
            };
            (record.bin(&shape), middle * channels.clone().map(each).sum::<f64>())
        } else {
            (record.bin(&shape), spectrum.power(top))
        };
        let level =
            |channel: usize| spectrum.weights[channel] * self.problem.tools.residual.level(record, channel, peak);
        let floor = if self.is_at_floor { channels.map(level).sum() } else { self.floor(band).exp() };
        let line = Line {
            terms,
            band,
            core: band,
            peak,
            height,
            floor,
            rank: self
                .model
                .lines
                .iter()
                .filter(|old| old.is_tooth && record.apart(old.peak, peak) < LINK)
                .fold((height / floor).ln(), |rank, old| rank.max(old.rank)),
            status,
            has_remainder: false,
            is_tooth: false,
            is_dominant: false,
            is_fitted: true,
            is_replaced: false,
        };
        let place = self.model.lines.len();
        self.model.lines.push(line);
        &mut self.model.lines[place]
    }

    /// Copies terms into the model. A fit to all samples took the noise as white, so their variances are scaled to the
    /// noise around each.
    fn copy(&mut self, which: impl Iterator<Item = usize>) -> Range<usize> {
        let (record, residual, noises) = (self.problem.record, &self.problem.tools.residual, &self.state.noises);
        let terms = self.model.copy(&self.state.terms, which);
        for term in terms.clone().filter(|_| self.problem.domain.is_whole()) {
            let bin = record.bin(&self.model.terms.shapes[term]);
            let places = residual.places(record, Band::around(bin, MARGIN));
            let values = (places.len() * noises.len()) as f64;
            // The bins there overrule the noise's model if they are higher than chance allows.
            let excess = Some(residual.power[places].iter().sum::<f64>() / values)
                .filter(|mean| *mean > 1.0 + 4.0 / values.sqrt());
            let colour = |channel: usize| {
                residual.level(record, channel, bin) / noises[channel].variance * excess.unwrap_or(1.0)
            };
            self.model.terms.scale_variances(term, colour);
        }
        terms
    }

    /// Whether the residual in a band stands over that in its margins by more than a tone's price.
    pub fn is_misfit(&self, band: Band) -> bool {
        let (record, residual) = (self.problem.record, &self.problem.tools.residual);
        let [(inner, few), (outer, many)] = [band, band.widened(MARGIN)].map(|band| {
            let places = residual.places(record, band);
            (residual.power[places.clone()].iter().sum::<f64>(), places.len() as f64)
        });
        inner > (few + self.problem.prices.tone) * (outer - inner) / (many - few).max(1.0)
    }

    /// The logarithm of the level beside a band in the frame's tapered spectrum.
    fn floor(&self, band: Band) -> f64 {
        self.spectrum.floor(nearest(band.low) as i64, nearest(band.high) as i64, FLANK)
    }

    /// By how many nepers a band's top stands over that.
    pub fn prominence(&self, band: Band) -> f64 {
        self.spectrum.log(self.spectrum.top(band.bins(self.problem.record))) - self.floor(band)
    }
}
