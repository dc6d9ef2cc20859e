//! The sentences with which the report of a run begins: what its series says has happened.

use super::charts::is_at_rest;
use crate::analysis::Row;
use crate::case::Case;
use crate::error::wording::{brief, place};
use crate::mesh::distance;

/// A centroid that has moved by less than this share of dx has stayed where it was.
const AT_REST: f64 = 1e-3;

pub fn story(case: &Case, rows: &[&Row], objective: Option<f64>) -> String {
    if rows.len() < 2 {
        return String::new();
    }
    let last = |column: &str| rows.last()?.get(column);
    let sentences = [
        motion(case, rows),
        if is_at_rest(case, rows) { Some("Nothing moved.".into()) } else { speed(rows) },
        conservation(rows),
        last("error_phi").map(|error| format!("φ is {} from the exact solution, as ∫|error|.", brief(error))),
        objective.map(|objective| format!("The misfit to the data is {}.", brief(objective))),
    ];
    Vec::from_iter(sentences.into_iter().flatten()).join(" ")
}

fn motion(case: &Case, rows: &[&Row]) -> Option<String> {
    let dimension = case.domain.dimension;
    let centroid = |row: &Row| {
        let [x, y, z] = ["centroid_x", "centroid_y", "centroid_z"].map(|column| row.get(column));
        // The column has the mean radius of a solid of revolution, whose centroid lies on the axis.
        let x = if case.domain.mesh.is_axisymmetric { 0.0 } else { x? };
        Some([x, y?, z.unwrap_or(0.0)].map(|value| if value.abs() < AT_REST * case.domain.dx { 0.0 } else { value }))
    };
    let path: Vec<_> =
        rows.iter().filter(|row| row.get("interface_y_min").is_some()).filter_map(|row| centroid(row)).collect();
    let [start, end] = [*path.first()?, *path.last()?];
    let reach = path.iter().map(|&point| distance(start, point)).fold(0.0, f64::max);
    let [from, to] = [start, end].map(|point| place(point, dimension));
    Some(match reach {
        _ if reach < AT_REST * case.domain.dx => format!("The centroid of fluid 1 stayed at {from}."),
        _ if from != to && distance(start, end) > 0.5 * reach => {
            format!("The centroid of fluid 1 went from {from} to {to}.")
        }
        _ => {
            format!(
                "The centroid of fluid 1 went as far as {} from its start at {from}, and ended at {to}.",
                brief(reach)
            )
        }
    })
}

fn speed(rows: &[&Row]) -> Option<String> {
    let speeds: Vec<_> = rows.iter().filter_map(|row| Some((row.get("speed_max")?, row.get("t")?))).collect();
    let (peak, time) = speeds.iter().copied().reduce(|a, b| if b.0 > a.0 { b } else { a })?;
    let [peak, last] = [peak, speeds.last()?.0].map(brief);
    Some(match peak == last {
        true => format!("The largest speed reached {peak}."),
        false => format!("The largest speed reached {peak} at t = {}, and ended at {last}.", brief(time)),
    })
}

fn conservation(rows: &[&Row]) -> Option<String> {
    let change =
        |column: &str| Some(rows.last()?.get(column)? / rows[0].get(column)? - 1.0).filter(|change| change.is_finite());
    let has_interface = rows.iter().any(|row| row.get("interface_y_min").is_some());
    let words = |change: f64| match change.abs() {
        ..1e-11 => "changed only by round-off".into(),
        size @ ..1e-4 => format!("changed by {size:.0e} of itself"),
        _ => format!("changed by {:+.2} %", 100.0 * change),
    };
    let volume = words(change("volume1").filter(|_| has_interface)?);
    Some(match change("mass1").map(words) {
        Some(mass) if mass != volume => format!("The volume of fluid 1 {volume}, and its mass {mass}."),
        Some(_) => format!("The volume of fluid 1 {volume}, and so did its mass."),
        None => format!("The volume of fluid 1 {volume}."),
    })
}
