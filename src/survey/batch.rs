//! The analysis of a few frames into rows: the part of the work that is parallel.

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use super::blend::Layer;
use super::block::Block;
use super::event::Summary;
use super::fitting::{self, Outcome};
use super::note::{Note, NoteKind};
use super::plan::Recording;
use super::row::Row;
use super::units::Span;
use crate::analyzer::envelope::Demodulator;
use crate::analyzer::{Envelope, Tracker, Workspace};
use crate::io::Samples;
use crate::types::fit::Fit;
use crate::types::frame::Frame;
use crate::types::message::{Worded, message};
use crate::types::options::EnvelopeBand;
use crate::types::tone::{Status, Tone};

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

    /// Also counts the work in `summary`, and adds a note for each failed fit, and one if rows are capped.
    pub fn analyze(self, workspace: &mut Workspace, summary: &mut Summary, notes: &mut Vec<Note>) -> Batch<'static> {
        let (block, channels) = (&*self.block, self.block.recording.channels());
        let mut outcomes = Vec::with_capacity(self.fits.len());
        for place in self.fits.start / channels.len()..self.fits.end.div_ceil(channels.len()) {
            let first = place * channels.len();
            let own = self.fits.start.saturating_sub(first)..channels.len().min(self.fits.end - first);
            fitting::fit(block, place, own, workspace, &mut outcomes);
        }
        let mut rows = Vec::new();
        for (index, outcome) in self.fits.clone().zip(&outcomes) {
            let (place, channel) = (index / channels.len(), index % channels.len());
            let (frame, first_sample) = (block.first_frame + place as u64, block.first_sample_of(place));
            let failed = Row {
                channel,
                frame,
                time: block.origin(place),
                tone: Tone::none(Status::Failed),
                residual_rms: f64::NAN,
                track: None,
                shared_tone: None,
                distortion: None,
                envelope_band: None,
                first_sample,
            };
            add_rows(&block.recording, outcome, failed, &mut rows);
            if let Err(error) = outcome {
                let name = channels[channel].name();
                let message = message!("frame {frame} of channel {name:?} failed: ", error.to_message());
                notes.push(Note::new(NoteKind::FailedFrame, block.recording.timeline.file(first_sample), message));
            }
            summary.frames += u64::from(channel == 0);
            summary.fits += u64::from(outcome.is_ok());
            summary.failed_fits += u64::from(outcome.is_err());
        }
        // Distortion has no option that raises the cap.
        if !block.recording.fitting.distortion && rows.iter().any(|row| row.tone.status == Status::Capped) {
            notes.push(Note::capped(&block.recording.analyzer.options.options));
        }
        let fits = outcomes.into_iter().map(|outcome| Some(outcome.ok()?.0)).collect();
        Batch { task: self, rows, fits, lent: PhantomData }
    }
}

/// Appends the rows of one fit, given the one that it has if it failed.
fn add_rows(recording: &Recording, outcome: &Outcome, failed: Row, rows: &mut Vec<Row>) {
    let Ok((fit, distortion)) = outcome else { return rows.push(failed) };
    let row =
        Row { residual_rms: fit.residual_rms(), distortion: *distortion, envelope_band: fit.envelope_band(), ..failed };
    let tones = distortion.as_ref().map_or(fit.tones(), |figures| std::slice::from_ref(&figures.fundamental));
    if tones.is_empty() {
        rows.push(Row { tone: Tone::none(Status::Empty), ..row });
    }
    let mut numbers = 1..;
    rows.extend(tones.iter().map(|&tone| {
        let is_shared = recording.fitting.shared && !tone.is_offset() && !tone.frequency.is_nan();
        let shared_tone = is_shared.then(|| numbers.next()).flatten();
        Row { tone: recording.restate(row.channel, tone), shared_tone, ..row }
    }));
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
        let (block, rate) = (&self.task.block, self.recording().analyzer.sample_rate());
        if self.recording().is_uneven() { block.span() + rate.recip() } else { block.frame_len as f64 / rate }
    }

    /// The time from one frame to the next, where no seam parts them. A count of uneven times is taken at their mean step.
    #[must_use]
    pub fn hop(&self) -> f64 {
        let Recording { grid, time_grid, analyzer, unit, .. } = self.recording();
        match time_grid.as_ref().map(|grid| grid.hop).or(grid.frame.map(|_| Span::Samples(grid.hop))) {
            None => self.duration(),
            Some(Span::Seconds(hop)) => unit.count(hop),
            Some(Span::Samples(hop)) if self.recording().is_uneven() => {
                hop as f64 * self.duration() / self.task.block.frame_len.max(1) as f64
            }
            Some(Span::Samples(hop)) => hop as f64 / analyzer.sample_rate(),
        }
    }

    /// The time of the first sample of a row's frame, whatever the origin. `None` if the row is not of this batch.
    #[must_use]
    pub fn start(&self, row: &Row) -> Option<f64> {
        Some(self.task.block.start(self.place(row)?.0))
    }

    /// The times of the samples, if they are uneven. A batch then has one frame.
    #[must_use]
    pub fn times(&self) -> Option<&[f64]> {
        self.recording().is_uneven().then_some(&self.task.block.times)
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
        Some(self.task.block.signal(self.place(row)?.0, row.channel).into_samples())
    }

    /// The envelope that a row comes from, made anew. `None` if there is none, or the row is not of this batch.
    #[must_use]
    pub fn envelope(&self, row: &Row) -> Option<Envelope> {
        let (analyzer, (low, high)) = (&self.recording().analyzer, row.envelope_band?);
        let make = |frame: Frame<'_>| {
            analyzer.envelopes(&mut Demodulator::default(), EnvelopeBand::Between(low, high), &[frame])
        };
        self.with_frame(row, make)?.ok()?.pop()
    }

    /// Lends the frame that a row comes from, with its derivative, times and deviations, to analyse it in another way.
    /// `None` if the row is not of this batch.
    pub fn with_frame<R>(&self, row: &Row, work: impl FnOnce(Frame<'_>) -> R) -> Option<R> {
        Some(work(self.task.block.signal(self.place(row)?.0, row.channel).frame()))
    }

    pub(super) fn link(&mut self, tracker: &mut Tracker) {
        let duration = self.duration();
        for rows in self.rows.chunk_by_mut(same_fit) {
            let tones: Vec<_> = rows.iter().map(|row| row.tone).collect();
            let tracks = tracker.link_at(rows[0].channel, rows[0].frame, rows[0].time, duration, &tones);
            rows.iter_mut().zip(tracks).for_each(|(row, track)| row.track = track);
        }
    }

    /// The samples and the model of each fit.
    pub(super) fn layers(&self) -> Vec<Layer> {
        let layer = |row: &Row| {
            let samples = self.samples(row)?;
            let rate = self.recording().analyzer.sample_rate();
            let model = self.fit(row).and_then(|fit| {
                match (row.distortion.filter(|_| row.tone.status != Status::Empty), &samples) {
                    (Some(figures), _) => Some(Samples::Complex(fit.waveform(&[figures.fundamental], rate))),
                    (None, Samples::Real(_)) => fit.reported_model().ok().map(Samples::Real),
                    (None, Samples::Complex(_)) => fit.reported_model().ok().map(Samples::Complex),
                }
            });
            Some(Layer { channel: row.channel, first_sample: row.first_sample, samples, model })
        };
        self.by_fit().filter_map(|rows| layer(&rows[0])).filter(|layer| !layer.samples.is_empty()).collect()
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
