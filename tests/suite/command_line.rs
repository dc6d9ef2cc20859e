//! The program, each time in an empty folder.

use serde_json::Value;

use crate::support::*;

#[test]
fn each_built_in_case_runs_without_warnings_and_reruns_from_its_outputs() {
    let folder = Folder::new();
    let cases = folder.json(&["new"])["cases"].as_object().unwrap().clone();
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/cases")).unwrap();
    assert_eq!(cases.len(), files.filter(|file| file.as_ref().unwrap().path().extension().unwrap() == "toml").count());
    for name in cases.keys() {
        let start = match name.as_str() {
            // Data must lie within the run.
            "calibrate-pendant" => ["constants.settled=0.001", "output.series_every=5e-4"],
            name if name.starts_with("calibrate") => ["title=whole"; 2],
            // The whole of these lasts less than the others' start.
            "helium-cylinder" | "water-air-tube" => ["time.end=2e-6", "output.series_every=1e-6"],
            "collapsing-bubble" => ["time.end=2e-8", "output.series_every=1e-8"],
            _ => ["time.end=0.002", "output.series_every=0.001"],
        };
        let by_name = folder.json(&with(&["run", name, "--out", "first", "--force"], &start));
        assert_eq!(
            (&by_name["status"], &by_name["warnings"]),
            (&"completed".into(), &Value::Array(Vec::new())),
            "{name}"
        );
        folder.run(0, &with(&["new", name], &start));
        assert_eq!(folder.json(&["run", &format!("{name}.toml")])["final"], by_name["final"], "{name}");
        for resolved in ["first/case.toml", &format!("{name}-out/case.toml")] {
            folder.run(0, &["run", resolved, "--out", "again", "--force"]);
            assert_eq!(folder.read("again/series.csv"), folder.read("first/series.csv"), "{name}");
        }
    }
}

