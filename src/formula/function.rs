//! The operators and functions of a formula.

macro_rules! functions {
    ($($variant:ident $name:literal ($($argument:ident),*) => $value:expr,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Function {
            $($variant,)*
        }

        impl Function {
            /// Each with its name or symbol, and the number of its arguments.
            pub const ALL: &[(Self, &str, usize)] = &[$((Self::$variant, $name, [$(stringify!($argument)),*].len()),)*];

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
    /// The function of a name or symbol, and the number of its arguments.
    pub fn named(name: &str) -> Option<(Self, usize)> {
        let name = match name {
            "ln" => "log",
            "pow" | "**" => "^",
            other => other,
        };
        Self::ALL.iter().find(|entry| entry.1.eq_ignore_ascii_case(name)).map(|entry| (entry.0, entry.2))
    }

    /// Whether it takes any number of arguments from two on, by pairs.
    pub fn folds(self) -> bool {
        matches!(self, Self::Min | Self::Max | Self::Hypot)
    }
}
