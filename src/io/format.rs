//! The names of the formats.

use std::{fmt, str::FromStr};

use super::encoding::{Encoding, Endian, Number};
use super::error::ParseOptionError;

/// The format of a recording, with any gzip layer undone.
///
/// Displays as, and parses from, `wav`, `flac`, `aiff`, `caf`, `mp3`, `ogg`, `table`, `npy`, `mat`, `hdf5`, `comtrade`,
/// `sigmf` or the name of a [`RawFormat`]. `csv`, `tsv`, `txt` and `lvm` also parse, as a table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// WAV, including RIFX, RF64 and BW64.
    Wav,
    /// FLAC.
    Flac,
    /// A table of numbers as text.
    Table,
    /// A NumPy array.
    Npy,
    /// A MATLAB file of any version.
    Mat,
    /// A COMTRADE record: a `.cfg` with its `.dat`, or a `.cff`.
    Comtrade,
    /// A SigMF recording: a `.sigmf-meta` with its `.sigmf-data`, or a `.sigmf` archive.
    Sigmf,
    /// Samples with no header.
    Raw(RawFormat),
    /// AIFF or AIFF-C.
    Aiff,
    /// Apple's Core Audio Format.
    Caf,
    /// MPEG audio.
    Mp3,
    /// Vorbis or FLAC in Ogg.
    Ogg,
    /// HDF5, and so NetCDF-4.
    Hdf5,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Wav => "wav",
            Self::Flac => "flac",
            Self::Table => "table",
            Self::Npy => "npy",
            Self::Mat => "mat",
            Self::Comtrade => "comtrade",
            Self::Sigmf => "sigmf",
            Self::Aiff => "aiff",
            Self::Caf => "caf",
            Self::Mp3 => "mp3",
            Self::Ogg => "ogg",
            Self::Hdf5 => "hdf5",
            Self::Raw(raw) => return raw.fmt(f),
        })
    }
}

impl FromStr for Format {
    type Err = ParseOptionError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(match text.to_ascii_lowercase().as_str() {
            "wav" => Self::Wav,
            "flac" => Self::Flac,
            "table" | "csv" | "tsv" | "txt" | "lvm" => Self::Table,
            "npy" => Self::Npy,
            "mat" => Self::Mat,
            "comtrade" => Self::Comtrade,
            "sigmf" => Self::Sigmf,
            "aiff" => Self::Aiff,
            "caf" => Self::Caf,
            "mp3" => Self::Mp3,
            "ogg" => Self::Ogg,
            "hdf5" => Self::Hdf5,
            _ => Self::Raw(text.parse().map_err(|_| {
                let expected = "an input format: use wav, flac, aiff, caf, mp3, ogg, table, npy, mat, hdf5, comtrade, sigmf, \
                                or a raw type such as cu8, cs16, cf32, s16, f32 or f64_be";
                ParseOptionError::new(text, expected)
            })?),
        })
    }
}

/// The type of samples that have no header.
///
/// The name is `c` for complex pairs (I, then Q) or nothing or `r` for real samples; then `s` or
/// `i` for signed, `u` for unsigned or `f` for floating point; then the bits of one number; then
/// `_be` for big-endian or nothing or `_le` for little-endian. So `cu8`, `cs16`, `f32` and SigMF's
/// `ri16_be` all parse. Integers are scaled to ±1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RawFormat {
    pub(crate) encoding: Encoding,
    pub(crate) complex: bool,
}

impl fmt::Display for RawFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Encoding { number, width, endian, .. } = self.encoding;
        let complex = if self.complex { "c" } else { "" };
        let letter = match number {
            Number::Signed => 's',
            Number::Unsigned => 'u',
            _ => 'f',
        };
        let order = if endian == Endian::Big { "_be" } else { "" };
        f.pad(&format!("{complex}{letter}{}{order}", 8 * width))
    }
}

impl FromStr for RawFormat {
    type Err = ParseOptionError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Self::parse(&text.to_ascii_lowercase())
            .ok_or_else(|| ParseOptionError::new(text, "a sample type such as cu8, cs16, cf32 or f32"))
    }
}

impl RawFormat {
    fn parse(name: &str) -> Option<Self> {
        let (name, endian) = match name.strip_suffix("be") {
            Some(name) => (name, Endian::Big),
            None => (name.strip_suffix("le").unwrap_or(name), Endian::Little),
        };
        let name = name.strip_suffix('_').unwrap_or(name);
        let (letters, bits) = name.split_at(name.find(|c: char| c.is_ascii_digit())?);
        let (complex, number) = match letters {
            // UHD writes `fc32` and `sc16`.
            "cf" | "fc" => (true, Number::Float),
            "cs" | "ci" | "sc" => (true, Number::Signed),
            "cu" => (true, Number::Unsigned),
            "f" | "rf" => (false, Number::Float),
            "s" | "i" | "rs" | "ri" => (false, Number::Signed),
            "u" | "ru" => (false, Number::Unsigned),
            _ => return None,
        };
        let width = match (bits, number) {
            ("8" | "24", Number::Float) => return None,
            ("8", _) => 1,
            ("16", _) => 2,
            ("24", _) => 3,
            ("32", _) => 4,
            ("64", _) => 8,
            _ => return None,
        };
        let encoding = Encoding::new(number, width, endian)?.scaled();
        Some(Self { encoding, complex })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_round_trip() {
        for name in [
            "wav", "flac", "aiff", "caf", "mp3", "ogg", "hdf5", "table", "npy", "mat", "comtrade", "sigmf", "cu8",
            "cs16", "s24", "f64_be",
        ] {
            assert_eq!(name.parse::<Format>().unwrap().to_string(), name);
        }
    }

    #[test]
    fn other_tools_spellings_parse() {
        for (alias, name) in
            [("ci16_le", "cs16"), ("RF32_BE", "f32_be"), ("fc32", "cf32"), ("s16le", "s16"), ("CSV", "table")]
        {
            assert_eq!(alias.parse::<Format>().unwrap().to_string(), name);
        }
    }

    #[test]
    fn an_unknown_name_lists_the_choices() {
        for name in ["", "f8", "cs12", "edf", "é16"] {
            assert!(name.parse::<Format>().unwrap_err().to_string().contains("cu8"));
        }
    }
}
