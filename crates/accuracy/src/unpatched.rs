//! Pulls on a model as an ordinary coarse simulation takes them, with no fine nodes under the pull.

use palpa_algebra::{Field, Pencil};
use palpa_fem::LoadError;
use palpa_mesh::{Mat3, Vec3};
use palpa_model::Model;

use crate::{AccuracyError, Trial};

/// The shape error of each of an anchored body's [`pulls`](crate::pulls), if the model takes a force
/// through its shape functions alone. With those `N` and the stiffness `K`, a force `f` on one node
/// moves all by `N inv(K) N' f`. This is the baseline of Torres et al. 2016.
pub fn unpatched_shape_errors(model: &Model, pulls: &[Trial]) -> Result<Vec<f64>, AccuracyError> {
    let centres: Vec<Vec3> = model.moments().iter().map(|moment| moment.centre).collect();
    let pencil = Pencil::new(model.rest_matrix(1.0, 0.0), model.rest_matrix(0.0, 1.0), &centres)?;
    let shapes = shapes(model);
    let place = |node: usize, moments: &Field| -> Vec3 {
        shapes[node].iter().map(|(moment, block)| block * moments[*moment]).sum()
    };
    let error = |trial: &Trial| {
        let pull = trial.load.pull.as_ref().filter(|_| trial.held.is_empty())?;
        let node = *pull.nodes.first().filter(|&&node| (node as usize) < shapes.len())? as usize;
        let mut loads = vec![vec![Vec3::zeros(); centres.len()]; 3];
        for (axis, load) in loads.iter_mut().enumerate() {
            shapes[node].iter().for_each(|(at, block)| load[*at] += block.row(axis).transpose());
        }
        let answers = pencil.solve(&loads);
        let response =
            |node: usize| Mat3::from_columns(&[0, 1, 2].map(|at| place(node, &answers[at])));
        // A node among held corners cannot follow the pull at all.
        let own = response(node);
        let force_n = own.pseudo_inverse(1e-9 * own.norm()).ok()? * pull.move_m;
        let truths = (0..shapes.len()).zip(&trial.displacements_m);
        let misses = truths.map(|(node, fine)| (response(node) * force_n).metric_distance(fine));
        Some(misses.fold(0.0, f64::max) / trial.scale_m)
    };
    pulls.iter().map(|trial| error(trial).ok_or(LoadError::Unsettled.into())).collect()
}

/// For each fine node, the moments that move it, each with its block of `N`.
fn shapes(model: &Model) -> Vec<Vec<(usize, Mat3)>> {
    let mut shapes = vec![Vec::new(); model.body().fixed.len()];
    for cell in model.cells() {
        for (place, (&node, &share)) in cell.nodes.iter().zip(&cell.shares).enumerate() {
            for (arm, &moment) in cell.moments.iter().enumerate() {
                let block = Mat3::from_fn(|row, column| {
                    let entry = f32::from(cell.shapes.get(3 * place + row, 3 * arm + column));
                    f64::from(share * entry * cell.shape_units[3 * arm + column])
                });
                shapes[node as usize].push((moment as usize, block));
            }
        }
    }
    shapes
}
