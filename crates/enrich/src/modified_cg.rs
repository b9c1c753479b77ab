//! One Newton step by modified conjugate gradients (Baraff and Witkin 1998; Ascher and Boxerman
//! 2003). The filtered Hessian is singular and dense, so it is only ever applied.

use palpa_algebra::SolveScratch;
use palpa_mesh::{Mat3, Vec3};

use crate::Fabric;
use crate::fabric::Poses;

/// How hard a step of the detail is solved.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// It has converged once a correction is shorter.
    pub tolerance_m: f64,
    /// It stops after so many, even if it has not converged.
    pub max_newton_steps: usize,
    /// Of conjugate gradients, in each Newton step.
    pub max_iterations: usize,
}

impl Effort {
    /// Cheap enough for each tick of a session.
    pub const LIVE: Self = Self { tolerance_m: 1e-5, max_newton_steps: 1, max_iterations: 4 };
    /// Close enough to measure [`Self::LIVE`] against.
    pub const CONVERGED: Self = Self { tolerance_m: 1e-8, max_newton_steps: 8, max_iterations: 30 };
}

#[derive(Debug, Default)]
pub struct ModifiedCg {
    pub step: Vec<Vec3>,
    /// Of all solves so far.
    pub iterations: usize,
    residual: Vec<Vec3>,
    direction: Vec<Vec3>,
    product: Vec<Vec3>,
    pub scratch: SolveScratch,
}

impl ModifiedCg {
    /// Finds the step that moves the regions' means by `lags`, and leaves the least energy. The
    /// `gradient` becomes that after the step. Returns each region's force on the tissue.
    pub fn solve(
        &mut self,
        (fabric, poses, turns): (&Fabric, &Poses, &[Mat3]),
        gradient: &mut [Vec3],
        lags: &[Vec3],
        effort: Effort,
    ) -> Vec<Vec3> {
        let Self { step, iterations, residual, direction, product, scratch } = self;
        let (regions, inertia) = (&fabric.regions, fabric.stepping.inertia());
        step.clear();
        step.resize(gradient.len(), Vec3::zeros());
        direction.clone_from(step);
        regions.spread(1.0, lags, step);
        fabric.elements.multiply(poses, inertia, step, product);
        add_scaled(gradient, 1.0, product);
        let (mut last_work, mut done) = (f64::INFINITY, 0);
        loop {
            let pulls = regions.sums(gradient);
            residual.clear();
            residual.extend(gradient.iter().map(|entry| -entry));
            regions.filter(residual);
            fabric.precondition(turns, residual, scratch);
            if done == effort.max_iterations || done > 0 && longest(residual) < effort.tolerance_m {
                // What is left of the residual would end up on the regions, as it does on their holds.
                let held = regions.sums(residual).into_iter().zip(&fabric.holds);
                return held.zip(pulls).map(|((moved, hold), pull)| moved * *hold - pull).collect();
            }
            regions.filter(residual);
            let work = -dot(gradient, residual);
            let carried = if last_work > 0.0 { work / last_work } else { 0.0 };
            direction.iter_mut().zip(&*residual).for_each(|(old, new)| *old = new + *old * carried);
            fabric.elements.multiply(poses, inertia, direction, product);
            let curvature = dot(direction, product);
            let length = if curvature > 0.0 { work / curvature } else { 0.0 };
            add_scaled(step, length, direction);
            add_scaled(gradient, length, product);
            (last_work, done, *iterations) = (work, done + 1, *iterations + 1);
        }
    }
}

fn dot(a: &[Vec3], b: &[Vec3]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a.component_mul(b)).sum::<Vec3>().sum()
}

pub fn add_scaled(sums: &mut [Vec3], factor: f64, terms: &[Vec3]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term * factor);
}

pub fn longest(field: &[Vec3]) -> f64 {
    field.iter().map(Vec3::norm_squared).fold(0.0, f64::max).sqrt()
}
