//! SigMF: raw samples that a JSON file describes, as a pair of files or in an archive.

mod archive;
mod captures;
mod dataset;
mod metadata;

pub(super) use self::archive::is_tar;
pub(super) use self::dataset::{dataset_of, is_dataset};

use std::path::Path;

use self::captures::Joints;
use self::dataset::dataset;
use self::metadata::{Capture, Metadata, parse};
use super::channel::Channel;
use super::error::{ReadErrorKind, Result, Warnings};
use super::format::RawFormat;
use super::gaps::with_gaps;
use super::input::Input;
use super::interleaved::{Extent, Interleaved, Record};
use super::names::{extension, sibling};
use super::options::ReadOptions;
use super::source::{MAX_CHANNELS, Opened, chosen_segment};
use super::stream::{Joined, Store};
use crate::types::message::{Opt, message};

pub(super) fn open(input: Input, options: &ReadOptions, warnings: &mut Warnings) -> Result<Opened> {
    if is_tar(input.head()) {
        let in_place = input.size().is_some();
        let (input, store) = input.stored()?;
        let (metadata, samples) = archive::members(&input, &store)?;
        let opened = open_samples(&input, metadata, Input::from_store(input.name(), samples)?, options, warnings)?;
        return Ok(Opened { seekable: opened.seekable && in_place, ..opened });
    }
    let Some(path) = input.path().map(Path::to_owned) else {
        return Err(input.unsupported("only a SigMF archive can be piped; give the .sigmf-meta file by its path"));
    };
    if extension(&path) == "sigmf-data" {
        let companion = sibling(&path, "sigmf-meta").ok_or_else(|| {
            let message =
                message!("there is no .sigmf-meta file beside it; give the samples' type with ", Opt("input-format"));
            input.error(ReadErrorKind::Ambiguous, message)
        })?;
        let text = Input::open(&companion)?.decompressed()?;
        return open_samples(&text, parse(&text, text.stream()?)?, input, options, warnings);
    }
    let metadata = parse(&input, input.stream()?)?;
    let companion = dataset(&input, &path, &metadata)?;
    open_samples(&input, metadata, Input::open(&companion)?.decompressed()?, options, warnings)
}

/// Opens the `samples` that the metadata from `text` describes.
fn open_samples(
    text: &Input,
    metadata: Metadata,
    samples: Input,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Opened> {
    let Metadata { global, mut captures } = metadata;
    let format: RawFormat =
        global.datatype.parse().map_err(|error| text.unsupported(format!("core:datatype {error}")))?;
    let count = global.channels.unwrap_or(1);
    if !(1..=MAX_CHANNELS).contains(&count) {
        return Err(text.malformed(format!("core:num_channels is {count}; it must be from 1 to {MAX_CHANNELS}")));
    }
    if !captures.is_sorted_by_key(|capture| capture.start) {
        return Err(text.malformed("the captures are not in the order of their core:sample_start"));
    }
    if captures.is_empty() {
        captures.push(Capture::default());
    }
    // The standard counts from core:offset; some writers count from the file's first sample.
    if captures[0].start >= global.offset {
        captures.iter_mut().for_each(|capture| capture.start -= global.offset);
    }
    let record = Record::uniform(format.encoding, format.complex, count);
    let size = record.size as u64;
    let chosen = chosen_segment(text, options, captures.len())?;
    let rate = global.rate.or(options.rate).filter(|&rate| rate > 0.0);
    captures::check_dates(&captures, warnings);
    let (start, start_resolution) = captures::start(&captures, chosen, rate).unzip();
    let is_plain = captures.len() == 1 && captures[0].header_bytes == 0 && global.trailing_bytes == 0;
    let in_place = samples.size().is_some();
    let (mut samples, mut joints) = (samples, Joints::default());
    if !is_plain || chosen.is_some() {
        let (whole, store) = samples.stored()?;
        let store = store.slice(0, store.size().saturating_sub(global.trailing_bytes));
        let pieces = pieces(&store, &captures, size, warnings);
        samples = match chosen {
            Some(index) => Input::from_store(whole.name(), pieces[index + 1].clone())?,
            None => {
                joints = Joints::find(&captures, global.offset, rate, store.size() / size);
                joints.tell(captures.len(), options.seams, warnings);
                join(whole.name(), &store, pieces, &captures)?
            }
        };
    }
    let source = Interleaved::new(&samples, samples.stream()?, record, Extent::Rest, warnings)?;
    let opened = source.opened(Channel::all_numbered(count, format.complex), options);
    let opened = Opened { start_resolution, tuning: captures::tuning(&captures, chosen), ..opened };
    let (seekable, breaks) = (opened.seekable && in_place, if options.seams { joints.breaks } else { Vec::new() });
    Ok(with_gaps(Opened { rate: global.rate, seconds: true, start, breaks, seekable, ..opened }, joints.gaps))
}

/// The bytes of the samples before the first capture, and then those of each capture.
fn pieces(store: &Store, captures: &[Capture], size: u64, warnings: &mut Warnings) -> Vec<Store> {
    let mut offset = captures[0].start.saturating_mul(size);
    let mut pieces = vec![store.slice(0, offset)];
    for (index, capture) in captures.iter().enumerate() {
        let start = offset.saturating_add(capture.header_bytes);
        let bytes = captures.get(index + 1).map_or(u64::MAX, |next| (next.start - capture.start).saturating_mul(size));
        pieces.push(store.slice(start, bytes));
        offset = start.saturating_add(bytes);
    }
    if pieces.last().is_some_and(|last| last.size() == 0) {
        warnings.push("the samples are cut off: they end before the last capture begins");
    }
    pieces
}

/// All samples, without the captures' headers.
fn join(name: &str, store: &Store, pieces: Vec<Store>, captures: &[Capture]) -> Result<Input> {
    if captures.iter().all(|capture| capture.header_bytes == 0 || capture.start == 0) {
        let headers = captures.iter().fold(0, |sum: u64, capture| sum.saturating_add(capture.header_bytes));
        return Input::from_store(name, store.slice(headers, u64::MAX));
    }
    Input::from_read(name, Box::new(Joined::new(pieces)))
}
