//! The models that cuts lead to, and the orders for them.

use std::sync::Arc;

use palpa_mesh::{Sweep, Vec3};
use palpa_model::{Cut, CutError, Cuttable, Lineage};

use super::history::Extent;
use crate::dynamics::Dynamics;
use crate::solver::Background;

/// A model, and how much of the history it has had.
#[derive(Clone, Debug)]
pub struct Generation {
    pub cuttable: Arc<dyn Cuttable>,
    pub dynamics: Arc<Dynamics>,
    pub extent: Extent,
    pub crumbs: usize,
}

pub type Made = Result<(Generation, Option<Lineage>), CutError>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Task {
    Cut,
    /// The whole history, from the uncut model.
    CutAfresh,
    /// It is given up if there is more to cut.
    Refine,
}

#[derive(Debug)]
pub struct Order {
    pub age_steps: usize,
    /// For an operation that has no clock.
    pub delay_steps: usize,
    pub task: Task,
    pub extent: Extent,
    pub made: Background<Made>,
}

impl Generation {
    pub fn after(&self, (sweeps, removals): &(Vec<Sweep>, Vec<Vec3>), extent: Extent) -> Made {
        self.with(self.cuttable.cut(sweeps, removals)?, extent)
    }

    pub fn with(&self, Cut { after, lineage, crumbs }: Cut, extent: Extent) -> Made {
        let dynamics = match &lineage {
            Some(lineage) => self.dynamics.after_cut(&*after, lineage).map(Arc::new),
            None => Ok(self.dynamics.clone()),
        };
        let dynamics = dynamics.map_err(|error| CutError::Failed(error.to_string()))?;
        Ok((Self { cuttable: after, dynamics, extent, crumbs: self.crumbs + crumbs }, lineage))
    }
}
