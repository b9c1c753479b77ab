//! The set of coarse unknowns, which stays independent in every cell as it grows.

use nalgebra::DVector;
use palpa_mesh::{Body, Mat3, Vec3};
use palpa_model::Moment;

use super::cell::FineCell;
use super::port::Port;

/// A moment is refused if a cell's other moments make up all but this much of it, or do so with
/// large factors that cancel. The cell's stiffness would be lost in rounding.
const MIN_NOVELTY: f64 = 0.1;
/// One that a cell cannot refuse may add as little as this. With less, the cell has no solution.
const LEAST_NOVELTY: f64 = 1e-3;
/// A cell whose ports span less than this share of its size would swing about them.
const MIN_FOOTING: f64 = 0.15;

pub struct Moments {
    ports: Vec<Port>,
    /// Each moment's port and pattern.
    patterns: Vec<(usize, DVector<f64>)>,
    cells: Vec<CellSpan>,
}

#[derive(Clone, Default)]
struct CellSpan {
    moments: Vec<u32>,
    /// An orthonormal basis of those moments' patterns, on the cell's free nodes.
    basis: Vec<Direction>,
}

#[derive(Clone)]
struct Direction {
    vector: DVector<f64>,
    /// How much of each pattern so far makes it up, with those of unit length.
    mix: DVector<f64>,
}

impl CellSpan {
    /// What a pattern adds to the basis, by Gram-Schmidt. `None` if that is under `least`.
    fn novelty(&self, pattern: DVector<f64>, least: f64) -> Option<Direction> {
        let (mut vector, count) = (pattern.normalize(), self.basis.len());
        let mut mix = DVector::from_fn(count + 1, |index, _| f64::from(index == count));
        for known in &self.basis {
            let overlap = known.vector.dot(&vector);
            vector.axpy(-overlap, &known.vector, 1.0);
            mix.rows_mut(0, known.mix.len()).axpy(-overlap, &known.mix, 1.0);
        }
        let length = vector.norm();
        (length >= least * mix.norm())
            .then(|| Direction { vector: vector / length, mix: mix / length })
    }
}

/// A cell's moments, each with its weights on the cell's free nodes.
pub struct CellMoments {
    pub indices: Vec<u32>,
    pub weights: Vec<Vec<f64>>,
}

impl Moments {
    /// Every port's mean and two slopes, and affine moments for cells that those do not steady.
    pub fn first(body: &Body, cells: &[FineCell], mut ports: Vec<Port>) -> Self {
        ports.sort_by_key(|port| std::cmp::Reverse(port.nodes.len()));
        let mut moments = Self::none(cells, ports);
        for port in 0..moments.ports.len() {
            for pattern in moments.ports[port].first_patterns() {
                moments.try_add(cells, port, pattern);
            }
        }
        moments.steady(body, cells);
        moments
    }

    pub fn none(cells: &[FineCell], ports: Vec<Port>) -> Self {
        Self { ports, patterns: Vec::new(), cells: vec![CellSpan::default(); cells.len()] }
    }

    /// Adds affine moments for the cells that their ports do not steady.
    pub fn steady(&mut self, body: &Body, cells: &[FineCell]) {
        for (index, cell) in cells.iter().enumerate() {
            if !self.is_steady(body, index, cell) {
                let (nodes, weights) =
                    (&cell.nodes[..cell.free], cell.moment_weights(0..cell.free));
                let port = self.add_port(Port::new(body, vec![index], nodes.to_vec(), weights));
                for pattern in self.ports[port].affine_patterns() {
                    self.try_add(cells, port, pattern);
                }
            }
        }
    }

    pub fn add_port(&mut self, port: Port) -> usize {
        self.ports.push(port);
        self.ports.len() - 1
    }

    /// A moment's weight on each of its nodes.
    pub fn weights(&self, moment: usize) -> Vec<(u32, f64)> {
        let (port, pattern) = (&self.ports[self.patterns[moment].0], &self.patterns[moment].1);
        port.nodes.iter().copied().zip(port.roots.component_mul(pattern).iter().copied()).collect()
    }

    pub fn count(&self) -> usize {
        self.patterns.len()
    }

    pub fn ports(&self) -> &[Port] {
        &self.ports
    }

    pub fn try_add(&mut self, cells: &[FineCell], port: usize, pattern: DVector<f64>) {
        self.add(cells, port, pattern, MIN_NOVELTY);
    }

    /// Adds one that a cell beyond the port has already, though it may add little here. Says whether it could.
    pub fn insist(&mut self, cells: &[FineCell], port: usize, pattern: DVector<f64>) -> bool {
        self.add(cells, port, pattern, LEAST_NOVELTY)
    }

    fn add(&mut self, cells: &[FineCell], port: usize, pattern: DVector<f64>, least: f64) -> bool {
        let own = &self.ports[port];
        let novelty = |&index: &usize| {
            let cell = &cells[index];
            let mut scaled = DVector::from_vec(spread(cell, own, &pattern));
            for (entry, rigidity) in scaled.iter_mut().zip(&cell.rigidities) {
                *entry /= rigidity.sqrt();
            }
            self.cells[index].novelty(scaled, least)
        };
        let Some(novelties) = own.cells.iter().map(novelty).collect::<Option<Vec<_>>>() else {
            return false;
        };
        for (&index, novelty) in own.cells.iter().zip(novelties) {
            self.cells[index].moments.push(self.patterns.len() as u32);
            self.cells[index].basis.push(novelty);
        }
        self.patterns.push((port, pattern));
        true
    }

    pub fn of_cell(&self, index: usize, cell: &FineCell) -> CellMoments {
        let indices = self.cells[index].moments.clone();
        let patterns = indices.iter().map(|&moment| &self.patterns[moment as usize]);
        let weights = patterns.map(|(port, pattern)| spread(cell, &self.ports[*port], pattern));
        CellMoments { weights: weights.collect(), indices }
    }

    pub fn describe(&self) -> Vec<Moment> {
        let ports = self.patterns.iter().map(|&(port, _)| &self.ports[port]);
        ports.map(|port| Moment { centre: port.centre(), scale: port.roots.norm() }).collect()
    }

    /// Whether the cell has moments, and they and its fixed nodes fix its turning about any axis.
    fn is_steady(&self, body: &Body, index: usize, cell: &FineCell) -> bool {
        let CellMoments { indices, weights } = self.of_cell(index, cell);
        let (centre, arms) = super::arms::arms(body, cell, &weights);
        let total: f64 = arms.iter().map(|arm| arm.weight * arm.weight).sum();
        let spread: Mat3 = arms.iter().map(|arm| arm.lever * arm.lever.transpose() / total).sum();
        let positions = cell.positions(body);
        let offset = |(at, weight): (&Vec3, &f64)| (at - centre).norm_squared() * weight;
        let size_squared = positions.iter().zip(&cell.rigidities).map(offset).sum::<f64>()
            / cell.rigidities.iter().sum::<f64>();
        let weakest = || spread.trace() - spread.symmetric_eigenvalues().max();
        !indices.is_empty() && weakest() >= MIN_FOOTING.powi(2) * size_squared
    }
}

/// The weights of a port's moment on a cell's free nodes.
fn spread(cell: &FineCell, port: &Port, pattern: &DVector<f64>) -> Vec<f64> {
    let mut weights = vec![0.0; cell.free];
    for (place, &node) in port.nodes.iter().enumerate() {
        weights[cell.place(node)] = port.roots[place] * pattern[place];
    }
    weights
}
