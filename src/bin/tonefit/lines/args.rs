//! The arguments of `lines`, and the checks that need no input.

use std::path::PathBuf;

use tonefit::EnvelopeBand;
use tonefit::survey::{LineSurvey, LineSurveyBuilder, Span, SurveyBuilder};

use crate::args::{Start, band, options, parsed, start};
use crate::failure::Failure;
use crate::inputs::{self, Inputs, Sources};
use crate::output::Format;
use crate::plot;

pub const EXAMPLES: &str = "\
Examples:
  tonefit lines hydrophone/ --frame 10s --period 1h -o lines.csv --history history.parquet --plot lines.html
  tonefit lines strain.hdf5 --band 20:2k --top 20
  tonefit lines mains/ --frame 1min --band 45:55 --spectrum spectrum.csv
  tonefit lines pump/ --envelope 2k:5k --band 0:600 --series --history trend.csv

The inputs are one timeline, in the order of their dates.
Exit code: 0 if every input was read, 1 if an input or an output failed, 2 for wrong usage.";

options! {
    #[command(next_help_heading = "Averaging")]
    Frames for SurveyBuilder {
        /// Where to begin: in samples (4096), as a time (10min), or as a date
        #[arg(long, value_name = "SPAN", value_parser = start, allow_hyphen_values = true)]
        start: Option<Start> => |survey, start| match start {
            Start::After(span) => survey.start(span),
            Start::On(date) => survey.start_date(date),
        },
        /// The length of the part to take [default: all the rest]
        #[arg(long, value_name = "SPAN", value_parser = parsed::<Span>, allow_hyphen_values = true)]
        length: Option<Span> => SurveyBuilder::length,
        /// The length of a frame, which sets the resolution [default: about 8s]
        #[arg(long, value_name = "SPAN", value_parser = parsed::<Span>, allow_hyphen_values = true)]
        frame: Option<Span> => SurveyBuilder::frame,
        /// Threads that read and average; the output is the same for any number [default: all cores]
        #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = "Running")]
        threads: Option<usize> => SurveyBuilder::threads,
    }
}

options! {
    #[command(next_help_heading = "Averaging")]
    Search for LineSurveyBuilder {
        /// The span whose frames are averaged [default: so that there are at most 512]
        #[arg(long, value_name = "SPAN", value_parser = parsed::<Span>, allow_hyphen_values = true)]
        period: Option<Span> => LineSurveyBuilder::period,
        /// Keep only frequencies in this band: 45:55, -1k:1k or 100:
        #[arg(long, value_name = "LO:HI", value_parser = band, allow_hyphen_values = true, help_heading = "Lines")]
        band: Option<(f64, f64)> => |survey, (low, high)| survey.band(low, high),
        /// Report only the K most prominent lines of each channel
        #[arg(long, value_name = "K", allow_negative_numbers = true, help_heading = "Lines")]
        top: Option<usize> => LineSurveyBuilder::top,
        /// The lines of the envelope of this band, such as 2k:5k, as for a bearing's fault
        #[arg(long, value_name = "LO:HI", value_parser = parsed::<EnvelopeBand>, allow_hyphen_values = true, help_heading = "Lines")]
        envelope: Option<EnvelopeBand> => LineSurveyBuilder::envelope,
        /// Find the families among the lines, and add the columns fundamental, harmonic and sideband
        #[arg(long, help_heading = "Lines")]
        series: bool => LineSurveyBuilder::series,
    }
}

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    pub sources: Sources,
    #[command(flatten)]
    frames: Frames,
    #[command(flatten)]
    search: Search,
    /// The format of the lines [default: what the extension of -o says, or else table]
    #[arg(long, value_name = "F", help_heading = "Writing")]
    pub format: Option<Format>,
    /// A file for the lines: .csv, .jsonl, .parquet or .txt
    #[arg(short, long, value_name = "FILE", help_heading = "Writing")]
    pub output: Option<PathBuf>,
    /// A file with a row for each line in each period, in the format of its extension
    #[arg(long, value_name = "FILE", help_heading = "Writing")]
    pub history: Option<PathBuf>,
    /// A file for the mean power spectral density and the floor under its lines
    #[arg(long, value_name = "FILE", help_heading = "Writing")]
    pub spectrum: Option<PathBuf>,
    /// A picture, .png, .svg or .html: the spectrogram, the mean spectrum and the lines' amplitudes
    #[arg(long, value_name = "FILE", value_parser = plot::parse_path, help_heading = "Writing")]
    pub plot: Option<PathBuf>,
    /// Say nothing but errors
    #[arg(short, long, help_heading = "Running")]
    pub quiet: bool,
}

impl Args {
    pub fn survey(&self) -> Result<LineSurvey, Failure> {
        Ok(self.search.apply(self.frames.apply(self.sources.reading.survey()).lines()).build()?)
    }

    /// Refuses outputs that would harm the inputs or each other, and inputs that cannot be joined.
    pub fn check(&self, inputs: &Inputs) -> Result<(), Failure> {
        let outputs = [
            ("-o", &self.output),
            ("--history", &self.history),
            ("--spectrum", &self.spectrum),
            ("--plot", &self.plot),
        ];
        inputs.protect_from(&outputs.map(|(option, path)| (option, path.as_deref())))?;
        let dashes = outputs.iter().filter(|(_, path)| path.as_deref().is_some_and(inputs::is_stdin)).count();
        let reason = if dashes + usize::from(self.output.is_none()) > 1 {
            "only one table can go to standard output; name a file with -o"
        } else if inputs.paths().len() > 1 && inputs.paths().iter().any(|path| inputs::is_stdin(path)) {
            "standard input cannot be joined with files"
        } else {
            return Ok(());
        };
        Err(Failure::Usage(reason.to_owned()))
    }
}
