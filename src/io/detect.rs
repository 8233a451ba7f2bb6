//! Tells a file's format from its content and name, and opens it.

use std::path::Path;

use super::error::{ReadErrorKind, Result, Warnings};
use super::format::Format;
use super::input::Input;
use super::names::extension;
use super::options::ReadOptions;
use super::source::Opened;
use super::{comtrade, flac, foreign, hdf5, mat, npy, raw, sigmf, sound, table, wav};
use crate::types::message::{Opt, message};

pub(super) fn open(input: Input, options: &ReadOptions, warnings: &mut Warnings) -> Result<(Format, Opened)> {
    let input = input.decompressed()?;
    if input.head().is_empty() {
        return Err(input.malformed("the file is empty"));
    }
    let format = choose(&input, options, warnings)?;
    if options.segment.is_some_and(|number| number != 1)
        && !matches!(format, Format::Comtrade | Format::Sigmf | Format::Table)
    {
        let message = message!(Opt("segment"), " must be 1: a recording in {format} format has only one");
        return Err(input.error(ReadErrorKind::InvalidOption, message));
    }
    if let Some(name) = options.time_name().filter(|_| !matches!(format, Format::Table | Format::Mat | Format::Hdf5)) {
        let message = message!(Opt("time-column"), " {name:?} is for tables, MAT and HDF5, and this is {format}");
        return Err(input.error(ReadErrorKind::InvalidOption, message));
    }
    let opened = match format {
        Format::Wav => wav::open(&input, options, warnings),
        Format::Npy => npy::open(input, options, warnings),
        Format::Raw(format) => raw::open(&input, format, options, warnings),
        Format::Table => table::open(input, options, warnings),
        Format::Flac => flac::open(&input, options, warnings),
        Format::Aiff | Format::Caf | Format::Mp3 | Format::Ogg => sound::open(input, format, options, warnings),
        Format::Hdf5 => hdf5::open(input, options, warnings),
        Format::Mat => mat::open(input, options, warnings),
        Format::Comtrade => comtrade::open(input, options, warnings),
        Format::Sigmf => sigmf::open(input, options, warnings),
    }?;
    Ok((format, opened))
}

/// Content outranks the option, so that one `--input-format` serves a folder of mixed files; and
/// the option outranks the extension.
pub(super) fn choose(input: &Input, options: &ReadOptions, warnings: &mut Warnings) -> Result<Format> {
    let head = input.head();
    let named = input.path().and_then(|path| match extension(path).as_str() {
        "cfg" => comtrade::is_record(path, head).then_some(Format::Comtrade),
        "dat" => comtrade::config_beside(path).map(|_| Format::Comtrade),
        _ => by_extension(path),
    });
    let named = named.or_else(|| sigmf::is_tar(head).then_some(Format::Sigmf));
    // A companion's bytes are whatever its description says.
    if let Some((name, remedy)) = foreign::recording(head)
        && !matches!(named, Some(Format::Sigmf | Format::Comtrade))
    {
        return Err(input.unsupported(format!("this is {name}, which is not read: {remedy}")));
    }
    let is_table = named == Some(Format::Table) && is_text(head);
    let certain = by_content(head).or(named.filter(|_| is_table && matches!(options.format, Some(Format::Raw(_)))));
    // FLAC may begin with the same tag as MP3.
    let is_flac = named == Some(Format::Flac) || options.format == Some(Format::Flac);
    let tagged = sound::signature::id3_size(head).map(|_| if is_flac { Format::Flac } else { Format::Mp3 });
    match (certain.or(tagged), options.format, named) {
        (Some(format), given, _) => {
            if let Some(given) = given.filter(|&given| given != format) {
                warnings.push(message!(
                    "the content is {format}, and is read as that, not as ",
                    Opt("input-format"),
                    " {given}"
                ));
            }
            Ok(format)
        }
        (None, Some(given), _) => {
            if let Some(named @ Format::Raw(_)) = named.filter(|&named| named != given) {
                warnings.push(message!("read as ", Opt("input-format"), " {given}, though the extension says {named}"));
            }
            Ok(given)
        }
        // Bare samples may begin with any bytes.
        (None, None, Some(format @ (Format::Raw(_) | Format::Sigmf | Format::Comtrade))) => Ok(format),
        (None, None, named) => match (foreign::other(head), named) {
            (Some(why), _) => Err(input.unsupported(why)),
            (None, Some(format)) => Ok(format),
            (None, None) if is_text(head) || options.encoding.is_some() => Ok(Format::Table),
            (None, None) => Err(input.error(
                ReadErrorKind::Ambiguous,
                message!(
                    "neither content nor extension tells the format; if these are raw samples, give their type with ",
                    Opt("input-format"),
                    " (cu8, cs16, cf32, s16, f32, ...)"
                ),
            )),
        },
    }
}

/// The format whose signature a file begins with.
pub(super) fn by_content(head: &[u8]) -> Option<Format> {
    let signatures = [
        (wav::is_wav(head), Format::Wav),
        (head.starts_with(npy::MAGIC), Format::Npy),
        (head.starts_with(flac::MAGIC), Format::Flac),
        (mat::is_mat(head), Format::Mat),
        (hdf5::is_hdf5(head), Format::Hdf5),
        (comtrade::is_comtrade(head), Format::Comtrade),
    ];
    signatures
        .into_iter()
        .find_map(|(matches, format)| matches.then_some(format))
        .or_else(|| sound::signature::by_content(head))
}

pub(super) fn by_extension(path: &Path) -> Option<Format> {
    match extension(path).as_str() {
        "wave" | "bwf" | "rf64" => Some(Format::Wav),
        "aif" | "aifc" => Some(Format::Aiff),
        "mp2" => Some(Format::Mp3),
        "oga" => Some(Format::Ogg),
        "h5" | "hdf" | "he5" | "nc" | "nc4" => Some(Format::Hdf5),
        "cff" => Some(Format::Comtrade),
        "sigmf-meta" | "sigmf-data" => Some(Format::Sigmf),
        // GNU Radio's file sink.
        "cfile" => "cf32".parse().ok(),
        other => other.parse().ok(),
    }
}

/// Whether a file's first bytes are text, in UTF-16 or in any encoding that extends ASCII.
pub(super) fn is_text(head: &[u8]) -> bool {
    let head = &head[..head.len().min(512)];
    let is_control = |byte: u8| byte.is_ascii_control() && !b"\t\n\x0c\r\x1a\x1b".contains(&byte);
    // Quiet 16-bit samples also have a zero in every other byte, but beside control characters.
    let is_utf16 = |high: usize| {
        let ascii = head.as_chunks::<2>().0.iter().filter(|unit| unit[high] == 0 && !is_control(unit[1 - high]));
        ascii.count() * 20 > head.len() * 9
    };
    let has_mark = head.starts_with(&[0xff, 0xfe]) || head.starts_with(&[0xfe, 0xff]);
    has_mark || head.iter().filter(|&&byte| is_control(byte)).count() * 100 <= head.len() || is_utf16(0) || is_utf16(1)
}
