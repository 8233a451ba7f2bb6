//! `synth` and `compare`, run as a user would.

#![cfg(feature = "cli")]

use std::collections::HashMap;
use std::path::Path;
use std::process::{Command, Output, Stdio};

use tonefit::io::{ReadOptions, Reader, Samples};
use tonefit::simulate::{Noise, Signal, paper};
use tonefit::{Complex64, Tone};

fn command(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tonefit"));
    command.current_dir(folder).args(line.split(' '));
    command
}

fn succeeded(output: Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn run(folder: &Path, line: &str) -> String {
    succeeded(command(folder, line).output().unwrap())
}

fn piped(from: &str, to: &str) -> String {
    let mut source = command(Path::new("."), from).stdout(Stdio::piped()).spawn().unwrap();
    let output = command(Path::new("."), to).stdin(source.stdout.take().unwrap()).output().unwrap();
    assert!(source.wait().unwrap().success());
    succeeded(output)
}

/// Each row of CSV that has no quotes, by column.
fn rows(csv: &str) -> Vec<HashMap<&str, &str>> {
    let (header, body) = csv.split_once('\n').unwrap();
    body.lines().map(|line| header.split(',').zip(line.split(',')).collect()).collect()
}

fn number(row: &HashMap<&str, &str>, column: &str) -> f64 {
    row[column].parse().unwrap()
}

fn read(path: &Path) -> (Option<f64>, Vec<Samples>) {
    let mut reader = Reader::open(path, &ReadOptions::new()).unwrap();
    let mut buffers = reader.buffers();
    reader.read(usize::MAX, &mut buffers).unwrap();
    (reader.sample_rate(), buffers)
}

#[test]
fn the_papers_ten_tones_come_through_a_pipe() {
    let table = paper::table_1::<f64>(299.0).unwrap();
    // The limits are the largest errors of the paper's Table 2.
    for (name, derivative, limit) in
        [("real", "second-derivative ddx", 1.99e-9), ("complex", "first-derivative dx", 6.41e-7)]
    {
        let csv =
            piped(&format!("synth --paper {name}"), &format!("analyze - --{derivative} --method pencil --format csv"));
        let found = rows(&csv);
        assert_eq!(found.len(), 10);
        for (row, tone) in found.iter().zip(table.tones()) {
            assert!((number(row, "frequency") - tone.frequency).abs() < limit, "{row:?}");
        }
    }
}

#[test]
fn every_format_keeps_every_bit() {
    let folder = tempfile::tempdir().unwrap();
    // Longer than one piece of the writer.
    let all = 0..20_000;
    let signal = Signal::<f64>::from_degrees(&[Tone::new(50.0, 2.0, -60.0).with_decay(0.5)], 8000.0).unwrap();
    let mut noisy = signal.samples(all.clone());
    Noise::new(0.1, 9).unwrap().with_correlation(0.5).unwrap().add_to(&mut noisy);
    let real = [noisy, signal.first_derivative(all.clone()), signal.second_derivative(all)].map(Samples::Real);
    let complex = Signal::<Complex64>::new(&[Tone::new(-70.0, 1.0, 0.0)], 1000.0).unwrap().samples(0..1024);

    for format in ["csv", "npy", "wav"] {
        let options = "--tone 50:2:30:0.5 --phase sine --degrees --rate 8k --length 2.5s --derivatives both";
        run(folder.path(), &format!("synth {options} --noise 0.1 --correlation 0.5 --seed 9 -o real.{format}"));
        let (rate, columns) = read(&folder.path().join(format!("real.{format}")));
        assert!(columns == real, "{format}");
        assert_eq!(rate, (format != "npy").then_some(8000.0));

        run(folder.path(), &format!("synth --tone -70 --complex -o complex.{format}"));
        let parts =
            [|z: &Complex64| z.re, |z: &Complex64| z.im].map(|part| Samples::Real(complex.iter().map(part).collect()));
        let expected = if format == "wav" { parts.to_vec() } else { vec![Samples::Complex(complex.clone())] };
        assert!(read(&folder.path().join(format!("complex.{format}"))).1 == expected, "{format}");
    }
}

#[test]
fn wrong_usage_names_its_option_and_leaves_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let cases = [
        ("synth", "--tone"),
        ("synth --tone -5", "--tone"),
        ("synth --tone 5:1:0:-1000 -o x.csv", "--tone"),
        ("synth --tone 5 --length 0", "--length"),
        ("synth --tone 5 --length 1e10 -o x.wav", "--length"),
        ("synth --tone 5 --rate 99.5 -o x.wav", "--rate"),
        ("synth --tone 5 --noise -1", "--noise"),
        ("synth --tone 0:3 --snr 10", "--snr"),
        ("synth --tone 5 --noise 1 --correlation 1", "--correlation"),
        ("synth --tone 5 -o x.flac", "--format"),
        ("compare", "--tone"),
        ("compare --tone 600", "--rate"),
        ("compare --tone 50 --tone 50 -o x.csv --plot x.svg", "no finite bound"),
        ("compare --tone 50 --length 2", "--length"),
        ("compare --tone 50 --trials 0", "--trials"),
        ("compare --tone 50 --frame 64", "--frame"),
        ("compare x.wav --snr 10", "--snr"),
    ];
    for (line, word) in cases {
        let output = command(folder.path(), line).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && message.contains(word), "{line}: {message}");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn trials_say_who_was_told_the_count_and_do_not_depend_on_threads() {
    let folder = tempfile::tempdir().unwrap();
    let line = "compare --tone 123.4 --tone 300:0.5:1 --length 64 --snr 30,50 --trials 200 --format csv";
    let [one, two] = [1, 2].map(|threads| run(folder.path(), &format!("{line} --threads {threads} --plot trials.svg")));
    let without_times =
        |csv: &str| csv.lines().map(|line| line.rsplit_once(',').unwrap().0.to_owned()).collect::<Vec<_>>();
    assert_eq!(without_times(&one), without_times(&two));

    let found = rows(&one);
    assert_eq!(found.len(), 8);
    for row in &found {
        assert_eq!(row["count"], if row["method"] == "auto" { "blind" } else { "told" });
        assert_eq!(row["all_found"], "200");
        // No method that is kept from the truth beats the bound by more than the scatter of 400 squared errors.
        assert!(number(row, "frequency_mse_over_bound") > 0.75, "{row:?}");
    }
    let picture = std::fs::read_to_string(folder.path().join("trials.svg")).unwrap();
    assert!(["SNR (dB)", "Accuracy against time", "esprit"].iter().all(|words| picture.contains(words)));
}

#[test]
fn on_a_file_each_method_gives_the_rows_that_analyze_gives() {
    let folder = tempfile::tempdir().unwrap();
    run(folder.path(), "synth --tone 50 --tone 180:0.3 --noise 0.01 --length 256 -o x.wav");
    let options = "x.wav --frame 128 --tones 2 --phase sine --degrees";
    let csv = run(folder.path(), &format!("compare {options} --format csv"));
    for method in ["auto", "pencil", "esprit", "ipdft"] {
        let own = csv.lines().filter_map(|line| line.strip_prefix(method)?[1..].rsplit_once(','));
        let (cells, seconds): (Vec<_>, Vec<_>) = own.unzip();
        let alone = run(folder.path(), &format!("analyze {options} --method {method} --format csv"));
        assert_eq!(cells, alone.lines().skip(1).collect::<Vec<_>>());
        assert!(seconds.iter().all(|seconds| seconds.parse::<f64>().unwrap() > 0.0));
    }
    let table = run(folder.path(), &format!("compare {options}"));
    assert_eq!(table.matches("frequency (Hz)").count(), 4, "{table}");
    assert_eq!(table.matches("residual RMS").count(), 3, "{table}");
}

#[test]
fn a_measured_derivative_reaches_the_methods_that_use_one() {
    let csv = piped(
        "synth --tone 1234 --rate 100 --length 15 --derivatives second",
        "compare - --second-derivative ddx --format csv",
    );
    let found = rows(&csv);
    let pencil = found.iter().find(|row| row["method"] == "pencil").unwrap();
    assert!((number(pencil, "frequency") - 1234.0).abs() < 1e-9, "{csv}");
}

#[test]
fn a_method_that_refuses_a_frame_costs_only_its_own_column() {
    let csv = piped("synth --tone 50 --noise 0.1 --length 5000 --format wav", "compare - --tones 1 --format csv");
    let statuses: Vec<_> = rows(&csv).iter().map(|row| (row["method"], row["status"])).collect();
    assert_eq!(statuses, [("auto", "ok"), ("pencil", "failed"), ("esprit", "failed"), ("ipdft", "ok")]);
}
