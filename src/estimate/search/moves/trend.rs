//! Lets the baseline bend: up to three more polynomials, as many as promise most for each.

use super::proposal::{Move, at_free_level};
use crate::estimate::model::term::{DEGREES, Shape, Terms};
use crate::estimate::search::bench::Bench;
use crate::estimate::search::score::Standing;

#[derive(Default)]
pub(crate) struct Trend;

impl Move for Trend {
    fn propose(&mut self, bench: &mut Bench<'_>, from: &Standing, _: usize, terms: &mut Terms) -> Option<f64> {
        let (record, present) = (bench.record, terms.len());
        let degree = terms.shapes.iter().filter(|shape| shape.is_baseline()).map(Shape::order).max()?;
        for next in (degree + 1..=(2 * DEGREES).min(degree + 3)).map(Shape::baseline) {
            if bench.has_room(terms, &next) && f64::from(next.order()) < 0.5 * record.freedom(0) {
                terms.push(next);
            }
        }
        bench.tools.probe.run(record, bench.domain, terms, &from.terms, &[]);
        let gains = (present + 1..=terms.len()).map(|end| (end, bench.tools.probe.gain(|column| column.term < end)));
        let each = |&(end, gain): &(usize, f64)| gain / (end - present) as f64;
        let (end, gain) = gains.max_by(|a, b| each(a).total_cmp(&each(b)))?;
        terms.truncate(end);
        Some(at_free_level(bench, gain))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::plan::Plan;
    use crate::estimate::search::fixture::{COUNTS, cosine, propose};

    #[test]
    fn a_parabola_gets_two_polynomials() {
        for count in COUNTS {
            let shapes = propose(count, |t| (t - 0.5).powi(2) + cosine(30.2, t), &[30.2], Plan::default(), &mut Trend);
            assert_eq!(shapes.iter().map(Shape::order).max(), Some(2));
        }
    }
}
