//! Ctrl-C, for work that has let go of the GIL.

use std::time::{Duration, Instant};

use pyo3::prelude::*;

/// Prompt for a person, and long beside the 5 ms for which a busy Python thread may keep the GIL.
const INTERVAL: Duration = Duration::from_millis(90);

/// When Python's signal handlers last had their turn.
pub struct Signals(Instant);

impl Signals {
    pub fn new() -> Self {
        Self(Instant::now())
    }

    /// Runs the handlers of pending signals, if it is time to. Their exception is to end the work.
    pub fn check(&mut self) -> PyResult<()> {
        if self.0.elapsed() < INTERVAL {
            return Ok(());
        }
        self.0 = Instant::now();
        // There is no interpreter to ask while it shuts down.
        Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(()))
    }
}
