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

use palpa_algebra::{Mode, NotPositiveDefinite, Pencil};
use palpa_mesh::Vec3;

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

/// The squares of the lowest angular frequencies of what is stepped, rigid motions first. An adaptive
/// model has each from the front that the mode's own strain selects.
pub fn lowest_eigenvalues(
    anatomy: &Anatomy,
    count: usize,
    tolerance: f64,
) -> Result<Vec<f64>, NotPositiveDefinite> {
    let model = &anatomy.model;
    let centres: Vec<Vec3> = model.moments().iter().map(|moment| moment.centre).collect();
    let finest = Pencil::new(model.rest_matrix(1.0, 0.0), model.rest_matrix(0.0, 1.0), &centres)?;
    let stepped = |(index, mode): (usize, &Mode)| match anatomy.tree() {
        Some(tree) if mode.eigenvalue >= finest.least_eigenvalue() => {
            let modes =
                front::pencil(anatomy, tree, &mode.shape)?.lowest_modes(index + 1, tolerance);
            Ok(modes.get(index).map(|mode| mode.eigenvalue))
        }
        _ => Ok(Some(mode.eigenvalue)),
    };
    let modes = finest.lowest_modes(count, tolerance);
    let found = modes.iter().enumerate().map(stepped).map_while(Result::transpose);
    let mut eigenvalues = found.collect::<Result<Vec<f64>, _>>()?;
    // Two modes that are alike may change places, as each has its own front.
    eigenvalues.sort_by(f64::total_cmp);
    Ok(eigenvalues)
}
