//! Every key of the case format. A test checks that `docs/case.md` describes each.

/// The newest version of the format.
pub const VERSION: usize = 1;

pub const TOP: &[&str] = &[
    "version",
    "title",
    "constants",
    "mesh",
    "discretisation",
    "fluid1",
    "fluid2",
    "physics",
    "flow",
    "interface",
    "initial",
    "boundary",
    "source",
    "exact",
    "time",
    "solver",
    "output",
    "probe",
];
pub const MESH: &[&str] = &["min", "max", "elements", "shape", "grading", "file", "periodic"];
/// Those of `[mesh]` that a file replaces.
pub const BOX: &[&str] = MESH.split_at(5).0;
pub const DISCRETISATION: &[&str] = &["degree"];
pub const FLUID: &[&str] = &["density", "viscosity", "gamma", "p_inf", "sound_speed"];
pub const PHYSICS: &[&str] = &["surface_tension", "gravity"];
pub const FLOW: &[&str] = &["velocity"];
pub const INTERFACE: &[&str] = &["gamma", "epsilon", "reinitialisation", "reinitialise_every", "reinitialise_distance"];
pub const INITIAL: &[&str] = &["distance", "phi", "velocity", "pressure", "density1", "density2"];
pub const BOUNDARY: &[&str] = &["type", "velocity", "pressure", "phi"];
pub const SOURCE: &[&str] = &["phi", "psi", "momentum", "energy", "mass1", "mass2"];
pub const EXACT: &[&str] = &["phi", "velocity", "pressure"];
pub const TIME: &[&str] = &["end", "scheme", "step", "tolerance", "implicit"];
pub const SOLVER: &[&str] = &["tolerance", "preconditioner"];
pub const OUTPUT: &[&str] = &["fields_every", "series_every"];
pub const PROBE: &[&str] = &["name", "at"];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_reference_describes_every_key() {
        let reference = include_str!("../../docs/case.md");
        let sections = [
            ("[mesh]", MESH),
            ("[discretisation]", DISCRETISATION),
            ("[fluid1]", FLUID),
            ("[physics]", PHYSICS),
            ("[flow]", FLOW),
            ("[interface]", INTERFACE),
            ("[initial]", INITIAL),
            ("[boundary]", BOUNDARY),
            ("[source]", SOURCE),
            ("[exact]", EXACT),
            ("[time]", TIME),
            ("[solver]", SOLVER),
            ("[output]", OUTPUT),
            ("[[probe]]", PROBE),
        ];
        for (section, keys) in sections {
            let text = reference.split("\n## ").find(|text| text.starts_with(&format!("`{section}`"))).expect(section);
            for key in keys {
                assert!(text.contains(&format!("`{key}`")), "{section} {key}");
            }
        }
        for key in TOP {
            assert!(reference.contains(&format!("`{key}`")) || reference.contains(&format!("[{key}]")), "{key}");
        }
    }
}
