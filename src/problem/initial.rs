//! The state at the start, from the case's formulas.

use super::Problem;
use super::checks::{check_values, objection};
use crate::case::Case;
use crate::error::Result;
use crate::error::wording::{brief, place};
use crate::formula::Variable;
use crate::physics::{Flow, MAX_FIELDS, Parameters, distance_from_phase, phase_from_distance, primitive};
use crate::real::{Dual, LANES, Packet};
use crate::space::{Layout, Node, Space};

/// The initial values, an array for each field. The densities are each fluid's own.
pub struct Initial {
    pub fields: Vec<Vec<Packet>>,
    /// Their derivatives by what the case is varied by. Each is empty if it is zero.
    slopes: Vec<Vec<Packet>>,
}

/// The derivative of the initial state by what a case is varied by.
pub fn initial_change(case: &Case, problem: &Problem) -> Vec<Packet> {
    let values = problem.semi.parameters;
    let slopes = case.slopes.list();
    let parameters = values.map(|position, value| Dual::new(value, slopes[position]));
    Initial::sample(case, &problem.space).to_state(&problem.space, &parameters, |dual| dual.tangent)
}

fn dual(values: &[Packet], slopes: &[Packet], index: usize, lane: usize) -> Dual<f64> {
    Dual::new(values[index].0[lane], slopes.get(index).map_or(0.0, |slope| slope.0[lane]))
}

impl Initial {
    pub fn new(case: &Case, space: &Space) -> Result<Self> {
        let initial = Self::sample(case, space);
        for given in &case.fields.initial {
            let objection = |value| objection(given.field, space.dimension, value);
            check_values(case, &["initial", given.key], &space.coordinates, &initial.fields[given.field], objection)?;
        }
        if case.motion.is_coupled() {
            initial.check_pressure(case, space, &case.parameters)?;
        }
        Ok(initial)
    }

    fn sample(case: &Case, space: &Space) -> Self {
        type Pair = [Vec<Packet>; 2];
        let pair = |has_slope: bool, at: &dyn Fn(usize, usize) -> Dual<f64>| -> Pair {
            let part = |count, part: fn(Dual<f64>) -> f64| {
                (0..count).map(|index| Packet::from_fn(|lane| part(at(index, lane)))).collect()
            };
            [
                part(space.size.nodes, |dual| dual.value),
                part(if has_slope { space.size.nodes } else { 0 }, |dual| dual.tangent),
            ]
        };
        let given = |field: usize, [phi, by_phi]: &Pair| {
            let formula = &case.fields.initial.iter().find(|given| given.field == field)?.formula;
            let values = formula.sample(&space.coordinates, phi, 0.0);
            if !formula.varies() && by_phi.is_empty() {
                return Some([values, Vec::new()]);
            }
            let [direct, through_phi] =
                [formula.slope(), formula.by(Variable::Phi)].map(|slope| slope.sample(&space.coordinates, phi, 0.0));
            let chained = |index: usize, lane: usize| {
                by_phi.get(index).map_or(0.0, |slope| slope.0[lane] * through_phi[index].0[lane])
            };
            Some(pair(true, &|index, lane| dual(&values, &direct, index, lane) + Dual::new(0.0, chained(index, lane))))
        };
        let thickness = Dual::new(case.parameters.thickness, case.slopes.thickness);
        let convert = |[values, slopes]: &Pair, by: fn(Dual<f64>, Dual<f64>) -> Dual<f64>| {
            pair(!slopes.is_empty() || thickness.tangent != 0.0, &|index, lane| {
                by(dual(values, slopes, index, lane), thickness)
            })
        };

        // The case has at least one of the two.
        let phi = given(primitive::PHI, &Pair::default());
        let psi = given(primitive::PSI, &Pair::default());
        let phi = phi.or_else(|| Some(convert(psi.as_ref()?, phase_from_distance))).unwrap_or_default();
        let psi = psi.unwrap_or_else(|| convert(&phi, distance_from_phase));
        let mut pairs = vec![phi, psi];
        if case.motion.is_coupled() {
            for field in primitive::VELOCITY..primitive::sound_speed(space.dimension) {
                let density =
                    |fluid: usize| Dual::new(case.parameters.fluids[fluid].density, case.slopes.fluids[fluid].density);
                let default = field.checked_sub(primitive::masses(space.dimension)).map(density).unwrap_or_default();
                pairs.push(
                    given(field, &pairs[primitive::PHI])
                        .unwrap_or_else(|| pair(default.tangent != 0.0, &|_, _| default)),
                );
            }
        }
        let (fields, slopes) = pairs.into_iter().map(|[values, slopes]| (values, slopes)).unzip();
        Self { fields, slopes }
    }

    pub fn at(&self, node: Node, field: usize) -> f64 {
        node.get(&self.fields[field], 1, 0)
    }

    fn check_pressure(&self, case: &Case, space: &Space, parameters: &Parameters<f64>) -> Result<()> {
        for node in space.nodes() {
            let mixture = parameters.mixture(self.at(node, primitive::PHI));
            let pressure = self.at(node, primitive::pressure(space.dimension));
            if mixture.enthalpy(pressure) <= 0.0 {
                let place = place(space.place(node), space.dimension);
                let least = brief(-mixture.p_inf());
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

    pub fn into_state(self, space: &Space, parameters: &Parameters<f64>) -> Vec<Packet> {
        self.to_state(space, &parameters.map(|_, value| Dual::fixed(value)), |dual| dual.value)
    }

    fn to_state(&self, space: &Space, parameters: &Parameters<Dual<f64>>, part: fn(Dual<f64>) -> f64) -> Vec<Packet> {
        let unknowns = self.fields.len();
        let masses = primitive::masses(space.dimension);
        let mut state = space.zeros(Layout::nodal(unknowns));
        space.for_each_batch(LANES * unknowns, [(&mut state, Layout::nodal(unknowns))], |batch, [state]| {
            for (index, lane) in (0..batch.size.nodes).flat_map(|index| (0..LANES).map(move |lane| (index, lane))) {
                let mut fields = [Dual::default(); MAX_FIELDS];
                for field in 0..unknowns {
                    fields[field] = dual(&self.fields[field], &self.slopes[field], batch.start.nodes + index, lane);
                }
                if unknowns > masses {
                    fields[masses] = fields[masses] * fields[primitive::PHI];
                    fields[masses + 1] = fields[masses + 1] * (-fields[primitive::PHI] + 1.0);
                    fields = Flow::to_conserved(parameters, space.dimension, fields);
                }
                for (field, &value) in fields[..unknowns].iter().enumerate() {
                    state[batch.field(field)][index].0[lane] = part(value);
                }
            }
        });
        state
    }
}
