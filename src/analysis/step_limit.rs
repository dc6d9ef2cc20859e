//! Finds the term and the fluid that limit the stable step.

use serde::{Deserialize, Serialize};

use crate::comm::combine;
use crate::dg::SpectralBounds;
use crate::element::Point;
use crate::physics::{Terms, primitive};
use crate::problem::{Problem, Splitting};
use crate::real::Packet;

/// A point whose φ is within this of 0 or 1 lies in one fluid.
const TRACE_OF_OTHER_FLUID: f64 = 0.01;
/// One place limits the step, and not another, if its spectral radius is larger by this factor.
const CLEARLY_LARGER: f64 = 1.1;

/// The explicit term with the largest spectral radius.
pub struct StepLimit {
    pub term: &'static str,
    /// `fluid1`, `fluid2`, `both` or `interface`. There is none if the term does not depend on the fluids.
    pub fluid: Option<&'static str>,
    /// The solution point at which the term is stiffest.
    pub place: Point,
}

/// The point at which a term has its largest radius.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Stiffest {
    radius: f64,
    place: Point,
    /// Whether the flow is faster than sound there.
    is_supersonic: bool,
}

impl StepLimit {
    /// Looks at a state, whose bounds are given. All ranks must call it.
    pub fn new(problem: &Problem, splitting: &Splitting, state: &[Packet], bounds: &SpectralBounds) -> Self {
        let candidates = [
            ("advection", Terms::TRANSPORT),
            ("surface_tension", Terms { surface_tension: true, ..Terms::NONE }),
            ("gravity", Terms { gravity: true, ..Terms::NONE }),
            ("regularisation", Terms::REGULARISATION),
            ("viscosity", Terms::VISCOSITY),
        ];
        let Splitting { scheme, explicit, implicit, .. } = *splitting;
        let radius = |terms: Terms| match implicit.sound {
            true => bounds.slow_radius(terms.and(explicit), terms.and(implicit)),
            false => bounds.weighted_radius(terms.and(explicit), scheme.weights_of_radii),
        };
        let larger = |a: (_, Terms), b: (_, Terms)| if radius(b.1) > radius(a.1) { b } else { a };
        let (name, term) = candidates.into_iter().fold(candidates[0], larger);
        let term = Terms { sound: term.sound && explicit.sound, ..term };

        let [one, two, mixed] = stiffest_points(problem, term, state);
        let pure = if two.radius > one.radius { two } else { one };
        let (fluid, stiffest) = match () {
            _ if mixed.radius > CLEARLY_LARGER * pure.radius => ("interface", mixed),
            _ if one.radius > CLEARLY_LARGER * two.radius => ("fluid1", one),
            _ if two.radius > CLEARLY_LARGER * one.radius => ("fluid2", two),
            _ => ("both", pure),
        };
        let has_fluids = problem.density(|_| 0.0).is_some();
        let is_sound = term.sound && has_fluids && !stiffest.is_supersonic;
        Self {
            term: if is_sound { "sound" } else { name },
            fluid: (is_sound || term.viscosity).then_some(fluid),
            place: stiffest.place,
        }
    }
}

/// The stiffest point of fluid 1, of fluid 2, and of the interface between them.
fn stiffest_points(problem: &Problem, term: Terms, state: &[Packet]) -> [Stiffest; 3] {
    let Problem { space, semi, .. } = problem;
    let primitives = problem.all_primitives(state);
    let stiffer = |a: Stiffest, b: Stiffest| if b.radius > a.radius { b } else { a };
    let mut found = [Stiffest::default(); 3];
    for node in space.nodes() {
        let value = |field| node.get(&primitives, semi.primitives, field);
        let bounds = SpectralBounds::at_node(semi, node, &primitives);
        let phi = value(primitive::PHI);
        let region = [1.0 - phi, phi].iter().position(|&other| other < TRACE_OF_OTHER_FLUID).unwrap_or(2);
        let is_supersonic =
            problem.density(value).is_some() && bounds.speed > value(primitive::sound_speed(space.dimension));
        let here = Stiffest { radius: bounds.radius(term), place: space.place(node), is_supersonic };
        found[region] = stiffer(found[region], here);
    }
    combine(found, |a, b| std::array::from_fn(|region| stiffer(a[region], b[region])))
}
