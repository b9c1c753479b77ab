//! The coarse stand-in for a fine body.

use palpa_algebra::lanes::Rows;
use palpa_mesh::{Law, Material, Submesh, TetMesh, Vec3};

use crate::Tree;

/// What every method of coarsening makes: cells that are tied together by shared moments.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reduction {
    /// The coarse degrees of freedom, each of which is three scalar unknowns.
    pub moments: Vec<Moment>,
    /// The coarse elements.
    pub cells: Vec<Cell>,
    /// Only cells that are tets can be other than corotational.
    pub law: Law,
    /// If the method worked on coarse tets.
    pub mesh: Option<CoarseMesh>,
    /// If the cells are only the finest level, of which a step uses as much as it needs.
    pub tree: Option<Tree>,
}

/// The tets that a method worked on, for export.
#[derive(Clone, Debug, PartialEq)]
pub struct CoarseMesh {
    /// At rest, in metres.
    pub mesh: TetMesh,
    /// For each node.
    pub held: Vec<bool>,
    /// For each tet, or none at all if the method finds no material.
    pub materials: Vec<Material>,
}

/// Three coarse unknowns: a weighted sum of fine nodes' displacements.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    /// Roughly where those nodes are.
    pub centre: Vec3,
    /// The moment's size when they move by a metre, as a root mean square.
    pub scale: f64,
}

/// How one of a cell's moments answers to rigid motion.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Arm {
    /// The sum of the moment's weights.
    pub weight: f64,
    /// Its weighted sum of rest positions, from the cell's centre.
    pub lever: Vec3,
}

impl Arm {
    /// Takes levers from the origin to the centre about which they balance, and returns it.
    pub fn centre(arms: &mut [Self]) -> Vec3 {
        let total: f64 = arms.iter().map(|arm| arm.weight * arm.weight).sum();
        let centre: Vec3 = arms.iter().map(|arm| arm.lever * arm.weight / total).sum();
        arms.iter_mut().for_each(|arm| arm.lever -= centre * arm.weight);
        centre
    }
}

/// A connected lump of tets that deforms linearly in one turning frame.
///
/// The matrices act on the cell's *strain*: each arm's displacement in that frame.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cell {
    /// The origin of its frame at rest, in metres.
    pub centre: Vec3,
    /// Indices into the reduction's moments, of those that it ties together.
    pub moments: Vec<u32>,
    /// One for each of `moments`, then some for what is fixed, which never move.
    pub arms: Vec<Arm>,
    /// From its strain to the forces on its arms.
    pub stiffness: Rows<f32>,
    /// Its inertia, condensed as its stiffness is.
    pub mass: Rows<f32>,
    /// The free fine nodes.
    pub nodes: Vec<u32>,
    /// So many of the first nodes carry the visible surface.
    pub shown_nodes: usize,
    /// This cell's say in each node's position. A node's shares sum to one.
    pub shares: Vec<f32>,
    /// Each node's displacement in the frame, from the strain and then from gravity.
    pub shapes: Rows<i16>,
    /// The unit of each column of `shapes`.
    pub shape_units: Vec<f32>,
    /// Its own fine tets, with its moments held. If the cells have these, they give way under a
    /// tool, in place of a ball of the whole mesh.
    pub interior: Option<Submesh>,
}

/// A model fails a check. The text names the part at fault.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("its {0} do not make sense")]
pub struct InvalidModel(pub &'static str);
