//! WAV: RIFF, its big-endian twin RIFX, and RF64 and BW64, which keep their sizes in a `ds64` chunk.

mod layout;
mod notes;
mod triggered;

use std::io::BufRead;

use self::layout::WaveFormat;
use self::notes::Notes;
use super::channel::Channel;
use super::encoding::Endian;
use super::error::{Result, Warnings};
use super::input::Input;
use super::interleaved::{Extent, Interleaved};
use super::options::ReadOptions;
use super::source::Opened;
use super::stream::{Joined, Stream};
use super::trailer::{MAX_TAGS, PROBE, is_trailer};

/// Sizes that stand for "unknown", left by programs that write to a pipe: about 2^31 or 2^32.
const PLACEHOLDERS: [std::ops::RangeInclusive<u64>; 2] = [0x7ffe_0000..=0x8000_0000, 0xffff_0000..=0xffff_ffff];
/// Chunks after the samples in which a date is sought.
const MAX_LATE_CHUNKS: usize = 32;

pub(super) fn is_wav(head: &[u8]) -> bool {
    byte_order(head).is_some() && head.get(8..12) == Some(b"WAVE")
}

fn byte_order(head: &[u8]) -> Option<Endian> {
    match head.first_chunk()? {
        b"RIFF" | b"RF64" | b"BW64" => Some(Endian::Little),
        b"RIFX" => Some(Endian::Big),
        _ => None,
    }
}

pub(super) fn open(input: &Input, options: &ReadOptions, warnings: &mut Warnings) -> Result<Opened> {
    let endian = match byte_order(input.head()) {
        Some(endian) if is_wav(input.head()) => endian,
        Some(_) if input.head().len() < 12 => return Err(input.malformed("the file is cut off in its WAV header")),
        _ => return Err(input.malformed("not a WAV file: it does not begin with RIFF and WAVE")),
    };
    let mut chunks = Chunks { input, stream: input.stream()?, endian, notes: Notes::default() };
    let (format, claim) = chunks.find_samples()?;
    let record = format.record(input, &mut chunks.stream, claim, warnings)?;
    let extent = chunks.extent(claim, record.size as u64, warnings)?;
    let (first, rate, channels) =
        (chunks.stream.position(), format.rate as f64, Channel::all_numbered(format.channels, false));
    // Where the samples end, if what follows them can be reached.
    let end = match (extent, input.size()) {
        (Extent::Claimed(count), Some(size)) => Some(size.min(first.saturating_add(count * record.size as u64))),
        _ => None,
    };
    if let Some(end) = end {
        chunks.read_late_notes(end)?;
        chunks.seek_to(first)?;
    }
    let (start, tuning) = (chunks.notes.start(format.rate, warnings), chunks.notes.tuning.map(|centre| [centre; 2]));
    if record.size == 2 && chunks.notes.is_triggered(input.name()) {
        if let Some((store, end)) = input.store().zip(end).filter(|_| options.seams && rate > 0.0) {
            let bursts = triggered::bursts(store, first..end, rate).map_err(|error| input.io(&error))?;
            let length = bursts.pieces.iter().map(|piece| piece.size()).sum::<u64>() / record.size as u64;
            let joined = Input::from_read(input.name(), Box::new(Joined::new(bursts.pieces)))?;
            let source = Interleaved::new(&joined, joined.stream()?, record, Extent::Rest, warnings)?;
            let start = start.and_then(|date| date.later(bursts.delay));
            let opened =
                Opened { start, breaks: bursts.breaks, length: Some(length), ..source.opened(channels, options) };
            // The delay has put digits into the date that its clock does not have.
            return Ok(Opened { rate: Some(rate), seconds: true, start_resolution: Some(1.0), ..opened });
        }
        warnings
            .push("the recorder was triggered and left out its silences, so the times after the first one are wrong");
    }
    let mut source = Interleaved::new(input, chunks.stream, record, extent, warnings)?;
    source.is_trailer = |bytes| bytes.len() < 8 || is_trailer(bytes, MAX_TAGS) || is_trailer(&bytes[1..], MAX_TAGS);
    Ok(Opened { rate: Some(rate), seconds: true, start, tuning, ..source.opened(channels, options) })
}

struct Chunks<'a> {
    input: &'a Input,
    stream: Stream,
    endian: Endian,
    notes: Notes,
}

