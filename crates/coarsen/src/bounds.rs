//! How far a coarse tet's fitted tensor may be from its averaged material.

use nalgebra::Matrix6;
use palpa_mesh::{Body, Tensor};
use rayon::prelude::*;

use crate::overlay::Overlay;

/// A strain that the fitted motions hardly give a tet would else get a nearly infinite stiffness.
const MAX_STIFFENING: f64 = 100.0;
/// A tet with less tissue than this has corners outside it, whose motion is only extrapolated.
const WHOLE_FILL: f64 = 0.999;

/// For each coarse tet, whether it and all that touch it are full of one material. It then keeps that
/// material. A fit would take up the coarse mesh's own error there, and fail the patch test.
pub fn uniform_tets(body: &Body, overlay: &Overlay) -> Vec<bool> {
    let sole_tensor = |tet: usize| {
        let mut tensors =
            overlay.parts[tet].iter().map(|at| body.material_of(at.tet).full_tensor());
        let first = tensors.next().filter(|_| overlay.fill(tet) >= WHOLE_FILL)?;
        tensors.all(|other| other == first).then_some(first)
    };
    let tets = &overlay.mesh.tets;
    let sole: Vec<Option<Tensor>> = (0..tets.len()).into_par_iter().map(sole_tensor).collect();
    let nodes = overlay.mesh.nodes.len();
    let (mut first_seen, mut is_uniform) = (vec![None; nodes], vec![true; nodes]);
    for (corners, own) in tets.iter().zip(&sole) {
        for node in corners.map(|node| node as usize) {
            is_uniform[node] &= own.is_some() && own == *first_seen[node].get_or_insert(own);
        }
    }
    tets.iter().map(|corners| corners.iter().all(|&node| is_uniform[node as usize])).collect()
}

/// The most energy that any strain may cost, over what it costs the averaged material, in a tet
/// with this share of tissue. If a fit cannot be trusted, it keeps to Voigt's bound: no mixture is
/// stiffer than its average.
pub fn most_stiffening(fill: f64) -> f64 {
    if fill < WHOLE_FILL { 1.0 } else { MAX_STIFFENING }
}

/// The tensor, with each strain's energy kept to that bound. None if the average is singular.
pub fn bounded(tensor: &Tensor, average: &Tensor, fill: f64) -> Option<Tensor> {
    let root = average.cholesky()?.l();
    let relative =
        root.solve_lower_triangular(&root.solve_lower_triangular(tensor)?.transpose())?;
    let relative = map_eigenvalues(relative, |value| value.min(most_stiffening(fill)));
    Some(root * relative * root.transpose())
}

/// The matrix with the same eigenvectors, and with `change` made to each eigenvalue.
pub fn map_eigenvalues(symmetric: Matrix6<f64>, change: impl Fn(f64) -> f64) -> Matrix6<f64> {
    let mut eigen = symmetric.symmetric_eigen();
    eigen.eigenvalues.apply(|value| *value = change(*value));
    eigen.recompose()
}
