//! The `fmt ` chunk, and where it puts the bits of a sample.

use std::io;

use crate::io::encoding::{Encoding, Endian, Number};
use crate::io::error::{Result, Warnings};
use crate::io::input::Input;
use crate::io::interleaved::{Field, Record};
use crate::io::stream::Stream;
use crate::types::message::{Opt, message};

const PCM: u64 = 1;
const FLOAT: u64 = 3;
const A_LAW: u64 = 6;
const MU_LAW: u64 = 7;
const EXTENSIBLE: u64 = 0xfffe;

/// Samples that are looked at to see where their bits lie, and the bytes of silence before them that a pipe may have.
const PROBE: usize = 16 << 10;
const LOOK_AHEAD: usize = 32 << 20;

/// The fields of a `fmt ` chunk.
#[derive(Clone, Copy)]
pub(super) struct WaveFormat {
    endian: Endian,
    tag: u64,
    pub(super) channels: usize,
    pub(super) rate: u64,
    byte_rate: u64,
    block_align: usize,
    bits: usize,
    /// Bits that carry the signal.
    valid_bits: usize,
}

impl WaveFormat {
    pub(super) fn parse(input: &Input, bytes: &[u8], endian: Endian) -> Result<Self> {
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

    /// The layout of one sample of all channels. The stream stands at the first of the `claim`ed bytes.
    pub(super) fn record(
        &self,
        input: &Input,
        stream: &mut Stream,
        claim: u64,
        warnings: &mut Warnings,
    ) -> Result<Record> {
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
            let first = first_sound(input, stream, claim, width, warnings).map_err(|error| input.io(&error))?;
            let low = Encoding::new(number, used, endian).filter(|_| lies_low(&first, width, used, endian));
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
            (false, true) => warnings.push(message!(
                format!("{}; the rate is taken as {rate} unless ", contradiction()),
                Opt("rate"),
                " is given"
            )),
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

/// Samples from the first on that is not 0. Silence does not show where the bits lie.
fn first_sound(
    input: &Input,
    stream: &mut Stream,
    claim: u64,
    width: usize,
    warnings: &mut Warnings,
) -> io::Result<Vec<u8>> {
    // A recording that was not closed claims nothing.
    let claim = if claim == 0 { u64::MAX } else { claim };
    let (mut offset, size) = (0, PROBE * width);
    loop {
        let mut bytes = match input.store() {
            Some(store) => store.slice(stream.position() + offset as u64, size as u64).to_vec()?,
            None => stream.peek(offset + size)?.iter().skip(offset).take(size).copied().collect(),
        };
        bytes.truncate(claim.saturating_sub(offset as u64).min(size as u64) as usize);
        match bytes.iter().position(|&byte| byte != 0) {
            Some(silent) if silent >= width => offset += silent / width * width,
            None if bytes.len() == size && (input.store().is_some() || offset < LOOK_AHEAD) => offset += size,
            None if bytes.len() == size => {
                warnings
                    .push("its silent start does not show where the bits lie; give it as a file that is not packed");
                return Ok(bytes);
            }
            _ => return Ok(bytes),
        }
    }
}

/// Whether samples fill the `used` low bytes of their slots, as ALSA writes them, and not the high.
fn lies_low(bytes: &[u8], width: usize, used: usize, endian: Endian) -> bool {
    let slots = || bytes.chunks_exact(width).map(|slot| endian.unsigned(slot));
    let spare = (1 << (8 * (width - used))) - 1;
    let top_is_filler = |slot: u64| [0, spare * (slot >> (8 * used - 1) & 1)].contains(&(slot >> (8 * used)));
    slots().any(|slot| slot & spare != 0) && slots().all(top_is_filler)
}
