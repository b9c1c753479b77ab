//! Sixteen single-precision numbers, vectors or matrices at once, with fused products.
//!
//! All of it is inlined, and takes the instruction set of the `vectorized` call around it.

use std::ops::{Add, Div, Mul, Sub};

pub const WIDTH: usize = 16;

#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
pub struct Scalar(pub [f32; WIDTH]);

#[derive(Clone, Copy, Debug, Default)]
pub struct Vector(pub [Scalar; 3]);

/// By columns.
#[derive(Clone, Copy, Debug, Default)]
pub struct Matrix(pub [Vector; 3]);

#[inline(always)]
pub fn all(value: f32) -> Scalar {
    Scalar([value; WIDTH])
}

macro_rules! operator {
    ($trait:ident, $method:ident, Scalar) => {
        impl $trait for Scalar {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(other, $trait::$method)
            }
        }
    };
    ($trait:ident, $method:ident, $type:ident) => {
        impl $trait for $type {
            type Output = Self;
            #[inline(always)]
            fn $method(self, Self([x, y, z]): Self) -> Self {
                Self([self.0[0].$method(x), self.0[1].$method(y), self.0[2].$method(z)])
            }
        }
    };
}
operator!(Add, add, Scalar);
operator!(Sub, sub, Scalar);
operator!(Mul, mul, Scalar);
operator!(Div, div, Scalar);
operator!(Add, add, Vector);
operator!(Sub, sub, Vector);
operator!(Add, add, Matrix);
operator!(Sub, sub, Matrix);

impl Scalar {
    #[inline(always)]
    pub fn with(mut self, other: Self, join: impl Fn(f32, f32) -> f32) -> Self {
        for lane in 0..WIDTH {
            self.0[lane] = join(self.0[lane], other.0[lane]);
        }
        self
    }

    /// `self + a b`
    #[inline(always)]
    pub fn plus(mut self, a: Self, b: Self) -> Self {
        for lane in 0..WIDTH {
            self.0[lane] = a.0[lane].mul_add(b.0[lane], self.0[lane]);
        }
        self
    }

    /// `self - a b`
    #[inline(always)]
    pub fn less(self, a: Self, b: Self) -> Self {
        self.plus(a.with(a, |a, _| -a), b)
    }

    #[inline(always)]
    pub fn positive_part(self) -> Self {
        self.with(self, |value, _| if value > 0.0 { value } else { 0.0 })
    }

    /// Whether every lane is above zero, and so none is NaN.
    #[inline(always)]
    pub fn is_positive(self) -> bool {
        let mut is_positive = true;
        for lane in 0..WIDTH {
            is_positive &= self.0[lane] > 0.0;
        }
        is_positive
    }
}

impl Vector {
    #[inline(always)]
    pub fn times(self, factor: Scalar) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }

    /// `self + other factor`
    #[inline(always)]
    pub fn plus(self, Self([x, y, z]): Self, factor: Scalar) -> Self {
        Self([self.0[0].plus(x, factor), self.0[1].plus(y, factor), self.0[2].plus(z, factor)])
    }

    #[inline(always)]
    pub fn dot(self, Self([x, y, z]): Self) -> Scalar {
        (self.0[0] * x).plus(self.0[1], y).plus(self.0[2], z)
    }

    #[inline(always)]
    pub fn cross(self, Self([x, y, z]): Self) -> Self {
        let [a, b, c] = self.0;
        Self([(b * z).less(c, y), (c * x).less(a, z), (a * y).less(b, x)])
    }
}

impl Matrix {
    /// `self + other factor`
    #[inline(always)]
    pub fn plus(self, Self([x, y, z]): Self, factor: Scalar) -> Self {
        Self([self.0[0].plus(x, factor), self.0[1].plus(y, factor), self.0[2].plus(z, factor)])
    }

    #[inline(always)]
    pub fn plus_diagonal(self, entry: Scalar) -> Self {
        let [Vector([a, b, c]), Vector([d, e, f]), Vector([g, h, i])] = self.0;
        Self([Vector([a + entry, b, c]), Vector([d, e + entry, f]), Vector([g, h, i + entry])])
    }

    #[inline(always)]
    pub fn apply(&self, Vector([x, y, z]): Vector) -> Vector {
        self.0[0].times(x).plus(self.0[1], y).plus(self.0[2], z)
    }

    #[inline(always)]
    pub fn product(&self, Self([x, y, z]): &Self) -> Self {
        Self([self.apply(*x), self.apply(*y), self.apply(*z)])
    }

    #[inline(always)]
    pub fn transpose(&self) -> Self {
        let [Vector([a, b, c]), Vector([d, e, f]), Vector([g, h, i])] = self.0;
        Self([Vector([a, d, g]), Vector([b, e, h]), Vector([c, f, i])])
    }

    #[inline(always)]
    pub fn trace(&self) -> Scalar {
        self.0[0].0[0] + self.0[1].0[1] + self.0[2].0[2]
    }

    /// With the determinant.
    #[inline(always)]
    pub fn cofactors(&self) -> (Self, Scalar) {
        let [x, y, z] = self.0;
        let cofactors = Self([y.cross(z), z.cross(x), x.cross(y)]);
        (cofactors, x.dot(cofactors.0[0]))
    }
}
