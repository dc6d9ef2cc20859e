//! Every key of the case format. Tests check the schema and `docs/case.md` against this.

use Value::*;

/// The newest version of the format.
pub const VERSION: usize = 1;

pub struct Key {
    pub name: &'static str,
    pub value: Value,
    /// What an editor shows.
    pub help: &'static str,
}

pub enum Value {
    /// Or a formula.
    Number,
    Text,
    Choice(&'static [&'static str]),
    List(&'static Value),
    Table(&'static [Key]),
    /// A table whose keys the user chooses.
    Named(&'static Value),
    Either(&'static Value, &'static Value),
}

impl AsRef<str> for Key {
    fn as_ref(&self) -> &str {
        self.name
    }
}

const fn key(name: &'static str, value: Value, help: &'static str) -> Key {
    Key { name, value, help }
}

const VECTOR: Value = List(&Number);

pub const TOP: &[Key] = &[
    key("version", Number, "Of the case format"),
    key("title", Text, "Heads the report"),
    key("constants", Named(&Number), "Names for formulas"),
    key("mesh", Table(MESH), "A box, or a file from Gmsh"),
    key("discretisation", Table(DISCRETISATION), "The polynomials"),
    key("fluid1", Table(FLUID), "The fluid where φ = 1"),
    key("fluid2", Table(FLUID), "The fluid where φ = 0"),
    key("physics", Table(PHYSICS), "Forces"),
    key("flow", Table(FLOW), "Makes the case kinematic"),
    key("interface", Table(INTERFACE), "The diffuse interface"),
    key("initial", Table(INITIAL), "Fields at the start"),
    key("boundary", Named(&Table(BOUNDARY)), "A condition for each boundary, or a default"),
    key("source", Table(SOURCE), "Fields that are added to the rates"),
    key("exact", Table(EXACT), "Fields whose errors the series shows"),
    key("time", Table(TIME), "The end, and the steps"),
    key("solver", Table(SOLVER), "Implicit stages"),
    key("output", Table(OUTPUT), "When to write"),
    key("probe", List(&Table(PROBE)), "Points whose values the series shows"),
    key("calibrate", Table(CALIBRATE), "Parameters to fit"),
    key("data", List(&Table(DATA)), "Measurements to compare with"),
];
pub const MESH: &[Key] = &[
    key("min", VECTOR, "The lowest corner; the origin by default"),
    key("max", VECTOR, "The highest corner"),
    key("elements", VECTOR, "Counts along each axis"),
    key("shape", Choice(&["quad", "triangle", "hex"]), "Of the elements"),
    key("grading", VECTOR, "The length of the last element over that of the first"),
    key("file", Text, "A Gmsh file, instead of a box"),
    key("periodic", List(&Either(&Text, &List(&Number))), "Axes, or pairs of boundaries"),
];
/// Those of `[mesh]` that a file replaces.
pub const BOX: &[Key] = MESH.split_at(5).0;
pub const DISCRETISATION: &[Key] = &[key("degree", Number, "1 to 7, or to 6 with triangles")];
pub const FLUID: &[Key] = &[
    key("density", Number, "At the start and at inflows"),
    key("viscosity", Number, "Dynamic"),
    key("gamma", Number, "Ratio of specific heats"),
    key("p_inf", Number, "The pressure must stay above minus this"),
    key("sound_speed", Number, "At zero pressure; instead of p_inf"),
];
pub const PHYSICS: &[Key] = &[key("surface_tension", Number, "σ"), key("gravity", VECTOR, "An acceleration")];
pub const FLOW: &[Key] = &[key("velocity", VECTOR, "A field")];
pub const INTERFACE: &[Key] = &[
    key("gamma", Number, "Γ: about the largest speed of the flow"),
    key("epsilon", Number, "ε: about dx"),
    key("curvature", Choice(&["interface", "level"]), "Whose curvature the surface force has"),
    key("reinitialisation", Choice(&["anchored", "paper"]), "How ψ is made a distance again"),
    key("reinitialise_every", Number, "The time between reinitialisations; 0 for never"),
    key("reinitialise_distance", Number, "How far the fastest fluid goes between reinitialisations"),
];
pub const INITIAL: &[Key] = &[
    key("distance", Number, "To the interface; positive in fluid 1"),
    key("phi", Number, "The volume fraction of fluid 1"),
    key("velocity", VECTOR, "A field"),
    key("pressure", Number, "A field"),
    key("density1", Number, "A field"),
    key("density2", Number, "A field"),
];
pub const BOUNDARY: &[Key] = &[
    key("type", Choice(crate::physics::BoundaryType::NAMES), "The condition"),
    key("velocity", VECTOR, "Of a wall, an inflow or the far field"),
    key("pressure", Number, "Of an outflow or the far field"),
    key("phi", Number, "Of what flows in"),
];
pub const SOURCE: &[Key] = &[
    key("phi", Number, "A field"),
    key("psi", Number, "A field"),
    key("momentum", VECTOR, "A field"),
    key("energy", Number, "A field"),
    key("mass1", Number, "A field"),
    key("mass2", Number, "A field"),
];
pub const EXACT: &[Key] =
    &[key("phi", Number, "A field"), key("velocity", VECTOR, "A field"), key("pressure", Number, "A field")];
pub const TIME: &[Key] = &[
    key("end", Number, "The last time"),
    key("scheme", Choice(&["auto", "rk4", "ark2", "ark3", "ark4"]), "Explicit, or an IMEX pair"),
    key("step", Number, "A fixed step; adaptive by default"),
    key("tolerance", Number, "Of an adaptive step's error"),
    key("implicit", List(&Choice(&crate::case::IMPLICIT_TERMS)), "What an IMEX pair treats implicitly"),
];
pub const SOLVER: &[Key] = &[
    key("tolerance", Number, "The relative residual of a solve"),
    key("preconditioner", Choice(&["auto", "none", "block_jacobi", "multigrid", "lu"]), "Of GMRES"),
];
pub const OUTPUT: &[Key] = &[
    key("fields_every", Number, "The time between VTU files; 0 for none"),
    key("series_every", Number, "The time between rows"),
    key("checkpoint_every", Number, "The time between checkpoints; by default, five minutes on the clock"),
];
pub const PROBE: &[Key] = &[key("name", Text, "Starts the names of its columns"), key("at", VECTOR, "Its place")];
pub const CALIBRATE: &[Key] = &[
    key("parameters", Either(&Named(&VECTOR), &List(&Text)), "Dotted keys, each with its bounds"),
    key("max_iterations", Number, "Of the optimiser"),
    key("tolerance", Number, "The relative change of the parameters at which it stops"),
    key("memory", Number, "Bytes for the states that a gradient keeps"),
];
pub const DATA: &[Key] = &[
    key("file", Text, "A table, or the folder of a run"),
    key("kind", Choice(&["series", "contour", "field"]), "What the rows are"),
    key("columns", Either(&Named(&Number), &List(&Text)), "For each quantity, its position or name in the file"),
    key("sigma", Either(&Number, &Named(&Number)), "The measurement error"),
    key("at", Number, "The time of a contour or a field"),
];

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::Case;

    #[test]
    fn the_reference_describes_every_key_and_choice() {
        let reference = include_str!("../../../docs/case.md");
        for Key { name, value, .. } in TOP {
            assert!(reference.contains(&format!("`{name}`")) || reference.contains(&format!("[{name}]")), "{name}");
            let (Table(keys) | Named(Table(keys)) | List(Table(keys))) = value else { continue };
            let is_about = |text: &&str| text.lines().next().unwrap().contains(&format!("[{name}]"));
            let text = reference.split("\n## ").find(is_about).expect(name);
            for key in *keys {
                assert!(text.contains(&format!("`{}`", key.name)), "{name} {}", key.name);
                let (Choice(choices) | List(Choice(choices))) = &key.value else { continue };
                for choice in *choices {
                    assert!(
                        text.contains(&format!("`{choice}`")) || text.contains(&format!("\"{choice}\"")),
                        "{choice}"
                    );
                }
            }
        }
    }

    #[test]
    fn the_choices_are_those_that_the_reader_lists() {
        for (path, keys, name) in [
            ("interface", INTERFACE, "reinitialisation"),
            ("interface", INTERFACE, "curvature"),
            ("boundary.left", BOUNDARY, "type"),
            ("time", TIME, "scheme"),
            ("solver", SOLVER, "preconditioner"),
            ("data.0", DATA, "kind"),
        ] {
            let Some(Key { value: Choice(choices), .. }) = keys.iter().find(|key| key.name == name) else {
                panic!("{name}")
            };
            let error = Case::built_in("rising-bubble", &["data=[{}]", &format!("{path}.{name}=0x")]).unwrap_err();
            assert!(error.to_string().ends_with(&format!("valid here: {}", choices.join(", "))), "{error}");
        }
    }
}
