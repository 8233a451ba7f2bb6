//! A SigMF archive, which is a tar file. Its members are read where they lie.

use std::path::PathBuf;

use super::metadata::{Metadata, parse};
use crate::io::error::Result;
use crate::io::input::Input;
use crate::io::stream::Store;

pub(in crate::io) fn is_tar(head: &[u8]) -> bool {
    head.get(257..262) == Some(b"ustar")
}

/// The metadata and the samples of the one recording in an archive.
pub(super) fn members(input: &Input, store: &Store) -> Result<(Metadata, Store)> {
    let damaged = |error| input.malformed(format!("the archive is cut off or damaged ({error})"));
    let mut archive = tar::Archive::new(store.stream());
    let mut files: Vec<(PathBuf, Store)> = Vec::new();
    for entry in archive.entries_with_seek().map_err(damaged)? {
        let entry = entry.map_err(damaged)?;
        let (path, bytes) = (entry.path().map_err(damaged)?, store.slice(entry.raw_file_position(), entry.size()));
        let is_file = entry.header().entry_type().is_file();
        if is_file && bytes.size() < entry.size() {
            return Err(input.malformed(format!("the archive is cut off in {path:?}")));
        }
        // macOS adds a `._name` for each file.
        if is_file && !path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"._")) {
            files.push((path.into_owned(), bytes));
        }
    }
    let ending_in =
        |wanted: &'static str| files.iter().filter(move |(path, _)| path.extension() == Some(wanted.as_ref()));
    let no_pair = || input.malformed("the tar archive holds no pair of SigMF files; unpack it and give the folder");
    if ending_in("sigmf-meta").count() > 1 || ending_in("sigmf-data").count() > 1 {
        return Err(input.unsupported("the archive holds several recordings; unpack it with tar and give the folder"));
    }
    let (path, text) = ending_in("sigmf-meta").next().ok_or_else(no_pair)?;
    let metadata = parse(input, text.stream())?;
    let dataset = metadata.global.dataset.as_ref().map(|name| path.with_file_name(name));
    let named = files.iter().find(|(path, _)| Some(path) == dataset.as_ref());
    let (_, samples) = named.or(ending_in("sigmf-data").next()).ok_or_else(no_pair)?;
    Ok((metadata, samples.clone()))
}
