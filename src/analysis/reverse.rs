//! The derivatives of what is [observed](super::observe), by the values and the state.

use super::region::{Region, indicator_jump, weigh_point};
use super::series::{Measurement, Observer, roundness};
use crate::autodiff::{Pullback, Rows, Slot, Symbol, Tape};
use crate::case::Quantity;
use crate::element::Lattice;
use crate::mesh::Location;
use crate::physics::{MAX_FIELDS, distance_from_phase, primitive};
use crate::problem::Problem;
use crate::real::{Dual, LANES, Packet, Real, Vector};
use crate::solve::axpby;
use crate::space::{Batch, Layout, Space};

/// The derivatives of a weighted sum of quantities.
pub struct Seeds {
    /// On the whole mesh.
    pub values: Vec<Packet>,
    /// By the integral of each field of the state.
    pub integrals: [f64; MAX_FIELDS],
    /// By ε, where that enters directly on this rank.
    pub thickness: f64,
}

impl Observer {
    pub fn pull(&self, problem: &Problem, state: &[Packet], weighted: &[(Quantity, f64)]) -> Seeds {
        let space = &*problem.space;
        let width = problem.semi.primitives;
        let dimension = problem.space.dimension;
        let measurement = self.measure(problem, state, weighted.iter().any(|(quantity, _)| quantity.is_of_region()));
        let mut seeds =
            Seeds { values: space.zeros(Layout::nodal(width)), integrals: [0.0; MAX_FIELDS], thickness: 0.0 };
        let mut of_region = Region::default();
        let mut kinetic = 0.0;
        for &(quantity, weight) in weighted {
            let region = &measurement.region;
            match quantity {
                Quantity::Integral(field) => seeds.integrals[field] += weight,
                Quantity::KineticEnergy => kinetic += weight,
                Quantity::Centroid(axis) | Quantity::Velocity(axis) => {
                    let sums = if quantity == Quantity::Centroid(axis) {
                        &mut of_region.moment
                    } else {
                        &mut of_region.momentum
                    };
                    sums[axis] += weight / region.volume;
                    of_region.volume -= weight * measurement.share(quantity) / region.volume;
                }
                Quantity::Roundness => {
                    let roundness = weight * roundness(dimension, region);
                    of_region.volume += roundness * (1.0 - 1.0 / dimension as f64) / region.volume;
                    of_region.surface -= roundness / region.surface;
                }
                Quantity::At(location, field) => add_at(space, location, (field, width), weight, &mut seeds.values),
                Quantity::Distance(Location { home: None, .. }) => {}
                Quantity::Distance(location) => {
                    let inputs =
                        [measurement.share(Quantity::At(location, primitive::PHI)), problem.semi.parameters.thickness];
                    let [by_phi, by_thickness] = [0, 1].map(|by| {
                        let [phi, thickness] = Dual::seed(inputs, by);
                        weight * distance_from_phase(phi, thickness).tangent
                    });
                    add_at(space, location, (primitive::PHI, width), by_phi, &mut seeds.values);
                    seeds.thickness += by_thickness;
                }
            }
        }
        if kinetic != 0.0 {
            add_kinetic_energy(&measurement, kinetic, &mut seeds.values);
        }
        if of_region != Region::default() {
            add_integrals(&measurement, &self.fine, &of_region, &mut seeds.values);
        }
        if of_region.surface != 0.0 {
            add_jumps(&measurement, of_region.surface, &mut seeds.values);
        }
        seeds
    }
}

fn add_at(space: &Space, location: Location, (field, width): (usize, usize), weight: f64, seeds: &mut [Packet]) {
    let Some((cell, reference)) = location.home else { return };
    let (batch, _) = space.home(cell);
    for (seed, (basis, _)) in
        seeds[batch.nodal(width)][batch.field(field)].iter_mut().zip(space.element(batch).basis.at(reference))
    {
        // Lanes that repeat a cell stay copies of it.
        (0..LANES).filter(|&lane| batch.cells[lane] as usize == cell).for_each(|lane| seed.0[lane] += weight * basis);
    }
}

/// Reads a row of an array, and adds to the same row of the output with the same number.
fn variable(tape: &Tape, array: usize, row: usize) -> Symbol<'_> {
    tape.input(Slot { array, row }, Some(Slot { array, row }))
}

fn add_kinetic_energy(Measurement { problem, values, .. }: &Measurement, seed: f64, seeds: &mut [Packet]) {
    let space = &*problem.space;
    let width = Layout::nodal(problem.semi.primitives);
    let tape = Tape::new();
    let sum = |fields: std::ops::Range<usize>, term: fn(Symbol) -> Symbol| {
        fields.fold(tape.number(0.0), |sum, field| sum + term(variable(&tape, 0, field)))
    };
    let masses = primitive::masses(space.dimension);
    let weight = tape.input(Slot { array: 1, row: 0 }, None);
    let squares = sum(primitive::VELOCITY..primitive::VELOCITY + space.dimension, |velocity| velocity.square());
    let pullback = (sum(masses..masses + 2, |mass| mass) * squares * weight * (0.5 * seed)).pullback(1.0);
    space.for_each_batch(20, [(seeds, width)], |batch, [seeds]| {
        let inputs = [&values[batch.range(width)], &space.weights[batch.nodal(1)]]
            .map(|array| Rows::of(array, batch.size.nodes));
        pullback.run(space.isa, batch.size.nodes, &inputs, &mut [seeds], &mut []);
    });
}

