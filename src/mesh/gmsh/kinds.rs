//! The types of element that Gmsh writes, and the order of their nodes.

use crate::element::Shape::{self, Hexahedron, Quadrilateral, Triangle};
use crate::mesh::MeshError;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct ElementType {
    pub dimension: usize,
    /// The shape of a surface or volume element. Points and lines have none.
    pub shape: Option<Shape>,
    pub order: usize,
    /// The number of nodes. A serendipity element, with nodes only on corners and edges, has fewer than its lattice
    /// has points.
    pub nodes: usize,
}

impl ElementType {
    /// Looks up Gmsh's code for a type. `element` is the number of an element that has it, for the error message.
    pub fn of(code: i32, element: u64) -> Result<Self, MeshError> {
        let refuse = |what: &str, remedy: &str| {
            Err(MeshError::new(format!("element {element} is {what}, which is not supported"), remedy))
        };
        let hexahedra = "mesh volumes with hexahedra: extrude with Recombine, or set Mesh.SubdivisionAlgorithm = 2";
        let (shape, order, nodes) = match code {
            15 => (None, 0, 1),
            1 => (None, 1, 2),
            8 => (None, 2, 3),
            26 => (None, 3, 4),
            2 => (Some(Triangle), 1, 3),
            9 => (Some(Triangle), 2, 6),
            21 => (Some(Triangle), 3, 10),
            3 => (Some(Quadrilateral), 1, 4),
            16 => (Some(Quadrilateral), 2, 8),
            10 => (Some(Quadrilateral), 2, 9),
            36 => (Some(Quadrilateral), 3, 16),
            5 => (Some(Hexahedron), 1, 8),
            17 => (Some(Hexahedron), 2, 20),
            12 => (Some(Hexahedron), 2, 27),
            92 => (Some(Hexahedron), 3, 64),
            4 | 11 | 29 => return refuse("a tetrahedron", hexahedra),
            6 | 13 | 18 | 90 => return refuse("a prism", hexahedra),
            7 | 14 | 19 | 118 => return refuse("a pyramid", hexahedra),
            _ => {
                return refuse(
                    &format!("of Gmsh's type {code}"),
                    "set Mesh.ElementOrder to 3 or less, and Mesh.SecondOrderIncomplete = 0",
                );
            }
        };
        Ok(Self { dimension: shape.map_or(order.min(1), Shape::dimension), shape, order, nodes })
    }

    /// The number of corners, which come first among the nodes.
    pub fn corners(self) -> usize {
        self.shape.map_or(self.dimension + 1, |shape| shape.lattice_len(1))
    }
}

/// The corners of the unit cube, in Gmsh's order.
const CUBE: [[usize; 3]; 8] = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];
const CUBE_EDGES: [[usize; 2]; 12] =
    [[0, 1], [0, 3], [0, 4], [1, 2], [1, 5], [2, 3], [2, 6], [3, 7], [4, 5], [4, 7], [5, 6], [6, 7]];

/// One corner of each face of the cube, and the two corners next to it.
const CUBE_FACES: [[usize; 3]; 6] = [[0, 3, 1], [0, 1, 4], [0, 4, 3], [1, 2, 5], [2, 3, 6], [4, 5, 7]];

/// Where Gmsh's nodes lie in [`Shape::lattice`]: corners, edges, faces, and then the inside as a
/// smaller element of the same shape.
pub(super) fn node_places(shape: Shape, order: usize) -> Vec<[usize; 3]> {
    if order == 0 {
        return vec![[0; 3]];
    }
    let (corners, edges, faces, shrink): (&[_], &[_], &[_], _) = match shape {
        Triangle => (&[CUBE[0], CUBE[1], CUBE[3]], &[[0, 1], [1, 2], [2, 0]], &[], 3),
        Quadrilateral => (&CUBE[..4], &[[0, 1], [1, 2], [2, 3], [3, 0]], &[], 2),
        Hexahedron => (&CUBE, &CUBE_EDGES, &CUBE_FACES, 2),
    };
    // `place` goes `s` intervals from one corner towards a second, and `t` towards a third.
    let place = |[origin, first, second]: [usize; 3], s: usize, t: usize| -> [usize; 3] {
        std::array::from_fn(|axis| {
            order * corners[origin][axis] + s * corners[first][axis] + t * corners[second][axis]
                - (s + t) * corners[origin][axis]
        })
    };
    let inside = |shape| order.checked_sub(shrink).map_or(Vec::new(), |order| node_places(shape, order));
    let mut places: Vec<_> = (0..corners.len()).map(|corner| place([corner; 3], 0, 0)).collect();
    places.extend(edges.iter().flat_map(|&[from, to]| (1..order).map(move |s| place([from, to, to], s, 0))));
    places.extend(
        faces
            .iter()
            .flat_map(|&face| inside(Quadrilateral).into_iter().map(move |[s, t, _]| place(face, s + 1, t + 1))),
    );
    places.extend(inside(shape).into_iter().map(|[i, j, k]| [i + 1, j + 1, k + shape.dimension() - 2]));
    places
}
