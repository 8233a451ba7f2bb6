//! The options of a survey, checked once.

use std::num::NonZero;
use std::ops::ControlFlow;

use super::channels::Selection;
use super::cutter::Cutter;
use super::{Batch, Event, Input, InputError, Phase, Recording, Span, schedule};
use crate::analyzer::{Analyzer, AnalyzerBuilder, Workspace};
use crate::io::ReadOptions;
use crate::types::error::ConfigError;
use crate::types::frame::Order;

/// More threads than this only use up the system's.
const MAX_THREADS: usize = 1024;

/// Analyses recordings frame by frame. See the [module](super) for an example.
#[derive(Debug, Clone)]
pub struct Survey(pub(super) SurveyBuilder);

/// The options of a [`Survey`], from [`Survey::builder`].
#[derive(Debug, Clone)]
#[must_use]
pub struct SurveyBuilder {
    pub(super) analyzer: AnalyzerBuilder,
    pub(super) reading: ReadOptions,
    pub(super) selection: Selection,
    pub(super) start: Option<Span>,
    pub(super) length: Option<Span>,
    pub(super) frame: Option<Span>,
    pub(super) hop: Option<Span>,
    pub(super) phase: Phase,
    pub(super) degrees: bool,
    threads: Option<usize>,
}

impl SurveyBuilder {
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

    /// Where the part to analyse begins; by default at the first sample.
    pub fn start(mut self, start: Span) -> Self {
        self.start = Some(start);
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

    /// The number of threads that read and analyse; by default one for each core. With 1, none is started.
    pub fn threads(mut self, count: usize) -> Self {
        self.threads = Some(count);
        self
    }

    /// Checks the options.
    ///
    /// # Errors
    /// [`ConfigError`] for what would suit no input, such as a hop of 0 or a frame over the method's limit.
    pub fn build(mut self) -> Result<Survey, ConfigError> {
        let analyzer = self.analyzer.clone().sample_rate(self.reading.rate.unwrap_or(1.0)).build()?;
        self.check_spans(&analyzer)?;
        self.selection.check(analyzer.method())?;
        if let Some(count) = self.threads.filter(|count| !(1..=MAX_THREADS).contains(count)) {
            return Err(ConfigError::new("threads", format!("{count} is not from 1 to {MAX_THREADS}")));
        }
        self.reading.wanted_channels.extend(self.selection.names().map(str::to_owned));
        Ok(Survey(self))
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
            return Err(ConfigError::new("hop", "it is the step between frames, so give --frame too"));
        }
        let longer = match (self.frame, self.length) {
            (Some(Span::Samples(frame)), Some(Span::Samples(length))) => frame > length,
            (Some(Span::Seconds(frame)), Some(Span::Seconds(length))) => frame > length,
            _ => false,
        };
        if longer {
            return Err(ConfigError::new("frame", "it is longer than --length, so not one frame would fit"));
        }
        match self.frame {
            Some(Span::Samples(count)) if count > analyzer.method().max_frame_len() as u64 => {
                Err(ConfigError::new("frame", super::plan::over_limit(analyzer.method(), Some(count))))
            }
            _ => Ok(()),
        }
    }
}

impl Survey {
    /// Starts from the default options: every channel, each as one frame, by the default method.
    pub fn builder() -> SurveyBuilder {
        SurveyBuilder {
            analyzer: Analyzer::builder(1.0),
            reading: ReadOptions::new(),
            selection: Selection::default(),
            start: None,
            length: None,
            frame: None,
            hop: None,
            phase: Phase::default(),
            degrees: false,
            threads: None,
        }
    }

    /// Opens an input and tells what would be analysed, such as its number of [frames](Recording::frames).
    ///
    /// # Errors
    /// [`InputError`] if the input cannot be opened, or is already seen not to suit the options.
    pub fn describe(&self, input: Input<'_>) -> Result<Recording, InputError> {
        Ok(Cutter::open(self, input, &mut Vec::new())?.recording().as_ref().clone())
    }

    /// Analyses `inputs`, which are opened only as they are needed. A failed input costs only itself.
    ///
    /// `prepare` is called on the working threads with each [`Batch`] of rows, in any order: it is the place for
    /// formatting. Where one batch ends and the next begins varies from run to run. `consume` is called on the calling
    /// thread with each [`Event`], in order. When it breaks, the run ends with that value as soon as the frames in hand
    /// are done.
    pub fn run<'a, T: Send, B>(
        &self,
        inputs: impl IntoIterator<Item = Input<'a>, IntoIter: Send>,
        prepare: impl Fn(&Batch<'_>) -> T + Sync,
        consume: impl FnMut(Event<T>) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        self.run_in(&mut Vec::new(), inputs, prepare, consume)
    }

    /// As [`run`](Self::run), reusing the FFT plans and buffers of earlier runs. `workspaces` grows to one for each
    /// thread.
    pub fn run_in<'a, T: Send, B>(
        &self,
        workspaces: &mut Vec<Workspace>,
        inputs: impl IntoIterator<Item = Input<'a>, IntoIter: Send>,
        prepare: impl Fn(&Batch<'_>) -> T + Sync,
        mut consume: impl FnMut(Event<T>) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
        let mut inputs = inputs.into_iter();
        let only = (inputs.size_hint() == (1, Some(1))).then(|| inputs.next()).flatten();
        // Starting threads takes longer than fitting a short frame, so none is started that would have nothing to fit.
        let fits = only.as_ref().and_then(Input::arrays).filter(|_| self.0.frame.is_none());
        let fits = fits.map_or(usize::MAX, |arrays| if self.0.selection.has_derivative() { 1 } else { arrays.max(1) });
        let threads = if fits == 1 { 1 } else { self.0.threads.unwrap_or_else(cores).min(fits) };
        workspaces.resize_with(threads.max(workspaces.len()), Workspace::new);
        schedule::run(self, &mut workspaces[..threads], &mut only.into_iter().chain(inputs), &prepare, &mut consume)
    }
}
