//! `--plot`: hands the frames to a picture as they pass, and writes it at the end.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tonefit::Fit;
use tonefit::io::Samples;
use tonefit::survey::{Batch, Recording};

use crate::failure::Failure;
use crate::output::target::Target;
use crate::plot::{Format, Measurement, Picture, TimeUnit};

/// One frame of one channel, on its way from a working thread to the picture.
pub struct Shot {
    channel: usize,
    time: f64,
    fit: Option<Fit>,
    samples: Option<Samples>,
}

/// The working threads' side of a [`Plot`].
#[derive(Clone)]
pub struct Camera {
    wants_samples: Arc<AtomicBool>,
}

impl Camera {
    pub fn shoot(&self, batch: &Batch<'_>) -> Vec<Shot> {
        let fits = batch.rows().chunk_by(|one, next| (one.frame, one.channel) == (next.frame, next.channel));
        fits.map(|rows| {
            let row = &rows[0];
            let samples = (row.frame == 0 && self.wants_samples.load(Relaxed)).then(|| batch.samples(row)).flatten();
            Shot { channel: row.channel, time: row.time, fit: batch.fit(row).cloned(), samples }
        })
        .collect()
    }
}

pub struct Plot {
    target: Target,
    format: Format,
    picture: Picture,
    camera: Camera,
    recording: Option<Arc<Recording>>,
}

impl Plot {
    /// Creates the file now, so that a wrong path is found before the work and not after it.
    pub fn create(path: &Path) -> Result<Self, Failure> {
        let format = Format::of(path).ok_or_else(|| Failure::Usage("--plot must end in .svg or .png".into()))?;
        let camera = Camera { wants_samples: Arc::new(AtomicBool::new(true)) };
        Ok(Self { target: Target::create(Some(path))?, format, picture: Picture::default(), camera, recording: None })
    }

    pub fn camera(&self) -> Camera {
        self.camera.clone()
    }

    pub fn begin(&mut self, recording: Arc<Recording>) {
        self.recording = Some(recording);
    }

    pub fn add(&mut self, shots: &[Shot]) {
        let Some(recording) = &self.recording else { return };
        let time_unit = TimeUnit::of(recording);
        for shot in shots {
            let channel = &recording.channels()[shot.channel];
            self.picture.add(&Measurement {
                file: recording.name(),
                channel: channel.name(),
                unit: channel.unit().unwrap_or_default(),
                time_unit,
                rate: recording.sample_rate().unwrap_or(1.0),
                time: shot.time,
                fit: shot.fit.as_ref(),
                samples: shot.samples.as_ref(),
            });
        }
        self.camera.wants_samples.store(self.picture.wants_samples(), Relaxed);
    }

    /// If nothing was analysed, an older picture of the same name is left as it is.
    pub fn finish(self) -> Result<(), Failure> {
        let Self { target, format, picture, recording: Some(_), .. } = self else { return Ok(()) };
        target.write_with(|out| out.write_all(&picture.render(format)?))
    }
}
