//! The polar decomposition `F = R (I + strain)` of many deformation gradients at once.
//!
//! All is written in the displacement gradient `F - I`, so that a slight strain keeps its digits.

use nalgebra::{Quaternion, UnitQuaternion};
use palpa_algebra::nearest_rotation;
use palpa_mesh::Mat3;
use pulp::Simd;

use super::simd::{Matrix, Scalar, Vector};

/// A rotation is refined until a step is under this angle, which leaves about its square.
const LAST_TURN_RAD: f32 = 0.05;
const MAX_TURNS: usize = 4;

/// In Voigt's order, and with a tensor's own shear entries.
#[derive(Clone, Copy)]
pub struct Symmetric<S: Simd>(pub [Scalar<S>; 6]);

/// Unit quaternions, with the scalar last.
#[derive(Clone, Copy)]
pub struct Rotations<S: Simd>(pub [Scalar<S>; 4]);

#[derive(Clone, Copy)]
pub struct Polar<S: Simd> {
    /// `R - I`
    pub turning: Matrix<S>,
    pub strain: Symmetric<S>,
}

impl<S: Simd> Symmetric<S> {
    #[inline(always)]
    pub fn part_of(&Matrix([Vector(x), Vector(y), Vector(z)]): &Matrix<S>) -> Self {
        Self([x[0], y[1], z[2], (y[2] + z[1]) * 0.5, (x[2] + z[0]) * 0.5, (x[1] + y[0]) * 0.5])
    }

    #[inline(always)]
    pub fn full(&self) -> Matrix<S> {
        let [xx, yy, zz, yz, xz, xy] = self.0;
        Matrix::from_columns([xx, xy, xz, xy, yy, yz, xz, yz, zz])
    }

    #[inline(always)]
    pub fn trace(&self) -> Scalar<S> {
        self.0[0] + self.0[1] + self.0[2]
    }

    #[inline(always)]
    pub fn dot(&self, &Self([xx, yy, zz, yz, xz, xy]): &Self) -> Scalar<S> {
        let [a, b, c, d, e, f] = self.0;
        let shear = Vector([d, e, f]).dot(Vector([yz, xz, xy]));
        Vector([a, b, c]).dot(Vector([xx, yy, zz])).plus(shear, shear.all(2.0))
    }

    #[inline(always)]
    pub fn times(mut self, factor: Scalar<S>) -> Self {
        for entry in &mut self.0 {
            *entry = *entry * factor;
        }
        self
    }

    /// `self + other factor`
    #[inline(always)]
    pub fn plus(mut self, other: &Self, factor: Scalar<S>) -> Self {
        for (entry, other) in self.0.iter_mut().zip(&other.0) {
            *entry = entry.plus(*other, factor);
        }
        self
    }

    #[inline(always)]
    pub fn plus_diagonal(self, entry: Scalar<S>) -> Self {
        let [xx, yy, zz, yz, xz, xy] = self.0;
        Self([xx + entry, yy + entry, zz + entry, yz, xz, xy])
    }

    /// With the determinant.
    #[inline(always)]
    pub fn cofactors(&self) -> (Self, Scalar<S>) {
        let (Matrix([Vector(x), Vector(y), Vector(z)]), determinant) = self.full().cofactors();
        (Self([x[0], y[1], z[2], y[2], x[2], x[1]]), determinant)
    }

    /// `tr(S) I - S` for the stretch `S` of this strain: how sharply `tr(R'F)` peaks at `R`.
    #[inline(always)]
    pub fn peak(&self) -> Self {
        let [xx, yy, zz, yz, xz, xy] = self.0;
        Self([yy + zz + 2.0, xx + zz + 2.0, xx + yy + 2.0, -yz, -xz, -xy])
    }
}

/// `R'F - I`, from `R - I` and `F - I`.
#[inline(always)]
pub fn turned_back<S: Simd>(turning: &Matrix<S>, slope: &Matrix<S>) -> Matrix<S> {
    (*slope + turning.transpose()).plus_product(&turning.transpose(), slope)
}

impl<S: Simd> Rotations<S> {
    /// `R - I`
    #[inline(always)]
    pub fn turning(&self) -> Matrix<S> {
        let [x, y, z, scalar] = self.0;
        let twice = Vector([x + x, y + y, z + z]);
        let outer = Matrix([twice.times(x), twice.times(y), twice.times(z)]);
        outer.plus_skew(twice.times(scalar)).plus_diagonal(-outer.trace())
    }

    /// Turns to the rotations nearest to `I + slope`, by Newton's method from the present ones
    /// (Kugelstadt, Koschier and Bender 2018, section 4).
    #[inline(always)]
    pub fn fit(&mut self, slope: &Matrix<S>) -> Polar<S> {
        let (guess, zero) = (*self, self.0[0].all(0.0));
        let mut soundness = zero.all(1.0);
        for turns in 1..=MAX_TURNS {
            let turned = turned_back(&self.turning(), slope);
            let hessian = Symmetric::part_of(&turned).peak();
            let (cofactors, determinant) = hessian.cofactors();
            let half = cofactors.full().apply(turned.twist()).times(zero.all(0.5) / determinant);
            self.turn(half);

            // All three leading minors are positive at a peak.
            for minor in [hessian.0[0], cofactors.0[2], determinant] {
                soundness = minor.if_positive(soundness, zero);
            }
            let nearness = soundness * (0.25 * LAST_TURN_RAD * LAST_TURN_RAD) - half.dot(half);
            if nearness.is_positive() {
                break;
            }
            if turns == MAX_TURNS {
                *self = self.fit_one_by_one(guess, *slope, nearness);
            }
        }
        let turning = self.turning();
        Polar { turning, strain: Symmetric::part_of(&turned_back(&turning, slope)) }
    }

    /// By about twice this vector, in their own frames.
    #[inline(always)]
    fn turn(&mut self, half: Vector<S>) {
        let [x, y, z, scalar] = self.0;
        let vector = Vector([x, y, z]);
        let (vector, scalar) =
            (vector.plus(half, scalar) + vector.cross(half), scalar - vector.dot(half));
        let scale = vector.dot(vector).plus(scalar, scalar).sqrt().recip();
        let Vector([x, y, z]) = vector.times(scale);
        self.0 = [x, y, z, scalar * scale];
    }

    #[cold]
    #[inline(never)]
    fn fit_one_by_one(mut self, guess: Self, slope: Matrix<S>, nearness: Scalar<S>) -> Self {
        let lanes = nearness.lanes().iter().enumerate();
        for (lane, _) in lanes.filter(|(_, nearness)| **nearness <= 0.0 || nearness.is_nan()) {
            let own = |wide: &Scalar<S>| f64::from(wide.lanes()[lane]);
            let slope = Mat3::from_fn(|row, column| own(&slope.0[column].0[row]));
            let guess = Quaternion::from(guess.0.each_ref().map(own));
            let turn =
                nearest_rotation(&(Mat3::identity() + slope), UnitQuaternion::new_normalize(guess));
            for (wide, &entry) in self.0.iter_mut().zip(&turn.coords) {
                wide.lanes_mut()[lane] = entry as f32;
            }
        }
        self
    }
}
