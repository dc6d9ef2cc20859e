//! The coarse level of multigrid: continuous functions of degree one, with an unknown for each field at each vertex. Its matrix is
//! the Galerkin product, which stays true to a viscosity that changes a thousandfold within an element. Each rank holds the
//! part that its own cells add, and [algebraic multigrid](Amg) solves it.

use std::ops::Range;

use crate::comm::{Borders, Sharing, map_reduce};
use crate::dg::Hook;
use crate::element::{Basis, Element};
use crate::mesh::{Across, Mesh};
use crate::real::{LANES, Packet, Real, vectorise, with_scratch};
use crate::solve::{Amg, by_rows};
use crate::space::{Batch, Layout, Space};

/// The most unknowns that are factorised, in two and in three dimensions. Up to here that is faster than more levels.
const MOST_FACTORISED: [usize; 2] = [5000, 1500];

/// About the packets of integrals that wait to be added up at once. They should stay in cache.
const WAITING: usize = 4096;

/// A function that writes the matrix of each cell of a batch, row by row, given the function of each corner at the nodes. Its
/// rows and columns go by corner, and within that by field.
type CellIntegrals<'a> = &'a (dyn Fn(&Batch, &[Packet], &mut [Packet]) + Sync);

pub struct CoarseLevel {
    fields: usize,
    /// The vertices at the corners of each cell, by their positions among those of this rank.
    vertices: Vec<[u32; 8]>,
    /// For each reference element, each corner's hat function at the nodes.
    hats: Vec<Vec<Packet>>,
    solver: Amg,
    vector: Vec<f64>,
}

impl CoarseLevel {
    pub fn new(space: &Space, fields: usize) -> Self {
        let mesh = &*space.mesh;
        let corners: Vec<_> = (0..mesh.cells.len()).map(|cell| mesh.vertices_of(cell)).collect();
        let mut numbers = corners.as_flattened().to_vec();
        numbers.sort_unstable();
        numbers.dedup();
        let position = |vertex: u32| numbers.partition_point(|&other| other < vertex);
        let vertices: Vec<_> = corners.iter().map(|corners| corners.map(|vertex| position(vertex) as u32)).collect();
        let unknowns = |vertex: usize| vertex * fields..(vertex + 1) * fields;

        let mut coupled = vec![Vec::new(); numbers.len()];
        for corners in vertices.iter().map(|corners| &corners[..1 << space.dimension]) {
            corners.iter().for_each(|&vertex| coupled[vertex as usize].extend(corners));
        }
        for others in &mut coupled {
            others.sort_unstable();
            others.dedup();
        }
        let row = |row: usize| {
            coupled[row / fields].iter().flat_map(|&other: &u32| unknowns(other as usize)).map(|at| (at, 0.0))
        };
        let size = numbers.len() * fields;
        let matrix = by_rows(size, (0..size).map(row));
        let shared = numbers.iter().flat_map(|&number| unknowns(number as usize)).map(|number| number as u64);
        let sharing = Sharing::new(shared.collect(), &borders(mesh, |vertex| unknowns(position(vertex))));
        Self {
            fields,
            vertices,
            hats: space.elements.iter().map(hats).collect(),
            solver: Amg::new(space.isa, matrix, sharing, fields, MOST_FACTORISED[space.dimension - 2]),
            vector: vec![0.0; size],
        }
    }

    /// About the packets that it holds for so many fields: twice the entries of its matrix, as much again for the other levels
    /// and the factors, and its vectors.
    pub fn packets(space: &Space, fields: usize) -> f64 {
        let in_row = 3usize.pow(space.dimension as u32) * fields;
        (space.mesh.cells.len() * fields * (4 * in_row + 40) / LANES) as f64
    }

    /// Adds up the matrix and prepares its solves. Returns whether memory sufficed. Within this `asymmetry`, relative to its
    /// diagonal, the matrix counts as symmetric.
    pub fn build(&mut self, space: &Space, asymmetry: f64, integrate: CellIntegrals) -> bool {
        let Self { fields, vertices, hats, solver, .. } = self;
        let matrix = solver.matrix();
        matrix.data_mut().fill(0.0);
        let corners = |batch: &Batch| hats[batch.kind].len() / batch.size.nodes;
        let integrate = |batch: &Batch, integrals: &mut [Packet]| {
            integrate(batch, &hats[batch.kind], &mut integrals[..(corners(batch) * *fields).pow(2)]);
        };
        add_in_order(space, (*fields << space.dimension).pow(2), &integrate, &mut |batch, integrals| {
            let size = corners(batch) * *fields;
            for (lane, &cell) in batch.cells[..batch.filled].iter().enumerate() {
                let first = |corner: usize| vertices[cell as usize][corner] as usize * *fields;
                for (row, entries) in integrals.chunks_exact(size).take(size).enumerate() {
                    let row = first(row / *fields) + row % *fields;
                    for (corner, entries) in entries.chunks_exact(*fields).enumerate() {
                        // The columns of a vertex's fields follow each other.
                        let start = matrix.nnz_index(row, first(corner)).expect("a cell's corners are coupled").0;
                        matrix.data_mut()[start..]
                            .iter_mut()
                            .zip(entries)
                            .for_each(|(sum, entry)| *sum += entry.0[lane]);
                    }
                }
            }
        });
        solver.build(asymmetry)
    }

