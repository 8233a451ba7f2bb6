//! Arguments, inputs, messages and exit codes.

use std::fs::File;

use serde_json::{Value, json};

use crate::{Bench, Outcome};

#[test]
fn a_tone_is_reported_frame_by_frame_with_its_time() {
    let bench = Bench::new();
    bench.record("a.f32", 50.2, 1100);
    let outcome = bench.analyze(0, "a.f32 --start 100 --frame 400ms --hop 250 --top 1 --band 1: --format csv");
    assert_eq!(outcome.column("time"), ["0.1", "0.35", "0.6"]);
    assert!(outcome.column("frequency").iter().all(|cell| (cell.parse::<f64>().unwrap() - 50.2).abs() < 1e-4));
    outcome.says("a.f32: the last 100 samples").says("1 file, 3 frames, 0 failures");
}

#[test]
fn wrong_usage_names_the_option_and_exits_with_2() {
    let bench = Bench::new();
    let cases = [
        "--rate 0",
        "--rate -5",
        "--hop 0 --frame 9",
        "--hop 9",
        "--frame 1x",
        "--frame 16777217",
        "--frame 4096 --method esprit",
        "--start -1",
        "--tones 1025",
        "--top -1",
        "--band 5:1",
        "--threads 0",
        "--iq I",
        "--plot a.jpg",
        "--output-dir out -",
    ];
    for words in cases {
        let outcome = bench.run(&format!("analyze a.f32 {words}"));
        assert_eq!(outcome.says(words.split(' ').next().unwrap()).code, 2, "{words}");
    }
}

#[test]
fn values_may_begin_with_a_minus() {
    let bench = Bench::new();
    let samples = (0..200).map(|k| if k == 9 { -9999.0 } else { (0.5 * k as f32).cos() });
    bench.write("a.f32", samples.flat_map(f32::to_le_bytes).collect::<Vec<u8>>());
    let outcome = bench.analyze(0, "a.f32 --band -100:100 --missing -9999 --top 1 --format csv");
    assert!((outcome.column("amplitude").last().unwrap().parse::<f64>().unwrap() - 1.0).abs() < 0.02);
}

#[test]
fn a_folder_is_sorted_and_a_broken_file_costs_only_itself() {
    let bench = Bench::new();
    for name in ["data/b.f32", "data/a/z.f32", "c.f32"] {
        bench.record(name, 100.0, 200);
    }
    bench.write("data/a/broken.wav", "RIFF\0\0");
    bench.write("data/notes.md", "Recorded on the bench.");
    let outcome = bench.analyze(1, "data c.f32 --top 1 --band 1: --format csv");
    assert_eq!(outcome.column("file"), ["c.f32", "data/a/z.f32", "data/b.f32"]);
    outcome.says("error: data/a/broken.wav").says("3 files, 3 frames, 1 failure, 1 other file passed over");
}

#[test]
fn a_folder_with_no_recording_and_a_file_with_no_usable_frame_are_failures() {
    let bench = Bench::new();
    bench.write("data/notes.md", "Nothing was recorded.");
    bench.analyze(1, "data").says("no recording was found");
    bench.write("nan.f32", f32::NAN.to_le_bytes().repeat(100));
    let outcome = bench.analyze(1, "nan.f32 --format csv");
    assert_eq!(outcome.says("too few usable samples").column("status"), ["failed"]);
}

#[test]
fn each_file_with_rows_has_a_table_with_its_own_units() {
    let bench = Bench::new();
    let lines = (0..200)
        .map(|k| format!("{},{},{}\n", f64::from(k) / 1000.0, (0.3 * f64::from(k)).cos(), (0.4 * f64::from(k)).sin()));
    bench.write("a.csv", format!("t (s),U (V),I (A)\n{}", lines.collect::<String>()));
    bench.write("b.wav", "RIFF");
    bench.record("c.f32", 50.0, 200);
    let table = bench.run("analyze a.csv b.wav c.f32 --band 0.01: --top 1 --degrees").stdout;
    let starts = [
        "a.csv",
        "channel  frequency (Hz)",
        "U (V)",
        "I (A)",
        "",
        "c.f32, channel 1",
        "frequency (cycles/sample)",
        "0.0",
    ];
    assert!(table.lines().count() == starts.len() && table.contains("phase (°)"), "{table}");
    assert!(table.lines().zip(starts).all(|(line, start)| line.starts_with(start)), "{table}");
}

#[test]
fn standard_input_gives_the_rows_of_the_file() {
    let bench = Bench::new();
    bench.record("a.f32", 77.0, 3000);
    let mut piped = bench.command("analyze - --rate 1k --input-format f32 --frame 500 --format csv");
    let piped = Outcome::of(piped.stdin(File::open(bench.path("a.f32")).unwrap()));
    assert_eq!(piped.stdout, bench.analyze(0, "a.f32 --frame 500 --format csv").stdout.replace("a.f32,", "-,"));
}

#[test]
fn info_gives_rate_length_and_levels() {
    let bench = Bench::new();
    bench.write("a.f32", [3.0, f32::NAN, -3.0].map(f32::to_le_bytes).concat());
    let found: Value = serde_json::from_str(&bench.run("info a.f32 --format jsonl").stdout).unwrap();
    let channel =
        json!({"name": "1", "unit": null, "min": -3.0, "max": 3.0, "rms": 3.0, "missing": 1, "complex": false});
    assert_eq!(found, json!({"file": "a.f32", "format": "f32", "rate": null, "samples": 3, "channels": [channel]}));
    assert!(bench.run("info a.f32 --rate 2").stdout.starts_with("a.f32: f32, 3 samples at 2 Hz (1.5 s)\n"));
    assert_eq!(bench.run("info a.f32 --format csv").column("rms"), ["3.0"]);
    assert_eq!(bench.run("info a.f32 --channel x").says("the only channel is \"1\"").code, 1);
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(Bench::new().run(&format!("completions {shell}")).stdout.contains("output-dir"));
    }
}

#[test]
fn the_short_help_fits_one_screen_and_the_long_one_has_all() {
    let bench = Bench::new();
    for command in ["analyze", "distortion", "info", "synth", "compare"] {
        let [short, long] = ["-h", "--help"].map(|flag| bench.run(&format!("{command} {flag}")).stdout);
        assert!(short.lines().count() <= 24 && short.contains("--rate") && !short.contains("--encoding"), "{short}");
        assert!(long.contains(if command == "synth" { "--seed" } else { "--encoding" }) && long.contains("Examples"));
    }
}
