//! Lets the library's users read and set the fields of a simulation.

use super::{Simulation, starting_integrator};
use crate::analysis::{Arrays, Field, InterfaceSurvey, fields};
use crate::error::wording::{brief, place};
use crate::error::{Error, Result};
use crate::physics::{Flow, MAX_FIELDS, Parameters, distance_from_phase, phase_from_distance, primitive};
use crate::real::{Dual, Packet};
use crate::space::{Layout, Node, Numbering};

/// Where a fluid fills less than about this share of the volume, its own density is taken from the case.
const TRACE: f64 = 1e-3;

/// How far outside [0, 1] a φ may be set. That leaves room for the overshoots of a run's own φ.
const OVERSHOOT: f64 = 0.05;

impl Simulation {
    /// The solution points, element by element. In 2D their z is zero.
    pub fn points(&self) -> Vec<[f64; 3]> {
        let space = &self.problem().space;
        space.list(|node| space.place(node))
    }

    /// The quadrature weight of each of the [points](Self::points), so that Σ wᵢ fᵢ is the integral of f.
    pub fn weights(&self) -> Vec<f64> {
        let space = &self.problem().space;
        space.list(|node| space.weight(node))
    }

    /// The fields at the [points](Self::points): `phi`, `psi`, `velocity_x` and so on, and, unless the velocity is
    /// prescribed, `density` and `pressure`.
    pub fn fields(&self) -> Arrays {
        fields::at_nodes(&self.case, self.problem(), self.state())
    }

    /// The [fields](Self::fields) at any places, from the elements' polynomials. They are NaN outside the mesh. In 2D, z is
    /// ignored.
    pub fn sample(&self, places: &[[f64; 3]]) -> Arrays {
        let domain = &self.case.domain;
        let places: Vec<_> =
            places.iter().map(|&[x, y, z]| [x, y, if domain.dimension == 3 { z } else { 0.0 }]).collect();
        fields::at_places(&self.case, self.problem(), self.state(), &domain.mesh.locate_each(&places))
    }

    /// Replaces some of the [fields](Self::fields). After an error the state is as it was.
    ///
    /// An array that equals the present field counts as not given. If only one of `phi` and `psi` is given, the other
    /// follows from it by the interface's profile. Each fluid keeps its own density, unless `density` scales both.
    /// Adaptive steps then begin short again, as at the start of a run.
    ///
    /// ```
    /// use meniscus::{Case, Simulation};
    ///
    /// let mut simulation = Simulation::new(&Case::built_in("rising-bubble", &[])?)?;
    /// let distance = simulation.points().iter().map(|[x, y, _]| 0.25 - (x - 0.5).hypot(y - 1.0)).collect();
    /// simulation.set_fields(&[("psi".into(), distance)].into())?;
    /// assert!(simulation.sample(&[[0.5, 1.0, 0.0]])["phi"][0] > 0.99);
    /// # Ok::<(), meniscus::Error>(())
    /// ```
    pub fn set_fields(&mut self, fields: &Arrays) -> Result<()> {
        let present = self.fields();
        let mut given = Field::of_arrays(&self.case, self.problem().space.points(), fields)?;
        given.retain(|(field, values)| present[field.name()] != *values);
        if given.is_empty() {
            return Ok(());
        }
        given.iter().try_for_each(|&(field, values)| self.check_settable(field, values))?;
        let state = self.state_with(&given);
        let bounds = self.problem().spectral_bounds(&state);
        if let Some(cell) = bounds.broken_cell {
            let domain = &self.case.domain;
            let [low, high] = domain.mesh.cell_bounds(cell as usize);
            let centre = place([0, 1, 2].map(|axis| low[axis].midpoint(high[axis])), domain.dimension);
            return Err(Error::input(format!(
                "with these fields, the element at {centre} has no positive density or no real sound speed\n\
                 help: keep the density above zero, and the pressure above -p_inf"
            )));
        }

        *self.stepper.state_mut() = state;
        self.bounds = bounds;
        // What the steps and the solvers remember is of the old state.
        self.stepper.forget_first_rate();
        self.split.solver.iter_mut().for_each(|solver| solver.forget());
        self.split.sound_solver.iter_mut().for_each(|solver| solver.forget());
        self.follow_flow(InterfaceSurvey::of(self.problem(), self.state()));
        // The new state has transients of its own, which short steps must follow.
        let speed = self.integrator.speed_scale.max(self.bounds.speed);
        let start =
            starting_integrator(&self.case, self.problem(), self.splitting(), &self.bounds, &self.waveforms, speed);
        self.integrator.start_again(start);
        Ok(())
    }

