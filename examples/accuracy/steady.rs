//! Sums of steady or decaying tones, against the Cramér–Rao bound. A frame lasts one unit of time, so that frequencies
//! are in bins.

use std::f64::consts::{PI, TAU};

use tonefit::simulate::{Signal, cramer_rao_bound, paper};
use tonefit::{Complex64, Sample, Tone};

use crate::{Dice, Run, rows};

/// An estimate further from its tone than this many of the bound's deviations is some other tone.
const GROSS: f64 = 6.0;

/// Prints one line of the table. Each trial gives the `tones` new phases.
fn score<T: Sample>(run: Run, name: &str, len: usize, noise: [f64; 2], tones: impl Fn(&mut Dice) -> Vec<Tone> + Sync) {
    let [right, scored, squares, covered] = run.total(|dice| {
        let mut truth = tones(dice);
        truth.iter_mut().filter(|tone| !tone.is_offset()).for_each(|tone| tone.phase = dice.uniform(-PI, PI));
        let damped = truth.iter().any(|tone| tone.decay != 0.0);
        let (signal, mut noise) = (Signal::<T>::new(&truth, len as f64).unwrap(), dice.noise(noise[0], noise[1]));
        let mut bounds = cramer_rao_bound(&signal, len, &noise, damped).unwrap();
        bounds.retain(|tone| !tone.is_offset());
        bounds.sort_by(|a, b| a.frequency.total_cmp(&b.frequency));
        let mut samples = signal.samples(0..len);
        noise.add_to(&mut samples);

        let found = rows(&samples, damped);
        let is_gross = |(row, tone): (&Tone, &Tone)| (row.frequency - tone.frequency).abs() > GROSS * tone.frequency_sd;
        if found.len() != bounds.len() || found.iter().zip(&bounds).any(is_gross) {
            return [0.0; 4];
        }
        let errors = found.iter().zip(&bounds).flat_map(|(row, tone)| errors(row, tone)).filter(|error| error[1] > 0.0);
        errors.fold([1.0, 0.0, 0.0, 0.0], |[right, scored, squares, covered], [error, bound, bar]| {
            [right, scored + 1.0, squares + (error / bound).powi(2), covered + f64::from(error.abs() <= 1.96 * bar)]
        })
    });
    let (ratio, coverage) = (squares / scored, 100.0 * covered / scored);
    println!("| {name} | {len} | {:?} | {} | {ratio:.2} | {coverage:.1}% |", noise[0], run.percent(right));
}

/// Of each parameter: the error, the bound's deviation, and the reported one.
fn errors(row: &Tone, tone: &Tone) -> [[f64; 3]; 4] {
    [
        [row.frequency - tone.frequency, tone.frequency_sd, row.frequency_sd],
        [row.amplitude - tone.amplitude, tone.amplitude_sd, row.amplitude_sd],
        [(row.phase - tone.phase + PI).rem_euclid(TAU) - PI, tone.phase_sd, row.phase_sd],
        [row.decay - tone.decay, tone.decay_sd, row.decay_sd],
    ]
}

/// Tones of these amplitudes, `gap` bins apart, from a random place between two bins.
fn group(from: [f64; 2], gap: f64, amplitudes: &[f64]) -> impl Fn(&mut Dice) -> Vec<Tone> + Sync {
    move |dice| {
        let places = std::iter::successors(Some(dice.uniform(from[0], from[1])), |place| Some(place + gap));
        places.zip(amplitudes).map(|(place, &amplitude)| Tone::new(place, amplitude, 0.0)).collect()
    }
}

/// Tones with amplitudes from 0.1 to 1, each at a random place in its own share of the band.
fn scattered(count: u32, len: usize) -> impl Fn(&mut Dice) -> Vec<Tone> + Sync {
    let share = 0.48 * len as f64 / f64::from(count);
    move |dice| {
        let mut tone = |slot| Tone::new(2.0 + share * (slot + dice.uniform(0.2, 0.8)), dice.uniform(0.1, 1.0), 0.0);
        (0..count).map(|slot| tone(f64::from(slot))).collect()
    }
}

