//! The members of a group.
//!
//! `hdf5-reader` lists none if it cannot parse one of them. Their names are then read here, and each is opened alone.

use hdf5_reader::btree_v1::collect_btree_v1_leaves_storage;
use hdf5_reader::btree_v2::{BTreeV2Header, BTreeV2Record, collect_btree_v2_records_storage};
use hdf5_reader::error::{Error, Result};
use hdf5_reader::fractal_heap::FractalHeap;
use hdf5_reader::group::Group;
use hdf5_reader::io::Cursor;
use hdf5_reader::local_heap::LocalHeap;
use hdf5_reader::messages::{HdfMessage, link};
use hdf5_reader::symbol_table::SymbolTableNode;
use hdf5_reader::{Dataset, Hdf5File};

use super::failure::unread_kind;

#[derive(Default)]
pub(super) struct Members {
    pub(super) groups: Vec<Group>,
    pub(super) datasets: Vec<Dataset>,
    /// The name and the kind of each that cannot be parsed.
    pub(super) unread: Vec<(String, &'static str)>,
}

pub(super) fn members(file: &Hdf5File, group: &Group) -> Result<Members> {
    match group.members() {
        Err(error) if unread_kind(&error).is_some() => {}
        all => return all.map(|(groups, datasets)| Members { groups, datasets, unread: Vec::new() }),
    }
    let mut members = Members::default();
    for name in names(file, group)? {
        match group.dataset(&name) {
            Ok(dataset) => members.datasets.push(dataset),
            // A link may also lead to a type, or nowhere.
            Err(Error::DatasetNotFound(_)) => members.groups.extend(group.group(&name).ok()),
            Err(error) => members.unread.push((name, unread_kind(&error).ok_or(error)?)),
        }
    }
    Ok(members)
}

/// The names of a group's links, which lie in its header, in a symbol table or in a heap.
fn names(file: &Hdf5File, group: &Group) -> Result<Vec<String>> {
    let (storage, offsets, lengths) = (file.storage(), group.offset_size(), group.length_size());
    let mut names = Vec::new();
    for message in &file.get_or_parse_header(group.address())?.messages {
        match message {
            HdfMessage::Link(link) => names.push(link.name.clone()),
            HdfMessage::SymbolTable(table) => {
                let heap = LocalHeap::parse_at_storage(storage, table.heap_address, offsets, lengths)?;
                let tree = table.btree_address;
                for (_, node) in collect_btree_v1_leaves_storage(storage, tree, offsets, lengths, None, &[], None)? {
                    // A node's 8 bytes end with its count of entries, each of two offsets and 24 bytes.
                    let count = Cursor::new(storage.read_range(node.saturating_add(6), 2)?.as_ref()).read_u16_le()?;
                    let bytes = storage.read_range(node, 8 + usize::from(count) * (2 * usize::from(offsets) + 24))?;
                    for entry in SymbolTableNode::parse(&mut Cursor::new(bytes.as_ref()), offsets, lengths)?.entries {
                        names.push(heap.get_string_storage(entry.link_name_offset, storage)?);
                    }
                }
            }
            HdfMessage::LinkInfo(info) if !Cursor::is_undefined_offset(info.fractal_heap_address, offsets) => {
                let heap = FractalHeap::parse_at_storage(storage, info.fractal_heap_address, offsets, lengths)?;
                let index = BTreeV2Header::parse_at_storage(storage, info.btree_name_index_address, offsets, lengths)?;
                for record in collect_btree_v2_records_storage(storage, &index, offsets, lengths, None, &[], None)? {
                    let BTreeV2Record::LinkNameHash { heap_id, .. } = record else { continue };
                    let bytes = heap.get_object_storage(&heap_id, storage, offsets, lengths)?;
                    names.push(link::parse(&mut Cursor::new(&bytes), offsets, lengths, bytes.len())?.name);
                }
            }
            _ => {}
        }
    }
    Ok(names)
}
