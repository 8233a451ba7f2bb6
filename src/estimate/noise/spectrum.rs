//! The noise that a residual shows, and Whittle's likelihood of the residual under it.

use std::f64::consts::TAU;
use std::ops::Range;

use super::steps::{Bins, Rules, Staircase};
use crate::estimate::model::record::{Record, nearest};
use crate::estimate::tuning::LEVEL;
use crate::numeric::kernel::{self, sum};

/// The smooth factor of the noise's spectrum. On a slope, flat steps alone would be too low at one end.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) enum Colour {
    #[default]
    White,
    /// 1/f.
    Pink,
    /// A first-order autoregression with this pole. It is real: a complex one could pass for a tone.
    Red(f64),
}

/// The noise of one channel, on the bins of a domain.
#[derive(Debug, Default)]
pub(crate) struct Noise {
    pub levels: Vec<f64>,
    pub colour: Colour,
    pub steps: usize,
}

impl Noise {
    pub fn is_white(&self) -> bool {
        self.steps == 1 && self.colour == Colour::White
    }

    /// The level at any bin, if this is the noise of a whole frame.
    pub fn at(&self, record: &Record, bin: f64) -> f64 {
        self.levels[record.place(nearest(bin) as i64).0]
    }
}

/// The workspace for estimates of noise.
#[derive(Debug, Default)]
pub(crate) struct Whittle {
    staircase: Staircase,
    flat: Vec<(usize, f64)>,
    /// The cosine of each of the record's bins, and what they were made for.
    cosines: Vec<f64>,
    made_for: (Range<i64>, f64),
    /// Pink, and the last red.
    tilts: [Tilt; 2],
    whitened: Vec<f64>,
}

/// A colour on a run of bins.
#[derive(Debug, Default)]
struct Tilt {
    made_for: (Colour, Range<i64>),
    /// Its reciprocal at each bin, and the sum of the logarithms of those.
    inverse: Vec<f64>,
    logs: f64,
}

impl Tilt {
    fn make(&mut self, record: &Record, cosines: &[f64], colour: Colour, bins: Range<i64>) {
        let pole = if let Colour::Red(pole) = colour { pole } else { 1.0 };
        // The offset has taken bin 0, which so has no higher level than bin 1.
        let (constant, least) =
            (1.0 + pole * pole, (if pole > 0.0 { TAU } else { 1.0 } / record.span).powi(2).min(1.0));
        let square = |cosine: f64| {
            let square = constant - 2.0 * pole * cosine;
            if square > least { square } else { least }
        };
        let inverse = &mut self.inverse;
        inverse.resize((bins.end - bins.start) as usize, 0.0);
        self.logs = kernel::on_vectors(
            record.arch,
            #[inline(always)]
            || {
                if bins.start >= record.bins.start && bins.end <= record.bins.end {
                    let start = (bins.start - record.bins.start) as usize;
                    inverse.iter_mut().zip(&cosines[start..]).for_each(|(value, &cosine)| *value = square(cosine));
                } else {
                    let places = bins.clone().map(|bin| record.place(bin).0);
                    inverse.iter_mut().zip(places).for_each(|(value, k)| *value = square(cosines[k]));
                }
                if colour == Colour::Pink {
                    inverse.iter_mut().for_each(|value| *value = value.sqrt());
                }
                // A product of this many stays a normal number.
                let mut logs = 0.0;
                for chunk in inverse.chunks(64) {
                    let ((blocks, rest), mut products) = (chunk.as_chunks::<4>(), [1.0; 4]);
                    blocks
                        .iter()
                        .for_each(|block| products.iter_mut().zip(block).for_each(|(all, value)| *all *= value));
                    products.iter_mut().zip(rest).for_each(|(all, value)| *all *= value);
                    logs += products.map(kernel::ln).iter().sum::<f64>();
                }
                logs
            },
        );
        self.made_for = (colour, bins);
    }
}

