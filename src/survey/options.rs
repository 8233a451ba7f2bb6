//! The options of a survey, checked once.

use std::num::NonZero;

use super::channels::Selection;
use super::grid::over_limit;
use super::row::Phase;
use super::units::{Span, TimeUnit};
use crate::analyzer::method::Method;
use crate::analyzer::{Analyzer, AnalyzerBuilder, Tracker};
use crate::io::{Date, ReadOptions};
use crate::types::error::ConfigError;
use crate::types::frame::Order;
use crate::types::message::{Opt, message};

/// More threads than this only use up the system's.
const MAX_THREADS: usize = 1024;

/// What is made of the channels of a frame.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Fitting {
    pub shared: bool,
    pub distortion: bool,
    pub full_scale: Option<f64>,
}

/// The options of a [`Survey`](super::Survey), from [`Survey::builder`](super::Survey::builder).
#[derive(Debug, Clone)]
#[must_use]
pub struct SurveyBuilder {
    pub(super) analyzer: AnalyzerBuilder,
    pub(super) reading: ReadOptions,
    pub(super) selection: Selection,
    pub(super) start: Option<Span>,
    pub(super) start_date: Option<Date>,
    pub(super) length: Option<Span>,
    pub(super) frame: Option<Span>,
    pub(super) hop: Option<Span>,
    pub(super) time_unit: Option<TimeUnit>,
    pub(super) even_times: bool,
    pub(super) fitting: Fitting,
    pub(super) phase: Phase,
    pub(super) degrees: bool,
    pub(super) dates: bool,
    pub(super) join: bool,
    pub(super) tracks: bool,
    pub(super) track_gap: Option<u64>,
    pub(super) waveforms: bool,
    pub(super) columns: Option<Vec<String>>,
    threads: Option<usize>,
}

impl SurveyBuilder {
    pub(super) fn new() -> Self {
        Self {
            analyzer: Analyzer::builder(1.0),
            reading: ReadOptions::new(),
            selection: Selection::default(),
            start: None,
            length: None,
            frame: None,
            hop: None,
            time_unit: None,
            even_times: false,
            fitting: Fitting::default(),
            phase: Phase::default(),
            degrees: false,
            start_date: None,
            dates: false,
            join: false,
            tracks: false,
            track_gap: None,
            waveforms: false,
            columns: None,
            threads: None,
        }
    }

    /// How each frame is analysed. The builder's sample rate is replaced by each input's.
    pub fn analyzer(mut self, analyzer: AnalyzerBuilder) -> Self {
        self.analyzer = analyzer;
        self
    }

    /// How files are read. The rate and the marker of missing samples apply to arrays too.
    pub fn reading(mut self, options: ReadOptions) -> Self {
        self.reading = options;
        self
    }

    /// Adds a channel to analyse, named in any letter case. With no channel and no [pair](Self::iq), all are.
    pub fn channel(mut self, name: impl Into<String>) -> Self {
        self.selection.channels.push(name.into());
        self
    }

    /// Adds the complex signal `i + j·q` of two real channels. Its rows carry the name `I,Q`.
    pub fn iq(mut self, i: impl Into<String>, q: impl Into<String>) -> Self {
        self.selection.pairs.push([i.into(), q.into()]);
        self
    }

    /// The channel that holds the measured first derivative of the one signal to analyse; `A,B` names a
    /// [pair](Self::iq). The signal need not be named if no other channel is left.
    pub fn first_derivative(mut self, name: impl Into<String>) -> Self {
        self.selection.derivatives.push((Order::First, name.into()));
        self
    }

    /// As [`first_derivative`](Self::first_derivative), for the second.
    pub fn second_derivative(mut self, name: impl Into<String>) -> Self {
        self.selection.derivatives.push((Order::Second, name.into()));
        self
    }

    /// The channel that holds each sample's standard deviation, as [`Frame::with_deviations`](crate::Frame::with_deviations)
    /// takes them. The signal need not be named if no other channel is left.
    pub fn sigma(mut self, name: impl Into<String>) -> Self {
        self.selection.sigma = Some(name.into());
        self
    }

    /// The unit of the rows' times. Frequencies and decays are then per this unit, in the rows and in the analyzer's
    /// options. An input fails if the unit of its own times is not known.
    pub fn time_unit(mut self, unit: TimeUnit) -> Self {
        self.time_unit = Some(unit);
        self
    }

