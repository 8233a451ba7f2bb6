//! The options of an analysis, and the checks on them.

use crate::analyzer::method::Method;
use crate::derivative::Derivative;
use crate::types::error::ConfigError;
use crate::types::message::{Opt, message};
use crate::types::options::{EnvelopeBand, FALSE_ALARMS, Options, Origin, check_count, check_rate};

/// The options of an [`Analyzer`](crate::Analyzer), from its [`builder`](crate::Analyzer::builder).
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
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct AnalyzerBuilder {
    pub(super) sample_rate: f64,
    pub(super) rate_doubt: f64,
    pub(super) method: Method,
    pub(super) derivative: Derivative,
    pub(crate) options: Options,
    /// Whether the cap on the count is the caller's.
    pub(crate) has_max_tones: bool,
    /// Whether the chance of a false tone is.
    pub(super) has_false_alarm: bool,
    pub(crate) top: Option<usize>,
    pub(crate) band: Option<(f64, f64)>,
    pub(super) frequencies: Vec<f64>,
    pub(crate) harmonics: Option<usize>,
    pub(super) fundamental: Option<f64>,
    pub(crate) chirp: bool,
    pub(crate) origin: Origin,
    pub(crate) envelope: Option<EnvelopeBand>,
    pub(crate) series: bool,
}

impl AnalyzerBuilder {
    pub(super) fn new(sample_rate: f64) -> Self {
        Self {
            sample_rate,
            rate_doubt: 0.0,
            method: Method::default(),
            derivative: Derivative::default(),
            options: Options::default(),
            has_max_tones: false,
            has_false_alarm: false,
            top: None,
            band: None,
            frequencies: Vec::new(),
            harmonics: None,
            fundamental: None,
            chirp: false,
            origin: Origin::default(),
            envelope: None,
            series: false,
        }
    }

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

    /// How [`Method::Pencil`] gets a derivative for a frame that has no measured one. The other methods, the default
    /// among them, ignore it.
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

    /// Caps the count that is found from the data; 64 by default. With a band, it counts the tones inside. When more
    /// remain, the weakest tone and those that the rest could move are [`Capped`](crate::Status::Capped). With known
    /// frequencies or harmonics it may be 0, which searches for no others. [`tones`](Self::tones) wins over it.
    pub fn max_tones(mut self, count: usize) -> Self {
        (self.options.max_tones, self.has_max_tones) = (count, true);
        self
    }

    /// The chance that is allowed for a frame of white noise to show a tone, from 10⁻¹² to 0.2; 0.001 by default. A
    /// higher one finds fainter tones, and is seldom used up. It needs a method
    /// [with error bars](Method::has_error_bars), and no count of [`tones`](Self::tones).
    ///
    /// ```
    /// let mut noise = vec![0.0; 200 * 64];
    /// tonefit::simulate::Noise::new(1.0, 1)?.add_to(&mut noise);
    ///
    /// let analyzer = tonefit::Analyzer::builder(1.0).false_alarm(0.1).build()?;
    /// let alarms = noise.chunks(64).filter(|&frame| analyzer.analyze(frame).is_ok_and(|fit| !fit.tones().is_empty()));
    /// assert!((1..=30).contains(&alarms.count()));
    /// # Ok::<(), tonefit::Error>(())
    /// ```
    pub fn false_alarm(mut self, chance: f64) -> Self {
        (self.options.false_alarm, self.has_false_alarm) = (chance, true);
        self
    }

    /// Reports only the `count` tones of greatest mean power (within the band, if one is set), and the offset. The
    /// others are still fitted, so they do not leak.
    pub fn top(mut self, count: usize) -> Self {
        self.top = Some(count);
        self
    }

    /// Reports only frequencies from `low` to `high`, both included. What lies outside does not leak.
    pub fn band(mut self, low: f64, high: f64) -> Self {
        self.band = Some((low, high));
        self
    }

    /// Whether each tone has its own rate of decay; off by default.
    pub fn damped(mut self, damped: bool) -> Self {
        self.options.damped = damped;
        self
    }

