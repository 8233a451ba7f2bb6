//! What the caller knows about a file that the file may not say.

use std::{fmt, str::FromStr};

use super::date::DatePattern;
use super::error::ParseOptionError;
use super::format::Format;

/// How to read a recording. By default everything is taken from the file.
///
/// Each option's flag in the `tonefit` program is given below.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ReadOptions {
    pub(crate) rate: Option<f64>,
    pub(crate) format: Option<Format>,
    pub(crate) missing: Vec<f64>,
    pub(crate) missing_texts: Vec<String>,
    pub(crate) wanted_channels: Vec<String>,
    /// Whether the caller reads every channel, though it names some, as it does the deviations of the others.
    pub(crate) wants_all: bool,
    pub(crate) segment: Option<usize>,
    pub(crate) decimal_mark: Option<DecimalMark>,
    pub(crate) separator: Option<char>,
    pub(crate) encoding: Option<TextEncoding>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) time_column: Option<TimeColumn>,
    pub(crate) name_date: Option<DatePattern>,
    pub(crate) seams: bool,
    pub(crate) uneven_times: bool,
}

/// What the caller says about the time axis.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum TimeColumn {
    Absent,
    First,
    Named(String),
}

impl ReadOptions {
    /// Options that take everything from the file.
    pub fn new() -> Self {
        Self::default()
    }

    /// `--rate`: samples per second, in place of the file's rate. Must be positive and finite.
    #[must_use]
    pub fn sample_rate(mut self, rate: f64) -> Self {
        self.rate = Some(rate);
        self
    }

    /// `--input-format`: the format, for a file whose content does not tell it. It outranks the extension.
    #[must_use]
    pub fn format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// `--missing`: a value that marks a missing sample, as stored in the file or as read. Each call adds one.
    #[must_use]
    pub fn missing(mut self, marker: f64) -> Self {
        self.missing.push(marker);
        self
    }

    /// `--missing`: a text, such as `\nodata`, that marks a missing sample where it fills a cell of a table. Each call
    /// adds one. A text that spells a number is taken as [that value](Self::missing).
    #[must_use]
    pub fn missing_text(mut self, marker: impl AsRef<str>) -> Self {
        let marker = marker.as_ref().trim();
        match marker.parse() {
            Ok(value) => self.missing.push(value),
            // An empty cell is a missing sample anyway.
            Err(_) if marker.is_empty() => {}
            Err(_) => self.missing_texts.push(marker.to_owned()),
        }
        self
    }

    /// `--channel`, `--iq`: the channels that the caller is after.
    ///
    /// This selects nothing. It settles which vectors are read from a MAT or HDF5 file that holds
    /// several recordings: those that go with the ones named here. And an NPY array of one row is
    /// one sample of many channels, and not one channel, if a number above 1 is named. In the other
    /// channels of a table, text is no error, but a missing sample.
    #[must_use]
    pub fn wanted_channels(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.wanted_channels = names.into_iter().map(Into::into).collect();
        self
    }

    /// `--segment`: read only this part, counted from 1, of a COMTRADE record with several
    /// sampling rates, a SigMF recording with several captures, or a table whose header repeats.
    #[must_use]
    pub fn segment(mut self, number: usize) -> Self {
        self.segment = Some(number);
        self
    }

    /// `--decimal`: the decimal mark of a table.
    #[must_use]
    pub fn decimal_mark(mut self, mark: DecimalMark) -> Self {
        self.decimal_mark = Some(mark);
        self
    }

    /// `--separator`: what separates the cells of a table. A space stands for any run of blanks.
    #[must_use]
    pub fn separator(mut self, separator: char) -> Self {
        self.separator = Some(separator);
        self
    }

    /// `--encoding`: the encoding of a table or a COMTRADE configuration.
    #[must_use]
    pub fn encoding(mut self, encoding: TextEncoding) -> Self {
        self.encoding = Some(encoding);
        self
    }

    /// `--date-order`: how to read a date such as `01/02/2024` in a table.
    #[must_use]
    pub fn date_order(mut self, order: DateOrder) -> Self {
        self.date_order = Some(order);
        self
    }

