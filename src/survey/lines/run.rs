//! A survey of lines whose options are checked, and the ways to run it.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;

use super::averaged::Averaged;
use super::averaging::{self, Parcel, Part};
use super::collector::{AVERAGING, LineCollector};
use super::event::{LineEvent, LinesError, Listener, Stop, outcome};
use super::layout::{Layout, LineShare};
use super::options::LineSurveyBuilder;
use super::result::Lines;
use crate::io::may_seek;
use crate::survey::feed::Feed;
use crate::survey::input::Input;
use crate::survey::note::{InputError, Note, NoteKind};
use crate::types::error::ConfigError;
use crate::types::message::{Opt, message};

/// Threads read joined files in shares of at least so many samples, which take far longer than opening a file.
const SHARE_SAMPLES: u64 = 1 << 24;
/// A share has at least so many files that must be read from their start, since its first is read twice.
const SHARE_FILES: u64 = 8;
/// A note is made if more than this share of the samples fills no frame.
const UNFRAMED: f64 = 0.1;

/// Finds the lines of recordings, which it takes as [one timeline](crate::survey::SurveyBuilder::join).
///
/// Frames take a Hann taper and overlap by half, and their spectra are averaged over each period, on all cores. The result
/// is the same, bit for bit, for any number of threads.
///
/// ```
/// use std::ops::ControlFlow;
/// use tonefit::io::ReadOptions;
/// use tonefit::simulate::{Noise, Signal};
/// use tonefit::survey::{Input, Survey};
///
/// // A tone that is 23 dB under the noise.
/// let mut samples = Signal::<f64>::new(&[tonefit::Tone::new(123.4, 0.1, 0.0)], 1000.0)?.samples(0..200_000);
/// Noise::new(1.0, 1)?.add_to(&mut samples);
///
/// let framing = Survey::builder().reading(ReadOptions::new().sample_rate(1000.0)).frame("1s".parse()?);
/// let survey = framing.lines().period("20s".parse()?).build()?;
/// let inputs = [Input::samples("hum").channel("volts", &samples)];
/// let found = survey.run(inputs, |_| ControlFlow::<()>::Continue(()))?.continue_value().expect("it was not stopped");
///
/// let line = found.catalogues()[0].lines()[0];
/// assert!((line.frequency - 123.4).abs() < 4.0 * line.frequency_sd && line.presence == 1.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct LineSurvey {
    options: LineSurveyBuilder,
}

impl LineSurveyBuilder {
    /// Checks the options.
    ///
    /// # Errors
    /// [`ConfigError`] for what would suit no input, and for an option of the analysis of single frames.
    pub fn build(self) -> Result<LineSurvey, ConfigError> {
        Ok(LineSurvey { options: self.settle()? })
    }
}

impl LineSurvey {
    /// Finds the lines of files, or of one stream or recording in memory. A broken file costs only itself.
    ///
    /// `listen` is called on the calling thread with each [`LineEvent`]. When it breaks, the run ends with that value.
    ///
    /// # Errors
    /// [`LinesError`] if no input can be read, the inputs do not suit the options, or there is no room for their spectra.
    pub fn run<'a, B>(
        &self,
        inputs: impl IntoIterator<Item = Input<'a>>,
        mut listen: impl FnMut(LineEvent) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B, Lines>, LinesError> {
        outcome(self.find(Input::join(inputs.into_iter()), &mut Listener(&mut listen)))
    }

