//! Reads the lines above the data, and the settings beside them: names, units and a stated rate.

use std::collections::HashMap;

use super::body::Body;
use super::cells::{Kind, Row, Separator};
use super::dialect::Dialect;
use super::lines::decode;
use super::number::Mark;
use super::sample::{Line, Sample};
use super::settings::{Stated, stated_in};
use super::words::{self, Timelike, Title, heads_titles, is_unit, split_bracket};
use crate::io::timing::unit::TimeUnit;

/// Names may stand this far above the data, with units and the like between.
const TITLE_ROWS: usize = 4;

/// What the header says.
#[derive(Debug, Default)]
pub(super) struct Header {
    /// One for each column, as far as the titles or the usual row reach.
    pub(super) titles: Vec<Title>,
    /// The index in the sample of the line that holds the names.
    pub(super) title_line: Option<usize>,
    pub(super) stated: Vec<Stated>,
    /// The unit of time, where a setting gives it.
    pub(super) time_unit: Option<TimeUnit>,
}

/// A line of the header, with its cells brought under the columns of the data.
struct Entry {
    index: usize,
    is_comment: bool,
    cells: Vec<String>,
}

impl Entry {
    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}

struct Reading<'a> {
    body: &'a Body,
    separator: Separator,
    mark: Mark,
    /// The columns of numbers, but for a leading one that may be time.
    signals: Vec<usize>,
    entries: Vec<Entry>,
    /// The settings beside the data: name and value.
    beside: Vec<(String, String)>,
}

impl Header {
    pub(super) fn read(sample: &Sample, body: &Body, rows: &[&Line], label_columns: &[usize]) -> Self {
        let Dialect { separator, mark } = sample.dialect;
        let above = &sample.lines[..body.start];
        let entries = above.iter().enumerate().filter(|(_, line)| !is_rule(&line.text));
        let entries = entries
            .map(|(index, line)| Entry { index, is_comment: line.is_comment, cells: aligned(line, sample, body, rows) })
            .collect();
        let numeric = body.core.iter().copied().filter(|&column| body.kinds[column] != Kind::Stamp);
        let may_be_time =
            body.core.len() > 1 && !body.has_label_column() && !body.kinds[body.lead() + 1..].contains(&Kind::Stamp);
        let signals = numeric.filter(|&column| column != body.lead() || !may_be_time);
        let mut reading = Reading { body, separator, mark, signals: signals.collect(), entries, beside: Vec::new() };

        let mut stated: Vec<Stated> =
            above.iter().flat_map(|line| stated_in(&decode(&line.text), mark, line.number)).collect();
        for (line, column) in rows.iter().flat_map(|line| label_columns.iter().map(move |&column| (line, column))) {
            let [name, value, unit] = [0, 1, 2].map(|offset| text(line.row().cell(column + offset)));
            if !name.is_empty() {
                stated.extend(stated_in(&format!("{name}\t{value}\t{unit}"), mark, line.number));
                reading.beside.push((name, value));
            }
        }
        // A setting's value may also stand under its name.
        for [upper, lower] in reading.entries.windows(2).filter_map(|pair| pair.first_chunk()) {
            let pairs = upper
                .cells
                .iter()
                .zip(&lower.cells)
                .filter(|(name, value)| reading.is_word(name) && !reading.is_word(value));
            let is_alone = upper.cells.iter().all(|cell| cell.is_empty() || reading.is_word(cell));
            let line = above[lower.index].number;
            stated.extend(
                pairs.filter(|_| is_alone).flat_map(|(name, value)| stated_in(&format!("{name}\t{value}"), mark, line)),
            );
        }

        let (names, units) = reading.title_rows();
        let axis = reading.setting(words::labels_time_unit).into_iter().find(|unit| !unit.is_empty());
        // LabVIEW names the dimension, and means its SI unit.
        let time_unit = axis.as_deref().and_then(|unit| TimeUnit::parse(if unit == "Time" { "s" } else { unit }));
        for stated in stated.iter_mut().filter(|stated| axis.is_some() && stated.is_interval && !stated.has_unit) {
            stated.rate /= time_unit.map_or(1.0, |unit| unit.to_seconds(1.0));
            stated.seconds = time_unit.is_some();
        }
        Self { titles: reading.titles(names, units), title_line: names.map(|entry| entry.index), stated, time_unit }
    }

    /// The stated rate. A rate that contradicts an interval is the converter's, not the table's.
    pub(super) fn rate(&self) -> Option<Stated> {
        let first = self.stated.iter().find(|stated| stated.is_interval).or(self.stated.first())?;
        self.rate_near(first.rate)
    }

