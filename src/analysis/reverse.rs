//! The pullback of [`Observer::measure`]: the derivatives of quantities with respect to the solution.
//!
//! Each formula gives its own partial derivatives, by dual numbers. What is written here is the transpose of each way
//! to reduce a formula, so a new column needs nothing here.

use super::integrands::IntegrandFields;
use super::region::{RegionDensities, RegionIntegrals, RegionSampler, indicator_jump, phi_gradient};
use super::series::Observer;
use super::solution::{Interpolation, PHI, PhiTraces, Solution};
use super::wall_forces::{WallChange, own_wall_force, pull_wall_force};
use crate::autodiff::{Pullback, Rows, Slot, Symbol, Tape};
use crate::case::Case;
use crate::dg::BoundaryData;
use crate::physics::{distance_from_phase, primitive};
use crate::problem::Problem;
use crate::quantity::{PointFormula, Quantity, RegionIntegral, StoredField, distinct};
use crate::real::{Dual, LANES, Packet, Real, Vector};
use crate::solve::axpby;
use crate::space::{Batch, Layout};

/// A term of a weighted sum of quantities.
#[derive(Clone, Copy)]
pub struct WeightedQuantity<'a> {
    pub quantity: &'a Quantity,
    pub weight: f64,
}

/// The partial derivatives of a weighted sum of quantities. The caller pulls `primitives` back to the state.
pub struct SolutionSeeds {
    /// The derivatives with respect to the primitive variables, at every node.
    pub primitives: Vec<Packet>,
    /// The derivatives with respect to the conserved variables, where a formula reads those directly.
    pub conserved: Vec<Packet>,
    /// This rank's part of the derivative with respect to each parameter, where a quantity depends on it directly.
    pub parameters: Vec<f64>,
}

/// How a case changes with one of its parameters.
pub struct Variation<'a> {
    /// The case, with its slopes.
    pub case: &'a Case,
    /// The slopes of the boundary data, unless they are zero.
    pub boundaries: Option<&'a [BoundaryData]>,
}

impl Observer {
    /// Differentiates Σ weight × quantity at a state. All ranks must give the same terms.
    pub fn pull(
        &self,
        problem: &Problem,
        state: &[Packet],
        terms: &[WeightedQuantity],
        variations: &[Variation],
    ) -> SolutionSeeds {
        let solution = &Solution::new(problem, state);
        let mut seeds = SolutionSeeds {
            primitives: problem.space.zeros(Layout::nodal(problem.semi.primitives)),
            conserved: problem.space.zeros(Layout::nodal(problem.semi.unknowns)),
            parameters: vec![0.0; variations.len()],
        };
        let quantities: Vec<_> = terms.iter().map(|term| term.quantity).collect();
        let sampler = self.sampler(solution);
        let region = RegionIntegrals::needed_by(&quantities, &sampler);
        let mut region_seeds = vec![0.0; region.integrals.len()];
        for WeightedQuantity { quantity, weight } in merge_repeats(terms) {
            let own_point = quantity.location().and_then(|location| Interpolation::to(solution.space, location));
            match (quantity, own_point) {
                (Quantity::Integral(integrand), _) => seeds.add_integral(solution, integrand, weight),
                (Quantity::OfRegion(formula), _) => {
                    for (index, seed) in region_seeds.iter_mut().enumerate() {
                        *seed += weight * region.derivative_of(formula, index);
                    }
                }
                (Quantity::AtPoint(_, formula), Some(point)) => {
                    let at = solution.values_at(&point, formula);
                    let at = at.fields(solution.space.dimension);
                    for field in solution.fields_read_by(formula) {
                        seeds.add_at_point(problem, &point, field, weight * formula.derivative(&at, 0, field));
                    }
                }
                (Quantity::DistanceToInterface(_), Some(point)) => {
                    let inputs = [solution.interpolate(&point, PHI), problem.semi.parameters.thickness];
                    let [by_phi, by_thickness] = [0, 1].map(|by| {
                        let [phi, thickness] = Dual::variables(inputs, by);
                        weight * distance_from_phase(phi, thickness).tangent
                    });
                    seeds.add_at_point(problem, &point, PHI, by_phi);
                    seeds.add_direct(variations, |variation| by_thickness * variation.case.slopes.thickness);
                }
                (Quantity::Gauge(gauge), _) => {
                    for (index, slope) in solution.read_gauge(gauge).crossing.into_iter().flatten() {
                        let point =
                            gauge.points[index].and_then(|location| Interpolation::to(solution.space, location));
                        point.iter().for_each(|point| seeds.add_at_point(problem, point, PHI, weight * slope));
                    }
                }
                (&Quantity::IntegralOfCase(index), _) => {
                    let fields = IntegrandFields::new(solution);
                    fields.pull(&self.integrands[index], weight, &mut seeds.primitives);
                    seeds.add_direct(variations, |variation| {
                        weight * fields.own_integral(&variation.case.integrands[index].slope())
                    });
                }
                (&Quantity::WallForce { ref boundaries, axis }, _) => {
                    pull_wall_force(solution, boundaries, axis, weight, &mut seeds.primitives);
                    seeds.add_direct(variations, |variation| {
                        let change =
                            WallChange { parameters: &variation.case.slopes, boundaries: variation.boundaries };
                        weight * own_wall_force(solution, boundaries, Some(change))[axis].tangent
                    });
                }
                (Quantity::AtPoint(..) | Quantity::DistanceToInterface(_), None) => {}
            }
        }
        if region_seeds.iter().any(|&seed| seed != 0.0) {
            seeds.add_region_integrals(&sampler, &region.integrals, &region_seeds);
        }
        if let Some(surface) = region.integrals.iter().position(|integral| *integral == RegionIntegral::Surface) {
            seeds.add_surface_in_jumps(solution, region_seeds[surface]);
        }
        seeds
    }
}