    /// Cuts files into at most `count` spans of whole periods, for as many processes to [average](Self::average). Their
    /// results go to the collector in this order. Adds to `notes` what is already known of the files.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn shares(
        &self,
        paths: impl IntoIterator<Item = impl Into<PathBuf>>,
        count: u64,
        notes: &mut Vec<Note>,
    ) -> Result<(Vec<LineShare>, LineCollector), LinesError> {
        let (feed, layout) = self.open(Input::join(paths.into_iter().map(Input::path)), notes)?;
        let least = layout.recording.frames().unwrap_or(0).div_ceil(count.max(1));
        Ok((
            layout.shares(feed.length().unwrap_or(0), least),
            LineCollector::new(&self.options, &layout, feed.length())?,
        ))
    }

    /// The mean spectra of a share's periods, as bytes for [`LineCollector::add`] of the same version. If its first file
    /// can no longer be opened, there are none, and a note says so.
    ///
    /// # Errors
    /// [`LinesError`] if the share does not suit the options.
    pub fn average<B>(
        &self,
        LineShare { share, periods }: LineShare,
        mut listen: impl FnMut(LineEvent) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B, Vec<u8>>, LinesError> {
        let (grid, mut bytes) = (share.grid.clone(), Vec::new());
        let feed = match Input::share(share).open(&self.options.survey, &mut Vec::new()) {
            Ok(feed) => feed,
            Err(error) => {
                return Ok(listen(LineEvent::Note(Note::of(NoteKind::FailedFile, error))).map_continue(|()| bytes));
            }
        };
        let layout = Layout::of_share(&self.options, &feed, grid, periods)?;
        let averaged =
            self.average_parts(&layout, vec![Part::Opened(Box::new(feed))], &mut Listener(&mut listen), |period| {
                period.encode(&mut bytes);
                Ok(())
            });
        outcome(averaged.map(|()| bytes))
    }

    fn open<'a>(&self, input: Option<Input<'a>>, notes: &mut Vec<Note>) -> Result<(Feed<'a>, Layout), InputError> {
        let input = input.ok_or_else(|| InputError::unsuited("the inputs", "there are none"))?;
        let feed = input.open(&self.options.survey, notes)?;
        let layout = Layout::new(&self.options, &feed, notes)?;
        let (grid, length) = (&layout.recording.grid, feed.length().unwrap_or(0));
        let (unframed, all) = (grid.tails(length), grid.span().end.min(length).saturating_sub(grid.span().start));
        if unframed as f64 > UNFRAMED * all as f64 {
            let message = message!(
                "{unframed} of {all} samples fill no frame and are left out; a shorter ",
                Opt("frame"),
                " uses more"
            );
            notes.push(Note::new(NoteKind::Tail, feed.name(), message));
        }
        Ok((feed, layout))
    }

    fn find<B>(&self, input: Option<Input<'_>>, listener: &mut Listener<'_, B>) -> Result<Lines, Stop<B>> {
        let mut notes = Vec::new();
        let opened = self.open(input, &mut notes);
        notes.into_iter().try_for_each(|note| listener.tell(LineEvent::Note(note)))?;
        let (feed, layout) = opened?;
        listener.tell(LineEvent::Begin(Arc::clone(&layout.recording)))?;
        let mut collector = LineCollector::new(&self.options, &layout, feed.length())?;
        self.average_parts(&layout, self.parts(feed, &layout), listener, |period| collector.add_period(period))?;
        collector.catalogue(listener)
    }

    /// They do not depend on the number of threads, since framing starts afresh in each after a file has failed.
    fn parts<'a>(&self, feed: Feed<'a>, layout: &Layout) -> Vec<Part<'a>> {
        let files = &layout.recording.timeline.files;
        let Some((first, length)) = files.first().zip(feed.length()) else { return vec![Part::Opened(Box::new(feed))] };
        let least = match may_seek(first.path(), &self.options.survey.reading) {
            true => SHARE_SAMPLES,
            false => SHARE_SAMPLES.max(SHARE_FILES * (length / files.len() as u64)),
        };
        let shares = layout.shares(length, least / layout.recording.grid.hop);
        shares.into_iter().map(|share| Part::Share(Box::new(share.share))).collect()
    }

    fn average_parts<B>(
        &self,
        layout: &Layout,
        parts: Vec<Part<'_>>,
        listener: &mut Listener<'_, B>,
        mut take: impl FnMut(Averaged) -> Result<(), LinesError>,
    ) -> Result<(), Stop<B>> {
        let (mut said, mut done, all) = (HashSet::new(), 0, layout.recording.frames().unwrap_or(u64::MAX).max(1));
        let mut consume = |Parcel { periods, notes, frames, .. }| {
            // A file that several shares read has the same notes in each.
            let mut notes = notes.into_iter().filter(|note: &Note| said.insert(note.to_string()));
            notes.try_for_each(|note| listener.tell(LineEvent::Note(note)))?;
            periods.into_iter().try_for_each(&mut take)?;
            done += frames;
            listener.tell(LineEvent::Progress(AVERAGING * (done as f64 / all as f64).min(1.0)))
        };
        let flow = averaging::run(&self.options, layout, parts, &mut |parcel| {
            consume(parcel.unwrap_or_default()).map_or_else(ControlFlow::Break, ControlFlow::Continue)
        });
        flow.break_value().map_or(Ok(()), Err)
    }
}
