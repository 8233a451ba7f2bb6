//! Proposes the harmonics of a slow wave in place of the tones of a band. Tones that are added one by one go astray
//! where those lie under two bins apart.
//!
//! Each high peak of the band's normalized autocorrelation is a candidate for the period, as in McLeod and Wyvill's
//! pitch detector. The one whose harmonics fit best for their prices is proposed.

use super::problem::{Problem, State};
use crate::estimate::model::band::Band;
use crate::estimate::model::term::Terms;
use crate::estimate::solve::newton::{Effort, TRIAL};
use crate::estimate::spectrum::peaks;
use crate::estimate::tuning::{LOBE, PERIODIC, WIDEST_CLUSTER};

/// The spacings in bins of the harmonics that are proposed. Closer ones hardly repeat within the frame, and wider ones
/// are found one by one.
const SPACINGS: (f64, f64) = (1.08, 2.0 * LOBE);
/// The most periods that are tried.
const PERIODS: usize = 6;

#[derive(Default)]
pub(super) struct Comb {
    coherences: Vec<f64>,
    lags: Vec<usize>,
    tried: State,
}

impl Comb {
    /// Makes `terms` those of a state, with harmonics in a band that begins near frequency 0. False if it has no period.
    pub fn propose(&mut self, problem: &mut Problem<'_>, from: &State, band: Band, terms: &mut Terms) -> bool {
        let record = problem.record;
        let band = self.occupied(problem, from, band);
        if band.low > 2.0 * SPACINGS.1 || band.high > WIDEST_CLUSTER + SPACINGS.1 || band.high < 2.0 * SPACINGS.0 {
            return false;
        }
        let band = Band { low: 0.5, high: band.high };
        let len = self.find_lags(problem, from, band);
        let mut lowest = f64::INFINITY;
        for &lag in &self.lags {
            let spacing = len / (lag as f64 + peaks::vertex([lag - 1, lag, lag + 1].map(|lag| self.coherences[lag])).0);
            let tried = &mut self.tried.terms;
            tried.assign(&from.terms);
            tried.retain(|_, shape| {
                shape.order() == 0
                    && !(shape.is_found() && record.bin(shape).abs() < band.high && record.bin(shape) > -LOBE)
            });
            for shape in (1..=(band.high / spacing) as u16).map(|number| record.tone(f64::from(number) * spacing, 0.0))
            {
                if problem.has_room(tried, &shape) {
                    tried.push(shape);
                }
            }
            if problem.is_spent(from) || tried.len() as f64 > 0.5 * problem.freedom() {
                break;
            }
            problem.evaluate(&mut self.tried, Effort { steps: 2, ..TRIAL });
            if self.tried.score < lowest {
                lowest = self.tried.score;
                terms.assign(&self.tried.terms);
            }
        }
        lowest.is_finite()
    }

    /// The part of a band, on the side of positive frequencies, up to its last tone or its last high peak of the residual.
    fn occupied(&self, problem: &mut Problem<'_>, from: &State, band: Band) -> Band {
        let (record, least) = (problem.record, 0.5 * problem.prices.tone);
        let excess = problem.excess(from);
        let residual = problem.observe(from);
        let least = least * residual.floor(record, &from.terms).min(excess.recip());
        let last = residual.places(record, band).rfind(|&place| residual.power[place] > least);
        let tones = from.terms.shapes.iter().map(|shape| record.bin(shape)).filter(|&bin| band.holds(record, bin));
        let high = tones.fold(last.map_or(0.0, |place| (residual.bins.start + place as i64) as f64), f64::max);
        Band { low: band.low, high: high + 1.0 }
    }

    /// Finds the lags at which the band's waveform repeats best, and returns its count of instants.
    fn find_lags(&mut self, problem: &mut Problem<'_>, from: &State, band: Band) -> f64 {
        let (record, len) = (problem.record, ((6.0 * band.high) as usize + 16).next_power_of_two());
        let channel = problem.loudest(from, band);
        problem.load_baseband(from, band, channel, (0, len), true);
        let wave = &mut problem.tools.baseband.wave;
        wave.iter_mut().filter(|_| !record.complex).for_each(|value| value.im = 0.0);
        self.coherences.clear();
        self.coherences.extend((0..=(len as f64 / SPACINGS.0) as usize).map(|lag| {
            let [product, power] =
                wave.iter().zip(&wave[lag..]).fold([0.0, f64::MIN_POSITIVE], |[product, power], (a, b)| {
                    [product + a.re * b.re + a.im * b.im, power + a.norm_sqr() + b.norm_sqr()]
                });
            2.0 * product / power
        }));
        problem.tools.solver.work += (len * len) as f64;
        // Only the samples that are present at both times can agree.
        peaks::find(
            &self.coherences,
            PERIODIC * (record.channels[channel].present / record.count as f64).powi(2),
            &mut self.lags,
        );
        // A multiple of a period is none.
        let mut highest = 0.0;
        self.lags.retain(|&lag| {
            let is_new = self.coherences[lag] > highest || !record.is_complete();
            highest = self.coherences[lag].max(highest);
            is_new && len as f64 / (lag as f64) < SPACINGS.1
        });
        self.lags.sort_by(|&a, &b| self.coherences[b].total_cmp(&self.coherences[a]));
        self.lags.truncate(PERIODS);
        len as f64
    }
}
