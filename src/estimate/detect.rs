//! Peaks of a residual's spectrum, and first guesses of the modes behind them.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::grid::Grid;
use super::mode::Mode;
use super::spectrum::Spectrum;

/// Bins that share a level.
const GROUP: usize = 8;
/// The mean of noise power over its geometric mean: e to Euler's constant.
const MEAN_OVER_GEOMETRIC: f64 = 1.781;

/// A local maximum of power.
#[derive(Debug, Clone, Copy)]
pub(super) struct Peak {
    pub bin: isize,
    pub power: f64,
    /// The noise beside it, little moved by other peaks.
    pub level: f64,
}

#[derive(Debug, Default)]
pub(super) struct Detector {
    /// The power in each bin, to be filled from a [`Spectrum`].
    pub power: Vec<f64>,
    /// Of each group, the mean logarithm and the greatest power.
    groups: Vec<(i64, f64)>,
    /// Strongest first.
    pub peaks: Vec<Peak>,
}

impl Detector {
    /// Finds the peaks above `least` that are `ratio` times the level on both of their sides.
    ///
    /// The level is a geometric mean, which a few strong bins barely raise. The bits of a float serve as its logarithm.
    pub fn find(&mut self, complex: bool, ratio: f64, least: f64) {
        let summary = |group: &[f64]| {
            let logarithms: i64 = group.iter().map(|power| (power.to_bits() >> 8) as i64).sum();
            (
                logarithms / group.len() as i64,
                group.iter().fold(0.0, |most, &power| if power > most { power } else { most }),
            )
        };
        let (groups, rest) = self.power.as_chunks::<GROUP>();
        self.groups.clear();
        self.groups.extend(groups.iter().map(|group| summary(group)));
        match self.groups.last_mut() {
            Some(last) => last.1 = rest.iter().fold(last.1, |most, &power| most.max(power)),
            None => self.groups.push(summary(rest)),
        }
        self.peaks.clear();
        let count = self.groups.len();
        for (index, &(_, most)) in self.groups.iter().enumerate().filter(|(_, group)| group.1 > least) {
            let level = MEAN_OVER_GEOMETRIC * f64::from_bits((self.logarithm_beside(index, complex) as u64) << 8);
            let threshold = least.max(ratio * level);
            if most <= threshold {
                continue;
            }
            let end = if index + 1 == count { self.power.len() } else { (index + 1) * GROUP };
            for bin in index * GROUP..end {
                let last = self.power.len() - 1;
                let below = bin.checked_sub(1).unwrap_or(if complex { last } else { 1 });
                let above = if bin < last {
                    bin + 1
                } else if complex {
                    0
                } else {
                    last - 1
                };
                let power = self.power[bin];
                if power > threshold && power > self.power[below] && power >= self.power[above] {
                    self.peaks.push(Peak { bin: bin as isize, power, level });
                }
            }
        }
        self.peaks.sort_unstable_by(|a, b| b.power.total_cmp(&a.power).then(a.bin.cmp(&b.bin)));
    }

    /// The greater of the mean logarithms of the two groups on each side.
    #[inline]
    fn logarithm_beside(&self, index: usize, complex: bool) -> i64 {
        let count = self.groups.len();
        if (2..count.saturating_sub(2)).contains(&index) {
            let groups = &self.groups[index - 2..index + 3];
            return (groups[0].0 + groups[1].0).max(groups[3].0 + groups[4].0) / 2;
        }
        if count <= 4 {
            return self.groups.iter().map(|group| group.0).sum::<i64>() / count as i64;
        }
        let at = |offset: isize| {
            let index = index as isize + offset;
            let index = if complex { index.rem_euclid(count as isize) } else { index };
            Some(self.groups.get(usize::try_from(index).ok()?)?.0)
        };
        let side = |direction: isize| at(direction).map_or(0, |near| (near + at(2 * direction).unwrap_or(near)) / 2);
        side(-1).max(side(1))
    }

    /// The level of the whole spectrum, as the last [`find`](Self::find) measured it.
    pub fn typical_level(&self) -> f64 {
        typical_level(self.groups.iter().map(|group| f64::from_bits((group.0 as u64) << 8)))
    }
}

/// The mean of noise that has the geometric mean of these powers.
pub(super) fn typical_level(powers: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = powers.fold((0, 0), |(sum, count), power| (sum + (power.to_bits() >> 32), count + 1));
    MEAN_OVER_GEOMETRIC * f64::from_bits((sum / count.max(1)) << 32)
}

/// Where a lone mode lies from a peak under the Hann window, in bins. The imaginary part is its linewidth, and
/// near 0 for a steady tone.
pub(super) fn hann_offset(spectrum: &Spectrum, bin: isize) -> Complex64 {
    let [below, peak, above] = [-1, 0, 1].map(|step| spectrum.hann_bin(bin + step));
    let offset = 2.0 * (below - above) / (2.0 * peak - below - above);
    if offset.is_finite() { offset } else { Complex64::ZERO }
}

/// The mode behind a peak under the Hann window.
pub(super) fn from_hann_peak(grid: &Grid, spectrum: &Spectrum, bin: isize) -> Mode {
    let (len, offset) = (spectrum.len() as f64, hann_offset(spectrum, bin));
    let offset = Complex64::new(offset.re.clamp(-0.7, 0.7), if grid.damped { offset.im.clamp(-2.0, 8.0) } else { 0.0 });
    let decay = TAU * offset.im / len;
    if let Some(axis) = axis_at(grid, spectrum, bin) {
        return Mode::on_axis(grid, axis, decay);
    }
    // The bare bin holds N·c·exp(jπδ)·sinc(δ), and the window divides that by 1 − δ².
    let half = Complex64::I * offset * PI;
    let kernel = if half.norm_sqr() < 1e-8 { half + 1.0 } else { ((2.0 * half).exp() - 1.0) / (2.0 * half) };
    let share = len * grid.values() / grid.len() / 2.0;
    let phasor = spectrum.hann_bin(bin) * (1.0 - offset * offset) / (kernel * share);
    Mode::tone(grid, (bin as f64 + offset.re) / len, decay, phasor)
}

/// The mode, with this decay, behind a peak of [`Spectrum::peak_power`].
pub(super) fn from_bare_peak(grid: &Grid, spectrum: &Spectrum, bin: isize, decay: f64) -> Mode {
    let (below, peak, above) = (spectrum.bin(bin - 1), spectrum.bin(bin), spectrum.bin(bin + 1));
    let (side, other) =
        if (peak - above).norm_sqr() > (peak - below).norm_sqr() { (1.0, above) } else { (-1.0, below) };
    let offset = if decay == 0.0 { (other / (other - peak)).re } else { 0.0 };
    let position = bin as f64 + side * if offset.is_finite() { offset.clamp(-0.3, 0.8) } else { 0.0 };
    let frequency = position / spectrum.len() as f64;
    let (axis, distance) = grid.nearest_axis(frequency);
    if !grid.complex && distance < 0.3 {
        return Mode::on_axis(grid, axis, decay);
    }
    Mode::tone(grid, frequency, decay, Complex64::ZERO)
}

/// The axis that this bin of a real signal lies on.
fn axis_at(grid: &Grid, spectrum: &Spectrum, bin: isize) -> Option<f64> {
    let frequency = bin as f64 / spectrum.len() as f64;
    (!grid.complex && (frequency == 0.0 || frequency == 0.5)).then_some(frequency)
}
