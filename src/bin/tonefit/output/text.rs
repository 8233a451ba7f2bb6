//! CSV and JSON Lines. Numbers are the shortest that read back exactly.

use std::ops::Range;

use tonefit::survey::{Recording, Row};

/// One cell of a CSV file, which no spreadsheet will run.
pub fn csv_text(text: &str) -> String {
    // A lone dash is standard input's name, and no formula.
    let formula =
        text != "-" && (text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']));
    let guard = if formula { "'" } else { "" };
    // In much of Europe, spreadsheets split at semicolons.
    if text.contains([',', ';', '"', '\t', '\r', '\n']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

/// One cell of a CSV file; empty if the value is not known.
pub fn csv_number(value: f64) -> String {
    if value.is_finite() { zmij::Buffer::new().format_finite(value).to_owned() } else { String::new() }
}

fn json_text(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// What stands around the values of a line.
pub struct Syntax {
    /// What comes before the value of each of [`Row::COLUMNS`].
    before: Vec<String>,
    /// What comes after the status.
    end: &'static str,
    unknown: &'static str,
    text: fn(&str) -> String,
}

impl Syntax {
    pub fn csv() -> Self {
        let before = (0..Row::COLUMNS.len()).map(|column| if column == 0 { "" } else { "," }.to_owned()).collect();
        Self { before, end: "\n", unknown: "", text: csv_text }
    }

    pub fn jsonl() -> Self {
        let mut before: Vec<String> = Row::COLUMNS.iter().map(|name| format!(",\"{name}\":")).collect();
        before[0].replace_range(..1, "{");
        before[Row::COLUMNS.len() - 1].push('"');
        Self { before, end: "\"}\n", unknown: "null", text: json_text }
    }

    pub fn lines(&self, recording: &Recording, rows: &[Row]) -> Vec<u8> {
        /// Enough for the frame, the numbers and the status.
        const VALUE_BYTES: usize = 240;
        let [file, channel, frame, numbers @ .., status] = &self.before[..] else { return Vec::new() };
        let start = format!("{file}{}{channel}", (self.text)(recording.name()));
        let line_bytes = start.len() + self.before.iter().map(String::len).sum::<usize>() + VALUE_BYTES;
        let mut out = Vec::with_capacity(rows.len() * line_bytes);
        let (mut float, mut integer) = (zmij::Buffer::new(), itoa::Buffer::new());
        // A frame's time and residual, and a decay of 0, repeat from row to row; copying them is cheaper.
        let mut above: Vec<Option<(u64, Range<usize>)>> = vec![None; numbers.len()];

        for same_channel in rows.chunk_by(|one, next| one.channel == next.channel) {
            let head = format!("{start}{}{frame}", (self.text)(recording.channels()[same_channel[0].channel].name()));
            for row in same_channel {
                out.extend_from_slice(head.as_bytes());
                out.extend_from_slice(integer.format(row.frame).as_bytes());
                for ((value, before), above) in row.numbers().zip(numbers).zip(&mut above) {
                    match above {
                        Some((bits, range)) if *bits == value.to_bits() => out.extend_from_within(range.clone()),
                        _ => {
                            let from = out.len();
                            let digits = if value.is_nan() { self.unknown } else { float.format_finite(value) };
                            out.extend_from_slice(before.as_bytes());
                            out.extend_from_slice(digits.as_bytes());
                            *above = Some((value.to_bits(), from..out.len()));
                        }
                    }
                }
                for piece in [status, row.tone.status.as_str(), self.end] {
                    out.extend_from_slice(piece.as_bytes());
                }
            }
        }
        out
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_never_a_formula_and_never_splits_a_cell() {
        let cells = [("=1+1", "'=1+1"), (" @x", "' @x"), ("-", "-"), ("I,Q", "\"I,Q\""), ("-a\"b", "\"'-a\"\"b\"")];
        for (text, cell) in cells {
            assert_eq!(csv_text(text), cell);
        }
    }
}
