//! The parts of a step's objective besides the coarse model's own.

use palpa_mesh::Vec3;

use crate::body::{Anatomy, Balance, Enriched, Frame, Guess, Loads};
use crate::constraint::{Action, Bearing, Footing};
use crate::contact::Contacts;
use crate::parameters::Effort;
use crate::patch::Patch;
use crate::rigging::{Rig, Rigging};

/// A guess of the moments, as a term sees it.
pub struct Placed<'a> {
    pub anatomy: &'a Anatomy,
    pub rigging: &'a Rigging,
    pub frames: &'a [Frame],
    pub guess: Guess<'a>,
    pub effort: &'a Effort,
    pub actions: &'a mut [Action],
    pub bearings: &'a mut [Bearing],
}

pub trait Term {
    /// Finds its own unknowns for the guess, and adds the forces that it then puts on the cells.
    fn add_loads(&mut self, at: &mut Placed, loads: &mut Loads);

    /// Finds them for the guess that ends the step, and gives its line in the account.
    fn balance(&mut self, at: &mut Placed, travel: &[Vec3]) -> Balance;
}

impl Placed<'_> {
    fn solve(&mut self, patch: &mut Patch) {
        let Self { anatomy, frames, guess, effort, actions, bearings, .. } = self;
        patch.respond(anatomy, frames, &guess.gravity_m_s2, (actions, bearings), effort);
    }
}

impl Term for Patch {
    fn add_loads(&mut self, at: &mut Placed, loads: &mut Loads) {
        at.solve(self);
        self.add_loads(at.anatomy, at.frames, loads);
    }

    fn balance(&mut self, at: &mut Placed, _: &[Vec3]) -> Balance {
        at.solve(self);
        let balance = self.balance(at.actions);
        Balance { work_j: balance.work_j + self.bearings_work_j(at.bearings), ..balance }
    }
}

impl Term for Footing {
    fn add_loads(&mut self, at: &mut Placed, loads: &mut Loads) {
        self.respond(at.anatomy, at.frames);
        self.add_loads(at.anatomy, at.frames, loads);
    }

    fn balance(&mut self, at: &mut Placed, _: &[Vec3]) -> Balance {
        Balance { stored_j: 0.0, work_j: self.respond(at.anatomy, at.frames) }
    }
}

/// It comes after the patches, which solve some of its forces.
impl Term for Contacts {
    fn add_loads(&mut self, at: &mut Placed, loads: &mut Loads) {
        self.respond();
        self.add_loads(at.anatomy, at.frames, loads);
    }

    fn balance(&mut self, _: &mut Placed, _: &[Vec3]) -> Balance {
        Balance { stored_j: 0.0, work_j: self.respond() }
    }
}

impl Term for Rig {
    fn add_loads(&mut self, at: &mut Placed, loads: &mut Loads) {
        self.respond(at.anatomy, at.rigging, at.frames, at.actions);
        self.add_loads(at.anatomy, at.frames, loads);
    }

    fn balance(&mut self, at: &mut Placed, _: &[Vec3]) -> Balance {
        let work_j = self.respond(at.anatomy, at.rigging, at.frames, at.actions);
        Balance { stored_j: 0.0, work_j }
    }
}

impl Term for Enriched {
    fn add_loads(&mut self, at: &mut Placed, loads: &mut Loads) {
        let (model, Some(weave)) = (&at.anatomy.model, &at.anatomy.weave) else { return };
        self.add_loads((model, weave), at.frames, &at.guess, loads);
    }

    fn balance(&mut self, at: &mut Placed, travel: &[Vec3]) -> Balance {
        let (model, Some(weave)) = (&at.anatomy.model, &at.anatomy.weave) else {
            return Balance::default();
        };
        self.balance((model, weave), at.frames, &at.guess, travel)
    }
}