impl Chunks<'_> {
    fn peek(&mut self, count: usize) -> Result<&[u8]> {
        let bytes = self.stream.peek(count).map_err(|error| self.input.io(&error))?;
        Ok(&bytes[..count.min(bytes.len())])
    }

    fn seek_to(&mut self, offset: u64) -> Result<()> {
        self.stream.seek_to(offset).map_err(|error| self.input.io(&error))
    }

    /// Goes to the first sample. Returns the format, and the bytes of samples that are claimed.
    fn find_samples(&mut self) -> Result<(WaveFormat, u64)> {
        let (input, endian) = (self.input, self.endian);
        let (mut format, mut data, mut long_size) = (None, None, None);
        self.seek_to(12)?;
        loop {
            let Some(header) = self.stream.array::<8>().map_err(|error| input.io(&error))? else {
                let wanted = if data.is_none() { "its samples (the data chunk)" } else { "its fmt chunk" };
                return Err(input.malformed(format!("the file is cut off or damaged: it ends before {wanted}")));
            };
            let (start, mut size) = (self.stream.position(), endian.unsigned(&header[4..]));
            match &header[..4] {
                b"fmt " => format = Some(WaveFormat::parse(input, self.peek(size.min(40) as usize)?, endian)?),
                b"ds64" => long_size = self.peek(16)?.get(8..16).map(|bytes| endian.unsigned(bytes)),
                b"data" => {
                    size = long_size.filter(|_| size == u64::from(u32::MAX)).unwrap_or(size);
                    data = Some((start, size));
                    if format.is_none() && input.size().is_none() {
                        let message = "the samples come before their format; save them as an uncompressed file first";
                        return Err(input.unsupported(message));
                    }
                }
                name => self.note(name, size)?,
            }
            if let (Some(format), Some((start, size))) = (format, data) {
                self.seek_to(start)?;
                return Ok((format, size));
            }
            self.pass(start.saturating_add(size), size)?;
        }
    }

    /// Goes past a chunk of `size` bytes that ends at `end`.
    fn pass(&mut self, end: u64, size: u64) -> Result<()> {
        self.seek_to(end)?;
        // A chunk of odd size is followed by a byte of padding, which some writers forget.
        if size % 2 == 1 && !self.peek(4)?.first().is_some_and(u8::is_ascii_alphabetic) {
            self.stream.consume(1);
        }
        Ok(())
    }

    fn note(&mut self, name: &[u8], size: u64) -> Result<()> {
        if Notes::are_in(name) {
            let body = self.peek(size.min(notes::MAX_SIZE) as usize)?.to_vec();
            self.notes.read(name, &body);
        }
        Ok(())
    }

    /// Looks through the chunks that follow the samples, which end at `end`.
    fn read_late_notes(&mut self, end: u64) -> Result<()> {
        self.pass(end, end)?;
        for _ in 0..MAX_LATE_CHUNKS {
            let Some(header) = self.stream.array::<8>().map_err(|error| self.input.io(&error))? else { break };
            let size = self.endian.unsigned(&header[4..]);
            self.note(&header[..4], size)?;
            self.pass(self.stream.position() + size, size)?;
        }
        Ok(())
    }

    /// Decides between the `claim`ed bytes of samples and all that follow.
    fn extent(&mut self, claim: u64, record: u64, warnings: &mut Warnings) -> Result<Extent> {
        let start = self.stream.position();
        let placeholder = PLACEHOLDERS.iter().any(|range| range.contains(&claim));
        let Some(present) = self.input.size().map(|size| size - start) else {
            let unknown = placeholder || (claim == 0 && !is_trailer(self.peek(PROBE)?, MAX_TAGS));
            return Ok(if unknown { Extent::Rest } else { Extent::Claimed(claim / record) });
        };
        let wrong = if present > claim {
            self.seek_to(start + claim)?;
            let (rest, after) = (self.peek(PROBE)?, present - claim);
            let ends = is_trailer(rest, after) || (claim % 2 == 1 && is_trailer(&rest[1..], after - 1));
            let is_stray = !ends && after >= record;
            let is_padding = rest.iter().all(|&byte| byte == 0) && after < claim;
            self.seek_to(start)?;
            // Where the size of the whole ends with the samples too, the file was closed there.
            let whole = 8 + self.endian.unsigned(&self.input.head()[4..8]);
            let is_closed =
                claim > 0 && !placeholder && [claim, claim + claim % 2].contains(&whole.wrapping_sub(start));
            if is_stray && is_closed && !is_padding {
                warnings.push(format!("{after} bytes follow the end that the header gives, and are not read"));
            }
            is_stray && !is_closed
        } else {
            placeholder && present < claim
        };
        if wrong {
            let (claim, present) = (claim / record, present / record);
            warnings.push(format!(
                "the header claims {claim} samples, but {present} follow, as when a recording was not closed; all are read"
            ));
            return Ok(Extent::Claimed(present));
        }
        Ok(Extent::Claimed(claim / record))
    }
}
