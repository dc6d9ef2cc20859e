//! The columns of the series.

use std::f64::consts::PI;

use super::region::{ExtentMeter, Region};
use super::row::Row;
use crate::case::{Case, FieldFormula, Quantity};
use crate::comm::{add_up, is_first};
use crate::element::Lattice;
use crate::mesh::Location;
use crate::physics::{MAX_FIELDS, distance_from_phase, primitive};
use crate::problem::Problem;
use crate::real::{Coordinates, Dual, Packet, Span};
use crate::space::{Batch, Node, Space};

pub struct Observer {
    /// For each reference element, a rule that is finer than its own.
    pub fine: Vec<Lattice>,
    extent: ExtentMeter,
}

/// What it takes to give any [`Quantity`] of a state.
pub struct Measurement<'a> {
    pub problem: &'a Problem,
    pub values: Vec<Packet>,
    totals: Totals,
    /// Empty, unless it was asked for.
    pub region: Region,
}

/// The surface of the ball with the same volume, over the region's.
pub fn roundness(dimension: usize, &Region { volume, surface, .. }: &Region) -> f64 {
    if dimension == 2 { 2.0 * (PI * volume).sqrt() / surface } else { (36.0 * PI * volume * volume).cbrt() / surface }
}

impl Measurement<'_> {
    pub fn get(&self, quantities: &[Quantity]) -> Vec<f64> {
        let mut shares: Vec<_> = quantities.iter().map(|&quantity| self.share(quantity)).collect();
        if quantities.iter().any(|quantity| quantity.location().is_some()) {
            let is_counted = |quantity: &Quantity| quantity.location().is_some() || is_first();
            shares
                .iter_mut()
                .zip(quantities)
                .filter(|(_, quantity)| !is_counted(quantity))
                .for_each(|(share, _)| *share = 0.0);
            add_up(&mut shares);
        }
        shares
    }

    /// The value, but zero if it is that at a place of another rank.
    pub fn share(&self, quantity: Quantity) -> f64 {
        let Problem { space, semi: model, .. } = self.problem;
        let region = &self.region;
        match quantity {
            Quantity::Integral(field) => self.totals.integrals[field],
            Quantity::KineticEnergy => self.totals.kinetic_energy,
            Quantity::Centroid(axis) => region.moment[axis] / region.volume,
            Quantity::Velocity(axis) => region.momentum[axis] / region.volume,
            Quantity::Roundness => roundness(space.dimension, region),
            Quantity::At(Location { home: None, .. }, _) | Quantity::Distance(Location { home: None, .. }) => 0.0,
            Quantity::At(Location { home: Some((cell, reference)), .. }, field) => {
                let (batch, lane) = space.home(cell);
                let basis = space.element(batch).basis.at(reference).into_iter().enumerate();
                basis
                    .map(|(index, jet)| jet.0 * Node { batch, index, lane }.get(&self.values, model.primitives, field))
                    .sum()
            }
            Quantity::Distance(location) => {
                let [phi, thickness] =
                    [self.share(Quantity::At(location, primitive::PHI)), model.parameters.thickness].map(Dual::fixed);
                distance_from_phase(phi, thickness).value
            }
        }
    }
}

/// What the nodes show.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
struct Totals {
    /// Of each field of the state.
    integrals: [f64; MAX_FIELDS],
    kinetic_energy: f64,
    phi: Span,
    pressure: Span,
    speed_squared: f64,
}

impl Observer {
    pub fn new(space: &Space) -> Self {
        let refinement = if space.dimension == 2 { 3 } else { 2 };
        let count = refinement * (space.elements[0].degree + 1);
        Self {
            fine: space.elements.iter().map(|element| Lattice::gauss(element, count)).collect(),
            extent: ExtentMeter::new(space, count),
        }
    }

