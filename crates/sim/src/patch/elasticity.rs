//! What resists a dent.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use palpa_mesh::{Mat3, Vec3};

/// The energy of a patch's unknowns, in its own frame and with its rim held.
pub trait Elasticity: Debug + Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Sets the gradient of the step's potential. Returns the elastic energy, and that potential.
    fn evaluate(&mut self, dent: &[Vec3], gradient: &mut [Vec3]) -> [f64; 2];

    /// Takes the dent that was evaluated last as that after a step.
    fn commit(&mut self) {}

    /// Sets each unknown's rotation in the dent that was evaluated last. Returns the largest
    /// squared strain by which that dent is not linear.
    fn find_rotations(&mut self, _rotations: &mut [Mat3]) -> f64 {
        0.0
    }

    /// How many times stiffer viscosity makes it in a step, in the mean.
    fn stiffening(&self) -> f64 {
        1.0
    }
}
