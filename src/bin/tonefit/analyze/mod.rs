//! `tonefit analyze` and `tonefit distortion`: the rows of files, folders or standard input.

mod args;
pub mod measure;
mod picture;
pub mod progress;
pub mod report;
mod sink;
mod waveform;

use std::ops::ControlFlow;
use std::sync::mpsc;

use tonefit::survey::{Batch, Event, Summary};

pub use self::args::{Args, settings};
use self::measure::Measure;
use self::picture::{Plot, Shot};
use self::progress::Counts;
use self::report::Report;
use self::sink::Sink;
use self::waveform::WaveformFile;
use crate::archive::{Archive, Job, Plan, Settings};
use crate::console;
use crate::failure::Failure;
use crate::inputs;
use crate::output::target::Target;
use crate::output::{Encoded, Encoder, Format};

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

pub fn run(args: &Args<impl Measure>, settings: Settings) -> Result<(), Failure> {
    let survey = args.survey()?;
    let inputs = args.sources.inputs();
    let format = Format::choose(args.format, args.output.as_deref());
    args.check_outputs(&inputs, format)?;
    let encoder = Encoder::new(format, args.layout(&survey));
    let archive =
        args.output_dir.as_ref().map(|folder| Archive::open(folder, &inputs, format, settings)).transpose()?;
    let mut planner = archive.as_ref().map(Archive::planner);
    let has_other_files = args.plot.is_some() || args.model.is_some() || args.residual.is_some();
    let mut sink = match archive {
        Some(archive) => Sink::archive(archive, &encoder),
        None => Sink::single(Target::create(args.output.as_deref())?.outlasts_reader(has_other_files), &encoder)?,
    };
    let mut plot = args.plot.as_deref().map(|path| Plot::create(path, args.is_dated(), args.band())).transpose()?;
    let camera = plot.as_ref().map(Plot::camera);
    let model = args.model.iter().map(|path| WaveformFile::create("--model", path, |all| &all.model));
    let residual = args.residual.iter().map(|path| WaveformFile::create("--residual", path, |all| &all.residual));
    let mut waveforms = model.chain(residual).collect::<Result<Vec<_>, _>>()?;

    let counts = Counts::default();
    let mut report = Report::new(&inputs, &counts, args.quiet);
    // Inputs end in the order in which they are taken, so each one's entry travels beside it.
    let (entries, taken) = mpsc::channel();
    let to_analyze = inputs.walk().filter_map(|(path, wanted)| {
        if !wanted {
            counts.pass_over(&path);
            return None;
        }
        if args.timeline.join {
            return Some(inputs::open(&path));
        }
        let bytes = progress::size(&path);
        let job = match planner.as_mut().map(|planner| planner.plan(&path)) {
            None => None,
            Some(Plan::Do(job)) => Some(job),
            Some(Plan::Finished) => return counts.skip(bytes, None),
            Some(Plan::Refused(reason)) => return counts.skip(bytes, Some(reason)),
        };
        entries.send(Entry { bytes, job }).ok()?;
        // A result for each input must not depend on which others this run has to make.
        Some(if planner.is_some() { inputs::open(&path).own_tracks() } else { inputs::open(&path) })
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
        match handle(event, &mut current, &mut sink, plot.as_mut(), &mut waveforms, &mut report) {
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
    waveforms.into_iter().filter(|_| report.has_analysed()).try_for_each(WaveformFile::finish)?;
    plot.map_or(Ok(()), Plot::finish)?;
    report.close()
}

fn handle(
    event: Event<Prepared>,
    current: &mut Option<Entry>,
    sink: &mut Sink<'_>,
    plot: Option<&mut Plot>,
    waveforms: &mut [WaveformFile],
    report: &mut Report<'_>,
) -> Result<(), Failure> {
    let shares_terminal = sink.is_terminal();
    // Joined files have no entry: they are all that there is.
    let bytes = current.as_ref().map_or(report.total_bytes(), |entry| entry.bytes);
    match event {
        Event::Begin(recording) => {
            report.begin(&recording);
            let job = current.as_ref().and_then(|entry| entry.job.as_ref());
            sink.begin(&recording, job);
            waveforms.iter_mut().try_for_each(|file| file.begin(&recording))?;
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
        Event::Waveforms(next) => waveforms.iter_mut().try_for_each(|file| file.write(&next))?,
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
