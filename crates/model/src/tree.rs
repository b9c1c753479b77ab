//! The coarser levels above a coarse mesh, for a front that adapts (Imai et al. 2013).

use nalgebra::Vector6;
use palpa_mesh::Tensor;

/// Tets are numbered level by level: the branches, roots first, and then the coarse mesh's own,
/// which are the leaves. All have the coarse mesh's nodes.
#[derive(Clone, Debug, PartialEq)]
pub struct Tree {
    /// How many tets the coarsest level has.
    pub roots: usize,
    /// Every tet that has children.
    pub branches: Vec<Branch>,
    /// For each of the last nodes, the ends of the edge that it halves. They come before it.
    pub midpoints: Vec<[u32; 2]>,
    /// The most tets that are stepped at once, unless fixed tissue needs more.
    pub max_front: usize,
}

/// A tet with eight children.
#[derive(Clone, Debug, PartialEq)]
pub struct Branch {
    /// Indices into the coarse mesh's nodes.
    pub nodes: [u32; 4],
    /// The elasticity that stands in for its children's, in pascals.
    pub tensor: Tensor,
    /// The least and the greatest of each Green strain for which the tensor holds.
    pub range: [Vector6<f64>; 2],
}

impl Tree {
    /// The numbers of a branch's eight children.
    pub fn children(&self, branch: usize) -> std::ops::Range<usize> {
        self.roots + 8 * branch..self.roots + 8 * branch + 8
    }
}
