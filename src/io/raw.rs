//! Samples with no header.

use super::channel::Channel;
use super::error::{Result, Warnings};
use super::format::RawFormat;
use super::input::Input;
use super::interleaved::{Extent, Interleaved, Record};
use super::options::ReadOptions;
use super::source::Opened;

pub(super) fn open(input: &Input, format: RawFormat, options: &ReadOptions, warnings: &mut Warnings) -> Result<Opened> {
    let record = Record::uniform(format.encoding, format.complex, 1);
    let source = Interleaved::new(input, input.stream()?, record, Extent::Rest, warnings)?;
    Ok(source.opened(Channel::all_numbered(1, format.complex), options))
}
