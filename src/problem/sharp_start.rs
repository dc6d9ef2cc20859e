//! An `initial.phi` that is far steeper than the profile, such as a step from 0 to 1. The mesh could not hold it, so
//! the run starts from the profile about its surface φ = ½ instead, with the same volume.
//!
//! The distance to that surface is found from the formula itself, along rays. That needs no neighbour and no other
//! rank, and is exact to about 1e-8, so that the curvature is smooth.

use crate::case::Case;
use crate::comm::{any, sum};
use crate::element::{Lattice, Point};
use crate::formula::Expression;
use crate::mesh::length;
use crate::physics::{phase_from_distance, primitive};
use crate::real::{Coordinates, Dual, LANES, Packet, Position};
use crate::space::{Batch, Layout, Space, place_in};

/// φ is sharp if it changes by more than this within 2ε. The profile changes by 0.46, and one twice as steep by this.
const MAX_CHANGE: f64 = 0.76;

/// The distance, in ε, at which the search ends and ψ levels off. φ is within 1e-8 of its bounds there.
const REACH: f64 = 20.0;

/// The first angle by which a ray is turned to find a nearer point, and the number of times that it is halved.
const FIRST_TURN: f64 = 0.25;
const HALVINGS: i32 = 12;

/// Whether a case starts from the profile about a sharp φ.
pub fn is_sharp_start(case: &Case, space: &Space) -> bool {
    SharpStart::of(case, space).is_some()
}

pub struct SharpStart<'a> {
    space: &'a Space,
    formula: &'a Expression,
    /// ε, or dx if that is larger.
    thickness: f64,
}

/// A ray from a node.
#[derive(Clone, Copy)]
struct Ray {
    direction: Point,
    length: f64,
}

impl<'a> SharpStart<'a> {
    /// The start of a case, if it gives a sharp φ and no distance. Without regularisation φ has no profile, and is
    /// left as it is.
    pub fn of(case: &'a Case, space: &'a Space) -> Option<Self> {
        let given = |field| case.fields.initial.iter().find(|given| given.field == field);
        let has_profile = case.interface.estimates_gamma || case.parameters.regularisation_speed > 0.0;
        let formula = &given(primitive::PHI).filter(|_| has_profile && given(primitive::PSI).is_none())?.formula;
        let start = Self { space, formula, thickness: case.parameters.thickness.max(case.domain.dx) };
        // Values that are no volume fraction are kept, to be refused.
        let values = formula.sample(&space.coordinates, &[], 0.0);
        let is_fraction = !any(values.iter().flat_map(|packet| packet.0).any(|phi| !(0.0..=1.0).contains(&phi)));
        let is_sharp = (0..space.dimension).any(|axis| {
            let direction = std::array::from_fn(|k| f64::from(k == axis));
            let [ahead, behind] = [start.thickness, -start.thickness]
                .map(|length| start.phi_at(0..space.size.nodes, &|_| Ray { direction, length }));
            ahead.iter().zip(behind).any(|(ahead, behind)| (ahead - behind).abs() > MAX_CHANGE)
        });
        (any(is_sharp) && is_fraction).then_some(start)
    }

    /// The signed distance of each node to the surface φ = ½.
    pub fn distance(&self) -> Vec<Packet> {
        let mut distance = self.space.zeros(Layout::nodal(1));
        self.space.for_each_batch(usize::from(u16::MAX), [(&mut distance, Layout::nodal(1))], |batch, [distance]| {
            let is_inside = self.is_inside(batch, &|_| Ray { direction: [0.0; 3], length: 0.0 });
            let crosses = |ray: &dyn Fn(usize) -> Ray| -> Vec<bool> {
                self.is_inside(batch, ray).into_iter().zip(&is_inside).map(|(end, &start)| end != start).collect()
            };
            let mut rays = self.first_crossings(is_inside.len(), &crosses);
            if rays.iter().any(Option::is_some) {
                self.turn_to_nearest(&mut rays, &crosses);
            }
            let signed = |Position { index, lane }| {
                let point = index * LANES + lane;
                rays[point].map_or(REACH * self.thickness, |ray| ray.length) * if is_inside[point] { 1.0 } else { -1.0 }
            };
            distance.copy_from_slice(&Packet::tabulate(distance.len(), signed));
        });
        distance
    }

