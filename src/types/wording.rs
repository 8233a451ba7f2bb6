//! Options in messages, spelled for whoever reads them.
//!
//! A message is written once, with each option as the program's flag. It displays with the library's name for the
//! option, and in the alternate form, `{:#}`, with the flag.

#[cfg(feature = "io")]
use std::fmt;

/// The message with each `--flag` replaced by what `spell` makes of its name. What is in quotes is the user's text.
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

/// The builder's method that stands for a flag.
pub(crate) fn method_of(flag: &str) -> String {
    match flag {
        "rate" => "sample_rate".to_owned(),
        "input-format" => "format".to_owned(),
        "decimal" => "decimal_mark".to_owned(),
        _ => flag.replace('-', "_"),
    }
}

/// The message as the library words it.
pub(crate) fn for_library(message: &str) -> String {
    respell(message, |flag| format!("`{}`", method_of(flag)))
}

/// Writes a message in the form that `formatter` asks for. An input's name is no part of it.
#[cfg(feature = "io")]
pub(crate) fn write(formatter: &mut fmt::Formatter<'_>, message: &str) -> fmt::Result {
    if formatter.alternate() { formatter.write_str(message) } else { formatter.write_str(&for_library(message)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flags_become_methods_and_quoted_text_stays() {
        let message = r#"--max-tones is low for "a\" --top" -- or a--b; give --rate (--input-format s16)"#;
        let expected = r#"`max_tones` is low for "a\" --top" -- or a--b; give `sample_rate` (`format` s16)"#;
        assert_eq!(for_library(message), expected);
    }
}
