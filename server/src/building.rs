//! From a body to a model with its accuracy report, for commands and jobs alike.

use std::sync::Arc;

use palpa_accuracy::{AccuracyError, Candidate};
use palpa_coarsen::{CoarsenError, Options, Progress};
use palpa_mesh::Body;
use palpa_model::{Accuracy, Model, PullErrors, Settings};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

const PULLS: usize = 8;
/// Past this, measuring takes long enough to be worth a choice.
const MAX_MEASURED_NODES: usize = 100_000;
/// The share of the progress that coarsening takes.
const COARSENING: f64 = 0.75;

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Measuring {
    /// If the fine mesh has at most 100,000 nodes
    #[default]
    Auto,
    Always,
    Never,
}

/// A model against its fine mesh, under small pulls that were not used to build it.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct AccuracyReport {
    /// Absent if it was not measured. The summary then says why.
    #[serde(flatten)]
    errors: Option<PullFigures>,
    pub summary: String,
    /// Present if the model is poor.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub warning: Option<String>,
}

#[derive(Clone, Copy, Serialize, Deserialize, ToSchema)]
pub struct PullFigures {
    pulls: usize,
    pub mean_shape_percent: f64,
    pub worst_shape_percent: f64,
    pub mean_force_percent: f64,
}

impl From<PullErrors> for PullFigures {
    fn from(errors: PullErrors) -> Self {
        Self {
            pulls: errors.pulls,
            mean_shape_percent: 100.0 * errors.mean_shape,
            worst_shape_percent: 100.0 * errors.worst_shape,
            mean_force_percent: 100.0 * errors.mean_force,
        }
    }
}

impl From<&Accuracy> for AccuracyReport {
    fn from(accuracy: &Accuracy) -> Self {
        let errors = match *accuracy {
            Accuracy::Measured(errors) => Some(errors.into()),
            Accuracy::Unmeasured(_) => None,
        };
        Self { errors, summary: accuracy.to_string(), warning: accuracy.warning() }
    }
}

pub fn build(
    body: Body,
    settings: Settings,
    options: &Options,
    measuring: Measuring,
    report: &(dyn Fn(Progress) + Sync),
) -> Result<Model, CoarsenError> {
    let nodes = body.mesh.nodes.len();
    let early = |progress: Progress| {
        report(Progress { fraction: COARSENING * progress.fraction, ..progress })
    };
    let mut model = palpa_coarsen::coarsen(body, options, &early)?;
    model.settings = settings;
    let model = Arc::new(model);
    let stage = "measuring accuracy";
    report(Progress { stage, fraction: COARSENING });
    let accuracy = match measuring {
        Measuring::Never => Accuracy::default(),
        Measuring::Auto if nodes > MAX_MEASURED_NODES => {
            Accuracy::Unmeasured(format!("its {nodes} fine nodes are dear to solve"))
        }
        _ => measure(&model)
            .map_or_else(|error| Accuracy::Unmeasured(error.to_string()), Accuracy::Measured),
    };
    report(Progress { stage, fraction: 1.0 });
    let mut model = Arc::unwrap_or_clone(model);
    model.accuracy = accuracy;
    Ok(model)
}

fn measure(model: &Arc<Model>) -> Result<PullErrors, AccuracyError> {
    let pulls = palpa_accuracy::pulls(&model.body().smeared(), PULLS)?;
    Ok(Candidate::new(model.clone())?.pull_errors(&pulls)?.0)
}
