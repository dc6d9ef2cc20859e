//! The dot-product test: `⟨seed, J change⟩ = ⟨Jᵀ seed, change⟩`.

use super::*;
use crate::physics::{Kinematic, Reinitialisation, boundary_field};
use crate::space::Node;

impl Bench {
    /// Without the lanes that repeat a cell.
    fn dot(&self, a: &[Packet], b: &[Packet]) -> f64 {
        let fields = a.len() / self.space.size.nodes;
        let at =
            |node: Node| (0..fields).map(|field| node.get(a, fields, field) * node.get(b, fields, field)).sum::<f64>();
        self.space.nodes().map(at).sum()
    }

    /// The difference of the two sides, over the size of their terms.
    fn asymmetry(&mut self, terms: Terms, change: Change) -> f64 {
        let values = self.rough_values();
        let mut record = self.space.zeros(ElementResidual::residual(&self.space, &self.model, terms).record_width());
        self.rates(terms, &values, Record::Write(&mut record));
        let space = &self.space;
        let model = &self.model;
        let chain = ElementResidual::residual(space, model, terms).derivative(change);
        let vector = self.array(chain.inputs, |_, noise| (9.0 * noise).cos());
        let seed = self.array(chain.outputs, |_, noise| (5.0 * noise).sin());
        let mut product = seed.clone();
        let mut pulled = vector.clone();
        let fill = |batch: &Batch, part: &mut [Packet]| part.copy_from_slice(&vector[batch.nodal(chain.inputs)]);
        self.operator.apply(&chain, &fill, Record::Read(&record), &mut product, &|_, _| ());
        self.operator.pull(
            (
                &ResidualPullback::by(space, model, terms, change, Parameters::default()),
                LinearisationPoint { space, model, record: &record, boundary_changes: &[] },
            ),
            &|batch, part| part.copy_from_slice(&seed[batch.nodal(chain.outputs)]),
            [(&mut pulled, Layout::nodal(chain.inputs)), (&mut [], Layout::default())],
            &|_, values, [result, _]| result.copy_from_slice(values),
        );
        let size = (self.dot(&product, &product) * self.dot(&seed, &seed) / self.space.points() as f64).sqrt();
        (self.dot(&seed, &product) - self.dot(&pulled, &vector)).abs() / size
    }
}

#[test]
fn each_term_passes_on_each_shape_and_boundary() {
    let none = Terms::NONE;
    let [transport, regularisation] = [Terms { transport: true, ..none }, Terms { regularisation: true, ..none }];
    let of_flow = [
        Terms { viscosity: true, ..none },
        Terms { gravity: true, ..transport },
        Terms { surface_tension: true, ..transport },
        ALL,
    ];
    let mut worst: f64 = 0.0;
    for (shape, kind) in
        Shape::ALL.into_iter().flat_map(|shape| [Inflow, Outflow, Wall, Slip, FarField].map(|kind| (shape, kind)))
    {
        let mut bench = Bench::curved(shape, Isa::new());
        let conditions = [false, true].repeat(3).into_iter().map(|gives| Condition {
            kind,
            gives_phi: gives || kind == Inflow,
            gives_pressure: gives,
        });
        let conditions = conditions.collect::<Vec<_>>();
        let parameters = Parameters { spacing: 0.06, ..bench.model.parameters };
        for (system, build) in [
            Semidiscretisation::new::<Flow>,
            Semidiscretisation::new::<Kinematic>,
            Semidiscretisation::new::<Reinitialisation>,
        ]
        .into_iter()
        .enumerate()
        {
            bench.model = build(&bench.space, parameters, &conditions);
            for (field, given) in
                bench.model.boundaries.iter_mut().flat_map(|boundary| boundary.given.iter_mut().enumerate())
            {
                given.fill(Packet::splat(if field == boundary_field::PHI { 0.4 } else { 0.9 }));
            }
            let whole = [transport, regularisation]
                .into_iter()
                .chain(of_flow.into_iter().filter(|_| system == 0))
                .map(|terms| (terms, Change::State));
            let groups = Group::ALL[..if system == 0 { 3 } else { 1 }]
                .iter()
                .map(|&group| (ALL.diffusive(), Change::Group(group)));
            for (terms, change) in whole.chain(groups) {
                let error = bench.asymmetry(terms, change);
                assert!(error < 1e-12, "{shape:?}, {kind:?}, system {system}, {terms:?}: {error:e}");
                worst = worst.max(error);
            }
        }
    }
    println!("dot-product test: {worst:.1e}");
}
