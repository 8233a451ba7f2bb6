//! The analysis of one frame, of one channel or of several that share their tones.

use std::fmt;

use num_complex::Complex64;

use crate::analyzer::builder::AnalyzerBuilder;
use crate::analyzer::envelope::{self, Demodulator, Envelope};
use crate::analyzer::method::{self, Method};
use crate::analyzer::series;
use crate::estimate::model::plan::Plan;
use crate::numeric::field::Field;
use crate::numeric::signal::{Buffers, Signal};
use crate::numeric::synthesis::subtract_at;
use crate::types::error::{ConfigError, Error, OUT_OF_RANGE};
use crate::types::fit::{Clock, Fit, Solution, Term};
use crate::types::frame::Frame;
use crate::types::options::{EnvelopeBand, Origin};
use crate::types::tone::{Kind, Tone};

/// Measures the tones of frames. Configure it once, then share it among any number of threads.
///
/// ```
/// use std::f64::consts::TAU;
///
/// // Two tones half an FFT bin apart.
/// let signal = |t: f64| (TAU * 50.0 * t).cos() + 0.2 * (TAU * 51.0 * t + 1.0).cos();
/// let samples: Vec<f64> = (0..500).map(|k| signal(f64::from(k) / 1000.0)).collect();
///
/// let fit = tonefit::Analyzer::builder(1000.0).build()?.analyze(&samples)?;
/// for tone in fit.tones() {
///     println!("{} ± {:e} Hz", tone.frequency, tone.frequency_sd);
/// }
/// # Ok::<(), tonefit::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Analyzer {
    pub(crate) options: AnalyzerBuilder,
    /// The known frequencies, in cycles a sample.
    known: Vec<f64>,
}

impl AnalyzerBuilder {
    /// Checks the options.
    ///
    /// # Errors
    /// [`ConfigError`] for a rate that is not positive and finite, a count of 0 or over [`MAX_TONES`](crate::MAX_TONES),
    /// a band that ends below its start, a finite difference of odd order, a known frequency that is not finite or is
    /// repeated, or an option that the method does not have.
    pub fn build(self) -> Result<Analyzer, ConfigError> {
        self.check()?;
        Ok(Analyzer {
            known: self.frequencies.iter().map(|frequency| frequency / self.sample_rate).collect(),
            options: self,
        })
    }
}

/// FFT plans and buffers that one thread reuses from frame to frame, with any [`Analyzer`].
///
/// Results never depend on what a workspace was used for before.
///
/// ```
/// let samples: Vec<f64> = (0..1024).map(|k| (0.3 * f64::from(k)).cos()).collect();
/// let (analyzer, mut workspace) = (tonefit::Analyzer::builder(1.0).build()?, tonefit::Workspace::new());
/// for frame in samples.chunks(256) {
///     assert_eq!(analyzer.analyze_in(&mut workspace, frame)?.tones().len(), 1);
/// }
/// # Ok::<(), tonefit::Error>(())
/// ```
#[derive(Default)]
pub struct Workspace {
    real: Lane<f64>,
    complex: Lane<Complex64>,
    demodulator: Demodulator,
}

#[derive(Default)]
struct Lane<T: Field> {
    /// One for each channel.
    buffers: Vec<Buffers<T>>,
    scratch: method::Scratch<T>,
}

impl Workspace {
    /// An empty workspace, which grows to fit the frames that it is used for.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }
}

impl fmt::Debug for Workspace {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Workspace").finish_non_exhaustive()
    }
}

impl Analyzer {
    /// Starts from the default options. `sample_rate` is in samples per unit of time, which sets the unit of all
    /// frequencies and decays.
    pub fn builder(sample_rate: f64) -> AnalyzerBuilder {
        AnalyzerBuilder::new(sample_rate)
    }

    /// Samples per unit of time.
    #[must_use]
    pub fn sample_rate(&self) -> f64 {
        self.options.sample_rate
    }

    /// The method in use.
    #[must_use]
    pub fn method(&self) -> Method {
        self.options.method
    }

