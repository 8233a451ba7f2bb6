//! One line of amplitude 1 that does not keep still.

use std::f64::consts::TAU;

use tonefit::Status;

use crate::{Dice, Run, rows};

const LEN: usize = 1024;
const NOISE_RMS: f64 = 0.002;

/// Prints one line of the table. `course` gives the amplitude, and the frequency's departure in bins, at each sample.
fn score(run: Run, name: &str, course: impl Fn(&mut Dice) -> Vec<(f64, f64)> + Sync) {
    let figures = run.total(|dice| {
        let (course, centre, mut turns) = (course(dice), dice.uniform(100.0, 400.0), dice.uniform(0.0, 1.0));
        let sample = |&(amplitude, departure): &(f64, f64)| {
            turns += (centre + departure) / LEN as f64;
            amplitude * (TAU * turns).cos()
        };
        let mut samples: Vec<f64> = course.iter().map(sample).collect();
        dice.noise(NOISE_RMS, 0.0).add_to(&mut samples);
        let mean = |part: fn(&(f64, f64)) -> f64| course.iter().map(part).sum::<f64>() / LEN as f64;

        let found = rows(&samples, false);
        let Some(line) = found.iter().max_by(|a, b| a.amplitude.total_cmp(&b.amplitude)) else { return [0.0; 4] };
        [
            found.len() == 1,
            line.status == Status::Unresolved,
            (line.amplitude / mean(|at| at.0) - 1.0).abs() < 0.02,
            (line.frequency - centre - mean(|at| at.1)).abs() <= 1.96 * line.frequency_sd,
        ]
        .map(f64::from)
    });
    println!("| {name} | {} |", figures.map(|count| run.percent(count)).join(" | "));
}

/// A random walk from 0 whose end has this standard deviation.
fn walk(dice: &mut Dice, spread: f64) -> impl Iterator<Item = f64> + use<> {
    let mut steps = vec![0.0; LEN];
    dice.noise(spread / (LEN as f64).sqrt(), 0.0).add_to(&mut steps);
    steps.into_iter().scan(0.0, |place, step| {
        *place += step;
        Some(*place)
    })
}

pub fn table(run: Run) {
    println!("\n| Line | One row | `unresolved` | Amplitude within 2% | Frequency covered |\n|{}", " --- |".repeat(5));
    let times = || (0..LEN).map(|k| k as f64 / LEN as f64);
    for sweep in [0.1, 1.0, 10.0] {
        score(run, &format!("Sweep of {sweep:.1} bins"), |_| times().map(|time| (1.0, sweep * time)).collect());
    }
    for spread in [0.1, 1.0, 5.0] {
        score(run, &format!("Random walk of {spread:.1} bins"), |dice| {
            walk(dice, spread).map(|away| (1.0, away)).collect()
        });
    }
    score(run, "Fade of 30%", |_| times().map(|time| (1.0 - 0.3 * time, 0.0)).collect());
    score(run, "Random walk of 10% in amplitude", |dice| walk(dice, 0.1).map(|away| (1.0 + away, 0.0)).collect());
}
