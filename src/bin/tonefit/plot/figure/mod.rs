//! Figures described as data and drawn as SVG or PNG. Nothing here knows about tones.
//!
//! The radar example includes this module too, so it uses nothing else of the program.

mod axis;
mod canvas;
mod panel;
mod room;

use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::{DrawingArea, DrawingBackend, RGBColor};

pub use axis::Axis;
use canvas::{Align, Canvas, Drawn, Rect};

/// Colours that stay apart under the common kinds of colour blindness.
pub const PALETTE: [RGBColor; 4] =
    [RGBColor(0, 104, 178), RGBColor(213, 94, 0), RGBColor(0, 148, 108), RGBColor(176, 88, 156)];
/// For text, and for a reference such as a bound.
pub const INK: RGBColor = RGBColor(36, 41, 47);
/// For what lies behind the subject.
pub const GREY: RGBColor = RGBColor(150, 158, 168);

/// Sizes are in the pixels of the SVG; the PNG is finer.
const WIDTH: f64 = 900.0;
const HEADING_HEIGHT: f64 = 56.0;
const MARGIN: f64 = 14.0;

/// The kind of file to make.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Svg,
    Png,
}

impl Format {
    /// The format that a file's extension names.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "svg" => Some(Self::Svg),
            "png" => Some(Self::Png),
            _ => None,
        }
    }
}

/// How the points of a series are shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Line,
    ThinLine,
    DashedLine,
    Dots,
    Discs,

    LineWithDots,
    Stems,
}

/// Points of one colour. A point that an axis cannot show, such as NaN, breaks the line.
#[derive(Clone, Debug)]
pub struct Series {
    /// The entry in the legend; none if empty.
    pub label: String,
    pub mark: Mark,
    pub colour: RGBColor,
    pub points: Vec<(f64, f64)>,
}

impl Series {
    pub fn new(label: &str, mark: Mark, colour: RGBColor, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { label: label.to_owned(), mark, colour, points: points.into_iter().collect() }
    }
}

/// A rectangle coloured by its value, and never drawn too small to see.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Patch {
    pub x: (f64, f64),
    pub y: (f64, f64),
    pub value: f64,
}

/// One pair of axes.
#[derive(Clone, Debug)]
pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    /// Patches, with the axis of their colour bar.
    pub patches: Option<(Vec<Patch>, Axis)>,
    /// Lines of text to stand by points, the most important first. Those that would collide are left out.
    pub notes: Vec<((f64, f64), String)>,
}

impl Panel {
    pub fn new(title: &str, x: Axis, y: Axis, series: Vec<Series>) -> Self {
        Self { title: title.to_owned(), x, y, series, patches: None, notes: Vec::new() }
    }
}

/// Rows of panels under a heading.
#[derive(Clone, Debug)]
pub struct Figure {
    pub title: String,
    pub subtitle: String,
    /// Each row's height and its panels, which share the width equally.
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
        let height = HEADING_HEIGHT + self.rows.iter().map(|(height, _)| height).sum::<f64>() + MARGIN / 2.0;
        match format {
            Format::Svg => canvas::svg(WIDTH, height, |area| self.draw(area, format)),
            Format::Png => canvas::png(WIDTH, height, |area| self.draw(area, format)),
        }
    }

    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>, format: Format) -> Drawn {
        let canvas = Canvas::new(area, format)?;
        let room = WIDTH - 2.0 * MARGIN;
        canvas.text(&canvas::shortened(&self.title, 16.0, room), (MARGIN, 21.0), 16.0, Align::Left, INK)?;
        canvas.text(&canvas::shortened(&self.subtitle, 12.0, room), (MARGIN, 42.0), 12.0, Align::Left, panel::MUTED)?;
        let mut top = HEADING_HEIGHT;
        for (height, panels) in &self.rows {
            let width = (WIDTH - MARGIN) / panels.len() as f64;
            for (column, panel) in panels.iter().enumerate() {
                let left = MARGIN / 2.0 + width * column as f64;
                panel::draw(&canvas, panel, Rect { left, top, right: left + width, bottom: top + height })?;
            }
            top += height;
        }
        Ok(())
    }
}
