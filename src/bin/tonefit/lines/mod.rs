//! `tonefit lines`: the catalogue of an archive's lines, their history, and the mean spectrum.

mod args;
mod picture;
mod shown;
mod tables;

use std::convert::Infallible;
use std::ops::ControlFlow;

use tonefit::survey::{LineEvent, LineSurvey, LineTable, Lines, Summary};

pub use self::args::{Args, EXAMPLES};
use self::picture::Plot;
use self::tables::Output;
use crate::analyze::progress::Counts;
use crate::analyze::report::Report;
use crate::console::counted;
use crate::failure::Failure;
use crate::inputs::{self, Inputs};

pub fn run(args: &Args) -> Result<(), Failure> {
    let (survey, inputs) = (args.survey()?, args.sources.inputs());
    args.check(&inputs)?;
    // All outputs are opened first, so that none fails for its name after hours of work.
    let others = [(LineTable::History, &args.history), (LineTable::Spectrum, &args.spectrum)];
    let others =
        others.into_iter().filter_map(|(table, path)| Some(Output::beside(table, path.as_deref()?, args.format)));
    let others = others.collect::<Result<Vec<_>, _>>()?;
    let plot = args.plot.as_deref().map(Plot::create).transpose()?;
    let rows = Output::main(args.output.as_deref(), args.format, plot.is_some() || !others.is_empty())?;

    let counts = Counts::default();
    let mut report = Report::new(&inputs, &counts, args.quiet);
    let found = find(&survey, &inputs, &counts, &mut report);
    report.stop();
    let lines = found?;
    let written = std::iter::once(rows).chain(others).try_for_each(|output| output.write(&lines));
    match written.and_then(|()| plot.map_or(Ok(()), |plot| plot.write(&lines))) {
        Err(Failure::ClosedPipe) if report.has_failures() => return Err(Failure::Reported),
        written => written?,
    }
    let mut summary = Summary::default();
    (summary.frames, summary.fits) = (lines.frames(), lines.frames());
    report.end(Ok(summary), None, 0);
    if !args.quiet {
        let count = lines.catalogues().iter().map(|catalogue| catalogue.lines().len() as u64).sum();
        crate::console::say(format_args!("{}, {}", counted(count, "line"), shown::resolution(&lines)));
    }
    report.close()
}

fn find(survey: &LineSurvey, inputs: &Inputs, counts: &Counts, report: &mut Report<'_>) -> Result<Lines, Failure> {
    let (wanted, others): (Vec<_>, Vec<_>) = inputs.walk().partition(|(_, wanted)| *wanted);
    others.iter().for_each(|(path, _)| counts.pass_over(path));
    if wanted.is_empty() {
        return Err(counts.passed_over().none_found());
    }
    let found = survey.run(wanted.into_iter().map(|(path, _)| inputs::open(&path)), |event| {
        match event {
            LineEvent::Begin(recording) => report.begin(&recording),
            LineEvent::Note(note) => report.note(&note),
            LineEvent::Progress(share) => report.advance((share * report.total_bytes() as f64) as u64),
            _ => {}
        }
        report.refresh();
        ControlFlow::<Infallible>::Continue(())
    });
    let ControlFlow::Continue(lines) = found.map_err(|error| Failure::Failed(format!("{error:#}")))?;
    Ok(lines)
}
