//! The parts of a step on one core, in solution points a second, beside what the core can do.

use std::fmt;
use std::hint::black_box;

use divan::Bencher;
use divan::counter::{BytesCount, ItemsCount};
use meniscus::{Case, Workload};
use pulp::{Arch, Simd, WithSimd};

fn main() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("one thread can be started");
    pool.install(divan::main);
}

/// A shape, a degree, and the elements along each side.
#[derive(Clone, Copy)]
struct Mesh(&'static str, usize, usize);

const MESHES: [Mesh; 11] = [
    Mesh("quad", 1, 64),
    Mesh("quad", 3, 8),
    Mesh("quad", 3, 32),
    Mesh("quad", 3, 128),
    Mesh("quad", 5, 24),
    Mesh("quad", 7, 16),
    Mesh("triangle", 1, 48),
    Mesh("triangle", 3, 32),
    Mesh("triangle", 5, 20),
    Mesh("hex", 1, 12),
    Mesh("hex", 3, 8),
];

impl fmt::Display for Mesh {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} p={} n={}", self.0, self.1, self.2)
    }
}

fn workload(Mesh(shape, degree, side): Mesh) -> Workload {
    let dimension = if shape == "hex" { 3 } else { 2 };
    let overrides = [
        format!(
            "mesh={{ shape = '{shape}', max = {:?}, elements = {:?}, periodic = {:?} }}",
            vec![1; dimension],
            vec![side; dimension],
            &["x", "y", "z"][..dimension]
        ),
        format!("physics.gravity={:?}", &[0, -1, 0][..dimension]),
        format!("initial.velocity={:?}", &[1.0, 0.5, 0.0][..dimension]),
        format!("discretisation.degree={degree}"),
    ];
    let case = Case::from_toml(include_str!("drop.toml"), &overrides.each_ref().map(String::as_str));
    case.and_then(|case| Workload::new(&case)).expect("the benchmark's case runs")
}

#[divan::bench(args = MESHES, max_time = 0.5)]
fn right_hand_side(bencher: Bencher, mesh: Mesh) {
    let mut workload = workload(mesh);
    bencher.counter(ItemsCount::new(workload.points())).bench_local(|| workload.explicit_residual());
}

#[divan::bench(args = MESHES, max_time = 0.5)]
fn jacobian_product(bencher: Bencher, mesh: Mesh) {
    let workload = workload(mesh);
    workload.with_jacobian_product(|product| bencher.counter(ItemsCount::new(workload.points())).bench_local(product));
}

#[divan::bench(args = MESHES, max_time = 0.5)]
fn rk4_step(bencher: Bencher, mesh: Mesh) {
    let mut workload = workload(mesh);
    bencher.counter(ItemsCount::new(workload.points())).bench_local(|| workload.step().expect("the step is stable"));
}

/// Items are multiply-adds of one double.
#[divan::bench]
fn machine_fma_peak(bencher: Bencher) {
    struct Chains;
    const CHAINS: usize = 12;
    const COUNT: usize = 1 << 20;
    impl WithSimd for Chains {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let (factor, mut sums) = (simd.splat_f64s(black_box(0.5)), black_box([simd.splat_f64s(1.0); CHAINS]));
            for _ in 0..COUNT / S::F64_LANES {
                for sum in &mut sums {
                    *sum = simd.mul_add_e_f64s(*sum, factor, factor);
                }
            }
            black_box(sums);
        }
    }
    bencher.counter(ItemsCount::new(CHAINS * COUNT)).bench_local(|| Arch::new().dispatch(Chains));
}

/// Two arrays are read and one of them is written, far beyond any cache.
#[divan::bench(sample_count = 10)]
fn machine_memory_bandwidth(bencher: Bencher) {
    let (mut sums, terms) = (vec![1.0f64; 1 << 25], vec![2.0; 1 << 25]);
    bencher.counter(BytesCount::new(3 * size_of_val(&sums[..]))).bench_local(|| {
        black_box(&mut sums).iter_mut().zip(&terms).for_each(|(sum, term)| *sum += term);
    });
}
