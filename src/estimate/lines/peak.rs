//! A line as the tapered spectrum shows it.

use super::lobe::Lobe;
use crate::estimate::model::record::Record;
use crate::estimate::spectrum::tapered::Spectrum;

/// Lines that are nearer to frequency 0 or to half the rate, in bins, overlap the offset or their own mirror image.
pub(crate) const AXIS: i64 = 2;

pub(super) fn is_off_axis(record: &Record, bin: i64) -> bool {
    bin.abs() > AXIS && (record.complex || !record.is_even() || 2 * (bin + AXIS) < record.count as i64)
}

/// What shows that a peak is a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Evidence {
    /// It stands over its flanks.
    Height,
    /// It stands over most of the bins around it, though louder neighbours raise its flanks.
    Median,
    /// It has the lobe of a steady tone.
    Purity,
    /// It holds most of the frame's power.
    Dominance,
    /// It is a tooth of a harmonic series.
    Series,
    /// A run of bins stands over its flanks.
    Hump,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Peak {
    pub(super) bin: i64,
    /// Its first and its last bin.
    pub(super) low: i64,
    pub(super) high: i64,
    /// The logarithm of the noise's level beside it.
    pub(super) floor: f64,
    /// The logarithm of a lower level that the noise may have, if the floor is the leak of neighbours.
    pub(super) lowest: f64,
    pub(super) evidence: Evidence,
    /// Its tone, if that has been measured.
    pub(super) lobe: Option<Lobe>,
}

impl Peak {
    /// The level by which it stands out.
    pub(super) fn rank(&self, spectrum: &Spectrum) -> f64 {
        spectrum.log(self.bin) - self.lowest
    }

    pub(super) fn new(bin: i64, floor: f64, evidence: Evidence) -> Self {
        Self { bin, low: bin - 2, high: bin + 2, floor, lowest: floor, evidence, lobe: None }
    }
}
