//! A coarse model against its fine mesh, under loads whose fine answers are found once.

mod mesh_error;
mod pulls;
mod unpatched;

use std::f64::consts::TAU;
use std::sync::Arc;

use palpa_algebra::{Field, NotPositiveDefinite};
use palpa_fem::{FineError, FineSolver, LinearBody, Load, LoadError, Piece, Stepping};
use palpa_mesh::{Body, Law, Vec3};
use palpa_model::{Model, PullErrors};
use palpa_sim::{DynamicsError, Statics};

pub use crate::mesh_error::{PROBE_RADIUS_M, mesh_error};
pub use crate::pulls::pulls;
pub use crate::unpatched::unpatched_shape_errors;

const FREQUENCY_TOLERANCE: f64 = 1e-4;

/// Why a model could not be compared with its fine mesh.
#[derive(Debug, thiserror::Error)]
pub enum AccuracyError {
    /// The whole boundary is fixed.
    #[error("the boundary has no free node to pull")]
    NothingToPull,
    /// The fine mesh could not be solved.
    #[error(transparent)]
    Fine(#[from] FineError),
    /// The model could not be prepared.
    #[error(transparent)]
    Coarse(#[from] DynamicsError),
    /// The model's solve of a test load failed.
    #[error("the model found no equilibrium under a test load")]
    Unsettled(#[from] LoadError),
    /// The model's matrices have no Cholesky factor.
    #[error("the model has no modes: {0}")]
    Singular(#[from] NotPositiveDefinite),
}

/// A load, and what the fine mesh does under it.
pub struct Trial {
    load: Load,
    held: Vec<u32>,
    displacements_m: Field,
    force_n: Vec3,
    /// What errors of shape are a share of.
    scale_m: f64,
}

/// How a model missed a trial.
pub struct Miss {
    /// At each fine node, as a share of the load's displacement.
    pub nodes: Vec<f64>,
    /// The largest of those (Torres et al. 2016, section 6).
    pub shape: f64,
    /// Zero for a load with no pull.
    pub force: f64,
}

/// The fine mesh, factored.
pub struct Reference<'a>(LinearBody<'a>);

impl<'a> Reference<'a> {
    /// Linearizes the fine body about its rest shape.
    pub fn new(body: &'a Body) -> Result<Self, AccuracyError> {
        Ok(Self(LinearBody::new(body)?))
    }

    /// A slight weight along the body's gravity, or else down its z axis. None if it would fall.
    pub fn sag(&self) -> Option<Trial> {
        let LinearBody { body, masses, .. } = &self.0;
        if !is_anchored(body) {
            return None;
        }
        let down = body.gravity_m_s2.try_normalize(0.0).unwrap_or(-Vec3::z());
        let sag = self.0.solve(vec![masses.iter().map(|&mass| down * mass).collect()]).pop()?;
        let factor = 0.01 * body.mesh.element_size() / longest(&sag);
        Some(Trial::weight(down * factor, sag.iter().map(|moved| moved * factor).collect()))
    }

    /// The lowest, leaving out rigid motion.
    pub fn frequencies_hz(&self, count: usize) -> Result<Vec<f64>, AccuracyError> {
        let [_, modes] = self.0.modes(count, FREQUENCY_TOLERANCE)?;
        Ok(modes.iter().map(|mode| frequency_hz(mode.eigenvalue)).collect())
    }
}

impl Trial {
    /// The body's whole weight, with large deformation by this law. None if it has none, or would fall.
    pub fn full_weight(body: &Body, law: Law) -> Result<Option<Self>, AccuracyError> {
        if body.gravity_m_s2 == Vec3::zeros() || !is_anchored(body) {
            return Ok(None);
        }
        let mut fine = FineSolver::new(body, Stepping::quasi_static())?.with_law(law);
        let answer = fine.settle(&Load { gravity_m_s2: body.gravity_m_s2, pull: None })?;
        Ok(Some(Self::weight(body.gravity_m_s2, answer.displacements_m)))
    }

    /// A miss of this trial over all nodes: the root mean square of their errors, as a share of that
    /// of their displacements. Unlike [`Miss::shape`], one thin flap cannot decide it.
    pub fn overall_error(&self, miss: &Miss) -> f64 {
        let errors: f64 = miss.nodes.iter().map(|error| (error * self.scale_m).powi(2)).sum();
        (errors / self.displacements_m.iter().map(Vec3::norm_squared).sum::<f64>()).sqrt()
    }

    fn weight(gravity_m_s2: Vec3, displacements_m: Field) -> Self {
        let (load, scale_m) = (Load { gravity_m_s2, pull: None }, longest(&displacements_m));
        Self { load, held: Vec::new(), displacements_m, force_n: Vec3::zeros(), scale_m }
    }
}

/// A model, solved as `palpa solve` does, but with no floor, as the fine mesh has none.
pub struct Candidate {
    model: Arc<Model>,
    statics: Statics,
}

impl Candidate {
    /// Prepares the model for static loads, with no floor.
    pub fn new(model: Arc<Model>) -> Result<Self, AccuracyError> {
        Ok(Self { statics: Statics::new(model.clone())?.without_floor(), model })
    }

    /// Solves the trial's load with the model, and compares that with the fine mesh's answer.
    pub fn miss(&mut self, trial: &Trial) -> Result<Miss, AccuracyError> {
        let answer = self.statics.settle_holding(&trial.load, &trial.held)?;
        let pairs = answer.displacements_m.iter().zip(&trial.displacements_m);
        let nodes: Vec<f64> =
            pairs.map(|(own, fine)| own.metric_distance(fine) / trial.scale_m).collect();
        let force = match trial.load.pull {
            Some(_) => answer.force_n.metric_distance(&trial.force_n) / trial.force_n.norm(),
            None => 0.0,
        };
        Ok(Miss { shape: nodes.iter().copied().fold(0.0, f64::max), nodes, force })
    }

    /// Also returns each node's largest error.
    pub fn pull_errors(
        &mut self,
        pulls: &[Trial],
    ) -> Result<(PullErrors, Vec<f64>), AccuracyError> {
        let mut errors =
            PullErrors { pulls: pulls.len(), mean_shape: 0.0, worst_shape: 0.0, mean_force: 0.0 };
        let mut worst = vec![0.0; self.model.body().fixed.len()];
        for pull in pulls {
            let Miss { nodes, shape, force } = self.miss(pull)?;
            errors.mean_shape += shape / pulls.len() as f64;
            errors.mean_force += force / pulls.len() as f64;
            errors.worst_shape = errors.worst_shape.max(shape);
            worst.iter_mut().zip(nodes).for_each(|(worst, error)| *worst = error.max(*worst));
        }
        let is_finite = (errors.mean_shape + errors.mean_force).is_finite();
        if is_finite { Ok((errors, worst)) } else { Err(LoadError::Unsettled.into()) }
    }

    /// The lowest of what is stepped, leaving out as many as the body has rigid motions.
    pub fn frequencies_hz(&self, count: usize) -> Result<Vec<f64>, AccuracyError> {
        let rigid = Piece::rigid_motions(self.model.body())?;
        let eigenvalues = self.statics.lowest_eigenvalues(rigid + count, FREQUENCY_TOLERANCE)?;
        Ok(eigenvalues.into_iter().skip(rigid).map(frequency_hz).collect())
    }
}

fn is_anchored(body: &Body) -> bool {
    Piece::all_of(body).iter().all(|piece| piece.freedoms == 0)
}

fn frequency_hz(eigenvalue: f64) -> f64 {
    eigenvalue.max(0.0).sqrt() / TAU
}

fn longest(field: &[Vec3]) -> f64 {
    field.iter().map(Vec3::norm).fold(0.0, f64::max)
}
