//! The Lagrange basis of an element, evaluated at arbitrary points.

use nalgebra::DMatrix;

use super::Point;
use super::gauss::legendre;
use super::shape::Shape;

/// The polynomials that are one at one node and zero at the others.
#[derive(Clone)]
pub enum Basis {
    /// Products of the polynomials through `nodes` along each axis.
    Product { nodes: Vec<f64>, dimension: usize },
    /// All polynomials of a total degree on the triangle. Each column holds the coefficients of one Lagrange
    /// polynomial in the basis of [`modes`].
    Complete { degree: usize, coefficients: DMatrix<f64> },
}

/// A polynomial's value and gradient at one point.
pub type Jet = (f64, Point);

impl Basis {
    /// The basis whose nodes are the evenly spaced points of [`Shape::lattice`].
    pub fn even(shape: Shape, order: usize) -> Self {
        match shape {
            Shape::Quadrilateral | Shape::Hexahedron => {
                let nodes = (0..=order).map(|index| index as f64 / order as f64).collect();
                Self::Product { nodes, dimension: shape.dimension() }
            }
            Shape::Triangle => Self::complete(order, &shape.lattice_points(order)),
        }
    }

    /// The basis of a triangle with the given nodes, from the inverse of their Vandermonde matrix.
    pub(super) fn complete(degree: usize, nodes: &[Point]) -> Self {
        let values = nodes.iter().flat_map(|&node| modes(degree, node)).map(|(value, _)| value);
        let vandermonde = DMatrix::from_row_iterator(nodes.len(), nodes.len(), values);
        let coefficients = vandermonde.try_inverse().expect("the nodes determine a polynomial");
        Self::Complete { degree, coefficients }
    }

    /// The value and the gradient of every polynomial at `point`.
    pub fn at(&self, point: Point) -> Vec<Jet> {
        match self {
            Self::Product { nodes, dimension } => (0..*dimension).fold(vec![(1.0, [0.0; 3])], |jets, axis| {
                let factors = (0..nodes.len()).map(|index| lagrange(nodes, index, point[axis]));
                factors.flat_map(|factor| jets.iter().map(move |&jet| times(jet, axis, factor))).collect()
            }),
            Self::Complete { degree, coefficients } => {
                let modes = modes(*degree, point);
                let combine = |column: usize, part: &dyn Fn(&Jet) -> f64| {
                    modes.iter().zip(&coefficients.column(column)).map(|(mode, weight)| weight * part(mode)).sum()
                };
                (0..modes.len())
                    .map(|j| (combine(j, &|mode| mode.0), std::array::from_fn(|axis| combine(j, &|mode| mode.1[axis]))))
                    .collect()
            }
        }
    }

    /// The values of the polynomials, or their derivatives along an axis, with a row for each point and a column
    /// for each polynomial.
    pub(super) fn matrix(&self, points: &[Point], derivative: Option<usize>) -> DMatrix<f64> {
        let jets = points.iter().flat_map(|&point| self.at(point));
        let entries: Vec<_> = jets.map(|(value, gradient)| derivative.map_or(value, |axis| gradient[axis])).collect();
        DMatrix::from_row_slice(points.len(), entries.len() / points.len(), &entries)
    }
}

/// Multiplies a jet that does not depend on `axis` by a function of that axis alone, given by its value and slope.
fn times((value, gradient): Jet, axis: usize, (factor, slope): (f64, f64)) -> Jet {
    let mut gradient = gradient.map(|component| component * factor);
    gradient[axis] = value * slope;
    (value * factor, gradient)
}

/// The value and the slope at `x` of `Π (x - x_j) / (x_i - x_j)` over all `j ≠ i`, where `i` is `index`.
fn lagrange(nodes: &[f64], index: usize, x: f64) -> (f64, f64) {
    let others = nodes.iter().enumerate().filter(|&(other, _)| other != index);
    others.fold((1.0, 0.0), |(value, slope), (_, node)| {
        let span = nodes[index] - node;
        (value * (x - node) / span, (slope * (x - node) + value) / span)
    })
}

/// A well-conditioned basis on the triangle: `(1 - y)^i P_i((2x + y - 1) / (1 - y)) P_j(2y - 1)` for
/// `i + j ≤ degree`, where `P` are the Legendre polynomials.
fn modes(degree: usize, [x, y, _]: Point) -> Vec<Jet> {
    let across = 2.0 * x + y - 1.0;
    let width = 1.0 - y;
    // Legendre's recurrence, scaled by `(1 - y)^i`. Each array holds a value and its derivatives by x and y.
    let mut previous = [0.0; 3];
    let mut scaled = [1.0, 0.0, 0.0];
    let mut modes = Vec::new();
    for i in 0..=degree {
        modes.extend((0..=degree - i).map(|j| {
            let (value, slope) = legendre(j, 2.0 * y - 1.0);
            (scaled[0] * value, [scaled[1] * value, scaled[2] * value + 2.0 * scaled[0] * slope, 0.0])
        }));
        let k = i as f64;
        let next = std::array::from_fn(|part| {
            let rising = across * scaled[part] + [0.0, 2.0, 1.0][part] * scaled[0];
            let falling = width * (width * previous[part] - [0.0, 0.0, 2.0][part] * previous[0]);
            ((2.0 * k + 1.0) * rising - k * falling) / (k + 1.0)
        });
        (previous, scaled) = (scaled, next);
    }
    modes
}
