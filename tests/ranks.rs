//! The program under Open MPI's `mpirun`, on this machine alone: `cargo test --release --features mpi --test ranks`.

#[allow(dead_code, unused_imports, reason = "the suite uses the rest")]
#[path = "suite/support/mod.rs"]
mod support;

use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::Value;
use support::mesh_file::{Cells, MeshFile, skew};
use support::*;

const PROGRAM: &str = env!("CARGO_BIN_EXE_meniscus");
/// Shared memory and the loopback only. The time limit turns a hang into a failure.
const LAUNCH: &str = include_str!("mpirun.flags");

/// The probe is on a corner of cells, and of the parts of two and of four ranks.
const CASE: &str = r#"
constants.R = 0.3
mesh = { max = [1, 1], elements = [8, 6], periodic = ["x", "y"] }
discretisation.degree = 2
fluid1 = { density = 1, viscosity = 0.05, sound_speed = 10 }
fluid2 = { density = 30, viscosity = 0.4, gamma = 2, sound_speed = 8 }
physics.surface_tension = 0.5
interface = { gamma = 2, reinitialise_every = 0.007 }
initial = { distance = "R - hypot(x - 0.52, 1.1*(y - 0.47))", velocity = ["1 + 0.2*sin(2*pi*y)", "0.3*cos(2*pi*x)"] }
exact.phi = 0
time = { end = 0.02, scheme = "rk4" }
output = { series_every = 0.005, fields_every = 0.01 }
probe = [{ name = "p", at = [0.5, 0.5] }]
calibrate.parameters = { "constants.R" = [0.2, 0.4], "interface.epsilon" = [0.01, 0.3], "fluid2.viscosity" = [0.1, 1] }
data = [
  { file = "rows.csv", columns = { t = 1, centroid_x = 2, p_pressure = 2, kinetic_energy = 2 } },
  { file = "contour.csv", kind = "contour", at = 0.01 },
]
"#;

const CHANNEL: &str = "boundary={ default.type = 'wall', left = { type = 'inflow', velocity = ['1 + t', 0], phi = 0 }, \
    right = { type = 'far_field', pressure = 0, phi = 0 } }";
const SOLID: [&str; 7] = [
    "mesh={ max = [1, 1, 1], elements = [3, 4, 2], periodic = ['x', 'z'], grading = [1, 1.5, 1] }",
    "boundary.default.type=slip",
    "initial={ distance = 'R - hypot(x - 0.52, y - 0.47, z - 0.49)', velocity = ['y', 0, 'y*y'] }",
    "fluid2.density=3",
    "probe=[{ name = 'p', at = [0.4, 0.5, 0.5] }]",
    "data=[{ file = 'rows.csv', columns = { t = 1, sphericity = 2, p_pressure = 2 } }]",
    "output.fields_every=0",
];
const IMEX: [&str; 3] =
    ["time.scheme=ark3", "time.step=0.0025", "solver={ tolerance = 1e-10, preconditioner = 'multigrid' }"];

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("drop.toml", CASE);
    folder.write("rows.csv", "0.003 0.6\n0.0171 0.7\n");
    folder.write("contour.csv", "0.25 0.5\n0.8 0.45\n0.5 0.75\n0.55 0.2\n");
    folder
}

fn mpirun(folder: &Folder, ranks: usize) -> Command {
    let mut command = Command::new("mpirun");
    command.current_dir(folder.path("")).args(LAUNCH.split_whitespace()).args(["-np", &ranks.to_string()]);
    command
}

/// Like [`Folder::run`], which it is for no ranks.
#[track_caller]
fn launch(folder: &Folder, ranks: usize, status: i32, arguments: &[&str]) -> (String, String) {
    if ranks == 0 {
        return folder.run(status, arguments);
    }
    let output = mpirun(folder, ranks).arg(PROGRAM).args(arguments).output().unwrap();
    let [answer, messages] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(status), "{messages}");
    (answer, messages)
}

