//! Dates, joined files, seams and tracks.

use std::f64::consts::TAU;
use std::fs::File;

use parquet::file::reader::{FileReader, SerializedFileReader};

use crate::{Bench, Outcome, assert_near};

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

/// A table of 2 s of that tone from `start` on, with its times as `spell` writes them.
fn table(bench: &Bench, name: &str, titles: &str, start: f64, spell: impl Fn(f64) -> String) {
    let row = |time: f64| format!("{},{}\n", spell(time), (TAU * 50.25 * time).cos());
    let rows: String = (0..2000).map(|k| row(start + f64::from(k) / 1000.0)).collect();
    bench.write(&format!("data/{name}"), format!("{titles}\n{rows}"));
}

#[test]
fn times_of_every_kind_show_what_was_lost_between_tables() {
    let spellings: [(&str, &dyn Fn(f64) -> String); 4] = [
        ("time (s),u", &|time| format!("{time:.3}")),
        ("time (ms),u", &|time| format!("{:.0}", 1000.0 * time + 7.0)),
        ("time,u", &|time| format!("2024-01-01T00:00:{time:06.3}")),
        ("time,u", &|time| {
            if time < 3.0 { format!("23:59:{:06.3}", 57.0 + time) } else { format!("00:00:{:06.3}", time - 3.0) }
        }),
    ];
    for (titles, spell) in spellings {
        let bench = Bench::new();
        [("a.csv", 0.0), ("b.csv", 2.0), ("c.csv", 4.507)]
            .into_iter()
            .for_each(|(name, start)| table(&bench, name, titles, start, spell));
        assert_near(&times(&bench.csv("analyze data --join --band 10: --top 1")), &[0.0, 4.507], 1e-9);
    }
}

#[test]
fn tables_are_in_the_order_of_their_times_unless_each_counts_afresh() {
    for (starts, expected) in [([4.0, 0.0], [0.0, 4.0].as_slice()), ([0.0, 0.0], &[0.0])] {
        let bench = Bench::new();
        table(&bench, "a.csv", "time (s),u", starts[0], |time| format!("{time:.3}"));
        table(&bench, "b.csv", "time (s),u", starts[1], |time| format!("{time:.3}"));
        assert_near(&times(&bench.csv("analyze data --join --band 10: --top 1")), expected, 1e-9);
    }
}

#[test]
fn another_unit_is_not_joined_unless_its_channel_is_not_wanted() {
    let bench = Bench::new();
    table(&bench, "a.csv", "i (V),u (V)", 0.0, |time| time.cos().to_string());
    table(&bench, "b.csv", "i (mV),u", 2.0, |time| time.cos().to_string());
    bench.analyze(1, "data --join --channel i").says(r#"b.csv: it is not joined: a channel has the unit "mV""#);
    bench.analyze(0, "data --join --channel u");
}

#[test]
fn a_retuning_between_files_is_a_seam() {
    let bench = Bench::new();
    for (second, centre) in [(0, 100e6), (1, 100e6), (2, 101e6)] {
        let date = format!("2024-01-01T00:00:0{second}.000000000000Z");
        let capture = format!(r#"{{"core:sample_start":0,"core:frequency":{centre},"core:datetime":"{date}"}}"#);
        let metadata = format!(r#"{{"global":{{"core:datatype":"rf32_le"}},"captures":[{capture}]}}"#);
        bench.write(&format!("data/{second}.sigmf-meta"), metadata);
        bench.record(&format!("data/{second}.sigmf-data"), 50.0, 1000);
    }
    assert_eq!(bench.analyze(0, JOIN).column("date"), ["2024-01-01T00:00:00Z", "2024-01-01T00:00:02Z"]);
}

#[test]
fn names_whose_numbers_are_in_another_order_get_a_warning() {
    let bench = Bench::new();
    ["part1", "part2"].into_iter().for_each(|name| bench.record(&format!("data/{name}.f32"), 50.0, 100));
    assert!(!bench.analyze(0, "data --join").stderr.contains("order"));
    bench.record("data/part10.f32", 50.0, 100);
    bench.analyze(0, "data --join").says(r#"part2.f32: it is joined after "data/part10.f32""#);
}

#[test]
fn parquet_tells_when_only_some_dates_are_in_utc() {
    let bench = Bench::new();
    ["a_20240229_230000Z", "b_20240229_230000"]
        .into_iter()
        .for_each(|name| bench.record(&format!("data/{name}.f32"), 50.0, 100));
    bench.analyze(0, "data --dates -o x.parquet").says("others have no zone");
}

#[test]
fn a_synchrophasors_angle_counts_from_the_second_of_its_date() {
    let (bench, angle) = (Bench::new(), 0.7);
    let sample = |k: u32| (TAU * 50.0 * (0.005 + f64::from(k) / 1000.0) + angle).cos().to_le_bytes();
    bench.write("20240229T230000.005Z.f64", (0..200).flat_map(sample).collect::<Vec<u8>>());
    let options = "--frame 80ms --hop 20ms --origin middle --chirp --damped --band 40:60 --top 1 --dates --format csv";
    let found = bench.analyze(0, &format!("20240229T230000.005Z.f64 {options}"));
    for (date, phase) in found.column("date").into_iter().zip(found.numbers("phase")) {
        let seconds: f64 = date[17..].trim_end_matches('Z').parse().unwrap();
        assert!(((phase - TAU * 50.0 * seconds - angle) / 2.0).sin().abs() < 1e-6, "{date}");
    }
    assert_eq!(found.column("date").len(), 7);
}
