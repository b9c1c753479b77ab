//! The inverse of a small, dense, positive definite matrix, in memory that is kept.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::{factor, inverse};
use faer::{MatMut, MatRef, Par};
use palpa_algebra::lanes::vectorized;

#[derive(Default)]
pub struct PositiveInverse {
    size: usize,
    /// By columns.
    entries: Vec<f64>,
    factor: Vec<f64>,
    response: Vec<f64>,
    /// For faer, with the size that it suffices for.
    memory: Option<(usize, MemBuffer)>,
}

impl PositiveInverse {
    /// `fill` adds the matrix's lower triangle to zeros. The inverse is NaN if there is none.
    pub fn invert(&mut self, size: usize, fill: impl FnOnce(MatMut<f64>)) {
        self.size = size;
        for values in [&mut self.entries, &mut self.factor] {
            values.clear();
            values.resize(size * size, 0.0);
        }
        self.response.resize(size, 0.0);
        if size == 0 {
            return;
        }
        fill(MatMut::from_column_major_slice_mut(&mut self.factor, size, size));
        self.memory.take_if(|(enough, _)| *enough < size);
        let (_, memory) = self.memory.get_or_insert_with(|| {
            let needs =
                factor::cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default());
            (size, MemBuffer::new(needs.or(inverse::inverse_scratch::<f64>(size, Par::Seq))))
        });
        let (stack, matrix) = (MemStack::new(memory), &mut self.factor);
        let lower = MatMut::from_column_major_slice_mut(matrix, size, size);
        if factor::cholesky_in_place(lower, Default::default(), Par::Seq, stack, Default::default())
            .is_err()
        {
            return self.entries.fill(f64::NAN);
        }
        let mut whole = MatMut::from_column_major_slice_mut(&mut self.entries, size, size);
        let lower = MatRef::from_column_major_slice(matrix, size, size);
        inverse::inverse(whole.as_mut(), lower, Par::Seq, stack);
        for (row, column) in (0..size).flat_map(|column| (0..column).map(move |row| (row, column)))
        {
            whole[(row, column)] = whole[(column, row)];
        }
    }

    /// The product with a vector.
    pub fn solve(&mut self, vector: &[f64]) -> &[f64] {
        self.response.fill(0.0);
        vectorized(
            #[inline(always)]
            || {
                for (column, &value) in self.entries.chunks_exact(self.size.max(1)).zip(vector) {
                    if value != 0.0 {
                        let sums = self.response.iter_mut().zip(column);
                        sums.for_each(|(sum, entry)| *sum += entry * value);
                    }
                }
            },
        );
        &self.response
    }

    /// Adds `factor v v'` to the matrix, by the formula of Sherman and Morrison.
    pub fn add_outer(&mut self, factor: f64, vector: &[f64]) {
        let work: f64 = self.solve(vector).iter().zip(vector).map(|(a, b)| a * b).sum();
        let share = factor / (1.0 + factor * work);
        vectorized(
            #[inline(always)]
            || {
                let columns = self.entries.chunks_exact_mut(self.size.max(1));
                for (column, &value) in columns.zip(&self.response) {
                    let entries = column.iter_mut().zip(&self.response);
                    entries.for_each(|(entry, other)| *entry -= share * value * other);
                }
            },
        );
    }
}

impl std::fmt::Debug for PositiveInverse {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "PositiveInverse({})", self.size)
    }
}
