//! The untapered spectrum of what a problem's terms leave, in units of its noise.

use std::ops::Range;

use num_complex::Complex64;

use super::score::{self, Noise};
use crate::estimate::model::band::Band;
use crate::estimate::model::record::{Record, nearest};
use crate::estimate::model::term::Terms;
use crate::estimate::solve::domain::Domain;
use crate::estimate::spectrum::tapered::log_bias;
use crate::numeric::kernel;

#[derive(Default)]
pub(crate) struct Residual {
    pub bins: Range<i64>,
    /// For each channel: the bins, and the reciprocal of the noise's level at each.
    pub spectra: Vec<Vec<Complex64>>,
    pub weights: Vec<Vec<f64>>,
    /// The weighted power at each bin, summed over the channels.
    pub power: Vec<f64>,
    /// Whether the weights have the colour of the noise, once there are any.
    is_coloured: Option<bool>,
    floor: Option<f64>,
    logs: Vec<f64>,
}

impl Residual {
    /// Takes what `terms` leave, which is then [weighed](Self::weigh).
    pub fn load(&mut self, record: &Record, domain: &mut dyn Domain, terms: &Terms) {
        (self.bins, self.is_coloured) = (domain.bins(record), None);
        self.spectra.resize_with(record.channels.len(), Vec::new);
        for (channel, spectrum) in self.spectra.iter_mut().enumerate() {
            domain.subtract(record, terms, channel);
            domain.spectrum(record, channel, spectrum);
        }
    }

    /// A `window` gives the noise's shape, and its factor in each channel.
    pub fn weigh(&mut self, record: &Record, noises: &[Noise], window: Option<(&[f64], &[f64])>, is_coloured: bool) {
        let is_coloured = is_coloured && noises.iter().any(|noise| noise.pole != 0.0);
        if self.is_coloured.replace(is_coloured) == Some(is_coloured) {
            return;
        }
        self.floor = None;
        let len = self.spectra[0].len();
        self.weights.resize_with(noises.len(), Vec::new);
        self.power.clear();
        self.power.resize(len, 0.0);
        for (channel, noise) in noises.iter().enumerate() {
            let (spectrum, weights, weight) =
                (&self.spectra[channel], &mut self.weights[channel], noise.variance.recip());
            weights.clear();
            if let Some((shape, scales)) = window {
                weights.extend(shape.iter().map(|level| weight / (level * scales[channel])));
            } else if noise.pole == 0.0 || !is_coloured {
                weights.resize(len, weight);
            } else if record.is_even() {
                weights.extend(record.turns.iter().map(|turn| weight * noise.whitening(1.0 - 2.0 * turn.im * turn.im)));
            } else {
                weights
                    .extend(self.bins.clone().map(|bin| weight * noise.whitening(score::cosine(record, bin as f64))));
            }
            let each = self.power.iter_mut().zip(spectrum).zip(&*weights);
            kernel::on_vectors(
                record.arch,
                #[inline(always)]
                || each.for_each(|((power, value), weight)| *power += weight * value.norm_sqr()),
            );
        }
    }

    /// Makes `out` the weighted power of a tone's matched filter on each of these bins and halfway to the next, between
    /// two zeros.
    pub fn scan(&self, record: &Record, places: Range<usize>, out: &mut Vec<f64>) {
        out.clear();
        out.resize(2 * places.len() + 1, 0.0);
        let (power, pairs) = (&self.power[places.clone()], out[1..].as_chunks_mut::<2>().0);
        let Some((last, pairs)) = pairs.split_last_mut() else { return };
        last[0] = power[pairs.len()];
        for (spectrum, weights) in self.spectra.iter().zip(&self.weights) {
            let (values, weights) = (&spectrum[places.clone()], &weights[places.clone()]);
            let each = pairs.iter_mut().zip(power).zip(values.iter().zip(&values[1..]).zip(weights));
            kernel::on_vectors(
                record.arch,
                #[inline(always)]
                || {
                    for ((pair, &power), ((own, next), weight)) in each {
                        *pair = [power, pair[1] + 0.5 * weight * (own - next).norm_sqr()];
                    }
                },
            );
        }
    }

    /// The place of the bin nearest to a frequency.
    pub fn place(&self, record: &Record, bin: f64) -> usize {
        let bin = record.toward(bin, 0.5 * (self.bins.start + self.bins.end - 1) as f64);
        ((nearest(bin) as i64 - self.bins.start).max(0) as usize).min(self.power.len() - 1)
    }

    /// The places of a band's bins, as far as there are any.
    pub fn places(&self, record: &Record, band: Band) -> Range<usize> {
        let centre = record.toward(band.centre(), 0.5 * (self.bins.start + self.bins.end - 1) as f64);
        let place = |bin: f64| ((bin - self.bins.start as f64).max(0.0) as usize).min(self.power.len());
        place(centre - 0.5 * band.width() + 0.5)..place(centre + 0.5 * band.width() + 1.5)
    }

    /// A channel's value at any bin; 0 where the domain has none.
    pub fn value(&self, record: &Record, channel: usize, bin: i64) -> Complex64 {
        look_up(record, self.bins.start, &self.spectra[channel], bin)
    }

    /// The noise's level at a frequency in one channel.
    pub fn level(&self, record: &Record, channel: usize, bin: f64) -> f64 {
        self.weights[channel][self.place(record, bin)].recip()
    }

    /// The share of the weighted power that is the floor, if peaks hold the rest: the geometric mean of the bins away
    /// from the terms, raised by twice its error, and at most 1.
    pub fn floor(&mut self, record: &Record, terms: &Terms) -> f64 {
        if let Some(floor) = self.floor {
            return floor;
        }
        let Self { power, logs, .. } = self;
        logs.resize(power.len(), 0.0);
        kernel::on_vectors(
            record.arch,
            #[inline(always)]
            || logs.iter_mut().zip(&*power).for_each(|(log, &power)| *log = kernel::ln(power + 1e-30)),
        );
        let mut count = self.power.len();
        for shape in &terms.shapes {
            for place in self.places(record, Band::around(record.bin(shape), 0.25 * record.size(shape))) {
                count -= usize::from(std::mem::take(&mut self.logs[place]) != 0.0);
            }
        }
        let (count, channels) = (count.max(1) as f64, self.spectra.len());
        let error = (std::f64::consts::PI.powi(2) / 6.0 / count).sqrt();
        let floor = (kernel::sum(&self.logs) / count + log_bias(channels) + 2.0 * error).exp() / channels as f64;
        *self.floor.insert(floor.min(kernel::sum(&self.power) / (self.power.len() * channels) as f64))
    }
}

/// The value at any bin of a `spectrum` that begins at bin `first`, by the frame's symmetries; 0 where it has none.
pub(super) fn look_up(record: &Record, first: i64, spectrum: &[Complex64], bin: i64) -> Complex64 {
    let own = |bin: i64| spectrum.get((bin - first) as usize).copied();
    let image = || record.image(bin, |place| own(record.bins.start + place as i64).unwrap_or_default());
    own(bin).unwrap_or_else(|| if record.is_even() || !record.complex && bin < 0 { image() } else { Complex64::ZERO })
}
