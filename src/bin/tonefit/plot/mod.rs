//! The pictures of `--plot`.
//!
//! That of `analyze` is a frame in detail, or many frames against time. Hand a [`Picture`] every frame in the order of
//! the rows, then render it. Its memory does not grow with their number. That of `lines` is [`archive::figure`].

pub mod archive;
mod chart;
mod columns;
pub mod figure;
mod history;
mod measurement;
mod output;
mod patches;
mod periodogram;
mod spectrogram;
mod spectrum;
mod stems;
mod tracks;
mod waveform;
mod wording;

use figure::Figure;
pub use figure::Format;
use history::History;
pub use measurement::{Carrier, Measurement};
pub use output::{Output, parse_path};
pub use periodogram::slice;
pub use spectrogram::Slice;
use waveform::Waveform;
use wording::MOST_CHANNELS;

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
    histories: Vec<History>,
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

        let index =
            self.histories.iter().position(|history| history.takes(measurement)).unwrap_or(self.histories.len());
        if index == MOST_CHANNELS {
            self.channels_left_out = true;
            return;
        }
        if index == self.histories.len() {
            self.histories.push(History::new(measurement));
        }
        self.histories[index].add(measurement);
    }

    /// The bytes of the picture's file.
    pub fn render(self, format: Format) -> std::io::Result<Vec<u8>> {
        self.into_figure().render(format)
    }

    pub fn into_figure(mut self) -> Figure {
        let title = match self.files {
            0 => "Nothing was analysed".to_owned(),
            1 => wording::title(&self.first_file).to_owned(),
            files => format!("{files} files, from {} to {}", self.first_file, self.last_file),
        };
        let mut figure = Figure::new(&title, "");
        let few = self.files == 1 || self.measurements <= MOST_CHANNELS;
        if self.framed || !few || self.waveforms.is_empty() {
            let alone = self.histories.len() == 1;
            self.histories.into_iter().for_each(|history| history.draw(&mut figure, alone));
        } else if let Some(only) = self.waveforms.pop_if(|_| self.measurements == 1) {
            only.draw_in_full(&mut figure);
        } else {
            figure.subtitle = "Samples with the fit and the residual; tones over the spectrum".to_owned();
            self.waveforms.into_iter().for_each(|waveform| waveform.draw_in_a_row(&mut figure, self.files > 1));
        }
        if self.channels_left_out {
            figure.subtitle = wording::channels_left_out();
        }
        figure
    }
}

#[cfg(test)]
mod tests;