    /// A stated rate that agrees with this one; if possible not the reciprocal of a rounded interval.
    pub(super) fn rate_near(&self, rate: f64) -> Option<Stated> {
        self.stated.iter().copied().filter(|stated| stated.agrees(rate)).min_by_key(|stated| stated.is_interval)
    }

    /// Takes what a later segment's header does not repeat from that of the first.
    pub(super) fn inherit(&mut self, first: &Self) {
        if self.title_line.is_none() && self.titles.len() == first.titles.len() {
            self.titles.clone_from(&first.titles);
        }
        if self.stated.is_empty() {
            (self.stated, self.time_unit) = (first.stated.clone(), first.time_unit);
        }
    }
}

impl Reading<'_> {
    fn is_word(&self, cell: &str) -> bool {
        Kind::of(cell.as_bytes(), self.mark) == Kind::Text
    }

    /// Whether an entry has a cell for each signal, and is no setting.
    fn spans(&self, entry: &Entry) -> bool {
        let first = entry.cell(0);
        // In "# Time zone : UTC" the blanks part a name and its value, and no columns.
        let assigns = |cell: &String| cell.starts_with([':', '=']) || cell.ends_with([':', '=']);
        let is_prose = entry.is_comment || self.separator == Separator::Blanks;
        let is_setting = first.ends_with([':', '='])
            || is_prose && entry.cells.iter().any(assigns)
            || self.body.has_label_column() && !first.is_empty() && !heads_titles(first);
        let filled = self.signals.iter().filter(|&&column| !entry.cell(column).is_empty()).count();
        let reaches = self.signals.last().is_some_and(|&last| last < entry.cells.len());
        let is_hint = first.to_ascii_lowercase().starts_with("sep=");
        // "# Source: bench 3" above a single column is no title of it.
        let is_remark = self.body.width == 1
            && (ends_in_decimal(first)
                || first.contains(':') && split_bracket(first).is_none()
                || first.contains(['=', ';', ','])
                || entry.is_comment && Title::new(first, "").name.contains(' '));
        !is_setting
            && !is_hint
            && !is_remark
            && reaches
            && (filled > 0 && heads_titles(first) || 2 * filled > self.signals.len())
    }

    fn has_words(&self, entry: &Entry) -> bool {
        self.signals.iter().any(|&column| self.is_word(entry.cell(column)))
    }

    /// Whether an entry could be names. Numbers are names only after a title such as `x-axis`.
    fn has_names(&self, entry: &Entry) -> bool {
        let is_number = |&column: &usize| Kind::of(entry.cell(column).as_bytes(), self.mark) == Kind::Number;
        let lead = entry.cell(self.body.lead());
        let heads = lead.is_empty() || heads_titles(lead) && !Title::new(lead, "").is_index();
        // "Time,12:00" and "Samples,400" are settings, even above a single column.
        let is_value = |cell: &String| Kind::of(cell.as_bytes(), self.mark).is_value();
        let is_setting = self.body.core.len() == 1 && entry.cells.iter().any(is_value);
        self.spans(entry)
            && !is_setting
            && (self.has_words(entry) || heads && self.body.core.len() > 1 && self.signals.iter().all(is_number))
    }

    fn has_units(&self, entry: &Entry) -> bool {
        let is_bracketed = |cell: &str| split_bracket(cell).is_some_and(|(name, _)| name.is_empty());
        let fits = |cell: &str| cell.is_empty() || is_bracketed(cell) || is_unit(cell);
        self.body.core.iter().all(|&column| fits(entry.cell(column))) && entry.cells.len() > self.body.lead()
    }

    /// The row of names and the row of units.
    fn title_rows(&self) -> (Option<&Entry>, Option<&Entry>) {
        let near = &self.entries[self.entries.len().saturating_sub(TITLE_ROWS)..];
        let lead =
            |entry: &Entry| entry.cell(if self.body.has_label_column() { 0 } else { self.body.lead() }).to_owned();
        // "Sequence" under "X" is the unit of an index.
        let is_index = |at: usize| Title::new(&lead(&near[at]), "").is_index();
        let is_second_row =
            |at: usize| at > 0 && is_index(at) && words::is_axis(&lead(&near[at - 1])) && self.has_names(&near[at - 1]);
        // A setting such as "Datum,CD" is no row of titles if a plainer one stands below it.
        let is_plainer = |upper: usize, at: usize| {
            let (entry, first) = (&near[at], Title::new(&lead(&near[at]), ""));
            let is_time = first.timelike(true) == Timelike::Yes && !is_unit(&first.name);
            let has_unit = |&column: &usize| {
                let title = Title::new(entry.cell(column), "");
                !title.name.is_empty() && is_unit(&title.unit)
            };
            let is_far = at > upper + 1 && at + 1 == near.len() && !self.spans(&near[at - 1]);
            !entry.is_comment
                && !first.name.is_empty()
                && self.has_names(entry)
                && !self.has_units(entry)
                && (is_time || is_far || self.signals.iter().any(has_unit))
        };
        let is_headed = |&at: &usize| {
            heads_titles(&lead(&near[at]))
                && self.has_names(&near[at])
                && !is_second_row(at)
                && !(at + 1..near.len()).any(|lower| is_plainer(at, lower))
        };
        if let Some(at) = (0..near.len()).rfind(is_headed) {
            let is_units = |entry: &&Entry| self.has_units(entry) || self.spans(entry) && self.has_words(entry);
            return (Some(&near[at]), near.get(at + 1).filter(is_units));
        }
        let is_all_words = |entry: &&Entry| {
            let Body { core, width, .. } = self.body;
            self.has_names(entry)
                && core.len() > 1
                && entry.cells.len() == *width
                && core.iter().all(|&column| self.is_word(entry.cell(column)))
        };
        match near {
            [.., upper, last] if self.has_units(last) && self.has_names(upper) => {
                // A title with a comma in it may stand above "seconds,volts".
                let is_time = TimeUnit::parse(&lead(last)).is_some() && self.body.core.len() > 1;
                let upper_lead = lead(upper);
                let is_title = is_time && !upper_lead.is_empty() && !words::labels_names(&upper_lead)
                    || self.body.width == 1 && upper_lead.contains(' ');
                if is_title && split_bracket(&lead(last)).is_none() {
                    (Some(last), None)
                } else {
                    (Some(upper), Some(last))
                }
            }
            [.., last] if self.has_names(last) => (Some(last), None),
            // Comments may follow the names.
            _ => {
                (near[near.iter().rposition(|entry| !entry.is_comment).unwrap_or(0)..].iter().rfind(is_all_words), None)
            }
        }
    }

    /// The values of the last setting whose name passes `is_wanted`, for each column.
    fn setting(&self, is_wanted: fn(&str) -> bool) -> Vec<String> {
        let mut values = vec![String::new(); self.body.kinds.len()];
        let beside: Vec<&String> =
            self.beside.iter().filter(|(name, _)| is_wanted(name)).map(|(_, value)| value).collect();
        // Side by side, each signal has settings and times of its own.
        if let Some(stride) = self.body.core.len().checked_div(beside.len()).filter(|&stride| stride > 0) {
            for (&column, value) in self.body.core.iter().skip(stride - 1).step_by(stride).zip(beside) {
                values[column].clone_from(value);
            }
        }
        let is_filled =
            |entry: &&Entry| self.signals.iter().any(|&column| column > 0 && self.is_word(entry.cell(column)));
        // To an oscilloscope a source is a channel, but "# Source: bench" says where the file came from.
        let is_credit = |entry: &Entry| entry.is_comment && entry.cell(0).to_lowercase().starts_with("source:");
        let mut settings = self.entries.iter().filter(is_filled).filter(|entry| !is_credit(entry));
        if let Some(entry) = settings.rfind(|entry| is_wanted(entry.cell(0))) {
            values = entry.cells.clone();
            values[0].clear();
        }
        values
    }

    fn titles(&self, names: Option<&Entry>, units: Option<&Entry>) -> Vec<Title> {
        let width = self.body.width.max(names.map_or(0, |entry| entry.cells.len()));
        let (listed_names, listed_units) = (self.setting(words::labels_names), self.setting(words::labels_units));
        let at = |list: &[String], column: usize| list.get(column).cloned().unwrap_or_default();
        // Under a row of groups, which leaves cells empty, stand names and not units.
        let has_groups = names.is_some_and(|entry| self.signals.iter().any(|&column| entry.cell(column).is_empty()));
        let lower = units.filter(|entry| has_groups && !self.has_units(entry));
        let units = units.filter(|_| lower.is_none());
        let text = |column: usize| {
            [lower, names]
                .into_iter()
                .flatten()
                .map(|entry| entry.cell(column))
                .find(|cell| !cell.is_empty())
                .unwrap_or("")
        };
        let title = |column: usize| {
            let unit = units.map(|entry| entry.cell(column).to_owned()).filter(|unit| !unit.is_empty());
            Title::new(text(column), &unit.unwrap_or_else(|| at(&listed_units, column)))
        };
        let mut titles: Vec<Title> = (0..width).map(title).collect();
        if self.body.lead() == 0 && words::labels_names(&titles[0].name) && units.is_some() && self.body.core.len() > 1
        {
            titles[0].name.clear();
        }

        let mut uses: HashMap<String, usize> = HashMap::new();
        for &column in &self.body.core {
            *uses.entry(titles[column].name.to_lowercase()).or_default() += 1;
        }
        let repeats = |title: &Title| uses.get(&title.name.to_lowercase()).is_some_and(|&count| count > 1);
        let tells_nothing =
            |title: &Title| title.name.is_empty() || title.name == "Value" || is_unit(&title.name) || repeats(title);
        for &column in &self.body.core {
            let (title, listed) = (&mut titles[column], at(&listed_names, column));
            if tells_nothing(title) && self.signals.binary_search(&column).is_ok() && !listed.is_empty() {
                title.name = listed;
            } else if repeats(title) && split_bracket(text(column)).is_some_and(|(_, inner)| !is_unit(inner)) {
                // In "Sensor (left)" and "Sensor (right)" the brackets hold no units.
                *title = Title { name: text(column).to_owned(), unit: at(&listed_units, column) };
            }
        }
        titles
    }
}

