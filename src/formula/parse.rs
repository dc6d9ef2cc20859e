//! Parses the text of a formula, by recursive descent.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

use super::function::{Function, Signature};
use super::{Builder, Expression, FormulaNode, Variable};
use crate::error::wording::choices;
use crate::real::Dual;

/// Brackets, signs and powers may nest this deep.
const MAX_DEPTH: usize = 200;

/// The binary operators by precedence, from the loosest to the tightest. Within a level longer symbols come first.
const LEVELS: [&[&str]; 3] = [&["<=", ">=", "==", "!=", "<", ">"], &["+", "-"], &["*", "/"]];

/// The names that a formula may use.
#[derive(Clone, Debug)]
pub struct Scope {
    names: BTreeMap<String, FormulaNode>,
    /// The path of the key that the case is varied by, if any.
    pub varied: Option<Vec<String>>,
    /// The derivatives of the named constants by that key.
    slopes: BTreeMap<String, f64>,
    /// The names that formulas have used. Scopes that are derived from this one share the set.
    used: Rc<RefCell<BTreeSet<String>>>,
}

impl Scope {
    /// Names that a case cannot give its constants.
    pub const RESERVED: [&str; 8] = ["pi", "dx", "x", "y", "z", "t", "phi", "epsilon"];

    pub fn new() -> Self {
        Self {
            names: BTreeMap::from([("pi".into(), FormulaNode::Number(std::f64::consts::PI.to_bits()))]),
            varied: None,
            slopes: BTreeMap::new(),
            used: Rc::default(),
        }
    }

    /// Defines a constant.
    pub fn define(&mut self, name: &str, value: f64) {
        self.names.insert(name.into(), FormulaNode::Number(value.to_bits()));
    }

    /// Defines a constant, with its derivative by the key that the case is varied by.
    pub fn define_with_slope(&mut self, name: &str, value: Dual<f64>) {
        self.define(name, value.value);
        self.slopes.insert(name.into(), value.tangent);
    }

    pub fn has(&self, name: &str) -> bool {
        self.names.contains_key(name)
    }

    pub fn was_used(&self, name: &str) -> bool {
        self.used.borrow().contains(name)
    }

    /// A scope in which `name` also stands for a variable.
    pub fn with(&self, name: &str, variable: Variable) -> Self {
        let mut scope = self.clone();
        scope.names.insert(name.into(), FormulaNode::Variable(variable));
        scope
    }

    /// A scope that also has the coordinates and the time. In two dimensions `z` is zero.
    pub fn of_fields(&self, dimension: usize) -> Self {
        let mut scope = self.with("t", Variable::Time);
        scope.define("z", 0.0);
        (0..dimension).fold(scope, |scope, axis| scope.with(["x", "y", "z"][axis], Variable::Axis(axis)))
    }
}

/// What is wrong with the text of a formula.
#[derive(Debug)]
pub struct SyntaxError {
    /// The bytes of the text that are at fault.
    pub span: Range<usize>,
    pub problem: String,
    pub remedy: String,
}

impl Expression {
    /// Parses a formula and, if the case is varied, finds its slope.
    pub fn parse(text: &str, scope: &Scope) -> Result<Self, SyntaxError> {
        let formula = Self::parse_with(text, scope, false)?;
        match scope.varied {
            Some(_) => Ok(formula.with_slope(Self::parse_with(text, scope, true)?.by(Variable::Change))),
            None => Ok(formula),
        }
    }

    fn parse_with(text: &str, scope: &Scope, with_change: bool) -> Result<Self, SyntaxError> {
        let mut parser = Parser { text, position: 0, depth: 0, scope, with_change, builder: Builder::default() };
        let root = parser.binary(0)?;
        if !parser.rest().is_empty() {
            return Err(parser.unexpected("an operator", "write products out, as in 2*x, and match the brackets"));
        }
        Ok(parser.builder.finish(root))
    }
}

struct Parser<'a> {
    text: &'a str,
    position: usize,
    depth: usize,
    scope: &'a Scope,
    /// Whether each name stands for its value plus its slope times the change.
    with_change: bool,
    builder: Builder,
}

/// The position of the node that was parsed.
type Parsed = Result<usize, SyntaxError>;

