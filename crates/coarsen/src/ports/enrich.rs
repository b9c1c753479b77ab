//! Spends what is left of the budget on the patterns of traction that the first moments miss.

use std::collections::BTreeMap;

use faer::Mat;
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::HIGH_CONTRAST;
use super::cell::FineCell;
use super::moments::Moments;
use super::port::Port;
use super::probes::WEIGHTS;

/// The most patterns that one part of a port may gain, which keeps cells' dense matrices small.
const MAX_EXTRA_PATTERNS: usize = 12;

/// The tractions of the body's weight count `weight_emphasis` times.
pub fn spend(
    moments: &mut Moments,
    cells: &[FineCell],
    tractions: &[Mat<f64>],
    weight_emphasis: f64,
    budget: usize,
) {
    let mut candidates: Vec<(f64, usize, DVector<f64>)> = (tractions.par_iter().enumerate())
        .flat_map_iter(|(index, tractions)| {
            let patterns =
                missed_patterns(&moments.ports()[index], cells, tractions, weight_emphasis);
            patterns.into_iter().map(move |(gain, pattern)| (gain, index, pattern))
        })
        .collect();
    candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
    let negligible = 1e-12 * candidates.first().map_or(0.0, |best| best.0);
    for (gain, port, pattern) in candidates {
        if moments.count() >= budget || gain <= negligible {
            break;
        }
        moments.try_add(cells, port, pattern);
    }
}

/// The leading singular vectors of the tractions that are left over on each part, with their gains.
fn missed_patterns(
    port: &Port,
    cells: &[FineCell],
    tractions: &Mat<f64>,
    weight_emphasis: f64,
) -> Vec<(f64, DVector<f64>)> {
    let mut missed = DMatrix::from_fn(port.nodes.len(), 3 * tractions.nrows(), |node, case| {
        let emphasis = if case / 3 < WEIGHTS { weight_emphasis } else { 1.0 };
        emphasis * tractions[(case / 3, 3 * node + case % 3)] / port.roots[node]
    });
    let whole = missed.norm_squared();
    for known in &port.first_patterns() {
        missed -= known * known.tr_mul(&missed);
    }
    let mut patterns = Vec::new();
    for part in parts(port, cells) {
        let mut own = DMatrix::zeros(missed.nrows(), missed.ncols());
        part.into_iter().for_each(|node| own.set_row(node, &missed.row(node)));
        let Some(eigen) = own.tr_mul(&own).try_symmetric_eigen(1e-12, 10_000) else { continue };
        let mut order: Vec<usize> = (0..eigen.eigenvalues.len()).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        order.retain(|&index| eigen.eigenvalues[index] > 1e-10 * whole);
        let pattern = |index: usize| {
            (eigen.eigenvalues[index], (&own * eigen.eigenvectors.column(index)).normalize())
        };
        patterns.extend(order.into_iter().take(MAX_EXTRA_PATTERNS).map(pattern));
    }
    patterns
}

/// The port's nodes, grouped by how stiff each of its cells is there.
///
/// A cell feels a pattern almost only at its softest nodes. If those are few, it cannot tell apart
/// patterns that also cover stiff ones, and the soft tissue that rests on these stays loose.
fn parts(port: &Port, cells: &[FineCell]) -> impl Iterator<Item = Vec<usize>> {
    let [near, far] = [0, 1].map(|side| {
        let cell = &cells[port.cells[side]];
        let moduli = port.nodes.iter().map(|&node| cell.stiffest_pa[cell.place(node)]);
        let least = moduli.clone().fold(f64::MAX, f64::min);
        moduli.map(move |pa| (pa / least).log(HIGH_CONTRAST) as u32)
    });
    let mut parts: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    near.zip(far)
        .enumerate()
        .for_each(|(node, grades)| parts.entry(grades).or_default().push(node));
    parts.into_values()
}