#[track_caller]
fn json(folder: &Folder, ranks: usize, command: &[&str], overrides: &[&str]) -> Value {
    serde_json::from_str(&launch(folder, ranks, 0, &with(&[command, &["--json"]].concat(), overrides)).0).unwrap()
}

/// Relative to the size of each column.
fn series_gap(folder: &Folder, runs: [&str; 2]) -> f64 {
    let [first, second] = runs.map(|run| folder.read(format!("{run}/series.csv")));
    assert_eq!((first.lines().next(), first.lines().count()), (second.lines().next(), second.lines().count()));
    let forces = first.lines().next().unwrap().split(',').enumerate().filter(|(_, name)| name.contains("_force_"));
    let largest_force = forces.flat_map(|(column, _)| folder.column(runs[0], column)).map(f64::abs).fold(0.0, f64::max);
    let gap = |(column, name): (usize, &str)| {
        let [first, second] = runs.map(|run| folder.column(run, column));
        // These have a size of their own, however small their values: φ, a ratio, an angle, and a force along a wall without friction.
        let least = match name {
            "phi_min" | "deformation" => 1.0,
            "tilt" => 90.0,
            _ if name.contains("_force_") => largest_force,
            _ => 0.0,
        };
        let size = first.iter().fold(least, |size, value| value.abs().max(size));
        first.iter().zip(second).fold(0.0, |gap, (a, b)| f64::max(gap, (a - b).abs() / size))
    };
    first.lines().next().unwrap().split(',').enumerate().map(gap).fold(0.0, f64::max)
}

#[track_caller]
fn assert_same_numbers(what: &str, found: &Value, expected: &Value, relative: f64) {
    for (key, value) in expected.as_object().unwrap() {
        assert_near(&format!("{what}, {key}"), number(&found[key]), number(value), relative);
    }
}

fn assert_ranks_agree(overrides: &[&str]) {
    let folder = folder();
    for (name, scheme, tolerances) in [("rk4", &[][..], [1e-11, 1e-10]), ("ark3", &IMEX, [1e-10, 1e-8])] {
        let overrides = [overrides, scheme].concat();
        let run = |ranks: usize| {
            json(&folder, ranks, &["run", "drop.toml", "--force", "--out", &ranks.to_string()], &overrides)
        };
        let gradient = |ranks: usize| json(&folder, ranks, &["gradient", "drop.toml"], &overrides);
        let (alone, slopes) = (run(0), gradient(0));
        assert_eq!(alone["reinitialisations"], 2);
        for ranks in 1..=4 {
            let (shared, what) = (run(ranks), format!("{name} on {ranks} ranks"));
            assert_below(&what, series_gap(&folder, ["0", &ranks.to_string()]), tolerances[0]);
            assert_near(&what, number(&shared["objective"]), number(&alone["objective"]), tolerances[0]);
            let [iterations, fewest] = [&shared, &alone].map(|run| number(&run["krylov_iterations"]));
            assert_below(&format!("{what}, Krylov iterations for {fewest}"), iterations, 1.25 * fewest);
            assert_eq!(shared["communication"]["ranks"], Value::from((ranks > 1).then_some(ranks)));
            assert_same_numbers(&what, &gradient(ranks)["gradient"], &slopes["gradient"], tolerances[1]);
        }
    }
}

#[test]
fn on_a_periodic_box() {
    assert_ranks_agree(&["data.0.columns.circularity=2"]);
}

#[test]
fn on_a_mixed_mesh_with_open_boundaries() {
    let file = MeshFile::grid(&[6, 6], Cells::QuadraticMixed, skew).shuffled(3).save();
    assert_ranks_agree(&[&file.as_mesh(&[]), CHANNEL, "fluid2.density=3"]);
}

