//! Times, weights and channels, and what the caller knows of the tones.

use std::f64::consts::{PI, TAU};

use tonefit::{Frame, Origin, Status, Tone, Workspace};

use crate::{Draw, assert_within_error_bars, builder, exact, fit, lines, noisy};

fn at(times: &[f64], tones: &[Tone]) -> Vec<f64> {
    let value = |t: &f64| tones.iter().map(|tone| tone.amplitude * (TAU * tone.frequency * t + tone.phase).cos()).sum();
    times.iter().map(value).collect()
}

#[test]
fn tones_at_random_times_are_found_above_the_mean_rate() {
    for seed in 0..8 {
        let mut draw = Draw::new(seed);
        let count = draw.between(100.0, 500.0);
        let times: Vec<f64> =
            (0..count as usize).map(|k| if k == 0 { 0.0 } else { draw.between(0.0, count) }).collect();
        let truth = [draw.tone(0.21, 1.0), draw.tone(0.21 + 1.5 / count, 0.4), draw.tone(1.7, 0.2)];
        let samples = noisy(at(&times, &truth), 0.02, seed);
        let fit =
            builder(1.0).band(0.01, 2.0).build().unwrap().analyze(Frame::new(&samples).with_times(&times)).unwrap();
        assert_within_error_bars(fit.tones(), &truth);
        assert!(fit.residual(&samples).unwrap().iter().all(|left| left.abs() < 0.1));
    }
}

#[test]
fn a_noisy_half_that_is_weighed_down_costs_only_its_samples() {
    let truth = [Tone::new(0.13, 1.0, 0.4)];
    let deviations: Vec<f64> = (0..400).map(|k| if k % 7 < 3 { 100.0 } else { 1.0 }).collect();
    let errors = noisy(vec![0.0; 400], 0.01, 1);
    let samples: Vec<f64> =
        exact::<f64>(&truth, 1.0, 400).iter().enumerate().map(|(k, x)| x + deviations[k] * errors[k]).collect();
    let found =
        lines(&builder(1.0).build().unwrap().analyze(Frame::new(&samples).with_deviations(&deviations)).unwrap());
    assert_within_error_bars(&found, &truth);
    assert!((found[0].amplitude_sd / (0.01 * (2.0f64 / 228.0).sqrt()) - 1.0).abs() < 0.15);
}

#[test]
fn a_tone_seen_at_every_other_sample_is_ambiguous() {
    let mut samples = noisy(exact::<f64>(&[Tone::new(0.11, 1.0, 0.4)], 1.0, 301), 0.05, 1);
    samples.iter_mut().skip(1).step_by(2).for_each(|sample| *sample = f64::NAN);
    assert!(matches!(lines(&fit(builder(1.0), &samples))[..], [row] if row.status == Status::Ambiguous));
}

#[test]
fn a_known_frequency_has_its_row_beside_an_unknown_tone() {
    let truth = [Tone::new(60.0, 0.05, 1.0), Tone::new(63.3, 1.0, -2.0)];
    let found =
        lines(&fit(builder(1000.0).frequencies([60.0, 180.0]), &noisy(exact::<f64>(&truth, 1000.0, 333), 0.01, 1)));
    assert_within_error_bars(&found[..2], &truth);
    assert_eq!((found[0].frequency_sd, found[2].frequency), (0.0, 180.0));
    assert!(found[2].amplitude < 4.0 * found[2].amplitude_sd);
}

#[test]
fn a_series_has_one_fundamental_and_its_aliases_their_numbers() {
    let truth: Vec<Tone> = (1..=4).map(f64::from).map(|n| Tone::new(0.171 * n, 1.0 / n, n)).collect();
    let found = lines(&fit(builder(1.0).harmonics(4), &noisy(exact::<f64>(&truth, 1.0, 250), 0.01, 1)));
    assert_eq!(found.iter().map(|row| row.harmonic).collect::<Vec<_>>(), [1, 4, 2, 3].map(Some));
    assert!((found[1].frequency + 4.0 * found[0].frequency - 1.0).abs() < 1e-12);
    assert!((found[1].phase - (TAU - 4.0)).abs() < 6.0 * found[1].phase_sd);
}

