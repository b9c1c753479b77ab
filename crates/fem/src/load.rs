//! Static loads, which the fine and the coarse solvers both take.

use palpa_mesh::{Body, Vec3};

/// The forces on pulled nodes come from a dense system of three times this size.
pub const MAX_PULLED_NODES: usize = 1000;

/// What acts on a body in a static solve.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Load {
    /// It stands in for the body's own, and may be zero.
    pub gravity_m_s2: Vec3,
    /// With none, only gravity acts.
    pub pull: Option<Pull>,
}

/// Free nodes that are all moved alike, and held there.
#[derive(Clone, Debug, PartialEq)]
pub struct Pull {
    /// Indices into the fine mesh's nodes.
    pub nodes: Vec<u32>,
    /// The displacement of each.
    pub move_m: Vec3,
}

/// Where a body comes to rest under a load.
#[derive(Clone, Debug, PartialEq)]
pub struct Equilibrium {
    /// Of every fine node.
    pub displacements_m: Vec<Vec3>,
    /// The total force that holds the pulled nodes.
    pub force_n: Vec3,
}

/// Why a load gives no equilibrium.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum LoadError {
    /// No node of the boundary is free.
    #[error("the whole boundary is fixed, so there is nothing to pull")]
    NothingToPull,
    /// The pull holds so many nodes, which is over the limit.
    #[error("the pull covers {0} nodes, and the limit is {MAX_PULLED_NODES}: use a smaller radius")]
    TooManyNodes(usize),
    /// A piece has weight, and nothing holds it.
    #[error("gravity acts on a piece of the body that nothing holds: anchor it in the scene")]
    Falling,
    /// The iterations did not converge.
    #[error("no equilibrium was found: try a smaller load")]
    Unsettled,
}

impl Pull {
    /// Takes every free boundary node within `radius_m` of `at_m`, or else the nearest one.
    pub fn new(body: &Body, at_m: Vec3, radius_m: f64, move_m: Vec3) -> Result<Self, LoadError> {
        let boundary = &body.surface.carriers[..body.surface.outer_vertices];
        let free = boundary.iter().map(|point| point.nodes[0]);
        let free = free.filter(|&node| !body.fixed[node as usize]);
        let distance = |node: &u32| (body.mesh.nodes[*node as usize] - at_m).norm();
        let mut nodes: Vec<u32> = free.clone().filter(|node| distance(node) <= radius_m).collect();
        if nodes.is_empty() {
            let nearest = free.min_by(|a, b| distance(a).total_cmp(&distance(b)));
            nodes.push(nearest.ok_or(LoadError::NothingToPull)?);
        }
        if nodes.len() > MAX_PULLED_NODES {
            return Err(LoadError::TooManyNodes(nodes.len()));
        }
        Ok(Self { nodes, move_m })
    }
}

impl Load {
    /// Refuses gravity on a piece that neither a fixed node nor the pull holds.
    pub fn check_support(&self, body: &Body) -> Result<(), LoadError> {
        if self.gravity_m_s2 == Vec3::zeros() {
            return Ok(());
        }
        let pieces = body.mesh.pieces();
        let mut is_held = vec![false; pieces.len()];
        let pulled = self.pull.iter().flat_map(|pull| &pull.nodes).map(|&node| node as usize);
        for node in (0..pieces.len()).filter(|&node| body.fixed[node]).chain(pulled) {
            is_held[pieces[node] as usize] = true;
        }
        let all_held = body.mesh.tets.iter().all(|tet| is_held[pieces[tet[0] as usize] as usize]);
        if all_held { Ok(()) } else { Err(LoadError::Falling) }
    }
}
