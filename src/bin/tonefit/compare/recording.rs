//! Every method on the frames of one recording.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::ProgressBar;
use tonefit::survey::{Batch, Event, Recording};
use tonefit::{Analyzer, Error, Fit, Frame, Method, Workspace};

use super::args::Args;
use super::outcome::{Attempt, Comparison};
use super::sides::{Sides, Total};
use super::timing::progress_bar;
use crate::console::{self, counted};
use crate::failure::Failure;
use crate::inputs;
use crate::output::target::Target;
use crate::plot::{Measurement, Picture};

/// The first frame is analysed again and again for this long, and its best time counts: the first call plans FFTs and
/// fills caches.
const WARM_UP: Duration = Duration::from_millis(30);

pub fn run(args: &Args, input: &Path) -> Result<(), Failure> {
    // The survey only cuts frames here, but must fit them too. One tone is cheap.
    let cutter = Analyzer::builder(1.0).tones(1);
    let survey = args.phases.apply(args.framing.apply(args.reading.survey())).analyzer(cutter).threads(1);
    let survey = survey.even_times(args.methods() != [Method::Auto]).build()?;
    args.fitting.analyzer(Method::Auto).build()?;
    let outputs = args.outputs()?;

    let workspace = Mutex::new(Workspace::new());
    let prepare =
        |batch: &Batch<'_>| compare(args, batch, &mut workspace.lock().unwrap_or_else(PoisonError::into_inner));
    let mut report = Report {
        target: outputs.results,
        sides: Sides::new(args, outputs.format),
        picture: outputs.picture.as_ref().map(|_| Picture::default()),
        bar: ProgressBar::hidden(),
        recording: None,
        totals: args.methods().into_iter().map(Total::new).collect(),
    };
    let flow = survey.run([inputs::open(input)], prepare, |event| match report.handle(event) {
        Ok(()) => ControlFlow::Continue(()),
        Err(failure) => ControlFlow::Break(failure),
    });
    report.bar.finish_and_clear();
    if let ControlFlow::Break(failure) = flow {
        return Err(failure);
    }

    let Report { target, sides, picture, totals, .. } = report;
    for Total { method, failed, first_error, .. } in &totals {
        let Some(error) = first_error else { continue };
        console::warning(format_args!(
            "{}: {method} failed on {}: {error}",
            input.display(),
            counted(*failed, "frame")
        ));
    }
    if totals.iter().all(|total| total.fits == 0) {
        return Err(Failure::Failed(format!("{}: no method could analyse it", input.display())));
    }
    target.write_with(|out| sides.write_totals(out, &totals))?;
    match picture.zip(outputs.picture) {
        Some((picture, (target, format))) => target.write_with(|out| out.write_all(&picture.render(format)?)),
        None => Ok(()),
    }
}

fn compare(args: &Args, batch: &Batch<'_>, workspace: &mut Workspace) -> Result<Vec<Comparison>, Failure> {
    let recording = batch.recording();
    let rate = recording.sample_rate().unwrap_or(1.0);
    let analyzers = args.methods().into_iter().map(|method| args.fitting.analyzer(method).sample_rate(rate).build());
    let analyzers = analyzers.collect::<Result<Vec<_>, _>>()?;

    let places = batch.by_fit().map(|rows| rows[0]);
    let comparisons = places.filter_map(|place| {
        let mut attempt = |analyzer: &Analyzer, frame: Frame<'_>| {
            let (fit, seconds) = timed(place.frame == 0, || analyzer.analyze_in(workspace, frame));
            let mut rows = Vec::new();
            for (fit, &tone) in fit.iter().flat_map(|fit| fit.tones().iter().map(move |tone| (fit, tone))) {
                let mut row = place;
                (row.tone, row.residual_rms) = (recording.restate(place.channel, tone), fit.residual_rms());
                rows.push(row);
            }
            Attempt { method: analyzer.method(), fit, rows, seconds }
        };
        let attempts = batch.with_frame(&place, |frame| analyzers.iter().map(|one| attempt(one, frame)).collect())?;
        let samples = batch.samples(&place)?;
        let bin = batch.duration().recip();
        Some(Comparison {
            place,
            attempts,
            bin,
            hop: batch.hop(),
            times: batch.times().filter(|_| place.frame == 0).map(<[f64]>::to_vec),
            samples: (place.frame == 0 && args.plot.is_some()).then_some(samples),
        })
    });
    Ok(comparisons.collect())
}

/// The fit, and the seconds that it took: NaN if it failed.
fn timed(first: bool, mut analyze: impl FnMut() -> Result<Fit, Error>) -> (Result<Fit, Error>, f64) {
    let (began, mut best) = (Instant::now(), f64::INFINITY);
    loop {
        let start = Instant::now();
        let fit = analyze();
        best = best.min(start.elapsed().as_secs_f64());
        match fit {
            Err(_) => return (fit, f64::NAN),
            Ok(_) if !first || began.elapsed() > WARM_UP => return (fit, best),
            Ok(_) => {}
        }
    }
}

struct Report {
    target: Target,
    sides: Sides,
    picture: Option<Picture>,
    bar: ProgressBar,
    recording: Option<Arc<Recording>>,
    totals: Vec<Total>,
}

impl Report {
    fn handle(&mut self, event: Event<Result<Vec<Comparison>, Failure>>) -> Result<(), Failure> {
        let mut text = Vec::new();
        match (event, self.recording.clone()) {
            (Event::Begin(recording), _) => {
                self.bar = progress_bar(recording.frames());
                self.recording = Some(recording);
            }
            (Event::Rows(comparisons), Some(recording)) => {
                for comparison in comparisons? {
                    self.sides
                        .write(&mut text, &recording, &comparison)
                        .map_err(|error| self.target.failure(&error))?;
                    self.totals.iter_mut().zip(&comparison.attempts).for_each(|(total, attempt)| total.add(attempt));
                    self.picture.iter_mut().for_each(|picture| draw(picture, &recording, &comparison));
                    self.bar.set_position(comparison.place.frame + 1);
                }
            }
            (Event::Note(note), _) if note.kind() != tonefit::survey::NoteKind::FailedFrame => {
                self.bar.suspend(|| console::warning(note));
            }
            (Event::End(Err(error)), _) => return Err(Failure::Failed(format!("{error:#}"))),
            _ => {}
        }
        self.bar.suspend(|| self.target.write_all(&text)).map_err(|error| self.target.failure(&error))
    }
}

/// Each method stands in the picture as a channel of its own.
fn draw(picture: &mut Picture, recording: &Recording, comparison: &Comparison) {
    let channel = &recording.channels()[comparison.place.channel];
    for attempt in &comparison.attempts {
        picture.add(&Measurement {
            channel: &format!("{}, {}", channel.name(), attempt.method),
            fit: attempt.fit.as_ref().ok(),
            samples: comparison.samples.as_ref(),
            times: comparison.times.as_deref(),
            ..Measurement::of(recording, &comparison.place, comparison.hop)
        });
    }
}
