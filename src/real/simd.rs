//! The few vector instructions that the kernels need, for each instruction set.
//!
//! AVX2 and Neon work on two registers side by side. The physics is long chains of dependent operations, with roots and
//! divisions, and a second chain fills the time in which the first one waits. The two also share their index arithmetic.

/// An instruction set, as a proof that the processor has it.
pub trait Simd: Copy {
    /// The numbers that one operation works on.
    type Numbers: bytemuck::Pod;

    /// Runs a task that is compiled for this instruction set.
    fn run(self, task: impl pulp::WithSimd<Output = ()>);

    fn splat(self, value: f64) -> Self::Numbers;
    fn add(self, a: Self::Numbers, b: Self::Numbers) -> Self::Numbers;
    fn sub(self, a: Self::Numbers, b: Self::Numbers) -> Self::Numbers;
    fn mul(self, a: Self::Numbers, b: Self::Numbers) -> Self::Numbers;
    fn div(self, a: Self::Numbers, b: Self::Numbers) -> Self::Numbers;
    fn max(self, a: Self::Numbers, b: Self::Numbers) -> Self::Numbers;
    fn min(self, a: Self::Numbers, b: Self::Numbers) -> Self::Numbers;
    fn sqrt(self, a: Self::Numbers) -> Self::Numbers;
    /// `a b + c`, with one rounding if the processor can.
    fn mul_add(self, a: Self::Numbers, b: Self::Numbers, c: Self::Numbers) -> Self::Numbers;
    /// `a` where `test` is negative, and `b` elsewhere.
    fn if_negative(self, test: Self::Numbers, a: Self::Numbers, b: Self::Numbers) -> Self::Numbers;
    /// The largest of the numbers.
    fn largest(self, a: Self::Numbers) -> f64;
}

/// Implements an operation by that of `pulp`, on each of some registers.
macro_rules! forward {
    ($registers:tt, $($name:ident($($operand:ident),*) = $operation:ident;)*) => {
        $(forward!(@one $registers, $name, $operation, [$($operand),*], $($operand),*);)*
    };
    (@one [$($register:literal),*], $name:ident, $operation:ident, $operands:tt, $($operand:ident),*) => {
        #[inline(always)]
        fn $name(self, $($operand: Self::Numbers),*) -> Self::Numbers {
            [$(forward!(@call self, $operation, $register, $operands)),*]
        }
    };
    (@call $simd:ident, $operation:ident, $register:literal, [$($operand:ident),*]) => {
        pulp::Simd::$operation($simd, $($operand[$register]),*)
    };
}

/// Implements [`Simd`] for an instruction set of `pulp`, with the listed registers side by side.
macro_rules! side_by_side {
    ($set:ty, [$($register:literal),*]) => {
        impl Simd for $set {
            type Numbers = [<$set as pulp::Simd>::f64s; [$($register),*].len()];

            #[inline(always)]
            fn run(self, task: impl pulp::WithSimd<Output = ()>) {
                pulp::Simd::vectorize(self, task);
            }

            #[inline(always)]
            fn splat(self, value: f64) -> Self::Numbers {
                [pulp::Simd::splat_f64s(self, value); _]
            }

            forward! {
                [$($register),*],
                add(a, b) = add_f64s;
                sub(a, b) = sub_f64s;
                mul(a, b) = mul_f64s;
                div(a, b) = div_f64s;
                max(a, b) = max_f64s;
                min(a, b) = min_f64s;
                sqrt(a) = sqrt_f64s;
                mul_add(a, b, c) = mul_add_e_f64s;
            }

            #[inline(always)]
            fn if_negative(self, test: Self::Numbers, a: Self::Numbers, b: Self::Numbers) -> Self::Numbers {
                use pulp::Simd as _;
                let zero = self.splat_f64s(0.0);
                [$(self.select_f64s(self.less_than_f64s(test[$register], zero), a[$register], b[$register])),*]
            }

            #[inline(always)]
            fn largest(self, a: Self::Numbers) -> f64 {
                use pulp::Simd as _;
                self.reduce_max_f64s(self.max_f64s(a[0], a[a.len() - 1]))
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
side_by_side!(pulp::x86::V4, [0]);
#[cfg(target_arch = "x86_64")]
side_by_side!(pulp::x86::V3, [0, 1]);
#[cfg(target_arch = "aarch64")]
side_by_side!(pulp::aarch64::Neon, [0, 1]);
side_by_side!(pulp::Scalar, [0]);
