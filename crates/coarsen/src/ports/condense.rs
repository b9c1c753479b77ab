//! Static condensation of one cell onto its moments.

use faer::Mat;
use palpa_algebra::dense::product;
use palpa_mesh::Body;
use palpa_model::Cell;

use super::arms::{arms, fixed_moments};
use super::cell::{CellSolver, FineCell};
use super::moments::CellMoments;
use crate::CoarsenError;
use crate::shapes::{Member, placing, symmetric};

/// With shape functions `N`, the cell's stiffness is `N'KN` and its mass `N'MN`.
pub fn condense(
    body: &Body,
    cell: &FineCell,
    solver: &CellSolver,
    moments: &CellMoments,
    shown: &[bool],
    shares: &[f64],
) -> Result<Cell, CoarsenError> {
    let (centre, arms) = arms(body, cell, &moments.weights);
    let shapes = shape_functions(body, cell, solver, moments)?;
    let columns = shapes.nrows();
    let project = |forces: Mat<f64>| {
        let full = product(forces.as_ref(), shapes.transpose());
        symmetric(arms.len(), |row, column| full[(row, column)])
    };
    let weighted = |case, entry: usize| {
        let place = entry / 3;
        if place < cell.free { shapes[(case, entry)] * cell.masses[place] } else { 0.0 }
    };

    let member = |place: usize| Member { node: cell.nodes[place], share: shares[place], place };
    Ok(Cell {
        centre,
        moments: moments.indices.clone(),
        stiffness: project(solver.stiffness.product_rows(&shapes)),
        mass: project(Mat::from_fn(columns, shapes.ncols(), weighted)),
        arms,
        ..placing((0..cell.free).map(member).collect(), &shapes, shown)
    })
}

/// The displacement of all the cell's nodes, in a row for each unknown of each arm, and then in
/// one for unit gravity along each axis with the arms held.
fn shape_functions(
    body: &Body,
    cell: &FineCell,
    solver: &CellSolver,
    moments: &CellMoments,
) -> Result<Mat<f64>, CoarsenError> {
    let (port, patterns) = fixed_moments(body, cell);
    let (unknowns, free) = (3 * moments.indices.len(), 3 * cell.free);
    let gravity = unknowns + 3 * patterns.len();
    let mut shapes = Mat::zeros(gravity + 3, 3 * cell.nodes.len());
    for (moment, pattern) in patterns.iter().enumerate() {
        for (place, value) in pattern.component_div(&port.roots).iter().enumerate() {
            (0..3).for_each(|k| shapes[(unknowns + 3 * moment + k, free + 3 * place + k)] = *value);
        }
    }
    let reactions = solver.stiffness.product_rows(&shapes);
    let mut loaded = Mat::from_fn(gravity + 3, free, |case, entry| {
        let weight = if case == gravity + entry % 3 { cell.masses[entry / 3] } else { 0.0 };
        weight - reactions[(case, entry)]
    });
    let held = solver.hold(&moments.weights)?;
    held.carry(&mut loaded);
    held.extend(&Mat::identity(gravity + 3, unknowns), &mut loaded);
    shapes.subcols_mut(0, free).copy_from(&loaded);
    Ok(shapes)
}