/// It reads φ, its gradient, the velocity, and then the weight followed by the place.
fn integrand(dimension: usize, seeds: &Region) -> Pullback {
    let tape = Tape::new();
    let fixed = |row| tape.input(Slot { array: 3, row }, None);
    let mut square = tape.number(0.0);
    let mut inside = tape.number(seeds.volume);
    for axis in 0..dimension {
        square = square + variable(&tape, 1, axis).square();
        inside = inside + fixed(1 + axis) * seeds.moment[axis] + variable(&tape, 2, axis) * seeds.momentum[axis];
    }
    let [indicator, surface] = weigh_point(variable(&tape, 0, 0), square);
    ((indicator * inside + surface * seeds.surface) * fixed(0)).pullback(1.0)
}

fn add_integrals(
    Measurement { problem, values, .. }: &Measurement,
    fine: &[Lattice],
    of_region: &Region,
    seeds: &mut [Packet],
) {
    let space = &*problem.space;
    let width = Layout::nodal(problem.semi.primitives);
    let pullback = integrand(space.dimension, of_region);
    space.for_each_batch(1000, [(seeds, width)], |batch, [seeds]| {
        let lattice = &fine[batch.kind];
        let values = &values[batch.range(width)];
        let parts =
            [batch.field(primitive::PHI), batch.fields(primitive::VELOCITY..primitive::VELOCITY + space.dimension)];
        let nodal = [&values[parts[0].clone()], &gradient_of(space, batch, values), &values[parts[1].clone()]];
        let [phi, gradient, velocity] = nodal.map(|fields| lattice.sample(space.isa, fields));
        let fixed = [space.weights_on(batch, lattice), space.places_on(batch, lattice).concat()].concat();
        let mut outputs = [&phi, &gradient, &velocity].map(|samples| Packet::zeros(samples.len()));
        let inputs = [&phi, &gradient, &velocity, &fixed].map(|samples| Rows::of(samples, lattice.len()));
        pullback.run(space.isa, lattice.len(), &inputs, &mut outputs.each_mut().map(|output| &mut output[..]), &mut []);

        let [phi, mut gradient, velocity] = outputs.map(|output| lattice.sample_transpose(space.isa, &output));
        space.gradient_transpose(batch, &mut gradient, &mut seeds[parts[0].clone()]);
        for (part, addend) in parts.into_iter().zip([phi, velocity]) {
            axpby(space.isa, 1.0, &mut seeds[part], 1.0, &addend);
        }
    });
}

fn gradient_of(space: &Space, batch: &Batch, values: &[Packet]) -> Vec<Packet> {
    let mut gradient = Packet::zeros(batch.nodal(space.dimension).len());
    space.gradient(batch, &values[batch.field(primitive::PHI)], &mut gradient);
    gradient
}

/// The part of the surface that lies in φ's jumps across faces.
fn add_jumps(Measurement { problem, values, .. }: &Measurement, seed: f64, seeds: &mut [Packet]) {
    let space = &*problem.space;
    let width = Layout::nodal(problem.semi.primitives);
    let single = Layout::on_faces(1);
    let tape = Tape::new();
    let dimension = space.dimension;
    let points = space.on_face();
    let vector = |component: &dyn Fn(usize) -> _| {
        Vector::from_fn(|axis| if axis < dimension { component(axis) } else { tape.number(0.0) })
    };
    let gradient = vector(&|axis| variable(&tape, 2, axis));
    let element = vector(&|row| tape.input(Slot { array: 3, row }, None));
    let pullback =
        (indicator_jump([0, 1].map(|side| variable(&tape, side, 0)), gradient, element) * seed).pullback(1.0);

    let traces = space.traces_of(values, width.nodes, primitive::PHI);
    let [mut by_own, mut by_across] = [(); 2].map(|()| space.zeros(single));
    space.for_each_batch(
        100,
        [(seeds, width), (&mut by_own, single), (&mut by_across, single)],
        |batch, [seeds, by_own, by_across]| {
            let maps = &space.element(batch).contractions;
            let mut gradient = gradient_of(space, batch, &values[batch.range(width)]);
            let [mut slopes, mut by_slopes] = [(); 2].map(|()| Packet::zeros(dimension * by_own.len()));
            maps.trace(&gradient, 0, &mut slopes);
            let own = &traces[batch.range(single)];
            let across = space.traces_across(batch, &traces);
            let elements = space.surface_elements(batch).concat();
            for first in (0..own.len()).step_by(points) {
                let [own, across, slopes] =
                    [&own[first..], &across[first..], &slopes[first * dimension..]].map(|face| Rows::of(face, points));
                let inputs = [own, across, slopes, Rows::of(&elements[first..], by_own.len())];
                let outputs = &mut [&mut by_own[first..], &mut by_across[first..], &mut by_slopes[first * dimension..]];
                pullback.run(space.isa, points, &inputs, outputs, &mut []);
            }
            gradient.fill(Packet::ZERO);
            maps.trace_transpose(&by_slopes, 0, &mut gradient);
            space.gradient_transpose(batch, &mut gradient, &mut seeds[batch.field(primitive::PHI)]);
        },
    );
    space.append_ghosts(&mut by_across);
    space.for_each_batch(10, [(seeds, width)], |batch, [seeds]| {
        for traces in [&by_own[batch.range(single)], &space.traces_across(batch, &by_across)] {
            space.element(batch).contractions.trace_transpose(traces, 0, &mut seeds[batch.field(primitive::PHI)]);
        }
    });
}
