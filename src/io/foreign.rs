//! Signatures of well-known formats that are not read.

use memchr::memmem;

use super::encoding::Endian;

const AUDIO: &str = "convert it to WAV or FLAC";
const ARRAY: &str = "export its samples as NPY or CSV";
const SEISMIC: &str = "convert it to NPY or WAV, as ObsPy can";
const MEDICAL: &str = "export its signals as CSV or NPY, as EDFbrowser and MNE can";
const UNPACK: &str = "unpack it first; only gzip is undone";
const NONE: &str = "it is no recording";

/// Whether a file's first bytes are those of some format.
type Signature = fn(&[u8]) -> bool;

/// Formats of recordings, with what to do about each. Raw samples must not match these by chance.
const RECORDINGS: &[(&str, Signature, &str)] = &[
    ("Opus", |head| at(head, 0, b"OggS") && at(head, 28, b"OpusHead"), AUDIO),
    ("Speex", |head| at(head, 0, b"OggS") && at(head, 28, b"Speex"), AUDIO),
    ("MP4", |head| at(head, 4, b"ftyp") && !at(head, 8, b"hei") && !at(head, 8, b"avif"), AUDIO),
    ("AAC", is_adts, AUDIO),
    ("Matroska", |head| at(head, 0, b"\x1a\x45\xdf\xa3"), AUDIO),
    ("WMA", |head| at(head, 0, b"\x30\x26\xb2\x75\x8e\x66"), AUDIO),
    ("Wave64", |head| at(head, 0, b"riff\x2e\x91"), AUDIO),
    ("AU", |head| at(head, 0, b".snd\0"), AUDIO),
    ("WavPack", |head| at(head, 0, b"wvpk"), AUDIO),
    ("Monkey's Audio", |head| at(head, 0, b"MAC ") && at(head, 5, b"\x0f"), AUDIO),
    ("AMR", |head| at(head, 0, b"#!AMR"), AUDIO),
    ("NIST SPHERE", |head| at(head, 0, b"NIST_1A"), AUDIO),
    ("miniSEED", is_seed, SEISMIC),
    ("SAC", is_sac, SEISMIC),
    // Its header is 80 columns of EBCDIC to a line, each of which begins with a C.
    ("SEG-Y", |head| [0, 80, 160, 240].into_iter().all(|line| at(head, line, b"\xc3\x40")), SEISMIC),
    ("EDF", |head| at(head, 0, b"0       ") && is_edf_date(head), MEDICAL),
    ("BDF", |head| at(head, 0, b"\xffBIOSEMI"), MEDICAL),
    ("GDF", |head| at(head, 0, b"GDF 1.") || at(head, 0, b"GDF 2."), MEDICAL),
    ("ABF", |head| at(head, 0, b"ABF2\0"), ARRAY),
    ("TDMS", |head| at(head, 0, b"TDSm"), ARRAY),
    ("MDF", |head| at(head, 0, b"MDF     ") || at(head, 0, b"UnFinMF "), ARRAY),
    ("LeCroy TRC", |head| at(head, 0, b"WAVEDESC") || at(head, 11, b"WAVEDESC"), ARRAY),
    ("Tektronix WFM", |head| at(head, 2, b":WFM#"), ARRAY),
    ("FITS", |head| at(head, 0, b"SIMPLE  ="), ARRAY),
    ("GWF", |head| at(head, 0, b"IGWD\0"), "convert it to HDF5"),
    ("HDF4", |head| at(head, 0, b"\x0e\x03\x13\x01\0"), "convert it to HDF5 with h4toh5"),
    ("NetCDF-3", |head| matches!(head, [b'C', b'D', b'F', 1 | 2 | 5, ..]), "convert it with `nccopy -k nc4`"),
    ("NPZ", |head| at(head, 0, b"PK\x03\x04") && memmem::find(head, b".npy").is_some(), "unpack it with unzip"),
];

