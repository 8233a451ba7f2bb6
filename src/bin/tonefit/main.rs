//! The `tonefit` program: arguments, output and pictures. All measuring is the library's.

mod analyze;
mod archive;
mod args;
mod compare;
mod console;
mod failure;
mod help;
mod info;
mod inputs;
mod lines;
mod output;
mod plot;
mod reading;
mod synth;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use analyze::measure::{DISTORTION_EXAMPLES, Distortion, TONES_EXAMPLES, Tones};
use failure::Failure;
use output::target::Target;

const EXAMPLES: &str = "\
Examples:
  tonefit analyze bell.wav --damped               every mode, with its decay
  tonefit analyze mains.wav --frame 1s --top 1    the strongest tone, second by second
  tonefit lines hydrophone/ --plot lines.html     what is in an archive, and what changed
  tonefit info scope.csv                          what is understood of a file

Each command's --help has more.";

/// Measures every sinusoid in a signal: frequency, amplitude, phase and decay, with error bars
#[derive(Debug, Parser)]
#[command(name = "tonefit", version, after_help = EXAMPLES, max_term_width = 120)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Measure the tones of files, folders or standard input
    #[command(after_help = TONES_EXAMPLES)]
    Analyze(Box<analyze::Args<Tones>>),
    /// Measure THD, SINAD, SNR, SFDR and ENOB by a sine fit, with no window
    #[command(after_help = DISTORTION_EXAMPLES, mut_args = Distortion::shown)]
    Distortion(Box<analyze::Args<Distortion>>),
    /// List the lines of a long recording or an archive: how strong, when present, and when they changed
    #[command(after_help = lines::EXAMPLES)]
    Lines(Box<lines::Args>),
    /// Show what is read from files: format, rate, length and channels
    Info(Box<info::Args>),
    /// Write a test signal: given tones or the paper's, with noise and exact derivatives
    Synth(Box<synth::Args>),
    /// Run the methods side by side: on a file, or in trials against the Cramér–Rao bound
    Compare(Box<compare::Args>),
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  tonefit completions bash > ~/.local/share/bash-completion/completions/tonefit")]
    Completions {
        /// The shell that the script is for
        shell: clap_complete::Shell,
    },
}

fn main() -> ExitCode {
    tonefit::use_single_threaded_blas();
    let asks_briefly = std::env::args_os().any(|word| word == "-h");
    let mut definition = if asks_briefly { help::brief(Cli::command()) } else { Cli::command() };
    let matches = definition.get_matches_mut();
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let done = match cli.command {
        Command::Analyze(args) => analyze::run(&args, analyze::settings(&definition, &matches)),
        Command::Distortion(args) => analyze::run(&args, analyze::settings(&definition, &matches)),
        Command::Lines(args) => lines::run(&args),
        Command::Info(args) => info::run(&args),
        Command::Synth(args) => synth::run(&args),
        Command::Compare(args) => compare::run(&args),
        Command::Completions { shell } => completions(shell),
    };
    done.map_or_else(Failure::exit, |()| ExitCode::SUCCESS)
}

fn completions(shell: clap_complete::Shell) -> Result<(), Failure> {
    // Into memory first: the generator panics when it cannot write.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "tonefit", &mut script);
    Target::create(None)?.write_with(|out| out.write_all(&script))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_arguments_are_consistent() {
        Cli::command().debug_assert();
    }
}
