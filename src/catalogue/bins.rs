//! The frequencies of a spectrum.

use std::ops::Range;

use crate::types::error::ConfigError;
use crate::types::options::check_rate;

/// The shortest frame whose spectrum has room for a line and the noise beside it.
pub(crate) const SHORTEST_FRAME: usize = 32;
/// Bins that share one count of averages, and one weight in a run of periods.
pub(super) const SECTION: usize = 32;
/// Bins that are kept on each side of a band, so that the floor at its edges is what the whole spectrum gives.
const MARGIN: f64 = 96.0;

/// The bins of the discrete Fourier transform of a frame, or some of them, by rising frequency.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bins {
    spacing: f64,
    frame: usize,
    complex: bool,
    /// The first bin's frequency, in bins.
    first: i64,
    count: usize,
}

impl Bins {
    /// Those of `frame` real samples, from 0 to half the rate, as `scipy.signal.welch` gives them.
    ///
    /// # Errors
    /// [`ConfigError`] for a rate that is not positive, or a frame under 32 samples.
    pub fn real(sample_rate: f64, frame: usize) -> Result<Self, ConfigError> {
        Self::new(sample_rate, frame, false)
    }

    /// Those of `frame` complex samples, from minus half the rate on, as after `fftshift`.
    ///
    /// # Errors
    /// As for [`real`](Self::real).
    pub fn complex(sample_rate: f64, frame: usize) -> Result<Self, ConfigError> {
        Self::new(sample_rate, frame, true)
    }

    pub(crate) fn new(sample_rate: f64, frame: usize, complex: bool) -> Result<Self, ConfigError> {
        check_rate(sample_rate)?;
        if frame < SHORTEST_FRAME {
            let reason = format!("{frame} samples are too few for a spectrum; it takes {SHORTEST_FRAME}");
            return Err(ConfigError::new("frame", reason));
        }
        let (first, count) = if complex { (-(frame as i64 / 2), frame) } else { (0, frame / 2 + 1) };
        Ok(Self { spacing: sample_rate / frame as f64, frame, complex, first, count })
    }

    /// How many there are.
    #[must_use]
    pub fn count(&self) -> usize {
        self.count
    }

    /// From one bin to the next.
    #[must_use]
    pub fn spacing(&self) -> f64 {
        self.spacing
    }

    /// The frequency of a bin, counted from 0.
    #[must_use]
    pub fn frequency(&self, index: usize) -> f64 {
        self.frequency_at(index as f64)
    }

    pub(super) fn frequency_at(&self, place: f64) -> f64 {
        (self.first as f64 + place) * self.spacing
    }

    pub(super) fn first(&self) -> i64 {
        self.first
    }

    pub(super) fn frame(&self) -> usize {
        self.frame
    }

    pub(super) fn is_complex(&self) -> bool {
        self.complex
    }

    /// The bins of the whole spectrum. Thresholds count these, so that a band changes no line in it.
    pub(super) fn whole_count(&self) -> usize {
        if self.complex { self.frame } else { self.frame / 2 + 1 }
    }

    /// The indices of those in a band.
    pub(crate) fn inside(&self, (low, high): (f64, f64)) -> Range<usize> {
        let place = |frequency: f64| frequency / self.spacing - self.first as f64;
        let start = (place(low).ceil() as usize).min(self.count);
        start..((place(high) + 1.0).floor() as usize).clamp(start, self.count)
    }

    /// Those that it takes to find the lines in a band. They begin with a whole section.
    pub(crate) fn around(&self, (low, high): (f64, f64)) -> Self {
        let kept = self.inside((low - MARGIN * self.spacing, high + MARGIN * self.spacing));
        self.part(kept.start / SECTION * SECTION..kept.end)
    }

    pub(super) fn part(&self, indices: Range<usize>) -> Self {
        Self { first: self.first + indices.start as i64, count: indices.len(), ..*self }
    }

    /// Whether a peak here cannot be told from a constant, or from its own mirror image at half the rate.
    pub(super) fn is_blind_at(&self, place: f64) -> bool {
        let bin = self.first as f64 + place;
        bin.abs() < 2.5 || (!self.complex && bin > 0.5 * self.frame as f64 - 1.5)
    }

    /// Bridges the bins that a constant takes, and the one at half the rate, whose density counts half.
    pub(super) fn bridge(&self, density: &mut [f64]) {
        let value = |density: &[f64], bin: i64| density.get(usize::try_from(bin - self.first).ok()?).copied();
        let mut set = |bin: i64, from: i64| {
            if let Some(value) = value(density, bin).and(value(density, from)) {
                density[(bin - self.first) as usize] = value;
            }
        };
        [(-1, -2), (0, 2), (1, 2)].into_iter().for_each(|(bin, from)| set(bin, from));
        if !self.complex && self.frame.is_multiple_of(2) {
            set(self.frame as i64 / 2, self.frame as i64 / 2 - 1);
        }
    }

    /// The squared amplitude of a sinusoid whose density sums to 1 over the bins.
    pub(super) fn squared_amplitude(&self) -> f64 {
        if self.complex { self.spacing } else { 2.0 * self.spacing }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_band_keeps_its_bins_and_a_margin_at_their_frequencies() {
        let all = Bins::complex(1000.0, 2000).unwrap();
        let inside = all.inside((-10.2, 20.0));
        assert_eq!((all.frequency(inside.start), all.frequency(inside.end - 1)), (-10.0, 20.0));
        assert_eq!(all.inside((f64::NEG_INFINITY, f64::INFINITY)), 0..2000);
        assert!(all.inside((600.0, 700.0)).is_empty() && all.inside((-700.0, -600.0)).is_empty());

        let kept = all.around((-10.2, 20.0));
        assert!(kept.frequency(0) <= -58.0 && kept.frequency(kept.count() - 1) == 68.0);
        assert_eq!(kept.inside((-10.2, 20.0)).len(), inside.len());
    }
}
