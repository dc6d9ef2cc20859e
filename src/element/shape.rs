//! The corners and faces of each shape.

use super::{Point, Rule, gauss};

/// The unit square, the unit cube, or the half of the square below `x + y = 1`.
///
/// Corners, and all other lattices of points, are numbered with x running fastest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Shape {
    Quadrilateral,
    Triangle,
    Hexahedron,
}

impl Shape {
    pub const ALL: [Self; 3] = [Self::Quadrilateral, Self::Triangle, Self::Hexahedron];

    pub fn dimension(self) -> usize {
        if self == Self::Hexahedron { 3 } else { 2 }
    }

    pub fn plural(self) -> &'static str {
        match self {
            Self::Quadrilateral => "quadrilaterals",
            Self::Triangle => "triangles",
            Self::Hexahedron => "hexahedra",
        }
    }

    pub fn max_degree(self) -> usize {
        if self == Self::Triangle { 6 } else { 7 }
    }

    pub fn volume(self) -> f64 {
        if self == Self::Triangle { 0.5 } else { 1.0 }
    }

    /// A rule with `count` points along each axis.
    pub fn gauss_rule(self, count: usize) -> Rule {
        if self == Self::Triangle { gauss::collapsed(count) } else { gauss::product(count, self.dimension()) }
    }

    pub fn centre(self) -> Point {
        match self {
            Self::Quadrilateral => [0.5, 0.5, 0.0],
            Self::Triangle => [1.0 / 3.0, 1.0 / 3.0, 0.0],
            Self::Hexahedron => [0.5; 3],
        }
    }

    /// The corners of each face. Face `2 axis + side` of a square or cube lies across that axis.
    pub fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Self::Quadrilateral => &[&[0, 2], &[1, 3], &[0, 1], &[2, 3]],
            Self::Triangle => &[&[0, 2], &[1, 2], &[0, 1]],
            Self::Hexahedron => {
                &[&[0, 2, 4, 6], &[1, 3, 5, 7], &[0, 1, 4, 5], &[2, 3, 6, 7], &[0, 1, 2, 3], &[4, 5, 6, 7]]
            }
        }
    }

    /// The outward normal of a face, as long as the face is large.
    pub fn normal(self, face: usize) -> Point {
        if (self, face) == (Self::Triangle, 1) {
            return [1.0, 1.0, 0.0];
        }
        let mut normal = [0.0; 3];
        normal[face / 2] = if face.is_multiple_of(2) { -1.0 } else { 1.0 };
        normal
    }

    /// Whether the outward normal and the coordinates of a face are a right-handed frame.
    pub fn is_right_handed(self, face: usize) -> bool {
        matches!(face, 1 | 2 | 5)
    }

    /// From the coordinates of a face to those of the element.
    pub fn on_face(self, face: usize, [s, t, _]: Point) -> Point {
        let corners = self.faces()[face];
        let corner = |index: usize, axis: usize| (corners[index % corners.len()] >> axis & 1) as f64;
        std::array::from_fn(|axis| {
            let origin = corner(0, axis);
            origin + s * (corner(1, axis) - origin) + t * (corner(2, axis) - origin)
        })
    }

    /// How far a point lies outside; at most zero within.
    pub fn excess(self, point: Point) -> f64 {
        let sides = point[..self.dimension()].iter().map(|x| (x - 0.5).abs() - 0.5);
        let slope = if self == Self::Triangle { point[0] + point[1] - 1.0 } else { f64::NEG_INFINITY };
        sides.fold(slope, f64::max)
    }

    /// The integer coordinates of an even lattice with `order` intervals along each edge.
    pub fn lattice(self, order: usize) -> Vec<[usize; 3]> {
        let n = order + 1;
        (0..n.pow(self.dimension() as u32))
            .map(|index| [index % n, index / n % n, index / (n * n)])
            .filter(|[i, j, _]| self != Self::Triangle || i + j <= order)
            .collect()
    }

    pub fn lattice_points(self, order: usize) -> Vec<Point> {
        self.lattice(order).iter().map(|index| index.map(|i| i as f64 / order as f64)).collect()
    }

    pub fn lattice_len(self, order: usize) -> usize {
        if self == Self::Triangle { (order + 1) * (order + 2) / 2 } else { (order + 1).pow(self.dimension() as u32) }
    }

    /// The pairs of points of [`Self::lattice`] that are one interval apart.
    pub fn lattice_edges(self, order: usize) -> Vec<[usize; 2]> {
        let mut edges = Vec::new();
        for (index, point) in self.lattice(order).into_iter().enumerate() {
            let next =
                |axis: usize| self.lattice_index(order, std::array::from_fn(|k| point[k] + usize::from(k == axis)));
            if self != Self::Triangle {
                edges.extend((0..self.dimension()).filter(|&axis| point[axis] < order).map(|axis| [index, next(axis)]));
            } else if point[0] + point[1] < order {
                edges.extend([[index, next(0)], [index, next(1)], [next(0), next(1)]]);
            }
        }
        edges
    }

    /// The position of a point in [`Self::lattice`].
    pub fn lattice_index(self, order: usize, [i, j, k]: [usize; 3]) -> usize {
        let missing = if self == Self::Triangle { j * j.saturating_sub(1) / 2 } else { 0 };
        i + (order + 1) * (j + (order + 1) * k) - missing
    }

    /// The position of a corner in [`Self::lattice`].
    pub fn corner_index(self, order: usize, corner: usize) -> usize {
        self.lattice_index(order, std::array::from_fn(|axis| order * (corner >> axis & 1)))
    }
}

/// How the coordinates of a face lie in those that its neighbour gives it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Orientation(u8);

impl Orientation {
    pub const COUNT: usize = 8;

    /// From the neighbour's numbers for the face's first two corners.
    pub fn new(first: usize, second: usize) -> Self {
        Self(first as u8 | u8::from(first ^ second == 2) << 2)
    }

    pub fn all() -> impl Iterator<Item = Self> {
        (0..Self::COUNT as u8).map(Self)
    }

    /// The position in [`Self::all`]; zero if both sides agree.
    pub fn index(self) -> usize {
        self.0.into()
    }

    /// The neighbour's number for a point of a face with `n` symmetric points along each edge.
    pub fn point(self, n: usize, point: usize) -> usize {
        let (s, t) = if self.0 & 4 == 0 { (point % n, point / n) } else { (point / n, point % n) };
        let flip = |index: usize, bit: u8| if self.0 & bit == 0 { index } else { n - 1 - index };
        flip(s, 1) + n * flip(t, 2)
    }
}