    /// What to add to the distance, for the profile of this thickness to have the volume of the formula.
    pub fn shift(&self, distance: &[Packet], thickness: Dual<f64>) -> Dual<f64> {
        let space = self.space;
        let wanted = self.volume();
        // Newton's method, whose last step on dual numbers gives the derivative by ε as well.
        (0..20).fold(Dual::fixed(0.0), |shift, _| {
            let [mut volume, mut area] = [Dual::fixed(0.0); 2];
            for node in space.nodes() {
                let phi = phase_from_distance(shift + node.get(distance, 1, 0), thickness);
                volume = volume + phi * space.weight(node);
                area = area + (phi - phi * phi) / thickness * space.weight(node);
            }
            let step = Dual::new(wanted - sum(volume.value), -sum(volume.tangent)) * sum(area.value).recip();
            if step.value.abs() < thickness.value { shift + step } else { shift + thickness * step.value.signum() }
        })
    }

    /// The integral of the formula, on several times as many points as the solution has.
    fn volume(&self) -> f64 {
        let space = self.space;
        let finer = if space.dimension == 2 { 16 } else { 4 };
        let lattices: Vec<_> =
            space.elements.iter().map(|element| Lattice::gauss(element, finer * (element.degree + 1))).collect();
        let of_batch = |batch: &Batch| {
            let lattice = &lattices[batch.kind];
            let values = self.formula.sample(&space.places_on(batch, lattice), &[], 0.0);
            let terms = values.iter().zip(space.weights_on(batch, lattice));
            terms
                .map(|(phi, weight)| (0..batch.filled).map(|lane| phi.0[lane] * weight.0[lane]).sum::<f64>())
                .sum::<f64>()
        };
        space.reduce_batches(usize::from(u16::MAX), of_batch, |a, b| a + b)
    }

    /// For each of `count` points, a ray that crosses the surface, among ever longer ones in all directions.
    fn first_crossings(&self, count: usize, crosses: Crosses) -> Vec<Option<Ray>> {
        let mut rays = vec![None; count];
        let directions = directions(self.space.dimension);
        let longer = |length: &f64| Some(length + (0.5 * self.thickness).max(0.2 * length));
        let lengths = std::iter::successors(Some(0.5 * self.thickness), longer)
            .take_while(|&length| length < REACH * self.thickness);
        for length in lengths.chain([REACH * self.thickness]) {
            for &direction in &directions {
                let ray = Ray { direction, length };
                let hits =
                    rays.iter_mut().zip(crosses(&|_| ray)).filter(|(found, crosses)| *crosses && found.is_none());
                hits.for_each(|(found, _)| *found = Some(ray));
            }
            if rays.iter().all(Option::is_some) {
                break;
            }
        }
        rays
    }

    /// Shortens each ray to the surface, and turns it while that gives a shorter one.
    fn turn_to_nearest(&self, rays: &mut [Option<Ray>], crosses: Crosses) {
        const NONE: Ray = Ray { direction: [1.0, 0.0, 0.0], length: 0.0 };
        let dimension = self.space.dimension;
        // The other directions that were tried first may lead to a nearer part of the surface.
        let others = directions(dimension).into_iter().map(Turn::To);
        let turns = (0..HALVINGS).flat_map(|halvings| {
            let angle = FIRST_TURN * 0.5f64.powi(halvings);
            (0..6 * (dimension - 1)).map(move |k| Turn::By {
                angle: if k % 2 == 0 { angle } else { -angle },
                tangent: k / 2 % (dimension - 1),
            })
        });
        for turn in [Turn::By { angle: 0.0, tangent: 0 }].into_iter().chain(others).chain(turns) {
            let tried: Vec<_> = rays.iter().map(|ray| turn.apply(ray.unwrap_or(NONE))).collect();
            let is_nearer = crosses(&|point| tried[point]);
            if !is_nearer.contains(&true) {
                continue;
            }
            let mut shortest = tried.clone();
            for halvings in 1..32 {
                let shorter = |point: usize| Ray {
                    length: shortest[point].length - tried[point].length * 0.5f64.powi(halvings),
                    ..tried[point]
                };
                shortest = crosses(&shorter)
                    .into_iter()
                    .enumerate()
                    .map(|(point, crosses)| if crosses { shorter(point) } else { shortest[point] })
                    .collect();
            }
            for point in (0..rays.len()).filter(|&point| is_nearer[point]) {
                rays[point] = Some(shortest[point]);
            }
        }
    }

