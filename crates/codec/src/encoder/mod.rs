//! Picks each tick's corrections, predicting from what a decoder will have, so errors never add up.

#[cfg(target_arch = "x86_64")]
mod avx2;

use std::sync::Arc;

use crate::plan::Band;
use crate::{Lanes, MAX_DISPLACEMENT_M, Plan, Snapshot, UNITS_PER_M};

/// Turns each tick's displacements into a snapshot, from which any viewer's frame can be made.
pub struct Encoder {
    plan: Arc<Plan>,
    corrections: Vec<Lanes>,
    /// In units, by rank from one.
    decoded: Vec<Lanes>,
}

impl Encoder {
    /// For a surface that starts at rest.
    pub fn new(plan: Arc<Plan>) -> Self {
        let count = plan.vertex_count();
        Self { plan, corrections: vec![[0; 4]; count], decoded: vec![[0; 4]; count + 1] }
    }

    /// # Panics
    /// Unless there is one displacement for each vertex of the plan.
    pub fn encode(&mut self, displacements_m: &[[f32; 3]]) -> Snapshot {
        assert_eq!(displacements_m.len(), self.plan.vertex_count());
        for band in self.plan.bands() {
            self.correct(band, displacements_m);
        }
        Snapshot { corrections: Arc::new(self.corrections.clone()) }
    }

    fn correct(&mut self, band: Band, displacements_m: &[[f32; 3]]) {
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = pulp::x86::V3::try_new() {
            return self.correct_with_avx2(simd, band, displacements_m);
        }
        self.correct_portably(band, displacements_m);
    }

    fn correct_portably(&mut self, band: Band, displacements_m: &[[f32; 3]]) {
        let half_step = 1 << (band.step_bits - 1);
        for rank in band.ranks {
            let stencil = &self.plan.stencils[rank];
            let prediction = stencil.predict(&self.decoded);
            for (axis, metres) in displacements_m[stencil.vertex as usize].iter().enumerate() {
                let clamped = metres.clamp(-MAX_DISPLACEMENT_M, MAX_DISPLACEMENT_M);
                let residual = (clamped * UNITS_PER_M).round_ties_even() as i32 - prediction[axis];
                let steps = &mut self.corrections[rank][axis];
                if (residual - (*steps << band.step_bits)).abs() > band.tolerance {
                    *steps = (residual + half_step) >> band.step_bits;
                }
                self.decoded[rank + 1][axis] = prediction[axis] + (*steps << band.step_bits);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::SmallRng};

    use super::*;

    #[test]
    fn simd_and_scalar_choose_the_same_corrections() {
        let mut random = SmallRng::seed_from_u64(2);
        let mut cloud = |size_m: f32| -> Vec<[f32; 3]> {
            (0..300).map(|_| [0; 3].map(|_| random.random_range(-size_m..size_m))).collect()
        };
        let plan = Arc::new(Plan::new(&cloud(0.1)));
        let (mut dispatched, mut scalar) = (Encoder::new(plan.clone()), Encoder::new(plan.clone()));
        for size_m in [1e-5, 1e-4, 1e-4, 1e-2, 1.0, 1e3, 1e3, 1e30, 1e-4] {
            let mut displacements_m = cloud(size_m);
            displacements_m[7] = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY];
            dispatched.encode(&displacements_m);
            for band in plan.bands() {
                scalar.correct_portably(band, &displacements_m);
            }
            assert_eq!(dispatched.corrections, scalar.corrections, "at {size_m} m");
        }
    }
}
