//! Preconditioned L-BFGS (Nocedal and Wright, algorithm 7.4) that needs only gradients.
//!
//! Its line search reads slopes, not energies: differences of energy drown in single-precision
//! noise long before forces do, and friction has no energy at all.

use crate::Vec3;

const MAX_HISTORY: usize = 24;
const MAX_BACKTRACKS: usize = 8;
/// A step is too long if it ends uphill by more than this share of its first slope.
const OVERSHOOT: f64 = 0.8;
/// A second step is never taken to be under this share of the first. While it goes unmeasured,
/// the share grows by the factor, so that it is soon measured again.
const LEAST_CONTRACTION: f64 = 0.1;
const DOUBT_GROWTH: f64 = 1.1;

/// An energy to minimize, which is known only by its gradient.
pub trait Problem {
    /// Overwrites `gradient` with the energy's, at the unknowns `at`.
    fn gradient(&mut self, at: &[Vec3], gradient: &mut [Vec3]);
    /// Applies an estimate of the inverse Hessian at the last point whose gradient was taken.
    fn precondition(&mut self, vector: &mut [Vec3]);
    /// How far a step moves anything, in metres.
    fn length(&self, step: &[Vec3]) -> f64;
}

/// When a minimization stops, and how far it may step.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// It has converged once a step is shorter than this,
    pub tolerance_m: f64,
    /// or than this share of the unknowns' own length.
    pub relative_tolerance: f64,
    /// A longer step is shortened to this.
    pub max_step_m: f64,
    /// It gives up after evaluating so many.
    pub max_gradients: usize,
    /// Whether a first step may end the solve unchecked, if the last solves suggest that the next
    /// would be short enough. Stiff integrators do so too (Hairer and Wanner, IV.8).
    pub trusts_first_step: bool,
}

/// How a minimization ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    /// How many it evaluated.
    pub gradients: usize,
    /// Whether it met a tolerance before it ran out of gradients.
    pub converged: bool,
}

#[derive(Clone, Debug, Default)]
struct Secant {
    step: Vec<Vec3>,
    change: Vec<Vec3>,
    curvature: f64,
    share: f64,
}

/// Working memory, kept between solves so that they allocate nothing.
#[derive(Clone, Debug, Default)]
pub struct Minimizer {
    history: Vec<Secant>,
    remembered: usize,
    /// Whether the last solve added a secant.
    has_learnt: bool,
    /// How long second steps have lately been, as a share of the first.
    contraction: Option<f64>,
    gradient: Vec<Vec3>,
    next_gradient: Vec<Vec3>,
    step: Vec<Vec3>,
}

impl Minimizer {
    /// Moves `x` toward a minimum. A problem that gives non-finite forces leaves `x` non-finite.
    pub fn minimize(
        &mut self,
        problem: &mut dyn Problem,
        x: &mut [Vec3],
        limits: &Limits,
    ) -> Outcome {
        self.minimize_next(problem, x, limits, 0)
    }

    /// The same for a problem that is much like the last one, starting with so many of that one's
    /// secants (Morales and Nocedal 2000). They know what the preconditioner does not, such as contacts.
    pub fn minimize_next(
        &mut self,
        problem: &mut dyn Problem,
        x: &mut [Vec3],
        limits: &Limits,
        recalled: usize,
    ) -> Outcome {
        let recalled = if x.len() == self.gradient.len() { recalled } else { 0 };
        // One is dropped for each solve that learnt none, so that none outlives its contact for long.
        let kept = recalled.min(self.remembered).saturating_sub(usize::from(!self.has_learnt));
        self.history[..self.remembered].rotate_right(kept);
        (self.remembered, self.has_learnt) = (kept, false);
        self.gradient.resize(x.len(), Vec3::zeros());
        self.next_gradient.resize(x.len(), Vec3::zeros());
        problem.gradient(x, &mut self.gradient);
        let (mut gradients, mut first_length) = (1, None);
        loop {
            self.choose_step(problem);
            let length = problem.length(&self.step);
            let slope = dot(&self.step, &self.gradient);
            let mut remainder = length;
            if let Some(first_length) = first_length.take() {
                let measured = f64::max(length / first_length, LEAST_CONTRACTION).min(1.0);
                self.contraction = Some(measured.max(0.5 * self.contraction.unwrap_or(1.0)));
            } else if gradients == 1 && limits.trusts_first_step {
                first_length = Some(length);
                remainder *= self.contraction.unwrap_or(1.0);
                self.contraction = self.contraction.map(|share| (share * DOUBT_GROWTH).min(1.0));
            }
            let converged = remainder <= limits.tolerance_m
                || length <= limits.relative_tolerance * problem.length(x);
            if converged || !slope.is_finite() {
                add_scaled(x, 1.0, &self.step);
                return Outcome { gradients, converged: slope.is_finite() };
            }
            if gradients >= limits.max_gradients {
                return Outcome { gradients, converged };
            }
            let scale = (limits.max_step_m / length).min(1.0);
            gradients += self.search_line(problem, x, scale, slope);
            self.remember();
        }
    }

