//! Further moments for the ports round a wound, where the cut model shows that it lacks them.
//!
//! A wound gathers stress that no port was fitted to. The cut model is put under some loads, and two
//! cells then place their shared nodes a little apart. The leading singular vectors of those gaps,
//! weighed by the tissue's stiffness, are the moments that would close most of them.

use std::collections::{BTreeMap, HashMap};

use faer::Mat;
use nalgebra::{DMatrix, DVector};
use palpa_algebra::Cholesky;
use palpa_mesh::{Mat3, Vec3};
use palpa_model::{Cell, Model};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::plan::Further;
use super::recover::Fabric;
use crate::ports::port::{Port, in_series};

/// Weights, even bending and twisting, and random pushes on the cells of the wound.
const PROBES: [usize; 3] = [3, 6, 9];
/// So much of the mass is added to the stiffness, which steadies a loose piece.
const STEADYING_PER_S2: f64 = 300.0;
/// A moment is worth having if it would close gaps of this share of a probe's energy, in the mean.
const LEAST_GAIN: f64 = 1e-4;
const MOST_PER_PORT: usize = 6;

/// For each node that two cells share: its row in each, and their stiffness there in series.
type Shared = BTreeMap<u32, ([usize; 2], f64)>;

/// Each port is between two of the model's cells, of which at least one is among `wounded`.
pub fn missing_moments(model: &Model, fabric: &Fabric, wounded: &[bool]) -> Option<Vec<Further>> {
    let (body, answers) = (model.body(), probe(model, wounded)?);
    // For each node of a wounded cell, and each cell there: its row, and its tets' stiffness.
    let mut holders: HashMap<u32, Vec<(usize, usize, f64)>> = HashMap::new();
    let of_wounded =
        model.cells().iter().zip(wounded).filter(|at| *at.1).flat_map(|at| &at.0.nodes);
    of_wounded.for_each(|&node| _ = holders.insert(node, Vec::new()));
    for (index, cell) in model.cells().iter().enumerate() {
        for (row, node) in cell.nodes.iter().enumerate() {
            holders.get_mut(node).into_iter().for_each(|cells| cells.push((index, row, 0.0)));
        }
    }
    holders.retain(|_, cells| cells.len() > 1);
    let (element_m, mut is_near) = (body.mesh.element_size(), vec![false; model.cells().len()]);
    holders.values().flatten().for_each(|holder| is_near[holder.0] = true);
    for (tet, &cell) in
        fabric.tet_cells.iter().enumerate().filter(|at| is_near.get(*at.1 as usize) == Some(&true))
    {
        let part_n_m =
            body.material_of(tet).lame().young_pa() * body.mesh.volume(tet) / element_m.powi(2);
        for node in body.mesh.tets[tet] {
            let own = holders
                .get_mut(&node)
                .into_iter()
                .flatten()
                .filter(|holder| holder.0 == cell as usize);
            own.for_each(|holder| holder.2 += part_n_m);
        }
    }

    let mut pairs: BTreeMap<[usize; 2], Shared> = BTreeMap::new();
    for (&node, cells) in &holders {
        for (place, a) in cells.iter().enumerate() {
            for b in cells[place + 1..]
                .iter()
                .filter(|b| (wounded[a.0] || wounded[b.0]) && a.2 * b.2 > 0.0)
            {
                pairs
                    .entry([a.0, b.0])
                    .or_default()
                    .insert(node, ([a.1, b.1], in_series([a.2, b.2])));
            }
        }
    }
    let port = |(pair, shared): ([usize; 2], Shared)| {
        let mut gaps = DMatrix::zeros(shared.len(), 3 * answers.nrows());
        for (place, &(rows, stiffness_n_m)) in shared.values().enumerate() {
            let [near, far] =
                [0, 1].map(|side| displacements(&model.cells()[pair[side]], rows[side], &answers));
            gaps.set_row(place, &((near - far) * stiffness_n_m.sqrt()).transpose());
        }
        let eigen = gaps.tr_mul(&gaps).symmetric_eigen();
        let is_worthy = |&at: &usize| eigen.eigenvalues[at] > LEAST_GAIN * answers.nrows() as f64;
        let mut order: Vec<usize> = (0..gaps.ncols()).filter(is_worthy).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        order.truncate(MOST_PER_PORT.min(shared.len() / 3));
        let patterns: Vec<_> =
            order.iter().map(|&at| (&gaps * eigen.eigenvectors.column(at)).normalize()).collect();
        let (nodes, weights) = shared.iter().map(|(&node, at)| (node, at.1 * element_m)).unzip();
        (!patterns.is_empty()).then(|| (Port::new(body, pair.to_vec(), nodes, weights), patterns))
    };
    Some(pairs.into_iter().filter_map(port).collect())
}

/// The moments under each probe, in a row each, scaled to one joule of the load's work.
fn probe(model: &Model, wounded: &[bool]) -> Option<Mat<f64>> {
    let (mut random, count) = (SmallRng::seed_from_u64(0), PROBES.iter().sum());
    let mut loads = Mat::zeros(count, model.unknowns());
    let middle =
        model.moments().iter().map(|at| at.centre).sum::<Vec3>() / model.moments().len() as f64;
    for case in 0..count {
        let slope = Mat3::from_fn(|_, _| random.random_range(-1.0..1.0));
        for (cell, &is_wounded) in model.cells().iter().zip(wounded) {
            let acceleration = match case {
                _ if case < PROBES[0] => Vec3::ith(case, 1.0),
                _ if case < PROBES[0] + PROBES[1] => slope * (cell.centre - middle),
                _ if is_wounded => Vec3::from_fn(|_, _| random.random_range(-1.0..1.0)),
                _ => continue,
            };
            for row in 0..3 * cell.moments.len() {
                let part = |column: usize| {
                    f64::from(cell.mass.get(row, column))
                        * cell.arms[column / 3].weight
                        * acceleration[column % 3]
                };
                loads[(case, 3 * cell.moments[row / 3] as usize + row % 3)] +=
                    (0..3 * cell.arms.len()).map(part).sum::<f64>();
            }
        }
    }
    let centres: Vec<Vec3> = model.moments().iter().map(|moment| moment.centre).collect();
    let mut answers = loads.clone();
    Cholesky::new(&model.rest_matrix(1.0, STEADYING_PER_S2), &centres)
        .ok()?
        .solve_rows(&mut answers);
    let work = |case: usize| {
        (0..loads.ncols()).map(|at| loads[(case, at)] * answers[(case, at)]).sum::<f64>()
    };
    let scales: Vec<f64> =
        (0..count).map(|case| work(case).max(f64::MIN_POSITIVE).sqrt().recip()).collect();
    Some(Mat::from_fn(count, answers.ncols(), |case, at| answers[(case, at)] * scales[case]))
}

/// Of one of a cell's nodes: x, y and z under each probe.
fn displacements(cell: &Cell, row: usize, answers: &Mat<f64>) -> DVector<f64> {
    let mut moved = DVector::zeros(3 * answers.nrows());
    for column in 0..3 * cell.moments.len() {
        let shape = Vec3::from_fn(|axis, _| f64::from(cell.shapes.get(3 * row + axis, column)))
            * f64::from(cell.shape_units[column]);
        for (case, value) in
            answers.col(3 * cell.moments[column / 3] as usize + column % 3).iter().enumerate()
        {
            moved.fixed_rows_mut::<3>(3 * case).axpy(*value, &shape, 1.0);
        }
    }
    moved
}
