//! The configuration of a COMTRADE record (IEEE C37.111 of 1991, 1999 and 2013).

use std::str::FromStr;

use crate::io::channel::Channel;
use crate::io::date::{self, Date};
use crate::io::encoding::{Encoding, Endian, Number};
use crate::io::error::{ReadError, Result};
use crate::io::input::Input;
use crate::io::options::ReadOptions;
use crate::io::source::MAX_CHANNELS;

/// The standard's limits.
const MAX_STATUS_CHANNELS: usize = 999_999;
const MAX_RATES: usize = 999;

pub(super) struct Config {
    pub(super) analog: Vec<Analog>,
    pub(super) status_count: usize,
    /// At least one. Neighbours differ in rate.
    pub(super) segments: Vec<Segment>,
    /// How an analog value is stored, unless as text.
    pub(super) encoding: Option<Encoding>,
    /// Seconds in one unit of a timestamp.
    pub(super) tick: f64,
    /// The date of the first sample.
    start: Option<Date>,
}

#[derive(Clone)]
pub(super) struct Analog {
    pub(super) channel: Channel,
    /// A stored x stands for gain · x + offset.
    pub(super) gain: f64,
    pub(super) offset: f64,
    /// Stored values that mark a missing sample.
    pub(super) markers: Vec<f64>,
}

/// Samples at one rate.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    /// 0 if only the timestamps tell.
    pub(super) rate: f64,
    /// Indices from 0, without the end. An end of 0 claims nothing.
    pub(super) start: u64,
    pub(super) end: u64,
}

/// Whether a text's second line counts channels as `8,4A,4D` does.
pub(super) fn is_config(head: &[u8]) -> bool {
    let text = decode(&head[..head.len().min(512)], None);
    lines_of(&text).nth(1).and_then(channel_counts).is_some()
}

fn channel_counts(line: &str) -> Option<[usize; 3]> {
    let mut fields = line.split(',').map(str::trim);
    let total = fields.next()?.parse().ok()?;
    let analog = fields.next()?.strip_suffix(['A', 'a'])?.trim().parse().ok()?;
    let status = fields.next()?.strip_suffix(['D', 'd'])?.trim().parse().ok()?;
    Some([total, analog, status])
}

fn lines_of(text: &str) -> impl Iterator<Item = &str> {
    text.split(if text.contains('\n') { '\n' } else { '\r' }).map(|line| line.trim_matches(['\r', '\x1a', '\0']))
}

/// The 2013 standard asks for UTF-8; before it, devices wrote their own code page.
fn decode(bytes: &[u8], encoding: Option<&'static encoding_rs::Encoding>) -> String {
    let guess = || if std::str::from_utf8(bytes).is_ok() { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 };
    encoding.unwrap_or_else(guess).decode(bytes).0.into_owned()
}

/// Lines of fields, which know their place for messages.
struct Lines<'a, I> {
    input: &'a Input,
    lines: I,
    number: u64,
    fields: Vec<&'a str>,
}

impl<'a, I: Iterator<Item = &'a str>> Lines<'a, I> {
    fn advance(&mut self, what: &str) -> Result<&'a str> {
        self.number += 1;
        let line = self.lines.next().ok_or_else(|| self.fault(format!("the configuration ends before {what}")))?;
        self.fields = line.split(',').map(str::trim).collect();
        Ok(line)
    }

    fn text(&self, index: usize) -> &'a str {
        self.fields.get(index).copied().unwrap_or_default()
    }

    fn number<T: FromStr>(&self, index: usize, what: &str) -> Result<T> {
        let text = self.text(index);
        text.parse().map_err(|_| self.fault(format!("expected {what} in field {}, found {text:.40?}", index + 1)))
    }

    fn finite(&self, index: usize, what: &str) -> Result<f64> {
        let value: f64 = self.number(index, what)?;
        if value.is_finite() { Ok(value) } else { Err(self.fault(format!("{what} is {value}"))) }
    }

    fn fault(&self, message: String) -> ReadError {
        self.input.malformed(message).at_line(self.number)
    }
}

