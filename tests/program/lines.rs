//! `tonefit lines`.

use std::f64::consts::TAU;
use std::fs::File;

use parquet::file::reader::{FileReader, SerializedFileReader};
use tonefit::simulate::Noise;

use crate::{Bench, Outcome, assert_near};

/// So many seconds from `start` on, at a rate of 1000, in noise of standard deviation 1.
fn noisy(start: u32, seconds: u32, signal: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut samples: Vec<f64> = (0..1000 * seconds).map(|k| signal(f64::from(start) + f64::from(k) / 1000.0)).collect();
    Noise::new(1.0, start.into()).unwrap().add_to(&mut samples);
    samples
}

fn raw(samples: &[f64]) -> Vec<u8> {
    samples.iter().flat_map(|&sample| (sample as f32).to_le_bytes()).collect()
}

fn tone(frequency: f64, time: f64) -> f64 {
    (TAU * frequency * time).cos()
}

/// Minutes 0, 1, 10 and 11 of an hour. One line is always there, and one only after the pause.
fn archive() -> Bench {
    let bench = Bench::new();
    for (site, minute) in [("d", 0), ("c", 1), ("b", 10), ("a", 11)] {
        let samples =
            noisy(60 * minute, 60, |time| tone(50.3, time) + if minute > 5 { 0.5 * tone(123.4, time) } else { 0.0 });
        bench.write(&format!("data/{site}_20240601_03{minute:02}00.f32"), raw(&samples));
    }
    bench
}

impl Bench {
    #[track_caller]
    fn lines(&self, code: i32, words: &str) -> Outcome {
        let outcome = self.run(&format!("lines --rate 1k {words}"));
        assert_eq!(outcome.code, code, "{}", outcome.stderr);
        outcome
    }

    fn rows(&self, name: &str) -> Outcome {
        Outcome { code: 0, stdout: self.read(name), stderr: String::new() }
    }
}

#[test]
fn dated_files_give_the_lines_their_history_and_the_spectrum() {
    let bench = archive();
    bench.lines(0, "data --frame 1s --period 20s -o lines.csv --history history.csv --spectrum spectrum.csv");
    let (lines, history, spectrum) = (bench.rows("lines.csv"), bench.rows("history.csv"), bench.rows("spectrum.csv"));
    assert_near(&lines.numbers("frequency"), &[50.3, 123.4], 0.02);
    assert_near(&lines.numbers("amplitude"), &[1.0, 0.5], 0.02);
    assert_eq!(lines.numbers("presence"), [1.0, 0.5]);
    assert_eq!(lines.column("first_date"), ["2024-06-01T03:00:00", "2024-06-01T03:10:00"]);
    assert_eq!(lines.column("last_date"), ["2024-06-01T03:12:00"; 2]);
    assert_eq!(lines.column("change_date"), ["", "2024-06-01T03:10:00"]);

    assert_eq!(history.numbers("time")[..12], [0, 20, 40, 60, 80, 100, 600, 620, 640, 660, 680, 700].map(f64::from));
    assert_eq!(history.column("present").concat(), "111111111111000000111111");
    // The density sums to the variance, and that of the noise alone is 2/1000.
    assert_near(&[spectrum.numbers("density").iter().sum()], &[1.0 + 0.5 + 0.125 / 2.0], 0.02);
    assert_near(&spectrum.numbers("noise_density")[20..480], &[0.002; 460], 0.0002);
}

