//! MATLAB files of level 4, and of level 5, which `save` writes with `-v6` or `-v7`. Version 7.3 is HDF5.

mod level4;
mod level5;

use self::level5::HEADER;
use super::encoding::Endian;
use super::error::{Result, Warnings};
use super::input::Input;
use super::options::ReadOptions;
use super::source::Opened;
use super::{arrays, hdf5};
use crate::types::message::{Opt, message};

enum Version {
    Level4,
    Level5(Endian),
    Hdf5,
}

pub(super) fn is_mat(head: &[u8]) -> bool {
    head.starts_with(b"MATLAB ") && version(head).is_some() || level4::is_level4(head)
}

fn version(head: &[u8]) -> Option<Version> {
    match head.get(HEADER - 4..HEADER) {
        _ if level4::is_level4(head) => Some(Version::Level4),
        Some([0, 1, b'I', b'M']) => Some(Version::Level5(Endian::Little)),
        Some([1, 0, b'M', b'I']) => Some(Version::Level5(Endian::Big)),
        Some([0, 2, b'I', b'M'] | [2, 0, b'M', b'I']) => Some(Version::Hdf5),
        _ => None,
    }
}

pub(super) fn open(input: Input, options: &ReadOptions, warnings: &mut Warnings) -> Result<Opened> {
    let (head, in_place) = (input.head(), input.size().is_some());
    let Some(version) = version(head) else {
        return Err(input.malformed(if head.len() < HEADER && head.starts_with(b"MATLAB") {
            "the file is cut off in its MAT header".into()
        } else {
            message!(
                "not a MAT file; if it is text, give ",
                Opt("input-format"),
                " table, or save it again with `save -v7`"
            )
        }));
    };
    if let Version::Hdf5 = version {
        return hdf5::open(input, options, warnings);
    }
    let (input, store) = input.stored()?;
    match version {
        Version::Level5(endian) => {
            arrays::open(&input, level5::scan(&input, &store, endian)?, in_place, options, warnings)
        }
        _ => arrays::open(&input, level4::scan(&input, &store)?, in_place, options, warnings),
    }
}

/// Whether no array must be unpacked before it is read.
pub(super) fn is_plain(input: &Input) -> bool {
    match (version(input.head()), input.store()) {
        (Some(Version::Level5(endian)), Some(store)) => level5::is_plain(input, store, endian),
        (version, store) => version.is_some() && store.is_some(),
    }
}
