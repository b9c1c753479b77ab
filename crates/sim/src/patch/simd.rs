//! As many single-precision numbers, vectors or matrices at once as the processor's registers hold.
//!
//! They are stored sixteen at a time, whatever the processor, and are worked on a [`Part`] at a
//! time. All of it must be inlined, to take the instruction set of the dispatch around it.

use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::LazyLock;

use pulp::{Arch, Simd, WithSimd};

pub const WIDTH: usize = 16;

/// Sixteen of each of `N` numbers.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub struct Stored<const N: usize>([[f32; WIDTH]; N]);

/// Sixteen vectors one after another, each with a spare entry so that it moves in one piece.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
pub struct Listed(pub [[f32; 4]; WIDTH]);

/// One register's share of the sixteen.
#[derive(Clone, Copy)]
pub struct Part<S> {
    simd: S,
    index: usize,
}

#[derive(Clone, Copy)]
pub struct Scalar<S: Simd> {
    simd: S,
    value: S::f32s,
}

#[derive(Clone, Copy)]
pub struct Vector<S: Simd>(pub [Scalar<S>; 3]);

/// By columns.
#[derive(Clone, Copy)]
pub struct Matrix<S: Simd>(pub [Vector<S>; 3]);

/// The lane that each listed vector comes to. The quickest shuffle does not keep their order.
static LANES: LazyLock<[usize; WIDTH]> = LazyLock::new(|| {
    struct Shuffle;
    impl WithSimd for Shuffle {
        type Output = [usize; WIDTH];
        fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
            let (listed, mut stored) =
                (Listed(std::array::from_fn(|item| [item as f32; 4])), Stored::<3>::default());
            Part::all(simd).for_each(|part| part.store(part.read(&listed).0, &mut stored));
            let mut lanes = [0; WIDTH];
            (0..WIDTH).for_each(|lane| lanes[stored.0[0][lane] as usize] = lane);
            lanes
        }
    }
    Arch::new().dispatch(Shuffle)
});

impl<const N: usize> Default for Stored<N> {
    fn default() -> Self {
        Self([[0.0; WIDTH]; N])
    }
}

impl<const N: usize> Stored<N> {
    /// Those that go with a listed vector.
    pub fn set(&mut self, item: usize, values: [f64; N]) {
        let lane = LANES[item];
        self.0.iter_mut().zip(values).for_each(|(lanes, value)| lanes[lane] = value as f32);
    }
}

impl<S: Simd> Part<S> {
    #[inline(always)]
    pub fn all(simd: S) -> impl Iterator<Item = Self> {
        (0..WIDTH / S::F32_LANES).map(move |index| Self { simd, index })
    }

    #[inline(always)]
    pub fn load<const N: usize>(self, stored: &Stored<N>) -> [Scalar<S>; N] {
        let mut values = [Scalar::splat(self.simd, 0.0); N];
        for (scalar, lanes) in values.iter_mut().zip(&stored.0) {
            scalar.value = S::as_simd_f32s(lanes).0[self.index];
        }
        values
    }

    #[inline(always)]
    pub fn store<const N: usize>(self, values: [Scalar<S>; N], stored: &mut Stored<N>) {
        for (scalar, lanes) in values.iter().zip(&mut stored.0) {
            S::as_mut_simd_f32s(lanes).0[self.index] = scalar.value;
        }
    }

    #[inline(always)]
    pub fn read(self, listed: &Listed) -> Vector<S> {
        let (simd, registers) = (self.simd, S::as_simd_f32s(listed.0.as_flattened()).0);
        let [x, y, z, _] = simd.deinterleave_shfl_f32s(registers.as_chunks::<4>().0[self.index]);
        Vector([Scalar { simd, value: x }, Scalar { simd, value: y }, Scalar { simd, value: z }])
    }