#[test]
fn each_format_holds_the_rows_and_results_are_no_recordings() {
    let bench = archive();
    let table = bench.lines(0, "data --history data/history.parquet --spectrum data/spectrum.jsonl");
    table.says("2 lines, from frames of 8.192 s in 4 periods of 65.536 s");
    assert!(table.stdout.contains("frequency (Hz)") && table.stdout.contains("first_date"), "{}", table.stdout);
    let history = SerializedFileReader::new(File::open(bench.path("data/history.parquet")).unwrap()).unwrap();
    assert_eq!(history.metadata().file_metadata().num_rows(), 8);
    assert!(bench.read("data/spectrum.jsonl").starts_with(r#"{"channel":"1","frequency":0.0,"density":"#));

    for _ in 0..2 {
        bench
            .lines(0, "data -o data/lines.csv --history data/history.csv --spectrum data/spectrum.txt")
            .says("4 files");
    }
}

#[test]
fn with_no_line_a_result_has_only_its_titles() {
    let bench = Bench::new();
    bench.write("noise.f32", raw(&noisy(1, 60, |_| 5.0)));
    bench.write("constant.f32", raw(&[5.0; 60_000]));
    for name in ["noise.f32", "constant.f32"] {
        assert_eq!(bench.lines(0, &format!("{name} --format csv")).stdout.lines().count(), 1);
    }
}

#[test]
fn the_bytes_are_the_same_on_any_number_of_threads_and_from_a_stream() {
    let bench = Bench::new();
    bench.write("hum.f32", raw(&noisy(0, 300, |time| 0.2 * tone(50.3, time))));
    let words = "--input-format f32 --frame 250 --period 100s --format csv -o lines.csv --history -";
    let expected = bench.lines(0, &format!("hum.f32 {words} --threads 1")).stdout;
    assert_eq!(expected.lines().count(), 4);
    assert_eq!(bench.lines(0, &format!("hum.f32 {words} --threads 5")).stdout, expected);
    let stream = |words: &str| {
        Outcome::of(
            bench.command(&format!("lines --rate 1k - {words}")).stdin(File::open(bench.path("hum.f32")).unwrap()),
        )
    };
    assert_eq!(stream(words).stdout, expected);
    stream("--input-format f32").says("give --frame and --period");
}

#[test]
fn clicks_dropouts_and_missing_samples_are_left_out() {
    let (bench, mut samples) = (Bench::new(), noisy(0, 200, |time| 3.0 * tone(50.3, time) + 0.08 * tone(200.7, time)));
    for start in (7000..190_000).step_by(23_456) {
        samples[start] += 2000.0;
        samples[start + 50] += 2000.0;
        samples[start + 9000..start + 9150].fill(0.0);
    }
    samples[100_100] = f64::NAN;
    bench.write("hum.f32", raw(&samples));
    let found = bench.lines(0, "hum.f32 --frame 1s --period 20s --format csv");
    found.says("2 of 399 frames of channel \"1\" have a sample that is missing").says("spoiled");
    assert_near(&found.numbers("amplitude"), &[3.0, 0.08], 0.015);
    bench.lines(1, "hum.f32 --frame 150s --period 150s").says("every frame has a sample that is missing");
}

#[test]
fn a_broken_file_or_one_of_another_rate_costs_only_itself() {
    let bench = archive();
    let expected = bench.lines(0, "data --frame 1s --format csv").stdout;
    bench.write("data/e_20240601_030500.wav", "RIFF");
    assert_eq!(bench.lines(1, "data --frame 1s --format csv").says("e_20240601_030500.wav").stdout, expected);

    for (name, rate) in [("a", 1000.0), ("b", 1000.0), ("c", 500.0)] {
        let times: Vec<f64> = (0..2000).map(|k| f64::from(k) / rate).collect();
        bench.table(&format!("tables/{name}.csv"), "time (s),x", &times, |time| vec![tone(50.3, time)]);
    }
    bench.run("lines tables").says("c.csv: it is not joined: its rate is 500");
}

#[test]
fn each_channel_has_its_lines_and_a_pair_has_signed_ones() {
    let bench = Bench::new();
    let (times, mut noise): (Vec<f64>, _) = ((0..20_000).map(|k| f64::from(k) / 1000.0).collect(), [0.0; 40_000]);
    Noise::new(0.1, 3).unwrap().add_to(&mut noise);
    bench.table("iq.csv", "time (s),I,Q", &times, |time| {
        let at = 2 * (1000.0 * time).round() as usize;
        vec![tone(70.2, time) + noise[at], -(TAU * 70.2 * time).sin() + noise[at + 1]]
    });
    let each = bench.csv("lines iq.csv");
    assert_eq!((each.column("channel"), each.column("line")), (vec!["I", "Q"], vec!["1", "1"]));
    let pair = bench.run("lines iq.csv --iq I,Q --band -10:0 --time-unit ms --format jsonl").stdout;
    let row: serde_json::Value = serde_json::from_str(&pair).unwrap();
    assert_near(&[row["frequency"].as_f64().unwrap(), row["amplitude"].as_f64().unwrap()], &[-0.0702, 1.0], 0.005);
    assert!(row["frequency"].as_f64() < Some(0.0) && row["last_time"].as_f64() >= Some(20_000.0));
}

#[test]
fn the_envelope_shows_a_modulation_and_its_family() {
    let bench = Bench::new();
    let depth = |time: f64| (1..=5).map(|k| 0.1 * tone(11.3 * f64::from(k), time)).sum::<f64>();
    bench.write("pump.f32", raw(&noisy(0, 100, |time| 10.0 * (1.0 + depth(time)) * tone(250.0, time))));
    let found = bench.lines(0, "pump.f32 --frame 2s --envelope 100:400 --band 0:100 --series --format csv");
    assert_eq!(found.numbers("harmonic"), [1.0, 2.0, 3.0, 4.0, 5.0]);
    assert_near(&found.numbers("fundamental"), &[11.3; 5], 0.01);
    assert_near(&found.numbers("amplitude"), &[1.0; 5], 0.03);
}

#[test]
fn what_cannot_work_is_refused_with_its_cause() {
    let bench = archive();
    bench.lines(2, "data --frame 2s --period 1s").says("--period");
    bench.lines(2, "data --frame 16").says("at least 32 samples");
    bench.lines(2, "data --envelope auto").says("give it as LO:HI");
    bench.lines(2, "data --history -").says("only one table");
    bench.lines(2, "data --history data/a_20240601_031100.f32").says("would replace a recording");
    bench.lines(1, "data --frame 10min").says("give a shorter --frame");
    bench.lines(1, "data --band 600:700").says("from 0 to 500");
    let times: Vec<f64> = (1..500).map(|k| f64::from(k).powf(1.3)).collect();
    bench.table("uneven.csv", "time,x", &times, |time| vec![tone(0.01, time)]);
    assert_eq!(bench.run("lines uneven.csv").says("even").code, 1);
}

#[cfg(unix)]
#[test]
fn a_temporary_folder_that_takes_no_spectra_is_named_with_what_helps() {
    let bench = Bench::new();
    bench.write("long.f32", raw(&noisy(0, 2500, |_| 0.0)));
    let outcome = Outcome::of(bench.command("lines long.f32 --frame 4096 --period 4096").env("TMPDIR", "absent"));
    assert_eq!(outcome.says("absent").says("--period").says("--band").code, 1);
}
