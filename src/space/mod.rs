//! The DG space on this rank's part of the mesh: its cells in batches, their geometry and faces, and the layout of
//! arrays on them.
//!
//! An array holds one batch after another, within a batch one field after another, and within a field one packet
//! for each point. Its *width*, a [`Layout`], counts its fields.

mod axisymmetry;
mod conservative_gradient;
mod faces;
mod gather;
mod ghosts;
mod layout;
mod metrics;
mod numbering;
mod traces;

use std::ops::Range;
use std::sync::Arc;

use crate::comm::{Message, combine, map_reduce};
use crate::element::{Element, Lattice, Orientation, Point};
use crate::mesh::Mesh;
use crate::real::{Coordinates, Isa, LANES, Packet};
use faces::BoundaryPoints;
pub use faces::{BatchFace, Link, NeighbourFace, Patch, PointOnBoundary};
pub use gather::Traces;
use ghosts::GhostFaces;
pub use ghosts::{ExchangeBuffers, TracesAround};
pub use layout::Layout;
use metrics::MappingEvaluator;
pub use metrics::{MetricTable, Metrics};
pub use numbering::Numbering;

/// Up to eight cells of one shape, which are computed together, one in each lane.
pub struct Batch {
    /// The batch's reference element, as an index into [`Space::elements`].
    pub kind: usize,
    pub cells: [u32; LANES],
    /// The number of lanes with a cell of their own. The rest repeat the last cell, so that they compute something
    /// harmless.
    pub filled: usize,
    /// The number of points of each kind in one cell.
    pub size: Layout,
    /// The sum of `size` over all earlier batches.
    pub start: Layout,
    pub metrics: Metrics,
    pub faces: Vec<BatchFace>,
    /// Whether any of its cells has a neighbour on another rank.
    pub has_ghost_faces: bool,
}

impl Batch {
    /// This batch's part of an array of the given width.
    pub fn range(&self, width: Layout) -> Range<usize> {
        let start = self.start.entries(width);
        start..start + self.size.entries(width)
    }

    /// This batch's part of an array of nodal fields.
    pub fn nodal(&self, fields: usize) -> Range<usize> {
        self.range(Layout::nodal(fields))
    }

    /// Where some nodal fields lie within this batch's part of an array.
    pub fn fields(&self, fields: Range<usize>) -> Range<usize> {
        fields.start * self.size.nodes..fields.end * self.size.nodes
    }

    /// Where one nodal field lies within this batch's part of an array.
    pub fn field(&self, field: usize) -> Range<usize> {
        self.fields(field..field + 1)
    }

    /// Asks the processor to load the metric terms, which lie scattered in memory.
    pub fn prefetch_geometry(&self) {
        self.metrics.at_nodes.prefetch();
        self.faces.iter().for_each(|face| face.metrics.prefetch());
    }

    /// The sum of a number of each cell, without the lanes that repeat one.
    pub fn sum_over_cells(&self, numbers: &Packet) -> f64 {
        numbers.0[..self.filled].iter().sum()
    }

    /// The batch's solution points, without those of the lanes that repeat a cell.
    pub fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        (0..self.size.nodes).flat_map(move |index| (0..self.filled).map(move |lane| Node { batch: self, index, lane }))
    }
}

/// One solution point.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    pub batch: &'a Batch,
    pub index: usize,
    pub lane: usize,
}

impl Node<'_> {
    /// The value here of one field of a nodal array that has `fields` of them on the whole mesh.
    pub fn get(self, array: &[Packet], fields: usize, field: usize) -> f64 {
        self.within(&array[self.batch.start.nodes * fields..], field)
    }

    /// The value here of one field of the batch's own part of a nodal array.
    pub fn within(self, part: &[Packet], field: usize) -> f64 {
        part[field * self.batch.size.nodes + self.index].0[self.lane]
    }
}

/// The point in one lane of the packet number `index` of some coordinates.
pub fn place_in(coordinates: &Coordinates, index: usize, lane: usize) -> Point {
    coordinates.each_ref().map(|axis| axis.get(index).map_or(0.0, |packet| packet.0[lane]))
}

/// The batch and the lane that hold a cell, or the slab and the lane that hold a ghost face.
#[derive(Clone, Copy, Default)]
struct Home {
    batch: u32,
    lane: u8,
}

