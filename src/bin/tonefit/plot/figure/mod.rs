//! Figures described as data and drawn as SVG or PNG. Nothing here knows about tones.
//!
//! The radar example includes this module too, so it uses nothing else of the program.

mod axis;
mod calendar;
mod canvas;
mod panel;
mod room;
mod scene;

use plotters::coord::Shift;
use plotters::prelude::{DrawingArea, DrawingBackend};

pub use axis::Axis;
pub use canvas::Format;
use canvas::{Align, Canvas, Drawn, Rect};
pub use scene::*;

/// Sizes are in the pixels of the SVG; the PNG is finer.
const WIDTH: f64 = 900.0;
const HEADING_HEIGHT: f64 = 56.0;
const MARGIN: f64 = 14.0;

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
