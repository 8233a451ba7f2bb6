//! `tonefit compare`: the methods side by side, on a file or in trials against the Cramér–Rao bound.

mod chart;
mod recording;
mod scores;
mod sides;
mod trials;

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use clap::{ArgGroup, ValueEnum};
use indicatif::{ProgressBar, ProgressStyle};
use tonefit::Method;

use crate::args::{self, Fitting, Framing, Phases, Reading};
use crate::failure::Failure;
use crate::inputs::Inputs;
use crate::output::digits::significant;
use crate::output::target::Target;
use crate::plot;
use crate::synth::described::Described;

const EXAMPLES: &str = "\
Examples, on a file:
  tonefit compare scope.csv --channel CH1 --length 1024 --tones 3
  tonefit compare mains.wav --frame 1s --length 60s --top 1 -o mains.csv

and in trials, by default of 1024 samples at 1000 Hz:
  tonefit compare --tone 50 --tone 52:0.5 --length 256 --snr 0:60:10 --plot pair.png
  tonefit compare --paper real --snr 50 --trials 200
  tonefit compare --paper radar --snr -15:0:3 --method auto --method ipdft --trials 10000

In trials, auto is told nothing and the other methods are told the number of tones.
--blind tells none of them, and --tones tells all.";

/// The options that only a file, or only trials, can use.
const OF_A_FILE: [&str; 16] = [
    "input",
    "channel",
    "iq",
    "input_format",
    "missing",
    "segment",
    "decimal",
    "separator",
    "encoding",
    "date_order",
    "time_column",
    "start",
    "frame",
    "hop",
    "first_derivative",
    "second_derivative",
];
const OF_TRIALS: [&str; 9] = ["tone", "complex", "paper", "correlation", "seed", "snr", "trials", "blind", "threads"];

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Table,
    Csv,
}

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = ArgGroup::new("of_trials").args(OF_TRIALS).multiple(true).conflicts_with_all(OF_A_FILE))]
pub struct Args {
    /// A recording, or - for standard input; without one, describe a signal with --tone or --paper
    #[arg(value_name = "INPUT")]
    input: Option<PathBuf>,
    /// A method to compare; repeatable [default: all]
    #[arg(long, value_name = "M")]
    #[arg(value_parser = args::one_of::<Method>(Method::ALL.iter().map(|method| method.as_str())))]
    method: Vec<Method>,
    #[command(flatten)]
    described: Described,
    #[command(flatten)]
    trials: trials::Options,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    framing: Framing,
    #[command(flatten)]
    fitting: Fitting,
    #[command(flatten)]
    phases: Phases,
    /// The format of the results [default: csv if -o ends in .csv, or else table]
    #[arg(long, value_name = "F", help_heading = "Writing")]
    format: Option<Format>,
    /// A file for the results; it appears whole or not at all
    #[arg(short, long, value_name = "FILE", help_heading = "Writing")]
    output: Option<PathBuf>,
    /// A picture, as SVG or PNG
    #[arg(long, value_name = "FILE", value_parser = plot::parse_path, help_heading = "Writing")]
    plot: Option<PathBuf>,
}

impl Args {
    /// The chosen methods, each once and in the usual order.
    fn methods(&self) -> Vec<Method> {
        Method::ALL.iter().copied().filter(|method| self.method.is_empty() || self.method.contains(method)).collect()
    }

    fn format(&self) -> Result<Format, Failure> {
        let extension = self.output.as_deref().and_then(Path::extension).map(|text| text.to_ascii_lowercase());
        match (self.format, extension.as_ref().and_then(|text| text.to_str())) {
            (Some(format), _) => Ok(format),
            (None, Some("csv")) => Ok(Format::Csv),
            (None, None | Some("txt")) => Ok(Format::Table),
            (None, Some(other)) => Err(Failure::Usage(format!("-o: .{other} is neither .csv nor .txt; give --format"))),
        }
    }

    /// Opened before the work, so that a long run does not end at a file that cannot be written.
    fn outputs(&self) -> Result<Outputs, Failure> {
        if self.plot.is_some() && self.plot == self.output {
            return Err(Failure::Usage("-o and --plot name the same file".to_owned()));
        }
        let inputs = Inputs::new(self.input.as_slice(), self.reading.options());
        inputs.protect_from("-o", self.output.as_deref())?;
        inputs.protect_from("--plot", self.plot.as_deref())?;
        let format = self.format()?;
        let picture = self.plot.as_deref().and_then(|path| Some((path, plot::Format::of(path)?)));
        let picture = picture.map(|(path, format)| Target::create(Some(path)).map(|target| (target, format)));
        Ok(Outputs { format, picture: picture.transpose()?, results: Target::create(self.output.as_deref())? })
    }
}

struct Outputs {
    format: Format,
    results: Target,
    picture: Option<(Target, plot::Format)>,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    match &args.input {
        Some(input) => recording::run(args, input),
        None if args.described.is_empty() => {
            Err(Failure::Usage("give a recording, or a signal with --tone or --paper; --help has examples".to_owned()))
        }
        None => trials::run(args),
    }
}

/// A bar on standard error, if that is a terminal. It clears itself when dropped.
fn progress_bar(length: Option<u64>) -> ProgressBar {
    let (bar, template) = match length {
        _ if !std::io::stderr().is_terminal() => return ProgressBar::hidden(),
        Some(length) => (ProgressBar::new(length), "{bar:24} {percent:>3}%  {elapsed}  {wide_msg}"),
        None => (ProgressBar::no_length(), "{spinner} {elapsed}  {pos} frames"),
    };
    bar.with_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()))
}

/// `38.2 µs`, `1.20 s`.
fn duration(seconds: f64) -> String {
    let (scale, unit) =
        [(1e6, "µs"), (1e3, "ms")].into_iter().find(|(scale, _)| seconds * scale < 999.5).unwrap_or((1.0, "s"));
    if seconds.is_finite() { format!("{} {unit}", significant(seconds * scale, 3)) } else { String::new() }
}