    /// Refuses a field that the case fixes, and a φ that is no volume fraction.
    fn check_settable(&self, field: Field, values: &[f64]) -> Result<()> {
        let is_no_fraction = |phi: &f64| !(-OVERSHOOT..=1.0 + OVERSHOOT).contains(phi);
        let (problem, remedy) = match field {
            Field::Velocity(_) if !self.case.motion.is_coupled() => {
                ("the case prescribes the velocity".into(), "change `flow.velocity` instead")
            }
            Field::Density if self.case.parameters.has_incompressible_fluid() => {
                ("an incompressible fluid keeps its density".into(), "leave it out, and it follows φ")
            }
            Field::Phi if let Some(index) = values.iter().position(is_no_fraction) => (
                format!("it is {} at the index {index}", brief(values[index])),
                "a volume fraction lies between 0 and 1",
            ),
            _ => return Ok(()),
        };
        Err(Error::input(format!("cannot set `{}`: {problem}\nhelp: {remedy}", field.name())))
    }

    /// The conserved variables with some fields replaced.
    fn state_with(&self, given: &[(Field, &[f64])]) -> Vec<Packet> {
        let problem = self.problem();
        let (space, semi) = (&problem.space, &problem.semi);
        let parameters = semi.parameters.map(|_, value| Dual::fixed(value));
        let primitives = problem.all_primitives(self.state());
        let [points, unknowns] = [1, semi.unknowns].map(|fields| Numbering::own(space, fields));
        let conserved_at = |node: Node| {
            let mut variables = [0.0; MAX_FIELDS];
            (0..semi.unknowns).for_each(|field| variables[field] = node.get(&primitives, semi.primitives, field));
            let value =
                |wanted: Field| Some(given.iter().find(|(field, _)| *field == wanted)?.1[points.index(node, 0)]);
            let old_phi = variables[primitive::PHI];
            replace_interface(&mut variables, value(Field::Phi), value(Field::Psi), semi.parameters.thickness);
            if !self.case.motion.is_coupled() {
                return variables;
            }
            for field in (0..space.dimension).map(Field::Velocity).chain([Field::Pressure]) {
                let variable = &mut variables[field.parts(space.dimension).start];
                *variable = value(field).unwrap_or(*variable);
            }
            let phi = [old_phi, variables[primitive::PHI]];
            let masses = &mut variables[Field::Density.parts(space.dimension)];
            refill(masses, phi, value(Field::Density), &semi.parameters);
            Flow::to_conserved(&parameters, space.dimension, variables.map(Dual::fixed)).map(|dual| dual.value)
        };
        let mut list = vec![0.0; unknowns.len()];
        for node in space.nodes() {
            let conserved = conserved_at(node);
            (0..semi.unknowns).for_each(|field| list[unknowns.index(node, field)] = conserved[field]);
        }
        let mut state = space.zeros(Layout::nodal(semi.unknowns));
        unknowns.scatter(space, &list, &mut state);
        state
    }
}

/// Sets φ, ψ or both. If only one is given, the other follows from the profile of this thickness.
fn replace_interface(variables: &mut [f64], phi: Option<f64>, psi: Option<f64>, thickness: f64) {
    let thickness = Dual::fixed(thickness);
    let phi_of_psi = psi.map(|psi| phase_from_distance(Dual::fixed(psi), thickness).value);
    let psi_of_phi = phi.map(|phi| distance_from_phase(Dual::fixed(phi), thickness).value);
    variables[primitive::PHI] = phi.or(phi_of_psi).unwrap_or(variables[primitive::PHI]);
    variables[primitive::PSI] = psi.or(psi_of_phi).unwrap_or(variables[primitive::PSI]);
}

/// Changes the partial densities ρₖφₖ from an old φ to a new one, at the same ρₖ. Then scales them to a given `density`.
fn refill(masses: &mut [f64], [old, new]: [f64; 2], density: Option<f64>, parameters: &Parameters<f64>) {
    let shares = [[old, new], [1.0 - old, 1.0 - new]];
    for ((mass, [old, new]), fluid) in masses.iter_mut().zip(shares).zip(parameters.fluids).filter(|_| old != new) {
        *mass = new * if old > 0.0 { (mass.max(0.0) + TRACE * fluid.density) / (old + TRACE) } else { fluid.density };
    }
    let factor = density.map_or(1.0, |density| density / masses.iter().sum::<f64>());
    masses.iter_mut().for_each(|mass| *mass *= factor);
}
