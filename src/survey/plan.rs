//! The options applied to one recording: its signals, and its frames in samples.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use super::channels::Signals;
use super::feed::Feed;
use super::grid::{Grid, over_limit};
use super::note::{InputError, Note, NoteKind};
use super::options::{Fitting, SurveyBuilder};
use super::row::{Phase, Row};
use super::time_grid::TimeGrid;
use super::timeline::Timeline;
use super::units::{Span, TimeUnit};
use crate::analyzer::Analyzer;
use crate::analyzer::envelope::within_spectrum;
use crate::io::{Channel, Date, Reader};
use crate::types::error::ConfigError;
use crate::types::message::{Message, Opt, Worded, message};
use crate::types::options::EnvelopeBand;
use crate::types::tone::{Tone, wrap_phase};

/// An opened input, as a survey will analyse it.
#[derive(Debug, Clone)]
pub struct Recording {
    channels: Vec<Channel>,
    seekable: bool,
    frames: Option<u64>,
    phase: Phase,
    degrees: bool,
    pub(super) timeline: Arc<Timeline>,
    pub(super) analyzer: Analyzer,
    pub(super) signals: Signals,
    pub(super) grid: Grid,
    /// It outranks `grid`.
    pub(super) time_grid: Option<TimeGrid>,
    /// The timeline is in seconds, and all else in this unit.
    pub(super) unit: TimeUnit,
    pub(super) fitting: Fitting,
}

impl Recording {
    /// The path as given, the name of the stream or the arrays, or the first and the last of joined files.
    #[must_use]
    pub fn name(&self) -> &str {
        &self.timeline.name
    }

    /// The signals that are analysed, in the input's order: the `channel` column.
    #[must_use]
    pub fn channels(&self) -> &[Channel] {
        &self.channels
    }

    /// Samples per unit of time. Where it is not known, time is counted in samples. For uneven times, it is the
    /// reciprocal of their median step.
    #[must_use]
    pub fn sample_rate(&self) -> Option<f64> {
        self.timeline.rate.map(|rate| self.unit.to_seconds(rate))
    }

    /// Whether the unit of time is the second, so that frequencies are in hertz.
    #[must_use]
    pub fn time_is_seconds(&self) -> bool {
        self.time_unit() == Some(TimeUnit::SECOND)
    }

    /// The unit of time, if it is known.
    #[must_use]
    pub fn time_unit(&self) -> Option<TimeUnit> {
        self.timeline.seconds.then_some(self.unit)
    }

    /// Whether the samples are at times that are not on a grid.
    #[must_use]
    pub fn is_uneven(&self) -> bool {
        self.timeline.times.is_some()
    }

    /// Whether a [range of frames](super::Input::frames) is reached without reading all that comes before it.
    #[must_use]
    pub fn is_seekable(&self) -> bool {
        self.seekable
    }

    /// The number of frames, if it is known before they are read; always for a [seekable](Self::is_seekable) input.
    #[must_use]
    pub fn frames(&self) -> Option<u64> {
        self.frames
    }

    /// How many files it is made of: 1 unless they are joined.
    #[must_use]
    pub fn files(&self) -> usize {
        self.timeline.files.len().max(1)
    }

    /// The file in which a row's frame begins: the `file` column.
    #[must_use]
    pub fn file(&self, row: &Row) -> &str {
        self.timeline.file(row.first_sample)
    }

    /// The instant of a row's time, if it is known: the `date` column.
    #[must_use]
    pub fn date(&self, row: &Row) -> Option<Date> {
        self.timeline.date(row.first_sample, self.unit.to_seconds(row.time))
    }

    /// The date of the first sample, if it is known.
    #[must_use]
    pub fn start(&self) -> Option<Date> {
        self.timeline.marks[0].date
    }

    /// From the first sample to this one, with the pauses at seams.
    #[must_use]
    pub fn time(&self, sample: u64) -> f64 {
        self.unit.count(self.timeline.time(sample))
    }

    /// A tone of one of the [channels](Self::channels) as a row has it: at the recording's own times, whatever the
    /// channel's skew, and with its phase in the survey's convention and unit.
    #[must_use]
    pub fn restate(&self, channel: usize, mut tone: Tone) -> Tone {
        let channel = &self.channels[channel];
        if channel.skew() != 0.0 {
            let skew = self.unit.count(channel.skew());
            let gain = (tone.decay * skew).exp();
            tone.phase = wrap_phase(tone.phase - TAU * (tone.frequency - 0.5 * tone.chirp * skew) * skew);
            tone.frequency -= tone.chirp * skew;
            (tone.amplitude, tone.amplitude_sd) = (gain * tone.amplitude, gain * tone.amplitude_sd);
        }
        if self.has_complex_tones(channel) { Phase::Cosine } else { self.phase }.restate(tone, self.degrees)
    }

    /// An envelope is real, whatever its signal is.
    fn has_complex_tones(&self, channel: &Channel) -> bool {
        channel.is_complex() && self.analyzer.options.envelope.is_none()
    }

