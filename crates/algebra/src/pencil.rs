//! A stiffness and a mass: answers to small loads, and the lowest modes of vibration.

use faer::Mat;
use nalgebra::DMatrix;

use crate::dense::product;
use crate::{BlockMatrix, Cholesky, NotPositiveDefinite, Vec3};

/// A loose body's stiffness is singular, so mass is added: the first of these shares of the
/// slowest node's own `K / M` with which it factors.
const SHIFTS: [f64; 4] = [1e-9, 1e-7, 1e-5, 1e-3];
const MAX_ITERATIONS: usize = 60;

/// A vector at each node.
pub type Field = Vec<Vec3>;

/// The matrices of the eigenproblem `K x = lambda M x`.
pub struct Pencil {
    /// `K`, which may be singular if the body is free to move.
    pub stiffness: BlockMatrix,
    /// `M`, with the same nodes.
    pub mass: BlockMatrix,
    factor: Cholesky,
    shift: f64,
}

/// A natural mode of vibration.
pub struct Mode {
    /// The square of the angular frequency.
    pub eigenvalue: f64,
    /// Of unit mass norm.
    pub shape: Field,
}

impl Pencil {
    /// The mass may have blocks only where the stiffness has.
    pub fn new(
        stiffness: BlockMatrix,
        mass: BlockMatrix,
        positions: &[Vec3],
    ) -> Result<Self, NotPositiveDefinite> {
        let own = |row| stiffness.diagonal(row).trace() / mass.diagonal(row).trace();
        let slowest = (0..mass.size()).map(own).fold(f64::MAX, f64::min);
        let attempt = |share: f64| {
            let mut shifted = stiffness.clone();
            shifted.add_scaled(share * slowest, &mass);
            Ok((Cholesky::new(&shifted, positions)?, share * slowest))
        };
        let later = |first: Result<_, _>, &share| first.or_else(|_| attempt(share));
        let (factor, shift) = SHIFTS[1..].iter().fold(attempt(SHIFTS[0]), later)?;
        Ok(Self { stiffness, mass, factor, shift })
    }

    /// Eigenvalues below this belong to motion that nothing resists.
    pub fn least_eigenvalue(&self) -> f64 {
        10.0 * self.shift
    }

    /// The displacements under each load. A loose piece's inertia takes up its net force and torque,
    /// and it moves very far.
    pub fn solve(&self, loads: &[Field]) -> Vec<Field> {
        let mut answers = self.rows(loads);
        self.factor.solve_rows(&mut answers);
        let mut lost = self.mass.product_rows(&answers);
        self.factor.solve_rows(&mut lost);
        fields(&(answers + lost * faer::Scale(self.shift)))
    }

    /// By subspace iteration (Bathe, *Finite Element Procedures*, 11.6), until no eigenvalue changes
    /// by more than the share `tolerance`. Rigid motions come first. A small body may have fewer.
    pub fn lowest_modes(&self, count: usize, tolerance: f64) -> Vec<Mode> {
        let size = self.mass.size();
        let moving = (0..size).filter(|&row| self.mass.diagonal(row).trace() > 0.0).count();
        let width = (count + count.max(8)).min(3 * moving);
        let noise = |row: usize, column: usize| {
            let mixed = ((row * 3 * size + column) as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            ((mixed ^ (mixed >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9) as i64) as f64 * 1e-19
        };
        let (mut basis, mut eigenvalues) = (Mat::from_fn(width, 3 * size, noise), vec![0.0; width]);
        for _ in 0..MAX_ITERATIONS {
            basis = self.mass.product_rows(&basis);
            self.factor.solve_rows(&mut basis);
            // Twice, as rigid motion dwarfs all else after the first solve.
            basis = self.orthonormal(&self.orthonormal(&basis));
            let (values, mixing) = eigen(&gram(&self.stiffness, &basis));
            basis = product(mixing.as_ref(), basis.as_ref());
            let last = std::mem::replace(&mut eigenvalues, values);
            let floor = self.least_eigenvalue();
            let is_steady = |(old, new): (&f64, &f64)| {
                (old - new).abs() <= tolerance * new.abs() || new.abs() < floor
            };
            if last.iter().zip(&eigenvalues).take(count).all(is_steady) {
                break;
            }
        }
        let modes = eigenvalues.into_iter().zip(fields(&basis)).take(count);
        modes.map(|(eigenvalue, shape)| Mode { eigenvalue, shape }).collect()
    }

    /// Principal components in the mass norm, strongest first: each one's size and unit shape.
    pub fn principal_components(&self, samples: &[Field]) -> Vec<(f64, Field)> {
        let samples = self.rows(samples);
        let (squares, mixing) = eigen(&gram(&self.mass, &samples));
        let largest = squares.last().copied().unwrap_or(0.0);
        let shapes = fields(&product(mixing.as_ref(), samples.as_ref()));
        let kept =
            squares.into_iter().zip(shapes).rev().filter(|(size, _)| *size > 1e-13 * largest);
        let unit = |(square, shape): (f64, Field)| {
            (square.sqrt(), shape.iter().map(|moved| moved / square.sqrt()).collect())
        };
        kept.map(unit).collect()
    }

    fn orthonormal(&self, basis: &Mat<f64>) -> Mat<f64> {
        let (squares, mixing) = eigen(&gram(&self.mass, basis));
        let floor = 1e-15 * squares.last().copied().unwrap_or(0.0);
        let scaled = Mat::from_fn(squares.len(), squares.len(), |row, column| {
            mixing[(row, column)] / squares[row].max(floor).sqrt()
        });
        product(scaled.as_ref(), basis.as_ref())
    }

    fn rows(&self, fields: &[Field]) -> Mat<f64> {
        Mat::from_fn(fields.len(), 3 * self.mass.size(), |row, at| fields[row][at / 3][at % 3])
    }
}

fn fields(rows: &Mat<f64>) -> Vec<Field> {
    let mut fields = vec![vec![Vec3::zeros(); rows.ncols() / 3]; rows.nrows()];
    for at in 0..rows.ncols() {
        for (field, &value) in fields.iter_mut().zip(rows.col_as_slice(at)) {
            field[at / 3][at % 3] = value;
        }
    }
    fields
}

fn gram(matrix: &BlockMatrix, rows: &Mat<f64>) -> Mat<f64> {
    product(matrix.product_rows(rows).as_ref(), rows.transpose())
}

/// The rising eigenvalues of a symmetric matrix, and an eigenvector in each row.
fn eigen(matrix: &Mat<f64>) -> (Vec<f64>, Mat<f64>) {
    let size = matrix.nrows();
    let finite = |value: f64| if value.is_finite() { value } else { 0.0 };
    let found = DMatrix::from_fn(size, size, |a, b| finite(matrix[(a, b)])).symmetric_eigen();
    let mut order: Vec<usize> = (0..size).collect();
    order.sort_by(|&a, &b| found.eigenvalues[a].total_cmp(&found.eigenvalues[b]));
    let vectors = Mat::from_fn(size, size, |row, at| found.eigenvectors[(at, order[row])]);
    (order.iter().map(|&index| found.eigenvalues[index]).collect(), vectors)
}
