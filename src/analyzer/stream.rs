//! Frames cut from samples as they arrive.

use crate::analyzer::single::{Analyzer, Workspace};
use crate::types::error::{ConfigError, Error};
use crate::types::fit::Fit;
use crate::types::sample::Number;

/// An analyzer that is pushed samples in pieces of any size, and yields each frame when it is complete.
///
/// It works on the calling thread, and holds no more than a frame beyond what was pushed and not yet taken.
///
/// ```
/// let mut stream = tonefit::Analyzer::builder(400.0).build()?.stream::<f32>(400, 200)?;
/// let samples: Vec<f32> = (0..1000).map(|k| (std::f64::consts::TAU * 0.1251 * f64::from(k)).sin() as f32).collect();
///
/// let mut times = Vec::new();
/// for piece in samples.chunks(128) {
///     for frame in stream.push(piece) {
///         println!("{} s: {:?}", frame.time, frame.fit?.tones());
///         times.push(frame.time);
///     }
/// }
/// assert_eq!(times, [0.0, 0.5, 1.0, 1.5]);
/// # Ok::<(), tonefit::Error>(())
/// ```
#[derive(Debug)]
pub struct Stream<T> {
    analyzer: Analyzer,
    workspace: Workspace,
    frame_len: usize,
    hop: usize,
    buffer: Vec<T>,
    /// Where the next frame begins in `buffer`; past its end while a hop longer than the frame is skipped.
    start: usize,
    frames_done: u64,
    /// The last fit that was lent.
    kept: Fit,
}

/// One frame of a [`Stream`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct StreamFrame {
    /// Counted from 0.
    pub index: u64,
    /// From the stream's first sample to the frame's.
    pub time: f64,
    /// The tones, or why this frame has none. Later frames are not affected.
    pub fit: Result<Fit, Error>,
}

impl Analyzer {
    /// A [`Stream`] of frames of `frame_len` samples that begin `hop` samples apart.
    ///
    /// # Errors
    /// [`ConfigError`] if either is 0, or the frame is longer than the method allows.
    pub fn stream<T: Number>(&self, frame_len: usize, hop: usize) -> Result<Stream<T>, ConfigError> {
        let limit = self.limiting_method().max_frame_len();
        if !(1..=limit).contains(&frame_len) {
            return Err(ConfigError::new("frame", format!("{frame_len} samples is not from 1 to {limit}")));
        }
        if hop == 0 {
            return Err(ConfigError::new("hop", "it must be at least one sample"));
        }
        let (analyzer, workspace) = (self.clone(), Workspace::new());
        Ok(Stream {
            analyzer,
            workspace,
            frame_len,
            hop,
            buffer: Vec::new(),
            start: 0,
            frames_done: 0,
            kept: Fit::default(),
        })
    }
}

impl<T: Number> Stream<T> {
    /// Appends `samples` and returns the frames that are now complete, each analysed as it is taken. Frames that
    /// are not taken come with the next call.
    pub fn push<'s>(&'s mut self, samples: &[T]) -> impl Iterator<Item = StreamFrame> + use<'s, T> {
        self.append(samples);
        std::iter::from_fn(|| self.next_frame(None))
    }

    /// As [`push`](Self::push), but lends each frame to `each` and then reuses its memory. So it allocates as little as
    /// [`Analyzer::analyze_into`]: with [`Method::Peaks`](crate::Method::Peaks), nothing after the first frame.
    ///
    /// ```
    /// let analyzer = tonefit::Analyzer::builder(400.0).method(tonefit::Method::Peaks).top(1).build()?;
    /// let (mut stream, mut frames) = (analyzer.stream::<f32>(400, 200)?, 0);
    /// let samples: Vec<f32> = (0..1000).map(|k| (0.8 * f64::from(k)).sin() as f32).collect();
    /// for piece in samples.chunks(128) {
    ///     stream.push_each(piece, |frame| frames += usize::from(frame.fit.is_ok()));
    /// }
    /// assert_eq!(frames, 4);
    /// # Ok::<(), tonefit::Error>(())
    /// ```
    pub fn push_each(&mut self, samples: &[T], mut each: impl FnMut(&StreamFrame)) {
        // Less than a frame is left over from each piece, so the buffer never holds two.
        self.buffer.reserve((2 * self.frame_len).saturating_sub(self.buffer.len()));
        for piece in std::iter::once(&[][..]).chain(samples.chunks(self.frame_len)) {
            self.append(piece);
            while self.buffer.len().saturating_sub(self.start) >= self.frame_len {
                let kept = std::mem::take(&mut self.kept);
                let frame = self.next_frame(Some(kept)).inspect(&mut each);
                self.kept = frame.and_then(|frame| frame.fit.ok()).unwrap_or_default();
            }
        }
    }

    fn append(&mut self, samples: &[T]) {
        let used = self.start.min(self.buffer.len());
        self.buffer.drain(..used);
        self.start -= used;
        self.buffer.extend_from_slice(samples);
    }

    fn next_frame(&mut self, kept: Option<Fit>) -> Option<StreamFrame> {
        let samples = self.buffer.get(self.start..)?.get(..self.frame_len)?;
        let fit = match kept {
            Some(mut fit) => self.analyzer.analyze_into(&mut self.workspace, samples, &mut fit).map(|()| fit),
            None => self.analyzer.analyze_in(&mut self.workspace, samples),
        };
        let index = self.frames_done;
        self.frames_done += 1;
        self.start = self.start.saturating_add(self.hop);
        Some(StreamFrame { index, time: index as f64 * self.hop as f64 / self.analyzer.sample_rate(), fit })
    }
}
