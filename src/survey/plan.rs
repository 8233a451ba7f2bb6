//! The options applied to one recording: its signals, and its frames in samples.

use super::channels::Signals;
use super::input::Feed;
use super::{InputError, Note, NoteKind, Phase, Span, Survey};
use crate::analyzer::Analyzer;
use crate::analyzer::method::Method;
use crate::io::{Channel, Reader};

/// An opened input, as a survey will analyse it.
#[derive(Debug, Clone)]
pub struct Recording {
    name: String,
    channels: Vec<Channel>,
    rate: Option<f64>,
    seconds: bool,
    seekable: bool,
    frames: Option<u64>,
    pub(super) analyzer: Analyzer,
    pub(super) signals: Signals,
    pub(super) grid: Grid,
    pub(super) phase: Phase,
    pub(super) degrees: bool,
}

/// Where the frames lie, in samples.
#[derive(Debug, Clone, Copy)]
pub(super) struct Grid {
    pub start: u64,
    /// The end of the part that was asked for, which may lie past the recording's.
    pub end: Option<u64>,
    /// `None` if the whole part is one frame.
    pub frame: Option<usize>,
    pub hop: u64,
}

impl Grid {
    /// The first sample of a frame.
    pub fn first_sample(&self, frame: u64) -> u64 {
        self.start.saturating_add(frame.saturating_mul(self.hop))
    }

    /// Samples in the part to analyse, of a recording of this length.
    pub fn part(&self, length: u64) -> u64 {
        length.min(self.end.unwrap_or(u64::MAX)).saturating_sub(self.start)
    }

    pub fn frames(&self, length: u64) -> u64 {
        let part = self.part(length);
        match self.frame {
            Some(frame) => part.checked_sub(frame as u64).map_or(0, |spare| spare / self.hop + 1),
            None => part.min(1),
        }
    }
}

impl Recording {
    /// The path as given, or the name of the stream or the arrays: the `file` column.
    #[must_use]
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The signals that are analysed, in the input's order: the `channel` column.
    #[must_use]
    pub fn channels(&self) -> &[Channel] {
        &self.channels
    }

    /// Samples per unit of time. Where it is not known, time is counted in samples.
    #[must_use]
    pub fn sample_rate(&self) -> Option<f64> {
        self.rate
    }

    /// Whether the unit of time is the second, so that frequencies are in hertz.
    #[must_use]
    pub fn time_is_seconds(&self) -> bool {
        self.seconds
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

    pub(super) fn new(
        Survey(options): &Survey,
        feed: &Feed<'_>,
        channels: &[Channel],
        notes: &mut Vec<Note>,
    ) -> Result<Self, InputError> {
        let name = feed.name();
        let unsuited = |reason: String| InputError::unsuited(name, reason);
        let mut note = |kind, message: &str| notes.push(Note::new(kind, name, message));
        let signals = options.selection.resolve(channels).map_err(unsuited)?;
        let (rate, seconds) = feed.rate(&options.reading);
        let analyzer = options.analyzer.clone().sample_rate(rate.unwrap_or(1.0)).build();
        let analyzer = analyzer.map_err(|error| unsuited(error.to_string()))?;

        let spans =
            [("start", options.start), ("length", options.length), ("frame", options.frame), ("hop", options.hop)];
        let [start, length, frame, hop] = spans.map(|(option, span)| in_samples(option, span, rate).map_err(unsuited));
        let (start, length, frame, hop) = (start?.unwrap_or(0), length?, frame?, hop?);
        if frame.is_some_and(|frame| frame > analyzer.method().max_frame_len() as u64) {
            return Err(unsuited(over_limit(analyzer.method(), frame)));
        }
        let end = length.map(|length| start.saturating_add(length));
        let grid = Grid { start, end, frame: frame.map(|frame| frame as usize), hop: hop.or(frame).unwrap_or(1) };

        let recording = Self {
            name: name.to_owned(),
            channels: signals.signals.iter().map(|columns| columns.describe(channels)).collect(),
            rate,
            seconds,
            seekable: feed.reader().is_none_or(Reader::is_seekable),
            frames: feed.length().map(|length| grid.frames(length)),
            analyzer,
            signals,
            grid,
            phase: options.phase,
            degrees: options.degrees,
        };
        if let Some(length) = feed.length() {
            recording.check_length(length)?;
        }
        if rate.is_none() {
            note(
                NoteKind::Rate,
                "no sample rate is known, so frequencies are in cycles per sample; give one with --rate",
            );
        } else if !seconds && spans.iter().any(|(_, span)| matches!(span, Some(Span::Seconds(_)))) {
            note(NoteKind::Rate, "its times have no known unit and are taken as seconds; if they are not, give --rate");
        }
        if options.phase == Phase::Sine && recording.channels.iter().any(Channel::is_complex) {
            note(
                NoteKind::Option,
                "--phase sine is for real signals; a complex tone keeps the phase of its exponential",
            );
        }
        Ok(recording)
    }

    /// Refuses a recording of this length if it holds not one frame, or is too long to be one.
    pub(super) fn check_length(&self, length: u64) -> Result<(), InputError> {
        let (Grid { start, frame, .. }, part) = (self.grid, self.grid.part(length));
        let reason = match frame {
            _ if length == 0 => "there are no samples".to_owned(),
            _ if part == 0 => format!("--start is at sample {start}, but there are only {length} samples"),
            Some(frame) if part < frame as u64 => {
                let whole = if part == length { "the recording" } else { "the part to analyse" };
                format!("{whole} has {part} samples, less than one frame of {frame}; give a shorter --frame")
            }
            None if part > self.analyzer.method().max_frame_len() as u64 => {
                over_limit(self.analyzer.method(), Some(part))
            }
            _ => return Ok(()),
        };
        Err(InputError::unsuited(&self.name, reason))
    }
}

fn in_samples(option: &str, span: Option<Span>, rate: Option<f64>) -> Result<Option<u64>, String> {
    match (span, rate) {
        (Some(span @ Span::Seconds(_)), None) => {
            Err(format!("--{option} {span} is a time, but no sample rate is known; give --rate, or a count of samples"))
        }
        (Some(span), Some(rate)) if span.samples(rate) == 0 && option != "start" => {
            Err(format!("--{option} {span} is less than one sample at a rate of {rate}"))
        }
        _ => Ok(span.map(|span| span.samples(rate.unwrap_or(1.0)))),
    }
}

/// Why a frame of `count` samples, or of an unknown number over the limit, is refused.
pub(super) fn over_limit(method: Method, count: Option<u64>) -> String {
    let limit = method.max_frame_len();
    let count = count.map_or_else(|| format!("more than {limit}"), |count| count.to_string());
    let other = if limit < Method::Auto.max_frame_len() { ", or use --method auto" } else { "" };
    format!(
        "{count} samples are too many for one frame: the limit of method {method} is {limit}; give a --frame or a \
         --length within the limit{other}"
    )
}
