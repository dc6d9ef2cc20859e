//! Settings and states that are allowed, but likely not what the user wants.

use super::integrands::undefined_integrals;
use super::small_features::small_feature;
use super::survey::InterfaceSurvey;
use crate::case::Case;
use crate::comm::{any, combine, first_of, sum};
use crate::dg::Semidiscretisation;
use crate::error::wording::{brief, place};
use crate::physics::primitive;
use crate::problem::{Compression, Problem, Scales};
use crate::real::{LANES, Packet, Span};
use crate::space::{Batch, Layout, Node, PointOnBoundary, Space};

/// The smallest ε, in local point spacings, that keeps φ near its bounds.
const MIN_THICKNESS: f64 = 0.5;
/// The largest jump of φ across a face that a resolved interface has.
const MAX_JUMP: f64 = 0.4;

/// Looks for warnings in a state. All ranks must call its methods together.
pub struct Inspector<'a> {
    case: &'a Case,
    problem: &'a Problem,
    space: &'a Space,
    state: &'a [Packet],
    primitives: Vec<Packet>,
}

impl<'a> Inspector<'a> {
    pub fn new(case: &'a Case, problem: &'a Problem, state: &'a [Packet]) -> Self {
        Self { case, problem, space: &problem.space, state, primitives: problem.all_primitives(state) }
    }

    /// All warnings about the start of a run.
    pub fn at_start(&self, scales: &Scales, compression: Compression) -> Vec<String> {
        let Semidiscretisation { primitives, parameters, .. } = self.problem.semi;
        let small = first_of(small_feature(self.space, &self.primitives, primitives, parameters.thickness));
        let once = [
            self.high_mach(scales, compression),
            self.missing_interface(),
            small,
            self.level_set_is_no_distance(),
            first_of(self.jump_between_cells()).filter(|_| !compression.is_strong),
            self.slow_regularisation(2.0, || scales.given_speed),
        ];
        let lasting = [first_of(self.thin_interface()), first_of(self.interface_at_open_boundary())]
            .into_iter()
            .chain(once)
            .flatten();
        self.case
            .warnings
            .iter()
            .cloned()
            .chain(lasting)
            .chain(self.moving_walls(scales))
            .chain(first_of(self.jump_at_boundary()))
            .chain(undefined_integrals(self.case, self.problem, self.state))
            .collect()
    }

    /// The warnings that can also arise during a run. Each kind keeps its position in the array, by which a run
    /// remembers that it has given it.
    pub fn at_any_time(&self) -> [Option<String>; 3] {
        [
            first_of(self.thin_interface()),
            first_of(self.interface_at_open_boundary()),
            self.slow_regularisation(4.0, || InterfaceSurvey::of(self.problem, self.state).speed),
        ]
    }

    fn fields(&self, batch: &Batch, fields: std::ops::Range<usize>) -> &[Packet] {
        &self.primitives[batch.nodal(self.problem.semi.primitives)][batch.fields(fields)]
    }

    fn phi(&self, node: Node) -> f64 {
        node.get(&self.primitives, self.problem.semi.primitives, primitive::PHI)
    }

    fn phi_span(&self) -> Span {
        combine(self.space.nodes().fold(Span::EMPTY, |span, node| span.with(self.phi(node))), Span::join)
    }

    fn place(&self, batch: &Batch, lane: usize) -> String {
        place(self.space.place(Node { batch, index: 0, lane }), self.space.dimension)
    }

    fn traces(&self, batch: &Batch, field: usize) -> Vec<Packet> {
        let mut traces = Packet::zeros(batch.size.face_points);
        self.space.element(batch).contractions.trace(self.fields(batch, field..field + 1), 0, &mut traces);
        traces
    }

    /// Warns of a fast flow, unless it has shock capturing and starts with the pressures of a shock.
    fn high_mach(&self, scales: &Scales, compression: Compression) -> Option<String> {
        let mach = scales.sound_speed.map(|sound| scales.speed / sound).filter(|&mach| mach > 0.5)?;
        let field = primitive::pressure(self.space.dimension);
        let pressures = self.space.nodes().map(|node| node.get(&self.primitives, self.problem.semi.primitives, field));
        let at_start = combine(pressures.fold(Span::EMPTY, Span::with), Span::join);
        let is_meant = compression.is_strong && 2.0 * at_start.width() > scales.pressures.width();
        let remedy = match self.case.time.has_implicit_sound {
            true => "implicit sound captures no shocks, so take `time.scheme = \"auto\"` and compressible fluids",
            false if is_meant => return None,
            false => {
                "if that is not meant, check the sound speeds, and that the pressures at the start and on the boundaries agree"
            }
        };
        Some(format!("the flow may reach Mach {}: {remedy}", brief(mach)))
    }