    fn is_inside(&self, batch: &Batch, ray: &dyn Fn(usize) -> Ray) -> Vec<bool> {
        self.phi_at(batch.nodal(1), ray).into_iter().map(|phi| phi > 0.5).collect()
    }

    /// The formula at the end of a ray from each node of some packets. An end beyond the mesh comes round by a period,
    /// or else stays just within its bounding box, so that the formula need only hold on the mesh.
    fn phi_at(&self, packets: std::ops::Range<usize>, ray: &dyn Fn(usize) -> Ray) -> Vec<f64> {
        let Space { dimension, mesh, coordinates, .. } = self.space;
        let [low, high] = mesh.whole.bounds;
        let margin = 1e-9 * self.thickness;
        let periods = [0, 1, 2].map(|axis| mesh.periods.along(axis));
        let mut ends: Coordinates =
            std::array::from_fn(|axis| Packet::zeros(if axis < *dimension { packets.len() } else { 0 }));
        for point in 0..packets.len() * LANES {
            let Ray { direction, length } = ray(point);
            let start = place_in(coordinates, packets.start + point / LANES, point % LANES);
            for axis in 0..*dimension {
                let end = start[axis] + length * direction[axis];
                ends[axis][point / LANES].0[point % LANES] = match periods[axis] {
                    Some(period) => low[axis] + (end - low[axis]).rem_euclid(period),
                    None => end.max(low[axis] + margin).min(high[axis] - margin),
                };
            }
        }
        self.formula.sample(&ends, &[], 0.0).iter().flat_map(|packet| packet.0).collect()
    }
}

/// Tells for each point whether the given ray from it ends in the other fluid.
type Crosses<'a> = &'a dyn Fn(&dyn Fn(usize) -> Ray) -> Vec<bool>;

/// A change of a ray's direction.
#[derive(Clone, Copy)]
enum Turn {
    To(Point),
    /// By a small angle, towards the first or the second tangent. In two dimensions the first lies in the plane.
    By {
        angle: f64,
        tangent: usize,
    },
}

impl Turn {
    fn apply(self, ray: Ray) -> Ray {
        let direction = match self {
            Self::To(direction) => direction,
            Self::By { angle, tangent } => {
                let along = nalgebra::Vector3::from(ray.direction);
                let axis = if along.z.abs() < 0.9 { nalgebra::Vector3::z() } else { nalgebra::Vector3::x() };
                let first = axis.cross(&along).normalize();
                (along + [first, along.cross(&first)][tangent] * angle).normalize().into()
            }
        };
        Ray { direction, ..ray }
    }
}

/// Unit vectors in all directions: towards the outer points of a lattice on a square or a cube.
fn directions(dimension: usize) -> Vec<Point> {
    let reach: i32 = if dimension == 2 { 4 } else { 2 };
    let side = 2 * reach + 1;
    let point = |index: i32| {
        [0, 1, 2].map(|axis| if axis < dimension as u32 { index / side.pow(axis) % side - reach } else { 0 })
    };
    let outer = (0..side.pow(dimension as u32)).map(point).filter(|point| point.iter().any(|x| x.abs() == reach));
    outer.map(|point| point.map(f64::from)).map(|point| point.map(|x| x / length(point))).collect()
}
