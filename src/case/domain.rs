//! `[mesh]` and `[discretisation]`.

use std::sync::Arc;

use super::entry::Entry;
use super::expression::Scope;
use super::keys;
use super::limits::{LEAST_BYTES_PER_POINT, MOST_ELEMENTS, memory_shortage};
use crate::element::Shape;
use crate::error::Result;
use crate::mesh::{BoxMesh, Mesh, SIDES};

#[derive(Clone)]
pub struct Domain {
    pub mesh: Arc<Mesh>,
    pub dimension: usize,
    pub volume: f64,
    pub degree: usize,
    /// The mean distance between solution points.
    pub dx: f64,
    /// The boundaries that were joined, and so take no condition.
    pub periodic: Vec<String>,
}

impl Domain {
    pub fn read(root: &Entry, scope: &Scope) -> Result<Self> {
        let section = root.get("mesh").with_keys(keys::MESH)?;
        let degree = root.get("discretisation").with_keys(keys::DISCRETISATION)?.get("degree").or(3);
        let shape = read_box(&section, scope)?;
        let dimension = shape.shape.dimension();
        let degree = degree.whole(scope, 1..=shape.shape.most_degree())?;
        let squares: f64 = shape.counts.iter().map(|&count| count as f64).product();
        let points = squares * ((degree + 1) as f64).powi(dimension as i32);
        let too_many = (squares > MOST_ELEMENTS as f64).then(|| format!("a mesh may have {MOST_ELEMENTS} elements"));
        if let Some(problem) = memory_shortage(points * LEAST_BYTES_PER_POINT).or(too_many) {
            return Err(section.get("elements").error(&problem, "use fewer elements, or a lower degree"));
        }
        for axis in 0..dimension {
            let lines = shape.grid_lines(axis);
            if !lines.windows(2).all(|pair| pair[1] - pair[0] > 1e-9 * pair[0].abs().max(pair[1].abs()).max(1e-50)) {
                let remedy = "move the box closer to the origin, or use fewer elements or less grading";
                return Err(section
                    .get("elements")
                    .error("the elements are too small for the precision of their coordinates", remedy));
            }
        }
        let volume: f64 = (0..dimension).map(|axis| shape.max[axis] - shape.min[axis]).product();
        let periodic = (0..dimension)
            .filter(|&axis| shape.periodic[axis])
            .flat_map(|axis| SIDES[axis].map(String::from))
            .collect();
        let dx = (volume / squares).powf(1.0 / dimension as f64) / (degree + 1) as f64;
        Ok(Self { mesh: Arc::new(shape.build()), dimension, volume, degree, dx, periodic })
    }
}

fn read_box(section: &Entry, scope: &Scope) -> Result<BoxMesh> {
    let elements = section.get("elements");
    let dimension = elements.list("a list of the elements along each axis, such as [16, 32]")?.len();
    let shapes: &[_] = match dimension {
        2 => &[("quad", Shape::Quadrilateral), ("triangle", Shape::Triangle)],
        3 => &[("hex", Shape::Hexahedron)],
        _ => {
            return Err(
                elements.error("a mesh has two or three dimensions", "give two or three counts, such as [16, 1]")
            );
        }
    };
    let mut mesh = BoxMesh {
        shape: Shape::Quadrilateral,
        min: [0.0; 3],
        max: [0.0; 3],
        counts: [1; 3],
        grading: [1.0; 3],
        periodic: [false; 3],
    };
    let coordinate = |entry: &Entry| entry.number_where(scope, "a coordinate within ±1e50", |x| x.abs() < 1e50);
    mesh.min[..dimension]
        .copy_from_slice(&section.get("min").or_list(vec![0; dimension]).vector(dimension, coordinate)?);
    mesh.max[..dimension].copy_from_slice(&section.get("max").vector(dimension, coordinate)?);
    if (0..dimension).any(|axis| mesh.max[axis] <= mesh.min[axis]) {
        return Err(section
            .get("max")
            .error("the box has no volume", "make each entry of `max` larger than that of `min`"));
    }
    mesh.counts[..dimension]
        .copy_from_slice(&elements.vector(dimension, |count| count.whole(scope, 1..=MOST_ELEMENTS))?);
    mesh.shape = section.get("shape").or(shapes[0].0).choice(shapes)?;
    let grading = section.get("grading").or_list(vec![1; dimension]);
    mesh.grading[..dimension].copy_from_slice(&grading.vector(dimension, |ratio| ratio.positive(scope))?);
    for axis in section.get("periodic").or_list([""; 0]).list("a list of axes, such as [\"x\"]")? {
        mesh.periodic[axis.choice(&[("x", 0), ("y", 1), ("z", 2)][..dimension])?] = true;
    }
    Ok(mesh)
}
