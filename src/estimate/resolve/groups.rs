//! Terms and lines that overlap are judged together, as a *group*.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::problem::{Problem, State, members};
use crate::estimate::model::band::{self, Band};
use crate::estimate::model::line::{Line, Model};
use crate::estimate::model::record::{Channel, Record, nearest};
use crate::estimate::model::term::{Part, Shape, Terms};
use crate::estimate::spectrum::tapered::Spectrum;
use crate::estimate::tuning::{
    CANCELLED, FIRM, FLANK, LINK, LOBE, NEAR_FLANK, PLAIN, PROMISE, SHORT, SLOPE, STEADY, SURE, WIDEST_CLUSTER,
};
use crate::numeric::kernel;

/// The lines that a problem may replace, and the spectrum that showed them.
#[derive(Clone, Copy)]
pub(super) struct Known<'a> {
    pub model: &'a Model,
    pub spectrum: &'a Spectrum,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Group {
    pub band: Band,
    /// Whether its terms leave only noise.
    pub is_at_floor: bool,
    /// Whether they leave nothing that stands over the problem's own noise, which may be higher than that.
    pub is_flat: bool,
    /// Whether each of its terms stands apart from 0 and from the others.
    pub is_firm: bool,
}

#[derive(Default)]
pub(super) struct Groups {
    pub all: Vec<Group>,
    /// The floor of the residual, as a share of its level.
    pub floor: f64,
    bands: Vec<(Band, ())>,
}

impl Groups {
    pub fn find(&mut self, problem: &mut Problem<'_>, state: &State, known: Known<'_>) {
        let record = problem.record;
        self.bands.clear();
        self.bands.extend(state.terms.shapes.iter().map(|shape| (reach(record, shape), ())));
        // Neighbouring lines share the bin of their valley, which does not make them one group.
        let lines = known.model.live().skip(1).filter(|(_, line)| problem.band.holds(record, line.peak));
        self.bands
            .extend(lines.map(|(_, line)| (line.band.widened(-0.6).joined(record, Band::around(line.peak, 0.1)), ())));
        band::merge(record, &mut self.bands, |_, _| ());
        self.floor = problem.observe(state).floor(record, &state.terms);
        self.all.clear();
        for &(band, ()) in &self.bands {
            let is_flat = state.is_exact() || is_flat(problem, state, band, self.floor);
            let is_at_floor = state.is_exact()
                || is_flat && is_noise_true(problem, state, known, band) && !is_drift(problem, state, known, band);
            let is_firm = is_firm(record, &state.terms, band) && !is_event(problem, state, band);
            self.all.push(Group { band, is_at_floor, is_flat, is_firm });
        }
        // Only a model of the whole frame that fits everywhere may say that a line was noise, and not of one that dominates.
        let is_sure = problem.domain.is_whole() && self.all.iter().all(|group| group.is_at_floor);
        if !is_sure || known.model.live().any(|(_, line)| line.is_dominant) {
            self.all.iter_mut().for_each(|group| group.is_at_floor &= are_lines_gone(problem, known, group.band));
        }
        // Nor may it add a tone that the taper does not show, if its noise is wrong somewhere.
        if problem.domain.is_whole() && !is_sure && record.is_complete() && problem.freedom() > SHORT {
            for group in self.all.iter_mut().filter(|group| !group.band.holds(record, 0.0)) {
                group.is_at_floor &= lines_in(record, known.model, group.band).next().is_some();
            }
        }
    }
}

/// The band within which a term belongs to one group with another.
fn reach(record: &Record, shape: &Shape) -> Band {
    match shape.is_baseline() {
        true => Band::around(0.0, 0.25 * LINK + f64::from(shape.order()) / PI),
        false => Band::around(record.bin(shape), LINK + 0.5 * shape.half_width(record.span)),
    }
}

/// The lines of the model in a band, but for the baseline.
pub(super) fn lines_in<'a>(
    record: &'a Record,
    model: &'a Model,
    band: Band,
) -> impl Iterator<Item = (usize, &'a Line)> + Clone {
    model.live().skip(1).filter(move |(_, line)| band.holds(record, line.peak))
}

