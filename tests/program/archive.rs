//! `--output-dir`, and its resume record.

use std::fs::{self, File};
use std::time::{Duration, UNIX_EPOCH};

use crate::Bench;

const JOB: &str = "data --format csv --output-dir out";
const RESULTS: [&str; 3] = ["out/a/x.f32.csv", "out/b/x.f32.csv", "out/y.f32.csv"];

/// Three recordings, two of one name, and their results.
fn finished() -> Bench {
    let bench = Bench::new();
    for (name, frequency) in [("data/a/x.f32", 50.0), ("data/b/x.f32", 60.0), ("data/y.f32", 70.0)] {
        bench.record(name, frequency, 400);
    }
    bench.analyze(0, JOB).says("3 files, 3 frames, 0 failures");
    bench
}

#[test]
fn each_result_is_what_its_input_alone_gives_and_is_made_once() {
    let bench = finished();
    assert_eq!(bench.read(RESULTS[1]), bench.analyze(0, "data/b/x.f32 --format csv").stdout);
    bench
        .analyze(0, &format!("{JOB} --threads 1 --method auto"))
        .says("0 files, 0 frames, 0 failures, 3 files finished earlier");
}

#[test]
fn what_a_kill_or_a_power_cut_can_leave_is_made_again() {
    let bench = finished();
    let whole = RESULTS.map(|name| bench.read(name));
    // Recorded but never renamed; never written to the disk; and cut off in the record.
    fs::rename(bench.path(RESULTS[0]), bench.path("out/a/.x.f32.csv.tonefit-partial")).unwrap();
    bench.write(RESULTS[1], vec![0; whole[1].len()]);
    let record = bench.read("out/.tonefit-resume");
    bench.write("out/.tonefit-resume", &record[..record.len() - 20]);

    bench.analyze(0, JOB).says("3 files, 3 frames");
    assert_eq!(RESULTS.map(|name| bench.read(name)), whole);
    assert_eq!(bench.list("out/a"), [".tonefit-resume", "x.f32.csv"]);
    bench.analyze(0, JOB).says("3 files finished earlier");
}

#[test]
fn a_changed_input_never_keeps_its_old_result() {
    let bench = finished();
    bench.record("data/a/x.f32", 123.0, 500);
    bench.write("data/y.f32", "");
    bench.analyze(1, JOB).says("1 file, 1 frame, 1 failure, 1 file finished earlier");
    assert_eq!(bench.read(RESULTS[0]), bench.analyze(0, "data/a/x.f32 --format csv").stdout);
    assert!(!bench.path(RESULTS[2]).exists());
}

#[test]
fn a_companion_is_part_of_its_input() {
    let bench = Bench::new();
    bench.write(
        "data/x.sigmf-meta",
        r#"{"global": {"core:datatype": "rf32_le", "core:version": "1.0.0"}, "captures": []}"#,
    );
    bench.record("data/x.sigmf-data", 50.0, 400);
    bench.analyze(0, JOB).says("1 file, 1 frame, 0 failures, 1 other file passed over");
    bench.analyze(0, JOB).says("1 file finished earlier");
    bench.record("data/x.sigmf-data", 60.0, 500);
    bench.analyze(0, JOB).says("1 file, 1 frame");

    bench.analyze(0, "data/x.sigmf-meta data/x.sigmf-data").says("1 other file passed over");
    bench.analyze(2, "data/x.sigmf-meta --format csv -o data/x.sigmf-data");
}

#[test]
fn the_chance_of_a_false_tone_is_one_of_the_options() {
    let bench = finished();
    assert!(!bench.read("out/.tonefit-resume").contains("false"));
    let job = format!("{JOB} --false-alarm 1e-6");
    bench.analyze(0, &job).says("3 files, 3 frames");
    bench.analyze(0, &job).says("3 files finished earlier");
    bench.analyze(2, &format!("{job} --tones 1")).says("invalid --false-alarm: --tones");
    bench.analyze(2, &format!("{JOB} --false-alarm -1")).says("not a chance");
}

