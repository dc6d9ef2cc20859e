//! The time dependence of a case's prescribed flow, boundary data and sources, which the steps must resolve.

use crate::case::{Case, Motion};
use crate::element::Point;
use crate::error::wording::brief;
use crate::formula::{Expression, Waveform};
use crate::quantity::distinct;
use crate::real::{LANES, Packet};
use crate::time::{SAME_TIME, even_step};

/// The number of places, spread over the mesh or a boundary, among which those to follow a formula at are chosen.
const PLACES: usize = 4096;
/// The multiples of these numbers, modulo one, spread evenly over a cube.
const SPREAD: Point = [0.819_172_513, 0.671_043_607, 0.549_700_478];
/// A formula is given up if it makes most steps this many times shorter, and the run longer than the square in steps.
const MAX_SLOWDOWN: f64 = 100.0;
/// The part of a pulse or a wave that a fixed step may lose without a warning.
const TOLERATED_LOSS: f64 = 0.05;

/// All ranks hold the same waveforms.
pub struct Waveforms(Vec<KeyedWaveform>);

struct KeyedWaveform {
    /// The dotted key of the formula that the waveform comes from.
    key: String,
    waveform: Waveform,
}

impl Waveforms {
    /// Surveys the formulas of a case. All ranks must call it.
    pub fn new(case: &Case) -> Self {
        let mesh = &case.domain.mesh;
        let mut all = Self(Vec::new());
        let mut add = |key: String, formula: &Expression, bounds: &dyn Fn() -> [Point; 2]| {
            if formula.varies_in_time() {
                all.add(key, formula, bounds(), case.time.end);
            }
        };
        if let Motion::Prescribed(velocity) = &case.motion {
            velocity.iter().for_each(|component| add("flow.velocity".into(), component, &|| mesh.whole.bounds));
        }
        for source in &case.fields.sources {
            add(format!("source.{}", source.key), &source.formula, &|| mesh.whole.bounds);
        }
        for (index, boundary) in case.boundaries.iter().enumerate() {
            for given in &boundary.given {
                add(format!("boundary.{}.{}", boundary.key, given.key), &given.formula, &|| {
                    mesh.boundary_bounds(index)
                });
            }
        }
        all
    }

    /// Adds the waveforms of one formula, which holds within a box.
    fn add(&mut self, key: String, formula: &Expression, [low, high]: [Point; 2], end: f64) {
        let places = [0, 1, 2].map(|axis| {
            let at = |index: usize| low[axis] + (0.5 + index as f64 * SPREAD[axis]).fract() * (high[axis] - low[axis]);
            (0..PLACES / LANES).map(|packet| Packet::from_fn(|lane| at(packet * LANES + lane))).collect()
        });
        let survey = |parts| Vec::from_iter(distinct(parts).into_iter().filter_map(|part| Waveform::new(part, end)));
        let mut waveforms = survey(formula.at_telling_places(&places));
        if waveforms.is_empty() {
            // The formula may act only in a spot that all places have missed.
            waveforms = survey(formula.parts_in_time());
        }
        // A ripple is small against the formula's size anywhere. But a pressure has no size, since its zero is arbitrary.
        let size = waveforms.iter().map(|waveform| waveform.size).fold(0.0, f64::max);
        for mut waveform in waveforms {
            waveform.size = if key.ends_with(".pressure") { 0.0 } else { size };
            self.0.push(KeyedWaveform { key: key.clone(), waveform });
        }
    }

    /// The times at which some part of a formula is least or greatest.
    pub fn extreme_times(&self) -> Vec<f64> {
        distinct(self.0.iter().flat_map(|keyed| keyed.waveform.extreme_times))
    }

    /// The duration of the briefest pulse or wave. It is infinite if nothing varies in time.
    pub fn shortest_duration(&self) -> f64 {
        self.0.iter().map(|keyed| keyed.waveform.duration()).fold(f64::INFINITY, f64::min)
    }

    /// The first of some equal steps from `start` to `stop`, of at most `longest`, that resolves every waveform.
    pub fn resolving_step(&mut self, times: [f64; 2], longest: f64, tolerance: f64) -> f64 {
        resolving_step(&mut self.0, times, longest, tolerance)
    }

    /// Gives up each formula that would shorten the steps [too much](MAX_SLOWDOWN) in most of the run, as noise would,
    /// and warns of it. `longest` is the step that the case has otherwise.
    pub fn drop_restless(&mut self, longest: f64, end: f64, tolerance: f64) -> Vec<String> {
        let longest = longest.min(end / MAX_SLOWDOWN);
        let mut restless = Vec::new();
        let mut warnings = Vec::new();
        for formula in self.0.chunk_by_mut(|a, b| a.key == b.key) {
            let mut steps: [f64; 15] = std::array::from_fn(|index| {
                let start = (end - longest) * ((index + 1) as f64 * SPREAD[0]).fract();
                resolving_step(formula, [start, start + longest], longest, tolerance)
            });
            steps.sort_by(f64::total_cmp);
            let usual = steps[steps.len() / 2];
            if usual * MAX_SLOWDOWN < longest {
                let key = &formula[0].key;
                let step = brief(usual);
                warnings.push(format!(
                    "`{key}` changes far faster than the flow, and the steps do not resolve that: if it matters, set \
                     `time.max_step` to about {step}"
                ));
                restless.push(key.clone());
            }
        }
        self.0.retain(|keyed| !restless.contains(&keyed.key));
        warnings
    }

    /// Warns if a fixed step is too long for a formula, around one of its extremes.
    pub fn fixed_step_warning(&mut self, step: f64, end: f64) -> Option<String> {
        let step = step.min(end);
        self.0.iter_mut().find_map(|KeyedWaveform { key, waveform }| {
            let times = waveform.extreme_times;
            let is_missed =
                |&time: &f64| !waveform.is_resolved_by((time - 0.3 * step).clamp(0.0, end - step), step, TOLERATED_LOSS);
            let time = times.into_iter().find(is_missed)?;
            Some(format!(
                "`time.step` is too long for how `{key}` changes near t = {}: lower it, or remove it for an adaptive step",
                brief(time)
            ))
        })
    }
}

/// Halves the equal steps from `start` to `stop` until the first resolves these waveforms, and returns its length.
fn resolving_step(waveforms: &mut [KeyedWaveform], [start, stop]: [f64; 2], longest: f64, tolerance: f64) -> f64 {
    let mut length = even_step(stop - start, longest);
    while length > 10.0 * SAME_TIME * start
        && !waveforms.iter_mut().all(|keyed| keyed.waveform.is_resolved_by(start, length, tolerance))
    {
        length = even_step(stop - start, 0.5 * length);
    }
    length
}
