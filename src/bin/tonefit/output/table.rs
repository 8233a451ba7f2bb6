//! Aligned columns of text, written a page at a time.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use crate::console::harmless;

const GAP: usize = 2;

/// How the cells of a column line up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Align {
    Left,
    /// On the decimal point, and on the `±` of an error bar.
    Number,
}

/// A table for people. Any text may be put in it: control characters are spelled out.
pub struct Table {
    columns: Vec<Column>,
    page: Vec<Vec<String>>,
    titled: bool,
}

struct Column {
    title: String,
    align: Align,
    /// Of the three [`parts`] of a cell. They only grow.
    widths: [usize; 3],
}

impl Table {
    pub fn new(columns: impl IntoIterator<Item = (impl AsRef<str>, Align)>) -> Self {
        let column =
            |(title, align): (&str, Align)| Column { title: harmless(title).into_owned(), align, widths: [0; 3] };
        let columns = columns.into_iter().map(|(title, align)| column((title.as_ref(), align))).collect();
        Self { columns, page: Vec::new(), titled: false }
    }

    /// Adds a row, with a cell for each column.
    pub fn push(&mut self, mut cells: Vec<String>) {
        for cell in cells.iter_mut().filter(|cell| harmless(cell).len() != cell.len()) {
            *cell = harmless(cell).into_owned();
        }
        self.page.push(cells);
    }

    /// Rows that are not written yet.
    pub fn pending(&self) -> usize {
        self.page.len()
    }

    /// Writes the pending rows: under the titles the first time, and whenever a column has had to grow.
    pub fn write(&mut self, out: &mut (impl Write + ?Sized)) -> io::Result<()> {
        let before: Vec<usize> = self.columns.iter().map(Column::width).collect();
        for row in &self.page {
            for (column, cell) in self.columns.iter_mut().zip(row) {
                let widths = parts(cell, column.align).map(UnicodeWidthStr::width);
                column.widths = std::array::from_fn(|part| column.widths[part].max(widths[part]));
            }
        }
        let mut text = String::new();
        if !self.titled || !self.columns.iter().map(Column::width).eq(before) {
            self.line(&mut text, self.columns.iter().map(|column| column.title.clone()));
            self.titled = true;
        }
        for row in std::mem::take(&mut self.page) {
            self.line(&mut text, self.columns.iter().zip(&row).map(|(column, cell)| column.aligned(cell)));
        }
        out.write_all(text.as_bytes())
    }

    fn line(&self, text: &mut String, cells: impl Iterator<Item = String>) {
        let mut owed = 0;
        for (column, cell) in self.columns.iter().zip(cells) {
            let cell = cell.trim_end();
            if !cell.is_empty() {
                text.extend(std::iter::repeat_n(' ', std::mem::take(&mut owed)));
                text.push_str(cell);
            }
            owed += (column.width() + GAP).saturating_sub(cell.width());
        }
        text.push('\n');
    }
}

impl Column {
    fn width(&self) -> usize {
        self.title.width().max(self.widths.iter().sum())
    }

    fn aligned(&self, cell: &str) -> String {
        let [whole, fraction, rest] = parts(cell, self.align);
        let (left, right) = (self.widths[0] - whole.width(), self.widths[1] - fraction.width());
        format!("{:left$}{whole}{fraction}{:right$}{rest}", "", "")
    }
}

/// What stands before the decimal point, from there to the first space, and after that.
fn parts(cell: &str, align: Align) -> [&str; 3] {
    if align == Align::Left {
        return ["", "", cell];
    }
    let (value, rest) = cell.split_at(cell.find(' ').unwrap_or(cell.len()));
    let point = value.find('.').or_else(|| value.find('e').filter(|_| value.parse::<f64>().is_ok()));
    let (whole, fraction) = value.split_at(point.unwrap_or(value.len()));
    [whole, fraction, rest]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn points_error_bars_and_wide_letters_line_up() {
        let mut table = Table::new([("name", Align::Left), ("f", Align::Number), ("status", Align::Left)]);
        for row in [["電圧\n", "50.01 ± 0.02", "ok"], ["i", "150.123 ± 0.011", "ok"], ["u", "", "empty"]] {
            table.push(row.map(str::to_owned).into());
        }
        let mut out = Vec::new();
        table.write(&mut out).unwrap();
        let lines = [
            "name    f                status",
            "電圧\\n   50.01  ± 0.02   ok",
            "i       150.123 ± 0.011  ok",
            "u                        empty",
        ];
        assert_eq!(String::from_utf8(out).unwrap().lines().collect::<Vec<_>>(), lines);
    }
}
