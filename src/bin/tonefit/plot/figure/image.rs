//! A field of greys behind a panel's series, such as a spectrogram.

use std::ops::Range;

use base64::prelude::{BASE64_STANDARD, Engine};
use png::{ColorType, EncodingError};

/// Pixels in rows from the top. 0 is black, and 255 white.
#[derive(Clone, Debug)]
pub struct Raster {
    pub columns: usize,
    pub greys: Vec<u8>,
}

impl Raster {
    pub fn rows(&self) -> usize {
        self.greys.len() / self.columns.max(1)
    }

    /// The pixels as a PNG within an address.
    pub(super) fn data_url(&self) -> Result<String, EncodingError> {
        let file = encode_png(&self.greys, self.columns, ColorType::Grayscale)?;
        Ok(format!("data:image/png;base64,{}", BASE64_STANDARD.encode(file)))
    }
}

/// A raster between coordinates.
#[derive(Clone, Debug)]
pub struct Image {
    /// The outer edges, the lower first.
    pub x: (f64, f64),
    pub y: (f64, f64),
    pub raster: Raster,
    /// The entry in the legend, which says what the greys stand for.
    pub label: String,
}

impl Image {
    /// The part within `x` and `y` at another size. A pixel is the darkest of those it stands for, so no line is lost.
    pub(super) fn view(&self, x: (f64, f64), y: (f64, f64), (columns, rows): (usize, usize)) -> Raster {
        let source = &self.raster;
        let across = covered(x, columns, self.x, source.columns);
        let down = covered((y.1, y.0), rows, (self.y.1, self.y.0), source.rows());
        let darkest = |rows: &Range<usize>, columns: &Range<usize>| {
            let greys = rows.clone().flat_map(|row| &source.greys[row * source.columns..][columns.clone()]);
            greys.copied().min().unwrap_or(u8::MAX)
        };
        let greys = down.iter().flat_map(|rows| across.iter().map(move |columns| darkest(rows, columns)));
        Raster { columns, greys: greys.collect() }
    }
}

/// For each of `pixels` equal parts of `view`, those of the `cells` of `whole` whose middles lie in it, or else the one
/// in which its own middle lies.
fn covered(view: (f64, f64), pixels: usize, whole: (f64, f64), cells: usize) -> Vec<Range<usize>> {
    let cell = |pixel: f64| {
        (view.0 - whole.0 + pixel / pixels as f64 * (view.1 - view.0)) / (whole.1 - whole.0) * cells as f64
    };
    let range = |pixel: f64| {
        let (first, end, own) = (cell(pixel).round(), cell(pixel + 1.0).round(), cell(pixel + 0.5).floor());
        let (first, end) = if first < end { (first, end) } else { (own, own + 1.0) };
        (first as usize).min(cells)..(end as usize).min(cells)
    };
    (0..pixels).map(|pixel| range(pixel as f64)).collect()
}

pub(super) fn encode_png(pixels: &[u8], columns: usize, colours: ColorType) -> Result<Vec<u8>, EncodingError> {
    let (mut file, rows) = (Vec::new(), pixels.len() / (columns * colours.samples()).max(1));
    let mut encoder = png::Encoder::new(&mut file, columns as u32, rows as u32);
    encoder.set_color(colours);
    encoder.set_compression(png::Compression::Balanced);
    encoder.set_filter(png::Filter::NoFilter); // Flat colours and noise both compress best as they are.
    encoder.write_header()?.write_image_data(pixels)?;
    Ok(file)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_one_row_thick_shows_at_its_height_at_any_size() {
        let greys = (0..5000).flat_map(|row| [if row == 1234 { 0 } else { 200 }; 3]).collect();
        let image =
            Image { x: (0.0, 3.0), y: (0.0, 5000.0), raster: Raster { columns: 3, greys }, label: String::new() };
        for rows in [7, 300, 4999, 20_000] {
            let view = image.view((-3.0, 3.0), (0.0, 5000.0), (2, rows));
            let dark = view.greys.chunks(2).position(|row| row == [255, 0]).unwrap();
            assert!((dark as f64 - 1234.0 * rows as f64 / 5000.0).abs() <= 1.0, "{dark} of {rows}");
        }
    }
}
