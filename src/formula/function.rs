//! The operators and functions that a formula may use.

/// How a function is written in a formula.
#[derive(Clone, Copy)]
pub(super) struct Signature {
    pub function: Function,
    /// The function's name, or the operator's symbol.
    pub name: &'static str,
    /// The number of its arguments.
    pub arity: usize,
}

/// Defines [`Function`] from a table of variants, names, arguments and values.
macro_rules! functions {
    ($($variant:ident $name:literal ($($argument:ident),*) => $value:expr,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(super) enum Function {
            $($variant,)*
        }

        impl Function {
            pub const ALL: &[Signature] = &[$(Signature {
                function: Self::$variant,
                name: $name,
                arity: [$(stringify!($argument)),*].len(),
            },)*];

            /// Evaluates the function. It ignores the arguments that it does not take.
            #[inline(always)]
            pub fn apply(self, first: f64, second: f64, third: f64) -> f64 {
                match self {
                    $(Self::$variant => {
                        let [$($argument,)* ..] = [first, second, third];
                        $value
                    })*
                }
            }
        }
    };
}

functions! {
    Add "+" (a, b) => a + b,
    Subtract "-" (a, b) => a - b,
    Multiply "*" (a, b) => a * b,
    Divide "/" (a, b) => a / b,
    Power "^" (a, b) => a.powf(b),
    Less "<" (a, b) => f64::from(a < b),
    AtMost "<=" (a, b) => f64::from(a <= b),
    Greater ">" (a, b) => f64::from(a > b),
    AtLeast ">=" (a, b) => f64::from(a >= b),
    Equal "==" (a, b) => f64::from(a == b),
    Unequal "!=" (a, b) => f64::from(a != b),
    If "if" (condition, a, b) => if condition == 0.0 { b } else { a },
    Min "min" (a, b) => if a < b || a.is_nan() { a } else { b },
    Max "max" (a, b) => if a > b || a.is_nan() { a } else { b },
    Hypot "hypot" (a, b) => a.hypot(b),
    Atan2 "atan2" (y, x) => y.atan2(x),
    Modulo "mod" (a, b) => a - b * (a / b).floor(),
    Abs "abs" (a) => a.abs(),
    Sign "sign" (a) => if a == 0.0 { 0.0 } else { a.signum() },
    Floor "floor" (a) => a.floor(),
    Ceil "ceil" (a) => a.ceil(),
    Round "round" (a) => a.round(),
    Sqrt "sqrt" (a) => a.sqrt(),
    Cbrt "cbrt" (a) => a.cbrt(),
    Exp "exp" (a) => a.exp(),
    Log "log" (a) => a.ln(),
    Log10 "log10" (a) => a.log10(),
    Sin "sin" (a) => a.sin(),
    Cos "cos" (a) => a.cos(),
    Tan "tan" (a) => a.tan(),
    Asin "asin" (a) => a.asin(),
    Acos "acos" (a) => a.acos(),
    Atan "atan" (a) => a.atan(),
    Sinh "sinh" (a) => a.sinh(),
    Cosh "cosh" (a) => a.cosh(),
    Tanh "tanh" (a) => a.tanh(),
    Asinh "asinh" (a) => a.asinh(),
    Acosh "acosh" (a) => a.acosh(),
    Atanh "atanh" (a) => a.atanh(),
}

impl Function {
    /// Looks up a name or a symbol, in any letter case.
    pub fn named(name: &str) -> Option<Signature> {
        let name = match name {
            "ln" => "log",
            "pow" | "**" => "^",
            other => other,
        };
        Self::ALL.iter().find(|signature| signature.name.eq_ignore_ascii_case(name)).copied()
    }

    /// Whether the function takes any number of arguments from two on, as `f(f(a, b), c)`.
    pub fn folds(self) -> bool {
        matches!(self, Self::Min | Self::Max | Self::Hypot)
    }
}
