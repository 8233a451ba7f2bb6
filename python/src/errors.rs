//! The library's messages, as Python's exceptions.

use std::fmt::Display;
use std::io;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use tonefit::survey::InputError;

/// The message with each option spelled as its keyword: `--max-tones` becomes `` `max_tones` ``.
///
/// The input's name, which stands before the first colon, and all that is in quotes are the user's own text.
pub fn reworded(message: impl Display) -> String {
    let message = message.to_string();
    let (name, mut rest) = message.split_at(message.find(": ").unwrap_or(0));
    let mut text = name.to_owned();
    while let Some((before, after)) = rest.split_once(" --") {
        text.push_str(before);
        let (option, after) =
            after.split_at(after.find(|c: char| !c.is_ascii_lowercase() && c != '-').unwrap_or(after.len()));
        let quoted = text[name.len()..].matches('"').count() % 2 == 1;
        if quoted || !option.starts_with(char::is_alphabetic) {
            text.extend([" --", option]);
        } else {
            text.extend([" `", &option.replace('-', "_"), "`"]);
        }
        rest = after;
    }
    text + rest
}

/// A keyword's value that suits no input.
pub fn invalid(keyword: &str, reason: impl Display) -> PyErr {
    PyValueError::new_err(reworded(format_args!("invalid {}: {reason}", keyword.replace('-', "_"))))
}

/// `OSError` or its fitting subclass if the system is the cause, and `ValueError` if the content is.
pub fn failure(error: impl Into<InputError>) -> PyErr {
    let error = error.into();
    match error.io_kind() {
        Some(kind) => io::Error::new(kind, reworded(error)).into(),
        None => PyValueError::new_err(reworded(error)),
    }
}