#[test]
fn outputs_have_their_documented_names() {
    let folder = Folder::with_drop();
    let probe = "probe=[{ name = 'centre', at = [0.5, 0.5] }]";
    let summary = folder.json(&[
        "run",
        "drop.toml",
        "--set",
        "time.end=0.01",
        "--set",
        probe,
        "--set",
        "exact.phi=0",
        "--set",
        "interface={}",
    ]);
    let header = "t,dt,volume1,mass1,mass2,momentum_x,momentum_y,energy,kinetic_energy,phi_min,phi_max,speed_max,pressure_min,pressure_max,\
                  centroid_x,centroid_y,velocity_x,velocity_y,circularity,interface_y_min,interface_y_max,\
                  centre_phi,centre_pressure,centre_velocity_x,centre_velocity_y,error_phi,\
                  interface_x_min,interface_x_max,interface_area,deformation,tilt";
    assert_eq!(folder.read("drop-out/series.csv").lines().next(), Some(header));
    assert_eq!(summary, serde_json::from_str::<Value>(&folder.read("drop-out/summary.json")).unwrap());
    let keys = "status scheme points steps rejected_steps rhs_evaluations newton_iterations krylov_iterations reinitialisations wall_seconds final warnings";
    assert_eq!(summary.as_object().unwrap().keys().cloned().collect::<Vec<_>>().join(" "), keys);
    assert_eq!(summary["final"]["volume1"].as_f64(), folder.column("drop-out", 2).pop());
    assert!(
        ["interface.png", "steps.png", "fields/000010.vtu"].iter().all(|name| folder.has(&format!("drop-out/{name}")))
    );
    assert_mentions(&folder.read("drop-out/fields.pvd"), &[r#"timestep="0.01" file="fields/000010.vtu""#]);
    assert_mentions(
        &folder.read("drop-out/case.toml"),
        &["gamma = 0.1", "scheme = \"rk4\"", "degree = 3", "tolerance = 0.0001"],
    );
    let report = folder.read("drop-out/report.html");
    assert_eq!(report.matches("src=\"").count(), report.matches("src=\"data:image/png;base64,").count());
}

#[test]
fn check_describes_without_writing() {
    let folder = Folder::new();
    let check = folder.json(&["check", "rising-bubble"]);
    assert_eq!((&check["elements"], &check["points"], &check["volume"]), (&200.into(), &5000.into(), &2.0.into()));
    assert_eq!(check["boundaries"], serde_json::json!(["left", "right", "bottom", "top"]));
    // The benchmark's Eötvös number is 10 with the liquid's density, and so 9 with the difference.
    assert_near("Bo", check["numbers"]["Bo"].as_f64().unwrap(), 9.0, 0.05);
    let (text, warnings) = folder
        .run(0, &["check", "rising-bubble", "--set", "interface.epsilon=0.3*dx", "--set", "boundary.top.type=wall"]);
    assert_mentions(&text, &["Re =", "Oh =", "Mach =", "0.3 dx", "memory"]);
    assert_mentions(&warnings, &["ε is too thin", "boundary.top.pressure has no effect"]);
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 0);
}

#[test]
fn outputs_fall_on_their_times_without_a_sliver_of_a_step() {
    let folder = Folder::new();
    folder.write("slow.toml", "mesh = { max = [1, 1], elements = [2, 2] }\nflow.velocity = [0.01, 0]\ninitial.distance = 'x - 0.5'\ntime = { end = 0.3, step = 0.1 }");
    let summary = folder.json(&["run", "slow.toml", "--set", "output={ series_every = 0.25, fields_every = 0 }"]);
    assert_eq!(folder.column("slow-out", 0), [0.0, 0.25, 0.3]);
    assert!(summary["steps"] == 4 && folder.column("slow-out", 1)[1..].iter().all(|&step| step > 0.049));
    assert!(!folder.has("slow-out/fields"));
    // Three times 0.1 is not 0.3 in binary.
    let overrides = [
        "--set",
        "output={ series_every = 0.1, fields_every = 0.3 }",
        "--set",
        "time.end=0.6",
        "--set",
        "interface.reinitialise_every=0.1",
    ];
    let summary = folder.json(&[&["run", "slow.toml", "--force"], &overrides[..]].concat());
    assert_eq!(folder.column("slow-out", 0), [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6]);
    assert!(summary["steps"] == 6 && summary["reinitialisations"] == 6);
}

#[test]
fn a_step_fifty_times_too_long_stops_with_the_last_good_state() {
    let folder = Folder::new();
    let overrides = [
        "--set",
        "time={ end = 3, scheme = 'rk4', step = 6.4e-3 }",
        "--set",
        "output={ series_every = 0, fields_every = 0 }",
    ];
    let (json, messages) =
        folder.run(3, &[&["run", "rising-bubble", "--json", "--out", "run"], &overrides[..]].concat());
    assert_mentions(
        &messages,
        &["above the stable step", "failed at t = ", " is ", " at (", "lower `time.step`", "last good state"],
    );
    assert!(["phi is", "the density is", "the pressure"].iter().any(|field| messages.contains(field)));
    let summary: Value = serde_json::from_str(&json).unwrap();
    assert!(summary["status"] == "failed" && summary["steps"].as_u64().unwrap() < 3);
    assert!(summary["final"].as_object().unwrap().values().all(Value::is_number));
    assert!(folder.has("run/fields/000000.vtu"));
    let implicit = [
        "run",
        "viscous-drop",
        "--set",
        "time={ end = 1, scheme = 'ark3', step = 0.013 }",
        "--set",
        "constants.mu=0.01",
        // With ψ mended after the first step, the second would fail in its solve, which has no place.
        "--set",
        "interface.reinitialise_distance=8*epsilon",
        "--set",
        overrides[3],
    ];
    assert_mentions(&folder.run(3, &implicit).1, &["failed at t = ", " at (", "lower `time.step`"]);
    assert_mentions(&folder.read("run/report.html"), &["failed at t = "]);
}

#[test]
fn nothing_is_replaced_without_force_and_nothing_foreign_with_it() {
    let folder = Folder::with_drop();
    let run = |status, more: &[&str]| {
        folder.run(status, &[&["run", "drop.toml", "--quiet", "--set", "time.end=0.01"], more].concat())
    };
    assert_eq!(run(0, &[]), (String::new(), String::new()));
    assert_mentions(&run(2, &[]).1, &["holds another run", "--force"]);
    folder.write("drop-out/fields/notes.txt", "mine");
    run(0, &["--force", "--set", "output.fields_every=0.01"]);
    assert!(folder.has("drop-out/fields/notes.txt") && !folder.has("drop-out/fields/000002.vtu"));
    // A case that is refused leaves the earlier run alone.
    run(2, &["--force", "--set", "initial.pressure=-1e9"]);
    assert!(folder.has("drop-out/series.csv"));
    folder.write("case.toml", DROP);
    assert_mentions(&run(2, &["--force", "--out", "."]).1, &["not written by a run"]);
    assert_mentions(&run(2, &["--out", "drop.toml"]).1, &["cannot use the folder"]);
    folder.write("vortex.toml", "mine");
    assert_mentions(&folder.run(2, &["new", "vortex"]).1, &["exists"]);
    assert_eq!((folder.read("case.toml"), folder.read("vortex.toml")), (DROP.into(), "mine".into()));
}

#[test]
fn bad_arguments_are_bad_input() {
    let folder = Folder::new();
    assert_mentions(&folder.run(2, &["run", "missing.toml"]).1, &["cannot read missing.toml"]);
    assert_mentions(&folder.run(2, &["new", "vortx"]).1, &["did you mean `vortex`"]);
    assert_mentions(&folder.run(2, &["run", "vortex", "--threads", "0"]).1, &["--threads"]);
}

#[test]
fn a_title_stays_text_in_the_report() {
    let folder = Folder::with_drop();
    folder.run(0, &["run", "drop.toml", "--set", "time.end=0.001", "--set", "title='</pre><script>\"a\" & b'"]);
    let report = folder.read("drop-out/report.html");
    // The page's own scripts all have a type.
    assert!(
        !report.contains("<script>") && report.contains("<h1>&lt;/pre&gt;&lt;script&gt;&quot;a&quot; &amp; b</h1>")
    );
}

#[cfg(unix)]
#[test]
fn a_signal_ends_the_run_with_its_outputs() {
    use std::io::BufRead;
    use std::process::{Command, Stdio};

    let folder = Folder::with_drop();
    let mut program = Command::new(env!("CARGO_BIN_EXE_meniscus"));
    let mut child = program
        .current_dir(folder.path(""))
        .args(["run", "drop.toml", "--set", "time.end=1e4"])
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // The description is printed once signals are handled.
    let mut messages = std::io::BufReader::new(child.stderr.take().unwrap());
    messages.read_line(&mut String::new()).unwrap();
    let succeeds = |script: &str| Command::new("sh").args(["-c", script]).status().unwrap().success();
    // Tests that a script starts with `&` ignore INT. So does the run then, which would never end.
    let signal = if succeeds("kill -INT $$") { "TERM" } else { "INT" };
    assert!(succeeds(&format!("kill -{signal} {}", child.id())));
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_mentions(&folder.read("drop-out/summary.json"), &["\"interrupted\""]);
    assert!(folder.has("drop-out/report.html"));
}

#[test]
fn likely_mistakes_bring_a_warning() {
    let folder = Folder::with_drop();
    let channel = "boundary={ default.type = 'slip', right = { type = 'outflow', pressure = 0 } }";
    let cases: &[(&[&str], &str)] = &[
        (&["boundary.default.type=wall"], "boundary.default has no effect"),
        (&["constants.Sigma=1"], "constants.Sigma has no effect"),
        (&["initial.distance=0.25 - hypot(x - 5, y)"], "outside the mesh"),
        (&["initial.distance=0.25 - hypot(x - 0.9, y - 0.5)"], "match across periodic sides"),
        (&["initial.distance=250 - 1000*hypot(x - 0.5, y - 0.5)"], "in the units of the mesh"),
        (&["initial.distance=0.75 - 3*hypot(x - 0.5, y - 0.5)"], "the slope 3"),
        (&["initial.velocity=[3, 0]"], "Γ is well below"),
        (&["mesh.periodic=[]", channel, "initial.pressure=1e5"], "may reach Mach"),
        (&["mesh.periodic=[x]", "boundary.default={ type = 'wall', velocity = [0, 1] }"], "can only slide"),
        (
            &["mesh.periodic=[y]", "boundary.default={ type = 'inflow', velocity = [0, 0], phi = 1 }"],
            "far from the initial φ",
        ),
        (&["mesh.periodic=[]", channel, "initial.velocity=[-1, 0]", "initial.distance=y - 0.5"], "boundary `right`"),
    ];
    assert_eq!(folder.run(0, &["check", "drop.toml"]).1, "");
    for (changes, warning) in cases {
        let arguments: Vec<_> =
            ["check", "drop.toml"].into_iter().chain(changes.iter().flat_map(|change| ["--set", change])).collect();
        assert_mentions(&folder.run(0, &arguments).1, &[warning]);
    }
}

#[test]
fn absurd_sizes_are_refused_without_the_memory_for_them() {
    let folder = Folder::new();
    folder.write("deep.toml", DROP.replace("0.25 -", &format!("{}1{} -", "(".repeat(100_000), ")".repeat(100_000))));
    folder.write("wide.toml", DROP.replace("[6, 6]", "[100000, 100000]"));
    for (case, words) in [("deep.toml", "nests more than 200 deep"), ("wide.toml", "of memory")] {
        let command = format!("ulimit -v 1000000; exec '{}' run {case}", env!("CARGO_BIN_EXE_meniscus"));
        let output =
            std::process::Command::new("sh").current_dir(folder.path("")).args(["-c", &command]).output().unwrap();
        assert!(output.status.code() == Some(2) && output.stderr.len() < 2000);
        assert_mentions(&String::from_utf8_lossy(&output.stderr), &[words]);
    }
}

#[test]
fn a_probe_name_that_would_not_stay_text_is_refused() {
    for name in ["<script>", "a\"b", "a,b", "=1+1"] {
        let probe = format!("probe=[{{ name = '{name}', at = [0.5, 0.5] }}]");
        assert_mentions(&refusal(DROP, &[&probe]), &["would not stay plain text"]);
    }
}

#[test]
fn bad_input_is_also_reported_as_json() {
    let answer: Value = serde_json::from_str(&Folder::new().run(2, &["check", "missing.toml", "--json"]).0).unwrap();
    assert!(answer["status"] == "failed" && answer["error"].as_str().unwrap().contains("missing.toml"));
}

#[test]
fn editors_and_shells_get_the_keys_and_the_commands() {
    let folder = Folder::new();
    let schema = folder.json(&["schema"]);
    assert_eq!(schema["properties"]["time"]["properties"]["scheme"]["enum"][1], "rk4");
    assert_eq!(schema["properties"]["boundary"]["additionalProperties"]["additionalProperties"], false);
    assert_mentions(&folder.run(0, &["completions", "bash"]).0, &["calibrate", "--resume"]);
}

#[test]
fn reproduce_fails_when_a_value_is_out_of_tolerance() {
    let folder = Folder::new();
    let command = with(&["reproduce", "water-droplet", "--quick"], &["time.end=0.001"]);
    assert_eq!(folder.json(&command)["passed"], true);
    assert_mentions(&folder.run(2, &command).1, &["exists", "--force"]);
    let (answer, _) =
        folder.run(3, &with(&[&command[..], &["--force", "--json"]].concat(), &["physics.gravity=[0, 1]"]));
    assert_eq!(serde_json::from_str::<Value>(&answer).unwrap()["passed"], false);
    assert_mentions(
        &folder.read("reproduction-quick/results.md"),
        &["departure of the velocity", "MISSED (new)", "meniscus run water-droplet"],
    );
}

#[test]
fn reproduce_reports_each_run_that_breaks_down() {
    let command = ["reproduce", "water-droplet", "--quick", "--allow-known-misses"];
    let (table, messages) = Folder::new().run(3, &with(&command, &["time.step=0.01", "time.scheme=rk4"]));
    assert_mentions(&table, &["10×10 p3: completion", "20×20 p1, ε = dx: completion", "MISSED (new)"]);
    assert_mentions(&messages, &["20×20 p1, ε = dx: the run failed", "2 new"]);
}

#[test]
fn reproduce_prints_a_known_miss_as_a_miss_and_can_let_it_pass() {
    let folder = Folder::new();
    // This coarse instability misses some of Guermond's points. Each later command finds its run done.
    let command = ["reproduce", "rayleigh-taylor", "--quick", "--resume"];
    let (table, messages) = folder.run(3, &command);
    assert_mentions(&table, &["MISSED (known)", "(Guermond)", "not checked"]);
    assert_mentions(&messages, &["0 new", "--allow-known-misses", "it needs rayleigh_taylor/guermond.csv"]);
    assert_mentions(&folder.read("reproduction-quick/report.html"), &["MISSED (known)", "was not checked"]);

    let allowing = [&command[..], &["--allow-known-misses"]].concat();
    let answer = folder.json(&allowing);
    assert!(answer["passed"] == false && answer["counts"]["not_checked"] == 1, "{answer}");

    // Points far from our tips make that known miss worse, and the initial tips meet it.
    std::fs::create_dir(folder.path("rayleigh_taylor")).unwrap();
    let with_reference = [&allowing[..], &["--reference", "."]].concat();
    folder.write("rayleigh_taylor/guermond.csv", "1.5, 0.9\n2.5, -0.2\n");
    assert_mentions(&folder.run(3, &with_reference).1, &["1 new", "worse than its known value"]);
    folder.write("rayleigh_taylor/guermond.csv", "0.0, 0.1\n0.0, -0.1\n");
    assert_mentions(&folder.run(0, &with_reference).1, &["Guermond's points is now met"]);
}
