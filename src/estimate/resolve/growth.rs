//! Proposes the tones and degrees that promise most, as orthogonal least squares does (Chen, Billings and Luo, 1989).
//!
//! The candidates lie at the residual's highest peaks, and beside the terms near them: a term hides what lies under it
//! by moving toward it. Each is judged by what it adds to all that the present terms can do, which is Rao's score test.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::problem::{Problem, State};
use super::residual::Residual;
use super::score;
use crate::estimate::model::band::Band;
use crate::estimate::model::record::{Record, wrap};
use crate::estimate::model::term::{DEGREES, Shape, Terms};
use crate::estimate::solve::domain::Column;
use crate::estimate::spectrum::peaks;
use crate::estimate::tuning::{COMPANY, HIDDEN, LINK, LOBE, MARGIN, ONE_SIDED, PROMISE};
use crate::numeric::kernel;

/// The most peaks that are looked at in one step, and the most degrees that an amplitude, a phase or the baseline gains.
const PEAKS: usize = 10;
const MORE_DEGREES: u8 = 3;
/// Starts that are nearer than this many bins lead to the same fit.
const ALIKE: f64 = 0.2;

/// What a step may do.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scope {
    /// Whether a steady tone may begin to move, and the baseline to bend. What has begun may always go on.
    pub may_move: bool,
    /// The share of its price that a proposal must promise.
    pub least: f64,
    /// Whether the noise has the colour that the residual shows. Otherwise it is white, and that colour may be tones.
    pub is_coloured: bool,
}

#[derive(Debug, Clone, Copy)]
enum Change {
    /// The candidate at this place.
    Tone(usize),
    /// So many more degrees of this term's log-amplitude and of its phase.
    Degrees(usize, [u8; 2]),
    /// The candidates from the first polynomial up to this place.
    Trend(usize),
}

#[derive(Debug, Clone, Copy)]
struct Offer {
    change: Change,
    bin: f64,
    gain: f64,
    price: f64,
}

#[derive(Default)]
pub(super) struct Growth {
    scan: Vec<f64>,
    maxima: Vec<usize>,
    /// The bin of each peak, and the decay over the frame that suits its width.
    peaks: Vec<(f64, f64)>,
    /// The present terms, then new tones, then new polynomials from `trend` on.
    candidates: Terms,
    trend: usize,
    columns: Vec<Column>,
    taken: Vec<f64>,
}

impl Growth {
    /// Makes `terms` those of a state with what promises most added. False if nothing promises enough.
    pub fn propose(&mut self, problem: &mut Problem<'_>, from: &State, scope: Scope, terms: &mut Terms) -> bool {
        let (record, present) = (problem.record, from.terms.len());
        self.find_peaks(problem, from, scope);
        self.add_tones(problem, &from.terms);
        self.add_degrees(problem, &from.terms, scope);
        if self.candidates.len() == present && self.columns.is_empty() {
            return false;
        }
        problem.tools.solver.work +=
            problem.tools.probe.run(record, problem.domain, &self.candidates, &from.terms, &self.columns);
        terms.assign(&from.terms);
        self.taken.clear();
        let mut first = None;
        // Changes that are apart, and gain nearly as much as the first, come with it.
        while let Some(offer) = self.best_offer(problem, from, scope, terms) {
            // One that pays is not burdened with others that do not.
            let pays = |gain: f64| problem.promises(gain, PROMISE, offer.price);
            let is_company = |first: f64| {
                offer.gain > COMPANY * first && (pays(offer.gain) || !pays(first)) && problem.count.is_none()
            };
            let is_wanted = problem.promises(offer.gain, scope.least, offer.price) && first.is_none_or(is_company);
            if !is_wanted {
                break;
            }
            match offer.change {
                Change::Tone(term) => {
                    terms.push(self.candidates.shapes[term]);
                    problem.tools.probe.admit(term);
                }
                Change::Degrees(term, [swell, turn]) => {
                    let shape = &mut terms.shapes[term];
                    *shape = shape.with_degrees(shape.swell + swell, shape.turn + turn);
                    problem.tools.probe.admit(term);
                }
                Change::Trend(end) => {
                    for term in self.trend..end {
                        terms.push(self.candidates.shapes[term]);
                        problem.tools.probe.admit(term);
                    }
                }
            }
            self.taken.push(offer.bin);
            first = first.or(Some(offer.gain));
        }
        first.is_some()
    }

