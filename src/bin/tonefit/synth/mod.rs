//! `tonefit synth`: a test signal, with noise and exact derivatives if they are asked for.

pub mod described;

use std::io;
use std::path::PathBuf;

use clap::ValueEnum;
use tonefit::simulate::Signal;
use tonefit::survey::Span;
use tonefit::{Complex64, Sample};

use self::described::{Described, Paper};
use crate::args::{self, Phases};
use crate::console;
use crate::failure::Failure;
use crate::output::samples::{Format, Layout, Unfit};
use crate::output::target::Target;

/// Samples that are made and written at a time.
const PIECE: usize = 1 << 14;
/// Sample numbers up to this are exact as floating-point numbers.
const MOST_SAMPLES: u64 = 1 << 53;

const EXAMPLES: &str = "\
Examples:
  tonefit synth --paper real | tonefit analyze - --second-derivative ddx --phase sine --degrees
  tonefit synth --tone 50:325 --tone 150:9:1.2 --rate 6400 --length 10s --snr 60 -o mains.wav
  tonefit synth --tone 440:1:0:3 --rate 8k --noise 0.01 | tonefit analyze - --damped
  tonefit synth --tone 1234 --rate 100 --length 15 --derivatives second -o undersampled.csv
  tonefit synth --paper radar --snr -10 --seed 7 -o beat.npy

The columns are x and its derivatives dx and ddx. By default the paper's signals are sampled so:
  real     39 samples at 299 Hz, with the second derivative
  complex  19 samples at 299 Hz, with the first derivative
  radar    512 samples at 1 MHz";

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Derivatives {
    None,
    First,
    Second,
    Both,
}

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("phase", |arg| arg.help_heading("Signal")), mut_arg("degrees", |arg| arg.help_heading("Signal")))]
pub struct Args {
    #[command(flatten)]
    described: Described,
    /// Add Gaussian noise of this RMS to the signal; derivatives stay exact
    #[arg(long, value_name = "RMS", allow_hyphen_values = true, help_heading = "Signal")]
    noise: Option<f64>,
    /// Add noise this many decibels under the tones' total power
    #[arg(long, value_name = "DB", value_parser = described::decibels, conflicts_with = "noise")]
    #[arg(allow_hyphen_values = true, help_heading = "Signal")]
    snr: Option<f64>,
    #[command(flatten)]
    phases: Phases,
    /// Samples per second, such as 299 or 48k [default: 1000]
    #[arg(long, value_name = "R", value_parser = args::rate, allow_hyphen_values = true, help_heading = "Sampling")]
    rate: Option<f64>,
    /// In samples (4096) or time (1s, 100ms) [default: 1024]
    #[arg(long, value_name = "SPAN", value_parser = args::parsed::<Span>)]
    #[arg(allow_hyphen_values = true, help_heading = "Sampling")]
    length: Option<Span>,
    /// Exact derivatives to write beside the signal [default: none]
    #[arg(long, value_name = "WHICH", help_heading = "Sampling")]
    derivatives: Option<Derivatives>,
    /// The file's format [default: what the extension of -o says, or else csv]
    #[arg(long, value_name = "F", help_heading = "Writing")]
    format: Option<Format>,
    /// The file to write, whole or not at all [default: standard output]
    #[arg(short, long, value_name = "FILE", help_heading = "Writing")]
    output: Option<PathBuf>,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let noisy = args.noise.is_some() || args.snr.is_some();
    if args.described.is_empty() && !noisy {
        return Err(Failure::Usage("describe a signal with --tone, --paper or --noise; --help has examples".into()));
    }
    if args.described.correlation.is_some() && !noisy {
        return Err(Failure::Usage("--correlation colours the noise, so give --noise or --snr too".into()));
    }
    if args.described.is_complex() { write::<Complex64>(args) } else { write::<f64>(args) }
}

type Column<T> = fn(&Signal<T>, std::ops::Range<usize>) -> Vec<T>;

fn write<T: Sample + Into<Complex64>>(args: &Args) -> Result<(), Failure> {
    let Args { described, .. } = args;
    let ((rate, count), derivatives) = match described.paper {
        Some(Paper::Real) => ((299.0, 39), Derivatives::Second),
        Some(Paper::Complex) => ((299.0, 19), Derivatives::First),
        _ => (described.sampling(), Derivatives::None),
    };
    let (rate, derivatives) = (args.rate.unwrap_or(rate), args.derivatives.unwrap_or(derivatives));
    let count = args.length.map_or(count, |length| length.samples(rate));
    let Some(length) = usize::try_from(count).ok().filter(|_| (1..=MOST_SAMPLES).contains(&count)) else {
        return Err(Failure::Usage(format!("invalid --length: it must be from 1 to 2^53 samples, not {count}")));
    };
    let signal = described.signal::<T>(rate, &args.phases)?;
    let mut noise = match (args.snr, args.noise) {
        (Some(snr_db), _) => Some(described.noise_at(&signal, snr_db, length)?),
        (None, rms) => rms.map(|rms| described.noise(rms)).transpose()?,
    };

    let mut columns: Vec<(_, Column<T>)> = vec![("x", Signal::samples)];
    if matches!(derivatives, Derivatives::First | Derivatives::Both) {
        columns.push(("dx", Signal::first_derivative));
    }
    if matches!(derivatives, Derivatives::Second | Derivatives::Both) {
        columns.push(("ddx", Signal::second_derivative));
    }
    let finite = |values: &[T]| values.iter().all(|&value| value.into().is_finite());
    // An envelope is largest at one of the ends.
    if !columns.iter().all(|(_, make)| finite(&make(&signal, 0..1)) && finite(&make(&signal, length - 1..length))) {
        return Err(Failure::Usage("invalid --tone: the signal would grow past the largest number".to_owned()));
    }
    let format = Format::choose(args.format, args.output.as_deref())?;
    let names = columns.iter().map(|(name, _)| (*name).to_owned()).collect();
    let layout = Layout { format, time: "time (s)".to_owned(), names, complex: described.is_complex(), rate, count };
    let mut bytes =
        layout.header().map_err(|Unfit { what, reason }| Failure::Usage(format!("invalid --{what}: {reason}")))?;

    let target = Target::create(args.output.as_deref())?;
    if format != Format::Csv && target.is_terminal() {
        return Err(Failure::Usage("NPY and WAV are not for a terminal; give -o FILE, or a pipe".to_owned()));
    }
    if let Some(frequency) = described::aliased(&signal).filter(|_| derivatives == Derivatives::None) {
        console::warning(format_args!(
            "{frequency} Hz is over half the rate and will show as an alias; raise --rate, or add --derivatives"
        ));
    }
    target.write_with(|out| {
        for first in (0..length).step_by(PIECE) {
            let range = first..length.min(first + PIECE);
            let mut pieces: Vec<_> = columns.iter().map(|(_, make)| make(&signal, range.clone())).collect();
            noise.iter_mut().for_each(|noise| noise.add_to(&mut pieces[0]));
            if !pieces.iter().all(|piece| finite(piece)) {
                return Err(io::Error::other("the signal passes the largest number"));
            }
            for sample in range {
                layout.write_row(
                    &mut bytes,
                    sample as f64 / rate,
                    pieces.iter().map(|piece| piece[sample - first].into()),
                );
            }
            out.write_all(&bytes)?;
            bytes.clear();
        }
        Ok(())
    })
}
