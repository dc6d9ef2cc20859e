//! A nodal array in a checkpoint. Cells are stored in the order of their global numbers, so that the file does not
//! depend on the number of ranks.

use crate::comm::gather;
use crate::element::Element;
use crate::real::{Packet, Position};
use crate::space::{Batch, Layout, Numbering, Space};

/// The first rank gathers this many cells at a time, which bounds its memory.
const CELLS_AT_ONCE: usize = 4096;

/// Yields the bytes of an array piece by piece, on the first rank. All ranks must iterate through all pieces.
pub fn encode<'a>(space: &'a Space, array: &'a [Packet]) -> impl Iterator<Item = Vec<u8>> + 'a {
    let mesh = &space.mesh;
    let fields = array.len() / space.size.nodes;
    let mut cells = mesh.by_number().into_iter().peekable();
    (0..mesh.whole.cells()).step_by(CELLS_AT_ONCE).map(move |first| {
        let own = std::iter::from_fn(|| cells.next_if(|&cell| (mesh.numbers[cell] as usize) < first + CELLS_AT_ONCE));
        let values =
            |(batch, lane): (&Batch, usize)| array[batch.nodal(fields)].iter().map(|packet| packet.0[lane]).collect();
        let mut all: Vec<(u32, Vec<f64>)> =
            gather(own.map(|cell| (mesh.numbers[cell], values(space.home(cell)))).collect());
        all.sort_unstable_by_key(|cell| cell.0);
        all.iter().flat_map(|cell| &cell.1).flat_map(|value| value.to_le_bytes()).collect()
    })
}

/// Reads this rank's part of an array. `read(start, count)` gives `count` stored numbers from the position `start`.
pub fn decode(space: &Space, fields: usize, read: impl Fn(usize, usize) -> Option<Vec<f64>>) -> Option<Vec<Packet>> {
    let numbers = &space.mesh.numbers;
    let numbering = Numbering::own(space, fields);
    let mut list = vec![0.0; numbering.len()];
    for run in space.mesh.by_number().chunk_by(|&a, &b| numbers[a] + 1 == numbers[b]) {
        let [start, end] = [0, run.len()].map(|more| fields * space.points_before(numbers[run[0]] as usize + more));
        let values = read(start, end - start)?;
        let mut rest = &values[..];
        for part in run.iter().map(|&cell| numbering.part(cell)) {
            list[part.clone()].copy_from_slice(rest.split_off(..part.len())?);
        }
    }
    let mut array = space.zeros(Layout::nodal(fields));
    numbering.scatter(space, &list, &mut array);
    Some(array)
}

/// Moves an array from the nodes that the first checkpoints had to the present ones. Returns whether any differ.
pub fn move_from_first_nodes(space: &Space, array: &mut [Packet]) -> bool {
    let fields = array.len() / space.size.nodes;
    let matrices: Vec<_> = space.elements.iter().map(Element::interpolation_from_first_nodes).collect();
    for batch in &space.batches {
        let Some(matrix) = &matrices[batch.kind] else { continue };
        for field in array[batch.nodal(fields)].chunks_mut(batch.size.nodes) {
            let moved = |at: Position| {
                field.iter().zip(&matrix.row(at.index)).map(|(old, weight)| weight * old.0[at.lane]).sum()
            };
            let moved = Packet::tabulate(field.len(), moved);
            field.copy_from_slice(&moved);
        }
    }
    matrices.iter().any(Option::is_some)
}
