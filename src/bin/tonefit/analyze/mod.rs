//! `tonefit analyze`: the tones of files, folders or standard input.

mod picture;
mod progress;
mod report;
mod sink;

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::mpsc;

use clap::parser::ValueSource;
use tonefit::Method;
use tonefit::survey::{Batch, Event, Summary, Survey, SurveyBuilder};

use self::picture::{Plot, Shot};
use self::progress::Counts;
use self::report::Report;
use self::sink::Sink;
use crate::archive::{Archive, Job, Plan, Settings};
use crate::args::{self, Fitting, Framing, Given, Phases};
use crate::failure::Failure;
use crate::inputs::{self, Sources};
use crate::output::target::Target;
use crate::output::tones::Layout;
use crate::output::{Encoded, Encoder, Format};
use crate::{console, plot};

const EXAMPLES: &str = "\
Examples:
  tonefit analyze bell.wav --damped --plot bell.png
  tonefit analyze mains.wav --frame 1s --top 1 --band 45:55 -o mains.csv
  tonefit analyze scope.csv --channel CH1 --start 2ms --length 4096
  tonefit analyze capture.cu8 --rate 2.048M --frame 65536 --band -100k:100k
  tonefit analyze shaker.csv --channel x --second-derivative a --method pencil
  tonefit analyze recordings/ --frame 10s --format parquet --output-dir results/

Exit code: 0 if every input was analysed, 1 if an input or the output failed, 2 for wrong usage.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    sources: Sources,
    #[command(flatten)]
    framing: Framing,
    #[command(flatten)]
    fitting: Fitting,
    /// auto is the most accurate; pencil is exact without noise; esprit and ipdft are baselines
    #[arg(long, value_name = "M", default_value = "auto", help_heading = "Analysing")]
    #[arg(value_parser = args::one_of::<Method>(Method::ALL.iter().map(|method| method.as_str())))]
    method: Method,
    #[command(flatten)]
    phases: Phases,
    /// Threads that read and analyse; the output is the same for any number [default: all cores]
    #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = "Analysing")]
    threads: Option<usize>,
    /// The format of the results [default: what the extension of -o says, or else table]
    #[arg(long, value_name = "F", help_heading = "Writing")]
    format: Option<Format>,
    /// One file for all results; it appears whole or not at all
    #[arg(short, long, value_name = "FILE", help_heading = "Writing")]
    output: Option<PathBuf>,
    /// One result file for each input, mirroring the folders; a rerun skips what is finished
    #[arg(long, value_name = "DIR", conflicts_with = "output", help_heading = "Writing")]
    #[arg(value_hint = clap::ValueHint::DirPath)]
    output_dir: Option<PathBuf>,
    /// A picture beside the rows, FILE.svg or FILE.png: one frame in detail, or many as frequency against time
    #[arg(long, value_name = "FILE", value_parser = plot::parse_path, help_heading = "Writing")]
    plot: Option<PathBuf>,
    /// Say nothing but errors
    #[arg(short, long, help_heading = "Writing")]
    quiet: bool,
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
    fn survey(&self) -> Result<Survey, Failure> {
        if self.fitting.derivative.is_some() && self.method != Method::Pencil && !self.quiet {
            console::warning("--derivative has no effect without --method pencil");
        }
        let survey = self.phases.apply(self.framing.apply(self.sources.reading.survey()));
        Ok(survey.analyzer(self.fitting.analyzer(self.method)).given(self.threads, SurveyBuilder::threads).build()?)
    }
}

/// An input on its way through the survey.
struct Entry {
    bytes: u64,
    job: Option<Job>,
}

/// What a working thread makes of a batch.
struct Prepared {
    encoded: Encoded,
    shots: Vec<Shot>,
    /// How much of the input is done with it.
    fraction: f64,
}