/// A cell as text on one line.
pub(super) fn text(cell: &[u8]) -> String {
    let cell = cell.strip_prefix(b"'").and_then(|inner| inner.strip_suffix(b"'")).unwrap_or(cell);
    decode(cell).replace("\"\"", "\"").replace("\r\n", " ").replace(char::is_control, " ").trim().to_owned()
}

/// Whether the last word is a number with a fraction, which no name has.
pub(super) fn ends_in_decimal(text: &str) -> bool {
    text.rsplit(' ').next().is_some_and(|word| word.contains('.') && word.parse::<f64>().is_ok())
}

/// A line such as `-----+-----`.
fn is_rule(text: &[u8]) -> bool {
    text.iter().all(|byte| b"-=*_+|:,; \t".contains(byte))
}

fn split(line: &[u8], separator: Separator) -> Vec<String> {
    let mut cells = Vec::new();
    separator.split(line, true, &mut cells);
    Row { text: line, cells: &cells }.iter().map(text).collect()
}

/// The cells of a header line, split so that they stand over the columns of data if they can.
fn aligned(line: &Line, sample: &Sample, body: &Body, rows: &[&Line]) -> Vec<String> {
    let separator = sample.dialect.separator;
    let own = split(&line.text, separator);
    let is_blanks = separator == Separator::Blanks;
    let is_quoted = rows.first().is_some_and(|row| row.text.starts_with(b"\""));
    let fit = |mut cells: Vec<String>| {
        let stamps = body.kinds.iter().skip(body.lead()).take_while(|&&kind| kind == Kind::Stamp).count();
        if cells.len() + 1 == body.width && is_blanks && stamps == 2 {
            // One title over a date and a time of day.
            cells.insert(body.lead() + 1, String::new());
        } else if cells.len() + 1 == body.width && !line.is_comment && (is_blanks || is_quoted) && has_row_numbers(rows)
        {
            // R and pandas give no title to the numbers of the rows.
            cells.insert(0, String::new());
        }
        (cells.len() == body.width).then_some(cells)
    };
    let mut splits = vec![own.clone()];
    if is_blanks || own.len() == 1 && body.width > 1 {
        let whole = decode(&line.text);
        let wide = whole.split('\t').flat_map(|part| part.split("  ")).filter(|cell| !cell.trim().is_empty());
        let listed = split(&line.text, Separator::Byte(b','));
        let others = [
            wide.map(|cell| text(cell.trim().trim_matches('"').as_bytes())).collect(),
            listed,
            with_units_attached(split(&line.text, Separator::Blanks)),
        ];
        splits.splice(..0, others);
    }
    let exact = splits.iter().find(|cells| cells.len() == body.width).cloned();
    match exact.or_else(|| splits.into_iter().find_map(fit)) {
        Some(cells) if line.is_comment || is_blanks || own.len() > 1 || heads_titles(&cells[0]) => cells,
        // Words that do not match the columns in number are prose.
        None if is_blanks || line.is_comment && own.len() < body.kinds.len() => vec![text(&line.text)],
        _ => own,
    }
}

fn has_row_numbers(rows: &[&Line]) -> bool {
    let counts_from = |first: usize| {
        rows.iter().zip(first..).take(3).all(|(line, number)| line.row().cell(0) == number.to_string().as_bytes())
    };
    counts_from(0) || counts_from(1)
}

/// Joins `Time`, `(s)` into one cell, unless the row holds nothing but units.
fn with_units_attached(cells: Vec<String>) -> Vec<String> {
    let mut joined: Vec<String> = Vec::new();
    for cell in cells {
        match joined.last_mut() {
            Some(last) if cell.starts_with(['(', '[']) && !last.starts_with(['(', '[']) => {
                *last = format!("{last} {cell}")
            }
            _ => joined.push(cell),
        }
    }
    joined
}
