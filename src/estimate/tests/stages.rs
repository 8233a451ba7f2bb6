//! The score, the verdict and the report, each alone.

use std::f64::consts::TAU;

use super::{analysed, frame, plan};
use crate::estimate::model::line::Model;
use crate::estimate::report::rows::Report;
use crate::estimate::resolve::score::{Noise, Prices};
use crate::estimate::solve::domain::Domain;
use crate::types::tone::{Kind, Status};

#[test]
fn a_tone_costs_more_in_a_longer_frame_and_for_a_lower_chance() {
    let price = |count: usize, chance: f64| {
        Prices::of(&analysed(&plan(false), &frame(count, 0.1, 1, |_| 0.0)).analysis.record, chance).tone
    };
    // A tenth of the chance, or ten times the bins, cost a little over ln 10.
    for more in [price(1000, 1e-4), price(10_000, 1e-3)] {
        assert!((2.3..2.5).contains(&(more - price(1000, 1e-3))), "{more}");
    }
}

#[test]
fn the_score_gives_noise_its_level_and_its_colour() {
    for pole in [0.0, 0.8, -0.6] {
        let mut samples = frame(4096, 0.1, 2, |_| 0.0);
        (1..samples.len()).for_each(|k| samples[k] += pole * samples[k - 1]);
        let mut analysis = analysed(&plan(false), &samples).analysis;
        let (record, terms) = (&analysis.record, &analysis.model.terms);
        analysis.whole.subtract(record, terms, 0);
        let [(_, white), (noise, cost)] = [None, Some(Prices::of(record, 1e-3))]
            .map(|prices| Noise::of(record, &analysis.whole, (terms, 0), 0.0, prices));
        assert!((noise.pole - pole).abs() < 0.04, "{noise:?}");
        assert!((noise.variance * (1.0 - pole * pole) / 0.01 - 1.0).abs() < 0.15, "{noise:?}");
        assert!(cost <= white && (pole == 0.0 || cost < white - 100.0));
    }
}

/// The status and the count of terms of each line but the baseline.
fn verdicts(value: impl Fn(f64) -> f64) -> Vec<(Status, usize)> {
    let model = analysed(&plan(false), &frame(1024, 1e-3, 3, value)).analysis.model;
    model.lines[1..].iter().map(|line| (line.status, line.terms.len())).collect()
}

#[test]
fn the_verdict_splits_a_pair_and_keeps_a_sweep_and_a_bump_whole() {
    assert_eq!(verdicts(|t| (TAU * 100.0 * t).cos() + 0.7 * (TAU * 100.6 * t + 1.0).cos()), [(Status::Ok, 1); 2]);
    assert_eq!(verdicts(|t| (TAU * (100.0 + 2.0 * t) * t).cos()), [(Status::Unresolved, 1)]);
    let bump = verdicts(|t| (-((t - 0.4) / 0.07).powi(2)).exp());
    assert!(bump.iter().all(|verdict| verdict.0 == Status::Unresolved), "{bump:?}");
}

#[test]
fn every_row_has_a_term_and_the_report_depends_on_the_model_alone() {
    let value = |t: f64| (TAU * 100.3 * t).cos() + 0.3 * (TAU * (300.0 * t + 0.3 * (31.0 * t * t).sin())).cos();
    let estimator = analysed(&plan(false), &frame(1024, 1e-3, 4, value));
    let (record, model) = (&estimator.analysis.record, &estimator.analysis.model);
    assert!(model.lines.len() > 2 && model.lines.iter().all(|line| !line.terms.is_empty()));
    let rows = |model: &Model| {
        let mut report = Report::default();
        report.make(record, &plan(false), model);
        report.shown().map(|(_, rows)| rows[0]).collect::<Vec<_>>()
    };
    let fresh = rows(model);
    let kept: Vec<_> = estimator.report.shown().map(|(_, rows)| rows[0]).collect();
    assert_eq!((fresh.len(), format!("{fresh:?}")), (model.lines.len(), format!("{kept:?}")));
    let steady = fresh.iter().find(|row| row.status == Status::Ok && row.kind == Some(Kind::Tone)).unwrap();
    assert!((steady.frequency * 1024.0 - 100.3).abs() < 1e-3 && (steady.amplitude - 1.0).abs() < 1e-3);
}
