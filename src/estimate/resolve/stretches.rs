//! The parts of the spectrum that can be fitted apart, and whether the floor between them is simple.

use std::f64::consts::{PI, TAU};

use crate::estimate::lines::measure::misfit;
use crate::estimate::lines::peak::AXIS;
use crate::estimate::model::band::{self, Band};
use crate::estimate::model::line::Model;
use crate::estimate::model::record::{Record, nearest};
use crate::estimate::spectrum::tapered::Spectrum;
use crate::estimate::tuning::{CLEAR, CLIFF, FLANK, LOBE, MARGIN, STEADY, WIDEST_CLUSTER};

#[derive(Debug, Clone, Copy)]
pub(super) struct Stretch {
    /// The cores of its lines.
    pub core: Band,
    /// The greatest height among them, less for a line that is not [`CLEAR`]. The stretches are tried in this order.
    pub weight: f64,
    /// The most that any of them stands over the floor of the residual.
    pub prominence: f64,
    /// Whether it holds more than tones that the taper has measured to the floor.
    pub is_troubled: bool,
}

#[derive(Default)]
pub(super) struct Stretches {
    /// Each with the band in which its leak is felt.
    pub all: Vec<(Band, Stretch)>,
    /// The cosine of each block of bins that is free of them, and its level.
    blocks: Vec<(f64, f64)>,
}

impl Stretches {
    /// Finds the stretches of a model that leaves this `residual`.
    pub fn find(&mut self, record: &Record, model: &Model, residual: &Spectrum) {
        self.all.clear();
        for (_, line) in model.live().skip(1) {
            let (left, bin) = (misfit(residual, line), nearest(line.peak) as i64);
            let floor = residual.floor(bin, bin, FLANK).exp().max(residual.rounding);
            let beside = residual.power(residual.top(line.core.widened(LOBE).bins(record)));
            let is_troubled = line.has_remainder || left.max(beside / STEADY) > STEADY * floor || model.is_given(line);
            let stretch = Stretch {
                core: line.core,
                weight: line.height * line.prominence().min(CLEAR),
                prominence: line.height / floor,
                is_troubled,
            };
            let left = residual.powers(line.core.widened(LOBE).bins(record)).iter().sum();
            self.all.push((
                if is_troubled { reach(record, residual, line.core, left) } else { line.core.widened(LOBE) },
                stretch,
            ));
        }
        // Tones that are too slow for peaks of their own, or too near to half the rate, end at a cliff.
        let top = (record.bins.end - 1, -1, AXIS + 1);
        let axes = [(0, 1, WIDEST_CLUSTER as i64), if record.complex { (0, -1, WIDEST_CLUSTER as i64) } else { top }];
        for core in axes.into_iter().filter_map(|(axis, sign, most)| cliff(record, residual, axis, sign, most)) {
            let left: f64 = residual.powers(core.bins(record)).iter().sum();
            let weight = left * (left / residual.flanks(core.low as i64, core.high as i64, FLANK)[1].exp()).min(CLEAR);
            self.all.push((
                reach(record, residual, core, left),
                Stretch { core, weight, prominence: f64::MAX, is_troubled: true },
            ));
        }
        band::merge(record, &mut self.all, |kept, other| {
            kept.core = kept.core.joined(record, other.core);
            kept.prominence = kept.prominence.max(other.prominence);
            (kept.weight, kept.is_troubled) = (kept.weight.max(other.weight), kept.is_troubled || other.is_troubled);
        });
        self.all.sort_unstable_by(|a, b| b.1.weight.total_cmp(&a.1.weight));
    }

    /// Whether the `residual` between the troubled stretches is white, or an autoregression of order 1.
    pub fn has_simple_floor(&mut self, record: &Record, residual: &Spectrum) -> bool {
        let size = (MARGIN as i64).max((record.bins.end - record.bins.start) / 48);
        self.blocks.clear();
        for first in (record.bins.start..=record.bins.end - size).step_by(size as usize) {
            let block = Band { low: first as f64, high: (first + size) as f64 };
            if !self.all.iter().any(|(band, stretch)| stretch.is_troubled && band.overlaps(record, block)) {
                let level = residual.level(first..first + size).max(residual.rounding.ln());
                self.blocks.push(((TAU * block.centre() / record.span).cos(), level));
            }
        }
        // The logarithm of a bin has a variance of π²/6, and the taper leaves two bins in three independent. The sum
        // of squares may be five of its deviations high, and each block 15% off the shape.
        let count = self.blocks.len() as f64;
        let most = PI * PI / 6.0 * 1.65 / size as f64 * (count + 5.0 * count.sqrt() + 5.0) + 0.02 * count;
        let fits = |slope: f64| {
            let each =
                self.blocks.iter().map(|(cosine, level)| level + crate::numeric::kernel::ln(1.0 + slope * cosine));
            let [sum, squares] = each.fold([0.0; 2], |[sum, squares], value| [sum + value, squares + value * value]);
            squares - sum * sum / count < most
        };
        let slopes = std::iter::successors(Some(1.0), |rest| Some(0.6 * rest)).take(12).map(|rest| 1.0 - rest);
        count < 2.0 || slopes.into_iter().any(|slope| fits(-slope) || fits(slope))
    }
}

/// The band around a `core` in which the leak of this unexplained `power` is curved enough to show in a window.
fn reach(record: &Record, residual: &Spectrum, core: Band, power: f64) -> Band {
    let bins = |edge: f64, sign: f64| {
        // A straight line leaves about this much of a leak of 1/πd, at a distance d, in the bins of a margin.
        let leak = |distance: f64| power * (0.4 * MARGIN * MARGIN / PI).powi(2) / distance.powi(6);
        let is_felt = |distance: &f64| {
            let bin = (edge + sign * distance) as i64;
            *distance < record.span && leak(*distance) > residual.level(bin - 8..bin + 8).exp()
        };
        let mut distances = std::iter::successors(Some(0.5 * MARGIN + LOBE), |distance| Some(1.25 * distance));
        distances.find(|distance| !is_felt(distance)).unwrap_or(record.span)
    };
    Band { low: core.low - bins(core.low, -1.0), high: core.high + bins(core.high, 1.0) }
}

/// The band from an `axis` to the farthest cliff within `most` bins, in the direction of `sign`: a bin that stands far
/// over those beyond it, with no floor between it and the axis.
fn cliff(record: &Record, residual: &Spectrum, axis: i64, sign: i64, most: i64) -> Option<Band> {
    let least = residual.rounding.ln();
    let is_cliff = |&bin: &i64| {
        let beyond = residual.level(if sign > 0 { bin + 4..bin + 21 } else { bin - 20..bin - 3 }).max(least);
        let between = || residual.level(bin.min(axis)..bin.max(axis) + 1);
        residual.log(bin) > beyond + CLIFF && ((bin - axis).abs() <= AXIS + 1 || between() > beyond + 0.5 * CLIFF)
    };
    let bin = (0..=most).rev().map(|step| axis + sign * step).filter(|bin| record.bins.contains(bin)).find(is_cliff)?;
    Some(Band { low: bin.min(axis) as f64, high: bin.max(axis) as f64 })
}
