//! FLAC: blocks of metadata, and then frames, each of which has a checksum and knows its place.

mod frame;

use std::io;

use symphonia::core::audio::Audio;

use self::frame::{Frames, Header, StreamInfo, header_starts};
use super::channel::{Channel, Samples};
use super::encoding::{Endian, power_of_two};
use super::error::{ReadError, ReadErrorKind, Result, Warnings};
use super::input::Input;
use super::options::ReadOptions;
use super::sound::signature::id3_size;
use super::source::{Opened, Source};
use super::stream::Stream;
use crate::types::message::{Opt, message};

pub(super) const MAGIC: &[u8; 4] = b"fLaC";

pub(super) fn open(input: &Input, options: &ReadOptions, warnings: &mut Warnings) -> Result<Opened> {
    let failed = |error| input.io(&error);
    let mut stream = input.stream()?;
    let info = read_metadata(input, &mut stream)?;
    let (rate, channels, bits) = (info.rate, info.channels, info.bits);
    let mut frames = Frames::new(info, stream).ok_or_else(|| input.malformed("the FLAC header is damaged"))?;
    let start = frames.stream.position();
    let Some(first) = frames.header().map_err(failed)? else {
        return Err(input.malformed("the file is cut off or damaged: no samples that fit the FLAC header follow it"));
    };
    if let Some(other) = first.rate.filter(|&other| other != rate) {
        warnings.push(message!(
            "the header gives a rate of {rate} and the frames {other}; if the latter is right, use ",
            Opt("rate")
        ));
    }
    let name = input.name().to_owned();
    let mut source = Flac {
        name,
        frames,
        rate: first.rate.unwrap_or(rate),
        start,
        size: 0,
        base: first.first,
        next: 0,
        decoded: 0..0,
        length: None,
    };
    if let Some(size) = input.size() {
        source.size = size;
        source.length = source.measure().map_err(failed)?;
        source.frames.stream.seek_to(start).map_err(failed)?;
        source.length.into_iter().for_each(|length| source.compare(length, warnings));
    }
    let decoded = |marker: f64| (marker.fract() == 0.0).then(|| marker * power_of_two(1 - bits as i32));
    Ok(Opened {
        rate: Some(rate as f64),
        seconds: true,
        length: source.length,
        seekable: source.length.is_some(),
        decoded_markers: options.decoded_markers(decoded),
        ..Opened::new(source, Channel::all_numbered(channels, false))
    })
}

/// Reads STREAMINFO and passes over tags and pictures. Leaves the stream at the first frame.
fn read_metadata(input: &Input, stream: &mut Stream) -> Result<StreamInfo> {
    let failed = |error| input.io(&error);
    let cut_off = || input.malformed("the file is cut off in its FLAC header");
    // Some taggers put an ID3 tag in front.
    stream.seek_to(id3_size(input.head()).unwrap_or(0)).map_err(failed)?;
    if stream.array().map_err(failed)?.ok_or_else(cut_off)? != *MAGIC {
        return Err(input.malformed("not a FLAC file: it does not begin with fLaC"));
    }
    let mut info = None;
    loop {
        let [kind, size @ ..] = stream.array::<4>().map_err(failed)?.ok_or_else(cut_off)?;
        let end = stream.position() + Endian::Big.unsigned(&size);
        if kind & 0x7f == 0 && end == stream.position() + StreamInfo::SIZE as u64 {
            info = Some(StreamInfo::parse(&stream.array().map_err(failed)?.ok_or_else(cut_off)?));
        }
        stream.seek_to(end).map_err(failed)?;
        if kind & 0x80 != 0 {
            return info.ok_or_else(|| input.malformed("the FLAC header has no STREAMINFO block"));
        }
    }
}

struct Flac {
    name: String,
    frames: Frames,
    /// That of the first frame.
    rate: u64,
    /// The offset of the first frame, and the file's size.
    start: u64,
    size: u64,
    /// The number of the first sample, which is not 0 in a piece of a longer stream.
    base: u64,
    /// The index of the next frame's first sample.
    next: u64,
    /// The samples of the decoded frame that are still to be handed out.
    decoded: std::ops::Range<usize>,
    length: Option<u64>,
}

impl Flac {
    /// The length by the last sound frame, since the header's claim fails for a cut-off file.
    fn measure(&mut self) -> io::Result<Option<u64>> {
        let tail = self.size.saturating_sub(2 * self.frames.info.max_frame() as u64).max(self.start);
        let mut last = self.frames.find_from(tail)?;
        while last.is_some()
            && let Some(header) = self.frames.advance(false)?
        {
            last = Some(header);
        }
        Ok(if self.frames_follow()? { None } else { last.and_then(|last| last.end().checked_sub(self.base)) })
    }

