//! What can be told about a recording before it is opened, for callers that plan their work.

use std::path::{Path, PathBuf};

use super::error::Warnings;
use super::format::Format;
use super::input::Input;
use super::names::{extension, sibling};
use super::options::ReadOptions;
use super::{comtrade, detect, mat, sigmf};

/// The other files that [`Reader::open`](super::Reader::open) would read for this one, such as the
/// `.dat` of a COMTRADE `.cfg`. Empty if there are none, or if they cannot be found.
///
/// No samples are read.
pub fn companions(path: impl AsRef<Path>) -> Vec<PathBuf> {
    let path = path.as_ref();
    let companion = match extension(path).as_str() {
        "cfg" => sibling(path, "dat"),
        "dat" => comtrade::config_beside(path),
        "sigmf-meta" if path.is_file() => sigmf::dataset_of(path).ok(),
        "sigmf-data" => sibling(path, "sigmf-meta"),
        _ => None,
    };
    companion.into_iter().collect()
}

/// Whether a file is of a kind that opens without being read through, and then seeks.
///
/// Tables, gzip, MP3, Ogg, compressed MAT, and COMTRADE as text or without one stated rate are not.
/// Only headers are read, so [`Reader::is_seekable`](super::Reader::is_seekable) has the last word.
pub fn may_seek(path: impl AsRef<Path>, options: &ReadOptions) -> bool {
    let path = path.as_ref();
    let plain = |path: &Path| path.is_file().then(|| Input::open(path).ok()).flatten().filter(|input| !input.is_gzip());
    let Some(input) = plain(path).filter(|_| companions(path).iter().all(|other| plain(other).is_some())) else {
        return false;
    };
    match detect::choose(&input, options, &mut Warnings::new(input.name())) {
        Ok(
            Format::Wav
            | Format::Flac
            | Format::Npy
            | Format::Sigmf
            | Format::Raw(_)
            | Format::Aiff
            | Format::Caf
            | Format::Hdf5,
        ) => true,
        Ok(Format::Mat) => mat::is_plain(&input),
        Ok(Format::Comtrade) => comtrade::is_direct(input, options),
        Ok(Format::Table | Format::Mp3 | Format::Ogg) | Err(_) => false,
    }
}