pub fn table(run: Run) {
    println!("| Signal | Samples | Noise RMS | Right | MSE / bound | Coverage |\n|{}", " --- |".repeat(6));
    let white = |rms: f64| [rms, 0.0];
    let real = |name: &str, len: usize, noise: [f64; 2], tones: &(dyn Fn(&mut Dice) -> Vec<Tone> + Sync)| {
        score::<f64>(run, name, len, noise, tones);
    };
    score::<Complex64>(
        run,
        "One complex tone, 10 dB under the noise",
        512,
        white(3.16),
        group([9.0, 240.0], 0.0, &[1.0]),
    );
    real("One tone", 256, white(1e-7), &group([5.0, 120.0], 0.0, &[1.0]));
    real("One tone", 16, white(0.1), &group([1.5, 6.5], 0.0, &[1.0]));
    real("One to five cycles", 64, white(0.4), &group([1.0, 5.0], 0.0, &[1.0]));
    real("Two slow tones in red noise, 0.9", 256, [0.15, 0.9], &group([3.0, 8.0], 4.0, &[1.0, 0.6]));
    real("0.7 cycles on an offset", 64, white(0.002), &|dice| {
        vec![Tone::new(0.0, 0.5, 0.0), Tone::new(dice.uniform(0.6, 0.8), 1.0, 0.0)]
    });
    real("Two tones half a bin apart", 128, white(0.02), &group([9.0, 50.0], 0.5, &[1.0; 2]));
    score::<Complex64>(
        run,
        "Two complex tones a tenth of a bin apart",
        256,
        white(1e-4),
        group([9.0, 99.0], 0.1, &[1.0; 2]),
    );
    real("Three tones 0.7 bins apart", 251, white(0.002), &group([9.0, 99.0], 0.7, &[1.0, 0.7, 0.9]));
    real("A tone 100 dB under its neighbour, 2.5 bins away", 512, white(1e-6), &group([9.0, 240.0], 2.5, &[1.0, 1e-5]));
    let table_1 = paper::table_1::<f64>(1000.0).unwrap();
    real("The paper's ten tones, at 1 kHz", 1024, white(0.01), &|dice| {
        let shift = dice.uniform(0.0, 20.0);
        table_1.tones().iter().map(|tone| Tone::new(1.024 * tone.frequency + shift, tone.amplitude, 0.0)).collect()
    });
    real("40 tones", 1024, white(0.01), &scattered(40, 1024));
    real("Three decaying modes, two of them overlapping", 512, white(0.01), &|dice| {
        let first = dice.uniform(40.0, 60.0);
        let modes = [(first, 1.0, 3.0), (first + 4.0, 0.5, 8.0), (3.1 * first, 0.3, 12.0)];
        modes.map(|(place, amplitude, decay)| Tone::new(place, amplitude, 0.0).with_decay(decay)).to_vec()
    });
    real("Two tones in red noise, 0.9", 1024, [0.2, 0.9], &group([100.0, 400.0], 60.0, &[1.0, 0.3]));
    real("Two tones in blue noise, −0.7", 1024, [0.2, -0.7], &group([100.0, 400.0], 60.0, &[1.0, 0.3]));
    real("One tone, 17 dB over the noise in its bin", 1024, white(2.26), &group([9.0, 500.0], 0.0, &[1.0]));
    real("One tone, 13 dB over it", 1024, white(3.58), &group([9.0, 500.0], 0.0, &[1.0]));
    real("Eight tones one bin apart", 256, white(0.001), &group([9.0, 99.0], 1.0, &[1.0; 8]));
    real("Twelve tones two bins apart", 128, white(0.01), &group([5.0, 35.0], 2.0, &[1.0; 12]));
    real("30 tones", 256, white(0.01), &scattered(30, 256));
}
