//! Hints that what passes for noise is a crowd of tones. They only decide whether a costly trial is begun.

use super::score::Standing;
use crate::estimate::model::fourier::{HANN, add_periodogram};
use crate::estimate::model::record::Record;
use crate::estimate::noise::steps::sum;
use crate::estimate::tuning::{BROKEN, CROWDED, HINT, HUMP, SHORT};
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
    pub level: f64,
}

#[derive(Default)]
pub(crate) struct Crowd {
    /// The tapered periodogram that was looked at last.
    pub power: Vec<f64>,
    means: Vec<f64>,
}

impl Crowd {
    fn taper(&mut self, record: &Record, frame: &Standing) {
        self.power.clear();
        self.power.resize(frame.residuals[0].spectrum.len(), record.channels[0].floor());
        add_periodogram(record, &frame.residuals[0].spectrum, HANN, 1.0, &mut self.power);
    }

    pub fn floor(&mut self, record: &Record, frame: &Standing) -> Floor {
        let levels = &frame.residuals[0].noise.levels;
        if frame.is_white() {
            return Floor { is_white: true, is_leaking: false, level: levels[0] };
        }
        self.taper(record, frame);
        self.means.clear();
        self.means.extend(self.power.chunks(BLOCK.max(levels.len() / 64)).map(|block| sum(block) / block.len() as f64));
        self.means.sort_unstable_by(f64::total_cmp);
        let (low, level) = (self.means[self.means.len() / 16], self.means[2 * self.means.len() / 3]);
        let is_leaking = 3 * levels.iter().filter(|&&other| other > 2.0 * level).count() > levels.len();
        Floor { is_white: level < HUMP * low, is_leaking, level }
    }

    /// Whether the frame is too short or too broken to tell, `has_cluster`, or has deeper
    /// valleys in its tapered spectrum than noise has.
    pub fn may_hide_tones(&mut self, record: &Record, frame: &Standing, has_cluster: bool) -> bool {
        let (values, levels) = (2.0 * record.most_freedom(), &frame.residuals[0].noise.levels);
        let is_broken = !record.is_even()
            || record.channels.iter().any(|own| own.is_weighted || own.missing.len() as f64 > BROKEN * record.span);
        if values <= SHORT || is_broken && (values <= CROWDED || !frame.is_white()) || has_cluster {
            return true;
        }
        if values >= CROWDED {
            return false;
        }
        // The mean logarithm of noise lies Euler's constant under the logarithm of its mean, and the difference has a variance of π²/6 − 1
        // for each bin. A taper leaves two thirds of the bins independent.
        self.taper(record, frame);
        self.power.iter_mut().zip(levels).for_each(|(power, level)| *power /= level);
        let depth = |block: &[f64]| {
            block.len() as f64 * (sum(block) / block.len() as f64).ln()
                - block.iter().map(|&power| kernel::ln(power)).sum::<f64>()
        };
        let (total, count) = (self.power.chunks(2 * BLOCK).map(depth).sum::<f64>(), levels.len() as f64);
        total - 0.577 * count > HINT * (1.5 * 0.645 * count).sqrt()
    }
}
