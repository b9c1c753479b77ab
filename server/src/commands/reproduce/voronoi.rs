//! Casafranca and Otaduy, section 5.1 and table 1.

use std::hint::black_box;

use anyhow::{Result, ensure};
use palpa_enrich::{Carriage, Detail, Effort, Fabric};
use palpa_fem::Stepping;
use palpa_mesh::{Body, Enrichment, Form, Mat3, TetMesh, Tissue, Vec3};

use super::report::{Experiment, Figure};
use super::setup::{RATE_HZ, median, timed};

pub const EXPERIMENT: Experiment = Experiment {
    name: "voronoi",
    paper: "Casafranca and Otaduy, Voronoi Filters for Simulation Enrichment",
    summary: "The filter takes a small share of an iteration of conjugate gradients, however many coarse nodes there are.",
    differences: &[
        "The body is a square shell of Palpa's own, with about twelve fine nodes for each coarse one.",
        "The paper also times a barycentric filter, which Palpa does not have.",
    ],
    run,
};

const STEP_M: f64 = 0.001;
const ITERATIONS: usize = 20;
const ROUNDS: usize = 7;

fn run() -> Result<Vec<Figure>> {
    let figure = |side: u32| {
        let fabric = Fabric::new(&sheet(side), Stepping::new(RATE_HZ))?;
        let shares = (0..ROUNDS).map(|_| filter_share(&fabric)).collect::<Result<_>>()?;
        let title = format!("share with {} coarse nodes, %", fabric.regions.centroids.len());
        Ok(Figure::beside(title, 100.0 * median(shares), 3.0))
    };
    [70, 140, 280].into_iter().map(figure).collect()
}

/// The time of an iteration's two filters, over that of the whole iteration.
fn filter_share(fabric: &Fabric) -> Result<f64> {
    let centroids = &fabric.regions.centroids;
    let wave = |at: &Vec3| Vec3::z() * (1e-3 * (100.0 * at.x).sin());
    let carriage = Carriage {
        displacements: centroids.iter().map(wave).collect(),
        turns: vec![Mat3::identity(); centroids.len()],
    };
    let settle_s = |max_iterations| {
        let mut detail = Detail::at_rest(fabric);
        let effort = Effort { tolerance_m: 0.0, max_newton_steps: 1, max_iterations };
        let (_, seconds) = timed(|| detail.settle(fabric, &carriage, &Vec3::zeros(), effort));
        ensure!(detail.iterations() == max_iterations, "the solve ended too soon to be timed");
        Ok(seconds)
    };
    let mut field = fabric.nodes.clone();
    let filters = || (0..2 * ITERATIONS).for_each(|_| fabric.regions.filter(black_box(&mut field)));
    Ok(timed(filters).1 / (settle_s(1 + ITERATIONS)? - settle_s(1)?))
}

/// A square shell with so many nodes along each side.
fn sheet(side: u32) -> Body {
    let node = |at: u32| Vec3::new(f64::from(at / side), f64::from(at % side), 0.0) * STEP_M;
    let corners = (0..side * (side - 1)).filter(|at| at % side != side - 1);
    let triangles =
        corners.flat_map(|at| [[at, at + side, at + 1], [at + 1, at + side, at + side + 1]]);
    let film = Tissue::new("film", 1e6, 0.3);
    let mut body = Body::new("Sheet", TetMesh::block([1; 3], 1.0), vec![film], vec![0; 6]);
    body.enrichments.push(Enrichment {
        tissue: 0,
        nodes: (0..side * side).map(node).collect(),
        form: Form::Shell { thickness_m: 1e-4, triangles: triangles.collect() },
        spacing_m: 3.5 * STEP_M,
        drawn: Vec::new(),
    });
    body
}
