//! The tractions on the ports under each probe, by FETI-DP (Farhat et al. 2001) with the first
//! moments as its primal unknowns. Only cells are factored, so the cost is linear in the mesh.
//!
//! Every matrix here has a row for each probe and three columns for each node.

use faer::Mat;
use nalgebra::{DMatrix, DVector};
use palpa_algebra::dense::{add_product, product};
use palpa_algebra::{BlockMatrix, Cholesky};
use palpa_mesh::Body;
use rayon::prelude::*;

use super::cell::{CellSolver, FineCell, HeldCell};
use super::moments::Moments;
use super::probes::{PROBES, Probes, WEIGHTS};
use super::ties::{Entry, Ties};
use crate::CoarsenError;

/// Only the tractions' shapes are needed, and those come early.
const ITERATIONS: usize = 10;
/// Springs of this relative stiffness hold a piece that has no fixed node, and hinges.
const FLOATING_SUPPORT: f64 = 1e-3;
const HINGE_SUPPORT: f64 = 1e-10;

/// For each port, the force on its first cell under each probe, scaled to unit energy.
pub fn find(
    body: &Body,
    cells: &[FineCell],
    solvers: &[CellSolver],
    moments: &Moments,
    report: impl Fn(f64),
) -> Result<Vec<Mat<f64>>, CoarsenError> {
    report(0.0);
    let torn = TornBody::new(body, cells, solvers, moments)?;
    let mean_volume = cells.iter().map(|cell| cell.volume).sum::<f64>() / cells.len() as f64;
    let probes = Probes::new(body, mean_volume.cbrt());
    let load = |index: usize| {
        let cell = &cells[index];
        Mat::from_fn(PROBES, 3 * cell.free, |probe, entry| {
            let place = entry / 3;
            cell.masses[place] * probes.acceleration(body, probe, cell.nodes[place])[entry % 3]
        })
    };
    let mut loads: Vec<Mat<f64>> = (0..cells.len()).map(load).collect();
    let mut displacements = torn.displace(|index| loads[index].clone());
    separate(&mut loads, &mut displacements);
    // Inverse iteration leans the probes toward the lowest modes, which slender parts have. The
    // weights stay as they are, as a soft pocket sags under its own and has no part in those modes.
    for ((load, moved), cell) in loads.iter_mut().zip(&displacements).zip(cells) {
        *load = Mat::from_fn(PROBES, moved.ncols(), |probe, at| {
            if probe < WEIGHTS {
                load[(probe, at)]
            } else {
                moved[(probe, at)] * cell.masses[at / 3]
            }
        });
    }
    displacements = torn.displace(|index| loads[index].clone());
    separate(&mut loads, &mut displacements);

    // Conjugate gradients, side by side for all probes, on the gaps that open between cells.
    let mut gaps = torn.gaps(&displacements);
    let mut tractions = Mat::zeros(PROBES, gaps.ncols());
    let mut direction = tractions.clone();
    let mut last_size = [0.0; PROBES];
    for iteration in 0..ITERATIONS {
        let mut next = torn.precondition(&gaps);
        let size = dots(&gaps, &next);
        add_scaled(&mut next, ratios(size, last_size), &direction);
        (direction, last_size) = (next, size);
        let opened = torn.gaps(&torn.displace(|cell| torn.forces(cell, &direction)));
        let steps = ratios(size, dots(&direction, &opened)).map(|step| -step);
        add_scaled(&mut tractions, steps, &direction);
        add_scaled(&mut gaps, steps, &opened);
        report((iteration + 1) as f64 / ITERATIONS as f64);
    }

    let of_port = |ends: &[usize]| {
        let entry = |probe, entry| tractions[(probe, 3 * ends[0] + entry)];
        Mat::from_fn(PROBES, 3 * (ends[1] - ends[0]), entry)
    };
    Ok(torn.ties.port_starts.windows(2).map(of_port).collect())
}

