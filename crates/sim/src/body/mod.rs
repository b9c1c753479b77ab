//! The coarse model of the tissue, in motion. Each connected piece of its mesh is a body.

mod anatomy;
mod arm;
mod batch;
mod cells;
mod enriched;
mod frame;
mod front;
mod green;
mod guess;
mod levels;
mod motion;
mod moved_nodes;
mod node_facts;
mod node_set;
mod pieces;
mod reduced;

use palpa_algebra::NotPositiveDefinite;

pub use self::anatomy::{Anatomy, Ancestry};
pub use self::enriched::{Enriched, Relief};
pub use self::frame::Frame;
pub use self::guess::{Balance, Guess};
pub use self::motion::Motion;
pub use self::moved_nodes::MovedNodes;
pub use self::node_set::{Loads, NodeSet};
pub use self::reduced::Reduced;

/// The model's own kind of elasticity, at rest.
pub fn at_rest(anatomy: &Anatomy) -> Result<Box<dyn Reduced>, NotPositiveDefinite> {
    Ok(match front::Front::at_rest(anatomy)? {
        Some(front) => Box::new(front),
        None => Box::new(cells::Cells::at_rest(anatomy)),
    })
}
