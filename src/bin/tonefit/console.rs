//! Messages on standard error. They are shown in the alternate form, in which the library names options as flags.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, Write};

pub fn error(message: impl Display) {
    say(format_args!("error: {message:#}"));
}

pub fn warning(message: impl Display) {
    say(format_args!("warning: {message:#}"));
}

/// Writes one line. If standard error is closed, there is no one left to tell.
pub fn say(message: impl Display) {
    let line = format!("{}\n", harmless(&message.to_string()));
    _ = io::stderr().write_all(line.as_bytes());
}

/// Spells out the characters with which a name could move a terminal's cursor, or reorder a line.
pub fn harmless(text: &str) -> Cow<'_, str> {
    let acts = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(acts) {
        return Cow::Borrowed(text);
    }
    text.chars().map(|c| if acts(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// `1 file`, `2 files`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_spelled_out_and_letters_are_not() {
        assert_eq!(harmless("\x1b[2Jµ\n\u{202e}"), r"\u{1b}[2Jµ\n\u{202e}");
    }
}
