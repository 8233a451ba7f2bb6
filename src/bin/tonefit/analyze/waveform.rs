//! `--model` and `--residual`: samples that stream into a file, whose header is written last.

use std::io::{self, Seek, Write};
use std::path::Path;
use std::sync::Arc;

use clap::ValueEnum;
use tonefit::Complex64;
use tonefit::io::{Channel, Samples};
use tonefit::survey::{Recording, Waveforms};

use crate::console;
use crate::failure::Failure;
use crate::output::samples::{Format, Layout, Unfit};
use crate::output::target::Staged;

/// A rate that is inferred from times may miss its whole number by this share.
const NEARLY_WHOLE: f64 = 1e-6;
/// The bytes of a pause that are written at a time.
const PAUSE_BYTES: usize = 1 << 20;

pub struct WaveformFile {
    name: String,
    staged: Staged,
    format: Format,
    choose: fn(&Waveforms) -> &[Samples],
    present: Option<(Arc<Recording>, Layout)>,
    has_lost_a_pause: bool,
}

impl WaveformFile {
    /// Creates the file now, so that a wrong path is found before the work and not after it.
    pub fn create(option: &str, path: &Path, choose: fn(&Waveforms) -> &[Samples]) -> Result<Self, Failure> {
        let format = path.extension().and_then(|extension| Format::from_str(&extension.to_string_lossy(), true).ok());
        let format = format.ok_or_else(|| Failure::Usage(format!("{option} must end in .npy, .csv or .wav")))?;
        let name = path.display().to_string();
        if path.exists() && !path.is_file() {
            return Err(Failure::Usage(format!("{option} {name} is no regular file")));
        }
        let staged = Staged::create(path).map_err(|error| Failure::output(&name, &error))?;
        Ok(Self { name, staged, format, choose, present: None, has_lost_a_pause: false })
    }

    pub fn begin(&mut self, recording: &Arc<Recording>) -> Result<(), Failure> {
        if recording.is_uneven() && self.format == Format::Wav {
            return Err(self.failure(&io::Error::other("WAV needs even times; use CSV or NPY")));
        }
        let (channels, unit) = (recording.channels(), recording.time_unit());
        let rate = recording.sample_rate().unwrap_or(f64::NAN) / unit.map_or(1.0, |unit| unit.to_seconds(1.0));
        let layout = Layout {
            format: self.format,
            time: unit.map_or_else(|| "time".to_owned(), |unit| format!("time ({unit})")),
            names: channels.iter().map(|channel| channel.name().to_owned()).collect(),
            complex: channels.iter().any(Channel::is_complex),
            rate: if (rate.round() / rate - 1.0).abs() < NEARLY_WHOLE { rate.round() } else { rate },
            count: 0,
        };
        self.present = Some((Arc::clone(recording), layout));
        let header = self.header()?;
        self.staged.write_all(&header).map_err(|error| self.failure(&error))
    }

    pub fn write(&mut self, waveforms: &Waveforms) -> Result<(), Failure> {
        // CSV has a column of times. In the other formats, a sample's place is all that tells its time.
        if self.format != Format::Csv {
            self.write_pause(waveforms.pause)?;
        }
        let Some((recording, layout)) = &mut self.present else { return Ok(()) };
        let (channels, mut bytes) = ((self.choose)(waveforms), Vec::new());
        for index in 0..channels[0].len() {
            let values = channels.iter().map(|samples| match samples {
                Samples::Real(values) => Complex64::from(values[index]),
                Samples::Complex(values) => values[index],
                _ => unreachable!("a survey gives real or complex samples"),
            });
            layout.write_row(&mut bytes, recording.time(waveforms.first_sample + index as u64), values);
            layout.count += 1;
        }
        // A WAV file that has grown too long fails now, and not after all the work.
        self.header()?;
        self.staged.write_all(&bytes).map_err(|error| self.failure(&error))
    }

    fn write_pause(&mut self, pause: Option<u64>) -> Result<(), Failure> {
        let Some((_, layout)) = &mut self.present else { return Ok(()) };
        if pause.is_none() && !std::mem::replace(&mut self.has_lost_a_pause, true) {
            let what = "a pause that is very long, or in which time goes back, is left out";
            console::warning(format!(
                "{}: {what}, first after {} samples; .csv keeps the times",
                self.name, layout.count
            ));
        }
        let (mut left, mut row) = (pause.unwrap_or(0), Vec::new());
        layout.write_row(&mut row, f64::NAN, layout.names.iter().map(|_| Complex64::new(f64::NAN, f64::NAN)));
        layout.count += left;
        self.header()?;
        while left > 0 {
            let count = left.min(PAUSE_BYTES.div_ceil(row.len()) as u64);
            self.staged.write_all(&row.repeat(count as usize)).map_err(|error| self.failure(&error))?;
            left -= count;
        }
        Ok(())
    }

    /// Gives the file its name. Without this it leaves no trace.
    pub fn finish(self) -> Result<(), Failure> {
        let (header, mut file) = (self.header()?, self.staged.file());
        let written = file.rewind().and_then(|()| file.write_all(&header));
        written.and_then(|()| self.staged.finish()).map_err(|error| Failure::output(&self.name, &error))
    }

    fn header(&self) -> Result<Vec<u8>, Failure> {
        let header = self.present.as_ref().map_or(Ok(Vec::new()), |(_, layout)| layout.header());
        header.map_err(|Unfit { what, reason }| {
            self.failure(&io::Error::other(format!("its {what} does not suit: {reason}")))
        })
    }

    fn failure(&self, error: &io::Error) -> Failure {
        Failure::output(&self.name, error)
    }
}
