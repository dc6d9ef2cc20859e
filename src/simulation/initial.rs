//! The state at the start, from the case's formulas.

use super::checks::{check_values, objection};
use crate::case::wording::{brief, place};
use crate::case::{Case, FieldFormula, Motion};
use crate::dg::{Extent, Node, Space};
use crate::error::Result;
use crate::physics::{Flow, MOST_FIELDS, Parameters, distance_from_phase, field, phase_from_distance};
use crate::real::{Block, Dual, LANES};

/// The initial values, an array for each field. The densities are each fluid's own.
pub struct Initial(pub Vec<Vec<Block>>);

impl Initial {
    pub fn new(case: &Case, space: &Space) -> Result<Self> {
        let (dimension, thickness) = (space.dimension, case.interface.thickness);
        let given = |field: usize, phi: &[Block]| {
            let formula = case.fields.initial.iter().find(|formula| formula.field == field);
            formula.map(|formula| sample(case, space, formula, phi)).transpose()
        };
        let convert = |values: &[Block], by: fn(Dual<f64>, Dual<f64>) -> Dual<f64>| {
            values
                .iter()
                .map(|block| Block(block.0.map(|value| by(Dual::fixed(value), Dual::fixed(thickness)).value)))
                .collect()
        };
        let (phi, psi) = (given(field::PHI, &[])?, given(field::PSI, &[])?);
        // The case has at least one of them.
        let phi: Vec<_> = phi.unwrap_or_else(|| convert(psi.as_deref().unwrap_or_default(), phase_from_distance));
        let psi = psi.unwrap_or_else(|| convert(&phi, distance_from_phase));
        let mut fields = vec![phi, psi];
        if let Motion::Coupled(parameters) = &case.motion {
            for field in field::VELOCITY..field::sound_speed(dimension) {
                let default =
                    field.checked_sub(field::masses(dimension)).map_or(0.0, |fluid| parameters.fluids[fluid].density);
                fields.push(
                    given(field, &fields[field::PHI])?.unwrap_or_else(|| vec![Block::splat(default); space.size.nodes]),
                );
            }
        }
        let initial = Self(fields);
        if let Motion::Coupled(parameters) = &case.motion {
            initial.check_pressure(case, space, parameters)?;
        }
        Ok(initial)
    }

    pub fn at(&self, node: Node, field: usize) -> f64 {
        node.get(&self.0[field], 1, 0)
    }

    fn check_pressure(&self, case: &Case, space: &Space, parameters: &Parameters<f64>) -> Result<()> {
        for node in space.nodes() {
            let (mixture, pressure) =
                (parameters.mixture(self.at(node, field::PHI)), self.at(node, field::pressure(space.dimension)));
            if mixture.enthalpy(pressure) <= 0.0 {
                let (place, least) = (place(space.place(node), space.dimension), brief(-mixture.p_inf()));
                let problem = format!(
                    "the pressure is {} at {place}, which is not above -p_inf = {least} there",
                    brief(pressure)
                );
                return Err(case.error(
                    &["initial", "pressure"],
                    &problem,
                    "raise the pressure, or the fluid's `p_inf` or `sound_speed`",
                ));
            }
        }
        Ok(())
    }

    pub fn into_state(self, space: &Space, parameters: &Parameters<f64>) -> Vec<Block> {
        let (unknowns, masses) = (self.0.len(), field::masses(space.dimension));
        let mut state = space.zeros(Extent::nodal(unknowns));
        space.for_each_batch(LANES * unknowns, [(&mut state, Extent::nodal(unknowns))], |batch, [state]| {
            for (index, lane) in (0..batch.size.nodes).flat_map(|index| (0..LANES).map(move |lane| (index, lane))) {
                let mut fields: [_; MOST_FIELDS] = std::array::from_fn(|field| {
                    if field < unknowns { self.at(Node { batch, index, lane }, field) } else { 0.0 }
                });
                if unknowns > masses {
                    fields[masses] *= fields[field::PHI];
                    fields[masses + 1] *= 1.0 - fields[field::PHI];
                    fields = Flow::state(parameters, space.dimension, fields);
                }
                for (field, value) in fields[..unknowns].iter().enumerate() {
                    state[batch.field(field)][index].0[lane] = *value;
                }
            }
        });
        state
    }
}

fn sample(case: &Case, space: &Space, formula: &FieldFormula, phi: &[Block]) -> Result<Vec<Block>> {
    let values = formula.formula.sample(&space.coordinates, phi, 0.0);
    check_values(case, &["initial", formula.key], &space.coordinates, &values, |value| {
        objection(formula.field, space.dimension, value)
    })?;
    Ok(values)
}
