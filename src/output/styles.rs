//! How each field is drawn: in the pictures, in the animation and in the report's viewer.

use serde::Serialize;

use super::canvas::INK;

pub type Colour = [u8; 3];

/// How one field is drawn. `viewer.js` reads these members by their names.
#[derive(Serialize)]
pub struct FieldStyle {
    /// The name of the file, without `.png`.
    pub name: &'static str,
    pub caption: &'static str,
    /// The label of the colour bar.
    pub symbol: &'static str,
    /// The values at the ends of the colour bar, unless they follow the field.
    pub fixed_range: Option<[f32; 2]>,
    /// Whether zero belongs in the middle of the colour bar.
    pub is_signed: bool,
    /// Colours from the smallest value to the largest.
    pub palette: &'static [Colour],
}

/// The styles, in the order of a raster's fields.
pub const STYLES: [FieldStyle; 6] = [
    FieldStyle {
        fixed_range: Some([0.0, 1.0]),
        ..FieldStyle::new(
            "interface",
            "Volume fraction φ of fluid 1",
            "φ",
            &[[226, 238, 247], [120, 175, 214], [24, 95, 165]],
        )
    },
    FieldStyle::new("speed", "Speed", "speed", &[[255, 250, 235], [253, 205, 120], [236, 120, 60], [165, 40, 70]]),
    FieldStyle::new(
        "pressure",
        "Pressure",
        "pressure",
        &[[243, 249, 240], [165, 215, 190], [70, 160, 175], [60, 85, 160]],
    ),
    FieldStyle {
        fixed_range: Some([0.0, 1.0]),
        ..FieldStyle::new(
            "schlieren",
            "Numerical schlieren: the darker, the steeper the density of each fluid",
            "shade",
            &[[244, 244, 244], [0, 0, 0]],
        )
    },
    FieldStyle::new("density", "Density", "density", &[[248, 245, 250], [190, 175, 220], [106, 70, 160]]),
    FieldStyle {
        is_signed: true,
        ..FieldStyle::new(
            "vorticity",
            "Vorticity, positive if anticlockwise",
            "vorticity",
            &[[40, 100, 175], [150, 195, 225], [247, 247, 247], [240, 165, 130], [180, 35, 45]],
        )
    },
];

impl FieldStyle {
    const fn new(name: &'static str, caption: &'static str, symbol: &'static str, palette: &'static [Colour]) -> Self {
        Self { name, caption, symbol, fixed_range: None, is_signed: false, palette }
    }

    /// The start and the length of the colour bar, for values that reach from `low` to `high`.
    pub fn scale(&self, range: impl FnOnce() -> [f32; 2]) -> (f32, f32) {
        let [low, high] = self.fixed_range.unwrap_or_else(range);
        // Round-off in a uniform field is not worth a colour.
        (low, Some((high - low).max(1e-5 * high.abs())).filter(|span| span.is_normal()).unwrap_or(1.0))
    }

    /// The colour at a fraction of the colour bar.
    pub fn colour(&self, fraction: f32) -> Colour {
        let position = fraction.clamp(0.0, 1.0) * (self.palette.len() - 1) as f32;
        let index = (position as usize).min(self.palette.len() - 2);
        mix(self.palette[index], self.palette[index + 1], position - index as f32)
    }
}

/// A colour under a share of ink.
pub fn inked(colour: Colour, share: f32) -> Colour {
    mix(colour, [INK.0, INK.1, INK.2], share)
}

fn mix(from: Colour, to: Colour, fraction: f32) -> Colour {
    std::array::from_fn(|k| (f32::from(from[k]) + fraction * (f32::from(to[k]) - f32::from(from[k])) + 0.5) as u8)
}

/// How much of a pixel the line φ = ½ covers, in a picture of this size whose φ goes row by row.
#[inline]
pub fn on_contour([width, height]: [usize; 2], phi: impl Fn(usize) -> f32, x: usize, y: usize) -> f32 {
    let phi = |x: usize, y: usize| phi(y.min(height - 1) * width + x.min(width - 1));
    let excess = (phi(x, y) - 0.5).abs();
    // Most pixels lie deep in one fluid, and need no slope.
    if excess > 0.48 {
        return 0.0;
    }
    let across = phi(x + 1, y) - phi(x.saturating_sub(1), y);
    let down = phi(x, y + 1) - phi(x, y.saturating_sub(1));
    let distance = excess / (0.5 * (across * across + down * down).sqrt());
    if distance < 1.2 { (1.2 - distance).min(1.0) } else { 0.0 }
}
