//! Multigrid on diffusion through bilinear elements, against a solution that is known.

use sprs::TriMat;

use super::*;
use crate::comm::Borders;

/// The solver for `mass u - ∇·(c ∇u)` on a square of `side` cells a side, which are `stretch` times as high as they are wide.
/// c is a thousand times larger within a disc.
fn diffusion(side: usize, stretch: f64, mass: f64) -> Amg {
    let size = (side + 1).pow(2);
    let mut matrix = TriMat::new((size, size));
    for [x, y] in (0..side * side).map(|cell| [cell % side, cell / side]) {
        let radius = (x as f64 / side as f64 - 0.4).hypot(y as f64 / side as f64 - 0.5);
        let diffusivity = if radius < 0.25 { 1e3 } else { 1.0 };
        for [from, to] in (0..16).map(|pair| [pair % 4, pair / 4]) {
            let [[mass_x, stiff_x], [mass_y, stiff_y]] = [from % 2 == to % 2, from / 2 == to / 2]
                .map(|same| if same { [1.0 / 3.0, 1.0] } else { [1.0 / 6.0, -1.0] });
            let entry =
                diffusivity * (stiff_x * mass_y * stretch + mass_x * stiff_y / stretch) + mass * mass_x * mass_y;
            let [row, column] = [from, to].map(|corner| x + corner % 2 + (side + 1) * (y + corner / 2));
            matrix.add_triplet(row, column, entry);
        }
    }
    let mut solver =
        Amg::new(Isa::new(), matrix.to_csr(), Sharing::new((0..size as u64).collect(), &Borders::new()), 1, 50);
    assert!(solver.build(f64::INFINITY));
    solver
}

/// The cycles of a solve, and the energy norm of its error over that of the solution, which is smooth.
fn cycles_and_error(solver: &mut Amg) -> (usize, f64) {
    let matrix = solver.matrix().clone();
    let side = matrix.rows().isqrt();
    let times = |vector: &[f64]| {
        Vec::from_iter(
            (0..vector.len()).map(|row| level::row(&matrix, row).map(|(at, entry)| entry * vector[at]).sum::<f64>()),
        )
    };
    let energy = |vector: &[f64]| times(vector).iter().zip(vector).map(|(a, b)| a * b).sum::<f64>().sqrt();
    let wave = |index: usize| (3.0 * index as f64 / side as f64).cos();
    let exact: Vec<_> = (0..side * side).map(|index| wave(index % side) + wave(index / side)).collect();
    let mut solution = times(&exact);
    solver.solve(&mut solution);
    solution.iter_mut().zip(&exact).for_each(|(error, exact)| *error -= exact);
    (solver.krylov.iterations, energy(&solution) / energy(&exact))
}

#[test]
fn a_solve_takes_a_few_cycles_however_many_levels_there_are() {
    for (side, stretch, least_levels) in [(20, 1.0, 1), (200, 1.0, 3), (200, 10.0, 3)] {
        let mut solver = diffusion(side, stretch, 1e-9);
        let (cycles, error) = cycles_and_error(&mut solver);
        let entries = solver.parts.iter().map(|part| part.matrix.nnz()).sum::<usize>() as f64;
        let complexity = entries / solver.matrix().nnz() as f64;
        println!(
            "{side}, {stretch}: {} levels, {cycles} cycles, error {error:.1e}, complexity {complexity:.2}",
            solver.parts.len()
        );
        assert!(solver.levels.len() >= least_levels && cycles <= 6 && error < 0.1 && complexity < 2.5);
    }
}

#[test]
fn unknowns_that_their_mass_holds_need_no_other_level() {
    let mut solver = diffusion(20, 1.0, 1e6);
    assert_eq!(solver.parts[1].whole_size, 0);
    assert!(cycles_and_error(&mut solver).1 < 0.1);
}