    /// Finds the residual's highest peaks that may pay, from the matched filters of tones on each half of a bin.
    fn find_peaks(&mut self, problem: &mut Problem<'_>, from: &State, scope: Scope) {
        let (record, band, closed, price) = (problem.record, problem.band, problem.closed, problem.prices.tone);
        let share = price / problem.at_free_level(price);
        let residual = &*problem.observe_as(from, scope.is_coloured);
        let places = residual.places(record, band);
        self.peaks.clear();
        residual.scan(record, places.clone(), &mut self.scan);
        let noise = (record.channels.len() - 1) as f64;
        let least = noise + scope.least * (price - noise) * share.max(0.5);
        let most = (2 + places.len() / 8).min(PEAKS);
        peaks::highest(&self.scan, noise + HIDDEN * (least - noise), 2 * most, &mut self.maxima);
        let first = (residual.bins.start + places.start as i64) as f64;
        for &place in &self.maxima {
            let (offset, height) = peaks::vertex([self.scan[place - 1], self.scan[place], self.scan[place + 1]]);
            let bin = first + 0.5 * (place as f64 - 1.0 + offset);
            // What a term hides is spread over its lobe.
            let around = residual.places(record, Band::around(bin, LOBE));
            let excess = || residual.power[around.clone()].iter().sum::<f64>() - (noise + 0.5) * around.len() as f64;
            // The height of a peak that is alone is its gain.
            let may_pay = match neighbour(record, &from.terms, bin).is_some() || !record.is_complete() || record.damped
            {
                true => height > least || excess() > least - noise && neighbour(record, &from.terms, bin).is_some(),
                false => height > noise + (least - noise) / PROMISE.sqrt(),
            };
            if may_pay && self.peaks.len() < most && !closed.iter().any(|band| band.holds(record, bin)) {
                self.peaks.push((bin, 0.5));
            }
        }
        if record.damped {
            self.find_wide_peaks(residual, places, least.max(0.5 * kernel::highest(&self.scan)));
        }
    }

    /// The bins of a fast decay add up, so its matched filter is their sum.
    fn find_wide_peaks(&mut self, residual: &Residual, places: std::ops::Range<usize>, least: f64) {
        let len = residual.power.len();
        for width in std::iter::successors(Some(3), |width| Some(3 * width)).take_while(|&width| width <= len / 2) {
            let power = |middle: usize| {
                let run = middle.saturating_sub(width / 2)..len.min(middle + width / 2 + 1);
                let each = residual.spectra.iter().zip(&residual.weights);
                each.map(|(values, weights)| values[run.clone()].iter().sum::<Complex64>().norm_sqr() * weights[middle])
                    .sum::<f64>()
            };
            let best = places
                .clone()
                .step_by(width / 3)
                .map(|middle| (power(middle), middle))
                .max_by(|a, b| a.0.total_cmp(&b.0));
            if let Some((_, middle)) = best.filter(|best| best.0 > least * width as f64) {
                self.peaks.push(((residual.bins.start + middle as i64) as f64, 0.7 * PI * width as f64));
            }
        }
    }