/// Files that may be anything, or are no recordings: the offset and bytes of the signature, what it is, what to do.
const OTHERS: &[(usize, &[u8], &str, &str)] = &[
    (0, b"PAR1\x15", "a Parquet file", ARRAY),
    (0, b"\xd0\xcf\x11\xe0", "an Excel or other Office file", ARRAY),
    (0, b"PK\x03\x04", "a ZIP archive, as XLSX files are", "unpack it, or export its samples as NPY or CSV"),
    (0, b"\x28\xb5\x2f\xfd", "compressed with Zstandard", UNPACK),
    (0, b"\xfd7zXZ", "compressed with xz", UNPACK),
    (4, b"1AY&SY", "compressed with bzip2", UNPACK),
    (0, b"%PDF-", "a PDF document", NONE),
    (0, b"\x89PNG", "a PNG picture", NONE),
    (6, b"JFIF\0", "a JPEG picture", NONE),
    (4, b"ftyp", "a picture", NONE),
    (0, b"\x7fELF", "a program", NONE),
];

/// The format's name and what to do about it, if these are the first bytes of a recording that is not read.
pub(super) fn recording(head: &[u8]) -> Option<(&'static str, &'static str)> {
    RECORDINGS.iter().find(|(_, matches, _)| matches(head)).map(|&(name, _, remedy)| (name, remedy))
}

/// What to tell the user about any other well-known kind of file.
pub(super) fn other(head: &[u8]) -> Option<String> {
    let found = OTHERS.iter().find(|(offset, magic, ..)| at(head, *offset, magic));
    found.map(|(.., what, remedy)| format!("this is {what}: {remedy}"))
}

fn at(head: &[u8], offset: usize, magic: &[u8]) -> bool {
    head.get(offset..).is_some_and(|rest| rest.starts_with(magic))
}

/// Whether the `width` bytes at `offset` are a number that passes `test`, in either byte order.
fn has_number(head: &[u8], offset: usize, width: usize, test: fn(u64) -> bool) -> bool {
    let field = head.get(offset..offset + width);
    field.is_some_and(|bytes| [Endian::Little, Endian::Big].iter().any(|endian| test(endian.unsigned(bytes))))
}

/// Version 2 begins with a record's number and its quality, and version 3 with `MS`. Both then give a year.
fn is_seed(head: &[u8]) -> bool {
    let has_year = |offset| has_number(head, offset, 2, |year| (1900..2200).contains(&year));
    let is_numbered = head.iter().take(6).all(|byte| b"0123456789 \0".contains(byte));
    let is_named = head.iter().skip(8).take(12).all(|&byte| byte == b' ' || byte.is_ascii_alphanumeric());
    let is_data = matches!(head.get(6..8), Some([b'D' | b'R' | b'Q' | b'M', b' ' | 0]));
    is_numbered && is_data && is_named && has_year(20)
        || at(head, 0, b"000001V 0")
        || at(head, 0, b"MS\x03") && has_year(8)
}

/// The header gives its version, and has -12345 in each field that is not set.
fn is_sac(head: &[u8]) -> bool {
    let is_unset = |field: usize| has_number(head, 4 * field, 4, |bits| bits == u64::from((-12345_f32).to_bits()));
    has_number(head, 304, 4, |version| matches!(version, 6 | 7)) && (0..70).any(is_unset)
}

/// `dd.mm.yyhh.mm.ss`
fn is_edf_date(head: &[u8]) -> bool {
    let is_mark = |at: usize| head.get(168 + at).is_some_and(u8::is_ascii_punctuation);
    [2, 5, 10, 13].into_iter().all(is_mark) && !head[..168].contains(&b'\n')
}

/// Three frames, each of which gives its length.
fn is_adts(head: &[u8]) -> bool {
    let next = |start: usize| match *head.get(start..)? {
        [0xff, 0xf0 | 0xf1 | 0xf8 | 0xf9, kind, high, middle, low, ..] if kind == head[2] => {
            let length = (Endian::Big.unsigned(&[high, middle, low]) >> 5 & 0x1fff) as usize;
            (length > 7).then_some(start + length)
        }
        _ => None,
    };
    next(0).and_then(next).and_then(next).is_some()
}
