//! Tells what may rightly follow the samples of a sound file from samples that its header does not count.

use super::encoding::Endian;

/// Bytes that are looked at to tell samples from padding.
pub(super) const PROBE: usize = 4096;
/// The largest chunk that is believed to follow the samples when its end is not in sight.
pub(super) const MAX_TAGS: u64 = 1 << 24;

/// Whether the `size` bytes that begin with `bytes` are chunks, tags or padding, and so no samples.
pub(super) fn is_trailer(bytes: &[u8], size: u64) -> bool {
    let is_name = |name: &[u8]| name.iter().all(|&byte| byte.is_ascii_alphanumeric() || b" _".contains(&byte));
    // The chunk may be cut off, even in its name.
    let (name, field) = bytes[..bytes.len().min(8)].split_at(bytes.len().min(4));
    let claim = Endian::Little.unsigned(field).min(Endian::Big.unsigned(field));
    let is_tag = [&b"ID3"[..], b"TAG", b"APETAG"].iter().any(|name| bytes.starts_with(name));
    let is_padding = size <= PROBE as u64 && bytes.iter().all(|&byte| byte == 0);
    (is_name(name) && claim <= size.max(MAX_TAGS)) || is_tag || is_padding
}
