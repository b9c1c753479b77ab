//! The nodes that one front leaves free, and how all others hang on their edges (section 5.3).

use palpa_algebra::{BlockMatrix, NotPositiveDefinite, PackedCholesky, Precision};
use palpa_fem::HELD;
use palpa_mesh::{Mat3, Vec3};
use palpa_model::Moment;

use crate::body::levels::{Levels, at};

#[derive(Debug)]
pub struct Basis {
    /// Their moments, and the mass that each carries.
    pub free: Vec<(u32, f64)>,
    /// The others, from coarse to fine, each with its edge's ends.
    hanging: Vec<(u32, [u32; 2])>,
    /// Of the step's matrix at rest, between the free ones.
    pub factor: PackedCholesky,
}

impl Basis {
    pub fn new(
        moments: &[Moment],
        levels: &Levels,
        is_split: &[bool],
        front: &[u32],
    ) -> Result<Self, NotPositiveDefinite> {
        let mut splitters = vec![0; levels.nodes.len()];
        for (branch, _) in levels.branches.iter().zip(is_split).filter(|(_, is_split)| **is_split) {
            branch.midpoints.iter().for_each(|&node| splitters[node as usize] += 1);
        }
        // Each node as a sum of the free ones.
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

        let terms_of = |tet: u32| {
            let corners = levels.tets[tet as usize].corners.into_iter().enumerate();
            corners.flat_map(|(corner, node)| {
                terms.get(node as usize).into_iter().flatten().map(move |term| (corner, *term))
            })
        };
        let cliques: Vec<Vec<u32>> =
            front.iter().map(|&tet| terms_of(tet).map(|(_, (row, _))| row).collect()).collect();
        let mut matrix = BlockMatrix::zeros(free.len(), &cliques);
        for &tet in front {
            for (a, (row, left)) in terms_of(tet) {
                for (b, (column, right)) in terms_of(tet) {
                    *matrix.block_mut(row as usize, column as usize) +=
                        levels.tets[tet as usize].blocks[a][b].cast() * (left * right);
                }
            }
        }
        for (row, (moment, mass)) in free.iter().enumerate() {
            *matrix.block_mut(row, row) +=
                Mat3::identity() * (mass * levels.nodes[*moment as usize].inertia);
        }
        let centres: Vec<Vec3> =
            free.iter().map(|&(moment, _)| moments[moment as usize].centre).collect();
        Ok(Self {
            factor: PackedCholesky::new(&matrix, &centres, Precision::Double)?,
            free,
            hanging,
        })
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
