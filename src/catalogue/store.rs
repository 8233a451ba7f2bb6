//! Numbers that grow with the archive. They move to a temporary file once they are many.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use tempfile::SpooledTempFile;

use super::bins::{Bins, SECTION};
use crate::numeric::kernel::highest;

/// Bytes that stay in memory, so that a short recording needs no disk.
const IN_MEMORY: usize = 1 << 22;
/// The least density, as a share of the period's highest. 200 dB is more than a 24-bit converter resolves in any frame,
/// and what lies under it is the rounding of a computed signal.
const DYNAMIC_RANGE: f64 = 1e-20;
/// A section is stored as its count of averages and its densities, in single precision.
const SECTION_BYTES: usize = 4 * (1 + SECTION);

/// Bytes that are appended, and read back from any place.
#[derive(Debug)]
pub(super) struct Spill(Mutex<SpooledTempFile>);

impl Spill {
    pub fn new() -> Self {
        Self(Mutex::new(SpooledTempFile::new(IN_MEMORY)))
    }

    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        let file = self.0.get_mut().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::End(0))?;
        file.write_all(bytes)
    }

    pub fn read(&self, offset: u64, count: usize) -> io::Result<Vec<u8>> {
        let (mut file, mut bytes) = (self.0.lock().unwrap_or_else(PoisonError::into_inner), vec![0; count]);
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(&mut bytes).map(|()| bytes)
    }
}

/// Whole sections of a mean spectrum.
#[derive(Debug, Clone, Default)]
pub(super) struct Mean {
    pub density: Vec<f64>,
    /// For each section.
    pub averages: Vec<f64>,
}

impl Mean {
    /// Bridges the bins of a constant, and divides by the highest density, which it gives. `None` if there is no power.
    pub fn normalize(&mut self, bins: &Bins) -> Option<f64> {
        bins.bridge(&mut self.density);
        let scale = Some(highest(&self.density)).filter(|scale| scale.is_normal())?;
        let factor = scale.recip();
        self.density.iter_mut().for_each(|density| *density = (*density * factor).max(DYNAMIC_RANGE));
        Some(scale)
    }
}

/// The spectra of all periods, with a constant's bins bridged.
#[derive(Debug)]
pub(super) struct Store {
    bins: Bins,
    spill: Spill,
    /// Each period's highest density.
    scales: Vec<f64>,
}

impl Store {
    pub fn new(bins: Bins) -> Self {
        Self { bins, spill: Spill::new(), scales: Vec::new() }
    }

    pub fn period_bytes(bins: &Bins) -> u64 {
        (bins.count().div_ceil(SECTION) * SECTION_BYTES) as u64
    }

    pub fn bins(&self) -> &Bins {
        &self.bins
    }

    pub fn periods(&self) -> usize {
        self.scales.len()
    }

    /// What densities are divided by when they are read, so that their squares are in range in any unit.
    pub fn unit(&self) -> f64 {
        self.scales.first().copied().unwrap_or(1.0)
    }

    /// Keeps a spectrum, unless it has no power.
    pub fn push(&mut self, mut mean: Mean) -> io::Result<bool> {
        let Some(scale) = mean.normalize(&self.bins) else { return Ok(false) };
        let mut bytes = vec![0; Self::period_bytes(&self.bins) as usize];
        let sections = bytes.chunks_exact_mut(SECTION_BYTES).zip(mean.density.chunks(SECTION));
        for ((bytes, densities), &averages) in sections.zip(&mean.averages) {
            let values = bytes.as_chunks_mut().0;
            values[0] = (averages as f32).to_le_bytes();
            values[1..].iter_mut().zip(densities).for_each(|(bytes, &density)| *bytes = (density as f32).to_le_bytes());
        }
        self.spill.append(&bytes)?;
        self.scales.push(scale);
        Ok(true)
    }

    /// Reads the sections that hold these bins, and gives the index of their first bin.
    pub fn read(&self, period: usize, bins: Range<usize>, mean: &mut Mean) -> io::Result<usize> {
        let sections = bins.start / SECTION..bins.end.min(self.bins.count()).div_ceil(SECTION);
        let offset = period as u64 * Self::period_bytes(&self.bins) + (sections.start * SECTION_BYTES) as u64;
        let bytes = self.spill.read(offset, sections.len() * SECTION_BYTES)?;
        let (scale, value) =
            (self.scales[period] / self.unit(), |bytes: &[u8; 4]| f64::from(f32::from_le_bytes(*bytes)));
        mean.density.clear();
        mean.averages.clear();
        for section in bytes.chunks_exact(SECTION_BYTES) {
            let values = section.as_chunks().0;
            mean.averages.push(value(&values[0]));
            mean.density.extend(values[1..].iter().map(|bytes| scale * value(bytes)));
        }
        mean.density.truncate(self.bins.count() - sections.start * SECTION);
        Ok(sections.start * SECTION)
    }
}
