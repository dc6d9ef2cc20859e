//! The numbering of the nodes of a quadrilateral or a hexahedron.

/// `n` nodes along each of `D` axes, numbered along the first axis first. Where `n` is a constant, the
/// compiler works out all indices.
#[derive(Clone, Copy)]
pub(super) struct NodeGrid<const D: usize> {
    pub n: usize,
}

impl<const D: usize> NodeGrid<D> {
    #[inline(always)]
    pub fn nodes(self) -> usize {
        self.lines() * self.n
    }

    /// The number of lines of nodes along one axis, which is also the number of points on a face.
    #[inline(always)]
    pub fn lines(self) -> usize {
        if D == 2 { self.n } else { self.n * self.n }
    }

    /// The index of the node at position `along` on a line that runs along `axis`.
    #[inline(always)]
    pub fn node(self, axis: usize, line: usize, along: usize) -> usize {
        let stride = [1, self.n, self.n * self.n][axis];
        line % stride + stride * (along + self.n * (line / stride))
    }

    /// Where a field starts on the two faces across an axis, in an array of `length` packets.
    #[inline(always)]
    pub fn on_faces(self, length: usize, field: usize, axis: usize) -> [usize; 2] {
        let face = length / (2 * D);
        let lower = 2 * axis * face + field * self.lines();
        [lower, lower + face]
    }
}
