//! WAV: RIFF, its big-endian twin RIFX, and RF64 and BW64, which keep their sizes in a `ds64` chunk.

use std::io::BufRead;

use super::encoding::{Encoding, Endian, Number};
use super::error::Warnings;
use super::input::Input;
use super::interleaved::{Extent, Field, Interleaved, Record};
use super::source::{Opened, Result};
use super::stream::Stream;
use super::{Channel, ReadOptions};

const PCM: u64 = 1;
const FLOAT: u64 = 3;
const A_LAW: u64 = 6;
const MU_LAW: u64 = 7;
const EXTENSIBLE: u64 = 0xfffe;

/// Sizes that stand for "unknown", left by programs that write to a pipe: about 2^31 or 2^32.
const PLACEHOLDERS: [std::ops::RangeInclusive<u64>; 2] = [0x7ffe_0000..=0x8000_0000, 0xffff_0000..=0xffff_ffff];
/// Bytes that are looked at to tell samples from padding, or to see where their bits lie.
const PROBE: usize = 4096;
/// The largest chunk that is believed to follow the samples when its end is not in sight.
const MAX_TAGS: u64 = 1 << 24;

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
    let mut chunks = Chunks { input, stream: input.stream()?, endian };
    let (format, claim) = chunks.find_samples()?;
    let record = format.record(input, chunks.peek(PROBE)?, claim, warnings)?;
    let extent = chunks.extent(claim, record.size as u64, warnings)?;
    let mut source = Interleaved::new(input, chunks.stream, record, extent, warnings)?;
    source.is_trailer = |bytes| bytes.len() < 8 || is_trailer(bytes, MAX_TAGS) || is_trailer(&bytes[1..], MAX_TAGS);
    let opened = source.opened(Channel::all_numbered(format.channels, false), options);
    Ok(Opened { rate: Some(format.rate as f64), seconds: true, ..opened })
}

struct Chunks<'a> {
    input: &'a Input,
    stream: Stream,
    endian: Endian,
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
                _ => {}
            }
            if let (Some(format), Some((start, size))) = (format, data) {
                self.seek_to(start)?;
                return Ok((format, size));
            }
            self.seek_to(start.saturating_add(size))?;
            // A chunk of odd size is followed by a byte of padding, which some writers forget.
            if size % 2 == 1 && !self.peek(4)?.first().is_some_and(u8::is_ascii_alphabetic) {
                self.stream.consume(1);
            }
        }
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
            self.seek_to(start)?;
            !ends && after >= record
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

/// Whether the `size` bytes that begin with `bytes` are chunks, tags or padding, and so no samples.
fn is_trailer(bytes: &[u8], size: u64) -> bool {
    let is_name = |name: &[u8]| name.iter().all(|&byte| byte.is_ascii_alphanumeric() || b" _".contains(&byte));
    // The chunk may be cut off, even in its name.
    let (name, field) = bytes[..bytes.len().min(8)].split_at(bytes.len().min(4));
    let claim = Endian::Little.unsigned(field).min(Endian::Big.unsigned(field));
    let is_tag = [&b"ID3"[..], b"TAG", b"APETAG"].iter().any(|name| bytes.starts_with(name));
    let is_padding = size <= PROBE as u64 && bytes.iter().all(|&byte| byte == 0);
    (is_name(name) && claim <= size.max(MAX_TAGS)) || is_tag || is_padding
}

/// The fields of a `fmt ` chunk.
#[derive(Clone, Copy)]
struct WaveFormat {
    endian: Endian,
    tag: u64,
    channels: usize,
    rate: u64,
    byte_rate: u64,
    block_align: usize,
    bits: usize,
    /// Bits that carry the signal.
    valid_bits: usize,
}

impl WaveFormat {
    fn parse(input: &Input, bytes: &[u8], endian: Endian) -> Result<Self> {
        let field = |offset: usize, width: usize| {
            let bytes = bytes.get(offset..offset + width);
            bytes.map(|bytes| endian.unsigned(bytes)).ok_or_else(|| input.malformed("the fmt chunk is cut off"))
        };
        let (mut tag, bits) = (field(0, 2)?, field(14, 2)? as usize);
        let mut valid_bits = bits;
        if tag == EXTENSIBLE {
            // The subformat's GUID begins with the plain tag.
            tag = field(24, 4)?;
            valid_bits = Some(field(18, 2)? as usize).filter(|&valid| valid > 0).unwrap_or(bits);
        }
        let (channels, block_align) = (field(2, 2)? as usize, field(12, 2)? as usize);
        Ok(Self { endian, tag, channels, rate: field(4, 4)?, byte_rate: field(8, 4)?, block_align, bits, valid_bits })
    }

