//! What the equations are told from outside: prescribed values, sources and boundary data.

use super::Problem;
use crate::case::{Case, Motion};
use crate::dg::{BoundaryData, Semidiscretisation};
use crate::formula::{Expression, Sampler};
use crate::physics::{boundary_field, distance_from_phase};
use crate::real::{Dual, Packet, with_scratch};
use crate::space::{Batch, Space};

#[derive(Default)]
pub struct Forcing {
    prescribed: Vec<Sampler>,
    /// Prescribed values that are no formulas.
    pub held: Vec<Packet>,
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
    fn update(&mut self, time: f64, boundaries: &mut [BoundaryData]) {
        self.sampler.set_time(time);
        self.sampler.fill(0, &mut boundaries[self.boundary].given[self.field]);
    }
}

/// Sets the ψ that a boundary is given from its φ, of which `level` gets the point and the lane.
fn set_level(data: &mut BoundaryData, level: impl Fn(f64, usize, usize) -> f64) {
    for point in (0..data.given[boundary_field::PHI].len()).filter(|_| data.condition.gives_phi) {
        data.given[boundary_field::PSI][point] =
            Packet::from_fn(|lane| level(data.given[boundary_field::PHI][point].0[lane], point, lane));
    }
}

fn follow_phi(model: &mut Semidiscretisation, boundary: usize) {
    let thickness = Dual::fixed(model.parameters.thickness);
    set_level(&mut model.boundaries[boundary], |phi, _, _| distance_from_phase(Dual::fixed(phi), thickness).value);
}

impl Forcing {
    /// Gives the model its boundary data at the start.
    pub fn new(case: &Case, space: &Space, model: &mut Semidiscretisation) -> Self {
        let forcing = Self::of(case, space, &mut model.boundaries, Expression::clone);
        (0..model.boundaries.len()).for_each(|boundary| follow_phi(model, boundary));
        forcing
    }

    /// Its derivative and that of the boundary data, by what a case is varied by; none if they are zero.
    pub fn slope(case: &Case, problem: &Problem) -> Option<(Self, Vec<BoundaryData>)> {
        let inside = velocity(case)
            .iter()
            .chain(case.fields.sources.iter().map(|source| &source.formula))
            .any(Expression::varies);
        let outside = case.boundaries.iter().any(|boundary| {
            boundary.given.iter().any(|given| given.formula.varies())
                || boundary.condition.gives_phi && case.slopes.thickness != 0.0
        });
        (inside || outside).then(|| {
            let mut changes = problem.semi.boundaries.clone();
            let slope = Self::of(case, &problem.space, &mut changes, Expression::slope);
            (if inside { slope } else { Self { boundaries: slope.boundaries, ..Self::default() } }, changes)
        })
    }

    /// With what `select` makes of each of the case's formulas.
    fn of(case: &Case, space: &Space, boundaries: &mut [BoundaryData], select: fn(&Expression) -> Expression) -> Self {
        let sampler = |formula: &Expression| Sampler::new(formula, &space.coordinates);
        let mut forcing = Self::default();
        let velocity = velocity(case).iter().map(select).collect::<Vec<_>>();
        if !velocity.is_empty() {
            forcing.prescribed = velocity.iter().chain([&Expression::divergence(&velocity)]).map(sampler).collect();
        }
        forcing.sources =
            case.fields.sources.iter().map(|source| (source.field, sampler(&select(&source.formula)))).collect();
        for (boundary, (condition, points)) in case.boundaries.iter().zip(&space.boundaries).enumerate() {
            let given = condition.given.iter().map(|given| (given.field, select(&given.formula)));
            for (field, formula) in given.chain((boundary_field::VELOCITY..).zip(velocity.iter().cloned())) {
                let mut field = BoundaryField { boundary, field, sampler: Sampler::new(&formula, &points.coordinates) };
                field.update(0.0, boundaries);
                forcing.boundaries.extend(formula.varies_in_time().then_some(field));
            }
        }
        forcing
    }

    pub fn set_time(&mut self, time: f64, model: &mut Semidiscretisation) {
        self.sample_at(time, &mut model.boundaries);
        self.boundaries
            .iter()
            .filter(|field| field.field == boundary_field::PHI)
            .for_each(|field| follow_phi(model, field.boundary));
    }

    /// The same for a [slope](Self::slope) about a model, along which ε changes by `thickening`.
    pub fn set_time_of_slope(
        &mut self,
        time: f64,
        changes: &mut [BoundaryData],
        model: &Semidiscretisation,
        thickening: f64,
    ) {
        self.sample_at(time, changes);
        let thickness = Dual::new(model.parameters.thickness, thickening);
        for (change, data) in changes.iter_mut().zip(&model.boundaries) {
            set_level(change, |change, point, lane| {
                distance_from_phase(Dual::new(data.given[boundary_field::PHI][point].0[lane], change), thickness)
                    .tangent
            });
        }
    }

    fn sample_at(&mut self, time: f64, boundaries: &mut [BoundaryData]) {
        for sampler in self.prescribed.iter_mut().chain(self.sources.iter_mut().map(|source| &mut source.1)) {
            sampler.set_time(time);
        }
        self.boundaries.iter_mut().for_each(|field| field.update(time, boundaries));
    }

    pub fn has_sources(&self) -> bool {
        !self.sources.is_empty()
    }

    /// Or else only on boundaries.
    pub fn acts_inside(&self) -> bool {
        self.has_sources() || !self.prescribed.is_empty()
    }

    pub fn prescribe(&self, batch: &Batch, values: &mut [Packet]) {
        if !self.held.is_empty() {
            values.copy_from_slice(&self.held[batch.nodal(values.len() / batch.size.nodes)]);
        }
        for (sampler, values) in self.prescribed.iter().zip(values.chunks_exact_mut(batch.size.nodes)) {
            sampler.fill(batch.start.nodes, values);
        }
    }

    pub fn add_sources(&self, batch: &Batch, rates: &mut [Packet]) {
        for (field, sampler) in &self.sources {
            with_scratch(batch.size.nodes, |source| {
                sampler.fill(batch.start.nodes, source);
                for (rate, source) in rates[batch.field(*field)].iter_mut().zip(source) {
                    *rate = Packet::from_fn(|lane| rate.0[lane] + source.0[lane]);
                }
            });
        }
    }
}

/// The prescribed one, if there is any.
fn velocity(case: &Case) -> &[Expression] {
    match &case.motion {
        Motion::Prescribed(velocity) => velocity,
        Motion::Coupled => &[],
    }
}
