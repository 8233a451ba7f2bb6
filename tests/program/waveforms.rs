//! `--model` and `--residual`.

use crate::Bench;

/// The rows of a CSV file of one channel.
fn samples(bench: &Bench, name: &str) -> Vec<(f64, f64)> {
    let text = bench.read(name);
    let cells = text.lines().skip(1).map(|line| line.split_once(',').unwrap());
    cells.map(|(time, value)| (time.parse().unwrap(), value.parse().unwrap())).collect()
}

#[test]
fn overlapping_frames_make_one_model_that_runs_through_gaps() {
    let bench = Bench::new();
    let tone = |time: f64| (300.0 * time + 1.0).cos();
    let sample = |k: u32| if k % 50 == 7 { f64::NAN } else { tone(f64::from(k) / 1000.0) }.to_le_bytes();
    bench.write("x.f64", (0..1030).flat_map(sample).collect::<Vec<u8>>());
    bench.analyze(0, "x.f64 --start 100 --frame 300 --hop 200 --model m.csv --residual r.csv");
    let (model, residual) = (samples(&bench, "m.csv"), samples(&bench, "r.csv"));
    assert_eq!((model.len(), residual.len(), model[0].0), (900, 900, 0.1));
    assert!(model.iter().all(|&(time, value)| (value - tone(time)).abs() < 1e-9));
    assert!(residual.iter().enumerate().all(|(k, (_, left))| if k % 50 == 7 {
        left.is_nan()
    } else {
        left.abs() < 1e-9
    }));
}

#[test]
fn every_format_reads_back_with_its_length_and_what_no_frame_covers_is_missing() {
    let bench = Bench::new();
    bench.record("x.f32", 50.0, 1000);
    for name in ["m.npy", "m.wav", "m.csv"] {
        bench.analyze(0, &format!("x.f32 --frame 200 --hop 400 --model {name}"));
        let info = bench.run(&format!("info {name} --format csv"));
        assert_eq!((info.column("samples"), info.column("missing")), (vec!["1000"], vec!["400"]), "{name}");
    }
}

#[test]
fn a_file_is_whole_or_absent_and_never_an_input() {
    let bench = Bench::new();
    bench.record("x.f32", 50.0, 100);
    bench.analyze(0, "x.f32 --model m.wav");
    bench.analyze(2, "m.wav --residual m.wav").says("would replace");
    bench.analyze(2, "x.f32 --model a.npy --residual ./a.npy").says("the same file");
    bench.analyze(2, "x.f32 m.wav --model a.npy").says("for one input");
    bench.analyze(2, "x.f32 --model a.png").says(".npy, .csv or .wav");
    bench.analyze(1, "x.f32 --frame 200 --model a.npy");
    assert_eq!(bench.run("analyze x.f32 --model a.wav").says("WAV needs a whole number").code, 1);
    assert_eq!(bench.list(""), ["m.wav", "x.f32"]);
}

#[test]
fn a_pause_between_joined_files_is_missing_samples_unless_it_is_endless() {
    let bench = Bench::new();
    ["20240601_210000", "20240601_210030"]
        .into_iter()
        .for_each(|date| bench.record(&format!("data/{date}.f32"), 50.0, 2000));
    let counts = |name: &str| {
        let info = bench.run(&format!("info {name} --format csv"));
        [info.numbers("samples")[0], info.numbers("missing")[0]]
    };
    bench.analyze(0, "data --join --frame 2s --residual r.npy --model m.wav");
    assert_eq!([counts("r.npy"), counts("m.wav")], [[32_000.0, 28_000.0]; 2]);
    bench.analyze(0, "data --join --start 30s --residual r.npy");
    assert_eq!(counts("r.npy"), [2000.0, 0.0]);
    bench.record("data/20250601_210000.f32", 50.0, 2000);
    bench.analyze(0, "data --join --residual r.npy").says("is left out, first after 32000 samples");
    assert_eq!(counts("r.npy"), [34_000.0, 28_000.0]);
}

#[test]
fn a_closed_pipe_leaves_no_old_file_in_place() {
    let bench = Bench::new();
    bench.record("x.f32", 50.0, 2000);
    for (option, name) in [("--residual", "r.csv"), ("--plot", "p.svg")] {
        bench.write(name, "old");
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = bench.command(&format!("analyze x.f32 --frame 100 --format csv -q {option} {name}"));
        assert!(command.stdout(writer).status().unwrap().success() && bench.read(name) != "old");
    }
    assert_eq!(samples(&bench, "r.csv").len(), 2000);
}
