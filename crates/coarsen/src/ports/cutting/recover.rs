//! What a model's file leaves out and a cut needs: each cell's tets, and each moment's weights.
//! Both follow from the cells' shares and shape functions.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use palpa_mesh::{Bounds, Vec3};
use palpa_model::{Cell, Model};

/// Of a tet whose nodes are all fixed.
pub const NO_CELL: u32 = u32::MAX;
/// A cell has room for a tet if it lacks this share of it at each node. The rest is rounding.
const ROOM: f64 = 0.99;
/// What a moment's answer to rigid motion counts for, where a shape's entries reach 32,767.
const RIGID_EMPHASIS: f64 = 1e6;

/// A moment's weight on each of its nodes, in the nodes' order.
pub type Weights = Arc<[(u32, f64)]>;

#[derive(Debug)]
pub struct Fabric {
    pub tet_cells: Vec<u32>,
    /// For each moment, unless both its cells are as they were coarsened.
    pub weights: Vec<Option<Weights>>,
}

impl Fabric {
    pub fn of(model: &Model) -> Self {
        Self { tet_cells: tet_cells(model), weights: vec![None; model.moments().len()] }
    }
}

/// A tet is in a cell that has all its free nodes. A cell's share of a node is its part of the
/// modulus times volume there, which tells which of two such cells still lacks the tet.
fn tet_cells(model: &Model) -> Vec<u32> {
    let body = model.body();
    let mut shares: Vec<Vec<(u32, f64)>> = vec![Vec::new(); body.fixed.len()];
    for (index, cell) in (0..).zip(model.cells()) {
        for (&node, &share) in cell.nodes.iter().zip(&cell.shares) {
            shares[node as usize].push((index, share.into()));
        }
    }
    let rigidity = |tet: usize| body.material_of(tet).lame().young_pa() * body.mesh.volume(tet);
    let free = |tet: usize| {
        body.mesh.tets[tet].into_iter().map(|node| node as usize).filter(|&node| !body.fixed[node])
    };
    let mut totals = vec![0.0; shares.len()];
    let rigidities: Vec<f64> = (0..body.mesh.tets.len()).map(rigidity).collect();
    for (tet, rigidity) in rigidities.iter().enumerate() {
        free(tet).for_each(|node| totals[node] += rigidity);
    }
    let mut lacking = shares;
    for (parts, total) in lacking.iter_mut().zip(totals) {
        parts.iter_mut().for_each(|part| part.1 *= total);
    }
    let mut tet_cells = vec![NO_CELL; rigidities.len()];
    let mut open: Vec<usize> =
        (0..rigidities.len()).filter(|&tet| free(tet).next().is_some()).collect();
    let mut must_guess = false;
    while !open.is_empty() {
        let before = open.len();
        open.retain(|&tet| {
            let room = |cell: u32| {
                let lacks = |node: usize| Some(lacking[node].iter().find(|part| part.0 == cell)?.1);
                let least =
                    free(tet).try_fold(f64::MAX, |least, node| Some(least.min(lacks(node)?)));
                Some((cell, least? / rigidities[tet]))
            };
            let candidates = || {
                free(tet).take(1).flat_map(|node| &lacking[node]).filter_map(|part| room(part.0))
            };
            let is_doubtful = candidates().filter(|&(_, room)| room > ROOM).count() > 1;
            if is_doubtful && !std::mem::take(&mut must_guess) {
                return true;
            }
            let own =
                candidates().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(NO_CELL, |best| best.0);
            for node in free(tet) {
                let parts = lacking[node].iter_mut().filter(|part| part.0 == own);
                parts.for_each(|part| part.1 -= rigidities[tet]);
            }
            tet_cells[tet] = own;
            false
        });
        must_guess = open.len() == before;
    }
    tet_cells
}

/// The moments that each pair of cells shares, lower cell first.
pub fn shared_moments(model: &Model) -> BTreeMap<[usize; 2], Vec<usize>> {
    let mut firsts = vec![None; model.moments().len()];
    let mut ports: BTreeMap<[usize; 2], Vec<usize>> = BTreeMap::new();
    for (index, cell) in model.cells().iter().enumerate() {
        for moment in cell.moments.iter().map(|&moment| moment as usize) {
            if let Some(first) = firsts[moment].replace(index) {
                ports.entry([first, index]).or_default().push(moment);
            }
        }
    }
    ports
}

/// The weights `w` of some moments on the nodes that their two cells share. Each shape function `N`
/// of either cell gives its own moment the value one, and all others zero: `w'N = 1` or `0`. Those
/// are far more equations than nodes, and are solved by least squares.
pub fn weights(
    model: &Model,
    cells: [&Cell; 2],
    nodes: &[u32],
    moments: &[usize],
) -> Option<Vec<Weights>> {
    let (mut rows, mut values): (Vec<f64>, Vec<f64>) = Default::default();
    let arm_of =
        |cell: &Cell, moment: usize| cell.moments.iter().position(|&own| own as usize == moment);
    for cell in cells {
        let places: HashMap<u32, usize> = cell.nodes.iter().copied().zip(0..).collect();
        let places: Vec<usize> = nodes.iter().map(|node| places[node]).collect();
        let arms: Vec<Option<usize>> = moments.iter().map(|&moment| arm_of(cell, moment)).collect();
        for (column, &unit) in cell.shape_units.iter().enumerate().filter(|(_, unit)| **unit > 0.0)
        {
            for axis in 0..3 {
                rows.extend(
                    places.iter().map(|place| f64::from(cell.shapes.get(3 * place + axis, column))),
                );
                let is_own = |arm: &Option<usize>| arm.is_some_and(|arm| 3 * arm + axis == column);
                values.extend(arms.iter().map(|arm| f64::from(is_own(arm)) / f64::from(unit)));
            }
        }
    }
    let rounding = (rows.len() / nodes.len().max(1)) as f64 / 12.0;

    let (cell, rest) = (cells[0], &model.body().mesh.nodes);
    let offsets: Vec<Vec3> = nodes.iter().map(|&node| rest[node as usize] - cell.centre).collect();
    let size_m = Bounds::around(offsets.iter().copied().chain([Vec3::zeros()])).size().norm();
    let arms = moments
        .iter()
        .map(|&moment| Some(cell.arms[arm_of(cell, moment)?]))
        .collect::<Option<Vec<_>>>()?;
    rows.extend(offsets.iter().map(|_| RIGID_EMPHASIS));
    values.extend(arms.iter().map(|arm| RIGID_EMPHASIS * arm.weight));
    for axis in 0..3 {
        rows.extend(offsets.iter().map(|offset| RIGID_EMPHASIS * offset[axis] / size_m));
        values.extend(arms.iter().map(|arm| RIGID_EMPHASIS * arm.lever[axis] / size_m));
    }

    let equations = values.len() / moments.len();
    let shapes = DMatrix::from_vec(nodes.len(), equations, rows);
    let mut normal = &shapes * shapes.transpose();
    normal.set_diagonal(&normal.diagonal().add_scalar(rounding));
    let solved = normal
        .cholesky()?
        .solve(&(shapes * DMatrix::from_vec(moments.len(), equations, values).transpose()));
    let weights =
        |column: DVector<f64>| nodes.iter().copied().zip(column.iter().copied()).collect();
    Some(solved.column_iter().map(|column| weights(column.into_owned())).collect())
}
