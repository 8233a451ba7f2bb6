//! Takes the periods of a timeline in order, and makes the catalogues of its channels.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::averaged::Averaged;
use super::event::{LineEvent, LinesError, Listener, Stop, outcome};
use super::layout::{Layout, Periods};
use super::options::LineSurveyBuilder;
use super::result::Lines;
use crate::catalogue::Spectra;
use crate::survey::note::{InputError, Note, NoteKind};
use crate::survey::plan::Recording;
use crate::types::message::{Opt, message};

/// The share of a run's progress that averaging stands for.
pub(super) const AVERAGING: f64 = 0.9;

/// Gathers what other processes have [averaged](super::LineSurvey::average), and finds its lines.
pub struct LineCollector {
    periods: Periods,
    threads: usize,
    channels: Vec<Channel>,
    /// All of the result but its catalogues.
    lines: Lines,
    last_period: Option<u64>,
}

struct Channel {
    spectra: Spectra,
    sound_frames: u64,
    spoiled_frames: u64,
}

impl LineCollector {
    /// Refuses a timeline of this length if its spectra would be too many.
    pub(super) fn new(options: &LineSurveyBuilder, layout: &Layout, length: Option<u64>) -> Result<Self, LinesError> {
        let (recording, bins) =
            (Arc::clone(&layout.recording), layout.transforms.iter().map(|transform| transform.bins()));
        Spectra::check_size(length.map_or(0, |length| layout.first_frames(length).count() as u64), bins.clone())?;
        let channel = |bins| {
            let spectra = Spectra::new(bins).band(options.band.0, options.band.1).series(options.series);
            Channel { spectra: options.top.into_iter().fold(spectra, Spectra::top), sound_frames: 0, spoiled_frames: 0 }
        };
        let lines = Lines {
            catalogues: Vec::new(),
            frames: 0,
            frame: layout.frame as f64 / recording.analyzer.sample_rate(),
            period: recording.unit.count(layout.periods.length),
            band: options.band,
            envelope: options.envelope,
            series: options.series,
            calendar: Vec::new(),
            recording,
        };
        Ok(Self {
            periods: layout.periods,
            threads: options.survey.thread_count(),
            channels: bins.map(channel).collect(),
            lines,
            last_period: None,
        })
    }

    /// Adds what was averaged of the next share.
    ///
    /// # Errors
    /// [`LinesError`] if there is no room for the spectra, or the bytes are not those of a later share of this timeline.
    pub fn add(&mut self, mut averaged: &[u8]) -> Result<(), LinesError> {
        while !averaged.is_empty() {
            let fits = |next: &Averaged| {
                let mut pairs = next.channels.iter().zip(&self.channels);
                next.channels.len() == self.channels.len()
                    && self.last_period < Some(next.period)
                    && pairs.all(|(average, channel)| average.fits(channel.spectra.bins()))
            };
            let reason = "these spectra are not those of its next share";
            let next = Averaged::decode(&mut averaged).filter(fits);
            self.add_period(next.ok_or_else(|| InputError::unsuited(self.lines.recording.name(), reason))?)?;
        }
        Ok(())
    }

    pub(super) fn add_period(
        &mut self,
        Averaged { period, samples, frames, channels }: Averaged,
    ) -> Result<(), LinesError> {
        let Recording { timeline, unit, .. } = &*self.lines.recording;
        let edge = |side: usize| {
            let seconds = self.periods.start(period + side as u64);
            (unit.count(seconds), timeline.date(samples[side], seconds))
        };
        let (start, end) = (edge(0), edge(1));
        self.lines.calendar.push([start, end]);
        (self.lines.frames, self.last_period) = (self.lines.frames + frames, Some(period));
        for (channel, average) in self.channels.iter_mut().zip(channels) {
            channel.sound_frames += average.frames;
            channel.spoiled_frames += average.spoiled_frames;
            channel.spectra.add(start.0..end.0, average)?;
        }
        Ok(())
    }

    /// Finds the lines, and measures each in every period. `listen` may end that, as in [`run`](super::LineSurvey::run).
    ///
    /// # Errors
    /// [`LinesError`] if no frame was whole, or a temporary file fails.
    pub fn finish<B>(
        self,
        mut listen: impl FnMut(LineEvent) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B, Lines>, LinesError> {
        outcome(self.catalogue(&mut Listener(&mut listen)))
    }

    pub(super) fn catalogue<B>(self, listener: &mut Listener<'_, B>) -> Result<Lines, Stop<B>> {
        if self.channels.iter().all(|channel| channel.sound_frames + channel.spoiled_frames == 0) {
            let reason = match self.lines.frames {
                0 => message!("not one whole frame could be read; give a shorter ", Opt("frame")),
                _ => message!("every frame has a sample that is missing or infinite; give a shorter ", Opt("frame")),
            };
            return Err(InputError::unsuited(self.lines.recording.name(), reason).into());
        }
        self.notes().try_for_each(|note| listener.tell(LineEvent::Note(note)))?;
        let (Self { channels, threads, mut lines, .. }, mut done) = (self, 0.0);
        let share = (1.0 - AVERAGING) / channels.len() as f64;
        for channel in channels {
            match channel
                .spectra
                .catalogue_while(threads, |own| listener.0(LineEvent::Progress(AVERAGING + done + own * share)))?
            {
                ControlFlow::Continue(catalogue) => lines.catalogues.push(catalogue),
                ControlFlow::Break(reason) => return Err(Stop::Asked(reason)),
            }
            done += share;
        }
        Ok(lines)
    }

    /// On the frames that are in no period's mean.
    fn notes(&self) -> impl Iterator<Item = Note> {
        let (recording, all) = (&self.lines.recording, self.lines.frames);
        self.channels.iter().zip(recording.channels()).flat_map(move |(channel, about)| {
            let (missing, name) = (all - channel.sound_frames - channel.spoiled_frames, about.name());
            let counts = [
                (NoteKind::Reading, missing, "have a sample that is missing or infinite"),
                (
                    NoteKind::Tail,
                    channel.spoiled_frames,
                    "are silent, or spoiled by a click, a dropout or a passing noise",
                ),
            ];
            counts.into_iter().filter(|(_, count, _)| *count > 0).map(move |(kind, count, why)| {
                let message = format!("{count} of {all} frames of channel {name:?} {why}, and are left out");
                Note::new(kind, recording.name(), message)
            })
        })
    }
}

impl fmt::Debug for LineCollector {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("LineCollector").field("name", &self.lines.recording.name()).finish_non_exhaustive()
    }
}
