//! From a fine body to a coarse model, with a module for each method (see `docs/methods.md`).

mod adaptive;
mod average;
mod blending;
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

#[derive(Debug)]
pub struct Method {
    pub name: &'static str,
    pub summary: &'static str,
    reduce: fn(&Work) -> Result<Reduction, CoarsenError>,
}

impl Method {
    pub fn named(name: &str) -> Option<&'static Self> {
        METHODS.iter().find(|method| method.name == name)
    }
}

#[derive(Clone, Debug)]
pub struct Options {
    pub method: &'static Method,
    /// The most scalar coarse unknowns that the model may have.
    pub unknowns: usize,
    /// In metres, for a method that needs one. It is generated if there is none.
    pub coarse_mesh: Option<TetMesh>,
    pub integrator: Integrator,
    /// For `adaptive`: the error in stress past which a tet splits, and the most tets in a step.
    pub tolerance: f64,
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
            max_front: 4000,
        }
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum CoarsenError {
    #[error("every node is fixed, so nothing can move: free a tissue, or shrink an anchor")]
    AllFixed,
    #[error("this body needs at least {needed} unknowns, and {allowed} were allowed")]
    TooFewUnknowns { needed: usize, allowed: usize },
    #[error("{0} unknowns were asked for, and the limit is {MAX_UNKNOWNS}")]
    TooManyUnknowns(usize),
    #[error(
        "the scene's coarse mesh has {needed} unknowns, and {allowed} were allowed: allow more"
    )]
    CoarseMeshTooFine { needed: usize, allowed: usize },
    #[error(
        "the coarse mesh covers only {:.0}% of the body, and half is needed: check its place and its units",
        100.0 * .0
    )]
    Uncovered(f64),
    #[error("the coarse mesh's tets overlap each other: mesh it again")]
    CoveredTwice,
    #[error("fixed tissue holds every coarse node: allow more unknowns, or use `ports`")]
    AllHeld,
    #[error("`adaptive` takes no rods, shells or finer tets: use another method")]
    EnrichedTree,
    #[error("the stiffness is singular near {near_m:.4?} m: look for flat tets or extreme moduli")]
    Singular { near_m: [f64; 3] },
    #[error("this method solves the whole fine mesh, which `ports` does not; but {0}")]
    Fine(#[from] FineError),
    #[error("the model came out unusable, as {0}: look for flat tets or extreme moduli")]
    Invalid(#[from] InvalidModel),
}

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
