//! Imai et al. 2013, section 6 and figures 6 to 8.

use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use palpa_coarsen::Options;
use palpa_mesh::{Body, TetMesh, Tissue, Vec3};
use palpa_sim::{Dynamics, Inputs, Simulation, Stage};

use super::report::{Experiment, Figure};
use super::setup::{RATE_HZ, median, model, options};

pub const EXPERIMENT: Experiment = Experiment {
    name: "adaptive",
    paper: "Imai, Yue, Chen and Nishita 2013",
    summary: "A box on a wall sags, beside its own finest level. Errors are shares of its length, at their worst step.",
    differences: &[
        "The paper gives no size or modulus. This box is 120 mm long, and takes seconds to sag, as the paper's does.",
        "The published errors are bounds, and its times are given only as an order of magnitude faster, and as comparable.",
        "Palpa's front refines sooner, so the coarse step is timed under a weight too slight to refine it.",
        "The paper's step is explicit. Palpa's is implicit, and places the finest tets in every step.",
    ],
    run,
};

const LENGTH_M: f64 = 0.12;

fn run() -> Result<Vec<Figure>> {
    let (slow, sudden, slight) = (sag(0.2, 600)?, sag(2.0, 120)?, sag(1e-5, 25)?);
    Ok(vec![
        Figure::beside("mean error, %", 100.0 * slow.mean_error, 0.5),
        Figure::beside("largest error, %", 100.0 * slow.largest_error, 1.7),
        Figure::alone("mean error under ten times the weight, %", 100.0 * sudden.mean_error),
        Figure::alone("largest error under ten times the weight, %", 100.0 * sudden.largest_error),
        Figure::beside("step over the finest level's, while coarse", slight.step_ratio, 0.1),
        Figure::beside("step over the finest level's, once refined", sudden.step_ratio, 1.0),
    ])
}

/// The adaptive box against its finest level.
struct Sag {
    mean_error: f64,
    largest_error: f64,
    /// The median, without the drawing of the surface.
    step_ratio: f64,
}

fn sag(gravity_m_s2: f64, steps: usize) -> Result<Sag> {
    let mesh = TetMesh::block([12, 4, 4], LENGTH_M / 12.0);
    let labels = vec![0; mesh.tets.len()];
    let mut body = Body::new("Box", mesh, vec![Tissue::new("gel", 1200.0, 0.3)], labels);
    body.anchor(Vec3::repeat(-1.0), Vec3::new(1e-9, 1.0, 1.0));
    body.gravity_m_s2 = Vec3::z() * -gravity_m_s2;
    let coarse_mesh = Some(TetMesh::block([3, 1, 1], LENGTH_M / 3.0));
    let usual = Options { coarse_mesh, ..options("adaptive", 1000)? };
    let start = |options: &Options| -> Result<Simulation> {
        Ok(Simulation::new(Arc::new(Dynamics::new(model(&body, options)?, RATE_HZ)?)))
    };
    let (mut adaptive, mut finest) = (start(&usual)?, start(&Options { tolerance: 0.0, ..usual })?);

    let (mut mean_error, mut largest_error, mut ratios) = (0.0_f64, 0.0_f64, Vec::new());
    for _ in 0..steps {
        ratios.push(step_s(&mut adaptive)? / step_s(&mut finest)?);
        let pairs = adaptive.displacements().iter().zip(finest.displacements());
        let apart = |(own, finest): (&[f32; 3], &[f32; 3])| {
            Vec3::from_fn(|axis, _| f64::from(own[axis] - finest[axis])).norm() / LENGTH_M
        };
        let errors: Vec<f64> = pairs.map(apart).collect();
        mean_error = mean_error.max(errors.iter().sum::<f64>() / errors.len() as f64);
        largest_error = errors.into_iter().fold(largest_error, f64::max);
    }
    Ok(Sag { mean_error, largest_error, step_ratio: median(ratios) })
}

/// Takes a step, and returns how long it took until the surface was drawn.
fn step_s(simulation: &mut Simulation) -> Result<f64> {
    let (start, mut seconds) = (Instant::now(), 0.0);
    simulation.step_in_stages(&Inputs::default(), &mut |stage| {
        if stage != Stage::Surface {
            seconds = start.elapsed().as_secs_f64();
        }
    })?;
    Ok(seconds)
}