    fn choose_step(&mut self, problem: &mut dyn Problem) {
        self.step.clear();
        self.step.extend(self.gradient.iter().map(|entry| -entry));
        let history = &mut self.history[..self.remembered];
        for secant in history.iter_mut().rev() {
            secant.share = dot(&secant.step, &self.step) / secant.curvature;
            add_scaled(&mut self.step, -secant.share, &secant.change);
        }
        problem.precondition(&mut self.step);
        for secant in history {
            let share = secant.share - dot(&secant.change, &self.step) / secant.curvature;
            add_scaled(&mut self.step, share, &secant.step);
        }
    }

    /// Moves `x` along the step, cuts the step to the part taken, and counts the gradients.
    fn search_line(
        &mut self,
        problem: &mut dyn Problem,
        x: &mut [Vec3],
        mut scale: f64,
        first_slope: f64,
    ) -> usize {
        let (mut taken, mut gradients) = (0.0, 0);
        while gradients <= MAX_BACKTRACKS {
            add_scaled(x, scale - taken, &self.step);
            taken = scale;
            problem.gradient(x, &mut self.next_gradient);
            gradients += 1;
            let slope = dot(&self.step, &self.next_gradient);
            if slope <= OVERSHOOT * first_slope.abs() || slope.is_nan() {
                break;
            }
            scale *= (first_slope / (first_slope - slope)).clamp(0.2, 0.6);
        }
        self.step.iter_mut().for_each(|entry| *entry *= taken);
        gradients
    }

    fn remember(&mut self) {
        std::mem::swap(&mut self.gradient, &mut self.next_gradient);
        let change = &mut self.next_gradient;
        let first_slope = dot(&self.step, change);
        change.iter_mut().zip(&self.gradient).for_each(|(old, new)| *old = new - *old);
        let curvature = dot(&self.step, change);
        if curvature <= 1e-4 * first_slope.abs() {
            return;
        }
        if self.remembered == MAX_HISTORY {
            self.history.rotate_left(1);
            self.remembered -= 1;
        } else if self.remembered == self.history.len() {
            self.history.push(Secant::default());
        }
        let secant = &mut self.history[self.remembered];
        secant.step.clone_from(&self.step);
        secant.change.clone_from(change);
        secant.curvature = curvature;
        (self.remembered, self.has_learnt) = (self.remembered + 1, true);
    }
}

fn dot(a: &[Vec3], b: &[Vec3]) -> f64 {
    // Four sums, as one would wait on itself.
    let mut sums = [Vec3::zeros(); 4];
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    for (a, b) in a.iter().zip(b) {
        (0..4).for_each(|k| sums[k] += a[k].component_mul(&b[k]));
    }
    sums.iter().sum::<Vec3>().sum() + a_rest.iter().zip(b_rest).map(|(a, b)| a.dot(b)).sum::<f64>()
}

fn add_scaled(sum: &mut [Vec3], factor: f64, terms: &[Vec3]) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term * factor);
}
