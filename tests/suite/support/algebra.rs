//! Just enough symbolic calculus to manufacture solutions, sharing no code with the solver.

use std::fmt;

#[derive(Clone, Copy)]
pub struct Term(&'static Form);

enum Form {
    Number(f64),
    Variable(char),
    Binary(char, Term, Term),
    Call(&'static str, Term),
}

fn term(form: Form) -> Term {
    // A test's terms live as long as it does.
    Term(Box::leak(Box::new(form)))
}

pub fn variable(name: char) -> Term {
    term(Form::Variable(name))
}

impl From<f64> for Term {
    fn from(value: f64) -> Self {
        term(Form::Number(value))
    }
}

fn binary(operator: char, a: Term, b: Term) -> Term {
    match (operator, a.0, b.0) {
        ('+' | '-', _, Form::Number(0.0)) | ('*' | '/', Form::Number(0.0), _) | ('*', _, Form::Number(1.0)) => a,
        ('+', Form::Number(0.0), _) | ('*', _, Form::Number(0.0)) => b,
        _ => term(Form::Binary(operator, a, b)),
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $symbol:literal),*) => {$(
        impl<T: Into<Term>> std::ops::$trait<T> for Term {
            type Output = Term;
            fn $method(self, other: T) -> Term {
                binary($symbol, self, other.into())
            }
        }
    )*};
}
operators!(Add add '+', Sub sub '-', Mul mul '*', Div div '/');

impl std::iter::Sum for Term {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(0.0.into(), |sum, next| sum + next)
    }
}

impl Term {
    /// Only sin, cos, sqrt and log have derivatives.
    pub fn call(self, function: &'static str) -> Self {
        term(Form::Call(function, self))
    }

    pub fn by(self, name: char) -> Self {
        match *self.0 {
            Form::Number(_) => 0.0.into(),
            Form::Variable(other) => f64::from(other == name).into(),
            Form::Binary('*', a, b) => a.by(name) * b + a * b.by(name),
            Form::Binary('/', a, b) => (a.by(name) - self * b.by(name)) / b,
            Form::Binary(operator, a, b) => binary(operator, a.by(name), b.by(name)),
            Form::Call("sin", a) => a.call("cos") * a.by(name),
            Form::Call("cos", a) => a.call("sin") * a.by(name) * -1.0,
            Form::Call("sqrt", a) => a.by(name) / self * 0.5,
            Form::Call("log", a) => a.by(name) / a,
            Form::Call(other, _) => panic!("no derivative of {other}"),
        }
    }
}

impl fmt::Display for Term {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Form::Number(value) => write!(out, "({value})"),
            Form::Variable(name) => write!(out, "{name}"),
            Form::Binary(operator, a, b) => write!(out, "({a}{operator}{b})"),
            Form::Call(function, a) => write!(out, "{function}({a})"),
        }
    }
}
