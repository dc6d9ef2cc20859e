//! The loops over a batch's nodes that need no neighbour and no gradient.

use std::marker::PhantomData;

use crate::physics::{Equations, Fields, MAX_FIELDS, Parameters, Speeds};
use crate::real::{Dual, Lanes, Packet, Real, Register, Simd};

pub struct NodalKernels<E, const D: usize>(PhantomData<E>);

impl<E: Equations<D>, const D: usize> NodalKernels<E, D> {
    #[inline(always)]
    fn load<S: Simd>(lanes: Lanes<S>, array: &[Packet], count: usize, node: usize) -> Fields<Register<S>> {
        let mut fields = [lanes.splat(0.0); MAX_FIELDS];
        for field in 0..count {
            fields[field] = lanes.load(&array[field * (array.len() / count) + node]);
        }
        fields
    }

    /// Writes the primitive variables that follow from the state, and leaves the prescribed ones as they are.
    #[inline(always)]
    pub fn to_primitive<S: Simd>(
        lanes: Lanes<S>,
        parameters: &Parameters<f64>,
        state: &[Packet],
        primitives: &mut [Packet],
    ) {
        let parameters = parameters.lift(lanes.splat(0.0));
        let nodes = state.len() / E::UNKNOWNS;
        for node in 0..nodes {
            let fields = E::to_primitive(&parameters, Self::load(lanes, state, E::UNKNOWNS, node));
            for field in 0..E::PRIMITIVES - E::PRESCRIBED {
                lanes.store(&mut primitives[field * nodes + node], fields[field]);
            }
        }
    }

    /// Writes `(∂w/∂q) δq`, the change of the primitive variables under a change of the state.
    /// Prescribed ones have none.
    #[inline(always)]
    pub fn primitive_change<S: Simd>(
        lanes: Lanes<S>,
        parameters: &Parameters<f64>,
        state: &[Packet],
        change: &[Packet],
        output: &mut [Packet],
    ) {
        let zero = Dual::fixed(lanes.splat(0.0));
        let nodes = state.len() / E::UNKNOWNS;
        for node in 0..nodes {
            let mut fields = [zero; MAX_FIELDS];
            for field in 0..E::UNKNOWNS {
                fields[field] =
                    Dual::new(lanes.load(&state[field * nodes + node]), lanes.load(&change[field * nodes + node]));
            }
            let fields = E::to_primitive(&parameters.lift(zero), fields);
            for field in 0..E::PRIMITIVES {
                lanes.store(&mut output[field * nodes + node], fields[field].tangent);
            }
        }
    }

    /// Writes `weight/(∂q/∂w)`, for one field.
    #[inline(always)]
    pub fn weight_over_capacity<S: Simd>(
        lanes: Lanes<S>,
        parameters: &Parameters<f64>,
        state: &[Packet],
        field: usize,
        weight: f64,
        output: &mut [Packet],
    ) {
        let parameters = parameters.lift(lanes.splat(0.0));
        for (node, output) in output.iter_mut().enumerate() {
            lanes.store(
                output,
                lanes.splat(weight) / E::capacity(&parameters, Self::load(lanes, state, E::UNKNOWNS, node), field),
            );
        }
    }

    /// Writes the largest speeds and the least density and margin of each element. The margin is NaN if any
    /// variable is not finite.
    #[inline(always)]
    pub fn extremes<S: Simd>(
        lanes: Lanes<S>,
        parameters: &Parameters<f64>,
        primitives: &[Packet],
        output: &mut Speeds<Packet>,
    ) {
        let zero = lanes.splat(0.0);
        let parameters = parameters.lift(zero);
        let mut poison = zero;
        let mut extreme = Speeds {
            flow: zero,
            wave: zero,
            capillary: zero,
            creep: zero,
            regularisation: zero,
            viscous: zero,
            density: zero + f64::MAX,
            margin: zero + 1.0,
        };
        for node in 0..primitives.len() / E::PRIMITIVES {
            let fields = Self::load(lanes, primitives, E::PRIMITIVES, node);
            let here = E::speeds(&parameters, fields);
            // Zero times a number is NaN unless that is finite.
            for field in &fields[..E::PRIMITIVES] {
                poison = field.mul_add(zero, poison);
            }
            extreme = Speeds {
                flow: extreme.flow.max(here.flow),
                wave: extreme.wave.max(here.wave),
                capillary: extreme.capillary.max(here.capillary),
                creep: extreme.creep.max(here.creep),
                regularisation: extreme.regularisation.max(here.regularisation),
                viscous: extreme.viscous.max(here.viscous),
                density: extreme.density.min(here.density),
                margin: extreme.margin.min(here.margin),
            };
        }
        lanes.store(&mut output.flow, extreme.flow);
        lanes.store(&mut output.wave, extreme.wave);
        lanes.store(&mut output.capillary, extreme.capillary);
        lanes.store(&mut output.creep, extreme.creep);
        lanes.store(&mut output.regularisation, extreme.regularisation);
        lanes.store(&mut output.viscous, extreme.viscous);
        lanes.store(&mut output.density, extreme.density);
        lanes.store(&mut output.margin, extreme.margin + poison);
    }
}
