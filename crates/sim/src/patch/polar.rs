//! The polar decomposition `F = R (I + strain)` of sixteen deformation gradients at once.
//!
//! All is written in the displacement gradient `F - I`, so that a slight strain keeps its digits.

use nalgebra::{Quaternion, UnitQuaternion};
use palpa_algebra::nearest_rotation;
use palpa_mesh::Mat3;

use super::simd::{Matrix, Scalar, Vector, WIDTH, all};

/// A rotation is refined until a step is under this angle, which leaves about its square.
const LAST_TURN_RAD: f32 = 0.05;
const MAX_TURNS: usize = 4;

/// In Voigt's order, and with a tensor's own shear entries.
#[derive(Clone, Copy, Debug, Default)]
pub struct Symmetric(pub [Scalar; 6]);

/// Unit quaternions.
#[derive(Clone, Copy, Debug)]
pub struct Rotations {
    scalar: Scalar,
    vector: Vector,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Polar {
    /// `R - I`
    pub turning: Matrix,
    pub strain: Symmetric,
}

impl Symmetric {
    #[inline(always)]
    pub fn part_of(&Matrix([Vector(x), Vector(y), Vector(z)]): &Matrix) -> Self {
        let half = all(0.5);
        Self([x[0], y[1], z[2], (y[2] + z[1]) * half, (x[2] + z[0]) * half, (x[1] + y[0]) * half])
    }

    #[inline(always)]
    pub fn full(&self) -> Matrix {
        let [xx, yy, zz, yz, xz, xy] = self.0;
        Matrix([Vector([xx, xy, xz]), Vector([xy, yy, yz]), Vector([xz, yz, zz])])
    }

    #[inline(always)]
    pub fn trace(&self) -> Scalar {
        self.0[0] + self.0[1] + self.0[2]
    }

    #[inline(always)]
    pub fn dot(&self, Self([xx, yy, zz, yz, xz, xy]): &Self) -> Scalar {
        let [a, b, c, d, e, f] = self.0;
        let shear = Vector([d, e, f]).dot(Vector([*yz, *xz, *xy]));
        Vector([a, b, c]).dot(Vector([*xx, *yy, *zz])).plus(shear, all(2.0))
    }

    /// `self + other factor`
    #[inline(always)]
    pub fn plus(mut self, other: &Self, factor: Scalar) -> Self {
        for at in 0..6 {
            self.0[at] = self.0[at].plus(other.0[at], factor);
        }
        self
    }

    #[inline(always)]
    pub fn plus_diagonal(self, entry: Scalar) -> Self {
        let [xx, yy, zz, yz, xz, xy] = self.0;
        Self([xx + entry, yy + entry, zz + entry, yz, xz, xy])
    }

    /// `tr(S) I - S` for the stretch `S` of this strain: how sharply `tr(R'F)` peaks at `R`.
    #[inline(always)]
    pub fn peak(&self) -> Matrix {
        (Matrix::default() - self.full()).plus_diagonal(all(2.0) + self.trace())
    }
}

/// `R'F - I`, from `R - I` and `F - I`.
#[inline(always)]
pub fn turned_back(turning: &Matrix, slope: &Matrix) -> Matrix {
    *slope + turning.transpose() + turning.transpose().product(slope)
}

/// Twice the axis of the skew part.
#[inline(always)]
pub fn twist(&Matrix([Vector(x), Vector(y), Vector(z)]): &Matrix) -> Vector {
    Vector([y[2] - z[1], z[0] - x[2], x[1] - y[0]])
}

/// Adds the matrix of the cross product with a vector.
#[inline(always)]
pub fn plus_skew(matrix: Matrix, Vector([x, y, z]): Vector) -> Matrix {
    let [Vector([a, b, c]), Vector([d, e, f]), Vector([g, h, i])] = matrix.0;
    Matrix([Vector([a, b + z, c - y]), Vector([d - z, e, f + x]), Vector([g + y, h - x, i])])
}

impl Default for Rotations {
    fn default() -> Self {
        Self { scalar: all(1.0), vector: Vector::default() }
    }
}

impl Rotations {
    /// `R - I`, and `R'F - I`.
    #[inline(always)]
    fn turn_back(&self, slope: &Matrix) -> (Matrix, Matrix) {
        let (twice, Vector([x, y, z])) = (self.vector + self.vector, self.vector);
        let outer = Matrix([twice.times(x), twice.times(y), twice.times(z)]);
        let turning =
            plus_skew(outer, twice.times(self.scalar)).plus_diagonal(all(0.0) - outer.trace());
        (turning, turned_back(&turning, slope))
    }

    /// Turns to the rotations nearest to `I + slope`, by Newton's method from the present ones
    /// (Kugelstadt, Koschier and Bender 2018, section 4).
    #[inline(always)]
    pub fn fit(&mut self, slope: &Matrix) -> Polar {
        let (guess, mut soundness) = (*self, all(1.0));
        // It keeps a NaN.
        let least = |a: f32, b: f32| if a < b { a } else { b };
        for turns in 1..=MAX_TURNS {
            let (_, turned) = self.turn_back(slope);
            let hessian = Symmetric::part_of(&turned).peak();
            let (cofactors, determinant) = hessian.cofactors();
            let half = cofactors.apply(twist(&turned)).times(all(0.5) / determinant);
            let scalar = self.scalar - self.vector.dot(half);
            let vector = self.vector.plus(half, self.scalar) + self.vector.cross(half);
            let scale = vector
                .dot(vector)
                .plus(scalar, scalar)
                .with(all(1.0), |square, one| one / square.sqrt());
            *self = Self { scalar: scalar * scale, vector: vector.times(scale) };

            // All three leading minors are positive at a peak.
            soundness = soundness
                .with(hessian.0[0].0[0], least)
                .with(cofactors.0[2].0[2], least)
                .with(determinant, least);
            let nearness =
                soundness.with(all(0.25 * LAST_TURN_RAD * LAST_TURN_RAD) - half.dot(half), least);
            if nearness.is_positive() {
                break;
            }
            if turns == MAX_TURNS {
                self.fit_one_by_one(&guess, slope, nearness);
            }
        }
        let (turning, turned) = self.turn_back(slope);
        Polar { turning, strain: Symmetric::part_of(&turned) }
    }

    #[cold]
    #[inline(never)]
    fn fit_one_by_one(&mut self, guess: &Self, slope: &Matrix, nearness: Scalar) {
        for lane in (0..WIDTH).filter(|&lane| nearness.0[lane] <= 0.0 || nearness.0[lane].is_nan())
        {
            let slope = Mat3::from_fn(|row, column| slope.0[column].0[row].0[lane].into());
            let guess = UnitQuaternion::new_normalize(Quaternion::from(guess.lane(lane)).cast());
            let turn = nearest_rotation(&(Mat3::identity() + slope), guess).cast::<f32>();
            self.scalar.0[lane] = turn.w;
            (0..3).for_each(|axis| self.vector.0[axis].0[lane] = turn.coords[axis]);
        }
    }

    /// With the scalar last.
    #[inline(always)]
    pub fn lane(&self, lane: usize) -> [f32; 4] {
        let Vector([x, y, z]) = &self.vector;
        [x.0[lane], y.0[lane], z.0[lane], self.scalar.0[lane]]
    }
}