    pub fn measure<'a>(&self, problem: &'a Problem, state: &[Packet], with_region: bool) -> Measurement<'a> {
        let space = &*problem.space;
        let values = problem.all_primitives(state);
        let totals = space.reduce_batches(100, |batch| Totals::of(problem, batch, state, &values), Totals::join);
        let region = if with_region {
            Region::measure(space, &self.fine, &values, problem.semi.primitives)
        } else {
            Region::default()
        };
        Measurement { problem, values, totals, region }
    }

    pub fn row(&self, case: &Case, problem: &Problem, state: &[Packet], time: f64, step: f64) -> Row {
        let space = &*problem.space;
        let measurement = self.measure(problem, state, true);
        let Measurement { values, totals, .. } = &measurement;
        let dimension = space.dimension;
        let masses = primitive::masses(dimension);
        let heights = self.extent.measure(space, values, problem.semi.primitives);
        let of_flow = |value: f64| case.motion.is_coupled().then_some(value);
        let of_region = |quantity| (totals.phi.max > 0.5).then(|| measurement.share(quantity));

        let mut row = Row::default();
        row.push("t", time);
        row.push("dt", step);
        row.push("volume1", totals.integrals[primitive::PHI]);
        row.push("mass1", of_flow(totals.integrals[masses]));
        row.push("mass2", of_flow(totals.integrals[masses + 1]));
        row.push_vector("momentum", dimension, |axis| of_flow(totals.integrals[primitive::VELOCITY + axis]));
        row.push("energy", of_flow(totals.integrals[primitive::pressure(dimension)]));
        row.push("kinetic_energy", of_flow(totals.kinetic_energy));
        row.push("phi_min", totals.phi.min);
        row.push("phi_max", totals.phi.max);
        row.push("speed_max", totals.speed_squared.sqrt());
        row.push("pressure_min", of_flow(totals.pressure.min));
        row.push("pressure_max", of_flow(totals.pressure.max));
        row.push_vector("centroid", dimension, |axis| of_region(Quantity::Centroid(axis)));
        row.push_vector("velocity", dimension, |axis| of_region(Quantity::Velocity(axis)));
        let name = if dimension == 2 { "circularity" } else { "sphericity" };
        row.push(name, heights[1].min.is_finite().then(|| measurement.share(Quantity::Roundness)));
        for (letter, heights) in ["y", "z"].iter().zip(&heights[1..dimension]) {
            row.push(format!("interface_{letter}_min"), heights.min);
            row.push(format!("interface_{letter}_max"), heights.max);
        }
        for probe in &case.probes {
            let fields: Vec<_> =
                (0..problem.semi.primitives).map(|field| Quantity::At(probe.location, field)).collect();
            let values = measurement.get(&fields);
            let at = |field: usize| values[field];
            row.push(format!("{}_phi", probe.name), at(primitive::PHI));
            row.push(format!("{}_pressure", probe.name), of_flow(at(primitive::pressure(dimension))));
            row.push_vector(&format!("{}_velocity", probe.name), dimension, |axis| {
                Some(at(primitive::VELOCITY + axis))
            });
        }
        for exact in case.fields.exact.chunk_by(|a, b| a.key == b.key) {
            let visit =
                |batch: &Batch| self.error(space, batch, &values[batch.nodal(problem.semi.primitives)], exact, time);
            row.push(format!("error_{}", exact[0].key), space.reduce_batches(1000, visit, |a, b| a + b));
        }
        row
    }

    /// The integral over a batch of the distance to an exact scalar or vector.
    fn error(&self, space: &Space, batch: &Batch, values: &[Packet], exact: &[FieldFormula], time: f64) -> f64 {
        let lattice = &self.fine[batch.kind];
        let places: Coordinates = space.places_on(batch, lattice);
        let mut squares = Packet::zeros(lattice.len());
        for FieldFormula { field, formula, .. } in exact {
            let pairs = lattice.sample(space.isa, &values[batch.field(*field)]).into_iter().zip(formula.sample(
                &places,
                &[],
                time,
            ));
            for (sum, (computed, exact)) in squares.iter_mut().zip(pairs) {
                *sum = Packet::from_fn(|lane| sum.0[lane] + (computed.0[lane] - exact.0[lane]).powi(2));
            }
        }
        let weighted = squares.iter().zip(space.weights_on(batch, lattice));
        weighted
            .map(|(square, weight)| (0..batch.filled).map(|lane| square.0[lane].sqrt() * weight.0[lane]).sum::<f64>())
            .sum()
    }
}

impl Totals {
    const NONE: Self = Self {
        integrals: [0.0; MAX_FIELDS],
        kinetic_energy: 0.0,
        phi: Span::EMPTY,
        pressure: Span::EMPTY,
        speed_squared: 0.0,
    };

    fn of(problem: &Problem, batch: &Batch, state: &[Packet], values: &[Packet]) -> Self {
        let model = &problem.semi;
        let dimension = problem.space.dimension;
        let state = &state[batch.nodal(model.unknowns)];
        let values = &values[batch.nodal(model.primitives)];
        let mut totals = Self::NONE;
        for node in batch.nodes() {
            let weight = problem.space.weight(node);
            for (field, integral) in totals.integrals[..model.unknowns].iter_mut().enumerate() {
                *integral += weight * node.within(state, field);
            }
            let speed_squared: f64 =
                (0..dimension).map(|axis| node.within(values, primitive::VELOCITY + axis).powi(2)).sum();
            totals.speed_squared = totals.speed_squared.max(speed_squared);
            totals.phi = totals.phi.with(node.within(values, primitive::PHI));
            if let Some(density) = problem.density(|field| node.within(values, field)) {
                totals.kinetic_energy += 0.5 * weight * density * speed_squared;
                totals.pressure = totals.pressure.with(node.within(values, primitive::pressure(dimension)));
            }
        }
        totals
    }

    fn join(self, other: Self) -> Self {
        Self {
            integrals: std::array::from_fn(|field| self.integrals[field] + other.integrals[field]),
            kinetic_energy: self.kinetic_energy + other.kinetic_energy,
            phi: self.phi.join(other.phi),
            pressure: self.pressure.join(other.pressure),
            speed_squared: self.speed_squared.max(other.speed_squared),
        }
    }
}
