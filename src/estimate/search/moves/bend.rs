//! Lets a line move: up to three more degrees for its log-amplitude and for its phase, as promises most.

use super::proposal::{Move, at_free_level};
use crate::estimate::model::term::{DEGREES, Shape, Terms};
use crate::estimate::search::bench::Bench;
use crate::estimate::search::score::Standing;
use crate::estimate::solve::domain::Column;

#[derive(Default)]
pub(crate) struct Bend {
    columns: Vec<Column>,
}

impl Move for Bend {
    fn propose(&mut self, bench: &mut Bench<'_>, from: &Standing, _: usize, terms: &mut Terms) -> Option<f64> {
        let record = bench.record;
        let energy = |term: &usize| {
            let shape = &terms.shapes[*term];
            terms.phasor(*term, 0).norm_sqr() * shape.height(record.span).powi(2)
                / (1.0 + shape.decay.abs() * record.span)
        };
        let is_open = |term: &usize| !terms.shapes[*term].is_baseline() && terms.shapes[*term].turn > 0;
        let term = (0..terms.len()).filter(is_open).max_by(|a, b| energy(a).total_cmp(&energy(b)))?;
        let shape = terms.shapes[term];
        if !bench.has_room(terms, &Shape::baseline(1)) {
            return None;
        }
        self.columns.clear();
        let (price, most) =
            (bench.setting.prices.degree, (bench.allowance / bench.setting.prices.degree).min(3.0) as u8);
        // The phase of a tone that the caller has tied does not move by itself.
        let highest = [
            DEGREES.min(shape.swell + most),
            if shape.is_found() { DEGREES.min(shape.turn + most) } else { shape.turn },
        ];
        for (is_turned, degrees) in [(false, shape.swell + 1..=highest[0]), (true, shape.turn + 1..=highest[1])] {
            self.columns.extend(degrees.map(|degree| Column { term, degree, is_turned, is_linear: false }));
        }
        self.columns.sort_unstable_by_key(|column| (column.degree, column.is_turned));
        if self.columns.is_empty() {
            return None;
        }
        bench.tools.probe.run(record, bench.domain, terms, &from.terms, &self.columns);
        // The columns of the amplitude and those of the phase are all but orthogonal.
        let probe = &bench.tools.probe;
        let [swells, turns] = [false, true].map(|is_turned| probe.gains(|column| column.is_turned == is_turned));
        let (all, mut best) = (probe.gain(|_| true), (f64::MIN, 0.0));
        let gain_of = |gains: &[f64], degrees: u8| degrees.checked_sub(1).map_or(0.0, |last| gains[usize::from(last)]);
        for (swell, turn) in (0..=highest[0] - shape.swell)
            .flat_map(|swell| (0..=highest[1] - shape.turn).map(move |turn| (swell, turn)))
        {
            let cost = f64::from(swell + turn) * price;
            if cost > 0.0 && cost <= bench.allowance {
                let gain = at_free_level(bench, all.min(gain_of(&swells, swell) + gain_of(&turns, turn)));
                if gain - cost > best.0 {
                    (best, terms.shapes[term]) =
                        ((gain - cost, gain), shape.with_degrees(shape.swell + swell, shape.turn + turn));
                }
            }
        }
        (best.1 > 0.0).then_some(best.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::plan::Plan;
    use crate::estimate::search::fixture::{COUNTS, cosine, propose};

    #[test]
    fn a_chirp_gets_a_degree_of_phase_and_a_fade_one_of_amplitude() {
        for count in COUNTS {
            let degrees = |wave: &dyn Fn(f64) -> f64| {
                let shapes = propose(count, wave, &[30.2], Plan::default(), &mut Bend::default());
                (shapes[0].swell, shapes[0].turn)
            };
            assert_eq!(degrees(&|t| cosine(30.2 + 0.01 * t, t)), (0, 2));
            assert_eq!(degrees(&|t| (-0.01 * t).exp() * cosine(30.2, t)), (1, 1));
        }
    }
}
