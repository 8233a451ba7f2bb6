//! A few frames in memory.

use std::borrow::Cow;
use std::sync::Arc;

use num_complex::Complex64;

use super::channels::Columns;
use super::note::InputError;
use super::plan::Recording;
use super::units::TimeUnit;
use crate::io::Samples;
use crate::types::frame::{Frame, Order};
use crate::types::options::Origin;

/// Consecutive frames of all channels. Those that are not needed are empty.
#[derive(Debug)]
pub(super) struct Block {
    pub recording: Arc<Recording>,
    pub columns: Vec<Samples>,
    /// Of an uneven recording, whose blocks hold one frame each.
    pub times: Vec<f64>,
    pub first_frame: u64,
    pub first_sample: u64,
    pub frames: usize,
    pub frame_len: usize,
    /// From one frame to the next in `columns`, which hold no samples that lie between frames.
    pub stride: usize,
}

/// One column, or a pair, in one frame.
pub(super) enum Piece<'a> {
    Real(Cow<'a, [f64]>),
    Complex(Cow<'a, [Complex64]>),
}

/// One signal in one frame, with all that belongs to its samples.
pub(super) struct Signal<'a> {
    pub samples: Piece<'a>,
    derivative: Option<(Order, Piece<'a>)>,
    deviations: Option<Piece<'a>>,
    times: &'a [f64],
}

impl Block {
    /// Adds the times of the samples, if they are uneven.
    pub fn with_times(mut self) -> Result<Self, InputError> {
        if let Some(times) = &self.recording.timeline.times {
            times.read(self.first_sample..self.first_sample + self.frame_len as u64, &mut self.times)?;
            self.times.iter_mut().for_each(|time| *time = self.recording.unit.count(*time));
        }
        Ok(self)
    }

    /// `frame` counts from the block's first, here and below.
    pub fn first_sample_of(&self, frame: usize) -> u64 {
        self.first_sample + frame as u64 * self.recording.grid.hop
    }

    /// From a frame's first sample to its last.
    pub fn span(&self) -> f64 {
        match self.times[..] {
            [first, .., last] => last - first,
            _ => self.frame_len.saturating_sub(1) as f64 / self.recording.analyzer.sample_rate(),
        }
    }

    /// The time of a frame's first sample; or of its start, if it lies in a pause.
    pub fn start(&self, frame: usize) -> f64 {
        let Recording { time_grid, timeline, unit, .. } = &*self.recording;
        match (self.times.first(), time_grid) {
            (Some(&time), _) => time,
            (None, Some(grid)) => unit.count(grid.start(timeline, self.first_frame).1),
            (None, None) => self.recording.time(self.first_sample_of(frame)),
        }
    }

    /// The instant that a frame's numbers are for.
    pub fn origin(&self, frame: usize) -> f64 {
        let is_middle = self.recording.analyzer.options.origin == Origin::Middle;
        self.start(frame) + if is_middle { 0.5 * self.span() } else { 0.0 }
    }

    pub fn signal(&self, frame: usize, channel: usize) -> Signal<'_> {
        let Recording { signals, unit, .. } = &*self.recording;
        let derivative = |(order, columns)| (order, self.piece(columns, frame).per(*unit, order));
        Signal {
            samples: self.piece(signals.signals[channel], frame),
            derivative: signals.derivative.map(derivative),
            deviations: signals.sigma.map(|columns| self.piece(columns, frame)),
            times: &self.times,
        }
    }

    fn piece(&self, columns: Columns, frame: usize) -> Piece<'_> {
        let range = frame * self.stride..frame * self.stride + self.frame_len;
        match (&self.columns[columns.first], columns.imaginary.map(|index| &self.columns[index])) {
            (Samples::Real(i), Some(Samples::Real(q))) => {
                let missing = Complex64::new(f64::NAN, f64::NAN);
                let joined = i[range.clone()].iter().zip(&q[range]).map(|(&i, &q)| Complex64::new(i, q));
                Piece::Complex(joined.map(|value| if value.is_nan() { missing } else { value }).collect())
            }
            (Samples::Real(values), _) => Piece::Real(Cow::Borrowed(&values[range])),
            (Samples::Complex(values), _) => Piece::Complex(Cow::Borrowed(&values[range])),
        }
    }
}

impl Piece<'_> {
    /// A derivative that was measured per second, per `unit`.
    fn per(self, unit: TimeUnit, order: Order) -> Self {
        let factor = unit.to_seconds(1.0).powi(order as i32);
        match self {
            same if unit == TimeUnit::SECOND => same,
            Self::Real(values) => Self::Real(values.iter().map(|value| value * factor).collect()),
            Self::Complex(values) => Self::Complex(values.iter().map(|value| value * factor).collect()),
        }
    }
}

impl Signal<'_> {
    pub fn frame(&self) -> Frame<'_> {
        let mut frame = match &self.samples {
            Piece::Real(values) => Frame::new(&**values),
            Piece::Complex(values) => Frame::new(&**values),
        };
        if !self.times.is_empty() {
            frame = frame.with_times(self.times);
        }
        if let Some(Piece::Real(deviations)) = &self.deviations {
            frame = frame.with_deviations(&**deviations);
        }
        match &self.derivative {
            None => frame,
            Some((Order::First, Piece::Real(values))) => frame.with_first_derivative(&**values),
            Some((Order::First, Piece::Complex(values))) => frame.with_first_derivative(&**values),
            Some((Order::Second, Piece::Real(values))) => frame.with_second_derivative(&**values),
            Some((Order::Second, Piece::Complex(values))) => frame.with_second_derivative(&**values),
        }
    }

    pub fn into_samples(self) -> Samples {
        match self.samples {
            Piece::Real(values) => Samples::Real(values.into_owned()),
            Piece::Complex(values) => Samples::Complex(values.into_owned()),
        }
    }
}
