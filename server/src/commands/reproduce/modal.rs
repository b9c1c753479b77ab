//! "A Homogenization Method for Nonlinear Inhomogeneous Elastic Materials", table 1 and figures 3
//! and 4.

use anyhow::{Context, Result};
use palpa_accuracy::{Candidate, Trial};

use super::report::{Experiment, Figure};
use super::setup::{demo, model, options, step_times_s, timed};

pub const EXPERIMENT: Experiment = Experiment {
    name: "modal",
    paper: "A Homogenization Method for Nonlinear Inhomogeneous Elastic Materials",
    summary: "A layered bar swings, and another twists. Tensors that are fitted to modes follow them better than harmonic ones.",
    differences: &[
        "The paper gives no sizes or moduli, so the bars are Palpa's own.",
        "The paper shows its errors only in pictures of the motion. These are of the worst node, at rest under the whole weight.",
        "The paper steps by backward Euler at 1,000 Hz, and coarsens on four cores. Palpa steps by BDF2 at 60 Hz, and coarsens on all.",
    ],
    run,
};

/// The swinging bar's times in the paper.
const COARSENING_S: f64 = 19.0 * 60.0;
const FINE_STEP_S: f64 = 0.2219;
const COARSE_STEP_S: f64 = 0.0092;

fn run() -> Result<Vec<Figure>> {
    let (body, unknowns) = demo("swinging-bar")?;
    let modal = options("modal", unknowns)?;
    let (bar, coarsening_s) = timed(|| model(&body, &modal));
    let bar = bar?;
    let [fine_s, coarse_s] = step_times_s(&bar)?;
    let mut figures = Vec::from(
        [
            ("fine tets", body.mesh.tets.len() as f64, 13_056.0),
            ("coarse tets", bar.cells().len() as f64, 702.0),
            ("fine step over coarse step", fine_s / coarse_s, FINE_STEP_S / COARSE_STEP_S),
            ("coarsening over fine step", coarsening_s / fine_s, COARSENING_S / FINE_STEP_S),
        ]
        .map(|(title, own, theirs)| Figure::beside(format!("swinging-bar: {title}"), own, theirs)),
    );
    for name in ["swinging-bar", "twisting-bar"] {
        let (body, unknowns) = demo(name)?;
        for method in ["modal", "harmonic"] {
            let model = model(&body, &options(method, unknowns)?)?;
            let weight = Trial::full_weight(&body, model.reduction().law)?;
            let miss = Candidate::new(model)?.miss(&weight.context("the bar has no weight")?)?;
            figures
                .push(Figure::alone(format!("{name}: error of `{method}`, %"), 100.0 * miss.shape));
        }
    }
    Ok(figures)
}
