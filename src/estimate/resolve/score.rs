//! The score, in nats: the negative log-likelihood of the residual, plus a price for each parameter. Lower is better.
//!
//! The noise is Gaussian, of unknown level. In a window its shape is given. On all samples it is white, or an
//! autoregression of order 1 from each sample to the next, whatever time lies between them.

use std::f64::consts::{PI, TAU};

use crate::estimate::model::record::Record;
use crate::estimate::model::term::{Role, Shape, Terms};
use crate::estimate::solve::domain::Domain;
use crate::estimate::tuning::{BEND_WEIGHT, COINCIDENCE, COINCIDENT, FALSE_DEGREE, LIKELY_BEND};

/// Each is the gain that noise alone reaches with a stated probability.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Prices {
    pub tone: f64,
    /// Of a degree of a line or of the baseline.
    pub degree: f64,
    /// Of the noise's pole. A false one does little harm.
    pub pole: f64,
}

impl Prices {
    /// `false_alarm` is the chance that a frame of white noise shows a tone.
    pub fn of(record: &Record, false_alarm: f64) -> Self {
        let (channels, bins) = (record.channels.len() as f64, (record.bins.end - record.bins.start) as f64);
        // A tone's gain at one frequency has a Gamma law, with a shape of 1 for each channel. By Rice's formula, the
        // periodogram rises through a gain g about √(πg/3) times a bin as often as it lies above it. A search over
        // decay or chirp triples the tries.
        let tries = bins * 3f64.powi(i32::from(record.damped) + i32::from(record.chirp));
        let factorial: f64 = (1..record.channels.len()).map(|k| (k as f64).ln()).sum();
        let crossings =
            |gain: f64| (tries * (PI * gain / 3.0).sqrt()).ln() + (channels - 1.0) * gain.ln() - gain - factorial;
        let tone = newton(2.0 * channels + 10.0, |gain| {
            (crossings(gain) - false_alarm.ln()) / (1.0 - (channels - 0.5) / gain)
        });
        // One real parameter gains χ²/2, whose tail is exp(−g)/√(πg).
        let degree = newton(5.0, |gain| -gain - 0.5 * (PI * gain).ln() - FALSE_DEGREE.ln());
        Self { tone, degree, pole: 0.5 * degree }
    }

    pub fn term(&self, record: &Record, shape: &Shape) -> f64 {
        let movement = f64::from(record.movement(shape)) * self.degree;
        let weight = if record.damped { BEND_WEIGHT.1 } else { BEND_WEIGHT.0 };
        let bend = if shape.swell < 2 { 0.0 } else { weight * (shape.bends[0].re / LIKELY_BEND).powi(2).ln_1p() };
        match shape.role {
            // Each further channel gains half a nat from noise.
            Role::Baseline(_) => record.planes() as f64 * (self.degree + (record.channels.len() - 1) as f64),
            // On an axis there is no frequency to search for, and no phase.
            Role::Found if shape.turn == 0 => {
                self.tone - if shape.frequency == 0.0 { 1.0 } else { 0.5 } * self.degree + movement
            }
            Role::Found => self.tone + movement + bend,
            Role::Known | Role::Harmonic(_) => movement,
        }
    }

    /// The prices of all terms, with the priors on their phasors and on their distances.
    pub fn all(&self, record: &Record, terms: &Terms) -> f64 {
        let (radius, mut sum) = (COINCIDENT * f64::from(1 + u8::from(record.chirp)), 0.0);
        for (term, shape) in terms.shapes.iter().enumerate() {
            sum += self.term(record, shape);
            if shape.is_baseline() {
                continue;
            }
            let parts = terms.parts(term).iter().enumerate();
            sum += shape.height(record.span).powi(2)
                * parts.map(|(channel, part)| part.phasor.norm_sqr() * record.prior(channel)).sum::<f64>();
            // Tones that all but coincide are rather one line that moves.
            let bin = record.bin(shape);
            let others =
                terms.shapes[..term].iter().filter(|other| other.turn > 0 && (other.is_found() || shape.is_found()));
            let nearest = others.map(|other| record.apart(record.bin(other), bin)).fold(radius, f64::min);
            if nearest < radius && shape.turn > 0 {
                sum -= COINCIDENCE * (nearest / radius).max(1e-3).ln() * radius / COINCIDENT;
            }
        }
        sum
    }
}

fn newton(start: f64, step: impl Fn(f64) -> f64) -> f64 {
    (0..4).fold(start, |value, _| value + step(value))
}

/// The noise that a residual shows in one channel.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Noise {
    /// The mean level, in units of the domain's weights.
    pub variance: f64,
    /// The autoregression's pole, and its innovation's share of the variance.
    pub pole: f64,
    innovation: f64,
    /// Whether nothing but rounding is left.
    pub is_exact: bool,
}

impl Noise {
    /// The mean level over that at a frequency with this cosine.
    #[inline]
    pub fn whitening(&self, cosine: f64) -> f64 {
        (1.0 + self.pole * (self.pole - 2.0 * cosine)) / self.innovation
    }

    /// The noise of the residual that the domain holds, and the negative log-likelihood with the price of its pole.
    /// It is never below `least`, and is white unless it `may_be_coloured`.
    pub fn of(
        record: &Record,
        domain: &dyn Domain,
        (terms, channel): (&Terms, usize),
        least: f64,
        may_be_coloured: Option<Prices>,
    ) -> (Self, f64) {
        let (values, squares) = (domain.freedom(record, channel), domain.squares(channel));
        let power = if domain.is_whole() { squares / record.sides() } else { squares };
        let level = power / free_values(record, terms, values);
        let white = Self { variance: level.max(least), pole: 0.0, innovation: 1.0, is_exact: level <= least };
        let cost = values * white.variance.ln() + power / white.variance;
        let Some((prices, [products, ends])) = may_be_coloured.zip(domain.neighbours(record, channel)) else {
            return (white, cost);
        };
        // Burg's estimate, and the exact likelihood.
        // A pole nearer to −1 would be a tone at half the rate.
        let pole = (products / (squares - 0.5 * ends)).clamp(1.0 / record.count as f64 - 1.0, 0.999_999);
        let innovation =
            (1.0 + pole * pole - (2.0 * pole * products + pole * pole * ends) / squares).max(least / level);
        let gain = -values * innovation.ln() + 0.5 * record.planes() as f64 * (1.0 - pole * pole).ln() - prices.pole;
        let coloured = Self { pole, innovation, ..white };
        // The holes that fitted terms leave in the spectrum are no evidence that the noise is low there.
        let holes = terms.shapes.iter().map(|shape| {
            0.5 * record.own_size(shape) * coloured.whitening(cosine(record, record.bin(shape))).ln().max(0.0)
        });
        match gain > 0.0 && !white.is_exact {
            true => Some(gain - holes.sum::<f64>())
                .filter(|&gain| gain > 0.0)
                .map_or((white, cost), |gain| (coloured, cost - gain)),
            false => (white, cost),
        }
    }
}

/// The cosine of the angle by which a bin turns from one sample to the next, on average.
pub(crate) fn cosine(record: &Record, bin: f64) -> f64 {
    (TAU * bin / record.count as f64).cos()
}

/// The real parameters that the terms take from each channel.
pub(crate) fn parameters(record: &Record, terms: &Terms) -> f64 {
    terms.shapes.iter().map(|shape| record.own_size(shape)).sum()
}

/// How many of a channel's independent complex `values` the terms leave to the noise.
pub(crate) fn free_values(record: &Record, terms: &Terms, values: f64) -> f64 {
    (values - 0.5 * parameters(record, terms)).max(0.25)
}
