use crate::lanes::{Entry, LANES, Lanes, Strip, multiply_add, prefetch, with_simd};

/// A tall matrix with three rows for each node, kept by columns, so that a product can skip some.
/// It works on sixteen nodes at once, and gives each axis in lanes of its own.
#[derive(Clone, Debug)]
pub struct Tiles<T> {
    /// For each column, a strip for each sixteen nodes.
    strips: Vec<Strip<T>>,
    height: usize,
}

impl<T: Entry> Tiles<T> {
    /// Three rows for each node, filled by `entry(row, column)`.
    pub fn from_fn(nodes: usize, columns: usize, entry: impl Fn(usize, usize) -> T) -> Self {
        let strip = |first: usize, column: usize| {
            let at = |node: usize, axis| {
                if node < nodes { entry(3 * node + axis, column) } else { T::default() }
            };
            Strip([0, 1, 2].map(|axis| std::array::from_fn(|lane| at(first + lane, axis))))
        };
        let height = nodes.div_ceil(LANES);
        let mut strips = Vec::with_capacity(height * columns);
        for column in 0..columns {
            strips.extend((0..height).map(|tile| strip(tile * LANES, column)));
        }
        Self { strips, height }
    }

    /// The memory that one column takes.
    pub fn column_bytes(&self) -> usize {
        self.height * size_of::<Strip<T>>()
    }

    /// Adds each `(column, weight)` to `sums`, which has an entry for each sixteen nodes.
    ///
    /// Meanwhile it asks for the memory of the `next` such call, as a burst of requests is dropped.
    pub fn add_columns(
        &self,
        terms: &[(u32, f32)],
        sums: &mut [[Lanes; 3]],
        (next, next_terms): (&Self, &[(u32, f32)]),
    ) {
        let mut coming = next_terms.chunks(next_terms.len().div_ceil(sums.len().max(1)).max(1));
        with_simd!(|simd| for (tile, sum) in sums.iter_mut().enumerate() {
            for &(column, _) in coming.next().unwrap_or_default() {
                prefetch(&next.strips[column as usize * next.height..][..next.height]);
            }
            let [mut x, mut y, mut z] = *sum;
            for &(column, weight) in terms {
                let Strip(rows) = &self.strips[column as usize * self.height + tile];
                multiply_add(simd, &rows[0], &[weight; LANES], &mut x);
                multiply_add(simd, &rows[1], &[weight; LANES], &mut y);
                multiply_add(simd, &rows[2], &[weight; LANES], &mut z);
            }
            *sum = [x, y, z];
        });
    }
}
