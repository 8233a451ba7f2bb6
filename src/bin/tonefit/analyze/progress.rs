//! The progress bar, which counts the bytes of the inputs.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::inputs::{Inputs, PassedOver};

/// A run that ends sooner needs no bar.
const DELAY: Duration = Duration::from_millis(500);
const REDRAW: Duration = Duration::from_millis(100);

/// The bytes of a recording, its companions included; 0 for a pipe.
pub fn size(path: &Path) -> u64 {
    let bytes = |path: &Path| path.metadata().ok().filter(std::fs::Metadata::is_file).map_or(0, |file| file.len());
    bytes(path) + tonefit::io::companions(path).iter().map(|companion| bytes(companion)).sum::<u64>()
}

/// The files that never reach the survey. They are counted on whichever thread walks the folders.
#[derive(Debug, Default)]
pub struct Counts {
    passed_over: Mutex<PassedOver>,
    finished: AtomicU64,
    skipped_bytes: AtomicU64,
    refusals: Mutex<Vec<String>>,
}

impl Counts {
    pub fn pass_over(&self, path: &Path) {
        self.passed_over.lock().unwrap_or_else(PoisonError::into_inner).add(path);
    }

    /// A recording that an earlier run finished, or that is refused for this reason. It yields no input.
    pub fn skip<T>(&self, bytes: u64, refusal: Option<String>) -> Option<T> {
        self.skipped_bytes.fetch_add(bytes, Relaxed);
        self.finished.fetch_add(u64::from(refusal.is_none()), Relaxed);
        self.refusals.lock().unwrap_or_else(PoisonError::into_inner).extend(refusal);
        None
    }

    pub fn passed_over(&self) -> PassedOver {
        self.passed_over.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn finished(&self) -> u64 {
        self.finished.load(Relaxed)
    }

    pub fn take_refusals(&self) -> Vec<String> {
        std::mem::take(&mut self.refusals.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

/// A bar that appears on a terminal once the run has lasted a while.
pub struct Progress {
    /// `None` if no bar is to be shown.
    inputs: Option<Inputs>,
    next_draw: Instant,
    bar: Option<ProgressBar>,
    /// The bytes of all recordings, once they have been added up.
    total: Arc<OnceLock<u64>>,
}

impl Progress {
    pub fn new(inputs: &Inputs, quiet: bool) -> Self {
        let inputs = (!quiet && io::stderr().is_terminal()).then(|| inputs.clone());
        Self { inputs, next_draw: Instant::now() + DELAY, bar: None, total: Arc::default() }
    }

    pub fn draw(&mut self, bytes_done: u64, counts: &Counts, message: impl FnOnce() -> String) {
        let Some(inputs) = self.inputs.as_ref().filter(|_| Instant::now() >= self.next_draw) else { return };
        self.next_draw = Instant::now() + REDRAW;
        let bar = self.bar.get_or_insert_with(|| {
            // A large archive takes long to list, and the work need not wait for that.
            let (files, total) = (inputs.walk(), Arc::clone(&self.total));
            let add_up = move || total.set(files.filter(|(_, wanted)| *wanted).map(|(path, _)| size(&path)).sum());
            _ = std::thread::Builder::new().spawn(add_up);
            ProgressBar::no_length().with_style(style("{spinner} {elapsed}  {wide_msg}"))
        });
        if let Some(total @ 1..) =
            self.total.get().map(|total| total.saturating_sub(counts.skipped_bytes.load(Relaxed)))
        {
            if bar.length().is_none() {
                bar.set_style(style("{bar:24} {percent:>3}%  {eta} left  {wide_msg}"));
            }
            bar.set_length(total);
        }
        bar.set_position(bytes_done);
        bar.set_message(message());
    }

    /// 0 until it is known.
    pub fn total_bytes(&self) -> u64 {
        self.total.get().copied().unwrap_or(0)
    }

    /// Takes the bar off the terminal while something else is written there.
    pub fn aside<R>(&self, write: impl FnOnce() -> R) -> R {
        match &self.bar {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    pub fn stop(&mut self) {
        self.inputs = None;
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar())
}
