//! `[constants]`, which may use each other in any order.

use super::entry::Entry;
use crate::case::limits::MAX_ITEMS;
use crate::error::Result;
use crate::formula::Scope;

/// Defines every constant that can be evaluated in `scope`. Those that need `dx` have to wait
/// for the mesh, which may itself use the others.
pub fn define_possible(constants: &Entry, scope: &mut Scope) -> Result<()> {
    let mut waiting = constants.members()?;
    if waiting.len() > MAX_ITEMS {
        return Err(constants.error(&format!("there are more than {MAX_ITEMS} constants"), "use fewer"));
    }
    for constant in &waiting {
        let name = constant.name();
        if Scope::RESERVED.contains(&name) {
            return Err(constant.key_error("formulas already have this name", "choose another"));
        }
        if name.starts_with(|c: char| !c.is_alphabetic() && c != '_')
            || name.contains(|c: char| !c.is_alphanumeric() && c != '_')
        {
            return Err(constant
                .key_error("a formula could not use this name", "use letters, digits and _, and start with a letter"));
        }
    }
    // Each pass defines the constants whose formulas use only known names, until one defines none.
    loop {
        let before = waiting.len();
        waiting.retain(|constant| {
            constant.dual(scope, Entry::number).map(|value| scope.define_with_slope(constant.name(), value)).is_err()
        });
        if waiting.len() == before {
            return Ok(());
        }
    }
}

/// Fails if a constant still has no value. The error is about one that is wrong in itself, if there
/// is one, and not about those that only use it.
pub fn check_all_defined(constants: &Entry, scope: &Scope) -> Result<()> {
    let waiting: Vec<_> = constants.members()?.into_iter().filter(|constant| !scope.has(constant.name())).collect();
    let mut optimistic = scope.clone();
    for (index, constant) in waiting.iter().enumerate() {
        // Any unremarkable value will do.
        optimistic.define(constant.name(), 0.613 + 0.001 * index as f64);
    }
    for constant in &waiting {
        constant.number(&optimistic)?;
    }
    match waiting.first() {
        Some(constant) => {
            Err(constant.error("this constant depends on itself, or on one that does", "break the circle"))
        }
        None => Ok(()),
    }
}
