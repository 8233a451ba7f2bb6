//! What the words of a header mean: units, and titles of time.

use super::number::narrow;
use crate::io::timing::unit::TimeUnit;

const TIME: &str = "time times timestamp timestamps datetime date elapsed epoch unixtime utc millis micros \
    jd mjd bjd hjd zeit \
    zeitstempel uhrzeit datum temps heure tiempo fecha hora tempo tijd tid czas время дата 时间 時間 時刻 日時 日期 시간";
/// Words that may stand beside those in the title of a time.
const QUALIFIERS: &str = "stamp relative rel absolute abs local unix posix gmt iso in of and since from start sample \
    system tdb yyyy yy mm dd hh ss";
const INDEX: &str = "index idx sample samples sequence seq n no nr num number point points record row count counter \
    scan i k id unnamed";
const AXIS: &str = "t x xaxis xvalue";
const LABEL: &str = "name names channel channels channelname channeldata tracename source label signal signalname";
const NOTE: &str = "comment comments note notes remark remarks annotation kommentar bemerkung";
const UNITS: &str = "V A W Hz s m g N Pa bar T K C F J Ω Ohm VA var Wh rad deg dB dBm dBV dBu dBFS rpm psi G S Vpp \
    Vrms strain ε l L";
const SPELLED_UNITS: &str = "volt amp ampere watt newton pascal meter metre degree degc count lsb unit percent \
    a.u. au ppm ft inch yr mo dy mn % ° °c °f -";

fn has(list: &str, word: &str) -> bool {
    list.split(' ').any(|entry| entry == word)
}