/// Whether the bins in and beside a band hold no more than noise would, give or take its scatter and a tone's price.
fn is_flat(problem: &Problem<'_>, state: &State, band: Band, floor: f64) -> bool {
    let (record, residual, channels) = (problem.record, &problem.tools.residual, state.noises.len());
    let places = residual.places(record, band.widened(LOBE));
    let terms = state.terms.shapes.iter().filter(|shape| band.holds(record, record.bin(shape)));
    let free =
        (places.len() as f64 - 0.5 * terms.map(|shape| record.own_size(shape)).sum::<f64>()).max(1.0) * channels as f64;
    residual.power[places].iter().sum::<f64>() / floor < free + 3.0 * free.sqrt() + problem.prices.tone
}

/// Whether the problem's noise is no higher beside a band than the taper shows there.
fn is_noise_true(problem: &Problem<'_>, state: &State, known: Known<'_>, band: Band) -> bool {
    let (record, residual, channels) = (problem.record, &problem.tools.residual, state.noises.len());
    let weighted = |each: &dyn Fn(usize) -> f64| {
        (0..channels).map(|channel| known.spectrum.weights[channel] * each(channel)).sum::<f64>()
    };
    let beside = [band.low - NEAR_FLANK[1] as f64, band.high + NEAR_FLANK[1] as f64];
    let [lower, upper] = beside
        .map(|bin| weighted(&|channel| residual.level(record, channel, if record.complex { bin } else { bin.abs() })));
    // Several tones can spell the skirt of one line, so they must come nearer to the floor.
    let most = if members(record, &state.terms, band).count() > 1 { 0.5 * STEADY } else { STEADY };
    let [below, above] =
        known.spectrum.flanks(nearest(band.low) as i64, nearest(band.high) as i64, [NEAR_FLANK[0], 2 * NEAR_FLANK[1]]);
    problem.excess(state) <= most && lower.max(upper) < STEADY * below.max(above).exp().max(known.spectrum.rounding)
}

/// Whether each line of a band has lost most of its power in the tapered residual.
fn are_lines_gone(problem: &Problem<'_>, known: Known<'_>, band: Band) -> bool {
    let (record, residual) = (problem.record, &problem.tools.residual);
    let weighted = |each: &dyn Fn(usize) -> f64| {
        known.spectrum.weights.iter().enumerate().map(|(channel, weight)| weight * each(channel)).sum::<f64>()
    };
    let is_gone = |(_, line): (usize, &Line)| {
        let value = |channel: usize, step: i64| {
            residual.value(record, channel, record.toward(nearest(line.peak), band.centre()) as i64 + step)
        };
        let left = weighted(&|channel| (value(channel, 0) - 0.5 * (value(channel, -1) + value(channel, 1))).norm_sqr());
        known.model.is_given(line) || line.is_fitted || left < 0.5 * line.height
    };
    lines_in(record, known.model, band).all(is_gone)
}

/// Whether three or more terms cancel throughout the first or the last eighth of the samples. They are then the Fourier
/// series of something that happens once.
fn is_event(problem: &Problem<'_>, state: &State, band: Band) -> bool {
    const INSTANTS: usize = 6;
    let (record, terms) = (problem.record, &state.terms);
    let widest =
        members(record, terms, band).map(|term| terms.shapes[term].half_width(record.span)).fold(0.0, f64::max);
    // At uneven times, tones of any frequencies may spell an event together.
    let band = if record.is_even() { band } else { problem.band };
    let all = members(record, terms, band.widened(4.0 * widest));
    if all.clone().count() < 3 || state.is_exact() {
        return false;
    }
    // Beside the baseline it is their changes that cancel, with those of their mirror images.
    let (channel, is_slow) = (problem.loudest(state, band), band.widened(LOBE).holds(record, 0.0));
    let trend = (0..terms.len()).filter(|&term| is_slow && terms.shapes[term].order() > 0);
    [false, true].into_iter().any(|is_last| {
        let times: [f64; INSTANTS] = std::array::from_fn(|step| {
            let rank = record.count * (step + 1) / (8 * INSTANTS);
            record.time_of(if is_last { record.count - 1 - rank } else { rank })
        });
        let (mut sums, mut alone) = ([Complex64::ZERO; INSTANTS], 0.0);
        for term in all.clone().chain(trend.clone()) {
            let (shape, phasor) = (&terms.shapes[term], terms.phasor(term, channel));
            let values = times.map(|t| {
                phasor * shape.value(record.span, t) * kernel::legendre(shape.order().into(), record.centred(t))[0]
            });
            let mean = if is_slow { values.iter().sum::<Complex64>() / INSTANTS as f64 } else { Complex64::ZERO };
            for (sum, value) in sums.iter_mut().zip(values.map(|value| value - mean)) {
                (*sum, alone) = (*sum + value, alone + value.norm_sqr());
            }
        }
        let square = |sum: &Complex64| if is_slow && !record.complex { 2.0 * sum.re * sum.re } else { sum.norm_sqr() };
        sums.iter().map(square).sum::<f64>() < CANCELLED * alone
    })
}

