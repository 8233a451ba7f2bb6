//! Steady tones that only spell out something else, as a Fourier series can spell anything. Their phases give them
//! away: those of true tones are independent.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::estimate::model::record::Record;
use crate::estimate::model::term::Terms;
use crate::estimate::search::score::Standing;
use crate::estimate::tuning::{BEAT, FALSE_EVENT, FALSE_TONE, HUMP, LOBE, NEIGHBOURS, PLAIN, QUIET};

/// The instants at which the sum of the tones is looked at.
const INSTANTS: u8 = 48;

/// Shares from 0 to 1, in steps of the golden ratio, which keep pace with no beat.
fn shares() -> impl Iterator<Item = f64> {
    (0..INSTANTS).map(|instant| (f64::from(instant) * 0.618_033_988_75).fract())
}

/// Whether these terms only spell out the phase of one line, or when it is on. True tones beat: half of what the weaker
/// ones add to the strongest shows in the variance of their sum's modulus. That is weighted by the power here.
pub(super) fn spell_a_phase(record: &Record, best: &Standing, members: impl Iterator<Item = usize> + Clone) -> bool {
    let (terms, noise) = (&best.terms, &best.residuals[0].noise);
    if members.clone().count() < 3 {
        return false;
    }
    let (mut moments, mut weaker) = ([0.0; 3], 0.0);
    for time in shares().map(|share| share * (record.span - 1.0)) {
        let values = members.clone().map(|term| terms.phasor(term, 0) * terms.shapes[term].value(record.span, time));
        let (sum, all, most) = values.fold((Complex64::ZERO, 0.0, 0.0), |(sum, all, most): (_, f64, f64), value| {
            (sum + value, all + value.norm_sqr(), most.max(value.norm_sqr()))
        });
        let (power, modulus) = (sum.norm_sqr(), sum.norm_sqr().sqrt());
        moments = [moments[0] + power, moments[1] + power * modulus, moments[2] + power * power];
        weaker += (all - most) / f64::from(INSTANTS);
    }
    // Where nothing but smooth noise is left, the line would have been spelled out as far as that allows.
    let variance = members.map(|term| terms.parts(term)[0].along).sum::<f64>();
    let most = if noise.steps == 1 { PLAIN * variance } else { f64::INFINITY };
    moments[2] / moments[0] - (moments[1] / moments[0]).powi(2) < most.min(BEAT * weaker)
}

/// Whether a `run` of bins, each with its term, only spells out an event: a step, a bump, or a sudden change of the
/// `strongest`. Their waveform is then symmetric about the event. It has nothing that repeats, or it leaves the skirts
/// of a sudden change as a hump.
pub(super) fn spell_an_event(record: &Record, best: &Standing, run: &[(f64, usize)], strongest: f64) -> bool {
    let spacing = run.windows(2).map(|pair| pair[1].0 - pair[0].0).fold(f64::MAX, f64::min);
    let (terms, noise, ends) = (&best.terms, &best.residuals[0].noise, [run[0].0 - LOBE, run[run.len() - 1].0 + LOBE]);
    let has_skirts = || {
        let lowest = noise.levels.iter().copied().fold(f64::MAX, f64::min);
        strongest.abs() > NEIGHBOURS && ends.iter().any(|&end| noise.at(record, end) > HUMP * lowest)
    };
    spacing < 2.0
        && (has_skirts() && chance_of_symmetry(terms, run) < FALSE_EVENT
            || has_quiet_ends(record, terms, run, strongest, spacing) && chance_of_symmetry(terms, run) < FALSE_TONE)
}

/// Tones with a `spacing` of under two bins repeat their waveform only at the frame's two ends. Whether they have little
/// of their power there, without the `strongest` and under a taper, so that an event does not ring.
fn has_quiet_ends(record: &Record, terms: &Terms, run: &[(f64, usize)], strongest: f64, spacing: f64) -> bool {
    let (end, low, high) = ((1.0 - spacing.recip()).max(0.1), run[0].0 - spacing, run[run.len() - 1].0 + spacing);
    let weight = |bin: f64| (bin - strongest) * (PI * (bin - low) / (high - low)).sin().powi(2);
    let (mut together, mut apart) = (0.0, 0.0);
    for time in shares().map(|share| (end * (2.0 * share - 1.0)).rem_euclid(1.0) * (record.span - 1.0)) {
        let value = |&(bin, term): &(f64, usize)| {
            weight(bin) * terms.phasor(term, 0) * terms.shapes[term].value(record.span, time)
        };
        let (sum, power) = run
            .iter()
            .map(value)
            .fold((Complex64::ZERO, 0.0), |(sum, power), value| (sum + value, power + value.norm_sqr()));
        (together, apart) = (together + sum.norm_sqr(), apart + power);
    }
    together < QUIET * apart
}

/// The chance that independent phases come as near to being all equal or opposite, at some instant, as these do.
fn chance_of_symmetry(terms: &Terms, run: &[(f64, usize)]) -> f64 {
    let (count, steps) = (run.len() as f64, (8.0 * (run[run.len() - 1].0 - run[0].0)).ceil());
    let coherence = |step: f64| {
        let angles = run.iter().map(|&(bin, term)| terms.phasor(term, 0).arg() + TAU * bin * step / steps);
        angles.map(|angle| Complex64::cis(2.0 * angle)).sum::<Complex64>().norm_sqr() / (count * count)
    };
    let best = |places: &mut dyn Iterator<Item = f64>| {
        places.map(|step| (step, coherence(step))).fold((0.0, 0.0), |best, own| if own.1 > best.1 { own } else { best })
    };
    let (rough, _) = best(&mut (0..=steps as u32).map(f64::from));
    let (_, top) = best(&mut (-8..=8).map(|part| rough + f64::from(part) / 16.0));
    // The tail of Rayleigh's test, with the instant and the common phase free, and two tries for each tone.
    2.0 * count * ((1.0 - top).max(0.0) * (1.0 - 0.5 * top)).powf(0.5 * count - 1.0)
}
