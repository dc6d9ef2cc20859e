//! Runs that are stopped, in every way, and go on.

use std::time::Duration;

use serde_json::Value;

use crate::support::mesh_file::Random;
use crate::support::*;

/// A drop in a long channel, whose boundary changes in time.
const CASE: &str = r#"
mesh = { max = [4, 0.5], elements = [12, 2] }
fluid1 = { density = 1, viscosity = 0.5, sound_speed = 10 }
fluid2 = { density = 2, viscosity = 0.2, gamma = 2, sound_speed = 10 }
physics.surface_tension = 0.5
interface = { gamma = 2, reinitialise_distance = 0.03 }
initial.distance = "0.35 - hypot(x - 0.7, 1.2*y)"
time = { end = 0.1, scheme = "rk4" }
solver.preconditioner = "multigrid"
output = { series_every = 0.01, fields_every = 0.02 }
data = [{ file = "rows.csv", columns = { t = 1, centroid_x = 2 } }]
[boundary]
left = { type = "inflow", velocity = ["cos(20*t)", 0], phi = 0 }
right = { type = "far_field", pressure = 0 }
default.type = "slip"
"#;

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("drop.toml", CASE);
    folder.write("rows.csv", "0.003 0.6\n0.0071 0.7\n0.0099 0.8\n");
    folder
}

