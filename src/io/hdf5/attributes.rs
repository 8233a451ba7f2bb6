//! The attributes of a dataset or a group, as numbers and text.

use hdf5_reader::{Attribute, RawAttribute};

use super::element::Element;
use crate::io::encoding::Encoding;

pub(super) struct Attributes(Vec<(Attribute, Option<Element>)>);

impl Attributes {
    /// `raw` are the same attributes as they are stored.
    pub(super) fn new(parsed: Vec<Attribute>, raw: &[RawAttribute]) -> Self {
        let with_element = |attribute: Attribute| {
            let raw = raw.iter().find(|raw| raw.name() == attribute.name);
            let element = raw.and_then(|raw| Element::of(&attribute.datatype, raw.raw_datatype()));
            (attribute, element)
        };
        Self(parsed.into_iter().map(with_element).collect())
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(attribute, _)| attribute.name.as_str())
    }

    fn find(&self, name: &str) -> Option<&(Attribute, Option<Element>)> {
        self.0.iter().find(|(attribute, _)| attribute.name.eq_ignore_ascii_case(name))
    }

    /// An attribute's real numbers, or the one that it has written as text.
    pub(super) fn numbers(&self, name: &str) -> Vec<f64> {
        match self.find(name) {
            Some((attribute, Some(element))) => element.reals(&attribute.raw_data),
            _ => self.text(name).and_then(|text| text.trim().parse().ok()).into_iter().collect(),
        }
    }

    /// An attribute that is one real number.
    pub(super) fn number(&self, name: &str) -> Option<f64> {
        if let [number] = self.numbers(name)[..] { Some(number) } else { None }
    }

    /// How an attribute's numbers are stored.
    pub(super) fn encoding(&self, name: &str) -> Option<Encoding> {
        Some(self.find(name)?.1.as_ref()?.parts[0].encoding)
    }

    pub(super) fn text(&self, name: &str) -> Option<String> {
        self.find(name)?.0.read_string().ok()
    }
}
