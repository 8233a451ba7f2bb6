//! The options of a survey of lines, checked once.

use crate::analyzer::Analyzer;
use crate::catalogue::SHORTEST_FRAME;
use crate::survey::options::SurveyBuilder;
use crate::survey::row::Phase;
use crate::survey::units::Span;
use crate::types::error::ConfigError;
use crate::types::message::{Opt, message};
use crate::types::options::EnvelopeBand;

/// The options of a [`LineSurvey`](super::LineSurvey), from [`SurveyBuilder::lines`].
#[derive(Debug, Clone)]
#[must_use]
pub struct LineSurveyBuilder {
    pub(super) survey: SurveyBuilder,
    pub(super) period: Option<Span>,
    pub(super) band: (f64, f64),
    pub(super) top: Option<usize>,
    pub(super) envelope: Option<EnvelopeBand>,
    pub(super) series: bool,
}

impl SurveyBuilder {
    /// Goes on to the options of a [`LineSurvey`](super::LineSurvey). Of those given so far, it takes how files are
    /// read, the channels, the unit of time, the start and the length, the frame and the threads, and it refuses others.
    ///
    /// The frame sets the resolution. By default it is the power of two nearest to 8 s, or less if the archive holds
    /// under 32 such frames.
    pub fn lines(self) -> LineSurveyBuilder {
        LineSurveyBuilder {
            survey: self,
            period: None,
            band: (f64::NEG_INFINITY, f64::INFINITY),
            top: None,
            envelope: None,
            series: false,
        }
    }
}

impl LineSurveyBuilder {
    /// The span of time whose frames are averaged. By default it is the shortest of 16, 32, 64, ... half frames that
    /// leaves at most 512 periods. They are counted from the first sample, pauses too, and a frame belongs to the period
    /// of its middle.
    pub fn period(self, period: Span) -> Self {
        Self { period: Some(period), ..self }
    }

    /// Keeps only this band of the spectra, and reports only its lines.
    pub fn band(self, low: f64, high: f64) -> Self {
        Self { band: (low, high), ..self }
    }

    /// Reports only so many lines of each channel, those of the highest prominence.
    pub fn top(self, count: usize) -> Self {
        Self { top: Some(count), ..self }
    }

    /// Finds the lines of this band's [envelope](crate::AnalyzerBuilder::envelope) in place of the signal's, as for the
    /// trend of a bearing's fault. The band must be given, since all frames need the same.
    pub fn envelope(self, band: EnvelopeBand) -> Self {
        Self { envelope: Some(band), ..self }
    }

    /// Whether the [families](crate::catalogue::Line::family) among each channel's lines are found.
    pub fn series(self, series: bool) -> Self {
        Self { series, ..self }
    }

    /// Checks the options, and adds what they imply.
    pub(super) fn settle(self) -> Result<Self, ConfigError> {
        self.refuse_others()?;
        Analyzer::builder(1.0).band(self.band.0, self.band.1).build()?;
        self.envelope.map_or(Ok(()), EnvelopeBand::check)?;
        let refuse = |option, reason: &str| Err(ConfigError::new(option, reason));
        match (self.survey.frame, self.period) {
            _ if self.envelope == Some(EnvelopeBand::Auto) => {
                return refuse(
                    "envelope",
                    "all frames need the same band, so give it as LO:HI; analyze shows what auto takes",
                );
            }
            _ if self.top == Some(0) => return refuse("top", "it must be at least 1"),
            (_, Some(Span::Seconds(period))) if !(period > 0.0 && period.is_finite()) => {
                return refuse("period", "it must be a positive time");
            }
            (_, Some(Span::Samples(0))) => return refuse("period", "it must be at least one frame"),
            (Some(Span::Samples(frame)), _) if frame < SHORTEST_FRAME as u64 => {
                return refuse("frame", &format!("a spectrum takes at least {SHORTEST_FRAME} samples"));
            }
            (Some(Span::Samples(frame)), Some(Span::Samples(period))) if period < frame => {
                return Err(ConfigError::new("period", message!("it is shorter than ", Opt("frame"))));
            }
            (Some(Span::Seconds(frame)), Some(Span::Seconds(period))) if period < frame => {
                return Err(ConfigError::new("period", message!("it is shorter than ", Opt("frame"))));
            }
            _ => {}
        }
        Ok(Self { survey: self.survey.join(true).settle()?, ..self })
    }

    fn refuse_others(&self) -> Result<(), ConfigError> {
        let survey = &self.survey;
        let others = [
            ("analyzer", survey.analyzer != Analyzer::builder(1.0)),
            ("hop", survey.hop.is_some()),
            ("sigma", survey.selection.sigma.is_some()),
            ("derivative", survey.selection.has_derivative()),
            ("shared", survey.fitting.shared),
            ("distortion", survey.fitting.distortion),
            ("phase", survey.phase != Phase::default()),
            ("degrees", survey.degrees),
            ("tracks", survey.tracks),
            ("waveforms", survey.waveforms),
            ("columns", survey.columns.is_some()),
        ];
        match others.into_iter().find(|(_, is_given)| *is_given) {
            Some((option, _)) => Err(ConfigError::new(option, "it is no option of the lines of an archive")),
            None => Ok(()),
        }
    }
}