    /// `grid` is that of a share, about which all was said when it was cut.
    pub(super) fn new(
        options: &SurveyBuilder,
        feed: &Feed<'_>,
        channels: &[Channel],
        grid: Option<Grid>,
        notes: &mut Vec<Note>,
    ) -> Result<Self, InputError> {
        let (timeline, is_share) = (&feed.timeline, grid.is_some());
        let unsuited = |reason: Message| InputError::unsuited(feed.name(), reason);
        let signals = options.selection.resolve(channels).map_err(unsuited)?;
        let unit = timeline.unit(options.time_unit).map_err(unsuited)?;
        let channels: Vec<Channel> = signals.signals.iter().map(|columns| columns.describe(channels)).collect();
        if options.fitting.shared && channels.iter().any(|one| one.is_complex() != channels[0].is_complex()) {
            return Err(unsuited(message!(
                Opt("shared"),
                " needs channels that are all real or all complex; choose with ",
                Opt("channel")
            )));
        }
        let mut analyzer = options.analyzer.clone().sample_rate(unit.to_seconds(timeline.rate.unwrap_or(1.0)));
        if timeline.rate_doubt > 0.0 {
            analyzer = analyzer.rate_doubt(timeline.rate_doubt);
        }
        let analyzer = analyzer.build().map_err(|error| unsuited(error.to_message()))?;
        check_envelope(&analyzer, timeline, &channels).map_err(|error| unsuited(error.to_message()))?;
        let grid = grid.map_or_else(|| grid_of(options, timeline, &analyzer), Ok).map_err(unsuited)?;
        let time_grid = time_grid_of(options, timeline, feed.length()).map_err(unsuited)?;
        let recording = Self {
            channels,
            seekable: feed.reader().is_none_or(Reader::is_seekable),
            frames: time_grid.as_ref().map(|grid| grid.frames).or(feed.length().map(|length| grid.frames(length))),
            phase: options.phase,
            degrees: options.degrees,
            timeline: Arc::clone(timeline),
            analyzer,
            signals,
            grid,
            time_grid,
            unit,
            fitting: options.fitting,
        };
        if !is_share {
            feed.length().map_or(Ok(()), |length| recording.check_length(&recording.grid, length))?;
            recording.remark(options, |kind, message| notes.push(Note::new(kind, feed.name(), message)));
        }
        Ok(recording)
    }

    /// Says which options cannot be followed to the letter.
    fn remark(&self, options: &SurveyBuilder, mut note: impl FnMut(NoteKind, Message)) {
        let spans = [options.start, options.length, options.frame, options.hop];
        if self.sample_rate().is_none() {
            note(
                NoteKind::Rate,
                message!(
                    "no sample rate is known, so frequencies are in cycles per sample; give one with ",
                    Opt("rate")
                ),
            );
        } else if !self.timeline.seconds && spans.iter().any(|span| matches!(span, Some(Span::Seconds(_)))) {
            note(
                NoteKind::Rate,
                message!("its times have no known unit and are taken as seconds; if they are not, give ", Opt("rate")),
            );
        }
        if let Some(count) = options.analyzer.options.tones.filter(|_| options.analyzer.has_max_tones) {
            note(
                NoteKind::Option,
                message!(Opt("tones"), " wins over ", Opt("max-tones"), ", so the count of tones is {count}"),
            );
        }
        if options.phase == Phase::Sine && self.channels.iter().any(|channel| self.has_complex_tones(channel)) {
            note(
                NoteKind::Option,
                message!(Opt("phase"), " sine is for real signals; a complex tone keeps the phase of its exponential"),
            );
        }
        if options.dates && self.start().is_none() {
            note(
                NoteKind::Date,
                message!(
                    "no date is found in it or in its name, so its dates are empty; ",
                    Opt("name-date"),
                    " reads other names"
                ),
            );
        } else if options.dates && !self.timeline.seconds {
            note(
                NoteKind::Date,
                message!("only its first sample has a date, since no rate per second is known; give ", Opt("rate")),
            );
        }
    }

    /// Refuses a recording of this length if it holds not one frame, or is too long to be one.
    pub(super) fn check_length(&self, grid: &Grid, length: u64) -> Result<(), InputError> {
        let (start, part) = (grid.span().start, grid.longest(length));
        let reason = match grid.frame {
            _ if length == 0 => "there are no samples".into(),
            _ if part == 0 && start < length => message!(Opt("start"), " and ", Opt("length"), " choose only a pause"),
            _ if part == 0 => message!(Opt("start"), " is at sample {start}, but there are only {length} samples"),
            _ if self.time_grid.is_some() => return Ok(()),
            Some(frame) if part < frame as u64 => {
                let whole = match () {
                    () if grid.has_seams() => "the longest stretch between seams",
                    () if part == length => "the recording",
                    () => "the part to analyse",
                };
                message!("{whole} has {part} samples, less than one frame of {frame}; give a shorter ", Opt("frame"))
            }
            None if part > self.analyzer.limiting_method().max_frame_len() as u64 => {
                over_limit(self.analyzer.limiting_method(), Some(part))
            }
            _ => return Ok(()),
        };
        Err(InputError::unsuited(self.name(), reason))
    }
}

