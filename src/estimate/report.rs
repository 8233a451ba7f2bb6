//! From modes to rows, with error bars and a status.

use std::f64::consts::{PI, TAU};

use super::envelope::Envelope;
use super::grid::Grid;
use super::mode::{Kind, Mode};
use super::model::Model;
use super::prune::{FIRM_PENALTY, UNSTEADY_PENALTY};
use crate::types::fit::{Solution, Term};
use crate::types::tone::{Status, Tone};

/// No error bar assumes less noise than the rounding of samples near 1.
pub(super) const LEAST_VARIANCE: f64 = f64::EPSILON * f64::EPSILON / 4.0;

pub(super) fn solution(model: &Model, envelope: &mut Envelope, capped: bool) -> Solution {
    let mut solution = Solution::with_room(model.modes.len());
    solution.tones.extend(model.lines().filter_map(|line| row(model, envelope, line)));
    if capped {
        cap(&mut solution.tones);
    }
    solution.terms.extend(model.modes.iter().map(term));
    solution.residual_rms = Some((model.squares / model.grid.present as f64).sqrt());
    solution
}

/// Marks the rows that have nothing else to say, or else the weakest.
pub(super) fn cap(tones: &mut [Tone]) {
    tones.iter_mut().filter(|tone| tone.status == Status::Ok).for_each(|tone| tone.status = Status::Capped);
    if tones.iter().all(|tone| tone.status == Status::Unresolved)
        && let Some(weakest) = tones.iter_mut().min_by(|a, b| a.amplitude.total_cmp(&b.amplitude))
    {
        weakest.status = Status::Capped;
    }
}

pub(super) fn term(mode: &Mode) -> Term {
    Term { frequency: mode.frequency, decay: mode.decay, phasor: [mode.phasor.re, mode.phasor.im] }
}

/// The row of one line. An offset has none if it drifts by more than its mean.
pub(super) fn row(model: &Model, envelope: &mut Envelope, line: &Mode) -> Option<Tone> {
    let tone = if line.reach > 0.0 { drifting(model, envelope, line) } else { steady(model, line) };
    let is_hidden = line.kind == Kind::Offset && line.reach > 0.0 && tone.amplitude < tone.amplitude_sd;
    (!is_hidden).then(|| with_known_sds(&model.grid, line, tone))
}

/// Leaves standard deviations only to what was fitted.
pub(super) fn with_known_sds(grid: &Grid, line: &Mode, tone: Tone) -> Tone {
    let known = |is_fitted: bool, sd: f64| if is_fitted && sd.is_finite() { sd } else { f64::NAN };
    Tone {
        frequency_sd: known(line.kind == Kind::Tone, tone.frequency_sd),
        amplitude_sd: known(true, tone.amplitude_sd),
        phase_sd: known(line.has_phase(grid), tone.phase_sd),
        decay_sd: known(grid.damped && line.is_counted(), tone.decay_sd),
        ..tone
    }
}

/// The row of a steady mode in noise of this variance.
pub(super) fn with_noise(mode: &Mode, variance: f64) -> Tone {
    let sd = |spread: f64| (variance * spread).sqrt();
    Tone {
        frequency_sd: (variance * mode.spread.frequency + (0.5 * f64::EPSILON * mode.frequency).powi(2)).sqrt(),
        amplitude_sd: sd(mode.spread.amplitude),
        phase_sd: if sd(mode.spread.phase) > PI { PI } else { sd(mode.spread.phase) },
        decay_sd: sd(mode.spread.decay),
        ..Tone::from_phasor(mode.frequency + 0.0, mode.decay + 0.0, mode.phasor)
    }
}

fn steady(model: &Model, mode: &Mode) -> Tone {
    let around = model.around(mode);
    let is_unsteady = model.has_misfit(&around, UNSTEADY_PENALTY);
    // A count that the caller gave can leave a pair that cancels in the model.
    let cancels = mode.cancels() && mode.spread.firmness < around.wide.threshold(FIRM_PENALTY);
    let variance = if is_unsteady { around.near } else { around.wide }.variance().max(LEAST_VARIANCE);
    Tone { status: if is_unsteady || cancels { Status::Unresolved } else { Status::Ok }, ..with_noise(mode, variance) }
}

fn drifting(model: &Model, envelope: &mut Envelope, carrier: &Mode) -> Tone {
    let summary = envelope.summarize(&model.grid, carrier, model.modes.iter().filter(|mode| mode.belongs_to(carrier)));
    let frequency = if model.grid.complex { summary.frequency } else { summary.frequency.abs() };
    Tone {
        frequency_sd: summary.frequency_spread,
        amplitude_sd: summary.amplitude_spread,
        phase_sd: summary.phase_spread,
        decay_sd: TAU * summary.frequency_spread,
        status: Status::Unresolved,
        ..Tone::from_phasor(frequency, summary.decay, summary.phasor)
    }
}
