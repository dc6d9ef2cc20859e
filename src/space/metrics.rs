//! The metric terms of a batch, as the kernels read them, and the map from reference gradients to physical ones.
//!
//! `x` are the physical coordinates, `ξ` the reference ones, and `J = det(∂x/∂ξ)`. On an
//! [axisymmetric](super::axisymmetry) mesh, J and each surface element have the further factor `2πr`.

use super::axisymmetry::stiffening_by_axis;
use super::{Batch, Space};
use crate::autodiff::Rows;
use crate::element::{Element, Point};
use crate::mesh::{MappedPoint, Mapping, MappingJacobian, Mesh, length};
use crate::real::{Coordinates, LANES, Lanes, Packet, Register, Simd, Vector, prefetch, vectorise};

/// The most numbers at a point: nine metric terms and the inverse determinant.
const MAX_WIDTH: usize = 10;

/// A few geometric quantities at each point of a batch. If all its cells are affine, one point stands for all.
pub struct MetricTable {
    data: Box<[Packet]>,
    /// The number of entries at a point, or zero if one point stands for all.
    stride: usize,
    /// Whether the entries of each point end with the radius r and with `1/r`. On the axis both are zero.
    has_radii: bool,
}

impl MetricTable {
    /// Asks the processor to load it.
    pub(super) fn prefetch(&self) {
        prefetch(&self.data);
    }

    /// The table as an input of a pullback, with a row for each entry.
    pub fn rows(&self) -> Rows<'_> {
        Rows { data: &self.data, row_stride: 1, point_stride: self.stride }
    }

    #[inline(always)]
    pub fn get(&self, point: usize, entry: usize) -> &Packet {
        &self.data[point * self.stride + entry]
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, lanes: Lanes<S>, point: usize, entry: usize) -> Register<S> {
        lanes.load(self.get(point, entry))
    }

    /// The entry that holds `1/r`, if the mesh is axisymmetric.
    #[inline(always)]
    pub fn inverse_radius(&self, point: usize) -> Option<&Packet> {
        if self.has_radii { Some(self.get(point, self.stride - 1)) } else { None }
    }

    /// r and `1/r`, on an axisymmetric mesh.
    #[inline(always)]
    pub(super) fn radii(&self, point: usize) -> [&Packet; 2] {
        [self.get(point, self.stride - 2), self.get(point, self.stride - 1)]
    }

    /// Loads `1/r`, if the mesh has `D = 2` dimensions and is axisymmetric.
    #[inline(always)]
    pub fn load_inverse_radius<S: Simd, const D: usize>(&self, lanes: Lanes<S>, point: usize) -> Option<Register<S>> {
        if D == 2 && self.has_radii { Some(self.load(lanes, point, self.stride - 1)) } else { None }
    }

    /// Loads the `D` entries from `index * D` on as a vector.
    #[inline(always)]
    pub fn vector<S: Simd, const D: usize>(
        &self,
        lanes: Lanes<S>,
        point: usize,
        index: usize,
    ) -> Vector<Register<S>, D> {
        let components = &self.data[point * self.stride + index * D..][..D];
        Vector::from_fn(
            #[inline(always)]
            |axis| lanes.load(&components[axis]),
        )
    }
}

/// The geometry inside the cells of a batch.
pub struct Metrics {
    /// The contravariant vectors `J ∇ξ_i`, one for each reference axis, followed by `1/J`.
    pub at_nodes: MetricTable,
    /// The spectral radius of advection at unit speed.
    pub advection: Packet,
    /// The same, if the damping of jumps follows the direction of the flow, and does not act across it too.
    pub upwind: Packet,
    /// The spectral radius of diffusion at unit diffusivity.
    pub diffusion: Packet,
}

impl Metrics {
    /// The spectral radii of advection, of upwind advection and of diffusion.
    pub fn radii(&self) -> [Packet; 3] {
        [self.advection, self.upwind, self.diffusion]
    }
}

/// The images of some reference points in each cell of a batch.
pub(super) struct MappedPoints<'a> {
    mesh: &'a Mesh,
    lanes: [Vec<MappedPoint>; LANES],
}

impl<'a> MappedPoints<'a> {
    fn new(mapping: &Mapping, mesh: &'a Mesh, cells: [u32; LANES]) -> Self {
        Self { mesh, lanes: cells.map(|cell| mapping.on(mesh, cell as usize).collect()) }
    }

