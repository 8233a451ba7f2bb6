//! Messages that carry the options they speak of, so that each front end can name them in its own way.

use std::fmt;

/// An option in a [`Message`], as on the command line without the dashes: `rate`, `max-tones`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Opt(pub &'static str);

/// Text, and the options that stand in it. The text is never searched, so a user's own words stay as they are.
///
/// It has no `Display`, so that it cannot lose its options by being formatted into another.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Message {
    text: String,
    /// Each with its place in the text.
    options: Vec<(usize, &'static str)>,
}

/// Joins pieces into a [`Message`]: format strings, [options](Opt), strings and other messages.
macro_rules! message {
    (@piece $text:literal) => { format!($text) };
    (@piece $other:expr) => { $other };
    ($($piece:expr),+ $(,)?) => {
        $crate::types::message::Message::default()$(.then($crate::types::message::message!(@piece $piece)))+
    };
}

pub(crate) use message;

impl Message {
    pub(crate) fn then(mut self, next: impl Into<Self>) -> Self {
        let (next, before) = (next.into(), self.text.len());
        self.options.extend(next.options.iter().map(|&(place, option)| (before + place, option)));
        self.text += &next.text;
        self
    }

    /// The text, with each option as `name` calls it.
    pub fn naming(&self, name: impl Fn(&str) -> String) -> String {
        let mut text = self.text.clone();
        self.options.iter().rev().for_each(|&(place, option)| text.insert_str(place, &name(option)));
        text
    }

    /// The text, with options as the builders' methods.
    pub(crate) fn for_library(&self) -> String {
        self.naming(|option| format!("`{}`", method_of(option)))
    }

    /// The text, with options as the program's flags.
    pub(crate) fn for_program(&self) -> String {
        self.naming(|option| format!("--{option}"))
    }

    /// Writes it as errors display: for the library, and with `{:#}` for the program.
    pub(crate) fn write(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&if formatter.alternate() { self.for_program() } else { self.for_library() })
    }
}

impl From<String> for Message {
    fn from(text: String) -> Self {
        Self { text, options: Vec::new() }
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<Opt> for Message {
    fn from(Opt(option): Opt) -> Self {
        Self { text: String::new(), options: vec![(0, option)] }
    }
}

/// An error or a warning that may speak of options.
pub trait Worded {
    /// All that it says, with the name of its input if it has one.
    fn to_message(&self) -> Message;
}

/// The builder's method that stands for an option.
pub(crate) fn method_of(option: &str) -> String {
    match option {
        "rate" => "sample_rate".to_owned(),
        "input-format" => "format".to_owned(),
        "decimal" => "decimal_mark".to_owned(),
        _ => option.replace('-', "_"),
    }
}

/// The text with each `--flag` outside quotes replaced by what `spell` makes of its name. Release 0.2 exported it.
/// [`Message::naming`] does the same with no search.
pub fn respell(message: &str, spell: impl Fn(&str) -> String) -> String {
    let (mut text, mut quoted, mut rest) = (String::new(), false, message);
    while let Some(letter) = rest.chars().next() {
        let starts_word = text.is_empty() || text.ends_with([' ', '(']);
        let flag = rest.strip_prefix("--").filter(|flag| flag.starts_with(|c: char| c.is_ascii_lowercase()));
        if let Some(flag) = flag.filter(|_| starts_word && !quoted) {
            let end = flag.find(|c: char| !c.is_ascii_lowercase() && c != '-').unwrap_or(flag.len());
            text += &spell(&flag[..end]);
            rest = &flag[end..];
            continue;
        }
        quoted ^= letter == '"';
        let escaped = if quoted && letter == '\\' { rest[1..].chars().next().map_or(0, char::len_utf8) } else { 0 };
        let (taken, after) = rest.split_at(letter.len_utf8() + escaped);
        text += taken;
        rest = after;
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_front_end_names_the_options_and_other_text_stays() {
        let (name, remedy) = ("5\" --top", message!("give ", Opt("rate"), Opt("top")));
        let message = message!(Opt("max-tones"), " is low for {name}; ", remedy);
        assert_eq!(message.for_library(), "`max_tones` is low for 5\" --top; give `sample_rate``top`");
        assert_eq!(message.for_program(), "--max-tones is low for 5\" --top; give --rate--top");
        assert_eq!(message.naming(str::to_uppercase), "MAX-TONES is low for 5\" --top; give RATETOP");
        assert_eq!(respell("give --rate for \"a --b\"", str::to_uppercase), "give RATE for \"a --b\"");
    }
}
