//! Linear algebra on vectors of 3-vectors: sparse Cholesky, SIMD kernels and minimization.

mod block_matrix;
mod cholesky;
pub mod dense;
mod elimination;
mod frontal;
mod half_solved;
mod influence;
pub mod lanes;
mod minimize;
mod packed;
mod pencil;
mod rotation;
mod scratch;
mod symmetric;
mod tiles;
pub mod wide;
mod wide_rotation;

pub use block_matrix::BlockMatrix;
pub use cholesky::Cholesky;
pub use frontal::NotPositiveDefinite;
pub use half_solved::HalfSolved;
pub use influence::Influence;
pub use minimize::{Limits, Minimizer, Outcome, Problem};
pub use packed::{PackedCholesky, Precision};
pub use pencil::{Field, Mode, Pencil};
pub use rotation::{nearest_rotation, rotation_hessian};
pub use scratch::SolveScratch;
pub use symmetric::WideSymmetric;
pub use tiles::Tiles;
pub use wide_rotation::{WideTurn, wide_hessian};

/// A node's three unknowns, such as a displacement or a force.
pub type Vec3 = nalgebra::Vector3<f64>;
/// A block that couples two nodes, or a rotation.
pub type Mat3 = nalgebra::Matrix3<f64>;
