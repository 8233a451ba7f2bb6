//! Channels and the buffers that hold their samples.

use std::collections::{HashMap, HashSet};

use num_complex::Complex64;

/// One signal of a recording.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Channel {
    name: String,
    unit: Option<String>,
    complex: bool,
    number: usize,
    /// In picoseconds.
    skew: i64,
}

impl Channel {
    /// A real channel with no name. `number` counts from 1; in a table it is the column's number.
    pub(crate) fn numbered(number: usize) -> Self {
        Self { name: String::new(), unit: None, complex: false, number, skew: 0 }
    }

    /// `count` channels with no names.
    pub(crate) fn all_numbered(count: usize, complex: bool) -> Vec<Self> {
        (1..=count).map(|number| Self::numbered(number).with_complex(complex)).collect()
    }

    /// A blank name is no name.
    pub(crate) fn with_name(mut self, name: &str) -> Self {
        self.name = name.trim().to_owned();
        self
    }

    /// A blank unit is no unit.
    pub(crate) fn with_unit(mut self, unit: &str) -> Self {
        self.unit = Some(unit.trim()).filter(|unit| !unit.is_empty()).map(str::to_owned);
        self
    }

    pub(crate) fn with_complex(mut self, complex: bool) -> Self {
        self.complex = complex;
        self
    }

    pub(crate) fn with_skew(mut self, microseconds: f64) -> Self {
        self.skew = (microseconds * 1e6).round() as i64;
        self
    }

    /// The name, which no other channel of the recording has in any letter case.
    ///
    /// A channel that has no name in the file, or one that would repeat, is called by its
    /// number, from 1. In a table that is the column's number in the file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The unit of the samples, if the file gives one.
    pub fn unit(&self) -> Option<&str> {
        self.unit.as_deref()
    }

    /// Whether the samples are complex.
    pub fn is_complex(&self) -> bool {
        self.complex
    }

    /// The seconds by which each sample was taken later than the recording's times say, as COMTRADE states it.
    ///
    /// A tone of frequency f has a phase at the recording's own times that is 2π·f·skew less than that of the samples.
    pub fn skew(&self) -> f64 {
        self.skew as f64 / 1e12
    }
}

/// Calls by their numbers the channels whose names are missing or would repeat.
pub(super) fn settle_names(channels: &mut [Channel]) {
    let mut holders: HashMap<String, Vec<usize>> = HashMap::new();
    let mut pending = Vec::new();
    for (index, channel) in channels.iter().enumerate() {
        if channel.name.is_empty() {
            pending.push(index);
        } else {
            holders.entry(channel.name.to_lowercase()).or_default().push(index);
        }
    }
    pending.extend(holders.values().filter(|list| list.len() > 1).flatten());
    // A number given out here may be another channel's name, which then repeats in its turn.
    let mut renamed = HashSet::new();
    while let Some(index) = pending.pop() {
        if holders.is_empty() || renamed.insert(index) {
            channels[index].name = channels[index].number.to_string();
            pending.extend(holders.remove(&channels[index].name).unwrap_or_default());
        }
    }
}

/// Samples of one channel. NaN marks a missing sample, in both parts if it is complex.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Samples {
    /// Real samples.
    Real(Vec<f64>),
    /// Complex samples.
    Complex(Vec<Complex64>),
}

impl Samples {
    pub(crate) fn empty_for(channel: &Channel) -> Self {
        if channel.complex { Self::Complex(Vec::new()) } else { Self::Real(Vec::new()) }
    }

    /// The number of samples.
    pub fn len(&self) -> usize {
        match self {
            Self::Real(values) => values.len(),
            Self::Complex(values) => values.len(),
        }
    }

    /// Whether there are no samples.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Removes all samples and keeps the allocation.
    pub fn clear(&mut self) {
        self.truncate(0);
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        match self {
            Self::Real(values) => values.truncate(len),
            Self::Complex(values) => values.truncate(len),
        }
    }

    /// Appends a real value, or NaN for a missing sample, to a channel of either kind.
    pub(crate) fn push(&mut self, value: f64) {
        match self {
            Self::Real(values) => values.push(value),
            Self::Complex(values) => values.push(Complex64::new(value, 0.0)),
        }
    }

    /// Turns those of the last `count` samples that equal a marker, or are half NaN, into NaN.
    pub(crate) fn mark_missing(&mut self, count: usize, markers: &[f64]) {
        let start = self.len() - count;
        match self {
            Self::Real(values) => {
                for &marker in markers {
                    for value in values[start..].iter_mut().filter(|value| **value == marker) {
                        *value = f64::NAN;
                    }
                }
            }
            Self::Complex(values) => {
                for z in &mut values[start..] {
                    // A writer fills both parts with the marker, or assigns it as a real number.
                    let marked = markers.iter().any(|&m| z.re == m && (z.im == m || z.im == 0.0));
                    if marked || z.is_nan() {
                        *z = Complex64::new(f64::NAN, f64::NAN);
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settled(names: &[&str]) -> Vec<String> {
        let named = |(index, name): (usize, &&str)| Channel::numbered(index + 1).with_name(name);
        let mut channels: Vec<_> = names.iter().enumerate().map(named).collect();
        settle_names(&mut channels);
        channels.into_iter().map(|channel| channel.name).collect()
    }

    #[test]
    fn missing_and_repeated_names_become_numbers() {
        assert_eq!(settled(&["U", " ", "u", "I"]), ["1", "2", "3", "I"]);
    }

    #[test]
    fn a_number_never_collides_with_a_name() {
        assert_eq!(settled(&["", "1", "2", "9"]), ["1", "2", "3", "9"]);
    }
}
