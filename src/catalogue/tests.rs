//! The catalogue of made-up spectra, whose bins are 1 Hz apart and whose periods last a unit of time.

use std::f64::consts::PI;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::chance::{averages, quantile};
use super::*;
use crate::simulate::Noise;

const BINS: usize = 257;

/// A steady tone: its frequency, and its peak over the noise of one frame.
type Tone = (f64, f64);

fn random(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

/// The power of a Hann taper's transform at so many bins from its peak.
fn lobe(offset: f64) -> f64 {
    let offset = offset + 1e-9;
    ((PI * offset).sin() / (PI * offset * (1.0 - offset * offset))).powi(2)
}

/// Of a tone with this peak over a noise density of 1. The lobe's bins sum to 1.5.
fn amplitude(peak: f64) -> f64 {
    (2.0 * 1.5 * peak).sqrt()
}

/// The noise has the distribution of a mean of so many `frames`, and nearly the correlation that a Hann taper gives.
fn archive(
    seed: u64,
    (periods, frames): (usize, u64),
    floor: impl Fn(usize, f64) -> f64,
    tones: impl Fn(usize) -> Vec<Tone>,
) -> Spectra {
    let (mut spectra, mut noise) = (Spectra::new(Bins::real(512.0, 512).unwrap()), Noise::new(1.0, seed).unwrap());
    for period in 0..periods {
        let (mut normal, tones) = ([0.0; BINS + 2], tones(period));
        noise.add_to(&mut normal);
        let density = normal.windows(3).enumerate().map(|(bin, near)| {
            let z = (near[1] + 0.25 * (near[0] + near[2])) / 1.125_f64.sqrt();
            let lines: f64 = tones.iter().map(|(frequency, peak)| peak * lobe(bin as f64 - frequency)).sum();
            floor(period, bin as f64) * quantile(z, averages(frames as f64)).max(0.0) + lines
        });
        spectra.push(period as f64..period as f64 + 1.0, &density.collect::<Vec<_>>(), frames).unwrap();
    }
    spectra
}

/// In white noise, with 64 frames in each period. A peak of 1 is then about as significant as one period can show.
fn lines(seed: u64, periods: usize, tones: impl Fn(usize) -> Vec<Tone>) -> Vec<Line> {
    archive(seed, (periods, 64), |_, _| 1.0, tones).catalogue().unwrap().lines().to_vec()
}

#[track_caller]
fn exactly<const N: usize>(lines: Vec<Line>) -> [Line; N] {
    lines.try_into().unwrap_or_else(|lines| panic!("not {N} lines: {lines:#?}"))
}

#[test]
fn noise_with_no_feature_under_30_bins_has_no_line_however_long_it_is_averaged() {
    let runs_with_lines = (0..200).filter(|&seed| {
        let mut random = random(seed);
        let size = (random.random_range(1..20), 10_f64.powf(random.random_range(1.0..6.0)) as u64);
        let (centre, width) = (random.random_range(20.0..240.0), random.random_range(30.0..120.0_f64));
        let (height, slope) = (10_f64.powf(random.random_range(-1.0..1.5)), random.random_range(0.0..2.0));
        let floor = |period: usize, bin: f64| {
            let hump = height * 0.5_f64.powf((2.0 * (bin - centre) / width).powi(2));
            (1.0 + hump) * (1.0 + (bin / 30.0).powi(2)).powf(-slope) * (period as f64).sin().exp()
        };
        !archive(seed, size, floor, |_| vec![]).catalogue().unwrap().lines().is_empty()
    });
    // One run in 50 is promised.
    let seeds: Vec<u64> = runs_with_lines.collect();
    assert!(seeds.len() <= 4, "lines with the seeds {seeds:?}");
}

#[test]
fn a_line_that_only_the_whole_archive_shows_is_present_throughout() {
    for seed in 0..5 {
        let frequency = random(seed).random_range(20.0..240.0);
        let [line] = exactly(lines(seed, 200, |_| vec![(frequency, 0.15)]));
        assert!((line.frequency - frequency).abs() < 4.0 * line.frequency_sd, "{line:?}");
        assert!((line.amplitude - amplitude(0.15)).abs() < 4.0 * line.amplitude_sd, "{line:?}");
        assert!(line.presence == 1.0 && line.change_db.is_nan(), "{line:?}");
    }
}

#[test]
fn a_line_that_comes_and_goes_is_one_line_that_is_present_when_it_is_there() {
    for seed in 0..5 {
        let (spell, peak) = (random(seed).random_range(1..7), random(seed).random_range(3.0..300.0));
        let is_on = |period: usize| (period / spell).is_multiple_of(2);
        let spectra =
            archive(seed, (60, 64), |_, _| 1.0, |period| vec![(100.3, if is_on(period) { peak } else { 0.0 })]);
        let catalogue = spectra.catalogue().unwrap();
        let [line] = exactly(catalogue.lines().to_vec());
        let present = catalogue.history(0).unwrap().into_iter().map(|reading| reading.present);
        assert!(present.eq((0..60).map(is_on)), "{line:?}");
        assert!((line.amplitude / amplitude(peak) - 1.0).abs() < 0.05, "{line:?}");
    }
}

#[test]
fn a_line_that_turns_faint_stays_present_and_has_a_change() {
    let [line] = exactly(lines(1, 80, |period| vec![(100.3, if period < 30 { 100.0 } else { 0.5 })]));
    assert!(line.presence > 0.95 && line.change_time == 30.0 && (line.change_db + 23.0).abs() < 1.5, "{line:?}");
}

#[test]
fn one_odd_period_is_no_lasting_change() {
    let [line] = exactly(lines(2, 40, |period| vec![(100.3, if period == 17 { 500.0 } else { 10.0 })]));
    assert!(line.change_db.is_nan(), "{line:?}");
}

#[test]
fn a_line_that_drifts_is_one_line_even_if_no_period_shows_it() {
    for (seed, peak) in [0.8, 1.0, 1.5, 3.0, 100.0].into_iter().enumerate() {
        let [line] = exactly(lines(seed as u64, 64, |period| vec![(100.0 + 0.3 * period as f64, peak)]));
        // The standard deviation of 64 even steps is 18.5 of them.
        assert!(line.presence > 0.8 && (line.width / (0.3 * 18.5) - 1.0).abs() < 0.2, "{line:?}");
    }
}

#[test]
fn lines_that_cross_keep_their_amplitudes() {
    let crossing = |period: usize| vec![(80.0 + 0.6 * period as f64, 30.0), (100.3, 8.0)];
    let mut found = lines(3, 64, crossing);
    found.sort_by(|one, other| one.width.total_cmp(&other.width));
    let [steady, ramp] = exactly(found);
    assert!(steady.width < 0.3 && (steady.amplitude / amplitude(8.0) - 1.0).abs() < 0.05, "{steady:?}");
    assert!(ramp.presence == 1.0 && (ramp.amplitude / amplitude(30.0) - 1.0).abs() < 0.05, "{ramp:?}");
}

#[test]
fn a_line_that_passes_slowly_under_a_strong_one_is_one_line_and_not_that_one() {
    let ramp = |period: usize| (80.0 + 0.25 * period as f64, if (20..150).contains(&period) { 300.0 } else { 0.0 });
    // A later line within the ramp's range is another.
    let later = |period: usize| (112.0, if period >= 170 { 50.0 } else { 0.0 });
    let mut found = lines(7, 200, |period| vec![ramp(period), (100.3, 5000.0), later(period)]);
    found.sort_by(|one, other| one.first_time.total_cmp(&other.first_time));
    let spans = exactly::<3>(found).map(|line| (line.first_time, line.last_time, line.presence));
    assert_eq!(spans, [(0.0, 200.0, 1.0), (20.0, 150.0, 0.65), (170.0, 200.0, 0.15)]);
}

#[test]
fn the_floor_of_the_mean_spectrum_runs_under_a_line_that_has_drifted_far() {
    let catalogue =
        archive(8, (64, 64), |_, _| 1.0, |period| vec![(80.0 + period as f64, 1000.0)]).catalogue().unwrap();
    let Spectrum { density, noise_density, .. } = catalogue.spectrum();
    // At the foot of the ramp it may lie 4.5 standard deviations of one bin too low, which are 1/62 each.
    assert!(density[110] > 20.0 && noise_density.iter().all(|noise| (noise - 1.0).abs() < 0.09), "{noise_density:?}");
}

#[test]
fn a_line_that_jumps_within_a_period_is_one_line() {
    let jumping = |period: usize| match period.cmp(&20) {
        std::cmp::Ordering::Less => vec![(100.0, 20.0)],
        std::cmp::Ordering::Equal => vec![(100.0, 10.0), (103.2, 10.0)],
        std::cmp::Ordering::Greater => vec![(103.2, 20.0)],
    };
    let [line] = exactly(lines(4, 41, jumping));
    assert!(line.presence == 1.0 && (line.width - 1.6).abs() < 0.1, "{line:?}");
}

#[test]
fn each_tooth_of_a_dense_comb_is_one_line() {
    for (seed, peak) in [1.0, 3.0, 1000.0].into_iter().enumerate() {
        let spacing = random(seed as u64).random_range(4.5..6.0);
        let teeth: Vec<Tone> = (3..40).map(|tooth| (spacing * f64::from(tooth), peak)).collect();
        for (line, tooth) in exactly::<37>(lines(seed as u64, 40, |_| teeth.clone())).iter().zip(&teeth) {
            assert!((line.frequency - tooth.0).abs() < 0.3, "{line:?}");
            assert!((line.amplitude / amplitude(peak) - 1.0).abs() < 0.1, "{line:?}");
        }
    }
}

#[test]
fn a_faint_line_stands_beside_one_that_is_40_db_stronger() {
    for seed in 0..5 {
        let (strong, apart) = (random(seed).random_range(100.0..101.0), random(seed + 9).random_range(6.5..12.0));
        let [_, faint] = exactly(lines(seed, 64, |_| vec![(strong, 1e4), (strong + apart, 1.0)]));
        assert!((faint.amplitude / amplitude(1.0) - 1.0).abs() < 0.1, "{faint:?}");
    }
}

#[test]
fn loud_periods_hide_no_line() {
    let floor = |period: usize, _| if period % 8 == 3 { 1e4 } else { 1.0 };
    let [line] = exactly(archive(5, (64, 64), floor, |_| vec![(100.3, 0.3)]).catalogue().unwrap().lines().to_vec());
    assert!(line.presence == 1.0 && (line.amplitude / amplitude(0.3) - 1.0).abs() < 0.15, "{line:?}");
}

#[test]
fn the_band_and_the_top_choose_lines_and_change_none() {
    let spectra =
        || archive(6, (10, 64), |_, _| 1.0, |_| vec![(40.0, 90.0), (80.0, 5.0), (120.0, 50.0), (160.0, 20.0)]);
    let (all, chosen) = (spectra().catalogue().unwrap(), spectra().band(60.0, 200.0).top(2).catalogue().unwrap());
    assert_eq!(format!("{:?}", chosen.lines()), format!("{:?}", &all.lines()[2..]));
    assert_eq!(chosen.history(0).unwrap(), all.history(2).unwrap());
    assert_eq!(chosen.spectrum().density, all.spectrum().density[60..=200]);
    assert_eq!(chosen.density(9).unwrap(), all.density(9).unwrap()[60..=200]);
}

#[test]
fn spectra_that_spill_to_a_file_come_back_as_they_were() {
    let bins = Bins::real(1.0, 1 << 18).unwrap();
    let mut spectra = Spectra::new(bins).band(0.25, 0.26);
    for period in 1..=10 {
        let time = f64::from(period);
        spectra.push(time..time + 1.0, &vec![1e-200 * time; bins.count()], 10).unwrap();
    }
    let catalogue = spectra.catalogue().unwrap();
    assert!(catalogue.lines().is_empty());
    assert!(catalogue.density(9).unwrap().iter().all(|density| (density / 1e-199 - 1.0).abs() < 1e-6));
}

#[test]
fn what_is_no_spectrum_is_refused_by_name() {
    let bins = Bins::real(1.0, 32).unwrap();
    let mut spectra = Spectra::new(bins);
    spectra.push(0.0..1.0, &[1.0; 17], 1).unwrap();
    let mut refusal = |times, density: &[f64], frames| spectra.push(times, density, frames).unwrap_err().to_string();
    assert!(refusal(1.0..2.0, &[1.0; 16], 1).contains("16 values for 17 bins"));
    assert!(refusal(1.0..2.0, &[f64::NAN; 17], 1).contains("not finite"));
    assert!(refusal(1.0..2.0, &[1.0; 17], 0).contains("frames"));
    assert!(refusal(0.0..1.0, &[1.0; 17], 1).contains("times"));
    assert!(Bins::real(1.0, 31).is_err() && Bins::complex(0.0, 64).is_err());

    let too_many = Spectra::check_size(1 << 30, [bins]).unwrap_err();
    assert!(format!("{too_many:#}").ends_with("give a longer --period or a narrower --band"));
    assert!(Spectra::new(bins).catalogue().unwrap().lines().is_empty());
}
