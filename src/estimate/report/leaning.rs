//! Whether a term can stand alone: against its neighbour, against a line's sidebands, and against rumble.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::estimate::model::record::{Record, nearest};
use crate::estimate::model::term::{Role, Shape, Terms};
use crate::estimate::search::score::Standing;
use crate::estimate::tuning::{ABSURD, CANCELLED, FAINT, FIRM, HUMP, HUMP_DEPTH, LOBE, MARGIN, RUMBLE, UNSTEADY};

/// The sum of squares that a term has in the periodogram.
pub(super) fn energy(record: &Record, terms: &Terms, term: usize, channel: usize) -> f64 {
    let (shape, size) = (&terms.shapes[term], terms.phasor(term, channel).norm_sqr());
    let whole = 2.0 * shape.decay.abs() * record.span;
    let mean = if whole < 1e-6 { 1.0 } else { -(-whole).exp_m1() / whole };
    size * shape.height(record.span).powi(2) * mean * record.channels[channel].present / record.sides().powi(2)
}

/// The share of a term's energy that its bends put into sidebands.
pub(super) fn bent(shape: &Shape) -> f64 {
    let each = (2u8..).zip(shape.active_bends()).map(|(degree, bend)| bend.norm_sqr() / f64::from(2 * degree + 1));
    each.sum::<f64>().min(1.0)
}

/// Whether rumble could have made a slow term. Noise that rises toward frequency 0 has too few bins there to show how
/// far, and may go on as 1/f². Its power then lies below the term, unless there is no room for that.
pub(super) fn is_rumble(record: &Record, best: &Standing, term: usize) -> bool {
    let (terms, shape, noise) = (&best.terms, &best.terms.shapes[term], &best.residuals[0].noise);
    let bin = record.bin(shape);
    let steepest = (MARGIN / bin.hypot(record.decay_width(shape))).powi(2);
    if !shape.is_found() || steepest < 1.0 || noise.is_white() || record.channels.len() > 1 {
        return false;
    }
    let level = |distance: f64| noise.at(record, distance.copysign(bin));
    let near = (0..=(bin.abs() + 0.5 * MARGIN) as u8).map(|distance| level(distance.into())).fold(0.0, f64::max);
    let doubt = steepest.min(near / level((2.0 * MARGIN).min(0.4 * record.span)));
    let is_below = |other: &usize| {
        let other = &terms.shapes[*other];
        other.role != Role::Baseline(0) && record.bin(other).abs() < bin.abs()
    };
    let energy = |term: usize| energy(record, terms, term, 0);
    let below = (0..terms.len()).filter(is_below).map(energy).sum::<f64>()
        + (1..bin.abs() as i64).map(|own| best.power(record.place(own * bin.signum() as i64).0)).sum::<f64>();
    doubt > 1.0 && energy(term) < RUMBLE * doubt * near && (bin.abs() < LOBE || energy(term) < below)
}

/// The wide modes, if they spell out a late start: two or more of them then hardly show in the `signal`'s spectrum,
/// since others cancel them.
pub(super) fn cancelling(record: &Record, terms: &Terms, signal: &[Complex64]) -> impl Iterator<Item = usize> {
    let is_wide = |&term: &usize| terms.shapes[term].is_found() && record.decay_width(&terms.shapes[term]) > 0.5 * LOBE;
    let wide = (0..terms.len()).filter(is_wide);
    let mut cancelled = wide.clone().filter(|&term| shown_share(record, terms, term, signal) < CANCELLED);
    let are_pieces = record.channels.len() == 1 && record.is_even() && cancelled.nth(1).is_some();
    wide.filter(move |_| are_pieces)
}

