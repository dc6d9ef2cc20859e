//! Steps: their control, their cost, and their independence of threads.

use meniscus::{ErrorKind, Simulation};

use crate::support::*;

#[test]
fn results_are_the_same_to_the_bit_on_any_number_of_threads() {
    for scheme in ["time.scheme=rk4", "time.scheme=ark3"] {
        // Large enough that every kind of pass is shared.
        let overrides =
            [scheme, "mesh.elements=[27, 30]", "interface.reinitialise_every=1e-4", "solver.preconditioner=multigrid"];
        let case = built_in("rising-bubble-2", &overrides);
        let [one, two, four] = [1, 2, 4].map(|threads| on_threads(threads, || run(&case, 1.5e-4).1));
        assert_eq!(one.reinitialisations, 1);
        for other in [two, four] {
            assert_eq!((&one.last, one.krylov_iterations), (&other.last, other.krylov_iterations));
        }
    }
}

/// Faces are shared only where batches meet lane by lane, and only a large mesh has several coarse levels.
#[test]
fn shared_faces_and_coarse_levels_give_the_same_bits_on_any_number_of_threads() {
    let cases: [&[&str]; 3] = [
        &["time.scheme=ssp4", "mesh.elements=[16, 24]"],
        &["time.scheme=ssp4", "mesh.elements=[16, 24]", "mesh.shape=triangle"],
        &["time.scheme=ars2", "mesh.elements=[56, 96]", "discretisation.degree=2", "fluid2.incompressible=true"],
    ];
    for overrides in cases {
        let case = built_in("rising-bubble", overrides);
        let [one, three] = [1, 3].map(|threads| on_threads(threads, || run(&case, 3e-4).1));
        assert_eq!((&one.last, one.krylov_iterations), (&three.last, three.krylov_iterations), "{overrides:?}");
    }
}

/// Noise in a gas at rest, whose energy can only fall.
#[test]
fn the_stable_step_of_ssp4_is_stable_and_not_far_from_the_limit() {
    let text = "fluid1 = { density = 1, sound_speed = 1 }\nfluid2 = { density = 1, sound_speed = 1 }\ninterface.gamma = 0\n\
                initial = { phi = 1, pressure = '1e-6*sin(1e4*(x + 1.7*y)^2)' }\nboundary.default.type = 'slip'\n\
                time = { end = 1e3, scheme = 'ssp4' }\noutput = { series_every = 0, fields_every = 0 }";
    let folder = Folder::new();
    folder.write("noise.toml", text);
    let meshes = [
        "max = [1, 1], elements = [6, 6]",
        "max = [1, 2], elements = [6, 6]",
        "max = [1, 20], elements = [12, 2]",
        "max = [1, 1], elements = [4, 4], shape = 'triangle'",
        "max = [1, 8], elements = [4, 4], shape = 'triangle'",
        "max = [1, 1], elements = [4, 4], axisymmetric = true",
        "max = [1, 8], elements = [4, 2], axisymmetric = true",
        "max = [1, 1, 1], elements = [2, 2, 2]",
        "max = [1, 1, 4], elements = [4, 4, 1]",
    ];
    for (mesh, degree) in meshes.into_iter().flat_map(|mesh| [1, 2, 4].map(|degree| (mesh, degree))) {
        let overrides = [format!("mesh={{ {mesh} }}"), format!("discretisation.degree={degree}")];
        let stable = number(
            &folder.json(&with(&["check", "noise.toml"], &[&overrides[0], &overrides[1], "time.end=1e-9"]))["step_limit"]
                ["step"],
        );
        let stays_quiet = |step: f64| {
            let case = case(text, &[&overrides[0], &overrides[1], &format!("time.step={step:e}")]);
            let mut simulation = Simulation::new(&case).unwrap();
            simulation.advance_to(60.0 * step).is_ok() && get(&simulation.summary().last, "speed_max") < 1e-5
        };
        assert!(stays_quiet(stable) && !stays_quiet(2.0 * stable), "{overrides:?}");
    }
}

#[test]
fn auto_takes_rk4_where_longer_steps_are_of_no_use() {
    let scheme = |overrides: &[&str], end: f64| run(&built_in("linear-advection", overrides), end).1.scheme;
    assert_eq!(scheme(&[], 0.0), "ssp4");
    assert_eq!(scheme(&["time.max_step=1e-4"], 0.0), "rk4");
    assert_eq!(scheme(&["mesh.elements=[8, 8]", "flow.velocity=['1 + 0.5*sin(1e4*t)', 0]"], 0.1), "rk4");
}

