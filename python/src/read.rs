//! A file's samples as arrays.

use std::path::PathBuf;

use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use tonefit::io::{Date, Reader, Samples};
use tonefit::survey::{Span, TimeUnit};

use crate::errors::{failure, reworded};
use crate::keyword::Keyword;
use crate::options::Options;
use crate::rows::{array, time_unit};
use crate::signals::Signals;

/// Samples, over all channels, that are read between two looks for Ctrl-C.
const BLOCK: usize = 1 << 18;

/// What [`read`] found.
#[pyclass(frozen, get_all, module = "tonefit._engine")]
pub struct Contents {
    format: String,
    rate: Option<f64>,
    time_unit: Option<&'static str>,
    rate_doubt: f64,
    start: Option<String>,
    times: Option<Py<PyAny>>,
    /// Name, unit, samples and skew.
    channels: Vec<(String, Option<String>, Py<PyAny>, f64)>,
    notes: Vec<String>,
}

#[pyfunction]
pub fn read(path: PathBuf, options: &Bound<'_, PyDict>) -> PyResult<Contents> {
    let (mut others, mut names, mut start, mut length) = (Options::new(), Vec::new(), None, None);
    for keyword in Keyword::all(options)? {
        match keyword.name.as_str() {
            "channel" => names = keyword.names()?,
            "start" => start = Some(keyword),
            "length" => length = Some(keyword.span()?),
            _ => others = others.set(&keyword, true)?,
        }
    }
    let py = options.py();
    let reading = others.reading.wanted_channels(&names).uneven_times(true);
    let mut reader = py.detach(|| Reader::open(path, &reading)).map_err(failure)?;
    let wanted = wanted(&reader, &names)?;
    let start =
        start.map(|start| start.date()?.map_or_else(|| start.span(), |date| until(&reader, date))).transpose()?;
    let (start, length) = part(&reader, start, length)?;
    let buffers = py.detach(|| read_part(&mut reader, &wanted, start, length))?;
    let mut times = Vec::new();
    reader.times().map_or(Ok(()), |all| all.read(start..reader.position(), &mut times)).map_err(failure)?;

    let channels = reader.channels().iter().zip(buffers).zip(wanted).filter(|(_, wanted)| *wanted);
    let channels = channels.map(|((channel, samples), _)| {
        (channel.name().to_owned(), channel.unit().map(str::to_owned), array(py, samples), channel.skew())
    });
    let elapsed = times.first().copied().or(reader.sample_rate().map(|rate| start as f64 / rate));
    times.iter_mut().for_each(|time| *time -= elapsed.unwrap_or(0.0));
    let elapsed = elapsed.filter(|_| reader.time_is_seconds());
    let date = reader.start().and_then(|date| date.later(elapsed.or((start == 0).then_some(0.0))?));
    Ok(Contents {
        channels: channels.collect(),
        format: reader.format().to_string(),
        rate: reader.sample_rate(),
        rate_doubt: reader.rate_doubt(),
        start: date.map(|date| date.to_string()),
        time_unit: time_unit(reader.sample_rate(), reader.time_is_seconds().then_some(TimeUnit::SECOND)),
        times: reader.times().map(|_| array(py, Samples::Real(times))),
        notes: reader.take_warnings().into_iter().map(reworded).collect(),
    })
}

fn unsuited(reader: &Reader, reason: &str) -> PyErr {
    PyValueError::new_err(format!("{}: {reason}", reader.name()))
}

/// For each channel, whether it is to be kept.
fn wanted(reader: &Reader, names: &[String]) -> PyResult<Vec<bool>> {
    let mut wanted = vec![names.is_empty(); reader.channels().len()];
    for name in names {
        let index = reader.find_channel(name).ok_or_else(|| {
            let known: Vec<&str> = reader.channels().iter().map(|channel| channel.name()).collect();
            unsuited(reader, &format!("there is no channel {name:?} among {known:?}"))
        })?;
        wanted[index] = true;
    }
    Ok(wanted)
}

/// The time from the first sample to a date.
fn until(reader: &Reader, date: Date) -> PyResult<Span> {
    let first = reader.start().filter(|first| reader.time_is_seconds() && (first.is_utc() || !date.is_utc()));
    let first = first
        .ok_or_else(|| unsuited(reader, "`start` is a date, but the file has no date, zone or rate to place it by"))?;
    Ok(Span::Seconds(date.since(first).max(0.0)))
}

/// The first sample to read, and how many. Among uneven times, a time cuts by time.
fn part(reader: &Reader, start: Option<Span>, length: Option<Span>) -> PyResult<(u64, u64)> {
    let (first, count) = (samples(reader, start)?.unwrap_or(0), samples(reader, length)?.unwrap_or(u64::MAX));
    let Some(times) = reader.times() else { return Ok((first, count)) };
    let mut begins = Vec::new();
    let first = match start {
        Some(Span::Seconds(time)) => {
            begins.push(time);
            times.count_before(time)
        }
        _ => times.read(first..first.saturating_add(1), &mut begins).map(|()| first),
    };
    let first = first.map_err(failure)?;
    match (length, begins.pop()) {
        (Some(Span::Seconds(time)), Some(begin)) => {
            Ok((first, times.count_before(begin + time).map_err(failure)?.saturating_sub(first)))
        }
        _ => Ok((first, count)),
    }
}

fn samples(reader: &Reader, span: Option<Span>) -> PyResult<Option<u64>> {
    if let (Some(span @ Span::Seconds(_)), None) = (span, reader.sample_rate()) {
        return Err(unsuited(reader, &format!("{span} is a time, but no sample rate is known; give `rate`")));
    }
    Ok(span.map(|span| span.samples(reader.sample_rate().unwrap_or(1.0))))
}

fn read_part(reader: &mut Reader, wanted: &[bool], start: u64, length: u64) -> PyResult<Vec<Samples>> {
    let (mut buffers, mut signals) = (reader.buffers(), Signals::new());
    let block = BLOCK.div_ceil(buffers.len());
    let end = start.saturating_add(length);
    reader.skip(start).map_err(failure)?;
    loop {
        signals.check()?;
        for (buffer, &wanted) in buffers.iter_mut().zip(wanted) {
            if !wanted {
                buffer.clear();
            }
            let room = match buffer {
                Samples::Real(values) => values.try_reserve(block),
                Samples::Complex(values) => values.try_reserve(block),
                _ => Ok(()),
            };
            room.map_err(|_| PyMemoryError::new_err("the file does not fit; give a `length`, or use analyze_file"))?;
        }
        let count = (end - reader.position()).min(block as u64) as usize;
        if reader.read(count, &mut buffers).map_err(failure)? == 0 {
            break;
        }
    }
    if length > 0 && start > 0 && reader.position() <= start {
        return Err(unsuited(reader, &format!("`start` is at sample {start}, but there are {}", reader.position())));
    }
    Ok(buffers)
}
