//! Runs the instructions of a derivative.

use pulp::Simd;

use crate::real::{Isa, Lanes, Packet, Real, prefetch, vectorise, with_scratch};

/// An array to read from.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub data: &'a [Packet],
    /// The steps from one row to the next, and from one point to the next.
    pub strides: [usize; 2],
}

impl<'a> Rows<'a> {
    /// One row after another.
    pub fn of(data: &'a [Packet], points: usize) -> Self {
        Self { data, strides: [points, 1] }
    }

    /// One packet for each row, which holds at every point.
    pub fn uniform(data: &'a [Packet]) -> Self {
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
    /// The same with `k` one, and with `m` one.
    Add,
    ScaleAdd,
    Product,
    /// `k a b + m c`.
    ProductSum,
    /// `k a + m b c`.
    SumProduct,
    /// `a b + m c` and `k a b + c`, which save the processor a product.
    ProductAdd,
    ScaledProductAdd,
    Recip,
    /// Of `k a`.
    Sqrt,
    /// `k a` where `c` is negative, and else `m b`.
    Select,
}

/// In place of a register: the result of the last instruction, which is not stored.
pub(super) const HELD: u16 = u16::MAX;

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
    outputs: &'a mut [&'b mut [Packet]],
    sums: &'a mut [Packet],
    upcoming: &'a [Packet],
}

impl Pullback {
    /// Adds the derivatives at some points to `outputs`, which hold one row after another, and to `sums`.
    pub fn run(&self, isa: Isa, points: usize, inputs: &[Rows], outputs: &mut [&mut [Packet]], sums: &mut [Packet]) {
        self.run_before(&[], isa, points, inputs, outputs, sums);
    }

    /// The same, while it fetches what is read next: a packet for each instruction, because the
    /// processor ignores a burst of such requests.
    pub fn run_before(
        &self,
        upcoming: &[Packet],
        isa: Isa,
        points: usize,
        inputs: &[Rows],
        outputs: &mut [&mut [Packet]],
        sums: &mut [Packet],
    ) {
        // Longer runs spread the cost of decoding, until the registers outgrow the first cache.
        let run = (3..=5).min_by_key(|run| points.div_ceil(*run) * (run + 2)).unwrap_or(4);
        let arrays = &mut Arrays { points, inputs, outputs, sums, upcoming };
        with_scratch(self.registers * run, |memory| {
            memory[..run].fill(Packet::splat(1.0));
            match run {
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
            // The result of one instruction is the first operand of the next, unless that names a register.
            let count = RUN.min(arrays.points - first);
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
                        let Rows { data, strides } = arrays.inputs[usize::from(array)];
                        let start = usize::from(row) * strides[0] + first * strides[1];
                        each!(|point| lanes.load(&data[start + point.min(count - 1) * strides[1]]));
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
