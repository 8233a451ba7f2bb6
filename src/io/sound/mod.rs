//! AIFF, CAF, MP3 and Ogg Vorbis, which symphonia parses and decodes.

mod media;
mod packets;
mod pages;
pub(super) mod signature;
mod sizes;

use std::io::Read;

use memchr::memmem;
use symphonia::core::codecs::audio::{AudioCodecParameters, well_known as codecs};
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::ReadBytes;
use symphonia::default::formats::{AiffReader, CafReader, MpaReader, OggReader};

use self::media::{failure, media};
use self::packets::Packets;
use self::pages::Pages;
use self::sizes::{Tidy, tidy_aiff, tidy_caf};
use super::channel::Channel;
use super::encoding::{Encoding, Endian, Number};
use super::error::{Result, Warnings};
use super::format::Format;
use super::guard::guarded;
use super::input::Input;
use super::interleaved::{Extent, Interleaved, Record};
use super::options::ReadOptions;
use super::source::{MAX_CHANNELS, Opened};
use super::stream::{BLOCK, Stream};

type Parsed = symphonia::core::errors::Result<Box<dyn FormatReader>>;

pub(super) fn open(input: Input, format: Format, options: &ReadOptions, warnings: &mut Warnings) -> Result<Opened> {
    let in_place = input.size().is_some();
    let input = if matches!(format, Format::Aiff | Format::Caf) { input.stored()?.0 } else { input };
    let opened = guarded(input.name(), || prepare(&input, format, options, warnings))?;
    Ok(Opened { seconds: true, seekable: opened.seekable && in_place, ..opened })
}

fn prepare(input: &Input, format: Format, options: &ReadOptions, warnings: &mut Warnings) -> Result<Opened> {
    let failed = |error| input.io(&error);
    let (mut stream, mut is_closed) = (input.stream()?, true);
    let mut to_parse = |tidy: Tidy| {
        is_closed = matches!(tidy, Tidy::Closed(_));
        let (Tidy::Closed(store) | Tidy::Header(store)) = tidy;
        store
    };
    let parsed: Parsed = match (format, input.store()) {
        (Format::Aiff, Some(store)) => {
            let store = to_parse(tidy_aiff(store, warnings).map_err(failed)?);
            // If it cannot seek, symphonia stops at the samples, and so passes over faults in later chunks.
            AiffReader::try_new(media(store.stream(), None), Default::default())
                .or_else(|_| AiffReader::try_new(media(store.stream(), Some(store.size())), Default::default()))
                .map(|reader| Box::new(reader) as _)
        }
        (Format::Caf, Some(store)) => {
            // Symphonia 0.6 misreads the table of packets that libsndfile writes for a codec.
            if let Some(codec) = input.head().get(28..32).filter(|codec| !matches!(*codec, b"lpcm" | b"ulaw" | b"alaw"))
            {
                let codec = String::from_utf8_lossy(codec);
                return Err(
                    input.unsupported(format!("the samples are compressed ({codec:?}); convert it to WAV or FLAC"))
                );
            }
            // It also multiplies the bytes and the samples of a packet, which is one sample here, without a check.
            if input.head().get(36..44).is_some_and(|packet| !matches!(packet, [0, 0, _, _, 0, 0, 0, 1])) {
                return Err(input.malformed("the CAF header is damaged"));
            }
            let store = to_parse(tidy_caf(store).map_err(failed)?);
            CafReader::try_new(media(store.stream(), Some(store.size())), Default::default())
                .map(|reader| Box::new(reader) as _)
        }
        // If it could seek, symphonia would guess the length of an MP3 and drop the samples beyond it.
        (Format::Mp3, _) => {
            stream.seek_to(signature::id3_size(input.head()).unwrap_or(0)).map_err(failed)?;
            MpaReader::try_new(media(stream, None), Default::default()).map(|reader| Box::new(reader) as _)
        }
        _ => OggReader::try_new(media(Stream::of_read(Pages::new(stream)), None), Default::default())
            .map(|reader| Box::new(reader) as _),
    };
    let reader = parsed.map_err(|error| failure(input.name(), error))?;
    let track = reader.default_track(TrackType::Audio).cloned();
    let codec = track.as_ref().and_then(|track| track.codec_params.as_ref()?.audio().cloned());
    let count = codec.as_ref().and_then(|codec| Some(codec.channels.as_ref()?.count()));
    let (Some(track), Some(codec), Some(count @ 1..=MAX_CHANNELS)) = (track, codec, count) else {
        return Err(input.unsupported("it holds no sound of a kind that is read; convert it to WAV or FLAC"));
    };
    let (channels, rate) = (Channel::all_numbered(count, false), exact_rate(input, format, &codec));

    let Some(encoding) = plain_encoding(&codec) else {
        let mut packets = Packets::new(input.name(), reader, &track, &codec)?;
        let tag = signature::id3_size(input.head()).unwrap_or(0);
        packets.bytes =
            input.store().filter(|_| format == Format::Mp3).map(|store| store.slice(tag, u64::MAX).stream());
        return Ok(Opened { rate, ..Opened::new(packets, channels) });
    };
    // Plain samples are read as those of WAV are, so that they can be sought.
    if codec.bits_per_coded_sample.is_some_and(|bits| format == Format::Caf && bits as usize != 8 * encoding.width) {
        return Err(input.unsupported("its samples lie in wider slots, or it is damaged; convert it to WAV or FLAC"));
    }
    let mut stream = input.stream()?;
    stream.seek_to(reader.into_inner().pos()).map_err(failed)?;
    let extent = match (is_closed, track.num_frames) {
        (true, Some(claim)) => Extent::Claimed(claim),
        (true, None) if format == Format::Caf => return Err(input.malformed("the file is cut off before its samples")),
        _ => {
            warnings.push("the file is cut off or was not closed; the samples up to its end are read");
            Extent::Rest
        }
    };
    let source = Interleaved::new(input, stream, Record::uniform(encoding, false, count), extent, warnings)?;
    Ok(Opened { rate, ..source.opened(channels, options) })
}

