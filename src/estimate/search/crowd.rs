//! Hints that what passes for noise is a crowd of tones. They only decide whether a costly trial is begun.

use super::score::Standing;
use crate::estimate::model::fourier::{HANN, HANN_SQUARED, add_periodogram};
use crate::estimate::model::record::Record;
use crate::estimate::noise::steps::sum;
use crate::estimate::tuning::{CROWDED, HINT, HUMP, MARGIN, PATIENCE, SHORT, STEEP, WIDE};
use crate::numeric::kernel;

/// The bins over which the tapered spectrum is averaged.
const BLOCK: usize = 16;

/// The noise between the humps, as a taper shows it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Floor {
    /// Whether two thirds of the spectrum are flat.
    pub is_white: bool,
    /// Whether what humps leak lies over it.
    pub is_leaking: bool,
    /// What two thirds of it stay under, and a quarter.
    pub level: f64,
    low: f64,
}

#[derive(Default)]
pub(crate) struct Crowd {
    /// The tapered periodogram that was looked at last.
    pub power: Vec<f64>,
    means: Vec<f64>,
}

impl Crowd {
    fn taper<const N: usize>(&mut self, record: &Record, frame: &Standing, window: [f64; N]) {
        self.power.clear();
        self.power.resize(frame.residuals[0].spectrum.len(), record.channels[0].floor());
        add_periodogram(record, &frame.residuals[0].spectrum, window, 1.0, &mut self.power);
    }

    pub fn floor(&mut self, record: &Record, frame: &Standing) -> Floor {
        let levels = &frame.residuals[0].noise.levels;
        if frame.is_white() {
            return Floor { is_white: true, is_leaking: false, level: levels[0], low: levels[0] };
        }
        self.taper(record, frame, HANN_SQUARED);
        self.means.clear();
        self.means.extend(self.power.chunks(BLOCK.max(levels.len() / 64)).map(|block| sum(block) / block.len() as f64));
        self.means.sort_unstable_by(f64::total_cmp);
        let (low, level) = (self.means[self.means.len() / 16], self.means[2 * self.means.len() / 3]);
        let is_leaking = 3 * levels.iter().filter(|&&other| other > 2.0 * level).count() > levels.len();
        Floor { is_white: level < HUMP * low, is_leaking, level, low: self.means[self.means.len() / 4] }
    }

    /// What patience could gain, if the frame is too short or too broken to show that it is no crowd, has a wide
    /// cluster on a white floor, or is short with a high hump or deeper valleys in its tapered spectrum than noise has.
    pub fn stake(&mut self, record: &Record, frame: &Standing, floor: Floor, has_cluster: bool) -> Option<f64> {
        let (values, levels) = (2.0 * record.most_freedom(), &frame.residuals[0].noise.levels);
        let high = levels.iter().filter(|&&level| level > 0.3 * STEEP * floor.low).count();
        let is_crowded = values <= SHORT || record.is_broken() && (values < CROWDED || !frame.is_white());
        if is_crowded || values < CROWDED && (high as f64 > 0.3 * WIDE || self.has_valleys(record, frame)) {
            return Some(f64::INFINITY);
        }
        if self.is_unexplained(record, frame) {
            return Some(2.0 * PATIENCE);
        }
        let humps = || levels.iter().map(|level| kernel::ln(level / floor.level).max(0.0)).sum::<f64>();
        (has_cluster && floor.is_white).then(|| frame.residuals.len() as f64 * (humps() + PATIENCE))
    }

    /// Whether the terms leave most of the power, and most of that lies in the lowest bins, as in a few cycles of a
    /// wave with edges.
    fn is_unexplained(&self, record: &Record, frame: &Standing) -> bool {
        let (residual, own) = (&frame.residuals[0], &record.channels[0]);
        let low =
            record.bins.clone().zip(&residual.spectrum).filter(|(bin, _)| (2.0..MARGIN).contains(&(bin.abs() as f64)));
        let power = || low.map(|(_, value)| value.norm_sqr()).sum::<f64>() * record.sides();
        residual.squares > 0.1 * own.present * own.peak * own.peak && power() > 0.75 * residual.squares
    }

    fn has_valleys(&mut self, record: &Record, frame: &Standing) -> bool {
        let levels = &frame.residuals[0].noise.levels;
        // The mean logarithm of noise lies Euler's constant under the logarithm of its mean, and the difference has a variance of π²/6 − 1
        // for each bin. A taper leaves two thirds of the bins independent. A crowd adds at least half to the difference.
        self.taper(record, frame, HANN);
        self.power.iter_mut().zip(levels).for_each(|(power, level)| *power /= level);
        let depth = |block: &[f64]| {
            block.len() as f64 * (sum(block) / block.len() as f64).ln()
                - block.iter().map(|&power| kernel::ln(power)).sum::<f64>()
        };
        let (total, count) = (self.power.chunks(2 * BLOCK).map(depth).sum::<f64>(), levels.len() as f64);
        total - 0.577 * count > (HINT * (1.5 * 0.645 * count).sqrt()).max(0.5 * 0.577 * count)
    }
}
