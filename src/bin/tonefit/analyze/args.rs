//! The arguments that `analyze` and `distortion` share, and the checks that need no input.

use std::path::PathBuf;

use clap::parser::ValueSource;
use tonefit::survey::Survey;

use super::measure::Measure;
use crate::archive::{COMMAND, Settings};
use crate::args::{Framing, Phases, Timeline};
use crate::failure::Failure;
use crate::inputs::{self, Inputs, Sources};
use crate::output::Format;
use crate::output::tones::Layout;
use crate::plot;

#[derive(Debug, clap::Args)]
pub struct Args<M: Measure> {
    #[command(flatten)]
    pub sources: Sources,
    #[command(flatten)]
    framing: Framing,
    #[command(flatten)]
    measure: M,
    #[command(flatten)]
    pub timeline: Timeline,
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
    /// A picture, .svg, .png or .html: one frame in detail, or many against time
    #[arg(long, value_name = "FILE", value_parser = plot::parse_path, help_heading = "Writing")]
    pub plot: Option<PathBuf>,
    /// These columns, in this order, such as time,frequency,frequency_sd; or with +, after the usual ones. There are
    /// also kind, prominence_db and period, and with --damped q, damping_ratio and linewidth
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
    let command = (name != "analyze").then(|| (COMMAND.to_owned(), vec![name.to_owned()]));
    options.filter_map(setting).chain(command).collect()
}

impl<M: Measure> Args<M> {
    pub fn survey(&self) -> Result<Survey, Failure> {
        let survey = self.measure.apply(self.sources.reading.survey(), self.quiet);
        let survey = self.timeline.apply(self.phases.apply(self.framing.apply(survey))).waveforms(self.has_waveforms());
        let survey = self.threads.iter().fold(survey, |survey, &count| survey.threads(count));
        Ok(self.columns.iter().fold(survey, |survey, names| survey.columns(names)).build()?)
    }

    pub fn is_dated(&self) -> bool {
        self.timeline.dates || self.sources.reading.files.name_date.is_some()
    }

    pub fn band(&self) -> Option<(f64, f64)> {
        self.measure.band()
    }

    fn has_waveforms(&self) -> bool {
        self.model.is_some() || self.residual.is_some()
    }

    /// Whether the columns that are named stand in place of the usual ones.
    fn replaces_columns(&self) -> bool {
        self.columns.iter().flatten().next().is_some_and(|first| !first.trim().starts_with('+'))
    }

    pub fn layout(&self, survey: &Survey) -> Layout {
        Layout {
            columns: survey.columns().to_vec(),
            named: self.replaces_columns(),
            added: self.columns.iter().flatten().map(|name| name.trim_matches([' ', '+']).to_lowercase()).collect(),
            damped: self.measure.is_damped(),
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
        } else if self.replaces_columns()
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