    #[inline(always)]
    pub fn write(self, Vector([x, y, z]): Vector<S>, spare: Scalar<S>, listed: &mut Listed) {
        let registers = S::as_mut_simd_f32s(listed.0.as_flattened_mut()).0;
        registers.as_chunks_mut::<4>().0[self.index] =
            self.simd.interleave_shfl_f32s([x.value, y.value, z.value, spare.value]);
    }
}

macro_rules! scalar_operator {
    ($trait:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $trait for Scalar<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.holding(self.simd.$instruction(self.value, other.value))
            }
        }
        impl<S: Simd> $trait<f32> for Scalar<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.$method(self.all(other))
            }
        }
    };
}
scalar_operator!(Add, add, add_f32s);
scalar_operator!(Sub, sub, sub_f32s);
scalar_operator!(Mul, mul, mul_f32s);
scalar_operator!(Div, div, div_f32s);

macro_rules! operator {
    ($trait:ident, $method:ident, $type:ident) => {
        impl<S: Simd> $trait for $type<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, Self([x, y, z]): Self) -> Self {
                Self([self.0[0].$method(x), self.0[1].$method(y), self.0[2].$method(z)])
            }
        }
    };
}
operator!(Add, add, Vector);
operator!(Sub, sub, Vector);
operator!(Add, add, Matrix);
operator!(Sub, sub, Matrix);

impl<S: Simd> Neg for Scalar<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.holding(self.simd.neg_f32s(self.value))
    }
}

impl<S: Simd> Scalar<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f32) -> Self {
        Self { simd, value: simd.splat_f32s(value) }
    }

    /// Another, with this value in every lane.
    #[inline(always)]
    pub fn all(self, value: f32) -> Self {
        Self::splat(self.simd, value)
    }

    #[inline(always)]
    fn holding(self, value: S::f32s) -> Self {
        Self { simd: self.simd, value }
    }

    /// `self + a b`
    #[inline(always)]
    pub fn plus(self, a: Self, b: Self) -> Self {
        self.holding(self.simd.mul_add_e_f32s(a.value, b.value, self.value))
    }

    /// `self - a b`
    #[inline(always)]
    pub fn less(self, a: Self, b: Self) -> Self {
        self.holding(self.simd.negate_mul_add_e_f32s(a.value, b.value, self.value))
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        self.all(1.0) / self
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.holding(self.simd.sqrt_f32s(self.value))
    }

    /// `then` where it is above zero, and `otherwise` where it is not or is NaN.
    #[inline(always)]
    pub fn if_positive(self, then: Self, otherwise: Self) -> Self {
        let is_positive = self.simd.greater_than_f32s(self.value, self.all(0.0).value);
        self.holding(self.simd.select_f32s(is_positive, then.value, otherwise.value))
    }

    #[inline(always)]
    pub fn positive_part(self) -> Self {
        self.if_positive(self, self.all(0.0))
    }

    /// Whether every lane is above zero, and so none is NaN.
    #[inline(always)]
    pub fn is_positive(self) -> bool {
        let is_positive = self.simd.greater_than_f32s(self.value, self.all(0.0).value);
        self.simd.first_true_m32s(self.simd.not_m32s(is_positive)) >= S::F32_LANES
    }

    #[inline(always)]
    pub fn sum(self) -> f32 {
        self.simd.reduce_sum_f32s(self.value)
    }

    #[inline(always)]
    pub fn largest(self) -> f32 {
        self.simd.reduce_max_f32s(self.value)
    }

    pub fn lanes(&self) -> &[f32] {
        bytemuck::cast_slice(std::slice::from_ref(&self.value))
    }

    pub fn lanes_mut(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(std::slice::from_mut(&mut self.value))
    }
}

