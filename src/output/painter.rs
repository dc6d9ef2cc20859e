//! Paints triangles into pixels, and tetrahedra where a plane cuts them.

use std::ops::Range;

use crate::element::Shape;
use crate::real::Span;

/// A corner of a triangle or a tetrahedron that is painted.
pub struct Vertex<const FIELDS: usize> {
    /// The column and the row, in pixels.
    pub pixel: [f64; 2],
    /// The signed distance from the plane of the picture.
    pub height: f64,
    /// The fields of a pixel, with the slope of the density in place of the schlieren's shade.
    pub fields: [f64; FIELDS],
}

impl<const FIELDS: usize> Vertex<FIELDS> {
    /// The point at which the edge to `other` crosses the plane of the picture.
    fn cut(&self, other: &Self) -> Self {
        let fraction = self.height / (self.height - other.height);
        let between = |a: f64, b: f64| a + fraction * (b - a);
        Self {
            pixel: std::array::from_fn(|k| between(self.pixel[k], other.pixel[k])),
            height: 0.0,
            fields: std::array::from_fn(|k| between(self.fields[k], other.fields[k])),
        }
    }
}

/// Some consecutive rows of a picture.
pub struct Band<'a, const FIELDS: usize> {
    pub first_row: usize,
    pub width: usize,
    pub pixels: &'a mut [[f32; FIELDS]],
}

impl<const FIELDS: usize> Band<'_, FIELDS> {
    /// Paints the `simplices` between the points of a cell's lattice.
    pub fn paint_cell(&mut self, shape: Shape, vertices: &[Vertex<FIELDS>], simplices: &[[usize; 4]]) {
        // The margin is for the round-off of cuts, so that no pixel depends on the bands.
        let Span { min, max } = Span::of(vertices.iter().map(|vertex| vertex.pixel[1]));
        if covered(Span { min: min - 1.0, max: max + 1.0 }, self.rows()).is_empty() {
            return;
        }
        for simplex in simplices {
            let corners = simplex.map(|point| &vertices[point]);
            match shape.dimension() {
                2 => self.paint([corners[0], corners[1], corners[2]]),
                _ => self.paint_section(corners),
            }
        }
    }

    fn rows(&self) -> Range<usize> {
        self.first_row..self.first_row + self.pixels.len() / self.width
    }

    /// Paints where the plane cuts a tetrahedron: a triangle, or two that share an edge.
    fn paint_section(&mut self, corners: [&Vertex<FIELDS>; 4]) {
        let pairs = corners
            .iter()
            .filter(|a| a.height < 0.0)
            .flat_map(|a| corners.iter().filter(|b| b.height >= 0.0).map(move |b| (a, b)));
        let cuts: Vec<_> = pairs.map(|(a, b)| a.cut(b)).collect();
        for triangle in cuts.windows(3) {
            self.paint([&triangle[0], &triangle[1], &triangle[2]]);
        }
    }

    /// Paints the pixels within a triangle, by barycentric interpolation between its corners.
    fn paint(&mut self, corners: [&Vertex<FIELDS>; 3]) {
        let [a, b, c] = corners.map(|corner| corner.pixel);
        let area = |p: [f64; 2], q: [f64; 2], x: f64, y: f64| (p[0] - x) * (q[1] - y) - (q[0] - x) * (p[1] - y);
        let inverse = area(a, b, c[0], c[1]).recip();
        let columns = covered(Span::of([a[0], b[0], c[0]]), 0..self.width);
        for row in covered(Span::of([a[1], b[1], c[1]]), self.rows()) {
            for column in columns.clone() {
                let weights = [(b, c), (c, a), (a, b)].map(|(p, q)| area(p, q, column as f64, row as f64) * inverse);
                if weights.iter().all(|&weight| weight > -1e-6) {
                    let value =
                        |field: usize| (0..3).map(|k| weights[k] * corners[k].fields[field]).sum::<f64>() as f32;
                    self.pixels[(row - self.first_row) * self.width + column] = std::array::from_fn(value);
                }
            }
        }
    }
}

/// The rows or the columns of pixels that lie in a span of positions, and `within` a range.
fn covered(Span { min, max }: Span, within: Range<usize>) -> Range<usize> {
    (min.ceil() as usize).max(within.start)..((max + 1.0 + 1e-6) as usize).min(within.end)
}