impl Config {
    /// The time of a sample by the stated rates, each of which gives the steps that lead up to its samples.
    pub(super) fn time_of(&self, index: u64) -> f64 {
        let seconds = |(number, segment): (usize, &Segment)| {
            let end = if number + 1 == self.segments.len() { index + 1 } else { segment.end.min(index + 1) };
            let steps = end.saturating_sub(segment.start.max(1));
            if steps == 0 { 0.0 } else { steps as f64 / segment.rate }
        };
        self.segments.iter().enumerate().map(seconds).sum()
    }

    /// The date of a segment's first sample.
    pub(super) fn date_of(&self, segment: Segment) -> Option<Date> {
        self.start?.later(self.time_of(segment.start))
    }

    /// Parses `bytes`, before which `input` has `lines_before` lines.
    pub(super) fn parse(input: &Input, bytes: &[u8], lines_before: u64, options: &ReadOptions) -> Result<Self> {
        let text = decode(bytes, options.encoding.map(|encoding| encoding.0));
        let mut lines = Lines { input, lines: lines_of(&text), number: lines_before, fields: Vec::new() };
        lines.advance("the station's name")?;
        let is_1991 = matches!(lines.text(2), "" | "1991");

        let counts = channel_counts(lines.advance("the numbers of channels")?);
        let [_, analog_count, status_count] = counts
            .ok_or_else(|| lines.fault("not COMTRADE: expected the numbers of channels, such as 8,4A,4D".into()))?;
        if analog_count == 0 {
            return Err(input.unsupported("the record has no analog channels").at_line(lines.number));
        }
        if analog_count > MAX_CHANNELS || status_count > MAX_STATUS_CHANNELS {
            return Err(lines.fault(format!("too many channels; at most {MAX_CHANNELS} analog ones are read")));
        }
        let (mut analog, mut maxima) = (Vec::new(), Vec::new());
        for number in 1..=analog_count {
            lines.advance("its last analog channel")?;
            let gain = lines.finite(5, "an analog channel's multiplier")?;
            let offset = if lines.text(6).is_empty() { 0.0 } else { lines.finite(6, "an analog channel's offset")? };
            let skew = lines.text(7).parse().ok().filter(|skew: &f64| skew.is_finite()).unwrap_or(0.0);
            let channel =
                Channel::numbered(number).with_name(without_unit(lines.text(1), lines.text(4))).with_skew(skew);
            analog.push(Analog { channel: channel.with_unit(lines.text(4)), gain, offset, markers: Vec::new() });
            maxima.push(lines.text(9).parse().unwrap_or(0.0));
        }
        for _ in 0..status_count {
            lines.advance("its last status channel")?;
        }
        lines.advance("the line frequency")?;
        let segments = segments(&mut lines)?;

        lines.advance("the time of the first sample")?;
        let (day, clock) = (lines.text(0), lines.text(1));
        let in_nanoseconds = lines.text(1).split_once('.').is_some_and(|(_, fraction)| fraction.len() > 6);
        lines.advance("the time of the trigger")?;
        lines.advance("the type of the data file")?;
        let encoding = match lines.text(0).to_ascii_uppercase().as_str() {
            "ASCII" => None,
            "BINARY" => Encoding::new(Number::Signed, 2, Endian::Little),
            "BINARY32" => Encoding::new(Number::Signed, 4, Endian::Little),
            "FLOAT32" => Encoding::new(Number::Float, 4, Endian::Little),
            other => {
                return Err(lines.fault(format!("expected ASCII, BINARY, BINARY32 or FLOAT32, found {other:.40?}")));
            }
        };
        let has_multiplier = lines.advance("the multiplier").is_ok() && !lines.text(0).is_empty();
        let multiplier = if has_multiplier && !is_1991 { lines.finite(0, "the timestamps' multiplier")? } else { 1.0 };
        for (analog, maximum) in analog.iter_mut().zip(maxima) {
            analog.markers = markers(encoding, is_1991, maximum);
        }
        let tick = multiplier * if in_nanoseconds { 1e-9 } else { 1e-6 };
        // Since 2013 the next line begins with the offset of the record's times from UTC.
        let offset = lines.advance("the time code").ok().and_then(|_| date::offset(lines.text(0)));
        Ok(Self { analog, status_count, segments, encoding, tick, start: start(day, clock, is_1991, offset) })
    }
}

