//! What a simulation asks of a method whose models can be cut.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::Arc;

use palpa_mesh::{Mark, Sweep, Vec3};

use crate::Model;

/// A model as it stands after any cuts. It never changes: a cut gives another.
pub trait Cuttable: Debug + Send + Sync {
    /// As it is after all cuts so far.
    fn model(&self) -> &Arc<Model>;

    /// One for each outer triangle of its surface.
    fn triangle_marks(&self) -> &[Mark];

    /// Cuts along the sweeps, and takes away the free pieces that hold any of `removals`.
    fn cut(&self, sweeps: &[Sweep], removals: &[Vec3]) -> Result<Cut, CutError>;

    /// Whether it has been cut since it was last refined.
    fn needs_refining(&self) -> bool;

    /// The same tissue, with a coarse model that fits its wounds better. It may take a few rounds,
    /// each longer than a cut.
    fn refine(&self) -> Cut;
}

/// What came of cutting a model.
#[derive(Debug)]
pub struct Cut {
    /// The model with this cut, which can be cut again.
    pub after: Arc<dyn Cuttable>,
    /// None if nothing has come apart yet, so that the model is the same.
    pub lineage: Option<Lineage>,
    /// The pieces that were too small to keep.
    pub crumbs: usize,
}

/// How a model follows from the one before a cut. Nodes keep their numbers.
#[derive(Debug)]
pub struct Lineage {
    /// Each node that is new, has moved or has been parted, as a weighted mean of earlier nodes.
    pub origins: BTreeMap<u32, Vec<(u32, f64)>>,
    /// For each node, whether any tet round it has changed or gone.
    pub changed_nodes: Vec<bool>,
    /// For each cell, its earlier number if only the numbers of its moments have changed.
    pub cells: Vec<Option<usize>>,
    /// For each moment of the new model, how it follows from the earlier ones.
    pub moments: Vec<Descent>,
}

/// Where a moment's value comes from.
#[derive(Debug)]
pub enum Descent {
    /// The earlier moment of this number.
    Kept(usize),
    /// A weighted sum of earlier nodes' displacements.
    Fresh(Vec<(u32, f64)>),
}

/// Why a model was not cut.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum CutError {
    /// It was coarsened by this method, which does not support cuts.
    #[error(
        "only a model by the method `ports` can be cut, and this one is by `{0}`: coarsen its scene again with `--method ports`"
    )]
    Method(String),
    /// The cut model could not be made, for this reason.
    #[error("the tissue could not be cut there, as {0}")]
    Failed(String),
}
