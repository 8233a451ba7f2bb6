//! The arguments of `compare`, and the outputs that they name.

use std::path::{Path, PathBuf};

use clap::{ArgGroup, ValueEnum};
use tonefit::Method;

use crate::args::{self, Fitting, Framing, Phases};
use crate::failure::Failure;
use crate::inputs::Inputs;
use crate::output::target::Target;
use crate::plot;
use crate::reading::Reading;
use crate::synth::described::{Described, decibels};

const MOST_LEVELS: usize = 1000;

const EXAMPLES: &str = "\
Examples, on a file:
  tonefit compare scope.csv --channel CH1 --length 1024 --tones 3
  tonefit compare mains.wav --frame 1s --length 60s --top 1 -o mains.csv

and in trials, by default of 1024 samples at 1000 Hz:
  tonefit compare --tone 50 --tone 52:0.5 --length 256 --snr 0:60:10 --plot pair.png
  tonefit compare --paper real --snr 50 --trials 200
  tonefit compare --paper radar --snr -15:0:3 --method auto --method ipdft --trials 10000

In trials, auto and peaks are told nothing, and the other methods are told the number of tones.
--blind tells none of them, and --tones tells all.";

/// The options that only a file can use: all of reading and framing, but for two that describe a test signal too.
fn of_a_file() -> Vec<clap::Id> {
    use clap::Args;
    let groups = Framing::augment_args(Reading::augment_args(clap::Command::new("")));
    let ids = groups.get_arguments().map(|option| option.get_id().clone());
    ids.filter(|id| id != "rate" && id != "length").chain(["input".into()]).collect()
}

/// The options that only trials can use.
const OF_TRIALS: [&str; 9] = ["tone", "complex", "paper", "correlation", "seed", "snr", "trials", "blind", "threads"];

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Table,
    Csv,
}

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = ArgGroup::new("of_trials").args(OF_TRIALS).multiple(true).conflicts_with_all(of_a_file()))]
pub struct Args {
    /// A recording, or - for standard input; without one, describe a signal with --tone or --paper
    #[arg(value_name = "INPUT")]
    pub input: Option<PathBuf>,
    /// A method to compare; repeatable [default: all but peaks]
    #[arg(long, value_name = "M")]
    #[arg(value_parser = args::one_of::<Method>(Method::ALL.iter().map(|method| method.as_str())))]
    pub method: Vec<Method>,
    #[command(flatten)]
    pub described: Described,
    #[command(flatten)]
    pub trials: Repeats,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub framing: Framing,
    #[command(flatten)]
    pub fitting: Fitting,
    #[command(flatten)]
    pub phases: Phases,
    /// The format of the results [default: csv if -o ends in .csv, or else table]
    #[arg(long, value_name = "F", help_heading = "Writing")]
    pub format: Option<Format>,
    /// A file for the results; it appears whole or not at all
    #[arg(short, long, value_name = "FILE", help_heading = "Writing")]
    pub output: Option<PathBuf>,
    /// A picture, .svg, .png or .html
    #[arg(long, value_name = "FILE", value_parser = plot::parse_path, help_heading = "Writing")]
    pub plot: Option<PathBuf>,
}

impl Args {
    /// The chosen methods, each once and in the usual order.
    pub fn methods(&self) -> Vec<Method> {
        let is_chosen = |method: &Method| {
            if self.method.is_empty() { *method != Method::Peaks } else { self.method.contains(method) }
        };
        Method::ALL.iter().copied().filter(is_chosen).collect()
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
    pub fn outputs(&self) -> Result<Outputs, Failure> {
        let inputs = Inputs::new(self.input.as_slice(), self.reading.options());
        inputs.protect_from(&[("-o", self.output.as_deref()), ("--plot", self.plot.as_deref())])?;
        let format = self.format()?;
        let picture = self.plot.as_deref().and_then(|path| Some((path, plot::Format::of(path)?)));
        let picture = picture.map(|(path, format)| Target::create(Some(path)).map(|target| (target, format)));
        Ok(Outputs { format, picture: picture.transpose()?, results: Target::create(self.output.as_deref())? })
    }
}

pub struct Outputs {
    pub format: Format,
    pub results: Target,
    pub picture: Option<(Target, plot::Format)>,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Trials")]
pub struct Repeats {
    /// The tones' total power over the noise's, in decibels: a value, a list such as 0,20,60, or FROM:TO[:STEP]
    #[arg(long, value_name = "DB", default_value = "0:60:10", value_parser = levels, allow_hyphen_values = true)]
    pub snr: Levels,
    /// Trials at each SNR; every method gets the same samples
    #[arg(long, value_name = "N", default_value_t = 100, allow_negative_numbers = true)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    pub trials: u32,
    /// Tell no method the number of tones
    #[arg(long, conflicts_with = "tones")]
    pub blind: bool,
    /// Threads that run trials; only the times depend on their number [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    #[arg(allow_negative_numbers = true)]
    pub threads: Option<u16>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Levels(pub Vec<f64>);

fn levels(text: &str) -> Result<Levels, String> {
    let mut levels = Vec::new();
    for part in text.split(',') {
        let (from, to, step) = match part.split(':').map(decibels).collect::<Result<Vec<_>, _>>()?[..] {
            [only] => (only, only, 1.0),
            [from, to] if from <= to => (from, to, 10.0),
            [from, to, step] if from <= to && step > 0.0 => (from, to, step),
            _ => return Err("a range is FROM:TO or FROM:TO:STEP, rising, such as -10:30:5".to_owned()),
        };
        // Rounded, so that steps of 0.1 reach their end and print as typed.
        let steps = (0..=MOST_LEVELS).map(|index| ((from + step * index as f64) * 1e9).round() / 1e9);
        levels.extend(steps.take_while(|&level| level <= to + 1e-9));
    }
    if levels.len() > MOST_LEVELS {
        return Err(format!("these are more than {MOST_LEVELS} levels; take a larger step"));
    }
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    Ok(Levels(levels))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn levels_are_values_lists_and_ranges() {
        assert_eq!(levels("-10:10"), Ok(Levels(vec![-10.0, 0.0, 10.0])));
        assert_eq!(levels("60dB,0:0.3:0.1,0"), Ok(Levels(vec![0.0, 0.1, 0.2, 0.3, 60.0])));
        assert!(["", "10:0", "0:10:0", "0:10:1e-9", "nan", "1:2:3:4"].into_iter().all(|text| levels(text).is_err()));
    }
}