/// Adds up the weights of each quantity that takes a pass over the mesh, of which one step can have thousands of rows.
fn merge_repeats<'a>(terms: &[WeightedQuantity<'a>]) -> Vec<WeightedQuantity<'a>> {
    let mut of_mesh: Vec<WeightedQuantity> = Vec::new();
    let mut at_points = Vec::new();
    for &WeightedQuantity { quantity, weight } in terms {
        match of_mesh.iter_mut().find(|known| known.quantity == quantity) {
            Some(known) => known.weight += weight,
            None if quantity.location().is_some() => at_points.push(WeightedQuantity { quantity, weight }),
            None => of_mesh.push(WeightedQuantity { quantity, weight }),
        }
    }
    at_points.extend(of_mesh);
    at_points
}

/// One batch's part of the arrays of [`SolutionSeeds`].
struct BatchSeeds<'a> {
    batch: &'a Batch,
    primitives: &'a mut [Packet],
    conserved: &'a mut [Packet],
}

impl BatchSeeds<'_> {
    /// The seeds of one field at the nodes. Coordinates have none, since the mesh is fixed.
    fn of(&mut self, field: StoredField) -> Option<&mut [Packet]> {
        match field {
            StoredField::Coordinate(_) => None,
            StoredField::Primitive(field) => Some(&mut self.primitives[self.batch.field(field)]),
            StoredField::Conserved(field) => Some(&mut self.conserved[self.batch.field(field)]),
        }
    }
}

// Lanes that only repeat a cell get that cell's seeds too, so that they stay copies of it.
impl SolutionSeeds {
    fn for_each_batch(&mut self, problem: &Problem, passes: usize, visit: impl Fn(&Batch, &mut BatchSeeds) + Sync) {
        let outputs = [
            (&mut self.primitives[..], Layout::nodal(problem.semi.primitives)),
            (&mut self.conserved[..], Layout::nodal(problem.semi.unknowns)),
        ];
        problem.space.for_each_batch(passes, outputs, |batch, [primitives, conserved]| {
            visit(batch, &mut BatchSeeds { batch, primitives, conserved });
        });
    }

    /// Adds what a quantity's own formula gives to the derivative with respect to each parameter.
    fn add_direct(&mut self, variations: &[Variation], derivative: impl Fn(&Variation) -> f64) {
        self.parameters.iter_mut().zip(variations).for_each(|(sum, variation)| *sum += derivative(variation));
    }