/// The amplitude that a mode's matched filter finds in the `signal`'s spectrum, over that which the mode has.
fn shown_share(record: &Record, terms: &Terms, term: usize, signal: &[Complex64]) -> f64 {
    let (shape, own) = (record.steady(terms.shapes[term]), &record.channels[0]);
    let (bin, reach) = (shape.frequency * record.span, (4.0 * record.decay_width(&shape)).min(0.25 * record.span));
    let [pole, end] = [1.0, record.span].map(|time| shape.value(record.span, time));
    let (mut found, mut expected) = (Complex64::ZERO, 0.0);
    for bin in nearest(bin - reach) as i64..=nearest(bin + reach) as i64 {
        let turn = record.look_up(&record.turns, bin);
        let response = turn * (end - 1.0) / (pole * turn * turn - 1.0);
        (found, expected) = (found + record.look_up(signal, bin) * response.conj(), expected + response.norm_sqr());
    }
    found.norm() * record.sides() * record.span / (expected * terms.phasor(term, 0).norm() * own.present.sqrt())
}

/// The nearest other term, if this one cannot be told from it. The term itself stands for its mirror image.
pub(super) fn leans_on(record: &Record, best: &Standing, term: usize) -> Option<usize> {
    let (terms, noise, bins) = (&best.terms, &best.residuals[0].noise, record.span / TAU);
    let (shape, spread, bin) = (&terms.shapes[term], &terms.spreads[term], record.bin(&terms.shapes[term]));
    // A tone beside a line that is faint against the line's own sidebands is what the line's degrees have left.
    // Where the line leaves a hump, its degrees have fallen short, and the tone need only be weaker than they are.
    let is_sideband_of = |other: &usize| {
        let line = &terms.shapes[*other];
        let is_near = record.apart(record.bin(line), bin) < 0.5 * MARGIN;
        let level = |offset: f64| noise.at(record, record.bin(line) + offset);
        let share = || if level(0.0) > HUMP * level(-2.0 * MARGIN).max(level(2.0 * MARGIN)) { 1.0 } else { UNSTEADY };
        is_near
            && energy(record, terms, term, 0) < (share() * bent(line)).min(UNSTEADY) * energy(record, terms, *other, 0)
    };
    if let Some(line) = (0..terms.len()).filter(|&other| record.movement(&terms.shapes[other]) > 0).find(is_sideband_of)
    {
        return Some(line);
    }
    let distance = |other: usize| {
        let other = &terms.shapes[other];
        let decays = if record.damped { (other.decay - shape.decay) * bins } else { 0.0 };
        record.apart(record.bin(other), bin).powi(2) + decays * decays
    };
    let others = (0..terms.len()).filter(|&other| other != term).map(|other| (other, distance(other)));
    let others = others.chain(record.mirror_distance(shape).map(|bins| (term, bins * bins)));
    let (other, apart) =
        others.reduce(|a, b| if b.1 < a.1 { b } else { a }).map(|(other, square)| (other, square.sqrt()))?;
    // The steep flanks of a burst give it a width that its spectrum does not have.
    let widest = if record.movement(shape) > 0 { 0.5 * MARGIN } else { f64::INFINITY };
    if apart > LOBE + shape.half_width(record.span).min(widest) {
        return None;
    }
    let is_vague = match shape.role {
        Role::Found => 2.0 * spread.gain < FAINT * FAINT || FIRM * spread.frequency.sqrt() * record.span > apart,
        // A tone that is given need not be significant, but its neighbour must not multiply its variance.
        _ => terms.parts(term)[0].along * record.freedom(0) > FIRM.powi(4) * noise.at(record, bin),
    };
    let parts =
        terms.parts(term).iter().zip(&record.channels).map(|(part, own)| part.phasor.norm_sqr() / own.peak.powi(2));
    let cancels =
        parts.sum::<f64>() * shape.height(record.span).powi(2) > ABSURD.powi(2) * record.channels.len() as f64;
    let level = |offset: i64| noise.at(record, bin + offset as f64);
    let is_on_a_hump = || (-MARGIN as i64..=MARGIN as i64).any(|offset| level(0) > HUMP_DEPTH * level(offset));
    let is_trend = terms.shapes[other].is_baseline() && apart < 1.0 && record.movement(shape) > 0;
    (is_vague || cancels || is_trend || apart < 0.5 && is_on_a_hump()).then_some(other)
}
