//! Typed access to the values of a case, with their defaults, and with errors that name the place.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use toml_edit::{Item, Value};

use super::document::{Document, Focus, KeyPath, find_key, same_key};
use super::keys::TOP;
use super::row::{KeyDefault, ValueKind};
use crate::error::wording::{brief, choices};
use crate::error::{Error, Result};
use crate::formula::{Expression, Scope, SyntaxError};
use crate::real::Dual;

/// What the entries of a case note down while it is read.
#[derive(Default)]
pub struct Notes {
    /// The defaults that were taken, in that order.
    pub defaults: RefCell<Vec<(KeyPath, Value)>>,
    pub warnings: RefCell<Vec<String>>,
    pub readings: RefCell<BTreeMap<KeyPath, Reading>>,
    /// The numbers that were read with their derivative, by [`Entry::dual`].
    duals: RefCell<BTreeSet<KeyPath>>,
    /// The first place at which a reader disagreed with the rows of [`keys`](super::keys).
    mismatch: RefCell<Option<String>>,
}

impl Notes {
    /// Fails if a reader disagreed with the rows, which is a fault of the program and not of the case.
    pub fn check_readers(&self) -> Result<()> {
        self.mismatch.take().map_or(Ok(()), |mismatch| {
            Err(Error::input(format!(
                "{mismatch} in src/case/text/keys.rs\nhelp: this is a bug in Meniscus; report it"
            )))
        })
    }
}

/// What a value was taken to mean. Two cases are compared by these, so that spelling does not count.
#[derive(Clone, PartialEq)]
pub enum Reading {
    Formula(Expression),
    Text(String),
}

impl Reading {
    pub fn as_number(&self) -> Option<f64> {
        if let Self::Formula(formula) = self { formula.as_number() } else { None }
    }
}

/// The file that a key names.
pub enum InputFile {
    /// The content of a file that comes with a built-in case.
    BuiltIn(&'static [u8]),
    OnDisk(PathBuf),
}

/// A place in a case, at which a value may be given.
///
/// The methods that read a value, such as [`Self::number`], take the key's default if none is
/// given, and fail if there is none either.
#[derive(Clone)]
pub struct Entry<'a> {
    document: &'a Document,
    notes: &'a Notes,
    path: KeyPath,
    given: Option<Item>,
    /// What the rows allow here. It is unknown within a value that may have either of two forms.
    kind: Option<&'static ValueKind>,
    /// What the key's row says about its default.
    default_rule: Option<&'static KeyDefault>,
    default: Option<Item>,
}

impl<'a> Entry<'a> {
    pub fn root(document: &'a Document, notes: &'a Notes) -> Self {
        let given = Some(document.content.as_item().clone());
        let kind = Some(&ValueKind::Table(TOP));
        Self { document, notes, path: Vec::new(), given, kind, default_rule: None, default: None }
    }

    /// The entry at a key or an index within this one.
    fn child(&self, step: String, given: Option<&Item>) -> Self {
        let row = match self.kind {
            Some(ValueKind::Table(keys)) => keys.iter().find(|key| key.name == step),
            _ => None,
        };
        let kind = match self.kind {
            Some(&(ValueKind::List(item) | ValueKind::Named(item))) => Some(item),
            _ => row.map(|row| &row.kind),
        };
        let mut child = Self {
            document: self.document,
            notes: self.notes,
            path: [&self.path[..], &[step]].concat(),
            given: given.cloned(),
            kind,
            default_rule: row.map(|row| &row.default),
            default: None,
        };
        if let Some(KeyDefault::Fixed(toml)) = child.default_rule {
            match toml.parse::<Value>() {
                // The resolved case writes all floats alike, however the row spells them.
                Ok(Value::Float(number)) => child.default = Some(toml_edit::value(number.into_value())),
                Ok(value) => child.default = Some(Item::Value(value)),
                Err(_) => child.note_mismatch("has a default that is not TOML"),
            }
        }
        child
    }