#[test]
fn about_an_axis_with_a_wall_that_wets() {
    assert_ranks_agree(&[
        "mesh={ max = [1, 1], elements = [8, 6], axisymmetric = true }",
        "boundary={ default.type = 'slip', top = { type = 'wall', contact_angle = '200*R', slip_length = 0.05 } }",
        "initial={ distance = '2*R - hypot(x, 1.1*(y - 0.9))', velocity = ['x*(1 - x)', 'y*(1 - y)'] }",
        "fluid2.density=3",
        "gauge=[{ name = 'g', from = [0, 1], to = [1, 0] }]",
        "integral=[{ name = 'i', of = 'R*density*y' }]",
        "data=[{ file = 'rows.csv', columns = { t = 1, g_position = 2, i = 2, top_force_y = 2, deformation = 2 } }]",
    ]);
}

#[test]
fn with_a_baffle_a_drop_on_the_seam_and_a_pulse() {
    let file = MeshFile::grid(&[6, 6], Cells::Mixed, |point| point).with_baffle(0.5).save();
    assert_ranks_agree(&[
        &file.as_mesh(&["x"]),
        "boundary={ default.type = 'slip', baffle.type = 'wall' }",
        "initial.distance=R - hypot(mod(x + 0.6, 1) - 0.5, y - 0.47)",
        "source.momentum=['100*exp(-((t - 0.01 - 1e-3*x)/1e-4)^2)', 0]",
        "fluid2.density=3",
    ]);
    let [alone, shared] = [0, 3].map(|ranks| json(&folder(), ranks, &["check", "drop.toml"], &["time.end=2"]));
    assert_eq!(shared["step_limit"]["fluid"], alone["step_limit"]["fluid"]);
    assert_near("steps", number(&shared["expected_steps"]), number(&alone["expected_steps"]), 0.2);
}

#[test]
fn from_a_step_in_balance_with_levelling_and_a_gamma_that_follows() {
    let folder = folder();
    let overrides = [
        "mesh={ max = [0.1, 0.1], elements = [5, 6], shape = 'triangle' }",
        "initial={ phi = 'y < depth + amplitude*cos(pi*x/L)', velocity = [0, '0.5*cos(pi*x/L)*sin(pi*y/L)'] }",
        // Only some of the ranks have the opening, which fixes the level of the pressure for all.
        "boundary.top={ type = 'outflow', pressure = 0, phi = 0 }",
        "time={ end = 0.03, scheme = 'rk4' }",
        "fluid1={ density = 998, viscosity = 1e-3, sound_speed = 10 }",
        "fluid2={ density = 1.2, viscosity = 1.8e-5, sound_speed = 25 }",
        "output.fields_every=0",
    ];
    let runs = [0, 3].map(|ranks| json(&folder, ranks, &["run", "sloshing", "--out", &ranks.to_string()], &overrides));
    assert_eq!((&runs[0]["steps"], &runs[0]["warnings"]), (&runs[1]["steps"], &runs[1]["warnings"]));
    // The pressure in balance is solved for to a tolerance, with sums in another order.
    assert_below("series", series_gap(&folder, ["0", "3"]), 1e-7);
}

#[test]
fn with_implicit_sound() {
    let folder = folder();
    let mesh = MeshFile::grid(&[6, 6], Cells::QuadraticMixed, skew).shuffled(3).save();
    let mixed = [&*mesh.as_mesh(&[]), CHANNEL, "fluid2.density=3"];
    let tank = ["fluid1.incompressible=true", "fluid2.incompressible=true", "mesh.elements=[5, 6]", "time.end=0.03"];
    for (case, overrides) in [("drop.toml", &mixed[..]), ("drop.toml", &SOLID), ("sloshing", &tank)] {
        let overrides = [overrides, &["time.scheme=ars2", "time.step=0.001", "solver.tolerance=1e-11"]].concat();
        for ranks in [0, 3] {
            json(&folder, ranks, &["run", case, "--force", "--out", &ranks.to_string()], &overrides);
        }
        assert_below(&format!("{case}, series"), series_gap(&folder, ["0", "3"]), 1e-7);
        let fit = [
            "data=[{ file = 'rows.csv', columns = { t = 1, kinetic_energy = 2 } }]",
            "calibrate={ parameters = ['interface.epsilon', 'fluid1.density'] }",
        ];
        let overrides = [&overrides[..], if case == "sloshing" { &fit[..] } else { &[] }].concat();
        let [alone, shared] = [0, 3].map(|ranks| json(&folder, ranks, &["gradient", case], &overrides));
        assert_same_numbers(case, &shared["gradient"], &alone["gradient"], 1e-6);
    }
}