/// Recombines the probes, by Gram-Schmidt, into ones of unit energy that do no work on each other.
fn separate(loads: &mut [Mat<f64>], displacements: &mut [Mat<f64>]) {
    let mut work = Mat::zeros(PROBES, PROBES);
    for (load, moved) in loads.iter().zip(&*displacements) {
        add_product(work.as_mut(), 1.0, load.as_ref(), moved.transpose());
    }
    let work = DMatrix::from_fn(PROBES, PROBES, |row, column| work[(row, column)]);
    let mut mixes: Vec<DVector<f64>> = Vec::new();
    for probe in 0..PROBES {
        let mut mix = DVector::from_fn(PROBES, |other, _| f64::from(other == probe));
        for earlier in &mixes {
            mix -= earlier * earlier.dot(&(&work * &mix));
        }
        let energy = mix.dot(&(&work * &mix));
        let is_new = energy > 1e-9 * work[(probe, probe)];
        mixes.push(mix * if is_new { energy.sqrt().recip() } else { 0.0 });
    }
    let mixing = Mat::from_fn(PROBES, PROBES, |probe, part| mixes[probe][part]);
    for values in loads.iter_mut().chain(displacements) {
        *values = product(mixing.as_ref(), values.as_ref());
    }
}

/// The cells, joined only by their moments.
struct TornBody<'a> {
    cells: &'a [FineCell],
    solvers: &'a [CellSolver],
    held: Vec<(HeldCell<'a>, Vec<u32>)>,
    coarse: Cholesky,
    moments: usize,
    ties: Ties,
}

impl<'a> TornBody<'a> {
    fn new(
        body: &Body,
        cells: &'a [FineCell],
        solvers: &'a [CellSolver],
        moments: &Moments,
    ) -> Result<Self, CoarsenError> {
        let hold = |index: usize| {
            let own = moments.of_cell(index, &cells[index]);
            Ok((solvers[index].hold(&own.weights)?, own.indices))
        };
        let held: Vec<_> =
            (0..cells.len()).into_par_iter().map(hold).collect::<Result<_, CoarsenError>>()?;

        let pieces = body.mesh.pieces();
        let mut is_anchored = vec![false; pieces.len()];
        (pieces.iter().zip(&body.fixed)).for_each(|(&at, fixed)| is_anchored[at as usize] |= fixed);
        let cliques: Vec<_> = held.iter().map(|(_, indices)| indices).collect();
        let mut matrix = BlockMatrix::zeros(moments.count(), &cliques);
        let mut supports = vec![0.0; moments.count()];
        for ((held, indices), cell) in held.iter().zip(cells) {
            let is_anchored = is_anchored[pieces[cell.nodes[0] as usize] as usize];
            let share = if is_anchored { HINGE_SUPPORT } else { FLOATING_SUPPORT };
            let unit = cell.rigidities.iter().sum::<f64>() / cell.volume * cell.volume.cbrt();
            for (a, &row) in indices.iter().enumerate() {
                for (b, &column) in indices.iter().enumerate() {
                    *matrix.block_mut(row as usize, column as usize) += held.stiffness(a, b);
                }
                supports[row as usize] += share * unit;
            }
        }
        let described = moments.describe();
        for (row, (support, moment)) in supports.iter_mut().zip(&described).enumerate() {
            *support /= moment.scale.powi(2);
            *matrix.block_mut(row, row) += palpa_mesh::Mat3::identity() * *support;
        }
        let centres: Vec<_> = described.iter().map(|moment| moment.centre).collect();
        let coarse = Cholesky::new(&matrix, &centres)
            .map_err(|at| CoarsenError::Singular { near_m: centres[at.node as usize].into() })?;

        let ties = Ties::new(cells, moments.ports())?;
        Ok(Self { cells, solvers, held, coarse, moments: supports.len(), ties })
    }

