//! NumPy's `.npy`: a magic string, a header that is a Python dictionary, and the array's bytes.

mod literal;

use std::io::BufRead;

use self::literal::Literal;
use super::channel::Channel;
use super::encoding::{Encoding, Endian, Number};
use super::error::{ReadError, Result, Warnings};
use super::input::Input;
use super::interleaved::{Extent, Field, Interleaved, Record};
use super::lane::Lane;
use super::options::ReadOptions;
use super::planar::Planar;
use super::source::{MAX_CHANNELS, Opened, samples_by_channels};
use super::stream::{BLOCK, Stream};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

/// NumPy itself refuses a header past 10,000 bytes unless told otherwise.
const MAX_HEADER: u64 = 1 << 20;
/// The most bytes in one item of a structured array.
const MAX_RECORD: usize = 1 << 20;

pub(super) fn open(input: Input, options: &ReadOptions, warnings: &mut Warnings) -> Result<Opened> {
    let mut stream = input.stream()?;
    let text = read_header(&input, &mut stream)?;
    let header = Literal::parse(&text).ok_or_else(|| damaged(&input))?;
    let shape = header.get("shape").and_then(Literal::shape).ok_or_else(|| damaged(&input))?;
    let by_column = match header.get("fortran_order") {
        Some(Literal::Word(word @ ("True" | "False"))) => *word == "True",
        _ => return Err(damaged(&input)),
    };
    let wants_column =
        |count| options.wanted_channels.iter().any(|name| name.parse().is_ok_and(|k| (2..=count).contains(&k)));
    let (length, count) = match shape[..] {
        // One row is one channel, unless the caller asks for a second.
        [1, count] if count <= MAX_CHANNELS as u64 && wants_column(count) => (1, count as usize),
        _ => samples_by_channels("the array", &shape, warnings).map_err(|why| input.unsupported(why))?,
    };
    let (mut record, channels) = match header.get("descr") {
        Some(Literal::Text(code)) => {
            let (encoding, complex) = numeric(code).ok_or_else(|| {
                input.unsupported(format!("the array's type {code:?} is not numeric; save it as floats or integers"))
            })?;
            (Record::uniform(encoding, complex, count), Channel::all_numbered(count, complex))
        }
        Some(Literal::Items(fields)) if count == 1 => structured(&input, fields, warnings)?,
        Some(_) => return Err(input.unsupported("a structured array must have one dimension; save its columns apart")),
        None => return Err(damaged(&input)),
    };
    settle_long_doubles(&input, &mut stream, &mut record)?;
    if by_column && count > 1 {
        return open_columns(&input, stream, &record, channels, length, options, warnings);
    }
    let used = length.saturating_mul(record.size as u64).saturating_add(stream.position());
    warn_of_rest(input.size().unwrap_or(0), used, warnings);
    Ok(Interleaved::new(&input, stream, record, Extent::Exactly(length), warnings)?.opened(channels, options))
}

fn warn_of_rest(size: u64, used: u64, warnings: &mut Warnings) {
    if size > used {
        warnings.push(format!("{} bytes follow the array and are not read; save one array to a file", size - used));
    }
}

fn damaged(input: &Input) -> ReadError {
    input.malformed("the NPY header is damaged: it should give descr, fortran_order and shape")
}

/// The header's text. Leaves the stream at the array.
fn read_header(input: &Input, stream: &mut Stream) -> Result<String> {
    let head = input.head();
    let cut_off = || input.malformed("the file is cut off in its NPY header");
    if !head.starts_with(&MAGIC[..MAGIC.len().min(head.len())]) {
        return Err(input.malformed("not an NPY file: it does not begin with \\x93NUMPY"));
    }
    let start = match *head.get(6).ok_or_else(cut_off)? {
        1 => 10,
        2 | 3 => 12,
        version => return Err(input.unsupported(format!("NPY version {version} is not known; 1 to 3 are read"))),
    };
    let size = Endian::Little.unsigned(head.get(8..start).ok_or_else(cut_off)?);
    if size > MAX_HEADER {
        return Err(input.malformed(format!("the NPY header claims {size} bytes; at most {MAX_HEADER} are read")));
    }
    let end = start + size as usize;
    let bytes = stream.peek(end).map_err(|error| input.io(&error))?.get(start..end).ok_or_else(cut_off)?;
    // Version 3 is UTF-8, and the others are Latin-1.
    let text = match std::str::from_utf8(bytes) {
        Ok(text) => text.to_owned(),
        Err(_) => bytes.iter().copied().map(char::from).collect(),
    };
    stream.consume(end);
    Ok(text)
}

/// Splits a type such as `<f8` into its byte order, kind and size in bytes.
fn split_type(code: &str) -> Option<(Endian, char, usize)> {
    let endian = if code.starts_with('>') { Endian::Big } else { Endian::Little };
    let mut rest = code.trim_start_matches(['<', '>', '|', '=']).chars();
    let kind = rest.next()?;
    // Dates carry their unit in brackets, and Unicode strings count characters.
    let size: usize = rest.as_str().split('[').next()?.parse().ok()?;
    Some((endian, kind, size.checked_mul(if kind == 'U' { 4 } else { 1 })?))
}