fn run<'a>(out: &'a str, overrides: &[&'a str]) -> Vec<&'a str> {
    with(&["run", "drop.toml", "--resume", "--threads", "1", "--out", out], overrides)
}

#[track_caller]
fn assert_same_run(folder: &Folder, [first, second]: [&str; 2]) {
    let collection = folder.read(format!("{first}/fields.pvd"));
    let fields = collection.split('"').filter(|word| word.ends_with(".vtu"));
    for file in fields.chain(["series.csv", "fields.pvd"]) {
        assert!(folder.bytes(format!("{first}/{file}")) == folder.bytes(format!("{second}/{file}")), "{file} differs");
    }
    let [first, second] =
        [first, second].map(|run| serde_json::from_str::<Value>(&folder.read(format!("{run}/summary.json"))).unwrap());
    for key in
        ["final", "objective", "steps", "rejected_steps", "reinitialisations", "newton_iterations", "krylov_iterations"]
    {
        assert_eq!(first[key], second[key], "{key}");
    }
}

fn assert_survives_kills(overrides: &[&str]) {
    let (folder, mut random) = (folder(), Random(7));
    let overrides =
        [overrides, &["time.end=1", "output={ series_every = 0.004, fields_every = 0.1, checkpoint_every = 0.009 }"]]
            .concat();
    assert!(number(&folder.json(&run("unbroken", &overrides))["reinitialisations"]) > 10.0);
    let (length, mut inside_writes) = (folder.bytes("unbroken/series.csv").len() as u64, 0);
    for kill in 0..50 {
        let _ = std::fs::remove_file(folder.path("killed/checkpoint.partial"));
        let mut child = folder.spawn(&run("killed", &overrides));
        let is_far_enough =
            || folder.path("killed/series.csv").metadata().map_or(0, |file| file.len()) >= length * kill / 70;
        std::thread::sleep(Duration::from_micros(random.below(8000) as u64));
        while !(is_far_enough() && (kill % 3 < 2 || folder.has("killed/checkpoint.partial")))
            && child.try_wait().unwrap().is_none()
        {
            std::thread::sleep(Duration::from_micros(50));
        }
        child.kill().unwrap();
        child.wait().unwrap();
        inside_writes += usize::from(folder.has("killed/checkpoint.partial"));
    }
    println!("kills inside a checkpoint's write: {inside_writes}");
    assert!(inside_writes > 0);
    assert_eq!(
        folder.json(&run("killed", &overrides))["warnings"],
        folder.json(&run("unbroken", &overrides))["warnings"]
    );
    assert_same_run(&folder, ["unbroken", "killed"]);
}

#[test]
fn fifty_kills_leave_the_same_bits_with_rk4() {
    assert_survives_kills(&[]);
}

#[test]
fn fifty_kills_leave_the_same_bits_with_adaptive_imex() {
    assert_survives_kills(&["time.scheme=ark3"]);
}

#[test]
fn fifty_kills_leave_the_same_bits_with_implicit_sound() {
    assert_survives_kills(&["time.scheme=ars2", "solver.preconditioner=auto"]);
}

#[test]
fn a_run_may_go_on_with_implicit_sound_and_back() {
    let folder = folder();
    let whole = folder.json(&run("whole", &[]));
    let parts = [
        ("time.scheme=rk4", "time.end=0.03"),
        ("time.scheme=ars3", "time.end=0.06"),
        ("time.scheme=auto", "time.end=0.1"),
    ];
    let runs = parts.map(|(scheme, end)| folder.json(&run("parts", &[scheme, end])));
    assert_eq!(runs[1]["scheme"], "ars3");
    let centroid = |run: &Value| number(&run["final"]["centroid_x"]);
    assert_near("centroid", centroid(&runs[2]), centroid(&whole), 1e-3);
}

#[test]
fn a_run_in_parts_is_the_whole_run_on_either_side_of_a_reinitialisation() {
    for scheme in ["time.scheme=rk4", "time.scheme=ark3", "time.scheme=auto"] {
        let (folder, every) = (folder(), ["interface.reinitialise_every=0.04", "output.fields_every=0.01"]);
        folder.run(0, &run("whole", &[scheme, every[0], every[1]]));
        for end in ["time.end=0.03", "time.end=0.04", "time.end=0.05", "time.end=0.1"] {
            folder.run(0, &run("parts", &[scheme, every[0], every[1], end]));
        }
        assert_same_run(&folder, ["whole", "parts"]);
    }
}

#[test]
fn earlier_files_stay_untouched_and_a_failed_first_step_can_be_tried_again() {
    let folder = folder();
    folder.run(3, &run("run", &["time.step=0.01", "fluid1.viscosity=500"]));
    folder.run(0, &run("run", &["time.end=0.04"]));
    let stamps = || {
        [0, 1, 2]
            .map(|index| folder.path(format!("run/fields/00000{index}.vtu")).metadata().unwrap().modified().unwrap())
    };
    let before = stamps();
    folder.run(0, &run("run", &[]));
    assert_eq!(stamps(), before);
    assert_eq!(folder.column("run", 0), (0..=10).map(|row| f64::from(row) / 100.0).collect::<Vec<_>>());
    assert_mentions(&folder.read("run/summary.json"), &["from t = 0 on, the run has other values of fluid1.viscosity"]);
}

#[test]
fn a_damaged_checkpoint_gives_way_to_the_previous_one() {
    let (folder, often) = (folder(), "output.checkpoint_every=0.015");
    folder.run(0, &run("whole", &[]));
    let damages: [fn(&mut Vec<u8>); 3] =
        [|bytes| bytes.truncate(bytes.len() / 2), |bytes| bytes[5000] ^= 1, Vec::clear];
    for (out, damage) in ["cut", "flipped", "empty"].into_iter().zip(damages) {
        folder.run(0, &run(out, &[often, "time.end=0.06"]));
        let mut bytes = folder.bytes(format!("{out}/checkpoint"));
        damage(&mut bytes);
        folder.write(&format!("{out}/checkpoint"), bytes);
        assert_mentions(
            &folder.run(0, &run(out, &[often])).1,
            &["warning", "cut off or corrupted", "previous checkpoint"],
        );
        assert_same_run(&folder, ["whole", out]);
    }
    ["cut/checkpoint", "cut/checkpoint.previous"].into_iter().for_each(|file| folder.write(file, "MENISCUS"));
    assert_mentions(&folder.run(2, &run("cut", &[])).1, &["cut off or corrupted", "--force"]);
    assert_eq!(folder.read("cut/series.csv"), folder.read("whole/series.csv"));
}

#[test]
fn a_change_that_makes_the_state_meaningless_is_refused_with_its_key() {
    let folder = folder();
    folder.run(0, &run("run", &["time.end=0.02"]));
    let series = folder.read("run/series.csv");
    let changes = [
        "mesh.elements=[12, 3]",
        "mesh.max=[4, 0.6]",
        "discretisation.degree=2",
        "fluid2.gamma=3",
        "fluid1.density=1.1",
        "interface.epsilon=0.08",
        "initial.pressure=1",
        "probe=[{ name = 'new', at = [1, 0.2] }]",
        "exact.phi=0",
        "flow.velocity=[1, 0]",
        "time.end=0.01",
    ];
    for change in changes {
        assert_mentions(
            &folder.run(2, &run("run", &[change])).1,
            &[change.split(['=', '.']).next().unwrap(), "checkpoint"],
        );
    }
    assert_eq!(folder.read("run/series.csv"), series);
    // The folder's own case is the same one, and another scheme can take over.
    let (_, messages) = folder
        .run(0, &with(&["run", "run/case.toml", "--resume", "--out", "run"], &["time.end=0.03", "time.scheme=ark2"]));
    assert!(!messages.contains("warning"), "{messages}");
}

#[test]
fn a_series_that_was_edited_is_kept_aside() {
    let folder = folder();
    folder.run(0, &run("run", &["time.end=0.02"]));
    folder.write("run/series.csv", "mine");
    let (_, messages) = folder.run(0, &run("run", &[]));
    let aside = messages.split_whitespace().find(|word| word.starts_with("series-")).unwrap();
    assert_eq!((folder.read(format!("run/{aside}")), folder.column("run", 0)[0]), ("mine".into(), 0.03));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_spoils_nothing() {
    let folder = folder();
    folder.run(0, &run("whole", &[]));
    folder.run(0, &run("full", &["time.end=0.04"]));
    let checkpoint = folder.bytes("full/checkpoint");
    for file in ["checkpoint", "fields/000004.vtu"] {
        std::os::unix::fs::symlink("/dev/full", folder.path(format!("full/{file}.partial"))).unwrap();
        assert_mentions(&folder.run(3, &run("full", &[])).1, &[&format!("cannot write full/{file}"), "free space"]);
        assert!(folder.bytes("full/checkpoint") == checkpoint);
    }
    folder.run(0, &run("full", &[]));
    assert_same_run(&folder, ["whole", "full"]);
}

#[cfg(unix)]
#[test]
fn a_second_run_is_kept_out_and_a_signal_leaves_a_checkpoint() {
    let (folder, endless) = (folder(), ["time.end=1000", "output.fields_every=0.01"]);
    let mut child = folder.spawn(&run("run", &endless));
    while !folder.has("run/fields/000001.vtu") {
        std::thread::sleep(Duration::from_millis(1));
    }
    assert_mentions(&folder.run(2, &["run", "drop.toml", "--force", "--out", "run"]).1, &["another run is writing"]);
    assert!(
        std::process::Command::new("sh")
            .args(["-c", &format!("kill -TERM {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(child.wait().unwrap().code(), Some(130));
    let end = format!("time.end={:.2}", folder.column("run", 0).pop().unwrap() + 0.03);
    for out in ["run", "whole"] {
        folder.run(0, &run(out, &[endless[1], &end]));
    }
    assert_same_run(&folder, ["whole", "run"]);
}

#[test]
fn stiffness_measures_the_state_of_a_checkpoint() {
    let folder = Folder::new();
    folder.write("swirl.toml", "mesh = { max = [1, 1], elements = [4, 4], periodic = ['x', 'y'] }\nflow.velocity = ['1 + 30*t', 0]\ninitial.phi = 1\ntime.end = 0.1");
    folder.run(0, &["run", "swirl.toml"]);
    let [start, end] = ["swirl.toml", "swirl-out/checkpoint"]
        .map(|case| number(&folder.json(&["stiffness", case])["radius"]["hyperbolic"]));
    assert_near("the radius, which goes with the speed", end / start, 4.0, 0.02);
}

/// Later releases must read this folder as it is.
#[test]
fn version_1_of_the_checkpoint_still_opens() {
    let folder = Folder::new();
    folder.copy_stored("checkpoint-1");
    let (stored, case) = (folder.read("checkpoint-1/series.csv"), |more| {
        meniscus::Case::from_file(folder.path("checkpoint-1/case.toml"), more).unwrap()
    });
    let summary = meniscus::resume(&case(&[]), folder.path("checkpoint-1")).unwrap();
    let [names, last] = [stored.lines().next(), stored.lines().last()].map(|line| line.unwrap().split(','));
    for (name, value) in
        names.zip(last).filter(|(name, _)| ["t", "volume1", "mass2", "momentum_x", "energy"].contains(name))
    {
        assert_near(name, get(&summary.last, name), value.parse().unwrap(), 1e-13);
    }
    let later = meniscus::resume(&case(&["time.end=0.04"]), folder.path("checkpoint-1")).unwrap();
    assert!(
        later.steps > summary.steps
            && summary.steps > 0
            && later.objective.is_some()
            && later.objective == summary.objective
    );
    assert!(folder.read("checkpoint-1/series.csv").starts_with(&stored));
}
