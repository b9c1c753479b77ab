//! Torres et al. 2016, section 6 and tables 1 and 2.

use anyhow::Result;
use palpa_accuracy::{Candidate, unpatched_shape_errors};
use palpa_mesh::{Body, TetMesh, Tissue, Vec3};

use super::report::{Experiment, Figure};
use super::setup::{model, options};

pub const EXPERIMENT: Experiment = Experiment {
    name: "corners",
    paper: "Torres et al. 2016",
    summary: "An abdomen is pulled at 100 random places. A pull's error is that of its worst node, over the pull's length.",
    differences: &[
        "The paper's CT is not to be had. This is a block of simple organs with its moduli, and with a Poisson's ratio of 0.45.",
        "The paper pulls by 10 mm, anywhere. These pulls are on the boundary, and so small that the fine mesh is linear.",
        "The regular coarse mesh is `average` without its patch of fine nodes. Its lattice is fitted to the bones.",
    ],
    run,
};

const PULLS: usize = 100;
const CUBES: [usize; 3] = [42, 31, 36];
const CUBE_M: f64 = 0.007;
/// Enough for a lattice of about as many tets as the paper's.
const UNKNOWNS: usize = 4200;

fn run() -> Result<Vec<Figure>> {
    let body = abdomen();
    let pulls = palpa_accuracy::pulls(&body, PULLS)?;
    let by = |method| model(&body, &options(method, UNKNOWNS)?);
    let corners = by("corners")?;
    let coarse_tets = corners.cells().len();
    let (corners, _) = Candidate::new(corners)?.pull_errors(&pulls)?;
    let (ports, _) = Candidate::new(by("ports")?)?.pull_errors(&pulls)?;
    let regular = unpatched_shape_errors(&*by("average")?, &pulls)?;
    let regular_mean = regular.iter().sum::<f64>() / regular.len() as f64;
    let regular_worst = regular.into_iter().fold(0.0, f64::max);
    Ok(vec![
        Figure::beside("fine tets", body.mesh.tets.len() as f64, 281_000.0),
        Figure::beside("coarse tets", coarse_tets as f64, 6000.0),
        Figure::beside("mean error of `corners`, %", 100.0 * corners.mean_shape, 16.0),
        Figure::beside("worst error of `corners`, %", 100.0 * corners.worst_shape, 31.0),
        Figure::beside("mean error of a regular coarse mesh, %", 100.0 * regular_mean, 119.0),
        Figure::beside("worst error of a regular coarse mesh, %", 100.0 * regular_worst, 395.0),
        Figure::alone("mean error of `ports`, %", 100.0 * ports.mean_shape),
        Figure::alone("worst error of `ports`, %", 100.0 * ports.worst_shape),
    ])
}

/// The spine runs along z, near the back, which is at high y. It is fixed, as the ribs are.
fn abdomen() -> Body {
    let tissue = |name, young_pa| Tissue::new(name, young_pa, 0.45);
    let bone = Tissue { fixed: true, ..tissue("bone", 1e5) };
    let soft = [("vein", 1e5), ("kidney", 1.9e4), ("liver", 700.0), ("other", 1700.0)];
    let tissues = [bone].into_iter().chain(soft.map(|(name, pa)| tissue(name, pa))).collect();
    // Lengths are in cubes, from the middle of the bottom face.
    let label = |at: Vec3| {
        let is_in = |centre: [f64; 3], radii: [f64; 3]| {
            (at - Vec3::from(centre)).component_div(&Vec3::from(radii)).norm() < 1.0
        };
        let is_rib = ((at.x / 19.0).hypot(at.y / 13.5) - 1.0).abs() < 0.06 && at.y > -4.0;
        let is_branch = (at.y - 4.0).hypot(at.z - 12.0) < 1.2 && at.x.abs() < 9.0;
        match () {
            () if at.x.hypot(at.y - 10.0) < 3.5 || is_rib && at.z > 18.0 && at.z % 6.0 < 2.0 => 0,
            () if (at.x + 2.0).hypot(at.y - 3.5) < 1.8 || is_branch => 1,
            () if [-10.0, 10.0].into_iter().any(|x| is_in([x, 5.0, 12.0], [3.5, 3.0, 7.0])) => 2,
            () if is_in([-6.0, -3.0, 26.0], [11.0, 9.0, 8.0]) => 3,
            () => 4,
        }
    };
    let mesh = TetMesh::block(CUBES, CUBE_M);
    let middle = Vec3::new(CUBES[0] as f64, CUBES[1] as f64, 0.0) / 2.0;
    let centre = |tet: usize| mesh.centroid(tet).map(|at| (at / CUBE_M).floor() + 0.5) - middle;
    let labels = (0..mesh.tets.len()).map(|tet| label(centre(tet))).collect();
    Body::new("Abdomen", mesh, tissues, labels)
}
