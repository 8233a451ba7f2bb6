//! The arguments of `analyze`, and the checks that need no input.

use std::path::PathBuf;

use clap::parser::ValueSource;
use tonefit::Method;
use tonefit::survey::Survey;

use crate::archive::Settings;
use crate::args::{self, Fitting, Framing, Phases, Timeline};
use crate::failure::Failure;
use crate::inputs::{self, Inputs, Sources};
use crate::output::Format;
use crate::output::tones::Layout;
use crate::{console, plot};

const EXAMPLES: &str = "\
Examples:
  tonefit analyze bell.wav --damped --plot bell.png
  tonefit analyze mains.wav --frame 1s --top 1 --band 45:55 -o mains.csv
  tonefit analyze scope.csv --channel CH1 --start 2ms --length 4096
  tonefit analyze capture.cu8 --rate 2.048M --frame 65536 --band -100k:100k
  tonefit analyze shaker.csv --channel x --second-derivative a --method pencil
  tonefit analyze take.wav --frame 1s --hop 500ms --band 49:51 --residual clean.wav
  tonefit analyze hydrophone/ --join --dates --frame 1min --band 45:55 --tracks -o hum.parquet --plot hum.png
  tonefit analyze recordings/ --frame 10s --format parquet --output-dir results/

Exit code: 0 if every input was analysed, 1 if an input or the output failed, 2 for wrong usage.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    pub sources: Sources,
    #[command(flatten)]
    framing: Framing,
    #[command(flatten)]
    fitting: Fitting,
    #[command(flatten)]
    pub timeline: Timeline,
    /// auto is the most accurate; pencil is exact without noise; esprit and ipdft are baselines
    #[arg(long, value_name = "M", default_value = "auto", help_heading = args::METHODS)]
    #[arg(value_parser = args::one_of::<Method>(Method::ALL.iter().map(|method| method.as_str())))]
    method: Method,
    /// The format of the results [default: what the extension of -o says, or else table]
    #[arg(long, value_name = "F", help_heading = "Writing")]
    pub format: Option<Format>,
    /// One file for all results: .csv, .jsonl, .parquet or .txt
    #[arg(short, long, value_name = "FILE", help_heading = "Writing")]
    pub output: Option<PathBuf>,
    /// One result file for each input, mirroring the folders; a rerun skips what is finished
    #[arg(long, value_name = "DIR", conflicts_with = "output", help_heading = "Writing")]
    #[arg(value_hint = clap::ValueHint::DirPath)]
    pub output_dir: Option<PathBuf>,
    /// A picture, .svg or .png: one frame in detail, or many against time
    #[arg(long, value_name = "FILE", value_parser = plot::parse_path, help_heading = "Writing")]
    pub plot: Option<PathBuf>,
    /// These columns, in this order, such as time,frequency,frequency_sd
    #[arg(long, value_name = "A,B,...", value_delimiter = ',', help_heading = "Writing")]
    columns: Option<Vec<String>>,
    /// For one input, the waveform of the rows: .npy, .csv or .wav
    #[arg(long, value_name = "FILE", conflicts_with = "output_dir", help_heading = "Writing")]
    pub model: Option<PathBuf>,
    /// The samples less that waveform; with --band 49:51, the recording without its hum
    #[arg(long, value_name = "FILE", conflicts_with = "output_dir", help_heading = "Writing")]
    pub residual: Option<PathBuf>,
    #[command(flatten)]
    phases: Phases,
    /// Threads that read and analyse; the output is the same for any number [default: all cores]
    #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = "Running")]
    threads: Option<usize>,
    /// Say nothing but errors
    #[arg(short, long, help_heading = "Running")]
    pub quiet: bool,
}

/// Taken from the parser's own lists, so that an option that is added later cannot be forgotten.
pub fn settings(program: &clap::Command, matches: &clap::ArgMatches) -> Settings {
    const NO_EFFECT_ON_ROWS: [&str; 6] = ["threads", "format", "output", "output-dir", "plot", "quiet"];
    let Some((name, matches)) = matches.subcommand() else { return Settings::new() };
    let options = program.find_subcommand(name).into_iter().flat_map(clap::Command::get_arguments);
    let setting = |option: &clap::Arg| {
        let (long, id) =
            (option.get_long().filter(|long| !NO_EFFECT_ON_ROWS.contains(long))?, option.get_id().as_str());
        let values = matches.try_get_raw(id).ok()??;
        let given = matches.value_source(id) == Some(ValueSource::CommandLine)
            && !values.clone().eq(option.get_default_values().iter().map(|value| value.as_os_str()));
        given.then(|| (long.to_owned(), values.map(|value| value.to_string_lossy().into_owned()).collect()))
    };
    options.filter_map(setting).collect()
}

impl Args {
    pub fn survey(&self) -> Result<Survey, Failure> {
        if self.fitting.derivative.is_some() && self.method != Method::Pencil && !self.quiet {
            console::warning("--derivative has no effect without --method pencil");
        }
        let survey = self.sources.reading.survey().analyzer(self.fitting.analyzer(self.method));
        let survey = self.timeline.apply(self.phases.apply(self.framing.apply(survey))).waveforms(self.has_waveforms());
        let survey = self.threads.iter().fold(survey, |survey, &count| survey.threads(count));
        Ok(self.columns.iter().fold(survey, |survey, names| survey.columns(names)).build()?)
    }

    pub fn is_dated(&self) -> bool {
        self.timeline.dates || self.sources.reading.files.name_date.is_some()
    }

    fn has_waveforms(&self) -> bool {
        self.model.is_some() || self.residual.is_some()
    }

    pub fn layout(&self, survey: &Survey) -> Layout {
        Layout {
            columns: survey.columns().to_vec(),
            named: self.columns.is_some(),
            damped: self.fitting.damped,
            degrees: self.phases.degrees,
            framed: self.framing.frame.is_some(),
        }
    }

    /// Refuses outputs that do not suit the inputs, or would harm them.
    pub fn check_outputs(&self, inputs: &Inputs, format: Format) -> Result<(), Failure> {
        let outputs =
            [("-o", &self.output), ("--plot", &self.plot), ("--model", &self.model), ("--residual", &self.residual)];
        inputs.protect_from(&outputs.map(|(option, path)| (option, path.as_deref())))?;
        let real = |path: &PathBuf| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
        let among_inputs =
            |folder: PathBuf| inputs.paths().iter().filter_map(real).any(|input| folder.starts_with(input));
        let join = self.timeline.join;
        let reason = if join && self.output_dir.is_some() {
            "--join makes one recording, and --output-dir a result for each file; use -o"
        } else if join && inputs.paths().len() > 1 && inputs.paths().iter().any(|path| inputs::is_stdin(path)) {
            "--join reads each file's header before all samples, which standard input does not allow"
        } else if self.has_waveforms() && !join && inputs.walk().filter(|(_, wanted)| *wanted).nth(1).is_some() {
            "--model and --residual are for one input; name one file, or give --join"
        } else if self.columns.is_some()
            && matches!(format, Format::Csv | Format::Table)
            && self.output_dir.as_ref().and_then(real).is_some_and(among_inputs)
        {
            "results with --columns would be taken for recordings; choose an --output-dir outside the inputs"
        } else {
            return Ok(());
        };
        Err(Failure::Usage(reason.to_owned()))
    }
}
