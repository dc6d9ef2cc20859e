//! `[[line]]`, and the report's profiles and schlieren picture.

use crate::support::*;

const LINE: &str = "line=[{ name = 'cut 1', from = [-0.25, 0.1], to = [1, 0.85], points = 11 }]";

#[test]
fn a_line_has_the_fields_at_those_of_its_points_that_are_in_the_mesh() {
    let folder = Folder::with_drop();
    let start = "initial={ phi = 1, density1 = '1 + x*y', velocity = ['x^2', '-y'], pressure = 'x + 2*y^3' }";
    for shape in ["mesh.shape=quad", "mesh.shape=triangle"] {
        folder.run(0, &with(&["run", "drop.toml", "--force"], &[LINE, start, shape, "time.end=1e-4"]));
        let table = folder.read("drop-out/lines/cut 1-000000.csv");
        let mut rows = table.lines();
        assert_eq!(rows.next(), Some("t,distance,x,y,phi,density,velocity_x,velocity_y,pressure"));
        assert_eq!(rows.clone().count(), 9);
        for (row, point) in rows.zip(2..) {
            let share = f64::from(point) / 10.0;
            let (x, y) = (-0.25 + 1.25 * share, 0.1 + 0.75 * share);
            let exact = [0.0, share * 1.25_f64.hypot(0.75), x, y, 1.0, 1.0 + x * y, x * x, -y, x + 2.0 * y.powi(3)];
            for (cell, exact) in row.split(',').zip(exact) {
                assert!((cell.parse::<f64>().unwrap() - exact).abs() < 1e-10, "{row} for {exact}");
            }
        }
        assert!(folder.has("drop-out/lines/cut 1-000010.csv"));
    }
}

#[test]
fn a_line_that_cannot_be_written_is_refused() {
    let line = |keys: &str| format!("line=[{{ {keys} }}]");
    for (keys, words) in [
        ("name = '../a', from = [0, 0], to = [1, 1]", "name of a file"),
        ("name = 'a', from = [0, 0], to = [0, 0]", "no length"),
        ("name = 'a', from = [2, 0], to = [3, 1]", "outside the mesh"),
        ("name = 'a', from = [0, 0], to = [1, 1], points = 1", "points"),
        ("name = 'a', from = [0, 0], to = [1, 1] }, { name = 'A', from = [0, 1], to = [1, 0]", "another line"),
    ] {
        assert_mentions(&refusal(DROP, &[&line(keys)]), &[words]);
    }
}

#[test]
fn a_resumed_tube_has_the_lines_and_pictures_of_an_unbroken_one() {
    let folder = Folder::new();
    let run = |out: &str, end: &str| {
        let coarse =
            ["mesh.elements=[20, 1]", "mesh.max=[1, 0.05]", "output={ fields_every = 4e-5, series_every = 2e-5 }"];
        folder.run(0, &with(&["run", "water-air-tube", "--resume", "--out", out], &[&coarse[..], &[end]].concat()));
    };
    run("whole", "time.end=2e-4");
    run("parts", "time.end=8e-5");
    run("parts", "time.end=2e-4");
    for file in ["series.csv", "lines/axis-000002.csv", "lines/axis-000005.csv"] {
        assert!(folder.bytes(format!("whole/{file}")) == folder.bytes(format!("parts/{file}")), "{file} differs");
    }
    assert_mentions(&folder.read("parts/report.html"), &["Along the line “axis”"]);
}

#[test]
fn only_a_flow_that_is_compressed_has_a_schlieren_picture() {
    let folder = Folder::with_drop();
    folder.run(0, &with(&["run", "helium-cylinder"], &["mesh.elements=[15, 3]", "time.end=1e-4"]));
    folder.run(0, &with(&["run", "drop.toml"], &["time.end=0.01"]));
    assert!(folder.has("helium-cylinder-out/schlieren.png") && !folder.has("drop-out/schlieren.png"));
}
