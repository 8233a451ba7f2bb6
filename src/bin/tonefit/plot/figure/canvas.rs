//! Lines, shapes and text at fractional positions, on either plotters backend.
//!
//! plotters places everything on whole pixels, which makes curves ragged. So both backends draw on a finer grid:
//! the SVG's view box maps it back, and the PNG is averaged down.

use std::io::{Error, Result};
use std::path::Path;
use std::sync::LazyLock;

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// Grid steps for each pixel of the layout.
const FINE: f64 = 3.0;
/// Grid steps along each side of a PNG pixel.
const PNG_STEP: usize = 2;
/// The name of the embedded font, and the list from which a viewer of the SVG chooses.
const FAMILY: &str = "DejaVu Sans,Verdana,sans-serif";
/// plotters sizes a font by its line, which is this many ems.
const LINE_HEIGHT: f64 = 1.24;

static FONT_IS_USABLE: LazyLock<bool> =
    LazyLock::new(|| plotters::style::register_font(FAMILY, FontStyle::Normal, dejavu::sans::regular()).is_ok());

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

pub type Drawn = Result<()>;
pub type Point = (f64, f64);

#[derive(Clone, Copy, Debug)]
pub struct Rect {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

#[derive(Clone, Copy, Debug)]
pub enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and read from bottom to top.
    Upward,
}

pub struct Canvas<'a, B: DrawingBackend> {
    area: &'a DrawingArea<B, Shift>,
    format: Format,
}

impl<'a, B: DrawingBackend> Canvas<'a, B> {
    pub fn new(area: &'a DrawingArea<B, Shift>, format: Format) -> Result<Self> {
        area.fill(&WHITE).map_err(failed)?;
        Ok(Self { area, format })
    }

    pub fn line(&self, points: &[Point], width: f64, colour: RGBColor) -> Drawn {
        let mut path: Vec<_> = points.iter().copied().map(on_grid).collect();
        path.dedup();
        let style = colour.stroke_width((width * FINE).round() as u32);
        if self.format == Format::Svg {
            return self.area.draw(&PathElement::new(path, style)).map_err(failed);
        }
        // The bitmap backend fills a thick path as one polygon, with spikes and holes where it doubles back.
        for ends in path.windows(2) {
            self.area.draw(&PathElement::new(ends, style)).map_err(failed)?;
        }
        Ok(())
    }

    pub fn dashed_line(&self, points: &[Point], width: f64, colour: RGBColor) -> Drawn {
        let (dash, style) = ((5.0 * FINE) as i32, colour.stroke_width((width * FINE).round() as u32));
        self.area
            .draw(&DashedPathElement::new(points.iter().copied().map(on_grid).collect::<Vec<_>>(), dash, dash, style))
            .map_err(failed)
    }

    pub fn dot(&self, centre: Point, radius: f64, colour: RGBColor) -> Drawn {
        self.area.draw(&Circle::new(on_grid(centre), (radius * FINE).round() as i32, colour.filled())).map_err(failed)
    }

    pub fn fill(&self, rect: Rect, colour: RGBColor) -> Drawn {
        let corners = [on_grid((rect.left, rect.top)), on_grid((rect.right, rect.bottom))];
        self.area.draw(&Rectangle::new(corners, colour.filled())).map_err(failed)
    }

    /// Text of `size` pixels to the em, with the middle of its height at `at`.
    pub fn text(&self, text: &str, at: Point, size: f64, align: Align, colour: RGBColor) -> Drawn {
        if text.is_empty() {
            return Ok(());
        }
        let (anchor, turn) = match align {
            Align::Left => (HPos::Left, FontTransform::None),
            Align::Centre => (HPos::Center, FontTransform::None),
            Align::Right => (HPos::Right, FontTransform::None),
            Align::Upward => (HPos::Center, FontTransform::Rotate270),
        };
        // The bitmap backend sets its baseline higher than the SVG does.
        let drop = if self.format == Format::Png { 0.2 * size } else { 0.0 };
        let at = if matches!(align, Align::Upward) { (at.0 + drop, at.1) } else { (at.0, at.1 + drop) };
        let style = font(size).transform(turn).color(&colour).pos(Pos::new(anchor, VPos::Center));
        self.area.draw_text(&printable(text), &style, on_grid(at)).map_err(failed)
    }
}