/// Symphonia drops the fraction of a rate such as 22254.545, which AIFF and CAF can state.
fn exact_rate(input: &Input, format: Format, codec: &AudioCodecParameters) -> Option<f64> {
    let whole = f64::from(codec.sample_rate?);
    let (Some(store), Format::Aiff | Format::Caf) = (input.store(), format) else { return Some(whole) };
    let mut bytes = Vec::new();
    let ends = [0, store.size().saturating_sub(BLOCK as u64)].map(|start| store.slice(start, BLOCK as u64).stream());
    ends.into_iter().try_for_each(|mut end: Stream| end.read_to_end(&mut bytes).map(drop)).ok()?;
    // Each is the chunk's name, the offset of the rate from it, and its type, which is padded in front to that width.
    let (name, offset, size, number, width) = if format == Format::Aiff {
        (b"COMM", 16, 10, Number::Extended, 12)
    } else {
        (b"desc", 12, 8, Number::Float, 8)
    };
    let mut rates = Vec::new();
    for field in memmem::find_iter(&bytes, name).filter_map(|at| bytes.get(at + offset..at + offset + size)) {
        Encoding::new(number, width, Endian::Big)?.decode(
            &[&[0; 2][..width - size], field].concat(),
            width,
            &mut rates,
        );
    }
    rates.into_iter().find(|rate| rate.trunc() == whole).or(Some(whole))
}

/// How the samples are stored, if they are not packed.
fn plain_encoding(codec: &AudioCodecParameters) -> Option<Encoding> {
    use Endian::{Big, Little};
    let (number, width, endian) = match codec.codec {
        codecs::CODEC_ID_PCM_S8 => (Number::Signed, 1, Big),
        codecs::CODEC_ID_PCM_U8 => (Number::Unsigned, 1, Big),
        codecs::CODEC_ID_PCM_S16BE => (Number::Signed, 2, Big),
        codecs::CODEC_ID_PCM_S16LE => (Number::Signed, 2, Little),
        codecs::CODEC_ID_PCM_S24BE => (Number::Signed, 3, Big),
        codecs::CODEC_ID_PCM_S24LE => (Number::Signed, 3, Little),
        codecs::CODEC_ID_PCM_S32BE => (Number::Signed, 4, Big),
        codecs::CODEC_ID_PCM_S32LE => (Number::Signed, 4, Little),
        codecs::CODEC_ID_PCM_F32BE => (Number::Float, 4, Big),
        codecs::CODEC_ID_PCM_F32LE => (Number::Float, 4, Little),
        codecs::CODEC_ID_PCM_F64BE => (Number::Float, 8, Big),
        codecs::CODEC_ID_PCM_F64LE => (Number::Float, 8, Little),
        codecs::CODEC_ID_PCM_ALAW => (Number::ALaw, 1, Big),
        codecs::CODEC_ID_PCM_MULAW => (Number::MuLaw, 1, Big),
        _ => return None,
    };
    Encoding::new(number, width, endian).map(Encoding::scaled)
}
