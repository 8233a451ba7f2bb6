//! What a format hands to the [`Reader`](super::Reader).
//!
//! Each format has a function `open(Input, &ReadOptions, &mut Warnings) -> Result<Opened>`. The
//! reader then applies `--rate` and `--missing` and settles the channels' names, for all alike.

use super::channel::{Channel, Samples};
use super::date::Date;
use super::error::{ReadErrorKind, Result, Warnings};
use super::input::Input;
use super::options::ReadOptions;
use super::seam::{Break, Origin};
use super::timing::times::Times;
use crate::types::message::{Opt, message};

/// The most channels in a recording. More are nearly always samples along the wrong axis.
pub(crate) const MAX_CHANNELS: usize = 65_535;
/// With this many times more columns than rows, the signals probably run along the rows.
pub(super) const SIDEWAYS: u64 = 8;

/// The samples of an opened recording, from the first to the last.
pub(crate) trait Source: Send {
    /// Appends up to `count` (at least 1) samples to each buffer, and says how many; 0 is the end.
    ///
    /// There is one buffer of the right kind for each channel. `count` may be huge, so it must not
    /// size an allocation. After the end or an error there is no further call.
    fn read(&mut self, count: usize, buffers: &mut [Samples], warnings: &mut Warnings) -> Result<usize>;

    /// Moves to sample `index`, at most the length. Called only if [`Opened::seekable`] is set.
    fn seek(&mut self, _index: u64) -> Result<()> {
        Ok(())
    }
}

/// A recording whose header has been read.
pub(crate) struct Opened {
    pub(crate) source: Box<dyn Source>,
    pub(crate) channels: Vec<Channel>,
    /// Samples per unit of time, if the file tells.
    pub(crate) rate: Option<f64>,
    /// Whether that unit is known to be the second.
    pub(crate) seconds: bool,
    /// The standard deviation of a rate that was inferred, as a share of it.
    pub(crate) rate_doubt: f64,
    /// The samples' times, if they are uneven. Only for a caller that heeds them.
    pub(crate) times: Option<Times>,
    /// The date of the first sample, if the file tells.
    pub(crate) start: Option<Date>,
    /// The seconds to which that date was rounded, if more is known of that than its own digits show.
    pub(crate) start_resolution: Option<f64>,
    /// The time of the first sample, if the file has times.
    pub(crate) origin: Option<Origin>,
    /// The frequencies to which a receiver was tuned at the first sample and at the last.
    pub(crate) tuning: Option<[f64; 2]>,
    /// In order, and between samples. Only for a caller that heeds them.
    pub(crate) breaks: Vec<Break>,
    /// Samples per channel, if that is certain without reading on.
    pub(crate) length: Option<u64>,
    /// Whether [`Source::seek`] works. Needs a `length`.
    pub(crate) seekable: bool,
    /// What the stored `--missing` markers read as, where decoding scales or rounds them.
    pub(crate) decoded_markers: Vec<f64>,
}

impl Opened {
    /// A recording of unknown rate and length that cannot seek.
    pub(crate) fn new(source: impl Source + 'static, channels: Vec<Channel>) -> Self {
        Self {
            source: Box::new(source),
            channels,
            rate: None,
            seconds: false,
            rate_doubt: 0.0,
            times: None,
            start: None,
            start_resolution: None,
            origin: None,
            tuning: None,
            breaks: Vec::new(),
            length: None,
            seekable: false,
            decoded_markers: Vec::new(),
        }
    }
}

/// The samples and channels in `what`, an array of this shape, or why it is not read.
///
/// Axes of size 1 do not count, so that a row is one channel, as a column is.
pub(super) fn samples_by_channels(
    what: &str,
    shape: &[u64],
    warnings: &mut Warnings,
) -> std::result::Result<(u64, usize), String> {
    let axes: Vec<u64> = shape.iter().copied().filter(|&size| size != 1).collect();
    let describe = || format!("{what} is {}", shape.iter().map(u64::to_string).collect::<Vec<_>>().join(" × "));
    let transpose = "transpose it if each row is a channel";
    match axes[..] {
        _ if axes.contains(&0) => Err(format!("{}: it holds no samples", describe())),
        [] => Ok((1, 1)),
        [samples] => Ok((samples, 1)),
        [_, channels] if channels > MAX_CHANNELS as u64 => Err(format!(
            "{}, read as samples × channels, and the limit is {MAX_CHANNELS} channels; {transpose}",
            describe()
        )),
        [samples, channels] => {
            if channels > samples {
                warnings.push(format!("{}, read as {samples} samples of {channels} channels; {transpose}", describe()));
            }
            Ok((samples, channels as usize))
        }
        _ => Err(format!("{}; reshape it to samples × channels", describe())),
    }
}

/// The index of the one among `count` segments that `--segment` asks for.
pub(super) fn chosen_segment(input: &Input, options: &ReadOptions, count: usize) -> Result<Option<usize>> {
    match options.segment {
        Some(number) if !(1..=count).contains(&number) => {
            let message =
                message!(Opt("segment"), " {number} does not exist: the recording has {count}, counted from 1");
            Err(input.error(ReadErrorKind::InvalidOption, message))
        }
        number => Ok(number.map(|number| number - 1)),
    }
}
