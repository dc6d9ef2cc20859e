//! Plots of the series and of the steps.

use super::canvas::{Drawn, Figure};
use super::plot::{Curve, Plot, Scale};
use crate::analysis::Row;

pub const NAMES: &[&str] = &[
    "centroid",
    "velocity",
    "roundness",
    "extent",
    "speed_max",
    "kinetic_energy",
    "pressure_range",
    "overshoot",
    "conservation",
    "errors",
    "probe_pressure",
    "probe_phi",
    "steps",
];

/// A figure for each subject that has data. `steps` holds times and step lengths.
pub fn figures(rows: &[&Row], steps: Vec<(f64, f64)>) -> Drawn<Vec<Figure>> {
    let columns: Vec<_> = rows.first().iter().flat_map(|row| row.iter().map(|(name, _)| name)).collect();
    let curve = |label: &str, column: &str, shown: &dyn Fn(f64) -> f64| {
        let points = rows.iter().filter_map(|row| Some((row.get("t")?, shown(row.get(column)?))));
        Curve::line(label, points.filter(|point| point.1.is_finite()).collect())
    };
    let matching = |test: &dyn Fn(&str) -> bool| -> Vec<_> {
        columns.iter().filter(|column| test(column)).map(|column| curve(column, column, &|value| value)).collect()
    };
    let named = |names: &[&str]| matching(&|column| names.contains(&column));
    let of_probes =
        |ending: &str| matching(&|column| column.ends_with(ending) && column.strip_suffix(ending) != Some("error"));
    let drift = |column: &str| {
        curve(column, column, &|value| rows[0].get(column).map_or(f64::NAN, |start| value / start - 1.0))
    };
    // Round-off, against the size that a column could have, is drawn as zero.
    let rounded = |names: [&str; 3], sizes: &[&str]| {
        let size = rows
            .iter()
            .flat_map(|row| sizes.iter().filter_map(|name| row.get(name)))
            .fold(0.0, |size, value| value.abs().max(size));
        Vec::from(names.map(|name| curve(name, name, &|value| if value.abs() < 1e-11 * size { 0.0 } else { value })))
    };
    let subjects = [
        (
            "Centroid of fluid 1",
            rounded(["centroid_x", "centroid_y", "centroid_z"], &["interface_y_min", "interface_y_max"]),
        ),
        ("Mean velocity of fluid 1", rounded(["velocity_x", "velocity_y", "velocity_z"], &["speed_max"])),
        ("Roundness of fluid 1", named(&["circularity", "sphericity"])),
        (
            "Extent of the interface",
            named(&["interface_y_min", "interface_y_max", "interface_z_min", "interface_z_max"]),
        ),
        ("Largest speed", named(&["speed_max"])),
        ("Kinetic energy", named(&["kinetic_energy"])),
        ("Range of the pressure", named(&["pressure_min", "pressure_max"])),
        (
            "Overshoot of φ",
            vec![
                curve("below 0", "phi_min", &|phi| (-phi).max(0.0)),
                curve("above 1", "phi_max", &|phi| (phi - 1.0).max(0.0)),
            ],
        ),
        ("Relative change since the start", ["volume1", "mass1", "mass2"].map(drift).into()),
        ("Distance from the exact solution", named(&["error_phi", "error_velocity", "error_pressure"])),
        ("Pressure at the probes", of_probes("_pressure")),
        ("φ at the probes", of_probes("_phi")),
        ("Time step", vec![Curve::line("dt", steps)]),
    ];
    let drawn = NAMES.iter().zip(subjects).filter_map(|(name, (caption, mut curves))| {
        curves.retain(|curve| curve.points.len() > 1);
        let png = (!curves.is_empty()).then(|| Plot { caption, x: "t", scales: [Scale::Linear; 2], curves }.png())?;
        Some(png.map(|png| Figure { name: name.to_string(), caption: caption.into(), png }))
    });
    drawn.collect()
}
