//! The default method, and the library around it, as a caller sees them. Needs only the lean features.

mod allocations;
mod clean;
mod crowds;
mod degenerate;
mod derivative;
mod events;
mod knowledge;
mod laws;
mod library;
mod noise;
mod options;
mod properties;
mod recordings;
mod scenes;
mod unsteady;

use std::f64::consts::{PI, TAU};

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use tonefit::simulate::{Noise, Signal};
use tonefit::{Analyzer, AnalyzerBuilder, Fit, Sample, Tone};

/// Seeded uniform numbers.
struct Draw(ChaCha8Rng);

impl Draw {
    fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * (self.0.next_u64() >> 12) as f64 * f64::EPSILON
    }

    /// A tone of any phase.
    fn tone(&mut self, frequency: f64, amplitude: f64) -> Tone {
        Tone::new(frequency, amplitude, self.between(-PI, PI))
    }
}

/// The default options. OpenBLAS's own threads would only fight with those of the tests.
fn builder(rate: f64) -> AnalyzerBuilder {
    tonefit::use_single_threaded_blas();
    Analyzer::builder(rate)
}

fn exact<T: Sample>(tones: &[Tone], rate: f64, count: usize) -> Vec<T> {
    Signal::new(tones, rate).unwrap().samples(0..count)
}

fn noisy<T: Sample>(mut samples: Vec<T>, rms: f64, seed: u64) -> Vec<T> {
    Noise::new(rms, seed).unwrap().add_to(&mut samples);
    samples
}

fn fit<T: Sample>(options: AnalyzerBuilder, samples: &[T]) -> Fit {
    options.build().unwrap().analyze(samples).unwrap()
}

/// The rows that are not the offset.
fn lines(fit: &Fit) -> Vec<Tone> {
    fit.tones().iter().copied().filter(|tone| !tone.is_offset()).collect()
}

fn nearest<'a>(found: &'a [Tone], truth: &Tone) -> &'a Tone {
    let distance = |tone: &Tone| (tone.frequency - truth.frequency).hypot((tone.decay - truth.decay) / TAU);
    found.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).expect("no tone was found")
}

/// The size of the error in frequency, amplitude, phase and decay.
fn errors(found: &Tone, truth: &Tone) -> [f64; 4] {
    let phase = (found.phase - truth.phase + PI).rem_euclid(TAU) - PI;
    [found.frequency - truth.frequency, found.amplitude - truth.amplitude, phase, found.decay - truth.decay]
        .map(f64::abs)
}

fn sds(tone: &Tone) -> [f64; 4] {
    [tone.frequency_sd, tone.amplitude_sd, tone.phase_sd, tone.decay_sd]
}

/// Asserts that the rows are `truth` and no others, within limits on frequency, amplitude, phase and decay.
#[track_caller]
fn assert_close(found: &[Tone], truth: &[Tone], limits: [f64; 4]) {
    assert_eq!(found.len(), truth.len(), "found {found:#?}");
    for tone in truth {
        let errors = errors(nearest(found, tone), tone);
        let holds = errors.iter().zip(limits).all(|(&error, limit)| error <= limit);
        assert!(holds, "the tone at {} is off by {errors:?}, over {limits:?}", tone.frequency);
    }
}

/// Asserts that the rows are `truth` and no others, with no parameter further off than six of its error bars.
#[track_caller]
fn assert_within_error_bars(found: &[Tone], truth: &[Tone]) {
    assert_eq!(found.len(), truth.len(), "found {found:#?}");
    for tone in truth {
        let row = nearest(found, tone);
        let holds = errors(row, tone).iter().zip(sds(row)).all(|(&error, sd)| error == 0.0 || error <= 6.0 * sd);
        assert!(holds, "{row:?} is not {tone:?}");
    }
}