    /// Restricts a right side, solves on the coarse level, and prolongs the solution. `weigh` turns the quadrature weights
    /// into those that make the operator symmetric.
    pub fn solve(&mut self, space: &Space, weigh: Hook, right: &[Packet], solution: &mut [Packet]) {
        let Self { fields, vertices, hats, solver, vector } = self;
        let fields = *fields;
        let index = |cell: u32, corner: usize, field: usize| vertices[cell as usize][corner] as usize * fields + field;
        let restrict = |batch: &Batch, integrals: &mut [Packet]| {
            test_with_hats(space, batch, &hats[batch.kind], weigh, &right[batch.nodal(fields)], integrals);
        };
        vector.fill(0.0);
        add_in_order(space, fields << space.dimension, &restrict, &mut |batch, integrals| {
            for (corner, integrals) in
                integrals.chunks_exact(fields).take(hats[batch.kind].len() / batch.size.nodes).enumerate()
            {
                for (field, integral) in integrals.iter().enumerate() {
                    (0..batch.filled)
                        .for_each(|lane| vector[index(batch.cells[lane], corner, field)] += integral.0[lane]);
                }
            }
        });
        solver.solve(vector);
        space.for_each_batch(16 * fields, [(solution, Layout::nodal(fields))], |batch, [fine]| {
            fine.fill(Packet::ZERO);
            for (field, fine) in fine.chunks_exact_mut(batch.size.nodes).enumerate() {
                for (corner, hat) in hats[batch.kind].chunks_exact(batch.size.nodes).enumerate() {
                    let value = Packet(batch.cells.map(|cell| vector[index(cell, corner, field)]));
                    vectorise!(space.isa, |lanes| for (sum, hat) in fine.iter_mut().zip(hat) {
                        lanes.store(sum, lanes.load(hat).mul_add(lanes.load(&value), lanes.load(sum)));
                    });
                }
            }
        });
    }
}

/// Each corner's hat function, at the nodes.
fn hats(element: &Element) -> Vec<Packet> {
    let basis = &Basis::even(element.shape, 1);
    let hat = |corner: usize| element.nodes.points.iter().map(move |&node| Packet::splat(basis.at(node)[corner].0));
    (0..element.shape.lattice_len(1)).flat_map(hat).collect()
}

/// The `unknowns` at the vertices of the faces towards each other rank.
fn borders(mesh: &Mesh, unknowns: impl Fn(u32) -> Range<usize>) -> Borders {
    let mut borders = Borders::new();
    for face in (0..mesh.cells.len()).flat_map(|cell| mesh.faces_of(cell)) {
        if let Across::Remote { rank, .. } = mesh.across(face) {
            borders.entry(rank as usize).or_default().extend(mesh.vertices_on(face).flat_map(&unknowns));
        }
    }
    for border in borders.values_mut() {
        border.sort_unstable();
        border.dedup();
    }
    borders
}

/// Writes the integrals of some `fields` of a batch against each of its `hats`: by corner, and within that by field. `weigh`
/// changes the quadrature weights.
pub(super) fn test_with_hats(
    space: &Space,
    batch: &Batch,
    hats: &[Packet],
    weigh: Hook,
    fields: &[Packet],
    integrals: &mut [Packet],
) {
    let nodes = batch.size.nodes;
    with_scratch(nodes, |weights| {
        weights.copy_from_slice(&space.weights[batch.nodal(1)]);
        weigh(batch, weights);
        vectorise!(space.isa, |lanes| {
            for (hat, integrals) in hats.chunks_exact(nodes).zip(integrals.chunks_exact_mut(fields.len() / nodes)) {
                for (field, integral) in fields.chunks_exact(nodes).zip(integrals) {
                    let mut sum = lanes.splat(0.0);
                    for ((value, hat), weight) in field.iter().zip(hat).zip(&*weights) {
                        sum = (lanes.load(hat) * lanes.load(weight)).mul_add(lanes.load(value), sum);
                    }
                    lanes.store(integral, sum);
                }
            }
        });
    });
}

/// Lets several threads `integrate` the batches, into `length` packets each. Then lets one `add` those up, in the order of the
/// batches, since their cells share vertices.
fn add_in_order(space: &Space, length: usize, integrate: Hook, add: &mut dyn FnMut(&Batch, &[Packet])) {
    for batches in space.batches.chunks((WAITING / length).max(4 * rayon::current_num_threads())) {
        with_scratch(batches.len() * length, |integrals| {
            let visit = |index: usize, [part]: [&mut [Packet]; 1]| integrate(&batches[index], part);
            let work = 4 * length * batches[0].size.nodes;
            map_reduce(batches.len(), work, [&mut *integrals], |_, index| index * length, visit, |(), ()| ());
            batches.iter().zip(integrals.chunks_exact(length)).for_each(|(batch, integrals)| add(batch, integrals));
        });
    }
}
