//! What a catalogue says of its periods and its lines. An unknown value is NaN.

use super::bins::Bins;
use crate::types::tone::Family;

/// A span of time whose frames were averaged.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Period {
    /// Its start.
    pub start: f64,
    /// Its end, whether or not frames reach it.
    pub end: f64,
    /// The frames in its mean, which are those that are not spoiled.
    pub frames: u64,
}

/// One line of an archive.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Line {
    /// The mean while it is present.
    pub frequency: f64,
    /// The standard deviation of that mean.
    pub frequency_sd: f64,
    /// The RMS departure of its frequency from that mean, without the frame's own resolution.
    pub width: f64,
    /// That of a sinusoid with its mean power while it is present, the noise's power taken off.
    pub amplitude: f64,
    /// The standard deviation of the amplitude.
    pub amplitude_sd: f64,
    /// Its peak over the noise beside it, in the mean spectrum of the periods in which it is present.
    pub prominence_db: f64,
    /// The share of the periods in which it is present.
    pub presence: f64,
    /// The start of the first such period.
    pub first_time: f64,
    /// The end of the last.
    pub last_time: f64,
    /// Its largest lasting change of level: the amplitude after over that before, with the least that could be seen in
    /// place of one that is absent. NaN unless it is significant and at least 3 dB.
    pub change_db: f64,
    /// The start of the first period with the new level.
    pub change_time: f64,
    /// Its place in a harmonic series, if those were [asked for](super::Spectra::series) and it is in one.
    pub family: Option<Family>,
}

/// One line in one period, significant there or not.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// The period's start.
    pub time: f64,
    /// The centre of the line's power; or where the line was looked for, if it is too faint to have one.
    pub frequency: f64,
    /// 0 where the power is under the noise's, and NaN where a stronger line covers this one.
    pub amplitude: f64,
    /// The standard deviation of the amplitude.
    pub amplitude_sd: f64,
    /// The floor under the line.
    pub noise_density: f64,
    /// Whether the line is significant here or, if it is too faint for one period, in the shortest run that shows it.
    pub present: bool,
}

/// The mean power spectral density of all frames, as `scipy.signal.welch` gives it. Spoiled frames count too.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Spectrum {
    /// The bins of the band.
    pub bins: Bins,
    /// The density in each bin.
    pub density: Vec<f64>,
    /// The floor under the lines.
    pub noise_density: Vec<f64>,
}
