//! Kharevych et al. 2009, section 5 and figures 4, 5 and 7.

use anyhow::{Context, Result};
use palpa_accuracy::{Candidate, Reference};

use super::report::{Experiment, Figure};
use super::setup::{demo, model, options, step_times_s};

pub const EXPERIMENT: Experiment = Experiment {
    name: "harmonic",
    paper: "Kharevych, Mullen, Owhadi and Desbrun 2009",
    summary: "A coarse wheel of cheese is far faster than the fine one, and harmonic tensors beat averaged ones.",
    differences: &[
        "The paper gives no sizes or moduli, so the bodies are Palpa's own, and their coarse meshes are lattices.",
        "The paper shows its errors only in pictures. These are of a slight sag, as a root mean square over the nodes.",
        "Both of Palpa's solvers are implicit, at 60 Hz. The paper's use the midpoint rule.",
    ],
    run,
};

/// Enough for a lattice of about as many tets as the paper's.
const CHEESE_UNKNOWNS: usize = 300;

fn run() -> Result<Vec<Figure>> {
    let cheese = model(&demo("cheese")?.0, &options("harmonic", CHEESE_UNKNOWNS)?)?;
    let [fine_s, coarse_s] = step_times_s(&cheese)?;
    let mut figures = vec![
        Figure::beside("cheese: fine tets", cheese.body().mesh.tets.len() as f64, 35_000.0),
        Figure::beside("cheese: coarse tets", cheese.cells().len() as f64, 200.0),
        Figure::beside("cheese: fine step over coarse step", fine_s / coarse_s, 150.0),
    ];
    for name in ["layered-cube", "cracked-bar", "cheese"] {
        let (body, unknowns) = demo(name)?;
        let sag = Reference::new(&body)?.sag().context("nothing holds the body")?;
        for method in ["harmonic", "average"] {
            let miss = Candidate::new(model(&body, &options(method, unknowns)?)?)?.miss(&sag)?;
            let title = format!("{name}: error of `{method}`, %");
            figures.push(Figure::alone(title, 100.0 * sag.overall_error(&miss)));
        }
    }
    Ok(figures)
}
