//! HDF5, and so MAT 7.3 and NetCDF-4.
//!
//! `hdf5-reader` parses it. It is pure Rust, where the C library's bindings would need that library or CMake on every
//! machine. It follows no link to another file here.

mod dataset;

use std::collections::HashSet;
use std::sync::Arc;

use hdf5_reader::storage::RangeRequestStorage;
use hdf5_reader::{Attribute, Dataset, Datatype, Hdf5File, OpenOptions};

use self::dataset::{Blocks, Layout, failure, number, text};
use super::arrays;
use super::arrays::catalog::{Array, Catalog, MAX_ARRAYS, Rate, Shelf, Wanted, too_many};
use super::error::{Result, Warnings};
use super::guard::guarded;
use super::input::Input;
use super::options::ReadOptions;
use super::source::{Opened, Source};
use super::stream::Store;
use super::timing::unit::TimeUnit;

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
    /// MATLAB lists the axes in the opposite order.
    is_matlab: bool,
    /// One for each array.
    datasets: Vec<Arc<Dataset>>,
}

fn scan(input: &Input, store: Store, is_matlab: bool) -> Result<Catalog<Datasets<'_>>> {
    let failed = |error| failure(input.name(), &error);
    let size = store.size();
    let storage = RangeRequestStorage::new(size, move |offset, count| {
        let bytes = Some(store.slice(offset, count as u64)).filter(|bytes| bytes.size() == count as u64);
        Ok(bytes.ok_or(std::io::Error::from(std::io::ErrorKind::UnexpectedEof))?.to_vec()?)
    });
    // No chunk can be larger than the whole file unpacked, but one that is mostly still to be written.
    let largest = size.saturating_mul(MAX_PACKING).min(hdf5_reader::DEFAULT_MAX_CHUNK_BYTES as u64) as usize;
    let limits = OpenOptions::default().with_max_chunk_bytes(largest).with_chunk_cache_bytes(dataset::CACHE);
    let file = Hdf5File::from_storage_with_options(Arc::new(storage), limits).map_err(failed)?;
    if file.superblock().eof_address > size {
        let claim = file.superblock().eof_address;
        return Err(
            input.malformed(format!("the file is cut off: its header claims {claim} bytes, and {size} are there"))
        );
    }

    let mut catalog =
        Catalog { arrays: Vec::new(), rates: Vec::new(), shelf: Datasets { input, is_matlab, datasets: Vec::new() } };
    let (mut pending, mut seen) = (vec![(String::new(), file.root_group().map_err(failed)?)], HashSet::new());
    while let Some((scope, group)) = pending.pop() {
        // Links may lead back to a group.
        if !seen.insert(group.address()) {
            continue;
        }
        let path = |name: &str| if scope.is_empty() { name.to_owned() } else { format!("{scope}/{name}") };
        let (mut groups, mut datasets) = group.members().map_err(failed)?;
        groups.sort_by(|a, b| b.name().cmp(a.name()));
        datasets.sort_by(|a, b| a.name().cmp(b.name()));
        let attributes = group.attributes().map_err(failed)?;
        catalog.rates.extend(rates(&scope, &attributes));
        let unread = match scope.split('/').next() {
            Some("#refs#" | "#subsystem#") if is_matlab => Some("part of a cell array or an object"),
            _ => number(&attributes, "MATLAB_sparse").map(|_| "part of a sparse array"),
        };
        for dataset in datasets {
            let (name, attributes) = (path(dataset.name()), dataset.attributes());
            catalog.rates.extend(rates(&name, &attributes));
            if let Some(array) = describe(name, &dataset, &attributes, is_matlab) {
                catalog.arrays.push(Array { unread: unread.or(array.unread), ..array });
                catalog.shelf.datasets.push(Arc::new(dataset));
            }
        }
        pending.extend(groups.into_iter().map(|group| (path(group.name()), group)));
        if catalog.arrays.len() + seen.len() > MAX_ARRAYS {
            return Err(too_many(input));
        }
    }
    Ok(catalog)
}

/// `None` for what holds no numbers.
fn describe(name: String, dataset: &Dataset, attributes: &[Attribute], is_matlab: bool) -> Option<Array> {
    let is_text = text(attributes, "MATLAB_class").is_some_and(|class| class == "char");
    let is_dimension = text(attributes, "NAME").is_some_and(|name| name.starts_with("This is a netCDF dimension"));
    if is_text || is_dimension || number(attributes, "MATLAB_empty").is_some() {
        return None;
    }
    let mut shape = dataset.shape().to_vec();
    if is_matlab {
        shape.reverse();
    }
    let unit = ["units", "unit", "yunits"].iter().find_map(|name| text(attributes, name)).unwrap_or_default();
    let array = Array { name, shape, unit, ..Array::default() };
    match (Layout::of(dataset.dtype()), dataset.dtype()) {
        (Some(layout), _) => Some(Array { complex: layout.is_complex(), single: layout.is_single(), ..array }),
        (None, Datatype::String { .. } | Datatype::Reference { .. }) => None,
        (None, Datatype::VarLen { base, .. }) if Layout::of(base).is_none_or(|layout| layout.size == 1) => None,
        (None, _) => Some(Array { unread: Some("records, and no plain numbers"), ..array }),
    }
}

/// What the attributes of a dataset or a group say about the rate.
fn rates(scope: &str, attributes: &[Attribute]) -> Vec<Rate> {
    let unit = ["xunit", "xunits"].iter().find_map(|name| text(attributes, name));
    let rate = |attribute: &Attribute| {
        let mut rate = Rate::named(scope, &attribute.name, true)?;
        rate.value = number(attributes, &attribute.name)?;
        if let Some(unit) = unit.as_deref().filter(|_| rate.is_step()).map(TimeUnit::parse) {
            (rate.value, rate.seconds) = (unit.map_or(rate.value, |unit| unit.to_seconds(rate.value)), unit.is_some());
        }
        Some(rate)
    };
    attributes.iter().filter_map(rate).collect()
}

impl Shelf for Datasets<'_> {
    fn open(&self, arrays: &[Array], wanted: &[Wanted]) -> Result<(Vec<Box<dyn Source>>, bool)> {
        let input = self.input;
        let channels = wanted.iter().map(|&(index, by_row)| arrays[index].extent(by_row).1).sum();
        let source = |&(index, by_row): &Wanted| {
            let (array, dataset) = (&arrays[index], &self.datasets[index]);
            if array.count() > input.size().unwrap_or(0).saturating_mul(MAX_PACKING) {
                let Array { name, .. } = array;
                let message =
                    format!("{name} claims {} numbers: the file is damaged, or most were never written", array.count());
                return Err(input.malformed(message));
            }
            let is_last_axis = by_row != self.is_matlab;
            let blocks =
                guarded(input.name(), || Ok(Blocks::new(input.name(), Arc::clone(dataset), is_last_axis, channels)))?;
            Ok(Box::new(blocks) as Box<dyn Source>)
        };
        Ok((wanted.iter().map(source).collect::<Result<_>>()?, true))
    }
}
