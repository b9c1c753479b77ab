//! Static condensation of one cell onto its moments.

use faer::Mat;
use palpa_algebra::dense::{product, weighted_squares};
use palpa_mesh::Body;
use palpa_model::Cell;

use super::arms::{arms, fixed_moments};
use super::cell::{CellSolver, FineCell, HeldCell};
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
    let (held, unknowns) = (solver.hold(&moments.weights)?, 3 * moments.indices.len());
    let loaded = loaded_shapes(body, cell, solver, &held);
    let mut shapes = Mat::zeros(unknowns + loaded.nrows(), loaded.ncols());
    held.add_shapes(shapes.submatrix_mut(0, 0, unknowns, 3 * cell.free));
    shapes.subrows_mut(unknowns, loaded.nrows()).copy_from(&loaded);

    // Between free moments, `N'KN` is what holding them has found already.
    let of_fixed = product(solver.stiffness.product_rows(&loaded).as_ref(), shapes.transpose());
    let stiffness = |row: usize, column: usize| match row.max(column).checked_sub(unknowns) {
        Some(fixed) => of_fixed[(fixed, row.min(column))],
        None => held.stiffness_entry(row, column),
    };
    let mass =
        weighted_squares(
            &shapes,
            |entry| {
                if entry / 3 < cell.free { cell.masses[entry / 3] } else { 0.0 }
            },
        );

    let member = |place: usize| Member { node: cell.nodes[place], share: shares[place], place };
    Ok(Cell {
        centre,
        moments: moments.indices.clone(),
        stiffness: symmetric(arms.len(), stiffness),
        mass: symmetric(arms.len(), |row, column| mass[(row, column)]),
        arms,
        ..placing((0..cell.free).map(member).collect(), &shapes, shown)
    })
}

/// The displacement of all the cell's nodes with its free moments held: in a row for each unknown
/// of each fixed arm, and then in one for unit gravity along each axis.
fn loaded_shapes(body: &Body, cell: &FineCell, solver: &CellSolver, held: &HeldCell) -> Mat<f64> {
    let (port, patterns) = fixed_moments(body, cell);
    let (gravity, free) = (3 * patterns.len(), 3 * cell.free);
    let mut shapes = Mat::zeros(gravity + 3, 3 * cell.nodes.len());
    for (moment, pattern) in patterns.iter().enumerate() {
        for (place, value) in pattern.component_div(&port.roots).iter().enumerate() {
            (0..3).for_each(|k| shapes[(3 * moment + k, free + 3 * place + k)] = *value);
        }
    }
    let reactions = solver.stiffness.product_rows(&shapes);
    let mut loaded = Mat::from_fn(gravity + 3, free, |case, entry| {
        let weight = if case == gravity + entry % 3 { cell.masses[entry / 3] } else { 0.0 };
        weight - reactions[(case, entry)]
    });
    held.carry(&mut loaded);
    shapes.subcols_mut(0, free).copy_from(&loaded);
    shapes
}