#[test]
fn coarse_levels_that_the_ranks_share_need_as_few_iterations() {
    let folder = folder();
    folder.write("drop.toml", CASE.split_once("calibrate.").unwrap().0);
    let mixed = MeshFile::grid(&[72, 72], Cells::Mixed, skew).shuffled(3).save();
    let cases: [&[&str]; 3] = [
        &[&mixed.as_mesh(&[]), CHANNEL, "time.scheme=ars2", "fluid1.incompressible=true"],
        &["mesh.elements=[52, 52]", "time.scheme=ark3", "solver.preconditioner=multigrid", "fluid2.viscosity=400"],
        &[
            &SOLID[..5],
            &[
                "mesh.elements=[12, 12, 12]",
                "time.scheme=ars2",
                "fluid2.viscosity=400",
                "fluid1.viscosity=40",
                "fluid1.incompressible=true",
                "fluid2.incompressible=true",
            ],
        ]
        .concat(),
    ];
    let step = ["time.step=2e-4", "time.end=2e-4", "solver.tolerance=1e-8", "output.fields_every=0"];
    for case in cases {
        let run = |ranks: usize| json(&folder, ranks, &["run", "drop.toml", "--force"], &[case, &step].concat());
        let alone = run(0);
        for ranks in [2, 4] {
            let shared = run(ranks);
            for (what, relative) in [("/krylov_iterations", 0.25), ("/final/kinetic_energy", 1e-8)] {
                let [found, expected] = [&shared, &alone].map(|run| number(run.pointer(what).unwrap()));
                assert_near(&format!("{ranks} ranks, {what} for {expected}"), found, expected, relative);
            }
        }
    }
}

#[test]
fn a_shock_tube_with_its_line_and_its_gradient() {
    let folder = folder();
    folder.write("star.csv", "5e-5 1e8\n");
    let overrides = [
        "mesh={ max = [1, 0.1], elements = [20, 2], periodic = ['y'] }",
        "time.end=5e-5",
        "interface.gamma=500",
        "physics.compaction=true",
        "data=[{ file = 'star.csv', columns = { t = 1, star_pressure = 2 } }]",
        "calibrate.parameters=['fluid1.p_inf', 'constants.driving']",
    ];
    let [alone, shared] = [0, 3].map(|ranks| {
        json(&folder, ranks, &["run", "water-air-tube", "--out", &ranks.to_string()], &overrides);
        let line = folder.read(format!("{ranks}/lines/axis-000010.csv"));
        let pressures = line.lines().skip(1).map(|row| row.rsplit(',').next().unwrap().parse().unwrap());
        (pressures.collect::<Vec<f64>>(), json(&folder, ranks, &["gradient", "water-air-tube"], &overrides))
    });
    assert_eq!((alone.0.len(), shared.0.len()), (81, 81));
    let gap = alone.0.iter().zip(shared.0).fold(0.0, |gap, (a, b)| f64::max(gap, (a - b).abs() / 1e9));
    assert_below("pressure along the line", gap, 1e-9);
    assert_same_numbers("tube", &shared.1["gradient"], &alone.1["gradient"], 1e-6);
}

#[test]
fn in_three_dimensions() {
    assert_ranks_agree(&SOLID);
}

