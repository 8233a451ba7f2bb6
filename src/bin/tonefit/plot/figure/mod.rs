//! Figures described as data, laid out once, and written as SVG, as PNG or as a page. Nothing here knows about tones.
//!
//! The radar example includes this module too, so it uses nothing else of the program.

mod axis;
mod calendar;
mod canvas;
mod image;
mod layout;
mod notes;
mod page;
mod paint;
mod scene;
mod thin;

use std::path::Path;

pub use axis::Axis;
pub use image::{Image, Raster};
use layout::Sheet;
pub use scene::*;
pub use thin::extremes;

/// The kind of file to make.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Svg,
    Png,
    Html,
}

impl Format {
    /// The format that a file's extension names.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "svg" => Some(Self::Svg),
            "png" => Some(Self::Png),
            "html" | "htm" => Some(Self::Html),
            _ => None,
        }
    }
}

/// Rows of panels under a heading.
#[derive(Clone, Debug)]
pub struct Figure {
    pub title: String,
    pub subtitle: String,
    /// Each row's height, in the pixels of the SVG, and its panels, which share the width equally.
    pub rows: Vec<(f64, Vec<Panel>)>,
}

impl Figure {
    pub fn new(title: &str, subtitle: &str) -> Self {
        Self { title: title.to_owned(), subtitle: subtitle.to_owned(), rows: Vec::new() }
    }

    pub fn push_row(&mut self, height: f64, panels: Vec<Panel>) {
        self.rows.push((height, panels));
    }

    /// The bytes of the picture's file.
    pub fn render(&self, format: Format) -> std::io::Result<Vec<u8>> {
        let sheet = Sheet::new(&self.title, &self.subtitle, &self.rows);
        let file = match format {
            Format::Svg => canvas::svg(sheet.size, &paint::backdrops(&sheet), |area| paint::draw(&area, &sheet)),
            Format::Png => canvas::png(sheet.size, &paint::backdrops(&sheet), |area| paint::draw(&area, &sheet)),
            Format::Html => page::write(&sheet),
        };
        file.map_err(|error| std::io::Error::other(format!("cannot draw: {error}")))
    }
}
