//! SigMF: raw samples that a JSON file describes, as a pair of files or in an archive.

mod archive;

pub(super) use self::archive::is_tar;

use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::detect::{extension, sibling};
use super::error::Warnings;
use super::gaps::{Gap, with_gaps};
use super::input::Input;
use super::interleaved::{Extent, Interleaved, Record};
use super::source::{MAX_CHANNELS, Opened, Result, chosen_segment};
use super::stream::{Store, Stream};
use super::{Channel, RawFormat, ReadErrorKind, ReadOptions};

/// A gap counts as lost samples if it is at most this many times as long as the whole recording.
const MAX_GAP_RATIO: u64 = 10;

#[derive(Deserialize)]
struct Metadata {
    global: Global,
    #[serde(default)]
    captures: Vec<Capture>,
}

#[derive(Deserialize)]
struct Global {
    #[serde(rename = "core:datatype")]
    datatype: String,
    #[serde(rename = "core:sample_rate")]
    rate: Option<f64>,
    #[serde(rename = "core:num_channels")]
    channels: Option<usize>,
    /// The index of the file's first sample, which is not 0 in a later part of a split recording.
    #[serde(rename = "core:offset", default)]
    offset: u64,
    #[serde(rename = "core:dataset")]
    dataset: Option<String>,
    #[serde(rename = "core:trailing_bytes", default)]
    trailing_bytes: u64,
}

#[derive(Deserialize, Default)]
struct Capture {
    #[serde(rename = "core:sample_start", default)]
    start: u64,
    /// The first sample's index in the receiver's stream, which jumps where samples were lost.
    #[serde(rename = "core:global_index")]
    global_index: Option<u64>,
    #[serde(rename = "core:header_bytes", default)]
    header_bytes: u64,
    #[serde(rename = "core:frequency")]
    frequency: Option<f64>,
    #[serde(rename = "core:datetime")]
    datetime: Option<String>,
}

pub(super) fn open(input: Input, options: &ReadOptions, warnings: &mut Warnings) -> Result<Opened> {
    if is_tar(input.head()) {
        let in_place = input.size().is_some();
        let (input, store) = input.stored()?;
        let (metadata, samples) = archive::members(&input, &store)?;
        let metadata = parse(&input, metadata.stream())?;
        let opened = open_samples(&input, metadata, Input::from_store(input.name(), samples)?, options, warnings)?;
        return Ok(Opened { seekable: opened.seekable && in_place, ..opened });
    }
    let Some(path) = input.path().map(Path::to_owned) else {
        return Err(input.unsupported("only a SigMF archive can be piped; give the .sigmf-meta file by its path"));
    };
    if extension(&path) == "sigmf-data" {
        let companion = sibling(&path, "sigmf-meta").ok_or_else(|| {
            let message = "there is no .sigmf-meta file beside it; give the samples' type with --input-format";
            input.error(ReadErrorKind::Ambiguous, message)
        })?;
        let text = Input::open(&companion)?.decompressed()?;
        return open_samples(&text, parse(&text, text.stream()?)?, input, options, warnings);
    }
    let metadata = parse(&input, input.stream()?)?;
    let companion = dataset(&input, &path, &metadata)?;
    open_samples(&input, metadata, Input::open(&companion)?.decompressed()?, options, warnings)
}

/// The file of samples that belongs to the metadata at `path`.
fn dataset(input: &Input, path: &Path, metadata: &Metadata) -> Result<PathBuf> {
    let companion = match &metadata.global.dataset {
        Some(name) if Path::new(name).file_name() != Some(name.as_ref()) => {
            return Err(input.malformed(format!("core:dataset must name a file in the same folder, not {name:?}")));
        }
        Some(name) => Some(path.with_file_name(name)).filter(|path| path.is_file()),
        None => None,
    };
    companion.or_else(|| sibling(path, "sigmf-data")).ok_or_else(|| {
        let name = metadata.global.dataset.as_deref().unwrap_or(".sigmf-data");
        input.error(
            ReadErrorKind::Io(io::ErrorKind::NotFound),
            format!("its samples are missing: there is no {name} file beside it"),
        )
    })
}

