//! [`nearest_rotation`] for eight matrices at once.

use nalgebra::{Quaternion, UnitQuaternion};

use crate::nearest_rotation;
use crate::wide::{WIDTH, Wide, WideMat, WideVec};

/// Unit quaternions.
#[derive(Clone, Copy, Debug)]
pub struct WideTurn {
    scalar: Wide,
    vector: WideVec,
}

impl Default for WideTurn {
    fn default() -> Self {
        Self { scalar: Wide::splat(1.0), vector: WideVec::default() }
    }
}

impl WideTurn {
    /// Copies one lane's rotation out.
    #[inline(always)]
    pub fn lane(&self, lane: usize) -> UnitQuaternion<f64> {
        let parts = Quaternion::from_parts(self.scalar.0[lane], self.vector.lane(lane));
        UnitQuaternion::new_unchecked(parts)
    }

    /// Each lane's rotation as a matrix.
    #[inline(always)]
    pub fn matrix(&self) -> WideMat {
        let Self { scalar, vector } = *self;
        let (twice, zero) = (vector + vector, Wide::default());
        let WideVec([x, y, z]) = twice * scalar;
        let skew = WideMat([WideVec([zero, z, y]), WideVec([z, zero, x]), WideVec([y, x, zero])]);
        let mut matrix =
            twice.outer(vector) + WideMat::diagonal(scalar * scalar - vector.dot(vector));
        for axis in 0..3 {
            let (column, terms) = (&mut matrix.0[axis].0, skew.0[axis].0);
            let (next, last) = ((axis + 1) % 3, (axis + 2) % 3);
            (column[next], column[last]) = (column[next] + terms[next], column[last] - terms[last]);
        }
        matrix
    }

    /// Turns to the rotations nearest to `matrix`, by Newton's method from the present ones.
    #[inline(always)]
    pub fn fit(&mut self, matrix: &WideMat) {
        self.fit_until(matrix, 1e-5);
    }

    /// And stops after a step of less than this angle, which leaves about its square.
    #[inline(always)]
    pub fn fit_until(&mut self, matrix: &WideMat, last_step_rad: f64) {
        let guess = *self;
        let (mut is_sound, mut is_near) = ([true; WIDTH], [false; WIDTH]);
        for _ in 0..4 {
            let turned = self.matrix().back_times(matrix);
            let [WideVec(a), WideVec(b), WideVec(c)] = turned.0;
            let hessian = wide_hessian(&turned);
            let twist = WideVec([b[2] - c[1], c[0] - a[2], a[1] - b[0]]);
            let (angle, determinant) = hessian.solve_undivided(twist);
            let half = angle * (Wide::splat(0.5) / determinant);
            let scalar = self.scalar - self.vector.dot(half);
            let vector = self.vector + half * self.scalar + self.vector.cross(half);
            let scale = Wide::splat(1.0) / (scalar * scalar + vector.dot(vector)).map(f64::sqrt);
            *self = Self { scalar: scalar * scale, vector: vector * scale };

            let [WideVec(first), WideVec(second), _] = hessian.0;
            let (minor, square) = (first[0] * second[1] - first[1] * first[1], half.dot(half));
            for lane in 0..WIDTH {
                is_sound[lane] &=
                    (first[0].0[lane] > 0.0) & (minor.0[lane] > 0.0) & (determinant.0[lane] > 0.0);
                is_near[lane] =
                    is_sound[lane] & (square.0[lane] < 0.25 * last_step_rad * last_step_rad);
            }
            if is_near == [true; WIDTH] {
                return;
            }
        }
        self.fit_one_by_one(&guess, matrix, is_near);
    }

    #[cold]
    fn fit_one_by_one(&mut self, guess: &Self, matrix: &WideMat, is_done: [bool; WIDTH]) {
        for lane in (0..WIDTH).filter(|&lane| !is_done[lane]) {
            let turn = nearest_rotation(&matrix.lane(lane), guess.lane(lane));
            self.scalar.0[lane] = turn.w;
            self.vector.set_lane(lane, &turn.imag());
        }
    }
}

/// [`rotation_hessian`](crate::rotation_hessian) in each lane.
#[inline(always)]
pub fn wide_hessian(turned: &WideMat) -> WideMat {
    WideMat::diagonal(turned.trace()) - (*turned + turned.transpose()) * Wide::splat(0.5)
}
