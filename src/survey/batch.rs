//! A few frames in memory, and their analysis into rows: the part of the work that is parallel.

use std::borrow::Cow;
use std::marker::PhantomData;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use num_complex::Complex64;

use super::blend::Layer;
use super::channels::Columns;
use super::event::Summary;
use super::note::{Note, NoteKind};
use super::plan::Recording;
use super::row::{Row, no_tone};
use crate::analyzer::{Analyzer, Tracker, Workspace};
use crate::io::Samples;
use crate::types::error::Error;
use crate::types::fit::Fit;
use crate::types::frame::Frame;
use crate::types::frame::Order;
use crate::types::tone::Status;

/// Consecutive frames of all channels. Those that are not needed are empty.
#[derive(Debug)]
pub(super) struct Block {
    pub recording: Arc<Recording>,
    pub columns: Vec<Samples>,
    pub first_frame: u64,
    pub first_sample: u64,
    pub frames: usize,
    pub frame_len: usize,
    /// From one frame to the next in `columns`, which hold no samples that lie between frames.
    pub stride: usize,
}

/// One signal in one frame.
enum Piece<'a> {
    Real(&'a [f64]),
    Complex(Cow<'a, [Complex64]>),
}

impl Block {
    /// `frame` counts from the block's first.
    fn piece(&self, columns: Columns, frame: usize) -> Piece<'_> {
        let range = frame * self.stride..frame * self.stride + self.frame_len;
        match (&self.columns[columns.first], columns.imaginary.map(|index| &self.columns[index])) {
            (Samples::Real(i), Some(Samples::Real(q))) => {
                let missing = Complex64::new(f64::NAN, f64::NAN);
                let joined = i[range.clone()].iter().zip(&q[range]).map(|(&i, &q)| Complex64::new(i, q));
                Piece::Complex(joined.map(|value| if value.is_nan() { missing } else { value }).collect())
            }
            (Samples::Real(values), _) => Piece::Real(&values[range]),
            (Samples::Complex(values), _) => Piece::Complex(Cow::Borrowed(&values[range])),
        }
    }

    /// Lends one signal in one frame, with its derivative.
    fn with_frame<R>(&self, frame: usize, channel: usize, work: impl FnOnce(Frame<'_>) -> R) -> R {
        let signals = &self.recording.signals;
        let samples = self.piece(signals.signals[channel], frame);
        let derivative = signals.derivative.map(|(order, columns)| (order, self.piece(columns, frame)));
        let bare = match &samples {
            Piece::Real(values) => Frame::new(*values),
            Piece::Complex(values) => Frame::new(&**values),
        };
        let frame = match &derivative {
            None => bare,
            Some((Order::First, Piece::Real(values))) => bare.with_first_derivative(*values),
            Some((Order::First, Piece::Complex(values))) => bare.with_first_derivative(&**values),
            Some((Order::Second, Piece::Real(values))) => bare.with_second_derivative(*values),
            Some((Order::Second, Piece::Complex(values))) => bare.with_second_derivative(&**values),
        };
        work(frame)
    }
}

/// Some of a block's fits, which are numbered by frame and then by channel.
#[derive(Debug)]
pub(super) struct Task {
    block: Arc<Block>,
    fits: Range<usize>,
}

impl Task {
    pub fn whole(block: Block) -> Self {
        Self { fits: 0..block.frames * block.recording.channels().len(), block: Arc::new(block) }
    }

    /// The first `count` fits, and the others if there are any.
    pub fn split(mut self, count: usize) -> (Self, Option<Self>) {
        let rest = self.fits.start + count..self.fits.end;
        self.fits.end = self.fits.end.min(rest.start);
        let rest = (!rest.is_empty()).then(|| Self { block: Arc::clone(&self.block), fits: rest });
        (self, rest)
    }

    pub fn samples(&self) -> usize {
        self.fits.len() * self.block.frame_len
    }

    /// Also counts the work in `summary`, and adds a note for each failed fit.
    pub fn analyze(self, workspace: &mut Workspace, summary: &mut Summary, notes: &mut Vec<Note>) -> Batch<'static> {
        let recording = &*self.block.recording;
        let channels = recording.channels();
        let (mut rows, mut fits) = (Vec::new(), Vec::with_capacity(self.fits.len()));
        for index in self.fits.clone() {
            let (place, channel) = (index / channels.len(), index % channels.len());
            let frame = self.block.first_frame + place as u64;
            let first_sample = self.block.first_sample + place as u64 * recording.grid.hop;
            let time = recording.time(first_sample);
            let row = |tone, residual_rms| Row { channel, frame, time, tone, residual_rms, track: None, first_sample };
            let fit = self.block.with_frame(place, channel, |frame| contained(&recording.analyzer, workspace, frame));
            match &fit {
                Ok(fit) if fit.tones().is_empty() => rows.push(row(no_tone(Status::Empty), fit.residual_rms())),
                Ok(fit) => {
                    let tones = fit.tones().iter().map(|&tone| recording.restate(channel, tone));
                    rows.extend(tones.map(|tone| row(tone, fit.residual_rms())));
                }
                Err(error) => {
                    rows.push(row(no_tone(Status::Failed), f64::NAN));
                    let message = format!("frame {frame} of channel {:?} failed: {error}", channels[channel].name());
                    notes.push(Note::new(NoteKind::FailedFrame, recording.timeline.file(first_sample), message));
                }
            }
            summary.frames += u64::from(channel == 0);
            summary.fits += u64::from(fit.is_ok());
            summary.failed_fits += u64::from(fit.is_err());
            fits.push(fit.ok());
        }
        Batch { task: self, rows, fits, lent: PhantomData }
    }
}

