//! Each mode's variances and significance, from the full covariance of the fit.

use std::f64::consts::TAU;

use super::grid::Grid;
use super::mode::{Mode, Span, Spread};
use super::normal::Normal;
use crate::kernel::{self, Square};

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
        // Rows of the inverse factor, cut to the linear unknowns, give the covariance with all poles fixed.
        let product = |a: usize, b: usize, len: usize| kernel::dot(grid.arch, &inverse.row(a)[..len], inverse.row(b));
        let mut covariance = Covariance::default();
        for (i, a) in unknowns.into_iter().enumerate() {
            for (j, b) in unknowns.into_iter().enumerate().skip(i) {
                if let (Some(a), Some(b)) = (a, b) {
                    covariance[i][j] = product(a, b, inverse.row(a).len());
                    covariance[j][i] = covariance[i][j];
                }
            }
        }
        let (phasor, re_re) = (mode.phasor, product(columns.re, columns.re, normal.linear));
        let gain = columns.im.map_or(phasor.re * phasor.re / re_re, |im| {
            let (re_im, im_im) = (product(columns.re, im, normal.linear), product(im, im, normal.linear));
            let across = phasor.im - phasor.re * re_im / re_re;
            phasor.re * phasor.re / re_re + across * across / (im_im - re_im * re_im / re_re).max(f64::EPSILON * im_im)
        });
        mode.spread = Spread { gain, ..spread(grid, &Mode { phasor: columns.phasor, ..*mode }, &covariance) };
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
