//! Eight numbers, vectors or matrices at once, for SIMD across cells or tets.
//!
//! All of it is inlined, and takes the instruction set of the [`vectorized`] call around it.
//!
//! [`vectorized`]: crate::lanes::vectorized

use std::ops::{Add, AddAssign, Div, Mul, Sub};

use crate::{Mat3, Vec3};

/// How many cells or tets the wide types hold at once.
pub const WIDTH: usize = 8;

/// One number in each of [`WIDTH`] lanes. Arithmetic works lane by lane.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wide<T = f64>(pub [T; WIDTH]);

/// One vector in each lane, stored as its x, y and z.
#[derive(Clone, Copy, Debug, Default)]
pub struct WideVec<T = f64>(pub [Wide<T>; 3]);

/// By columns.
#[derive(Clone, Copy, Debug, Default)]
pub struct WideMat<T = f64>(pub [WideVec<T>; 3]);

/// What a lane can hold: `f32` or `f64`.
pub trait Number:
    Copy + Default + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
}
impl Number for f32 {}
impl Number for f64 {}

macro_rules! by_parts {
    ($type:ident, $trait:ident, $method:ident) => {
        impl<T: Number> $trait for $type<T> {
            type Output = Self;
            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for part in 0..self.0.len() {
                    self.0[part] = self.0[part].$method(other.0[part]);
                }
                self
            }
        }
    };
}

macro_rules! additive {
    ($($type:ident),+) => {$(
        by_parts!($type, Add, add);
        by_parts!($type, Sub, sub);
        impl<T: Number> AddAssign for $type<T> {
            #[inline(always)]
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }
    )+};
}
additive!(Wide, WideVec, WideMat);
by_parts!(Wide, Mul, mul);
by_parts!(Wide, Div, div);

impl<T: Copy> Wide<T> {
    /// The same number in every lane.
    #[inline(always)]
    pub fn splat(value: T) -> Self {
        Self([value; WIDTH])
    }

    /// Applies `change` to each lane.
    #[inline(always)]
    pub fn map<U: Copy + Default>(self, change: impl Fn(T) -> U) -> Wide<U> {
        let mut changed = [U::default(); WIDTH];
        for (new, &old) in changed.iter_mut().zip(&self.0) {
            *new = change(old);
        }
        Wide(changed)
    }
}

impl<T: Copy> WideVec<T> {
    /// Applies `change` to each component of each lane.
    #[inline(always)]
    pub fn map<U: Copy + Default>(self, change: impl Fn(T) -> U + Copy) -> WideVec<U> {
        WideVec([self.0[0].map(change), self.0[1].map(change), self.0[2].map(change)])
    }
}

impl<T: Number> WideVec<T> {
    /// In each lane, the product axis by axis.
    #[inline(always)]
    pub fn component_mul(self, Self([x, y, z]): Self) -> Self {
        Self([self.0[0] * x, self.0[1] * y, self.0[2] * z])
    }

    /// Each lane's scalar product.
    #[inline(always)]
    pub fn dot(self, Self([x, y, z]): Self) -> Wide<T> {
        self.0[0] * x + self.0[1] * y + self.0[2] * z
    }

    /// Each lane's vector product.
    #[inline(always)]
    pub fn cross(self, Self([x, y, z]): Self) -> Self {
        let [a, b, c] = self.0;
        Self([b * z - c * y, c * x - a * z, a * y - b * x])
    }

    /// `self other'`
    #[inline(always)]
    pub fn outer(self, Self([x, y, z]): Self) -> WideMat<T> {
        WideMat([self * x, self * y, self * z])
    }
}

impl WideVec {
    /// The same vector in every lane.
    #[inline(always)]
    pub fn splat(vector: &Vec3) -> Self {
        Self([Wide::splat(vector.x), Wide::splat(vector.y), Wide::splat(vector.z)])
    }

    /// An index past the end gives zero.
    #[inline(always)]
    pub fn gather(&mut self, vectors: &[Vec3], indices: &[u32; WIDTH]) {
        for (lane, &index) in indices.iter().enumerate() {
            self.set_lane(lane, vectors.get(index as usize).unwrap_or(&ZERO));
        }
    }

