//! What limits the time step of a case: the measured spectral radius of each term.

mod spectrum;
mod work;

use crate::case::Case;
use crate::comm::{combine, memory_shortage};
use crate::dg::SpectralBounds;
use crate::element::Point;
use crate::error::{Error, ErrorKind, Result};
use crate::physics::{Terms, primitive};
use crate::problem::{Problem, Reinitialiser, Splitting};
use crate::real::Packet;
use crate::simulation::{Setup, Term};
use crate::solve::{KRYLOV_VECTORS, dominant_mode};
use crate::space::{Layout, Numbering};
use crate::time::RK4;
pub use spectrum::Spectrum;
pub use work::{WorkPoint, work_against_error};

/// The fastest mode of one term.
pub struct FastestMode {
    pub name: &'static str,
    /// Zero if the case lacks the term.
    pub radius: f64,
    /// Where it is strongest.
    pub place: Option<Point>,
}

impl FastestMode {
    /// That of `rk4`, if this term were alone.
    pub fn stable_step(&self) -> f64 {
        RK4.stability_limit / self.radius
    }
}

pub struct Stiffness {
    /// Those of [`Term::ALL`], then that of reinitialisation's diffusion.
    pub modes: Vec<FastestMode>,
    /// The cheapest for these radii.
    pub splitting: Splitting,
    /// How much sooner than `rk4` the best IMEX splitting should finish.
    pub gain: f64,
}

impl Stiffness {
    /// At the state of a set-up.
    pub fn measure(case: &Case, setup: &Setup) -> Result<Self> {
        let Setup { problem, state, .. } = setup;
        let needed = (KRYLOV_VECTORS + 16) * state.len() * size_of::<Packet>();
        if let Some(shortage) = memory_shortage(needed as f64) {
            return Err(case.error(&["mesh"], &shortage, "use fewer elements, or a lower degree"));
        }
        let of_term = |term: Term| fastest_mode(term.name(), problem, Term::select(&[term], problem.terms), state);
        let mut modes = Term::ALL.into_iter().map(of_term).collect::<Result<Vec<_>>>()?;
        let smoothing = Reinitialiser::problem(problem);
        let level = problem.space.zeros(Layout::nodal(1));
        let mode = fastest_mode("reinitialisation", &smoothing, smoothing.terms.diffusive(), &level)?;
        // Its equation counts pseudo-time in ε.
        modes.push(FastestMode { radius: mode.radius / case.parameters.thickness, ..mode });
        let bounds = SpectralBounds {
            hyperbolic: modes[0].radius,
            capillary: 0.0,
            regularisation: modes[1].radius,
            viscous: modes[2].radius,
            ..setup.bounds
        };
        let (explicit, pairs) = Splitting::candidates(None, problem.terms);
        let cost = |splitting: &Splitting| splitting.cost_per_time(case, &bounds);
        let gain = cost(&explicit) / pairs.clone().map(|splitting| cost(&splitting)).fold(f64::INFINITY, f64::min);
        Ok(Self { modes, splitting: Splitting::cheapest((explicit, pairs), cost), gain })
    }

    /// The larger of the two implicit radii, over the hyperbolic one.
    pub fn ratio(&self) -> f64 {
        self.modes[1].radius.max(self.modes[2].radius) / self.modes[0].radius
    }

    /// The term that limits an explicit step.
    pub fn limit(&self) -> &FastestMode {
        self.modes[..Term::ALL.len()]
            .iter()
            .fold(&self.modes[0], |most, mode| if mode.radius > most.radius { mode } else { most })
    }
}

fn fastest_mode(name: &'static str, problem: &Problem, terms: Terms, state: &[Packet]) -> Result<FastestMode> {
    if terms == Terms::NONE {
        return Ok(FastestMode { name, radius: 0.0, place: None });
    }
    let space = &problem.space;
    let mut linearisation = problem.linearise(terms, state);
    linearisation.numbering = Numbering::own(space, problem.semi.unknowns);
    let unknowns = problem.semi.unknowns;
    let values = problem.all_primitives(state);
    // In units in which all fields are of one size, or Ritz values stray far from the spectrum.
    let mut units = vec![1.0; linearisation.numbering.len()];
    for node in space.nodes() {
        let value = |field| node.get(&values, problem.semi.primitives, field);
        for field in primitive::PSI..unknowns {
            units[linearisation.numbering.index(node, field)] =
                match problem.density(value).filter(|_| field != primitive::PSI) {
                    None => problem.semi.parameters.thickness,
                    Some(density) if field >= primitive::masses(space.dimension) => density,
                    Some(density) => {
                        density
                            * value(primitive::sound_speed(space.dimension))
                                .powi(if field == primitive::pressure(space.dimension) { 2 } else { 1 })
                    }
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