    /// Whether times must be on a grid, for frames that are [lent](super::Batch::with_frame) to other methods. By default
    /// they need not be, unless the method, a derivative or [joining](Self::join) requires it.
    pub fn even_times(mut self, even: bool) -> Self {
        self.even_times = even;
        self
    }

    /// Whether the channels [share their tones](Analyzer::analyze_shared), which the column `tone` then numbers. A
    /// channel with no sample in a frame fails alone.
    pub fn shared(mut self, shared: bool) -> Self {
        self.fitting.shared = shared;
        self
    }

    /// Whether each channel of a frame gives one row, of its fundamental and its [distortion](Analyzer::distortion).
    pub fn distortion(mut self, distortion: bool) -> Self {
        self.fitting.distortion = distortion;
        self
    }

    /// The converter's range from peak to peak, to which [`distortion`](Self::distortion) refers its count of bits.
    pub fn full_scale(mut self, range: f64) -> Self {
        self.fitting.full_scale = Some(range);
        self
    }

    /// Where the part to analyse begins; by default at the first sample. A time counts the pauses at seams.
    pub fn start(mut self, start: Span) -> Self {
        (self.start, self.start_date) = (Some(start), None);
        self
    }

    /// As [`start`](Self::start), at a date. One with no zone is read on the recording's own clock.
    pub fn start_date(mut self, date: Date) -> Self {
        (self.start, self.start_date) = (None, Some(date));
        self
    }

    /// The length of the part to analyse; by default all the rest.
    pub fn length(mut self, length: Span) -> Self {
        self.length = Some(length);
        self
    }

    /// The length of a frame; by default the whole part is one frame.
    pub fn frame(mut self, frame: Span) -> Self {
        self.frame = Some(frame);
        self
    }

    /// From one frame's first sample to the next one's; by default a frame's length.
    pub fn hop(mut self, hop: Span) -> Self {
        self.hop = Some(hop);
        self
    }

    /// Whether the phase of a real tone is a cosine's, as by default, or a sine's.
    pub fn phase(mut self, phase: Phase) -> Self {
        self.phase = phase;
        self
    }

    /// Whether phases and their deviations are in degrees; by default they are in radians.
    pub fn degrees(mut self, degrees: bool) -> Self {
        self.degrees = degrees;
        self
    }

    /// Whether the rows have the column `date`. A [pattern for names](ReadOptions::name_date) implies it.
    pub fn dates(mut self, dates: bool) -> Self {
        self.dates = dates;
        self
    }

    /// Whether all inputs, which must be files, are one recording: in the order of their dates, or as given if they
    /// have none.
    ///
    /// A file that begins within a second of the last one's end continues it. Otherwise there is a *seam*: no frame
    /// crosses it, framing starts afresh after it, and time counts the pause. A file that is broken, or differs from
    /// most in rate or channels, leaves a seam and a [note](super::NoteKind::FailedFile).
    pub fn join(mut self, join: bool) -> Self {
        self.join = join;
        self
    }

    /// Whether rows are linked into [tracks](super::Row::track) by a [`Tracker`]. No number is used twice in a run.
    pub fn tracks(mut self, tracks: bool) -> Self {
        self.tracks = tracks;
        self
    }

    /// The frames without a row that a track outlives; 3 by default.
    pub fn track_gap(mut self, frames: u64) -> Self {
        self.track_gap = Some(frames);
        self
    }

    /// Whether the model of the rows and the residual are handed out too, as [`Waveforms`](super::Waveforms).
    pub fn waveforms(mut self, waveforms: bool) -> Self {
        self.waveforms = waveforms;
        self
    }

    /// The [columns](super::Survey::columns) by name, in place of the usual ones. If the first name begins with `+`,
    /// they follow the usual ones.
    pub fn columns(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.columns = Some(names.into_iter().map(Into::into).collect());
        self
    }

    /// The number of threads that read and analyse; by default one for each core. With 1, none is started.
    pub fn threads(mut self, count: usize) -> Self {
        self.threads = Some(count);
        self
    }