    pub fn len(&self) -> usize {
        self.lanes[0].len()
    }

    pub fn jacobian(&self, lane: usize, point: usize) -> &MappingJacobian {
        &self.lanes[lane][point].jacobian
    }

    pub fn place(&self, lane: usize, point: usize) -> Point {
        self.lanes[lane][point].place
    }

    /// The volume for each unit of the reference element's.
    pub fn volume_element(&self, lane: usize, point: usize) -> f64 {
        self.jacobian(lane, point).determinant() * self.mesh.circumference(self.place(lane, point))
    }

    /// The largest `1/r` in a cell of an axisymmetric mesh, and zero in any other.
    fn largest_inverse_radius(&self, lane: usize) -> f64 {
        let points = self.lanes[lane].iter().filter(|_| self.mesh.is_axisymmetric);
        points.map(|point| point.place[0].recip()).fold(0.0, f64::max)
    }

    /// Appends a packet for each point to each axis of `coordinates`.
    pub fn append_places(&self, dimension: usize, coordinates: &mut Coordinates) {
        for (axis, coordinates) in coordinates[..dimension].iter_mut().enumerate() {
            coordinates.extend((0..self.len()).map(|point| Packet::from_fn(|lane| self.place(lane, point)[axis])));
        }
    }

    /// `1/h`, where `h` is the cell's smallest height over the face with this reference normal.
    pub fn inverse_height(&self, lane: usize, normal: Point) -> f64 {
        self.lanes[lane]
            .iter()
            .map(|point| length(point.jacobian.surface(normal)) / point.jacobian.determinant())
            .fold(0.0, f64::max)
    }

    /// Tabulates the first `width` of `numbers` at each point. They are told its [circumference](Mesh::circumference).
    pub fn tabulate(
        &self,
        dimension: usize,
        width: usize,
        numbers: impl Fn(&MappingJacobian, f64) -> [f64; MAX_WIDTH],
    ) -> MetricTable {
        let has_radii = self.mesh.is_axisymmetric;
        let stride = width + if has_radii { 2 } else { 0 };
        let entries = |lane: usize, point: usize| {
            let place = self.place(lane, point);
            let mut entries = numbers(self.jacobian(lane, point), self.mesh.circumference(place));
            if has_radii {
                let radius = self.mesh.radius(place);
                entries[width..stride].copy_from_slice(&[radius, if radius > 0.0 { radius.recip() } else { 0.0 }]);
            }
            entries
        };
        let affine = !has_radii
            && self
                .lanes
                .iter()
                .all(|points| points.iter().all(|point| point.jacobian.matches(&points[0].jacobian, dimension)));
        let data = (0..if affine { 1 } else { self.len() }).flat_map(|point| {
            let numbers: [_; LANES] = std::array::from_fn(|lane| entries(lane, point));
            (0..stride).map(move |entry| Packet::from_fn(|lane| numbers[lane][entry]))
        });
        MetricTable { data: data.collect(), stride: if affine { 0 } else { stride }, has_radii }
    }

    /// Tabulates the metric terms in the order of [`Metrics::at_nodes`].
    fn volume_metrics(&self, dimension: usize) -> MetricTable {
        self.tabulate(dimension, dimension * dimension + 1, |jacobian, circumference| {
            let mut numbers = [(jacobian.determinant() * circumference).recip(); MAX_WIDTH];
            for (axis, numbers) in numbers.chunks_exact_mut(dimension).take(dimension).enumerate() {
                let surface = jacobian.surface(std::array::from_fn(|k| f64::from(k == axis)));
                numbers.copy_from_slice(&surface.map(|component| component * circumference)[..dimension]);
            }
            numbers
        })
    }
}

/// Evaluates the geometry of cells at the nodes and the face points of one reference element.
pub(super) struct MappingEvaluator {
    nodes: Mapping,
    faces: Vec<Mapping>,
}

impl MappingEvaluator {
    pub fn new(element: &Element) -> Self {
        let mapping = |points: &[Point]| Mapping::for_degree(element.shape, points, element.degree);
        Self {
            nodes: mapping(&element.nodes.points),
            faces: (0..element.shape.faces().len()).map(|face| mapping(&element.face_points(face))).collect(),
        }
    }

