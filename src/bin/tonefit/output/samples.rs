//! Columns of samples as CSV, NPY or WAV. Every format keeps every bit.

use std::path::Path;

use clap::ValueEnum;
use tonefit::Complex64;

use super::text::csv_text;
use crate::failure::Failure;

const BYTES_PER_NUMBER: u16 = 8;
/// What a WAV file holds before its samples, less the 8 bytes that its size field leaves out.
const WAV_HEADER_BYTES: u32 = 50;

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Csv,
    Npy,
    Wav,
}

impl Format {
    /// The format that was asked for, or else the one that the extension says, or else CSV.
    pub fn choose(asked: Option<Self>, output: Option<&Path>) -> Result<Self, Failure> {
        match (asked, output.and_then(Path::extension)) {
            (Some(format), _) => Ok(format),
            (None, None) => Ok(Self::Csv),
            (None, Some(extension)) => Self::from_str(&extension.to_string_lossy(), true).map_err(|_| {
                Failure::Usage(format!("-o: .{} is none of .csv, .npy and .wav; give --format", extension.display()))
            }),
        }
    }
}

/// Why a format cannot hold the samples.
pub struct Unfit {
    pub what: &'static str,
    pub reason: String,
}

/// What a file is to hold.
pub struct Layout {
    pub format: Format,
    /// In CSV, the title of the times.
    pub time: String,
    pub names: Vec<String>,
    pub complex: bool,
    pub rate: f64,
    pub count: u64,
}

impl Layout {
    /// What comes before the samples. Its length does not depend on their count.
    pub fn header(&self) -> Result<Vec<u8>, Unfit> {
        match self.format {
            Format::Csv => {
                let names: Vec<String> = self.names.iter().map(|name| csv_text(name)).collect();
                Ok(format!("{},{}\n", self.time, names.join(",")).into_bytes())
            }
            Format::Npy => Ok(self.npy_header()),
            Format::Wav => self.wav_header(),
        }
    }

    /// Version 1.0, padded so that the samples begin at a multiple of 64 bytes.
    fn npy_header(&self) -> Vec<u8> {
        const SIGNATURE: &[u8] = b"\x93NUMPY\x01\x00";
        let kind = if self.complex { "<c16" } else { "<f8" };
        let columns = if self.names.len() > 1 { format!(" {}", self.names.len()) } else { String::new() };
        let text = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({},{columns}), }}", self.count);
        let before = SIGNATURE.len() + size_of::<u16>();
        let width = (before + text.len() + 1).next_multiple_of(64) - before - 1;
        let text = format!("{text:width$}\n");
        [SIGNATURE, &(text.len() as u16).to_le_bytes(), text.as_bytes()].concat()
    }

    /// For 64-bit floats, with a complex column as two channels.
    fn wav_header(&self) -> Result<Vec<u8>, Unfit> {
        const IEEE_FLOAT: u16 = 3;
        let channels = self.names.len() * (1 + usize::from(self.complex));
        let most = u16::MAX / BYTES_PER_NUMBER;
        let Some(channels) = u16::try_from(channels).ok().filter(|&channels| channels <= most) else {
            return Err(Unfit { what: "channels", reason: format!("this WAV holds at most {most}; use NPY") });
        };
        let block = channels * BYTES_PER_NUMBER;
        let rate = self.rate as u32;
        let Some(bytes_per_second) = rate.checked_mul(block.into()).filter(|_| f64::from(rate) == self.rate) else {
            let most = u32::MAX / u32::from(block);
            return Err(Unfit {
                what: "rate",
                reason: format!("WAV needs a whole number up to {most}; use CSV or NPY"),
            });
        };
        let most = (u32::MAX - WAV_HEADER_BYTES) / u32::from(block);
        let Some(count) = u32::try_from(self.count).ok().filter(|&count| count <= most) else {
            return Err(Unfit { what: "length", reason: format!("this WAV holds at most {most} samples; use NPY") });
        };
        let data = count * u32::from(block);
        let words = |values: &[u32]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>();
        let halves = |values: &[u16]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>();
        let format = [
            halves(&[IEEE_FLOAT, channels]),
            words(&[rate, bytes_per_second]),
            halves(&[block, 8 * BYTES_PER_NUMBER, 0]),
        ]
        .concat();
        let chunks: [&[u8]; 9] = [
            b"RIFF",
            &words(&[WAV_HEADER_BYTES + data]),
            b"WAVEfmt ",
            &words(&[format.len() as u32]),
            &format,
            b"fact",
            &words(&[4, count]),
            b"data",
            &words(&[data]),
        ];
        Ok(chunks.concat())
    }

    /// Writes the row of the sample at this time.
    pub fn write_row(&self, out: &mut Vec<u8>, time: f64, values: impl Iterator<Item = Complex64>) {
        if self.format != Format::Csv {
            for value in values {
                out.extend_from_slice(&value.re.to_le_bytes());
                if self.complex {
                    out.extend_from_slice(&value.im.to_le_bytes());
                }
            }
            return;
        }
        let mut digits = zmij::Buffer::new();
        let mut put = |before: &str, value: f64, after: &str| {
            [before, digits.format(value), after].iter().for_each(|text| out.extend_from_slice(text.as_bytes()));
        };
        put("", time, "");
        for value in values {
            put(",", value.re, "");
            if self.complex {
                put(if value.im.is_sign_negative() { "" } else { "+" }, value.im, "j");
            }
        }
        out.push(b'\n');
    }
}
