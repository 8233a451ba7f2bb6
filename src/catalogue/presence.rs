//! In which periods a line is present: the likeliest path through the two states, absent and present at some level.
//!
//! Each change of state has a price, so a faint line is judged on as long a run as it takes to pay that. The level is
//! the one that gives the best path. What is left is then searched again, since a line may also have a fainter spell.

use std::f64::consts::SQRT_2;

use super::chance::{FALSE_ALARM, median_of, quantile, threshold};
use super::measure::Measurement;

/// No line is supposed to be more significant than this in one period, so that any from half of that on is present.
const PLAIN: f64 = 8.0;
/// The faintest level that is tried has this significance in all periods together.
const FAINTEST: f64 = 3.0;
/// A period in which a stronger line covers this one says nothing, if this one is seen before it and after. Otherwise it
/// has this evidence, by which a line that comes out from under another was there for up to some ten periods.
const COVERED: f64 = -0.5;

pub(super) fn find(measurements: &[Measurement]) -> Vec<bool> {
    let count = measurements.len();
    let deviations = measurements.iter().map(|one| one.core_noise / one.core_averages.sqrt());
    let deviation = median_of(deviations);
    // The first level is plain in every period, however loud.
    let ladder = std::iter::successors(Some(PLAIN), |level| Some(level / SQRT_2));
    let ladder = ladder.take_while(|level| level * (count as f64).sqrt() >= FAINTEST).map(|level| level * deviation);
    let evidence: Vec<Vec<f64>> = std::iter::once(f64::INFINITY)
        .chain(ladder)
        .map(|power| measurements.iter().map(|one| log_likelihood_ratio(one, power)).collect())
        .collect();
    // Noise gains x nats with a chance under exp(−x). A spell may begin in any period, and has two ends.
    let price = 0.5 * (count as f64 / FALSE_ALARM).ln();

    let best = |known: Option<&[bool]>| {
        let paths = evidence.iter().map(|evidence| best_path(evidence, known, price));
        paths.max_by(|one, other| one.0.total_cmp(&other.0)).unwrap_or_default()
    };
    let (_, mut present) = best(None);
    judge_alone(measurements, &mut present);
    // A further spell must also pay for the choice of its level.
    while let Some((_, spells)) = Some(best(Some(&present))).filter(|(score, _)| *score > (evidence.len() as f64).ln())
    {
        present.iter_mut().zip(spells).for_each(|(present, more)| *present |= more);
    }
    present
}

/// A period that is significant by itself is present. One that is not is absent, if the line would be plain in it at
/// its usual level: such a line needs no run to be judged on.
fn judge_alone(measurements: &[Measurement], present: &mut [bool]) {
    let marked = measurements.iter().zip(&*present).filter(|(one, present)| **present && !one.is_covered);
    let usual = median_of(marked.map(|(one, _)| one.core_noise * (one.core_ratio - 1.0)));
    let significant = threshold(measurements.len() as f64);
    for (one, present) in measurements.iter().zip(present).filter(|(one, _)| !one.is_covered) {
        let is_plain = 1.0 + usual / one.core_noise >= quantile(PLAIN, one.core_averages);
        *present = one.core_ratio >= quantile(significant, one.core_averages) || (*present && !is_plain);
    }
}

/// For a line of this power in its core, against none.
fn log_likelihood_ratio(measurement: &Measurement, power: f64) -> f64 {
    let &Measurement { core_ratio, core_noise, core_averages, .. } = measurement;
    if measurement.is_covered {
        return if measurement.is_beyond { COVERED } else { 0.0 };
    }
    let expected = (1.0 + power / core_noise).min(quantile(PLAIN, core_averages));
    // What is more than plain adds nothing, so that one loud period does not choose the level for all.
    let ratio = core_ratio.min(quantile(PLAIN, core_averages));
    core_averages * (ratio * (1.0 - expected.recip()) - expected.ln())
}

/// Viterbi's algorithm: the states with the most evidence less the prices, and that score. At first, a line may be
/// present at the archive's ends for nothing. Further spells pay for both ends, and have no evidence from the
/// periods that are `known` already.
fn best_path(evidence: &[f64], known: Option<&[bool]>, price: f64) -> (f64, Vec<bool>) {
    let edge = if known.is_some() { price } else { 0.0 };
    let (mut absent, mut present) = (0.0, -edge);
    // For each period and each state in it, whether the state before was `present`.
    let mut before = Vec::with_capacity(evidence.len());
    for (period, &evidence) in evidence.iter().enumerate() {
        let evidence = if known.is_some_and(|known| known[period]) { 0.0 } else { evidence };
        before.push([present - price > absent, present >= absent - price]);
        (absent, present) = (f64::max(absent, present - price), f64::max(present, absent - price) + evidence);
    }
    present -= edge;
    let (mut state, mut path) = (present > absent, vec![false; evidence.len()]);
    for (is_present, before) in path.iter_mut().zip(before).rev() {
        (*is_present, state) = (state, before[usize::from(state)]);
    }
    (absent.max(present), path)
}
