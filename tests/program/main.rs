//! The `tonefit` program, run as a user runs it.
#![cfg(feature = "cli")]

mod archive;
mod commands;
mod knowledge;
mod lines;
mod machines;
mod output;
mod timeline;
mod uneven;
mod waveforms;

use std::f64::consts::TAU;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

/// An empty folder in which the program is run.
struct Bench(tempfile::TempDir);

struct Outcome {
    code: i32,
    stdout: String,
    stderr: String,
}

impl Bench {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Writes a tone as raw `f32` samples, at a rate of 1000.
    fn record(&self, name: &str, frequency: f64, count: u32) {
        let sample = |k: u32| ((TAU * frequency * f64::from(k) / 1000.0).cos() as f32).to_le_bytes();
        self.write(name, (0..count).flat_map(sample).collect::<Vec<u8>>());
    }

    /// The program with these words, which hold no spaces.
    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tonefit"));
        command.args(words.split_whitespace()).current_dir(self.0.path());
        command
    }

    fn run(&self, words: &str) -> Outcome {
        Outcome::of(&mut self.command(words))
    }

    /// Runs `analyze` at the rate of [`record`](Self::record), and expects this exit code.
    #[track_caller]
    fn analyze(&self, code: i32, words: &str) -> Outcome {
        let outcome = self.run(&format!("analyze --rate 1k {words}"));
        assert_eq!(outcome.code, code, "{}", outcome.stderr);
        outcome
    }

    /// Writes a table with a row for each of `times`.
    fn table(&self, name: &str, titles: &str, times: &[f64], cells: impl Fn(f64) -> Vec<f64>) {
        let row = |&time: &f64| cells(time).iter().fold(time.to_string(), |row, cell| format!("{row},{cell}")) + "\n";
        self.write(name, format!("{titles}\n{}", times.iter().map(row).collect::<String>()));
    }

    /// Runs a command that must succeed, with CSV as its output.
    #[track_caller]
    fn csv(&self, words: &str) -> Outcome {
        let outcome = self.run(&format!("{words} --format csv"));
        assert_eq!(outcome.code, 0, "{}", outcome.stderr);
        outcome
    }

    /// The names in a folder, sorted.
    fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<String> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_near, "{found:?} is not within {tolerance} of {expected:?}");
}

impl Outcome {
    fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { code: output.status.code().unwrap(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    #[track_caller]
    fn says(&self, words: &str) -> &Self {
        assert!(self.stderr.contains(words), "{words:?} is not in {:?}", self.stderr);
        self
    }

    /// The same as numbers, with NaN for an empty cell.
    fn numbers(&self, name: &str) -> Vec<f64> {
        self.column(name).iter().map(|cell| cell.parse().unwrap_or(f64::NAN)).collect()
    }

    /// One column of CSV output with no quoted cells.
    fn column(&self, name: &str) -> Vec<&str> {
        let place = self.stdout.lines().next().unwrap().split(',').position(|title| title == name).unwrap();
        self.stdout.lines().skip(1).map(|line| line.split(',').nth(place).unwrap()).collect()
    }
}
