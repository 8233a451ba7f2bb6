//! Samples at any times, `--sigma` and `--time-unit`.

use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{Bench, assert_near};

const FREQUENCY: f64 = 0.21;

fn tone(time: f64) -> f64 {
    (TAU * FREQUENCY * time + 1.0).cos()
}

/// A tone in `x.csv` at random times about a second apart, with none from 200 to 300 s.
fn logged() -> (Bench, Vec<f64>) {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let rising = std::iter::successors(Some(0.0), |time| Some(time + rng.random_range(0.2..1.8)));
    let times: Vec<f64> =
        rising.take_while(|&time| time < 530.0).filter(|time| !(200.0..300.0).contains(time)).collect();
    let bench = Bench::new();
    bench.table("x.csv", "time (s),x", &times, |time| vec![tone(time)]);
    (bench, times)
}

fn first_from(times: &[f64], start: f64) -> f64 {
    times[times.partition_point(|&time| time < start)]
}

#[test]
fn a_time_cuts_by_time_and_a_frame_in_a_pause_fails_alone() {
    let (bench, times) = logged();
    let rows = bench.csv("analyze x.csv --frame 100s");
    assert_eq!(rows.column("status"), ["ok", "ok", "failed", "ok", "ok"]);
    let from = |start| first_from(&times, start);
    assert_near(&rows.numbers("time"), &[0.0, from(100.0), 200.0, from(300.0), from(400.0)], 1e-9);
    rows.says(&format!("the last {} samples", times.iter().filter(|&&time| time >= 500.0).count()));

    let rows = bench.csv("analyze x.csv --start 310s --length 130s --frame 60s --hop 30s");
    assert_near(&rows.numbers("time"), &[310.0, 340.0, 370.0].map(from), 1e-9);
    assert_near(
        &rows.numbers("phase").iter().map(|phase| phase.cos()).collect::<Vec<_>>(),
        &[310.0, 340.0, 370.0].map(from).map(tone),
        1e-8,
    );
}

#[test]
fn a_count_cuts_by_rows_and_may_be_mixed_with_a_time() {
    let (bench, times) = logged();
    let rows = bench.csv("analyze x.csv --length 190 --frame 80 --hop 50 --origin middle");
    assert_near(&rows.numbers("time"), &[0, 50, 100].map(|k| times[k].midpoint(times[k + 79])), 1e-9);
    let rows = bench.csv("analyze x.csv --length 150s --frame 40 --hop 50s");
    assert_near(&rows.numbers("time"), &[0.0, 50.0, 100.0].map(|start| first_from(&times, start)), 1e-9);
    let rows = bench.csv("analyze x.csv --length 190 --frame 40s --hop 60");
    assert_near(&rows.numbers("time"), &[0, 60, 120].map(|k| times[k]), 1e-9);
    assert_near(&rows.numbers("frequency"), &[FREQUENCY; 3], 1e-9);
}

#[test]
fn the_model_and_the_picture_are_at_the_times_written() {
    let (bench, times) = logged();
    bench.csv("analyze x.csv --length 200s --frame 100s --hop 50s --model m.csv");
    let model = bench.read("m.csv");
    let cells =
        |place| model.lines().skip(1).map(|line| line.split(',').nth(place).unwrap().parse().unwrap()).collect();
    let (found, values): (Vec<f64>, Vec<f64>) = (cells(0), cells(1));
    assert_near(&found, &times[..times.partition_point(|&time| time < 200.0)], 1e-9);
    assert_near(&values, &found.into_iter().map(tone).collect::<Vec<_>>(), 1e-8);
    assert_eq!(bench.run("analyze x.csv --model m.wav").says("WAV needs even times").code, 1);

    bench.csv("analyze x.csv --time-unit min --plot x.svg");
    assert!(
        ["at uneven times", "Folded", "cycles/min", "12.6"].iter().all(|words| bench.read("x.svg").contains(words))
    );
    assert!(bench.run("info x.csv --format jsonl").stdout.contains("\"uneven\":true"));
}

#[test]
fn the_unit_of_time_is_that_of_rows_and_options_but_not_of_a_derivative() {
    let (bench, times) = logged();
    let rows = bench.csv("analyze x.csv --time-unit h --start 100 --band 700:");
    assert_near(&[rows.numbers("time"), rows.numbers("frequency")].concat(), &[times[100] / 3600.0, 756.0], 1e-7);

    let even: Vec<f64> = (0..30).map(|k| 7.0 * f64::from(k)).collect();
    bench.table("d.csv", "time (s),x,a", &even, |time| vec![tone(time), -(TAU * FREQUENCY).powi(2) * tone(time)]);
    assert_near(&bench.csv("analyze d.csv --second-derivative a --time-unit min").numbers("frequency"), &[12.6], 1e-8);
    bench.table("u.csv", "time,x", &times, |time| vec![tone(time)]);
    assert_eq!(bench.run("analyze u.csv --time-unit d").says("known unit").code, 1);
}

#[test]
fn a_sample_without_a_positive_deviation_is_missing() {
    let (bench, times) = logged();
    let cells = |time: f64| if time.fract() < 0.2 { vec![9.0, -time.floor()] } else { vec![tone(time), 1.0 + time] };
    bench.table("s.csv", "time (s),x,error", &times, cells);
    assert_near(&bench.csv("analyze s.csv --sigma error").numbers("amplitude"), &[1.0], 1e-9);
    assert_eq!(bench.run("analyze s.csv --sigma error --method ipdft").says("--sigma").code, 2);
    assert_eq!(bench.run("analyze x.csv --method ipdft").says("even times").code, 1);
}
