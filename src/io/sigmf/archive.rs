//! A SigMF archive, which is a tar file. Its members are read where they lie.

use crate::io::encoding::Endian;
use crate::io::input::Input;
use crate::io::source::Result;
use crate::io::stream::Store;

const HEADER: u64 = 512;
/// The most bytes of a long name or of extended attributes that are looked at.
const MAX_ATTRIBUTES: u64 = 64 << 10;

pub(in crate::io) fn is_tar(head: &[u8]) -> bool {
    head.get(257..262) == Some(b"ustar")
}

/// The metadata and the samples of the one recording in an archive.
pub(super) fn members(input: &Input, store: &Store) -> Result<(Store, Store)> {
    let read = |offset: u64, size: u64| store.slice(offset, size).to_vec().map_err(|error| input.io(&error));
    let (mut metadata, mut samples) = (None, None);
    let (mut long_name, mut long_size) = (None, None);
    let mut offset = 0;
    while store.size().saturating_sub(offset) >= HEADER {
        let header = read(offset, HEADER)?;
        if header.iter().all(|&byte| byte == 0) {
            break;
        }
        let size = long_size.take().or_else(|| number(&header[124..136]));
        let size = size.ok_or_else(|| input.malformed(format!("the archive is damaged at byte {offset}")))?;
        let name: String = long_name.take().unwrap_or_else(|| text(&header[..100]));
        let start = offset + HEADER;
        if size > store.size() - start {
            return Err(input.malformed(format!("the archive is cut off in {name:?}")));
        }
        let slot = match header[156] {
            // GNU's long name and POSIX's extended attributes describe the next member.
            b'L' => {
                long_name = Some(text(&read(start, size.min(MAX_ATTRIBUTES))?));
                None
            }
            b'x' => {
                let lines = text(&read(start, size.min(MAX_ATTRIBUTES))?);
                let value = |key| lines.lines().find_map(|line| line.split_once(' ')?.1.strip_prefix(key));
                long_name = value("path=").map(str::to_owned);
                long_size = value("size=").and_then(|size| size.parse().ok());
                None
            }
            _ if name.rsplit('/').next().is_some_and(|name| name.starts_with("._")) => None,
            b'0' | 0 if name.ends_with(".sigmf-meta") => Some(&mut metadata),
            b'0' | 0 if name.ends_with(".sigmf-data") => Some(&mut samples),
            _ => None,
        };
        if slot.is_some_and(|slot| slot.replace(store.slice(start, size)).is_some()) {
            return Err(
                input.unsupported("the archive holds several recordings; unpack it with tar and give the folder")
            );
        }
        offset = start + size.next_multiple_of(HEADER);
    }
    metadata
        .zip(samples)
        .ok_or_else(|| input.malformed("the tar archive holds no pair of SigMF files; unpack it and give the folder"))
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}

/// Octal digits, or from 8 GiB on a binary number after a set top bit.
fn number(field: &[u8]) -> Option<u64> {
    match field[0] {
        0x80 => Some(Endian::Big.unsigned(&field[4..])),
        _ => u64::from_str_radix(text(field).trim(), 8).ok(),
    }
}
