//! A patch's own unknowns, and the proximal quasi-Newton steps that find them.
//!
//! Each step `p` minimizes `g'p + p' inv(H) p / 2` under the constraints, for the gradient `g` and
//! the BFGS estimate `H`. That starts from the factor at rest, turned with each node. The
//! constraints need only `H` between the few points that they move, and are met exactly in each
//! step (Lee, Sun and Saunders 2014). A step is cut short unless the true energy falls with it.

use palpa_algebra::{HalfSolved, Influence, PackedCholesky, SolveScratch};
use palpa_mesh::{Mat3, Vec3};

use super::elasticity::Elasticity;
use super::inertia::Inertia;
use crate::body::{Anatomy, Balance};
use crate::solver::Bfgs;

/// A step must gain this share of what the model foresees for it.
const SUFFICIENT_GAIN: f64 = 0.1;
const MAX_BACKTRACKS: usize = 6;
/// A step that had to be cut shorter than this has met a kink, and says nothing of curvature.
const LEAST_TELLING_SHARE: f64 = 1e-3;
/// A gain under this share of the energy would drown in its rounding, and is judged by slopes.
const LEAST_SEEN_SHARE: f64 = 1e-4;
/// Strained tets have many modes that are stiffer than at rest, and each would cost an iteration
/// to learn. So the factor is taken to be stiffer by this share of the largest squared strain.
const CAUTION_PER_STRAIN: f64 = 4.0;
const MAX_CAUTION: f64 = 2.0;
/// Where tets lock, that is not enough. After so many steps in a row that are cut to under this
/// share, the estimate starts again so many times stiffer, up to a limit. That fades by the step.
const OVERSHOOTS: (usize, f64) = (2, 0.45);
const BOOST: f64 = 2.0;
const MAX_BOOST: f64 = 16.0;
const BOOST_DECAY: f64 = 0.8;

#[derive(Debug)]
pub struct Dent {
    elasticity: Box<dyn Elasticity>,
    pub inertia: Option<Inertia>,
    pub factor: PackedCholesky,
    /// After the last step, with how far each went in it, and the energy that they store.
    pub committed: Vec<Vec3>,
    pub travel: Vec<Vec3>,
    pub stored_j: f64,
    pub rotations: Vec<Mat3>,
    pub bfgs: Bfgs,
    caution: f64,
    pub boost: f64,
    /// Steps in a row that were cut short.
    overshoots: usize,

    /// The last point that was accepted, with its potential and gradient.
    base: Vec<Vec3>,
    potential_j: f64,
    gradient: Vec<Vec3>,
    /// The step from there, and where that ends.
    step: Vec<Vec3>,
    pub trial: Vec<Vec3>,
    trial_gradient: Vec<Vec3>,
    trial_stored_j: f64,
    half: HalfSolves,
    pub scratch: SolveScratch,
    /// In this step.
    pub gradients: usize,
}

/// In the coordinates of the factor.
#[derive(Debug, Default)]
struct HalfSolves {
    gradient: HalfSolved,
    /// `H g`
    descent: HalfSolved,
    step: HalfSolved,
    /// `inv(H) p`, which is the constraints' force less the gradient.
    pull: HalfSolved,
    change: HalfSolved,
}

impl Dent {
    pub fn new(
        elasticity: Box<dyn Elasticity>,
        factor: PackedCholesky,
        count: usize,
        inertia: Option<Inertia>,
    ) -> Self {
        let zeros = || vec![Vec3::zeros(); count];
        Self {
            committed: zeros(),
            travel: zeros(),
            stored_j: 0.0,
            rotations: vec![Mat3::identity(); count],
            bfgs: Bfgs::default(),
            caution: 1.0,
            boost: 1.0,
            overshoots: 0,
            base: zeros(),
            potential_j: 0.0,
            gradient: zeros(),
            step: zeros(),
            trial: zeros(),
            trial_gradient: zeros(),
            trial_stored_j: 0.0,
            half: HalfSolves::default(),
            scratch: SolveScratch::default(),
            gradients: 0,
            elasticity,
            inertia,
            factor,
        }
    }

