//! Options, checked once, and the analysis of one frame.

use std::fmt;

use num_complex::Complex64;

use crate::analyzer::method::{self, Method};
use crate::derivative::Derivative;
use crate::numeric::field::Field;
use crate::numeric::signal::Buffers;
use crate::numeric::signal::Signal;
use crate::numeric::synthesis::subtract;
use crate::types::error::{ConfigError, Error, OUT_OF_RANGE};
use crate::types::fit::Term;
use crate::types::fit::{Fit, Solution};
use crate::types::frame::Frame;
use crate::types::options::{Options, check_count, check_rate};
use crate::types::tone::Tone;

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
pub struct Analyzer(AnalyzerBuilder);

/// The options of an [`Analyzer`], from [`Analyzer::builder`].
///
/// ```
/// use tonefit::{Analyzer, Tone, simulate::Signal};
///
/// // The strongest mode of a bell above 500 Hz, with its decay.
/// let modes = [Tone::new(440.0, 1.0, 0.0).with_decay(3.0), Tone::new(1187.0, 0.4, 1.0).with_decay(9.0)];
/// let samples = Signal::<f64>::new(&modes, 8000.0)?.samples(0..2000);
///
/// let analyzer = Analyzer::builder(8000.0).damped(true).band(500.0, 4000.0).top(1).build()?;
/// assert!((analyzer.analyze(&samples)?.tones()[0].decay - 9.0).abs() < 1e-6);
/// # Ok::<(), tonefit::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct AnalyzerBuilder {
    sample_rate: f64,
    rate_doubt: f64,
    method: Method,
    derivative: Derivative,
    options: Options,
    top: Option<usize>,
    band: Option<(f64, f64)>,
}

impl AnalyzerBuilder {
    /// Replaces the sample rate, to use the same options on another recording.
    pub fn sample_rate(mut self, sample_rate: f64) -> Self {
        self.sample_rate = sample_rate;
        self
    }

    /// The sample rate's standard deviation as a share of it, for a rate that was inferred. It widens the error bars
    /// of frequencies and decays. The default is 0.
    pub fn rate_doubt(mut self, relative_sd: f64) -> Self {
        self.rate_doubt = relative_sd;
        self
    }

    /// The method. The default, [`Method::Auto`], is the most accurate.
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// How [`Method::Pencil`] gets a derivative for a frame that has no measured one.
    pub fn derivative(mut self, derivative: Derivative) -> Self {
        self.derivative = derivative;
        self
    }

    /// Fits this many tones, significant or not, and joins none. Fewer are reported only when fewer explain the
    /// samples to rounding error. By default the count is found from the data.
    pub fn tones(mut self, count: usize) -> Self {
        self.options.tones = Some(count);
        self
    }

    /// Caps the count that is found from the data; 64 by default. When more remain, the tones are
    /// [`Capped`](crate::Status::Capped).
    pub fn max_tones(mut self, count: usize) -> Self {
        self.options.max_tones = count;
        self
    }

    /// Reports only the `count` tones of greatest mean power (within the band, if one is set), and the offset. The
    /// others are still fitted, so they do not leak.
    pub fn top(mut self, count: usize) -> Self {
        self.top = Some(count);
        self
    }

    /// Reports only frequencies from `low` to `high`, both included. The others are still fitted.
    pub fn band(mut self, low: f64, high: f64) -> Self {
        self.band = Some((low, high));
        self
    }

    /// Whether each tone has its own rate of decay; off by default.
    pub fn damped(mut self, damped: bool) -> Self {
        self.options.damped = damped;
        self
    }