    /// Each cell's displacements under `forces`.
    fn displace(&self, forces: impl Fn(usize) -> Mat<f64> + Sync) -> Vec<Mat<f64>> {
        let carry = |(index, (held, _)): (usize, &(HeldCell, _))| {
            let mut displacements = forces(index);
            (held.carry(&mut displacements), displacements)
        };
        let (borne, mut displacements): (Vec<_>, Vec<_>) =
            self.held.par_iter().enumerate().map(carry).unzip();
        let mut values = Mat::zeros(PROBES, 3 * self.moments);
        for ((_, indices), borne) in self.held.iter().zip(&borne) {
            for (place, &moment) in indices.iter().enumerate() {
                add_node(&mut values, moment as usize, 1.0, borne, place);
            }
        }
        self.coarse.solve_rows(&mut values);
        self.held.par_iter().zip(&mut displacements).for_each(
            |((held, indices), displacements)| {
                let own = |probe, at: usize| values[(probe, 3 * indices[at / 3] as usize + at % 3)];
                held.extend(&Mat::from_fn(PROBES, 3 * indices.len(), own), displacements);
            },
        );
        displacements
    }

    /// The ties' forces on a cell's free nodes.
    fn forces(&self, index: usize, tractions: &Mat<f64>) -> Mat<f64> {
        spread(&self.ties.gaps[index], tractions, self.cells[index].free)
    }

    /// The difference across each tie.
    fn gaps(&self, displacements: &[Mat<f64>]) -> Mat<f64> {
        self.gather(&self.ties.gaps, displacements)
    }

    /// The lumped preconditioner: the forces that close the gaps with all other nodes held.
    fn precondition(&self, gaps: &Mat<f64>) -> Mat<f64> {
        let close = |(index, solver): (usize, &CellSolver)| {
            let offsets = spread(&self.ties.offsets[index], gaps, self.cells[index].nodes.len());
            solver.stiffness.product_rows(&offsets)
        };
        let forces: Vec<_> = self.solvers.par_iter().enumerate().map(close).collect();
        self.gather(&self.ties.offsets, &forces)
    }

    /// From each cell's nodes to the ties.
    fn gather(&self, entries: &[Vec<Entry>], values: &[Mat<f64>]) -> Mat<f64> {
        let starts = &self.ties.port_starts;
        let mut sums = Mat::zeros(PROBES, 3 * starts[starts.len() - 1]);
        for (entries, values) in entries.iter().zip(values) {
            for entry in entries {
                add_node(&mut sums, entry.tie, entry.factor, values, entry.place);
            }
        }
        sums
    }
}

/// From the ties to so many of a cell's nodes.
fn spread(entries: &[Entry], values: &Mat<f64>, nodes: usize) -> Mat<f64> {
    let mut sums = Mat::zeros(PROBES, 3 * nodes);
    for entry in entries {
        add_node(&mut sums, entry.place, entry.factor, values, entry.tie);
    }
    sums
}

type Each = [f64; PROBES];

fn add_node(sums: &mut Mat<f64>, to: usize, factor: f64, terms: &Mat<f64>, from: usize) {
    for axis in 0..3 {
        let sums = sums.col_as_slice_mut(3 * to + axis).iter_mut();
        sums.zip(terms.col_as_slice(3 * from + axis)).for_each(|(sum, term)| *sum += factor * term);
    }
}

fn add_scaled(sums: &mut Mat<f64>, factors: Each, terms: &Mat<f64>) {
    for column in 0..sums.ncols() {
        let (sums, terms) = (sums.col_as_slice_mut(column), terms.col_as_slice(column));
        (0..PROBES).for_each(|probe| sums[probe] += factors[probe] * terms[probe]);
    }
}

fn dots(a: &Mat<f64>, b: &Mat<f64>) -> Each {
    (0..a.ncols()).fold([0.0; PROBES], |sums, column| {
        let (a, b) = (a.col_as_slice(column), b.col_as_slice(column));
        std::array::from_fn(|probe| sums[probe] + a[probe] * b[probe])
    })
}

/// Zero where the divisor is not positive: a probe that has converged, or that loads nothing.
fn ratios(a: Each, b: Each) -> Each {
    std::array::from_fn(|probe| if b[probe] > 0.0 { a[probe] / b[probe] } else { 0.0 })
}
