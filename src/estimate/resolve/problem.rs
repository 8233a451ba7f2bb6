//! Where proposals are tried: a domain, the band in it that may change, and a budget.

use super::budget::Budget;
use super::residual::Residual;
use super::score::{self, Noise, Prices};
use crate::estimate::lines::remainder::phasor_of_bin;
use crate::estimate::model::band::Band;
use crate::estimate::model::record::Record;
use crate::estimate::model::term::{Role, Shape, Terms};
use crate::estimate::solve::domain::Domain;
use crate::estimate::solve::newton::{Effort, Solver};
use crate::estimate::solve::probe::Probe;
use crate::estimate::spectrum::baseband::Baseband;
use crate::estimate::tuning::{COINCIDENT, MARGIN};

/// What a wrong count of tones costs when the caller has given it: more than any likelihood.
const WRONG_COUNT: f64 = 1e9;

/// Some terms that have been fitted, and how they stand.
#[derive(Debug, Default)]
pub(crate) struct State {
    pub terms: Terms,
    pub noises: Vec<Noise>,
    pub score: f64,
    /// The part of the score that is not likelihood.
    pub prices: f64,
    /// Whether the fit was the last that these terms need.
    pub is_settled: bool,
    /// The work of one step of that fit, or of a dearer one that it has replaced as the best.
    pub step_work: f64,
    /// Which fit it was.
    serial: u64,
}

impl State {
    pub fn assign(&mut self, other: &Self) {
        self.terms.assign(&other.terms);
        self.noises.clone_from(&other.noises);
        (self.score, self.prices, self.is_settled) = (other.score, other.prices, other.is_settled);
        (self.step_work, self.serial) = (other.step_work, other.serial);
    }

    pub fn is_exact(&self) -> bool {
        self.noises.iter().all(|noise| noise.is_exact)
    }

    pub fn is_coloured(&self) -> bool {
        self.noises.iter().any(|noise| noise.pole != 0.0)
    }

    /// Becomes the `other` if that has the better score. Nothing else changes the best state of a search.
    pub fn accept(&mut self, other: &Self) -> bool {
        let is_better = other.score < self.score;
        if is_better {
            let step_work = self.step_work.max(other.step_work);
            self.assign(other);
            self.step_work = step_work;
        }
        is_better
    }
}

#[derive(Default)]
pub(crate) struct Tools {
    pub solver: Solver,
    pub probe: Probe,
    pub residual: Residual,
    pub baseband: Baseband,
    /// In a window: the level of the noise at each bin, and its factor in each channel.
    pub shape: Vec<f64>,
    pub scales: Vec<f64>,
    /// The count of fits, and the one that `residual` is of.
    fits: u64,
    observed: u64,
}

pub(crate) struct Problem<'a> {
    pub record: &'a Record,
    pub domain: &'a mut dyn Domain,
    pub tools: &'a mut Tools,
    pub band: Band,
    /// The parts of it that windows have searched to the floor, where nothing more is proposed.
    pub closed: &'a [Band],
    pub prices: Prices,
    /// The most tones that may be found; or their count, if it is given. The noise is then white, so that the fit is
    /// one of plain least squares.
    pub room: usize,
    pub count: Option<usize>,
    pub budget: Budget,
    /// The distance in bins from a tone to the highest sidelobe of the spectral window, if that is high.
    pub sidelobe: Option<f64>,
}