    /// Checks the options.
    ///
    /// # Errors
    /// [`ConfigError`] for a rate that is not positive and finite, a count of 0 or over [`MAX_TONES`](crate::MAX_TONES),
    /// a band that ends below its start, or a finite difference of odd order.
    pub fn build(self) -> Result<Analyzer, ConfigError> {
        check_rate(self.sample_rate)?;
        if !(0.0..f64::INFINITY).contains(&self.rate_doubt) {
            return Err(ConfigError::new("rate-doubt", format!("{} is no standard deviation", self.rate_doubt)));
        }
        check_count("tones", self.options.tones)?;
        check_count("max-tones", Some(self.options.max_tones))?;
        check_count("top", self.top)?;
        if let Some((low, high)) = self.band.filter(|(low, high)| low.is_nan() || high.is_nan() || low > high) {
            return Err(ConfigError::new("band", format!("{low} to {high} is no band; the lower edge comes first")));
        }
        self.derivative.check()?;
        Ok(Analyzer(self))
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
}

#[derive(Default)]
struct Lane<T: Field> {
    buffers: Buffers<T>,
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
        AnalyzerBuilder {
            sample_rate,
            rate_doubt: 0.0,
            method: Method::default(),
            derivative: Derivative::default(),
            options: Options::default(),
            top: None,
            band: None,
        }
    }

    /// Samples per unit of time.
    #[must_use]
    pub fn sample_rate(&self) -> f64 {
        self.0.sample_rate
    }

    /// The method in use.
    #[must_use]
    pub fn method(&self) -> Method {
        self.0.method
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
        self.dispatch(workspace, &frame.into())
    }

    fn dispatch(&self, workspace: &mut Workspace, frame: &Frame<'_>) -> Result<Fit, Error> {
        let limit = self.0.method.max_frame_len();
        if frame.len() > limit {
            return Err(Error::TooManySamples { found: frame.len(), limit });
        }
        if frame.is_complex() { self.run(&mut workspace.complex, frame) } else { self.run(&mut workspace.real, frame) }
    }

    fn run<T: Field>(&self, lane: &mut Lane<T>, frame: &Frame<'_>) -> Result<Fit, Error> {
        let AnalyzerBuilder { sample_rate, rate_doubt, method, derivative, options, .. } = self.0;
        let (signal, scale) = frame.prepare(sample_rate, &mut lane.buffers)?;
        let Solution { mut tones, mut terms, residual_rms } =
            method::solve(method, derivative, &options, &signal, &mut lane.scratch)?;
        let residual_rms = residual_rms.unwrap_or_else(|| residual_rms_of(&terms, &signal));

        // A known count can leave a mode with nothing to explain.
        tones.retain(|tone| tone.amplitude != 0.0);
        for tone in &mut tones {
            let ratio = tone.rms(frame.len(), T::COMPLEX) / residual_rms.max(ROUNDING_RMS);
            tone.snr_db = 20.0 * ratio.log10();
            tone.restore_units(sample_rate, scale)?;
            if rate_doubt > 0.0 {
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
        self.select(&mut tones);
        Ok(Fit { tones, terms, residual_rms, count: frame.len(), complex: T::COMPLEX })
    }

    /// Keeps the tones to report, in the order of frequency.
    fn select(&self, tones: &mut Vec<Tone>) {
        if let Some((low, high)) = self.0.band {
            tones.retain(|tone| (low..=high).contains(&tone.frequency));
        }
        if let Some(top) = self.0.top {
            tones.sort_unstable_by(|a, b| {
                b.is_offset().cmp(&a.is_offset()).then(b.snr_db.total_cmp(&a.snr_db)).then(a.by_frequency(b))
            });
            tones.truncate(top + tones.iter().filter(|tone| tone.is_offset()).count());
        }
        tones.sort_unstable_by(Tone::by_frequency);
    }
}

/// About the rounding error of samples whose largest is near 1.
const ROUNDING_RMS: f64 = f64::EPSILON / 8.0;

fn residual_rms_of<T: Field>(terms: &[Term], signal: &Signal<'_, T>) -> f64 {
    let mut residual = signal.samples.to_vec();
    subtract(terms, &mut residual);
    let present = signal.samples.iter().zip(residual).filter(|(sample, _)| !sample.is_missing());
    let squares: f64 = present.map(|(_, left)| left.square()).sum();
    (squares / (signal.samples.len() - signal.missing) as f64).sqrt()
}
