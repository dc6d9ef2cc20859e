//! Quadrilaterals and hexahedra. Their nodes are Gauss points, which serve as quadrature points too (collocation),
//! and each map applies a one-dimensional operator along every line of nodes (sum factorisation).

mod folded;
mod grid;
mod transpose;

use nalgebra::DMatrix;

use super::basis::Basis;
use super::shape::Shape;
use super::{Contractions, Element, Point, SpectralConstants, gauss};
use crate::real::{Isa, Lanes, Packet, Register, Simd, vectorise};
use folded::Folded;
use grid::NodeGrid;
use transpose::LineTransposes;

/// [`SpectralConstants::diffusion`] from degree 1 on: the largest eigenvalue over all Bloch waves on a
/// line of equal elements.
const DIFFUSION: [f64; 7] = [36.0, 146.1, 420.0, 975.9, 1964.4, 3568.1, 6002.2];

pub(super) fn element(shape: Shape, degree: usize, isa: Isa) -> Element {
    let dimension = shape.dimension();
    let n = degree + 1;
    let nodes = gauss::product(n, dimension);
    Element {
        shape,
        degree,
        nodes,
        face_rule: gauss::product(n, dimension - 1),
        basis: Basis::Product { nodes: gauss::line(n).points, dimension },
        spectral: SpectralConstants {
            penalty: (n * n) as f64,
            advection: (n * (n + 1)) as f64,
            diffusion: DIFFUSION[degree - 1],
        },
        contractions: if dimension == 2 { specialise::<2>(n, isa) } else { specialise::<3>(n, isa) },
    }
}

/// Chooses the kernels that are compiled for `n` nodes along each axis.
fn specialise<const D: usize>(n: usize, isa: Isa) -> Box<dyn Contractions> {
    let line = LineOperators::new(n);
    match n {
        2 => Box::new(Tensor::<2, D> { isa, line }),
        3 => Box::new(Tensor::<3, D> { isa, line }),
        4 => Box::new(Tensor::<4, D> { isa, line }),
        5 => Box::new(Tensor::<5, D> { isa, line }),
        6 => Box::new(Tensor::<6, D> { isa, line }),
        7 => Box::new(Tensor::<7, D> { isa, line }),
        8 => Box::new(Tensor::<8, D> { isa, line }),
        _ => unreachable!("a case refuses a degree above Shape::max_degree"),
    }
}

/// The one-dimensional operators on the nodes `x_i`, with weights `w_i` and Lagrange polynomials `l_i`.
struct LineOperators {
    /// The derivative at the nodes: `Σ_j l_j'(x_i) u_j`.
    derivative: Folded<true>,
    /// The weak derivative `(l_i(1) u*(1) - l_i(0) u*(0) - Σ_j w_j l_i'(x_j) u_j) / w_i`. Its input is `u*(0)`, the
    /// values at the nodes, and `u*(1)`.
    weak_derivative: Folded<true>,
    /// The interpolation to both ends: `Σ_j l_j(0) u_j` and `Σ_j l_j(1) u_j`.
    ends: Folded<false>,
    transposed: LineTransposes,
}

impl LineOperators {
    fn new(n: usize) -> Self {
        let gauss::LineRule { points: nodes, weights } = gauss::line(n);
        let points: Vec<Point> = nodes.iter().map(|&x| [x, 0.0, 0.0]).collect();
        let basis = Basis::Product { nodes, dimension: 1 };
        let derivative = basis.matrix(&points, Some(0));
        let ends = basis.matrix(&[[0.0; 3], [1.0, 0.0, 0.0]], None);
        let weak_derivative = DMatrix::from_fn(n, n + 2, |row, column| match column {
            0 => -ends[(0, row)] / weights[row],
            _ if column == n + 1 => ends[(1, row)] / weights[row],
            _ => -derivative[(column - 1, row)] * weights[column - 1] / weights[row],
        });
        Self {
            derivative: Folded::new(&derivative),
            weak_derivative: Folded::new(&weak_derivative),
            ends: Folded::new(&ends),
            transposed: LineTransposes::new(&derivative, &weak_derivative, &ends),
        }
    }
}

