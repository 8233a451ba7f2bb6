//! CSV and JSON Lines. Numbers are the shortest that read back exactly.

use std::ops::Range;

use tonefit::survey::{Column, Recording, Row, Value};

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
    /// The line before the first row, if there is one.
    pub heading: String,
    /// What comes before the value of each column.
    before: Vec<String>,
    end: &'static str,
    unknown: &'static str,
    text: fn(&str) -> String,
}

impl Syntax {
    pub fn csv(names: &[&str]) -> Self {
        let heading = names.join(",") + "\n";
        // A line with nothing on it would be skipped.
        let unknown = if names.len() == 1 { "\"\"" } else { "" };
        let before = (0..names.len()).map(|place| if place == 0 { "" } else { "," }.into()).collect();
        Self { heading, before, end: "\n", unknown, text: csv_text }
    }

    pub fn jsonl(names: &[&str]) -> Self {
        let key = |(place, name)| format!("{}\"{name}\":", if place == 0 { '{' } else { ',' });
        let before = names.iter().enumerate().map(key).collect();
        Self { heading: String::new(), before, end: "}\n", unknown: "null", text: json_text }
    }

    /// Appends the line of one row.
    pub fn line(&self, values: &[Value<'_>], out: &mut Vec<u8>) {
        for (before, &value) in self.before.iter().zip(values) {
            out.extend_from_slice(before.as_bytes());
            self.write(value, out);
        }
        out.extend_from_slice(self.end.as_bytes());
    }

    pub fn lines(&self, columns: &[Column], recording: &Recording, rows: &[Row]) -> Vec<u8> {
        /// Enough for any number.
        const VALUE_BYTES: usize = 24;
        let line_bytes: usize = self.before.iter().map(|before| before.len() + VALUE_BYTES).sum();
        let mut out = Vec::with_capacity(rows.len() * (recording.name().len() + line_bytes));
        // Names, a frame's time and residual, and a decay of 0 repeat from row to row; copying them is cheaper.
        let mut above: Vec<Option<(Value<'_>, Range<usize>)>> = vec![None; columns.len()];
        for row in rows {
            for ((column, before), above) in columns.iter().zip(&self.before).zip(&mut above) {
                let value = column.value(recording, row);
                match above {
                    Some((old, range)) if is_written_alike(*old, value) => out.extend_from_within(range.clone()),
                    _ => {
                        let from = out.len();
                        out.extend_from_slice(before.as_bytes());
                        self.write(value, &mut out);
                        *above = Some((value, from..out.len()));
                    }
                }
            }
            out.extend_from_slice(self.end.as_bytes());
        }
        out
    }

    fn write(&self, value: Value<'_>, out: &mut Vec<u8>) {
        let mut put = |text: &str| out.extend_from_slice(text.as_bytes());
        match value {
            Value::Number(number) if !number.is_nan() => put(zmij::Buffer::new().format_finite(number)),
            Value::Count(Some(count)) => put(itoa::Buffer::new().format(count)),
            Value::Text(text) => put(&(self.text)(text)),
            Value::Date(Some(date)) => put(&(self.text)(&date.to_string())),
            _ => put(self.unknown),
        }
    }
}

fn is_written_alike(one: Value<'_>, other: Value<'_>) -> bool {
    match (one, other) {
        (Value::Number(one), Value::Number(other)) => one.to_bits() == other.to_bits(),
        _ => one == other,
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
