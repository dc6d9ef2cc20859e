//! The report's plots of the fields along lines: the long axis of a thin domain, and the case's own.

use super::long_axis::LongAxis;
use super::plot::{Curve, Plot, Scale};
use super::raster::Raster;
use crate::analysis::Field;
use crate::case::{Case, Line};
use crate::element::Point;
use crate::error::wording::{brief, place};
use crate::simulation::{Simulation, Times};

/// The points of a profile: about one for each pixel of its plot.
const POINTS: usize = 501;
/// The report plots this many of the case's lines.
const MAX_PLOTTED: usize = 8;
/// A component of the velocity that stays below this share of the largest has no plot.
const NEGLIGIBLE: f32 = 1e-4;

/// The fields along one line at one time.
pub struct Profile {
    pub ends: [Point; 2],
    /// Each of [`Field::of_lines`] the case, as a single row of pixels.
    pub fields: Vec<Raster<1>>,
}

impl Profile {
    fn time(&self) -> f64 {
        self.fields.first().map_or(f64::NAN, |field| field.time)
    }
}

/// The plots of one line.
pub struct LinePlots {
    pub heading: String,
    /// Each plot with the name of its file, without `.png`.
    pub plots: Vec<(String, Plot<'static>)>,
}

/// The lines that the report plots, and their profiles so far.
pub struct Profiles {
    /// The long axis, if there is one, comes first and has no name.
    lines: Vec<Line>,
    /// The profiles of each line.
    taken: Vec<Vec<Profile>>,
    fields: Vec<Field>,
    dimension: usize,
    /// Whether the domain is too thin for pictures.
    pub replace_pictures: bool,
}

/// The name of a plot's file, without `.png`. The case's lines count from 1, and the long axis is 0.
fn file_name(number: usize, field: Field) -> String {
    if number == 0 { format!("profile-{}", field.name()) } else { format!("line-{number}-{}", field.name()) }
}

/// The names of the files of all plots, without `.png`.
pub(super) fn names() -> impl Iterator<Item = String> {
    (0..=MAX_PLOTTED).flat_map(|number| Field::OF_LINES.map(|field| file_name(number, field)))
}

impl Profiles {
    /// Of the profiles `saved` in a checkpoint, it keeps those that are still of a line and at one of the `times`.
    /// All ranks must call it.
    pub fn new(case: &Case, mut saved: Vec<Profile>, times: impl Fn() -> Times) -> Self {
        let locate = |name: &str, ends| Line::new(name, ends, POINTS, &case.domain.mesh);
        let axis = LongAxis::of(case).map(|axis| (locate("", axis.ends), axis.replaces_pictures));
        let (axis, replace_pictures) = axis.filter(|(line, _)| !line.misses_the_mesh()).unzip();
        let own = case.lines.iter().take(MAX_PLOTTED).map(|line| locate(&line.name, line.ends));
        let lines: Vec<_> = axis.into_iter().chain(own).collect();
        let fields = Field::of_lines(case);
        saved.retain(|profile| {
            profile.fields.len() == fields.len() && profile.fields.iter().all(|field| field.pixels.len() == POINTS)
        });
        let kept = |line: &Line| {
            let mut times = times();
            saved.extract_if(.., |profile| profile.ends == line.ends && times.take(profile.time())).collect()
        };
        let taken = lines.iter().map(kept).collect();
        Self {
            lines,
            taken,
            fields,
            dimension: case.domain.dimension,
            replace_pictures: replace_pictures == Some(true),
        }
    }

    pub fn all(&self) -> impl Iterator<Item = &Profile> {
        self.taken.iter().flatten()
    }

    /// Takes the profiles of the current state, unless it has them. All ranks must call it.
    pub fn capture(&mut self, simulation: &Simulation) {
        let time = simulation.time();
        for ((line, taken), values) in self.lines.iter().zip(&mut self.taken).zip(simulation.along(&self.lines)) {
            let row = |field: usize| {
                let pixels = values.chunks(self.fields.len()).map(|point| [point[field] as f32]).collect();
                Raster { time, width: POINTS, pixels }
            };
            if taken.last().map(Profile::time) != Some(time) {
                taken.push(Profile { ends: line.ends, fields: (0..self.fields.len()).map(row).collect() });
            }
        }
    }

    pub fn plots(&self) -> Vec<LinePlots> {
        let first = usize::from(self.lines.first().is_some_and(|line| !line.name.is_empty()));
        let of_line = |((line, taken), number): ((&Line, &Vec<Profile>), usize)| {
            let [from, to] = line.ends.map(|end| place(end, self.dimension));
            let name = if number == 0 { "the long axis".into() } else { format!("the line “{}”", line.name) };
            let named = |field: usize| (file_name(number, self.fields[field]), self.plot(line, taken, field));
            LinePlots {
                heading: format!("Along {name}, from {from} to {to}"),
                plots: self.worth_plotting(taken).map(named).collect(),
            }
        };
        self.lines.iter().zip(&self.taken).zip(first..).map(of_line).collect()
    }

    /// The positions of the fields that get a plot, with φ last.
    fn worth_plotting(&self, taken: &[Profile]) -> impl Iterator<Item = usize> {
        let size = |field: usize| {
            let values = taken.iter().flat_map(|profile| &profile.fields[field].pixels);
            values.fold(0.0, |size, [value]| value.abs().max(size))
        };
        let is_velocity = |field: &usize| matches!(self.fields[*field], Field::Velocity(_));
        let speed = (0..self.fields.len()).filter(is_velocity).map(size).fold(0.0, f32::max);
        (1..self.fields.len()).chain([0]).filter(move |field| !is_velocity(field) || size(*field) > NEGLIGIBLE * speed)
    }

    fn plot(&self, line: &Line, taken: &[Profile], field: usize) -> Plot<'static> {
        let [from, to] = line.ends;
        // A line along an axis is plotted against that coordinate.
        let (x, start, direction) = match (0..3).filter(|&axis| from[axis] != to[axis]).collect::<Vec<_>>()[..] {
            [axis] => (["x", "y", "z"][axis], from[axis], (to[axis] - from[axis]).signum()),
            _ => ("distance", 0.0, 1.0),
        };
        let curve = |profile: &Profile| {
            let values = profile.fields[field].pixels.iter().enumerate();
            let points = values.map(|(point, &[value])| (start + direction * line.distance_to(point), value.into()));
            Curve::with_gaps(&format!("t = {}", brief(profile.time())), points.collect())
        };
        let caption = match self.fields[field] {
            Field::Phi => "Volume fraction φ of fluid 1",
            Field::Psi => "Level set ψ",
            Field::Density => "Density",
            Field::Velocity(axis) => ["Velocity along x", "Velocity along y", "Velocity along z"][axis],
            Field::Pressure => "Pressure",
        };
        Plot { caption, x, scales: [Scale::Linear; 2], curves: taken.iter().map(curve).collect() }
    }
}
