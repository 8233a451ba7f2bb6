//! One column of the rows, gathered for NumPy.

use std::collections::HashMap;

use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use tonefit::survey::Value;

/// NumPy's "not a time".
const NAT: i64 = i64::MIN;

pub enum Gathered {
    /// Each word is held once, and indexed by the rows.
    Text {
        words: Vec<String>,
        places: HashMap<String, u32>,
        codes: Vec<u32>,
    },
    /// -1 stands for none.
    Count(Vec<i64>),
    Number(Vec<f64>),
    /// Nanoseconds from 1970, and whether each is in UTC.
    Date(Vec<i64>, Vec<bool>),
}

impl Gathered {
    /// For values of the kind of this one.
    pub fn new(blank: Value<'_>) -> Self {
        match blank {
            Value::Text(_) => Self::Text { words: Vec::new(), places: HashMap::new(), codes: Vec::new() },
            Value::Count(_) => Self::Count(Vec::new()),
            Value::Date(_) => Self::Date(Vec::new(), Vec::new()),
            _ => Self::Number(Vec::new()),
        }
    }

    pub fn push(&mut self, value: Value<'_>) {
        match (self, value) {
            (Self::Number(numbers), Value::Number(number)) => numbers.push(number),
            (Self::Count(counts), Value::Count(count)) => counts.push(count.map_or(-1, |count| count as i64)),
            (Self::Date(instants, zones), Value::Date(date)) => {
                instants.push(date.and_then(|date| date.unix_nanoseconds().try_into().ok()).unwrap_or(NAT));
                zones.push(date.is_some_and(|date| date.is_utc()));
            }
            (Self::Text { words, places, codes }, Value::Text(text)) => {
                let above = codes.last().filter(|&&code| words[code as usize] == text);
                let code = above.or_else(|| places.get(text)).copied().unwrap_or_else(|| {
                    places.insert(text.to_owned(), words.len() as u32);
                    words.push(text.to_owned());
                    words.len() as u32 - 1
                });
                codes.push(code);
            }
            _ => unreachable!("a column's values are of one kind"),
        }
    }

    /// The kind's name, the values, and what else is needed to read them.
    pub fn into_python(self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        match self {
            Self::Text { words, codes, .. } => ("text", codes.into_pyarray(py), words).into_py_any(py),
            Self::Count(counts) => ("count", counts.into_pyarray(py), py.None()).into_py_any(py),
            Self::Number(numbers) => ("number", numbers.into_pyarray(py), py.None()).into_py_any(py),
            Self::Date(instants, zones) => ("date", instants.into_pyarray(py), zones.into_pyarray(py)).into_py_any(py),
        }
    }
}
