//! Shock tubes, against their exact solutions.

use super::check::Reference;
use super::riemann::{Riemann, Side};
use super::runner::{FinishedRun, Resolution, Runner};
use crate::analysis::Field;
use crate::case::Line;
use crate::element::gauss_line;
use crate::error::Result;
use crate::output::{Curve, Scale};

/// A tube of unit length, whose fluids start at rest.
struct Tube {
    name: &'static str,
    sides: [Side; 2],
    membrane: f64,
    end: f64,
    /// The L1 error of the density by a MUSCL scheme on 200 cells.
    muscl: f64,
}

const fn gas(density: f64, pressure: f64) -> Side {
    Side { density, pressure, gamma: 1.4, p_inf: 0.0 }
}

const WATER: Side = Side { density: 1000.0, pressure: 1e9, gamma: 4.4, p_inf: 6e8 };

const TUBES: [Tube; 6] = [
    Tube { name: "water and dense air", sides: [WATER, gas(50.0, 1e5)], membrane: 0.7, end: 240e-6, muscl: 7.00 },
    Tube { name: "water and air", sides: [WATER, gas(1.0, 1e5)], membrane: 0.7, end: 240e-6, muscl: 6.33 },
    Tube { name: "Sod", sides: [gas(1.0, 1.0), gas(0.125, 0.1)], membrane: 0.5, end: 0.2, muscl: 0.00290 },
    Tube { name: "ratio 20", sides: [gas(1.0, 1.0), gas(1.0, 0.05)], membrane: 0.5, end: 0.15, muscl: 0.0372 },
    Tube { name: "ratio 1e5", sides: [gas(1.0, 1000.0), gas(1.0, 0.01)], membrane: 0.5, end: 0.012, muscl: 0.0880 },
    Tube {
        name: "two gases",
        sides: [gas(1.0, 500.0), Side { gamma: 1.6, ..gas(1.0, 0.2) }],
        membrane: 0.5,
        end: 0.015,
        muscl: 0.0494,
    },
];

/// For the degrees 2 to 5, about as many points along the tube as the MUSCL scheme has cells.
const USUAL: Resolution = Resolution::new([50, 1], 3);
const OTHERS: [Resolution; 3] = [Resolution::new([70, 1], 2), Resolution::new([40, 1], 4), Resolution::new([30, 1], 5)];

impl Tube {
    /// The overrides that turn the built-in case into this tube.
    fn overrides(&self, resolution: Resolution) -> Vec<String> {
        let [left, right] = self.sides;
        let fluid = |side: Side| format!("{{density={},gamma={},p_inf={:e}}}", side.density, side.gamma, side.p_inf);
        let step = |left: f64, right: f64| format!("\"if(x<{},{left:e},{right:e})\"", self.membrane);
        let fluids = match left.gamma == right.gamma {
            true => format!("phi=1,density1={}", step(left.density, right.density)),
            false => format!("distance=\"{}-x\"", self.membrane),
        };
        vec![
            format!("mesh.max=[1,\"1/{}\"]", resolution.elements[0]),
            format!("fluid1={}", fluid(left)),
            format!("fluid2={}", fluid(right)),
            format!("initial={{{fluids},pressure={}}}", step(left.pressure, right.pressure)),
            format!("time.end={}", self.end),
        ]
    }
}

pub fn water_air_tube(runner: &mut Runner) -> Result<()> {
    let run = runner.run(Resolution::new([100, 1], 3), "as built in", &[])?;
    let exact = Riemann::new(TUBES[0].sides);
    runner.check(&run, "pressure at the probe", run.last("star_pressure")).within_percent(2.0, theory(exact.pressure));
    runner
        .check(&run, "velocity at the probe", run.last("star_velocity_x"))
        .within_percent(2.0, theory(exact.velocity));

    let at_other_degrees = OTHERS.into_iter().take(runner.choose(OTHERS.len(), 0)).map(|other| (&TUBES[0], other));
    for (tube, resolution) in TUBES.iter().map(|tube| (tube, USUAL)).chain(at_other_degrees) {
        for &is_cut in runner.choose(&[false, true][..], &[false]) {
            let variant = format!("{}{}", tube.name, if is_cut { ", triangles" } else { "" });
            let mut overrides = tube.overrides(resolution);
            overrides.extend(is_cut.then(|| "mesh.shape=\"triangle\"".into()));
            runner.attempt(&resolution.label(&variant), |runner| {
                let run =
                    runner.run(resolution, &variant, &overrides.iter().map(String::as_str).collect::<Vec<_>>())?;
                judge(runner, tube, &run, !is_cut && resolution.degree == USUAL.degree)
            })?;
        }
    }
    Ok(())
}

