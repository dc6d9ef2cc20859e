//! The part of a run's report that plays its film. `web/viewer.js` builds it from the data that are written here.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::json;

use super::canvas::Figure;
use super::film::Film;
use super::frame::Frame;
use super::html::{data, figure};
use super::mesh_lines::UNITS;
use super::raster::View;
use super::styles::STYLES;

/// The most bytes of packed frames in a report. Noisy fields pack badly, and then only every second or third frame is taken.
const MAX_BYTES: usize = 5_000_000;

pub struct Viewer<'a> {
    pub view: &'a View,
    pub film: &'a Film,
    /// The field that is shown first.
    pub lead: usize,
    pub mesh_lines: &'a [[u16; 4]],
    /// A picture for readers whose browser runs no scripts.
    pub still: Option<&'a Figure>,
}

impl Viewer<'_> {
    pub fn html(&self) -> String {
        let Self { view, film, lead, mesh_lines, still } = self;
        let stride = film.frames.iter().map(|frame| frame.packed.len()).sum::<usize>().div_ceil(MAX_BYTES).max(1);
        let is_kept = |index: usize| index.is_multiple_of(stride) || index + 1 == film.frames.len();
        let frame = |Frame { header, packed }: &Frame| {
            let mut frame = json!(header);
            frame["packed"] = BASE64_STANDARD.encode(packed).into();
            frame
        };
        let axis =
            |axis: usize| json!({ "name": (["x", "y", "z"][axis]), "range": view.bounds.map(|corner| corner[axis]) });
        let content = json!({
            "axes": [axis(view.axes[0]), axis(view.axes[1])],
            "shape": view.size,
            "plane": view.plane(),
            "styles": STYLES,
            "lead": lead,
            "mesh": { "units": UNITS, "lines": mesh_lines.as_flattened() },
            "frames": Vec::from_iter(film.frames.iter().enumerate().filter(|(index, _)| is_kept(*index)).map(|(_, kept)| frame(kept))),
        });
        format!("<section class=\"viewer\">{}{}</section>\n", still.map(figure).unwrap_or_default(), data(&content))
    }
}
