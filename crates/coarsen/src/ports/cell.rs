//! A cell's part of the fine mesh, and its linear problem with the moments held.

use faer::{Mat, MatMut};
use palpa_algebra::dense::{add_product, inverse, product};
use palpa_algebra::{BlockMatrix, Cholesky};
use palpa_mesh::{Body, Mat3, Vec3, wide_triangle};
use rayon::prelude::*;

use super::partition::Partition;
use crate::CoarsenError;

pub struct FineCell {
    pub tets: Vec<u32>,
    /// The free nodes in rising order, then the fixed ones likewise.
    pub nodes: Vec<u32>,
    pub free: usize,
    /// For each node, its part of this cell's mass,
    pub masses: Vec<f64>,
    /// of its modulus times volume,
    pub rigidities: Vec<f64>,
    /// and that as a share of what all cells give the node.
    pub shares: Vec<f64>,
    /// For each node, the greatest modulus of this cell's tets there.
    pub stiffest_pa: Vec<f64>,
    pub volume: f64,
}

impl FineCell {
    pub fn all(body: &Body, partition: &Partition) -> Vec<Self> {
        let mut tets = vec![Vec::new(); partition.cells];
        for (tet, cell) in partition.tet_cells.iter().enumerate() {
            cell.iter().for_each(|&cell| tets[cell as usize].push(tet as u32));
        }
        let mut cells: Vec<Self> = tets.into_par_iter().map(|tets| Self::new(body, tets)).collect();
        let mut totals = vec![0.0; body.mesh.nodes.len()];
        for (&node, part) in cells.iter().flat_map(|cell| cell.nodes.iter().zip(&cell.rigidities)) {
            totals[node as usize] += part;
        }
        for cell in &mut cells {
            let parts = cell.nodes.iter().zip(&cell.rigidities);
            cell.shares = parts.map(|(&node, part)| part / totals[node as usize]).collect();
        }
        cells
    }

    /// With no shares yet.
    pub fn new(body: &Body, tets: Vec<u32>) -> Self {
        let mut nodes: Vec<u32> = tets.iter().flat_map(|&t| body.mesh.tets[t as usize]).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes.sort_by_key(|&node| body.fixed[node as usize]);
        let free = nodes.partition_point(|&node| !body.fixed[node as usize]);
        let zeros = vec![0.0; nodes.len()];
        let (masses, rigidities, stiffest_pa) = (zeros.clone(), zeros.clone(), zeros);
        let mut cell = Self {
            tets,
            nodes,
            free,
            masses,
            rigidities,
            shares: Vec::new(),
            stiffest_pa,
            volume: 0.0,
        };
        for tet in cell.tets.iter().map(|&tet| tet as usize) {
            let (volume, material) = (body.mesh.volume(tet), body.material_of(tet));
            let young_pa = material.lame().young_pa();
            cell.volume += volume;
            for node in body.mesh.tets[tet] {
                let place = cell.place(node);
                cell.masses[place] += material.density_kg_m3 * volume / 4.0;
                cell.rigidities[place] += young_pa * volume / 4.0;
                cell.stiffest_pa[place] = cell.stiffest_pa[place].max(young_pa);
            }
        }
        cell
    }

    /// Where one of this cell's nodes is in `nodes`.
    pub fn place(&self, node: u32) -> usize {
        let (free, fixed) = self.nodes.split_at(self.free);
        let among_fixed = || self.free + fixed.partition_point(|&other| other < node);
        free.binary_search(&node).unwrap_or_else(|_| among_fixed())
    }

    pub fn positions(&self, body: &Body) -> Vec<Vec3> {
        self.nodes.iter().map(|&node| body.mesh.nodes[node as usize]).collect()
    }

    /// Weights for moments of the nodes at `places`, in the unit of a port's: modulus times area.
    pub fn moment_weights(&self, places: std::ops::Range<usize>) -> Vec<f64> {
        let depth = self.volume.cbrt() * (places.len() as f64 / self.nodes.len() as f64).sqrt();
        self.rigidities[places].iter().map(|rigidity| rigidity / depth).collect()
    }

    pub fn solver(&self, body: &Body) -> Result<CellSolver, CoarsenError> {
        let tets = self.tets.iter().map(|&tet| tet as usize);
        let stiffness =
            palpa_fem::stiffness(body, tets, self.nodes.len(), |n| self.place(n) as u32);
        let free: Vec<u32> = (0..self.free as u32).collect();
        let mut pinned = stiffness.restricted(&free, |n| ((n as usize) < self.free).then_some(n));
        let positions = self.positions(body);
        let mut pins = Vec::new();
        for place in wide_triangle(&positions).into_iter().filter(|&place| place < self.free) {
            let diagonal = pinned.block_mut(place, place);
            let spring = diagonal.trace() / 3.0;
            *diagonal += Mat3::identity() * spring;
            pins.push((place, spring));
        }
        let singular = |place: usize| CoarsenError::Singular { near_m: positions[place].into() };
        let factor = Cholesky::new(&pinned, &positions).map_err(|at| singular(at.node as usize))?;
        Ok(CellSolver { stiffness, factor, pins, free: self.free, singular: singular(0) })
    }
}