/// The DG space of one degree on this rank's cells.
pub struct Space {
    pub isa: Isa,
    pub dimension: usize,
    pub mesh: Arc<Mesh>,
    /// The reference element of each shape that the whole mesh has.
    pub elements: Vec<Element>,
    pub batches: Vec<Batch>,
    /// The sum of [`Batch::size`] over all batches.
    pub size: Layout,
    /// The coordinates of the nodes.
    pub coordinates: Coordinates,
    /// The weight of each node in an integral: its reference weight times the Jacobian determinant, and times `2πr` if the
    /// mesh is axisymmetric.
    pub weights: Vec<Packet>,
    /// The face points on each of the mesh's boundaries.
    pub boundaries: Vec<BoundaryPoints>,
    /// Where each cell is held.
    homes: Vec<Home>,
    /// The neighbour's number for each point of a face, by [`Orientation::index`].
    permutations: Vec<Vec<usize>>,
    ghosts: GhostFaces,
}

impl Space {
    pub fn new(mesh: Arc<Mesh>, degree: usize, isa: Isa) -> Self {
        let elements: Vec<_> = mesh.whole.shapes().map(|(shape, _)| Element::new(shape, degree, isa)).collect();
        let on_face = elements[0].face_rule.points.len();
        let mut space = Self {
            isa,
            dimension: mesh.dimension(),
            batches: Vec::new(),
            ghosts: GhostFaces::default(),
            size: Layout::default(),
            coordinates: Coordinates::default(),
            weights: Vec::new(),
            boundaries: mesh.boundaries.iter().map(|_| BoundaryPoints::default()).collect(),
            homes: vec![Home::default(); mesh.cells.len()],
            permutations: Orientation::all()
                .map(|orientation| (0..on_face).map(|point| orientation.point(degree + 1, point)).collect())
                .collect(),
            elements,
            mesh,
        };
        let evaluators: Vec<_> = space.elements.iter().map(MappingEvaluator::new).collect();
        for (kind, evaluator) in evaluators.iter().enumerate() {
            space.add_batches(kind, evaluator);
        }
        space.ghosts = GhostFaces::new(&space);
        faces::link(&mut space, &evaluators);
        space
    }

    /// Puts all cells of one shape into batches, and gives each lane one run of consecutive cells. If these runs
    /// are alike, the neighbours of a batch lie in the same lanes of another batch, and need no gathering.
    fn add_batches(&mut self, kind: usize, evaluator: &MappingEvaluator) {
        let shape = self.elements[kind].shape;
        let cells: Vec<u32> =
            (0..).zip(&self.mesh.cells).filter(|(_, cell)| cell.shape == shape).map(|(index, _)| index).collect();
        let count = cells.len().div_ceil(LANES);
        for index in 0..count {
            let filled = (cells.len() - index).div_ceil(count);
            let cells = std::array::from_fn(|lane| cells[index + count * lane.min(filled - 1)]);
            for (lane, &cell) in cells[..filled].iter().enumerate() {
                self.homes[cell as usize] = Home { batch: self.batches.len() as u32, lane: lane as u8 };
            }
            let nodes = evaluator.nodes(&self.mesh, cells);
            nodes.append_places(self.dimension, &mut self.coordinates);
            self.weights.extend(
                self.elements[kind]
                    .nodes
                    .weights
                    .iter()
                    .enumerate()
                    .map(|(node, weight)| Packet::from_fn(|lane| weight * nodes.volume_element(lane, node))),
            );
            let size = Layout::of(&self.elements[kind], 1);
            let metrics = MappingEvaluator::metrics(&self.elements[kind], &nodes);
            self.batches.push(Batch {
                kind,
                cells,
                filled,
                size,
                start: self.size,
                metrics,
                faces: Vec::new(),
                has_ghost_faces: false,
            });
            self.size = self.size.plus(size);
        }
    }

    pub fn is_axisymmetric(&self) -> bool {
        self.mesh.is_axisymmetric
    }

    pub fn element(&self, batch: &Batch) -> &Element {
        &self.elements[batch.kind]
    }

    /// The position of a batch in [`Self::batches`].
    pub fn index_of(&self, batch: &Batch) -> usize {
        self.homes[batch.cells[0] as usize].batch as usize
    }

    /// The number of points on a face, which is the same for all faces.
    pub fn on_face(&self) -> usize {
        self.permutations[0].len()
    }

    /// The batch and the lane that hold a cell.
    pub fn home(&self, cell: usize) -> (&Batch, usize) {
        let Home { batch, lane } = self.homes[cell];
        (&self.batches[batch as usize], lane.into())
    }

    /// The number of solution points on all ranks together.
    pub fn points(&self) -> usize {
        self.points_before(usize::MAX)
    }