    /// The entry at a key of this table. In a section the key must have a row.
    pub fn get(&self, key: &str) -> Self {
        let table = self.given.as_ref().and_then(Item::as_table_like);
        let child = self.child(key.into(), table.and_then(|table| table.get(find_key(table, key)?)));
        if matches!(self.kind, Some(ValueKind::Table(_))) && child.kind.is_none() {
            child.note_mismatch("is read, but has no row");
        }
        child
    }

    /// The table at a key, once it is checked for unknown keys. One that is not there is empty.
    pub fn section(&self, key: &str) -> Result<Self> {
        self.get(key).checked()
    }

    /// The last step of the path.
    pub fn name(&self) -> &str {
        self.path.last().map_or("", String::as_str)
    }

    pub fn path(&self) -> &[String] {
        &self.path
    }

    /// The paths of all values of the case that have so far been read as plain numbers.
    pub fn numbers_read(&self) -> Vec<KeyPath> {
        let readings = self.notes.readings.borrow();
        readings.iter().filter(|(_, reading)| reading.as_number().is_some()).map(|(path, _)| path.clone()).collect()
    }

    /// Whether the number at a path of the case has been read with its derivative.
    pub fn was_read_as_dual(&self, path: &[String]) -> bool {
        self.notes.duals.borrow().contains(path)
    }

    fn note(&self, reading: Reading) {
        self.notes.readings.borrow_mut().insert(self.path.clone(), reading);
    }

    fn note_mismatch(&self, problem: &str) {
        self.notes.mismatch.borrow_mut().get_or_insert_with(|| format!("`{}` {problem}", self.path.join(".")));
    }

    /// Whether the case itself has a value here. A default does not count.
    pub fn is_given(&self) -> bool {
        self.given.is_some()
    }

    /// The given value, or else the default, which is noted for the resolved case.
    fn value(&self) -> Option<&Item> {
        self.given.as_ref().or_else(|| {
            let default = self.default.as_ref()?;
            self.notes.defaults.borrow_mut().push((self.path.clone(), default.as_value()?.clone()));
            Some(default)
        })
    }

    /// Reads the value only if it is given.
    pub fn optional<T>(&self, read: impl FnOnce(&Self) -> Result<T>) -> Result<Option<T>> {
        self.is_given().then(|| read(self)).transpose()
    }

    /// Supplies the default of a key whose row calls it [`KeyDefault::Computed`].
    pub fn or(self, default: impl Into<Value>) -> Self {
        if !matches!(self.default_rule, Some(KeyDefault::Computed(_))) {
            self.note_mismatch("gets a default from its reader, but is not `Computed`");
        }
        Self { default: Some(toml_edit::value(default)), ..self }
    }

    /// An error that points at the value.
    pub fn error(&self, problem: &str, remedy: &str) -> Error {
        self.document.error(&self.path, Focus::Value, problem, remedy)
    }

    /// An error that points at the key.
    pub fn key_error(&self, problem: &str, remedy: &str) -> Error {
        self.document.error(&self.path, Focus::Key, problem, remedy)
    }

    pub fn warn(&self, warning: &str) {
        self.notes.warnings.borrow_mut().push(format!("{}: {warning}", self.path.join(".")));
    }

    /// Warns that the value has no effect, if it is given.
    pub fn unused(&self, reason: &str) {
        if self.is_given() {
            self.notes.warnings.borrow_mut().push(format!("{} has no effect: {reason}", self.path.join(".")));
        }
    }

    fn expected(&self, what: &str) -> Error {
        match &self.given {
            None => self.error("this key is missing", &format!("add `{}`: {what}", self.name())),
            Some(item) => {
                self.error(&format!("this is of the wrong type ({})", item.type_name()), &format!("write {what}"))
            }
        }
    }

