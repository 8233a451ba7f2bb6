//! The library's messages, as Python's exceptions.

use std::fmt::Display;
use std::io;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use tonefit::ConfigError;
use tonefit::survey::InputError;

/// The message with each option spelled as its keyword: `--max-tones` becomes `` `max_tones` ``.
///
/// The input's name, which stands before the first colon, is the user's own text.
pub fn reworded(message: impl Display) -> String {
    let message = format!("{message:#}");
    let (name, rest) = message.split_at(message.find(": ").unwrap_or(0));
    name.to_owned() + &tonefit::respell(rest, |flag| format!("`{}`", flag.replace('-', "_")))
}

/// Options that suit no input.
pub fn refused(error: &ConfigError) -> PyErr {
    let message = format!("{error:#}");
    invalid(error.option(), message.split_once(": ").map_or("", |(_, reason)| reason))
}

/// A keyword's value that suits no input.
pub fn invalid(keyword: &str, reason: impl Display) -> PyErr {
    PyValueError::new_err(reworded(format_args!("invalid {}: {reason:#}", keyword.replace('-', "_"))))
}

/// `OSError` or its fitting subclass if the system is the cause, and `ValueError` if the content is.
pub fn failure(error: impl Into<InputError>) -> PyErr {
    let error = error.into();
    match error.io_kind() {
        Some(kind) => io::Error::new(kind, reworded(error)).into(),
        None => PyValueError::new_err(reworded(error)),
    }
}
