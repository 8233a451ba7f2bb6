//! Which of a few consecutive spectra a click, a dropout or a passing noise has spoiled.
//!
//! Each is judged by its level in sub-bands and in all of them together, against the median of the group. Levels are
//! means of logarithms, without a sub-band's highest cells, so that a line which comes or goes spoils nothing.

use std::f64::consts::LN_2;

use super::chance::{MEDIAN_DEVIATION, median, median_of};
use crate::numeric::kernel::{Arch, on_vectors};

/// Fewer spectra than this have no majority to be judged by.
const FEWEST: usize = 3;
/// A cell has at least the bins of a strong line, and there are at most so many cells.
const CELL_BINS: usize = 8;
const CELLS: usize = 256;
const CELLS_IN_BAND: usize = 8;
/// Noise departs by so many standard deviations in one of 33 levels in one frame of 4000.
const OUTLIER: f64 = 4.5;
/// A spectrum lowers the variance of a long mean as long as its level is under √2 times that of the others.
const HARMLESS: f64 = 0.5 * LN_2;
/// The variance of the logarithm of a periodogram, π²/6, times the 1.6 bins that amount to one independent logarithm.
const LOG_VARIANCE: f64 = 2.6;
/// The standard deviation of the root of a Poisson count is 1/2. Repeated samples come in runs, which doubles that.
const REPEATS_DEVIATION: f64 = 1.0;

/// A sum of the periodograms of some frames.
pub(super) struct Candidate<'a> {
    pub sum: &'a [f64],
    pub frames: u64,
    /// Of a single frame, how many samples equal the one before them.
    pub repeats: usize,
}

/// For each candidate, whether it is spoiled. Fewer than half are.
pub(super) fn judge(candidates: &[Candidate<'_>]) -> Vec<bool> {
    let count = candidates.len();
    if count < FEWEST {
        return vec![false; count];
    }
    let bins = candidates[0].sum.len();
    let width = bins.div_ceil(CELLS).max(CELL_BINS).min(bins);
    let (cells, arch) = (bins / width, Arch::new());
    let logs: Vec<Vec<f64>> = candidates.iter().map(|candidate| cell_logs(arch, candidate, width)).collect();
    let shape: Vec<f64> =
        (0..cells).map(|cell| logs.iter().map(|logs| logs[cell]).sum::<f64>() / count as f64).collect();

    // How far each is out, as a multiple of what is tolerated.
    let (mut worst, mut whole) = (vec![0.0; count], vec![0.0; count]);
    let bands = (cells / CELLS_IN_BAND).max(1);
    let chance =
        |bins: usize| move |place: usize| (LOG_VARIANCE / (bins as f64 * candidates[place].frames as f64)).sqrt();
    for band in (0..bands).map(|band| band * cells / bands..(band + 1) * cells / bands) {
        let level = |logs: &Vec<f64>| trimmed_mean(band.clone().map(|cell| logs[cell] - shape[cell]));
        let levels: Vec<f64> = logs.iter().map(level).collect();
        whole.iter_mut().zip(&levels).for_each(|(whole, level)| *whole += level / bands as f64);
        raise(&mut worst, &levels, chance(band.len() * width));
    }
    raise(&mut worst, &whole, chance(bins));
    let repeats: Vec<f64> = candidates.iter().map(|candidate| (candidate.repeats as f64).sqrt()).collect();
    raise(&mut worst, &repeats, |_| REPEATS_DEVIATION);

    let limit = median_of(worst.iter().copied()).max(1.0);
    worst.iter().map(|&worst| worst > limit).collect()
}

/// Raises `worst` to each value's departure from the median, over what chance and the group's own scatter explain.
fn raise(worst: &mut [f64], values: &[f64], chance: impl Fn(usize) -> f64) {
    let mut sorted = values.to_vec();
    let centre = median(&mut sorted);
    sorted.iter_mut().for_each(|value| *value = (*value - centre).abs());
    let scatter = median(&mut sorted) / MEDIAN_DEVIATION;
    for (place, (worst, value)) in worst.iter_mut().zip(values).enumerate() {
        *worst = worst.max((value - centre).abs() / (OUTLIER * scatter.max(chance(place))).max(HARMLESS));
    }
}

/// The mean without the two highest, which are all that one line can raise, if there are enough others.
fn trimmed_mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let (count, mut sum, mut highest) = (values.len(), 0.0, [f64::NEG_INFINITY; 2]);
    for value in values {
        sum += value;
        highest = [highest[0].max(value), highest[1].max(highest[0].min(value))];
    }
    if count < CELLS_IN_BAND { sum / count as f64 } else { (sum - highest[0] - highest[1]) / (count - 2) as f64 }
}

/// The mean logarithm of the density in each cell, up to a constant.
fn cell_logs(arch: Arch, candidate: &Candidate<'_>, width: usize) -> Vec<f64> {
    let (mut logs, frames) = (vec![0.0; candidate.sum.len() / width], (candidate.frames as f64).ln());
    on_vectors(
        arch,
        #[inline(always)]
        || {
            for (log, cell) in logs.iter_mut().zip(candidate.sum.chunks_exact(width)) {
                // The upper bits of a float are its binary logarithm to within 0.043, which is close enough here.
                let bits: u64 = cell.iter().map(|power| power.to_bits() >> 32).sum();
                *log = bits as f64 * (LN_2 / f64::from(1 << 20)) / width as f64 - frames;
            }
        },
    );
    logs
}