    /// The layout of one sample of all channels. `first` holds the first of the `claim`ed bytes.
    fn record(&self, input: &Input, first: &[u8], claim: u64, warnings: &mut Warnings) -> Result<Record> {
        let Self { tag, bits, endian, .. } = *self;
        if !matches!(tag, PCM | FLOAT | A_LAW | MU_LAW) {
            return Err(input.unsupported(format!(
                "the samples are compressed (WAV format {tag:#06x}); convert the file to PCM or FLAC first"
            )));
        }
        let width = self.slot_width(input, warnings)?;
        let number = match tag {
            PCM if width == 1 => Number::Unsigned,
            PCM => Number::Signed,
            FLOAT => Number::Float,
            A_LAW => Number::ALaw,
            _ => Number::MuLaw,
        };
        let encoding = Encoding::new(number, width, endian).filter(|_| tag == PCM || bits == 8 * width);
        let encoding = encoding.map(Encoding::scaled).ok_or_else(|| {
            input.malformed(format!("WAV format {tag} has no samples of {bits} bits in {width} bytes"))
        })?;
        let mut record = Record::uniform(encoding, false, self.channels);
        let used = self.valid_bits.div_ceil(8);
        if self.valid_bits > 8 * width {
            warnings
                .push(format!("the header claims {} valid bits in {width} bytes; all bits are read", self.valid_bits));
        } else if number == Number::Signed && used < width {
            let first = &first[..claim.min(first.len() as u64) as usize];
            let low = Encoding::new(number, used, endian).filter(|_| lies_low(first, width, used, endian));
            if let Some(low) = low.map(Encoding::scaled) {
                let shift = if endian == Endian::Big { width - used } else { 0 };
                record
                    .fields
                    .iter_mut()
                    .for_each(|field| *field = Field { offset: field.offset + shift, encoding: low });
            }
            if low.is_some() || bits.div_ceil(8) < width {
                let (valid, end) = (self.valid_bits, if low.is_some() { "low" } else { "high" });
                warnings.push(format!(
                    "samples of {valid} bits lie in slots of {width} bytes in a way that the format does not define; \
                     they are read from the {end} bytes"
                ));
            }
        }
        Ok(record)
    }

    /// The bytes of one sample of one channel. Three fields tell it, of which two must agree.
    fn slot_width(&self, input: &Input, warnings: &mut Warnings) -> Result<usize> {
        let Self { channels, bits, block_align, rate, byte_rate, .. } = *self;
        if channels == 0 || bits == 0 {
            return Err(input.malformed(format!("the header claims {channels} channels of {bits} bits")));
        }
        let tight = bits.div_ceil(8);
        let matches_byte_rate = |block: usize| rate * block as u64 == byte_rate;
        let contradiction = || {
            format!(
                "the header contradicts itself: {channels} channels of {bits} bits, {block_align} bytes a sample, \
                 {rate} samples and {byte_rate} bytes a second"
            )
        };
        match (matches_byte_rate(block_align), block_align == channels * tight) {
            (true, true) => {}
            (false, true) => {
                warnings.push(format!("{}; the rate is taken as {rate} unless --rate is given", contradiction()))
            }
            (true, false) if block_align % channels == 0 && block_align > channels * tight => {
                return Ok(block_align / channels);
            }
            (false, false) if matches_byte_rate(channels * tight) => {
                warnings.push(format!("{}; a sample is taken as {} bytes", contradiction(), channels * tight));
            }
            _ => return Err(input.malformed(contradiction())),
        }
        Ok(tight)
    }
}

/// Whether samples fill the `used` low bytes of their slots, as ALSA writes them, and not the high.
fn lies_low(bytes: &[u8], width: usize, used: usize, endian: Endian) -> bool {
    let slots = || bytes.chunks_exact(width).map(|slot| endian.unsigned(slot));
    let spare = (1 << (8 * (width - used))) - 1;
    let top_is_filler = |slot: u64| [0, spare * (slot >> (8 * used - 1) & 1)].contains(&(slot >> (8 * used)));
    slots().any(|slot| slot & spare != 0) && slots().all(top_is_filler)
}
