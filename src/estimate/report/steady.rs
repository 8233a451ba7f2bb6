//! The row of a term that stands alone.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::estimate::model::record::{Record, nearest, wrap};
use crate::estimate::model::term::{Role, Terms};
use crate::types::tone::Tone;

/// The numbers of a term at the origin of time.
pub(crate) fn row(record: &Record, terms: &Terms, term: usize, channel: usize) -> Tone {
    let (shape, spread, part) = (&terms.shapes[term], &terms.spreads[term], &terms.parts(term)[channel]);
    let (span, origin) = (record.span, record.origin);
    let (mut phasor, mut frequency, mut chirp) = (part.phasor * shape.value(span, origin), shape.frequency, 0.0);
    if shape.turn > 1 {
        frequency += shape.bend(span, origin, 1).im / (PI * span);
        chirp = 2.0 * shape.bend(span, origin, 2).im / (PI * span * span);
    }
    // A harmonic is reported at its alias. Between samples, an alias has a phase of its own.
    if matches!(shape.role, Role::Harmonic(_)) && record.is_even() {
        phasor *= Complex64::cis(-TAU * wrap(nearest(frequency) * origin));
        frequency = wrap(frequency);
    }
    let sd = |is_fitted: bool, variance: f64| {
        if is_fitted && variance.is_finite() { variance.sqrt() } else { f64::NAN }
    };
    let rounding = if shape.role == Role::Known || shape.is_given() && record.is_series_known {
        0.0
    } else {
        (0.5 * f64::EPSILON * frequency).powi(2)
    };
    let tone = Tone::from_phasor(frequency + 0.0, shape.decay + 0.0, phasor);
    let phase_sd = sd(record.complex || !shape.is_on_axis(), part.across) / tone.amplitude;
    let tone = Tone {
        frequency_sd: sd(shape.turn > 0, spread.frequency + rounding),
        amplitude_sd: sd(true, part.along),
        phase_sd: if phase_sd > PI { PI } else { phase_sd },
        decay_sd: sd(shape.swell > 0, spread.decay),
        chirp,
        chirp_sd: sd(shape.turn > 1, spread.chirp),
        harmonic: if let Role::Harmonic(number) = shape.role { Some(number.into()) } else { None },
        correlation: if spread.cross == 0.0 {
            0.0
        } else {
            (spread.cross / (spread.frequency * spread.decay).sqrt()).clamp(-1.0, 1.0)
        },
        ..tone
    };
    if record.complex { tone } else { tone.positive() }
}
