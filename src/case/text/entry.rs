//! Typed access to the items of a case, with errors that name the place.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use toml_edit::{Item, Value};

use super::document::{Document, Focus, find_key, same_key};
use crate::error::wording::{brief, choices};
use crate::error::{Error, Result};
use crate::formula::{Expression, Scope, SyntaxError};
use crate::real::Dual;

/// What comes up while a case is read, beside its values.
#[derive(Default)]
pub struct Notes {
    pub defaults: RefCell<Vec<(Vec<String>, Value)>>,
    pub warnings: RefCell<Vec<String>>,
    pub readings: RefCell<BTreeMap<Vec<String>, Reading>>,
}

/// What an item was taken to mean.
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

/// A place in a case, where there may be an item.
#[derive(Clone)]
pub struct Entry<'a> {
    pub document: &'a Document,
    notes: &'a Notes,
    path: Vec<String>,
    item: Option<Item>,
}

impl<'a> Entry<'a> {
    pub fn root(document: &'a Document, notes: &'a Notes) -> Self {
        Self { document, notes, path: Vec::new(), item: Some(document.content.as_item().clone()) }
    }

    fn child(&self, step: String, item: Option<&Item>) -> Self {
        Self {
            document: self.document,
            notes: self.notes,
            path: [&self.path[..], &[step]].concat(),
            item: item.cloned(),
        }
    }

    pub fn get(&self, key: &str) -> Self {
        let table = self.item.as_ref().and_then(Item::as_table_like);
        self.child(key.into(), table.and_then(|table| table.get(find_key(table, key)?)))
    }

    /// The last step of the path.
    pub fn name(&self) -> &str {
        self.path.last().map_or("", String::as_str)
    }

    pub fn steps(&self) -> &[String] {
        &self.path
    }

    /// The paths of all that has been read as a plain number.
    pub fn numbers_read(&self) -> Vec<Vec<String>> {
        let readings = self.notes.readings.borrow();
        readings.iter().filter(|(_, reading)| reading.as_number().is_some()).map(|(path, _)| path.clone()).collect()
    }

    fn note(&self, reading: Reading) {
        self.notes.readings.borrow_mut().insert(self.path.clone(), reading);
    }

    pub fn is_given(&self) -> bool {
        self.item.is_some()
    }

    /// Reads the item if it is there.
    pub fn optional<T>(&self, read: impl FnOnce(&Self) -> Result<T>) -> Result<Option<T>> {
        self.is_given().then(|| read(self)).transpose()
    }

    /// The item, or else a default that the resolved case will show.
    pub fn or(mut self, default: impl Into<Value>) -> Self {
        if self.item.is_none() {
            let value = default.into();
            self.notes.defaults.borrow_mut().push((self.path.clone(), value.clone()));
            self.item = Some(Item::Value(value));
        }
        self
    }

    pub fn or_list<T: Into<Value>>(self, default: impl IntoIterator<Item = T>) -> Self {
        self.or(default.into_iter().collect::<Value>())
    }

    pub fn error(&self, problem: &str, remedy: &str) -> Error {
        self.document.error(&self.path, Focus::Value, problem, remedy)
    }

    pub fn key_error(&self, problem: &str, remedy: &str) -> Error {
        self.document.error(&self.path, Focus::Key, problem, remedy)
    }

    pub fn warn(&self, warning: &str) {
        self.notes.warnings.borrow_mut().push(format!("{}: {warning}", self.path.join(".")));
    }

    /// Warns if the item is there.
    pub fn unused(&self, reason: &str) {
        if self.is_given() {
            self.notes.warnings.borrow_mut().push(format!("{} has no effect: {reason}", self.path.join(".")));
        }
    }

    fn expected(&self, what: &str) -> Error {
        match &self.item {
            None => self.error("this key is missing", &format!("add `{}`: {what}", self.name())),
            Some(item) => {
                self.error(&format!("this is of the wrong type ({})", item.type_name()), &format!("write {what}"))
            }
        }
    }

