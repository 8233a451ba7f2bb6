//! ESPRIT: poles from the shift invariance of the signal's subspace, then amplitudes by linear least squares.
//!
//! Steady tones are the same backwards, so their covariance is averaged with its reverse. Decaying ones are not, and
//! their subspace comes from the SVD of the Hankel matrix.

mod subspace;

use ndarray::{Array1, Array2, ShapeBuilder};
use ndarray_linalg::LeastSquaresSvdInPlace;
use num_complex::Complex64;

use self::subspace::Subspace;
use crate::error::Error;
use crate::field::{Field, Signal};
use crate::fit::{Solution, Term, synthesize};
use crate::hankel::{add_scaled, norm};
use crate::options::Options;
use crate::pencil::rank::{Count, Spectrum, poles_of, rounding_share};
use crate::pencil::role::{Role, Setting};
use crate::pencil::run::tone_from;
use crate::pencil::{Shift, ShiftPencil};
use crate::tone::{Status, Tone};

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
    /// Each pole's exponent, whether it stands for a conjugate pair, and its role.
    poles: Vec<(Complex64, bool, Role)>,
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
                (s, paired, setting.role(s, paired, strength, noise))
            }));
            Ok(Count::of(poles.iter().map(|pole| pole.2)))
        })?;

        let mut solution = self.fit_amplitudes(samples, setting, run.start)?;
        if capped {
            solution.tones.iter_mut().for_each(|tone| tone.status = Status::Capped);
        }
        solution.residual_rms = solution.residual_rms.filter(|_| signal.missing == 0);
        Ok(solution)
    }

    /// Fits the tones among the poles, and a constant, to samples that begin at `start` of the frame.
    fn fit_amplitudes(&self, samples: &[T], setting: Setting, start: usize) -> Result<Solution, Error> {
        let count = samples.len();
        let tones =
            || self.poles.iter().filter(|pole| pole.2 == Role::Tone).map(|pole| (setting.modelled(pole.0), pole.1));
        // A growing term is scaled to 1 at the end, so that no column dwarfs the others.
        let first_value = |s: Complex64| (-s.re.max(0.0) * (count - 1) as f64).exp();
        let mut columns = vec![T::one(); count];
        for (s, paired) in tones() {
            let term = Term::from(&tone_from(s, first_value(s).into(), 0));
            let values = synthesize(&[term], count);
            columns.extend(values.iter().map(|&value| T::from_complex(value)));
            columns.extend(values.iter().filter(|_| paired).map(|value| T::from_real(-value.im)));
        }

        let has_pole = self.poles.iter().any(|pole| matches!(pole.2, Role::Offset | Role::Drift));
        let (mut weights, mut residual_rms) = least_squares(&columns, samples)?;
        // A constant takes from slow tones, so it stays only if leaving it out costs more than noise would.
        let has_offset = has_pole || {
            let (others, rms) = least_squares(&columns[count..], samples)?;
            let freedom = count.saturating_sub(weights.len() + tones().count()).max(1) as f64;
            let noise = residual_rms.max(rounding_share(count).sqrt()).powi(2) / freedom;
            let significant =
                rms * rms - residual_rms * residual_rms > OFFSET_SIGMAS.powi(2) * (1.0 + 16.0 / freedom) * noise;
            if !significant {
                (weights, residual_rms) = (others, rms);
            }
            significant
        };

        let mut weights = weights.into_iter().map(|weight| weight.as_c());
        let mut next = || weights.next().unwrap_or_default();
        let mut found = Vec::new();
        if has_offset {
            let drifts = self.poles.iter().any(|pole| pole.2 == Role::Drift);
            let status = if drifts { Status::Unresolved } else { Status::Ok };
            found.push(Tone { status, ..tone_from(Complex64::ZERO, next(), 0) });
        }
        for (s, paired) in tones() {
            let phasor = next() + if paired { Complex64::I * next() } else { Complex64::ZERO };
            found.push(tone_from(s, phasor * first_value(s), start));
        }
        Ok(Solution { residual_rms: Some(residual_rms), ..found.into() })
    }
}

/// The weights of `columns`, which lie end to end, that best fit `samples`, and the root mean square of what is left.
fn least_squares<T: Field>(columns: &[T], samples: &[T]) -> Result<(Vec<T>, f64), Error> {
    let count = samples.len();
    let mut weights = Vec::new();
    if !columns.is_empty() {
        let shape = (count, columns.len() / count).f();
        let mut matrix = Array2::from_shape_fn(shape, |(row, column)| columns[column * count + row]);
        let fit = matrix.least_squares_in_place(&mut Array1::from(samples.to_vec()));
        weights = fit.map_err(|_| Error::NoConvergence { routine: "gelsd" })?.solution.to_vec();
    }
    let mut left = samples.to_vec();
    for (column, &weight) in columns.chunks(count).zip(&weights) {
        add_scaled(&mut left, -weight, column);
    }
    Ok((weights, norm(&left) / (count as f64).sqrt()))
}
