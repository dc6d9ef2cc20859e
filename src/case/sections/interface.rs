//! `[interface]`: the thickness ε, the exchange, and reinitialisation. [`parameters`](super::parameters) reads the other keys.

use super::fields::ONLY_COUPLED;
use crate::case::limits::MAX_SERIES_ROWS;
use crate::case::text::entry::Entry;
use crate::error::Result;
use crate::formula::Scope;
use crate::physics::{Parameters, ReinitialisationMethod};
use crate::real::Dual;

/// When ψ is made a distance again.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ReinitialisationTrigger {
    Never,
    /// At the multiples of this time.
    Every(f64),
    /// Whenever the fastest fluid has gone this distance.
    After(f64),
}

/// The settings of `[interface]` that are not [`Parameters`] of the equations.
#[derive(Clone)]
pub struct InterfaceSettings {
    /// Whether the case leaves Γ to be estimated from the initial state.
    pub estimates_gamma: bool,
    /// Whether Γ rises with the speed of the interface during a run.
    pub gamma_follows: bool,
    /// Whether the regularisation carries the fluids at their local state, unless that is left to the set-up of a run.
    pub local_exchange: Option<bool>,
    pub reinitialisation: ReinitialisationTrigger,
    pub method: ReinitialisationMethod,
}

/// Reads ε, and defines `epsilon` for the formulas that are read afterwards.
pub fn read_thickness(root: &Entry, scope: &mut Scope) -> Result<Dual<f64>> {
    let section = root.section("interface")?;
    let thickness = section.get("epsilon").dual(scope, Entry::positive)?;
    scope.define_with_slope("epsilon", thickness);
    Ok(thickness)
}

fn read_gamma_follows(root: &Entry, estimates_gamma: bool, is_coupled: bool) -> Result<bool> {
    let entry = root.section("interface")?.get("gamma_follows");
    let has_data = root.get("data").list("").is_ok_and(|sets| !sets.is_empty());
    let obstacle = match (is_coupled, has_data) {
        (false, _) => Some(ONLY_COUPLED),
        (_, true) => Some("the comparison with [[data]] must change smoothly with the parameters"),
        _ => None,
    };
    // A fixed step could not shorten as Γ rises.
    let is_default = estimates_gamma && obstacle.is_none() && !root.section("time")?.get("step").is_given();
    let follows = entry.clone().or(is_default).switch()?;
    obstacle.into_iter().filter(|_| follows).for_each(|reason| entry.unused(reason));
    Ok(follows && obstacle.is_none())
}

fn read_exchange(section: &Entry, is_coupled: bool, parameters: &Parameters<f64>) -> Result<Option<bool>> {
    let entry = section.get("exchange");
    if !is_coupled {
        entry.unused(ONLY_COUPLED);
    } else if parameters.has_incompressible_fluid() {
        entry.unused("beside an incompressible fluid the exchange is always nominal");
    }
    entry.optional(|entry| entry.choice(&[("local", true), ("nominal", false)]))
}

impl InterfaceSettings {
    pub fn read(root: &Entry, scope: &Scope, is_coupled: bool, parameters: &Parameters<f64>) -> Result<Self> {
        let section = root.section("interface")?;
        let methods = [("anchored", ReinitialisationMethod::Anchored), ("paper", ReinitialisationMethod::Paper)];
        let method = section.get("reinitialisation").choice(&methods)?;
        // ψ and φ drift apart, by about ε on the way of 8ε. That hardly changes a normal, but it moves a curvature off its force.
        let must_stay_close = parameters.surface_tension > 0.0 && method == ReinitialisationMethod::Anchored;
        let distance = section.get("reinitialise_distance").or(if must_stay_close { "2*epsilon" } else { "8*epsilon" });
        let reinitialisation = match section.get("reinitialise_every").optional(|every| every.non_negative(scope))? {
            Some(every) => {
                distance.unused("`reinitialise_every` is given");
                if every == 0.0 { ReinitialisationTrigger::Never } else { ReinitialisationTrigger::Every(every) }
            }
            None => ReinitialisationTrigger::After(distance.positive(scope)?),
        };
        let estimates_gamma = !section.get("gamma").is_given();
        Ok(Self {
            estimates_gamma,
            gamma_follows: read_gamma_follows(root, estimates_gamma, is_coupled)?,
            local_exchange: read_exchange(&section, is_coupled, parameters)?,
            reinitialisation,
            method,
        })
    }

    /// Refuses a time between reinitialisations that is far too short for a run to `end`.
    pub fn check_count(&self, root: &Entry, end: f64) -> Result<()> {
        match self.reinitialisation {
            ReinitialisationTrigger::Every(every) if every < end / MAX_SERIES_ROWS => {
                let entry = root.get("interface").get("reinitialise_every");
                Err(entry
                    .error("the run would reinitialise over a million times", "give a longer time, or 0 for never"))
            }
            _ => Ok(()),
        }
    }
}
