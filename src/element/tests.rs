//! Every map of every element is exact for polynomials of its degree.

use super::*;

const SLOPE: Point = [0.7, -0.4, 0.3];

fn elements() -> impl Iterator<Item = Element> {
    Shape::ALL.into_iter().flat_map(|shape| (1..=shape.max_degree()).map(move |p| Element::new(shape, p, Isa::new())))
}

fn ramp(point: Point) -> f64 {
    0.5 + (0..3).map(|axis| SLOPE[axis] * point[axis]).sum::<f64>()
}

/// `factor * ramp^power` at each point.
fn sample(points: &[Point], factor: f64, power: usize) -> Vec<Packet> {
    points.iter().map(|&point| Packet::splat(factor * ramp(point).powi(power as i32))).collect()
}

fn assert_close(element: &Element, computed: &[Packet], exact: &[Packet]) {
    assert_eq!(computed.len(), exact.len());
    for (computed, exact) in computed.iter().zip(exact) {
        let error = (computed.0[7] - exact.0[7]).abs();
        assert!(error < 2e-11, "{:?} of degree {}: {error:e}", element.shape, element.degree);
    }
}

#[test]
fn contractions_are_exact() {
    for element in elements() {
        let p = element.degree;
        let dimension = element.shape.dimension();
        let contractions = &element.contractions;
        let nodes = &element.nodes.points;
        let faces = 0..element.shape.faces().len();
        let field = sample(nodes, 1.0, p);
        let exact_traces: Vec<_> = faces.clone().flat_map(|face| sample(&element.face_points(face), 1.0, p)).collect();
        let exact_gradient: Vec<_> =
            (0..dimension).flat_map(|axis| sample(nodes, p as f64 * SLOPE[axis], p - 1)).collect();

        let mut traces = Packet::zeros(exact_traces.len());
        contractions.trace(&field, 0, &mut traces);
        assert_close(&element, &traces, &exact_traces);

        let mut gradient = Packet::zeros(exact_gradient.len());
        contractions.gradient(&field, &mut gradient);
        assert_close(&element, &gradient, &exact_gradient);
        gradient.fill(Packet::ZERO);
        contractions.lifted_gradient(&field, &traces, &mut gradient);
        assert_close(&element, &gradient, &exact_gradient);

        // The flux has the same component along every axis.
        let outward = |face| sample(&element.face_points(face), element.shape.normal(face).iter().sum(), p);
        let mut divergence = Packet::zeros(nodes.len());
        contractions.divergence(
            &field.repeat(dimension),
            &faces.flat_map(outward).collect::<Vec<_>>(),
            &mut divergence,
        );
        assert_close(&element, &divergence, &sample(nodes, p as f64 * SLOPE[..dimension].iter().sum::<f64>(), p - 1));
    }
}

#[test]
fn lattices_interpolate_and_rules_integrate() {
    for element in elements() {
        let p = element.degree;
        for lattice in [Lattice::even(&element, p + 2), Lattice::gauss(&element, p + 3)] {
            let values = lattice.sample(Isa::new(), &sample(&element.nodes.points, 1.0, p));
            assert_close(&element, &values, &sample(&lattice.rule.points, 1.0, p));
        }
        // Integration by parts needs this degree.
        let power = 2 * p as i32 - 1;
        let n = f64::from(power + 1);
        let exact = match element.shape {
            Shape::Quadrilateral | Shape::Hexahedron => 1.0 / n,
            Shape::Triangle => 1.0 / (n * (n + 1.0)),
        };
        for rule in [&element.nodes, &Lattice::gauss(&element, p + 1).rule] {
            assert!(rule.weights.iter().all(|&weight| weight > 0.0));
            let integral: f64 = rule.points.iter().zip(&rule.weights).map(|(x, w)| w * x[0].powi(power)).sum();
            assert!((integral - exact).abs() < 1e-14);
        }
    }
}
