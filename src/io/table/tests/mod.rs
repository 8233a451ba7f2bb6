//! Whole tables, read through the [`Reader`].

mod asked;
mod dialects;
mod faults;
mod instruments;
mod layouts;
mod times;
mod uneven;

use crate::io::input::Input;
use crate::io::tests::{start, times};
use crate::io::{ReadError, ReadOptions, Reader, Samples};

/// The signal in most tables here. Its quarters are exact in binary and in two decimals.
const SIGNAL: [f64; 8] = [0.25, -1.5, 2.75, 0.5, -0.25, 12.25, -3.5, 1.75];

/// All that was read from a table.
#[derive(Debug)]
struct Table {
    names: Vec<String>,
    units: Vec<String>,
    rate: Option<f64>,
    seconds: bool,
    doubt: f64,
    start: String,
    times: Option<Vec<f64>>,
    samples: Vec<Samples>,
    warnings: Vec<String>,
}

impl Table {
    fn real(&self, channel: usize) -> &[f64] {
        match &self.samples[channel] {
            Samples::Real(values) => values,
            Samples::Complex(_) => panic!("channel {channel} is complex"),
        }
    }

    fn missing(&self) -> Vec<usize> {
        self.real(0).iter().enumerate().filter(|(_, value)| value.is_nan()).map(|(index, _)| index).collect()
    }

    /// Asserts these names and this rate, [`SIGNAL`] in the first channel, and no warning.
    #[track_caller]
    fn is(&self, names: &[&str], rate: impl Into<Option<f64>>) -> &Self {
        assert!(self.names == names && self.rate == rate.into() && self.warnings.is_empty(), "{self:?}");
        assert_eq!(self.real(0), SIGNAL);
        self
    }

    /// Asserts a single warning, on this line and with these words.
    #[track_caller]
    fn warns(&self, line: u64, words: &str) -> &Self {
        let fits = |warning: &String| warning.starts_with(&format!("t.csv:{line}: ")) && warning.contains(words);
        assert!(self.warnings.len() == 1 && fits(&self.warnings[0]), "{:?}", self.warnings);
        self
    }
}

fn try_read(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Table, ReadError> {
    let options = options.clone().format(crate::io::Format::Table);
    let mut reader = Reader::new(Input::from_bytes("t.csv", bytes.as_ref().to_vec()), &options)?;
    let (length, mut samples) = (reader.length(), reader.buffers());
    while reader.read(1000, &mut samples).expect("every fault is found on opening") > 0 {}
    assert!(samples.iter().all(|channel| Some(channel.len() as u64) == length));
    Ok(Table {
        names: reader.channels().iter().map(|channel| channel.name().to_owned()).collect(),
        units: reader.channels().iter().map(|channel| channel.unit().unwrap_or("").to_owned()).collect(),
        rate: reader.sample_rate(),
        seconds: reader.time_is_seconds(),
        doubt: reader.rate_doubt(),
        start: start(&reader),
        times: reader.times().map(|_| times(&reader)),
        samples,
        warnings: reader.take_warnings().iter().map(|warning| format!("{warning:#}")).collect(),
    })
}

#[track_caller]
fn read(bytes: impl AsRef<[u8]>) -> Table {
    read_with(bytes, ReadOptions::new())
}

#[track_caller]
fn read_with(bytes: impl AsRef<[u8]>, options: ReadOptions) -> Table {
    try_read(bytes, &options).unwrap()
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, line: u64, words: &str) {
    let error = try_read(bytes, &ReadOptions::new()).unwrap_err();
    assert!(error.line() == Some(line) && error.with_flags().contains(words), "{error}");
}

/// A header, and `row` for each value of [`SIGNAL`]. In it `{k}` counts from 0, `{n}` from 1, `{t}`
/// is a time at 1 kHz and `{v}` the value.
fn table(header: &str, row: &str) -> String {
    let line = |(k, value): (usize, &f64)| {
        let row = row.replace("{k}", &k.to_string()).replace("{n}", &(k + 1).to_string());
        row.replace("{t}", &format!("0.00{k}0")).replace("{v}", &format!("{value:.2}"))
    };
    header.to_owned() + &SIGNAL.iter().enumerate().map(line).collect::<String>()
}

/// A table with these times under this title, and a signal that is never the same twice running.
fn timed(title: &str, times: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    let rows = times.into_iter().zip(SIGNAL.iter().cycle()).map(|(time, value)| format!("{time},{value}\n"));
    format!("{title},u\n{}", rows.collect::<String>())
}
