//! What limits the time step of a case: the measured spectral radius of each term.

mod spectrum;
mod work;

use serde_json::{Map, Value, json};

use crate::case::Case;
use crate::comm::{combine, memory_shortage};
use crate::dg::SpectralBounds;
use crate::element::Point;
use crate::error::{Error, ErrorKind, Result};
use crate::physics::{Terms, primitive};
use crate::problem::{Choice, Problem, Reinitialiser, Splitting};
use crate::real::Packet;
use crate::simulation::{Setup, Term};
use crate::solve::{KRYLOV_VECTORS, dominant_mode};
use crate::space::{Layout, Numbering};
use crate::time::RK4;
pub use spectrum::Spectrum;
pub use work::{WorkPoint, work_against_error};

/// The eigenmode of one term's Jacobian whose eigenvalue is largest in magnitude.
pub struct FastestMode {
    pub name: &'static str,
    /// The spectral radius, which is zero if the case lacks the term.
    pub radius: f64,
    /// The solution point at which the mode is strongest.
    pub place: Option<Point>,
}

impl FastestMode {
    /// The longest stable step of `rk4`, if this term were the only one.
    pub fn stable_step(&self) -> f64 {
        RK4.stability_limit / self.radius
    }
}

pub struct Stiffness {
    /// The mode of each of [`Term::ALL`], and then the mode of the diffusion in reinitialisation.
    pub modes: Vec<FastestMode>,
    /// The mode of each of [`Term::PARTS`]. A kinematic case has none.
    pub parts: Vec<FastestMode>,
    /// The cheapest splitting for these radii.
    pub splitting: Splitting,
    /// The estimated speed-up of the best IMEX splitting over `rk4`.
    pub gain: f64,
}

impl Stiffness {
    /// Measures the radii at the state of a set-up.
    pub fn measure(case: &Case, setup: &Setup) -> Result<Self> {
        let Setup { problem, state, .. } = setup;
        if let Some(index) = case.parameters.fluids.iter().position(|fluid| fluid.rigidity > 0.0) {
            let path = [["fluid1", "fluid2"][index], "incompressible"];
            return Err(case.error(
                &path,
                "the stiffness of this fluid is infinite",
                "give it a `sound_speed` instead",
            ));
        }
        let needed = (KRYLOV_VECTORS + 16) * state.len() * size_of::<Packet>();
        if let Some(shortage) = memory_shortage(needed as f64) {
            return Err(case.error(&["mesh"], &shortage, "use fewer elements, or a lower degree"));
        }
        let of_term = |term: Term| fastest_mode(term.name(), problem, Term::select(&[term], problem.terms), state);
        let mut modes = Term::ALL.into_iter().map(of_term).collect::<Result<Vec<_>>>()?;
        let smoothing = Reinitialiser::problem(problem);
        let level = problem.space.zeros(Layout::nodal(1));
        let mode = fastest_mode("reinitialisation", &smoothing, smoothing.terms.diffusive(), &level)?;
        // The equation of reinitialisation measures its pseudo-time in units of ε.
        modes.push(FastestMode { radius: mode.radius / case.parameters.thickness, ..mode });
        // The measured hyperbolic radius includes capillary waves.
        let bounds = SpectralBounds {
            transport: radius_of(&modes, Term::Hyperbolic),
            capillary: 0.0,
            regularisation: radius_of(&modes, Term::Regularisation),
            viscous: radius_of(&modes, Term::Viscous),
            ..setup.bounds
        };
        let choice = Choice::new(case, problem, &bounds);
        let explicit = Splitting::explicit(problem.terms);
        let mut pairs = choice.with_explicit_sound(None);
        if problem.may_skip_sound || case.time.has_implicit_sound {
            pairs.extend(choice.with_implicit_sound(None));
        }
        let cost = |splitting: &Splitting| choice.cost_per_time(splitting);
        let gain = cost(&explicit) / pairs.iter().map(cost).fold(f64::INFINITY, f64::min);
        let splitting = choice.cheapest([choice.explicit(), pairs].concat(), cost);
        let parts = if case.motion.is_coupled() { parts(problem, state)? } else { Vec::new() };
        Ok(Self { modes, parts, splitting, gain })
    }

    /// The stiffness ratio: the larger of the radii of regularisation and viscosity, over the hyperbolic radius.
    pub fn ratio(&self) -> f64 {
        let radius = |term| radius_of(&self.modes, term);
        radius(Term::Regularisation).max(radius(Term::Viscous)) / radius(Term::Hyperbolic)
    }