#[test]
fn with_threads_a_cell_for_each_rank_and_little_memory() {
    let folder = folder();
    let cases: [&[&str]; 3] = [
        &["mesh.shape=triangle", "calibrate.memory=2e5"],
        &["mesh.elements=[1, 3]", "interface.epsilon=0.2", "fluid2.density=3"],
        &["time.scheme=ark3", "time.step=0.00125", "solver.preconditioner=lu", "solver.tolerance=1e-11"],
    ];
    for overrides in cases {
        let [alone, shared] =
            [0, 3].map(|ranks| json(&folder, ranks, &["gradient", "drop.toml", "--threads", "2"], overrides));
        assert_same_numbers(overrides[0], &shared["gradient"], &alone["gradient"], 1e-8);
    }
}

#[test]
fn stiffness_and_calibration_are_those_of_one_process() {
    let folder = folder();
    let study = ["stiffness", "drop.toml", "--export", "--force"];
    let [alone, shared] = [0, 3].map(|ranks| {
        let radii = json(&folder, ranks, &study, &["mesh.elements=[4, 3]", "fluid2.density=3"])["radius"].clone();
        let matrix = folder.read("drop-stiffness/viscous.mtx");
        let entries = matrix.lines().skip(3).map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap());
        (radii, entries.map(f64::abs).sum::<f64>())
    });
    assert_same_numbers("radius", &shared.0, &alone.0, 0.02);
    assert_near("sum of the Jacobian's entries", shared.1, alone.1, 1e-10);

    let fit = json(&folder, 2, &["calibrate", "calibrate-vortex"], &[]);
    assert_same_numbers(
        "fitted",
        &fit["parameters"],
        &serde_json::json!({ "interface.gamma": 1, "interface.epsilon": 0.03 }),
        1e-3,
    );
    assert!(folder.has("calibrate-vortex-calibration/report.html"));
}

#[test]
fn a_study_of_convergence_is_that_of_one_process() {
    let folder = folder();
    let small = ["mesh.elements=[4, 4]", "time.end=0.2", "time.step=0.01", "interface.gamma=0.3"];
    let [alone, shared] = [0, 3].map(|ranks| {
        let study = json(&folder, ranks, &["converge", "vortex", "--force"], &small);
        number(&study["final"]["volume1"]["extrapolated"])
    });
    assert_near("extrapolated volume", shared, alone, 1e-9);
    assert!(folder.has("vortex-convergence/report.html"));
}

#[test]
fn a_checkpoint_of_three_ranks_resumes_on_two_and_on_none() {
    let (folder, file) = (folder(), MeshFile::grid(&[6, 6], Cells::Mixed, skew).shuffled(5).save());
    let (mixed, imex) =
        ([&*file.as_mesh(&["x", "y"]), "fluid2.density=3"], [&IMEX[..], &["mesh.elements=[8, 8]"]].concat());
    for (overrides, tolerance) in [(&mixed[..], 1e-11), (&imex, 1e-8)] {
        let run = |ranks: usize, end: &str, out: &str, flag: &str| {
            json(&folder, ranks, &["run", "drop.toml", flag, "--out", out], &[overrides, &[end]].concat())
        };
        let whole = run(0, "time.end=0.04", "whole", "--force");
        run(3, "time.end=0.02", "parts", "--force");
        run(2, "time.end=0.03", "parts", "--resume");
        assert_eq!(run(0, "time.end=0.04", "parts", "--resume")["steps"], whole["steps"]);
        assert_below("resumed series", series_gap(&folder, ["whole", "parts"]), tolerance);
        assert_mentions(&folder.read("parts/fields.pvd"), &["000002.pvtu", "000003.pvtu", "000004.vtu"]);
        assert!(folder.has("parts/fields/000002-0002.vtu") && !folder.has("parts/fields/000003-0002.vtu"));
    }
    // Pieces serve as data, as a whole file does.
    let [whole, parts] = ["whole", "parts"].map(|run| {
        let data = format!("data=[{{ file = '{run}', kind = 'field', at = 0.02 }}]");
        number(&json(&folder, 2, &["run", "drop.toml", "--force"], &[&data])["objective"])
    });
    assert_near("misfit to fields in pieces", parts, whole, 1e-6);
}