    /// The transpose of interpolating a field to a point.
    fn add_at_point(&mut self, problem: &Problem, point: &Interpolation, field: StoredField, seed: f64) {
        let batch = point.batch;
        let mut seeds = BatchSeeds {
            batch,
            primitives: &mut self.primitives[batch.nodal(problem.semi.primitives)],
            conserved: &mut self.conserved[batch.nodal(problem.semi.unknowns)],
        };
        for (node, basis) in seeds.of(field).into_iter().flatten().zip(&point.basis) {
            for lane in (0..LANES).filter(|&lane| batch.cells[lane] as usize == point.cell) {
                node.0[lane] += seed * basis;
            }
        }
    }

    /// Adds seed × wᵢ ∂f/∂q at each node i, for each variable q that the integrand f reads.
    fn add_integral(&mut self, solution: &Solution, integrand: &PointFormula, seed: f64) {
        let space = solution.space;
        let fields = solution.fields_read_by(integrand);
        self.for_each_batch(solution.problem, 100, |batch, seeds| {
            let at = solution.point_fields(batch);
            for &field in &fields {
                let nodes = seeds.of(field).into_iter().flatten().zip(&space.weights[batch.nodal(1)]);
                for (node, (seeds, weights)) in nodes.enumerate() {
                    for lane in 0..LANES {
                        seeds.0[lane] += seed * weights.0[lane] * integrand.derivative(&at, node * LANES + lane, field);
                    }
                }
            }
        });
    }

    /// Pulls back integrals over the sharp region, each with its seed, except for the surface in φ's jumps.
    fn add_region_integrals(&mut self, sampler: &RegionSampler, integrals: &[RegionIntegral], integral_seeds: &[f64]) {
        let solution = sampler.solution;
        let space = solution.space;
        let factors = integrals.iter().flat_map(RegionIntegral::factors);
        let factors = distinct(factors.map(|factor| factor.stored(space.dimension)));
        let pullback = region_integrand(space.dimension, &factors, integrals, integral_seeds);
        self.for_each_batch(solution.problem, 1000, |batch, seeds| {
            let rule = &sampler.fine_rules[batch.kind];
            let phi = rule.sample(space.isa, solution.nodal(batch, PHI));
            let gradient = rule.sample(space.isa, &phi_gradient(solution, batch));
            let samples = factors.iter().map(|&factor| sampler.sample(batch, factor)).collect::<Vec<_>>().concat();
            let weights = space.weights_on(batch, rule);

            let inputs = [&phi, &gradient, &samples, &weights].map(|rows| Rows::of(rows, rule.len()));
            let [mut by_phi, mut by_gradient, mut by_factors] =
                [&phi, &gradient, &samples].map(|rows| Packet::zeros(rows.len()));
            pullback.run(
                space.isa,
                rule.len(),
                &inputs,
                &mut [&mut by_phi, &mut by_gradient, &mut by_factors],
                &mut [],
            );

            let phi_seeds = &mut seeds.primitives[batch.field(primitive::PHI)];
            space.gradient_transpose(batch, &mut rule.sample_transpose(space.isa, &by_gradient), phi_seeds);
            axpby(space.isa, 1.0, phi_seeds, 1.0, &rule.sample_transpose(space.isa, &by_phi));
            for (&factor, by_factor) in factors.iter().zip(by_factors.chunks(rule.len())) {
                if let Some(seeds) = seeds.of(factor) {
                    axpby(space.isa, 1.0, seeds, 1.0, &rule.sample_transpose(space.isa, by_factor));
                }
            }
        });
    }

