//! The report's pictures in a checkpoint: each is a PNG, with one 16-bit channel for each field.

use serde::{Deserialize, Serialize};

use super::raster::Raster;

/// The steps between the smallest and the largest value of a field. The level 0 marks a pixel outside the mesh.
const LEVELS: f32 = (u16::MAX - 1) as f32;

/// What the header says about one picture. The names of its members are part of the checkpoint format.
#[derive(Serialize, Deserialize)]
pub struct StoredRaster {
    time: f64,
    /// The smallest and the largest value of each field.
    ranges: [[f32; 2]; 3],
    /// The length of the PNG in the body.
    pub bytes: usize,
}

impl StoredRaster {
    pub fn encode(raster: &Raster) -> Option<(Self, Vec<u8>)> {
        let ranges = [0, 1, 2].map(|field| {
            let values = raster.pixels.iter().map(|pixel| pixel[field]).filter(|value| value.is_finite());
            values
                .fold(None, |range, value| {
                    Some(range.map_or([value; 2], |[low, high]: [f32; 2]| [low.min(value), high.max(value)]))
                })
                .unwrap_or_default()
        });
        let level = |value: f32, [low, high]: [f32; 2]| match value.is_finite() {
            true => 1 + ((value - low) / (high - low) * LEVELS + 0.5).min(LEVELS) as u16,
            false => 0,
        };
        let levels: Vec<_> = raster
            .pixels
            .iter()
            .map(|pixel| [0, 1, 2].map(|field| level(pixel[field], ranges[field]).to_be_bytes()))
            .collect();
        let mut image = Vec::new();
        let mut encoder = png::Encoder::new(&mut image, raster.width as u32, (levels.len() / raster.width) as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_depth(png::BitDepth::Sixteen);
        encoder.set_compression(png::Compression::Fast);
        encoder.write_header().ok()?.write_image_data(levels.as_flattened().as_flattened()).ok()?;
        Some((Self { time: raster.time, ranges, bytes: image.len() }, image))
    }

    pub fn decode(&self, image: &[u8]) -> Option<Raster> {
        let mut reader = png::Decoder::new(std::io::Cursor::new(image)).read_info().ok()?;
        let mut levels = vec![0; reader.output_buffer_size().filter(|&size| size < 1 << 26)?];
        let width = reader.next_frame(&mut levels).ok()?.width as usize;
        let value = |level: [u8; 2], [low, high]: [f32; 2]| {
            u16::from_be_bytes(level)
                .checked_sub(1)
                .map_or(f32::NAN, |level| low + (high - low) * (f32::from(level) / LEVELS))
        };
        let pixels = levels
            .as_chunks()
            .0
            .as_chunks::<3>()
            .0
            .iter()
            .map(|pixel| [0, 1, 2].map(|field| value(pixel[field], self.ranges[field])));
        Some(Raster { time: self.time, width, pixels: pixels.collect() })
    }
}
