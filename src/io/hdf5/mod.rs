//! HDF5, and so MAT 7.3 and NetCDF-4.
//!
//! `hdf5-reader` parses it. It is pure Rust, where the C library's bindings would need that library or CMake on every
//! machine. It follows no link to another file here.

mod attributes;
mod dataset;
mod element;
mod failure;
mod lzf;
mod meaning;
mod members;
mod packing;
mod slab;

use std::collections::HashSet;
use std::sync::Arc;

use hdf5_reader::storage::RangeRequestStorage;
use hdf5_reader::{Dataset, Hdf5File, OpenOptions};

use self::attributes::Attributes;
use self::dataset::{Blocks, Cut};
use self::element::Element;
use self::failure::failure;
use self::meaning::{describe, gwosc_start, rates};
use self::members::{Members, members};
use self::packing::Packing;
use self::slab::Slabs;
use super::arrays;
use super::arrays::catalog::{Array, Catalog, MAX_ARRAYS, Shelf, Wanted, too_many};
use super::error::{Result, Warnings};
use super::guard::guarded;
use super::input::Input;
use super::options::ReadOptions;
use super::source::{Opened, Source};
use super::stream::Store;

const MAGIC: &[u8] = b"\x89HDF\r\n\x1a\n";
/// Deflate packs at most 1032 to 1. A dataset that claims more than this for each byte of its file is not all there.
const MAX_PACKING: u64 = 1100;

/// The signature may follow a block of the user's own, of 512 bytes times a power of two.
pub(super) fn is_hdf5(head: &[u8]) -> bool {
    [0, 512, 1024, 2048, 4096].iter().any(|&offset| head.get(offset..).is_some_and(|rest| rest.starts_with(MAGIC)))
}

pub(super) fn open(input: Input, options: &ReadOptions, warnings: &mut Warnings) -> Result<Opened> {
    let (in_place, is_matlab) = (input.size().is_some(), input.head().starts_with(b"MATLAB"));
    let (input, store) = input.stored()?;
    let catalog = guarded(input.name(), || scan(&input, store, is_matlab))?;
    arrays::open(&input, catalog, in_place, options, warnings)
}

struct Datasets<'a> {
    input: &'a Input,
    file: Arc<Hdf5File>,
    /// The most bytes in a chunk.
    largest_chunk: usize,
    /// MATLAB lists the axes in the opposite order.
    is_matlab: bool,
    is_netcdf: bool,
    /// One for each array that can be parsed.
    datasets: Vec<Option<Arc<Dataset>>>,
}

impl<'a> Datasets<'a> {
    /// With none listed as yet.
    fn new(input: &'a Input, store: Store, is_matlab: bool) -> Result<Self> {
        let size = store.size();
        let storage = RangeRequestStorage::new(size, move |offset, count| {
            let bytes = Some(store.slice(offset, count as u64)).filter(|bytes| bytes.size() == count as u64);
            Ok(bytes.ok_or(std::io::Error::from(std::io::ErrorKind::UnexpectedEof))?.to_vec()?)
        });
        // No chunk can be larger than the whole file unpacked, but one that is mostly still to be written.
        let largest_chunk = size.saturating_mul(MAX_PACKING).min(hdf5_reader::DEFAULT_MAX_CHUNK_BYTES as u64) as usize;
        let options = OpenOptions::default()
            .with_max_chunk_bytes(largest_chunk)
            .with_chunk_cache_bytes(dataset::CACHE)
            .with_filter_registry(lzf::filters(largest_chunk));
        let file = Hdf5File::from_storage_with_options(Arc::new(storage), options)
            .map_err(|error| failure(input.name(), &error))?;
        if file.superblock().eof_address > size {
            let claim = file.superblock().eof_address;
            return Err(
                input.malformed(format!("the file is cut off: its header claims {claim} bytes, and {size} are there"))
            );
        }
        Ok(Self { input, file: Arc::new(file), largest_chunk, is_matlab, is_netcdf: false, datasets: Vec::new() })
    }

    /// A dataset's element, if that is a number, and its attributes.
    fn inspect(&self, dataset: &Dataset) -> Result<(Option<Element>, Attributes)> {
        let failed = |error| failure(self.input.name(), &error);
        let element = Element::of(dataset.dtype(), &dataset.raw_datatype().map_err(failed)?);
        Ok((element, Attributes::new(dataset.attributes(), &dataset.raw_attributes().map_err(failed)?)))
    }