/// The words of a text in lower case, split at signs, digits and inner capitals.
pub(super) fn words(text: &str) -> Vec<String> {
    let mut words = vec![String::new()];
    let mut small_letters = 0;
    for symbol in text.chars().map(narrow) {
        // One small letter before a capital is a prefix, as in "mS".
        if !symbol.is_alphabetic() || symbol.is_uppercase() && small_letters > 1 {
            words.push(String::new());
        }
        small_letters = if symbol.is_lowercase() { small_letters + 1 } else { 0 };
        if let (true, Some(word)) = (symbol.is_alphabetic(), words.last_mut()) {
            word.extend(symbol.to_lowercase());
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

/// The letters of a text in lower case: one spelling for `Delta_X`, `deltaX` and `Delta X =`.
pub(super) fn key(text: &str) -> String {
    words(text).concat()
}

/// Whether a text is a well-known unit, or a product or quotient that begins with one.
pub(super) fn is_unit(text: &str) -> bool {
    let first = text.split(['/', '*', '·', '^', '²', '³']).next().unwrap_or(text).trim();
    let unprefixed = first.strip_prefix(['p', 'n', 'u', 'µ', 'μ', 'm', 'c', 'h', 'k', 'M', 'G']);
    let lower = first.to_lowercase();
    has(UNITS, first)
        || unprefixed.is_some_and(|unit| has(UNITS, unit))
        || has(SPELLED_UNITS, lower.strip_suffix('s').unwrap_or(&lower))
        || TimeUnit::parse(first).is_some() && !has(TIME, &lower)
}

/// Splits `name (unit)` or `name [unit]` at the bracket.
pub(super) fn split_bracket(title: &str) -> Option<(&str, &str)> {
    let pairs = [('(', ')'), ('[', ']'), ('{', '}'), ('（', '）')];
    let (open, close) = pairs.into_iter().find(|&(_, close)| title.ends_with(close))?;
    let body = title.strip_suffix(close)?;
    let mut depth = 1;
    let (at, _) = body.char_indices().rev().find(|&(_, symbol)| {
        depth += i32::from(symbol == close) - i32::from(symbol == open);
        depth == 0
    })?;
    Some((&body[..at], body[at + open.len_utf8()..].trim()))
}

/// A column's name and unit.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Title {
    pub(super) name: String,
    pub(super) unit: String,
}

/// How sure a title is that its column holds times.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Timelike {
    No,
    /// `T`, `x`, `rise time`, `min`: time if the numbers rise evenly, and otherwise a channel.
    Perhaps,
    Yes,
}

impl Title {
    /// Reads a title. `unit` is what the header gives elsewhere, if anything.
    pub(super) fn new(text: &str, unit: &str) -> Self {
        let title = |name: &str, unit: &str| Self { name: name.trim().to_owned(), unit: unit.to_owned() };
        let unit = split_bracket(unit).filter(|(before, _)| before.is_empty()).map_or(unit, |(_, inner)| inner);
        let unit = if unit == "-" { "" } else { unit };
        if let Some((name, inner)) = split_bracket(text) {
            // V(out) and x[0] are names, and so is "Force (trigger)" where the unit stands elsewhere.
            let is_argument = match name {
                "V" | "I" => !(is_unit(inner) && inner.ends_with(['V', 'A'])),
                _ => !name.ends_with(' ') && inner.bytes().all(|byte| byte.is_ascii_digit()),
            };
            if !is_argument && (unit.is_empty() || unit == inner || is_unit(inner)) {
                return title(name, if unit.is_empty() { inner } else { unit });
            }
        }
        let spelled_out = text.rsplit_once(" in ").or(text.strip_prefix("in ").map(|inner| ("", inner)));
        match spelled_out.filter(|(_, inner)| unit.is_empty() && is_unit(inner)) {
            Some((name, inner)) => title(name, inner),
            None => title(text, unit),
        }
    }

    /// The unit of a time column: from its unit, or else from its name, as in `time_ms`.
    pub(super) fn time_unit(&self) -> Option<TimeUnit> {
        let of = |text: &str| {
            let text = text.split(" since ").next().unwrap_or(text);
            // "10 ms" and "1/s" are not the units that they mention, and hh:mm:ss is none.
            let is_plain = !text.contains(|symbol: char| symbol.is_ascii_digit() || symbol == ':');
            words(text).iter().rev().find_map(|word| TimeUnit::parse(word)).filter(|_| is_plain)
        };
        let is_quotient = self.unit.contains('/');
        if self.unit.is_empty() { of(&self.name) } else { of(&self.unit).filter(|_| !is_quotient) }
    }

    pub(super) fn timelike(&self, is_leading: bool) -> Timelike {
        let words = words(&self.name);
        let has_unit = self.time_unit().is_some();
        if !has_unit && is_unit(&self.unit) {
            return Timelike::No;
        }
        let is_time = |word: &String| has(TIME, word);
        let is_plain = |word: &String| is_time(word) || has(QUALIFIERS, word) || TimeUnit::parse(word).is_some();
        let is_variable = words.first().is_some_and(|word| has(AXIS, word)) && words[1..].iter().all(is_plain);
        // "seconds" can only be a unit, but "s", "min" and "day" may be names or parts of a date.
        let is_only_unit = words.is_empty() || words.len() == 1 && words[0].contains("sec");
        if words.iter().any(is_time) && (is_leading || words.iter().all(is_plain))
            || is_leading && (self.name == "t" || has_unit && (is_variable || is_only_unit))
        {
            Timelike::Yes
        } else if words.iter().any(is_time) || is_variable || has_unit && words.len() <= 1 || is_axis(&self.name) {
            Timelike::Perhaps
        } else {
            Timelike::No
        }
    }

    /// Whether this is the title of a count of rows.
    pub(super) fn is_index(&self) -> bool {
        let counts = |text: &str| !text.is_empty() && words(text).iter().all(|word| has(INDEX, word));
        self.time_unit().is_none() && (counts(&self.name) || counts(&self.unit))
    }

    pub(super) fn is_note(&self) -> bool {
        has(NOTE, &key(&self.name))
    }
}

/// Whether a row that begins with this cell is a row of names: `Time`, `x-axis`, `Index`.
pub(super) fn heads_titles(cell: &str) -> bool {
    let title = Title::new(cell, "");
    let names_time = words(&title.name).iter().any(|word| has(TIME, word));
    names_time && title.timelike(false) == Timelike::Yes || is_axis(&title.name) || title.is_index()
}

/// Whether this is a title such as `X`, which a time or an index may have.
pub(super) fn is_axis(name: &str) -> bool {
    has(AXIS, &key(name))
}

/// How many of these titles are year, month, day, hour, minute and second, in that order.
pub(super) fn date_fields(titles: &[Title]) -> usize {
    const FIELDS: [&str; 6] =
        ["year yr yy yyyy", "month mon mo mm", "day dy dd", "hour hr hh", "minute min mn mm", "second sec ss"];
    titles.iter().zip(FIELDS).take_while(|(title, names)| has(names, &key(&title.name))).count()
}

/// Whether a setting of this name holds the channels' names.
pub(super) fn labels_names(cell: &str) -> bool {
    has(LABEL, &key(cell))
}

/// Whether a setting of this name holds the channels' units.
pub(super) fn labels_units(cell: &str) -> bool {
    has("unit units yunit yunits yunitlabel vunit verticalunit verticalunits einheit", &key(cell))
}

/// Whether a setting of this name holds the unit of time.
pub(super) fn labels_time_unit(cell: &str) -> bool {
    has("xunit xunits xunitlabel xdimension hunit horizontalunit horizontalunits timeunit timeunits", &key(cell))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_in_brackets_is_no_part_of_a_name() {
        for (text, elsewhere, name, unit) in [
            ("CH 1 (V)", "", "CH 1", "V"),
            ("a[m/(s*s)]", "", "a", "m/(s*s)"),
            ("C1 in V", "", "C1", "V"),
            ("Channel A", "(mV)", "Channel A", "mV"),
            ("V(out)", "", "V(out)", ""),
            ("I(mA)", "", "I", "mA"),
            ("x[0]", "", "x[0]", ""),
            ("Force (Trigger)", "N", "Force (Trigger)", "N"),
        ] {
            assert_eq!(Title::new(text, elsewhere), Title { name: name.into(), unit: unit.into() });
        }
    }

    #[test]
    fn the_unit_of_time_is_found_in_any_spelling() {
        let seconds = |text| Title::new(text, "").time_unit().map(|unit| unit.to_seconds(1.0));
        assert_eq!(["Time (ms)", "time_ms", "TimeMs", "t/mS", "millis"].map(seconds), [Some(1e-3); 5]);
        assert_eq!(["Zeit [min]", "minutes since 1970"].map(seconds), [Some(60.0); 2]);
        assert_eq!(["time", "Time (10 ms)", "v (m/s)", "Time (h:m:s)"].map(seconds), [None; 4]);
    }

    #[test]
    fn temperatures_and_durations_are_not_surely_time() {
        let timelike = |text| Title::new(text, "").timelike(false);
        assert_eq!(["Elapsed time (s)", "DateTime"].map(timelike), [Timelike::Yes; 2]);
        assert_eq!(["T", "rise time", "min"].map(timelike), [Timelike::Perhaps; 3]);
        assert_eq!(["T (°C)", "volts"].map(timelike), [Timelike::No; 2]);
    }
}