    /// Takes `committed` as it has been set, with no history of strain.
    pub fn start_from_committed(&mut self) {
        self.trial.copy_from_slice(&self.committed);
        self.evaluate_trial();
        self.take_strain();
    }

    /// Starts from this share of the last step's travel again.
    pub fn begin_step(&mut self, anatomy: &Anatomy, gravity_m_s2: &Vec3, steadiness: f64) {
        self.inertia.iter_mut().for_each(|inertia| inertia.begin_step(anatomy, gravity_m_s2));
        for ((trial, last), travel) in self.trial.iter_mut().zip(&self.committed).zip(&self.travel)
        {
            *trial = last + travel * steadiness;
        }
        self.gradients = 0;
        let potential_j = self.evaluate_trial();
        let strained = self.elasticity.find_rotations(&mut self.rotations);
        self.caution = (1.0 + CAUTION_PER_STRAIN * strained).min(MAX_CAUTION);
        self.boost = (self.boost * BOOST_DECAY).max(1.0);
        self.accept_trial(potential_j);
        self.forget_curvature();
    }

    pub fn forget_curvature(&mut self) {
        self.bfgs.reset((self.elasticity.stiffening() * self.caution * self.boost).recip());
        self.overshoots = 0;
        self.bfgs.apply(&self.half.gradient, &mut self.half.descent);
    }

    /// Starts the estimate of curvature again, if it is of no more use. Says whether it did.
    pub fn renew_curvature(&mut self) -> bool {
        let is_too_soft = self.overshoots >= OVERSHOOTS.0 && self.boost < MAX_BOOST;
        let is_spent = is_too_soft || self.bfgs.is_full();
        if is_spent {
            self.boost = (self.boost * if is_too_soft { BOOST } else { 1.0 }).min(MAX_BOOST);
            self.forget_curvature();
        }
        is_spent
    }

    /// Where the next step would take an unknown, with no constraint.
    pub fn unloaded(&self, unknown: usize, influence: &Influence) -> Vec3 {
        self.base[unknown] - self.rotations[unknown] * influence.read(&self.half.descent)
    }

    /// Sets the trial under these forces on some unknowns, and returns how far it is from the base.
    pub fn propose<'a>(
        &mut self,
        forces: impl Iterator<Item = (usize, &'a Influence, Vec3)>,
    ) -> f64 {
        let HalfSolves { gradient, step, pull, .. } = &mut self.half;
        self.scratch.clear(self.base.len());
        gradient.add_to(-1.0, &mut self.scratch);
        for (unknown, influence, force) in forces.filter(|entry| entry.2 != Vec3::zeros()) {
            influence.add_force(&self.rotations[unknown].tr_mul(&force), &mut self.scratch);
        }
        pull.take(&self.scratch);
        self.bfgs.apply(pull, step);
        self.scratch.clear(self.base.len());
        step.add_to(1.0, &mut self.scratch);
        self.factor.finish_solve(&mut self.step, &mut self.scratch);
        self.step.iter_mut().zip(&self.rotations).for_each(|(step, turn)| *step = turn * *step);
        self.try_share(1.0);
        longest(&self.step)
    }

    /// Sets the trial to a share of the proposed step.
    pub fn try_share(&mut self, share: f64) {
        for ((trial, base), step) in self.trial.iter_mut().zip(&self.base).zip(&self.step) {
            *trial = base + step * share;
        }
    }