    /// The entries of a table whose keys the user chooses. One that is not there is empty.
    pub fn members(&self) -> Result<Vec<Self>> {
        let Some(item) = &self.given else { return Ok(Vec::new()) };
        let table = item.as_table_like().ok_or_else(|| self.expected("a table, such as { key = value }"))?;
        Ok(table.iter().map(|(key, item)| self.child(key.into(), Some(item))).collect())
    }

    /// Checks that a table has no keys but those of its rows.
    pub fn checked(self) -> Result<Self> {
        let Some(ValueKind::Table(keys)) = self.kind else {
            self.note_mismatch("is read as a section, but is no `Table`");
            return Ok(self);
        };
        self.with_keys(keys)
    }

    /// Checks that a table has no keys but these.
    pub fn with_keys(self, keys: &[impl AsRef<str>]) -> Result<Self> {
        let members = self.members()?;
        for (index, member) in members.iter().enumerate() {
            if !keys.iter().any(|key| same_key(member.name(), key.as_ref())) {
                return Err(member.key_error("unknown key", &choices(member.name(), keys)));
            }
            if members[..index].iter().any(|earlier| same_key(earlier.name(), member.name())) {
                return Err(member.key_error("this key is given twice, in two spellings", "keep one"));
            }
        }
        Ok(self)
    }

    /// The entries of a list. `what` describes the list, for the error if there is none.
    pub fn list(&self, what: &str) -> Result<Vec<Self>> {
        let list = self
            .value()
            .filter(|item| item.is_array() || item.is_array_of_tables())
            .ok_or_else(|| self.expected(what))?;
        Ok((0..).map_while(|index| Some(self.child(index.to_string(), Some(list.get(index)?)))).collect())
    }

    /// The entries of a list of at most `max` tables. One that is not there is empty.
    pub fn tables(&self, what: &str, max: usize) -> Result<Vec<Self>> {
        let list = self.optional(|list| list.list(what))?.unwrap_or_default();
        if list.len() > max { Err(self.error(&format!("there are more than {max}"), "use fewer")) } else { Ok(list) }
    }

    /// The file that the text names: one that is built in with the case, or else a path from the case's folder.
    pub fn file(&self) -> Result<InputFile> {
        let name = self.text()?;
        let origin = &self.document.origin;
        if let Some(&(_, content)) = origin.files.iter().find(|&&(built_in, _)| built_in == name) {
            return Ok(InputFile::BuiltIn(content));
        }
        // A case from Windows should run anywhere.
        let written = origin.folder.join(name);
        let portable = origin.folder.join(name.replace('\\', "/"));
        Ok(InputFile::OnDisk(if portable.exists() && !written.exists() { portable } else { written }))
    }

    /// The error that the file which this key names cannot be read.
    pub fn unreadable(&self, path: &Path, cause: &dyn std::fmt::Display) -> Error {
        self.error(&format!("cannot read {}: {cause}", path.display()), "give a path from the folder of the case file")
    }

    /// Reads a list with an entry for each axis.
    pub fn vector<T>(&self, dimension: usize, read: impl Fn(&Self) -> Result<T>) -> Result<Vec<T>> {
        let what = format!("a list of {dimension} entries, one for each axis");
        let list = match self.default_rule {
            Some(&KeyDefault::PerAxis(value)) => {
                let default = Some(Item::Value(std::iter::repeat_n(value, dimension).collect()));
                Self { default, ..self.clone() }.list(&what)?
            }
            _ => self.list(&what)?,
        };
        if list.len() != dimension {
            return Err(self
                .error(&format!("the mesh has {dimension} dimensions, not {}", list.len()), &format!("write {what}")));
        }
        list.iter().map(read).collect()
    }

    pub fn text(&self) -> Result<&str> {
        let text = self.value().and_then(Item::as_str).ok_or_else(|| self.expected("text in quotes"))?;
        self.note(Reading::Text(text.trim().to_lowercase()));
        Ok(text)
    }

    pub fn switch(&self) -> Result<bool> {
        let is_on =
            self.value().and_then(Item::as_bool).ok_or_else(|| self.expected("true or false, without quotes"))?;
        self.note(Reading::Text(is_on.to_string()));
        Ok(is_on)
    }

