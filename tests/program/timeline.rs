//! Dates, joined files, seams and tracks.

use std::f64::consts::TAU;
use std::fs::File;

use parquet::file::reader::{FileReader, SerializedFileReader};

use crate::{Bench, Outcome};

const JOIN: &str = "data --join --dates --band 10:400 --top 1 --format csv";

/// A file of so many seconds of one unbroken tone, named by when it begins.
fn record(bench: &Bench, prefix: &str, second: u32, seconds: f64) {
    let sample = |k: u32| ((TAU * 50.25 * (f64::from(second) + f64::from(k) / 1000.0)).cos() as f32).to_le_bytes();
    let name = format!("data/{prefix}_20240229_23{:02}{:02}.f32", second / 60, second % 60);
    bench.write(&name, (0..(1000.0 * seconds) as u32).flat_map(sample).collect::<Vec<u8>>());
}

/// Three files abut, and the fourth follows after a pause. Their names are in another order.
fn archive() -> Bench {
    let bench = Bench::new();
    for (prefix, second) in [("d", 0), ("b", 3), ("c", 6), ("a", 600)] {
        record(&bench, prefix, second, 3.0);
    }
    bench
}

fn times(outcome: &Outcome) -> Vec<f64> {
    outcome.column("time").into_iter().map(|time| time.parse().unwrap()).collect()
}

#[test]
fn files_join_by_date_and_framing_starts_afresh_after_a_pause() {
    let found = archive().analyze(0, &format!("{JOIN} --frame 2s"));
    found.says("4 files, 5 frames, 0 failures").says("left out: 2000");
    assert_eq!(times(&found), [0.0, 2.0, 4.0, 6.0, 600.0]);
    assert_eq!(found.column("file").iter().map(|file| &file[5..6]).collect::<String>(), "ddbca");
    assert_eq!(found.column("date")[3..], ["2024-02-29T23:00:06", "2024-02-29T23:10:00"]);
    assert!(found.column("residual_rms").iter().all(|rms| rms.parse::<f64>().unwrap() < 1e-6));
}

#[test]
fn without_a_frame_each_stretch_is_one() {
    assert_eq!(times(&archive().analyze(0, JOIN)), [0.0, 600.0]);
}

#[test]
fn a_start_and_a_length_in_time_count_the_pause_and_in_samples_do_not() {
    let bench = archive();
    let with = |part: &str| times(&bench.analyze(0, &format!("{JOIN} --frame 1s {part}")));
    assert_eq!(with("--start 7s --length 594s"), [7.0, 8.0, 600.0]);
    assert_eq!(with("--start 7000 --length 4000"), [7.0, 8.0, 600.0, 601.0]);
    assert_eq!(with("--start 2024-02-29T23:09:00 --length 62s"), [600.0, 601.0]);
    assert_eq!(with("--start 2024-02-29T23:10:01.5"), [601.5]);
    bench.analyze(1, &format!("{JOIN} --start 2024-02-29T23:00:00Z")).says("states no zone");
    bench.analyze(1, &format!("{JOIN} --start 1min --length 1min")).says("only a pause");
}

#[test]
fn dates_follow_the_files_when_the_sample_clock_drifts() {
    let bench = Bench::new();
    (0..8).for_each(|file| record(&bench, "x", 10 * file, 9.6));
    let found = bench.analyze(0, &format!("{JOIN} --frame 9600"));
    assert!((times(&found)[7] - 67.2).abs() < 1e-9);
    assert_eq!(
        found.column("date")[5..].iter().map(|date| &date[14..19]).collect::<Vec<_>>(),
        ["00:49", "01:00", "01:09"]
    );
}

#[test]
fn a_broken_or_odd_file_is_named_and_leaves_a_seam() {
    let bench = Bench::new();
    ["a", "c", "d", "f"].iter().for_each(|name| bench.record(&format!("data/{name}.f32"), 50.0, 1500));
    bench.write("data/b.wav", "RIFF");
    bench.record("data/e.cf32", 50.0, 3000);
    let found = bench.analyze(1, &format!("{JOIN} --frame 1s"));
    found.says("error: data/b.wav").says("error: data/e.cf32: it is not joined").says("4 files, 5 frames, 2 failures");
    assert_eq!(times(&found), [0.0, 1.5, 2.5, 3.5, 4.5]);
    assert!(found.says("no date is found").column("date").iter().all(|date| date.is_empty()));
}

#[test]
fn tracks_are_the_same_on_any_threads_and_never_shared_by_inputs() {
    let bench = archive();
    let with =
        |more: &str| bench.analyze(0, &format!("data --frame 500 --top 1 --band 10: --tracks --format csv {more}"));
    assert_eq!(with("--threads 1").column("track").concat(), "111111222222333333444444");
    assert_eq!(with("--threads 5").stdout, with("--threads 1").stdout);
    assert_eq!(with("--join").column("track").concat(), "1".repeat(24));
    with("--output-dir out");
    assert!(bench.read("out/d_20240229_230000.f32.csv").ends_with(",1\n"));
}

#[test]
fn parquet_has_a_timestamp_in_the_files_zone_and_named_columns_in_their_order() {
    let bench = archive();
    for (pattern, utc) in [("_%Y%m%d_%H%M%S", false), ("%s", true)] {
        bench.analyze(
            0,
            &format!("data/a_20240229_231000.f32 --name-date {pattern} --tracks --columns track,date -o x.parquet"),
        );
        let reader = SerializedFileReader::new(File::open(bench.path("x.parquet")).unwrap()).unwrap();
        let mut schema = Vec::new();
        parquet::schema::printer::print_schema(&mut schema, reader.metadata().file_metadata().schema());
        let fields = format!("OPTIONAL INT64 track;\n  OPTIONAL INT64 date (TIMESTAMP(NANOS,{utc}));");
        assert!(String::from_utf8(schema).unwrap().contains(&fields));
    }
}

#[test]
fn what_does_not_combine_is_wrong_usage() {
    let bench = archive();
    let cases = [
        ("--join --output-dir out", "use -o"),
        ("- --join", "standard input"),
        ("--track-gap 2", "give --tracks"),
        ("--columns date", "date needs --dates"),
        ("--columns frequency,sharpness", "\"sharpness\" is none of"),
        ("--columns time --format csv --output-dir data/out", "outside the inputs"),
    ];
    cases.iter().for_each(|(words, advice)| _ = bench.analyze(2, &format!("data {words}")).says(advice));
}

#[test]
fn info_gives_the_start_and_a_folder_its_unread_formats() {
    let bench = archive();
    bench.write("data/brain.edf", format!("{:168}{:68}{:276}", "0", "01.06.2403.00.00512", "10      1       1   "));
    let found = bench.run("info data --rate 1k --format jsonl");
    assert!(
        found
            .says("1 recording in a format that is not read (1 EDF)")
            .stdout
            .contains(r#""start":"2024-02-29T23:10:00""#)
    );
}
