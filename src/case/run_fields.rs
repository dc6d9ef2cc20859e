//! Samples of φ from the fields that another run wrote.

use std::path::{Path, PathBuf};

use roxmltree::{Document, Node};
use vtkio::Vtk;
use vtkio::model::{Attribute, CellType, DataSet, Piece};

use super::data::DataRow;
use super::limits::MAX_DATA_BYTES;
use crate::element::Shape;
use crate::error::wording::{brief, bytes};
use crate::table::{Fault, decode, read_at_most};

const REMEDY: &str = "name the folder of a run that wrote its fields at the time `at`";

/// Whether a path is a folder or a VTK file, and not a table.
pub fn is_output_of_run(path: &Path) -> bool {
    path.is_dir() || path.extension().is_some_and(|ending| ["vtu", "pvtu", "pvd"].iter().any(|known| ending == *known))
}

/// Reads a row for each sample, with its coordinates and φ. `path` is a run's folder, its `.pvd`
/// collection, or one `.vtu` or `.pvtu` file. The rows are numbered from 1, in place of lines.
pub fn samples_of_run(path: &Path, time: f64, dimension: usize) -> Result<Vec<DataRow>, Fault> {
    let files = match path.extension() {
        _ if path.is_dir() => files_at(&path.join("fields.pvd"), time)?,
        Some(ending) if ending == "pvd" => files_at(path, time)?,
        _ => vec![path.to_owned()],
    };
    let mut samples = Vec::new();
    for file in files {
        let pieces = match file.extension() {
            Some(ending) if ending == "pvtu" => {
                listed(&file, "Piece", |piece| Some(file.with_file_name(piece.attribute("Source")?)))?
            }
            _ => vec![file],
        };
        for piece in pieces {
            samples.extend(samples_in(&piece)?);
        }
    }
    Ok((1..)
        .zip(samples)
        .map(|(line, sample)| DataRow { line, values: [&sample[..dimension], &sample[3..]].concat() })
        .collect())
}

fn unreadable(path: &Path, cause: &str) -> Fault {
    Fault::new(format!("cannot read {}: {cause}", path.display()), REMEDY)
}

/// What `read` makes of each element of an XML file that has this name.
fn listed<T>(path: &Path, name: &str, read: impl Fn(Node) -> Option<T>) -> Result<Vec<T>, Fault> {
    let bytes = read_at_most(path, MAX_DATA_BYTES).map_err(|cause| unreadable(path, &cause))?;
    let (text, _) = decode(&bytes).map_err(|fault| unreadable(path, &fault.problem))?;
    let document = Document::parse(&text).map_err(|cause| unreadable(path, &cause.to_string()))?;
    let read = |element: Node| {
        let line = || document.text_pos_at(element.range().start).row;
        read(element).ok_or_else(|| unreadable(path, &format!("the `{name}` in line {} is incomplete", line())))
    };
    document.descendants().filter(|element| element.has_tag_name(name)).map(read).collect()
}

fn samples_in(path: &Path) -> Result<Vec<[f64; 4]>, Fault> {
    // vtkio opens the file itself. Given the bytes instead, its whole XML parser would be compiled into this crate.
    if path.metadata().is_ok_and(|metadata| metadata.len() > MAX_DATA_BYTES || !metadata.is_file()) {
        return Err(unreadable(path, &format!("it is no file of at most {}", bytes(MAX_DATA_BYTES as f64))));
    }
    let file = Vtk::import(path).map_err(|cause| unreadable(path, &cause.to_string()))?;
    samples(file).ok_or_else(|| unreadable(path, "it has no field `phi` on the Lagrange cells of one grid"))
}

/// `[x, y, z, φ]` at the interior points of the cells. Points on faces are left out, because φ has two
/// values there. A cell without interior points gives the mean of its points.
fn samples(file: Vtk) -> Option<Vec<[f64; 4]>> {
    let DataSet::UnstructuredGrid { pieces, .. } = file.data else { return None };
    let [Piece::Inline(piece)] = <[_; 1]>::try_from(pieces).ok()? else { return None };
    let phi: Vec<f64> = piece.data.point.into_iter().find_map(|attribute| match attribute {
        Attribute::DataArray(array) if array.name == "phi" => array.data.cast_into(),
        _ => None,
    })?;
    let places = piece.points.cast_into::<f64>()?;
    let (connectivity, ends) = piece.cells.cell_verts.into_xml();
    let sample = |&point: &u64| {
        let [x, y, z] = *places.as_chunks().0.get(point as usize)?;
        let phi = *phi.get(point as usize)?;
        phi.is_finite().then_some([x, y, z, phi])
    };
    let mut samples = Vec::new();
    let mut start = 0;
    for (kind, end) in piece.cells.types.into_iter().zip(ends) {
        let points = connectivity.get(std::mem::replace(&mut start, end as usize)..end as usize)?;
        let points = points.iter().map(sample).collect::<Option<Vec<_>>>()?;
        let (shape, order_drop) = match kind {
            CellType::LagrangeQuadrilateral => (Shape::Quadrilateral, 2),
            CellType::LagrangeTriangle => (Shape::Triangle, 3),
            CellType::LagrangeHexahedron => (Shape::Hexahedron, 2),
            _ => return None,
        };
        // VTK lists the interior points last. They form a lattice whose order is lower by `order_drop`.
        match (1..=shape.max_degree()).find(|&order| shape.lattice_len(order) == points.len())?.checked_sub(order_drop)
        {
            Some(order) => samples.extend(&points[points.len() - shape.lattice_len(order)..]),
            None => samples
                .push(std::array::from_fn(|k| points.iter().map(|point| point[k]).sum::<f64>() / points.len() as f64)),
        }
    }
    Some(samples).filter(|samples| !samples.is_empty())
}

/// The files that a `.pvd` collection lists for a time: one, or one for each part of the mesh.
fn files_at(collection: &Path, time: f64) -> Result<Vec<PathBuf>, Fault> {
    let entries = listed(collection, "DataSet", |entry| {
        let time = entry.attribute("timestep")?.trim().parse::<f64>().ok()?;
        Some((time, collection.with_file_name(entry.attribute("file")?)))
    })?;
    match entries.iter().map(|entry| entry.0).min_by(|a, b| (a - time).abs().total_cmp(&(b - time).abs())) {
        Some(nearest) if (nearest - time).abs() <= 1e-9 * time => {
            Ok(entries.into_iter().filter(|entry| entry.0 == nearest).map(|entry| entry.1).collect())
        }
        Some(nearest) => {
            Err(Fault::new(format!("it has no fields at t = {}; the nearest are at {nearest}", brief(time)), REMEDY))
        }
        None => Err(Fault::new("it lists no fields", REMEDY)),
    }
}
