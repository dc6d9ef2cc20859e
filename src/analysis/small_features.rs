//! Finds a drop or a film that is too small for the thickness of the interface.

use crate::comm::combine;
use crate::element::Shape;
use crate::error::wording::{brief, place};
use crate::physics::primitive;
use crate::real::{Packet, Position};
use crate::space::{Batch, Layout, Node, Space};

/// The volume fraction that a resolved feature reaches: that of the profile 2.5ε within it.
const RESOLVED: f64 = 0.92;
/// The volume fraction from which a fluid counts as being there.
const PRESENT: f64 = 0.3;
/// How far from an element, in ε, its fluid must reach [`RESOLVED`]. The tip of a wedge of 40° passes.
const REACH: f64 = 8.0;

/// Warns of the first element in which a fluid is present, and is nowhere near it pure while the other fluid is.
/// `primitives` has so many fields. All ranks must call it together.
pub fn small_feature(space: &Space, primitives: &[Packet], fields: usize, thickness: f64) -> Option<String> {
    let traces = space.traces_of(primitives, fields, primitive::PHI);
    let edges = (0..space.mesh.cells.len()).map(|cell| space.mesh.longest_edge(cell));
    let shortest = combine(edges.fold(f64::MAX, f64::min), f64::min);
    // It takes two triangles to cross the width of a square.
    let steps = if space.elements.iter().any(|element| element.shape == Shape::Triangle) { 2 } else { 1 };
    let layers = steps * (REACH * thickness / shortest).ceil().clamp(2.0, 20.0) as usize;
    let fractions = [|phi: f64| phi, |phi: f64| 1.0 - phi];
    let own = fractions.map(|fraction| {
        let of_batch = |batch: &Batch| {
            let values = || {
                primitives[batch.nodal(fields)][batch.field(primitive::PHI)]
                    .iter()
                    .chain(&traces[batch.range(Layout::on_faces(1))])
            };
            Packet::from_fn(|lane| values().map(|phi| fraction(phi.0[lane])).fold(0.0, f64::max))
        };
        space.batches.iter().map(of_batch).collect::<Vec<_>>()
    });
    let near = own.clone().map(|own| (0..layers).fold(own, |most, _| spread(space, &most)));
    let mut cells = space
        .batches
        .iter()
        .enumerate()
        .flat_map(|(index, batch)| (0..batch.filled).map(move |lane| (batch, Position { index, lane })));
    cells.find_map(|(batch, at)| {
        let is_small = |&fluid: &usize| {
            at.of(&own[fluid]) > PRESENT && at.of(&near[fluid]) < RESOLVED && at.of(&near[1 - fluid]) > RESOLVED
        };
        let fluid = (0..2).find(is_small)?;
        Some(format!(
            "a drop or a film of fluid {} near {} is too small for ε = {}: its volume fraction reaches only {}, so it \
             will smear and may vanish. Refine the mesh until it is 6ε across, and ε with it",
            fluid + 1,
            place(space.place(Node { batch, index: 0, lane: at.lane }), space.dimension),
            brief(thickness),
            brief(at.of(&near[fluid])),
        ))
    })
}

/// Gives each element the largest of its own number and those of its neighbours.
fn spread(space: &Space, numbers: &[Packet]) -> Vec<Packet> {
    let pairs = || space.batches.iter().zip(numbers);
    let mut traces = pairs().flat_map(|(batch, &number)| vec![number; batch.size.face_points]).collect();
    space.append_ghosts(&mut traces);
    let of_batch = |(batch, own): (_, &Packet)| {
        let across = space.traces_across(batch, &traces);
        Packet::from_fn(|lane| across.iter().map(|other| other.0[lane]).fold(own.0[lane], f64::max))
    };
    pairs().map(of_batch).collect()
}
