//! What can only be checked on the mesh: errors, and warnings of settings that are likely wrong.

use super::initial::{Initial, objection};
use super::scales::Scales;
use crate::case::wording::{brief, place};
use crate::case::{Case, Expression, Motion};
use crate::dg::{Coordinates, Space, place_in};
use crate::error::Result;
use crate::physics::{ConditionKind, field, given};
use crate::real::{Block, LANES};

/// The least ε, in local point spacings, that keeps φ near its bounds.
const THINNEST: f64 = 0.5;

/// Refuses the first value to which there is an objection.
pub fn check_values(
    case: &Case,
    path: &[&str],
    coordinates: &Coordinates,
    values: &[Block],
    objection: impl Fn(f64) -> Option<&'static str>,
) -> Result<()> {
    for (index, &value) in bytemuck::cast_slice::<_, f64>(values).iter().enumerate() {
        if let Some(remedy) = objection(value) {
            let place = place(place_in(coordinates, index / LANES, index % LANES), case.domain.dimension);
            return Err(case.error(path, &format!("the value is {} at {place}", brief(value)), remedy));
        }
    }
    Ok(())
}

/// Checks, at the start, the formulas that are not initial values.
pub fn check_forcing(case: &Case, space: &Space) -> Result<()> {
    let check = |path: &[&str],
                 formula: &Expression,
                 coordinates: &Coordinates,
                 objection: &dyn Fn(f64) -> Option<&'static str>| {
        check_values(case, path, coordinates, &formula.sample(coordinates, &[], 0.0), objection)
    };
    // ψ may be any finite number.
    let finite = |value| objection(field::PSI, space.dimension, value);
    for (section, formulas) in [("source", &case.fields.sources), ("exact", &case.fields.exact)] {
        formulas
            .iter()
            .try_for_each(|given| check(&[section, given.key], &given.formula, &space.coordinates, &finite))?;
    }
    let least_pressure = match &case.motion {
        Motion::Prescribed(velocity) => {
            let everywhere = space.boundaries.iter().map(|points| &points.coordinates).chain([&space.coordinates]);
            for coordinates in everywhere {
                velocity
                    .iter()
                    .try_for_each(|component| check(&["flow", "velocity"], component, coordinates, &finite))?;
            }
            f64::NEG_INFINITY
        }
        Motion::Coupled(parameters) => -parameters.fluids[0].p_inf().max(parameters.fluids[1].p_inf()),
    };
    for (boundary, points) in case.boundaries.iter().zip(&space.boundaries) {
        for given in &boundary.given {
            check(&["boundary", &boundary.key, given.key], &given.formula, &points.coordinates, &|value| {
                let too_low = given.field == given::pressure(space.dimension) && value <= least_pressure;
                objection(given.field, space.dimension, value)
                    .or(too_low.then_some("the pressure must be above -p_inf"))
            })?;
        }
    }
    Ok(())
}

pub fn warnings(case: &Case, space: &Space, initial: &Initial, scales: &Scales) -> Vec<String> {
    let mut warnings = case.warnings.clone();
    let thickness = case.interface.thickness;
    warnings.extend(thin_interface(space, &initial.0[field::PHI], 1, thickness));
    if case.interface.speed.is_some_and(|gamma| gamma < 0.5 * scales.given_speed) && scales.radius.is_some() {
        let speed = brief(scales.given_speed);
        warnings.push(format!("Γ is well below the speed of the flow, {speed}, so the interface will not keep its profile: raise `interface.gamma`"));
    }
    warnings.extend(steep_distance(space, initial));
    for (boundary, points) in case.boundaries.iter().zip(&space.boundaries) {
        let name = &boundary.key;
        if boundary.condition.kind == ConditionKind::Wall {
            let velocity: Vec<_> =
                boundary.given.iter().map(|given| given.formula.sample(&points.coordinates, &[], 0.0)).collect();
            let across = |index: usize, lane: usize| {
                velocity.iter().zip(&points.normals).map(|(u, m)| u[index].0[lane] * m[index].0[lane]).sum::<f64>()
            };
            if (0..points.normals[0].len() * LANES)
                .any(|k| across(k / LANES, k % LANES).abs() > 0.05 * scales.given_speed)
            {
                warnings.push(format!("the wall `{name}` can only slide, so the part of its velocity across it is ignored: use an inflow for that"));
            }
        }
    }
    warnings
}

/// Names the coarsest element that the interface meets, if ε is too thin for it. `state` has
/// `fields` fields.
pub fn thin_interface(space: &Space, state: &[Block], fields: usize, thickness: f64) -> Option<String> {
    let cut = space.batches.iter().flat_map(|batch| {
        let phi = &state[batch.nodal(fields)][batch.field(field::PHI)];
        let is_cut =
            move |&lane: &usize| phi.iter().any(|phi| phi.0[lane] > 0.1) && phi.iter().any(|phi| phi.0[lane] < 0.9);
        (0..batch.filled)
            .filter(is_cut)
            .map(move |lane| (space.mesh.longest_edge(batch.cells[lane] as usize), batch, lane))
    });
    let (edge, batch, lane) = cut.max_by(|a, b| a.0.total_cmp(&b.0))?;
    let spacing = edge / (space.element(batch).degree + 1) as f64;
    (thickness < THINNEST * spacing * (1.0 - 1e-9)).then(|| {
        let place = place(place_in(&space.coordinates, batch.start.nodes, lane), space.dimension);
        format!(
            "ε is too thin for the element at {place}: it is {} of the point spacing there. Refine the mesh, or raise `interface.epsilon` to {}",
            brief(thickness / spacing),
            brief(1.5 * THINNEST * spacing),
        )
    })
}

fn steep_distance(space: &Space, initial: &Initial) -> Option<String> {
    let (mut sum, mut total) = (0.0, 0.0);
    for batch in &space.batches {
        let mut gradient = Block::zeros(batch.nodal(space.dimension).len());
        space.gradient(batch, &initial.0[field::PSI][batch.nodal(1)], &mut gradient);
        for node in batch.nodes() {
            let phi = initial.at(node, field::PHI);
            let weight = space.weight(node) * (phi * (1.0 - phi) - 0.05).max(0.0);
            sum += weight * (0..space.dimension).map(|axis| node.within(&gradient, axis).powi(2)).sum::<f64>().sqrt();
            total += weight;
        }
    }
    (total > 0.0 && !(0.6..1.6).contains(&(sum / total))).then(|| {
        format!("the initial level set has the slope {} at the interface, where a distance has 1: the interface does not start at its thickness", brief(sum / total))
    })
}
