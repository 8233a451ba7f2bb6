//! `tonefit info`: what is read from files.

use std::io::{self, Write};
use std::path::PathBuf;

use serde::Serialize;
use tonefit::survey::Contents;

use crate::console::{self, counted};
use crate::failure::Failure;
use crate::inputs::{self, PassedOver, Sources};
use crate::output::Format;
use crate::output::digits::{plain, significant};
use crate::output::table::{Align, Table};
use crate::output::target::Target;
use crate::output::text::{csv_number, csv_text};

const EXAMPLES: &str = "\
Examples:
  tonefit info scope.csv
  tonefit info capture.bin --input-format cs16 --rate 2.4M
  tonefit info recordings/ --format jsonl";

const CSV_HEADER: &str = "file,format,rate,samples,name,unit,min,max,rms,missing\n";
/// Significant digits of a level in the table.
const DIGITS: i32 = 6;

/// Writes one file's contents in some format.
type Describe = fn(&Contents, &mut Vec<u8>) -> io::Result<()>;

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    sources: Sources,
    /// jsonl has a line for each file, csv for each channel [default: what the extension of -o says, or else table]
    #[arg(long, value_name = "F", help_heading = "Writing", value_parser = Format::text_parser())]
    format: Option<Format>,
    /// Write to this file; it appears whole or not at all
    #[arg(short, long, value_name = "FILE", help_heading = "Writing")]
    output: Option<PathBuf>,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let survey = args.sources.reading.survey().build()?;
    let inputs = args.sources.inputs();
    inputs.protect_from(&[("-o", args.output.as_deref())])?;
    let (write, first, between): (Describe, _, _) = match Format::choose(args.format, args.output.as_deref()) {
        Format::Table => (table, "", "\n"),
        Format::Csv => (csv, CSV_HEADER, ""),
        Format::Jsonl => (jsonl, "", ""),
        Format::Parquet => return Err(Failure::Usage("-o: info writes a table, csv or jsonl, not parquet".into())),
    };
    let mut target = Target::create(args.output.as_deref())?;
    let (mut files, mut failures, mut passed_over) = (0, 0, PassedOver::default());
    for (path, wanted) in inputs.walk() {
        match wanted.then(|| survey.inspect(inputs::open(&path))) {
            None => passed_over.add(&path),
            Some(Err(error)) => {
                console::error(error);
                failures += 1;
            }
            Some(Ok(contents)) => {
                contents.notes.iter().for_each(console::warning);
                let mut text = Vec::from(if files == 0 { first } else { between });
                write(&contents, &mut text)
                    .and_then(|()| target.write_all(&text))
                    .map_err(|error| target.failure(&error))?;
                files += 1;
            }
        }
    }
    if files + failures == 0 {
        return Err(passed_over.none_found());
    }
    if files > 0 {
        target.commit()?;
    }
    if files + failures + passed_over.count() > 1 {
        let parts = [counted(files, "file"), counted(failures, "failure")];
        console::say(parts.into_iter().chain(passed_over.words()).collect::<Vec<_>>().join(", "));
    }
    if failures == 0 { Ok(()) } else { Err(Failure::Reported) }
}

fn format_of(contents: &Contents) -> String {
    contents.format.map(|format| format.to_string()).unwrap_or_default()
}

fn table(contents: &Contents, out: &mut Vec<u8>) -> io::Result<()> {
    let (per, unit) = match contents.time_unit {
        _ if contents.time_is_seconds => ("Hz".to_owned(), "s"),
        Some(unit) => (format!("per {unit}"), unit.symbol()),
        None => ("per unit of the file's time".to_owned(), "units"),
    };
    let rate = match (contents.sample_rate, contents.uneven_span) {
        (Some(rate), Some(span)) => {
            format!("at uneven times, typically {} {per} ({} {unit})", significant(rate, DIGITS), plain(span))
        }
        (Some(rate), None) => format!("at {} {per} ({} {unit})", plain(rate), plain(contents.length as f64 / rate)),
        (None, _) => "at an unknown rate (give --rate)".to_owned(),
    };
    let (name, samples) = (console::harmless(&contents.name), counted(contents.length, "sample"));
    let start = contents.start.map(|date| format!(", start {date}")).unwrap_or_default();
    writeln!(out, "{name}: {}, {samples} {rate}{start}", format_of(contents))?;
    let texts = ["channel", "unit", "kind"].map(|title| (title, Align::Left));
    let mut table =
        Table::new(texts.into_iter().chain(["min", "max", "rms", "missing"].map(|title| (title, Align::Number))));
    for (channel, levels) in &contents.channels {
        let kind = if channel.is_complex() { "complex" } else { "real" };
        let texts = [channel.name(), channel.unit().unwrap_or_default(), kind].map(str::to_owned);
        let numbers = [levels.min, levels.max, levels.rms].map(|value| significant(value, DIGITS));
        table.push(texts.into_iter().chain(numbers).chain([levels.missing.to_string()]).collect());
    }
    table.write(out)
}

fn csv(contents: &Contents, out: &mut Vec<u8>) -> io::Result<()> {
    let (file, rate) = (csv_text(&contents.name), contents.sample_rate.map(csv_number).unwrap_or_default());
    let start = format!("{file},{},{rate},{}", format_of(contents), contents.length);
    contents.channels.iter().try_for_each(|(channel, levels)| {
        let [name, unit] = [channel.name(), channel.unit().unwrap_or_default()].map(csv_text);
        let [min, max, rms] = [levels.min, levels.max, levels.rms].map(csv_number);
        writeln!(out, "{start},{name},{unit},{min},{max},{rms},{}", levels.missing)
    })
}

fn jsonl(contents: &Contents, out: &mut Vec<u8>) -> io::Result<()> {
    #[derive(Serialize)]
    struct File<'a> {
        file: &'a str,
        format: String,
        rate: Option<f64>,
        samples: u64,
        channels: Vec<Channel<'a>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        start: Option<String>,
        #[serde(skip_serializing_if = "std::ops::Not::not")]
        uneven: bool,
    }

    #[derive(Serialize)]
    struct Channel<'a> {
        name: &'a str,
        unit: Option<&'a str>,
        min: f64,
        max: f64,
        rms: f64,
        missing: u64,
        complex: bool,
    }

    let channels = contents.channels.iter().map(|(channel, levels)| Channel {
        name: channel.name(),
        unit: channel.unit(),
        min: levels.min,
        max: levels.max,
        rms: levels.rms,
        missing: levels.missing,
        complex: channel.is_complex(),
    });
    let start = contents.start.map(|date| date.to_string());
    let Contents { name, sample_rate: rate, length: samples, .. } = contents;
    let file = File {
        file: name,
        format: format_of(contents),
        rate: *rate,
        samples: *samples,
        channels: channels.collect(),
        start,
        uneven: contents.uneven_span.is_some(),
    };
    serde_json::to_writer(&mut *out, &file)?;
    writeln!(out)
}
