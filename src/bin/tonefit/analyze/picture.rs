//! `--plot`: hands the frames to a picture as they pass, and writes it at the end.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tonefit::Fit;
use tonefit::io::Samples;
use tonefit::survey::{Batch, Recording, Row};

use crate::failure::Failure;
use crate::plot::{self, Carrier, Measurement, Output, Picture, Slice};

/// One frame of one channel, on its way from a working thread to the picture.
pub struct Shot {
    row: Row,
    hop: f64,
    duration: f64,
    origin: f64,
    tracks: Vec<Option<u64>>,
    fit: Option<Fit>,
    times: Option<Vec<f64>>,
    signal: Exposure,
    /// With the time from the frame's first sample to its own.
    envelope: Option<(Exposure, f64)>,
}

/// What the picture takes of some samples.
struct Exposure {
    rate: f64,
    slice: Option<Slice>,
    samples: Option<Samples>,
}

/// The working threads' side of a [`Plot`].
#[derive(Clone)]
pub struct Camera {
    wants_samples: Arc<AtomicBool>,
    band: Option<(f64, f64)>,
}

impl Camera {
    pub fn shoot(&self, batch: &Batch<'_>) -> Vec<Shot> {
        let shot = |rows: &[Row]| {
            let mut row = rows[0];
            row.time = batch.start(&row).unwrap_or(row.time);
            let (fit, is_wanted) = (batch.fit(&row).cloned(), row.frame == 0 && self.wants_samples.load(Relaxed));
            let expose = |samples: Option<Samples>, rate, band| {
                // A failed frame stays white in the spectrogram.
                let even = samples.as_ref().filter(|_| batch.times().is_none() && fit.is_some());
                let slice = even.and_then(|samples| plot::slice(samples, rate, band));
                Exposure { rate, slice, samples: samples.filter(|_| is_wanted) }
            };
            let envelope = batch.envelope(&row).map(|envelope| {
                let samples = Samples::Real(envelope.samples().to_vec());
                (expose(Some(samples), envelope.sample_rate(), self.band), envelope.start())
            });
            let rate = batch.recording().sample_rate().unwrap_or(1.0);
            let signal = expose(batch.samples(&row), rate, self.band.filter(|_| envelope.is_none()));
            let tracks = rows.iter().map(|row| row.track).collect();
            let times = batch.times().filter(|_| is_wanted).map(<[f64]>::to_vec);
            let (hop, duration, origin) = (batch.hop(), batch.duration(), rows[0].time - row.time);
            Shot { row, hop, duration, origin, tracks, fit, times, signal, envelope }
        };
        batch.by_fit().map(shot).collect()
    }
}

pub struct Plot {
    output: Output,
    picture: Picture,
    dated: bool,
    camera: Camera,
    recording: Option<Arc<Recording>>,
}

impl Plot {
    pub fn create(path: &Path, dated: bool, band: Option<(f64, f64)>) -> Result<Self, Failure> {
        let camera = Camera { wants_samples: Arc::new(AtomicBool::new(true)), band };
        Ok(Self { output: Output::create(path)?, picture: Picture::default(), dated, camera, recording: None })
    }

    pub fn camera(&self) -> Camera {
        self.camera.clone()
    }

    pub fn begin(&mut self, recording: Arc<Recording>) {
        self.recording = Some(recording);
    }

    pub fn add(&mut self, shots: &[Shot]) {
        let Some(recording) = &self.recording else { return };
        for shot in shots {
            let (signal, envelope) = (&shot.signal, shot.envelope.as_ref());
            let carrier = envelope.zip(shot.row.envelope_band).map(|(&(_, delay), band)| Carrier {
                band,
                delay,
                rate: signal.rate,
                samples: signal.samples.as_ref(),
                slice: signal.slice.as_ref(),
            });
            let analysed = envelope.map_or(signal, |(envelope, _)| envelope);
            self.picture.add(&Measurement {
                date: recording.date(&shot.row).filter(|_| self.dated),
                duration: shot.duration,
                origin: shot.origin,
                band: self.camera.band,
                carrier,
                rate: analysed.rate,
                slice: analysed.slice.as_ref(),
                tracks: &shot.tracks,
                fit: shot.fit.as_ref(),
                samples: analysed.samples.as_ref(),
                times: shot.times.as_deref(),
                ..Measurement::of(recording, &shot.row, shot.hop)
            });
        }
        self.camera.wants_samples.store(self.picture.wants_samples(), Relaxed);
    }

    /// If nothing was analysed, an older picture of the same name is left as it is.
    pub fn finish(self) -> Result<(), Failure> {
        let Self { output, picture, recording: Some(_), .. } = self else { return Ok(()) };
        output.write(&picture.into_figure())
    }
}