/// The file of samples that belongs to a `.sigmf-meta`.
pub(super) fn dataset_of(path: &Path) -> Result<PathBuf> {
    let input = Input::open(path)?.decompressed()?;
    dataset(&input, path, &parse(&input, input.stream()?)?)
}

fn parse(input: &Input, mut stream: Stream) -> Result<Metadata> {
    if stream.peek(3).map_err(|error| input.io(&error))?.starts_with("\u{feff}".as_bytes()) {
        stream.consume(3);
    }
    serde_json::from_reader(stream).map_err(|error| {
        let text = error.to_string();
        let cause = text.rsplit_once(" at line ").map_or(&*text, |(cause, _)| cause);
        input.malformed(format!("not valid SigMF metadata: {cause}")).at_line(error.line().max(1) as u64)
    })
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
    let is_plain = captures.len() == 1 && captures[0].header_bytes == 0 && global.trailing_bytes == 0;
    let in_place = samples.size().is_some();
    let (mut samples, mut gaps) = (samples, Vec::new());
    if !is_plain || chosen.is_some() {
        let (whole, store) = samples.stored()?;
        let store = store.slice(0, store.size().saturating_sub(global.trailing_bytes));
        let pieces = pieces(&store, &captures, size, warnings);
        samples = match chosen {
            Some(index) => Input::from_store(whole.name(), pieces[index + 1].clone())?,
            None => {
                gaps = find_gaps(&captures, store.size() / size, warnings);
                join(whole.name(), &store, pieces, &captures)?
            }
        };
    }
    let source = Interleaved::new(&samples, samples.stream()?, record, Extent::Rest, warnings)?;
    let opened = source.opened(Channel::all_numbered(count, format.complex), options);
    Ok(with_gaps(Opened { rate: global.rate, seconds: true, seekable: opened.seekable && in_place, ..opened }, gaps))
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
    Input::from_read(name, Box::new(Joined { current: store.slice(0, 0).stream(), rest: pieces.into_iter() }))
}

struct Joined {
    current: Stream,
    rest: std::vec::IntoIter<Store>,
}

impl Read for Joined {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.current.peek(1)?.is_empty()
            && let Some(next) = self.rest.next()
        {
            self.current = next.stream();
        }
        self.current.read(buffer)
    }
}

/// The samples that were lost between captures. Warns of captures that may not join at all.
fn find_gaps(captures: &[Capture], present: u64, warnings: &mut Warnings) -> Vec<Gap> {
    let mut gaps: Vec<Gap> = Vec::new();
    let mut allowance = present.saturating_mul(MAX_GAP_RATIO);
    let mut seams = Vec::new();
    for (before, capture) in captures.iter().zip(&captures[1..]).filter(|(_, capture)| capture.start < present) {
        let retuned = capture.frequency.is_some() && capture.frequency != before.frequency;
        let lost = match capture.global_index {
            Some(index) => index
                .checked_sub(before.global_index.unwrap_or(before.start))
                .and_then(|distance| distance.checked_sub(capture.start - before.start)),
            None => (capture.datetime.is_none() || capture.datetime == before.datetime).then_some(0),
        };
        match lost.filter(|&lost| !retuned && lost <= allowance) {
            Some(0) => {}
            Some(length) => {
                allowance -= length;
                gaps.push(Gap { after: capture.start, length });
            }
            None => seams.push(capture.start),
        }
    }
    if let Some(Gap { after, .. }) = gaps.first() {
        let missing: u64 = gaps.iter().map(|gap| gap.length).sum();
        warnings.push(format!(
            "samples were lost between captures, first after sample {after}; missing samples in all: {missing}"
        ));
    }
    if let Some(first) = seams.first() {
        warnings.push(format!(
            "its {} captures are read end to end, but differ in frequency or time, first at sample {first}; \
             a tone across such a seam means nothing, and --segment N reads one capture alone",
            captures.len()
        ));
    }
    gaps
}
