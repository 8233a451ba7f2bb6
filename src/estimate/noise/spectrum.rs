//! The noise that a residual shows, and Whittle's likelihood of the residual under it.

use std::f64::consts::TAU;
use std::ops::Range;

use super::steps::{Bins, Rules, Staircase, sum};
use crate::estimate::model::record::Record;
use crate::numeric::kernel;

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
}

/// The workspace for estimates of noise.
#[derive(Debug, Default)]
pub(crate) struct Whittle {
    staircase: Staircase,
    flat: Vec<(usize, f64)>,
    /// The cosine of each of the record's bins, and what they were made for.
    cosines: Vec<f64>,
    made_for: (Range<i64>, f64),
    /// The reciprocal of the colour at each bin, and the power times that.
    inverse: Vec<f64>,
    whitened: Vec<f64>,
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
        if given.is_none() && (noise.steps > 1 || noise.levels[0] > rules.floor) && rules.price.is_finite() {
            self.flat.clone_from(&self.staircase.steps);
            self.make_cosines(record);
            let [first, last, product] = bins.ends;
            let power = sum(bins.power);
            // Burg's estimate.
            let pole = (kernel::dot(record.arch, &self.cosines, bins.power) - product) / (power - 0.5 * (first + last));
            let pole = pole.clamp(-0.999_999, 0.999_999);
            // What one such pole would gain on white noise.
            let gain = -sum(bins.weight) * (1.0 - pole * pole).max(1e-300).ln();
            for colour in [Colour::Red(pole), Colour::Pink].into_iter().filter(|_| gain > 0.25 * rules.price) {
                let cost = self.cost(record, bins, rules, colour, true) + 0.5 * rules.price;
                if cost < best {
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
            noise.levels.iter_mut().zip(&self.inverse).for_each(|(level, inverse)| *level /= inverse);
        }
        (noise.colour, noise.steps) = (colour, self.staircase.steps.len());
    }

    /// The cost under a colour. One that `is_rival` of white noise has only the edges that white noise has.
    fn cost(&mut self, record: &Record, bins: Bins<'_>, rules: Rules, colour: Colour, is_rival: bool) -> f64 {
        let pole = match colour {
            Colour::White => return self.staircase.fit(record.arch, bins, rules),
            Colour::Pink => 1.0,
            Colour::Red(pole) => pole,
        };
        self.make_cosines(record);
        let (first, len, cosines) = (bins.first, bins.power.len(), &self.cosines);
        // The offset has taken bin 0, which so has no higher level than bin 1.
        let (constant, least) =
            (1.0 + pole * pole, (if pole > 0.0 { TAU } else { 1.0 } / record.span).powi(2).min(1.0));
        let square = |cosine: f64| {
            let square = constant - 2.0 * pole * cosine;
            if square > least { square } else { least }
        };
        let (inverse, whitened) = (&mut self.inverse, &mut self.whitened);
        inverse.resize(len, 0.0);
        whitened.resize(len, 0.0);
        let tilt = kernel::on_vectors(
            record.arch,
            #[inline(always)]
            || {
                if first >= record.bins.start && first + len as i64 <= record.bins.end {
                    let start = (first - record.bins.start) as usize;
                    inverse.iter_mut().zip(&cosines[start..]).for_each(|(value, &cosine)| *value = square(cosine));
                } else {
                    let places = (first..).map(|bin| record.place(bin).0);
                    inverse.iter_mut().zip(places).for_each(|(value, k)| *value = square(cosines[k]));
                }
                if colour == Colour::Pink {
                    inverse.iter_mut().for_each(|value| *value = value.sqrt());
                }
                for ((out, inverse), weight) in whitened.iter_mut().zip(&*inverse).zip(bins.weight) {
                    *out = weight * kernel::ln(*inverse);
                }
                let tilt = sum(whitened);
                whitened
                    .iter_mut()
                    .zip(&*inverse)
                    .zip(bins.power)
                    .for_each(|((out, inverse), power)| *out = inverse * power);
                tilt
            },
        );
        if let (Colour::Red(pole), [first, last, product]) = (colour, bins.ends) {
            // The bins predict the first sample from the last. The exact likelihood does not.
            let (all, excess) = (sum(whitened), pole * pole * (first + last) - 2.0 * pole * product);
            whitened.iter_mut().filter(|_| excess != 0.0).for_each(|power| *power *= (1.0 - excess / all).max(0.01));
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
            self.cosines.clear();
            self.cosines.extend(record.turns.iter().map(|turn| 1.0 - 2.0 * turn.im * turn.im));
        }
    }
}