impl Problem<'_> {
    /// Fits the terms of a state, and gives them their variances and their score.
    pub fn evaluate(&mut self, state: &mut State, effort: Effort) {
        let (record, tools) = (self.record, &mut *self.tools);
        tools.fits += 1;
        (state.serial, state.score, state.is_settled) = (tools.fits, f64::INFINITY, effort.is_final());
        state.noises.clear();
        if !tools.solver.fit(record, self.domain, &mut state.terms, effort) {
            return;
        }
        tools.solver.measure(record, self.domain, &mut state.terms);
        state.step_work = tools.solver.step_work(record, self.domain, &state.terms);
        let mut score = 0.0;
        for (channel, own) in record.channels.iter().enumerate() {
            let least = if self.domain.is_whole() {
                own.floor()
            } else {
                own.floor() / (tools.scales[channel] * tools.shape[0])
            };
            let colour = self.count.is_none().then_some(self.prices);
            let (noise, cost) = Noise::of(record, self.domain, (&state.terms, channel), least, colour);
            state.noises.push(noise);
            score += cost;
        }
        // With few values to spare, chance gains more (Hurvich and Tsai, 1989).
        let values = self.freedom();
        state.prices =
            self.prices.all(record, &state.terms) * (values / score::free_values(record, &state.terms, values)).sqrt();
        score += state.prices;
        if let Some(count) = self.count.filter(|&count| state.terms.found() > count || !state.is_exact()) {
            score += WRONG_COUNT * state.terms.found().abs_diff(count) as f64;
        }
        // As many parameters as values fit any samples exactly, which is no evidence for a count of tones.
        let is_full =
            self.count.is_none() && state.terms.found() > 0 && score::parameters(record, &state.terms) >= 2.0 * values;
        if !score.is_nan() && !is_full && !state.terms.shapes.iter().any(|shape| self.is_astray(&state.terms, shape)) {
            state.score = score;
            let level = state.noises.iter().map(|noise| noise.variance.ln()).sum::<f64>() / state.noises.len() as f64;
            self.budget.note(self.tools.solver.work, level);
        }
    }

    /// Whether a fit has made a term into a stand-in for what leaks into a window, or has moved it out of what is searched.
    /// Or whether it has brought a free tone so near to a harmonic of the caller's that the two may cancel.
    fn is_astray(&self, terms: &Terms, shape: &Shape) -> bool {
        let (bin, is_inside) = (self.record.bin(shape), |bin| self.band.widened(0.25 * MARGIN).holds(self.record, bin));
        let is_wide = shape.decay.abs() * self.record.span > std::f64::consts::PI * (self.band.width() + MARGIN);
        let cancels = |other: &Shape| {
            matches!(other.role, Role::Harmonic(_)) && self.record.apart(self.record.bin(other), bin) < COINCIDENT
        };
        shape.is_found()
            && (!self.domain.is_whole() && (!is_inside(bin) || is_wide) || terms.shapes.iter().any(cancels))
    }

    /// Makes the tools' residual that of a state.
    pub fn observe(&mut self, state: &State) -> &mut Residual {
        self.observe_as(state, true)
    }

    /// Takes the tools' residual for that of this state.
    pub fn keep_residual(&mut self, state: &State) {
        self.tools.observed = state.serial;
    }

    /// The same, weighted by the colour of the noise or as if it were white.
    pub fn observe_as(&mut self, state: &State, is_coloured: bool) -> &mut Residual {
        let Tools { residual, shape, scales, observed, solver, .. } = self.tools;
        if std::mem::replace(observed, state.serial) != state.serial {
            residual.load(self.record, self.domain, &state.terms);
            if self.domain.is_whole() {
                solver.work += 2.0 * crate::estimate::solve::work::fft(self.record) * state.noises.len() as f64;
            }
        }
        residual.weigh(
            self.record,
            &state.noises,
            (!self.domain.is_whole()).then_some((&shape[..], &scales[..])),
            is_coloured,
        );
        residual
    }

    /// Makes the tools' baseband that of a state's terms in a band, but for the baseline, plus the residual's bins
    /// there if it `has_residual`.
    pub fn load_baseband(&mut self, state: &State, band: Band, channel: usize, plan: (i64, usize), has_residual: bool) {
        let (record, bins) = (self.record, band.bins(self.record));
        let bins = if has_residual {
            self.observe(state);
            bins
        } else {
            0..0
        };
        let (Tools { residual, baseband, .. }, scale) = (&mut *self.tools, phasor_of_bin(record, channel));
        baseband.load(plan, bins.start, bins.map(|bin| residual.value(record, channel, bin) * scale));
        for term in members(record, &state.terms, band) {
            baseband.add(record, &state.terms.shapes[term], state.terms.phasor(term, channel));
        }
    }

    /// The channel in which the terms of a band stand highest over the noise.
    pub fn loudest(&self, state: &State, band: Band) -> usize {
        let loudness = |&channel: &usize| {
            let parts =
                members(self.record, &state.terms, band).map(|term| state.terms.phasor(term, channel).norm_sqr());
            parts.sum::<f64>()
                / (state.noises[channel].variance
                    * if self.domain.is_whole() { 1.0 } else { self.tools.scales[channel] })
        };
        (0..state.noises.len()).max_by(|a, b| loudness(a).total_cmp(&loudness(b))).unwrap_or(0)
    }

    /// The independent complex numbers of the channel that has most.
    pub fn freedom(&self) -> f64 {
        (0..self.record.channels.len()).map(|channel| self.domain.freedom(self.record, channel)).fold(0.0, f64::max)
    }

    /// What a gain at the present level of the noise comes to, once the level has fallen with it.
    pub fn at_free_level(&self, gain: f64) -> f64 {
        let values = self.freedom() * self.record.channels.len() as f64;
        -values * (1.0 - gain / values).max(1e-12).ln()
    }

    /// Whether a predicted `gain` is at least this `share` of a `price`, beyond what each further channel gains from noise.
    pub fn promises(&self, gain: f64, share: f64, price: f64) -> bool {
        let noise = ((self.record.channels.len() - 1) as f64).min(price);
        self.at_free_level(gain) - noise >= share * (price - noise) || share == 0.0
    }

    /// A window's residual, over the floor that the taper shows beside it. On all samples it is 1.
    pub fn excess(&self, state: &State) -> f64 {
        let mean = state.noises.iter().map(|noise| noise.variance).sum::<f64>() / state.noises.len() as f64;
        if self.domain.is_whole() { 1.0 } else { mean }
    }

    /// Whether the model may have this term besides `terms`: there is room for it, it lies in the range that is
    /// searched, and there are values enough to fix it.
    pub fn has_room(&self, terms: &Terms, shape: &Shape) -> bool {
        let (record, bin) = (self.record, self.record.bin(shape));
        let is_allowed = terms.found() < self.room && (record.searched.0..=record.searched.1).contains(&bin);
        let used = score::parameters(record, terms) + record.own_size(shape);
        (is_allowed && self.band.holds(record, bin) || !shape.is_found()) && used <= 2.0 * self.freedom()
    }

    pub fn is_closed(&self, bin: f64) -> bool {
        self.closed.iter().any(|band| band.holds(self.record, bin))
    }

    pub fn is_spent(&self, best: &State) -> bool {
        self.budget.is_spent(self.tools.solver.work, best.step_work)
    }
}

/// The terms in a band, but for the baseline.
pub(super) fn members<'a>(
    record: &'a Record,
    terms: &'a Terms,
    band: Band,
) -> impl Iterator<Item = usize> + Clone + 'a {
    (0..terms.len())
        .filter(move |&term| !terms.shapes[term].is_baseline() && band.holds(record, record.bin(&terms.shapes[term])))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_score_never_rises() {
        let mut best = State { score: 5.0, ..State::default() };
        let accepted = [7.0, 3.0, f64::NAN, f64::INFINITY, 3.0, -1.0].map(|score| {
            let before = best.score;
            let is_accepted = best.accept(&State { score, ..State::default() });
            assert!(best.score <= before);
            is_accepted
        });
        assert_eq!(accepted, [false, true, false, false, false, true]);
    }
}
