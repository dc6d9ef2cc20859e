//! The frames that a run keeps, for the report's viewer and for the animation.

use super::frame::Frame;
use super::raster::{View, field};
use crate::case::Case;
use crate::simulation::{Simulation, Times};

/// There is a frame of the start, and of the first step that ends in or after each of this many equal intervals.
const INTERVALS: f64 = 40.0;
/// A frame has about this many pixels for each dx, so a small case has a small film.
const PIXELS_PER_DX: f64 = 2.0;
/// The most pixels of a frame. They bound the size of the report, and the time that frames take.
const MAX_PIXELS: f64 = 40_000.0;
/// The least share of a still picture's width that a frame has.
const MIN_SHARE: f64 = 0.25;

pub struct Film {
    /// What the frames show, at their size.
    view: View,
    times: Times,
    pub frames: Vec<Frame>,
}

impl Film {
    /// The film of what the still pictures show. Of the frames `saved` in a checkpoint at the time `now`, it keeps those
    /// that are still due.
    pub fn new(case: &Case, stills: &View, mut saved: Vec<Frame>, now: Option<f64>) -> Self {
        let [width, height] = stills.size.map(|side| side as f64);
        let [low, high] = stills.bounds.map(|corner| corner[stills.axes[0]]);
        let resolving = PIXELS_PER_DX * (high - low) / case.domain.dx / width;
        let share = resolving.clamp(MIN_SHARE, 1.0).min((MAX_PIXELS / (width * height)).sqrt());
        let view = View { size: [width, height].map(|side| (share * side).round() as usize), ..*stills };
        let mut times = Times::new(case.time.end / INTERVALS, case.time.end);
        saved.retain(|frame| {
            frame.header.size == view.size && frame.unpack([]).is_some() && times.take(frame.header.time)
        });
        now.map(|now| times.take(now));
        Self { view, times, frames: saved }
    }

    /// Takes a frame if one is due. All ranks must call it.
    pub fn follow(&mut self, simulation: &Simulation) {
        if self.times.take(simulation.time()) {
            self.capture(simulation);
        }
    }

    /// Takes a frame of the current state, unless it has one. All ranks must call it.
    pub fn capture(&mut self, simulation: &Simulation) {
        if self.frames.last().map(|frame| frame.header.time) != Some(simulation.time()) {
            self.frames.push(Frame::new(&self.view.capture(simulation, self.range(field::SCHLIEREN).is_some())));
        }
    }

    /// The least and the largest value of a field in all frames, if any has it.
    pub fn range(&self, field: usize) -> Option<[f32; 2]> {
        let ranges = self.frames.iter().filter_map(|frame| frame.header.ranges[field]);
        ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
    }

    /// The field that shows best what happens: the waves of a compressed flow, or else the interface if there is one. A
    /// domain that `is_thin` has plane waves, which the pressure shows with their sign.
    pub fn lead(&self, is_thin: bool) -> usize {
        match self.range(field::SCHLIEREN) {
            Some(_) if is_thin => field::PRESSURE,
            Some(_) => field::SCHLIEREN,
            None if self.range(field::PHI).is_some_and(|[low, high]| high - low < 1e-3) => field::SPEED,
            None => field::PHI,
        }
    }
}
