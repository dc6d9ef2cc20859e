//! Assembles sparse matrices: from their rows, or from an operator's products, by probing many columns at once.

use sprs::CsMat;

/// A matrix with so many `columns`, from the columns and the entries of each row. Those must be in rising order.
pub fn by_rows(columns: usize, rows: impl Iterator<Item = impl Iterator<Item = (usize, f64)>>) -> CsMat<f64> {
    let mut starts = vec![0];
    let mut entries = (Vec::new(), Vec::new());
    for row in rows {
        entries.extend(row);
        starts.push(entries.0.len());
    }
    CsMat::new((starts.len() - 1, columns), starts, entries.0, entries.1)
}

/// A matrix of dense blocks with a symmetric pattern, stored by columns.
pub struct BlockMatrix {
    pub matrix: CsMat<f64>,
    /// Where each block of unknowns starts, and where the last ends.
    offsets: Vec<usize>,
    /// Groups of blocks whose columns share no row, so that one product probes a column of each.
    colours: Vec<Vec<usize>>,
}

impl BlockMatrix {
    /// A matrix of zeros. `coupled` lists for each block those that it touches, itself included, in rising order.
    pub fn new(coupled: &[Vec<usize>], offsets: Vec<usize>) -> Self {
        let mut starts = vec![0];
        let mut rows = Vec::new();
        let mut colours = Vec::<Vec<usize>>::new();
        let mut colour_of = vec![usize::MAX; coupled.len()];
        for (block, touched) in coupled.iter().enumerate() {
            for _ in offsets[block]..offsets[block + 1] {
                rows.extend(touched.iter().flat_map(|&other| offsets[other]..offsets[other + 1]));
                starts.push(rows.len());
            }
            let taken: Vec<_> =
                touched.iter().flat_map(|&other| &coupled[other]).map(|&other| colour_of[other]).collect();
            colour_of[block] = (0..colours.len()).find(|colour| !taken.contains(colour)).unwrap_or(colours.len());
            colours.resize(colours.len().max(colour_of[block] + 1), Vec::new());
            colours[colour_of[block]].push(block);
        }
        let size = starts.len() - 1;
        let zeros = vec![0.0; rows.len()];
        Self { matrix: CsMat::new_csc((size, size), starts, rows, zeros), offsets, colours }
    }

    pub fn size(&self) -> usize {
        self.matrix.cols()
    }

    /// Sets every entry, exactly, from products with sums of unit vectors.
    pub fn assemble(&mut self, mut multiply: impl FnMut(&[f64], &mut [f64])) {
        let mut vector = vec![0.0; self.size()];
        let mut product = vec![0.0; self.size()];
        for blocks in &self.colours {
            let longest = blocks.iter().map(|&block| self.offsets[block + 1] - self.offsets[block]).max();
            for position in 0..longest.unwrap_or(0) {
                let columns =
                    || blocks.iter().filter_map(|&block| (self.offsets[block]..self.offsets[block + 1]).nth(position));
                vector.fill(0.0);
                columns().for_each(|column| vector[column] = 1.0);
                multiply(&vector, &mut product);
                for column in columns() {
                    self.matrix
                        .outer_view_mut(column)
                        .iter_mut()
                        .flat_map(|column| column.iter_mut())
                        .for_each(|(row, entry)| *entry = product[row]);
                }
            }
        }
    }
}
