//! What the equations are told from outside: prescribed values, sources and boundary data.

use crate::case::{Case, Expression, Motion, Sampler};
use crate::comm::with_scratch;
use crate::dg::{Batch, Model, Space};
use crate::physics::{distance_from_phase, given};
use crate::real::{Block, Dual};

#[derive(Default)]
pub struct Forcing {
    prescribed: Vec<Sampler>,
    /// Prescribed values that are no formulas.
    pub held: Vec<Block>,
    /// Each with its field.
    sources: Vec<(usize, Sampler)>,
    /// Those that vary in time.
    boundaries: Vec<BoundaryField>,
}

struct BoundaryField {
    boundary: usize,
    field: usize,
    sampler: Sampler,
}

impl BoundaryField {
    fn update(&mut self, time: f64, model: &mut Model) {
        let data = &mut model.boundaries[self.boundary].given;
        self.sampler.set_time(time);
        self.sampler.fill(0, &mut data[self.field]);
        if self.field == given::PHI {
            for point in 0..data[given::PHI].len() {
                data[given::PSI][point] =
                    Block(data[given::PHI][point].0.map(|phi| {
                        distance_from_phase(Dual::fixed(phi), Dual::fixed(model.parameters.thickness)).value
                    }));
            }
        }
    }
}

impl Forcing {
    /// Gives the model its boundary data at the start.
    pub fn new(case: &Case, space: &Space, model: &mut Model) -> Self {
        let sampler = |formula: &Expression| Sampler::new(formula, &space.coordinates);
        let mut forcing = Self::default();
        let velocity = match &case.motion {
            Motion::Prescribed(velocity) => {
                forcing.prescribed = velocity.iter().chain([&Expression::divergence(velocity)]).map(sampler).collect();
                &velocity[..]
            }
            Motion::Coupled(_) => &[],
        };
        forcing.sources = case.fields.sources.iter().map(|source| (source.field, sampler(&source.formula))).collect();
        for (boundary, (condition, points)) in case.boundaries.iter().zip(&space.boundaries).enumerate() {
            let given = condition.given.iter().map(|given| (given.field, &given.formula));
            for (field, formula) in given.chain((given::VELOCITY..).zip(velocity)) {
                let mut field = BoundaryField { boundary, field, sampler: Sampler::new(formula, &points.coordinates) };
                field.update(0.0, model);
                forcing.boundaries.extend(formula.varies_in_time().then_some(field));
            }
        }
        forcing.set_time(0.0, model);
        forcing
    }

    pub fn set_time(&mut self, time: f64, model: &mut Model) {
        for sampler in self.prescribed.iter_mut().chain(self.sources.iter_mut().map(|source| &mut source.1)) {
            sampler.set_time(time);
        }
        for field in &mut self.boundaries {
            field.update(time, model);
        }
    }

    pub fn prescribe(&self, batch: &Batch, values: &mut [Block]) {
        if !self.held.is_empty() {
            values.copy_from_slice(&self.held[batch.nodal(values.len() / batch.size.nodes)]);
        }
        for (sampler, values) in self.prescribed.iter().zip(values.chunks_exact_mut(batch.size.nodes)) {
            sampler.fill(batch.start.nodes, values);
        }
    }

    pub fn add_sources(&self, batch: &Batch, rates: &mut [Block]) {
        for (field, sampler) in &self.sources {
            with_scratch(batch.size.nodes, |source| {
                sampler.fill(batch.start.nodes, source);
                for (rate, source) in rates[batch.field(*field)].iter_mut().zip(source) {
                    *rate = Block::from_fn(|lane| rate.0[lane] + source.0[lane]);
                }
            });
        }
    }
}
