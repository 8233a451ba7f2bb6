//! Takes out terms that may not be worth their price: first all that are faint and lone, then one at a time.

use super::proposal::Move;
use crate::estimate::model::term::{Shape, Terms};
use crate::estimate::search::bench::Bench;
use crate::estimate::search::score::Standing;
use crate::estimate::tuning::{NEIGHBOURS, PROMISE};

#[derive(Default)]
pub(crate) struct Drop {
    /// Each doubtful term's gain for its price, and its index.
    doubtful: Vec<(f64, usize)>,
}

impl Move for Drop {
    fn propose(&mut self, bench: &mut Bench<'_>, from: &Standing, attempt: usize, terms: &mut Terms) -> Option<f64> {
        let (record, all) = (bench.record, &from.terms);
        let degree = all.shapes.iter().map(Shape::order).max()?;
        let is_over = bench.setting.count.is_some_and(|count| all.found() > count);
        let is_exact = bench.domain.is_whole() && from.is_exact(record);
        self.doubtful.clear();
        for (term, shape) in all.shapes.iter().enumerate() {
            // Rounding makes tones of under one step, and they are no part of the signal.
            let mut parts = all.parts(term).iter().zip(&record.channels);
            let is_spur = is_exact
                && parts
                    .all(|(part, own)| part.phasor.norm_sqr() * shape.height(record.span).powi(2) < 12.0 * own.floor());
            let worth = if is_spur { 0.0 } else { all.spreads[term].gain / bench.setting.prices.term(record, shape) };
            // Wald's estimate can be several times too high in a cluster.
            if (shape.is_found() || degree > 0 && shape.order() == degree)
                && (worth * PROMISE * PROMISE < 1.0 || is_over)
            {
                self.doubtful.push((worth, term));
            }
        }
        self.doubtful.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let bin = |term: usize| record.bin(&all.shapes[term]);
        let is_faint = |&(place, &(worth, term)): &(usize, &(f64, usize))| {
            let is_lone =
                || self.doubtful[..place].iter().all(|&(_, other)| record.apart(bin(term), bin(other)) > NEIGHBOURS);
            worth == 0.0 || worth < PROMISE && is_lone()
        };
        let faint = self.doubtful.iter().enumerate().filter(is_faint).map(|(_, &(_, term))| term);
        match attempt.checked_sub(usize::from(faint.clone().count() > 1)) {
            None => terms.retain(|term, _| faint.clone().all(|other| other != term)),
            Some(place) => {
                let (_, dropped) = *self.doubtful.get(place)?;
                terms.retain(|term, _| term != dropped);
            }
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
    fn a_tone_of_noise_goes_and_a_true_one_stays() {
        for count in COUNTS {
            assert_near(
                &propose(count, |t| cosine(30.2, t), &[12.0, 30.2], Plan::default(), &mut Drop::default()),
                &[30.2],
                0.01,
            );
        }
    }
}