    /// Frequencies that the signal is known to have. Each gets a tone at exactly that frequency, significant or not,
    /// which counts toward no limit. Other tones are still searched for.
    ///
    /// ```
    /// let samples: Vec<f64> = (0..100).map(|k| (std::f64::consts::TAU * 0.05 * f64::from(k)).cos()).collect();
    /// let fit = tonefit::Analyzer::builder(1000.0).frequencies([50.0, 60.0]).max_tones(0).build()?.analyze(&samples)?;
    /// assert!((fit.tones()[0].amplitude - 1.0).abs() < 1e-9 && fit.tones()[1].amplitude < 1e-9);
    /// # Ok::<(), tonefit::Error>(())
    /// ```
    pub fn frequencies(mut self, frequencies: impl IntoIterator<Item = f64>) -> Self {
        self.frequencies = frequencies.into_iter().collect();
        self
    }

    /// Fits multiples 1 to `count` of one fundamental. Each gets a tone with its [number](crate::Tone::harmonic),
    /// significant or not, which counts toward no limit. One above half the rate is reported at its alias.
    pub fn harmonics(mut self, count: usize) -> Self {
        self.harmonics = Some(count);
        self
    }

    /// The fundamental of the [`harmonics`](Self::harmonics) is within 5% of this, and may be absent. By default the
    /// series is the one that holds the strongest tone and explains the most others.
    pub fn fundamental(mut self, frequency: f64) -> Self {
        self.fundamental = Some(frequency);
        self
    }

    /// Whether each tone's frequency changes at a steady rate, its [`chirp`](crate::Tone::chirp); off by default.
    pub fn chirp(mut self, chirp: bool) -> Self {
        self.chirp = chirp;
        self
    }

    /// The instant that the numbers are for; the frame's first sample by default.
    pub fn origin(mut self, origin: Origin) -> Self {
        self.origin = origin;
        self
    }

    /// Analyses the [`Envelope`](crate::Envelope) of this band in place of each frame, by any method. A carrier of
    /// amplitude A that is modulated to a depth m gives an offset of A and a tone of m·A. The band's middle half is
    /// flat, and nothing passes from a quarter of its width outside. The other options then speak of the envelope's
    /// frequencies, and `t` = 0 is still the frame's. The frame needs even times, and no deviations or derivative.
    ///
    /// ```
    /// use std::f64::consts::TAU;
    /// use tonefit::{Analyzer, EnvelopeBand};
    ///
    /// let signal = |t: f64| (1.0 + 0.5 * (TAU * 30.0 * t).cos()) * (TAU * 2000.0 * t).cos();
    /// let samples: Vec<f64> = (0..8000).map(|k| signal(f64::from(k) / 8000.0)).collect();
    ///
    /// let analyzer = Analyzer::builder(8000.0).envelope(EnvelopeBand::Between(1800.0, 2200.0)).top(1).build()?;
    /// let tone = analyzer.analyze(&samples)?.tones()[1];
    /// assert!((tone.frequency - 30.0).abs() < 1e-4 && (tone.amplitude - 0.5).abs() < 1e-4);
    /// # Ok::<(), tonefit::Error>(())
    /// ```
    pub fn envelope(mut self, band: EnvelopeBand) -> Self {
        self.envelope = Some(band);
        self
    }

    /// Whether each reported tone is given its [`family`](crate::Tone::family) of harmonics and sidebands; off by
    /// default. It changes no tone. A family has at least three, and chance forms one in under one frame of 100.
    /// It needs a method [with error bars](Method::has_error_bars), and no [`harmonics`](Self::harmonics).
    ///
    /// ```
    /// let signal = |k: f64| [2.0, 3.0, 5.0].iter().map(|n| (0.2 * n * k).cos()).sum::<f64>();
    /// let samples: Vec<f64> = (0..1000).map(|k| signal(f64::from(k))).collect();
    ///
    /// let fit = tonefit::Analyzer::builder(std::f64::consts::TAU).series(true).build()?.analyze(&samples)?;
    /// let family = fit.tones()[2].family.unwrap();
    /// assert!((family.fundamental - 0.2).abs() < 1e-9 && family.harmonic == 5);
    /// # Ok::<(), tonefit::Error>(())
    /// ```
    pub fn series(mut self, series: bool) -> Self {
        self.series = series;
        self
    }

