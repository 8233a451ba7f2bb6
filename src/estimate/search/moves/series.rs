//! Ties the caller's harmonic series to the tones that were found without it.
//!
//! Each tone, divided by each harmonic's number, is a candidate for the fundamental. A candidate's evidence is how
//! unlikely it is that the other tones lie on its multiples by chance.

use super::proposal::Move;
use crate::estimate::model::record::Record;
use crate::estimate::model::term::{Role, Shape, Terms};
use crate::estimate::search::bench::Bench;
use crate::estimate::search::score::Standing;
use crate::estimate::tuning::{FIRM, NEIGHBOURS};

/// How far the fundamental may be from the one that the caller gave.
const NEAR: f64 = 0.05;

#[derive(Default)]
pub(crate) struct Series {
    /// Each tone's frequency, its doubt, its power and its chirp's bend; strongest first.
    tones: Vec<[f64; 4]>,
}

/// A fundamental, its doubt and its bend.
type Candidate = [f64; 3];

/// The number of the harmonic that a tone may be, and the chance of so near a miss.
fn member(
    record: &Record,
    members: usize,
    [fundamental, doubt, _]: Candidate,
    tone: &[f64; 4],
) -> Option<(usize, f64)> {
    (1..=members).find_map(|number| {
        let bin = record.bin(&Shape { frequency: number as f64 * fundamental, ..Shape::baseline(0) });
        let tolerance = (FIRM * tone[1].hypot(number as f64 * doubt) * record.span).clamp(0.05, 1.0);
        let chance = 2.0 * tolerance * members as f64 * record.sides() / record.span;
        (record.apart(bin, tone[0] * record.span) < tolerance).then_some((number, chance.min(0.5)))
    })
}

impl Move for Series {
    fn propose(&mut self, bench: &mut Bench<'_>, from: &Standing, attempt: usize, terms: &mut Terms) -> Option<f64> {
        let (record, members, given) = (bench.record, bench.plan.harmonics, bench.plan.fundamental);
        let describe = |term: usize| {
            let (shape, parts) = (&from.terms.shapes[term], from.terms.parts(term).iter().zip(&record.channels));
            let power = parts.map(|(part, own)| part.phasor.norm_sqr() / own.peak.powi(2)).sum::<f64>()
                / (1.0 + shape.decay.abs() * record.span);
            let doubt = from.terms.spreads[term].frequency.sqrt()
                + f64::from(record.movement(shape).min(1)) * 0.03 / record.span;
            [record.bin(shape) / record.span, doubt, power, shape.bends[0].im]
        };
        self.tones.clear();
        self.tones.extend(
            (0..terms.len()).filter(|&term| terms.shapes[term].is_found() && terms.shapes[term].turn > 0).map(describe),
        );
        // What passed for noise may be the series too.
        let residual = &from.residuals[0].spectrum;
        let bins = record.bins.clone().zip(residual).filter(|&(bin, _)| {
            bin != 0
                && given.is_none_or(|given| {
                    (bin as f64 - given * record.span).abs() <= (NEAR * given * record.span).abs().max(0.5)
                })
        });
        if let Some((bin, value)) = bins.max_by(|a, b| a.1.norm_sqr().total_cmp(&b.1.norm_sqr())) {
            let power = value.norm_sqr() * record.sides().powi(2)
                / record.channels[0].present
                / record.channels[0].peak.powi(2);
            self.tones.push([bin as f64 / record.span, 0.3 / record.span, power, 0.0]);
        }
        self.tones.sort_unstable_by(|a, b| b[2].total_cmp(&a[2]));

        let mut best = (f64::MIN, [given.unwrap_or(0.25 / members as f64), 0.0, 0.0]);
        for (rank, anchor) in self.tones.iter().enumerate().take(if given.is_some() { members.max(8) } else { 1 }) {
            for (number, sign) in (1..=members).flat_map(|number| [(number as f64, 1.0), (number as f64, -1.0)]) {
                // With a fundamental given, the anchor may be an alias.
                let turns =
                    given.filter(|_| record.is_even()).map_or(0.0, |given| (number * given - sign * anchor[0]).round());
                let candidate = [(sign * anchor[0] + turns) / number, anchor[1] / number, sign * anchor[3] / number];
                let is_allowed = given.map_or(sign > 0.0, |given| (candidate[0] / given - 1.0).abs() <= NEAR);
                if is_allowed && (sign > 0.0 || !record.complex) {
                    let chances = self
                        .tones
                        .iter()
                        .enumerate()
                        .filter(|&(other, _)| other != rank)
                        .filter_map(|(_, tone)| member(record, members, candidate, tone));
                    // Other things equal, the strongest tone is the first harmonic.
                    let evidence =
                        -chances.map(|(_, chance)| chance.ln()).sum::<f64>() - 2.0 * (number * (rank + 1) as f64).ln();
                    best = if evidence > best.0 { (evidence, candidate) } else { best };
                }
            }
        }
        let [fundamental, doubt, bend] = best.1;
        // Members that lie too close for the search to part, or a doubtful start, get further starts on both sides.
        let (step, is_dense) = (0.4 / members as f64 / record.span, fundamental.abs() * record.span < NEIGHBOURS);
        let reach = if is_dense { record.span.recip() } else { 2.0 * doubt };
        let shift = attempt.div_ceil(2) as f64 * if attempt.is_multiple_of(2) { step } else { -step };
        let fundamental = (shift.abs() <= reach.min(1.0 / record.span)).then_some(fundamental + shift)?;
        let is_allowed =
            given.map_or(fundamental.abs() * record.span > 0.5, |given| (fundamental / given - 1.0).abs() <= NEAR);
        let fundamental = if is_allowed { fundamental } else { best.1[0] };
        terms.retain(|term, shape| match shape.is_found() {
            true if is_dense => record.bin(shape).abs() > (members + 1) as f64 * fundamental.abs() * record.span,
            true => shape.turn == 0 || member(record, members, best.1, &describe(term)).is_none(),
            false => !is_dense || shape.order() == 0,
        });
        for number in 1..=members as u16 {
            let mut shape = Shape {
                role: Role::Harmonic(number),
                frequency: f64::from(number) * fundamental,
                ..record.tone(0.0, 0.0)
            };
            shape.bends[0].im = if record.chirp { f64::from(number) * bend } else { 0.0 };
            terms.push(shape);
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
    fn a_missing_fundamental_is_found_from_its_multiples() {
        for count in COUNTS {
            let (wave, plan) = (
                |t| cosine(18.6, t) + 0.5 * cosine(27.9, t) + 0.3 * cosine(46.5, t),
                Plan { harmonics: 5, ..Plan::default() },
            );
            let shapes = propose(count, wave, &[18.6, 27.9, 46.5], plan, &mut Series::default());
            assert_near(&shapes, &[9.3, 18.6, 27.9, 37.2, 46.5], 0.01);
        }
    }
}
