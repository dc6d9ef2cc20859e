//! The pointwise stages on symbols, which gives their pullbacks.
//!
//! Each stage's results are multiplied by their *seeds*, the derivatives of the objective by them,
//! and summed. The derivatives of that sum are what the stage passes back.

use std::marker::PhantomData;
use std::ops::Range;

use crate::autodiff::{Pullback, Slot, Symbol, Tape};
use crate::physics::{
    Condition, Equations, FacePoint, FieldCounts, Fields, Local, MAX_FIELDS, Parameters, Terms, boundary_field,
};
use crate::real::{Real, Vector};

/// The arrays that pullbacks read.
pub mod read {
    pub const RECORD: usize = 0;
    pub const SEEDS: usize = 1;
    pub const METRICS: usize = 2;
    /// On a face: the penalty, then one in the lanes that the stage is for and zero in the others.
    pub const LANES: usize = 3;
    /// On a face: the neighbours' seeds, or what the boundary is given.
    pub const ACROSS: usize = 4;
}

/// The arrays that they add to.
const VALUES: usize = 0;
const GRADIENTS: usize = 1;
/// The divergences in the rates, or what a boundary is given.
const OTHERS: usize = 2;

/// What to take derivatives of, and by what.
pub struct PullbackRequest<'a> {
    pub parameters: &'a Parameters<f64>,
    /// Whether the derivative by each parameter is wanted.
    pub varied: Parameters<bool>,
    pub terms: Terms,
    pub conditions: Vec<Condition>,
    /// The fields that have derivatives and seeds, and how many of them each link has.
    pub fields: Range<usize>,
    pub live: FieldCounts,
    /// Whether the fluxes read the record of the nodes.
    pub shares_record: bool,
}

pub struct Pullbacks {
    pub face: Pullback,
    pub boundaries: Vec<Pullback>,
    pub flux: Pullback,
    pub rates: Pullback,
    /// From the values to the state.
    pub values: Pullback,
}

/// A point of a record.
struct Traced<'t> {
    tape: &'t Tape,
    /// The rows of its first value and of its first gradient.
    rows: [usize; 2],
    live: Range<usize>,
}

impl<'t> Traced<'t> {
    fn read(&self, array: usize, field: usize, component: usize, width: usize) -> Symbol<'t> {
        let source = Slot { array: read::RECORD, row: self.rows[array] + field * width + component };
        let sink =
            self.live.contains(&field).then(|| Slot { array, row: (field - self.live.start) * width + component });
        self.tape.input(source, sink)
    }
}

impl<'t, const D: usize> Local<Symbol<'t>, D> for Traced<'t> {
    fn value(&self, field: usize) -> Symbol<'t> {
        self.read(VALUES, field, 0, 1)
    }

    fn gradient(&self, field: usize) -> Vector<Symbol<'t>, D> {
        Vector::from_fn(|axis| self.read(GRADIENTS, field, axis, D))
    }
}

pub struct Tracer<'t, E, const D: usize> {
    tape: &'t Tape,
    request: &'t PullbackRequest<'t>,
    parameters: Parameters<Symbol<'t>>,
    recorded: FieldCounts,
    system: PhantomData<E>,
}

impl<'t, E: Equations<D>, const D: usize> Tracer<'t, E, D> {
    pub fn pullbacks(request: &PullbackRequest) -> Pullbacks {
        let tape = &Tape::new();
        let varied = request.varied.list();
        let parameter = |position: usize, value| match varied[position] {
            true => tape.parameter(value, position),
            false => tape.number(value),
        };
        let parameters = request.parameters.map(parameter);
        let recorded = E::needs(request.terms);
        let tracer = Tracer::<E, D> { tape, request, parameters, recorded, system: PhantomData };
        Pullbacks {
            // Each face is met from both sides.
            face: tracer.face().pullback(0.5),
            boundaries: request.conditions.iter().map(|&condition| tracer.boundary(condition).pullback(1.0)).collect(),
            flux: tracer.flux().pullback(1.0),
            rates: tracer.rates().pullback(1.0),
            values: tracer.values().pullback(1.0),
        }
    }