    /// What `stiffness --json` prints, after it has written these files.
    pub fn json(&self, case: &Case, files: &[String]) -> Value {
        let each = |value: &dyn Fn(&FastestMode) -> Value| {
            self.modes.iter().chain(&self.parts).map(|mode| (mode.name.into(), value(mode))).collect::<Map<_, _>>()
        };
        json!({
            "radius": each(&|mode| mode.radius.into()),
            "ratio": self.ratio(),
            "stable_step": each(&|mode| mode.stable_step().into()),
            "place": each(&|mode| json!(mode.place.as_ref().map(|place| &place[..case.domain.dimension]))),
            "limit": self.limit().name,
            "scheme": self.splitting.scheme.name,
            "implicit": self.splitting.implicit_names(),
            "gain": self.gain,
            "files": files,
        })
    }

    /// The term that limits an explicit step.
    pub fn limit(&self) -> &FastestMode {
        self.modes[..Term::ALL.len()]
            .iter()
            .fold(&self.modes[0], |fastest, mode| if mode.radius > fastest.radius { mode } else { fastest })
    }
}

/// The modes of sound, of advection and of capillarity. The force of surface tension makes waves only together with other terms,
/// so it has no radius of its own to measure. It gets the bound on those waves, which is what limits the step.
fn parts(problem: &Problem, state: &[Packet]) -> Result<Vec<FastestMode>> {
    let Problem { space, semi, .. } = problem;
    let primitives = problem.all_primitives(state);
    let larger = |a: (f64, Point), b: (f64, Point)| if b > a { b } else { a };
    let bounds =
        space.nodes().map(|node| (SpectralBounds::at_node(semi, node, &primitives).capillary, space.place(node)));
    let (radius, place) = combine(bounds.fold((0.0, Point::default()), larger), larger);
    let capillarity = FastestMode { name: Term::SurfaceTension.name(), radius, place: (radius > 0.0).then_some(place) };
    let of = |term: Term| fastest_mode(term.name(), problem, Term::select(&[term], problem.terms), state);
    Ok(vec![of(Term::Sound)?, of(Term::Advection)?, capillarity])
}

fn radius_of(modes: &[FastestMode], term: Term) -> f64 {
    modes.iter().find(|mode| mode.name == term.name()).map_or(0.0, |mode| mode.radius)
}

/// Finds the dominant eigenmode of the terms' Jacobian at a state, by Arnoldi's method.
fn fastest_mode(name: &'static str, problem: &Problem, terms: Terms, state: &[Packet]) -> Result<FastestMode> {
    if terms == Terms::NONE {
        return Ok(FastestMode { name, radius: 0.0, place: None });
    }
    let space = &problem.space;
    let mut linearisation = problem.linearise(terms, state);
    linearisation.numbering = Numbering::own(space, problem.semi.unknowns);
    let unknowns = problem.semi.unknowns;
    let primitives = problem.all_primitives(state);
    // Each field is scaled to a size of one: ψ by ε, momentum by ρc, energy by ρc², and the partial densities by ρ.
    // Without that, the Ritz values stray far from the spectrum. Terms without sound have the flow's speed in their momentum.
    let slow = (!terms.sound && terms.transport).then(|| problem.speed_at(&problem.spectral_bounds(state)));
    let mut units = vec![1.0; linearisation.numbering.len()];
    for node in space.nodes() {
        let value = |field| node.get(&primitives, problem.semi.primitives, field);
        for field in primitive::PSI..unknowns {
            units[linearisation.numbering.index(node, field)] =
                match problem.density(value).filter(|_| field != primitive::PSI) {
                    None => problem.semi.parameters.thickness,
                    Some(density) if field >= primitive::masses(space.dimension) => density,
                    Some(density) if field == primitive::pressure(space.dimension) => {
                        density * value(primitive::sound_speed(space.dimension)).powi(2)
                    }
                    Some(density) => density * slow.unwrap_or(value(primitive::sound_speed(space.dimension))),
                };
        }
    }
    let found = dominant_mode(units.len(), |vector, product| {
        linearisation
            .multiply(&vector.iter().zip(&units).map(|(value, unit)| value * unit).collect::<Vec<_>>(), product);
        product.iter_mut().zip(&units).for_each(|(value, unit)| *value /= unit);
    });
    let (radius, mode) = found.ok_or_else(|| no_eigenvalues(name))?;
    let strength =
        |node| (0..unknowns).map(|field| mode[linearisation.numbering.index(node, field)].powi(2)).sum::<f64>();
    let strongest = space.nodes().max_by(|&a, &b| strength(a).total_cmp(&strength(b)));
    let strongest =
        combine(strongest.map(|node| (strength(node), space.place(node))), |a, b| if b > a { b } else { a });
    Ok(FastestMode { name, radius, place: strongest.map(|(_, place)| place) })
}

fn no_eigenvalues(name: &str) -> Error {
    let remedy = "use units in which the numbers are closer to one";
    Error::new(
        ErrorKind::Computation,
        format!("the eigenvalues of the {name} terms could not be found\nhelp: {remedy}"),
    )
}
