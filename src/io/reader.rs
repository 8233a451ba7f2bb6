//! The one reader behind which all formats stand.

use std::fmt;
use std::io::Read;
use std::path::Path;

use super::channel::{Channel, Samples, settle_names};
use super::date::Date;
use super::error::{ReadError, ReadErrorKind, Warning, Warnings};
use super::format::Format;
use super::input::Input;
use super::memory::{self, Timed};
use super::options::ReadOptions;
use super::seam::{Origin, Seam, seams};
use super::source::Opened;
use super::timing::times::Times;
use super::{date, detect};
use crate::types::message::{Opt, message};

/// Samples, over all channels, that are decoded at a time to skip where there is no seeking.
const SKIP_BLOCK: usize = 1 << 16;

/// A recording of any format, read from its first sample to its last in bounded memory.
///
/// ```no_run
/// use tonefit::io::{ReadOptions, Reader, Samples};
///
/// let mut reader = Reader::open("mains.wav", &ReadOptions::new())?;
/// let mut buffers = reader.buffers();
/// while reader.read(4096, &mut buffers)? > 0 {
///     if let Samples::Real(samples) = &buffers[0] {
///         println!("{} samples of {}", samples.len(), reader.channels()[0].name());
///     }
///     buffers.iter_mut().for_each(Samples::clear);
/// }
/// for warning in reader.take_warnings() {
///     eprintln!("{warning}");
/// }
/// # Ok::<(), tonefit::io::ReadError>(())
/// ```
pub struct Reader {
    name: String,
    format: Format,
    opened: Opened,
    seams: Vec<Seam>,
    markers: Vec<f64>,
    warnings: Warnings,
    position: u64,
    finished: bool,
}