#[test]
fn a_chirp_has_the_frequency_of_its_origin() {
    for (seed, sweep) in (0..).zip([0.3, -4.0, 19.0, -45.0]) {
        let samples =
            (0..701).map(|k| f64::from(k) / 700.0).map(|t| (TAU * 150.0 * t + PI * sweep * t * t).cos()).collect();
        let samples = noisy(samples, 0.02, seed);
        for (origin, frequency) in [(Origin::Start, 150.0), (Origin::Middle, 150.0 + 0.5 * sweep)] {
            let found = lines(&fit(builder(700.0).chirp(true).origin(origin), &samples));
            let [row] = found[..] else { panic!("{found:#?}") };
            assert!(row.status == Status::Ok && (row.frequency - frequency).abs() < 5.0 * row.frequency_sd, "{row:?}");
            assert!((row.chirp - sweep).abs() < 5.0 * row.chirp_sd);
        }
    }
}

#[test]
fn a_chirp_that_bends_has_the_start_of_its_mean_sweep() {
    for (seed, bend) in (0..).zip([0.05, -0.1, 0.2]) {
        // The third Legendre polynomial adds nothing to the mean sweep, but 6/π bins at each end.
        let phase = |t: f64, u: f64| TAU * 150.0 * t + PI * 9.0 * t * t + bend * (2.5 * u * u - 1.5) * u;
        let samples = (0..700).map(|k| f64::from(k) / 700.0).map(|t| phase(t, 2.0 * t - 1.0).cos()).collect();
        let found = lines(&fit(builder(700.0).chirp(true), &noisy(samples, 0.01, seed)));
        let [row] = found[..] else { panic!("{found:#?}") };
        assert!((row.frequency - 150.0).abs() < 0.01 && (row.chirp - 9.0).abs() < 0.02, "{row:?}");
    }
}

#[test]
fn a_swelling_carrier_is_one_line_at_the_middle_though_two_chirps_could_spell_it() {
    for seed in 0..400 {
        let mut draw = Draw::new(seed);
        let (pace, swing, phase) = (TAU * draw.between(3.0, 4.5), draw.between(0.0, TAU), draw.between(0.0, TAU));
        let swell = |t: f64| 1.0 + 0.1 * (pace * t + swing).cos();
        let times = (0..512).map(|k| (f64::from(k) - 255.5) / 6400.0);
        let samples = noisy(times.map(|t| swell(t) * (TAU * 50.0 * t + phase).cos()).collect(), 2.2e-4, seed);
        let options = builder(6400.0).chirp(true).damped(true).origin(Origin::Middle).band(40.0, 60.0).top(1);
        let row = lines(&fit(options, &samples))[0];
        assert!((row.amplitude / swell(0.0) - 1.0).abs() < 0.01 && (row.frequency - 50.0).abs() < 0.1, "{row:?}");
    }
}

#[test]
fn channels_share_their_modes_and_a_dead_one_does_no_harm() {
    let mut draw = Draw::new(1);
    let mut modes = |scale: f64| {
        [(61.0, 3.0), (64.0, 5.0), (170.0, 8.0)].map(|(bin, decay)| draw.tone(bin, scale).with_decay(decay))
    };
    let truths = [modes(1.0), modes(1e3), modes(1e-2)];
    let mut channels: Vec<Vec<f64>> = truths
        .iter()
        .zip(0..)
        .map(|(truth, seed)| noisy(exact(truth, 500.0, 500), 0.01 * truth[0].amplitude, seed))
        .collect();
    channels[0][40..90].fill(f64::NAN);
    channels.push(vec![2.5; 500]);
    let frames: Vec<Frame> = channels.iter().map(Frame::new).collect();
    let fits = builder(500.0).damped(true).build().unwrap().analyze_shared(&mut Workspace::new(), &frames).unwrap();
    fits.iter().zip(&truths).for_each(|(fit, truth)| assert_within_error_bars(&lines(fit), truth));
    assert!(lines(&fits[3]).len() == 3 && lines(&fits[3]).iter().all(|row| row.amplitude < 1e-9));
}

