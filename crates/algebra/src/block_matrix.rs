use faer::Mat;

use crate::lanes::vectorized;
use crate::{Mat3, Vec3};

/// A sparse symmetric matrix of 3 x 3 blocks, with both triangles stored by rows.
#[derive(Clone, Debug)]
pub struct BlockMatrix {
    row_starts: Vec<usize>,
    columns: Vec<u32>,
    blocks: Vec<Mat3>,
}

impl Default for BlockMatrix {
    fn default() -> Self {
        Self { row_starts: vec![0], columns: Vec::new(), blocks: Vec::new() }
    }
}

impl BlockMatrix {
    /// Zeros on the diagonal, and between any two nodes of a clique. Nodes past `size` are ignored.
    pub fn zeros(size: usize, cliques: &[impl AsRef<[u32]>]) -> Self {
        let members = |clique: usize| {
            cliques[clique].as_ref().iter().map(|&node| node as usize).filter(|&node| node < size)
        };
        let mut node_cliques = vec![Vec::new(); size];
        for clique in 0..cliques.len() {
            members(clique).for_each(|node| node_cliques[node].push(clique as u32));
        }
        let mut matrix = Self::default();
        let mut last_row = vec![usize::MAX; size];
        for (row, row_cliques) in node_cliques.iter().enumerate() {
            let start = matrix.columns.len();
            let neighbours = row_cliques.iter().flat_map(|&clique| members(clique as usize));
            for column in neighbours.chain([row]) {
                if std::mem::replace(&mut last_row[column], row) != row {
                    matrix.columns.push(column as u32);
                }
            }
            matrix.columns[start..].sort_unstable();
            matrix.row_starts.push(matrix.columns.len());
        }
        matrix.blocks = vec![Mat3::zeros(); matrix.columns.len()];
        matrix
    }

    /// The rows and columns `nodes`. `index_of` gives a node's place among them.
    pub fn restricted(&self, nodes: &[u32], index_of: impl Fn(u32) -> Option<u32>) -> Self {
        let entries = nodes.iter().map(|&node| self.neighbours(node as usize).len()).sum();
        let mut matrix = Self::default();
        matrix.columns.reserve(entries);
        matrix.blocks.reserve(entries);
        for &node in nodes {
            for (column, block) in self.row(node as usize) {
                if let Some(index) = index_of(column) {
                    matrix.columns.push(index);
                    matrix.blocks.push(*block);
                }
            }
            matrix.row_starts.push(matrix.columns.len());
        }
        matrix
    }

    /// Adds a row at the end. It is for the caller to keep the matrix symmetric.
    pub fn push_row(&mut self, blocks: impl Iterator<Item = (u32, Mat3)>) {
        for (column, block) in blocks {
            self.columns.push(column);
            self.blocks.push(block);
        }
        self.row_starts.push(self.columns.len());
    }

    /// Puts another matrix after this one, along the diagonal.
    pub fn append(&mut self, other: &Self) {
        let (rows, entries) = (self.size() as u32, self.columns.len());
        self.row_starts.extend(other.row_starts[1..].iter().map(|start| start + entries));
        self.columns.extend(other.columns.iter().map(|column| column + rows));
        self.blocks.extend(&other.blocks);
    }

    /// # Panics
    /// If the other has a block where this has none.
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        for row in 0..other.size() {
            for (column, block) in other.row(row) {
                *self.block_mut(row, column as usize) += block * factor;
            }
        }
    }

    /// The block that couples a node with itself, or zeros if there is none.
    pub fn diagonal(&self, row: usize) -> Mat3 {
        let own = self.row(row).find(|&(column, _)| column as usize == row);
        own.map_or(Mat3::zeros(), |(_, block)| *block)
    }

    /// This matrix scaled on both sides so that its diagonal is all ones, and the scales.
    pub(crate) fn with_unit_diagonal(&self) -> (Self, Vec<Vec3>) {
        let mut balanced = self.clone();
        let scale = |row| balanced.block_mut(row, row).diagonal().map(|entry| entry.sqrt().recip());
        let scales: Vec<Vec3> = (0..self.size()).map(scale).collect();
        for (row, ends) in self.row_starts.windows(2).enumerate() {
            for at in ends[0]..ends[1] {
                let factors = scales[row] * scales[self.columns[at] as usize].transpose();
                balanced.blocks[at].component_mul_assign(&factors);
            }
        }
        (balanced, scales)
    }

    /// The number of block rows.
    pub fn size(&self) -> usize {
        self.row_starts.len() - 1
    }

    /// The columns at which this row has a block.
    pub fn neighbours(&self, row: usize) -> &[u32] {
        &self.columns[self.row_starts[row]..self.row_starts[row + 1]]
    }

    /// The row's blocks, each after its column.
    pub fn row(&self, row: usize) -> impl Iterator<Item = (u32, &Mat3)> {
        self.neighbours(row).iter().copied().zip(&self.blocks[self.row_starts[row]..])
    }

    /// # Panics
    /// If no clique holds both nodes.
    pub fn block_mut(&mut self, row: usize, column: usize) -> &mut Mat3 {
        let (columns, column) = (self.neighbours(row), column as u32);
        // A long row is sorted, unless it was restricted or pushed.
        let halved = (columns.len() > 24).then(|| columns.binary_search(&column).ok()).flatten();
        let place = halved.or_else(|| columns.iter().position(|&other| other == column));
        &mut self.blocks[self.row_starts[row] + place.expect("the block is in the pattern")]
    }

    /// The matrix times a vector that has one entry for each node.
    pub fn product(&self, vector: &[Vec3]) -> Vec<Vec3> {
        let entry = |row| self.row(row).map(|(at, block)| block * vector[at as usize]).sum();
        (0..self.size()).map(entry).collect()
    }

    /// The product with each *row* of `vectors`, which has three columns for each node.
    pub fn product_rows(&self, vectors: &Mat<f64>) -> Mat<f64> {
        let mut products = Mat::zeros(vectors.nrows(), vectors.ncols());
        vectorized(
            #[inline(always)]
            || {
                for row in 0..self.size() {
                    for (node, block) in self.row(row) {
                        let [x, y, z] =
                            [0, 1, 2].map(|axis| vectors.col_as_slice(3 * node as usize + axis));
                        for axis in 0..3 {
                            let [a, b, c] = [0, 1, 2].map(|from| block[(axis, from)]);
                            let sums = products.col_as_slice_mut(3 * row + axis);
                            for (((sum, x), y), z) in sums.iter_mut().zip(x).zip(y).zip(z) {
                                *sum += a * x + b * y + c * z;
                            }
                        }
                    }
                }
            },
        );
        products
    }
}
