//! From a body to a model with its accuracy report, for commands and jobs alike.

use std::sync::Arc;

use palpa_accuracy::{AccuracyError, Candidate, PROBE_RADIUS_M};
use palpa_coarsen::{CoarsenError, Options, Progress};
use palpa_mesh::{Body, ScanKind};
use palpa_model::{Accuracy, Model, PullErrors, Settings};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

const PULLS: usize = 8;
/// A mesh that changes the force on a probe by more gets a warning.
const COARSE_MESH_PERCENT: f64 = 12.0;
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
#[derive(Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct AccuracyReport {
    /// Absent if it was not measured. The summary then says why.
    #[serde(flatten)]
    errors: Option<PullFigures>,
    /// How much harder the probe is pushed than on a mesh twice as fine. Absent if not measured.
    #[serde(skip_serializing_if = "Option::is_none")]
    mesh_force_percent: Option<f64>,
    pub summary: String,
    /// Present if the model is poor, or its elements are too coarse for the tools.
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

impl From<&Model> for AccuracyReport {
    fn from(Model { accuracy, mesh_error, .. }: &Model) -> Self {
        let errors = match *accuracy {
            Accuracy::Measured(errors) => Some(errors.into()),
            Accuracy::Unmeasured(_) => None,
        };
        let (mut summary, mesh_force_percent) =
            (accuracy.to_string(), mesh_error.map(|error| 100.0 * error));
        let radius_mm = 1e3 * PROBE_RADIUS_M;
        summary.extend(mesh_force_percent.map(|percent| {
            format!("; the mesh adds {percent:.1}% to the force on a probe of {radius_mm} mm radius, against one twice as fine")
        }));
        let coarse = mesh_force_percent.filter(|percent| percent.abs() > COARSE_MESH_PERCENT).map(|percent| {
            format!("the elements are too coarse for the tools: a probe's force is {percent:.0}% off; mesh it with a smaller `element_size_m`, or give a finer mesh")
        });
        let warning = accuracy
            .warning()
            .into_iter()
            .chain(coarse)
            .reduce(|first, second| format!("{first}; also, {second}"));
        Self { errors, mesh_force_percent, summary, warning }
    }
}

/// For each tissue, whether it has some tet, strand or finer part of it.
pub fn present_tissues(model: &Model) -> Vec<bool> {
    let body = model.body();
    let mut is_present = vec![false; body.tissues.len()];
    let strands = model.settings.field.strands.iter().map(|strand| &strand.tissue);
    let finer = body.enrichments.iter().map(|enrichment| &enrichment.tissue);
    for &tissue in body.tet_tissues.iter().chain(strands).chain(finer) {
        is_present[usize::from(tissue)] = true;
    }
    is_present
}

/// Of those that are present, or else of the others.
pub fn tissue_names(model: &Model, are_present: bool) -> Vec<String> {
    let tissues = model.body().tissues.iter().zip(present_tissues(model));
    let wanted = tissues.filter(|(_, is_present)| *is_present == are_present);
    wanted.map(|(tissue, _)| tissue.name.clone()).collect()
}

/// Whether it holds a patient's intensities. Labels and a demo's made-up scan do not count.
pub fn has_scan(body: &Body) -> bool {
    body.scans.iter().any(|scan| scan.kind == ScanKind::Measured)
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
    // The report is of the bodies alone, as the fine solver has no tethers and no strands.
    let field = std::mem::take(&mut model.settings.field);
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
    let mesh_error = (measuring != Measuring::Never)
        .then(|| palpa_accuracy::mesh_error(&model.body().smeared()));
    report(Progress { stage, fraction: 1.0 });
    let mut model = Arc::unwrap_or_clone(model);
    (model.accuracy, model.mesh_error) = (accuracy, mesh_error.flatten());
    model.settings.field = field;
    Ok(model)
}

fn measure(model: &Arc<Model>) -> Result<PullErrors, AccuracyError> {
    let pulls = palpa_accuracy::pulls(&model.body().smeared(), PULLS)?;
    Ok(Candidate::new(model.clone())?.pull_errors(&pulls)?.0)
}
