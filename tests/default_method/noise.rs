//! Trials in noise. The analyzer is told neither the count of tones nor the level of the noise.

use std::ops::Range;

use tonefit::simulate::{Noise, Signal, cramer_rao_bound, paper};
use tonefit::{Complex64, Frame, Sample, Tone, Workspace};

use crate::{Draw, builder, errors, lines, nearest, sds};

struct Scenario {
    count: usize,
    rate: f64,
    rms: f64,
    correlation: f64,
    damped: bool,
    trials: usize,
    /// Samples that are lost.
    gap: Range<usize>,
    /// The noise of a second derivative, if one is recorded.
    derivative_rms: Option<f64>,
}

fn scenario(count: usize, rms: f64) -> Scenario {
    Scenario { count, rate: 1.0, rms, correlation: 0.0, damped: false, trials: 300, gap: 0..0, derivative_rms: None }
}

/// How far the share of `trials` events of this probability can stray: three standard deviations.
fn scatter(probability: f64, trials: usize) -> f64 {
    3.0 * (probability * (1.0 - probability) / trials as f64).sqrt()
}

impl Scenario {
    /// Asserts that the count is right in 97% of frames, that squared errors are within 1.2 times the Cramér–Rao
    /// bound, and that 93 to 97% of them lie within 1.96 error bars, all up to the scatter of so few trials.
    ///
    /// With a gap or a derivative the bound is that of as many plain samples, which can only be larger.
    #[track_caller]
    fn holds<T: Sample + From<f64>>(&self, draw_tones: impl Fn(&mut Draw) -> Vec<Tone>) {
        let analyzer = builder(self.rate).damped(self.damped).build().unwrap();
        let mut noise = Noise::new(self.rms, 1).unwrap().with_correlation(self.correlation).unwrap();
        let mut derivative_noise = self.derivative_rms.map(|rms| Noise::new(rms, 2).unwrap());
        let (mut draw, mut workspace) = (Draw::new(3), Workspace::new());
        let (mut right, mut scored, mut covered, mut squares) = (0, [0; 4], 0, [0.0; 4]);
        for _ in 0..self.trials {
            let signal = Signal::<T>::new(&draw_tones(&mut draw), self.rate).unwrap();
            let mut samples = signal.samples(0..self.count);
            noise.add_to(&mut samples);
            samples[self.gap.clone()].fill(f64::NAN.into());
            let derivative = derivative_noise.as_mut().map(|noise| {
                let mut values = signal.second_derivative(0..self.count);
                noise.add_to(&mut values);
                values
            });
            let frame = Frame::new(&samples);
            let frame = derivative.as_ref().map_or(frame, |values| frame.with_second_derivative(values));
            let found = lines(&analyzer.analyze_in(&mut workspace, frame).unwrap());

            let mut bounds = cramer_rao_bound(&signal, self.count - self.gap.len(), &noise, self.damped).unwrap();
            bounds.retain(|tone| !tone.is_offset());
            if found.len() != bounds.len() {
                continue;
            }
            right += 1;
            for truth in &bounds {
                let row = nearest(&found, truth);
                for kind in (0..4).filter(|&kind| sds(truth)[kind] > 0.0) {
                    let error = errors(row, truth)[kind];
                    scored[kind] += 1;
                    squares[kind] += (error / sds(truth)[kind]).powi(2);
                    covered += usize::from(error <= 1.96 * sds(row)[kind]);
                }
            }
        }

        // The level of coloured noise is known from fewer bins.
        let slack = if self.correlation == 0.0 { 0.0 } else { 0.03 };
        let share = right as f64 / self.trials as f64;
        assert!(share >= 0.97 - slack - scatter(0.97, self.trials), "the count is right in {share} of the frames");
        let over_bound = [0, 1, 2, 3].map(|kind| squares[kind] / scored[kind].max(1) as f64);
        let limit = 1.2 + 3.0 * slack + 3.0 * (2.0 / right as f64).sqrt();
        assert!(over_bound.iter().all(|&ratio| ratio <= limit), "squared errors are {over_bound:?} times the bound");
        let coverage = covered as f64 / scored.iter().sum::<usize>() as f64;
        assert!((coverage - 0.95).abs() <= 0.01 + slack + scatter(0.95, scored[0]), "error bars cover {coverage}");
    }
}

fn one(low: f64, high: f64) -> impl Fn(&mut Draw) -> Vec<Tone> {
    move |draw| {
        let frequency = draw.between(low, high);
        vec![draw.tone(frequency, 1.0)]
    }
}

/// Tones of these amplitudes, `gap` apart.
fn row_of(amplitudes: &[f64], gap: f64) -> impl Fn(&mut Draw) -> Vec<Tone> {
    move |draw| {
        let first = draw.between(0.1, 0.4);
        (0..).zip(amplitudes).map(|(k, &amplitude)| draw.tone(first + gap * f64::from(k), amplitude)).collect()
    }
}

