//! What a step asks of a coarse model, whichever method made it.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use palpa_algebra::{NotPositiveDefinite, SolveScratch};
use palpa_mesh::Vec3;
use palpa_model::Cell;

use super::anatomy::Anatomy;
use super::frame::Frame;
use super::guess::{Balance, Guess};
use super::node_set::Loads;

/// The elasticity, viscosity and inertia of the moments, with the history that those need.
pub trait Reduced: Debug + Send + Sync + UnwindSafe + RefUnwindSafe {
    /// One for each cell, as it was last placed.
    fn frames(&self) -> &[Frame];

    fn place(&mut self, anatomy: &Anatomy, moments: &[Vec3], gravity_m_s2: &Vec3);

    /// Notes which cells are in loose pieces, and so fall. Only a model that can be cut needs to.
    fn loosen(&mut self, _: &Anatomy, _is_loose: &dyn Fn(&Cell) -> bool) {}

    /// The moments of those cells, in rising order.
    fn loose_moments(&self) -> &[u32] {
        &[]
    }

    /// While this is on, it may leave all other cells where they were placed, and omit their forces.
    fn keep_to_loose(&mut self, _is_on: bool) {}

    /// Whether a guess must be placed before its own forces can be found.
    fn needs_frames(&self) -> bool {
        true
    }

    /// Sets the elastic, viscous and inertial forces, less the weight and the loads.
    fn gradient(&mut self, anatomy: &Anatomy, guess: &Guess, loads: &Loads, gradient: &mut [Vec3]);

    /// The work is that of weight and inertia, over the step's `travel`.
    fn balance(&mut self, anatomy: &Anatomy, guess: &Guess, travel: &[Vec3]) -> Balance;

    /// The preconditioner is `R inv(L L') R'`, for the step's matrix `L L'` at rest. This takes
    /// the rotations `R` from the frames.
    fn turn_preconditioner(&mut self, anatomy: &Anatomy);

    /// Leaves `inv(L) R' vector` in the scratch, and spoils the vector.
    fn begin_solve(&mut self, anatomy: &Anatomy, vector: &mut [Vec3], scratch: &mut SolveScratch);

    /// The same without `R`.
    fn begin_solve_at_rest(
        &mut self,
        anatomy: &Anatomy,
        load: &mut [Vec3],
        scratch: &mut SolveScratch,
    );

    fn finish_solve(&mut self, anatomy: &Anatomy, vector: &mut [Vec3], scratch: &mut SolveScratch);

    /// Ends a step at the placed moments, and says whether other unknowns are free from now on.
    fn commit(&mut self, anatomy: &Anatomy, moments: &[Vec3]) -> Result<bool, NotPositiveDefinite>;

    /// Places it, as if it had long stood there.
    fn stop_at(&mut self, anatomy: &Anatomy, moments: &[Vec3], gravity_m_s2: &Vec3);

    /// Sets the entries that are not free from those that are.
    fn conform(&self, _field: &mut [Vec3]) {}

    /// Of an adaptive model: whether each branch is split, and how many tets are stepped.
    fn front(&self) -> Option<(&[bool], usize)> {
        None
    }
}