    /// The number of solution points in the cells whose global numbers are lower than `number`.
    pub fn points_before(&self, mut number: usize) -> usize {
        let of_shape = |((_, count), element): ((_, usize), &Element)| {
            let cells = count.min(number);
            number -= cells;
            cells * element.node_count()
        };
        self.mesh.whole.shapes().zip(&self.elements).map(of_shape).sum()
    }

    /// Every solution point, in the order of storage.
    pub fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        self.batches.iter().flat_map(Batch::nodes)
    }

    /// The weight of a node in an integral.
    pub fn weight(&self, node: Node) -> f64 {
        node.get(&self.weights, 1, 0)
    }

    /// Multiplies each of a batch's fields by those weights, to the power 1 or -1.
    pub fn weigh(&self, batch: &Batch, power: i32, fields: &mut [Packet]) {
        crate::solve::scale_fields(self.isa, &self.weights[batch.nodal(1)], power, fields);
    }

    pub fn place(&self, node: Node) -> Point {
        place_in(&self.coordinates, node.batch.start.nodes + node.index, node.lane)
    }

    /// The coordinates of the points of a lattice in the cells of a batch.
    pub fn places_on(&self, batch: &Batch, lattice: &Lattice) -> Coordinates {
        self.coordinates.each_ref().map(|axis| lattice.sample(self.isa, axis.get(batch.nodal(1)).unwrap_or_default()))
    }

    /// The weights in an integral of the points of a lattice, in the cells of a batch.
    pub fn weights_on(&self, batch: &Batch, lattice: &Lattice) -> Vec<Packet> {
        self.weights_from_nodes(batch.kind, &self.weights[batch.nodal(1)], lattice)
    }

    /// The quadrature weights of the points of a lattice in any cells of one kind, from the weights of their nodes.
    pub fn weights_from_nodes(&self, kind: usize, nodal: &[Packet], lattice: &Lattice) -> Vec<Packet> {
        let scaled = |packets: &[Packet], factors: &mut dyn Iterator<Item = f64>| -> Vec<_> {
            packets.iter().zip(factors).map(|(packet, factor)| Packet(packet.0.map(|value| value * factor))).collect()
        };
        let determinants = scaled(nodal, &mut self.elements[kind].nodes.weights.iter().map(|weight| weight.recip()));
        scaled(&lattice.sample(self.isa, &determinants), &mut lattice.rule.weights.iter().copied())
    }

    /// An array of the given width, filled with zeros.
    pub fn zeros(&self, width: Layout) -> Vec<Packet> {
        Packet::zeros(self.size.entries(width))
    }

    /// Visits the batches of all ranks in parallel, and merges the results in a fixed order. `passes` is as in
    /// [`Self::for_each_batch`].
    pub fn reduce_batches<T: Message + Send>(
        &self,
        passes: usize,
        visit: impl Fn(&Batch) -> T + Sync,
        merge: impl Fn(T, T) -> T + Sync,
    ) -> T {
        self.write_and_reduce_batches(passes, [], |batch, []| visit(batch), merge)
    }

    /// Like [`Self::reduce_batches`], and each visit also writes its part of some outputs.
    pub fn write_and_reduce_batches<T: Message + Send, const K: usize>(
        &self,
        passes: usize,
        outputs: [(&mut [Packet], Layout); K],
        visit: impl Fn(&Batch, [&mut [Packet]; K]) -> T + Sync,
        merge: impl Fn(T, T) -> T + Sync,
    ) -> T {
        combine(self.map_batches(passes, outputs, visit, &merge), &merge)
    }

    fn map_batches<T: Send, const K: usize>(
        &self,
        passes: usize,
        outputs: [(&mut [Packet], Layout); K],
        visit: impl Fn(&Batch, [&mut [Packet]; K]) -> T + Sync,
        merge: impl Fn(T, T) -> T + Sync,
    ) -> T {
        let widths = outputs.each_ref().map(|output| output.1);
        map_reduce(
            self.batches.len(),
            passes * self.size.nodes / self.batches.len(),
            outputs.map(|(array, width)| &mut array[..self.size.entries(width)]),
            |output, batch| self.batches[batch].start.entries(widths[output]),
            |batch, parts| visit(&self.batches[batch], parts),
            merge,
        )
    }

    /// Visits this rank's batches in parallel, each with its part of every output. An output is an array and its
    /// width. `passes` estimates the packets that are touched for each node, which decides whether threads are
    /// worth their cost.
    pub fn for_each_batch<const K: usize>(
        &self,
        passes: usize,
        outputs: [(&mut [Packet], Layout); K],
        visit: impl Fn(&Batch, [&mut [Packet]; K]) + Sync,
    ) {
        self.map_batches(passes, outputs, visit, |(), ()| ());
    }
}
