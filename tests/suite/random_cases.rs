//! Seeded random flows that `check` has nothing against: 12, or `MENISCUS_RANDOM_CASES`.

use serde_json::Value;

use crate::support::mesh_file::Random;
use crate::support::*;

/// Draws a case of unit length, with speeds of about one.
fn random_case(random: &mut Random) -> String {
    let mut between = |low: f64, high: f64| low * (high / low).powf(random.uniform());
    let (densities, sound) = ([between(1e-3, 1.0), 1.0], between(6.0, 20.0));
    let (swapped, viscosity, tension, gravity) =
        (between(0.5, 2.0) > 1.0, between(1e-4, 1.0), between(1e-3, 0.3), between(0.1, 2.0));
    let fluids = [0, 1].map(|fluid| {
        let density = densities[fluid ^ usize::from(swapped)];
        let speed = sound * between(1.0, 1.0 + density.powf(-0.4));
        format!(
            "density = {density}, sound_speed = {speed}, gamma = {}, viscosity = {}",
            between(1.1, 5.0),
            viscosity * density.sqrt() * between(0.3, 1.0)
        )
    });
    let (radius, x, y, thickness, swirl) =
        (between(0.2, 0.3), between(0.47, 0.53), between(0.47, 0.53), between(0.75, 1.5), between(0.01, 1.0));
    let (degree, gravity) = (1 + random.below(4), gravity * random.pick(&[0.0, 1.0]));
    let side = (24 + random.below(12)) / (degree + 1);
    let (periodic, boundary) = random.pick(&[
        ("'x', 'y'", ""),
        ("'x'", "default.type = 'wall'"),
        ("", "default.type = 'slip'"),
        ("", "default.type = 'wall', top = { type = 'wall', velocity = ['sin(pi*x)^2*tanh(5*t)', 0] }"),
        ("", "default.type = 'slip', top = { type = 'far_field', pressure = 0, phi = 0 }"),
        ("", "default.type = 'slip', left = { type = 'inflow', velocity = ['0.5*tanh(5*t)', 0], phi = 0 }, right = { type = 'outflow', pressure = 0, phi = 0 }"),
    ]);
    let distance = match random.below(3) {
        0 if !periodic.contains('y') => format!("0.4 + 0.1*{swirl}*cos(2*pi*x) - y"),
        _ => format!("{radius} - hypot(x - {x}, 1.15*(y - {y}))"),
    };
    format!(
        "mesh = {{ max = [1, 1], elements = [{side}, {side}], shape = '{}', periodic = [{periodic}] }}
        discretisation.degree = {degree}
        fluid1 = {{ {} }}
        fluid2 = {{ {} }}
        physics = {{ surface_tension = {}, gravity = [0, -{gravity}] }}
        interface.epsilon = '{thickness}*dx'
        initial = {{ distance = '{distance}', velocity = ['{swirl}*sin(pi*x)^2*sin(2*pi*y)', '-{swirl}*sin(2*pi*x)*sin(pi*y)^2'] }}
        boundary = {{ {boundary} }}
        time = {{ end = 0.5, scheme = '{}' }}
        output = {{ fields_every = 0, series_every = 0.1 }}",
        random.pick(&["quad", "quad", "triangle"]),
        fluids[0],
        fluids[1],
        tension * random.pick(&[0.0, 1.0]),
        random.pick(&["auto", "auto", "auto", "auto", "auto", "ark2", "ark3", "ark4"]),
    )
}

#[test]
fn each_runs_to_its_end() {
    let count = std::env::var("MENISCUS_RANDOM_CASES").map_or(12, |count| count.parse().unwrap());
    let (folder, mut random) = (Folder::new(), Random(11));
    let accepted = std::iter::repeat_with(|| random_case(&mut random)).filter(|case| {
        folder.write("case.toml", case);
        folder.json(&["check", "case.toml"])["warnings"] == Value::Array(Vec::new())
    });
    for case in accepted.take(count) {
        let status = folder.spawn(&["run", "case.toml", "--force", "--threads", "1"]).wait().unwrap().code();
        let summary: Value = serde_json::from_str(&folder.read("case-out/summary.json")).expect(&case);
        assert_eq!(status, Some(0), "{case}\n{}", summary["error"]);
        assert!(!folder.read("case-out/series.csv").contains("NaN") && folder.has("case-out/checkpoint"), "{case}");
    }
}