    fn add_tones(&mut self, problem: &Problem<'_>, present: &Terms) {
        let record = problem.record;
        self.candidates.assign(present);
        for index in 0..self.peaks.len() {
            let (bin, decay) = (self.peaks[index].0, self.peaks[index].1 / record.span);
            self.add_tone(problem, present, bin, decay);
            if let Some(shape) = neighbour(record, present, bin).map(|term| &present.shapes[term]) {
                for side in [-0.5, 0.5] {
                    self.add_tone(problem, present, record.toward(record.bin(shape), bin) + side, shape.decay);
                }
            }
            // Gaps that repeat let a tone's sidelobes stand in for it. Their own sidelobes are then the residual's peaks.
            for shift in problem.sidelobe.filter(|_| index < 2).into_iter().flat_map(|shift| [-shift, shift]) {
                self.add_tone(problem, present, bin + shift, decay);
            }
        }
        if record.is_complete() {
            return;
        }
        // With gaps, what a cluster lacks between its members leaves its peaks anywhere.
        let found = present.shapes.iter().filter(|shape| shape.is_found());
        for (rank, shape) in found.rev().enumerate() {
            let bin = record.bin(shape);
            let above = present.shapes.iter().map(|other| record.toward(record.bin(other), bin) - bin);
            let gap = above.filter(|&gap| gap > 0.0).fold(f64::MAX, f64::min);
            let parts = gap.ceil().max(2.0);
            for part in (1..parts as usize).take_while(|_| gap < 2.0 * LOBE) {
                self.add_tone(problem, present, bin + gap * part as f64 / parts, shape.decay);
            }
            for shift in problem.sidelobe.filter(|_| rank < 2).into_iter().flat_map(|shift| [-shift, shift]) {
                self.add_tone(problem, present, bin + shift, shape.decay);
            }
        }
    }

    fn add_tone(&mut self, problem: &Problem<'_>, present: &Terms, bin: f64, decay: f64) {
        let record = problem.record;
        let (bin, top) = if record.is_even() {
            (wrap(bin / record.span) * record.span, 0.5 * record.span - ALIKE)
        } else {
            (bin, f64::MAX)
        };
        let shape = record.tone(if record.complex { bin } else { bin.abs().max(ALIKE).min(top) }, decay);
        let is_like = |other: &Shape| {
            (other.frequency - shape.frequency).abs() * record.span < ALIKE
                && (other.decay - shape.decay).abs() * record.span < 1.0
        };
        // A line that moves is finished by degrees, or not at all.
        let is_on_line =
            |other: &Shape| record.movement(other) > 0 && distance(record, other, record.bin(&shape)) < LINK;
        if !self.candidates.shapes[present.len()..].iter().any(is_like)
            && !present.shapes.iter().any(is_on_line)
            && problem.has_room(present, &shape)
        {
            self.candidates.push(shape);
        }
    }

    fn add_degrees(&mut self, problem: &Problem<'_>, present: &Terms, scope: Scope) {
        let record = problem.record;
        self.columns.clear();
        self.trend = self.candidates.len();
        let degree = present.shapes.iter().map(Shape::order).max().unwrap_or(0);
        let near = self.peaks.iter().filter_map(|peak| neighbour(record, present, peak.0));
        for term in near.filter(|_| problem.count.is_none() && problem.has_room(present, &Shape::baseline(1))) {
            let shape = &present.shapes[term];
            if shape.is_baseline() && (scope.may_move || degree > 0) && self.candidates.len() == self.trend {
                let highest = (2 * DEGREES).min(degree + MORE_DEGREES).min((0.5 * problem.freedom()) as u8);
                (degree + 1..=highest).for_each(|degree| _ = self.candidates.push(Shape::baseline(degree)));
            }
            let may_move = shape.is_found() && shape.turn > 0 && (scope.may_move || record.movement(shape) > 0);
            if may_move && self.columns.iter().all(|column| column.term != term) {
                for (is_turned, degree) in [(false, shape.swell), (true, shape.turn)] {
                    let degrees = degree + 1..=DEGREES.min(degree + MORE_DEGREES);
                    self.columns.extend(degrees.map(|degree| Column { term, degree, is_turned, is_linear: false }));
                }
            }
        }
        // A domain renders the last columns of a term first, for their highest degree.
        self.columns.sort_unstable_by_key(|column| (column.term, column.degree, column.is_turned));
    }

