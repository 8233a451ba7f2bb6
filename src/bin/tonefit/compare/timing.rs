//! Time as it is shown: while the work goes on, and for each method.

use std::io::IsTerminal;

use indicatif::{ProgressBar, ProgressStyle};

use crate::output::digits::significant;

/// A bar on standard error, if that is a terminal. It clears itself when dropped.
pub fn progress_bar(length: Option<u64>) -> ProgressBar {
    let (bar, template) = match length {
        _ if !std::io::stderr().is_terminal() => return ProgressBar::hidden(),
        Some(length) => (ProgressBar::new(length), "{bar:24} {percent:>3}%  {elapsed}  {wide_msg}"),
        None => (ProgressBar::no_length(), "{spinner} {elapsed}  {pos} frames"),
    };
    bar.with_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()))
}

/// `38.2 µs`, `1.20 s`.
pub fn duration(seconds: f64) -> String {
    let (scale, unit) =
        [(1e6, "µs"), (1e3, "ms")].into_iter().find(|(scale, _)| seconds * scale < 999.5).unwrap_or((1.0, "s"));
    if seconds.is_finite() { format!("{} {unit}", significant(seconds * scale, 3)) } else { String::new() }
}