/// The maps of an element with `N` nodes along each of `D` axes.
struct Tensor<const N: usize, const D: usize> {
    isa: Isa,
    line: LineOperators,
}

/// Repeats `body` for each of the `D` axes, with `axis` a constant, so that strides are known to the compiler.
macro_rules! for_each_axis {
    ($axis:ident, $body:block) => {
        for_each_axis!($axis, $body, 0, 1, 2)
    };
    ($axis:ident, $body:block, $($value:literal),*) => {
        $(if const { $value < D } {
            let $axis: usize = $value;
            $body
        })*
    };
}

use for_each_axis;

impl LineOperators {
    /// Takes the weak derivative along one line of `values`, with `lower` and `upper` as the values at its ends.
    /// Calls `output` with each node and the derivative there.
    #[inline(always)]
    fn weak_derivative_along<S: Simd, const D: usize>(
        &self,
        lanes: Lanes<S>,
        grid: NodeGrid<D>,
        (axis, line): (usize, usize),
        values: &[Packet],
        [lower, upper]: [Register<S>; 2],
        mut output: impl FnMut(usize, Register<S>),
    ) {
        self.weak_derivative.apply(
            (grid.n, grid.n + 2),
            #[inline(always)]
            |index| match index {
                0 => lower,
                _ if index == grid.n + 1 => upper,
                _ => lanes.load(&values[grid.node(axis, line, index - 1)]),
            },
            #[inline(always)]
            |along, slope| output(grid.node(axis, line, along), slope),
        );
    }

    // The maps of `Contractions`, one line of nodes at a time.

    #[inline(always)]
    fn gradient<S: Simd, const D: usize>(
        &self,
        lanes: Lanes<S>,
        grid: NodeGrid<D>,
        fields: &[Packet],
        gradient: &mut [Packet],
    ) {
        for (values, gradient) in fields.chunks_exact(grid.nodes()).zip(gradient.chunks_exact_mut(D * grid.nodes())) {
            for_each_axis!(axis, {
                for line in 0..grid.lines() {
                    self.derivative.apply(
                        (grid.n, grid.n),
                        #[inline(always)]
                        |along| lanes.load(&values[grid.node(axis, line, along)]),
                        #[inline(always)]
                        |along, slope| {
                            lanes.store(&mut gradient[axis * grid.nodes() + grid.node(axis, line, along)], slope)
                        },
                    );
                }
            });
        }
    }

    #[inline(always)]
    fn lifted_gradient<S: Simd, const D: usize>(
        &self,
        lanes: Lanes<S>,
        grid: NodeGrid<D>,
        fields: &[Packet],
        common: &[Packet],
        gradient: &mut [Packet],
    ) {
        let pairs = fields.chunks_exact(grid.nodes()).zip(gradient.chunks_exact_mut(D * grid.nodes()));
        for (field, (values, gradient)) in pairs.enumerate() {
            for_each_axis!(axis, {
                let [lower, upper] = grid.on_faces(common.len(), field, axis);
                let lower = &common[lower..][..grid.lines()];
                let upper = &common[upper..][..grid.lines()];
                for line in 0..grid.lines() {
                    self.weak_derivative_along(
                        lanes,
                        grid,
                        (axis, line),
                        values,
                        [lanes.load(&lower[line]), lanes.load(&upper[line])],
                        #[inline(always)]
                        |node, slope| lanes.store(&mut gradient[axis * grid.nodes() + node], slope),
                    );
                }
            });
        }
    }

    #[inline(always)]
    fn trace<S: Simd, const D: usize>(
        &self,
        lanes: Lanes<S>,
        grid: NodeGrid<D>,
        fields: &[Packet],
        first: usize,
        traces: &mut [Packet],
    ) {
        for (field, values) in (first..).zip(fields.chunks_exact(grid.nodes())) {
            for_each_axis!(axis, {
                let [lower, upper] = grid.on_faces(traces.len(), field, axis);
                let (below, above) = traces.split_at_mut(upper);
                let ends = [&mut below[lower..][..grid.lines()], &mut above[..grid.lines()]];
                for line in 0..grid.lines() {
                    self.ends.apply(
                        (2, grid.n),
                        #[inline(always)]
                        |along| lanes.load(&values[grid.node(axis, line, along)]),
                        #[inline(always)]
                        |side, value| lanes.store(&mut ends[side][line], value),
                    );
                }
            });
        }
    }

