//! The files that a list of files and folders stands for.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use crate::io::{ReadOptions, Role, classify};

/// A file that [`walk`] came upon.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Found {
    /// A file to analyse. What cannot be looked into is one too, so that it fails by name.
    Recording(PathBuf),
    /// A file that is no recording, or is read along with another.
    PassedOver(PathBuf),
}

/// Goes through files and folders in the order of their paths, holding one folder's listing for each level.
///
/// Folders are searched recursively, through symbolic links, leaving out all names that begin with a dot. A path that
/// is given itself is a recording whatever it holds, unless it is the companion of another that is given.
pub fn walk<I>(paths: I, options: &ReadOptions) -> impl Iterator<Item = Found> + Send + use<I>
where
    I: IntoIterator<Item: Into<PathBuf>>,
{
    let with_kind = |path: PathBuf| (path != Path::new("-") && path.is_dir(), path);
    let mut roots: Vec<(bool, PathBuf)> = paths.into_iter().map(Into::into).map(with_kind).collect();
    roots.sort_by(|one, other| key(one.1.as_os_str(), one.0).cmp(key(other.1.as_os_str(), other.0)));
    roots.dedup();
    let (mut stems, mut shared_stems) = (HashSet::new(), HashSet::new());
    for stem in roots.iter().map(|(_, path)| path.with_extension("")) {
        shared_stems.extend(stems.replace(stem));
    }
    let options = options.clone();
    roots.into_iter().flat_map(move |(is_folder, path)| -> Box<dyn Iterator<Item = Found> + Send> {
        if is_folder {
            return Box::new(folder(path, options.clone()));
        }
        let passed = shared_stems.contains(&path.with_extension("")) && classify(&path, &options) == Role::Companion;
        Box::new(std::iter::once(if passed { Found::PassedOver(path) } else { Found::Recording(path) }))
    })
}

/// With the slash that follows a folder's name, the order of names is also the order of whole paths.
fn key(name: &OsStr, is_folder: bool) -> impl Iterator<Item = &u8> {
    name.as_encoded_bytes().iter().chain(is_folder.then_some(&b'/'))
}

fn folder(root: PathBuf, options: ReadOptions) -> impl Iterator<Item = Found> + Send {
    fn key_of(entry: &DirEntry) -> impl Iterator<Item = &u8> {
        key(entry.file_name(), entry.file_type().is_dir())
    }
    let visible = |entry: &DirEntry| entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".");
    let entries = WalkDir::new(&root).follow_links(true).sort_by(|one, other| key_of(one).cmp(key_of(other)));
    entries.into_iter().filter_entry(visible).filter_map(move |entry| match entry {
        Ok(entry) if entry.file_type().is_dir() => None,
        Ok(entry) if entry.file_type().is_file() && classify(entry.path(), &options) == Role::Recording => {
            Some(Found::Recording(entry.into_path()))
        }
        Ok(entry) => Some(Found::PassedOver(entry.into_path())),
        Err(error) => {
            let path = error.path().unwrap_or(&root).to_owned();
            let hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
            let passed = error.loop_ancestor().is_some() || (hidden && error.depth() > 0);
            Some(if passed { Found::PassedOver(path) } else { Found::Recording(path) })
        }
    })
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn paths_come_in_the_order_of_their_text_and_hidden_ones_not_at_all() {
        let root = tempfile::tempdir().unwrap();
        let sorted = ["a b/x.wav", "a.wav", "a/notes.md", "a/x.wav", "b.wav"];
        for name in sorted.iter().rev().chain(&[".hidden/x.wav", "a/.x.wav"]) {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, "").unwrap();
        }
        let expected = sorted.map(|name| {
            let path = root.path().join(name);
            if name.ends_with(".wav") { Found::Recording(path) } else { Found::PassedOver(path) }
        });
        assert_eq!(walk([root.path()], &ReadOptions::new()).collect::<Vec<_>>(), expected);
    }
}