impl<'a> Parser<'a> {
    /// Skips spaces, and returns the text that follows.
    fn rest(&mut self) -> &'a str {
        let rest = self.text[self.position..].trim_start();
        self.position = self.text.len() - rest.len();
        rest
    }

    /// Moves past `symbol` if that comes next.
    fn accept(&mut self, symbol: &str) -> bool {
        let found = self.rest().starts_with(symbol);
        self.position += if found { symbol.len() } else { 0 };
        found
    }

    fn operator(&mut self, symbols: &[&str]) -> Option<Function> {
        symbols
            .iter()
            .find(|symbol| self.accept(symbol))
            .and_then(|symbol| Function::named(symbol))
            .map(|found| found.function)
    }

    fn error(&self, start: usize, problem: String, remedy: impl Into<String>) -> SyntaxError {
        SyntaxError { span: start..self.position, problem, remedy: remedy.into() }
    }

    fn unexpected(&mut self, expected: &str, remedy: &str) -> SyntaxError {
        let next = self.rest().chars().next();
        let start = self.position;
        self.position += next.map_or(0, char::len_utf8);
        let found = next.map_or("the end of the formula".into(), |next| format!("`{next}`"));
        self.error(start, format!("expected {expected}, but found {found}"), remedy)
    }

    /// Parses a chain of the operators at this level of [`LEVELS`], from left to right.
    fn binary(&mut self, level: usize) -> Parsed {
        let Some(symbols) = LEVELS.get(level) else { return self.signed() };
        let mut left = self.binary(level + 1)?;
        let mut operators = 0;
        while let Some(function) = self.operator(symbols) {
            operators += 1;
            if level == 0 && operators > 1 {
                return Err(self.error(
                    self.position - 1,
                    "comparisons cannot be chained".into(),
                    "write (a < x)*(x < b)",
                ));
            }
            let right = self.binary(level + 1)?;
            left = self.builder.call(function, &[left, right]);
        }
        Ok(left)
    }

    /// Parses a power with any signs before it. A sign binds more loosely than a power, so `-2^2` is -4.
    fn signed(&mut self) -> Parsed {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(self.error(
                self.position,
                format!("the formula nests more than {MAX_DEPTH} deep"),
                "simplify it",
            ));
        }
        let node = if let Some(sign) = self.operator(&["+", "-"]) {
            let arguments = [self.builder.number(0.0), self.signed()?];
            self.builder.call(sign, &arguments)
        } else {
            let base = self.atom()?;
            match self.operator(&["^", "**"]) {
                Some(power) => {
                    let exponent = self.signed()?;
                    self.builder.call(power, &[base, exponent])
                }
                None => base,
            }
        };
        self.depth -= 1;
        Ok(node)
    }

    /// Parses a number, a name, a call, or a formula in brackets.
    fn atom(&mut self) -> Parsed {
        let rest = self.rest();
        if rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            self.number(rest)
        } else if rest.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            self.name(rest)
        } else if self.accept("(") {
            let inner = self.binary(0)?;
            self.close()?;
            Ok(inner)
        } else {
            Err(self.unexpected("a number, a name or `(`", "complete the formula"))
        }
    }

    fn close(&mut self) -> Result<(), SyntaxError> {
        if self.accept(")") {
            Ok(())
        } else {
            Err(self.unexpected("`)`", "match the brackets, and write products out, as in 2*x"))
        }
    }

    fn number(&mut self, rest: &str) -> Parsed {
        let is_digit = |c: char| c.is_ascii_digit();
        let mut tail = rest.trim_start_matches(|c| is_digit(c) || c == '.');
        let exponent = tail.strip_prefix(['e', 'E']).map(|tail| tail.strip_prefix(['+', '-']).unwrap_or(tail));
        if let Some(digits) = exponent.filter(|digits| digits.starts_with(is_digit)) {
            tail = digits.trim_start_matches(is_digit);
        }
        let start = self.position;
        let text = &rest[..rest.len() - tail.len()];
        self.position += text.len();
        let value =
            text.parse().map_err(|_| self.error(start, format!("`{text}` is not a number"), "write it like 1.5e-3"))?;
        Ok(self.builder.number(value))
    }

    fn name(&mut self, rest: &str) -> Parsed {
        let name = rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or(rest);
        let start = self.position;
        self.position += name.len();
        if rest[name.len()..].trim_start().starts_with('(') {
            return self.call(start, name);
        }
        let Some(&node) = self.scope.names.get(name) else {
            let known: Vec<_> = self.scope.names.keys().map(String::as_str).collect();
            let problem = match Scope::RESERVED.contains(&name) {
                true => format!("`{name}` cannot be used here"),
                false => format!("unknown name `{name}`"),
            };
            return Err(self.error(start, problem, choices(name, &known) + "; more can be defined in [constants]"));
        };
        self.scope.used.borrow_mut().insert(name.into());
        // The name stands for `value + slope * change`, which simplifies to its value if the slope is zero.
        let slope = self.scope.slopes.get(name).copied().filter(|_| self.with_change).unwrap_or(0.0);
        let factors = [self.builder.number(slope), self.builder.add(FormulaNode::Variable(Variable::Change))];
        let terms = [self.builder.add(node), self.builder.call(Function::Multiply, &factors)];
        Ok(self.builder.call(Function::Add, &terms))
    }

    fn call(&mut self, start: usize, name: &str) -> Parsed {
        let Some(Signature { function, arity, .. }) = Function::named(name) else {
            let known: Vec<_> = Function::ALL
                .iter()
                .map(|signature| signature.name)
                .filter(|name| name.starts_with(char::is_alphabetic))
                .collect();
            return Err(self.error(start, format!("unknown function `{name}`"), choices(name, &known)));
        };
        self.accept("(");
        let mut arguments = vec![self.binary(0)?];
        while self.accept(",") {
            arguments.push(self.binary(0)?);
        }
        self.close()?;
        if function.folds() && arguments.len() > arity {
            return Ok(arguments[1..]
                .iter()
                .fold(arguments[0], |result, &next| self.builder.call(function, &[result, next])));
        }
        if arguments.len() != arity {
            let problem = format!("`{name}` takes {arity} argument(s), not {}", arguments.len());
            return Err(self.error(start, problem, "separate arguments by commas, and write decimals with a point"));
        }
        Ok(self.builder.call(function, &arguments))
    }
}
