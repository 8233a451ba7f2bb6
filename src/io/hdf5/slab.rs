//! The stored bytes of a box of a dataset's elements.

use std::ops::Range;
use std::sync::Arc;

use hdf5_reader::chunk_index::collect_implicit_chunk_entries;
use hdf5_reader::error::{Error, Result};
use hdf5_reader::filters::apply_pipeline_with_limit;
use hdf5_reader::fixed_array::collect_fixed_array_chunk_entries_storage;
use hdf5_reader::io::Cursor;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::filter_pipeline::FilterDescription;
use hdf5_reader::messages::layout::{ChunkIndexing, DataLayout};
use hdf5_reader::{Dataset, Datatype, H5Type, Hdf5File, SliceInfo, SliceInfoElem};
use ndarray::{ArrayD, ArrayViewD, Slice};

use super::element::MAX_SIZE;
use super::lzf;

/// Reads boxes of one dataset.
pub(super) struct Slabs {
    dataset: Arc<Dataset>,
    /// The bytes of an element.
    size: usize,
    roomy: Option<Roomy>,
}

impl Slabs {
    /// No chunk is unpacked to more than `limit` bytes.
    pub(super) fn new(file: &Arc<Hdf5File>, dataset: Arc<Dataset>, size: usize, limit: usize) -> Result<Self> {
        Ok(Self { roomy: Roomy::of(file, &dataset, size, limit)?, dataset, size })
    }

    /// The elements in these ranges of the axes, row after row, and the bytes from one element to the next.
    pub(super) fn read(&self, ranges: &[Range<u64>]) -> Result<(Vec<u8>, usize)> {
        match &self.roomy {
            Some(roomy) => Ok((roomy.read(&self.dataset, ranges, self.size)?, self.size)),
            None if self.size <= 8 => self.read_padded::<8>(ranges),
            None if self.size <= 16 => self.read_padded::<16>(ranges),
            None => self.read_padded::<MAX_SIZE>(ranges),
        }
    }

    fn read_padded<const N: usize>(&self, ranges: &[Range<u64>]) -> Result<(Vec<u8>, usize)> {
        let slice = |&Range { start, end }: &Range<u64>| SliceInfoElem::Slice { start, end, step: 1 };
        let elements: ArrayD<Padded<N>> = match ranges {
            [] => self.dataset.read_array()?,
            _ => self.dataset.read_slice(&SliceInfo { selections: ranges.iter().map(slice).collect() })?,
        };
        let elements = match elements.is_standard_layout() {
            true => elements.into_raw_vec_and_offset().0,
            false => elements.iter().copied().collect(),
        };
        Ok((elements.into_iter().map(|element| element.0).collect::<Vec<_>>().into_flattened(), N))
    }
}

/// The bytes of an element, and then any others.
#[derive(Clone, Copy)]
struct Padded<const N: usize>([u8; N]);

impl<const N: usize> Padded<N> {
    /// A copy of a fixed size is much faster than one of the element's own.
    fn starting(bytes: &[u8]) -> Self {
        let short = || std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0));
        Self(bytes.first_chunk().copied().unwrap_or_else(short))
    }
}

impl<const N: usize> H5Type for Padded<N> {
    fn hdf5_type() -> Datatype {
        Datatype::Opaque { size: N as u32, tag: String::new() }
    }

    fn from_bytes(bytes: &[u8], _: &Datatype) -> Result<Self> {
        Ok(Self::starting(bytes))
    }

    fn decode_vec(bytes: &[u8], _: &Datatype, count: usize) -> Option<Result<Vec<Self>>> {
        let size = bytes.len().checked_div(count)?;
        Some(Ok((0..count).map(|index| Self::starting(&bytes[index * size..])).collect()))
    }

    fn element_size(datatype: &Datatype) -> usize {
        hdf5_reader::dtype_element_size(datatype).unwrap_or(N)
    }
}

/// The chunks of a dataset that may still grow, up to a limit.
///
/// Since HDF5 1.10 they are numbered on the grid of that limit, and `hdf5-reader` 0.13 numbers them on that of the
/// present shape, which misplaces them.
struct Roomy {
    file: Arc<Hdf5File>,
    /// Of the index, or of the first chunk if the index is implicit.
    address: u64,
    is_implicit: bool,
    largest: Vec<u64>,
    chunk: Vec<u32>,
    filters: Vec<FilterDescription>,
    /// The bytes of a chunk.
    chunk_size: usize,
}

