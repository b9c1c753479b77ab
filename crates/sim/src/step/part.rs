//! Minimizes over some of the moments, with the others held.

use palpa_algebra::{Limits, Minimizer, Outcome, Problem};
use palpa_mesh::Vec3;

use crate::body::Anatomy;
use crate::reuse::refill;

/// Working memory, with the secants of the last solve.
#[derive(Debug, Default)]
pub struct Part {
    /// In rising order.
    moments: Vec<u32>,
    minimizer: Minimizer,
    values: Vec<Vec3>,
    widened: Vec<Vec3>,
}

struct Restricted<'a> {
    anatomy: &'a Anatomy,
    whole: &'a mut dyn Problem,
    moments: &'a [u32],
    all_values: &'a mut [Vec3],
    widened: &'a mut [Vec3],
}

impl Part {
    pub fn choose(&mut self, moments: &[u32]) {
        if self.moments != moments {
            *self = Self { moments: moments.to_vec(), ..Self::default() };
        }
    }

    /// Of `whole`'s gradient, only the chosen moments' entries need be right.
    pub fn minimize(
        &mut self,
        (anatomy, whole): (&Anatomy, &mut dyn Problem),
        all_values: &mut [Vec3],
        limits: &Limits,
        recalled: usize,
    ) -> Outcome {
        let Self { moments, minimizer, values, widened } = self;
        refill(values, moments.iter().map(|&at| all_values[at as usize]));
        widened.resize(all_values.len(), Vec3::zeros());
        let mut problem = Restricted { anatomy, whole, moments, all_values, widened };
        let outcome = minimizer.minimize_next(&mut problem, values, limits, recalled);
        scatter(moments, values, all_values);
        outcome
    }
}

impl Problem for Restricted<'_> {
    fn gradient(&mut self, at: &[Vec3], gradient: &mut [Vec3]) {
        scatter(self.moments, at, self.all_values);
        self.whole.gradient(self.all_values, self.widened);
        gather(self.moments, self.widened, gradient);
    }

    fn precondition(&mut self, vector: &mut [Vec3]) {
        self.widened.fill(Vec3::zeros());
        scatter(self.moments, vector, self.widened);
        self.whole.precondition(self.widened);
        gather(self.moments, self.widened, vector);
    }

    fn length(&self, step: &[Vec3]) -> f64 {
        self.anatomy.longest_of(self.moments, step)
    }
}

fn scatter(moments: &[u32], own: &[Vec3], all: &mut [Vec3]) {
    moments.iter().zip(own).for_each(|(&at, value)| all[at as usize] = *value);
}

fn gather(moments: &[u32], all: &[Vec3], own: &mut [Vec3]) {
    moments.iter().zip(own).for_each(|(&at, value)| *value = all[at as usize]);
}
