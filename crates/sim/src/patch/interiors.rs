//! In place of fine elements, the interiors of the touched cells (Torres et al. 2016, section 4.3).
//!
//! Each cell answers to a force alone and linearly, with its moments held, and the coarse model
//! takes the force through the shape functions. So a node has a *copy* in each cell, which takes
//! the cell's share of its force and gives that share of its dent.

use palpa_algebra::BlockMatrix;
use palpa_mesh::Vec3;

use super::elasticity::Elasticity;
use super::places::Places;
use crate::body::Anatomy;

#[derive(Debug)]
pub struct Interiors {
    /// Between the copies.
    pub stiffness: BlockMatrix,
    pub positions: Vec<Vec3>,
}

/// For each inner place, its copies with their shares.
pub type Copies = Vec<Vec<(usize, f64)>>;

impl Interiors {
    pub fn new(anatomy: &Anatomy, places: &Places, cells: &[u32]) -> (Self, Copies) {
        let body = anatomy.model.body();
        let (mut stiffness, mut positions) = (BlockMatrix::default(), Vec::new());
        let mut copies = vec![Vec::new(); places.inner()];
        for cell in cells.iter().map(|&cell| &anatomy.model.cells()[cell as usize]) {
            let Some(interior) = &cell.interior else { continue };
            let mut nodes = interior.nodes(&body.mesh);
            nodes.retain(|&node| !body.fixed[node as usize]);
            for (node, &share) in cell.nodes.iter().zip(&cell.shares) {
                if let (Ok(place), Ok(row)) =
                    (places.nodes.binary_search(node), nodes.binary_search(node))
                {
                    copies[place].push((stiffness.size() + row, f64::from(share)));
                }
            }
            stiffness.append(&palpa_fem::submesh_stiffness(body, interior, &nodes));
            positions.extend(nodes.iter().map(|&node| body.mesh.nodes[node as usize]));
        }
        (Self { stiffness, positions }, copies)
    }
}

impl Elasticity for Interiors {
    fn evaluate(&mut self, dent: &[Vec3], gradient: &mut [Vec3]) -> [f64; 2] {
        let mut energy = 0.0;
        for (row, entry) in gradient.iter_mut().enumerate() {
            *entry = self.stiffness.row(row).map(|(at, block)| block * dent[at as usize]).sum();
            energy += entry.dot(&dent[row]) / 2.0;
        }
        [energy; 2]
    }
}
