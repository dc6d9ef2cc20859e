//! The report's pictures and profiles in a checkpoint: each is a PNG, with one 16-bit channel for each field.

use serde::{Deserialize, Serialize};

use super::raster::{Raster, field};

/// The steps between the smallest and the largest value of a field. The level 0 marks a pixel outside the mesh.
const LEVELS: f32 = (u16::MAX - 1) as f32;

/// What the header says about one picture. The names of its members are part of the checkpoint format.
#[derive(Serialize, Deserialize)]
pub struct StoredRaster {
    time: f64,
    /// The smallest and the largest value of each field.
    ranges: Vec<[f32; 2]>,
    /// The length of the PNG in the body.
    pub bytes: usize,
}

impl StoredRaster {
    pub fn encode<const FIELDS: usize>(raster: &Raster<FIELDS>) -> Option<(Self, Vec<u8>)> {
        let channels = if raster.has_schlieren() { FIELDS } else { FIELDS.min(field::SCHLIEREN) };
        let range = |field: usize| {
            let values = raster.pixels.iter().map(|pixel| pixel[field]).filter(|value| value.is_finite());
            values
                .fold(None, |range, value| {
                    Some(range.map_or([value; 2], |[low, high]: [f32; 2]| [low.min(value), high.max(value)]))
                })
                .unwrap_or_default()
        };
        let ranges: Vec<_> = (0..channels).map(range).collect();
        let level = |value: f32, [low, high]: [f32; 2]| match value.is_finite() {
            true => 1 + ((value - low) / (high - low) * LEVELS + 0.5).min(LEVELS) as u16,
            false => 0,
        };
        let mut levels = Vec::with_capacity(channels * raster.pixels.len());
        for pixel in &raster.pixels {
            levels.extend(pixel.iter().zip(&ranges).map(|(&value, &range)| level(value, range).to_be_bytes()));
        }
        let mut image = Vec::new();
        let mut encoder =
            png::Encoder::new(&mut image, raster.width as u32, (raster.pixels.len() / raster.width) as u32);
        encoder.set_color(match channels {
            1 => png::ColorType::Grayscale,
            3 => png::ColorType::Rgb,
            _ => png::ColorType::Rgba,
        });
        encoder.set_depth(png::BitDepth::Sixteen);
        encoder.set_compression(png::Compression::Fast);
        encoder.write_header().ok()?.write_image_data(levels.as_flattened()).ok()?;
        Some((Self { time: raster.time, ranges, bytes: image.len() }, image))
    }

    /// A field that was not stored is NaN.
    pub fn decode<const FIELDS: usize>(&self, image: &[u8]) -> Option<Raster<FIELDS>> {
        let channels = Some(self.ranges.len()).filter(|channels| (1..=FIELDS).contains(channels))?;
        let mut reader = png::Decoder::new(std::io::Cursor::new(image)).read_info().ok()?;
        let mut levels = vec![0; reader.output_buffer_size().filter(|&size| size < 1 << 26)?];
        let width = reader.next_frame(&mut levels).ok()?.width as usize;
        let value = |level: [u8; 2], [low, high]: [f32; 2]| {
            u16::from_be_bytes(level)
                .checked_sub(1)
                .map_or(f32::NAN, |level| low + (high - low) * (f32::from(level) / LEVELS))
        };
        let pixels = levels.as_chunks().0.chunks_exact(channels).map(|pixel| {
            std::array::from_fn(|field| pixel.get(field).map_or(f32::NAN, |&level| value(level, self.ranges[field])))
        });
        Some(Raster { time: self.time, width, pixels: pixels.collect() })
    }
}
