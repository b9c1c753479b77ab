//! The dense operations that the other crates need, compiled once.

use faer::linalg::matmul::triangular::BlockStructure::{Rectangular, TriangularLower};
use faer::linalg::matmul::{matmul, triangular};
use faer::linalg::solvers::{DenseSolveCore, Solve};
use faer::{Accum, Mat, MatMut, MatRef, Par, Side};

use crate::Mat3;
use crate::lanes::vectorized;

/// Up to this size, a blocked algorithm spends longer on setting out than on its work.
const SMALL: usize = 64;
/// So many columns of a cell's shapes stay in the cache.
const CACHED_COLUMNS: usize = 256;

/// `left * right`, as a new matrix.
pub fn product(left: MatRef<f64>, right: MatRef<f64>) -> Mat<f64> {
    let mut result = Mat::zeros(left.nrows(), right.ncols());
    add_product(result.as_mut(), 1.0, left, right);
    result
}

/// `sum += factor * left * right`
pub fn add_product(sum: MatMut<f64>, factor: f64, left: MatRef<f64>, right: MatRef<f64>) {
    matmul(sum, Accum::Add, left, right, factor, Par::Seq);
}

/// `A W A'` for a diagonal `W` that is not negative, with its entry for each column.
pub fn weighted_squares(matrix: &Mat<f64>, weight: impl Fn(usize) -> f64) -> Mat<f64> {
    let (rows, columns) = matrix.shape();
    let (mut sum, mut scaled) = (Mat::zeros(rows, rows), Mat::zeros(rows, CACHED_COLUMNS));
    for start in (0..columns).step_by(CACHED_COLUMNS) {
        let count = CACHED_COLUMNS.min(columns - start);
        for column in 0..count {
            let (root, from) = (weight(start + column).sqrt(), matrix.col_as_slice(start + column));
            let to = scaled.col_as_slice_mut(column).iter_mut();
            to.zip(from).for_each(|(to, from)| *to = root * from);
        }
        let (part, [lower, whole]) = (scaled.subcols(0, count), [TriangularLower, Rectangular]);
        let (sum, add, back) = (sum.as_mut(), Accum::Add, part.transpose());
        triangular::matmul(sum, lower, add, part, whole, back, whole, 1.0, Par::Seq);
    }
    Mat::from_fn(rows, rows, |row, column| sum[(row.max(column), row.min(column))])
}

/// `None` if the matrix is singular.
pub fn inverse(matrix: MatRef<f64>) -> Option<Mat<f64>> {
    Some(matrix.partial_piv_lu().inverse()).filter(|inverse| inverse.is_all_finite())
}

/// `None` unless the matrix is positive definite.
pub fn positive_inverse(matrix: MatRef<f64>) -> Option<Mat<f64>> {
    if matrix.nrows() == 0 {
        return Some(Mat::new());
    }
    if matrix.nrows() <= SMALL {
        return swept(matrix);
    }
    Some(matrix.llt(Side::Lower).ok()?.inverse())
}

/// Gauss-Jordan elimination, which needs no pivoting on a positive definite matrix.
fn swept(matrix: MatRef<f64>) -> Option<Mat<f64>> {
    let size = matrix.nrows();
    let mut columns = [[0.0; SMALL]; SMALL];
    for (column, entries) in columns[..size].iter_mut().enumerate() {
        (0..size).for_each(|row| entries[row] = matrix[(row, column)]);
    }
    let is_positive = vectorized(
        #[inline(always)]
        || {
            for pivot in 0..size {
                let diagonal = std::mem::replace(&mut columns[pivot][pivot], 1.0);
                if !(diagonal > 0.0 && diagonal.is_finite()) {
                    return false;
                }
                let (mut own, scale) = (columns[pivot], diagonal.recip());
                own.iter_mut().for_each(|entry| *entry *= scale);
                for column in &mut columns[..size] {
                    let factor = std::mem::take(&mut column[pivot]);
                    column.iter_mut().zip(&own).for_each(|(entry, own)| *entry -= own * factor);
                }
                columns[pivot] = own;
            }
            true
        },
    );
    is_positive.then(|| Mat::from_fn(size, size, |row, column| columns[column][row]))
}

/// `inv(matrix) sides`, or `None` unless the matrix is positive definite.
pub fn positive_solve(matrix: MatRef<f64>, sides: MatRef<f64>) -> Option<Mat<f64>> {
    Some(matrix.llt(Side::Lower).ok()?.solve(sides))
}

/// Sets the 3 x 3 block at a node's row and column, and its mirror image.
pub fn set_block(matrix: &mut Mat<f64>, row: usize, column: usize, block: &Mat3) {
    for (i, j) in (0..3).flat_map(|i| (0..3).map(move |j| (i, j))) {
        matrix[(3 * row + i, 3 * column + j)] = block[(i, j)];
        matrix[(3 * column + j, 3 * row + i)] = block[(i, j)];
    }
}
