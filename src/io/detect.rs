//! Tells a file's format from its content and name, and opens it.

use std::path::{Path, PathBuf};

use super::error::Warnings;
use super::input::Input;
use super::source::{Opened, Result};
use super::{Format, ReadErrorKind, ReadOptions, comtrade, flac, mat, npy, raw, sigmf, table, wav};

pub(super) fn open(input: Input, options: &ReadOptions, warnings: &mut Warnings) -> Result<(Format, Opened)> {
    let input = input.decompressed()?;
    if input.head().is_empty() {
        return Err(input.malformed("the file is empty"));
    }
    let format = choose(&input, options, warnings)?;
    if options.segment.is_some_and(|number| number != 1)
        && !matches!(format, Format::Comtrade | Format::Sigmf | Format::Table)
    {
        let message = format!("--segment must be 1: a recording in {format} format has only one");
        return Err(input.error(ReadErrorKind::InvalidOption, message));
    }
    let opened = match format {
        Format::Wav => wav::open(&input, options, warnings),
        Format::Npy => npy::open(input, options, warnings),
        Format::Raw(format) => raw::open(&input, format, options, warnings),
        Format::Table => table::open(input, options, warnings),
        Format::Flac => flac::open(&input, options, warnings),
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
    let is_table = named == Some(Format::Table) && is_text(head);
    let certain = by_content(head).or(named.filter(|_| is_table && matches!(options.format, Some(Format::Raw(_)))));
    match (certain, options.format, named) {
        (Some(format), given, _) => {
            if let Some(given) = given.filter(|&given| given != format) {
                warnings.push(format!("the content is {format}, and is read as that, not as --input-format {given}"));
            }
            Ok(format)
        }
        (None, Some(given), _) => {
            if let Some(named @ Format::Raw(_)) = named.filter(|&named| named != given) {
                warnings.push(format!("read as --input-format {given}, though the extension says {named}"));
            }
            Ok(given)
        }
        // Bare samples may begin with any bytes, and FLAC with the same tag as MP3.
        (None, None, Some(format @ (Format::Raw(_) | Format::Sigmf | Format::Comtrade))) => Ok(format),
        (None, None, Some(Format::Flac)) if head.starts_with(b"ID3") => Ok(Format::Flac),
        (None, None, named) => match (foreign(head), named) {
            (Some(why), _) => Err(input.unsupported(why)),
            (None, Some(format)) => Ok(format),
            (None, None) if is_text(head) || options.encoding.is_some() => Ok(Format::Table),
            (None, None) => Err(input.error(
                ReadErrorKind::Ambiguous,
                "neither content nor extension tells the format; if these are raw samples, \
                 give their type with --input-format (cu8, cs16, cf32, s16, f32, ...)",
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
        (comtrade::is_comtrade(head), Format::Comtrade),
    ];
    signatures.into_iter().find_map(|(matches, format)| matches.then_some(format))
}

pub(super) fn by_extension(path: &Path) -> Option<Format> {
    match extension(path).as_str() {
        "wave" | "bwf" | "rf64" => Some(Format::Wav),
        "cff" => Some(Format::Comtrade),
        "sigmf-meta" | "sigmf-data" => Some(Format::Sigmf),
        // GNU Radio's file sink.
        "cfile" => "cf32".parse().ok(),
        other => other.parse().ok(),
    }
}

/// What to tell the user about a file of a well-known format that is not read.
pub(super) fn foreign(head: &[u8]) -> Option<String> {
    const AUDIO: &str = "convert it to WAV or FLAC";
    const ARRAY: &str = "export its samples as NPY or CSV";
    const UNPACK: &str = "unpack it first; only gzip is undone";
    const NONE: &str = "it is no recording";
    const KNOWN: [(usize, &[u8], &str, &str); 20] = [
        (8, b"AIFF", "AIFF audio", AUDIO),
        (8, b"AIFC", "AIFF audio", AUDIO),
        (0, b"OggS\0", "Ogg audio", AUDIO),
        (0, b"ID3\x03", "MP3 audio", AUDIO),
        (0, b"ID3\x04", "MP3 audio", AUDIO),
        (4, b"ftyp", "an MP4 file", AUDIO),
        (0, b"riff\x2e\x91", "Wave64 audio", AUDIO),
        (0, b"caff\0", "CAF audio", AUDIO),
        (0, b"\x89HDF", "an HDF5 file", ARRAY),
        (0, b"TDSm", "a TDMS file", ARRAY),
        (0, b"PAR1\x15", "a Parquet file", ARRAY),
        (0, b"\xd0\xcf\x11\xe0", "an Excel or other Office file", ARRAY),
        (
            0,
            b"PK\x03\x04",
            "a ZIP archive, as NPZ and XLSX files are",
            "unpack it, or export its samples as NPY or CSV",
        ),
        (0, b"\x28\xb5\x2f\xfd", "compressed with Zstandard", UNPACK),
        (0, b"\xfd7zXZ", "compressed with xz", UNPACK),
        (4, b"1AY&SY", "compressed with bzip2", UNPACK),
        (0, b"%PDF-", "a PDF document", NONE),
        (0, b"\x89PNG", "a PNG picture", NONE),
        (6, b"JFIF\0", "a JPEG picture", NONE),
        (0, b"\x7fELF", "a program", NONE),
    ];
    let found =
        KNOWN.iter().find(|(offset, magic, ..)| head.get(*offset..).is_some_and(|rest| rest.starts_with(magic)));
    found.map(|(.., what, remedy)| format!("this is {what}: {remedy}"))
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

fn without_gzip(path: &Path) -> PathBuf {
    let is_gzip = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    if is_gzip { path.with_extension("") } else { path.to_owned() }
}

/// The extension in lower case, looking through a final `.gz`.
pub(super) fn extension(path: &Path) -> String {
    without_gzip(path).extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// The file beside `path` that has the same stem and this extension, in either case, perhaps gzipped.
pub(super) fn sibling(path: &Path, extension: &str) -> Option<PathBuf> {
    let path = without_gzip(path);
    let upper = extension.to_ascii_uppercase();
    let capital = format!("{}{}", &upper[..1], &extension[1..]);
    let spellings = [extension.to_owned(), upper.clone(), capital, format!("{extension}.gz"), format!("{upper}.gz")];
    spellings.into_iter().map(|spelling| path.with_extension(spelling)).find(|candidate| candidate.is_file())
}