#[test]
fn other_options_replace_all_results_or_none() {
    let bench = finished();
    let old = RESULTS.map(|name| bench.read(name));
    bench.analyze(1, "data/y.f32 --format csv --output-dir out --frame 200").says("would not replace");
    bench.analyze(1, "data --format jsonl --output-dir out").says("--rate 1k --format csv");
    bench.analyze(1, &format!("{JOB} --channel mistyped")).says("3 failures");
    assert_eq!(RESULTS.map(|name| bench.read(name)), old);

    bench.record("data/y.f32", 70.0, 100);
    bench.analyze(1, &format!("{JOB} --frame 200")).says("2 files, 4 frames, 1 failure");
    assert_eq!(bench.read(RESULTS[1]), bench.analyze(0, "data/b/x.f32 --format csv --frame 200").stdout);
    assert!(!bench.path(RESULTS[2]).exists());
}

#[test]
fn inputs_of_one_name_never_share_a_result() {
    let bench = finished();
    bench.analyze(0, "data/a/x.f32 data/b/../b/x.f32 --format csv --output-dir both");
    assert!(bench.path("both/a/x.f32.csv").exists() && bench.path("both/b/x.f32.csv").exists());

    bench.analyze(0, "data/a --format csv --output-dir one");
    bench.analyze(1, "data/b --format csv --output-dir one").says("holds the result of");
    assert_eq!(bench.read("one/x.f32.csv"), bench.read(RESULTS[0]));
}

#[test]
fn results_may_lie_among_the_recordings_and_replace_none() {
    for (format, folder) in [("table", "data"), ("csv", "data/results"), ("jsonl", "data/b"), ("parquet", "data")] {
        let bench = finished();
        let job = format!("data --frame 20 --format {format} --output-dir {folder}");
        bench.analyze(0, &job).says("3 files, 60 frames, 0 failures");
        bench.analyze(0, &job).says("0 failures, 3 files finished earlier, 3 other files passed over");
    }
    let bench = finished();
    bench.write("data/y.f32.csv", "mine");
    bench.analyze(1, "data/y.f32 --format csv --output-dir data").says("is no result");
    assert_eq!(bench.read("data/y.f32.csv"), "mine");
}

#[test]
fn a_second_run_at_the_same_time_is_refused() {
    let bench = finished();
    let first_run = File::open(bench.path("out/.tonefit-lock")).unwrap();
    first_run.lock().unwrap();
    bench.analyze(1, JOB).says("another run");
}

#[test]
fn a_record_of_version_1_is_understood_and_a_newer_one_refused() {
    let bench = Bench::new();
    bench.record("data/x.f32", 50.0, 400);
    let input = File::options().write(true).open(bench.path("data/x.f32")).unwrap();
    input.set_modified(UNIX_EPOCH + Duration::from_secs(1_700_000_000)).unwrap();
    // The bytes whose CRC-32 is the standard's check value.
    bench.write("out/x.f32.csv", "123456789");
    let record = include_str!("resume-v1.jsonl").replace("0.1.0", env!("CARGO_PKG_VERSION"));
    let job = format!("{JOB} --frame 100ms --damped");

    bench.write("out/.tonefit-resume", &record);
    bench.analyze(0, &job).says("1 file finished earlier");
    bench.write("out/.tonefit-resume", record.replace("\"version\":1", "\"version\":2"));
    bench.analyze(1, &job).says("version 2");
    assert_eq!(bench.read("out/x.f32.csv"), "123456789");
}

#[cfg(target_os = "linux")]
#[test]
fn names_that_are_not_unicode_have_a_record_each() {
    use std::os::unix::ffi::OsStrExt;

    let bench = Bench::new();
    for (name, frequency) in [(b"m\xe4r.f32", 50.0), (b"m\xf6r.f32", 60.0)] {
        bench.record("data/new.f32", frequency, 400);
        fs::rename(bench.path("data/new.f32"), bench.path("data").join(std::ffi::OsStr::from_bytes(name))).unwrap();
    }
    bench.analyze(0, JOB).says("2 files");
    bench.analyze(0, JOB).says("2 files finished earlier");
}
