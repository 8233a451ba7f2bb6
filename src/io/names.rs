//! What a file's name says: its extension, and where its companions lie.

use std::path::{Path, PathBuf};

fn without_gzip(path: &Path) -> PathBuf {
    let is_gzip = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    if is_gzip { path.with_extension("") } else { path.to_owned() }
}

/// The extension in lower case, looking through a final `.gz`.
pub(super) fn extension(path: &Path) -> String {
    without_gzip(path).extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

/// The file beside `path` that has the same stem and this extension, in either case, perhaps gzipped.
pub(super) fn sibling(path: &Path, extension: &str) -> Option<PathBuf> {
    let path = without_gzip(path);
    let upper = extension.to_ascii_uppercase();
    let capital = format!("{}{}", &upper[..1], &extension[1..]);
    let spellings = [extension.to_owned(), upper.clone(), capital, format!("{extension}.gz"), format!("{upper}.gz")];
    spellings.into_iter().map(|spelling| path.with_extension(spelling)).find(|candidate| candidate.is_file())
}
