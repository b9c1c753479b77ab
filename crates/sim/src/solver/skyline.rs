//! A positive matrix whose rows begin near the diagonal, as those of a chain do.

use palpa_mesh::{Mat3, Vec3};

/// The lower triangle, by rows. Its Cholesky factor fills the same entries.
#[derive(Clone, Debug, Default)]
pub struct Skyline {
    /// For each row, its first column and where its entries end.
    rows: Vec<(usize, usize)>,
    entries: Vec<f64>,
}

impl Skyline {
    /// `firsts` gives the lowest node that each node is coupled to.
    pub fn new(firsts: &[usize]) -> Self {
        let mut end = 0;
        let row = |row: usize| {
            end += row + 1 - 3 * firsts[row / 3];
            (3 * firsts[row / 3], end)
        };
        let rows = (0..3 * firsts.len()).map(row).collect();
        Self { rows, entries: vec![0.0; end] }
    }

    fn index(&self, row: usize, column: usize) -> usize {
        self.rows[row].1 - 1 - (row - column)
    }

    pub fn clear(&mut self) {
        self.entries.fill(0.0);
    }

    /// What falls above the diagonal is left out.
    pub fn add(&mut self, row: usize, column: usize, block: &Mat3) {
        for (i, j) in (0..9).map(|entry| (entry / 3, entry % 3)) {
            if 3 * column + j <= 3 * row + i {
                let index = self.index(3 * row + i, 3 * column + j);
                self.entries[index] += block[(i, j)];
            }
        }
    }

    /// Spoils the matrix.
    pub fn solve(&mut self, vector: &mut [Vec3]) {
        for row in 0..self.rows.len() {
            let first = self.rows[row].0;
            for column in first..=row {
                let from = first.max(self.rows[column].0);
                let run = |at: usize| &self.entries[self.index(at, from)..][..column - from];
                let known: f64 = run(row).iter().zip(run(column)).map(|(a, b)| a * b).sum();
                let (index, pivot) = (self.index(row, column), self.index(column, column));
                let left = self.entries[index] - known;
                self.entries[index] =
                    if column < row { left / self.entries[pivot] } else { left.sqrt() };
            }
            let term = |at: usize| self.entries[self.index(row, at)] * vector[at / 3][at % 3];
            let known: f64 = (first..row).map(term).sum();
            let entry = &mut vector[row / 3][row % 3];
            *entry = (*entry - known) / self.entries[self.index(row, row)];
        }
        for row in (0..self.rows.len()).rev() {
            vector[row / 3][row % 3] /= self.entries[self.index(row, row)];
            let solved = vector[row / 3][row % 3];
            for column in self.rows[row].0..row {
                vector[column / 3][column % 3] -= self.entries[self.index(row, column)] * solved;
            }
        }
    }
}
