//! The picture of `analyze --plot`: a frame in detail, or many frames as frequency against time.
//!
//! Hand a [`Picture`] every frame in the order of the rows, then render it. Its memory does not grow with their number.

pub mod figure;
mod spectrum;
mod track;
mod waveform;

use std::path::{Path, PathBuf};

use tonefit::Fit;
use tonefit::io::Samples;
use tonefit::survey::Recording;

pub use figure::Format;
use figure::{Axis, Figure, Panel};
use track::Track;
use waveform::Waveform;

/// More channels than this would make a picture too tall to read.
const MOST_CHANNELS: usize = 8;

/// Parses the value of `--plot`.
pub fn parse_path(text: &str) -> Result<PathBuf, String> {
    Format::of(Path::new(text)).map(|_| text.into()).ok_or_else(|| "the name must end in .svg or .png".to_owned())
}

/// What the rate is per.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeUnit {
    Second,
    /// No rate is known, and 1 stands in.
    Sample,
    /// The unit of a table's time column, which is not known.
    Unknown,
}

impl TimeUnit {
    pub fn of(recording: &Recording) -> Self {
        match recording.sample_rate() {
            None => Self::Sample,
            Some(_) if recording.time_is_seconds() => Self::Second,
            Some(_) => Self::Unknown,
        }
    }

    fn time_axis(self, name: &str) -> Axis {
        Axis::new(name, ["s", "samples", "file's units"][self as usize])
    }

    fn frequency_axis(self) -> Axis {
        Axis::new("Frequency", ["Hz", "cycles/sample", "cycles/unit"][self as usize])
    }
}

/// One frame of one channel, and what was found in it.
#[derive(Clone, Copy, Debug)]
pub struct Measurement<'a> {
    pub file: &'a str,
    pub channel: &'a str,
    /// Of the samples; empty if unknown.
    pub unit: &'a str,
    pub time_unit: TimeUnit,
    pub rate: f64,
    /// From the file's first sample to the frame's.
    pub time: f64,
    /// `None` if the frame failed.
    pub fit: Option<&'a Fit>,
    /// The frame's samples. They are needed only for frame 0, and only while [`Picture::wants_samples`].
    pub samples: Option<&'a Samples>,
}

/// What has been gathered for the picture so far.
#[derive(Debug, Default)]
pub struct Picture {
    first_file: String,
    last_file: String,
    files: usize,
    measurements: usize,
    /// Whether some channel of some file has had a second frame.
    framed: bool,
    last_time: f64,
    waveforms: Vec<Waveform>,
    tracks: Vec<Track>,
    channels_left_out: bool,
}

impl Picture {
    /// Whether the samples of a first frame could still be shown.
    pub fn wants_samples(&self) -> bool {
        !self.framed && self.measurements < MOST_CHANNELS
    }

    /// Takes the next frame, failed and empty ones too.
    pub fn add(&mut self, measurement: &Measurement) {
        if self.files == 0 || measurement.file != self.last_file {
            measurement.file.clone_into(&mut self.last_file);
            if self.files == 0 {
                measurement.file.clone_into(&mut self.first_file);
            }
            self.files += 1;
        } else {
            self.framed |= measurement.time != self.last_time;
        }
        self.last_time = measurement.time;
        if let Some(samples) = measurement.samples.filter(|_| self.wants_samples()) {
            self.waveforms.push(Waveform::new(measurement, samples));
        }
        self.measurements += 1;

        let index = self.tracks.iter().position(|track| track.takes(measurement)).unwrap_or(self.tracks.len());
        if index == MOST_CHANNELS {
            self.channels_left_out = true;
            return;
        }
        if index == self.tracks.len() {
            self.tracks.push(Track::new(measurement));
        }
        self.tracks[index].add(measurement);
    }

    /// The bytes of the picture's file.
    pub fn render(self, format: Format) -> std::io::Result<Vec<u8>> {
        self.into_figure().render(format)
    }

    fn into_figure(mut self) -> Figure {
        let title = match self.files {
            0 => "Nothing was analysed".to_owned(),
            1 if self.first_file == "-" => "Standard input".to_owned(),
            1 => self.first_file,
            files => format!("{files} files, from {} to {}", self.first_file, self.last_file),
        };
        let mut figure = Figure::new(&title, "");
        let few = self.files == 1 || self.measurements <= MOST_CHANNELS;
        if self.framed || !few || self.waveforms.is_empty() {
            let alone = self.tracks.len() == 1;
            self.tracks.into_iter().for_each(|track| track.draw(&mut figure, self.files > 1, alone));
        } else if let Some(only) = self.waveforms.pop_if(|_| self.measurements == 1) {
            only.draw_in_full(&mut figure);
        } else {
            figure.subtitle = "Samples with the fit and the residual; tones over the spectrum".to_owned();
            self.waveforms.into_iter().for_each(|waveform| waveform.draw_in_a_row(&mut figure, self.files > 1));
        }
        if self.channels_left_out {
            figure.subtitle =
                format!("Only the first {MOST_CHANNELS} channels are shown; choose others with --channel");
        }
        figure
    }
}

/// The number to a few significant digits.
fn rounded(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

/// `50.2 Hz`, `2.048 MHz`.
fn hertz(value: f64, digits: usize) -> String {
    let prefixes = [(1e9, "G"), (1e6, "M"), (1e3, "k")];
    let (scale, prefix) = prefixes.into_iter().find(|(scale, _)| value.abs() >= *scale).unwrap_or((1.0, ""));
    format!("{} {prefix}Hz", rounded(value / scale, digits))
}

fn retitled(panel: Panel, title: String) -> Panel {
    Panel { title, ..panel }
}

#[cfg(test)]
mod tests;
