//! What the caller asks of the default method, and what the caller knows. Frequencies are in cycles a sample.

use crate::numeric::field::Field;
use crate::numeric::signal::Signal;
use crate::types::error::Error;
use crate::types::options::Options;

/// The most bins that are searched at uneven times.
const MOST_BINS: f64 = (1 << 23) as f64;
/// About the memory that the spectra and the non-uniform FFTs of such a search take.
const BYTES_PER_BIN: f64 = 600.0;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Plan<'a> {
    pub options: Options,
    pub band: Option<(f64, f64)>,
    pub top: Option<usize>,
    pub known: &'a [f64],
    /// The members of the harmonic series; 0 for none.
    pub harmonics: usize,
    pub fundamental: Option<f64>,
    pub chirp: bool,
    /// Whether numbers are for the frame's middle.
    pub is_centred: bool,
    /// Otherwise they are for this many samples before its first.
    pub lead: f64,
    /// Whether lines are resolved into tones. If not, only the first stage runs.
    pub resolves: bool,
}

impl Plan<'_> {
    /// Whether the caller knows more than the count of tones.
    pub fn has_knowledge(&self) -> bool {
        !self.known.is_empty() || self.harmonics > 0 || self.chirp || self.is_centred
    }

    /// A search needs the unknowns of its tones, and one real number more.
    pub fn check<T: Field>(&self, signals: &[Signal<'_, T>]) -> Result<(), Error> {
        let (given, own) =
            (self.known.len() + self.harmonics, usize::from(self.options.damped) + usize::from(self.chirp));
        let searched = self.options.tones.unwrap_or(usize::from(given == 0));
        let unknowns = searched * (3 + own) + given * (2 + usize::from(self.options.damped)) + self.harmonics.min(1);
        let needed = (unknowns + 1).div_ceil(1 + usize::from(T::COMPLEX));
        let found = signals.iter().map(|signal| signal.samples.len() - signal.missing).max().unwrap_or(0);
        if found < needed {
            return Err(Error::TooFewSamples { found, needed });
        }
        if !T::COMPLEX && self.known.iter().chain(&self.fundamental).any(|&frequency| frequency < 0.0) {
            return Err(Error::Unsupported { reason: "a real signal has no negative frequencies" });
        }
        let (span, (low, high)) =
            (signals[0].times.iter().fold(0.0, |a: f64, &b| a.max(b)), self.band.unwrap_or((-0.5, 0.5)));
        let bins = if span > 0.0 { span * (high.max(0.0) - if T::COMPLEX { low.min(0.0) } else { 0.0 }) } else { 0.0 };
        if bins > MOST_BINS {
            let reason =
                "at uneven times, the search covers at most 2^23 cycles a frame; give a lower band or shorter frames";
            return Err(Error::Unsupported { reason });
        }
        // The samples' own size says nothing of this memory, and a failed allocation would end the process.
        let mut trial = Vec::<u8>::new();
        if bins > 0.01 * MOST_BINS && trial.try_reserve_exact((bins * BYTES_PER_BIN) as usize * signals.len()).is_err()
        {
            let reason = "there is not enough memory to search so wide a band at uneven times; give a lower band or shorter frames";
            return Err(Error::Unsupported { reason });
        }
        std::hint::black_box(&trial);
        Ok(())
    }

    pub fn is_in_band(&self, frequency: f64) -> bool {
        self.band.is_none_or(|(low, high)| (low..=high).contains(&frequency))
    }

    /// The most lines that are measured, inside the band and outside it alike. There are more than the cap lets
    /// through, so that the rows under a low cap are those under a high one.
    pub fn room(&self) -> usize {
        let limit = self.options.limit();
        limit.max(Options::default().max_tones) + self.harmonics + limit / 8 + 2
    }
}
