//! Many independent frames, on rayon.

use std::sync::{Mutex, PoisonError};

use ndarray::Ix2;
use rayon::prelude::*;

use crate::analyzer::single::{Analyzer, Workspace};
use crate::types::error::Error;
use crate::types::fit::Fit;
use crate::types::frame::Frame;
use crate::types::sample::AsSamples;
use crate::types::sample::sealed::Kind;

impl Analyzer {
    /// Analyses each row of `frames` as a frame, in parallel on the caller's rayon pool.
    ///
    /// Results are in the order of the rows and the same for any number of threads. A bad frame costs only itself.
    ///
    /// ```
    /// let frames = ndarray::Array2::from_shape_fn((3, 64), |(row, k)| (0.5 * (row + 1) as f64 * k as f64).cos());
    /// let fits = tonefit::Analyzer::builder(std::f64::consts::TAU).build()?.analyze_frames(frames.view());
    /// assert!((fits[2].clone()?.tones()[0].frequency - 1.5).abs() < 1e-9);
    /// # Ok::<(), tonefit::Error>(())
    /// ```
    pub fn analyze_frames<'a, T: Kind>(&self, frames: impl AsSamples<'a, T, Ix2>) -> Vec<Result<Fit, Error>> {
        let frames = frames.into_samples();
        self.analyze_batch(&frames.outer_iter().map(Frame::new).collect::<Vec<_>>())
    }

    /// As [`analyze_frames`](Self::analyze_frames), for frames that overlap, differ in length or have derivatives.
    ///
    /// ```
    /// use tonefit::{Analyzer, Frame};
    ///
    /// // Frames of 200 samples that begin 50 apart.
    /// let samples: Vec<f64> = (0..1000).map(|k| (0.3 * f64::from(k)).cos()).collect();
    /// let frames: Vec<Frame> = samples.windows(200).step_by(50).map(Frame::new).collect();
    /// let fits = Analyzer::builder(1.0).build()?.analyze_batch(&frames);
    /// assert!(fits.len() == 17 && fits.iter().all(Result::is_ok));
    /// # Ok::<(), tonefit::Error>(())
    /// ```
    pub fn analyze_batch(&self, frames: &[Frame<'_>]) -> Vec<Result<Fit, Error>> {
        // Rayon's `map_init` would make a workspace for each piece of work, and plan its FFTs again.
        let workspaces: Vec<Mutex<Workspace>> = (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect();
        frames
            .par_iter()
            .map(|&frame| {
                let own = &workspaces[rayon::current_thread_index().unwrap_or(0) % workspaces.len()];
                self.analyze_in(&mut own.lock().unwrap_or_else(PoisonError::into_inner), frame)
            })
            .collect()
    }
}
