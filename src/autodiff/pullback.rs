//! The interpreter that evaluates a compiled derivative, on a run of a few points at a time.

use crate::real::{Isa, Lanes, Packet, Real, Simd, prefetch, vectorise, with_scratch};

/// An input array of a pullback. Each row holds one quantity at every point.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub data: &'a [Packet],
    /// The distance in `data` from one row to the next.
    pub row_stride: usize,
    /// The distance in `data` from one point to the next.
    pub point_stride: usize,
}

impl<'a> Rows<'a> {
    /// Views an array that holds one row of `points` packets after another.
    pub fn of(data: &'a [Packet], points: usize) -> Self {
        Self { data, row_stride: points, point_stride: 1 }
    }

    /// Views an array with one packet for each row, which holds at every point.
    pub fn uniform(data: &'a [Packet]) -> Self {
        Self { data, row_stride: 1, point_stride: 0 }
    }
}

/// What an instruction computes from its operands `a`, `b` and `c`, and its factors `k` and `m`. The forms without
/// one of the factors save a multiplication.
#[derive(Clone, Copy)]
pub(super) enum Operation {
    /// Reads a row of an input: the array, then the row.
    Load(u8, u16),
    /// Adds `k a` to a row of an output: the array, then the row.
    Store(u8, u16),
    /// Adds `k a` of every point to one of the sums.
    Total(u16),
    /// `k a + m b`.
    Sum,
    /// `a + m b`.
    Add,
    /// `k a + b`.
    ScaleAdd,
    /// `a b`.
    Product,
    /// `k a b + m c`.
    ProductSum,
    /// `k a + m b c`.
    SumProduct,
    /// `a b + m c`.
    ProductAdd,
    /// `k a b + c`.
    ScaledProductAdd,
    /// `1 / a`.
    Recip,
    /// `sqrt(k a)`.
    Sqrt,
    /// `k a` where `c` is negative, and else `m b`.
    Select,
}

/// Stands in place of a register. As the first operand it is the result of the previous instruction, and as a
/// target it leaves the result unstored.
pub(super) const HELD: u16 = u16::MAX;

#[derive(Clone, Copy)]
pub(super) struct Instruction {
    pub operation: Operation,
    /// The registers of `a`, `b` and `c`.
    pub operands: [u16; 3],
    /// The register that gets the result.
    pub target: u16,
    /// The factors `k` and `m`.
    pub factors: [f64; 2],
}

/// A program that computes the derivatives of one scalar at a point by the inputs and parameters that it depends
/// on.
pub struct Pullback {
    pub(super) instructions: Vec<Instruction>,
    pub(super) registers: usize,
}

/// The arguments of one call of [`Pullback::run_before`].
struct Arrays<'a, 'b> {
    points: usize,
    inputs: &'a [Rows<'a>],
    outputs: &'a mut [&'b mut [Packet]],
    sums: &'a mut [Packet],
    upcoming: &'a [Packet],
}

impl Pullback {
    /// Adds the derivatives by the inputs to `outputs`, each of which holds one row of `points` packets after
    /// another. Adds the derivatives by the parameters, summed over the points, to `sums`.
    pub fn run(&self, isa: Isa, points: usize, inputs: &[Rows], outputs: &mut [&mut [Packet]], sums: &mut [Packet]) {
        self.run_before(&[], isa, points, inputs, outputs, sums);
    }

    /// Does what [`Self::run`] does, and meanwhile prefetches `upcoming`, which the caller reads next. It asks for
    /// one packet at each instruction, because the processor ignores a burst of such requests.
    pub fn run_before(
        &self,
        upcoming: &[Packet],
        isa: Isa,
        points: usize,
        inputs: &[Rows],
        outputs: &mut [&mut [Packet]],
        sums: &mut [Packet],
    ) {
        // Longer runs spread the cost of decoding an instruction, until the registers outgrow the L1 cache.
        let run = (2..=5).min_by_key(|run| points.div_ceil(*run) * (run + 2)).unwrap_or(4);
        let arrays = &mut Arrays { points, inputs, outputs, sums, upcoming };
        with_scratch(self.registers * run, |memory| {
            memory[..run].fill(Packet::splat(1.0));
            match run {
                2 => vectorise!(isa, |lanes| self.execute::<_, 2>(lanes, memory.as_chunks_mut().0, arrays)),
                3 => vectorise!(isa, |lanes| self.execute::<_, 3>(lanes, memory.as_chunks_mut().0, arrays)),
                4 => vectorise!(isa, |lanes| self.execute::<_, 4>(lanes, memory.as_chunks_mut().0, arrays)),
                _ => vectorise!(isa, |lanes| self.execute::<_, 5>(lanes, memory.as_chunks_mut().0, arrays)),
            }
        });
    }