/// The encoding of a numeric type, and whether it is complex.
fn numeric(code: &str) -> Option<(Encoding, bool)> {
    let (endian, kind, size) = split_type(code)?;
    let width = if kind == 'c' && size % 2 == 0 { size / 2 } else { size };
    let number = match kind {
        'i' => Number::Signed,
        'u' | 'b' => Number::Unsigned,
        'f' | 'c' if width == 12 => Number::Extended,
        'f' | 'c' => Number::Float,
        _ => return None,
    };
    Some((Encoding::new(number, width, endian)?, kind == 'c'))
}

/// The numeric fields of a structured array, as channels.
fn structured(input: &Input, fields: &[Literal], warnings: &mut Warnings) -> Result<(Record, Vec<Channel>)> {
    let mut found = (Record { fields: Vec::new(), size: 0 }, Vec::new());
    add_fields("", fields, &mut found, warnings).filter(|()| !found.1.is_empty()).ok_or_else(|| {
        input.unsupported("a structured array is read only if its fields are plain numbers and short text")
    })?;
    Ok(found)
}

/// A field that is an array gives the channels `name.1`, `name.2`, ..., and one that is a structure `name.field`.
fn add_fields(
    prefix: &str,
    fields: &[Literal],
    found: &mut (Record, Vec<Channel>),
    warnings: &mut Warnings,
) -> Option<()> {
    for field in fields {
        let [name, kind, shape @ ..] = field.items()? else { return None };
        // A name may come with a title before it.
        let Literal::Text(name) = name.items().map_or(Some(name), <[_]>::last)? else { return None };
        let shape = shape.first().map_or(Some(Vec::new()), Literal::shape)?;
        let count = shape.iter().try_fold(1_usize, |count, &size| count.checked_mul(size.try_into().ok()?))?;
        if matches!(kind, Literal::Text(code) if numeric(code).is_none()) && !name.is_empty() {
            warnings.push(format!("the field {:?} is not numeric and is left out", format!("{prefix}{name}")));
        }
        for number in 1..=count {
            let name = if count == 1 { format!("{prefix}{name}") } else { format!("{prefix}{name}.{number}") };
            let before = found.0.size;
            match kind {
                Literal::Text(code) => {
                    let (record, channels) = &mut *found;
                    if let Some((encoding, complex)) = numeric(code) {
                        record.fields.push(Field { offset: record.size, encoding });
                        channels.push(Channel::numbered(channels.len() + 1).with_name(&name).with_complex(complex));
                    }
                    let (_, kind, size) = split_type(code)?;
                    let fits = kind != 'O' && size <= MAX_RECORD - record.size && channels.len() <= MAX_CHANNELS;
                    record.size += fits.then_some(size)?;
                }
                inner => add_fields(&format!("{name}."), inner.items()?, found, warnings)?,
            }
            if found.0.size == before {
                break;
            }
        }
    }
    Some(())
}

/// NumPy writes `f16` both for x86's 80-bit numbers and for other processors' 128-bit ones.
///
/// The former spell out their leading bit, which is set just when the exponent is not 0.
fn settle_long_doubles(input: &Input, stream: &mut Stream, record: &mut Record) -> Result<()> {
    let size = record.size;
    let Some(&Field { offset, encoding }) = record.fields.iter().find(|field| field.encoding.width == 16) else {
        return Ok(());
    };
    let bytes = stream.peek(BLOCK.max(size)).map_err(|error| input.io(&error))?;
    let marks = || {
        bytes.get(offset..).unwrap_or_default().windows(16).step_by(size).map(|slot| {
            let byte = |k: usize| slot[if encoding.endian == Endian::Big { 15 - k } else { k }];
            (byte(7) >= 0x80, byte(8) != 0 || byte(9) & 0x7f != 0)
        })
    };
    let is_x86 = cfg!(any(target_arch = "x86", target_arch = "x86_64"));
    if marks().all(|(leading, exponent)| leading == exponent) && (is_x86 || marks().any(|(leading, _)| leading)) {
        for field in record.fields.iter_mut().filter(|field| field.encoding.width == 16) {
            field.encoding.number = Number::Extended;
        }
    }
    Ok(())
}

/// Opens an array in Fortran order, whose channels lie one after the other.
fn open_columns(
    input: &Input,
    stream: Stream,
    record: &Record,
    channels: Vec<Channel>,
    length: u64,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Opened> {
    let store = match input.store() {
        Some(store) => store.slice(stream.position(), u64::MAX),
        None => input.spool(stream)?,
    };
    let present = store.size() / record.size as u64;
    if present < length {
        let message = format!("the file is cut off: its header claims {length} samples, and {present} would fit");
        return Err(input.malformed(message));
    }
    warn_of_rest(store.size(), length * record.size as u64, warnings);
    let stride = record.size / channels.len();
    let plane = |&Field { offset, encoding }: &Field| {
        let lane = |shift| Lane { store: store.clone(), offset: offset as u64 * length + shift, stride, encoding };
        (lane(0), (stride > encoding.width).then(|| lane(encoding.width as u64)))
    };
    let source = Planar::new(input.name(), record.fields.iter().map(plane).collect(), length);
    Ok(Opened {
        length: Some(length),
        seekable: input.size().is_some(),
        decoded_markers: options.decoded_markers(|marker| record.fields[0].encoding.decoded(marker)),
        ..Opened::new(source, channels)
    })
}