/// Refuses a recording of which no frame could give its envelope.
fn check_envelope(analyzer: &Analyzer, timeline: &Timeline, channels: &[Channel]) -> Result<(), ConfigError> {
    match analyzer.options.envelope {
        Some(_) if timeline.times.is_some() => {
            Err(ConfigError::new("envelope", "it needs even times, and these are not; resample them"))
        }
        Some(EnvelopeBand::Between(low, high)) => {
            within_spectrum((low, high), analyzer.sample_rate(), channels.iter().all(Channel::is_complex)).map(drop)
        }
        _ => Ok(()),
    }
}

fn grid_of(options: &SurveyBuilder, timeline: &Timeline, analyzer: &Analyzer) -> Result<Grid, Message> {
    let (part, _) = part_of(options, timeline)?;
    if by_time(options, timeline).is_some() {
        return Ok(Grid::new(part, timeline.stretches(), None, 1));
    }
    let (frame, hop) =
        (in_samples("frame", options.frame, timeline.rate)?, in_samples("hop", options.hop, timeline.rate)?);
    if frame.is_some_and(|frame| frame > analyzer.limiting_method().max_frame_len() as u64) {
        return Err(over_limit(analyzer.limiting_method(), frame));
    }
    Ok(Grid::new(part, timeline.stretches(), frame.map(|frame| frame as usize), hop.or(frame).unwrap_or(1)))
}

/// The frame and the hop, if either cuts uneven times by time.
fn by_time(options: &SurveyBuilder, timeline: &Timeline) -> Option<(Span, Span)> {
    let frame = options.frame.filter(|_| timeline.times.is_some())?;
    Some((frame, options.hop.unwrap_or(frame))).filter(|spans| !matches!(spans, (Span::Samples(_), Span::Samples(_))))
}

/// `None` also where the part to analyse is empty, which is refused as for any other recording.
fn time_grid_of(
    options: &SurveyBuilder,
    timeline: &Timeline,
    length: Option<u64>,
) -> Result<Option<TimeGrid>, Message> {
    let Some(((frame, hop), length)) = by_time(options, timeline).zip(length) else { return Ok(None) };
    let (part, start) = part_of(options, timeline)?;
    let part = part.start..part.end.min(length);
    let end = match options.length {
        Some(Span::Seconds(seconds)) => timeline.time(length).min(start + seconds),
        _ => timeline.time(part.end),
    };
    (!part.is_empty()).then(|| TimeGrid::new(timeline, part, start..end, frame, hop)).transpose()
}

/// The samples that the start and the length choose, and the time of the start. A count passes over pauses, and a time
/// includes them.
fn part_of(options: &SurveyBuilder, timeline: &Timeline) -> Result<(Range<u64>, f64), Message> {
    let count = in_samples("start", options.start, timeline.rate)?.unwrap_or(0);
    let length = in_samples("length", options.length, timeline.rate)?;
    let (start, time) = match (options.start, options.start_date) {
        (Some(Span::Seconds(time)), _) => (timeline.sample_at(time), time),
        (_, Some(date)) => {
            let start = timeline.sample_on(date).ok_or_else(|| no_such_date(timeline))?;
            let time = timeline.time(start);
            (start, time + timeline.date(start, time).map_or(0.0, |found| date.since(found)))
        }
        _ => (count, timeline.time(count)),
    };
    let is_exact =
        timeline.times.is_none() && (timeline.time(start) - time).abs() * timeline.rate.unwrap_or(1.0) <= 1.0;
    let end = length.map_or(u64::MAX, |length| start.saturating_add(length));
    let is_unbroken = timeline.stretches().any(|stretch| stretch.start <= start && end <= stretch.end);
    match options.length {
        Some(Span::Seconds(seconds)) if !(is_exact && is_unbroken) => {
            Ok((start..timeline.sample_at(time + seconds), time))
        }
        _ => Ok((start..end, time)),
    }
}

fn no_such_date(timeline: &Timeline) -> Message {
    let why = match timeline.marks[0].date {
        None => message!("no date is found in it or in its name; ", Opt("name-date"), " reads other names"),
        Some(_) if !timeline.seconds => message!("no rate per second is known; give ", Opt("rate")),
        Some(_) => "the recording states no zone; give the date as its clock showed it, with none".into(),
    };
    message!(Opt("start"), " is a date, but ", why)
}

fn in_samples(option: &'static str, span: Option<Span>, rate: Option<f64>) -> Result<Option<u64>, Message> {
    match (span, rate) {
        (Some(span @ Span::Seconds(_)), None) => Err(message!(
            Opt(option),
            " {span} is a time, but no sample rate is known; give ",
            Opt("rate"),
            ", or a count of samples"
        )),
        (Some(span), Some(rate)) if span.samples(rate) == 0 && option != "start" => {
            Err(message!(Opt(option), " {span} is less than one sample at a rate of {rate}"))
        }
        _ => Ok(span.map(|span| span.samples(rate.unwrap_or(1.0)))),
    }
}