#[test]
fn iteration_counts_are_pinned() {
    let counts = |preconditioner: &str| {
        let overrides = [
            "mesh.elements=[8, 8]",
            "time.scheme=ark3",
            "time.step=4e-4",
            &format!("solver.preconditioner={preconditioner}"),
        ];
        let summary = run(&built_in("viscous-drop", &overrides), 0.008).1;
        assert_eq!(summary.steps, 20);
        [summary.newton_iterations, summary.krylov_iterations]
    };
    // Round-off differs between instruction sets, and now and then costs an iteration.
    let pins = [("auto", [172, 456]), ("block_jacobi", [149, 1344]), ("none", [172, 2605])];
    for (preconditioner, pinned) in pins {
        for (count, pinned) in counts(preconditioner).into_iter().zip(pinned) {
            assert_near(preconditioner, count as f64, f64::from(pinned), 0.05);
        }
    }
}

#[test]
fn auto_takes_imex_only_where_it_pays() {
    for (name, scheme) in [("viscous-drop", "ark3"), ("rising-bubble", "ssp4"), ("water-droplet", "ssp4")] {
        let explicit_sound = "time.implicit=['viscosity']";
        assert_eq!(run(&built_in(name, &[explicit_sound]), 0.0).1.scheme, scheme);
    }
}

#[test]
fn any_split_of_the_terms_gives_the_same_flow() {
    let flow = |scheme: &str, implicit: &str| {
        let overrides = [
            "mesh.elements=[6, 12]",
            "interface.reinitialise_every=0.02",
            "fluid2.gamma=3",
            scheme,
            &format!("time.implicit={implicit}"),
        ];
        run(&built_in("rising-bubble", &overrides), 0.05).1
    };
    let reference = flow("time.scheme=rk4", "[]");
    for implicit in
        ["[]", "[regularisation]", "[viscosity]", "[reinitialisation]", "[regularisation, viscosity, reinitialisation]"]
    {
        let summary = flow("time.scheme=ark4", implicit);
        assert_eq!(summary.newton_iterations == 0, implicit == "[]");
        assert_near(implicit, get(&summary.last, "kinetic_energy"), get(&reference.last, "kinetic_energy"), 1e-4);
    }
}

#[test]
fn the_error_follows_the_tolerance() {
    // Only accuracy limits this step: a uniform φ follows its source.
    let text = "mesh = { max = [1, 1], elements = [1, 1] }\nflow.velocity = [0, 0]\ninterface.gamma = 0\ninitial.phi = 0.5\n\
                source.phi = '-(phi0*3)*sin(9*t)'\nconstants.phi0 = 0.3\nexact.phi = '0.4 + 0.1*cos(9*t)'\ntime = { end = 1, scheme = 'ark3' }";
    let [loose, tight] = [1e-4, 1e-8].map(|tolerance| {
        let summary = run(&case(text, &[&format!("time.tolerance={tolerance}")]), 1.0).1;
        assert_below("error over the tolerance", get(&summary.last, "error_phi") / tolerance, 10.0);
        summary.steps
    });
    assert!(tight > 10 * loose);
}

#[test]
fn capillary_waves_limit_the_step() {
    let steps = |sigma: &str| {
        run(
            &case(
                DROP,
                &[
                    sigma,
                    "time.tolerance=0.9",
                    "initial.distance=y - 0.5",
                    "mesh.periodic=[x]",
                    "boundary.default.type=slip",
                ],
            ),
            0.05,
        )
        .1
    };
    let (without, with) = (steps("physics.surface_tension=0"), steps("physics.surface_tension=1000"));
    assert!(with.steps > 3 * without.steps && with.rejected_steps == 0, "{with:?}");
}

#[test]
fn a_failed_solve_is_tried_again_shorter_unless_the_step_is_fixed() {
    // Without a preconditioner, GMRES gives up on the longer steps of so viscous a flow.
    let stiff = |step: &str| {
        let overrides = [
            "mesh.elements=[6, 6]",
            "mesh.grading=[5, 3]",
            "constants.mu=1e4",
            "solver={ preconditioner = 'none', tolerance = 1e-9 }",
            step,
        ];
        built_in("viscous-drop", &overrides)
    };
    let error = Simulation::new(&stiff("time.step=1e-4")).unwrap().advance_to(1e-4).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Computation);
    assert_mentions(&error.to_string(), &["implicit stage", "time.step"]);
    assert!(run(&stiff("time.tolerance=0.9"), 3e-4).1.rejected_steps > 0);
}

#[test]
fn an_adaptive_run_that_cannot_go_on_says_why() {
    let mut simulation = Simulation::new(&case(DROP, &["source.energy=-1000"])).unwrap();
    let error = simulation.advance_to(1.0).unwrap_err();
    assert_mentions(&error.to_string(), &["failed at t = 0.", "pressure", "help: the fluid is pulled apart there"]);
    assert!(simulation.observe().iter().all(|(_, value)| value.is_some()));
    assert_eq!(simulation.advance_to(0.0).unwrap_err().kind(), ErrorKind::Input);
}
