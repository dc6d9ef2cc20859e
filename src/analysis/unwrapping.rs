//! Continues coordinates across periodic seams, so that a drop which lies on a seam is measured in one piece.
//!
//! The mesh is cut open along each period where it has no fluid 1, and what lies beyond the cut is moved by the period.
//! Fluid that reaches all the way round, such as a layer or a swarm, has no such place, and keeps its coordinates.

use super::solution::{PHI, Solution};
use crate::element::Point;
use crate::mesh::Period;
use crate::physics::sharp_indicator;
use crate::real::{Coordinates, LANES};
use crate::space::{Batch, Node, place_in};

/// The number of slices of a period, in each of which the largest φ is found.
const SLICES: usize = 128;
/// Below this φ the sharp indicator is about 1e-8 or less, and a point counts as free of fluid 1.
const NEGLIGIBLE_PHI: f64 = 0.01;

pub struct Unwrapping(Vec<Cut>);

/// A point x is moved by -⌊b·x - phase⌋ periods, where b is the period's reciprocal vector.
struct Cut {
    period: Period,
    phase: f64,
}

/// What one slice of a period holds.
#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
struct Slice {
    largest_phi: f64,
    /// The volume of the sharp region in the slice.
    volume: f64,
    /// The integral of the phase over that volume, without wrapping.
    moment: f64,
}

impl Unwrapping {
    /// Finds the cuts for a state. All ranks must call it.
    pub fn new(solution: &Solution) -> Self {
        Self(solution.space.mesh.periods.iter().filter_map(|&period| Cut::find(solution, period)).collect())
    }

    /// Whether it moves no point.
    pub fn is_idle(&self) -> bool {
        self.0.is_empty()
    }

    pub fn of_point(&self, point: Point) -> Point {
        self.0.iter().fold(point, |point, Cut { period, phase }| {
            let turns = (period.phase(point) - phase).floor();
            std::array::from_fn(|axis| point[axis] - turns * period.shift[axis])
        })
    }

    pub fn of_points(&self, mut places: Coordinates) -> Coordinates {
        for (index, lane) in (0..places[0].len()).flat_map(|index| (0..LANES).map(move |lane| (index, lane))) {
            let point = self.of_point(place_in(&places, index, lane));
            for (packet, x) in places.iter_mut().filter_map(|axis| axis.get_mut(index)).zip(point) {
                packet.0[lane] = x;
            }
        }
        places
    }
}

impl Cut {
    /// Cuts in the gap between the drops that holds the seam or, if a drop lies on the seam, in the widest gap. Returns
    /// `None` if there is no gap, or if no fluid would be moved.
    fn find(solution: &Solution, period: Period) -> Option<Self> {
        let [low, high] = solution.space.mesh.whole.bounds;
        let seam = period.phase(low);
        let slices = slices(solution, period, seam);
        let phi = |slice: usize| slices[slice % SLICES].largest_phi;
        // On a mesh with slanted or curved sides, the phase takes more than one period's worth of values.
        let reach: f64 = (0..3).map(|axis| (period.reciprocal[axis] * (high[axis] - low[axis])).abs()).sum();
        if reach < 1.0 + 1e-6 && phi(0).max(phi(SLICES - 1)) < NEGLIGIBLE_PHI {
            return None;
        }
        let starts = (0..SLICES).filter(|&slice| phi(slice) < 0.5 && phi(slice + SLICES - 1) >= 0.5);
        let gaps = starts.map(|start| start..(start..).find(|&slice| phi(slice) >= 0.5).unwrap_or(start));
        let gap = gaps.max_by_key(|gap| (gap.contains(&SLICES), gap.len()))?;
        let cut = seam + ((gap.start + gap.end) as f64 / (2 * SLICES) as f64).fract();

        // The cut repeats with the period. Take the copy for which the fluid is moved by no period on average.
        let turns = |(index, slice): (usize, &Slice)| {
            let middle = seam + (index as f64 + 0.5) / SLICES as f64;
            slice.moment - slice.volume * (middle - (middle - cut).floor())
        };
        let volume: f64 = slices.iter().map(|slice| slice.volume).sum();
        let mean_turns = slices.iter().enumerate().map(turns).sum::<f64>() / volume;
        Some(Self { period, phase: cut + mean_turns.round() })
    }
}

/// Sorts the solution points into slices of a period, the first of which starts at the phase `seam`.
fn slices(solution: &Solution, period: Period, seam: f64) -> Vec<Slice> {
    let space = solution.space;
    let of_batch = |batch: &Batch| {
        let mut slices = vec![Slice::default(); SLICES];
        let slice = |phase: f64| ((phase - seam) * SLICES as f64).floor() as i64;
        for lane in 0..batch.filled {
            let phi = |node: Node| node.within(solution.nodal(batch, PHI), 0);
            let nodes = (0..batch.size.nodes).map(|index| Node { batch, index, lane });
            let mut nodes = nodes.filter(|&node| phi(node) >= NEGLIGIBLE_PHI).peekable();
            if nodes.peek().is_none() {
                continue;
            }
            // A point stands for all slices within a point spacing, so that none seems empty for lack of points.
            let [low, high] = space.mesh.cell_bounds(batch.cells[lane] as usize);
            let width: f64 = (0..3).map(|axis| (period.reciprocal[axis] * (high[axis] - low[axis])).abs()).sum();
            let spacing = (width / (space.element(batch).degree + 1) as f64).min(0.5);
            for node in nodes {
                let phi = phi(node);
                let phase = period.phase(space.place(node));
                for near in slice(phase - spacing)..=slice(phase + spacing) {
                    let largest = &mut slices[near.rem_euclid(SLICES as i64) as usize].largest_phi;
                    *largest = largest.max(phi);
                }
                let own = &mut slices[slice(phase).rem_euclid(SLICES as i64) as usize];
                let volume = space.weight(node) * sharp_indicator(phi).0;
                own.volume += volume;
                own.moment += volume * phase;
            }
        }
        slices
    };
    let merge = |a: Vec<Slice>, b: Vec<Slice>| {
        let merge = |(a, b): (Slice, Slice)| Slice {
            largest_phi: a.largest_phi.max(b.largest_phi),
            volume: a.volume + b.volume,
            moment: a.moment + b.moment,
        };
        a.into_iter().zip(b).map(merge).collect()
    };
    space.reduce_batches(200, of_batch, merge)
}