#[test]
fn a_spur_does_not_take_the_place_of_the_fundamental() {
    for seed in 0..60 {
        let mut draw = Draw::new(seed);
        let (frequency, spur) = (draw.between(0.03, 0.4), draw.between(0.41, 0.49));
        let truth = [draw.tone(frequency, 1.0), draw.tone(spur, 2e-3)];
        let found = lines(&fit(builder(1.0).harmonics(10), &noisy(exact::<f64>(&truth, 1.0, 2048), 1e-4, seed)));
        let first = found.iter().find(|row| row.harmonic == Some(1)).unwrap();
        assert!((first.frequency - frequency).abs() < 1e-6 && (first.amplitude - 1.0).abs() < 0.01, "seed {seed}");
    }
}

#[test]
fn a_known_frequency_may_be_the_fundamental() {
    let truth = [Tone::new(50.0, 1.0, 0.3), Tone::new(150.0, 0.1, 1.0)];
    let samples = noisy(exact::<f64>(&truth, 1000.0, 2000), 1e-3, 1);
    let found = lines(&fit(builder(1000.0).frequencies([50.0]).harmonics(5), &samples));
    assert_eq!(truth.map(|tone| crate::nearest(&found, &tone).harmonic), [Some(1), Some(3)]);
}

/// Asserts that few of 40 frames of noise have an `ok` tone. `make` gives each its times, samples and deviations.
#[track_caller]
fn assert_seldom_a_sure_tone(make: impl Fn(u64) -> [Vec<f64>; 3]) {
    let analyzer = builder(1.0).build().unwrap();
    let is_sure = |&seed: &u64| {
        let [times, samples, deviations] = make(seed);
        let frame = Frame::new(&samples).with_deviations(&deviations);
        let frame = if times.is_empty() { frame } else { frame.with_times(&times) };
        lines(&analyzer.analyze(frame).unwrap()).iter().any(|row| row.status == Status::Ok)
    };
    let count = (0..40).filter(is_sure).count();
    assert!(count <= 4, "{count} of 40");
}

fn random_times(seed: u64) -> Vec<f64> {
    let mut draw = Draw::new(seed);
    let mut times: Vec<f64> = (0..500).map(|_| draw.between(0.0, 500.0)).collect();
    times.sort_by(f64::total_cmp);
    times
}

#[test]
fn true_deviations_invent_no_tone() {
    for has_outlier in [false, true] {
        assert_seldom_a_sure_tone(|seed| {
            let mut deviations: Vec<f64> = noisy(vec![0.0; 500], 1.0, 100 + seed).into_iter().map(f64::exp).collect();
            deviations[123] = if has_outlier { 1e-3 } else { 1.0 };
            let samples = noisy(vec![0.0; 500], 1.0, seed).iter().zip(&deviations).map(|(x, size)| x * size).collect();
            [Vec::new(), samples, deviations]
        });
    }
}

#[test]
fn red_noise_and_a_step_at_uneven_times_make_no_sure_tone() {
    assert_seldom_a_sure_tone(|seed| {
        let (times, mut samples) = (random_times(seed), noisy(vec![0.0; 500], 1.0, seed));
        for k in 1..500 {
            let memory = (0.05 * (times[k - 1] - times[k])).exp();
            samples[k] = memory * samples[k - 1] + (1.0 - memory * memory).sqrt() * samples[k];
        }
        [times, samples, vec![1.0; 500]]
    });
    assert_seldom_a_sure_tone(|seed| {
        let times = random_times(seed);
        let samples = noisy(times.iter().map(|&time| f64::from(time > 190.0)).collect(), 0.1, seed);
        [times, samples, vec![1.0; 500]]
    });
}