fn on_grid((x, y): Point) -> (i32, i32) {
    ((x * FINE).round() as i32, (y * FINE).round() as i32)
}

fn failed(error: impl std::fmt::Display) -> Error {
    Error::other(format!("cannot draw: {error}"))
}

fn font(size: f64) -> FontDesc<'static> {
    // Should the font be refused, plotters reports it as unavailable when the first text is drawn.
    LazyLock::force(&FONT_IS_USABLE);
    FontDesc::new(FontFamily::Name(FAMILY), size * LINE_HEIGHT * FINE, FontStyle::Normal)
}

/// plotters escapes markup, but passes on the characters that XML forbids in any form.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}

pub fn text_width(text: &str, size: f64) -> f64 {
    font(size).box_size(text).map_or(0.0, |(width, _)| f64::from(width) / FINE)
}

/// The text, with its middle cut out if it is wider than `room`: the ends of a path say the most.
pub fn shortened(text: &str, size: f64, room: f64) -> String {
    let letters: Vec<char> = text.chars().collect();
    let mut kept = letters.len().min(room as usize) / 2;
    let mut shown = text.to_owned();
    while text_width(&shown, size) > room && kept > 0 {
        kept -= 1;
        shown = letters[..kept].iter().chain(&['…']).chain(&letters[letters.len() - kept..]).collect();
    }
    shown
}

fn grid_size(width: f64, height: f64) -> (u32, u32) {
    let steps = |length: f64| ((length * FINE).ceil() as u32).next_multiple_of(PNG_STEP as u32);
    (steps(width), steps(height))
}

pub fn svg(width: f64, height: f64, draw: impl FnOnce(&DrawingArea<SVGBackend, Shift>) -> Drawn) -> Result<Vec<u8>> {
    let (columns, rows) = grid_size(width, height);
    let mut text = String::new();
    {
        let area = SVGBackend::with_string(&mut text, (columns, rows)).into_drawing_area();
        draw(&area)?;
        area.present().map_err(failed)?;
    }
    // Quotes in users' text are escaped, so these patterns match attributes only.
    let shown_size = format!(r#"width="{width}" height="{height}" stroke-linejoin="round""#);
    let text = text.replacen(&format!(r#"width="{columns}" height="{rows}""#), &shown_size, 1);
    Ok(text.replace(r#" opacity="1""#, "").replace(r#" stroke="none""#, "").into_bytes())
}

pub fn png(width: f64, height: f64, draw: impl FnOnce(&DrawingArea<BitMapBackend, Shift>) -> Drawn) -> Result<Vec<u8>> {
    let (columns, rows) = grid_size(width, height);
    let mut fine = vec![0; 3 * columns as usize * rows as usize];
    {
        let area = BitMapBackend::with_buffer(&mut fine, (columns, rows)).into_drawing_area();
        draw(&area)?;
        area.present().map_err(failed)?;
    }
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, columns / PNG_STEP as u32, rows / PNG_STEP as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::High);
    encoder.set_filter(png::Filter::NoFilter); // Flat colours compress best as they are.
    let mut writer = encoder.write_header().map_err(failed)?;
    writer.write_image_data(&averaged(&fine, 3 * columns as usize)).map_err(failed)?;
    writer.finish().map_err(failed)?;
    Ok(file)
}

/// The mean colour of each square of `PNG_STEP` by `PNG_STEP`, for RGB rows of `stride` bytes.
fn averaged(fine: &[u8], stride: usize) -> Vec<u8> {
    let mut pixels = Vec::with_capacity(fine.len() / (PNG_STEP * PNG_STEP));
    for band in fine.chunks_exact(PNG_STEP * stride) {
        for first in (0..stride).step_by(3 * PNG_STEP).flat_map(|pixel| pixel..pixel + 3) {
            let square = (0..PNG_STEP).flat_map(|row| (0..PNG_STEP).map(move |column| row * stride + 3 * column));
            let sum: usize = square.map(|offset| usize::from(band[first + offset])).sum();
            pixels.push((sum / (PNG_STEP * PNG_STEP)) as u8);
        }
    }
    pixels
}