    pub(super) fn check(&self) -> Result<(), ConfigError> {
        check_rate(self.sample_rate)?;
        if !(0.0..f64::INFINITY).contains(&self.rate_doubt) {
            return Err(ConfigError::new("rate-doubt", format!("{} is no standard deviation", self.rate_doubt)));
        }
        check_count("tones", self.options.tones)?;
        let is_given = !self.frequencies.is_empty() || self.harmonics.is_some();
        check_count("max-tones", Some(self.options.max_tones).filter(|&count| count > 0 || !is_given))?;
        check_count("harmonics", self.harmonics)?;
        check_count("frequencies", Some(self.frequencies.len()).filter(|&count| count > 0))?;
        check_count("top", self.top)?;
        if let Some((low, high)) = self.band.filter(|(low, high)| low.is_nan() || high.is_nan() || low > high) {
            return Err(ConfigError::new("band", format!("{low} to {high} is no band; the lower edge comes first")));
        }
        self.envelope.map_or(Ok(()), EnvelopeBand::check)?;
        if self.series && self.harmonics.is_some() {
            return Err(ConfigError::new(
                "series",
                message!("it finds the families itself, so leave out ", Opt("harmonics")),
            ));
        }
        if self.series && !self.method.has_error_bars() {
            let reason = format!("it needs error bars, which {} does not give; use auto or peaks", self.method);
            return Err(ConfigError::new("series", reason));
        }
        self.check_false_alarm()?;
        self.check_knowledge()?;
        self.derivative.check().map(drop)
    }

    /// The options that are given of those that only the default method has.
    pub(crate) fn knowledge(&self) -> impl Iterator<Item = &'static str> {
        let given = [
            ("frequencies", !self.frequencies.is_empty()),
            ("harmonics", self.harmonics.is_some()),
            ("chirp", self.chirp),
            ("origin", self.origin != Origin::Start),
        ];
        given.into_iter().filter_map(|(option, is_given)| is_given.then_some(option))
    }

    fn check_false_alarm(&self) -> Result<(), ConfigError> {
        let (chance, (least, most), method) = (self.options.false_alarm, FALSE_ALARMS.into_inner(), self.method);
        let reason = if !FALSE_ALARMS.contains(&chance) {
            message!("{chance:?} is not a chance from {least:e} to {most}")
        } else if self.has_false_alarm && !method.has_error_bars() {
            message!("only the methods auto and peaks have it, not {method}")
        } else if self.has_false_alarm && self.options.tones.is_some() {
            message!(Opt("tones"), " fixes the count, significant or not, so leave out one of the two")
        } else {
            return Ok(());
        };
        Err(ConfigError::new("false-alarm", reason))
    }

    fn check_knowledge(&self) -> Result<(), ConfigError> {
        for (index, frequency) in self.frequencies.iter().enumerate() {
            if !(frequency / self.sample_rate).is_finite() {
                return Err(ConfigError::new("frequencies", format!("{frequency} is not a finite number")));
            }
            if self.frequencies[..index].contains(frequency) {
                return Err(ConfigError::new("frequencies", format!("{frequency} is given twice")));
            }
        }
        match self.fundamental {
            Some(_) if self.harmonics.is_none() => {
                return Err(ConfigError::new("fundamental", message!("it needs ", Opt("harmonics"))));
            }
            Some(frequency) if !(frequency / self.sample_rate).is_normal() => {
                return Err(ConfigError::new(
                    "fundamental",
                    format!("{frequency} is not a finite number other than 0"),
                ));
            }
            _ => {}
        }
        match self.knowledge().next().filter(|_| self.method != Method::Auto) {
            Some(option) => {
                Err(ConfigError::new(option, format!("only the default method has it, not {}", self.method)))
            }
            None => Ok(()),
        }
    }
}
