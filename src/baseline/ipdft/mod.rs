//! The interpolated DFT under a Hann window, with an iterative correction for leakage.
//!
//! 1. One FFT, with a periodic Hann window. A peak is a local maximum above the noise, whose level is the median of each
//!    block of 128 bins.
//! 2. The bins Y₋, Y₀ and Y₊ around a peak give its distance from the middle one, δ = 2 (Y₊ − Y₋) / (Y₊ − 2Y₀ + Y₋). The
//!    imaginary part of δ is the decay. Y₀ gives amplitude and phase.
//! 3. In turns, the exact leakage of all other tones, all images and the offset is subtracted from those bins, and the
//!    tone is estimated again, until the steps are well below the noise. A tone that does not settle is `unresolved`.
//! 4. The spectrum of the residual is searched for peaks that leakage hid, up to three times.

mod line;
mod spectrum;

use num_complex::Complex64;

use self::line::Line;
use self::spectrum::Spectrum;
use crate::numeric::field::Field;
use crate::numeric::hankel::norm;
use crate::numeric::signal::Signal;
use crate::numeric::synthesis::subtract;
use crate::pencil::run::tone_from;
use crate::types::error::Error;
use crate::types::fit::Solution;
use crate::types::fit::Term;
use crate::types::options::Options;
use crate::types::tone::{Status, Tone};

/// The window's main lobe is four bins wide, and a real tone has two of them.
const FEWEST_SAMPLES: usize = 8;

/// Searches of the spectrum. Each reaches some 60 dB further under the strongest tone.
const MAX_SEARCHES: usize = 4;

/// Rounds of correction. Tones four bins apart gain a digit in each, so this many are only spent on closer ones.
const MAX_ROUNDS: usize = 30;

/// A peak of the residual this near a tone, in bins, is that tone's misfit.
const MAIN_LOBE: usize = 2;

/// The workspace of the interpolated DFT.
#[derive(Default)]
pub(crate) struct Ipdft<T> {
    residual: Vec<T>,
    spectrum: Spectrum,
    peaks: Vec<(f64, usize)>,
    /// The offset, and then the tones.
    lines: Vec<Line>,
}

impl<T: Field> Ipdft<T> {
    pub fn solve(&mut self, options: &Options, signal: &Signal<'_, T>) -> Result<Solution, Error> {
        let run = super::usable(signal, FEWEST_SAMPLES)?;
        let samples = &signal.samples[run.clone()];
        let count = samples.len();
        self.spectrum.transform(samples, false)?;
        self.lines.clear();
        self.lines.push(Line::new(0, count, &self.spectrum, T::COMPLEX));
        self.lines[0].correct([Complex64::ZERO; 3], T::COMPLEX, false);

        let mut capped = false;
        // The first line that the spectrum is rid of, and the residual's rms while that is the reported model's.
        let (mut removed, mut residual_rms) = (None, None);
        for search in 1..=MAX_SEARCHES {
            let known = self.lines.len();
            capped = self.add_peaks(options, count, removed, true);
            if options.tones.is_some() && (self.lines.len() == known || search == MAX_SEARCHES) {
                self.add_peaks(options, count, removed, false);
            }
            // The first search takes leakage for noise, and so may end the corrections too soon.
            if self.lines.len() == known && self.lines.iter().all(|line| self.is_settled(line, 0.25)) {
                break;
            }
            residual_rms = None;
            self.correct(options.damped);
            while self.prune(options) {
                self.correct(options.damped);
            }
            if capped || options.tones == Some(self.lines.len() - 1) {
                break;
            }
            let first = self.first_reported();
            let terms: Vec<Term> =
                self.lines[first..].iter().map(|line| Term::from(&tone_of(line, T::COMPLEX, 0))).collect();
            self.residual.clear();
            self.residual.extend_from_slice(samples);
            subtract(&terms, &mut self.residual);
            self.spectrum.transform(&self.residual, true)?;
            (removed, residual_rms) = (Some(first), Some(norm(&self.residual) / (count as f64).sqrt()));
        }

        let first = self.first_reported();
        let tones = self.lines[first..].iter().map(|line| {
            let status = match capped && options.tones.is_none() {
                true => Status::Capped,
                false if line.step > 1e-3 && !self.is_settled(line, 1.0) => Status::Unresolved,
                false => Status::Ok,
            };
            Tone { status, ..tone_of(line, T::COMPLEX, run.start) }
        });
        let residual_rms = residual_rms.filter(|_| removed == Some(first) && signal.missing == 0);
        Ok(Solution { residual_rms, ..tones.collect::<Vec<_>>().into() })
    }

    /// The offset is always corrected for, but is part of the model only if it is significant.
    fn first_reported(&self) -> usize {
        usize::from(self.lines[0].power <= self.spectrum.threshold(true)(0))
    }

    /// Starts a line at each new peak, up to the limit, and tells whether more remain. The spectrum is that of the
    /// samples, less the lines from index `removed` on.
    fn add_peaks(&mut self, options: &Options, count: usize, removed: Option<usize>, significant: bool) -> bool {
        self.spectrum.peaks(significant, &mut self.peaks);
        let known = self.lines.len();
        for &(_, bin) in &self.peaks {
            let is_near = |line: &Line| line.bin.abs_diff(bin).min(count - line.bin.abs_diff(bin)) <= MAIN_LOBE;
            if self.lines[1..known].iter().any(is_near) {
                continue;
            }
            if self.lines.len() > options.limit() {
                return true;
            }
            let mut line = Line::new(bin, count, &self.spectrum, T::COMPLEX);
            if let Some(first) = removed {
                line.restore(line.leakage_from(&self.lines[first..known], T::COMPLEX));
            }
            self.lines.push(line);
        }
        false
    }

    fn correct(&mut self, damped: bool) {
        for _ in 0..MAX_ROUNDS {
            let fresh = self.lines[1..].iter().any(|line| line.phasor == Complex64::ZERO);
            for index in (1..self.lines.len()).chain([0]) {
                let total = self.lines[index].leakage_from(&self.lines, T::COMPLEX);
                self.lines[index].correct(total, T::COMPLEX, damped);
            }
            if !fresh && self.lines.iter().all(|line| self.is_settled(line, 0.05)) {
                break;
            }
        }
    }

    /// Whether the line's last step was under this share of the error that noise causes, or was rounding error.
    fn is_settled(&self, line: &Line, share: f64) -> bool {
        line.step <= (share * (self.spectrum.noise(line.bin) / line.power).sqrt()).max(1e-13)
    }

    /// Drops the peaks that turned out to be leakage or part of the offset, and tells whether there were any.
    fn prune(&mut self, options: &Options) -> bool {
        let (threshold, before) = (self.spectrum.threshold(options.tones.is_none()), self.lines.len());
        let is_tone = |line: &Line| line.power > threshold(line.bin) && line.phasor.is_finite() && !line.is_constant();
        self.lines.retain(|line| line.bin == 0 || is_tone(line));
        self.lines.len() < before
    }
}

fn tone_of(line: &Line, complex: bool, start: usize) -> Tone {
    match line.exponent() {
        s if complex => tone_from(s, line.phasor, start),
        s if s.im < 0.0 => tone_from(s.conj(), 2.0 * line.phasor.conj(), start),
        s => tone_from(s, 2.0 * line.phasor, start),
    }
}
