//! Which file holds the samples that a `.sigmf-meta` describes.

use std::cell::RefCell;
use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, io};

use super::metadata::{Metadata, parse};
use crate::io::error::{ReadErrorKind, Result};
use crate::io::input::Input;
use crate::io::names::{extension, sibling};

/// The file of samples that belongs to the metadata at `path`.
pub(super) fn dataset(input: &Input, path: &Path, metadata: &Metadata) -> Result<PathBuf> {
    let companion = match &metadata.global.dataset {
        Some(name) if Path::new(name).file_name() != Some(name.as_ref()) => {
            return Err(input.malformed(format!("core:dataset must name a file in the same folder, not {name:?}")));
        }
        Some(name) => Some(path.with_file_name(name)).filter(|path| path.is_file()),
        None => None,
    };
    companion.or_else(|| sibling(path, "sigmf-data")).ok_or_else(|| {
        let name = metadata.global.dataset.as_deref().unwrap_or(".sigmf-data");
        input.error(
            ReadErrorKind::Io(io::ErrorKind::NotFound),
            format!("its samples are missing: there is no {name} file beside it"),
        )
    })
}

/// The file of samples that belongs to a `.sigmf-meta`.
pub(in crate::io) fn dataset_of(path: &Path) -> Result<PathBuf> {
    let input = Input::open(path)?.decompressed()?;
    dataset(&input, path, &parse(&input, input.stream()?)?)
}

/// The names of the datasets in a folder.
struct Listing {
    folder: PathBuf,
    datasets: HashSet<OsString>,
    expires: Instant,
}

/// Whether a `.sigmf-meta` in the same folder names this file as its samples.
///
/// The metadata may have any name. So that a walk does not list a folder once for each of its files, the last
/// listing serves for many times as long as it took. If the file `is_likely` a dataset, metadata of the same stem is
/// looked for anew, which takes as long as reading a small file.
pub(in crate::io) fn is_dataset(path: &Path, is_likely: bool) -> bool {
    const SERVES: u32 = 100;
    thread_local!(static LAST: RefCell<Option<Listing>> = const { RefCell::new(None) });
    let dataset = |metadata: PathBuf| Some(dataset_of(&metadata).ok()?.file_name()?.to_owned());
    let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else { return false };
    let list = || {
        let began = Instant::now();
        let files = fs::read_dir(folder.join(".")).into_iter().flatten().flatten().map(|entry| entry.path());
        let datasets =
            files.filter(|file| extension(file) == "sigmf-meta" && file.is_file()).filter_map(dataset).collect();
        let serves = (SERVES * began.elapsed()).max(Duration::from_millis(10));
        Listing { folder: folder.to_owned(), datasets, expires: Instant::now() + serves }
    };
    extension(path) != "sigmf-meta"
        && (is_likely && sibling(path, "sigmf-meta").and_then(dataset).is_some_and(|dataset| dataset == name)
            || LAST.with_borrow_mut(|last| {
                last.take_if(|last| last.folder != folder || last.expires < Instant::now());
                last.get_or_insert_with(list).datasets.contains(name)
            }))
}
