use crate::lanes::{Entry, STREAM_AHEAD, prefetch_ahead};
use crate::wide::{Wide, WideMat, WideVec};

/// Eight dense symmetric matrices, kept as their lower triangles, which halves memory traffic.
#[derive(Clone, Debug)]
pub struct WideSymmetric<T> {
    /// The 3 x 3 blocks by rows. Those on the diagonal are halved, as they count twice.
    blocks: Vec<WideMat<T>>,
}

impl<T: Entry> WideSymmetric<T> {
    /// `value` takes a lane, a row and a column, and `convert` makes an entry of what it gives.
    pub fn new(
        nodes: usize,
        value: impl Fn(usize, usize, usize) -> f32,
        convert: impl Fn(f32) -> T,
    ) -> Self {
        let block = |row: usize, column: usize| {
            let share = if row == column { 0.5 } else { 1.0 };
            let entries = |i: usize, j: usize| {
                let entry = |lane| convert(share * value(lane, 3 * row + i, 3 * column + j));
                Wide(std::array::from_fn(entry))
            };
            WideMat([0, 1, 2].map(|j| WideVec([0, 1, 2].map(|i| entries(i, j)))))
        };
        let mut blocks = Vec::with_capacity(nodes * (nodes + 1) / 2);
        blocks.extend((0..nodes).flat_map(|row| (0..=row).map(move |column| block(row, column))));
        Self { blocks }
    }

    /// The memory that its blocks take, which each product reads.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.blocks[..])
    }

    /// Sets `product`, which is as long as `vector`.
    #[inline(always)]
    pub fn multiply(&self, vector: &[WideVec<f32>], product: &mut [WideVec<f32>]) {
        let mut blocks = &self.blocks[..];
        for (row, &own) in vector.iter().enumerate() {
            let (row_blocks, rest) = blocks.split_at(row + 1);
            let mut sum = WideVec::default();
            product[row] = sum;
            for ((block, &other), mirrored) in row_blocks.iter().zip(vector).zip(&mut *product) {
                prefetch_ahead(block, STREAM_AHEAD);
                let [x, y, z] = block.0;
                let block = WideMat([x.map(T::into), y.map(T::into), z.map(T::into)]);
                sum += block.apply(other);
                *mirrored += block.apply_back(own);
            }
            product[row] += sum;
            blocks = rest;
        }
    }
}
