//! Samples of φ from the fields that another run wrote.

use std::path::{Path, PathBuf};

use vtkio::Vtk;
use vtkio::model::{Attribute, DataSet, Piece};

use super::data::Rows;
use super::limits::MOST_DATA_BYTES;
use super::text::{Fault, read_at_most};
use super::wording::brief;

const REMEDY: &str = "name the folder of a run that wrote its fields at the time `at`";

/// From a run's folder, its collection, or one of its files: the number, the place and φ of each point.
pub fn samples_of_run(path: &Path, time: f64, dimension: usize) -> Result<Rows, Fault> {
    let path = match path.extension() {
        _ if path.is_dir() => file_at(&path.join("fields.pvd"), time)?,
        Some(ending) if ending == "pvd" => file_at(path, time)?,
        _ => path.to_owned(),
    };
    let fault = |cause: &str| Fault::new(format!("cannot read {}: {cause}", path.display()), REMEDY);
    let bytes = read_at_most(&path, MOST_DATA_BYTES).map_err(|cause| fault(&cause))?;
    let file = Vtk::parse_xml(&bytes[..]).map_err(|cause| fault(&cause.to_string()))?;
    let (points, phi) = points_and_phi(file).ok_or_else(|| fault("it has no field `phi` on the points of one grid"))?;
    Ok((1..).zip(points.chunks_exact(3).zip(phi).map(|(point, phi)| [&point[..dimension], &[phi]].concat())).collect())
}

fn points_and_phi(file: Vtk) -> Option<(Vec<f64>, Vec<f64>)> {
    let DataSet::UnstructuredGrid { pieces, .. } = file.data else { return None };
    let [Piece::Inline(piece)] = <[_; 1]>::try_from(pieces).ok()? else { return None };
    let phi: Vec<f64> = piece.data.point.into_iter().find_map(|attribute| match attribute {
        Attribute::DataArray(array) if array.name == "phi" => array.data.cast_into(),
        _ => None,
    })?;
    let points: Vec<f64> = piece.points.cast_into()?;
    let is_sound = !phi.is_empty() && points.len() == 3 * phi.len() && phi.iter().all(|phi| phi.is_finite());
    is_sound.then_some((points, phi))
}

fn file_at(collection: &Path, time: f64) -> Result<PathBuf, Fault> {
    let bytes = read_at_most(collection, MOST_DATA_BYTES)
        .map_err(|cause| Fault::new(format!("cannot read {}: {cause}", collection.display()), REMEDY))?;
    let text = String::from_utf8_lossy(&bytes);
    let entries = text.split("<DataSet").filter_map(|entry| {
        let attribute = |name: &str| entry.split_once(&format!("{name}=\""))?.1.split('"').next();
        Some((attribute("timestep")?.parse::<f64>().ok()?, attribute("file")?))
    });
    match entries.min_by(|a, b| (a.0 - time).abs().total_cmp(&(b.0 - time).abs())) {
        Some((nearest, file)) if (nearest - time).abs() <= 1e-9 * time => Ok(collection.with_file_name(file)),
        Some((nearest, _)) => {
            Err(Fault::new(format!("it has no fields at t = {}; the nearest are at {nearest}", brief(time)), REMEDY))
        }
        None => Err(Fault::new("it lists no fields", REMEDY)),
    }
}
