//! How many of a Hankel matrix's singular values belong to the signal.

use std::f64::consts::LN_2;

use super::role::{Noise, Role};
use crate::types::error::Error;
use crate::types::options::Options;

/// The share of the largest singular value below which the others are rounding error, for this many samples.
///
/// It grows with the count because the phase of sample k, as most programs compute it, is off by k roundings.
pub(crate) fn rounding_share(count: usize) -> f64 {
    4.0 * f64::EPSILON * count as f64
}

/// The singular values of a Hankel matrix, largest first.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Spectrum<'a> {
    values: &'a [f64],
    floor: f64,
}

impl<'a> Spectrum<'a> {
    /// Values below `rounding` times the largest count as zero.
    pub fn new(values: &'a [f64], rounding: f64) -> Self {
        Self { values, floor: values.first().map_or(0.0, |largest| largest * rounding) }
    }

    /// The count of values that are not zero.
    pub fn numerical_rank(&self) -> usize {
        self.values.partition_point(|&value| value > self.floor)
    }

    /// The largest value that `rank` leaves out, or the level of rounding error.
    pub fn left_out(&self, rank: usize) -> f64 {
        self.values.get(rank).map_or(self.floor, |value| value.max(self.floor))
    }

    /// The count of values that stand above white noise.
    pub fn significant_rank(&self) -> usize {
        let (values, len) = (self.values, self.values.len());
        // The last few values of noise can lie far below the others, so a gap counts for less the fewer follow it.
        let is_gap = |&rank: &usize| values[rank - 1] > values[rank] * 10_f64.powf(1.0 + 2.5 / (len - rank) as f64);
        let nonzero = self.numerical_rank();
        let mut rank = (1..len.min(nonzero + 1)).rev().find(is_gap).unwrap_or(0);

        // The squares of noise's values scatter like the bins of its periodogram, whose largest exceeds their median
        // by this factor in well under one frame in a hundred. The last term allows for the scatter of the median.
        while rank < nonzero {
            let rest = (len - rank) as f64;
            let factor = (((len as f64).ln() + 4.0) / LN_2).sqrt() * (1.0 + 8.0 / rest);
            let threshold = factor * values[rank + (len - rank - 1) / 2];
            let above = values.partition_point(|&value| value > threshold).min(nonzero);
            if above <= rank {
                break;
            }
            rank = above;
        }
        rank
    }

    /// Calls `solve` with the rank of the tones that were asked for or that are significant, at least `least`, and
    /// then with lower ranks until the tones are within the limit. Tells whether the cap cut significant ones off.
    pub fn settle(
        &self,
        options: &Options,
        complex: bool,
        least: usize,
        mut solve: impl FnMut(usize, Noise) -> Result<Count, Error>,
    ) -> Result<bool, Error> {
        let significant = self.significant_rank().max(least);
        // With few values to spare, none may be known to be noise.
        let background =
            |rank: usize| self.left_out(if 2 * rank > self.values.len() { significant.max(rank) } else { significant });
        let wanted = if options.tones.is_some() { usize::MAX } else { significant };
        let wanted = wanted.min(self.numerical_rank());
        // The one more is for an offset, which counts toward no limit.
        let most = poles_of(options.limit(), complex);
        let (mut rank, mut capped) = (wanted.min(most + 1), wanted > most + 1);
        loop {
            let count = solve(rank, Noise { left_out: self.left_out(rank), background: background(rank) })?;
            let excess = count.tones.saturating_sub(options.limit());
            if excess == 0 && (rank <= most || count.offset) {
                return Ok(capped && options.tones.is_none());
            }
            capped |= excess > 0;
            rank -= excess.div_ceil(2).max(1);
        }
    }
}

/// What the poles of one rank stand for.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Count {
    pub tones: usize,
    pub offset: bool,
}

impl Count {
    pub fn of(roles: impl Iterator<Item = Role> + Clone) -> Self {
        Self {
            tones: roles.clone().filter(|&role| role == Role::Tone).count(),
            offset: roles.clone().any(|role| matches!(role, Role::Offset | Role::Drift)),
        }
    }
}

/// The count of poles of so many oscillating tones.
pub(crate) fn poles_of(tones: usize, complex: bool) -> usize {
    if complex { tones } else { 2 * tones }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rank(values: &[f64]) -> usize {
        Spectrum::new(values, 1e-14).significant_rank()
    }

    #[test]
    fn the_rank_ends_at_rounding_error_or_at_the_noise() {
        assert_eq!(rank(&[0.0; 4]), 0);
        assert_eq!(rank(&[1.0, 0.5, 1e-5, 1e-9, 1e-16]), 4);
        assert_eq!(rank(&[9.0, 8.0, 7.0, 6.0, 5.0, 0.02, 0.01, 0.004]), 5);
        assert_eq!(rank(&[2.0, 1.7, 1.4, 1.1, 0.9, 0.6, 0.3, 0.002]), 0);
    }
}