impl Whittle {
    /// Estimates the noise of the `bins`, with the given colour or with the best. Returns the negative log-likelihood
    /// plus the prices. A colour costs half a step.
    pub fn fit(
        &mut self,
        record: &Record,
        bins: Bins<'_>,
        rules: Rules,
        given: Option<Colour>,
        noise: &mut Noise,
    ) -> f64 {
        let colour = given.unwrap_or_default();
        let mut best = self.cost(record, bins, rules, colour, false);
        self.keep(colour, noise);
        // A colour differs at the two ends of a real signal's spectrum. Humps on one floor have none.
        let ends = noise.levels[0] / noise.levels[noise.levels.len() - 1];
        let is_floor = noise.steps > 2 && !record.complex && ends.max(ends.recip()) < LEVEL;
        if given.is_none() && !is_floor && (noise.steps > 1 || noise.levels[0] > rules.floor) && rules.price.is_finite()
        {
            self.flat.clone_from(&self.staircase.steps);
            self.make_cosines(record);
            let [first, last, product] = bins.ends;
            let power = sum(bins.power);
            // Burg's estimate.
            let pole = (kernel::dot(record.arch, &self.cosines, bins.power) - product) / (power - 0.5 * (first + last));
            let pole = pole.clamp(-0.999_999, 0.999_999);
            // What one such pole would gain on white noise.
            let gain = -bins.weight(0..bins.power.len()) * (1.0 - pole * pole).max(1e-300).ln();
            for colour in [Colour::Red(pole), Colour::Pink].into_iter().filter(|_| gain > 0.25 * rules.price) {
                let cost = self.cost(record, bins, rules, colour, true) + 0.5 * rules.price;
                // The holes of fitted terms are no evidence that the noise is low there.
                let Tilt { inverse, logs, .. } = &self.tilts[usize::from(colour != Colour::Pink)];
                let holes =
                    || bins.holes.iter().map(|&hole| 0.5 * (kernel::ln(inverse[hole]) - logs / inverse.len() as f64));
                if cost < best && cost + holes().sum::<f64>() < best {
                    best = cost;
                    self.keep(colour, noise);
                }
            }
        }
        best
    }

    /// Makes `noise` that of the last cost.
    fn keep(&self, colour: Colour, noise: &mut Noise) {
        self.staircase.levels(&mut noise.levels);
        if colour != Colour::White {
            let inverse = &self.tilts[usize::from(colour != Colour::Pink)].inverse;
            noise.levels.iter_mut().zip(inverse).for_each(|(level, inverse)| *level /= inverse);
        }
        (noise.colour, noise.steps) = (colour, self.staircase.steps.len());
    }

    /// The cost under a colour. One that `is_rival` of white noise has only the edges that white noise has.
    fn cost(&mut self, record: &Record, bins: Bins<'_>, rules: Rules, colour: Colour, is_rival: bool) -> f64 {
        if colour == Colour::White {
            return self.staircase.fit(record.arch, bins, rules);
        }
        self.make_cosines(record);
        let (len, tilt) = (bins.power.len(), &mut self.tilts[usize::from(colour != Colour::Pink)]);
        let run = bins.first..bins.first + len as i64;
        if tilt.made_for != (colour, run.clone()) {
            tilt.make(record, &self.cosines, colour, run);
        }
        let (inverse, whitened) = (&tilt.inverse, &mut self.whitened);
        whitened.resize(len, 0.0);
        whitened.iter_mut().zip(inverse).zip(bins.power).for_each(|((out, inverse), power)| *out = inverse * power);
        let lacking = [(0, bins.lacks[0]), (len - 1, bins.lacks[1])].into_iter().filter(|end| end.1 > 0.0);
        let tilt = bins.worth * (tilt.logs - lacking.map(|(place, lack)| lack * inverse[place].ln()).sum::<f64>());
        if let (Colour::Red(pole), [first, last, product]) = (colour, bins.ends)
            && bins.ends != [0.0; 3]
        {
            // The bins predict the first sample from the last. The exact likelihood does not.
            let (all, excess) = (sum(whitened), pole * pole * (first + last) - 2.0 * pole * product);
            whitened.iter_mut().for_each(|power| *power *= (1.0 - excess / all).max(0.01));
        }
        let rules = Rules { floor: rules.floor * inverse[0].min(inverse[len - 1]).min(inverse[len / 2]), ..rules };
        let (staircase, bins) = (&mut self.staircase, Bins { power: whitened, ..bins });
        (if is_rival {
            staircase.refit(record.arch, bins, rules, &self.flat)
        } else {
            staircase.fit(record.arch, bins, rules)
        }) - tilt
    }

    fn make_cosines(&mut self, record: &Record) {
        if self.made_for != (record.bins.clone(), record.span) {
            self.made_for = (record.bins.clone(), record.span);
            self.tilts.iter_mut().for_each(|tilt| tilt.made_for.0 = Colour::White);
            self.cosines.clear();
            self.cosines.extend(record.turns.iter().map(|turn| 1.0 - 2.0 * turn.im * turn.im));
        }
    }
}