    /// Adds each lane to the sum at its index, unless that is past the end.
    #[inline(always)]
    pub fn scatter(&self, sums: &mut [Vec3], indices: &[u32; WIDTH]) {
        for (lane, &index) in indices.iter().enumerate() {
            if let Some(sum) = sums.get_mut(index as usize) {
                *sum += self.lane(lane);
            }
        }
    }

    /// Copies one lane's vector out.
    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Vec3 {
        Vec3::new(self.0[0].0[lane], self.0[1].0[lane], self.0[2].0[lane])
    }

    /// Overwrites one lane's vector.
    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, vector: &Vec3) {
        (self.0[0].0[lane], self.0[1].0[lane], self.0[2].0[lane]) = (vector.x, vector.y, vector.z);
    }

    /// Rounded to single precision.
    #[inline(always)]
    pub fn single(self) -> WideVec<f32> {
        self.map(|value| value as f32)
    }
}

static ZERO: Vec3 = Vec3::new(0.0, 0.0, 0.0);

impl<T: Number> Mul<Wide<T>> for WideVec<T> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: Wide<T>) -> Self {
        self.component_mul(Self([factor; 3]))
    }
}

impl<T: Number> Mul<Wide<T>> for WideMat<T> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: Wide<T>) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }
}

impl<T: Number> WideMat<T> {
    /// `self vector`
    #[inline(always)]
    pub fn apply(&self, WideVec([x, y, z]): WideVec<T>) -> WideVec<T> {
        self.0[0] * x + self.0[1] * y + self.0[2] * z
    }

    /// `self' vector`
    #[inline(always)]
    pub fn apply_back(&self, vector: WideVec<T>) -> WideVec<T> {
        WideVec([self.0[0].dot(vector), self.0[1].dot(vector), self.0[2].dot(vector)])
    }

    /// `self other`
    #[inline(always)]
    pub fn times(&self, Self([x, y, z]): &Self) -> Self {
        Self([self.apply(*x), self.apply(*y), self.apply(*z)])
    }

    /// `self' other`
    #[inline(always)]
    pub fn back_times(&self, Self([x, y, z]): &Self) -> Self {
        Self([self.apply_back(*x), self.apply_back(*y), self.apply_back(*z)])
    }

    /// The identity times each lane's `entry`.
    #[inline(always)]
    pub fn diagonal(entry: Wide<T>) -> Self {
        let zero = Wide::default();
        Self([[entry, zero, zero], [zero, entry, zero], [zero, zero, entry]].map(WideVec))
    }

    /// Each lane's matrix, with rows and columns swapped.
    #[inline(always)]
    pub fn transpose(&self) -> Self {
        let [WideVec(a), WideVec(b), WideVec(c)] = self.0;
        Self([
            WideVec([a[0], b[0], c[0]]),
            WideVec([a[1], b[1], c[1]]),
            WideVec([a[2], b[2], c[2]]),
        ])
    }

    /// The sum of each lane's diagonal.
    #[inline(always)]
    pub fn trace(&self) -> Wide<T> {
        self.0[0].0[0] + self.0[1].0[1] + self.0[2].0[2]
    }

    /// `inv(self) vector` times the determinant, and the determinant.
    #[inline(always)]
    pub fn solve_undivided(&self, vector: WideVec<T>) -> (WideVec<T>, Wide<T>) {
        let [a, b, c] = self.0;
        let cofactors = Self([b.cross(c), c.cross(a), a.cross(b)]);
        (cofactors.apply_back(vector), a.dot(cofactors.0[0]))
    }
}

impl WideMat {
    /// Copies one lane's matrix out.
    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Mat3 {
        Mat3::from_columns(&[self.0[0].lane(lane), self.0[1].lane(lane), self.0[2].lane(lane)])
    }

    /// Overwrites one lane's matrix.
    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, matrix: &Mat3) {
        (0..3).for_each(|axis| self.0[axis].set_lane(lane, &matrix.column(axis).into()));
    }
}
