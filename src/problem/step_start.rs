//! A start whose pressure jumps across the interface, as at the membrane of a shock tube. There φ starts as a step too.
//!
//! The profile of φ would put the gas of its tail under the liquid's pressure. At a pressure ratio r, that adds as much energy
//! as a layer of gas rε thick has, which then drives a blast of its own. From a step, the regularisation forms the profile within
//! the time ε/Γ, and conserves energy as it does so.

use crate::case::Case;
use crate::comm::add_up;
use crate::real::Packet;
use crate::space::Space;

/// The pressure on each side is fitted by a line in ψ, over this many ε or dx.
const BAND: f64 = 3.0;

/// Whether the `pressure` jumps where `psi` is zero: by more than the softer fluid's `ρc²`, and than surface tension could hold.
/// All ranks must call it.
pub fn jumps_at_interface(case: &Case, space: &Space, psi: &[Packet], pressure: &[Packet]) -> bool {
    let thickness = case.parameters.thickness.max(case.domain.dx);
    let mut moments = [[0.0; 5]; 2];
    for node in space.nodes() {
        let [distance, pressure] = [node.get(psi, 1, 0) / thickness, node.get(pressure, 1, 0)];
        if distance.abs() < BAND {
            let terms = [1.0, distance, distance * distance, pressure, pressure * distance];
            for (moment, term) in moments[usize::from(distance > 0.0)].iter_mut().zip(terms) {
                *moment += space.weight(node) * term;
            }
        }
    }
    add_up(moments.as_flattened_mut());
    // Without nodes on a side this is NaN, which is no jump. The small term makes the fit level where all have one distance.
    let [two, one] = moments.map(|[volume, first, second, mean, slope]| {
        let second = second + 1e-9 * volume;
        (mean * second - slope * first) / (volume * second - first * first)
    });
    let held = 2.0 * case.parameters.surface_tension / thickness;
    let moduli = case.parameters.fluids.map(|fluid| fluid.bulk_modulus(one.min(two)));
    (one - two).abs() > moduli[0].min(moduli[1]).max(0.0) + held
}
