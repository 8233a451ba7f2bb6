//! Hints that what passes for noise is a crowd of tones. They only decide whether a costly trial is begun.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::bench::WIDEST_BAND;
use super::score::{Residual, Standing};
use crate::estimate::model::fourier::{Fourier, HANN_SQUARED, add_periodogram};
use crate::estimate::model::record::Record;
use crate::estimate::tuning::{CROWDED, HUMP, HUMP_DEPTH, LOUD, PATIENCE, PREDICTABLE, SHORT};
use crate::numeric::kernel::{self, Square, sum};

/// The bins over which the tapered spectrum is averaged.
const BLOCK: usize = 16;
/// The bins that are tested for a crowd, and the samples of their waveform that the frame's edges leave sound.
const TESTED: usize = 40;
const SOUND: usize = TESTED - 3;

/// The noise between the humps, as a taper shows it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Floor {
    /// Whether two thirds of the spectrum are flat.
    pub is_white: bool,
    /// Whether what humps leak lies over it.
    pub is_leaking: bool,
    /// What two thirds of it stay under, and a sixteenth.
    pub level: f64,
    pub low: f64,
}

#[derive(Default)]
pub(crate) struct Crowd {
    /// The tapered periodogram that was looked at last.
    pub power: Vec<f64>,
    means: Vec<f64>,
    fourier: Fourier,
    products: Vec<Complex64>,
    normal: Square,
}

impl Crowd {
    pub fn floor(&mut self, record: &Record, frame: &Standing) -> Floor {
        let levels = &frame.residuals[0].noise.levels;
        if frame.is_white() {
            return Floor { is_white: true, is_leaking: false, level: levels[0], low: levels[0] };
        }
        self.power.clear();
        self.power.resize(levels.len(), record.channels[0].floor());
        add_periodogram(record, &frame.residuals[0].spectrum, HANN_SQUARED, 1.0, &mut self.power);
        self.means.clear();
        self.means.extend(self.power.chunks(BLOCK.max(levels.len() / 64)).map(|block| sum(block) / block.len() as f64));
        self.means.sort_unstable_by(f64::total_cmp);
        let (low, level) = (self.means[self.means.len() / 16], self.means[2 * self.means.len() / 3]);
        let is_leaking = 3 * levels.iter().filter(|&&other| other > 2.0 * level).count() > levels.len();
        Floor { is_white: level < HUMP * low, is_leaking, level, low }
    }

    /// What patience could gain: in a frame that is too short or too broken to show that it is no crowd, in one whose
    /// survey has met a crowd, and in a short one that may be nothing else.
    pub fn stake(&mut self, record: &Record, frame: &Standing, floor: Floor, widest_crowd: f64) -> Option<f64> {
        let (values, residual, own) = (2.0 * record.most_freedom(), &frame.residuals[0], &record.channels[0]);
        let is_short = values < CROWDED;
        // In so few bins a cluster's leak is all the noise that shows.
        let is_hidden =
            || values <= 4.0 * SHORT && residual.noise.levels.iter().any(|&level| level > HUMP_DEPTH * floor.low);
        let mut is_all_crowd = || {
            let top = (0..residual.spectrum.len()).max_by(|&a, &b| frame.power(a).total_cmp(&frame.power(b)));
            top.is_some_and(|top| self.is_predictable(record, residual, record.bins.start + top as i64))
        };
        if values <= SHORT
            || record.is_broken() && (is_short || !frame.is_white())
            || is_short
                && (widest_crowd > 0.0
                    || is_hidden()
                    || residual.squares > LOUD * own.present * own.peak.powi(2) && is_all_crowd())
        {
            return Some(f64::INFINITY);
        }
        let humps = residual.noise.levels.iter().map(|level| kernel::ln(level / floor.level).max(0.0));
        (widest_crowd > 0.5 * WIDEST_BAND).then(|| frame.residuals.len() as f64 * (humps.sum::<f64>() + PATIENCE))
    }

    /// Whether linear prediction, by the covariance method, foresees the waveform of the bins around `bin`. It does
    /// for tones that are two bins apart or more, however many there are, and not for noise.
    pub fn is_predictable(&mut self, record: &Record, residual: &Residual, bin: i64) -> bool {
        let (half, bins) = (TESTED as i64 / 2, &record.bins);
        let centre = if record.is_circle() { bin } else { bin.min(bins.end - half).max(bins.start + half - 4) };
        let mut wave: [Complex64; TESTED] = std::array::from_fn(|index| {
            let taper = (PI * index as f64 / TESTED as f64).sin().powi(2);
            taper * record.look_up(&residual.spectrum, centre - half + index as i64)
        });
        self.fourier.backward(&mut wave);
        // A decay is foreseen backward, from where it is weak. Steady tones look the same in both directions, which
        // doubles the equations.
        let (wave, directions) = (&wave[2..][..SOUND], 1 + usize::from(!record.damped));
        let order = SOUND * directions / (directions + 1) - 2;
        // The products of the waveform's stretches, which differ along a diagonal only by their ends.
        let (rows, size) = (SOUND - order, 2 * order);
        self.products.clear();
        self.products.resize((order + 1) * (order + 1), Complex64::ZERO);
        for apart in 0..=order {
            let product = |k: usize| wave[k].conj() * wave[k + apart];
            let mut sum: Complex64 = (0..rows - 1).map(product).sum();
            for first in 0..=order - apart {
                sum += product(first + rows - 1);
                self.products[first * (order + 2) + apart] = sum;
                sum -= product(first);
            }
        }
        let product = |a: usize, b: usize| {
            let backward = self.products[(order - b) * (order + 1) + order - a];
            (backward + self.products[a * (order + 1) + b] * (directions - 1) as f64).conj()
        };
        self.normal.reset(size);
        for a in 0..order {
            for b in a..=order {
                let value = product(a, b);
                let (first, second) = ([value.re, -value.im], [value.im, value.re]);
                self.normal.row_mut(2 * a)[2 * b..][..2].copy_from_slice(&first);
                self.normal.row_mut(2 * a + 1)[2 * b..][..2].copy_from_slice(&second);
            }
        }
        let squares = product(order, order).re;
        // Noise is foreseen as far as its spectrum is not flat (Kolmogorov and Szegő).
        let levels = (centre - half + 4..centre + half - 3).map(|bin| residual.noise.levels[record.place(bin).0]);
        let count = levels.clone().count() as f64;
        let flatness = (levels.clone().map(kernel::ln).sum::<f64>() / count).exp() * count / levels.sum::<f64>();
        squares - self.normal.eliminate(record.arch, size) < PREDICTABLE * flatness * squares
    }
}