impl Roomy {
    fn of(file: &Arc<Hdf5File>, dataset: &Dataset, size: usize, limit: usize) -> Result<Option<Self>> {
        // The size of the first axis has no part in a chunk's number.
        let largest = dataset.max_dims().filter(|largest| largest.get(1..) != dataset.shape().get(1..));
        let Some((largest, chunk)) = largest.zip(dataset.chunks()) else { return Ok(None) };
        let (mut index, mut filters) = (None, Vec::new());
        for message in &file.get_or_parse_header(dataset.address())?.messages {
            match message {
                HdfMessage::FilterPipeline(pipeline) => filters.clone_from(&pipeline.filters),
                HdfMessage::DataLayout(message) => {
                    if let DataLayout::Chunked { address, chunk_indexing: Some(kind), .. } = &message.layout
                        && matches!(kind, ChunkIndexing::Implicit | ChunkIndexing::FixedArray { .. })
                        && !Cursor::is_undefined_offset(*address, file.superblock().offset_size)
                    {
                        index = Some((*address, matches!(kind, ChunkIndexing::Implicit)));
                    }
                }
                _ => {}
            }
        }
        let Some((address, is_implicit)) = index else { return Ok(None) };
        let chunk_size = chunk.iter().fold(size, |bytes, &extent| bytes.saturating_mul(extent as usize));
        let holds_shape = largest.iter().zip(dataset.shape()).all(|(largest, size)| size <= largest);
        if !(1..=limit).contains(&chunk_size) || chunk.len() != dataset.ndim() || !holds_shape {
            return Err(Error::InvalidData("a dataset's chunks do not suit it".into()));
        }
        let (file, largest) = (Arc::clone(file), largest.to_vec());
        Ok(Some(Self { file, address, is_implicit, largest, chunk, filters, chunk_size }))
    }

    fn read(&self, dataset: &Dataset, ranges: &[Range<u64>], size: usize) -> Result<Vec<u8>> {
        let Self { file, address, largest, chunk, filters, chunk_size, .. } = self;
        let (storage, sizes) = (file.storage(), file.superblock());
        let on_grid =
            |(range, &extent): (&Range<u64>, &u32)| (range.start / extent as u64, (range.end - 1) / extent as u64);
        let (first, last): (Vec<u64>, Vec<u64>) = ranges.iter().zip(chunk).map(on_grid).unzip();
        let bounds = Some((&first[..], &last[..]));
        let entries = if self.is_implicit {
            collect_implicit_chunk_entries(*address, largest, chunk, size, bounds, storage.len())?
        } else {
            let (offsets, lengths) = (sizes.offset_size, sizes.length_size);
            collect_fixed_array_chunk_entries_storage(storage, *address, offsets, lengths, largest, chunk, bounds)?
        };

        // An element's bytes are one more axis.
        let shape: Vec<usize> = ranges.iter().map(|range| (range.end - range.start) as usize).chain([size]).collect();
        let chunk_shape: Vec<usize> = chunk.iter().map(|&extent| extent as usize).chain([size]).collect();
        let mut slab = ArrayD::zeros(shape);
        if let Some(fill) = dataset.fill_value().and_then(|fill| fill.value.as_ref()).filter(|fill| fill.len() == size)
        {
            slab.assign(&ndarray::aview1(fill));
        }
        let registry = lzf::filters(*chunk_size);
        for entry in entries {
            let stored_size = if filters.is_empty() { *chunk_size } else { entry.size as usize };
            let stored = storage.read_range(entry.address, stored_size)?;
            let (mask, limit) = (entry.filter_mask, Some(chunk_size + 1));
            let bytes = apply_pipeline_with_limit(stored.as_ref(), filters, mask, size, Some(&registry), limit)?;
            let whole = ArrayViewD::from_shape(chunk_shape.clone(), &bytes)
                .map_err(|_| Error::InvalidData("a chunk is cut off".into()))?;
            // Where the chunk and the box overlap on an axis, counted from `origin`.
            let overlap = |axis: usize, origin: fn(u64, u64) -> u64| {
                let Some((range, &offset)) = ranges.get(axis).zip(entry.offsets.get(axis)) else {
                    return Slice::from(..);
                };
                let (start, end) = (range.start.max(offset), range.end.min(offset + u64::from(chunk[axis])));
                let origin = origin(range.start, offset);
                Slice::from((start - origin) as usize..(end - origin) as usize)
            };
            let part = whole.slice_each_axis(|along| overlap(along.axis.index(), |_, chunk| chunk));
            slab.slice_each_axis_mut(|along| overlap(along.axis.index(), |slab, _| slab)).assign(&part);
        }
        Ok(slab.into_raw_vec_and_offset().0)
    }
}