    #[inline(always)]
    fn divergence<S: Simd, const D: usize>(
        &self,
        lanes: Lanes<S>,
        grid: NodeGrid<D>,
        flux: &[Packet],
        outward: &[Packet],
        divergence: &mut [Packet],
    ) {
        let pairs = flux.chunks_exact(D * grid.nodes()).zip(divergence.chunks_exact_mut(grid.nodes()));
        for (field, (flux, sum)) in pairs.enumerate() {
            for_each_axis!(axis, {
                let [lower, upper] = grid.on_faces(outward.len(), field, axis);
                let lower = &outward[lower..][..grid.lines()];
                let upper = &outward[upper..][..grid.lines()];
                for line in 0..grid.lines() {
                    self.weak_derivative_along(
                        lanes,
                        grid,
                        (axis, line),
                        &flux[axis * grid.nodes()..][..grid.nodes()],
                        [-lanes.load(&lower[line]), lanes.load(&upper[line])],
                        #[inline(always)]
                        |node, slope| {
                            let total = if axis == 0 { slope } else { slope + lanes.load(&sum[node]) };
                            lanes.store(&mut sum[node], total);
                        },
                    );
                }
            });
        }
    }
}

/// Runs `kernel`, a method of `operators`, on the nodes of a [`Tensor`].
///
/// With SIMD the kernel is inlined, and unrolled for the constant `N`. Without, it is called through a pointer
/// that the compiler cannot see through, so that all degrees share one copy, which is not unrolled.
macro_rules! contract {
    (@type $argument:expr) => { _ };
    ($tensor:ident, $operators:expr, $kernel:expr, $($argument:expr),*) => {
        vectorise!(
            $tensor.isa,
            |lanes| $kernel(&$operators, lanes, NodeGrid::<D> { n: N }, $($argument),*),
            without_simd: {
                let kernel: fn(_, _, _, $(contract!(@type $argument)),*) = $kernel;
                std::hint::black_box(kernel)(&$operators, lanes, NodeGrid::<D> { n: N }, $($argument),*)
            }
        )
    };
}

impl<const N: usize, const D: usize> Contractions for Tensor<N, D> {
    fn gradient(&self, fields: &[Packet], gradient: &mut [Packet]) {
        contract!(self, self.line, LineOperators::gradient, fields, gradient);
    }

    fn lifted_gradient(&self, fields: &[Packet], common: &[Packet], gradient: &mut [Packet]) {
        contract!(self, self.line, LineOperators::lifted_gradient, fields, common, gradient);
    }

    fn trace(&self, fields: &[Packet], first: usize, traces: &mut [Packet]) {
        contract!(self, self.line, LineOperators::trace, fields, first, traces);
    }

    fn divergence(&self, flux: &[Packet], outward: &[Packet], divergence: &mut [Packet]) {
        contract!(self, self.line, LineOperators::divergence, flux, outward, divergence);
    }

    fn gradient_transpose(&self, gradient: &[Packet], fields: &mut [Packet]) {
        contract!(self, self.line.transposed, LineTransposes::gradient, gradient, fields);
    }

    fn lifted_gradient_transpose(
        &self,
        gradient: &[Packet],
        fields: &mut [Packet],
        first: usize,
        faces: &mut [Packet],
    ) {
        contract!(self, self.line.transposed, LineTransposes::weak::<_, D, true>, gradient, fields, first, faces);
    }

    fn trace_transpose(&self, traces: &[Packet], first: usize, fields: &mut [Packet]) {
        contract!(self, self.line.transposed, LineTransposes::trace, traces, first, fields);
    }

    fn divergence_transpose(&self, divergence: &[Packet], flux: &mut [Packet], faces: &mut [Packet]) {
        contract!(self, self.line.transposed, LineTransposes::weak::<_, D, false>, divergence, flux, 0, faces);
    }
}
