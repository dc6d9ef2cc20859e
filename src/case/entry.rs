//! Typed access to the items of a case, with errors that name the place.

use std::cell::RefCell;
use std::ops::RangeInclusive;

use toml_edit::{Item, Value};

use super::document::{Document, Focus, find_key, same_key};
use super::expression::{Expression, Scope, SyntaxError};
use super::wording::{brief, choices};
use crate::error::{Error, Result};

/// What comes up while a case is read, beside its values.
#[derive(Default)]
pub struct Notes {
    pub defaults: RefCell<Vec<(Vec<String>, Value)>>,
    pub warnings: RefCell<Vec<String>>,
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
    pub fn with_keys(self, keys: &[&str]) -> Result<Self> {
        let members = self.members()?;
        for (index, member) in members.iter().enumerate() {
            if !keys.iter().any(|key| same_key(member.name(), key)) {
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
        self.item.as_ref().and_then(Item::as_str).ok_or_else(|| self.expected("text in quotes"))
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
            _ => Ok(formula),
        }
    }

    pub fn number(&self, scope: &Scope) -> Result<f64> {
        self.formula(scope)?.as_number().ok_or_else(|| self.expected("a number"))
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
