//! The fields as pixels: the whole of a 2D case, a plane through a 3D one, or a plane through the axis of an axisymmetric one.

use rayon::prelude::*;

use super::painter::{Band, Vertex};
use super::schlieren;
use crate::analysis::{Derived, Row, Snapshot, shows_compression};
use crate::case::Case;
use crate::comm::{combine, sum};
use crate::element::{Point, Shape};
use crate::error::wording::brief;
use crate::mesh::{Mesh, length};
use crate::simulation::Simulation;

/// The longer side of a picture, in pixels.
const SIDE: f64 = 420.0;
/// The limit on the width instead, for a domain that is over twice as wide as it is high.
const MAX_WIDTH: f64 = 1000.0;

/// No side of a picture is shorter than this. A thinner domain is stretched.
const MIN_SIDE: f64 = 60.0;

/// The part of the domain that the pictures show, and their size.
#[derive(Clone, Copy)]
pub struct View {
    /// The axes that point right, up, and out of the picture.
    pub axes: [usize; 3],
    /// The lowest and the highest corner of the mesh, with its mirror image if it is axisymmetric.
    pub bounds: [Point; 2],
    /// Where a 3D domain is cut, along the axis that points out of the picture.
    pub depth: Option<f64>,
    /// The width and the height in pixels.
    pub size: [usize; 2],
}

/// The position of each field in a pixel. A still picture has the first four, and a frame of the film has all. These
/// positions are part of the checkpoint format, and `web/viewer.js` has them too.
pub mod field {
    pub const PHI: usize = 0;
    pub const SPEED: usize = 1;
    pub const PRESSURE: usize = 2;
    /// The shade of the schlieren.
    pub const SCHLIEREN: usize = 3;
    /// The number of fields of a still picture.
    pub const OF_STILLS: usize = 4;
    // The density comes here.
    pub const VORTICITY: usize = 5;
    /// The velocity to the right. That upwards follows it.
    pub const RIGHTWARD: usize = 6;
    pub const COUNT: usize = 8;
}

/// Some [fields](field) at each pixel, row by row from the top. NaN is outside the mesh, or a field that the case lacks.
pub struct Raster<const FIELDS: usize = { field::OF_STILLS }> {
    pub time: f64,
    pub width: usize,
    pub pixels: Vec<[f32; FIELDS]>,
}

impl<const FIELDS: usize> Raster<FIELDS> {
    pub fn has_schlieren(&self) -> bool {
        self.pixels.iter().any(|pixel| pixel.get(field::SCHLIEREN).is_some_and(|shade| !shade.is_nan()))
    }
}

impl View {
    /// A 3D domain is cut through the centroid of the fluid that has less volume in the first row of the series.
    pub fn of(case: &Case, first: &Row) -> Self {
        let mut bounds = case.domain.mesh.whole.bounds;
        if case.domain.mesh.is_axisymmetric {
            bounds[0][0] = -bounds[1][0];
        }
        // Gravity should lie in the picture.
        let upright = case.parameters.gravity[2].abs() > case.parameters.gravity[1].abs();
        let axes = if upright { [0, 2, 1] } else { [0, 1, 2] };
        let [width, height, thickness] = axes.map(|axis| bounds[1][axis] - bounds[0][axis]);
        let scale = (if width > 2.0 * height { MAX_WIDTH } else { SIDE } / width).min(SIDE / height);
        let middle = bounds[0][axes[2]] + 0.5 * thickness;
        let share = first.get("volume1").unwrap_or(0.0) / case.domain.volume;
        let centroid = first.get(["centroid_x", "centroid_y", "centroid_z"][axes[2]]).filter(|_| share < 0.9999);
        let offset = centroid
            .map_or(0.0, |centroid| (centroid - middle) * if share < 0.5 { 1.0 } else { share / (share - 1.0) });
        // The depth is rounded to a hundredth of the domain, and then moved a little, to miss faces that may lie there.
        let depth = (case.domain.dimension == 3)
            .then(|| middle + ((100.0 * offset / thickness).round().clamp(-49.0, 49.0) / 100.0 + 1e-7) * thickness);
        Self { axes, bounds, depth, size: [width, height].map(|side| (side * scale).max(MIN_SIDE).round() as usize) }
    }

    /// Whether a raster, as from a checkpoint, has the size of this view.
    pub fn fits(&self, raster: &Raster) -> bool {
        raster.width == self.size[0] && raster.pixels.len() == self.size[0] * self.size[1]
    }

    /// Whether a cell reaches into the plane of the picture.
    pub fn shows(&self, mesh: &Mesh, cell: usize) -> bool {
        let axis = self.axes[2];
        self.depth.is_none_or(
            |depth| matches!(mesh.cell_bounds(cell), [low, high] if low[axis] <= depth && depth <= high[axis]),
        )
    }