    #[inline(always)]
    fn execute<S: Simd, const RUN: usize>(
        &self,
        lanes: Lanes<S>,
        registers: &mut [[Packet; RUN]],
        arrays: &mut Arrays,
    ) {
        let mut upcoming = arrays.upcoming;
        for first in (0..arrays.points).step_by(RUN) {
            let count = RUN.min(arrays.points - first);
            // The result of one instruction is the first operand of the next, unless that names a register.
            let mut held = [lanes.splat(0.0); RUN];
            for &Instruction { operation, operands: [a, b, c], target, factors: [k, m] } in &self.instructions {
                macro_rules! each {
                    (|$point:ident $(, $register:ident)*| $value:expr) => {{
                        $(let $register = &registers[usize::from($register)];)*
                        for $point in 0..RUN {
                            $(let $register = lanes.load(&$register[$point]);)*
                            held[$point] = $value;
                        }
                    }};
                }
                prefetch(upcoming.split_off(..1).unwrap_or_default());
                if a != HELD {
                    each!(|point, a| a);
                }
                match operation {
                    Operation::Load(array, row) => {
                        let Rows { data, row_stride, point_stride } = arrays.inputs[usize::from(array)];
                        let start = usize::from(row) * row_stride + first * point_stride;
                        each!(|point| lanes.load(&data[start + point.min(count - 1) * point_stride]));
                    }
                    Operation::Store(array, row) => {
                        let row = &mut arrays.outputs[usize::from(array)][usize::from(row) * arrays.points + first..]
                            [..count];
                        for point in 0..RUN {
                            if let Some(sum) = row.get_mut(point) {
                                lanes.store(sum, held[point].mul_add(lanes.splat(k), lanes.load(sum)));
                            }
                        }
                    }
                    Operation::Total(sum) => {
                        let mut total = lanes.splat(0.0);
                        for point in 0..RUN {
                            total = if point < count { total + held[point] } else { total };
                        }
                        let sum = &mut arrays.sums[usize::from(sum)];
                        lanes.store(sum, total.mul_add(lanes.splat(k), lanes.load(sum)));
                    }
                    Operation::Sum => each!(|point, b| held[point].mul_add(lanes.splat(k), b * m)),
                    Operation::Add => each!(|point, b| b.mul_add(lanes.splat(m), held[point])),
                    Operation::ScaleAdd => each!(|point, b| held[point].mul_add(lanes.splat(k), b)),
                    Operation::ProductAdd => each!(|point, b, c| held[point].mul_add(b, c * m)),
                    Operation::ScaledProductAdd => each!(|point, b, c| held[point].mul_add(b * k, c)),
                    Operation::Product => each!(|point, b| held[point] * b),
                    Operation::ProductSum => each!(|point, b, c| held[point].mul_add(b * k, c * m)),
                    Operation::SumProduct => each!(|point, b, c| held[point].mul_add(lanes.splat(k), b * m * c)),
                    Operation::Recip => each!(|point| held[point].recip()),
                    Operation::Sqrt => each!(|point| (held[point] * k).sqrt()),
                    Operation::Select => each!(|point, b, c| c.if_negative(held[point] * k, b * m)),
                }
                if target != HELD {
                    let target = &mut registers[usize::from(target)];
                    for point in 0..RUN {
                        lanes.store(&mut target[point], held[point]);
                    }
                }
            }
        }
    }
}