    /// `--time-column yes|no`: whether the first column of a table, or the time vector of a MAT or HDF5
    /// file, is time rather than a channel. With `yes` its rows may be in any order.
    #[must_use]
    pub fn time_column(mut self, is_time: bool) -> Self {
        self.time_column = Some(if is_time { TimeColumn::First } else { TimeColumn::Absent });
        self
    }

    /// `--time-column NAME`: the column of a table that holds the times, by its title or else by its number from 1; or
    /// the vector of a MAT or HDF5 file that does. The rows may be in any order. Other formats are refused.
    #[must_use]
    pub fn time_column_named(mut self, name: impl Into<String>) -> Self {
        self.time_column = Some(TimeColumn::Named(name.into()));
        self
    }

    /// `--name-date`: how the file's name spells the date of the first sample. It outranks the file's own date.
    #[must_use]
    pub fn name_date(mut self, pattern: DatePattern) -> Self {
        self.name_date = Some(pattern);
        self
    }

    /// Whether the caller heeds [`Reader::seams`](super::Reader::seams). If not, breaks in time get a warning.
    #[must_use]
    pub(crate) fn seams(mut self, are_heeded: bool) -> Self {
        self.seams = are_heeded;
        self
    }

    /// Whether the caller heeds [`Reader::times`](super::Reader::times). If not, uneven times are an error, and a
    /// clock that only drifts is taken as even, with a warning.
    #[must_use]
    pub fn uneven_times(mut self, are_heeded: bool) -> Self {
        self.uneven_times = are_heeded;
        self
    }

    /// Whether the caller is after the channel of this name, alone or as one of a pair `I,Q`.
    pub(crate) fn wants(&self, channel: &str) -> bool {
        let channel = channel.to_lowercase();
        let mut names = self.wanted_channels.iter().flat_map(|name| name.split(',').chain([name.as_str()]));
        self.wants_all || self.wanted_channels.is_empty() || names.any(|name| name.trim().to_lowercase() == channel)
    }

    pub(crate) fn has_no_times(&self) -> bool {
        self.time_column == Some(TimeColumn::Absent)
    }

    pub(crate) fn time_name(&self) -> Option<&str> {
        if let Some(TimeColumn::Named(name)) = &self.time_column { Some(name.trim()) } else { None }
    }

    /// What the markers read as, where `decode` says that they differ from what is stored.
    pub(crate) fn decoded_markers(&self, decode: impl Fn(f64) -> Option<f64>) -> Vec<f64> {
        self.missing.iter().copied().filter_map(decode).collect()
    }
}

/// The decimal mark of a table. Parses from `point`, `.`, `comma` or `,`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1.5`
    Point,
    /// `1,5`
    Comma,
}

impl FromStr for DecimalMark {
    type Err = ParseOptionError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.to_ascii_lowercase().as_str() {
            "point" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err(ParseOptionError::new(text, "a decimal mark: use point or comma")),
        }
    }
}

/// The order of a date's parts. Parses from `dmy`, `mdy` or `ymd`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// Day, month, year.
    DayFirst,
    /// Month, day, year.
    MonthFirst,
    /// Year, month, day.
    YearFirst,
}

impl FromStr for DateOrder {
    type Err = ParseOptionError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.to_ascii_lowercase().as_str() {
            "dmy" => Ok(Self::DayFirst),
            "mdy" => Ok(Self::MonthFirst),
            "ymd" => Ok(Self::YearFirst),
            _ => Err(ParseOptionError::new(text, "a date order: use dmy, mdy or ymd")),
        }
    }
}

/// A text encoding. Parses from a label of the WHATWG Encoding Standard, such as `utf-8`,
/// `utf-16le`, `latin1` or `shift_jis`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct TextEncoding(pub(crate) &'static encoding_rs::Encoding);

impl FromStr for TextEncoding {
    type Err = ParseOptionError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let find = |label: &str| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        // Python and iconv users write `latin-1`, which the standard spells without the hyphen.
        find(text)
            .or_else(|| find(&text.replace('-', "")))
            .map(Self)
            .ok_or_else(|| ParseOptionError::new(text, "a text encoding such as utf-8, utf-16le, latin1 or shift_jis"))
    }
}

impl fmt::Debug for TextEncoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.name())
    }
}