/// Whether a group holds a slow tone that may be part of a drift, whose level rises toward frequency 0 as 1/f². That
/// level is what the taper shows an octave higher. The fit hides it from the residual.
fn is_drift(problem: &Problem<'_>, state: &State, known: Known<'_>, band: Band) -> bool {
    let (record, terms, spectrum, price) = (problem.record, &state.terms, known.spectrum, problem.prices.tone);
    let is_drowned = |term: usize| {
        let bin = record.bin(&terms.shapes[term]).abs().max(1.0);
        let octave = (2.0 * bin).max(NEAR_FLANK[1] as f64);
        let bins = Band::around(octave, 0.4 * octave).bins(record);
        let level = spectrum.level(bins).exp() * (octave / bin).powi(2);
        let power = |channel: usize| {
            spectrum.weights[channel] * (terms.phasor(term, channel) * record.gain(channel)).norm_sqr()
        };
        let is_slow =
            terms.shapes[term].is_found() && bin < 0.5 * WIDEST_CLUSTER && terms.spreads[term].gain < SURE * price;
        is_slow && (0..state.noises.len()).map(power).sum::<f64>() < PROMISE * price * level
    };
    let [low, high] = [1..NEAR_FLANK[1], 2 * FLANK[1]..4 * FLANK[1]].map(|bins| spectrum.level(bins));
    // Uneven times spread a part of the drift over all frequencies, which hides its rise.
    let is_red = low > high + PLAIN - SLOPE || !record.is_even() && state.is_coloured();
    // The skirt of a strong line rises too.
    let has_skirt = lines_in(record, known.model, band).any(|(_, line)| line.prominence().ln() > 2.0 * PLAIN);
    !has_skirt && is_red && record.most_freedom() > SHORT && members(record, terms, band).any(is_drowned)
}

/// The more tones there are, the more easily they fit a band of noise, and the more error bars each must stand apart.
fn is_firm(record: &Record, terms: &Terms, band: Band) -> bool {
    let all = members(record, terms, band);
    let found = all.clone().filter(|&term| terms.shapes[term].is_found());
    let least = (FIRM.0 + 0.5 * found.clone().count() as f64).min(FIRM.1).powi(2);
    found.clone().all(|term| {
        let (shape, spread) = (&terms.shapes[term], &terms.spreads[term]);
        let is_apart = |other: usize| {
            let (theirs, doubt) = (&terms.shapes[other], &terms.spreads[other]);
            let distance = (record.apart(record.bin(shape), record.bin(theirs)) / record.span)
                .hypot((shape.decay - theirs.decay) / TAU);
            other == term
                || distance * distance
                    > least * (spread.frequency + doubt.frequency).max((spread.decay + doubt.decay) / (TAU * TAU))
        };
        // Fast decays that are far higher than the signal cancel each other, to spell an edge.
        let mut parts = terms.parts(term).iter().zip(&record.channels);
        let is_over =
            |(part, own): (&Part, &Channel)| part.phasor.norm() > 2.0 * own.peak && own.missing.first() != Some(&0.0);
        if shape.decay * record.span > TAU * LOBE && parts.any(is_over) {
            return false;
        }
        // In a cluster an amplitude's error bar overstates the doubt.
        (2.0 * spread.gain).sqrt() + 1.0 > least.sqrt().max(FIRM.0 + 1.0) && all.clone().all(is_apart)
    })
}