#[test]
fn one_tone_is_at_the_bound_from_0_to_140_db() {
    scenario(128, 1.0).holds::<Complex64>(one(0.05, 0.45));
    scenario(128, 1e-3).holds::<Complex64>(one(-0.45, -0.05));
    scenario(256, 7e-8).holds::<f64>(one(0.02, 0.48));
}

#[test]
fn a_radar_beat_10_db_under_the_noise_is_at_the_bound() {
    Scenario { rate: 1e6, ..scenario(512, 10f64.sqrt()) }.holds::<Complex64>(one(16_000.0, 16_200.0));
}

#[test]
fn sixteen_samples_are_enough() {
    scenario(16, 0.01).holds::<f64>(one(0.1, 0.4));
    scenario(16, 0.01).holds::<Complex64>(one(0.1, 0.4));
    // Five tones and an offset would pass through all samples.
    scenario(16, 0.1).holds::<f64>(one(0.1, 0.4));
}

#[test]
fn a_prime_length_is_as_good_as_any() {
    scenario(251, 0.05).holds::<f64>(row_of(&[1.0, 0.3], 0.03));
}

#[test]
fn about_a_cycle_on_an_offset_is_at_the_bound() {
    for (cycles, rms) in [(1.3, 0.02), (0.7, 0.002)] {
        let tone = one((cycles - 0.1) / 64.0, (cycles + 0.1) / 64.0);
        scenario(64, rms).holds::<f64>(|draw| [tone(draw), vec![Tone::new(0.0, 0.5, 0.0)]].concat());
    }
}

#[test]
fn a_faint_offset_has_the_error_bar_of_a_mean() {
    for seed in 0..20 {
        let truth = [Tone::new(0.0, 0.05, 0.0), Draw::new(seed).tone(0.31, 5.0)];
        let fit = crate::fit(builder(1.0), &crate::noisy(crate::exact::<f64>(&truth, 1.0, 400), 0.02, seed));
        let offset = fit.tones()[0];
        assert!(offset.is_offset() && (offset.amplitude_sd / 0.001 - 1.0).abs() < 0.2, "{offset:?}");
    }
}

#[test]
fn pairs_inside_a_bin_are_at_the_bound() {
    scenario(128, 0.02).holds::<f64>(row_of(&[1.0, 1.0], 0.5 / 128.0));
    scenario(256, 1e-3).holds::<Complex64>(row_of(&[1.0, 0.5], 0.25 / 256.0));
}

#[test]
fn a_triplet_inside_two_bins_is_at_the_bound() {
    scenario(256, 2e-3).holds::<f64>(row_of(&[1.0, 0.7, 0.9], 0.7 / 256.0));
}

#[test]
fn a_tone_100_db_under_its_neighbour_is_at_the_bound() {
    scenario(512, 1e-6).holds::<f64>(row_of(&[1.0, 1e-5], 2.5 / 512.0));
}

#[test]
fn the_papers_ten_tones_are_at_the_bound() {
    let table = paper::table_1::<f64>(1000.0).unwrap();
    Scenario { rate: 1000.0, trials: 100, ..scenario(1024, 0.01) }.holds::<f64>(|draw| {
        let shift = draw.between(0.0, 20.0);
        table.tones().iter().map(|tone| draw.tone(tone.frequency + shift, tone.amplitude)).collect()
    });
}

#[test]
fn forty_tones_are_at_the_bound() {
    Scenario { trials: 30, ..scenario(1024, 0.01) }.holds::<f64>(|draw| {
        let tone = |slot| {
            let (place, amplitude) = (draw.between(0.2, 0.8), draw.between(0.1, 1.0));
            draw.tone(0.01 + 0.012 * (f64::from(slot) + place), amplitude)
        };
        (0..40).map(tone).collect()
    });
}

#[test]
fn harmonics_and_interharmonics_are_at_the_bound() {
    Scenario { rate: 6400.0, trials: 100, ..scenario(1280, 0.2) }.holds::<f64>(|draw| {
        let f = draw.between(49.5, 50.5);
        let harmonics = [(1.0, 325.0), (3.0, 9.0), (5.0, 14.0), (7.0, 6.0), (11.0, 2.0)].map(|(n, a)| (n * f, a));
        harmonics.into_iter().chain([(f + 8.8, 1.0), (283.3, 0.5)]).map(|(f, a)| draw.tone(f, a)).collect()
    });
}

#[test]
fn decaying_modes_are_at_the_bound() {
    Scenario { rate: 1000.0, damped: true, trials: 150, ..scenario(512, 0.01) }.holds::<f64>(|draw| {
        let f = draw.between(80.0, 120.0);
        let modes = [(f, 1.0, 6.0), (f + 9.0, 0.6, 14.0), (2.7 * f, 0.3, 25.0)];
        modes.map(|(frequency, amplitude, decay)| draw.tone(frequency, amplitude).with_decay(decay)).to_vec()
    });
}

