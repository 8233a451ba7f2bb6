//! A bench for the tests of the moves.

use std::f64::consts::TAU;

use super::bench::{Band, Bench, Tools};
use super::moves::proposal::Move;
use super::score::{Prices, Setting, Standing};
use crate::estimate::model::record::Record;
use crate::estimate::model::term::{Shape, Terms};
use crate::estimate::plan::Plan;
use crate::estimate::solve::whole::Whole;
use crate::estimate::tuning::FINAL;
use crate::numeric::signal::Signal;
use crate::simulate::Noise;

/// Lengths that are even, odd and prime.
pub(crate) const COUNTS: [usize; 3] = [128, 201, 251];
pub(crate) const NOISE_RMS: f64 = 1e-3;

/// A cosine with this many cycles in a frame, at the time `t` that runs from 0 to 1 over it.
pub(crate) fn cosine(cycles: f64, t: f64) -> f64 {
    (TAU * cycles * t + 0.7).cos()
}

/// What a move proposes for `count` noisy samples of `wave`, once an offset and tones on these `bins` are fitted.
/// Frequencies come back in bins.
pub(crate) fn propose(
    count: usize,
    wave: impl Fn(f64) -> f64,
    bins: &[f64],
    plan: Plan<'_>,
    by: &mut dyn Move,
) -> Vec<Shape> {
    propose_in(0.5 * count as f64, count, wave, bins, plan, by)
}

/// As [`propose`], in the band up to the bin `high`.
pub(crate) fn propose_in(
    high: f64,
    count: usize,
    wave: impl Fn(f64) -> f64,
    bins: &[f64],
    plan: Plan<'_>,
    by: &mut dyn Move,
) -> Vec<Shape> {
    let mut samples: Vec<f64> = (0..count).map(|k| wave(k as f64 / count as f64)).collect();
    Noise::new(NOISE_RMS, count as u64).unwrap().add_to(&mut samples);
    let (mut record, mut whole, mut tools) = (Record::default(), Whole::default(), Tools::default());
    record.load(
        &[Signal { samples: &samples, missing: 0, derivative: None, scale: 1.0, times: &[], weights: &[] }],
        None,
    );
    whole.reset(&record);
    let (mut from, mut terms, none) = (Standing::default(), Terms::default(), Terms::default());
    from.terms.reset(1);
    from.terms.push(Shape::baseline(0));
    bins.iter().for_each(|&bin| _ = from.terms.push(record.tone(bin, 0.0)));
    tools.solver.fit(&record, &mut whole, &mut from.terms, FINAL);
    tools.solver.measure(&record, &whole, &mut from.terms);

    let setting = Setting { prices: Prices::of(&record), frozen: &none, colours: &[], count: None };
    let band = Band { low: 0.0, high };
    let bench = &mut Bench {
        record: &record,
        plan: &plan,
        domain: &mut whole,
        tools: &mut tools,
        setting,
        band,
        allowance: 1e9,
    };
    bench.judge(&mut from);
    bench.weigh(&from, |_, _, level| level);
    terms.assign(&from.terms);
    by.propose(bench, &from, 0, &mut terms).expect("a proposal");
    let mut shapes: Vec<Shape> =
        terms.shapes[1..].iter().map(|&shape| Shape { frequency: shape.frequency * record.span, ..shape }).collect();
    shapes.sort_by(|a, b| a.frequency.total_cmp(&b.frequency));
    shapes
}

#[track_caller]
pub(crate) fn assert_near(shapes: &[Shape], bins: &[f64], tolerance: f64) {
    let found: Vec<f64> = shapes.iter().map(|shape| shape.frequency).collect();
    assert!(found.len() == bins.len() && found.iter().zip(bins).all(|(a, b)| (a - b).abs() < tolerance), "{found:?}");
}
