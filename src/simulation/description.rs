//! What a case comes to once it is set up: what `check` prints, and the report's first table.

use super::setup::Setup;
use crate::case::{Case, ReinitialisationTrigger, Stepping};
use crate::comm::ranks;
use crate::error::Result;
use crate::error::wording::{brief, bytes, place};
use crate::physics::{Parameters, Terms};
use crate::problem::{Choice, Splitting};

/// Implicit sound that `auto` may not take is pointed out if its steps would be this many times as long.
const WORTH_A_HINT: f64 = 30.0;

#[derive(Clone)]
pub struct Description {
    pub points: usize,
    pub memory_bytes: f64,
    /// The splitting at the start, and its stable step there.
    pub splitting: Splitting,
    pub stable_step: f64,
    /// Γ at the start.
    pub gamma: f64,
    /// The dimensionless numbers that the case has, by their usual symbols.
    pub numbers: Vec<(&'static str, f64)>,
    /// A label and a line for each subject.
    pub lines: Vec<(&'static str, String)>,
    pub warnings: Vec<String>,
}

impl Description {
    /// Validates a case as a run would, without the memory of one.
    pub fn new(case: &Case) -> Result<Self> {
        Ok(Self::of(case, &Setup::new(case)?))
    }

    pub(super) fn of(case: &Case, setup: &Setup) -> Self {
        let domain = &case.domain;
        let parameters = &setup.problem.semi.parameters;
        let points = setup.problem.space.points();
        let gamma = parameters.regularisation_speed;
        let shapes = domain.mesh.whole.shapes().map(|(shape, count)| format!("{count} {}", shape.plural()));
        let mesh = format!(
            "{}{}, degree {}: {points} points, dx = {}",
            shapes.collect::<Vec<_>>().join(" and "),
            if domain.mesh.is_axisymmetric { ", axisymmetric" } else { "" },
            domain.degree,
            brief(domain.dx)
        );
        let conditions =
            domain.mesh.boundaries.iter().zip(&case.boundaries).enumerate().map(|(index, (names, boundary))| {
                let mut name = names.join(" and ");
                // A number says nothing of which boundary it is.
                if name.parse::<i32>().is_ok() || name == "unnamed" {
                    let [low, high] = domain.mesh.boundary_bounds(index).map(|corner| place(corner, domain.dimension));
                    name += &format!(" from {low} to {high}");
                }
                if domain.on_axis[index] {
                    return format!("{name} on the axis");
                }
                let kind = boundary.condition.kind.name();
                format!(
                    "{name} {}",
                    if case.motion.is_coupled() || boundary.condition.gives_phi { kind } else { "open" }
                )
            });
        let boundaries: Vec<_> =
            conditions.chain(domain.mesh.periodic.iter().map(|name| format!("{name} periodic"))).collect();
        let interface = format!(
            "Γ = {}{}, ε = {} = {} dx, {}",
            brief(gamma),
            match (case.interface.estimates_gamma, case.interface.gamma_follows) {
                (true, true) => " (estimated, and more if the interface is faster)",
                (false, true) => " (and more if the interface is faster)",
                (true, false) => " (estimated)",
                (false, false) => "",
            },
            brief(parameters.thickness),
            brief(parameters.thickness / domain.dx),
            match case.interface.reinitialisation {
                ReinitialisationTrigger::Never => "never reinitialised".into(),
                ReinitialisationTrigger::Every(time) => format!("reinitialised every {}", brief(time)),
                ReinitialisationTrigger::After(distance) =>
                    format!("reinitialised after each {} travelled, or when ψ has gone bad", brief(distance)),
            },
        );
        let mut lines = vec![("mesh", mesh), ("boundaries", boundaries.join(", "))];
        let inside = [
            ("baffles", &domain.mesh.baffles, "inside the domain, with the condition on both sides"),
            ("inside", &domain.mesh.inner, "the flow passes through, unless you give a condition by name"),
        ];
        let inside = inside.into_iter().filter(|(_, names, _)| !names.is_empty());
        lines.extend(inside.map(|(label, names, meaning)| (label, format!("{}: {meaning}", names.join(", ")))));
        lines.push(("interface", interface));
        let numbers = numbers(setup, parameters);
        if case.motion.is_coupled() {
            lines.extend(["fluid 1", "fluid 2"].into_iter().zip(parameters.fluids).map(|(label, fluid)| {
                let [density, viscosity, gamma, p_inf] =
                    [fluid.density, fluid.viscosity, 1.0 + 1.0 / fluid.energy_per_pressure, fluid.p_inf()].map(brief);
                let state = if fluid.rigidity > 0.0 {
                    "incompressible".into()
                } else {
                    format!("γ = {gamma}, p∞ = {p_inf}")
                };
                (label, format!("ρ = {density}, μ = {viscosity}, {state}"))
            }));
            if setup.compression.has_compaction {
                let reason =
                    if case.compaction.is_none() { " (chosen: the softer fluid will be compressed)" } else { "" };
                lines.push(("mixture", format!("with Kapila's compaction term{reason}")));
            }
            if setup.compression.has_local_exchange && case.interface.local_exchange.is_none() {
                lines.push(("exchange", "at the fluids' local state (chosen: the compression is strong)".into()));
            }
            let listed: Vec<_> =
                numbers.iter().map(|&(symbol, value)| format!("{symbol} = {}", brief(value))).collect();
            lines.push((
                "numbers",
                format!(
                    "{} (speed {}, length {})",
                    listed.join(", "),
                    brief(setup.scales.speed),
                    brief(setup.scales.length)
                ),
            ));
        }
        let each = if ranks() > 1 { format!(" on each of {} ranks", ranks()) } else { String::new() };
        lines.extend([("time", time(case, setup)), ("memory", bytes(setup.memory_bytes) + &each)]);
        Self {
            points,
            memory_bytes: setup.memory_bytes,
            splitting: setup.splitting,
            stable_step: setup.splitting.stable_step(&setup.bounds),
            gamma,
            numbers,
            lines,
            warnings: setup.warnings.clone(),
        }
    }
}

/// The dimensionless numbers, with the properties of the denser fluid. Those that are not finite are left out.
fn numbers(setup: &Setup, parameters: &Parameters<f64>) -> Vec<(&'static str, f64)> {
    let [one, two] = parameters.fluids;
    let scales = &setup.scales;
    let sigma = parameters.surface_tension;
    let fluid = if one.density > two.density { one } else { two };
    let gravity = crate::mesh::length(parameters.gravity);
    let numbers = [
        ("Re", fluid.density * scales.speed * scales.length / fluid.viscosity),
        ("Bo", (one.density - two.density).abs() * gravity * scales.length.powi(2) / sigma),
        ("Oh", fluid.viscosity / (fluid.density * sigma * scales.length).sqrt()),
        ("Mach", scales.sound_speed.map_or(f64::NAN, |sound| scales.speed / sound)),
    ];
    numbers.into_iter().filter(|number| number.1.is_finite()).collect()
}

/// Says how the run steps, and why, if `auto` chose the scheme.
fn time(case: &Case, Setup { splitting, bounds, problem, .. }: &Setup) -> String {
    let (kind, step) = match case.time.stepping {
        Stepping::Fixed(step) => ("fixed steps of", step),
        Stepping::Adaptive(_) => ("adaptive steps of up to", splitting.longest_step(case, bounds)),
    };
    let gain =
        |imex: &Splitting, other: &Splitting| brief(imex.longest_step(case, bounds) / other.longest_step(case, bounds));
    let reason = match case.time.stepping {
        _ if case.time.scheme.is_some() || case.time.has_implicit_sound => String::new(),
        _ if splitting.scheme.is_imex() => {
            format!(
                " (chosen: its steps can be {} times as long as rk4's)",
                gain(splitting, &Splitting::explicit(problem.terms))
            )
        }
        _ if problem.terms.diffusive() == Terms::NONE && !problem.may_skip_sound => {
            " (chosen: no term could be implicit)".into()
        }
        Stepping::Fixed(step) if !splitting.allows(step, bounds) => {
            " (chosen: no scheme is stable at this step)".into()
        }
        Stepping::Fixed(_) => " (chosen: at this step, implicit terms would not pay for their solves)".into(),
        Stepping::Adaptive(_) => {
            let imex = Choice::new(case, problem, bounds)
                .candidates()
                .into_iter()
                .filter(|splitting| splitting.scheme.is_imex());
            match imex.max_by(|a, b| a.stable_step(bounds).total_cmp(&b.stable_step(bounds))) {
                Some(longest) => {
                    format!(
                        " (chosen: IMEX steps would be {} times as long, too little to pay for their solves)",
                        gain(&longest, splitting)
                    )
                }
                None => " (chosen: `time.implicit` names no term that the case has)".into(),
            }
        }
    };
    let is_left_open = case.time.scheme.is_none() && case.time.implicit.is_none() && !case.time.has_implicit_sound;
    let with_sound = Choice::new(case, problem, bounds).with_implicit_sound(None)[0];
    let keeps_sound = is_left_open && case.motion.is_coupled() && !problem.may_skip_sound;
    let hint = match keeps_sound && with_sound.longest_step(case, bounds) > WORTH_A_HINT * step {
        true => {
            "; this case seems to be about sound, and if it is not, `time.scheme = \"ars2\"` takes far longer steps"
        }
        false => "",
    };
    format!("to t = {} in {kind} {}, by {splitting}{reason}{hint}", brief(case.time.end), brief(step))
}