    /// Where a point lies in the picture, as shares of the width and of the height, from the top left corner.
    pub fn shares(&self, place: Point) -> [f64; 2] {
        let [low, high] = self.bounds;
        let [right, up] = [self.axes[0], self.axes[1]].map(|axis| (place[axis] - low[axis]) / (high[axis] - low[axis]));
        [right, 1.0 - up]
    }

    /// The plane that cuts a 3D domain, in words for the end of a caption.
    pub fn plane(&self) -> String {
        let axis = ["x", "y", "z"][self.axes[2]];
        self.depth.map_or(String::new(), |depth| format!(", in the plane {axis} = {}", brief(depth)))
    }

    /// Paints the current state. It has a schlieren if compression shows, or if an earlier picture `had_schlieren`. All
    /// ranks must call this together.
    pub fn capture<const FIELDS: usize>(&self, simulation: &Simulation, had_schlieren: bool) -> Raster<FIELDS> {
        let case = simulation.case();
        let mesh = &case.domain.mesh;
        let is_seen = |cell: usize| self.shows(mesh, cell);
        // The points of the lattice lie about three pixels apart, or as little as one if the degree needs that.
        let seen = sum((0..mesh.cells.len()).filter(|&cell| is_seen(cell)).count()).max(1);
        let pixels = ((self.size[0] * self.size[1]) as f64 / seen as f64).sqrt();
        let degree = case.domain.degree as f64;
        let order = (pixels / 3.0).max(pixels.min(degree)).clamp(1.0, 3.0 * (degree + 1.0)) as usize;
        let (problem, state) = (simulation.problem(), simulation.state());
        let has_schlieren = case.motion.is_coupled() && (had_schlieren || shows_compression(problem, state));
        let vorticity = (FIELDS > field::VORTICITY).then_some([self.axes[0], self.axes[1]]);
        let snapshot =
            Snapshot::new(problem, state, order, &is_seen, Derived { density_slope: has_schlieren, vorticity });
        let pixels = self.paint::<FIELDS>(&snapshot);
        let overlay = |mut below: Vec<f32>, above: Vec<f32>| {
            let pairs = below.chunks_mut(FIELDS).zip(above.chunks(FIELDS));
            pairs
                .filter(|(_, above)| !above[field::PHI].is_nan())
                .for_each(|(below, above)| below.copy_from_slice(above));
            below
        };
        let mut pixels = combine(pixels.into_flattened(), overlay).as_chunks::<FIELDS>().0.to_vec();
        if mesh.is_axisymmetric {
            let signs: [f32; FIELDS] =
                std::array::from_fn(|k| if k == field::VORTICITY || k == field::RIGHTWARD { -1.0 } else { 1.0 });
            for row in pixels.chunks_exact_mut(self.size[0]) {
                for column in 0..row.len() / 2 {
                    row[column] = std::array::from_fn(|k| signs[k] * row[row.len() - 1 - column][k]);
                }
            }
        }
        if has_schlieren {
            schlieren::shade(&mut pixels, field::SCHLIEREN);
        }
        Raster { time: simulation.time(), width: self.size[0], pixels }
    }

    /// Paints the cells of a snapshot. Each thread paints one band of rows.
    fn paint<const FIELDS: usize>(&self, snapshot: &Snapshot) -> Vec<[f32; FIELDS]> {
        let [width, height] = self.size;
        let simplices =
            Shape::ALL.map(|shape| snapshot.shapes.contains(&shape).then(|| shape.lattice_simplices(snapshot.order)));
        let vertices: Vec<_> =
            (0..snapshot.places.len()).into_par_iter().map(|point| self.vertex(snapshot, point)).collect();
        let mut pixels = vec![[f32::NAN; FIELDS]; width * height];
        let rows = height.div_ceil(rayon::current_num_threads());
        pixels.par_chunks_mut(rows * width).enumerate().for_each(|(index, pixels)| {
            let mut band = Band { first_row: index * rows, width, pixels };
            for (shape, first) in snapshot.cells() {
                let vertices = &vertices[first..][..shape.lattice_len(snapshot.order)];
                band.paint_cell(shape, vertices, simplices[shape as usize].as_deref().unwrap_or_default());
            }
        });
        pixels
    }

    fn vertex<const FIELDS: usize>(&self, snapshot: &Snapshot, point: usize) -> Vertex<FIELDS> {
        let (place, velocity) = (snapshot.places[point], snapshot.velocity[point]);
        let shares = self.shares(place);
        let [pressure, slope, density, vorticity] =
            [&snapshot.pressure, &snapshot.density_slope, &snapshot.density, &snapshot.vorticity]
                .map(|values| values.get(point).copied().unwrap_or(f64::NAN));
        let [right, up] = [velocity[self.axes[0]], velocity[self.axes[1]]];
        let fields = [snapshot.phi[point], length(velocity), pressure, slope, density, vorticity, right, up];
        Vertex {
            pixel: [0, 1].map(|k| shares[k] * self.size[k] as f64 - 0.5),
            height: place[self.axes[2]] - self.depth.unwrap_or(0.0),
            fields: std::array::from_fn(|k| fields[k]),
        }
    }
}
