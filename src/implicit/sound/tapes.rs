//! The pullbacks of a stage's [formulas], made by running them on symbols, as
//! [those of the kernels](crate::dg::ResidualPullback) are.

use super::formulas;
use crate::autodiff::{Pullback, Rows, Slot, Symbol, Tape};
use crate::dg::Semidiscretisation;
use crate::physics::{Fields, Parameters, Primitive, conserved, gravity, primitive};
use crate::real::{Packet, Real, Vector};
use crate::space::Batch;

/// The positions of the arrays that each pullback reads.
mod read {
    /// The numbers that all nodes share: the stage's weight, the offset's constant c, and the derivative by c over the area.
    pub const UNIFORM: usize = 0;
    pub const SEEDS: usize = 1;
    pub const KNOWN: usize = 2;
    pub const ITERATE: usize = 3;
    pub const RATE: usize = 4;
    pub const SPREAD: usize = 5;
    pub const WEIGHTS: usize = 6;
    /// The first coordinate. The others follow.
    pub const PLACE: usize = 7;
}

/// Each pullback has a list of the arrays that it adds derivatives to.
pub struct StageTapes {
    /// The pullback of the stage's rate. It gives the derivatives by the known state, and by the iterate.
    pub rate: Pullback,
    /// The pullback of the residuals to the rate of the implicit terms alone, for the products of a solve.
    pub residuals_by_rate: Pullback,
    /// The pullback of the residuals to the known state and to the iterate.
    pub residuals: Pullback,
    /// The pullback of the primitive variables before the solve: to the known state, and to an array of two fields, the
    /// spreading and the offset's constant c.
    pub start: Pullback,
    /// The pullback of the offset's constant c, to the known state and to the spreading.
    pub level: Pullback,
}

impl StageTapes {
    pub fn new(semi: &Semidiscretisation, is_level: bool, varied: Parameters<bool>) -> Self {
        let tape = &Tape::new();
        let fixed = semi.parameters.map(|_, value| tape.number(value));
        let varied = varied.list();
        let parameters = semi.parameters.map(|position, value| match varied[position] {
            true => tape.parameter(value, position),
            false => tape.number(value),
        });
        let stage_weight = tape.input(Slot { array: read::UNIFORM, row: 0 }, None);
        let [fixed, varied] =
            [fixed, parameters].map(|given| Tracer { tape, parameters: Parameters { stage_weight, ..given } });
        match semi.space.dimension {
            2 => Self::trace::<2>(&fixed, &varied, is_level),
            _ => Self::trace::<3>(&fixed, &varied, is_level),
        }
    }

    fn trace<const D: usize>(fixed: &Tracer, varied: &Tracer, is_level: bool) -> Self {
        Self {
            rate: varied.rate::<D>().pullback(1.0),
            residuals_by_rate: fixed.residuals::<D>([None, None, Some(0)]).pullback(1.0),
            residuals: varied.residuals::<D>([Some(0), Some(1), None]).pullback(1.0),
            start: varied.start::<D>(is_level).pullback(1.0),
            level: if is_level { varied.level::<D>() } else { fixed.tape.number(0.0) }.pullback(1.0),
        }
    }
}

/// A stage, as its tapes read it.
pub struct TapedStage<'a> {
    pub semi: &'a Semidiscretisation,
    /// The known state, the iterate, the rate of the implicit terms at that, and the spreading.
    arrays: [&'a [Packet]; 4],
    /// The constant c of the offset, and the derivative by it over the area that it is a mean of.
    pub constant: f64,
    pub by_constant: f64,
}

impl<'a> TapedStage<'a> {
    pub fn new(semi: &'a Semidiscretisation, arrays: [&'a [Packet]; 4]) -> Self {
        Self { semi, arrays, constant: 0.0, by_constant: 0.0 }
    }

    /// Runs one of the tapes on a batch.
    pub fn run(
        &self,
        tape: &Pullback,
        batch: &Batch,
        seeds: &[Packet],
        outputs: &mut [&mut [Packet]],
        sums: &mut [Packet],
    ) {
        let Self { semi, arrays: [known, iterate, rate, spread], .. } = *self;
        let space = &*semi.space;
        let nodes = batch.size.nodes;
        let uniform = [semi.parameters.stage_weight, self.constant, self.by_constant].map(Packet::splat);
        let rows =
            |array: &'a [Packet], fields: usize| Rows::of(array.get(batch.nodal(fields)).unwrap_or_default(), nodes);
        let [x, y, z] = space.coordinates.each_ref().map(|axis| rows(axis, 1));
        let inputs = [
            Rows::uniform(&uniform),
            Rows::of(seeds, nodes),
            rows(known, semi.unknowns),
            rows(iterate, semi.primitives),
            rows(rate, semi.unknowns),
            rows(spread, 1),
            rows(&space.weights, 1),
            x,
            y,
            z,
        ];
        tape.run(space.isa, nodes, &inputs, outputs, sums);
    }
}

