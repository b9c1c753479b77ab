//! An estimate of an inverse Hessian, `H = s I + sum c v v'`, in the coordinates of a factor.
//!
//! As a plain sum of rank-one terms, it can be carried over to any small dense part of `H`.

use palpa_algebra::HalfSolved;

/// A step is taken to meet at least this share of the curvature that was expected (Powell's
/// damping; Nocedal and Wright, procedure 18.2). That keeps `H` positive where tissue buckles.
const LEAST_CURVATURE: f64 = 0.2;
const MAX_TERMS: usize = 64;

#[derive(Debug, Default)]
pub struct Bfgs {
    scale: f64,
    /// Only the first `count` are in use.
    terms: Vec<(f64, HalfSolved)>,
    count: usize,
    response: HalfSolved,
}

impl Bfgs {
    pub fn reset(&mut self, scale: f64) {
        (self.scale, self.count) = (scale, 0);
    }

    pub fn scale(&self) -> f64 {
        self.scale
    }

    pub fn terms(&self) -> &[(f64, HalfSolved)] {
        &self.terms[..self.count]
    }

    pub fn is_full(&self) -> bool {
        self.count >= MAX_TERMS
    }

    pub fn apply(&self, vector: &HalfSolved, product: &mut HalfSolved) {
        product.set(self.scale, vector);
        self.terms().iter().for_each(|(factor, term)| product.add(factor * term.dot(vector), term));
    }

    /// Learns that the step `s` changed the gradient by `y`, where `inv(H) s` was `expected`.
    ///
    /// With `u = H y`, `r = s'y` and `a = (1 + y'u / r) / r`, the update of Nocedal and Wright's
    /// equation 6.17 is `a (s - u / ar) (s - u / ar)' - u u' / ar^2`. Returns the new terms.
    pub fn update(
        &mut self,
        step: &HalfSolved,
        change: &mut HalfSolved,
        expected: &HalfSolved,
    ) -> &[(f64, HalfSolved)] {
        let (first, foreseen, met) = (self.count, step.dot(expected), step.dot(change));
        if !(foreseen > 0.0 && met.is_finite()) {
            return &[];
        }
        if met < LEAST_CURVATURE * foreseen {
            let blend = (LEAST_CURVATURE * foreseen - met) / ((1.0 - LEAST_CURVATURE) * foreseen);
            self.response.set(1.0 / (1.0 + blend), change);
            self.response.add(blend / (1.0 + blend), expected);
            std::mem::swap(change, &mut self.response);
        }
        let mut response = std::mem::take(&mut self.response);
        self.apply(change, &mut response);
        let curvature = step.dot(change);
        let along = (1.0 + change.dot(&response) / curvature) / curvature;
        if along.is_normal() && along > 0.0 {
            self.count += 2;
            self.terms.resize_with(self.count.max(self.terms.len()), Default::default);
            let [gained, lost] = [first, first + 1];
            self.terms[gained].0 = along;
            self.terms[gained].1.set(1.0, step);
            self.terms[gained].1.add(-1.0 / (along * curvature), &response);
            self.terms[lost].0 = -1.0 / (along * curvature * curvature);
            self.terms[lost].1.set(1.0, &response);
        }
        self.response = response;
        &self.terms[first..self.count]
    }
}
