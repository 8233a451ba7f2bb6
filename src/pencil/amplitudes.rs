//! Amplitudes and phases of known poles, by linear least squares.

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, ShapeBuilder};
use ndarray_linalg::LeastSquaresSvdInPlace;
use num_complex::Complex64;

use super::role::Setting;
use super::run::tone_from;
use crate::numeric::field::Field;
use crate::numeric::hankel::add_scaled;
use crate::numeric::lapack::Turn;
use crate::numeric::synthesis::synthesize;
use crate::types::error::Error;
use crate::types::fit::Term;
use crate::types::tone::{Status, wrap_phase};

/// A term whose phasor is sought.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pole {
    /// The exponent per sample, as it was found.
    pub s: Complex64,
    /// Whether it stands for a real signal's conjugate pair.
    pub paired: bool,
    /// The frequency to report, in cycles per sample.
    pub frequency: f64,
    pub status: Status,
    /// The term's value at the first sample, once it is fitted.
    pub phasor: Complex64,
}

impl Pole {
    pub fn new(s: Complex64, paired: bool, status: Status) -> Self {
        Self { s, paired, frequency: s.im / TAU + 0.0, status, phasor: Complex64::ZERO }
    }

    /// Whether the two differ more in decay than in frequency, as the poles of a line that swells and fades do.
    /// Without their decays they are one term, and two would be fitted as a huge pair that cancels.
    fn is_twin_of(&self, other: &Self, setting: Setting) -> bool {
        let apart = |sign: f64| wrap_phase(self.s.im - sign * other.s.im).abs();
        let apart = if setting.complex { apart(1.0) } else { apart(1.0).min(apart(-1.0)) };
        !setting.damped && setting.blurs(apart, self.s.re - other.s.re)
    }
}

/// Fits the phasors of `poles` to `samples`, and returns the residual. Of twins only the first stays, as
/// [`Status::Unresolved`].
pub(crate) fn fit<T: Field>(poles: &mut Vec<Pole>, samples: &[T], setting: Setting) -> Result<Vec<T>, Error> {
    for later in (1..poles.len()).rev() {
        if let Some(first) = (0..later).find(|&first| poles[first].is_twin_of(&poles[later], setting)) {
            poles.remove(later);
            if poles[first].status == Status::Ok {
                poles[first].status = Status::Unresolved;
            }
        }
    }
    let (count, mut residual) = (samples.len(), samples.to_vec());
    if poles.is_empty() {
        return Ok(residual);
    }

    // A growing term is scaled to 1 at the end, so that no column dwarfs the others.
    let first_value = |pole: &Pole| (-setting.modelled(pole.s).re.max(0.0) * (count - 1) as f64).exp();
    let mut columns = Vec::new();
    for pole in poles.iter() {
        let term = Term::from(&tone_from(setting.modelled(pole.s), first_value(pole).into(), 0));
        let values = synthesize::<Complex64>(&[term], count);
        columns.extend(values.iter().map(|&value| T::from_complex(value)));
        if pole.paired {
            columns.extend(values.iter().map(|value| T::from_real(-value.im)));
        }
    }
    let turn = Turn::take();
    let weights = Array2::from_shape_vec((count, columns.len() / count).f(), columns.clone())
        .expect("the columns are of one length")
        .least_squares_in_place(&mut Array1::from(samples.to_vec()))
        .map_err(|_| Error::NoConvergence { routine: "gelsd" })?
        .solution;
    drop(turn);
    for (column, &weight) in columns.chunks(count).zip(&weights) {
        add_scaled(&mut residual, -weight, column);
    }

    let mut weights = weights.iter().map(|weight| weight.as_c());
    let mut next = || weights.next().unwrap_or_default();
    for pole in poles {
        pole.phasor = (next() + if pole.paired { Complex64::I * next() } else { Complex64::ZERO }) * first_value(pole);
    }
    Ok(residual)
}