/// Each of its methods gives the sum of a formula's results times their seeds.
struct Tracer<'t> {
    tape: &'t Tape,
    parameters: Parameters<Symbol<'t>>,
}

impl<'t> Tracer<'t> {
    /// The rows of an array, whose derivatives go to the output `sink`.
    fn fields(&self, array: usize, sink: Option<usize>) -> Fields<Symbol<'t>> {
        std::array::from_fn(|row| self.tape.input(Slot { array, row }, sink.map(|array| Slot { array, row })))
    }

    fn weigh(&self, results: &[Symbol<'t>]) -> Symbol<'t> {
        let seeds = self.fields(read::SEEDS, None);
        results.iter().zip(seeds).fold(self.tape.number(0.0), |sum, (&result, seed)| sum + result * seed)
    }

    fn rate<const D: usize>(&self) -> Symbol<'t> {
        let iterate = Primitive::<_, D>::at(&self.fields(read::ITERATE, Some(1)));
        let rate = formulas::rate_of_stage(&self.parameters, &self.fields(read::KNOWN, Some(0)), iterate);
        self.weigh(&rate[..conserved::count(D)])
    }

    fn residuals<const D: usize>(&self, [by_known, by_iterate, by_rate]: [Option<usize>; 3]) -> Symbol<'t> {
        let iterate = Primitive::<_, D>::at(&self.fields(read::ITERATE, by_iterate));
        let [known, rate] = [self.fields(read::KNOWN, by_known), self.fields(read::RATE, by_rate)];
        let (of_momentum, of_volume) = formulas::residuals(&self.parameters, &known, rate, &iterate);
        self.weigh(&[&of_momentum.0[..], &[of_volume]].concat())
    }

    /// The primitive variables after the spreading, the known pressure, and `δψ + c`.
    fn after_spreading<const D: usize>(&self) -> (Fields<Symbol<'t>>, Symbol<'t>, Symbol<'t>) {
        let spread = self.fields(read::SPREAD, Some(1))[0];
        let (fields, pressure) =
            formulas::after_spreading::<_, D>(&self.parameters, self.fields(read::KNOWN, Some(0)), spread);
        let place = Vector::<_, D>::from_fn(|axis| self.fields(read::PLACE + axis, None)[0]);
        (fields, pressure, gravity::offset_and_constant(&self.parameters, fields[primitive::PSI], place))
    }

    /// The free pressure here is without the solved pressure, whose derivative the solve has taken care of.
    fn start<const D: usize>(&self, is_level: bool) -> Symbol<'t> {
        let (mut fields, mut held, beyond) = self.after_spreading::<D>();
        if is_level {
            let offset = beyond - self.fields(read::UNIFORM, Some(1))[1];
            let head =
                gravity::lowered_head(&self.parameters, fields[primitive::PHI], fields[primitive::head(D)], offset);
            [fields[primitive::head(D)], fields[primitive::offset(D)]] = [head, offset];
            held = head * gravity::buoyancy_vector::<_, D>(&self.parameters).norm_squared().sqrt();
        }
        fields[primitive::free_pressure(D)] = -held;
        // Implicit terms read neither the sound speed nor what follows the offset.
        fields[primitive::sound_speed(D)] = held.zero();
        self.weigh(&fields[..=primitive::offset(D)])
    }

    /// c is the mean for which the integral of this is zero.
    fn level<const D: usize>(&self) -> Symbol<'t> {
        let (fields, _, beyond) = self.after_spreading::<D>();
        let [_, constant, seed, ..] = self.fields(read::UNIFORM, None);
        let weight = gravity::weight_in_surface(fields[primitive::PHI]) * self.fields(read::WEIGHTS, None)[0];
        weight * (beyond - constant) * seed
    }
}
