//! Seeded random flows: 12 of each kind, or `MENISCUS_RANDOM_CASES`.

use meniscus::Simulation;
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

/// Draws drops, pools or a jet of water in air, in SI units, with no `[interface]` keys and a Reynolds number from 10 to 1e5.
fn random_water_and_air(random: &mut Random) -> String {
    let mut between = |low: f64, high: f64| low * (high / low).powf(random.uniform());
    // Gravity and surface tension drive speeds of their own, at the large sizes and at the small.
    let size = between(1e-4, 0.08);
    let speed =
        between(0.3, 1.0).max((9.81 * size).sqrt()).max((0.072 / 998.0 / (0.2 * size)).sqrt()) * between(1.0, 1.5);
    let sound = speed * between(10.0, 20.0);
    let fluids = [
        format!("density = 998, viscosity = 1e-3, gamma = {}, sound_speed = {sound}", between(1.4, 7.0)),
        format!("density = 1.2, viscosity = 1.8e-5, sound_speed = {}", sound * between(1.5, 3.0)),
    ];
    let [radius, x, y, depth] = [between(0.15, 0.24), between(0.3, 0.7), between(0.55, 0.7), between(0.15, 0.3)];
    let drop = format!("{radius}*L - hypot(x - {x}*L, y - {y}*L)");
    let pool = format!("{depth}*L*(1 + {}*cos(pi*x/L)) - y", between(0.01, 0.8));
    let jet = format!("{radius}*L - abs(x - 0.5*L)");
    let thrown = format!("['{}*U*W', '-U*W']", between(0.5, 1.5) - 1.0);
    let at_rest = || "[0, 0]".to_owned();
    let (water, velocity) = match random.below(6) {
        0 => (drop, thrown),
        1 => {
            (format!("max({drop}, {pool})"), thrown.replace('W', &format!("W*(1 + tanh(20*(y/L - {depth} - 0.1)))/2")))
        }
        2 => (format!("min({x}*L - x, {y}*L - y)"), at_rest()),
        3 => (pool, "['U*sin(pi*x/L)*cos(pi*y/L)', '-U*cos(pi*x/L)*sin(pi*y/L)']".into()),
        4 => (format!("min(0.85*L - y, hypot(x - {x}*L, y - 0.35*L) - {radius}*L)"), at_rest()),
        _ => (format!("max(min({jet}, y - {y}*L), {pool})"), "[0, '-U*W*(1 + tanh(20*(y/L - 0.45)))/2']".into()),
    };
    let is_swapped = random.below(3) == 0;
    let (sign, air, water_fraction) = if is_swapped { ("-", 1, "(1 - phi)") } else { ("", 0, "phi") };
    let open = |kind: &str| format!("{{ type = '{kind}', pressure = 0, phi = {air} }}");
    let profile = format!("(0.5 + 0.5*tanh(({jet})/(2*epsilon)))");
    let sides = match random.below(3) {
        _ if water.contains("abs") => format!(
            ", top = {{ type = 'inflow', velocity = [0, '-U*{profile}'], phi = '{air} + {sign}{profile}' }}, right = {}",
            open("far_field")
                .replace(&format!(", phi = {air}"), &format!(", phi = '0.5 + 0.5*tanh({sign}({water})/(2*epsilon))'")),
        ),
        0 => format!(", top = {}", open("far_field")),
        1 => format!(", top = {}", open("outflow")),
        _ => String::new(),
    };
    let degree = random.pick(&[1, 2, 3, 3, 3, 4]);
    let side = (24 + random.below(8)) / (degree + 1);
    format!(
        "constants = {{ L = {size}, U = {speed} }}
        mesh = {{ max = ['L', 'L'], elements = [{side}, {side}], shape = '{}' }}
        discretisation.degree = {degree}
        fluid1 = {{ {} }}
        fluid2 = {{ {} }}
        physics = {{ surface_tension = {}, gravity = [0, -9.81] }}
        initial = {{ distance = '{sign}({water})', velocity = {}, balance = {} }}
        boundary = {{ default.type = '{}'{sides} }}
        time.end = '0.8*L/U'
        output = {{ fields_every = 0, series_every = '0.2*L/U' }}",
        random.pick(&["quad", "quad", "triangle"]),
        fluids[usize::from(is_swapped)],
        fluids[usize::from(!is_swapped)],
        random.pick(&[0.0, 0.072, 0.072]),
        velocity.replace('W', water_fraction),
        random.pick(&[true, false]),
        random.pick(&["slip", "wall"]),
    )
}

