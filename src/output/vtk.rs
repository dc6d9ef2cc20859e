//! The fields as Lagrange cells in VTU files, and the collection that gives their times.

use std::fmt::Write;

use vtkio::model::{
    Attribute, Attributes, ByteOrder, CellType, Cells, DataSet, UnstructuredGridPiece, Version, VertexNumbers, Vtk,
};
use vtkio::xml::Compressor;

use super::folder::{COLLECTION, FIELDS, Folder};
use crate::element::Shape;
use crate::error::{Error, Result};
use crate::simulation::Snapshot;

/// Whether a file in the folder of fields is one that a run writes.
pub fn is_field_file(name: &str) -> bool {
    name.strip_suffix(".vtu").is_some_and(|stem| stem.len() >= 6 && stem.bytes().all(|byte| byte.is_ascii_digit()))
}

fn name(index: usize) -> String {
    format!("{FIELDS}/{index:06}.vtu")
}

/// Writes the next file after those of `times`, and adds its time.
pub fn push(folder: &Folder, times: &mut Vec<f64>, time: f64, snapshot: Snapshot) -> Result<()> {
    let (name, mut text) = (name(times.len()), Vec::new());
    // Doubles hardly compress, and trying would cost more than the steps between two files.
    let written = grid(snapshot).try_into_xml_format(Compressor::None, 0).and_then(|file| file.write(&mut text));
    written.map_err(|cause| Error::writing(&folder.path.join(&name), cause))?;
    folder.write(&name, text)?;
    times.push(time);
    write_collection(folder, times)
}

/// Removes the files that came after those of `times`.
pub fn cut_back(folder: &Folder, times: &[f64]) -> Result<()> {
    let later: Vec<_> =
        (times.len()..).map(|index| folder.path.join(name(index))).take_while(|path| path.exists()).collect();
    if !later.is_empty() {
        write_collection(folder, times)?;
    }
    later.iter().rev().try_for_each(|path| std::fs::remove_file(path).map_err(|cause| Error::writing(path, cause)))
}

fn write_collection(folder: &Folder, times: &[f64]) -> Result<()> {
    let mut text =
        String::from("<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n  <Collection>\n");
    for (index, time) in times.iter().enumerate() {
        let _ = writeln!(text, r#"    <DataSet timestep="{time:?}" file="{}"/>"#, name(index));
    }
    folder.write(COLLECTION, text + "  </Collection>\n</VTKFile>\n")
}

fn grid(snapshot: Snapshot) -> Vtk {
    let (mut connectivity, mut offsets, mut types) = (Vec::new(), Vec::new(), Vec::new());
    let orders = Shape::ALL.map(|shape| point_order(shape, snapshot.order));
    for (shape, first) in snapshot.cells() {
        connectivity.extend(orders[shape as usize].iter().map(|point| (first + point) as u64));
        offsets.push(connectivity.len() as u64);
        types.push(match shape {
            Shape::Quadrilateral => CellType::LagrangeQuadrilateral,
            Shape::Triangle => CellType::LagrangeTriangle,
            Shape::Hexahedron => CellType::LagrangeHexahedron,
        });
    }
    let Snapshot { places, phi, psi, velocity, density, pressure, .. } = snapshot;
    let scalars = [("phi", phi), ("psi", psi), ("density", density), ("pressure", pressure)];
    let scalars = scalars
        .into_iter()
        .filter(|(_, values)| !values.is_empty())
        .map(|(name, values)| Attribute::scalars(name, 1).with_data(values));
    let point = scalars.chain([Attribute::vectors("velocity").with_data(velocity.into_flattened())]).collect();
    Vtk {
        // From 2.1 on, the edges of a Lagrange hexahedron come in the order used here.
        version: Version::new_xml(2, 2),
        title: String::new(),
        byte_order: ByteOrder::LittleEndian,
        file_path: None,
        data: DataSet::inline(UnstructuredGridPiece {
            points: places.into_flattened().into(),
            cells: Cells { cell_verts: VertexNumbers::XML { connectivity, offsets }, types },
            data: Attributes { point, cell: Vec::new() },
        }),
    }
}

/// The points of [`Shape::lattice`] in VTK's order: corners, edges, faces, then the inside.
fn point_order(shape: Shape, order: usize) -> Vec<usize> {
    let mut points = shape.lattice(order);
    match shape {
        Shape::Triangle => points.sort_by_key(|&[i, j, _]| {
            // Ring by ring; in each the corners, and then the edges from corner to corner.
            let weights = [order - i - j, i, j];
            let ring = weights.into_iter().min().unwrap_or(0);
            match weights.map(|weight| weight - ring) {
                [_, 0, 0] => (ring, 0, 0),
                [0, _, 0] => (ring, 0, 1),
                [0, 0, _] => (ring, 0, 2),
                [_, along, 0] => (ring, 1, along),
                [0, _, along] => (ring, 2, along),
                [along, ..] => (ring, 3, along),
            }
        }),
        // The sort is stable, so that x runs fastest within each part.
        _ => points.sort_by_key(|point| {
            let around = |x, y| if y { 3 - usize::from(x) } else { usize::from(x) };
            match point.map(|index| (index % order == 0).then_some(index > 0)) {
                [Some(x), Some(y), Some(z)] => around(x, y) + 4 * usize::from(z),
                [None, Some(y), Some(z)] => 8 + 2 * usize::from(y) + 4 * usize::from(z),
                [Some(x), None, Some(z)] => 11 - 2 * usize::from(x) + 4 * usize::from(z),
                [Some(x), Some(y), None] => 16 + around(x, y),
                [Some(x), None, None] => 20 + usize::from(x),
                [None, Some(y), None] => 22 + usize::from(y),
                [None, None, Some(z)] => 24 + usize::from(z),
                [None, None, None] => 26,
            }
        }),
    }
    points.into_iter().map(|point| shape.lattice_index(order, point)).collect()
}
