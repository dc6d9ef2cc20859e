//! Samples of φ from the fields that another run wrote.

use std::path::{Path, PathBuf};

use vtkio::Vtk;
use vtkio::model::{Attribute, CellType, DataSet, Piece};

use super::data::DataRow;
use super::limits::MAX_DATA_BYTES;
use crate::element::Shape;
use crate::error::wording::brief;
use crate::table::{Fault, read_at_most};

const REMEDY: &str = "name the folder of a run that wrote its fields at the time `at`";

/// Whether a path is a folder or a VTK file, and not a table.
pub fn is_output_of_run(path: &Path) -> bool {
    path.is_dir() || path.extension().is_some_and(|ending| ["vtu", "pvtu", "pvd"].iter().any(|known| ending == *known))
}

/// Reads a row for each sample, with its coordinates and φ. `path` is a run's folder, its `.pvd`
/// collection, or one `.vtu` or `.pvtu` file. The rows are numbered from 1, in place of lines.
pub fn samples_of_run(path: &Path, time: f64, dimension: usize) -> Result<Vec<DataRow>, Fault> {
    let path = match path.extension() {
        _ if path.is_dir() => file_at(&path.join("fields.pvd"), time)?,
        Some(ending) if ending == "pvd" => file_at(path, time)?,
        _ => path.to_owned(),
    };
    let pieces = match path.extension() {
        Some(ending) if ending == "pvtu" => {
            let listing = text_of(&path)?;
            listing.split("<Piece").filter_map(|piece| Some(path.with_file_name(attribute(piece, "Source")?))).collect()
        }
        _ => vec![path],
    };
    let samples = pieces.iter().map(|piece| samples_in(piece)).collect::<Result<Vec<_>, _>>()?.concat();
    Ok((1..)
        .zip(samples)
        .map(|(line, sample)| DataRow { line, values: [&sample[..dimension], &sample[3..]].concat() })
        .collect())
}

fn unreadable(path: &Path, cause: &str) -> Fault {
    Fault::new(format!("cannot read {}: {cause}", path.display()), REMEDY)
}

fn text_of(path: &Path) -> Result<String, Fault> {
    let bytes = read_at_most(path, MAX_DATA_BYTES).map_err(|cause| unreadable(path, &cause))?;
    Ok(String::from_utf8_lossy(&bytes).into())
}

/// The value of an attribute in the text of an XML element.
fn attribute<'a>(element: &'a str, name: &str) -> Option<&'a str> {
    element.split_once(&format!("{name}=\""))?.1.split('"').next()
}

fn samples_in(path: &Path) -> Result<Vec<[f64; 4]>, Fault> {
    // vtkio opens the file itself, so this read only refuses one that is too large. Given the bytes
    // instead, its whole XML parser would be compiled into this crate a second time.
    read_at_most(path, MAX_DATA_BYTES).map_err(|cause| unreadable(path, &cause))?;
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

/// The file that a `.pvd` collection lists for a time.
fn file_at(collection: &Path, time: f64) -> Result<PathBuf, Fault> {
    let text = text_of(collection)?;
    let entries = text
        .split("<DataSet")
        .filter_map(|entry| Some((attribute(entry, "timestep")?.parse::<f64>().ok()?, attribute(entry, "file")?)));
    match entries.min_by(|a, b| (a.0 - time).abs().total_cmp(&(b.0 - time).abs())) {
        Some((nearest, file)) if (nearest - time).abs() <= 1e-9 * time => Ok(collection.with_file_name(file)),
        Some((nearest, _)) => {
            Err(Fault::new(format!("it has no fields at t = {}; the nearest are at {nearest}", brief(time)), REMEDY))
        }
        None => Err(Fault::new("it lists no fields", REMEDY)),
    }
}