impl<S: Simd> Vector<S> {
    #[inline(always)]
    pub fn times(self, factor: Scalar<S>) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }

    /// `self + other factor`
    #[inline(always)]
    pub fn plus(self, Self([x, y, z]): Self, factor: Scalar<S>) -> Self {
        Self([self.0[0].plus(x, factor), self.0[1].plus(y, factor), self.0[2].plus(z, factor)])
    }

    #[inline(always)]
    pub fn dot(self, Self([x, y, z]): Self) -> Scalar<S> {
        (self.0[0] * x).plus(self.0[1], y).plus(self.0[2], z)
    }

    #[inline(always)]
    pub fn cross(self, Self([x, y, z]): Self) -> Self {
        let [a, b, c] = self.0;
        Self([(b * z).less(c, y), (c * x).less(a, z), (a * y).less(b, x)])
    }
}

impl<S: Simd> Matrix<S> {
    #[inline(always)]
    pub fn from_columns([a, b, c, d, e, f, g, h, i]: [Scalar<S>; 9]) -> Self {
        Self([Vector([a, b, c]), Vector([d, e, f]), Vector([g, h, i])])
    }

    #[inline(always)]
    pub fn times(self, factor: Scalar<S>) -> Self {
        Self([self.0[0].times(factor), self.0[1].times(factor), self.0[2].times(factor)])
    }

    /// `self + other factor`
    #[inline(always)]
    pub fn plus(self, Self([x, y, z]): Self, factor: Scalar<S>) -> Self {
        Self([self.0[0].plus(x, factor), self.0[1].plus(y, factor), self.0[2].plus(z, factor)])
    }

    #[inline(always)]
    pub fn plus_diagonal(self, entry: Scalar<S>) -> Self {
        let [Vector([a, b, c]), Vector([d, e, f]), Vector([g, h, i])] = self.0;
        Self::from_columns([a + entry, b, c, d, e + entry, f, g, h, i + entry])
    }

    #[inline(always)]
    pub fn plus_identity(self) -> Self {
        self.plus_diagonal(self.0[0].0[0].all(1.0))
    }

    /// Adds the matrix of the cross product with a vector.
    #[inline(always)]
    pub fn plus_skew(self, Vector([x, y, z]): Vector<S>) -> Self {
        let [Vector([a, b, c]), Vector([d, e, f]), Vector([g, h, i])] = self.0;
        Self::from_columns([a, b + z, c - y, d - z, e, f + x, g + y, h - x, i])
    }

    #[inline(always)]
    pub fn apply(&self, Vector([x, y, z]): Vector<S>) -> Vector<S> {
        self.0[0].times(x).plus(self.0[1], y).plus(self.0[2], z)
    }

    #[inline(always)]
    pub fn product(&self, Self([x, y, z]): &Self) -> Self {
        Self([self.apply(*x), self.apply(*y), self.apply(*z)])
    }

    /// `self + left right`
    #[inline(always)]
    pub fn plus_product(mut self, left: &Self, right: &Self) -> Self {
        for (sum, Vector([x, y, z])) in self.0.iter_mut().zip(&right.0) {
            *sum = sum.plus(left.0[0], *x).plus(left.0[1], *y).plus(left.0[2], *z);
        }
        self
    }

    #[inline(always)]
    pub fn transpose(&self) -> Self {
        let [Vector([a, b, c]), Vector([d, e, f]), Vector([g, h, i])] = self.0;
        Self::from_columns([a, d, g, b, e, h, c, f, i])
    }

    #[inline(always)]
    pub fn trace(&self) -> Scalar<S> {
        self.0[0].0[0] + self.0[1].0[1] + self.0[2].0[2]
    }

    /// Twice the axis of the skew part.
    #[inline(always)]
    pub fn twist(&self) -> Vector<S> {
        let [Vector(x), Vector(y), Vector(z)] = self.0;
        Vector([y[2] - z[1], z[0] - x[2], x[1] - y[0]])
    }

    /// With the determinant.
    #[inline(always)]
    pub fn cofactors(&self) -> (Self, Scalar<S>) {
        let [x, y, z] = self.0;
        let cofactors = Self([y.cross(z), z.cross(x), x.cross(y)]);
        (cofactors, x.dot(cofactors.0[0]))
    }
}
