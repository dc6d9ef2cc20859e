//! `[boundary]`: a condition for each boundary of the mesh.

use std::collections::HashMap;

use super::domain::Domain;
use super::model::{FieldFormula, Motion, ONLY_COUPLED, read_fields};
use crate::case::text::document::same_key;
use crate::case::text::entry::Entry;
use crate::case::text::keys;
use crate::error::wording::choices;
use crate::error::{Error, Result};
use crate::formula::Scope;
use crate::mesh::Mesh;
use crate::physics::{BoundaryType, Condition, boundary_field};

const DEFAULT: &str = "default";

#[derive(Clone)]
pub struct Boundary {
    /// Its key in `[boundary]`.
    pub key: String,
    pub condition: Condition,
    /// Of the fields of [`boundary_field`]. Those that are missing are zero, but ψ follows from φ.
    pub given: Vec<FieldFormula>,
}

/// In the order of the mesh's boundaries.
pub fn read(root: &Entry, scope: &Scope, domain: &Domain, motion: &Motion) -> Result<Vec<Boundary>> {
    let section = root.get("boundary");
    let names = domain.mesh.boundary_names();
    let scope = scope.of_fields(domain.dimension);
    let mut given = HashMap::new();
    for entry in section.members()? {
        let key = entry.name();
        let valid = || names.iter().map(String::as_str).chain([DEFAULT]);
        let name = valid().find(|&name| name == key).or_else(|| valid().find(|name| same_key(name, key)));
        let name = name.ok_or_else(|| no_such_boundary(&entry, &domain.mesh, &valid().collect::<Vec<_>>()))?;
        if given.insert(name, read_one(&entry, &scope, domain.dimension, motion)?).is_some() {
            return Err(entry.key_error("this boundary is given twice, in two spellings", "keep one"));
        }
    }
    if !motion.is_coupled() {
        let open = Boundary {
            key: DEFAULT.into(),
            condition: Condition { kind: BoundaryType::Outflow, gives_phi: false, gives_pressure: false },
            given: Vec::new(),
        };
        given.entry(DEFAULT).or_insert(open);
    }
    let mut boundaries = Vec::new();
    let mut bare = Vec::new();
    for names in &domain.mesh.boundaries {
        let mut conditions = names.iter().filter_map(|name| given.get(name.as_str()));
        let Some(first) = conditions.next().or(given.get(DEFAULT)) else {
            bare.push(names.join(" or "));
            continue;
        };
        if let Some(other) = conditions.find(|other| (other.condition, &other.given) != (first.condition, &first.given))
        {
            let problem =
                format!("some faces are in both `{}` and `{}`, whose conditions differ", first.key, other.key);
            return Err(section
                .get(&other.key)
                .key_error(&problem, "put each face in one group, or give one of the two no condition"));
        }
        boundaries.push(first.clone());
    }
    if !bare.is_empty() {
        let remedy = format!("give each a `type`, or set `default.type`; the mesh has: {}", names.join(", "));
        return Err(section.error(&format!("there is no condition for: {}", bare.join(", ")), &remedy));
    }
    Ok(boundaries)
}

fn no_such_boundary(entry: &Entry, mesh: &Mesh, valid: &[&str]) -> Error {
    if mesh.periodic.iter().any(|name| same_key(name, entry.name())) {
        let remedy = format!("remove the condition, or the periodicity; valid here: {}", valid.join(", "));
        return entry.key_error("this side is periodic, so it cannot have a condition", &remedy);
    }
    entry.key_error("the mesh has no such boundary", &choices(entry.name(), valid))
}

fn read_one(entry: &Entry, scope: &Scope, dimension: usize, motion: &Motion) -> Result<Boundary> {
    if let Ok(kind) = entry.text() {
        return Err(entry.error("a condition is a table", &format!("write {}.type = \"{kind}\"", entry.name())));
    }
    let section = entry.clone().with_keys(keys::BOUNDARY)?;
    let types: Vec<_> = BoundaryType::ALL.iter().map(|&kind| (kind.name(), kind)).collect();
    let kind = section.get("type").choice(&types)?;
    // Where the velocity is prescribed, a boundary has only the φ of what must flow in to say.
    let required: Vec<_> =
        kind.required_keys().iter().copied().filter(|&key| motion.is_coupled() || key == "phi").collect();
    let optional = if motion.is_coupled() { kind.optional_keys() } else { &[] };
    let mut taken = Vec::new();
    for (key, field) in [
        ("phi", boundary_field::PHI),
        ("velocity", boundary_field::VELOCITY),
        ("pressure", boundary_field::pressure(dimension)),
    ] {
        if required.contains(&key) && !section.get(key).is_given() {
            return Err(section
                .get(key)
                .error("this key is missing", &format!("this type of boundary needs: {}", required.join(", "))));
        } else if required.contains(&key) || optional.contains(&key) {
            taken.push((key, field));
        } else {
            section.get(key).unused(if motion.is_coupled() {
                "this type of boundary does not take it"
            } else {
                ONLY_COUPLED
            });
        }
    }
    let given = read_fields(&section, &taken, scope, dimension)?;
    let [gives_phi, gives_pressure] = ["phi", "pressure"].map(|key| given.iter().any(|formula| formula.key == key));
    Ok(Boundary { key: entry.name().into(), condition: Condition { kind, gives_phi, gives_pressure }, given })
}
