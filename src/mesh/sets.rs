//! Sorts numbered items into sets, by union-find.

/// Each item points to a lower one of its set, and the lowest points to itself.
pub(super) struct DisjointSets(Vec<u32>);

impl DisjointSets {
    /// Each of `count` items in a set of its own.
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    pub fn unite(&mut self, a: u32, b: u32) {
        let [a, b] = [a, b].map(|item| self.lowest(item));
        self.0[a.max(b) as usize] = a.min(b);
    }

    /// The lowest member of each item's set.
    pub fn lowest_members(mut self) -> Vec<u32> {
        (0..self.0.len() as u32).map(|item| self.lowest(item)).collect()
    }

    /// The lowest member of an item's set. Shortens the path to it on the way.
    fn lowest(&mut self, mut item: u32) -> u32 {
        while self.0[item as usize] != item {
            self.0[item as usize] = self.0[self.0[item as usize] as usize];
            item = self.0[item as usize];
        }
        item
    }
}
