//! Finds FLAC frames and checks them, as RFC 9639 lays them out. Symphonia decodes them.
//!
//! Symphonia's own demultiplexer passes over a damaged frame without a word, and loses the last
//! frame when a tag follows it.

use std::io::{self, BufRead};

use symphonia::core::audio::{AudioBuffer, GenericAudioBufferRef};
use symphonia::core::checksum::{Crc8Ccitt, Crc16Ansi};
use symphonia::core::codecs::audio::well_known::CODEC_ID_FLAC;
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, AudioDecoderOptions};
use symphonia::core::io::Monitor;
use symphonia::core::packet::PacketRef;
use symphonia::core::units::{Duration, Timestamp};
use symphonia::default::codecs::FlacDecoder;

use crate::io::encoding::Endian;
use crate::io::stream::Stream;

const MAX_HEADER: usize = 16;
/// A checksum of 16 bits matches by chance, but not this often; a file made so must not stall us.
const MAX_TRIES: usize = 256;

/// The STREAMINFO block.
pub(super) struct StreamInfo {
    pub(super) rate: u64,
    pub(super) channels: usize,
    /// Samples per channel; 0 if the encoder did not know.
    pub(super) length: u64,
    pub(super) bits: usize,
    max_block: usize,
}

impl StreamInfo {
    pub(super) const SIZE: usize = 34;

    pub(super) fn parse(bytes: &[u8; Self::SIZE]) -> Self {
        let packed = Endian::Big.unsigned(&bytes[10..18]);
        Self {
            rate: packed >> 44,
            channels: (packed >> 41 & 7) as usize + 1,
            bits: (packed >> 36 & 31) as usize + 1,
            length: packed & ((1 << 36) - 1),
            max_block: Endian::Big.unsigned(&bytes[2..4]).max(16) as usize,
        }
    }

    /// A block with just what the decoder needs. It would refuse high rates, which it does not use.
    fn for_decoder(&self) -> Box<[u8]> {
        let mut bytes = [0; Self::SIZE];
        bytes[1] = 16;
        bytes[2..4].copy_from_slice(&(self.max_block as u16).to_be_bytes());
        let packed = 1 << 44 | (self.channels as u64 - 1) << 41 | (self.bits as u64 - 1) << 36;
        bytes[10..18].copy_from_slice(&packed.to_be_bytes());
        bytes.into()
    }

    /// Twice the size of a frame that is not compressed at all, which no encoder exceeds.
    pub(super) fn max_frame(&self) -> usize {
        self.max_block * self.channels * (self.bits + 1) / 4 + 256
    }
}

/// What a frame's header says.
#[derive(Debug, Clone, Copy)]
pub(super) struct Header {
    /// The number of the first sample.
    pub(super) first: u64,
    pub(super) count: usize,
    pub(super) rate: Option<u64>,
    pub(super) channels: usize,
    pub(super) bits: usize,
    /// Whether a difference of two 32-bit channels needs 33 bits, which the decoder lacks.
    pub(super) too_wide: bool,
}

impl Header {
    pub(super) fn end(&self) -> u64 {
        self.first + self.count as u64
    }

    /// The header that `bytes` begin with, if it is sound and fits the stream.
    pub(super) fn parse(bytes: &[u8], info: &StreamInfo) -> Option<Self> {
        let fits = |header: &Self| (header.channels, header.bits) == (info.channels, info.bits);
        Self::parse_any(bytes, info).filter(|header| fits(header) && header.count <= info.max_block)
    }

    /// The header that `bytes` begin with, if it is sound.
    fn parse_any(bytes: &[u8], info: &StreamInfo) -> Option<Self> {
        const RATES: [u64; 11] = [88200, 176400, 192000, 8000, 16000, 22050, 24000, 32000, 44100, 48000, 96000];
        let &[0xff, sync @ (0xf8 | 0xf9), sizes, layout, lead] = bytes.first_chunk()? else {
            return None;
        };
        let mut rest = &bytes[5..];
        let mut take = |count: usize| rest.split_off(..count).map(|bytes| Endian::Big.unsigned(bytes));
        // The number is coded as UTF-8 codes a character.
        let ones = lead.leading_ones();
        let mut number = u64::from(lead) & 0x7f >> ones;
        for _ in 1..ones {
            number = number << 6 | take(1)? & 0x3f;
        }
        let count = match sizes >> 4 {
            0 => return None,
            1 => 192,
            code @ 2..=5 => 144 << code,
            code @ 6..=7 => take(usize::from(code) - 5)? as usize + 1,
            code => 1 << code,
        };
        let rate = match sizes & 15 {
            0 => None,
            code @ 1..=11 => Some(RATES[usize::from(code) - 1]),
            12 => Some(take(1)? * 1000),
            13 => Some(take(2)?),
            14 => Some(take(2)? * 10),
            _ => return None,
        };
        take(1)?;
        let mut checksum = Crc8Ccitt::new(0);
        checksum.process_buf_bytes(&bytes[..bytes.len() - rest.len()]);
        let is_joint = layout >> 4 >= 8;
        let channels = if is_joint { 2 } else { usize::from(layout >> 4) + 1 };
        let bits = [info.bits, 8, 12, 0, 16, 20, 24, 32][usize::from(layout >> 1 & 7)];
        // Frames of one size are numbered themselves; others carry their first sample's number.
        let first = if sync == 0xf8 { number * info.max_block as u64 } else { number };
        (checksum.crc() == 0).then_some(Self { first, count, rate, channels, bits, too_wide: is_joint && bits == 32 })
    }
}

