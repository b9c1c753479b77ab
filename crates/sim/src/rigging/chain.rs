//! The free nodes of the strands, found by Newton's method for given roots and tools.

use palpa_mesh::{Mat3, Vec3};

use super::cords::Cords;
use crate::reuse::refill;
use crate::solver::Skyline;

const MAX_ITERATIONS: usize = 40;
const MAX_HALVINGS: usize = 12;
const TOLERANCE_M: f64 = 2e-7;

/// A spring from a tool to a point of a segment. With a normal, it only pushes along that.
#[derive(Clone, Copy, Debug)]
pub struct Push {
    pub terms: [(usize, f64); 2],
    pub normal: Option<Vec3>,
    /// Where the point would bear no force.
    pub target: Vec3,
    pub stiffness_n_m: f64,
}

impl Push {
    /// On the strand.
    pub fn force_n(&self, positions: &[Vec3]) -> Vec3 {
        let short = self.target
            - self.terms.iter().map(|&(at, weight)| positions[at] * weight).sum::<Vec3>();
        self.normal.map_or(short, |normal| normal * normal.dot(&short).max(0.0))
            * self.stiffness_n_m
    }
}

/// All that one solve is given.
pub struct Problem<'a> {
    pub cords: &'a Cords,
    /// For each segment.
    pub severed: &'a [bool],
    pub pushes: &'a [Push],
    /// For each free node, where it would go under its weight alone.
    pub coasting: &'a [Vec3],
    pub inertia_per_s2: f64,
    pub limpness: f64,
}

#[derive(Debug, Default)]
pub struct Chain {
    /// Of all nodes, with the forces on them.
    pub positions: Vec<Vec3>,
    pub forces_n: Vec<Vec3>,
    matrix: Skyline,
    step: Vec<Vec3>,
}

impl Chain {
    pub fn at_rest(cords: &Cords) -> Self {
        let positions: Vec<Vec3> = cords.nodes.iter().map(|node| node.rest_m).collect();
        let forces_n = vec![Vec3::zeros(); positions.len()];
        Self { positions, forces_n, matrix: cords.matrix.clone(), step: Vec::new() }
    }

    pub fn solve(&mut self, problem: &Problem) {
        let (free, mut energy_j) = (&problem.cords.free, self.evaluate(problem));
        for _ in 0..MAX_ITERATIONS {
            refill(&mut self.step, free.iter().map(|&node| self.forces_n[node]));
            self.matrix.solve(&mut self.step);
            let length_m =
                self.step.iter().map(|step| step.norm()).sum::<f64>() / free.len() as f64;
            if !length_m.is_finite() {
                return;
            }
            let (before_j, mut share) = (energy_j, 1.0);
            for halving in 0..=MAX_HALVINGS {
                let change = if halving == 0 { share } else { -share };
                free.iter()
                    .zip(&self.step)
                    .for_each(|(&node, step)| self.positions[node] += step * change);
                energy_j = self.evaluate(problem);
                if energy_j <= before_j || length_m < TOLERANCE_M {
                    break;
                }
                share /= 2.0;
            }
            if length_m < TOLERANCE_M {
                return;
            }
        }
    }

    /// Returns the energy, and sets the forces and the matrix.
    fn evaluate(&mut self, problem: &Problem) -> f64 {
        let Problem { cords, severed, pushes, coasting, inertia_per_s2, limpness } = problem;
        let mut twice_j = 0.0;
        self.forces_n.fill(Vec3::zeros());
        self.matrix.clear();
        for ((&node, mass_kg), coasting) in cords.free.iter().zip(&cords.masses_kg).zip(*coasting) {
            let (short, stiffness_n_m) =
                (coasting - self.positions[node], mass_kg * inertia_per_s2);
            twice_j += stiffness_n_m * short.norm_squared();
            self.add(
                cords,
                &[(node, 1.0)],
                short * stiffness_n_m,
                Mat3::identity() * stiffness_n_m,
            );
        }
        for stretch in cords.stretches.iter().filter(|at| !severed[at.segment]) {
            let [a, b] = cords.segments[stretch.segment];
            let span = self.positions[b] - self.positions[a];
            let (length_m, along) = (span.norm(), span.try_normalize(0.0).unwrap_or(Vec3::x()));
            let stretch_m = length_m - stretch.length_m;
            let stiffness_n_m =
                stretch.stiffness_n_m * if stretch_m < 0.0 { *limpness } else { 1.0 };
            let (tension_n, lengthwise) = (stiffness_n_m * stretch_m, along * along.transpose());
            let sideways_n_m = tension_n.max(0.0) / length_m.max(stretch.length_m);
            twice_j += tension_n * stretch_m;
            let block = lengthwise * stiffness_n_m + (Mat3::identity() - lengthwise) * sideways_n_m;
            self.add(cords, &[(a, 1.0), (b, -1.0)], along * tension_n, block);
        }
        for bend in cords.bends.iter().filter(|at| !at.segments.iter().any(|&at| severed[at])) {
            let part = |&(at, weight): &(usize, f64)| {
                (self.positions[at] - cords.nodes[at].rest_m) * weight
            };
            let kink: Vec3 = bend.terms.iter().map(part).sum();
            twice_j += bend.stiffness_nm * kink.norm_squared();
            self.add(
                cords,
                &bend.terms,
                -kink * bend.stiffness_nm,
                Mat3::identity() * bend.stiffness_nm,
            );
        }
        for push in *pushes {
            let force_n = push.force_n(&self.positions);
            if push.normal.is_none() || force_n != Vec3::zeros() {
                twice_j += force_n.norm_squared() / push.stiffness_n_m;
                let block =
                    push.normal.map_or(Mat3::identity(), |normal| normal * normal.transpose());
                self.add(cords, &push.terms, force_n, block * push.stiffness_n_m);
            }
        }
        twice_j / 2.0
    }

    /// A force on a weighted sum of nodes, with its stiffness.
    fn add(&mut self, cords: &Cords, terms: &[(usize, f64)], force_n: Vec3, stiffness: Mat3) {
        for &(node, weight) in terms {
            self.forces_n[node] += force_n * weight;
            for &(other, theirs) in terms {
                if let Some((row, column)) = cords.unknowns[node].zip(cords.unknowns[other]) {
                    self.matrix.add(row, column, &(stiffness * (weight * theirs)));
                }
            }
        }
    }
}
