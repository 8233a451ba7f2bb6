//! Takes parameters off a term: its last degree, or the frequency and phase of a real tone that may lie on an axis.

use super::proposal::Move;
use crate::estimate::model::term::{Shape, Spread, Terms};
use crate::estimate::search::bench::Bench;
use crate::estimate::search::score::Standing;
use crate::estimate::tuning::{FIRM, LONGEST_STEP};

#[derive(Default)]
pub(crate) struct Straighten;

impl Move for Straighten {
    fn propose(&mut self, bench: &mut Bench<'_>, from: &Standing, attempt: usize, terms: &mut Terms) -> Option<f64> {
        let (record, price) = (bench.record, bench.setting.prices.degree);
        let axis = |shape: &Shape, spread: &Spread| {
            let axis = if shape.frequency < 0.25 { 0.0 } else { 0.5 };
            let has_axis = !record.complex
                && shape.is_found()
                && shape.turn > 0
                && if axis == 0.0 { shape.swell > 0 } else { record.is_even() };
            let reach = || FIRM * spread.frequency.sqrt() + 0.1 * LONGEST_STEP / record.span;
            (has_axis && (shape.frequency - axis).abs() < reach()).then_some(axis)
        };
        let each = from.terms.shapes.iter().zip(&from.terms.spreads).enumerate();
        let mut ideas = each
            .filter(|(_, (shape, spread))| record.movement(shape) > 0 || axis(shape, spread).is_some())
            .flat_map(|(term, (&shape, spread))| {
                let (steady, [swell, turn]) = (record.steady(shape), spread.last_gains.map(|gain| gain < price));
                let ideas = [
                    (swell && shape.swell > steady.swell).then(|| shape.with_degrees(shape.swell - 1, shape.turn)),
                    (turn && shape.turn > steady.turn).then(|| shape.with_degrees(shape.swell, shape.turn - 1)),
                    axis(&shape, spread).map(|axis| shape.on_axis(axis)),
                ];
                ideas.into_iter().flatten().map(move |idea| (term, idea))
            });
        let (term, idea) = ideas.nth(attempt)?;
        terms.shapes[term] = idea;
        if idea.is_on_axis() {
            terms.parts_mut(term).iter_mut().for_each(|part| part.phasor.im = 0.0);
        }
        Some(f64::INFINITY)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::plan::Plan;
    use crate::estimate::search::fixture::{COUNTS, assert_near, cosine, propose};

    #[test]
    fn a_tone_that_may_be_at_half_the_rate_is_put_there() {
        for count in COUNTS {
            let half = 0.5 * count as f64;
            assert_near(
                &propose(count, |t| cosine(half, t), &[half - 0.02], Plan::default(), &mut Straighten),
                &[half],
                1e-9,
            );
        }
    }
}
