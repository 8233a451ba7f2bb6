//! Each mode's variances and significance, from the full covariance of the fit.

use std::f64::consts::TAU;

use super::grid::Grid;
use super::mode::{Mode, Span, Spread};
use super::normal::Normal;
use crate::numeric::kernel::{Square, WIDEST};

/// The covariance of a mode's unknowns: the parts of its phasor, then its frequency and decay.
type Covariance = [[f64; 4]; 4];

/// Sets the spreads of the steady modes from the Cholesky `factor` of their normal matrix and its `inverse`.
pub(super) fn set_spreads(grid: &Grid, normal: &Normal, factor: &Square, inverse: &Square, modes: &mut [Mode]) {
    for (mode, columns) in modes.iter_mut().zip(&normal.columns).filter(|(mode, _)| mode.is_steady()) {
        let unknowns = [Some(columns.re), columns.im, columns.frequency, columns.decay];
        if unknowns.into_iter().flatten().any(|index| factor.is_dependent(index)) {
            mode.spread = Spread {
                frequency: f64::NAN,
                amplitude: f64::NAN,
                phase: f64::NAN,
                decay: f64::NAN,
                ..Spread::default()
            };
            continue;
        }
        // What is not fitted stands in the row of the real part, and is cleared.
        let rows = unknowns.map(|index| index.unwrap_or(columns.re));
        let mut covariance = inverse.products(grid.arch, rows, inverse.size().next_multiple_of(WIDEST));
        for fixed in (0..4).filter(|&kind| unknowns[kind].is_none()) {
            covariance[fixed] = [0.0; 4];
            covariance.iter_mut().for_each(|row| row[fixed] = 0.0);
        }
        // Rows of the inverse factor, cut to the linear unknowns, give the covariance with all poles fixed.
        let [[re_re, re_im], [_, im_im]] = inverse.products(grid.arch, [rows[0], rows[1]], normal.linear);
        let (phasor, mut gain) = (mode.phasor, mode.phasor.re * mode.phasor.re / re_re);
        if columns.im.is_some() {
            let across = phasor.im - phasor.re * re_im / re_re;
            gain += across * across / (im_im - re_im * re_im / re_re).max(f64::EPSILON * im_im);
        }
        // The covariance of a pole belongs to the phasor that its columns were made with. An offset's may have been 0.
        let phasor = if columns.frequency.or(columns.decay).is_some() { columns.phasor } else { phasor };
        mode.spread = Spread { gain, ..spread(grid, &Mode { phasor, ..*mode }, &covariance) };
    }
}

fn spread(grid: &Grid, mode: &Mode, covariance: &Covariance) -> Spread {
    let variance = |weights: [f64; 4]| -> f64 {
        let row = |row: &[f64; 4]| row.iter().zip(weights).map(|(element, weight)| element * weight).sum::<f64>();
        covariance.iter().zip(weights).map(|(elements, weight)| weight * row(elements)).sum()
    };
    let amplitude = mode.phasor.norm_sqr().sqrt().max(1e-150);
    let along = mode.phasor / amplitude;
    let amplitude_at = |sample: f64| variance([along.re, along.im, 0.0, -amplitude * grid.centred(sample)]);
    Spread {
        frequency: covariance[2][2] / (TAU * grid.len()).powi(2),
        amplitude: amplitude_at(0.0),
        phase: variance([-along.im / amplitude, along.re / amplitude, grid.centred(0.0), 0.0]),
        decay: covariance[3][3] / grid.len().powi(2),
        gain: 0.0,
        firmness: amplitude * amplitude / amplitude_at(Span::of(grid, mode.decay).middle).max(f64::MIN_POSITIVE),
    }
}
