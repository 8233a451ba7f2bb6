//! Replaces the tones of a band by the harmonics of a slow wave. Tones that are added one by one go astray where
//! those lie under two bins apart.
//!
//! Each high peak of the band's normalized autocorrelation is a candidate for the period, as in McLeod and Wyvill's
//! pitch detector. The one whose harmonics fit best for their prices is proposed.

use num_complex::Complex64;

use super::proposal::Move;
use crate::estimate::model::term::{Shape, Terms};
use crate::estimate::search::bench::Bench;
use crate::estimate::search::score::Standing;
use crate::estimate::tuning::{Effort, HIGHEST_TOOTH, PERIODIC, PERIODS, SPACINGS, TRIAL};

#[derive(Default)]
pub(crate) struct Comb {
    wave: Vec<Complex64>,
    coherences: Vec<f64>,
    /// Each candidate's coherence, and its spacing in bins.
    candidates: Vec<(f64, f64)>,
    tried: Terms,
}

impl Comb {
    fn find_spacings(&mut self, bench: &mut Bench<'_>, terms: &Terms, reach: f64) {
        let (record, band, len) = (bench.record, bench.band, (6.0 * reach) as usize + 16);
        let len = len.next_power_of_two();
        let lowest = if record.complex { band.low } else { band.low.max(1.0) };
        bench.bare_wave(terms, lowest as i64..=band.high as i64, 0, len, &mut self.wave);
        self.wave.iter_mut().filter(|_| !record.complex).for_each(|value| value.im = 0.0);

        let lags = 1..=(len as f64 / SPACINGS.0) as usize;
        self.coherences.clear();
        self.coherences.extend(lags.clone().map(|lag| {
            let pairs = self.wave[1..].iter().zip(&self.wave[1 + lag..]);
            let [product, power] = pairs.fold([0.0, f64::MIN_POSITIVE], |[product, power], (a, b)| {
                [product + a.re * b.re + a.im * b.im, power + a.norm_sqr() + b.norm_sqr()]
            });
            2.0 * product / power
        }));
        // Only the samples that are present at both times can agree.
        let mut least = PERIODIC * (record.channels[0].present / record.count as f64).powi(2);
        self.candidates.clear();
        for (lag, around) in lags.skip(1).zip(self.coherences.windows(3)) {
            if around[1] > least.max(around[0]) && around[1] >= around[2] {
                let offset = 0.5 * (around[2] - around[0]) / (2.0 * around[1] - around[0] - around[2]);
                let spacing = len as f64 / (lag as f64 + offset.clamp(-0.5, 0.5));
                self.candidates.extend((spacing < SPACINGS.1).then_some((around[1], spacing)));
                // A multiple of a period is none.
                least = if record.is_broken() { least } else { around[1] };
            }
        }
        self.candidates.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        self.candidates.truncate(PERIODS);
    }

    /// Fits the terms that are tried a little, and returns their misfit plus their prices.
    fn cost(&mut self, bench: &mut Bench<'_>) -> Option<f64> {
        let is_held = bench.tools.solver.fit(bench.record, bench.domain, &mut self.tried, Effort { steps: 2, ..TRIAL });
        is_held.then(|| bench.misfit() + self.tried.found() as f64 * bench.setting.prices.tone)
    }
}

impl Move for Comb {
    fn propose(&mut self, bench: &mut Bench<'_>, from: &Standing, _: usize, terms: &mut Terms) -> Option<f64> {
        let (record, band) = (bench.record, bench.band);
        let reach = Some(band.high.max(-band.low)).filter(|&reach| reach <= HIGHEST_TOOTH.min(2.0 * band.width()))?;
        self.find_spacings(bench, &from.terms, reach);
        let mut least = f64::INFINITY;
        while let Some((_, spacing)) = self.candidates.pop() {
            self.tried.assign(&from.terms);
            self.tried
                .retain(|_, shape| shape.order() == 0 && !(shape.is_found() && band.holds(record, record.bin(shape))));
            let (others, lowest) = (self.tried.len(), band.low.max(record.searched.0));
            for number in
                ((lowest / spacing).ceil() as i64..=(band.high / spacing) as i64).filter(|&number| number != 0)
            {
                let shape = record.tone(number as f64 * spacing, 0.0);
                if number as f64 * spacing < record.searched.1 && bench.has_room(&self.tried, &shape) {
                    self.tried.push(shape);
                }
            }
            if self.tried.len() > others + 2
                && let Some(cost) = self.cost(bench).filter(|&cost| cost < least)
            {
                least = cost;
                terms.assign(&self.tried);
            }
        }
        // The band may run on beyond the harmonics.
        least.is_finite().then_some(())?;
        let is_tooth = |shape: &Shape| shape.is_found() && band.holds(record, record.bin(shape));
        for is_top in [true, false] {
            loop {
                let mut teeth = (0..terms.len()).filter(|&term| is_tooth(&terms.shapes[term]));
                let end = if is_top { teeth.next_back() } else { teeth.next() };
                self.tried.assign(terms);
                self.tried.retain(|term, _| Some(term) != end);
                let Some(cost) = end.and_then(|_| self.cost(bench)).filter(|&cost| cost < least) else { break };
                least = cost;
                terms.assign(&self.tried);
            }
        }
        Some(f64::INFINITY)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::plan::Plan;
    use crate::estimate::search::fixture::{COUNTS, assert_near, cosine, propose_in};

    #[test]
    fn harmonics_that_crowd_each_other_come_at_once() {
        for (count, spacing) in COUNTS.into_iter().zip([1.21, 1.37, 1.64]) {
            let bins: Vec<f64> = (1..=12).map(|number| f64::from(number) * spacing).collect();
            let wave = |t: f64| bins.iter().map(|&bin| cosine(bin, t + 0.013 * bin) / bin.sqrt()).sum();
            let shapes = propose_in(12.5 * spacing, count, wave, &[], Plan::default(), &mut Comb::default());
            // Each tooth is nearer to its own harmonic than to the next, for the fit to finish.
            assert_near(&shapes, &bins, 0.2 * spacing);
        }
    }
}
