use crate::SolveScratch;
use crate::lanes::{LANES, Lanes, multiply_add, total, with_simd};

/// `inv(L)` times a load, kept to be read from later solves and added to them.
#[derive(Clone, Debug, Default)]
pub struct HalfSolved(pub(crate) Vec<Lanes>);

impl SolveScratch {
    /// What the last `begin_solve` left.
    pub fn half_solved(&self) -> HalfSolved {
        HalfSolved(self.ranked.as_flattened().as_chunks().0.to_vec())
    }
}

impl HalfSolved {
    /// Becomes what the last `begin_solve` left, in its own memory.
    pub fn take(&mut self, begun: &SolveScratch) {
        self.0.clear();
        self.0.extend_from_slice(begun.ranked.as_flattened().as_chunks().0);
    }

    /// Becomes a multiple of another, in its own memory.
    pub fn set(&mut self, factor: f64, other: &Self) {
        self.0.clear();
        self.0.resize(other.0.len(), [0.0; LANES]);
        self.add(factor, other);
    }

    /// The work of either load through the other's solution.
    pub fn dot(&self, other: &Self) -> f64 {
        dot(&self.0, &other.0)
    }

    /// This load's work through the solution of a solve that is half done.
    pub fn read(&self, begun: &SolveScratch) -> f64 {
        dot(&self.0, begun.ranked.as_flattened().as_chunks().0)
    }

    /// Adds a multiple of this load to the right side of a solve that is half done.
    pub fn add_to(&self, factor: f64, begun: &mut SolveScratch) {
        add(begun.ranked.as_flattened_mut().as_chunks_mut().0, factor, &self.0);
    }

    /// Adds `factor` times `other`.
    pub fn add(&mut self, factor: f64, other: &Self) {
        add(&mut self.0, factor, &other.0);
    }
}

fn add(sums: &mut [Lanes], factor: f64, terms: &[Lanes]) {
    with_simd!(|simd| for (sum, term) in sums.iter_mut().zip(terms) {
        multiply_add(simd, term, &[factor as f32; LANES], sum);
    });
}

fn dot(left: &[Lanes], right: &[Lanes]) -> f64 {
    with_simd!(|simd| {
        let mut sum = [0.0; LANES];
        for (left, right) in left.iter().zip(right) {
            multiply_add(simd, left, right, &mut sum);
        }
        total(simd, &sum).into()
    })
}