    fn fixed(&self, array: usize, row: usize) -> Symbol<'t> {
        self.tape.input(Slot { array, row }, None)
    }

    fn point(&self, first: usize, values: usize, live: Range<usize>) -> Traced<'t> {
        Traced { tape: self.tape, rows: [first, first + values], live }
    }

    fn inside(&self) -> Traced<'t> {
        self.point(0, self.recorded.primitives, self.request.fields.clone())
    }

    fn at_nodes(&self) -> Traced<'t> {
        self.point(0, E::PRIMITIVES, self.request.fields.clone())
    }

    /// The sum over the first `count` live fields of their results times their seeds.
    fn weigh(&self, results: &Fields<Symbol<'t>>, count: usize, seed: impl Fn(usize) -> Symbol<'t>) -> Symbol<'t> {
        let live = results[self.request.fields.start..][..count].iter().enumerate();
        live.fold(self.tape.number(0.0), |sum, (position, &result)| sum + result * seed(position))
    }

    fn geometry(&self) -> FacePoint<Symbol<'t>, D> {
        FacePoint {
            normal: Vector::from_fn(|axis| self.fixed(read::METRICS, axis)),
            penalty: self.fixed(read::LANES, 0),
        }
    }

    /// `seed` gives that of a row, to which the neighbour's is added with a sign.
    fn on_face(&self, [common, flux]: [Fields<Symbol<'t>>; 2], seed: impl Fn(usize, f64) -> Symbol<'t>) -> Symbol<'t> {
        let FieldCounts { components: channels, gradients, .. } = self.request.live;
        let outward = self.weigh(&flux, channels, |channel| seed(channel, -1.0)) * self.fixed(read::METRICS, D);
        (outward + self.weigh(&common, gradients, |field| seed(channels + field, 1.0))) * self.fixed(read::LANES, 1)
    }

    /// The neighbour has the same common values and the opposite flux. So one pullback with the
    /// seeds of both sides gives the whole derivative by the inside, and no batch writes another's memory.
    fn face(&self) -> Symbol<'t> {
        let FieldCounts { primitives: values, gradients, .. } = self.recorded;
        let inside = self.inside();
        let outside = self.point(values + D * gradients, values, 0..0);
        let flux = E::face_flux(&self.parameters, self.request.terms, self.geometry(), &inside, &outside);
        let common =
            std::array::from_fn(|field| inside.read(VALUES, field, 0, 1).mean(outside.read(VALUES, field, 0, 1)));
        self.on_face([common, flux], |row, sign| self.fixed(read::SEEDS, row) + self.fixed(read::ACROSS, row) * sign)
    }

    fn boundary(&self, condition: Condition) -> Symbol<'t> {
        let mut given = [self.tape.number(0.0); MAX_FIELDS];
        for row in 0..boundary_field::count(D) {
            given[row] = self.tape.input(Slot { array: read::ACROSS, row }, Some(Slot { array: OTHERS, row }));
        }
        let crate::physics::BoundaryFlux { trace: held, flux } =
            E::boundary_flux(&self.parameters, self.request.terms, self.geometry(), &self.inside(), condition, given);
        self.on_face([held, flux], |row, _| self.fixed(read::SEEDS, row))
    }

    fn flux(&self) -> Symbol<'t> {
        let directions = Vector::<_, D>::from_fn(|axis| Vector::from_fn(|k| self.fixed(read::METRICS, axis * D + k)));
        let point = if self.request.shares_record { self.at_nodes() } else { self.inside() };
        let fluxes = E::flux(&self.parameters, self.request.terms, &point, directions);
        fluxes.iter().enumerate().fold(self.tape.number(0.0), |sum, (axis, flux)| {
            sum + self.weigh(flux, self.request.live.components, |channel| self.fixed(read::SEEDS, channel * D + axis))
        })
    }

    fn rates(&self) -> Symbol<'t> {
        let PullbackRequest { terms, fields, live, .. } = self.request;
        let mut divergences = [self.tape.number(0.0); MAX_FIELDS];
        for position in 0..live.components {
            let source = Slot { array: read::RECORD, row: E::PRIMITIVES + D * self.recorded.gradients + position };
            let divergence = self.tape.input(source, Some(Slot { array: OTHERS, row: position }));
            divergences[fields.start + position] = divergence * self.fixed(read::METRICS, D * D);
        }
        let rates = E::rates(&self.parameters, *terms, &self.at_nodes(), divergences);
        self.weigh(&rates, E::UNKNOWNS.min(fields.len()), |field| self.fixed(read::SEEDS, field))
    }

    /// Its record is the state.
    fn values(&self) -> Symbol<'t> {
        let state = self.point(0, 0, 0..E::UNKNOWNS);
        let values = E::to_primitive(&self.parameters, std::array::from_fn(|field| state.read(VALUES, field, 0, 1)));
        let computed = values[..E::PRIMITIVES - E::PRESCRIBED].iter().enumerate();
        computed.fold(self.tape.number(0.0), |sum, (field, &value)| sum + value * self.fixed(read::SEEDS, field))
    }
}