    pub fn nodes<'a>(&self, mesh: &'a Mesh, cells: [u32; LANES]) -> MappedPoints<'a> {
        MappedPoints::new(&self.nodes, mesh, cells)
    }

    pub fn face<'a>(&self, mesh: &'a Mesh, cells: [u32; LANES], side: usize) -> MappedPoints<'a> {
        MappedPoints::new(&self.faces[side], mesh, cells)
    }

    pub fn metrics(element: &Element, nodes: &MappedPoints) -> Metrics {
        let shape = element.shape;
        // Each pair of faces counts once in `Σ 1/h^power`, hence the half.
        let radius = |factor: f64, power: i32| {
            Packet::from_fn(|lane| {
                let inverse_heights =
                    (0..shape.faces().len()).map(|side| nodes.inverse_height(lane, shape.normal(side)));
                0.5 * factor * inverse_heights.map(|inverse| inverse.powi(power)).sum::<f64>()
            })
        };
        let with_axis = |radius: Packet, power: i32| {
            let factor = stiffening_by_axis(element)[power as usize - 1];
            Packet::from_fn(|lane| radius.0[lane] + factor * nodes.largest_inverse_radius(lane).powi(power))
        };
        Metrics {
            at_nodes: nodes.volume_metrics(shape.dimension()),
            advection: with_axis(radius(element.spectral.advection, 1), 1),
            upwind: with_axis(Packet(radius(element.spectral.advection.powi(2), 2).0.map(f64::sqrt)), 1),
            diffusion: with_axis(radius(element.spectral.diffusion, 2), 2),
        }
    }
}

impl Space {
    /// Writes the physical gradient of each element's own polynomial, for some fields of a batch.
    pub fn gradient(&self, batch: &Batch, fields: &[Packet], gradient: &mut [Packet]) {
        self.element(batch).contractions.gradient(fields, gradient);
        self.to_physical(batch, gradient);
    }

    /// Adds the transpose of [`Self::gradient`] to `fields`. Overwrites `gradient`.
    pub fn gradient_transpose(&self, batch: &Batch, gradient: &mut [Packet], fields: &mut [Packet]) {
        self.to_physical_transpose(batch, gradient);
        self.element(batch).contractions.gradient_transpose(gradient, fields);
    }

    /// Turns gradients in reference coordinates into physical ones, in place: `∇u = Σ ∇ξ_i ∂u/∂ξ_i`.
    pub fn to_physical(&self, batch: &Batch, gradients: &mut [Packet]) {
        self.transform::<false>(batch, gradients);
    }

    /// Applies the transpose of [`Self::to_physical`], in place.
    pub fn to_physical_transpose(&self, batch: &Batch, gradients: &mut [Packet]) {
        self.transform::<true>(batch, gradients);
    }

    fn transform<const TRANSPOSED: bool>(&self, batch: &Batch, gradients: &mut [Packet]) {
        let metrics = &batch.metrics.at_nodes;
        let nodes = batch.size.nodes;
        match self.dimension {
            2 => vectorise!(self.isa, |lanes| transform::<_, 2, TRANSPOSED>(lanes, metrics, nodes, gradients)),
            _ => vectorise!(self.isa, |lanes| transform::<_, 3, TRANSPOSED>(lanes, metrics, nodes, gradients)),
        }
    }
}

/// Multiplies each gradient by the matrix whose columns are `∇ξ_i`, or by its transpose.
#[inline(always)]
fn transform<S: Simd, const D: usize, const TRANSPOSED: bool>(
    lanes: Lanes<S>,
    metrics: &MetricTable,
    nodes: usize,
    gradients: &mut [Packet],
) {
    // The nodes of a run share their metric terms, which are loaded once.
    let run = if metrics.stride == 0 { nodes } else { 1 };
    for first in (0..nodes).step_by(run) {
        let inverse_volume = metrics.load(lanes, first, D * D);
        let axes = Vector::<_, D>::from_fn(
            #[inline(always)]
            |axis| {
                Vector::<_, D>::from_fn(
                    #[inline(always)]
                    |k| metrics.load(lanes, first, if TRANSPOSED { k * D + axis } else { axis * D + k }),
                ) * inverse_volume
            },
        );
        for gradient in gradients.chunks_exact_mut(D * nodes) {
            for node in first..first + run {
                let mut sum = axes[0] * lanes.load(&gradient[node]);
                for axis in 1..D {
                    sum = sum.moved(axes[axis], lanes.load(&gradient[axis * nodes + node]));
                }
                for axis in 0..D {
                    lanes.store(&mut gradient[axis * nodes + node], sum[axis]);
                }
            }
        }
    }
}
