//! Samples that a codec has packed.

use std::io::{self, BufRead, ErrorKind};
use std::ops::Range;

use memchr::memmem;
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder, well_known::CODEC_ID_VORBIS};
use symphonia::core::errors::Error;
use symphonia::core::formats::{FormatReader, Track};

use super::media::failure;
use crate::io::channel::Samples;
use crate::io::error::{ReadError, ReadErrorKind, Result, Warnings};
use crate::io::guard::guarded;
use crate::io::source::Source;
use crate::io::stream::{BLOCK, Stream};

/// The decoded samples of one track, without the codec's delay and padding where the file states them.
pub(super) struct Packets {
    name: String,
    reader: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    rate: Option<u32>,
    /// The samples that the header claims, and those decoded so far.
    claim: Option<u64>,
    decoded: u64,
    /// Packets after those of the claim.
    emptied: u8,
    /// The timestamp at which the last packet ended.
    end: Option<i64>,
    /// The bytes of an MP3 once more, after the last packet. It has no timestamps that would show a loss.
    pub(super) bytes: Option<Stream>,
    planes: Vec<Vec<f64>>,
    /// The plane of each channel, as far as they are not in order.
    order: &'static [usize],
    /// What is still to be handed out of the planes.
    pending: Range<usize>,
}

impl Packets {
    pub(super) fn new(
        name: &str,
        reader: Box<dyn FormatReader>,
        track: &Track,
        codec: &AudioCodecParameters,
    ) -> Result<Self> {
        let decoder = symphonia::default::get_codecs().make_audio_decoder(codec, &Default::default());
        Ok(Self {
            name: name.to_owned(),
            reader,
            decoder: decoder.map_err(|error| failure(name, error))?,
            track: track.id,
            rate: codec.sample_rate,
            claim: track.num_frames,
            decoded: 0,
            emptied: 0,
            end: None,
            bytes: None,
            planes: Vec::new(),
            order: stored_order(codec),
            pending: 0..0,
        })
    }

    /// Decodes the next packet, and says whether there was one.
    fn decode(&mut self, channels: usize, warnings: &mut Warnings) -> Result<bool> {
        let decoded = self.decoded;
        let fault = |kind, what: &str| ReadError::new(kind, &self.name, format!("{what} after sample {decoded}"));
        let packet = match self.reader.next_packet() {
            Ok(Some(packet)) if packet.track_id == self.track => packet,
            Ok(Some(_)) => return Ok(true),
            Ok(None) => {
                if let Some(claim) = self.claim.filter(|&claim| claim > decoded) {
                    warnings.push(format!(
                        "the file is cut off or damaged: its header claims {claim} samples, and {decoded} are there"
                    ));
                }
                return Ok(false);
            }
            Err(Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                warnings.push(format!("the file is cut off after sample {decoded}"));
                return Ok(false);
            }
            Err(error) => return Err(failure(&self.name, error)),
        };
        let whole = [packet.trim_start, packet.dur, packet.trim_end]
            .iter()
            .fold(0, |sum: u64, part| sum.saturating_add(part.get()));
        if let Some(bytes) = &mut self.bytes {
            let follows = follows(bytes, &packet.data).map_err(|error| ReadError::io(&self.name, &error))?;
            if !follows && self.end.is_some() {
                warnings.push(format!(
                    "what follows sample {decoded} is no sound; samples may be lost there, or files joined"
                ));
                self.bytes = None;
            }
        }
        // Symphonia trims all that lies beyond the claim as it does the padding, which fills two packets at most.
        self.emptied += u8::from(self.claim == Some(decoded));
        if self.emptied > 2 {
            warnings.push(format!("more sound follows the {decoded} samples that the header claims, and is not read"));
            return Ok(false);
        }
        let last_end = self.end.replace(packet.pts.get().saturating_add_unsigned(whole));
        if decoded > 0 && last_end.is_some_and(|end| packet.pts.get() > end) {
            return Err(fault(ReadErrorKind::Malformed, "the file is damaged: samples are lost"));
        }
        let samples = self.decoder.decode(&packet).map_err(|error| {
            fault(ReadErrorKind::Malformed, &format!("the file is damaged or changes its kind ({error})"))
        })?;
        if samples.num_planes() != channels || Some(samples.spec().rate()) != self.rate {
            return Err(fault(ReadErrorKind::Unsupported, "the rate or the number of channels changes"));
        }
        samples.copy_to_vecs_planar(&mut self.planes);
        self.pending = 0..samples.frames();
        self.decoded += samples.frames() as u64;
        Ok(true)
    }
}

/// Symphonia moves the channels of Vorbis into WAV's order of loudspeakers. These are the planes that they come to.
fn stored_order(codec: &AudioCodecParameters) -> &'static [usize] {
    match codec.channels.as_ref().filter(|_| codec.codec == CODEC_ID_VORBIS).map(|channels| channels.count()) {
        Some(3 | 5) => &[0, 2, 1],
        Some(6) => &[0, 2, 1, 4, 5, 3],
        Some(7) => &[0, 2, 1, 5, 6, 4, 3],
        Some(8) => &[0, 2, 1, 6, 7, 4, 5, 3],
        _ => &[],
    }
}

/// Passes the next occurrence of `packet`, and says whether nothing came before it.
fn follows(bytes: &mut Stream, packet: &[u8]) -> io::Result<bool> {
    let is_next = bytes.peek(packet.len())?.starts_with(packet);
    let skipped = if is_next { 0 } else { memmem::find(bytes.peek(BLOCK)?, packet).unwrap_or(0) };
    bytes.consume(skipped + packet.len());
    Ok(is_next)
}

impl Source for Packets {
    fn read(&mut self, count: usize, buffers: &mut [Samples], warnings: &mut Warnings) -> Result<usize> {
        while self.pending.is_empty() {
            if !guarded(&self.name.clone(), || self.decode(buffers.len(), warnings))? {
                return Ok(0);
            }
        }
        let range = self.pending.start..self.pending.start + count.min(self.pending.len());
        for (channel, buffer) in buffers.iter_mut().enumerate() {
            let plane = &self.planes[self.order.get(channel).copied().unwrap_or(channel)];
            plane[range.clone()].iter().for_each(|&sample| buffer.push(sample));
        }
        self.pending.start = range.end;
        Ok(range.len())
    }
}