/// An exact value, to five digits.
fn theory(value: f64) -> Reference {
    Reference { name: "exact", value: format!("{value:.4e}").parse().unwrap_or(value) }
}

fn judge(runner: &mut Runner, tube: &Tube, run: &FinishedRun, is_plotted: bool) -> Result<()> {
    let exact = Riemann::new(tube.sides);
    let speed = |x: f64| (x - tube.membrane) / tube.end;
    let nodes = nodes_along(run);

    let [tail, shock] = exact.star_region();
    let in_star = || nodes.iter().filter(|node| (tail..shock).contains(&speed(node.x)));
    let pressure = median(in_star().map(|node| node.pressure));
    runner.check(run, "star pressure", pressure).within_percent(2.0, theory(exact.pressure));
    let velocity = median(in_star().map(|node| node.velocity));
    runner.check(run, "star velocity", velocity).within_percent(2.0, theory(exact.velocity));

    let error = nodes.iter().map(|node| node.width * (node.density - exact.at(speed(node.x)).density).abs()).sum();
    let [left, right] = tube.sides;
    let check = runner.check(run, "L1 error of the density", error);
    if run.simulation.case().domain.degree == USUAL.degree {
        let allowance = if left.p_inf > 0.0 { 1.5 } else { 1.0 };
        check.beside(Reference { name: "MUSCL", value: tube.muscl }).at_most(allowance * tube.muscl);
    }
    let dip = (right.pressure - run.last("pressure_min")).max(0.0) / (left.pressure - right.pressure);
    runner.check(run, "dip of the pressure, over its range", dip).at_most(0.05);

    if !is_plotted {
        return Ok(());
    }
    let places = (0..=1000).map(|index| f64::from(index) / 1000.0);
    let curves = vec![
        Curve::measured(&run.label, nodes.iter().map(|node| (node.x, node.density)).collect()),
        Curve::line("Exact", places.map(|x| (x, exact.at(speed(x)).density)).collect()),
    ];
    runner.plot(&format!("Density: {}", tube.name), "x", Scale::Linear, curves)
}

/// The flow at a Gauss point of an element, and the length of tube that the point stands for.
struct Node {
    x: f64,
    width: f64,
    density: f64,
    velocity: f64,
    pressure: f64,
}

/// Samples the middle of the tube at the x of the quadrilaterals' solution points.
fn nodes_along(run: &FinishedRun) -> Vec<Node> {
    let case = run.simulation.case();
    let [_, [_, height, _]] = case.domain.mesh.whole.bounds;
    let rule = gauss_line(case.domain.degree + 1);
    let elements = (case.domain.dx * rule.points.len() as f64).recip().round();
    let in_element = |element: usize| {
        let place = move |point: f64| [(element as f64 + point) / elements, 0.5 * height, 0.0];
        rule.points.iter().zip(&rule.weights).map(move |(&point, weight)| (place(point), weight / elements))
    };
    let (places, widths): (Vec<_>, Vec<_>) = (0..elements as usize).flat_map(in_element).unzip();
    let line = Line::through("", &places, &case.domain.mesh);
    let fields = Field::of_lines(case);
    let samples = run.simulation.along(&[line]).concat();
    let node = |((place, width), values): ((&[f64; 3], f64), &[f64])| {
        let value = |wanted| fields.iter().position(|&field| field == wanted).map_or(f64::NAN, |index| values[index]);
        let [density, velocity, pressure] = [Field::Density, Field::Velocity(0), Field::Pressure].map(value);
        Node { x: place[0], width, density, velocity, pressure }
    };
    places.iter().zip(widths).zip(samples.chunks(fields.len())).map(node).collect()
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}
