//! Patches of fine elements under the tools, which dent as the continuum does.
//!
//! A force on a few nodes lies outside the coarse space. So the nodes around it are solved for, with
//! the rim where the coarse model puts it, and the coarse model takes the rim's reaction in place
//! of the force. The dent's energy is added to the coarse model's, and all forces are the gradient
//! of that sum.

mod batch;
mod compliances;
mod contacts;
mod dent;
mod elasticity;
mod elements;
mod fine_patch;
mod inertia;
mod interiors;
mod law;
mod mesh;
mod places;
mod planner;
mod polar;
mod region;
mod rim;
mod shape;
mod simd;
mod topology;

pub use self::fine_patch::{Carrier, Patch};
pub use self::planner::{Ground, Patches};
pub use self::topology::Topology;
