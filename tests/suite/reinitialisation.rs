//! What one reinitialisation does to ψ.

use vtkio::model::{Attribute, DataSet, Piece};

use crate::support::*;

const CASE: &str = r#"
mesh = { max = [1, 1], elements = [16, 16] }
flow.velocity = [0, 0]
interface = { gamma = 0, reinitialise_every = 1 }
initial.phi = "0.5 + 0.5*tanh((0.25 - hypot(x - 0.52, y - 0.49))/(2*epsilon))"
time = { end = 1, step = 1 }
output = { series_every = 0, fields_every = 1 }
"#;

/// The largest gap between ψ and the distance to φ = ½ within 3ε of it, in dx.
fn gap_after_one_call(overrides: &[&str]) -> f64 {
    let folder = Folder::new();
    assert_eq!(meniscus::run(&case(CASE, overrides), folder.path("")).unwrap().reinitialisations, 1);
    let DataSet::UnstructuredGrid { mut pieces, .. } =
        vtkio::Vtk::import(folder.path("fields/000001.vtu")).unwrap().data
    else {
        panic!()
    };
    let Some(Piece::Inline(piece)) = pieces.pop() else { panic!() };
    let Some(Attribute::DataArray(psi)) = piece.data.point.into_iter().find(|field| field.name() == "psi") else {
        panic!()
    };
    let distances = piece
        .points
        .cast_into::<f64>()
        .unwrap()
        .chunks(3)
        .map(|point| 0.25 - (point[0] - 0.52).hypot(point[1] - 0.49))
        .collect::<Vec<_>>();
    let near = distances
        .into_iter()
        .zip(psi.data.cast_into::<f64>().unwrap())
        .filter(|(distance, _)| 64.0 * distance.abs() <= 3.0);
    near.map(|(distance, psi)| 64.0 * (psi - distance).abs()).reduce(f64::max).unwrap()
}

#[test]
fn a_level_set_that_is_scaled_and_shifted_comes_back() {
    // Triangles of this degree resolve φ's tails less well.
    for (variant, bound) in [("mesh.shape=quad", 0.2), ("time.scheme=ark3", 0.2), ("mesh.shape=triangle", 0.4)] {
        for distance in [
            "initial.distance=3*(0.25 - hypot(x - 0.52, y - 0.49)) + dx",
            "initial.distance=3*(0.25 - hypot(x - 0.52, y - 0.49) - dx)",
        ] {
            assert_below(&format!("{variant}: gap in dx"), gap_after_one_call(&[variant, distance]), bound);
        }
    }
}

#[test]
fn a_distance_is_left_alone() {
    assert_below("gap in dx", gap_after_one_call(&["initial.distance=0.25 - hypot(x - 0.52, y - 0.49)"]), 5e-3);
}
