//! Each format on files that the tests build, whole, cut off and altered.

mod comtrade;
mod flac;
mod folder;
mod hdf5;
mod mat;
mod npy;
mod reader;
mod sigmf;
mod sound;
mod wav;

use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::input::Input;
use super::{ReadError, ReadOptions, Reader, Samples};

/// All that a reader gave. A complex channel's parts alternate, and a missing sample is `None`.
#[derive(Debug, PartialEq)]
struct Contents {
    rate: Option<f64>,
    names: Vec<String>,
    values: Vec<Vec<Option<f64>>>,
    warnings: String,
}

impl Contents {
    /// The numbers of a channel that misses none.
    fn numbers(&self, channel: usize) -> Vec<f64> {
        self.values[channel].iter().map(|value| value.unwrap()).collect()
    }
}

impl ReadError {
    /// As the program shows it.
    pub(super) fn with_flags(&self) -> String {
        format!("{self:#}")
    }
}

fn contents(mut reader: Reader) -> Result<Contents, ReadError> {
    let (mut buffers, known, start) = (reader.buffers(), reader.length(), reader.position());
    // An odd size makes reads end inside blocks.
    while reader.read(1001, &mut buffers)? > 0 {}
    assert!(buffers.iter().all(|buffer| start + buffer.len() as u64 == reader.position()));
    assert!(known.is_none_or(|length| length == reader.position()), "the length told at first was wrong");
    let flatten = |buffer: Samples| match buffer {
        Samples::Real(values) => values,
        Samples::Complex(values) => values.iter().flat_map(|z| [z.re, z.im]).collect(),
    };
    let present = |values: Vec<f64>| values.into_iter().map(|x| Some(x).filter(|x| !x.is_nan())).collect();
    Ok(Contents {
        rate: reader.sample_rate(),
        names: reader.channels().iter().map(|channel| channel.name().to_owned()).collect(),
        values: buffers.into_iter().map(flatten).map(present).collect(),
        warnings: reader.take_warnings().iter().map(|warning| format!("{warning:#}\n")).collect(),
    })
}

fn open(bytes: &[u8], options: &ReadOptions) -> Result<Reader, ReadError> {
    Reader::new(Input::from_bytes("test", bytes.to_vec()), options)
}

fn read_with(bytes: &[u8], options: &ReadOptions) -> Result<Contents, ReadError> {
    contents(open(bytes, options)?)
}

fn read(bytes: &[u8]) -> Contents {
    read_with(bytes, &ReadOptions::new()).unwrap()
}

fn read_piped(bytes: &[u8], options: &ReadOptions) -> Result<Contents, ReadError> {
    contents(Reader::from_read(Cursor::new(bytes.to_vec()), "test", options)?)
}

fn read_file(path: &Path) -> Result<Contents, ReadError> {
    contents(Reader::open(path, &ReadOptions::new())?)
}

pub(super) fn times(reader: &Reader) -> Vec<f64> {
    let (times, mut all) = (reader.times().unwrap(), Vec::new());
    times.read(0..u64::MAX, &mut all).unwrap();
    let middle = all[all.len() / 2];
    assert_eq!(times.count_before(middle).unwrap(), all.partition_point(|&time| time < middle) as u64);
    assert_eq!((Some(all.len() as u64), all.last()), (reader.length(), Some(&times.last())));
    all
}

pub(super) fn start(reader: &Reader) -> String {
    reader.start().map(|date| date.to_string()).unwrap_or_default()
}

fn refusal(bytes: &[u8]) -> String {
    read_with(bytes, &ReadOptions::new()).unwrap_err().with_flags()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn write(folder: &Path, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    let path = folder.join(name);
    std::fs::write(&path, bytes).unwrap();
    path
}

/// Counts that never repeat in a short run, so that a misplaced sample shows.
fn counts(length: usize) -> Vec<i16> {
    (0..length).map(|k| (k * 7919 % 60_001) as i32 - 30_000).map(|value| value as i16).collect()
}

fn scaled(counts: &[i16]) -> Vec<f64> {
    counts.iter().map(|&count| f64::from(count) / 32768.0).collect()
}

fn bytes_of(counts: &[i16]) -> Vec<u8> {
    counts.iter().flat_map(|count| count.to_le_bytes()).collect()
}

/// Checks that a file, a pipe and gzip give the same, and that skipping lands where reading does.
fn assert_all_ways_agree(bytes: &[u8], options: &ReadOptions) {
    let whole = read_with(bytes, options).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let paths = [write(folder.path(), "plain", bytes), write(folder.path(), "packed.gz", gzip(bytes))];
    assert_eq!(read_piped(bytes, options).unwrap(), whole);
    assert_eq!(read_piped(&gzip(bytes), options).unwrap(), whole);
    let length = open(bytes, options).unwrap().skip(u64::MAX).unwrap();
    for path in &paths {
        for skipped in [0, 1, length / 3, length / 2, length - 1, length] {
            let mut reader = Reader::open(path, options).unwrap();
            let read = reader.read(skipped.min(2) as usize, &mut reader.buffers()).unwrap() as u64;
            assert_eq!(read + reader.skip(skipped - read).unwrap(), skipped);
            for (rest, all) in contents(reader).unwrap().values.iter().zip(&whole.values) {
                assert!(rest[..] == all[all.len() / length as usize * skipped as usize..], "after skipping {skipped}");
            }
        }
    }
}

/// Reads `bytes` cut off at every place, and with bytes changed at random. Each must give
/// samples, or an error that names the file; a cut-off file must give no sample that is not its own.
fn assert_survives_damage(bytes: &[u8], format: &str) {
    assert_survives_damage_with(bytes, &ReadOptions::new().format(format.parse().unwrap()));
}

fn assert_survives_damage_with(bytes: &[u8], options: &ReadOptions) {
    let options = options.clone();
    let whole = read_with(bytes, &options).unwrap();
    let attempt = |bytes: &[u8]| {
        let skipping = open(bytes, &options).and_then(|mut reader| reader.skip(5).and_then(|_| contents(reader)));
        let outcomes = [skipping, read_piped(bytes, &options), read_with(bytes, &options)];
        for error in outcomes.iter().filter_map(|outcome| outcome.as_ref().err()) {
            assert!(error.to_string().starts_with("test:"), "{error}");
            assert_ne!(error.message(), "the file is damaged", "a parser panicked");
        }
        outcomes.into_iter().last().and_then(Result::ok)
    };
    for end in (0..bytes.len()).step_by(1 + bytes.len() / 4096 * 6) {
        if let Some(part) = attempt(&bytes[..end]).filter(|part| part.names == whole.names) {
            for (part_values, values) in part.values.iter().zip(&whole.values) {
                assert!(values.starts_with(part_values), "cut at {end}");
                assert!(part_values.len() == values.len() || !part.warnings.is_empty(), "cut at {end} in silence");
            }
        }
    }
    let byte = prop_oneof![any::<u8>(), Just(0), Just(0xff), b'0'..=b'9'];
    let changes = prop::collection::vec((0..bytes.len(), byte, 1..5_usize), 1..4);
    let config = Config { cases: 1500, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::default() };
    let outcome = TestRunner::new(config).run(&changes, |changes| {
        let mut altered = bytes.to_vec();
        for (start, byte, run) in changes {
            altered[start..bytes.len().min(start + run)].fill(byte);
        }
        attempt(&altered);
        Ok(())
    });
    outcome.unwrap();
}
