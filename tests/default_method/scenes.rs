//! Scenes drawn at random: length, count, spacing, strengths, decay, noise and gaps all vary.
//!
//! A scene is kept if it is fair: by the Cramér–Rao bound, every amplitude is ten deviations from 0, and every frequency
//! ten deviations and 0.3 bins from its neighbours. It is solved if each tone has one row, within six of that row's
//! error bars, and there is no other row.

use std::f64::consts::PI;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use tonefit::simulate::{Noise, Signal, cramer_rao_bound};
use tonefit::{Analyzer, Complex64, Sample, Status, Tone};

struct Dice(ChaCha8Rng);

impl Dice {
    fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * f64::from(self.0.next_u32()) / 2f64.powi(32)
    }

    /// Uniform in the logarithm.
    fn spread(&mut self, low: f64, high: f64) -> f64 {
        self.uniform(low.ln(), high.ln()).exp()
    }
}

/// Frequencies in bins, for a frame of this many samples.
type Layout = fn(&mut Dice, f64) -> Vec<f64>;

fn scattered(dice: &mut Dice, count: f64) -> Vec<f64> {
    (0..dice.spread(1.0, (count / 10.0).min(40.0)) as usize).map(|_| dice.uniform(1.0, 0.5 * count - 1.0)).collect()
}

fn clustered(dice: &mut Dice, count: f64) -> Vec<f64> {
    let mut bins = Vec::new();
    for _ in 0..dice.uniform(1.0, 4.0) as usize {
        bins.push(dice.uniform(0.05, 0.3) * count);
        for _ in 0..dice.uniform(1.0, 6.0) as usize {
            bins.push(bins[bins.len() - 1] + dice.uniform(0.4, 2.0));
        }
    }
    bins
}

fn harmonic(dice: &mut Dice, count: f64) -> Vec<f64> {
    let first = dice.spread(1.2, count / 16.0);
    (1..=dice.uniform(3.0, 30.0).min(0.48 * count / first).min(count / 10.0) as u8)
        .map(|n| f64::from(n) * first)
        .collect()
}

pub struct Family {
    pub name: &'static str,
    layout: Layout,
    damped: bool,
    coloured: bool,
    gaps: Gaps,
}

#[derive(Clone, Copy, PartialEq)]
enum Gaps {
    None,
    Random,
    /// A pause that repeats, which gives each tone strong ghosts.
    Regular,
}

const PLAIN: Family = Family { name: "Scattered", layout: scattered, damped: false, coloured: false, gaps: Gaps::None };

pub const FAMILIES: [Family; 13] = [
    PLAIN,
    Family { name: "Clustered", layout: clustered, ..PLAIN },
    Family { name: "Harmonic", layout: harmonic, ..PLAIN },
    Family { name: "Scattered, damped", damped: true, ..PLAIN },
    Family { name: "Clustered, damped", layout: clustered, damped: true, ..PLAIN },
    Family { name: "Harmonic, damped", layout: harmonic, damped: true, ..PLAIN },
    Family { name: "Scattered, in coloured noise", coloured: true, ..PLAIN },
    Family { name: "Clustered, in coloured noise", layout: clustered, coloured: true, ..PLAIN },
    Family { name: "Harmonic, in coloured noise", layout: harmonic, coloured: true, ..PLAIN },
    Family { name: "Scattered, up to 40% missing", gaps: Gaps::Random, ..PLAIN },
    Family { name: "Clustered, up to 40% missing", layout: clustered, gaps: Gaps::Random, ..PLAIN },
    Family { name: "Harmonic, up to 40% missing", layout: harmonic, gaps: Gaps::Random, ..PLAIN },
    Family { name: "Clustered, with a pause that repeats", layout: clustered, gaps: Gaps::Regular, ..PLAIN },
];