    /// The option whose name is written. The key's row must list each name, unless it allows other forms too.
    pub fn choice<T: Copy>(&self, options: &[(&str, T)]) -> Result<T> {
        let names: Vec<_> = options.iter().map(|&(name, _)| name).collect();
        let is_listed = |kind: &ValueKind| match kind {
            ValueKind::Choice(listed) => names.iter().all(|name| listed.contains(name)),
            ValueKind::Either(..) => true,
            _ => false,
        };
        if !self.kind.is_none_or(is_listed) {
            self.note_mismatch("is read with a choice that is not in its row");
        }
        let text = self.text().map_err(|_| self.expected(&format!("one of \"{}\"", names.join("\", \""))))?.trim();
        let found = options.iter().find(|(name, _)| same_key(text, name));
        found
            .map(|&(_, option)| option)
            .ok_or_else(|| self.error(&format!("`{text}` is not a choice"), &choices(text, &names)))
    }

    /// The value as a formula. If the case is varied by this very number, its slope is one.
    pub fn formula(&self, scope: &Scope) -> Result<Expression> {
        let formula = match self.value().and_then(Item::as_value) {
            Some(Value::Integer(number)) => Expression::number(*number.value() as f64),
            Some(Value::Float(number)) => Expression::number(*number.value()),
            Some(Value::String(text)) => {
                Expression::parse(text.value(), scope).map_err(|SyntaxError { span, problem, remedy }| {
                    self.document.error(&self.path, Focus::Within(span), &problem, &remedy)
                })?
            }
            _ => return Err(self.expected("a number, or a formula in quotes")),
        };
        match formula.as_number() {
            Some(value) if !value.is_finite() => {
                Err(self.error(&format!("the value is {value}"), "give a finite number"))
            }
            _ if scope.varied.as_ref() == Some(&self.path) => Ok(formula.with_slope(Expression::number(1.0))),
            _ => {
                self.note(Reading::Formula(formula.clone()));
                Ok(formula)
            }
        }
    }

    pub fn number(&self, scope: &Scope) -> Result<f64> {
        self.formula(scope)?.as_number().ok_or_else(|| self.expected("a number"))
    }

    /// A number that `read` checks, with its derivative by the number that the case is varied by.
    /// Any key that is read in this way can be a parameter of `[calibrate]`.
    pub fn dual(&self, scope: &Scope, read: impl Fn(&Self, &Scope) -> Result<f64>) -> Result<Dual<f64>> {
        self.notes.duals.borrow_mut().insert(self.path.clone());
        Ok(Dual::new(read(self, scope)?, self.formula(scope)?.slope().as_number().unwrap_or(f64::NAN)))
    }

    /// A number that passes a test, which `what` puts in words.
    pub fn number_where(&self, scope: &Scope, what: &str, test: impl Fn(f64) -> bool) -> Result<f64> {
        let value = self.number(scope)?;
        if test(value) {
            Ok(value)
        } else {
            Err(self.error(&format!("{} is out of range", brief(value)), &format!("give {what}")))
        }
    }

    pub fn positive(&self, scope: &Scope) -> Result<f64> {
        self.number_where(scope, "a number above zero", |value| value > 0.0)
    }

    pub fn non_negative(&self, scope: &Scope) -> Result<f64> {
        self.number_where(scope, "zero or more", |value| value >= 0.0)
    }

    /// A whole number within a range. A formula may miss it by round-off.
    pub fn whole(&self, scope: &Scope, range: RangeInclusive<usize>) -> Result<usize> {
        let what = format!("a whole number from {} to {}", range.start(), range.end());
        let fits = |value: f64| {
            (value - value.round()).abs() < 1e-9 && value > -0.5 && range.contains(&(value.round() as usize))
        };
        Ok(self.number_where(scope, &what, fits)?.round() as usize)
    }
}
