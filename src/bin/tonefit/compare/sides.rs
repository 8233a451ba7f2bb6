//! The methods' tones of a frame, written side by side as a table or below each other as CSV.

use std::io::{self, Write};

use tonefit::survey::{Column, Recording, Row};
use tonefit::{Error, Method, Status, Tone};

use super::args::{Args, Format};
use super::outcome::{Attempt, Comparison};
use super::timing::duration;
use crate::console::harmless;
use crate::output::digits::{plain, significant};
use crate::output::table::{Align, Table};
use crate::output::text::{csv_number, csv_text};
use crate::output::tones::Layout;

/// One method over all frames.
pub struct Total {
    pub method: Method,
    pub fits: u64,
    pub failed: u64,
    pub first_error: Option<Error>,
    tones: usize,
    residual: f64,
    seconds: f64,
}

impl Total {
    pub fn new(method: Method) -> Self {
        Self { method, fits: 0, failed: 0, first_error: None, tones: 0, residual: 0.0, seconds: 0.0 }
    }

    pub fn add(&mut self, attempt: &Attempt) {
        match &attempt.fit {
            Ok(fit) => {
                self.fits += 1;
                self.tones += tones(attempt);
                self.residual = self.residual.hypot(fit.residual_rms());
                self.seconds += attempt.seconds;
            }
            Err(error) => {
                self.failed += 1;
                self.first_error.get_or_insert_with(|| error.clone());
            }
        }
    }
}

fn tones(attempt: &Attempt) -> usize {
    attempt.rows.iter().filter(|row| !row.tone.is_offset()).count()
}

fn residual(attempt: &Attempt) -> f64 {
    attempt.fit.as_ref().map_or(f64::NAN, |fit| fit.residual_rms())
}

pub struct Sides {
    format: Format,
    layout: Layout,
    framed: bool,
    written: u64,
}

impl Sides {
    pub fn new(args: &Args, format: Format) -> Self {
        let measured = ["frequency", "amplitude", "phase", "decay"];
        let columns =
            Column::usual().filter(|column| measured.contains(&column.name().trim_end_matches("_sd"))).collect();
        let layout = Layout { columns, damped: args.fitting.damped, degrees: args.phases.degrees, ..Layout::default() };
        Self { format, layout, framed: args.framing.frame.is_some(), written: 0 }
    }

    pub fn write(&mut self, out: &mut dyn Write, recording: &Recording, comparison: &Comparison) -> io::Result<()> {
        self.written += 1;
        match (self.format, self.written) {
            (Format::Csv, 1) => writeln!(out, "method,{},seconds", Row::COLUMNS.join(","))?,
            (Format::Table, 2..) => writeln!(out)?,
            _ => {}
        }
        match self.format {
            Format::Csv => write_csv(out, recording, comparison),
            Format::Table => self.write_table(out, recording, comparison),
        }
    }

    /// A column for each method; for each tone, a line for each of the numbers that `analyze` has a column for.
    fn write_table(&self, out: &mut dyn Write, recording: &Recording, comparison: &Comparison) -> io::Result<()> {
        let Comparison { place, attempts, .. } = comparison;
        let frame = if self.framed || recording.frames() > Some(1) {
            format!(", frame {} at time {}", place.frame, plain(place.time))
        } else {
            String::new()
        };
        let channel = recording.channels()[place.channel].name();
        writeln!(out, "{}", harmless(&format!("{}, channel {channel}{frame}", recording.name())))?;

        let mut table = by_method(attempts.iter().map(|attempt| attempt.method));
        let titles = self.layout.titles(recording);
        for line in matched(attempts, comparison.bin) {
            let cells: Vec<_> =
                line.iter().map(|row| row.map(|row| self.layout.cells(recording, &[*row]).concat())).collect();
            for (column, (title, _)) in titles.iter().enumerate() {
                let indent = if column == 0 { "" } else { "  " };
                let values =
                    cells.iter().map(|cells| cells.as_ref().map_or_else(String::new, |cells| cells[column].clone()));
                push(&mut table, &format!("{indent}{title}"), values);
            }
            let statuses =
                || line.iter().map(|row| row.map(|row| row.tone.status).filter(|&status| status != Status::Ok));
            if statuses().any(|status| status.is_some()) {
                push(&mut table, "  status", statuses().map(|status| status.map_or("", Status::as_str).to_owned()));
            }
        }
        let count =
            |attempt: &Attempt| if attempt.fit.is_ok() { tones(attempt).to_string() } else { "failed".to_owned() };
        push(&mut table, "tones", attempts.iter().map(count));
        push(&mut table, "residual RMS", attempts.iter().map(|attempt| significant(residual(attempt), 4)));
        push(&mut table, "time", attempts.iter().map(|attempt| duration(attempt.seconds)));
        table.write(out)
    }