    /// Of the changes that lie apart from those already taken, the one whose gain exceeds its price by most.
    fn best_offer(&self, problem: &Problem<'_>, from: &State, scope: Scope, terms: &Terms) -> Option<Offer> {
        let (record, probe, prices) = (problem.record, &problem.tools.probe, problem.prices);
        let mut best: Option<(f64, Offer)> = None;
        let is_apart = |bin: f64| self.taken.iter().all(|&other| record.apart(bin, other) > 2.0 * LOBE);
        let mut offer = |change: Change, bin: f64, gain: f64, price: f64| {
            // The probe takes the noise as white.
            let cosine = || score::cosine(record, bin);
            let whitening = from
                .noises
                .iter()
                .map(|noise| if noise.pole == 0.0 || !scope.is_coloured { 1.0 } else { noise.whitening(cosine()) });
            let gain = gain * whitening.sum::<f64>() / from.noises.len() as f64;
            let net = problem.at_free_level(gain) - price;
            if gain.is_finite() && best.is_none_or(|best| net > best.0) {
                best = Some((net, Offer { change, bin, gain, price }));
            }
        };
        for (term, shape) in self.candidates.shapes.iter().enumerate().take(self.trend).skip(from.terms.len()) {
            if is_apart(record.bin(shape)) && (self.taken.is_empty() || problem.has_room(terms, shape)) {
                offer(Change::Tone(term), record.bin(shape), probe.gain(|column| column.term == term), prices.tone);
            }
        }
        for end in (self.trend + 1..=self.candidates.len()).filter(|_| is_apart(0.0)) {
            let price = (end - self.trend) as f64 * prices.term(record, &Shape::baseline(1));
            offer(Change::Trend(end), 0.0, probe.gain(|column| (self.trend..end).contains(&column.term)), price);
        }
        for own in self.columns.chunk_by(|a, b| a.term == b.term) {
            let (term, bin) = (own[0].term, record.bin(&from.terms.shapes[own[0].term]));
            if !is_apart(bin) {
                continue;
            }
            // The columns of the amplitude and those of the phase are all but orthogonal.
            let [swells, turns] = [false, true].map(|is_turned| {
                let gains = probe.gains(|column| column.term == term && column.is_turned == is_turned);
                let count = own.iter().filter(|column| column.is_turned == is_turned).count();
                std::iter::once(0.0).chain(gains).take(count + 1).zip(0u8..)
            });
            // A neighbour moves both alike, and is better tried as a tone.
            let [swell, turn] = [&swells, &turns].map(|gains| gains.clone().last().map_or(0.0, |last| last.0));
            let all = probe.gain(|column| column.term == term);
            // Beside its mirror image, the two kinds of column overlap.
            let is_mirrored = record.mirror_distance(&from.terms.shapes[term]).is_some_and(|bins| bins < MARGIN);
            let both = if is_mirrored { all.min(swell + turn) } else { swell + turn };
            if record.movement(&from.terms.shapes[term]) == 0 && both > (1.0 + ONE_SIDED) * swell.max(turn) {
                continue;
            }
            for (gain, degrees) in
                swells.flat_map(|(a, swell)| turns.clone().map(move |(b, turn)| (a + b, [swell, turn]))).skip(1)
            {
                offer(
                    Change::Degrees(term, degrees),
                    bin,
                    gain.min(all),
                    f64::from(degrees[0] + degrees[1]) * prices.degree,
                );
            }
        }
        best.map(|best| best.1)
    }
}

/// The bins from the edge of a term's own width to a bin.
pub(super) fn distance(record: &Record, shape: &Shape, bin: f64) -> f64 {
    let degree = f64::from(shape.swell.max(shape.turn).saturating_sub(1) + shape.order());
    record.apart(record.bin(shape), bin) - shape.half_width(record.span) - degree / PI
}

/// The term whose lobe holds a bin, or the nearest of several.
fn neighbour(record: &Record, terms: &Terms, bin: f64) -> Option<usize> {
    let each = terms.shapes.iter().map(|shape| distance(record, shape, bin)).enumerate();
    each.filter(|&(_, distance)| distance < LOBE).min_by(|a, b| a.1.total_cmp(&b.1)).map(|(term, _)| term)
}
