//! Plots of the series and of the steps.

use plotters::prelude::*;

use super::canvas::{Area, Drawn, Figure, INK, png, text_style};
use crate::simulation::Row;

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

const SIZE: (usize, usize) = (560, 380);

/// These stay apart for the colour-blind (Okabe and Ito).
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

struct Curve {
    label: String,
    points: Vec<(f64, f64)>,
}

/// A figure for each subject that has data. `steps` holds times and step lengths.
pub fn figures(rows: &[&Row], steps: Vec<(f64, f64)>) -> Drawn<Vec<Figure>> {
    let columns: Vec<_> = rows.first().iter().flat_map(|row| row.iter().map(|(name, _)| name)).collect();
    let curve = |label: &str, column: &str, shown: &dyn Fn(f64) -> f64| {
        let points = rows.iter().filter_map(|row| Some((row.get("t")?, shown(row.get(column)?))));
        Curve { label: label.into(), points: points.filter(|point| point.1.is_finite()).collect() }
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
        ("Time step", vec![Curve { label: "dt".into(), points: steps }]),
    ];
    let drawn = NAMES.iter().zip(subjects).filter_map(|(name, (caption, mut curves))| {
        curves.retain(|curve| curve.points.len() > 1);
        let png = (!curves.is_empty()).then(|| png(SIZE, |area| plot(area, caption, &curves), |_| ()))?;
        Some(png.map(|png| Figure { name, caption: caption.into(), png }))
    });
    drawn.collect()
}

/// An axis in units of its own, so that the plotting library sees no extreme number.
struct Axis {
    origin: f64,
    unit: f64,
    range: std::ops::Range<f64>,
}

impl Axis {
    fn spanning(values: impl Iterator<Item = f64> + Clone, [below, above]: [f64; 2]) -> Self {
        let (least, most) = (values.clone().fold(f64::INFINITY, f64::min), values.fold(f64::NEG_INFINITY, f64::max));
        let size = least.abs().max(most.abs());
        // A curve that is constant to round-off is drawn as constant.
        let (least, most) = match size {
            ..1e-200 => (-1.0, 1.0),
            _ if most - least < 1e-4 * size => (least - 1e-2 * size, most + 1e-2 * size),
            _ => (least, most),
        };
        let unit = 10f64.powf((most - least).log10().floor());
        let (origin, span) = ((least / unit / 10.0).round() * 10.0, (most - least) / unit);
        Self { origin, unit, range: least / unit - origin - below * span..most / unit - origin + above * span }
    }

    fn position(&self, value: f64) -> f64 {
        value / self.unit - self.origin
    }

    fn label(&self, position: f64) -> String {
        let value = ((position + self.origin) * 100.0).round() / 100.0 * self.unit;
        let value: f64 = format!("{value:.8e}").parse().unwrap_or(value) + 0.0;
        if value == 0.0 || (1e-4..1e6).contains(&(self.unit * self.origin.abs().max(1.0))) {
            format!("{value}")
        } else {
            format!("{value:e}")
        }
    }
}

fn plot(area: &Area, caption: &str, curves: &[Curve]) -> Drawn<()> {
    let points = curves.iter().flat_map(|curve| &curve.points);
    let (x, y) = (
        Axis::spanning(points.clone().map(|point| point.0), [0.0; 2]),
        Axis::spanning(points.map(|point| point.1), [0.05; 2]),
    );
    let mut chart = ChartBuilder::on(area)
        .caption(caption, text_style(25))
        .margin(10)
        .margin_right(24)
        .margin_bottom(28)
        .x_label_area_size(44)
        .y_label_area_size(88)
        .build_cartesian_2d(x.range.clone(), y.range.clone())?;
    chart
        .configure_mesh()
        .x_desc("t")
        .x_labels(7)
        .y_labels(7)
        .x_label_formatter(&|position| x.label(*position))
        .y_label_formatter(&|position| y.label(*position))
        .label_style(text_style(20))
        .max_light_lines(0)
        .bold_line_style(INK.mix(0.1))
        .axis_style(INK.mix(0.6))
        .draw()?;
    // The legend lies below, where it hides no curve.
    let (mut left, line) = (24, SIZE.1 as i32 - 16);
    for (curve, colour) in curves.iter().zip(COLOURS.iter().cycle()) {
        let points = curve.points.iter().map(|point| (x.position(point.0), y.position(point.1)));
        chart.draw_series(LineSeries::new(points, colour.stroke_width(2)))?;
        area.draw(&Rectangle::new([(left, line - 1), (left + 14, line + 2)], colour.filled()))?;
        area.draw_text(&curve.label, &text_style(19), (left + 18, line - 8))?;
        left += 30 + area.estimate_text_size(&curve.label, &text_style(19))?.0 as i32;
    }
    Ok(())
}
