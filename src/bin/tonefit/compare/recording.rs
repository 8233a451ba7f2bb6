//! Every method on the frames of one recording.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::ProgressBar;
use tonefit::io::Samples;
use tonefit::survey::{Batch, Event, Phase, Recording, Row};
use tonefit::{Analyzer, Error, Fit, Frame, Method, Workspace};

use super::sides::{Sides, Total};
use super::{Args, progress_bar};
use crate::console::{self, counted};
use crate::failure::Failure;
use crate::inputs;
use crate::output::target::Target;
use crate::plot::{Measurement, Picture, TimeUnit};

/// The first frame is analysed again and again for this long, and its best time counts: the first call plans FFTs and
/// fills caches.
const WARM_UP: Duration = Duration::from_millis(30);

/// One method on one frame.
pub struct Attempt {
    pub method: Method,
    pub fit: Result<Fit, Error>,
    /// As `analyze` would write them; none if there is no tone or no fit.
    pub rows: Vec<Row>,
    pub seconds: f64,
}

/// Every method on one channel of one frame.
pub struct Comparison {
    /// Gives the channel, frame and time.
    pub place: Row,
    pub attempts: Vec<Attempt>,
    /// The width of an FFT bin.
    pub bin: f64,
    /// Of a first frame, for the picture.
    samples: Option<Samples>,
}

pub fn run(args: &Args, input: &Path) -> Result<(), Failure> {
    // The survey only cuts frames here, but must fit them too. One tone is cheap.
    let cutter = Analyzer::builder(1.0).tones(1);
    let survey = args.framing.apply(args.reading.survey()).analyzer(cutter).threads(1).build()?;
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

    let places = batch.rows().chunk_by(|a, b| (a.frame, a.channel) == (b.frame, b.channel)).map(|rows| rows[0]);
    let comparisons = places.filter_map(|place| {
        let phase = if recording.channels()[place.channel].is_complex() { Phase::Cosine } else { args.phases.phase };
        let mut attempt = |analyzer: &Analyzer, frame: Frame<'_>| {
            let (fit, seconds) = timed(place.frame == 0, || analyzer.analyze_in(workspace, frame));
            let mut rows = Vec::new();
            for (fit, &tone) in fit.iter().flat_map(|fit| fit.tones().iter().map(move |tone| (fit, tone))) {
                let mut row = place;
                (row.tone, row.residual_rms) = (phase.restate(tone, args.phases.degrees), fit.residual_rms());
                rows.push(row);
            }
            Attempt { method: analyzer.method(), fit, rows, seconds }
        };
        let attempts = batch.with_frame(&place, |frame| analyzers.iter().map(|one| attempt(one, frame)).collect())?;
        let samples = batch.samples(&place)?;
        let bin = rate / samples.len() as f64;
        Some(Comparison { place, attempts, bin, samples: (place.frame == 0 && args.plot.is_some()).then_some(samples) })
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
            file: recording.name(),
            channel: &format!("{}, {}", channel.name(), attempt.method),
            unit: channel.unit().unwrap_or_default(),
            time_unit: TimeUnit::of(recording),
            rate: recording.sample_rate().unwrap_or(1.0),
            time: comparison.place.time,
            fit: attempt.fit.as_ref().ok(),
            samples: comparison.samples.as_ref(),
        });
    }
}