fn count() -> usize {
    std::env::var("MENISCUS_RANDOM_CASES").map_or(12, |count| count.parse().unwrap())
}

/// Runs each case, and fails with all those that do not reach their end.
fn assert_all_end(cases: impl Iterator<Item = String>) {
    let folder = Folder::new();
    let failure = |case: String| {
        folder.write("case.toml", &case);
        let status = folder.spawn(&["run", "case.toml", "--force", "--threads", "1"]).wait().unwrap().code();
        let summary: Value = serde_json::from_str(&folder.read("case-out/summary.json")).expect(&case);
        let is_whole = !folder.read("case-out/series.csv").contains("NaN") && folder.has("case-out/checkpoint");
        (status != Some(0) || !is_whole).then(|| format!("{case}\n{}\n", summary["error"]))
    };
    let failures: Vec<_> = cases.take(count()).filter_map(failure).inspect(|failure| println!("{failure}")).collect();
    assert_eq!(failures.len(), 0);
}

#[test]
fn each_that_check_has_nothing_against_runs_to_its_end() {
    let (folder, mut random) = (Folder::new(), Random(11));
    assert_all_end(std::iter::repeat_with(|| random_case(&mut random)).filter(|case| {
        folder.write("case.toml", case);
        folder.json(&["check", "case.toml"])["warnings"] == Value::Array(Vec::new())
    }));
}

#[test]
fn each_of_water_and_air_runs_to_its_end() {
    let mut random = Random(15);
    assert_all_end(std::iter::repeat_with(|| random_water_and_air(&mut random)));
}

/// Draws a shock tube of water or a monatomic gas against air, with any pressure from 1e4 to 1e9 Pa on each side.
fn random_tube(random: &mut Random) -> (String, f64) {
    let mut fastest: f64 = 0.0;
    let first = random.pick(&[(4.4, 6e8), (1.67, 0.0)]);
    let [(one, left), (two, right)] = [first, (1.4, 0.0)].map(|(gamma, p_inf): (f64, f64)| {
        let density = if p_inf > 0.0 { 1000.0 } else { 0.1 * 1e3_f64.powf(random.uniform()) };
        let (velocity, pressure) = (1000.0 * (random.uniform() - 0.5), 1e4 * 1e5_f64.powf(random.uniform()));
        fastest = fastest.max(velocity.abs() + (gamma * (pressure + p_inf) / density).sqrt());
        (format!("density = {density}, gamma = {gamma}, p_inf = {p_inf}"), [velocity, pressure])
    });
    let open = |[velocity, pressure]: [f64; 2], phi| {
        format!("{{ type = 'far_field', velocity = [{velocity}, 0], pressure = {pressure}, phi = {phi} }}")
    };
    let [velocity, pressure] = [0, 1].map(|field| format!("'if(x < 0.5, {}, {})'", left[field], right[field]));
    let end = 0.4 / fastest;
    let case = format!(
        "mesh = {{ max = [1, 0.04], elements = [25, 1], periodic = ['y'] }}
        fluid1 = {{ {one} }}
        fluid2 = {{ {two} }}
        initial = {{ distance = '0.5 - x', velocity = [{velocity}, 0], pressure = {pressure} }}
        boundary = {{ left = {}, right = {} }}
        time.end = {end}",
        open(left, 1),
        open(right, 0),
    );
    (case, end)
}

#[test]
fn each_shock_tube_runs_to_its_end() {
    let mut random = Random(17);
    let failure = |(text, end): (String, f64)| {
        let mut simulation = Simulation::new(&case(&text, &[])).unwrap();
        simulation.advance_to(end).err().map(|error| format!("{text}\n{error}\n"))
    };
    let tubes = std::iter::repeat_with(|| random_tube(&mut random)).take(count());
    let failures = on_threads(1, || tubes.filter_map(failure).inspect(|failure| println!("{failure}")).count());
    assert_eq!(failures, 0);
}
