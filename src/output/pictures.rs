//! Pictures of the fields over time.

use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::canvas::{Area, Drawn, Figure, INK, png, text_style};
use super::raster::{Raster, SCHLIEREN, View};
use crate::error::wording::brief;

/// How one field is drawn.
struct FieldStyle {
    /// The name of the file, without `.png`.
    name: &'static str,
    caption: &'static str,
    /// The label of the colour bar.
    symbol: &'static str,
    /// The values at the ends of the colour bar, unless they follow the field.
    fixed_range: Option<[f32; 2]>,
    /// Colours from the smallest value to the largest.
    palette: &'static [[u8; 3]],
}

/// The styles, in the order of a raster's fields.
const STYLES: [FieldStyle; 4] = [
    FieldStyle {
        name: "interface",
        caption: "Volume fraction φ of fluid 1",
        symbol: "φ",
        fixed_range: Some([0.0, 1.0]),
        palette: &[[226, 238, 247], [120, 175, 214], [24, 95, 165]],
    },
    FieldStyle {
        name: "speed",
        caption: "Speed",
        symbol: "speed",
        fixed_range: None,
        palette: &[[255, 250, 235], [253, 205, 120], [236, 120, 60], [165, 40, 70]],
    },
    FieldStyle {
        name: "pressure",
        caption: "Pressure",
        symbol: "pressure",
        fixed_range: None,
        palette: &[[243, 249, 240], [165, 215, 190], [70, 160, 175], [60, 85, 160]],
    },
    FieldStyle {
        name: "schlieren",
        caption: "Numerical schlieren: the darker, the steeper the density of each fluid",
        symbol: "shade",
        fixed_range: Some([0.0, 1.0]),
        palette: &[[244, 244, 244], [0, 0, 0]],
    },
];

// The layout of a figure, in pixels.
const MAX_ROW_WIDTH: usize = 1400;
const GAP: usize = 14;
const LABEL_HEIGHT: usize = 28;
const BAR_WIDTH: usize = 240;
const BAR_HEIGHT: usize = 12;

/// The names of the files of all pictures, without `.png`.
pub(super) fn names() -> impl Iterator<Item = &'static str> {
    STYLES.iter().map(|style| style.name)
}

/// Draws a figure for each field, with a panel for each raster that has it. A prescribed flow, without fluids, shows
/// only φ.
pub fn figures(view: &View, rasters: &[Raster], has_fluids: bool) -> Drawn<Vec<Figure>> {
    let letter = |k: usize| ["x", "y", "z"][view.axes[k]];
    let range = |k: usize| {
        format!("{} from {} to {}", letter(k), brief(view.bounds[0][view.axes[k]]), brief(view.bounds[1][view.axes[k]]))
    };
    let plane = view.depth.map_or(String::new(), |depth| format!(", in the plane {} = {}", letter(2), brief(depth)));
    let panels = |field: usize| {
        (field, rasters.iter().filter(|raster| field != SCHLIEREN || raster.has_schlieren()).collect::<Vec<_>>())
    };
    let figure = |(field, rasters): (usize, Vec<&Raster>)| {
        let caption = format!("{}, with the line φ = ½; {}, {}{plane}.", STYLES[field].caption, range(0), range(1));
        Ok(Figure { name: STYLES[field].name.into(), caption, png: strip(view, &rasters, field)? })
    };
    let fields = 0..if has_fluids { STYLES.len() } else { 1 };
    fields.map(panels).filter(|(_, rasters)| !rasters.is_empty()).map(figure).collect()
}