    fn source(&self, dataset: &Arc<Dataset>, cut: Cut) -> Result<Blocks> {
        let (name, (element, attributes)) = (self.input.name(), self.inspect(dataset)?);
        let element = element.ok_or_else(|| self.input.malformed("the file changed while it was read"))?;
        let fill = dataset.fill_value().and_then(|fill| element.reals(fill.value.as_ref()?).pop());
        let packing = Packing::new(&attributes, &element, fill, self.is_netcdf);
        let slabs = Slabs::new(&self.file, Arc::clone(dataset), element.size, self.largest_chunk);
        Ok(Blocks::new(name, slabs.map_err(|error| failure(name, &error))?, cut, element, packing))
    }
}

fn scan(input: &Input, store: Store, is_matlab: bool) -> Result<Catalog<Datasets<'_>>> {
    let failed = |error| failure(input.name(), &error);
    let mut shelf = Datasets::new(input, store, is_matlab)?;
    let (mut arrays, mut all_rates) = (Vec::new(), Vec::new());
    let (mut pending, mut seen) = (vec![(String::new(), shelf.file.root_group().map_err(failed)?)], HashSet::new());
    while let Some((scope, group)) = pending.pop() {
        // Links may lead back to a group.
        if !seen.insert(group.address()) {
            continue;
        }
        let path = |name: &str| if scope.is_empty() { name.to_owned() } else { format!("{scope}/{name}") };
        let Members { mut groups, mut datasets, unread: unparsed } = members(&shelf.file, &group).map_err(failed)?;
        groups.sort_by(|a, b| b.name().cmp(a.name()));
        datasets.sort_by(|a, b| a.name().cmp(b.name()));
        let attributes = Attributes::new(group.attributes().map_err(failed)?, &group.raw_attributes().map_err(failed)?);
        all_rates.extend(rates(&scope, &attributes));
        shelf.is_netcdf |= attributes.text("_NCProperties").is_some();
        let unread = match scope.split('/').next() {
            Some("#refs#" | "#subsystem#") if is_matlab => Some("part of a cell array or an object"),
            _ => attributes.number("MATLAB_sparse").map(|_| "part of a sparse array"),
        };
        // A coordinate may name the variable that holds the edges of its cells, which is no signal.
        let edges: HashSet<String> =
            datasets.iter().filter_map(|dataset| dataset.attribute("bounds").ok()?.read_string().ok()).collect();
        for dataset in datasets.into_iter().filter(|dataset| !edges.contains(dataset.name())) {
            let (name, (element, attributes)) = (path(dataset.name()), shelf.inspect(&dataset)?);
            all_rates.extend(rates(&name, &attributes));
            let Some(mut array) = describe(name, &dataset, element, &attributes) else { continue };
            if is_matlab {
                array.shape.reverse();
            }
            arrays.push(Array {
                unread: unread.or(array.unread),
                start: gwosc_start(&shelf.file, &attributes),
                ..array
            });
            shelf.datasets.push(Some(Arc::new(dataset)));
        }
        for (name, kind) in unparsed {
            // Its shape is unknown, so it may be as long as any.
            arrays.push(Array { name: path(&name), shape: vec![u64::MAX], unread: Some(kind), ..Array::default() });
            shelf.datasets.push(None);
        }
        pending.extend(groups.into_iter().map(|group| (path(group.name()), group)));
        if arrays.len() + seen.len() > MAX_ARRAYS {
            return Err(too_many(input));
        }
    }
    Ok(Catalog { arrays, rates: all_rates, shelf })
}

impl Shelf for Datasets<'_> {
    fn open(&self, arrays: &[Array], wanted: &[Wanted]) -> Result<(Vec<Box<dyn Source>>, bool)> {
        let input = self.input;
        let channels = wanted.iter().map(|&(index, by_row)| arrays[index].extent(by_row).1).sum();
        let source = |&(index, by_row): &Wanted| {
            let array @ Array { name, .. } = &arrays[index];
            let is_there = array.count() <= input.size().unwrap_or(0).saturating_mul(MAX_PACKING);
            let Some(dataset) = self.datasets[index].as_ref().filter(|_| is_there) else {
                let message =
                    format!("{name} claims {} numbers: the file is damaged, or most were never written", array.count());
                return Err(input.malformed(message));
            };
            let is_last_axis = by_row != self.is_matlab;
            let blocks = guarded(input.name(), || self.source(dataset, Cut::new(dataset, is_last_axis, channels)))?;
            Ok(Box::new(blocks) as Box<dyn Source>)
        };
        Ok((wanted.iter().map(source).collect::<Result<_>>()?, true))
    }
}