/// Fits a frame so that even a bug costs only that frame. Otherwise no rerun of an archive would get past it.
fn contained(analyzer: &Analyzer, workspace: &mut Workspace, frame: Frame<'_>) -> Result<Fit, Error> {
    catch_unwind(AssertUnwindSafe(|| analyzer.analyze_in(workspace, frame))).unwrap_or_else(|_| {
        *workspace = Workspace::new();
        Err(Error::Unsupported { reason: "an internal error of tonefit; please report it, with these samples" })
    })
}

fn same_fit(one: &Row, next: &Row) -> bool {
    (one.frame, one.channel) == (next.frame, next.channel)
}

/// Consecutive rows of one input: at least one, and all or none of those of a channel in a frame.
#[derive(Debug)]
pub struct Batch<'a> {
    task: Task,
    rows: Vec<Row>,
    fits: Vec<Option<Fit>>,
    lent: PhantomData<&'a ()>,
}

impl Batch<'_> {
    /// The input that the rows come from.
    #[must_use]
    pub fn recording(&self) -> &Recording {
        &self.task.block.recording
    }

    /// The rows, by frame, channel and frequency.
    #[must_use]
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The length of each frame, in the unit of time.
    #[must_use]
    pub fn duration(&self) -> f64 {
        self.task.block.frame_len as f64 / self.recording().analyzer.sample_rate()
    }

    /// The time from one frame to the next, where no seam parts them.
    #[must_use]
    pub fn hop(&self) -> f64 {
        let Recording { grid, analyzer, .. } = self.recording();
        if grid.frame.is_some() { grid.hop as f64 / analyzer.sample_rate() } else { self.duration() }
    }

    /// The rows of each fit, which is one channel in one frame.
    pub fn by_fit(&self) -> impl Iterator<Item = &[Row]> {
        self.rows.chunk_by(same_fit)
    }

    /// The fit that a row comes from. `None` if it failed, or the row is not of this batch.
    #[must_use]
    pub fn fit(&self, row: &Row) -> Option<&Fit> {
        self.fits[self.place(row)?.1].as_ref()
    }

    /// A copy of the samples that a row comes from. `None` if the row is not of this batch.
    #[must_use]
    pub fn samples(&self, row: &Row) -> Option<Samples> {
        let (block, (frame, _)) = (&self.task.block, self.place(row)?);
        Some(match block.piece(block.recording.signals.signals[row.channel], frame) {
            Piece::Real(values) => Samples::Real(values.to_vec()),
            Piece::Complex(values) => Samples::Complex(values.into_owned()),
        })
    }

    /// Lends the frame that a row comes from, with its measured derivative, to analyse it in another way. `None` if
    /// the row is not of this batch.
    pub fn with_frame<R>(&self, row: &Row, work: impl FnOnce(Frame<'_>) -> R) -> Option<R> {
        Some(self.task.block.with_frame(self.place(row)?.0, row.channel, work))
    }

    pub(super) fn link(&mut self, tracker: &mut Tracker) {
        let duration = self.duration();
        for rows in self.rows.chunk_by_mut(same_fit) {
            let tones: Vec<_> = rows.iter().map(|row| row.tone).collect();
            let tracks = tracker.link(rows[0].channel, rows[0].frame, duration, &tones);
            rows.iter_mut().zip(tracks).for_each(|(row, track)| row.track = track);
        }
    }

    /// The samples and the model of each fit.
    pub(super) fn layers(&self) -> Vec<Layer> {
        let layer = |row: &Row| {
            let samples = self.samples(row)?;
            let model = self.fit(row).and_then(|fit| match samples {
                Samples::Real(_) => fit.model().ok().map(Samples::Real),
                Samples::Complex(_) => fit.model().ok().map(Samples::Complex),
            });
            Some(Layer { channel: row.channel, first_sample: row.first_sample, samples, model })
        };
        self.by_fit().filter_map(|rows| layer(&rows[0])).collect()
    }

    /// The place of a row's frame in the block, and of its fit in the batch.
    fn place(&self, row: &Row) -> Option<(usize, usize)> {
        let Task { block, fits } = &self.task;
        let channels = block.recording.channels().len();
        let frame = usize::try_from(row.frame.checked_sub(block.first_frame)?).ok()?;
        let fit = frame.checked_mul(channels)?.checked_add(row.channel)?;
        (row.channel < channels && fits.contains(&fit)).then(|| (frame, fit - fits.start))
    }
}