    /// Warns if there is an interface, and it is over `factor` times as fast as a Γ that cannot follow it.
    fn slow_regularisation(&self, factor: f64, speed: impl FnOnce() -> f64) -> Option<String> {
        let gamma = self.problem.semi.parameters.regularisation_speed;
        let speed = (gamma > 0.0 && !self.case.interface.gamma_follows).then(speed)?;
        (speed > factor * gamma && matches!(self.phi_span(), span if span.min < 0.5 && span.max > 0.5)).then(|| {
            let speed = brief(speed);
            format!(
                "Γ is well below the speed of the flow, {speed}, so the interface may lose its profile: raise \
                 `interface.gamma` to about that speed"
            )
        })
    }

    /// Names the coarsest element that the interface meets, if ε is too thin for it.
    fn thin_interface(&self) -> Option<String> {
        let cut = self.space.batches.iter().flat_map(|batch| {
            let phi = self.fields(batch, 0..1);
            let is_cut =
                move |&lane: &usize| phi.iter().any(|phi| phi.0[lane] > 0.1) && phi.iter().any(|phi| phi.0[lane] < 0.9);
            (0..batch.filled)
                .filter(is_cut)
                .map(move |lane| (self.space.mesh.longest_edge(batch.cells[lane] as usize), batch, lane))
        });
        let (edge, batch, lane) = cut.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let spacing = edge / (self.case.domain.degree + 1) as f64;
        let thickness = self.case.parameters.thickness;
        (thickness < MIN_THICKNESS * spacing * (1.0 - 1e-9)).then(|| {
            format!(
                "ε is too thin for the element at {}: it is {} of the point spacing there. Refine the \
                 mesh, or raise `interface.epsilon` to {}",
                self.place(batch, lane),
                brief(thickness / spacing),
                brief(1.5 * MIN_THICKNESS * spacing),
            )
        })
    }

    /// Warns if the interface meets a boundary where fluid enters without a given φ. What enters copies the φ inside,
    /// and so feeds on itself.
    fn interface_at_open_boundary(&self) -> Option<String> {
        let space = self.space;
        let creeping = self.problem.semi.parameters.creeping_speed;
        let is_open = |point: &PointOnBoundary| {
            let condition = self.case.boundaries[point.boundary].condition;
            let is_closed = condition.kind.is_solid() && self.case.motion.is_coupled();
            !is_closed && !condition.gives_phi
        };
        space.batches.iter().find_map(|batch| {
            let mut open = space.points_on_boundaries(batch).filter(is_open).peekable();
            let phi = open.peek().map(|_| self.traces(batch, primitive::PHI))?;
            let velocity: Vec<_> =
                (0..space.dimension).map(|axis| self.traces(batch, primitive::VELOCITY + axis)).collect();
            let elements = space.surface_elements(batch);
            let mixed_enters = |&PointOnBoundary { on_faces: at, .. }: &PointOnBoundary| {
                let pairs = || velocity.iter().zip(&elements).map(|(u, m)| (at.of(u), at.of(m)));
                let outflow =
                    pairs().map(|(u, m)| u * m).sum::<f64>() / pairs().map(|(_, m)| m * m).sum::<f64>().sqrt();
                outflow < -50.0 * creeping && (0.01..0.99).contains(&at.of(&phi))
            };
            let point = open.find(mixed_enters)?;
            Some(format!(
                "the interface meets the boundary `{}` near {}, where fluid enters with no given φ, so it \
                 may gain or lose volume: give that boundary a `phi`, or move it away",
                space.mesh.boundaries[point.boundary][0],
                self.place(batch, point.on_faces.lane),
            ))
        })
    }

    /// Warns if `initial.distance` describes an interface, but φ does not span both fluids.
    fn missing_interface(&self) -> Option<String> {
        let is_meant = self.case.fields.initial.iter().all(|given| given.field != primitive::PHI)
            && self
                .case
                .fields
                .initial
                .iter()
                .any(|given| given.field == primitive::PSI && given.formula.as_number().is_none());
        let Span { min, max } = self.phi_span();
        let has_inflow = self.case.boundaries.iter().any(|boundary| boundary.condition.gives_phi);
        (is_meant && !has_inflow && (min > 0.1 || max < 0.9)).then(|| {
            format!(
                "φ starts between {} and {}: the interface is outside the mesh, or ε is too thick for its shape",
                brief(min),
                brief(max)
            )
        })
    }

