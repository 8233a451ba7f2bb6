//! Adds a tone for every plain peak of the residual at once, by interpolation under a Hann window (Grandke, 1983).

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::proposal::Move;
use crate::estimate::model::fourier::{HANN, add_periodogram, tapered};
use crate::estimate::model::record::Record;
use crate::estimate::model::term::Terms;
use crate::estimate::noise::humps::is_over_median;
use crate::estimate::search::bench::Bench;
use crate::estimate::search::score::Standing;
use crate::estimate::tuning::{DEPTH, NEIGHBOURS, PLAIN, SURROUNDINGS};
use crate::numeric::kernel::{highest, sum};

#[derive(Default)]
pub(crate) struct Peaks {
    power: Vec<f64>,
    /// The power and the bin of each plain peak that has no term, highest first.
    pub found: Vec<(f64, i64)>,
}

impl Peaks {
    pub fn find(&mut self, record: &Record, from: &Standing) {
        let len = from.residuals[0].spectrum.len();
        self.power.clear();
        self.power.resize(len, 0.0);
        let mut ghosts = 0.0f64;
        for (residual, own) in from.residuals.iter().zip(&record.channels) {
            let scale = (residual.squares / own.present).max(own.floor()).recip();
            add_periodogram(record, &residual.spectrum, HANN, scale, &mut self.power);
            // Gaps give a tone ghosts, of at most twice the missing share of its amplitude.
            ghosts = ghosts.max((2.0 * (1.0 - own.present / record.count as f64)).powi(2));
        }
        let (power, highest) = (&self.power, highest(&self.power));
        let least = highest * if record.is_even() { ghosts.clamp(DEPTH, 1.0) } else { 1.0 };
        // No median is much under the lowest mean, and in white noise it is known. Most bins end there.
        let is_white = from.score.is_finite() && from.is_white();
        let blocks = power.as_chunks::<{ SURROUNDINGS / 2 }>().0.iter().map(|block| sum(block));
        let level = if is_white {
            record.channels.len() as f64
        } else if len > SURROUNDINGS {
            blocks.fold(f64::MAX, |lowest, sum| if sum < lowest { sum } else { lowest }) / (SURROUNDINGS / 2) as f64
        } else {
            0.0
        };
        let least = least.max(0.25 * PLAIN * level);
        self.found.clear();
        for (place, around) in (1..).zip(power.windows(3)).take_while(|_| highest >= least) {
            let (own, bin) = (around[1], record.bins.start + place as i64);
            if own < least || (own <= around[0]) | (own < around[2]) {
                continue;
            }
            let stands_over = |first: i64| {
                let side = usize::try_from(first).ok().and_then(|first| power.get(first..first + SURROUNDINGS));
                let at = |k: usize| power[record.place(record.bins.start + first + k as i64).0];
                match side {
                    Some(side) => is_over_median(side, own / PLAIN),
                    None => is_over_median(&std::array::from_fn::<_, SURROUNDINGS, _>(at), own / PLAIN),
                }
            };
            let is_clear =
                || from.terms.shapes.iter().all(|shape| record.apart(record.bin(shape), bin as f64) > NEIGHBOURS);
            if stands_over(place as i64 + 1) && stands_over(place as i64 - SURROUNDINGS as i64) && is_clear() {
                self.found.push((own, bin));
            }
        }
        self.found.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    }
}

impl Move for Peaks {
    fn propose(&mut self, bench: &mut Bench<'_>, from: &Standing, _: usize, terms: &mut Terms) -> Option<f64> {
        let record = bench.record;
        self.find(record, from);
        for &(_, bin) in &self.found {
            let hann = |channel: usize, bin: i64| {
                tapered(|offset| record.look_up(&from.residuals[channel].spectrum, bin + offset), HANN)
            };
            let share = |channel: &usize| hann(*channel, bin).norm_sqr() / from.residuals[*channel].squares.max(1e-300);
            let loudest = (0..record.channels.len()).max_by(|a, b| share(a).total_cmp(&share(b)))?;
            let (below, own, above) = (-hann(loudest, bin - 1), hann(loudest, bin), -hann(loudest, bin + 1));
            // The imaginary part of the offset is the decay.
            let offset = 2.0 * (above - below) / (below + 2.0 * own + above);
            let offset = Complex64::new(
                offset.re.clamp(-0.7, 0.7),
                if record.damped { offset.im.clamp(-0.5, 5.0) } else { 0.0 },
            );
            let shape = record.tone(bin as f64 + offset.re, TAU * offset.im / record.span);
            if offset.is_finite() && bench.has_room(terms, &shape) {
                let response = if offset.norm_sqr() < 1e-12 {
                    Complex64::ONE
                } else {
                    PI * offset * (1.0 - offset * offset) / (PI * offset).sin()
                };
                let turns = (bin as f64 + offset) / record.span - offset;
                let factor = record.sides() * response * (Complex64::I * PI * turns).exp();
                let term = terms.push(shape);
                for (channel, part) in terms.parts_mut(term).iter_mut().enumerate() {
                    part.phasor = hann(channel, bin) * factor / record.channels[channel].present.sqrt();
                }
            }
        }
        (terms.len() > from.terms.len()).then_some(f64::INFINITY)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::plan::Plan;
    use crate::estimate::search::fixture::{COUNTS, assert_near, cosine, propose};

    #[test]
    fn every_plain_peak_is_placed_to_a_hundredth_of_a_bin() {
        for count in COUNTS {
            let wave = |t| cosine(11.3, t) + 0.02 * cosine(30.5, t) + 0.4 * cosine(52.0, t);
            assert_near(&propose(count, wave, &[], Plan::default(), &mut Peaks::default()), &[11.3, 30.5, 52.0], 0.01);
        }
    }
}