/// A floating cell's stiffness `K` is singular, so what is factored is `A`: `K` with springs at
/// three nodes. Constraints of negative compliance take the springs away again, exactly.
pub struct CellSolver {
    /// Of all the cell's nodes, fixed ones too.
    pub stiffness: BlockMatrix,
    factor: Cholesky,
    pins: Vec<(usize, f64)>,
    free: usize,
    singular: CoarsenError,
}

/// Solves `[K C'; C 0] [u; l] = [f; q]`. Every matrix has a case in each row.
pub struct HeldCell<'a> {
    solver: &'a CellSolver,
    unknowns: usize,
    /// `C inv(A)`, with the pins as further rows of `C`.
    responses: Mat<f64>,
    /// `inv(C inv(A) C' - D)`, with the pins' compliances in `D`.
    coupling: Mat<f64>,
}

impl CellSolver {
    /// `moments` are the scalar weights of each moment on the free nodes.
    pub fn hold(&self, moments: &[Vec<f64>]) -> Result<HeldCell<'_>, CoarsenError> {
        let unknowns = 3 * moments.len();
        let of_moments = moments.iter().enumerate().flat_map(|(moment, weights)| {
            weights.iter().enumerate().map(move |(place, &weight)| (moment, place, weight))
        });
        let of_pins = (moments.len()..).zip(&self.pins).map(|(pin, at)| (pin, at.0, 1.0));
        // The entries of `C`, which are few: a moment weighs only its own port's nodes.
        let constraints: Vec<(usize, usize, f64)> = (of_moments.chain(of_pins))
            .filter(|entry| entry.2 != 0.0)
            .flat_map(|(row, place, weight)| {
                [0, 1, 2].map(|k| (3 * row + k, 3 * place + k, weight))
            })
            .collect();
        let rows = unknowns + 3 * self.pins.len();
        let mut responses = Mat::zeros(rows, 3 * self.free);
        constraints.iter().for_each(|&(row, column, weight)| responses[(row, column)] = weight);
        self.factor.solve_rows(&mut responses);
        let mut compliance = Mat::zeros(rows, rows);
        for &(row, column, weight) in &constraints {
            let sums = compliance.col_as_slice_mut(row).iter_mut();
            sums.zip(responses.col_as_slice(column)).for_each(|(sum, term)| *sum += weight * term);
        }
        for row in unknowns..compliance.nrows() {
            compliance[(row, row)] -= 1.0 / self.pins[(row - unknowns) / 3].1;
        }
        let coupling = inverse(compliance.as_ref()).ok_or_else(|| self.singular.clone())?;
        Ok(HeldCell { solver: self, unknowns, responses, coupling })
    }
}

impl HeldCell<'_> {
    /// The coarse stiffness between the moments.
    pub fn stiffness(&self, row: usize, column: usize) -> Mat3 {
        Mat3::from_fn(|i, j| self.coupling[(3 * row + i, 3 * column + j)])
    }

    /// The same between two unknowns.
    pub fn stiffness_entry(&self, row: usize, column: usize) -> f64 {
        self.coupling[(row, column)]
    }

    /// Adds to each row the displacements that give one unknown the value one, and all others zero.
    pub fn add_shapes(&self, shapes: MatMut<f64>) {
        add_product(shapes, 1.0, self.coupling.subrows(0, self.unknowns), self.responses.as_ref());
    }

    /// Turns `forces` into the displacements with all moments at zero, and returns the forces
    /// that the moments then bear.
    pub fn carry(&self, forces: &mut Mat<f64>) -> Mat<f64> {
        let drift = product(forces.as_ref(), self.responses.transpose());
        let borne = product(drift.as_ref(), self.coupling.as_ref());
        self.solver.factor.solve_rows(forces);
        add_product(forces.as_mut(), -1.0, borne.as_ref(), self.responses.as_ref());
        borne.subcols(0, self.unknowns).to_owned()
    }

    /// Adds the displacements that give the moments these values, with no other force.
    pub fn extend(&self, values: &Mat<f64>, displacements: &mut Mat<f64>) {
        let forces = product(values.as_ref(), self.coupling.subrows(0, self.unknowns));
        add_product(displacements.as_mut(), 1.0, forces.as_ref(), self.responses.as_ref());
    }
}
