//! ESPRIT: poles from the shift invariance of the signal's subspace, then amplitudes by linear least squares.
//!
//! 1. The covariance of windows a third of the frame long (up to half, in short frames), by a recurrence along its
//!    diagonals.
//! 2. Forward-backward averaging, in its unitary form: the eigenvalue problem is real, and for a real signal splits into
//!    two of half the size. Only the eigenvectors that are needed are computed. With `--damped`, averaging would be
//!    wrong, and the SVD of the Hankel matrix is used.
//! 3. The rank as for the pencil, the poles from the least-squares rotation of the subspace, and amplitudes and phases by
//!    linear least squares.

mod subspace;

use num_complex::Complex64;

use self::subspace::Subspace;
use crate::numeric::field::Field;
use crate::numeric::hankel::norm;
use crate::numeric::signal::Signal;
use crate::pencil::amplitudes::{self, Pole};
use crate::pencil::rank::{Count, Spectrum, poles_of, rounding_share};
use crate::pencil::role::{Role, Setting};
use crate::pencil::run::tone_from;
use crate::pencil::{Shift, ShiftPencil};
use crate::types::error::Error;
use crate::types::fit::Solution;
use crate::types::options::Options;
use crate::types::tone::{Status, Tone};

/// Windows of a third of the frame give the least variance. Up to this length, room for more tones counts for more,
/// and they are half the frame.
const SHORT_WINDOW: usize = 64;

/// An offset that has no pole of its own is reported from this many standard deviations on.
const OFFSET_SIGMAS: f64 = 4.0;

/// The workspace of ESPRIT.
#[derive(Default)]
pub(crate) struct Esprit<T> {
    averaged: Subspace<T>,
    shift: Shift<T>,
    plain: ShiftPencil<T>,
    singular_values: Vec<f64>,
    poles: Vec<(Pole, Role)>,
}

impl<T: Field> Esprit<T> {
    pub fn solve(&mut self, options: &Options, signal: &Signal<'_, T>) -> Result<Solution, Error> {
        let known_rank = poles_of(options.tones.unwrap_or(1), T::COMPLEX);
        let run = super::usable(signal, 2 * known_rank + 2)?;
        let samples = &signal.samples[run.clone()];
        let count = samples.len();
        let setting = Setting { count, complex: T::COMPLEX, damped: options.damped };
        let window = (count / 3).max(SHORT_WINDOW).max(2 * known_rank + 2);

        let Self { averaged, shift, plain, singular_values, poles } = self;
        singular_values.clear();
        let mut rounding = rounding_share(count);
        if options.damped {
            singular_values.extend_from_slice(plain.factor(samples, window)?);
        } else {
            // Even, and longer than the rank with an offset. Averaging doubles the windows, so there are enough.
            let size = window.min(count / 2).max(known_rank + 2).next_multiple_of(2);
            singular_values.extend(averaged.factor(samples, size)?);
            // The covariance squares the samples, and so has half their digits.
            rounding = rounding_share(size).sqrt();
        }

        let mean_strength = 0.5 * samples.iter().copied().sum::<T>().abs();
        let spectrum = Spectrum::new(singular_values, rounding);
        let capped = spectrum.settle(options, T::COMPLEX, 0, |rank, noise| {
            let (rank, found) = match options.damped {
                true => (rank, plain.poles(rank)?),
                false => {
                    let rank = rank.min(singular_values.len() - 1);
                    (rank, shift.poles(averaged.basis(rank)?, rank)?)
                }
            };
            // No pole has a singular value of its own. An offset's is about that of the mean, and at least the least.
            let strength = mean_strength.max(singular_values[rank.max(1) - 1]);
            poles.clear();
            poles.extend(found.iter().filter(|pole| T::COMPLEX || pole.im >= 0.0).map(|pole| {
                let paired = !T::COMPLEX && pole.im > 0.0;
                let s = if T::COMPLEX { pole.ln() } else { Complex64::new(pole.re, pole.im.abs()).ln() };
                (Pole::new(s, paired, Status::Ok), setting.role(s, paired, strength, noise))
            }));
            Ok(Count::of(poles.iter().map(|pole| pole.1)))
        })?;

        let mut solution = self.fit_amplitudes(samples, setting, run.start, capped)?;
        solution.residual_rms = solution.residual_rms.filter(|_| signal.missing == 0);
        Ok(solution)
    }

    /// Fits the tones among the poles, and any offset, to samples that begin at `start` of the frame.
    fn fit_amplitudes(&self, samples: &[T], setting: Setting, start: usize, capped: bool) -> Result<Solution, Error> {
        let has = |role: Role| self.poles.iter().any(|pole| pole.1 == role);
        let offset = Pole::new(Complex64::ZERO, false, if has(Role::Drift) { Status::Unresolved } else { Status::Ok });
        let has_offset = has(Role::Offset) || has(Role::Drift);
        let tones = self.poles.iter().filter(|pole| pole.1 == Role::Tone).map(|pole| pole.0);
        let mut poles: Vec<Pole> = has_offset.then_some(offset).into_iter().chain(tones).collect();
        let mut residual = amplitudes::fit(&mut poles, samples, setting)?;

        // An offset too weak for a pole of its own still shows in the residual's mean.
        let count = samples.len() as f64;
        let explained = residual.iter().copied().sum::<T>().square() / count;
        let freedom = (count - 3.0 * poles.len() as f64).max(1.0);
        let variance = (norm(&residual).powi(2) - explained).max(count * rounding_share(samples.len())) / freedom;
        if !has_offset && explained > OFFSET_SIGMAS.powi(2) * (1.0 + 16.0 / freedom) * variance {
            poles.insert(0, offset);
            residual = amplitudes::fit(&mut poles, samples, setting)?;
        }

        let tone = |pole: &Pole| Tone {
            status: if capped { Status::Capped } else { pole.status },
            ..tone_from(setting.modelled(pole.s), pole.phasor, start)
        };
        let tones: Vec<Tone> = poles.iter().map(tone).collect();
        Ok(Solution { residual_rms: Some(norm(&residual) / count.sqrt()), ..tones.into() })
    }
}
