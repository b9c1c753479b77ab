use std::sync::Arc;
use std::time::Instant;

use palpa_accuracy::{Candidate, Reference, Trial};
use palpa_coarsen::{Method, Options, coarsen};
use palpa_mesh::{Body, Law};
use palpa_model::Settings;
use serde::Serialize;

use crate::building::PullFigures;
use crate::commands::bench;

const FREQUENCIES: usize = 3;
const TICKS: u32 = 120;

#[derive(Serialize)]
pub struct Comparison {
    pub name: String,
    pub tets: usize,
    /// The budget.
    pub unknowns: usize,
    pub pulls: usize,
    pub fine_frequencies_hz: Vec<f64>,
    pub methods: Vec<Row>,
}

#[derive(Serialize)]
pub struct Row {
    pub method: &'static str,
    #[serde(flatten)]
    pub figures: Option<Figures>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

#[derive(Serialize)]
pub struct Figures {
    pub unknowns: usize,
    #[serde(flatten)]
    pub pulls: PullFigures,
    /// Under a slight weight. None if the body would fall.
    pub sag_percent: Option<f64>,
    /// The same as a root mean square over all nodes.
    pub overall_sag_percent: Option<f64>,
    /// Under the scene's gravity, against the fine mesh by the method's own law. None if it has no
    /// gravity, or either finds no equilibrium.
    pub full_sag_percent: Option<f64>,
    pub frequencies_hz: Vec<f64>,
    pub coarsen_s: f64,
    /// The median tick of `palpa bench`. None if the body has no room for its tools.
    pub step_ms: Option<f64>,
    /// Each fine node's error: the worst of the pulls, and in the slight sag.
    #[serde(skip)]
    pub maps: [Option<Vec<f64>>; 2],
}

/// What the fine mesh does.
struct Truth<'a> {
    body: &'a Body,
    settings: &'a Settings,
    pulls: Vec<Trial>,
    sag: Option<Trial>,
    /// For each law that has been asked for.
    full_sags: Vec<(Law, Option<Trial>)>,
}

pub fn compare(
    body: &Body,
    settings: &Settings,
    methods: impl Iterator<Item = &'static Method>,
    options: &Options,
    pulls: usize,
) -> anyhow::Result<Comparison> {
    tracing::info!("solving the fine mesh");
    let smeared = body.smeared();
    let reference = Reference::new(&smeared)?;
    let mut truth = Truth {
        body,
        settings,
        pulls: palpa_accuracy::pulls(&smeared, pulls)?,
        sag: reference.sag(),
        full_sags: Vec::new(),
    };
    let fine_frequencies_hz =
        or_warn("frequencies", reference.frequencies_hz(FREQUENCIES)).unwrap_or_default();
    drop(reference);
    let row = |method: &'static Method| {
        tracing::info!("trying {}", method.name);
        let (figures, error) = match truth.judge(&Options { method, ..options.clone() }) {
            Ok(figures) => (Some(figures), None),
            Err(error) => (None, Some(error.to_string())),
        };
        Row { method: method.name, figures, error }
    };
    let methods = methods.map(row).collect();
    let (name, tets, pulls) = (body.name.clone(), body.mesh.tets.len(), truth.pulls.len());
    Ok(Comparison { name, tets, unknowns: options.unknowns, pulls, fine_frequencies_hz, methods })
}

impl Truth<'_> {
    fn judge(&mut self, options: &Options) -> anyhow::Result<Figures> {
        let (body, start) = (self.body.clone(), Instant::now());
        let mut model = coarsen(body, options, &|_| ())?;
        model.settings = self.settings.clone();
        let model = Arc::new(model);
        let coarsen_s = start.elapsed().as_secs_f64();
        let mut candidate = Candidate::new(model.clone())?;
        let (pulls, worst) = candidate.pull_errors(&self.pulls)?;
        let sag = self.sag.as_ref().and_then(|trial| or_warn("sag", candidate.miss(trial)));
        let overall_sag =
            self.sag.as_ref().zip(sag.as_ref()).map(|(trial, miss)| trial.overall_error(miss));
        let full_sag = self.full_sag(model.reduction().law);
        let full_sag = full_sag.and_then(|trial| or_warn("full sag", candidate.miss(trial)));
        Ok(Figures {
            unknowns: model.unknowns(),
            pulls: pulls.into(),
            sag_percent: sag.as_ref().map(|miss| 100.0 * miss.shape),
            overall_sag_percent: overall_sag.map(|error| 100.0 * error),
            full_sag_percent: full_sag.map(|miss| 100.0 * miss.shape),
            frequencies_hz: or_warn("frequencies", candidate.frequencies_hz(FREQUENCIES))
                .unwrap_or_default(),
            coarsen_s,
            step_ms: or_warn("step", bench::median_tick_ms(model, TICKS)),
            maps: [Some(worst), sag.map(|miss| miss.nodes)],
        })
    }

    fn full_sag(&mut self, law: Law) -> Option<&Trial> {
        if self.full_sags.iter().all(|known| known.0 != law) {
            let trial = or_warn("fine full sag", Trial::full_weight(&self.body.smeared(), law));
            self.full_sags.push((law, trial.flatten()));
        }
        self.full_sags.iter().find(|known| known.0 == law)?.1.as_ref()
    }
}

/// One missing figure does not cost the others.
fn or_warn<T>(figure: &str, outcome: Result<T, impl std::fmt::Display>) -> Option<T> {
    outcome.inspect_err(|error| tracing::warn!("no {figure}: {error:#}")).ok()
}
