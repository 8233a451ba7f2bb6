//! `--plot`: hands the frames to a picture as they pass, and writes it at the end.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tonefit::Fit;
use tonefit::io::Samples;
use tonefit::survey::{Batch, Recording, Row};

use crate::failure::Failure;
use crate::output::target::Target;
use crate::plot::{Format, Measurement, Picture};

/// One frame of one channel, on its way from a working thread to the picture.
pub struct Shot {
    row: Row,
    hop: f64,
    tracks: Vec<Option<u64>>,
    fit: Option<Fit>,
    samples: Option<Samples>,
    times: Option<Vec<f64>>,
}

/// The working threads' side of a [`Plot`].
#[derive(Clone)]
pub struct Camera {
    wants_samples: Arc<AtomicBool>,
}

impl Camera {
    pub fn shoot(&self, batch: &Batch<'_>) -> Vec<Shot> {
        let shot = |rows: &[Row]| {
            let mut row = rows[0];
            row.time = batch.start(&row).unwrap_or(row.time);
            let samples = (row.frame == 0 && self.wants_samples.load(Relaxed)).then(|| batch.samples(&row)).flatten();
            let tracks = rows.iter().map(|row| row.track).collect();
            let times = batch.times().filter(|_| samples.is_some()).map(<[f64]>::to_vec);
            Shot { row, hop: batch.hop(), tracks, fit: batch.fit(&row).cloned(), samples, times }
        };
        batch.by_fit().map(shot).collect()
    }
}

pub struct Plot {
    target: Target,
    format: Format,
    picture: Picture,
    dated: bool,
    camera: Camera,
    recording: Option<Arc<Recording>>,
}

impl Plot {
    /// Creates the file now, so that a wrong path is found before the work and not after it.
    pub fn create(path: &Path, dated: bool) -> Result<Self, Failure> {
        let format = Format::of(path).ok_or_else(|| Failure::Usage("--plot must end in .svg or .png".into()))?;
        let camera = Camera { wants_samples: Arc::new(AtomicBool::new(true)) };
        Ok(Self {
            target: Target::create(Some(path))?,
            format,
            picture: Picture::default(),
            dated,
            camera,
            recording: None,
        })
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
            self.picture.add(&Measurement {
                date: recording.date(&shot.row).filter(|_| self.dated),
                tracks: &shot.tracks,
                fit: shot.fit.as_ref(),
                samples: shot.samples.as_ref(),
                times: shot.times.as_deref(),
                ..Measurement::of(recording, &shot.row, shot.hop)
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
