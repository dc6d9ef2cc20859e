//! `animation.gif`: one field of the film, with the line φ = ½, in a format that slides and chats play.

use std::borrow::Cow;

use plotters::style::text_anchor::{HPos, Pos, VPos};
use rayon::prelude::*;

use super::canvas::{Area, Drawn, INK, drawn_pixels, text_style};
use super::film::Film;
use super::frame::Frame;
use super::raster::field;
use super::styles::{FieldStyle, STYLES, inked, on_contour};
use crate::error::wording::brief;

// The palette has each of the field's colours under each share of ink, and then white under finer shares, for the label.
const COLOURS: usize = 48;
const INKS: usize = 5;
const GREYS: usize = 16;
const WHITE: u8 = (COLOURS * INKS) as u8;

// The layout, in pixels.
const LABEL_HEIGHT: usize = 28;
const MIN_WIDTH: usize = 200;

/// The most pixels of the picture. The time that encoding takes is in proportion to them.
const MAX_PIXELS: f64 = 64_000.0;

/// The time for which a frame is shown, and that for the last, in hundredths of a second.
const DELAYS: [u16; 2] = [10, 150];

/// How the frames are drawn.
struct Painter {
    field: usize,
    style: &'static FieldStyle,
    /// The start and the length of the colour bar.
    scale: (f32, f32),
    /// The size of the field's picture, which lies below the label.
    size: [usize; 2],
    /// The width of the whole image.
    width: usize,
}

/// Encodes a field of the film. It is enlarged to the size of the `stills`, or as far as [`MAX_PIXELS`] allows.
pub fn gif(film: &Film, field: usize, stills: [usize; 2]) -> Drawn<Vec<u8>> {
    let style = &STYLES[field];
    let scale = style.scale(|| film.range(field).unwrap_or_default());
    let share = (MAX_PIXELS / (stills[0] * stills[1]) as f64).sqrt().min(1.0);
    let size = stills.map(|side| (share * side as f64).round() as usize);
    let painter = Painter { field, style, scale, size, width: size[0].max(MIN_WIDTH) };
    let [width, height] = [painter.width, LABEL_HEIGHT + size[1]].map(|side| side as u16);
    let encode = |(index, frame): (usize, &Frame)| {
        let delay = DELAYS[usize::from(index + 1 == film.frames.len())];
        let buffer = Cow::Owned([painter.label(frame.header.time)?, painter.picture(frame)?].concat());
        let mut image = gif::Frame { width, height, delay, buffer, ..gif::Frame::default() };
        image.make_lzw_pre_encoded();
        Ok(image)
    };
    let encoded: Vec<_> = film.frames.par_iter().enumerate().map(encode).collect::<Drawn<_>>()?;
    let mut encoder = gif::Encoder::new(Vec::new(), width, height, painter.palette().as_flattened())?;
    encoder.set_repeat(gif::Repeat::Infinite)?;
    encoded.iter().try_for_each(|image| encoder.write_lzw_pre_encoded_frame(image))?;
    Ok(encoder.into_inner()?)
}

impl Painter {
    fn palette(&self) -> Vec<[u8; 3]> {
        let share = |index: usize, count: usize| index as f32 / (count - 1) as f32;
        let colours = (0..COLOURS * INKS)
            .map(|index| inked(self.style.colour(share(index % COLOURS, COLOURS)), share(index / COLOURS, INKS)));
        colours.chain((0..GREYS).map(|grey| inked([u8::MAX; 3], share(grey, GREYS)))).collect()
    }

    /// The rows above the picture, which name the field and the time.
    fn label(&self, time: f64) -> Drawn<Vec<u8>> {
        let write = |area: &Area| {
            let style = |anchor| text_style(20).pos(Pos::new(anchor, VPos::Center));
            let middle = LABEL_HEIGHT as i32 / 2;
            area.draw_text(&format!("t = {}", brief(time)), &style(HPos::Left), (4, middle))?;
            let name = if self.field == field::PHI { self.style.symbol } else { self.style.name };
            Ok(area.draw_text(name, &style(HPos::Right), (self.width as i32 - 4, middle))?)
        };
        let grey = |[red, ..]: [u8; 3]| usize::from(u8::MAX - red) * (GREYS - 1) / usize::from(u8::MAX - INK.0);
        let pixels = drawn_pixels((self.width, LABEL_HEIGHT), write)?;
        Ok(pixels.into_iter().map(|pixel| WHITE + grey(pixel).min(GREYS - 1) as u8).collect())
    }

    /// The rows of the picture, as positions in the palette.
    fn picture(&self, frame: &Frame) -> Drawn<Vec<u8>> {
        let [phi, values] = frame.unpack([field::PHI, self.field]).ok_or("a frame is damaged")?;
        let phi = enlarge(&phi, frame.header.size, self.size);
        let values = if self.field == field::PHI { &phi } else { &enlarge(&values, frame.header.size, self.size) };
        let (low, span) = self.scale;
        let per_unit = (COLOURS - 1) as f32 / span;
        let mut pixels = vec![WHITE; self.width * self.size[1]];
        for (y, row) in pixels.chunks_exact_mut(self.width).enumerate() {
            let here = phi[y * self.size[0]..].iter().zip(&values[y * self.size[0]..]).take(self.size[0]);
            for (x, (pixel, (share, value))) in row[(self.width - self.size[0]) / 2..].iter_mut().zip(here).enumerate()
            {
                if !share.is_nan() {
                    let ink = on_contour(self.size, |index| phi[index], x, y);
                    let colour = (((value - low) * per_unit + 0.5) as u8).min(COLOURS as u8 - 1);
                    *pixel = colour + COLOURS as u8 * (ink * (INKS - 1) as f32 + 0.5) as u8;
                }
            }
        }
        Ok(pixels)
    }
}

/// Interpolates a picture linearly to another size. A pixel next to one that is NaN becomes NaN.
fn enlarge(values: &[f32], from: [usize; 2], to: [usize; 2]) -> Vec<f32> {
    // For each new pixel along an axis: the old one before it, the one after it, and the weight of that.
    let stencils = |axis: usize| {
        (0..to[axis]).map(move |pixel| {
            let position = ((pixel as f32 + 0.5) * from[axis] as f32 / to[axis] as f32 - 0.5).max(0.0);
            (position as usize, (position as usize + 1).min(from[axis] - 1), position.fract())
        })
    };
    let between = |a: f32, b: f32, weight: f32| a + weight * (b - a);
    let columns: Vec<_> = stencils(0).collect();
    let widen = |row: &[f32]| Vec::from_iter(columns.iter().map(|&(a, b, weight)| between(row[a], row[b], weight)));
    let rows: Vec<_> = values.chunks(from[0]).map(widen).collect();
    let mut enlarged = Vec::with_capacity(to[0] * to[1]);
    for (above, below, weight) in stencils(1) {
        enlarged.extend(rows[above].iter().zip(&rows[below]).map(|(&a, &b)| between(a, b, weight)));
    }
    enlarged
}