    /// Whether what stopped the frames is damage in the middle, and not a cut or a tag at the end.
    fn frames_follow(&mut self) -> io::Result<bool> {
        let reach = 4 * self.frames.info.max_frame();
        let is_frame = self.frames.header()?.is_some();
        if !is_frame && self.frames.any_header()?.is_some() {
            return Ok(true);
        }
        let bytes = self.frames.stream.peek(reach)?;
        let is_tag = [&b"TAG"[..], b"APETAGEX", b"ID3"].iter().any(|tag| bytes.starts_with(tag));
        let headers = header_starts(bytes, &self.frames.info).count();
        Ok(!is_tag && (bytes.len() >= reach || headers > usize::from(is_frame)))
    }

    fn compare(&self, length: u64, warnings: &mut Warnings) {
        match self.frames.info.length {
            0 => {}
            claim if length < claim => warnings.push(format!(
                "the file is cut off or its end is damaged: its header claims {claim} samples, and {length} are there"
            )),
            claim if length > claim => {
                warnings.push(format!("the header claims {claim} samples, but {length} are read"))
            }
            _ => {}
        }
    }

    /// Decodes the next frame, and says whether there was one.
    fn decode(&mut self) -> Result<bool> {
        let name = self.name.clone();
        let failed = |error| ReadError::io(&name, &error);
        if let Some(change) = self.frames.any_header().map_err(failed)?.and_then(|header| self.change(header)) {
            let message = format!("the {change} after sample {}; split the file there, or resample it", self.next);
            return Err(ReadError::new(ReadErrorKind::Unsupported, &self.name, message));
        }
        match self.frames.advance(true).map_err(failed)? {
            Some(header) if header.first == self.base + self.next => {
                self.decoded = 0..header.count;
                self.next += header.count as u64;
                Ok(true)
            }
            Some(_) => Err(self.damaged()),
            None if self.frames.header().map_err(failed)?.is_some_and(|header| header.too_wide) => {
                let message = "FLAC of 32 bits with joint stereo is not read; convert it to WAV";
                Err(ReadError::new(ReadErrorKind::Unsupported, &self.name, message))
            }
            None if self.length.is_some_and(|length| self.next < length) => Err(self.damaged()),
            None if self.frames_follow().map_err(failed)? => Err(self.damaged()),
            None => Ok(false),
        }
    }

    /// How a frame differs from the first.
    fn change(&self, header: Header) -> Option<String> {
        let StreamInfo { rate, channels, bits, .. } = self.frames.info;
        let properties = [
            ("rate", self.rate, header.rate.unwrap_or(rate)),
            ("number of channels", channels as u64, header.channels as u64),
            ("depth in bits", bits as u64, header.bits as u64),
        ];
        let (what, old, new) = properties.into_iter().find(|(_, old, new)| old != new)?;
        Some(format!("{what} changes from {old} to {new}"))
    }

    fn damaged(&self) -> ReadError {
        let message = format!(
            "the file is damaged after sample {}; `flac --decode --decode-through-errors` recovers what is left",
            self.next
        );
        ReadError::new(ReadErrorKind::Malformed, &self.name, message)
    }

    /// Moves to the frame that holds sample `index`, and returns the index of that frame's first.
    fn find(&mut self, index: u64) -> io::Result<u64> {
        let (mut low, mut high, mut first) = (self.start, self.size, 0);
        while high.saturating_sub(low) > self.frames.info.max_frame() as u64 {
            let middle = low.midpoint(high);
            match self.frames.find_from(middle)?.and_then(|header| header.first.checked_sub(self.base)) {
                Some(found) if found <= index => (low, first) = (self.frames.stream.position(), found),
                _ => high = middle,
            }
        }
        self.frames.stream.seek_to(low)?;
        while let Some(header) = self.frames.header()?
            && header.end() <= self.base + index
            && self.frames.advance(false)?.is_some()
        {
            first = header.end().saturating_sub(self.base);
        }
        Ok(first)
    }
}

impl Source for Flac {
    fn read(&mut self, count: usize, buffers: &mut [Samples], warnings: &mut Warnings) -> Result<usize> {
        if self.decoded.is_empty() && (self.length.is_some_and(|length| self.next >= length) || !self.decode()?) {
            if self.length.is_none() {
                self.compare(self.next, warnings);
            }
            return Ok(0);
        }
        let range = self.decoded.start..self.decoded.start + count.min(self.decoded.len());
        for (index, buffer) in buffers.iter_mut().enumerate() {
            let plane = self.frames.samples().and_then(|samples| samples.plane(index)?.get(range.clone()));
            let (Samples::Real(out), Some(plane)) = (buffer, plane) else {
                return Err(self.damaged());
            };
            out.extend(plane.iter().map(|&sample| f64::from(sample) * power_of_two(-31)));
        }
        self.decoded.start = range.end;
        Ok(range.len())
    }

    fn seek(&mut self, index: u64) -> Result<()> {
        self.next = self.find(index).map_err(|error| ReadError::io(&self.name, &error))?;
        self.decoded = 0..0;
        if self.next < index {
            self.decode()?;
        }
        if self.next < index {
            return Err(self.damaged());
        }
        self.decoded.start = self.decoded.end.saturating_sub((self.next - index) as usize);
        Ok(())
    }
}
