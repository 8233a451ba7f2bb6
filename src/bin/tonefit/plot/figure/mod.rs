//! Figures described as data and drawn as SVG or PNG. Nothing here knows about tones.
//!
//! The radar example includes this module too, so it uses nothing else of the program.

mod axis;
mod calendar;
mod canvas;
mod notes;
mod panel;
mod scene;

use plotters::prelude::WHITE;

pub use axis::Axis;
pub use canvas::Format;
use canvas::{Area, Backend, Drawn, PX, font, shortened, text};
pub use scene::*;

/// Sizes are in the pixels of the SVG; the PNG is finer.
const WIDTH: i32 = 900;
const HEADING: i32 = 56;
const MARGIN: i32 = 7;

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
        let height = HEADING + self.rows.iter().map(|(height, _)| *height as i32).sum::<i32>() + MARGIN;
        let file = match format {
            Format::Svg => canvas::svg(WIDTH, height, |area| self.draw(area)),
            Format::Png => canvas::png(WIDTH, height, |area| self.draw(area)),
        };
        file.map_err(|error| std::io::Error::other(format!("cannot draw: {error}")))
    }

    fn draw(&self, area: Area<impl Backend>) -> Drawn {
        area.fill(&WHITE)?;
        for (words, font, y) in [(&self.title, font(16.0, INK), 21), (&self.subtitle, font(12.0, MUTED), 42)] {
            text(&area, &shortened(words, &font, (WIDTH - 4 * MARGIN) * PX), (2 * MARGIN * PX, y * PX), &font)?;
        }
        let mut rest = area.margin(HEADING * PX, 0, MARGIN * PX, MARGIN * PX);
        for (height, panels) in &self.rows {
            let row;
            (row, rest) = rest.split_vertically(*height as i32 * PX);
            row.split_evenly((1, panels.len()))
                .iter()
                .zip(panels)
                .try_for_each(|(area, one)| panel::draw(area, one))?;
        }
        Ok(area.present()?)
    }
}