    /// Goes as far along the proposed step as pays, and learns from it. Returns how many of the
    /// estimate's terms are new.
    pub fn advance(&mut self) -> usize {
        let (foreseen, slope) =
            (self.half.step.dot(&self.half.pull), dot(&self.gradient, &self.step));
        let (mut share, mut potential_j) = (1.0, self.evaluate_trial());
        for _ in 0..MAX_BACKTRACKS {
            // What the energy rose by beyond its tangent. The model says `share^2 foreseen / 2`.
            let rise = match share * foreseen > LEAST_SEEN_SHARE * self.potential_j.abs() {
                true => potential_j - self.potential_j - share * slope,
                false => 0.5 * share * (dot(&self.trial_gradient, &self.step) - slope),
            };
            if rise <= (1.0 - SUFFICIENT_GAIN) * share * foreseen {
                break;
            }
            let best = 0.5 * share * foreseen / rise;
            share *= if best.is_finite() { best.clamp(0.1, 0.6) } else { 0.1 };
            self.try_share(share);
            potential_j = self.evaluate_trial();
        }
        self.overshoots = if share < OVERSHOOTS.1 { self.overshoots + 1 } else { 0 };
        self.half.change.set(-1.0, &self.half.gradient);
        self.accept_trial(potential_j);
        let HalfSolves { gradient, descent, step, pull, change } = &mut self.half;
        // The update is the same for any multiple of a step and its change.
        descent.set(share.recip(), change);
        descent.add(share.recip(), gradient);
        let added = if share > LEAST_TELLING_SHARE {
            self.bfgs.update(step, descent, pull).len()
        } else {
            0
        };
        self.bfgs.apply(gradient, descent);
        added
    }

    /// For a step that ends at the trial. That is within the tolerance of the base, which was
    /// evaluated last, so its energy is taken on the tangent there.
    pub fn balance(&mut self) -> Balance {
        let moves = self.trial.iter().zip(&self.base).map(|(trial, base)| trial - base);
        let gain_j: f64 = moves.zip(&self.gradient).map(|(moved, slope)| moved.dot(slope)).sum();
        self.trial_stored_j += gain_j;
        let work_j = self.inertia.as_ref().map_or(0.0, |inertia| inertia.work_j(&self.trial));
        Balance { stored_j: self.trial_stored_j, work_j }
    }

    /// Ends the step where it was last balanced.
    pub fn commit(&mut self, anatomy: &Anatomy) {
        for ((travel, last), now) in
            self.travel.iter_mut().zip(&mut self.committed).zip(&self.trial)
        {
            (*travel, *last) = (now - *last, *now);
        }
        if let Some(inertia) = &mut self.inertia {
            inertia
                .motion
                .advance(anatomy.stepping, &self.trial[..inertia.stiffnesses_n_m().len()]);
        }
        self.take_strain();
    }

    pub fn stop(&mut self) {
        self.travel.fill(Vec3::zeros());
        self.inertia.iter_mut().for_each(|inertia| inertia.motion.stop());
    }

    fn take_strain(&mut self) {
        self.elasticity.commit();
        self.stored_j = self.trial_stored_j;
    }

    fn evaluate_trial(&mut self) -> f64 {
        let [stored_j, potential_j] =
            self.elasticity.evaluate(&self.trial, &mut self.trial_gradient);
        (self.trial_stored_j, self.gradients) = (stored_j, self.gradients + 1);
        let inertial =
            |inertia: &Inertia| inertia.add_gradient(&self.trial, &mut self.trial_gradient);
        potential_j + self.inertia.as_ref().map_or(0.0, inertial)
    }

    fn accept_trial(&mut self, potential_j: f64) {
        self.potential_j = potential_j;
        self.base.copy_from_slice(&self.trial);
        std::mem::swap(&mut self.gradient, &mut self.trial_gradient);
        let turned =
            self.gradient.iter().zip(&self.rotations).map(|(entry, turn)| turn.tr_mul(entry));
        self.trial_gradient.iter_mut().zip(turned).for_each(|(slot, turned)| *slot = turned);
        self.factor.begin_solve(&self.trial_gradient, &mut self.scratch);
        self.half.gradient.take(&self.scratch);
    }
}

fn dot(a: &[Vec3], b: &[Vec3]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a.component_mul(b)).sum::<Vec3>().sum()
}

/// It is NaN if an entry is.
pub fn longest(vectors: &[Vec3]) -> f64 {
    let squares = vectors.iter().map(|vector| vector.norm_squared().abs().to_bits());
    f64::from_bits(squares.max().unwrap_or(0)).sqrt()
}
