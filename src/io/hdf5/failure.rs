//! The errors of `hdf5-reader` as ours.

use hdf5_reader::error::Error;

use crate::io::error::{ReadError, ReadErrorKind};

/// The class of the layout of a virtual dataset, and that of the complex type which HDF5 2.0 added.
const VIRTUAL: u8 = 3;
const COMPLEX: u8 = 11;

/// What an object is, if it is sound and `hdf5-reader` cannot parse it.
pub(super) fn unread_kind(error: &Error) -> Option<&'static str> {
    match error {
        Error::Context { source, .. } => unread_kind(source),
        Error::UnsupportedLayoutClass(VIRTUAL) => Some("a virtual dataset"),
        Error::UnsupportedDatatypeClass(COMPLEX) => Some("HDF5's own complex type, and no compound of r and i"),
        _ => None,
    }
}

pub(super) fn failure(file: &str, error: &Error) -> ReadError {
    let unsupported = |message: String| ReadError::new(ReadErrorKind::Unsupported, file, message);
    match (error, unread_kind(error)) {
        (_, Some(kind)) => unsupported(format!("this HDF5 is not read: it holds {kind}")),
        (Error::Context { source, .. }, _) => failure(file, source),
        (Error::Io(error), _) => ReadError::io(file, error),
        (Error::UnsupportedFilter(_) | Error::UnsupportedEncoding(_) | Error::ResourceLimit(_), _) => unsupported(
            format!("this HDF5 is not read ({error}); if it is sound, `h5repack -f GZIP=4` makes it readable"),
        ),
        _ => ReadError::new(ReadErrorKind::Malformed, file, format!("the file is damaged, or no HDF5 ({error})")),
    }
}
