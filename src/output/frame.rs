//! One frame of a run's film: all fields of the view at one time, packed small. `viewer.js` unpacks the same bytes.
//!
//! Each field becomes *levels*, one byte a pixel: 0 outside the mesh, and 1 to 255 from its least value in the frame to its
//! largest. From each level its *forecast* `left + above - above_left` is taken, modulo 256, which leaves mostly zeros in a
//! smooth field. The fields follow one another in one zlib stream.

use serde::{Deserialize, Serialize};

use super::raster::{Raster, field};

/// The steps between the least and the largest value of a field.
const STEPS: f32 = 254.0;

/// The names of its members are part of the checkpoint format.
#[derive(Clone, Serialize, Deserialize)]
pub struct FrameHeader {
    pub time: f64,
    /// The width and the height in pixels.
    pub size: [usize; 2],
    /// The least and the largest value of each field. A field that the frame lacks has none, and takes no bytes.
    pub ranges: [Option<[f32; 2]>; field::COUNT],
    /// The length of the packed fields.
    pub bytes: usize,
}

pub struct Frame {
    pub header: FrameHeader,
    pub packed: Vec<u8>,
}

impl Frame {
    pub fn new(raster: &Raster<{ field::COUNT }>) -> Self {
        let size = [raster.width, raster.pixels.len() / raster.width];
        // Plain comparisons, field by field, vectorise, and pass over a NaN.
        let (mut low, mut high) = ([f32::INFINITY; field::COUNT], [f32::NEG_INFINITY; field::COUNT]);
        for pixel in &raster.pixels {
            for field in 0..field::COUNT {
                low[field] = if pixel[field] < low[field] { pixel[field] } else { low[field] };
                high[field] = if pixel[field] > high[field] { pixel[field] } else { high[field] };
            }
        }
        let ranges =
            std::array::from_fn(|field| (high[field] - low[field]).is_finite().then_some([low[field], high[field]]));
        let mut residuals = Vec::with_capacity(field::COUNT * raster.pixels.len());
        for (field, [low, high]) in ranges.iter().enumerate().filter_map(|(field, range)| Some((field, (*range)?))) {
            let per_unit = Some(STEPS / (high - low)).filter(|factor| factor.is_finite()).unwrap_or(0.0);
            // The cast makes NaN the level 0.
            let levels: Vec<_> =
                raster.pixels.iter().map(|pixel| ((pixel[field] - low) * per_unit + 1.5) as u8).collect();
            subtract_forecasts(&levels, raster.width, &mut residuals);
        }
        let packed = fdeflate::compress_to_vec(&residuals);
        Self { header: FrameHeader { time: raster.time, size, ranges, bytes: packed.len() }, packed }
    }

    /// The values of some fields, row by row from the top. They are NaN outside the mesh, and for a field that the frame
    /// lacks. There are none if the bytes do not fit the header.
    pub fn unpack<const K: usize>(&self, fields: [usize; K]) -> Option<[Vec<f32>; K]> {
        let FrameHeader { size: [width, height], ranges, .. } = self.header;
        let pixels = width * height;
        let start = |field: usize| pixels * ranges[..field].iter().flatten().count();
        let length = start(field::COUNT);
        let residuals =
            fdeflate::decompress_to_vec_bounded(&self.packed, length + 1).ok().filter(|all| all.len() == length)?;
        Some(fields.map(|field| {
            let Some([low, high]) = ranges[field] else { return vec![f32::NAN; pixels] };
            let value =
                |level: u8| if level == 0 { f32::NAN } else { low + (high - low) * (f32::from(level - 1) / STEPS) };
            add_forecasts(&residuals[start(field)..][..pixels], width).into_iter().map(value).collect()
        }))
    }
}

/// Appends each level less its forecast. Beyond the top and the left edge, levels count as zero.
fn subtract_forecasts(levels: &[u8], width: usize, residuals: &mut Vec<u8>) {
    let zeros = vec![0; width];
    let mut rises = vec![0; width + 1];
    for (row, above) in levels.chunks(width).zip([&zeros[..]].into_iter().chain(levels.chunks(width))) {
        rises[1..]
            .iter_mut()
            .zip(row.iter().zip(above))
            .for_each(|(rise, (level, above))| *rise = level.wrapping_sub(*above));
        residuals.extend(rises[1..].iter().zip(&rises).map(|(rise, left)| rise.wrapping_sub(*left)));
    }
}

/// The inverse of [`subtract_forecasts`].
fn add_forecasts(residuals: &[u8], width: usize) -> Vec<u8> {
    let mut levels = Vec::with_capacity(residuals.len());
    let mut row = vec![0u8; width];
    for residuals in residuals.chunks(width) {
        let mut rise = 0u8;
        for (level, residual) in row.iter_mut().zip(residuals) {
            rise = rise.wrapping_add(*residual);
            *level = level.wrapping_add(rise);
        }
        levels.extend(&row);
    }
    levels
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn values_come_back_within_half_a_level(values in prop::collection::vec(prop::option::of(-3f32..5.0), 35)) {
            let values: Vec<_> = values.into_iter().map(|value| value.unwrap_or(f32::NAN)).collect();
            // The first field is missing, the second uniform, and the third has the values.
            let pixel = |&value: &f32| std::array::from_fn(|field| [f32::NAN, 7.0, value][field.min(2)]);
            let frame = Frame::new(&Raster { time: 0.0, width: 7, pixels: values.iter().map(pixel).collect() });
            let [missing, uniform, unpacked] = frame.unpack([0, 1, 2]).unwrap();
            prop_assert!(missing.iter().all(|value| value.is_nan()) && uniform == [7.0; 35]);
            for (value, unpacked) in values.iter().zip(unpacked) {
                prop_assert!((value - unpacked).abs() < 0.501 * 8.0 / STEPS || value.is_nan() && unpacked.is_nan());
            }
        }
    }
}