    pub(super) fn thread_count(&self) -> usize {
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, NonZero::get))
    }

    pub(super) fn tracker(&self) -> Option<Tracker> {
        self.tracks.then(|| self.track_gap.map_or_else(Tracker::default, Tracker::with_gap))
    }

    /// Checks the options, and adds what they imply.
    pub(super) fn settle(mut self) -> Result<Self, ConfigError> {
        if self.fitting.distortion {
            self.analyzer = self.analyzer.for_distortion(self.fitting.full_scale)?;
        }
        let analyzer = self.analyzer.clone().sample_rate(self.reading.rate.unwrap_or(1.0)).build()?;
        self.check_spans(&analyzer)?;
        self.selection.check(analyzer.method())?;
        self.check_combinations(analyzer.method())?;
        if let Some(count) = self.threads.filter(|count| !(1..=MAX_THREADS).contains(count)) {
            return Err(ConfigError::new("threads", format!("{count} is not from 1 to {MAX_THREADS}")));
        }
        self.reading.wanted_channels.extend(self.selection.names().map(str::to_owned));
        self.reading.wants_all = self.selection.takes_all();
        if self.track_gap.is_some() && !self.tracks {
            return Err(ConfigError::new(
                "track-gap",
                message!("it is the pause that a track outlives, so give ", Opt("tracks"), " too"),
            ));
        }
        self.reading = self.reading.seams(true);
        self.reading.uneven_times =
            analyzer.method() == Method::Auto && !(self.even_times || self.join || self.selection.has_derivative());
        self.dates |= self.reading.name_date.is_some();
        Ok(self)
    }

    fn check_combinations(&self, method: Method) -> Result<(), ConfigError> {
        let Fitting { shared, distortion, full_scale } = self.fitting;
        let has_envelope = self.analyzer.envelope.is_some();
        let own = [("sigma", self.selection.sigma.is_some()), ("shared", shared)];
        let own = own.into_iter().filter_map(|(option, is_given)| is_given.then_some(option));
        let (option, reason) = match own.chain(self.analyzer.knowledge()).next() {
            Some(option) if method != Method::Auto => {
                (option, message!("only the default method has it, not {method}"))
            }
            Some(option) if self.selection.has_derivative() => (option, "it does not combine with a derivative".into()),
            _ if has_envelope && (self.selection.sigma.is_some() || self.selection.has_derivative()) => {
                ("envelope", message!("it combines with neither ", Opt("sigma"), " nor a derivative"))
            }
            _ if has_envelope && self.waveforms => (
                "envelope",
                message!("its rows are no part of the signal, so leave out ", Opt("model"), " and ", Opt("residual")),
            ),
            _ if distortion && shared => ("shared", "distortion is measured in each channel alone".into()),
            _ if distortion && self.tracks => {
                ("tracks", "distortion gives one row a frame, which needs no track".into())
            }
            _ if full_scale.is_some() && !distortion => ("full-scale", "it is an option of distortion".into()),
            _ => return Ok(()),
        };
        Err(ConfigError::new(option, reason))
    }

    fn check_spans(&self, analyzer: &Analyzer) -> Result<(), ConfigError> {
        for (option, span) in [("start", self.start), ("length", self.length), ("frame", self.frame), ("hop", self.hop)]
        {
            match span {
                Some(Span::Seconds(seconds)) if !(seconds.is_finite() && seconds >= 0.0) => {
                    return Err(ConfigError::new(option, format!("{seconds} s is negative or not finite")));
                }
                Some(Span::Samples(0) | Span::Seconds(0.0)) if option != "start" => {
                    return Err(ConfigError::new(option, "it must be at least one sample"));
                }
                _ => {}
            }
        }
        if self.hop.is_some() && self.frame.is_none() {
            return Err(ConfigError::new(
                "hop",
                message!("it is the step between frames, so give ", Opt("frame"), " too"),
            ));
        }
        let longer = match (self.frame, self.length) {
            (Some(Span::Samples(frame)), Some(Span::Samples(length))) => frame > length,
            (Some(Span::Seconds(frame)), Some(Span::Seconds(length))) => frame > length,
            _ => false,
        };
        if longer {
            return Err(ConfigError::new(
                "frame",
                message!("it is longer than ", Opt("length"), ", so not one frame would fit"),
            ));
        }
        match self.frame {
            Some(Span::Samples(count)) if count > analyzer.limiting_method().max_frame_len() as u64 => {
                Err(ConfigError::new("frame", over_limit(analyzer.limiting_method(), Some(count))))
            }
            _ => Ok(()),
        }
    }
}
