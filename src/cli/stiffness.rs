//! The command `stiffness`.

use std::path::PathBuf;

use clap::Args;

use super::Options;
use crate::case::Case;
use crate::error::wording::{brief, place};
use crate::error::{Error, Result};
use crate::output::{Checkpoint, Study, SweepPoint};
use crate::simulation::{Jacobian, Setup, Term};
use crate::stiffness::{FastestMode, Spectrum, Stiffness, work_against_error};

#[derive(Args)]
pub struct StiffnessArguments {
    /// A case file, the name of a built-in case, or a checkpoint or the folder that holds it
    case: PathBuf,
    /// Measure again for each value of a key, as in constants.mu=0.1,1,10; give it twice to sweep two keys
    #[arg(long, value_name = "KEY=A,B,C")]
    sweep: Vec<String>,
    /// Draw all eigenvalues of a small case over the scheme's stability region
    #[arg(long)]
    spectrum: bool,
    /// Run the case to its end with each scheme at three step lengths, and plot error against time taken
    #[arg(long)]
    work: bool,
    /// Write each term's Jacobian and the mass matrix, in the Matrix Market format
    #[arg(long)]
    export: bool,
}

pub fn execute(arguments: &StiffnessArguments, options: &Options) -> Result<()> {
    let (checkpoint, case) = match Checkpoint::with_case(&arguments.case, &options.overrides())? {
        Some(_) if arguments.work => {
            return Err(Error::input("--work runs a case from its start\nhelp: give the case instead of a checkpoint"));
        }
        Some((checkpoint, case)) => (Some(checkpoint), case),
        None => (None, options.load(&arguments.case)?),
    };
    let set_up =
        |case: &Case| checkpoint.as_ref().map_or_else(|| Setup::new(case), |checkpoint| checkpoint.setup(case));
    let (keys, swept) = read_sweeps(&case, &arguments.sweep)?;
    let exports_parts = arguments.export && case.motion.is_coupled();
    let outputs: [(bool, &[&str]); 5] = [
        (!keys.is_empty(), &Study::SWEEP),
        (arguments.spectrum, &Study::SPECTRUM),
        (arguments.work, &Study::WORK),
        (arguments.export, &Study::MATRICES),
        (exports_parts, &Study::MATRICES_OF_PARTS),
    ];
    let names: Vec<_> =
        outputs.into_iter().filter_map(|(is_wanted, files)| is_wanted.then_some(files)).flatten().copied().collect();
    let mut study = Study::new(&options.folder(&arguments.case, "stiffness"), &names, options.force)?;
    let setup = set_up(&case)?;
    let stiffness = Stiffness::measure(&case, &setup)?;
    if arguments.spectrum {
        study.spectrum(&Spectrum::of(&case, &setup)?)?;
    }
    if !keys.is_empty() {
        let measure = |SweptCase { values, case }| -> Result<SweepPoint> {
            Ok(SweepPoint { values, stiffness: Stiffness::measure(&case, &set_up(&case)?)? })
        };
        study.sweep(&case.title, &keys, &swept.into_iter().map(measure).collect::<Result<Vec<_>>>()?)?;
    }
    for (term, name) in Term::ALL.into_iter().zip(Study::MATRICES).filter(|_| arguments.export) {
        let jacobian = Jacobian::assemble(&setup.problem, &[term], &setup.state)?;
        study.matrix(name, jacobian.matrix())?;
        if term == Term::Viscous {
            study.matrix(Study::MATRICES[Term::ALL.len()], jacobian.mass())?;
        }
    }
    for (term, name) in Term::PARTS.into_iter().zip(Study::MATRICES_OF_PARTS).filter(|_| exports_parts) {
        study.matrix(name, Jacobian::assemble(&setup.problem, &[term], &setup.state)?.matrix())?;
    }
    if arguments.work {
        study.work(&work_against_error(&case)?)?;
    }
    let files: Vec<_> = study.written.iter().map(|path| path.display().to_string()).collect();
    options.report(&stiffness.json(&case, &files), &to_text(&case, &stiffness, &files));
    Ok(())
}

/// The case for one combination of the swept values.
struct SweptCase {
    values: Vec<String>,
    case: Case,
}

/// Returns the swept keys, and a case for each combination of their values. The first key varies fastest.
fn read_sweeps<'a>(case: &Case, sweeps: &'a [String]) -> Result<(Vec<&'a str>, Vec<SweptCase>)> {
    let error = |problem: &str| {
        Error::input(format!(
            "--sweep: {problem}\nhelp: give one or two, like constants.mu=0.1,1,10 or \"mesh.elements=[8,8],[16,16]\""
        ))
    };
    if sweeps.len() > 2 {
        return Err(error("there are more than two"));
    }
    let mut keys = Vec::new();
    let mut cases = vec![SweptCase { values: Vec::new(), case: case.clone() }];
    for sweep in sweeps {
        let (key, values) = sweep.split_once('=').ok_or_else(|| error(&format!("`{sweep}` has no `=`")))?;
        // A comma within brackets belongs to its value.
        let mut depth = 0;
        let is_separator = |c: char| {
            depth += i32::from("[({".contains(c)) - i32::from("])}".contains(c));
            c == ',' && depth == 0
        };
        let mut next = Vec::new();
        for (value, SweptCase { values: earlier, case }) in
            values.split(is_separator).map(str::trim).flat_map(|value| cases.iter().map(move |case| (value, case)))
        {
            let case = case.with_overrides(&[&format!("{key}={value}")])?;
            next.push(SweptCase { values: [&earlier[..], &[value.to_owned()]].concat(), case });
        }
        keys.push(key.trim());
        cases = next;
    }
    Ok((keys, cases))
}

fn to_text(case: &Case, stiffness: &Stiffness, files: &[String]) -> String {
    let at = |mode: &FastestMode| mode.place.map_or(String::new(), |point| place(point, case.domain.dimension));
    let mut lines = vec![format!("{:18}{:12}{:14}strongest at", "term", "radius", "step of rk4")];
    // The parts of the hyperbolic term stand below it, indented.
    let (hyperbolic, others) = stiffness.modes.split_at(1);
    let rows = [(hyperbolic, ""), (&stiffness.parts, "  "), (others, "")];
    let rows = rows
        .into_iter()
        .flat_map(|(modes, indent)| modes.iter().map(move |mode| (mode, format!("{indent}{}", mode.name))));
    for (mode, name) in rows.filter(|(mode, _)| mode.radius > 0.0) {
        lines.push(format!("{name:18}{:12}{:14}{}", brief(mode.radius), brief(mode.stable_step()), at(mode)));
    }
    let limit = stiffness.limit();
    lines.push(format!(
        "\nThe {} term limits an explicit step, near {}. The stiffness ratio is {}.",
        limit.name,
        at(limit),
        brief(stiffness.ratio())
    ));
    lines.push(format!(
        "IMEX should be about {} times as fast as rk4. Use {}.",
        brief(format!("{:.1e}", stiffness.gain).parse().unwrap_or(0.0)),
        stiffness.splitting
    ));
    lines.extend(files.iter().map(|file| format!("Wrote {file}")));
    lines.join("\n")
}
