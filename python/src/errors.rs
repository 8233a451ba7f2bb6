//! The library's messages, as Python's exceptions.

use std::fmt::Display;
use std::io;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use tonefit::survey::InputError;
use tonefit::{ConfigError, Worded};

/// What an error or a warning says, with each option as its keyword: `` `max_tones` ``.
pub fn reworded(message: impl Worded) -> String {
    message.to_message().naming(keyword)
}

fn keyword(option: &str) -> String {
    format!("`{}`", option.replace('-', "_"))
}

/// Options that suit no input.
pub fn refused(error: &ConfigError) -> PyErr {
    invalid(error.option(), error.reason_as_message().naming(keyword))
}

/// A keyword's value that suits no input.
pub fn invalid(keyword: &str, reason: impl Display) -> PyErr {
    PyValueError::new_err(format!("invalid {}: {reason}", keyword.replace('-', "_")))
}

/// `OSError` or its fitting subclass if the system is the cause, and `ValueError` if the content is.
pub fn failure(error: impl Into<InputError>) -> PyErr {
    let error = error.into();
    match error.io_kind() {
        Some(kind) => io::Error::new(kind, reworded(error)).into(),
        None => PyValueError::new_err(reworded(error)),
    }
}
