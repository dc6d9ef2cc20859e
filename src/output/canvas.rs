//! Drawing into a PNG, with a font that is built in.

use std::sync::Once;

use plotters::coord::Shift;
use plotters::prelude::*;

pub const FONT: &str = "sans-serif";
pub const INK: RGBColor = RGBColor(35, 40, 48);

pub type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;
pub type Drawn<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// A picture for the report.
#[derive(Clone)]
pub struct Figure {
    /// The name of its file, without `.png`.
    pub name: String,
    pub caption: String,
    pub png: Vec<u8>,
    /// If it is a plot, the data from which a page draws it again, to be explored.
    pub chart: Option<serde_json::Value>,
}

pub fn text_style(size: u32) -> TextStyle<'static> {
    (FONT, size).into_font().color(&INK)
}

/// The pixels of a white area, after `draw` has been called on it.
pub fn drawn_pixels((width, height): (usize, usize), draw: impl FnOnce(&Area) -> Drawn<()>) -> Drawn<Vec<[u8; 3]>> {
    static FONT_IS_KNOWN: Once = Once::new();
    // If this fails, so does the first text that is drawn.
    FONT_IS_KNOWN.call_once(|| drop(plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())));
    let mut pixels = vec![[u8::MAX; 3]; width * height];
    draw(&BitMapBackend::with_buffer(pixels.as_flattened_mut(), (width as u32, height as u32)).into_drawing_area())?;
    Ok(pixels)
}

/// Calls `draw` on a white area, then `paint` on its pixels, and encodes the result as a PNG.
pub fn png(
    (width, height): (usize, usize),
    draw: impl FnOnce(&Area) -> Drawn<()>,
    paint: impl FnOnce(&mut [[u8; 3]]),
) -> Drawn<Vec<u8>> {
    let mut pixels = drawn_pixels((width, height), draw)?;
    paint(&mut pixels);
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels.as_flattened())?;
    writer.finish()?;
    Ok(bytes)
}
