//! Voronoi filters (Casafranca and Otaduy): rods, shells and finer tets on a coarse motion.
//!
//! Their nodes fall into regions. Each region's mean goes with the tissue at its centroid, which
//! is the paper's coarse node. All else is *detail*, and follows from their own energy.

mod bend;
mod detail;
mod fabric;
mod follower;
mod joined;
mod modified_cg;
mod regions;
mod simplex;

pub use detail::{Carriage, Detail};
pub use fabric::Fabric;
pub use follower::Follower;
pub use joined::Joined;
pub use modified_cg::Effort;
pub use regions::Regions;
