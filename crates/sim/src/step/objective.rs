//! The objective of a step, its preconditioner, and the account of the solution's energy.

use palpa_algebra::{Limits, Minimizer, Outcome, Problem, SolveScratch};
use palpa_mesh::Vec3;

use super::bracing::Bracing;
use super::part::Part;
use super::term::{Placed, Term};
use crate::body::{Anatomy, Balance, Guess, Loads};
use crate::constraint::{Action, Footing};
use crate::parameters::Effort;
use crate::reuse::refill;
use crate::rigging::Rigging;
use crate::state::State;

/// Slow motion is solved to this share of its travel in a step, or it would never die away.
const TRAVEL_TOLERANCE: f64 = 0.03;
const LEAST_TOLERANCE_M: f64 = 2e-8;
/// A step that ends in so few iterations turns little, so its preconditioner is turned only once.
const FEW_ITERATIONS: usize = 4;
/// Loose pieces are solved to this share of the tolerance, as the solve that follows knows nothing
/// of what they lie on, and so overrates their error.
const LOOSE_TOLERANCE: f64 = 0.25;

/// Working memory, kept between steps so that they allocate nothing.
#[derive(Debug, Default)]
pub struct Stepper {
    /// The last solution.
    pub moments: Vec<Vec3>,
    minimizer: Minimizer,
    loose: Part,
    /// Whether the last step took many iterations, which may be for the loose pieces' sake.
    was_slow: bool,
    scratch: Scratch,
}

#[derive(Debug, Default)]
struct Scratch {
    /// Where the moments would go under no force, and how far a guess is beyond that.
    coasting: Vec<Vec3>,
    leads: Vec<Vec3>,
    travel: Vec<Vec3>,
    loads: Loads,
    solve: SolveScratch,
    bracing: Bracing,
}

#[derive(Clone, Copy, Debug)]
pub struct Solved {
    pub outcome: Outcome,
    /// Of cells and terms together.
    pub balance: Balance,
    /// The sum of the sizes of the works, of which some cancel.
    pub turnover_j: f64,
}

struct Objective<'a> {
    anatomy: &'a Anatomy,
    rigging: &'a Rigging,
    state: &'a mut State,
    actions: &'a mut [Action],
    footing: &'a mut Footing,
    effort: &'a Effort,
    scratch: &'a mut Scratch,
    preconditionings: usize,
}

impl Stepper {
    /// Solves the step from `state`, and gives the constraints their forces. Of the state, only
    /// what [`State::stop`] undoes is changed.
    pub fn solve(
        &mut self,
        (anatomy, rigging): (&Anatomy, &Rigging),
        state: &mut State,
        (actions, footing): (&mut [Action], &mut Footing),
        effort: &Effort,
    ) -> Solved {
        let Self { moments, minimizer, loose, was_slow, scratch } = self;
        let motion = &state.motion;
        motion.predict(|moment| anatomy.moment_stepping(moment), &mut scratch.coasting, moments);
        // A guess that builds on an unfinished step would make its error grow.
        if !(effort.predicts && state.is_converged) {
            moments.copy_from_slice(motion.displacements());
        }
        // Nor are such a step's secants to be trusted, or those between other unknowns.
        let is_alike = state.is_converged && !state.has_adapted;
        let recalled = if is_alike { effort.recalled_secants } else { 0 };
        let travel_m = anatomy.longest(motion.velocities()) * anatomy.stepping.step_s();
        let mut limits = Limits {
            tolerance_m: (TRAVEL_TOLERANCE * travel_m)
                .max(LEAST_TOLERANCE_M)
                .min(effort.tolerance_m),
            relative_tolerance: effort.relative_tolerance,
            max_step_m: anatomy.cell_size_m,
            max_gradients: effort.max_gradients,
            trusts_first_step: effort.trusts_first_step,
        };
        for (number, patch) in state.patches.patches.iter_mut().enumerate() {
            patch.begin_step(anatomy, &state.gravity_m_s2, actions, effort);
            patch.take_bearings(number, &mut state.contacts.bearings);
        }
        state.rig.begin_step(anatomy, rigging, state.body.frames(), &state.gravity_m_s2);
        let mut objective = Objective {
            anatomy,
            rigging,
            state,
            actions,
            footing,
            effort,
            scratch,
            preconditionings: 0,
        };
        let loose_gradients =
            if *was_slow { objective.settle_loose(loose, moments, &limits, recalled) } else { 0 };
        // What the loose pieces have not settled in their own iterations, dearer ones would not either.
        limits.max_gradients =
            (limits.max_gradients.saturating_sub(loose_gradients)).max(limits.max_gradients / 4);
        let outcome = match anatomy.parameters.is_fine {
            true => Outcome { gradients: 0, converged: true },
            false => minimizer.minimize_next(&mut objective, moments, &limits, recalled),
        };
        *was_slow = loose_gradients + outcome.gradients > 2;
        objective.account(moments, outcome)
    }

    /// Takes back half of the last solution's travel.
    pub fn halve(
        &mut self,
        (anatomy, rigging): (&Anatomy, &Rigging),
        state: &mut State,
        (actions, footing): (&mut [Action], &mut Footing),
        effort: &Effort,
    ) -> Solved {
        let Self { moments, scratch, .. } = self;
        for (now, last) in moments.iter_mut().zip(state.motion.displacements()) {
            *now = (*now + last) / 2.0;
        }
        let objective = Objective {
            anatomy,
            rigging,
            state,
            actions,
            footing,
            effort,
            scratch,
            preconditionings: 0,
        };
        objective.account(moments, Outcome { gradients: 0, converged: false })
    }