pub fn run(args: &Args, settings: Settings) -> Result<(), Failure> {
    let survey = args.survey()?;
    let inputs = args.sources.inputs();
    inputs.protect_from("-o", args.output.as_deref())?;
    inputs.protect_from("--plot", args.plot.as_deref())?;
    if args.plot.is_some() && args.plot == args.output {
        return Err(Failure::Usage("--plot and -o name the same file".into()));
    }
    let format = Format::choose(args.format, args.output.as_deref());
    let layout =
        Layout { damped: args.fitting.damped, degrees: args.phases.degrees, framed: args.framing.frame.is_some() };
    let encoder = Encoder::new(format, layout);
    let archive =
        args.output_dir.as_ref().map(|folder| Archive::open(folder, &inputs, format, settings)).transpose()?;
    let mut planner = archive.as_ref().map(Archive::planner);
    let mut sink = match archive {
        Some(archive) => Sink::archive(archive, &encoder),
        None => Sink::single(Target::create(args.output.as_deref())?, &encoder)?,
    };
    let mut plot = args.plot.as_deref().map(Plot::create).transpose()?;
    let camera = plot.as_ref().map(Plot::camera);

    let counts = Counts::default();
    let mut report = Report::new(&inputs, &counts, args.quiet);
    // Inputs end in the order in which they are taken, so each one's entry travels beside it.
    let (entries, taken) = mpsc::channel();
    let to_analyze = inputs.walk().filter_map(|(path, wanted)| {
        if !wanted {
            counts.pass_over();
            return None;
        }
        let bytes = progress::size(&path);
        let job = match planner.as_mut().map(|planner| planner.plan(&path)) {
            None => None,
            Some(Plan::Do(job)) => Some(job),
            Some(Plan::Finished) => return counts.skip(bytes, None),
            Some(Plan::Refused(reason)) => return counts.skip(bytes, Some(reason)),
        };
        entries.send(Entry { bytes, job }).ok()?;
        Some(inputs::open(&path))
    });
    let prepare = |batch: &Batch<'_>| {
        let done = batch.rows().last().zip(batch.recording().frames());
        let fraction = done.map_or(0.0, |(row, frames)| (row.frame + 1) as f64 / frames.max(1) as f64);
        let shots = camera.as_ref().map(|camera| camera.shoot(batch)).unwrap_or_default();
        Prepared { encoded: encoder.encode(batch), shots, fraction }
    };
    let mut current = None;
    let flow = survey.run(to_analyze, prepare, |event| {
        current = current.take().or_else(|| taken.try_recv().ok());
        match handle(event, &mut current, &mut sink, plot.as_mut(), &mut report) {
            Ok(()) => ControlFlow::Continue(()),
            Err(failure) => ControlFlow::Break(failure),
        }
    });
    report.stop();
    match flow.break_value().map_or_else(|| sink.finish(), Err) {
        Err(Failure::ClosedPipe) if report.has_failures() => return Err(Failure::Reported),
        written => written?,
    }
    if plot.is_some() && counts.finished() > 0 && !args.quiet {
        console::warning("--plot shows only what this run analysed, not the files that were finished earlier");
    }
    plot.map_or(Ok(()), Plot::finish)?;
    report.close()
}

fn handle(
    event: Event<Prepared>,
    current: &mut Option<Entry>,
    sink: &mut Sink<'_>,
    plot: Option<&mut Plot>,
    report: &mut Report<'_>,
) -> Result<(), Failure> {
    let shares_terminal = sink.is_terminal();
    let bytes = current.as_ref().map_or(0, |entry| entry.bytes);
    match event {
        Event::Begin(recording) => {
            report.begin(&recording);
            let job = current.as_ref().and_then(|entry| entry.job.as_ref());
            sink.begin(&recording, job);
            if let Some(plot) = plot {
                plot.begin(recording);
            }
        }
        Event::Rows(Prepared { encoded, shots, fraction }) => {
            if let Some(plot) = plot {
                plot.add(&shots);
            }
            report.aside(shares_terminal, || sink.write(encoded))?;
            report.advance((bytes as f64 * fraction.min(1.0)) as u64);
        }
        Event::Note(note) => report.note(&note),
        Event::End(end) => {
            let job = current.take().and_then(|entry| entry.job);
            let analysed = matches!(end, Ok(Summary { fits: 1.., .. }));
            let refusal = report.aside(shares_terminal, || sink.end(job, analysed))?;
            report.end(end, refusal, bytes);
        }
        _ => report.aside(shares_terminal, || sink.refresh())?,
    }
    report.refresh();
    Ok(())
}
