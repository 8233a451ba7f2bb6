//! A few cycles of a wave that is rich in harmonics.
//!
//! Two cycles of a sawtooth have a line in every other bin, falling as a random walk's spectrum does. No level of
//! noise can be read between them. What tells them from noise is that the waveform repeats.

use num_complex::Complex64;

use super::floor::floor;
use super::mode::{Kind, Mode, count_tones};
use super::model::{Model, STEPS};
use super::search::Search;

/// With more cycles than this the harmonics stand apart, and with fewer too little repeats.
const CYCLES: std::ops::RangeInclusive<f64> = 1.4..=14.0;
/// What does not repeat must be under this share of the signal's power, and of the power that the model leaves.
const OF_SIGNAL: f64 = 0.08;
const OF_RESIDUAL: f64 = 0.3;
/// Pairs of samples that one period is tested on.
const PAIRS: usize = 512;

/// Adds the harmonics of the samples' period, if they have one near 1/`frequency` that the model has missed.
pub(super) fn seed(search: &mut Search, frequency: f64) -> bool {
    let model = &mut search.model;
    let cycles = frequency * model.grid.len();
    if model.floor.is_white || model.is_exact() || !(0.9..=*CYCLES.end()).contains(&cycles) {
        return false;
    }
    let Some((period, mismatch)) = period(model, cycles) else { return false };
    let constant = model
        .modes
        .iter()
        .filter(|mode| mode.kind == Kind::Offset && mode.reach == 0.0)
        .map(|mode| mode.energy(&model.grid));
    let present = model.grid.present as f64;
    let varying = model.samples.energy(model.grid.arch) - constant.sum::<f64>() * present / model.grid.len();
    let drifting = model.modes.iter().any(|mode| !mode.is_steady());
    if mismatch * present
        > (OF_SIGNAL * varying).min(if drifting { f64::INFINITY } else { OF_RESIDUAL * model.squares })
        || drifting && mismatch * present > model.squares
    {
        return false;
    }

    // Each harmonic that rises above the quiet part of the spectrum, in the place of whatever stood near it.
    let mut previous = model.list();
    previous.extend_from_slice(&model.modes);
    model.revert(&[Mode::offset()]);
    model.refine(1);
    model.observe();
    let (grid, spectrum, detector) = (&model.grid, &model.floor.spectrum, &mut search.detector);
    spectrum.hann_power(&mut detector.power);
    detector.find(grid.complex, 0.0, f64::INFINITY);
    let (quiet, highest) = (detector.typical_level(), (0.5 * period - 0.5 * period / grid.len()) as i32);
    let power =
        |number: i32| detector.power[spectrum.index(floor(f64::from(number) / period * spectrum.len() as f64 + 0.5))];
    let numbers = (if grid.complex { -highest } else { 1 }..=highest).filter(|&number| number != 0);
    let least = if mismatch * present < 0.01 * model.squares { mismatch.min(8.0 * quiet) } else { 8.0 * quiet };
    let seeds = numbers.map(|number| (power(number), number));
    search.seeds.clear();
    search.seeds.extend(seeds.filter(|&(power, _)| power > least.max(grid.rounding)));
    search.seeds.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));

    // The phasors alone tell which harmonics the wave has, and which only looked strong beside a neighbour.
    let room = search.room();
    let model = &mut search.model;
    model.modes.extend(search.seeds.iter().take(2 * room).map(|&(_, number)| Mode {
        crowded: true,
        ..Mode::tone(&model.grid, f64::from(number) / period, 0.0, Complex64::ZERO)
    }));
    model.refine(1);
    model
        .modes
        .retain(|mode| mode.kind == Kind::Offset || mode.spread.gain > 2.0 * model.grid.penalty * quiet.min(mismatch));
    while let Some((index, _)) = model.weakest().filter(|_| count_tones(&model.modes) > room) {
        model.modes.remove(index);
        search.capped = true;
    }
    model.refine(STEPS);
    let found = model.modes.len() > 1;
    if !found {
        model.revert(&previous);
    }
    model.recycle(previous);
    found
}

/// The period, within a cycle a frame of `cycles`, at which the samples differ least from their own shift, and half the
/// mean square of that difference.
fn period(model: &Model, cycles: f64) -> Option<(f64, f64)> {
    const TRIES: usize = 24;
    let len = model.grid.len();
    let (mut low, mut high) = ((len / (cycles + 0.8)) as usize, (len / (cycles - 0.8).max(*CYCLES.start())) as usize);
    if low < 4 || low >= high {
        return None;
    }
    loop {
        let step = ((high - low) / TRIES).max(1);
        let pairs = if step == 1 { 8 * PAIRS } else { PAIRS };
        let tries = (low..=high).step_by(step).map(|shift| (mismatch(model, shift, pairs), shift));
        let (least, shift) = tries.min_by(|a, b| a.0.total_cmp(&b.0))?;
        if step == 1 {
            let [before, after] = [shift - 1, shift + 1].map(|shift| mismatch(model, shift, pairs));
            let between = 0.5 * (before - after) / (before + after - 2.0 * least);
            return (least <= before.min(after) && between.is_finite()).then_some((shift as f64 + between, least));
        }
        (low, high) = (shift.saturating_sub(step).max(low), (shift + step).min(high));
    }
}

/// Half the mean square of the difference between about this many `pairs` of samples `shift` apart.
fn mismatch(model: &Model, shift: usize, pairs: usize) -> f64 {
    let (grid, samples) = (&model.grid, &model.samples);
    let overlap = grid.count.saturating_sub(shift);
    let (mut squares, mut count) = (0.0, 0.0);
    for k in (0..overlap).step_by((overlap / pairs).max(1)) {
        if !grid.has_gaps() || grid.mask[k] * grid.mask[k + shift] > 0.0 {
            let imaginary = if grid.complex { samples.im[k + shift] - samples.im[k] } else { 0.0 };
            squares += (samples.re[k + shift] - samples.re[k]).powi(2) + imaginary * imaginary;
            count += 1.0;
        }
    }
    if count >= 16.0 { 0.5 * squares / count } else { f64::INFINITY }
}
