//! A finished catalogue.

use std::io;
use std::ops::Range;

use super::error::CatalogueError;
use super::line::{Line, Period, Reading, Spectrum};
use super::store::{Mean, Spill, Store};

/// A reading is stored as its five numbers beside the time.
const READING_BYTES: usize = 5 * 8;

/// The lines of one channel, from [`Spectra::catalogue`](super::Spectra::catalogue).
///
/// The histories and the periods' spectra stay in temporary files, which go when it is dropped.
#[derive(Debug)]
pub struct Catalogue {
    pub(super) lines: Vec<Line>,
    /// For each line, the number of its history.
    pub(super) numbers: Vec<u64>,
    pub(super) histories: Spill,
    pub(super) periods: Vec<Period>,
    pub(super) spectrum: Spectrum,
    pub(super) store: Store,
    /// The stored bins that are in the band.
    pub(super) band: Range<usize>,
}

pub(super) fn append_history(histories: &mut Spill, readings: &[Reading]) -> io::Result<()> {
    let numbers =
        |one: &Reading| [one.frequency, one.amplitude, one.amplitude_sd, one.noise_density, one.present.into()];
    histories.append(&readings.iter().flat_map(numbers).flat_map(f64::to_le_bytes).collect::<Vec<u8>>())
}

impl Catalogue {
    /// The lines, by frequency.
    #[must_use]
    pub fn lines(&self) -> &[Line] {
        &self.lines
    }

    /// The periods that have a frame, in order.
    #[must_use]
    pub fn periods(&self) -> &[Period] {
        &self.periods
    }

    /// The mean spectrum of the whole archive.
    #[must_use]
    pub fn spectrum(&self) -> &Spectrum {
        &self.spectrum
    }

    /// The line of this index in each of the [periods](Self::periods).
    ///
    /// # Errors
    /// [`CatalogueError::Storage`] if the temporary file cannot be read.
    ///
    /// # Panics
    /// If there is no such line.
    pub fn history(&self, line: usize) -> Result<Vec<Reading>, CatalogueError> {
        let size = self.periods.len() * READING_BYTES;
        let bytes = self.histories.read(self.numbers[line] * size as u64, size)?;
        let reading = |(bytes, period): (&[u8], &Period)| {
            let [frequency, amplitude, amplitude_sd, noise_density, present] =
                std::array::from_fn(|index| f64::from_le_bytes(bytes.as_chunks().0[index]));
            Reading { time: period.start, frequency, amplitude, amplitude_sd, noise_density, present: present > 0.0 }
        };
        Ok(bytes.chunks_exact(READING_BYTES).zip(&self.periods).map(reading).collect())
    }

    /// The mean density of the period of this index, in the bins of the [spectrum](Self::spectrum): one column of the
    /// long-term spectrogram. It has single precision, and the bins of a constant repeat their neighbours.
    ///
    /// # Errors
    /// [`CatalogueError::Storage`] if the temporary file cannot be read.
    ///
    /// # Panics
    /// If there is no such period.
    pub fn density(&self, period: usize) -> Result<Vec<f64>, CatalogueError> {
        assert!(period < self.periods.len(), "there are only {} periods", self.periods.len());
        let mut mean = Mean::default();
        let first = self.store.read(period, self.band.clone(), &mut mean)?;
        let inside = mean.density.iter().skip(self.band.start - first).take(self.band.len());
        Ok(inside.map(|density| density * self.store.unit()).collect())
    }
}