impl Reader {
    /// Opens a file. Its format is taken from the options, or else its content and extension.
    ///
    /// # Errors
    /// When the file cannot be opened, is no recording, has a damaged header, or could be read in
    /// several ways; and when an option is invalid.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, ReadError> {
        Self::new(Input::open(path.as_ref())?, options)
    }

    /// Reads from a pipe or any other stream, which messages call `name`.
    ///
    /// WAV, FLAC, MP3, Ogg, raw samples and NPY in C order are read as they arrive. The other formats
    /// need several passes, and are first copied to a temporary file.
    ///
    /// # Errors
    /// As [`Reader::open`].
    pub fn from_read(read: impl Read + Send + 'static, name: &str, options: &ReadOptions) -> Result<Self, ReadError> {
        Self::new(Input::from_read(name, Box::new(read))?, options)
    }

    pub(super) fn new(input: Input, options: &ReadOptions) -> Result<Self, ReadError> {
        if let Some(rate) = options.rate.filter(|&rate| !is_rate(rate)) {
            let message = message!(Opt("rate"), " must be positive and finite, not {rate}");
            return Err(input.error(ReadErrorKind::InvalidOption, message));
        }
        let name = input.name().to_owned();
        let mut warnings = Warnings::new(&name);
        let (format, opened) = detect::open(input, options, &mut warnings)?;
        Ok(Self::of(name, format, opened, options, warnings))
    }

    /// Reads columns in memory as it would a table with these times.
    pub(crate) fn from_memory(name: &str, timed: Timed, options: &ReadOptions) -> Result<Self, ReadError> {
        let mut warnings = Warnings::new(name);
        let opened = memory::open(name, timed, options, &mut warnings)?;
        Ok(Self::of(name.to_owned(), Format::Table, opened, options, warnings))
    }

    fn of(name: String, format: Format, mut opened: Opened, options: &ReadOptions, mut warnings: Warnings) -> Self {
        if options.rate.is_some() {
            (opened.rate, opened.seconds, opened.rate_doubt) = (options.rate, true, 0.0);
        } else if let Some(rate) = opened.rate.take_if(|rate| !is_rate(*rate)) {
            warnings.push(message!("the file's rate of {rate} is impossible; give the rate with ", Opt("rate")));
        }
        settle_names(&mut opened.channels);
        let mut markers = [&options.missing[..], &opened.decoded_markers].concat();
        markers.dedup();
        let start = start(&name, opened.start, options, &mut warnings);
        (opened.start_resolution, opened.start) = (opened.start_resolution.filter(|_| start == opened.start), start);
        let seams = seams(&opened.breaks, opened.rate, opened.start);
        Self { name, format, opened, seams, markers, warnings, position: 0, finished: false }
    }

    /// The name that messages use: the path as given, or the stream's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The format that is being read.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Samples per unit of time, from the options or else the file. Positive and finite.
    pub fn sample_rate(&self) -> Option<f64> {
        self.opened.rate
    }

    /// Whether the rate is per second. It is not when there is no rate, or when it comes from
    /// times of an unknown unit. A rate given in the options counts as per second.
    pub fn time_is_seconds(&self) -> bool {
        self.opened.seconds && self.opened.rate.is_some()
    }

    /// The standard deviation of a rate that was inferred from rounded times, as a share of it, for
    /// [`AnalyzerBuilder::rate_doubt`](crate::AnalyzerBuilder::rate_doubt). It is 0 for a rate that is stated.
    pub fn rate_doubt(&self) -> f64 {
        self.opened.rate_doubt
    }

    /// The date of the first sample: by [`ReadOptions::name_date`], or else from the file, or else from a year, month,
    /// day, hour, minute and second in its name.
    pub fn start(&self) -> Option<Date> {
        self.opened.start
    }

    /// The seconds to which that date was rounded, if more is known of that than its own digits show.
    pub(crate) fn start_resolution(&self) -> Option<f64> {
        self.opened.start_resolution
    }

    /// The time of the first sample, if the file has times.
    pub(crate) fn origin(&self) -> Option<Origin> {
        self.opened.origin
    }

    /// The frequencies to which a receiver was tuned at the first sample and at the last.
    pub(crate) fn tuning(&self) -> Option<[f64; 2]> {
        self.opened.tuning
    }

    /// The times of the samples, if they are not on a grid. The rate is then the reciprocal of their median step.
    ///
    /// Without [`ReadOptions::uneven_times`] such a recording is refused.
    pub fn times(&self) -> Option<&Times> {
        self.opened.times.as_ref()
    }

    /// The breaks in time, in order. There are none without [`ReadOptions::seams`].
    pub(crate) fn seams(&self) -> &[Seam] {
        &self.seams
    }

    /// The channels, in the file's order. There is at least one.
    pub fn channels(&self) -> &[Channel] {
        &self.opened.channels
    }

    /// The index in [`Reader::channels`] of the channel of this name, in any letter case.
    pub fn find_channel(&self, name: &str) -> Option<usize> {
        let name = name.trim().to_lowercase();
        self.channels().iter().position(|channel| channel.name().to_lowercase() == name)
    }

    /// Samples per channel, if that is known without reading on. Always known once the end is read.
    pub fn length(&self) -> Option<u64> {
        self.opened.length
    }

    /// The index of the next sample, from 0.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Whether [`Reader::skip`] seeks, at a cost that does not grow with the distance. If so, the
    /// length is known.
    pub fn is_seekable(&self) -> bool {
        self.opened.seekable
    }

    /// Hands out the warnings raised since the last call. Both opening and reading raise them.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        self.warnings.take()
    }

    /// Empty buffers for [`Reader::read`]: one of the right kind for each channel.
    pub fn buffers(&self) -> Vec<Samples> {
        self.channels().iter().map(Samples::empty_for).collect()
    }

    /// Appends the next `count` samples of each channel to its buffer, and says how many there
    /// were: fewer than `count` only at the end. `usize::MAX` reads all that is left.
    ///
    /// # Errors
    /// When the file is damaged or cannot be read, after which the reader yields nothing more; and
    /// when `buffers` are not like those of [`Reader::buffers`]. The buffers are left as they were.
    pub fn read(&mut self, count: usize, buffers: &mut [Samples]) -> Result<usize, ReadError> {
        self.check(buffers)?;
        let before: Vec<usize> = buffers.iter().map(Samples::len).collect();
        let mut done = 0;
        while done < count && !self.finished {
            match self.opened.source.read(count - done, buffers, &mut self.warnings) {
                Ok(0) => {
                    self.finished = true;
                    self.opened.length = Some(self.position + done as u64);
                }
                Ok(added) => {
                    buffers.iter_mut().for_each(|buffer| buffer.mark_missing(added, &self.markers));
                    done += added;
                }
                Err(error) => {
                    self.finished = true;
                    buffers.iter_mut().zip(before).for_each(|(buffer, len)| buffer.truncate(len));
                    return Err(error);
                }
            }
        }
        self.position += done as u64;
        Ok(done)
    }

    /// Passes over `count` samples, and says how many there were: fewer only at the end.
    ///
    /// # Errors
    /// When the file is damaged or cannot be read.
    pub fn skip(&mut self, count: u64) -> Result<u64, ReadError> {
        let start = self.position;
        let target = start.saturating_add(count);
        if self.finished || count == 0 {
            return Ok(0);
        }
        if let (true, Some(length)) = (self.opened.seekable, self.opened.length) {
            let target = target.min(length);
            self.opened.source.seek(target).inspect_err(|_| self.finished = true)?;
            self.position = target;
        } else {
            let mut buffers = self.buffers();
            let block = SKIP_BLOCK.div_ceil(buffers.len()) as u64;
            while self.read(block.min(target - self.position) as usize, &mut buffers)? > 0 {
                buffers.iter_mut().for_each(Samples::clear);
            }
        }
        Ok(self.position - start)
    }

    fn check(&self, buffers: &[Samples]) -> Result<(), ReadError> {
        let given = buffers.iter().map(|buffer| matches!(buffer, Samples::Complex(_)));
        if given.eq(self.channels().iter().map(Channel::is_complex)) {
            return Ok(());
        }
        let message = "the buffers do not match the channels; make them with Reader::buffers";
        Err(ReadError::new(ReadErrorKind::InvalidOption, &self.name, message))
    }
}

fn start(path: &str, own: Option<Date>, options: &ReadOptions, warnings: &mut Warnings) -> Option<Date> {
    let name = Path::new(path).file_name().unwrap_or_default().to_string_lossy();
    let Some(pattern) = &options.name_date else { return own.or_else(|| date::in_name(&name)) };
    pattern.find(&name).or_else(|| {
        let instead = if own.is_some() { "; the file's own date is used" } else { "" };
        warnings.push(message!(
            "its name has no date like ",
            Opt("name-date"),
            format!(" {:?}{instead}", pattern.to_string())
        ));
        own
    })
}

fn is_rate(rate: f64) -> bool {
    rate.is_finite() && rate > 0.0
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader")
            .field("name", &self.name)
            .field("format", &self.format)
            .field("sample_rate", &self.sample_rate())
            .field("length", &self.length())
            .field("channels", &self.channels())
            .finish_non_exhaustive()
    }
}