    /// For a body whose free unknowns have changed.
    pub fn forget_factor(&mut self) {
        self.scratch.bracing.forget_loads();
    }
}

impl Objective<'_> {
    /// A piece that lands or swings needs many iterations, and the organ that it came from few. So
    /// it is first solved alone, for a better guess. Returns the count of those cheap iterations.
    fn settle_loose(
        &mut self,
        part: &mut Part,
        moments: &mut [Vec3],
        limits: &Limits,
        recalled: usize,
    ) -> usize {
        let loose = self.state.body.loose_moments();
        if loose.is_empty() || 2 * loose.len() > moments.len() {
            return 0;
        }
        part.choose(loose);
        self.place(moments, true);
        self.state.body.keep_to_loose(true);
        let own = Limits {
            tolerance_m: LOOSE_TOLERANCE * limits.tolerance_m,
            max_gradients: 2 * limits.max_gradients,
            ..*limits
        };
        let outcome = part.minimize((self.anatomy, self), moments, &own, recalled);
        self.state.body.keep_to_loose(false);
        self.preconditionings = 0;
        outcome.gradients
    }

    fn place(&mut self, moments: &[Vec3], needs_frames: bool) {
        if needs_frames && !self.anatomy.parameters.is_fine {
            self.state.body.place(self.anatomy, moments, &self.state.gravity_m_s2);
        }
        let Scratch { coasting, leads, .. } = self.scratch;
        refill(leads, moments.iter().zip(&*coasting).map(|(at, coasting)| at - coasting));
    }

    fn each_term(
        &mut self,
        moments: &[Vec3],
        mut visit: impl FnMut(&mut dyn Term, &mut Placed, &mut Loads, &[Vec3]),
    ) {
        let Self { anatomy, rigging, effort, actions, state, .. } = self;
        let Scratch { leads, loads, travel, .. } = self.scratch;
        let guess = Guess { moments, leads, gravity_m_s2: state.gravity_m_s2 };
        let State { body, patches, enriched, contacts, rig, .. } = state;
        contacts.place(anatomy, body.frames());
        let (frames, bearings) = (body.frames(), &mut contacts.bearings[..]);
        let mut placed = Placed { anatomy, rigging, frames, guess, effort, actions, bearings };
        for patch in &mut patches.patches {
            visit(patch, &mut placed, loads, travel);
        }
        let guess = Guess { moments, leads, gravity_m_s2: placed.guess.gravity_m_s2 };
        let mut placed =
            Placed { anatomy, rigging, frames, guess, effort, actions, bearings: &mut [] };
        let others: [&mut dyn Term; 3] = [self.footing, contacts, rig];
        for term in enriched.iter_mut().map(|at| at as _).chain(others) {
            visit(term, &mut placed, loads, travel);
        }
    }

    fn account(mut self, moments: &[Vec3], outcome: Outcome) -> Solved {
        self.place(moments, true);
        let (Scratch { leads, travel, .. }, state) = (&mut *self.scratch, &mut *self.state);
        refill(
            travel,
            moments.iter().zip(state.motion.displacements()).map(|(now, last)| now - last),
        );
        let guess = Guess { moments, leads, gravity_m_s2: state.gravity_m_s2 };
        let mut balance = state.body.balance(self.anatomy, &guess, travel);
        let mut turnover_j = balance.work_j.abs();
        self.each_term(moments, |term, placed, _, travel| {
            let Balance { stored_j, work_j } = term.balance(placed, travel);
            balance.stored_j += stored_j;
            balance.work_j += work_j;
            turnover_j += work_j.abs();
        });
        Solved { outcome, balance, turnover_j }
    }
}

impl Problem for Objective<'_> {
    fn gradient(&mut self, moments: &[Vec3], gradient: &mut [Vec3]) {
        let is_touched = !(self.state.patches.patches.is_empty() && self.footing.is_empty())
            || self.state.contacts.count() + self.rigging.links() > 0
            || !self.state.rig.sutures.is_empty();
        let is_turning = self.preconditionings >= FEW_ITERATIONS;
        self.place(moments, self.state.body.needs_frames() || is_touched || is_turning);
        self.scratch.loads.clear(&self.anatomy.model);
        self.each_term(moments, |term, placed, loads, _| term.add_loads(placed, loads));
        let Scratch { leads, loads, .. } = &*self.scratch;
        let guess = Guess { moments, leads, gravity_m_s2: self.state.gravity_m_s2 };
        self.state.body.gradient(self.anatomy, &guess, loads, gradient);
    }

    /// The matrix at rest, braced by the tools and turned with each moment.
    fn precondition(&mut self, vector: &mut [Vec3]) {
        let (anatomy, Scratch { solve, bracing, .. }) = (self.anatomy, &mut *self.scratch);
        let (body, patches) = (&mut *self.state.body, &mut self.state.patches.patches);
        if !(1..FEW_ITERATIONS).contains(&self.preconditionings) {
            body.turn_preconditioner(anatomy);
        }
        self.preconditionings += 1;
        bracing.follow(anatomy, body, (patches, self.actions), solve);
        body.begin_solve(anatomy, vector, solve);
        bracing.apply(patches, solve);
        body.finish_solve(anatomy, vector, solve);
    }

    fn length(&self, step: &[Vec3]) -> f64 {
        self.anatomy.longest(step)
    }
}
