//! Runs the instructions of a derivative.

use pulp::Simd;

use crate::comm::with_scratch;
use crate::real::{Block, Isa, Lanes, Real, vectorise};

/// An array to read from.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub data: &'a [Block],
    /// The steps from one row to the next, and from one point to the next.
    pub strides: [usize; 2],
}

impl<'a> Rows<'a> {
    /// One row after another.
    pub fn of(data: &'a [Block], points: usize) -> Self {
        Self { data, strides: [points, 1] }
    }

    /// One block for each row, which holds at every point.
    pub fn uniform(data: &'a [Block]) -> Self {
        Self { data, strides: [1, 0] }
    }
}

/// With the operands `a`, `b` and `c`, and the factors `k` and `m`.
#[derive(Clone, Copy)]
pub(super) enum Operation {
    /// From an array and a row.
    Load(u8, u16),
    /// Adds `k a` to a row of an output.
    Store(u8, u16),
    /// Adds `k a` of every point to one of the sums.
    Total(u16),
    /// `k a + m b`.
    Sum,
    Product,
    /// `k a b + m c`.
    ProductSum,
    Recip,
    /// Of `k a`.
    Sqrt,
    /// `k a` where `c` is negative, and else `m b`.
    Select,
}

#[derive(Clone, Copy)]
pub(super) struct Instruction {
    pub operation: Operation,
    pub operands: [u16; 3],
    pub target: u16,
    pub factors: [f64; 2],
}

/// The derivatives of one number at a point, by what it was computed from.
pub struct Pullback {
    pub(super) instructions: Vec<Instruction>,
    pub(super) registers: usize,
}

struct Arrays<'a, 'b> {
    points: usize,
    inputs: &'a [Rows<'a>],
    outputs: &'a mut [&'b mut [Block]],
    sums: &'a mut [Block],
}

impl Pullback {
    /// Adds the derivatives at some points to `outputs`, which hold one row after another, and to `sums`.
    pub fn run(&self, isa: Isa, points: usize, inputs: &[Rows], outputs: &mut [&mut [Block]], sums: &mut [Block]) {
        // Longer runs spread the cost of decoding, until the registers outgrow the first cache.
        let run = (3..=5).min_by_key(|run| points.div_ceil(*run) * (run + 2)).unwrap_or(4);
        let arrays = &mut Arrays { points, inputs, outputs, sums };
        with_scratch(self.registers * run, |memory| {
            memory[..run].fill(Block::splat(1.0));
            match run {
                3 => vectorise!(isa, |lanes| self.execute::<_, 3>(lanes, memory.as_chunks_mut().0, arrays)),
                4 => vectorise!(isa, |lanes| self.execute::<_, 4>(lanes, memory.as_chunks_mut().0, arrays)),
                _ => vectorise!(isa, |lanes| self.execute::<_, 5>(lanes, memory.as_chunks_mut().0, arrays)),
            }
        });
    }

    #[inline(always)]
    fn execute<S: Simd, const RUN: usize>(&self, lanes: Lanes<S>, registers: &mut [[Block; RUN]], arrays: &mut Arrays) {
        for first in (0..arrays.points).step_by(RUN) {
            let count = RUN.min(arrays.points - first);
            for &Instruction { operation, operands: [a, b, c], target, factors: [k, m] } in &self.instructions {
                macro_rules! at {
                    ($register:ident, $point:ident) => {
                        lanes.load(&registers[usize::from($register)][$point])
                    };
                }
                macro_rules! each {
                    (|$point:ident| $value:expr) => {
                        for $point in 0..RUN {
                            let value = $value;
                            lanes.store(&mut registers[usize::from(target)][$point], value);
                        }
                    };
                }
                match operation {
                    Operation::Load(array, row) => {
                        let Rows { data, strides } = arrays.inputs[usize::from(array)];
                        let start = usize::from(row) * strides[0] + first * strides[1];
                        each!(|point| lanes.load(&data[start + point.min(count - 1) * strides[1]]));
                    }
                    Operation::Store(array, row) => {
                        let row = &mut arrays.outputs[usize::from(array)][usize::from(row) * arrays.points + first..];
                        for point in 0..RUN {
                            if point < count {
                                let sum = at!(a, point).mul_add(lanes.splat(k), lanes.load(&row[point]));
                                lanes.store(&mut row[point], sum);
                            }
                        }
                    }
                    Operation::Total(sum) => {
                        let mut total = lanes.load(&arrays.sums[usize::from(sum)]);
                        for point in 0..count {
                            total = at!(a, point).mul_add(lanes.splat(k), total);
                        }
                        lanes.store(&mut arrays.sums[usize::from(sum)], total);
                    }
                    Operation::Sum => each!(|point| at!(a, point).mul_add(lanes.splat(k), at!(b, point) * m)),
                    Operation::Product => each!(|point| at!(a, point) * at!(b, point)),
                    Operation::ProductSum => {
                        each!(|point| (at!(a, point) * k).mul_add(at!(b, point), at!(c, point) * m))
                    }
                    Operation::Recip => each!(|point| at!(a, point).recip()),
                    Operation::Sqrt => each!(|point| (at!(a, point) * k).sqrt()),
                    Operation::Select => each!(|point| at!(c, point).if_negative(at!(a, point) * k, at!(b, point) * m)),
                }
            }
        }
    }
}
