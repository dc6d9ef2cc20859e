//! Reruns published cases, and sets our values beside theirs. `papers/` says where those come from.

mod bench;
mod bubbles;
mod check;
mod kinematic;
mod prosperetti;
mod report;
mod surface;
mod two_phase;

use std::path::Path;

use crate::case::Case;
use crate::error::wording::choices;
use crate::error::{Error, ErrorKind, Result};
use crate::output::{Destination, Event, Figure, Folder};
use crate::simulation::Summary;
use bench::Bench;
use check::Check;

type Benchmark = (&'static str, &'static str, fn(&mut Bench) -> Result<()>);

/// Each with its name and its title.
const BENCHMARKS: [Benchmark; 8] = [
    ("linear-advection", "Linear advection", kinematic::linear_advection),
    ("vortex", "Rider-Kothe vortex", kinematic::vortex),
    ("water-droplet", "Water droplet in air", two_phase::water_droplet),
    ("rayleigh-taylor", "Rayleigh-Taylor instability", two_phase::rayleigh_taylor),
    ("rising-bubble", "Rising bubble, Hysing case 1", bubbles::first),
    ("rising-bubble-2", "Rising bubble, Hysing case 2", bubbles::second),
    ("resting-drop", "Resting drop", surface::resting_drop),
    ("capillary-wave", "Capillary wave", surface::capillary_wave),
];

pub struct Request<'a> {
    /// Or else all.
    pub name: Option<&'a str>,
    pub quick: bool,
    /// A folder of curves to lay over ours.
    pub reference: Option<&'a Path>,
    /// For every run, after its own.
    pub overrides: &'a [&'a str],
    pub destination: Destination<'a>,
}

/// Is told the name and the case of each run, and what happens in it.
pub type Watcher<'a> = &'a mut (dyn FnMut(&str, &Case, Event) -> std::ops::ControlFlow<()> + Send);

/// What one benchmark came to.
#[derive(Default)]
pub struct Findings {
    pub name: &'static str,
    pub title: &'static str,
    pub checks: Vec<Check>,
    /// Each with its folder, the command that repeats it, and its work.
    runs: Vec<(String, String, Summary)>,
    plots: Vec<Figure>,
    pictures: Vec<Figure>,
}

pub fn reproduce(request: &Request, watcher: Watcher) -> Result<Vec<Findings>> {
    let chosen: Vec<_> =
        BENCHMARKS.iter().filter(|benchmark| request.name.is_none_or(|name| name == benchmark.0)).collect();
    if chosen.is_empty() {
        let name = request.name.unwrap_or_default();
        return Err(Error::input(format!(
            "there is no benchmark `{name}`\nhelp: {}",
            choices(name, &BENCHMARKS.map(|benchmark| benchmark.0))
        )));
    }
    if let Some(path) = request.reference.filter(|path| !path.is_dir()) {
        return Err(Error::input(format!(
            "--reference: {} is no folder\nhelp: papers/README.md lists the files that it may hold",
            path.display()
        )));
    }
    let Destination { folder, force, resume } = request.destination;
    if let Some(file) = Folder::shared(folder).existing(&report::FILES)?.filter(|_| !force && !resume) {
        return Err(Error::input(format!(
            "{file} exists\nhelp: add to it with --resume, replace it with --force, or choose another folder with --out"
        )));
    }
    let folder = Folder::lock(folder)?;
    let mut all = Vec::new();
    for &(name, title, benchmark) in chosen {
        let mut bench =
            Bench { request, watcher: &mut *watcher, findings: Findings { name, title, ..Findings::default() } };
        match benchmark(&mut bench) {
            // One run that fails should not cost the results of the others.
            Err(error) if error.kind() == ErrorKind::Computation => bench.findings.checks.push(Check::failure(&error)),
            outcome => outcome?,
        }
        all.push(bench.findings);
        report::write(&folder, request.quick, &all)?;
    }
    Ok(all)
}
