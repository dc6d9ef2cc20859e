//! Finds the domains that profiles show better than pictures do.

use crate::case::Case;
use crate::comm::any;
use crate::element::Point;

/// A domain is long if one side is this many times each other one.
const LONG: f64 = 10.0;
/// From this ratio on, a picture is a sliver however many elements lie across it.
const SLIVER: f64 = 40.0;

/// The line through the middle of a domain that is long, or is a single row of elements.
pub struct LongAxis {
    pub ends: [Point; 2],
    /// Whether pictures would show nothing that the profiles do not.
    pub replaces_pictures: bool,
}

impl LongAxis {
    /// All ranks must call it.
    pub fn of(case: &Case) -> Option<Self> {
        let mesh = &case.domain.mesh;
        let [low, high] = mesh.whole.bounds;
        let axes = 0..case.domain.dimension;
        let side = |axis: usize| high[axis] - low[axis];
        let is_divided = |&axis: &usize| {
            let mut cells = (0..mesh.cells.len()).map(|cell| mesh.cell_bounds(cell));
            any(cells.any(|[low, high]| high[axis] - low[axis] < 0.99 * side(axis)))
        };
        let divided: Vec<_> = axes.clone().filter(is_divided).collect();
        let (axis, is_row) = match divided[..] {
            [axis] => (axis, true),
            _ => (axes.clone().max_by(|&a, &b| side(a).total_cmp(&side(b)))?, false),
        };
        let width = axes.filter(|&other| other != axis).map(side).fold(0.0, f64::max);
        // Round-off must not decide for a domain such as 0.7 by 0.07.
        let reaches = |ratio: f64| side(axis) > 0.999 * ratio * width;
        let ends = [low, high].map(|end| [0, 1, 2].map(|k| if k == axis { end[k] } else { low[k].midpoint(high[k]) }));
        (is_row || reaches(LONG)).then(|| Self { ends, replaces_pictures: reaches(if is_row { LONG } else { SLIVER }) })
    }
}