/// The edition of 1991 writes `mm/dd/yy`, and the later ones `dd/mm/yyyy`.
fn start(day: &str, clock: &str, is_1991: bool, offset: Option<i32>) -> Option<Date> {
    let (clock, seconds) = clock.rsplit_once(':')?;
    let fields: Vec<i64> = date::numbers(day).chain(date::numbers(clock)).collect();
    let [first, second, year, hour, minute] = fields.try_into().ok()?;
    // Some devices keep the other order, which shows only where the month would not exist.
    let (month, day) = if is_1991 && first <= 12 || second > 12 { (first, second) } else { (second, first) };
    let year = if year < 100 { date::full_year(year) } else { year };
    let seconds = seconds.parse().ok().filter(|seconds| (0.0..61.0).contains(seconds))?;
    Date::of_fields([year, month, day, hour, minute, 0], offset)?.later(seconds)
}

/// A name such as `IA (kA)` without its unit. Other brackets, as in `I(1)`, belong to the name.
fn without_unit<'a>(name: &'a str, unit: &str) -> &'a str {
    let stem = name.strip_suffix([')', ']']).and_then(|name| name.strip_suffix(unit)?.strip_suffix(['(', '[']));
    stem.unwrap_or(name)
}

fn segments<'a>(lines: &mut Lines<'a, impl Iterator<Item = &'a str>>) -> Result<Vec<Segment>> {
    lines.advance("the number of sampling rates")?;
    let count: usize = lines.number(0, "the number of sampling rates")?;
    if count > MAX_RATES {
        return Err(lines.fault(format!("{count} sampling rates are more than the standard's {MAX_RATES}")));
    }
    let mut segments: Vec<Segment> = Vec::new();
    // With no rate there is still one line, for the number of samples.
    for _ in 0..count.max(1) {
        lines.advance("a sampling rate")?;
        let (rate, end) = (lines.finite(0, "a sampling rate")?, lines.number(1, "the number of the last sample")?);
        match segments.last_mut() {
            Some(last) if end < last.end => {
                return Err(
                    lines.fault(format!("this rate ends at sample {end}, before the one above at {}", last.end))
                );
            }
            Some(last) if last.end == end => {}
            Some(last) if last.rate == rate || last.end == 0 => (last.rate, last.end) = (rate, end),
            last => {
                let start = last.map_or(0, |last| last.end);
                segments.push(Segment { rate, start, end });
            }
        }
    }
    Ok(segments)
}

/// The stored values that mark a missing sample in a channel that claims this `maximum`.
fn markers(encoding: Option<Encoding>, is_1991: bool, maximum: f64) -> Vec<f64> {
    match encoding.map(|encoding| (encoding.number, encoding.width)) {
        // 999999 is the code of 1991 and 99999 that of 1999, which writers of 2013 still use.
        None if is_1991 && maximum == 99_999.0 => vec![999_999.0],
        None => [99_999.0, 999_999.0].into_iter().filter(|&code| maximum <= code).collect(),
        Some((Number::Float, _)) => vec![f32::MIN.into(), f32::MAX.into()],
        Some((_, 4)) => vec![i32::MIN.into()],
        Some(_) if is_1991 => vec![-1.0, i16::MIN.into()],
        Some(_) => vec![i16::MIN.into()],
    }
}