/// Draws one field at all times, in rows of panels, with a colour bar below them.
fn strip(view: &View, rasters: &[&Raster], field: usize) -> Drawn<Vec<u8>> {
    let style = &STYLES[field];
    let [width, height] = view.size;
    let panel_width = width.max(90) + GAP;
    let panel_height = height + LABEL_HEIGHT;
    let rows = rasters.len().div_ceil((MAX_ROW_WIDTH / panel_width).max(1)).max(1);
    let columns = rasters.len().div_ceil(rows);
    let size = ((columns * panel_width + GAP).max(BAR_WIDTH + 380), rows * panel_height + BAR_HEIGHT + 2 * GAP);
    let margin = (size.0 + GAP - columns * panel_width) / 2;
    let corner = |panel: usize| (margin + panel % columns * panel_width, LABEL_HEIGHT + panel / columns * panel_height);
    let bar = ((size.0 - BAR_WIDTH) / 2, size.1 - GAP - BAR_HEIGHT);
    let values = || rasters.iter().flat_map(|raster| raster.pixels.iter().map(|pixel| pixel[field]));
    let [low, high] =
        style.fixed_range.unwrap_or_else(|| [values().fold(f32::NAN, f32::min), values().fold(f32::NAN, f32::max)]);
    // Round-off in a uniform field is not worth a colour.
    let span = Some((high - low).max(1e-3 * high.abs())).filter(|span| span.is_normal()).unwrap_or(1.0);

    let draw = |area: &Area| {
        let write = |text: &str, anchor: HPos, (x, y): (usize, usize)| {
            area.draw_text(text, &text_style(20).pos(Pos::new(anchor, VPos::Center)), (x as i32, y as i32))
        };
        for (panel, raster) in rasters.iter().enumerate() {
            write(
                &format!("t = {}", brief(raster.time)),
                HPos::Center,
                (corner(panel).0 + width / 2, corner(panel).1 - LABEL_HEIGHT / 2 + 2),
            )?;
        }
        write(&format!("{}   {}", style.symbol, brief(low.into())), HPos::Right, (bar.0 - 8, bar.1 + BAR_HEIGHT / 2))?;
        write(&brief((low + span).into()), HPos::Left, (bar.0 + BAR_WIDTH + 8, bar.1 + BAR_HEIGHT / 2))?;
        Ok(())
    };
    png(size, draw, |pixels| {
        for (panel, raster) in rasters.iter().enumerate() {
            for (index, pixel) in raster.pixels.iter().enumerate().filter(|(_, pixel)| !pixel[0].is_nan()) {
                let x = index % width;
                let y = index / width;
                let fill = colour(style.palette, (pixel[field] - low) / span);
                pixels[(corner(panel).1 + y) * size.0 + corner(panel).0 + x] =
                    mix(fill, [INK.0, INK.1, INK.2], on_contour(view, raster, x, y));
            }
        }
        for (x, y) in (0..BAR_WIDTH).flat_map(|x| (0..BAR_HEIGHT).map(move |y| (x, y))) {
            pixels[(bar.1 + y) * size.0 + bar.0 + x] = colour(style.palette, x as f32 / BAR_WIDTH as f32);
        }
    })
}

/// How much of a pixel the line φ = ½ covers.
fn on_contour(view: &View, raster: &Raster, x: usize, y: usize) -> f32 {
    let [width, height] = view.size;
    let phi = |x: usize, y: usize| raster.pixels[y.min(height - 1) * width + x.min(width - 1)][0];
    let across = phi(x + 1, y) - phi(x.saturating_sub(1), y);
    let down = phi(x, y + 1) - phi(x, y.saturating_sub(1));
    let distance = (phi(x, y) - 0.5).abs() / (0.5 * (across * across + down * down).sqrt());
    if distance < 1.2 { (1.2 - distance).min(1.0) } else { 0.0 }
}

fn colour(palette: &[[u8; 3]], fraction: f32) -> [u8; 3] {
    let position = fraction.clamp(0.0, 1.0) * (palette.len() - 1) as f32;
    let index = (position as usize).min(palette.len() - 2);
    mix(palette[index], palette[index + 1], position - index as f32)
}

fn mix(from: [u8; 3], to: [u8; 3], fraction: f32) -> [u8; 3] {
    std::array::from_fn(|k| (f32::from(from[k]) + fraction * (f32::from(to[k]) - f32::from(from[k])) + 0.5) as u8)
}
