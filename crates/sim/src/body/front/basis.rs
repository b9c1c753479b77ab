//! The nodes that one front leaves free, and how all others hang on their edges (section 5.3).

use palpa_algebra::{BlockMatrix, NotPositiveDefinite, PackedCholesky, Pencil};
use palpa_fem::HELD;
use palpa_mesh::{Mat3, Vec3};

use crate::body::anatomy::Anatomy;
use crate::body::levels::{Levels, at};

#[derive(Debug)]
pub struct Basis {
    /// Their moments, and the mass that each carries.
    pub free: Vec<(u32, f64)>,
    /// The others, from coarse to fine, each with its edge's ends.
    hanging: Vec<(u32, [u32; 2])>,
    /// Each node as a weighted sum of the free ones.
    terms: Vec<Vec<(u32, f64)>>,
}

impl Basis {
    pub fn new(levels: &Levels, is_split: &[bool]) -> Self {
        let mut splitters = vec![0; levels.nodes.len()];
        for (branch, _) in levels.branches.iter().zip(is_split).filter(|(_, is_split)| **is_split) {
            branch.midpoints.iter().for_each(|&node| splitters[node as usize] += 1);
        }
        let mut terms: Vec<Vec<(u32, f64)>> = Vec::with_capacity(levels.nodes.len());
        let (mut free, mut hanging) = (Vec::new(), Vec::new());
        for (moment, node) in (0..).zip(&levels.nodes) {
            let mut own: Vec<(u32, f64)> = Vec::new();
            match node.ends.filter(|_| splitters[moment as usize] < node.sharers) {
                Some(ends) => {
                    hanging.push((moment, ends));
                    for &(row, weight) in ends
                        .iter()
                        .filter(|&&end| end != HELD)
                        .flat_map(|&end| &terms[end as usize])
                    {
                        match own.iter_mut().find(|term| term.0 == row) {
                            Some(term) => term.1 += weight / 2.0,
                            None => own.push((row, weight / 2.0)),
                        }
                    }
                }
                None => {
                    own.push((free.len() as u32, 1.0));
                    free.push((moment, 0.0));
                }
            }
            own.iter().for_each(|&(row, weight)| free[row as usize].1 += weight * node.mass);
            terms.push(own);
        }
        Self { free, hanging, terms }
    }

    /// Of the step's matrix at rest, between the free nodes of these tets.
    pub fn factor(
        &self,
        anatomy: &Anatomy,
        levels: &Levels,
        front: &[u32],
    ) -> Result<PackedCholesky, NotPositiveDefinite> {
        let mut matrix = self.stiffness(levels, front, 1.0 + levels.viscosity);
        for (row, &(moment, mass)) in self.free.iter().enumerate() {
            *matrix.block_mut(row, row) +=
                Mat3::identity() * (mass * levels.nodes[moment as usize].inertia);
        }
        anatomy.hurried_factor(&matrix, &self.centres(anatomy))
    }

    /// Their stiffness at rest, and their mass.
    pub fn pencil(
        &self,
        anatomy: &Anatomy,
        levels: &Levels,
        front: &[u32],
    ) -> Result<Pencil, NotPositiveDefinite> {
        let mut masses = BlockMatrix::zeros(self.free.len(), &[] as &[[u32; 0]]);
        for (row, &(_, mass)) in self.free.iter().enumerate() {
            *masses.block_mut(row, row) = Mat3::identity() * mass;
        }
        Pencil::new(self.stiffness(levels, front, 1.0), masses, &self.centres(anatomy))
    }

    fn centres(&self, anatomy: &Anatomy) -> Vec<Vec3> {
        self.free.iter().map(|&(at, _)| anatomy.model.moments()[at as usize].centre).collect()
    }

    /// So many times that of these tets at rest.
    fn stiffness(&self, levels: &Levels, front: &[u32], times: f64) -> BlockMatrix {
        let terms_of = |tet: u32| {
            let corners = levels.tets[tet as usize].corners.into_iter().enumerate();
            corners.flat_map(|(corner, node)| {
                self.terms.get(node as usize).into_iter().flatten().map(move |term| (corner, *term))
            })
        };
        let cliques: Vec<Vec<u32>> =
            front.iter().map(|&tet| terms_of(tet).map(|(_, (row, _))| row).collect()).collect();
        let mut matrix = BlockMatrix::zeros(self.free.len(), &cliques);
        for &tet in front {
            for (a, (row, left)) in terms_of(tet) {
                for (b, (column, right)) in terms_of(tet) {
                    *matrix.block_mut(row as usize, column as usize) +=
                        levels.tets[tet as usize].blocks[a][b].cast() * (times * left * right);
                }
            }
        }
        matrix
    }

    /// Puts each hanging node in the middle of its edge.
    pub fn interpolate(&self, field: &mut [Vec3]) {
        for &(node, [a, b]) in &self.hanging {
            field[node as usize] = (at(field, a) + at(field, b)) * 0.5;
        }
    }

    /// Passes each hanging node's force on to its edge's ends.
    pub fn pass_on(&self, forces: &mut [Vec3]) {
        for &(node, ends) in self.hanging.iter().rev() {
            let half = std::mem::take(&mut forces[node as usize]) * 0.5;
            for end in ends.into_iter().filter(|&end| end != HELD) {
                forces[end as usize] += half;
            }
        }
    }
}
