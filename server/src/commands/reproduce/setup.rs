//! The bodies, models and clocks that the experiments share.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result};
use palpa_coarsen::{Method, Options, coarsen};
use palpa_fem::{FineSolver, Load, Stepping};
use palpa_mesh::Body;
use palpa_model::Model;
use palpa_scene::Demo;
use palpa_sim::{Dynamics, Inputs, World};

/// Of every step that is timed.
pub const RATE_HZ: f64 = 60.0;
/// As in a live step.
const TOLERANCE_M: f64 = 2e-5;
/// The first half second, in which a body that is let go under its weight still moves.
const TIMED_STEPS: usize = 30;

/// A built-in body, and the unknowns that suit it.
pub fn demo(name: &str) -> Result<(Body, usize)> {
    let demo = Demo::named(name).with_context(|| format!("there is no demo {name:?}"))?;
    Ok(((demo.body)(), demo.unknowns))
}

/// The usual options, but for these.
pub fn options(method: &str, unknowns: usize) -> Result<Options> {
    let method = Method::named(method).with_context(|| format!("there is no method {method:?}"))?;
    Ok(Options { method, unknowns, ..Options::default() })
}

/// Coarsens a copy of the body.
pub fn model(body: &Body, options: &Options) -> Result<Arc<Model>> {
    Ok(Arc::new(coarsen(body.clone(), options, &|_| ())?))
}

/// What `work` gives, and how long it took.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

/// NaN if there are none.
pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}

/// The median seconds of a step of the fine mesh, and of the model, as the body falls into its sag.
/// They take turns, so that both meet the same machine.
pub fn step_times_s(model: &Arc<Model>) -> Result<[f64; 2]> {
    let (body, law) = (model.body(), model.reduction().law);
    let mut fine = FineSolver::new(body, Stepping::new(RATE_HZ))?.with_law(law);
    let mut coarse = World::new(Arc::new(Dynamics::new(model.clone(), RATE_HZ)?));
    let load = Load { gravity_m_s2: body.gravity_m_s2, pull: None };
    let (mut fine_s, mut coarse_s) = (Vec::new(), Vec::new());
    for _ in 0..TIMED_STEPS {
        let (outcome, seconds) = timed(|| fine.step(&load, TOLERANCE_M));
        fine_s.push(outcome.map(|_| seconds)?);
        let (outcome, seconds) = timed(|| coarse.step(&Inputs::default(), &mut |_| ()));
        coarse_s.push(outcome.map(|()| seconds)?);
    }
    Ok([fine_s, coarse_s].map(median))
}
