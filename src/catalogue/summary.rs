//! A line's row and its history, from its measurements in all periods.

use super::bins::Bins;
use super::chance::median_of;
use super::change;
use super::line::{Line, Period, Reading};
use super::measure::{Measurement, TAPER_VARIANCE};
use super::presence;

/// A power of so many standard deviations is a sound divisor: it has a centre of its own, to half a bin at worst.
const CENTRED: f64 = 4.0;
/// A power of so many standard deviations is known to a tenth.
const KNOWN: f64 = 10.0;

/// The measurements of one line, and what turns them into the units of the signal.
pub(super) struct History<'a> {
    pub measurements: &'a [Measurement],
    pub periods: &'a [Period],
    pub bins: &'a Bins,
    /// The unit of the densities.
    pub unit: f64,
}

impl History<'_> {
    /// `None` if the line has no power where it is measured.
    pub fn summarize(&self) -> Option<(Line, Vec<Reading>)> {
        let present = presence::find(self.measurements);
        let (first, last) = (present.iter().position(|&is| is)?, present.iter().rposition(|&is| is)?);
        let weighted = self.weighted(&present);
        let power: f64 = weighted.iter().map(|(weight, one)| weight * one.power).sum();
        let variance = weighted.iter().map(|(weight, one)| weight * weight * one.variance(power)).sum();
        let (amplitude, amplitude_sd) = self.amplitude(power, variance);
        let (centre, centre_variance, spread) = centre(&weighted).filter(|_| power > 0.0)?;
        let change = change::largest(self.measurements, &present);
        let line = Line {
            frequency: self.bins.frequency_at(centre),
            frequency_sd: self.bins.spacing() * centre_variance.sqrt(),
            width: self.bins.spacing() * (spread - TAPER_VARIANCE).max(0.0).sqrt(),
            amplitude,
            amplitude_sd,
            prominence_db: prominence_db(&weighted),
            presence: weighted.len() as f64 / present.len() as f64,
            first_time: self.periods[first].start,
            last_time: self.periods[last].end,
            change_db: change.map_or(f64::NAN, |change| change.decibels),
            change_time: change.map_or(f64::NAN, |change| self.periods[change.period].start),
            family: None,
        };
        let each = self.measurements.iter().zip(self.periods).zip(present);
        Some((line, each.map(|((one, period), present)| self.reading(one, period.start, present)).collect()))
    }

    /// The periods in which the line is present, with weights that sum to 1. Every frame counts the same, but for those
    /// whose noise is both over twice the usual variance and larger than the line.
    fn weighted(&self, present: &[bool]) -> Vec<(f64, &Measurement)> {
        let each = self.measurements.iter().zip(self.periods).zip(present).filter(|(_, present)| **present);
        let each = each.map(|((one, period), _)| (period.frames as f64, one));
        let usual = 2.0 * median_of(each.clone().map(|(frames, one)| frames * one.variance(0.0)));
        let limit = usual.max(median_of(each.clone().map(|(_, one)| one.power)).powi(2));
        let mut weighted: Vec<_> = each.map(|(frames, one)| (frames.min(limit / one.variance(0.0)), one)).collect();
        let total: f64 = weighted.iter().map(|(weight, _)| weight).sum();
        weighted.iter_mut().for_each(|(weight, _)| *weight /= total);
        weighted
    }

    /// The amplitude of a power, and how much one standard deviation more would add to it.
    fn amplitude(&self, power: f64, variance: f64) -> (f64, f64) {
        let (scale, power) = (self.unit.sqrt() * self.bins.squared_amplitude().sqrt(), power.max(0.0));
        (scale * power.sqrt(), scale * variance.sqrt() / (power.sqrt() + (power + variance.sqrt()).sqrt()))
    }

    fn reading(&self, one: &Measurement, time: f64, present: bool) -> Reading {
        let (amplitude, amplitude_sd) = match one.is_covered {
            true => (f64::NAN, f64::NAN),
            false => self.amplitude(one.power, one.variance(one.power)),
        };
        let offset = if one.power > CENTRED * one.variance(0.0).sqrt() { one.moments[0] / one.power } else { 0.0 };
        let frequency = self.bins.frequency_at(one.centre + offset);
        Reading { time, frequency, amplitude, amplitude_sd, noise_density: self.unit * one.noise, present }
    }
}

/// The mean place, its variance, and the variance of the spectrum about it. Periods whose power is known count by their
/// time alone. The others are pooled, since noise must not be a divisor.
fn centre(weighted: &[(f64, &Measurement)]) -> Option<(f64, f64, f64)> {
    let least = KNOWN * median_of(weighted.iter().map(|(_, one)| one.variance(0.0).sqrt()));
    let each = || weighted.iter().map(|&(weight, one)| (weight / one.power.max(least), one));
    let total: f64 = each().map(|(weight, one)| weight * one.power).sum();
    let mean = each().map(|(weight, one)| weight * (one.centre * one.power + one.moments[0])).sum::<f64>() / total;
    let (mut variance, mut spread) = (0.0, 0.0);
    for (weight, one) in each() {
        let (weight, offset) = (weight / total, one.centre - mean);
        let pooled = if one.power < least { offset * offset * one.variance(one.power) } else { 0.0 };
        variance += weight * weight * (one.moment_variance() + pooled);
        spread += weight * (one.moments[1] + offset * (2.0 * one.moments[0] + offset * one.power));
    }
    // Noise alone cannot take the line out of the bins in which it was measured.
    let (low, high) = bins_of(weighted);
    (total > 0.0).then(|| (mean.clamp(low as f64, (high - 1) as f64), variance, spread))
}

/// The first bin that any of the periods has, and the end of the last.
fn bins_of(weighted: &[(f64, &Measurement)]) -> (usize, usize) {
    let ends = weighted.iter().map(|(_, one)| (one.first, one.first + one.excess.len()));
    ends.fold((usize::MAX, 0), |(low, high), (first, end)| (low.min(first), high.max(end)))
}

fn prominence_db(weighted: &[(f64, &Measurement)]) -> f64 {
    let (low, high) = bins_of(weighted);
    let (mut excess, mut noise) = (vec![0.0; high - low], 0.0);
    for (weight, one) in weighted {
        excess[one.first - low..].iter_mut().zip(&one.excess).for_each(|(sum, excess)| *sum += weight * excess);
        noise += weight * one.noise;
    }
    10.0 * (1.0 + excess.into_iter().fold(0.0, f64::max) / noise).log10()
}
