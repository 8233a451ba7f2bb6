//! Prints the tables of `docs/accuracy.md`: the default method in seeded trials, told neither the count of tones nor
//! the level of the noise.
//!
//! `cargo run --release --example accuracy [TRIALS [SEED]]`

mod drifting;
#[path = "../../tests/default_method/scenes.rs"]
mod scenes;
mod steady;

use std::error::Error;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use rayon::prelude::*;
use tonefit::simulate::Noise;
use tonefit::{Analyzer, Sample, Tone};

/// The random numbers of one trial.
struct Dice(ChaCha8Rng);

impl Dice {
    fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * f64::from(self.0.next_u32()) / 2f64.powi(32)
    }

    fn noise(&mut self, rms: f64, correlation: f64) -> Noise {
        Noise::new(rms, self.0.next_u64()).and_then(|noise| noise.with_correlation(correlation)).expect("valid noise")
    }
}

#[derive(Clone, Copy)]
struct Run {
    trials: u64,
    seed: u64,
}

impl Run {
    /// The sums of what `trial` returns, over all trials.
    fn total<const N: usize>(self, trial: impl Fn(&mut Dice) -> [f64; N] + Sync) -> [f64; N] {
        let dice = |number: u64| Dice(ChaCha8Rng::seed_from_u64(self.seed << 32 | number));
        let each: Vec<_> = (0..self.trials).into_par_iter().map(|number| trial(&mut dice(number))).collect();
        std::array::from_fn(|index| each.iter().map(|figures| figures[index]).sum())
    }

    fn percent(self, count: f64) -> String {
        format!("{:.1}%", 100.0 * count / self.trials as f64)
    }
}

/// The rows of a frame but for its offset, with frequencies in bins.
fn rows<T: Sample>(samples: &[T], damped: bool) -> Vec<Tone> {
    let analyzer = Analyzer::builder(samples.len() as f64).damped(damped).build().expect("valid options");
    let fit = analyzer.analyze(samples).expect("enough samples");
    fit.tones().iter().copied().filter(|tone| !tone.is_offset()).collect()
}

fn random_scenes(run: Run) {
    println!("| Family | Solved |\n| --- | --- |");
    for family in scenes::FAMILIES {
        let [solved] = run.total(|dice| [f64::from(family.is_solved(dice.0.next_u64(), 4096))]);
        println!("| {} | {} |", family.name, run.percent(solved));
    }
    println!();
}

fn noise_alone(run: Run) {
    println!("\n| Noise alone | 16 samples | 64 | 256 | 1024 | 4096 |\n| --- | --- | --- | --- | --- | --- |");
    for (name, correlation) in [("White", 0.0), ("Red, 0.9", 0.9), ("Blue, −0.9", -0.9), ("Red, 0.999", 0.999)] {
        let shares = [16, 64, 256, 1024, 4096].map(|len| {
            let [alarms] = run.total(|dice| {
                let mut samples = vec![0.0; len];
                dice.noise(1.0, correlation).add_to(&mut samples);
                [f64::from(!rows(&samples, false).is_empty())]
            });
            run.percent(alarms)
        });
        println!("| {name} | {} |", shares.join(" | "));
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    tonefit::use_single_threaded_blas();
    let argument = |place: usize, default: u64| std::env::args().nth(place).map_or(Ok(default), |text| text.parse());
    let run = Run { trials: argument(1, 1000)?, seed: argument(2, 1)? };
    random_scenes(run);
    steady::table(run);
    noise_alone(run);
    drifting::table(run);
    Ok(())
}