/// The frames of a stream.
pub(super) struct Frames {
    pub(super) info: StreamInfo,
    pub(super) stream: Stream,
    decoder: FlacDecoder,
}

impl Frames {
    pub(super) fn new(info: StreamInfo, stream: Stream) -> Option<Self> {
        let mut parameters = AudioCodecParameters::new();
        parameters.for_codec(CODEC_ID_FLAC).with_extra_data(info.for_decoder());
        let decoder = FlacDecoder::try_new(&parameters, &AudioDecoderOptions::default()).ok()?;
        Some(Self { info, stream, decoder })
    }

    /// The header at the stream's position, if there is one.
    pub(super) fn header(&mut self) -> io::Result<Option<Header>> {
        Ok(Header::parse(self.stream.peek(MAX_HEADER)?, &self.info))
    }

    /// The same, whether or not it fits the stream.
    pub(super) fn any_header(&mut self) -> io::Result<Option<Header>> {
        Ok(Header::parse_any(self.stream.peek(MAX_HEADER)?, &self.info))
    }

    /// Passes over the frame at the stream's position, if it is sound. With `decode`, its samples
    /// are then in [`Self::samples`].
    pub(super) fn advance(&mut self, decode: bool) -> io::Result<Option<Header>> {
        let limit = self.info.max_frame();
        let bytes = self.stream.peek(limit)?;
        let bytes = &bytes[..limit.min(bytes.len())];
        let Some(header) = Header::parse(bytes, &self.info).filter(|header| !header.too_wide) else {
            return Ok(None);
        };
        let mut decodes = |size: usize| {
            let packet = PacketRef::new(0, Timestamp::ZERO, Duration::ZERO, &bytes[..size]);
            self.decoder.decode_ref(&packet).is_ok()
        };
        let size = match size_before_next(bytes, &self.info) {
            Some(size) => Some(size).filter(|&size| !decode || decodes(size)),
            // The last frame ends where its checksum holds and the decoder needs all but that.
            None => checksum_ends(bytes).take(MAX_TRIES).find(|&size| !decodes(size - 3) && decodes(size)),
        };
        self.stream.consume(size.unwrap_or(0));
        Ok(size.map(|_| header))
    }

    /// The samples of the frame last decoded, at the top of their 32 bits.
    pub(super) fn samples(&self) -> Option<&AudioBuffer<i32>> {
        match self.decoder.last_decoded() {
            GenericAudioBufferRef::S32(buffer) => Some(buffer),
            _ => None,
        }
    }

    /// Moves to the first sound frame that begins within two frames' sizes after `offset`.
    pub(super) fn find_from(&mut self, offset: u64) -> io::Result<Option<Header>> {
        let reach = 2 * self.info.max_frame();
        self.stream.seek_to(offset)?;
        let bytes = self.stream.peek(reach)?;
        let starts: Vec<usize> = header_starts(&bytes[..reach.min(bytes.len())], &self.info).take(16).collect();
        for start in starts.into_iter().map(|start| offset + start as u64) {
            self.stream.seek_to(start)?;
            if let Some(header) = self.advance(false)? {
                self.stream.seek_to(start)?;
                return Ok(Some(header));
            }
        }
        Ok(None)
    }
}

pub(super) fn header_starts<'a>(bytes: &'a [u8], info: &'a StreamInfo) -> impl Iterator<Item = usize> + 'a {
    memchr::memchr_iter(0xff, bytes).filter(|&start| Header::parse(&bytes[start..], info).is_some())
}

/// The size of the first frame, if another follows it. A frame with its checksum sums to 0.
fn size_before_next(bytes: &[u8], info: &StreamInfo) -> Option<usize> {
    let (mut checksum, mut summed) = (Crc16Ansi::new(0), 0);
    let starts = memchr::memchr_iter(0xff, bytes).filter(|&start| Header::parse_any(&bytes[start..], info).is_some());
    starts.skip(1).find(|&start| {
        checksum.process_buf_bytes(&bytes[summed..start]);
        summed = start;
        checksum.crc() == 0
    })
}

/// The sizes at which a frame could end.
fn checksum_ends(bytes: &[u8]) -> impl Iterator<Item = usize> {
    let mut checksum = Crc16Ansi::new(0);
    (1..).zip(bytes).filter_map(move |(size, &byte)| {
        checksum.process_byte(byte);
        (size >= 8 && checksum.crc() == 0).then_some(size)
    })
}
