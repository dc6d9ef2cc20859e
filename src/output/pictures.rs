//! Still pictures of the fields over time.

use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::canvas::{Area, Drawn, Figure, png, text_style};
use super::raster::{Raster, View, field};
use super::styles::{STYLES, inked, on_contour};
use crate::error::wording::brief;

// The layout of a figure, in pixels.
const MAX_ROW_WIDTH: usize = 1400;
const GAP: usize = 14;
const LABEL_HEIGHT: usize = 28;
const BAR_WIDTH: usize = 240;
const BAR_HEIGHT: usize = 12;

/// The names of the files of all pictures, without `.png`.
pub(super) fn names() -> impl Iterator<Item = &'static str> {
    STYLES[..field::OF_STILLS].iter().map(|style| style.name)
}

/// Draws a figure for each field, with a panel for each raster that has it. A prescribed flow, without fluids, shows
/// only φ.
pub fn figures(view: &View, rasters: &[Raster], has_fluids: bool) -> Drawn<Vec<Figure>> {
    let letter = |k: usize| ["x", "y", "z"][view.axes[k]];
    let range = |k: usize| {
        format!("{} from {} to {}", letter(k), brief(view.bounds[0][view.axes[k]]), brief(view.bounds[1][view.axes[k]]))
    };
    let plane = view.plane();
    let panels = |field: usize| {
        (field, rasters.iter().filter(|raster| field != field::SCHLIEREN || raster.has_schlieren()).collect::<Vec<_>>())
    };
    let figure = |(field, rasters): (usize, Vec<&Raster>)| {
        let caption = format!("{}, with the line φ = ½; {}, {}{plane}.", STYLES[field].caption, range(0), range(1));
        Ok(Figure { name: STYLES[field].name.into(), caption, png: strip(view, &rasters, field)?, chart: None })
    };
    let fields = 0..if has_fluids { field::OF_STILLS } else { 1 };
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
    let (low, span) = style.scale(|| [values().fold(f32::NAN, f32::min), values().fold(f32::NAN, f32::max)]);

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
    let colours: Vec<_> = (0..=255).map(|level| style.colour(level as f32 / 255.0)).collect();
    png(size, draw, |pixels| {
        for (panel, raster) in rasters.iter().enumerate() {
            for (index, pixel) in raster.pixels.iter().enumerate().filter(|(_, pixel)| !pixel[0].is_nan()) {
                let x = index % width;
                let y = index / width;
                let fill = colours[((pixel[field] - low) / span * 255.0 + 0.5) as u8 as usize];
                let ink = on_contour(view.size, |index| raster.pixels[index][field::PHI], x, y);
                pixels[(corner(panel).1 + y) * size.0 + corner(panel).0 + x] =
                    if ink > 0.0 { inked(fill, ink) } else { fill };
            }
        }
        for (x, y) in (0..BAR_WIDTH).flat_map(|x| (0..BAR_HEIGHT).map(move |y| (x, y))) {
            pixels[(bar.1 + y) * size.0 + bar.0 + x] = style.colour(x as f32 / BAR_WIDTH as f32);
        }
    })
}
