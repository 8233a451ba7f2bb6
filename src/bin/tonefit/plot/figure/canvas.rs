//! The two backends of plotters, and lines and text that look the same on both.
//!
//! plotters places everything on whole pixels, which makes curves ragged. So both backends draw on a finer grid:
//! the SVG's view box maps it back, and the PNG is averaged down.

use std::sync::Once;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::image::{Raster, encode_png};

/// Grid steps for each pixel of the layout.
pub const PX: i32 = 3;
/// The name of the embedded font, and the list from which a viewer of the SVG chooses.
pub const FAMILY: &str = "DejaVu Sans,Verdana,sans-serif";
/// plotters sizes a font by its line, which is this many ems.
const LINE_HEIGHT: f64 = 1.24;

pub type Area<B> = DrawingArea<B, plotters::coord::Shift>;
pub type Drawn<T = ()> = Result<T, Box<dyn std::error::Error>>;
/// Steps from the left and from the top of the whole figure.
pub type Point = (i32, i32);

pub trait Backend: DrawingBackend<ErrorType: 'static> {
    const IS_BITMAP: bool;
}

impl Backend for SVGBackend<'_> {
    const IS_BITMAP: bool = false;
}

impl Backend for BitMapBackend<'_> {
    const IS_BITMAP: bool = true;
}

pub fn line<B: Backend>(area: &Area<B>, path: &[Point], style: ShapeStyle) -> Drawn {
    // The bitmap backend fills a thick path as one polygon, with spikes and holes where it doubles back.
    let mut pieces = path.windows(if B::IS_BITMAP { 2 } else { path.len().max(2) });
    Ok(pieces.try_for_each(|piece| area.draw(&PathElement::new(piece, style)))?)
}

/// Text of `size` pixels to the em, which is placed by the middle of its left end.
pub fn font(size: f64, colour: RGBColor) -> TextStyle<'static> {
    static REGISTERED: Once = Once::new();
    // Should the font be refused, plotters reports it as unavailable when the first text is drawn.
    REGISTERED.call_once(|| _ = plotters::style::register_font(FAMILY, FontStyle::Normal, dejavu::sans::regular()));
    (FAMILY, size * LINE_HEIGHT * f64::from(PX)).into_font().color(&colour).pos(Pos::new(HPos::Left, VPos::Center))
}

/// How much higher the backend sets its baseline than the SVG does.
pub fn rise<B: Backend>(font: &TextStyle) -> i32 {
    if B::IS_BITMAP { (0.16 * font.font.get_size()) as i32 } else { 0 }
}

pub fn text<B: Backend>(area: &Area<B>, text: &str, (x, y): Point, font: &TextStyle) -> Drawn {
    Ok(area.draw(&Text::new(text, (x, y + rise::<B>(font)), font))?)
}

pub fn width(text: &str, font: &TextStyle) -> i32 {
    font.font.box_size(text).map_or(0, |(width, _)| width as i32)
}

/// A user's text, with its middle cut out if it is wider than `room`: the ends of a path say the most.
pub fn shortened(text: &str, font: &TextStyle, room: i32) -> String {
    // plotters escapes markup, but passes on the characters that XML forbids in any form.
    let mut shown = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}");
    let letters: Vec<char> = shown.chars().collect();
    let mut kept = letters.len().min((room / PX) as usize) / 2;
    while width(&shown, font) > room && kept > 0 {
        kept -= 1;
        shown = letters[..kept].iter().chain(&['…']).chain(&letters[letters.len() - kept..]).collect();
    }
    shown
}

/// A raster with a pixel for every two steps, and its upper left corner.
pub type Backdrop = (Point, Raster);

pub fn svg(
    (width, height): Point,
    behind: &[Backdrop],
    draw: impl FnOnce(Area<SVGBackend>) -> Drawn,
) -> Drawn<Vec<u8>> {
    let (columns, rows, mut text) = ((width * PX) as u32, (height * PX) as u32, String::new());
    draw(SVGBackend::with_string(&mut text, (columns, rows)).into_drawing_area())?;
    let (opening, rest) = text.split_once('>').ok_or("the drawing is empty")?;
    let shown_size = format!(r#"width="{width}" height="{height}" stroke-linejoin="round""#);
    let mut file = opening.replacen(&format!(r#"width="{columns}" height="{rows}""#), &shown_size, 1);
    file += &format!(">\n<rect width=\"{columns}\" height=\"{rows}\" fill=\"#FFFFFF\"/>");
    // plotters would need the crate `image` to embed a raster.
    for ((x, y), raster) in behind {
        let (wide, tall, address) = (2 * raster.columns, 2 * raster.rows(), raster.data_url()?);
        file += &format!("\n<image x=\"{x}\" y=\"{y}\" width=\"{wide}\" height=\"{tall}\" href=\"{address}\"/>");
    }
    // Quotes in users' text are escaped, so these patterns match attributes only.
    Ok((file + &rest.replace(r#" opacity="1""#, "").replace(r#" stroke="none""#, "")).into_bytes())
}

/// Each pixel is the mean of two steps by two.
pub fn png(size: Point, behind: &[Backdrop], draw: impl FnOnce(Area<BitMapBackend>) -> Drawn) -> Drawn<Vec<u8>> {
    let [columns, rows] = [size.0, size.1].map(|length| ((length * PX) as u32).div_ceil(2));
    let stride = 6 * columns as usize;
    let mut fine = vec![u8::MAX; stride * 2 * rows as usize];
    for ((x, y), raster) in behind {
        let lines = fine.chunks_mut(stride).skip(*y as usize);
        for (line, greys) in lines.zip(raster.greys.chunks(raster.columns).flat_map(|row| [row, row])) {
            line[3 * *x as usize..].chunks_mut(6).zip(greys).for_each(|(pair, &grey)| pair.fill(grey));
        }
    }
    draw(BitMapBackend::with_buffer(&mut fine, (2 * columns, 2 * rows)).into_drawing_area())?;
    let mean = |at: usize| [0, 3, stride, stride + 3].iter().map(|step| u32::from(fine[at + step])).sum::<u32>() / 4;
    let corners = (0..fine.len()).step_by(2 * stride).flat_map(|row| (row..row + stride).step_by(6));
    let pixels: Vec<u8> = corners.flat_map(|red| red..red + 3).map(|at| mean(at) as u8).collect();
    Ok(encode_png(&pixels, columns as usize, png::ColorType::Rgb)?)
}
