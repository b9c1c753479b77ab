//! The SIMD kernels of a tick: products with matrices that are stored three rows at a time.
//!
//! Each kernel is written once, on arrays of sixteen lanes, and compiled for each instruction set.

use std::sync::Arc;

use pulp::{Arch, Simd, WithSimd};

/// Runs the body with `$simd` as this processor's widest instruction set.
macro_rules! with_simd {
    (|$simd:ident| $body:expr) => {
        match pulp::Arch::new() {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4($simd) => with_simd!(@on $simd, $body),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3($simd) => with_simd!(@on $simd, $body),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => with_simd!(@on $simd, $body),
            _ => {
                let $simd = pulp::Scalar::new();
                $body
            }
        }
    };
    (@on $simd:ident, $body:expr) => {
        $simd.vectorize(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use with_simd;

/// How many numbers the single-precision kernels take at once.
pub const LANES: usize = 16;
/// In bytes: about what memory delivers while one request to it waits.
pub const STREAM_AHEAD: usize = 3072;
const ROWS_AHEAD: usize = 4;
/// The low bits of a small number plus this are the integer that is nearest to it.
pub(crate) const ROUNDER: f32 = 12_582_912.0;

/// Sixteen consecutive entries of each of three rows.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(16))]
pub struct Strip<T>(pub [[T; LANES]; 3]);

/// One number for each SIMD lane.
pub type Lanes = [f32; LANES];

/// A matrix entry: `f32`, or an integer where memory traffic matters more than digits.
pub trait Entry: Copy + Default + Into<f32> {}
impl Entry for f32 {}
impl Entry for i16 {}
impl Entry for i8 {}

/// A matrix whose rows come in threes, one three for each node. Its clones share their memory.
#[derive(Clone, Debug, PartialEq)]
pub struct Rows<T> {
    strips: Arc<[Strip<T>]>,
    columns: usize,
    width: usize,
}

impl<T> Default for Rows<T> {
    fn default() -> Self {
        Self { strips: Arc::default(), columns: 0, width: 1 }
    }
}

impl<T: Entry> Rows<T> {
    /// Three rows for each node, filled by `entry(row, column)`.
    pub fn from_fn(nodes: usize, columns: usize, entry: impl Fn(usize, usize) -> T) -> Self {
        Self::from_rows(nodes, columns, |row, entries| {
            entries.iter_mut().enumerate().for_each(|(column, own)| *own = entry(row, column));
        })
    }

    /// The same, with `fill(row, entries)` setting a whole row at once.
    pub fn from_rows(nodes: usize, columns: usize, fill: impl Fn(usize, &mut [T])) -> Self {
        let width = columns.div_ceil(LANES).max(1);
        let mut strips: Arc<[_]> = std::iter::repeat_n(Strip::default(), nodes * width).collect();
        let mut entries = vec![[T::default(); LANES]; width];
        for (node, strips) in Arc::make_mut(&mut strips).chunks_exact_mut(width).enumerate() {
            for axis in 0..3 {
                fill(3 * node + axis, &mut entries.as_flattened_mut()[..columns]);
                strips.iter_mut().zip(&entries).for_each(|(strip, lanes)| strip.0[axis] = *lanes);
            }
        }
        Self { strips, columns, width }
    }

    /// One entry. Row `3 n + a` is axis `a` of node `n`.
    pub fn get(&self, row: usize, column: usize) -> T {
        self.node(row / 3)[column / LANES].0[row % 3][column % LANES]
    }

    /// The numbers of nodes and of columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.strips.len() / self.width, self.columns)
    }

    /// Row by row.
    pub fn entries(&self) -> impl Iterator<Item = T> {
        let (nodes, columns) = self.shape();
        (0..3 * nodes).flat_map(move |row| (0..columns).map(move |column| self.get(row, column)))
    }

    /// The strips in one row.
    pub fn width(&self) -> usize {
        self.width
    }

    /// A node's three rows, in strips of [`LANES`] columns.
    #[inline(always)]
    pub fn node(&self, node: usize) -> &[Strip<T>] {
        &self.strips[node * self.width..][..self.width]
    }

    /// For each `(node, weights)`, adds the node's rows, so weighted, to `sum`.
    pub fn add_rows(
        &self,
        terms: impl Iterator<Item = (usize, [f32; 3])> + Clone,
        sum: &mut [Lanes],
    ) {
        let mut coming = terms.clone().skip(ROWS_AHEAD);
        with_simd!(|simd| for (node, weights) in terms {
            coming.next().into_iter().for_each(|(node, _)| prefetch(self.node(node)));
            add_scaled::<0, _>(simd, self.node(node), weights, sum);
        });
    }

    /// Sets each of `products` to the product of `vector` with the rows of the next of `nodes`.
    pub fn dot_rows(
        &self,
        nodes: impl Iterator<Item = usize> + Clone,
        vector: &[Lanes],
        products: &mut [[f32; 3]],
    ) {
        let mut coming = nodes.clone().skip(ROWS_AHEAD);
        with_simd!(|simd| for (node, product) in nodes.zip(products) {
            coming.next().into_iter().for_each(|node| prefetch(self.node(node)));
            *product = dot::<0, _>(simd, self.node(node), vector);
        });
    }
}

/// Rounds a value that is within the range of the result. Unlike a cast, this vectorizes.
#[inline(always)]
pub fn nearest_i16(value: f32) -> i16 {
    (value + ROUNDER).to_bits() as i16
}

/// Compiles plain loops in `work` for each instruction set too. Only what is inlined gains.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    struct Work<F>(F);
    impl<R, F: FnOnce() -> R> WithSimd for Work<F> {
        type Output = R;
        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) -> R {
            self.0()
        }
    }
    Arch::new().dispatch(Work(work))
}

