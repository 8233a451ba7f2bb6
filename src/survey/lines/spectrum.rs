//! From one channel of one frame to the periodogram that is averaged: that of its samples, or of their envelope.

use num_complex::Complex64;

use super::options::LineSurveyBuilder;
use crate::analyzer::envelope::Demodulator;
use crate::catalogue::periodogram::{Buffers, Periodogram, Samples, Transform};
use crate::catalogue::{Bins, SHORTEST_FRAME};
use crate::survey::block::{Piece, Signal};
use crate::types::frame::Frame;
use crate::types::message::{Message, Opt, Worded, message};
use crate::types::options::EnvelopeBand;

/// For frames of one length and kind.
pub(super) struct FrameSpectrum {
    sample_rate: f64,
    envelope: Option<(f64, f64)>,
    transform: Transform,
}

/// One thread's buffers.
#[derive(Default)]
pub(super) struct Scratch {
    buffers: Buffers,
    demodulator: Demodulator,
}

impl FrameSpectrum {
    /// The error says why such frames do not suit the options.
    pub fn new(options: &LineSurveyBuilder, sample_rate: f64, frame: usize, complex: bool) -> Result<Self, Message> {
        let envelope = match options.envelope {
            Some(EnvelopeBand::Between(low, high)) => Some((low, high)),
            _ => None,
        };
        let all = match envelope {
            Some(band) => envelope_bins(sample_rate, frame, complex, band)?,
            None => Bins::new(sample_rate, frame, complex).map_err(|error| error.to_message())?,
        };
        let (low, high) = (all.frequency(0), all.frequency(all.count() - 1));
        if options.band.1 < low || options.band.0 > high {
            return Err(message!(Opt("band"), " lies outside its frequencies, which are from {low} to {high}"));
        }
        Ok(Self { sample_rate, envelope, transform: Transform::new(all.around(options.band)) })
    }

    pub fn bins(&self) -> Bins {
        self.transform.bins()
    }

    /// False if a sample is missing or infinite.
    pub fn apply(&self, signal: &Signal<'_>, scratch: &mut Scratch, out: &mut Periodogram) -> bool {
        let Scratch { buffers, demodulator } = scratch;
        match (self.envelope, &signal.samples) {
            (None, Piece::Real(values)) => self.transform.apply(Samples::Real(values), buffers, out),
            (None, Piece::Complex(values)) => self.transform.apply(Samples::Complex(values), buffers, out),
            (Some(band), _) => demodulator
                .envelope(&signal.frame(), self.sample_rate, band, 0.0)
                .is_ok_and(|envelope| self.transform.apply(Samples::Real(envelope.samples()), buffers, out)),
        }
    }
}

/// Every frame's envelope has the length and the rate that one of zeros has.
fn envelope_bins(sample_rate: f64, frame: usize, complex: bool, band: (f64, f64)) -> Result<Bins, Message> {
    let of = |frame: Frame<'_>| Demodulator::default().envelope(&frame, sample_rate, band, 0.0);
    let envelope =
        if complex { of(Frame::new(&vec![Complex64::ZERO; frame])) } else { of(Frame::new(&vec![0.0; frame])) };
    let envelope = envelope.map_err(|error| error.to_message())?;
    let count = envelope.samples().len();
    Bins::real(envelope.sample_rate(), count).map_err(|_| {
        message!(
            "a frame's envelope has {count} samples, under {SHORTEST_FRAME}; widen ",
            Opt("envelope"),
            " or lengthen ",
            Opt("frame")
        )
    })
}
