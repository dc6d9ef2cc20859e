//! How far a run has come, and what steers its steps from there.

use crate::problem::Efforts;
use crate::time::{Controller, Tableau};

/// An adaptive run gives up when its step is below this part of the case's shortest time scale.
const SHORTEST_STEP: f64 = 1e-4;

/// Checkpoints hold it under these names. Only `wall_seconds` depends on the clock, and nothing
/// depends on that.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct IntegratorState {
    pub time: f64,
    /// The length of the last step.
    pub last_step: f64,
    pub(super) controller: Controller,
    /// The speed that errors in the velocity are measured against, unless the flow is faster.
    pub speed_scale: f64,
    /// The step at which an adaptive run gives up.
    pub(super) shortest_step: f64,
    /// The distance that the fastest fluid has gone since ψ was last reinitialised.
    pub(super) travelled: f64,
    /// The distance covered since the interface was last surveyed, at the larger of Γ and the fastest fluid's speed.
    #[serde(default)]
    pub(super) unsurveyed: f64,
    /// The largest speed that the interface has had of late, which the default Γ follows.
    #[serde(default)]
    pub(super) peak_speed: f64,
    /// Whether the terms have levelling.
    #[serde(default)]
    pub(super) is_level: bool,
    /// The time and the number of steps at which fields were last set, or zeros. A run with files never sets them.
    #[serde(skip)]
    pub(super) last_start: (f64, usize),
    pub steps: usize,
    pub rejected_steps: usize,
    pub reinitialisations: usize,
    /// Whether `auto` has changed the splitting since the start.
    #[serde(rename = "changed_plan")]
    pub changed_splitting: bool,
    /// What `auto` has learnt of the cost of solves, and the steps and the Krylov iterations when it last did.
    #[serde(default)]
    pub(super) efforts: Efforts,
    #[serde(default)]
    pub(super) counted_until: [usize; 2],
    /// The time that the steps have taken.
    pub wall_seconds: f64,
}

impl IntegratorState {
    /// The state at the start of a run, whose first step resolves this spectral radius. `time_scale` is the shortest
    /// that is expected later, which a flow that starts at rest does not show.
    pub(super) fn new(scheme: &Tableau, speed_scale: f64, radius: f64, time_scale: f64) -> Self {
        Self {
            time: 0.0,
            last_step: 0.0,
            controller: Controller::new(scheme.embedded_order, scheme.stability_limit / radius),
            speed_scale,
            shortest_step: (SHORTEST_STEP / radius).min(SHORTEST_STEP * time_scale),
            travelled: 0.0,
            unsurveyed: 0.0,
            peak_speed: 0.0,
            is_level: false,
            last_start: (0.0, 0),
            steps: 0,
            rejected_steps: 0,
            reinitialisations: 0,
            changed_splitting: false,
            efforts: Efforts::default(),
            counted_until: [0; 2],
            wall_seconds: 0.0,
        }
    }

    /// Goes on with the control of a new `start`, and keeps the time and the counts.
    pub(super) fn start_again(&mut self, start: Self) {
        self.controller = start.controller;
        self.shortest_step = self.shortest_step.min(start.shortest_step);
        self.last_start = (self.time, self.steps);
    }

    /// Starts the control of the step afresh, for another scheme.
    pub(super) fn restart_control(&mut self, scheme: &Tableau) {
        let step = self.controller.step.min(self.last_step).max(self.shortest_step);
        self.controller = Controller::new(scheme.embedded_order, step);
    }
}