    /// Warns if the mean of |∇ψ| around the interface is far from one.
    fn level_set_is_no_distance(&self) -> Option<String> {
        let space = self.space;
        let mut slopes = 0.0;
        let mut total = 0.0;
        for batch in &space.batches {
            let mut gradient = Packet::zeros(batch.nodal(space.dimension).len());
            space.gradient(batch, self.fields(batch, primitive::PSI..primitive::PSI + 1), &mut gradient);
            for node in batch.nodes() {
                let weight = space.weight(node) * (self.phi(node) * (1.0 - self.phi(node)) - 0.05).max(0.0);
                slopes +=
                    weight * (0..space.dimension).map(|axis| node.within(&gradient, axis).powi(2)).sum::<f64>().sqrt();
                total += weight;
            }
        }
        let slope = sum(slopes) / sum(total);
        (slope.is_finite() && !(0.6..1.6).contains(&slope)).then(|| {
            format!(
                "the initial level set has the slope {} at the interface, where a distance has 1: the \
                 interface does not start at its thickness",
                brief(slope)
            )
        })
    }

    /// Warns if φ jumps between two cells.
    fn jump_between_cells(&self) -> Option<String> {
        let traces = self.space.traces_of(&self.primitives, self.problem.semi.primitives, primitive::PHI);
        self.space.batches.iter().find_map(|batch| {
            let pairs = traces[batch.range(Layout::on_faces(1))].iter().zip(self.space.traces_across(batch, &traces));
            let lane = pairs.into_iter().find_map(|(own, across)| {
                (0..batch.filled).find(|&lane| (own.0[lane] - across.0[lane]).abs() > MAX_JUMP)
            })?;
            Some(format!(
                "φ jumps between elements near {}: `initial.distance` must be a distance, in the units of \
                 the mesh, and match across periodic sides",
                self.place(batch, lane)
            ))
        })
    }

    /// Warns if a boundary's φ is far from the φ beside it. The overshoots of φ at such a jump can take the pressure
    /// of unlike fluids below -p∞.
    fn jump_at_boundary(&self) -> Option<String> {
        let mut batches = self.space.batches.iter().filter(|_| self.case.motion.is_coupled());
        batches.find_map(|batch| {
            let is_off_axis = |(point, _): &(PointOnBoundary, f64)| {
                let x = point.on_boundary.of(&self.space.boundaries[point.boundary].coordinates[0]);
                !self.space.is_axisymmetric() || x > self.space.mesh.axis_tolerance()
            };
            let mut given = self.problem.semi.given_phi(batch).filter(is_off_axis).peekable();
            let inside = given.peek().map(|_| self.traces(batch, primitive::PHI))?;
            let (far, _) = given.find(|(point, phi)| (phi - point.on_faces.of(&inside)).abs() > MAX_JUMP)?;
            Some(format!(
                "the `phi` of the boundary `{}` is far from the initial φ near {}, and such a jump can make the run \
                 fail: give it the profile of the interface, or change it smoothly in time",
                self.case.boundaries[far.boundary].key,
                self.place(batch, far.on_faces.lane)
            ))
        })
    }

    /// Warns of each wall whose given velocity has a normal component.
    fn moving_walls(&self, scales: &Scales) -> Vec<String> {
        let walls = self
            .case
            .boundaries
            .iter()
            .zip(&self.space.boundaries)
            .filter(|(boundary, _)| boundary.condition.kind.is_solid());
        let crossed = walls.filter(|(boundary, points)| {
            let velocity: Vec<_> = boundary
                .given
                .iter()
                .filter(|given| given.key == "velocity")
                .map(|given| given.formula.sample(&points.coordinates, &[], 0.0))
                .collect();
            let across = |k: usize| {
                velocity
                    .iter()
                    .zip(&points.normals)
                    .map(|(u, m)| u[k / LANES].0[k % LANES] * m[k / LANES].0[k % LANES])
                    .sum::<f64>()
            };
            any((0..points.normals[0].len() * LANES).any(|k| across(k).abs() > 0.05 * scales.given_speed))
        });
        crossed
            .map(|(boundary, _)| {
                format!(
                    "the wall `{}` can only slide, so the part of its velocity across it is ignored: use an \
                     inflow for that",
                    boundary.key
                )
            })
            .collect()
    }
}