#[test]
fn a_growing_mode_beside_a_decaying_one_is_at_the_bound() {
    Scenario { damped: true, trials: 150, ..scenario(200, 0.01) }.holds::<Complex64>(|draw| {
        vec![draw.tone(-0.21, 0.05).with_decay(-0.015), draw.tone(0.3, 1.0).with_decay(0.03)]
    });
}

#[test]
fn a_decay_that_does_not_oscillate_is_at_the_bound() {
    Scenario { damped: true, trials: 150, ..scenario(200, 0.01) }
        .holds::<f64>(|draw| vec![Tone::new(0.0, 2.0, 0.0).with_decay(0.03), draw.tone(0.17, 0.5).with_decay(0.01)]);
}

#[test]
fn a_gap_costs_only_its_samples() {
    Scenario { gap: 90..141, ..scenario(256, 0.05) }.holds::<f64>(row_of(&[1.0, 0.3], 0.013));
}

#[test]
fn a_noisy_derivative_places_tones_above_the_rate() {
    Scenario { rate: 1000.0, derivative_rms: Some(3e6), trials: 200, ..scenario(128, 0.02) }.holds::<f64>(|draw| {
        let (low, high) = (draw.between(1100.0, 1200.0), draw.between(2600.0, 2700.0));
        vec![draw.tone(low, 1.0), draw.tone(high, 0.5)]
    });
}

#[test]
fn error_bars_hold_in_red_and_blue_noise() {
    for correlation in [0.9, -0.7] {
        Scenario { correlation, trials: 150, ..scenario(1024, 0.2) }.holds::<f64>(row_of(&[1.0, 0.3], 0.06));
    }
}

#[track_caller]
fn assert_rarely_a_tone<T: Sample + Default>(count: usize, correlation: f64, trials: usize, limit: f64) {
    let mut samples = vec![T::default(); count * trials];
    Noise::new(1.0, 4).unwrap().with_correlation(correlation).unwrap().add_to(&mut samples);
    let fits = builder(1.0).build().unwrap().analyze_batch(&samples.chunks(count).map(Frame::new).collect::<Vec<_>>());
    let share = fits.iter().filter(|fit| !lines(fit.as_ref().unwrap()).is_empty()).count() as f64 / trials as f64;
    assert!(share <= limit + scatter(limit, trials), "a tone in {share} of the frames");
}

#[test]
fn white_noise_holds_no_tone() {
    assert_rarely_a_tone::<f64>(256, 0.0, 1000, 0.015);
    assert_rarely_a_tone::<f64>(16, 0.0, 1000, 0.015);
    assert_rarely_a_tone::<Complex64>(32, 0.0, 1000, 0.015);
}

#[test]
fn red_noise_holds_no_tone() {
    assert_rarely_a_tone::<f64>(1024, 0.9, 300, 0.05);
    assert_rarely_a_tone::<Complex64>(1024, 0.9, 200, 0.05);
}

#[test]
fn a_random_walk_holds_no_slow_tone() {
    for count in [100, 256, 500] {
        assert_rarely_a_tone::<f64>(count, 0.999, 200, 0.03);
    }
}

#[test]
fn coloured_noise_holds_no_tone_in_a_short_frame() {
    assert_rarely_a_tone::<f64>(64, 0.9, 500, 0.02);
    assert_rarely_a_tone::<f64>(64, -0.9, 500, 0.02);
    assert_rarely_a_tone::<f64>(16, -0.9, 500, 0.04);
}

#[test]
fn a_row_of_twelve_tones_is_not_taken_for_filtered_noise() {
    Scenario { trials: 200, ..scenario(128, 0.01) }.holds::<f64>(|draw| {
        let first = draw.between(0.05, 0.25);
        (0..12).map(|k| draw.tone(first + f64::from(k) / 64.0, 1.0)).collect()
    });
}

#[test]
fn blue_noise_holds_no_tone() {
    assert_rarely_a_tone::<f64>(1024, -0.9, 300, 0.05);
}

#[test]
fn a_faint_tone_is_found_as_often_as_its_price_allows() {
    // At 13 dB over its bin's noise, the highest peak exceeds the price in 90, 85 and 79% of frames.
    for (count, least) in [(256, 158), (1024, 146), (4096, 134)] {
        let is_found = |&seed: &u64| {
            let mut draw = Draw::new(seed);
            let frequency = draw.between(0.05, 0.45);
            let truth = draw.tone(frequency, (80.0 / count as f64).sqrt());
            let samples: Vec<f64> = crate::noisy(crate::exact(&[truth], 1.0, count), 1.0, 1000 + seed);
            let found = lines(&crate::fit(builder(1.0), &samples));
            found.iter().any(|row| (row.frequency - frequency).abs() * (count as f64) < 1.0)
        };
        let found = (0..200).filter(is_found).count();
        assert!(found >= least, "{found} of 200 in {count} samples");
    }
}
