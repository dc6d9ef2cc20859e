//! `[calibrate]`: the parameters to take derivatives by, and to fit.

use crate::case::limits::MAX_PARAMETERS;
use crate::case::text::document::same_key;
use crate::case::text::entry::Entry;
use crate::case::text::keys;
use crate::error::Result;
use crate::error::wording::{brief, choices};
use crate::formula::Scope;

/// The sections whose numbers the adjoint has no derivative by, with the reason.
pub const FIXED: [(&str, &str); 4] = [
    ("mesh", "it shapes the mesh, and the adjoint has no derivative by the geometry"),
    ("discretisation", "it shapes the mesh, and the adjoint has no derivative by the degree"),
    ("probe", "it places a probe, which must stay where the data were taken"),
    ("data", "it changes the data"),
];
const VARIABLE: [&str; 8] = ["constants", "fluid1", "fluid2", "physics", "flow", "initial", "boundary", "source"];
pub const GAMMA: [&str; 2] = ["interface", "gamma"];

#[derive(Clone)]
pub struct Parameter {
    /// As the case writes it.
    pub key: String,
    /// That of its number in the case.
    pub path: Vec<String>,
    /// That of its entry in `[calibrate]`.
    pub entry: Vec<String>,
    pub bounds: Option<[f64; 2]>,
}

impl Parameter {
    /// What a change of it counts against, at a value.
    pub fn size(&self, value: f64) -> f64 {
        match self.bounds {
            Some([low, high]) if low <= 0.0 => value.abs().max(0.1 * (high - low)),
            _ if value == 0.0 => 1.0,
            _ => value.abs(),
        }
    }
}

#[derive(Clone, Default)]
pub struct CalibrationSettings {
    pub parameters: Vec<Parameter>,
    pub max_iterations: usize,
    pub tolerance: f64,
    /// For the trajectory, in bytes.
    pub memory: f64,
}

impl CalibrationSettings {
    /// After all else, because any number that was read may be a parameter.
    pub fn read(root: &Entry, scope: &Scope) -> Result<Self> {
        let section = root.get("calibrate").with_keys(keys::CALIBRATE)?;
        if !section.is_given() {
            return Ok(Self::default());
        }
        let mut numbers = root.numbers_read();
        numbers.extend((!numbers.iter().any(|path| path == &GAMMA)).then(|| GAMMA.map(String::from).into()));
        numbers.retain(|path| VARIABLE.contains(&&*path[0]) || path == &GAMMA || path == &["interface", "epsilon"]);

        let list = section.get("parameters");
        let mut named = Vec::new();
        match list.list("") {
            Ok(entries) => entries.into_iter().try_for_each(|entry| -> Result<()> {
                named.push((entry.text()?.to_owned(), entry, false));
                Ok(())
            })?,
            Err(_) => flatten("", &list, &mut named)?,
        }
        if !(1..=MAX_PARAMETERS).contains(&named.len()) {
            let remedy = "write parameters = { \"interface.gamma\" = [0.1, 4] }, with the bounds of each";
            return Err(list.error(&format!("there must be 1 to {MAX_PARAMETERS} parameters"), remedy));
        }
        let mut parameters: Vec<Parameter> = Vec::new();
        for (key, entry, has_bounds) in named {
            let path = find(&entry, &key, &numbers)?;
            if parameters.iter().any(|parameter| parameter.path == path) {
                return Err(entry.key_error("this parameter is given twice", "keep one"));
            }
            let bounds = has_bounds.then(|| read_bounds(&entry, scope)).transpose()?;
            parameters.push(Parameter { key, path, entry: entry.steps().to_vec(), bounds });
        }
        Ok(Self {
            parameters,
            max_iterations: section.get("max_iterations").or(40).whole(scope, 1..=10_000)?,
            tolerance: section.get("tolerance").or(1e-4).number_where(
                scope,
                "a tolerance from 1e-12 to 0.1",
                |value| (1e-12..=0.1).contains(&value),
            )?,
            memory: section.get("memory").or(1e9).positive(scope)?,
        })
    }
}

/// Without quotes, TOML makes tables of a dotted key.
fn flatten<'a>(prefix: &str, table: &Entry<'a>, named: &mut Vec<(String, Entry<'a>, bool)>) -> Result<()> {
    for member in table.members()? {
        let key = format!("{prefix}{}", member.name());
        match member.members() {
            Ok(_) => flatten(&format!("{key}."), &member, named)?,
            Err(_) => named.push((key, member, true)),
        }
    }
    Ok(())
}

fn find(entry: &Entry, key: &str, numbers: &[Vec<String>]) -> Result<Vec<String>> {
    let names: Vec<_> = numbers.iter().map(|path| path.join(".")).collect();
    let is_alike = |name: &String| {
        let split = |key: &str| {
            key.split_once('.').map(|(section, rest)| (section.to_owned(), rest.to_owned())).unwrap_or_default()
        };
        let ours = split(name);
        let theirs = split(key.trim());
        same_key(&ours.0, &theirs.0)
            && if ours.0 == "constants" { ours.1 == theirs.1 } else { same_key(&ours.1, &theirs.1) }
    };
    if let Some(index) = names.iter().position(is_alike) {
        return Ok(numbers[index].clone());
    }
    let section = key.split('.').next().unwrap_or_default();
    let problem = match FIXED.iter().find(|fixed| same_key(fixed.0, section)) {
        Some((_, reason)) => format!("`{key}` cannot be a parameter: {reason}"),
        None => format!("`{key}` is no number of this case that has a derivative"),
    };
    Err(entry.key_error(&problem, &choices(key, &names)))
}

fn read_bounds(entry: &Entry, scope: &Scope) -> Result<[f64; 2]> {
    const WHAT: &str = "the least and the largest value, as in [0.1, 4]";
    let [low, high] = &entry.list(WHAT)?[..] else {
        return Err(entry.error("this is no pair", &format!("write {WHAT}")));
    };
    let low = low.number(scope)?;
    Ok([low, high.number_where(scope, &format!("more than the lower bound, {}", brief(low)), |high| high > low)?])
}