    /// The method whose limit on the length of a frame applies. With an envelope, a lower one is for that.
    pub(crate) fn limiting_method(&self) -> Method {
        if self.options.envelope.is_some() { Method::Auto } else { self.options.method }
    }

    /// Measures the tones of one frame. For many frames, [`analyze_in`](Self::analyze_in) and
    /// [`analyze_frames`](Self::analyze_frames) save the set-up.
    ///
    /// # Errors
    /// [`Error::TooFewSamples`] or [`Error::TooManySamples`] if the frame's length does not suit the method,
    /// [`Error::NotFinite`] for an infinite sample, [`Error::LengthMismatch`] or [`Error::MixedKinds`] for a
    /// derivative that does not match its signal, [`Error::Unsupported`] for what the method cannot do, and
    /// [`Error::NoConvergence`].
    pub fn analyze<'a>(&self, frame: impl Into<Frame<'a>>) -> Result<Fit, Error> {
        self.analyze_in(&mut Workspace::new(), frame)
    }

    /// As [`analyze`](Self::analyze), on the calling thread, reusing `workspace`.
    ///
    /// # Errors
    /// As [`analyze`](Self::analyze).
    pub fn analyze_in<'a>(&self, workspace: &mut Workspace, frame: impl Into<Frame<'a>>) -> Result<Fit, Error> {
        self.dispatch(workspace, &frame.into(), None)
    }

    /// As [`analyze_in`](Self::analyze_in), and also reuses the memory of a `fit`, which it replaces.
    ///
    /// With [`Method::Peaks`], the first frame reserves all that any frame of its length can need, and later ones
    /// allocate nothing. That holds for frames with no missing sample, and without
    /// [`envelope`](AnalyzerBuilder::envelope) and [`series`](AnalyzerBuilder::series).
    ///
    /// ```
    /// use tonefit::{Analyzer, Fit, Method, Workspace};
    ///
    /// let analyzer = Analyzer::builder(1.0).method(Method::Peaks).build()?;
    /// let (mut workspace, mut fit) = (Workspace::new(), Fit::default());
    /// let samples: Vec<f64> = (0..1024).map(|k| (0.7 * f64::from(k)).cos()).collect();
    /// for frame in samples.chunks(256) {
    ///     analyzer.analyze_into(&mut workspace, frame, &mut fit)?;
    ///     assert!(fit.tones().iter().any(|tone| (tone.amplitude - 1.0).abs() < 1e-3));
    /// }
    /// # Ok::<(), tonefit::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`analyze`](Self::analyze). The fit is then empty, and the next frame allocates its lists again.
    pub fn analyze_into<'a>(
        &self,
        workspace: &mut Workspace,
        frame: impl Into<Frame<'a>>,
        fit: &mut Fit,
    ) -> Result<(), Error> {
        *fit = self.dispatch(workspace, &frame.into(), Some(fit.recycle()))?;
        Ok(())
    }

    /// Measures channels that hold the same frequencies and decays, each with its own amplitudes, phases, offset, noise
    /// and gaps. Every channel's fit has every tone, significant there or not, in the same order and with one status.
    ///
    /// ```
    /// use tonefit::{Analyzer, Frame, Workspace};
    ///
    /// let mode = |size: f64| (0..200).map(|k| size * (0.5 * f64::from(k)).cos()).collect::<Vec<_>>();
    /// let (near, far) = (mode(1.0), mode(0.25));
    /// let channels = [Frame::new(&near), Frame::new(&far)];
    /// let fits = Analyzer::builder(1.0).build()?.analyze_shared(&mut Workspace::new(), &channels)?;
    /// assert_eq!(fits[0].tones()[0].frequency, fits[1].tones()[0].frequency);
    /// assert!((fits[1].tones()[0].amplitude - 0.25).abs() < 1e-9);
    /// # Ok::<(), tonefit::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`analyze`](Self::analyze). The channels must agree in length, kind and times, and have no derivative; and
    /// the method must be the default.
    pub fn analyze_shared(&self, workspace: &mut Workspace, channels: &[Frame<'_>]) -> Result<Vec<Fit>, Error> {
        let Some(first) = channels.first() else { return Ok(Vec::new()) };
        if self.options.method != Method::Auto || channels.iter().any(|channel| channel.derivative.is_some()) {
            return Err(Error::Unsupported { reason: "only the default method, with no derivative, shares tones" });
        }
        self.check_len(first)?;
        if let Some(other) = channels.iter().find(|other| other.len() != first.len()) {
            return Err(Error::LengthMismatch { what: "a channel", found: other.len(), expected: first.len() });
        }
        if channels.iter().any(|channel| channel.is_complex() != first.is_complex()) {
            return Err(Error::MixedKinds);
        }
        let mut fits = match self.options.envelope {
            Some(band) => {
                let envelopes = self.envelopes(&mut workspace.demodulator, band, channels)?;
                let frames: Vec<Frame<'_>> = envelopes.iter().map(|envelope| envelope.samples().into()).collect();
                let fits = self.at_rate_of(&envelopes[0])?.run_shared(&mut workspace.real, &frames)?;
                fits.into_iter().map(|fit| self.for_frame(fit, &envelopes[0], first)).collect()
            }
            None if first.is_complex() => self.run_shared(&mut workspace.complex, channels)?,
            None => self.run_shared(&mut workspace.real, channels)?,
        };
        fits.iter_mut().for_each(|fit| self.label(fit));
        Ok(fits)
    }

    fn check_len(&self, frame: &Frame<'_>) -> Result<(), Error> {
        let limit = self.limiting_method().max_frame_len();
        if frame.len() > limit { Err(Error::TooManySamples { found: frame.len(), limit }) } else { Ok(()) }
    }

    fn dispatch(&self, workspace: &mut Workspace, frame: &Frame<'_>, spare: Option<Solution>) -> Result<Fit, Error> {
        self.check_len(frame)?;
        let mut fit = match self.options.envelope {
            Some(band) => {
                let envelope = &self.envelopes(&mut workspace.demodulator, band, std::slice::from_ref(frame))?[0];
                let (analyzer, samples) = (self.at_rate_of(envelope)?, envelope.samples().into());
                analyzer.check_len(&samples)?;
                self.for_frame(analyzer.run(&mut workspace.real, &samples, spare)?, envelope, frame)
            }
            None if frame.is_complex() => self.run(&mut workspace.complex, frame, spare)?,
            None => self.run(&mut workspace.real, frame, spare)?,
        };
        self.label(&mut fit);
        Ok(fit)
    }

    fn label(&self, fit: &mut Fit) {
        if self.options.series {
            series::label(&mut fit.tones);
        }
    }

    /// The envelope of each channel, all in one band.
    pub(crate) fn envelopes(
        &self,
        demodulator: &mut Demodulator,
        band: EnvelopeBand,
        channels: &[Frame<'_>],
    ) -> Result<Vec<Envelope>, Error> {
        let AnalyzerBuilder { sample_rate, ref frequencies, harmonics, fundamental, .. } = self.options;
        let (low, high) = match band {
            EnvelopeBand::Between(low, high) => (low, high),
            EnvelopeBand::Auto => demodulator.choose(channels, sample_rate)?,
        };
        // A frequency that is asked for must not come back as an alias.
        let last_harmonic =
            harmonics.map(|count| count as f64 * fundamental.unwrap_or(envelope::highest_beat(high - low)));
        let highest = frequencies.iter().copied().chain(last_harmonic).fold(0.0, f64::max);
        channels.iter().map(|channel| demodulator.envelope(channel, sample_rate, (low, high), highest)).collect()
    }

    /// The analyzer that takes the samples of an envelope as they are.
    fn at_rate_of(&self, envelope: &Envelope) -> Result<Self, ConfigError> {
        AnalyzerBuilder { envelope: None, ..self.options.clone() }.sample_rate(envelope.sample_rate()).build()
    }

    /// The fit of an envelope, with the origin of the frame that it comes from.
    fn for_frame(&self, mut fit: Fit, envelope: &Envelope, frame: &Frame<'_>) -> Fit {
        let half = |count: usize, rate: f64| 0.5 * (count - 1) as f64 / rate;
        let lead = envelope.start()
            + match self.options.origin {
                Origin::Start => 0.0,
                Origin::Middle => half(fit.count, envelope.sample_rate()) - half(frame.len(), self.sample_rate()),
            };
        fit.tones.iter_mut().for_each(|tone| *tone = envelope::earlier(*tone, lead));
        fit.tones.sort_by(Tone::by_frequency);
        let clock = fit.clock.map(|clock| Clock { origin: clock.origin - lead * clock.rate, ..clock });
        Fit { envelope_band: Some(envelope.band()), clock, ..fit }
    }

    fn plan<T>(&self, signal: &Signal<'_, T>) -> Plan<'_> {
        let (own, rate) = (&self.options, self.options.sample_rate);
        // Uneven times have no highest frequency, so an open band ends where the search does without one.
        let edge = |edge: f64, other: f64| {
            let usual = 0.5f64.copysign(edge);
            let is_open = edge.is_infinite() && !signal.times.is_empty() && other / rate / usual < 1.0;
            if is_open { usual } else { edge / rate }
        };
        Plan {
            options: own.options,
            band: own.band.map(|(low, high)| (edge(low, high), edge(high, low))),
            top: own.top,
            known: &self.known,
            harmonics: own.harmonics.unwrap_or(0),
            fundamental: own.fundamental.map(|frequency| frequency / rate),
            chirp: own.chirp,
            is_centred: own.origin == Origin::Middle,
            lead: 0.0,
            resolves: own.method != Method::Peaks,
        }
    }

    fn run<T: Field>(&self, lane: &mut Lane<T>, frame: &Frame<'_>, spare: Option<Solution>) -> Result<Fit, Error> {
        let AnalyzerBuilder { sample_rate, method, derivative, .. } = self.options;
        lane.buffers.resize_with(1, Buffers::default);
        let (signal, _) = frame.prepare(sample_rate, &mut lane.buffers[0])?;
        let solution = method::solve(method, derivative, &self.plan(&signal), &signal, &mut lane.scratch, spare)?;
        // The default method and its first stage choose their own rows, unless a derivative moves them.
        let selects = !matches!(method, Method::Auto | Method::Peaks) || signal.derivative.is_some();
        Ok(Fit { is_least_squares: method == Method::Auto && !selects, ..self.finish(solution, &signal, selects)? })
    }

    fn run_shared<T: Field>(&self, lane: &mut Lane<T>, channels: &[Frame<'_>]) -> Result<Vec<Fit>, Error> {
        lane.buffers.resize_with(channels.len(), Buffers::default);
        let prepared = channels
            .iter()
            .zip(&mut lane.buffers)
            .map(|(channel, buffers)| channel.prepare(self.options.sample_rate, buffers));
        let signals = prepared.map(|result| Ok(result?.0)).collect::<Result<Vec<_>, Error>>()?;
        if signals.iter().any(|signal| signal.times != signals[0].times) {
            return Err(Error::Unsupported { reason: "channels that share their tones need the same times" });
        }
        let estimator = &mut lane.scratch.estimator;
        estimator.run(&self.plan(&signals[0]), &signals)?;
        let fit = |(channel, signal): (usize, &Signal<'_, T>)| {
            let fit = self.finish(estimator.solution(channel, Solution::default()), signal, false)?;
            Ok(Fit { is_least_squares: signals.len() == 1, ..fit })
        };
        signals.iter().enumerate().map(fit).collect()
    }

    /// Restores the units, and puts the tones in the order of frequency.
    fn finish<T: Field>(&self, solution: Solution, signal: &Signal<'_, T>, selects: bool) -> Result<Fit, Error> {
        let Solution { mut tones, mut terms, residual_rms } = solution;
        let (AnalyzerBuilder { sample_rate, rate_doubt, origin, .. }, scale) = (&self.options, signal.scale);
        let residual_rms = residual_rms.unwrap_or_else(|| residual_rms_of(&terms, signal));
        let count = signal.samples.len();
        let span = signal.times.iter().map(|time| time + 1.0).reduce(f64::max).unwrap_or(count as f64);
        let origin = if *origin == Origin::Middle { 0.5 * (span - 1.0) } else { 0.0 };

        // A known count can leave a mode with nothing to explain.
        tones.retain(|tone| tone.amplitude != 0.0 || !selects);
        for tone in &mut tones {
            let power = tone.power(span, origin, T::COMPLEX).clamp(f64::MIN_POSITIVE, 1e250);
            tone.snr_db = 10.0 * (power / residual_rms.max(ROUNDING_RMS).powi(2)).log10();
            if tone.is_offset() {
                tone.kind = Some(Kind::Offset);
            }
            let given = self.known.iter().position(|&known| known == tone.frequency && tone.frequency_sd == 0.0);
            tone.restore_units(*sample_rate, scale)?;
            if let Some(index) = given {
                tone.frequency = self.options.frequencies[index];
            } else if *rate_doubt > 0.0 {
                tone.frequency_sd = tone.frequency_sd.hypot(rate_doubt * tone.frequency);
                tone.decay_sd = tone.decay_sd.hypot(rate_doubt * tone.decay);
            }
        }
        for term in &mut terms {
            term.phasor = term.phasor.map(|part| part * scale);
        }
        let residual_rms = residual_rms * scale;
        if !residual_rms.is_finite() {
            return Err(OUT_OF_RANGE);
        }
        if selects {
            self.select(&mut tones, &mut terms);
        }
        tones.sort_unstable_by(Tone::by_frequency);
        Ok(Fit {
            tones,
            terms,
            residual_rms,
            count,
            complex: T::COMPLEX,
            times: signal.times.to_vec(),
            envelope_band: None,
            clock: Some(Clock { rate: *sample_rate, rate_doubt: *rate_doubt, origin }),
            is_least_squares: false,
        })
    }

    /// Keeps the tones that the band and `top` ask for, and hides each term whose nearest tone is not among them.
    fn select(&self, tones: &mut Vec<Tone>, terms: &mut [Term]) {
        let is_inside =
            |tone: &Tone| self.options.band.is_none_or(|(low, high)| (low..=high).contains(&tone.frequency));
        let mut kept = tones.iter().filter(|tone| is_inside(tone)).count();
        if kept == tones.len() && self.options.top.is_none() {
            return;
        }
        let rank = |tone: &Tone| (is_inside(tone), tone.is_offset());
        tones
            .sort_unstable_by(|a, b| rank(b).cmp(&rank(a)).then(b.snr_db.total_cmp(&a.snr_db)).then(a.by_frequency(b)));
        if let Some(top) = self.options.top {
            kept = kept.min(top + tones[..kept].iter().filter(|tone| tone.is_offset()).count());
        }
        for term in terms {
            let distance = |tone: &Tone| {
                let turns = tone.frequency / self.options.sample_rate - term.frequency;
                (turns - turns.round()).abs() + (tone.decay / self.options.sample_rate - term.decay).abs()
            };
            let nearest = (0..tones.len()).min_by(|&a, &b| distance(&tones[a]).total_cmp(&distance(&tones[b])));
            term.is_hidden = nearest.is_none_or(|index| index >= kept);
        }
        tones.truncate(kept);
    }
}

/// About the rounding error of samples whose largest is near 1.
const ROUNDING_RMS: f64 = f64::EPSILON / 8.0;

fn residual_rms_of<T: Field>(terms: &[Term], signal: &Signal<'_, T>) -> f64 {
    let mut residual = signal.samples.to_vec();
    subtract_at(terms, signal.times, &mut residual);
    let present = signal.samples.iter().zip(residual).filter(|(sample, _)| !sample.is_missing());
    let squares: f64 = present.map(|(_, left)| left.square()).sum();
    (squares / (signal.samples.len() - signal.missing) as f64).sqrt()
}