impl Family {
    /// Whether the scene of this seed, real or complex and of up to `longest` samples, is solved.
    pub fn is_solved(&self, seed: u64, longest: usize) -> bool {
        let dice = &mut Dice(ChaCha8Rng::seed_from_u64(seed));
        loop {
            let count = dice.spread(if self.coloured { 256.0 } else { 64.0 }, longest as f64) as usize;
            let verdict = match dice.uniform(-1.0, 4.0) {
                kind if kind > 1.0 => self.try_scene::<f64>(dice, count, 1.0),
                kind => self.try_scene::<Complex64>(dice, count, kind.signum()),
            };
            if let Some(is_solved) = verdict {
                return is_solved;
            }
        }
    }

    /// `None` if the scene is not fair.
    fn try_scene<T: Sample + From<f64>>(&self, dice: &mut Dice, count: usize, sign: f64) -> Option<bool> {
        let (bins, range) = ((self.layout)(dice, count as f64), dice.spread(1e-3, 1.0));
        let tone = |bin: &f64| {
            let decay = if self.damped { dice.spread(0.1, 12.0) } else { 0.0 };
            Tone::new(sign * bin, dice.spread(range, 1.0), dice.uniform(-PI, PI)).with_decay(decay)
        };
        let truth: Vec<Tone> = bins.iter().map(tone).collect();
        let rms = truth.iter().map(|tone| tone.amplitude).fold(1.0, f64::min) * dice.spread(1e-4, 1.0);
        let correlation = if self.coloured { dice.uniform(-0.8, 0.95) } else { 0.0 };
        let mut noise = Noise::new(rms, dice.0.next_u64()).ok()?.with_correlation(correlation).ok()?;
        let (signal, missing) = (
            Signal::<T>::new(&truth, count as f64).ok()?,
            if self.gaps != Gaps::None { dice.uniform(0.02, 0.4) } else { 0.0 },
        );
        let is_fair = |tone: &Tone| {
            let others =
                bins.iter().chain(&[0.0]).map(|bin| (bin - tone.frequency.abs()).abs()).filter(|&apart| apart > 1e-9);
            let margin = 10.0 / (1.0 - missing);
            margin * tone.amplitude_sd < tone.amplitude
                && others.fold(0.5 * count as f64 - tone.frequency.abs(), f64::min)
                    > (margin * tone.frequency_sd).max(0.3)
        };
        (8 * bins.len() <= count && cramer_rao_bound(&signal, count, &noise, self.damped).ok()?.iter().all(is_fair))
            .then_some(())?;

        let mut samples = signal.samples(0..count);
        noise.add_to(&mut samples);
        let period = if self.gaps == Gaps::Regular { dice.spread(12.0, count as f64 / 5.0) } else { 0.0 };
        for (k, sample) in samples.iter_mut().enumerate() {
            let lot =
                if self.gaps == Gaps::Regular { (k as f64 / period + 0.5).fract() } else { dice.uniform(0.0, 1.0) };
            *sample = if lot < missing { f64::NAN.into() } else { *sample };
        }
        let fit = Analyzer::builder(count as f64).damped(self.damped).build().unwrap().analyze(&samples).unwrap();
        let rows: Vec<&Tone> = fit.tones().iter().filter(|row| !row.is_offset()).collect();
        let has_row = |tone: &Tone| {
            rows.iter().any(|row| {
                let is_near = (row.frequency - tone.frequency).abs() < 6.0 * row.frequency_sd;
                row.status == Status::Ok && is_near && (row.amplitude - tone.amplitude).abs() < 6.0 * row.amplitude_sd
            })
        };
        Some(rows.len() == truth.len() && truth.iter().all(has_row))
    }
}

/// Of 40 scenes that are each solved with a chance of 97%, more than 5 fail once in a thousand draws.
#[test]
fn nearly_every_scene_of_every_family_is_solved() {
    tonefit::use_single_threaded_blas();
    for family in FAMILIES {
        let failed: Vec<u64> = (0..40).filter(|&seed| !family.is_solved(seed, 1024)).collect();
        assert!(failed.len() <= 5, "{}: seeds {failed:?}", family.name);
    }
}