/// Asks for memory that will soon be read. A small array that is cold would else cost a long wait.
#[inline(always)]
pub fn prefetch<T>(items: &[T]) {
    prefetch_ahead(items, 0);
}

/// Prefetches what lies so many bytes past `item`, for a loop that streams through memory.
#[inline(always)]
pub fn prefetch_ahead<T: ?Sized>(item: &T, bytes: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        for offset in (0..size_of_val(item)).step_by(64) {
            let line = std::ptr::from_ref(item).cast::<i8>().wrapping_add(bytes + offset);
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(line);
        }
    }
    let _ = (item, bytes);
}

#[inline(always)]
pub(crate) fn dot<const AHEAD: usize, T: Entry>(
    simd: impl Simd,
    strips: &[Strip<T>],
    vector: &[Lanes],
) -> [f32; 3] {
    let [mut x, mut y, mut z] = [[0.0; LANES]; 3];
    for (strip @ Strip(rows), values) in strips.iter().zip(vector) {
        if AHEAD > 0 {
            prefetch_ahead(strip, AHEAD);
        }
        multiply_add(simd, &rows[0], values, &mut x);
        multiply_add(simd, &rows[1], values, &mut y);
        multiply_add(simd, &rows[2], values, &mut z);
    }
    [total(simd, &x), total(simd, &y), total(simd, &z)]
}

#[inline(always)]
pub(crate) fn add_scaled<const AHEAD: usize, T: Entry>(
    simd: impl Simd,
    strips: &[Strip<T>],
    weights: [f32; 3],
    sums: &mut [Lanes],
) {
    let [x, y, z] = [[weights[0]; LANES], [weights[1]; LANES], [weights[2]; LANES]];
    for (strip @ Strip(rows), sum) in strips.iter().zip(sums) {
        if AHEAD > 0 {
            prefetch_ahead(strip, AHEAD);
        }
        let mut partial = *sum;
        multiply_add(simd, &rows[0], &x, &mut partial);
        multiply_add(simd, &rows[1], &y, &mut partial);
        multiply_add(simd, &rows[2], &z, &mut partial);
        *sum = partial;
    }
}

#[inline(always)]
pub(crate) fn multiply_add<S: Simd, T: Entry>(simd: S, a: &[T; LANES], b: &Lanes, sum: &mut Lanes) {
    let mut widened = [0.0; LANES];
    for lane in 0..LANES {
        widened[lane] = a[lane].into();
    }
    let (a, b) = (S::as_simd_f32s(&widened).0, S::as_simd_f32s(b).0);
    let sum = S::as_mut_simd_f32s(sum).0;
    for part in 0..sum.len() {
        sum[part] = simd.mul_add_e_f32s(a[part], b[part], sum[part]);
    }
}

#[inline(always)]
pub(crate) fn total<S: Simd>(simd: S, lanes: &Lanes) -> f32 {
    let parts = S::as_simd_f32s(lanes).0;
    let mut sum = parts[0];
    for &part in &parts[1..] {
        sum = simd.add_f32s(sum, part);
    }
    simd.reduce_sum_f32s(sum)
}

/// The largest size of any entry.
#[inline(always)]
pub(crate) fn largest<'a, S: Simd>(simd: S, all: impl Iterator<Item = &'a Lanes>) -> f32 {
    let mut most = simd.splat_f32s(0.0);
    for lanes in all {
        for &part in S::as_simd_f32s(lanes).0 {
            most = simd.max_f32s(most, simd.abs_f32s(part));
        }
    }
    simd.reduce_max_f32s(most)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn agree_with_scalar<T: Entry>(entry: impl Fn(f32) -> T) {
        let wave = |phase: usize| (phase as f32 * 1.7).sin();
        for columns in [1, 15, 16, 17, 70] {
            let rows = Rows::from_fn(5, columns, |row, column| entry(wave(31 * row + column)));
            let scale = rows.entries().map(|value| value.into().abs()).fold(0.0, f32::max);
            let mut vector = vec![[0.0; LANES]; rows.width()];
            (0..columns)
                .for_each(|column| vector.as_flattened_mut()[column] = wave(7 * column + 1));
            let at = |row, column| rows.get(row, column).into();

            let mut products = [[0.0; 3]; 5];
            rows.dot_rows(0..5, &vector, &mut products);
            for (row, product) in products.as_flattened().iter().enumerate() {
                let plain: f32 = (0..columns).map(|k| at(row, k) * vector.as_flattened()[k]).sum();
                let scalar = dot::<0, _>(pulp::Scalar::new(), rows.node(row / 3), &vector)[row % 3];
                assert!((product - plain).abs().max((scalar - plain).abs()) < 1e-5 * scale);
            }

            let (weights, mut sums) = ([0.5, -2.0, 3.0], vec![[0.0; LANES]; rows.width()]);
            let mut scalar = sums.clone();
            rows.add_rows([(3, weights)].into_iter(), &mut sums);
            add_scaled::<0, _>(pulp::Scalar::new(), rows.node(3), weights, &mut scalar);
            for column in 0..columns {
                let plain: f32 = (0..3).map(|axis| at(9 + axis, column) * weights[axis]).sum();
                for sums in [&sums, &scalar] {
                    assert!((sums.as_flattened()[column] - plain).abs() < 1e-5 * scale);
                }
            }
        }
    }

    #[test]
    fn simd_kernels_agree_with_scalar_ones() {
        agree_with_scalar(|value| value);
        agree_with_scalar(|value| (value * 32767.0) as i16);
    }
}