#[test]
fn a_rank_that_is_killed_or_stopped_loses_only_the_last_steps() {
    let (folder, overrides) =
        (folder(), ["time.end=0.35", "output={ series_every = 0.01, fields_every = 0.1, checkpoint_every = 0.02 }"]);
    let run = |out| with(&["run", "drop.toml", "--resume", "--out", out], &overrides);
    launch(&folder, 3, 0, &run("whole"));
    let rows = || std::fs::read_to_string(folder.path("killed/series.csv")).map_or(0, |text| text.lines().count());
    for (signal, after) in [("-TERM", 5), ("-KILL", 20)] {
        let note_and_start = ["sh", "-c", r#"echo $$ > pid-$OMPI_COMM_WORLD_RANK; exec "$@""#, "sh", PROGRAM];
        let mut job =
            mpirun(&folder, 3).args(note_and_start).args(run("killed")).stderr(Stdio::null()).spawn().unwrap();
        while rows() < after && job.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(1));
        }
        let kill = format!("kill {signal} {}", folder.read("pid-1"));
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        assert_eq!(job.wait().unwrap().code(), Some(if signal == "-TERM" { 130 } else { 128 + 9 }));
    }
    let (reached, messages) = (folder.column("killed", 0), launch(&folder, 3, 0, &run("killed")).1);
    let resumed: f64 =
        messages.split("checkpoint at t = ").nth(1).unwrap().split(".\n").next().unwrap().parse().unwrap();
    assert_below("time that was lost", reached[reached.len() - 1] - resumed, 0.0201);
    assert_eq!(folder.read("killed/series.csv"), folder.read("whole/series.csv"));
}

#[test]
fn an_error_on_one_rank_ends_all_with_one_message() {
    let folder = folder();
    std::fs::create_dir_all(folder.path("blocked/fields/000001-0002.vtu.partial")).unwrap();
    std::fs::create_dir_all(folder.path("full")).unwrap();
    std::os::unix::fs::symlink("/dev/full", folder.path("full/checkpoint.partial")).unwrap();
    let faults: [(i32, &[&str], &str); 7] = [
        (2, &["--set", "initial.pressure=if(x > 0.9, -1e4, 0)"], "-p_inf"),
        (2, &["--set", "probe.0.at=[2, 2]"], "outside the mesh"),
        (2, &["--set", "mesh.elements=[2, 1]"], "fewer ranks"),
        (2, &["--no-such-flag"], "--no-such-flag"),
        (3, &["--set", "source.phi=if(x > 0.9, 1e3, 0)", "--set", "time.step=1e-3"], " at (0.9"),
        (3, &["--out", "blocked"], "000001-0002.vtu"),
        (3, &["--out", "full"], "checkpoint"),
    ];
    for (status, arguments, cause) in faults {
        let messages = launch(&folder, 3, status, &[&["run", "drop.toml"], arguments].concat()).1;
        assert_eq!(messages.matches("error: ").count(), 1, "{messages}");
        assert_mentions(&messages, &[cause]);
    }
    // One rank has no such case, which nothing makes the others agree on.
    let output = mpirun(&folder, 1)
        .args([PROGRAM, "check", "drop.toml", ":", "-np", "1", PROGRAM, "check", "lost.toml"])
        .output()
        .unwrap();
    let messages = String::from_utf8(output.stderr).unwrap();
    assert_eq!(
        (output.status.code(), messages.matches("error: cannot read lost.toml").count()),
        (Some(2), 1),
        "{messages}"
    );
}