    /// Closes a table of several frames or channels with the means over them.
    pub fn write_totals(&self, out: &mut dyn Write, totals: &[Total]) -> io::Result<()> {
        if self.format == Format::Csv || self.written < 2 {
            return Ok(());
        }
        writeln!(out, "\nMeans over all frames and channels")?;
        let mut table = by_method(totals.iter().map(|total| total.method));
        let each = || totals.iter().map(|total| (total, total.fits as f64));
        push(&mut table, "tones", each().map(|(total, fits)| significant(total.tones as f64 / fits, 3)));
        push(&mut table, "residual RMS", each().map(|(total, fits)| significant(total.residual / fits.sqrt(), 4)));
        push(&mut table, "time", each().map(|(total, fits)| duration(total.seconds / fits)));
        push(&mut table, "failed frames", totals.iter().map(|total| total.failed.to_string()));
        table.write(out)
    }
}

fn by_method(methods: impl Iterator<Item = Method>) -> Table {
    Table::new(std::iter::once("").chain(methods.map(Method::as_str)).map(|title| (title, Align::Left)))
}

fn push(table: &mut Table, title: &str, cells: impl Iterator<Item = String>) {
    table.push(std::iter::once(title.to_owned()).chain(cells).collect());
}

fn write_csv(
    out: &mut dyn Write,
    recording: &Recording,
    Comparison { place, attempts, .. }: &Comparison,
) -> io::Result<()> {
    let source = [recording.name(), recording.channels()[place.channel].name()].map(csv_text).join(",");
    for attempt in attempts {
        let mut bare = *place;
        (bare.tone, bare.residual_rms) =
            (Tone::new(f64::NAN, f64::NAN, f64::NAN).with_decay(f64::NAN), residual(attempt));
        bare.tone.status = if attempt.fit.is_ok() { Status::Empty } else { Status::Failed };
        for row in attempt.rows.iter().chain(attempt.rows.is_empty().then_some(&bare)) {
            let (numbers, seconds) =
                (row.numbers().map(csv_number).collect::<Vec<_>>().join(","), csv_number(attempt.seconds));
            writeln!(out, "{},{source},{},{numbers},{},{seconds}", attempt.method, row.frame, row.tone.status)?;
        }
    }
    Ok(())
}

/// Each tone once, by rising frequency, with the row that each method has for it.
fn matched(attempts: &[Attempt], bin: f64) -> Vec<Vec<Option<&Row>>> {
    let frequencies = |attempt: &Attempt| attempt.rows.iter().map(|row| row.tone.frequency).collect();
    let lines = line_up(&attempts.iter().map(frequencies).collect::<Vec<_>>(), bin);
    let rows =
        |line: Vec<Option<usize>>| line.into_iter().zip(attempts).map(|(at, one)| Some(&one.rows[at?])).collect();
    lines.into_iter().map(rows).collect()
}

/// Joins the lists' frequencies into lines, the closest pairs first and none further than `reach` from a line's first.
/// A line holds an index into each list that has a part in it.
fn line_up(lists: &[Vec<f64>], reach: f64) -> Vec<Vec<Option<usize>>> {
    let mut lines: Vec<(f64, Vec<Option<usize>>)> = Vec::new();
    for (column, list) in lists.iter().enumerate() {
        let mut pairs = Vec::new();
        for (line, (frequency, _)) in lines.iter().enumerate() {
            let gaps = list.iter().enumerate().map(|(index, other)| ((other - frequency).abs(), line, index));
            pairs.extend(gaps.filter(|pair| pair.0 <= reach));
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut placed = vec![false; list.len()];
        for (_, line, index) in pairs {
            if !placed[index] && lines[line].1[column].is_none() {
                (placed[index], lines[line].1[column]) = (true, Some(index));
            }
        }
        for index in (0..list.len()).filter(|&index| !placed[index]) {
            lines.push((list[index], (0..lists.len()).map(|other| (other == column).then_some(index)).collect()));
        }
    }
    lines.sort_by(|a, b| a.0.total_cmp(&b.0));
    lines.into_iter().map(|(_, line)| line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_stands_beside_the_nearest_one_or_alone() {
        let lines = line_up(&[vec![97.0, 97.5, 120.0], vec![60.0, 97.4], vec![60.1, 122.0]], 1.0);
        let expected = [
            [None, Some(0), Some(0)],
            [Some(0), None, None],
            [Some(1), Some(1), None],
            [Some(2), None, None],
            [None, None, Some(1)],
        ];
        assert_eq!(lines, expected);
    }
}