    /// The entries of a table whose keys the user chooses. One that is not there is empty.
    pub fn members(&self) -> Result<Vec<Self>> {
        let Some(item) = &self.item else { return Ok(Vec::new()) };
        let table = item.as_table_like().ok_or_else(|| self.expected("a table, such as { key = value }"))?;
        Ok(table.iter().map(|(key, item)| self.child(key.into(), Some(item))).collect())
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

    pub fn list(&self, what: &str) -> Result<Vec<Self>> {
        let list = self
            .item
            .as_ref()
            .filter(|item| item.is_array() || item.is_array_of_tables())
            .ok_or_else(|| self.expected(what))?;
        Ok((0..).map_while(|index| Some(self.child(index.to_string(), Some(list.get(index)?)))).collect())
    }

    /// A list of at most so many tables. One that is not there is empty.
    pub fn tables(&self, what: &str, most: usize) -> Result<Vec<Self>> {
        let list = self.optional(|list| list.list(what))?.unwrap_or_default();
        if list.len() > most { Err(self.error(&format!("there are more than {most}"), "use fewer")) } else { Ok(list) }
    }

    /// The content of the built-in file that it names, or else the path to read.
    pub fn path(&self) -> Result<std::result::Result<&'static [u8], PathBuf>> {
        let name = self.text()?;
        let origin = &self.document.origin;
        let built_in = origin.files.iter().find(|file| file.0 == name).map(|file| file.1);
        // A case from Windows should run anywhere.
        let [written, portable] = [name, &name.replace('\\', "/")].map(|name| origin.folder.join(name));
        Ok(built_in.ok_or(if portable.exists() && !written.exists() { portable } else { written }))
    }

    pub fn unreadable(&self, path: &Path, cause: &dyn std::fmt::Display) -> Error {
        self.error(&format!("cannot read {}: {cause}", path.display()), "give a path from the folder of the case file")
    }

    /// Reads a list with an entry for each axis.
    pub fn vector<T>(&self, dimension: usize, read: impl Fn(&Self) -> Result<T>) -> Result<Vec<T>> {
        let what = format!("a list of {dimension} entries, one for each axis");
        let list = self.list(&what)?;
        if list.len() != dimension {
            return Err(self
                .error(&format!("the mesh has {dimension} dimensions, not {}", list.len()), &format!("write {what}")));
        }
        list.iter().map(read).collect()
    }

    pub fn text(&self) -> Result<&str> {
        let text = self.item.as_ref().and_then(Item::as_str).ok_or_else(|| self.expected("text in quotes"))?;
        self.note(Reading::Text(text.trim().to_lowercase()));
        Ok(text)
    }

    pub fn choice<T: Copy>(&self, options: &[(&str, T)]) -> Result<T> {
        let names: Vec<_> = options.iter().map(|option| option.0).collect();
        let text = self.text().map_err(|_| self.expected(&format!("one of \"{}\"", names.join("\", \""))))?.trim();
        let found = options.iter().find(|option| same_key(text, option.0));
        found
            .map(|option| option.1)
            .ok_or_else(|| self.error(&format!("`{text}` is not a choice"), &choices(text, &names)))
    }

    pub fn formula(&self, scope: &Scope) -> Result<Expression> {
        let formula = match self.item.as_ref().and_then(Item::as_value) {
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

    /// A number that `read` checks, with its derivative by what the case is varied by.
    pub fn dual(&self, scope: &Scope, read: impl Fn(&Self, &Scope) -> Result<f64>) -> Result<Dual<f64>> {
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

    pub fn whole(&self, scope: &Scope, range: RangeInclusive<usize>) -> Result<usize> {
        let what = format!("a whole number from {} to {}", range.start(), range.end());
        let fits = |value: f64| {
            (value - value.round()).abs() < 1e-9 && value > -0.5 && range.contains(&(value.round() as usize))
        };
        Ok(self.number_where(scope, &what, fits)?.round() as usize)
    }
}