    /// Pulls back the part of the region's surface that lies in φ's jumps across faces.
    fn add_surface_in_jumps(&mut self, solution: &Solution, seed: f64) {
        let space = solution.space;
        let dimension = space.dimension;
        let points = space.on_face();
        let primitives = Layout::nodal(solution.problem.semi.primitives);
        let one_trace = Layout::on_faces(1);
        let pullback = jump_integrand(dimension, seed);
        let traces = PhiTraces::new(solution);

        let mut by_inside = space.zeros(one_trace);
        let mut by_outside = space.zeros(one_trace);
        let outputs =
            [(&mut self.primitives[..], primitives), (&mut by_inside, one_trace), (&mut by_outside, one_trace)];
        space.for_each_batch(100, outputs, |batch, [seeds, by_inside, by_outside]| {
            let contractions = &space.element(batch).contractions;
            let inside = traces.inside(batch);
            let outside = traces.outside(batch);
            let surface_elements = space.surface_elements(batch).concat();
            let mut gradients = Packet::zeros(dimension * inside.len());
            contractions.trace(&phi_gradient(solution, batch), 0, &mut gradients);

            let mut by_gradients = Packet::zeros(gradients.len());
            for first in (0..inside.len()).step_by(points) {
                let inputs = [
                    Rows::of(&inside[first..], points),
                    Rows::of(&outside[first..], points),
                    Rows::of(&gradients[first * dimension..], points),
                    Rows::of(&surface_elements[first..], inside.len()),
                ];
                let outputs =
                    &mut [&mut by_inside[first..], &mut by_outside[first..], &mut by_gradients[first * dimension..]];
                pullback.run(space.isa, points, &inputs, outputs, &mut []);
            }
            let mut by_nodal_gradient = Packet::zeros(batch.nodal(dimension).len());
            contractions.trace_transpose(&by_gradients, 0, &mut by_nodal_gradient);
            space.gradient_transpose(batch, &mut by_nodal_gradient, &mut seeds[batch.field(primitive::PHI)]);
        });

        // A cell's trace is also its neighbours' outside value, so it gets their seeds for that as well as its own.
        space.append_ghosts(&mut by_outside);
        space.for_each_batch(10, [(&mut self.primitives, primitives)], |batch, [seeds]| {
            for traces in [&by_inside[batch.range(one_trace)], &space.traces_across(batch, &by_outside)] {
                space.element(batch).contractions.trace_transpose(traces, 0, &mut seeds[batch.field(primitive::PHI)]);
            }
        });
    }
}

/// Reads a row of an input array. Its derivative is added to the same row of the output array with the same number.
fn varied(tape: &Tape, array: usize, row: usize) -> Symbol<'_> {
    tape.input(Slot { array, row }, Some(Slot { array, row }))
}

/// Reads a row of an input array whose derivative is not wanted.
fn fixed(tape: &Tape, array: usize, row: usize) -> Symbol<'_> {
    tape.input(Slot { array, row }, None)
}

/// The pullback of w Σ seed × integrand, at a point of the fine rule with the weight w.
fn region_integrand(
    dimension: usize,
    factors: &[StoredField],
    integrals: &[RegionIntegral],
    seeds: &[f64],
) -> Pullback {
    let [phi_array, gradient_array, factor_array, weight_array] = [0, 1, 2, 3];
    let tape = Tape::new();
    let square = (0..dimension).fold(tape.number(0.0), |sum, axis| sum + varied(&tape, gradient_array, axis).square());
    let mut of_volume = tape.number(0.0);
    let mut of_surface = 0.0;
    for (integral, &seed) in integrals.iter().zip(seeds) {
        match integral {
            RegionIntegral::Product(own_factors) => {
                let rows = own_factors
                    .iter()
                    .filter_map(|factor| factors.iter().position(|&known| known == factor.stored(dimension)));
                let read = |row: usize| match factors[row] {
                    StoredField::Coordinate(_) => fixed(&tape, factor_array, row),
                    _ => varied(&tape, factor_array, row),
                };
                of_volume = of_volume + rows.fold(tape.number(seed), |product, row| product * read(row));
            }
            RegionIntegral::Surface => of_surface += seed,
        }
    }
    let densities = RegionDensities::at(varied(&tape, phi_array, 0), square);
    ((densities.volume * of_volume + densities.surface * of_surface) * fixed(&tape, weight_array, 0)).pullback(1.0)
}

/// The pullback of seed × [`indicator_jump`] at a face point.
fn jump_integrand(dimension: usize, seed: f64) -> Pullback {
    let [inside_array, outside_array, gradient_array, surface_element_array] = [0, 1, 2, 3];
    let tape = Tape::new();
    let vector = |component: &dyn Fn(usize) -> _| {
        Vector::from_fn(|axis| if axis < dimension { component(axis) } else { tape.number(0.0) })
    };
    let gradient = vector(&|axis| varied(&tape, gradient_array, axis));
    let surface_element = vector(&|axis| fixed(&tape, surface_element_array, axis));
    let inside = varied(&tape, inside_array, 0);
    let outside = varied(&tape, outside_array, 0);
    (indicator_jump(inside, outside, gradient, surface_element) * seed).pullback(1.0)
}
