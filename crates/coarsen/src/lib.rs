//! From a fine body to a coarse model, with a module for each method (see `docs/methods.md`).

mod adaptive;
mod average;
mod blending;
mod bounds;
mod corners;
mod embedding;
mod harmonic;
mod modal;
mod overlay;
mod ports;
mod shapes;
#[cfg(test)]
mod testing;
mod work;

use palpa_fem::FineError;
use palpa_mesh::{Body, TetMesh};
use palpa_model::{Integrator, InvalidModel, Model, Reduction};

pub use crate::ports::cuttable;
pub use crate::work::Progress;
use crate::work::Work;

/// The most that [`Options::unknowns`] may be.
pub const MAX_UNKNOWNS: usize = 200_000;
/// The first is the default.
pub static METHODS: [Method; 6] = [
    ports::METHOD,
    corners::METHOD,
    harmonic::METHOD,
    modal::METHOD,
    adaptive::METHOD,
    average::METHOD,
];

/// A way to coarsen. [`METHODS`] lists them.
#[derive(Debug)]
pub struct Method {
    /// As `--method` takes it.
    pub name: &'static str,
    /// What it does, in one line.
    pub summary: &'static str,
    reduce: fn(&Work) -> Result<Reduction, CoarsenError>,
}

impl Method {
    /// The one of [`METHODS`] with this name.
    pub fn named(name: &str) -> Option<&'static Self> {
        METHODS.iter().find(|method| method.name == name)
    }
}

/// How to coarsen a body.
#[derive(Clone, Debug)]
pub struct Options {
    /// One of [`METHODS`].
    pub method: &'static Method,
    /// The most scalar coarse unknowns that the model may have.
    pub unknowns: usize,
    /// In metres, for a method that needs one. It is generated if there is none.
    pub coarse_mesh: Option<TetMesh>,
    /// How sessions are to step the model.
    pub integrator: Integrator,
    /// For `adaptive`: the error in stress past which a tet splits, and the most tets in a step.
    pub tolerance: f64,
    /// For `adaptive`: the most tets in a step.
    pub max_front: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: &METHODS[0],
            unknowns: 6000,
            coarse_mesh: None,
            integrator: Integrator::default(),
            tolerance: 0.01,
            max_front: 12_000,
        }
    }
}

/// Why a body gives no model.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum CoarsenError {
    /// No node is free to move.
    #[error("every node is fixed, so nothing can move: free a tissue, or shrink an anchor")]
    AllFixed,
    /// Even the coarsest model has more unknowns than were allowed.
    #[error("this body needs at least {needed} unknowns, and {allowed} were allowed")]
    TooFewUnknowns {
        /// Those of the coarsest model.
        needed: usize,
        /// As [`Options::unknowns`] gave them.
        allowed: usize,
    },
    /// So many were asked for, which is over [`MAX_UNKNOWNS`].
    #[error("{0} unknowns were asked for, and the limit is {MAX_UNKNOWNS}")]
    TooManyUnknowns(usize),
    /// The given coarse mesh has more unknowns than were allowed.
    #[error(
        "the scene's coarse mesh has {needed} unknowns, and {allowed} were allowed: allow more"
    )]
    CoarseMeshTooFine {
        /// Those of that mesh.
        needed: usize,
        /// As [`Options::unknowns`] gave them.
        allowed: usize,
    },
    /// The given coarse mesh covers only this share of the body.
    #[error(
        "the coarse mesh covers only {:.0}% of the body, and half is needed: check its place and its units",
        100.0 * .0
    )]
    Uncovered(f64),
    /// The given coarse mesh overlaps itself.
    #[error("the coarse mesh's tets overlap each other: mesh it again")]
    CoveredTwice,
    /// No coarse node is free to move.
    #[error("fixed tissue holds every coarse node: allow more unknowns, or use `ports`")]
    AllHeld,
    /// The method `adaptive` was given rods, shells or finer tets.
    #[error("`adaptive` takes no rods, shells or finer tets: use another method")]
    EnrichedTree,
    /// A part of the stiffness has no Cholesky factor.
    #[error("the stiffness is singular near {near_m:.4?} m: look for flat tets or extreme moduli")]
    Singular {
        /// Where in the body that part is.
        near_m: [f64; 3],
    },
    /// The method needs a solve of the whole fine mesh, which failed.
    #[error("this method solves the whole fine mesh, which `ports` does not; but {0}")]
    Fine(#[from] FineError),
    /// The result failed a model's checks.
    #[error("the model came out unusable, as {0}: look for flat tets or extreme moduli")]
    Invalid(#[from] InvalidModel),
}

/// Makes a body's coarse model, which takes seconds to minutes. Any thread may call `report`.
pub fn coarsen(
    body: Body,
    options: &Options,
    report: &(dyn Fn(Progress) + Sync),
) -> Result<Model, CoarsenError> {
    if options.unknowns > MAX_UNKNOWNS {
        return Err(CoarsenError::TooManyUnknowns(options.unknowns));
    }
    let mut reduction = (options.method.reduce)(&Work { body: &body, options, report })?;
    if reduction.moments.is_empty() {
        return Err(CoarsenError::AllHeld);
    }
    blending::leave_room(&body, &mut reduction.cells);
    let mut model = Model::new(body, reduction, options.method.name)?;
    model.integrator = options.integrator;
    Ok(model)
}
