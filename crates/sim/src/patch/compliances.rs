//! The inverse stiffness at rest, between the unknowns that constraints have used so far.

use palpa_algebra::{Influence, PackedCholesky, SolveScratch};
use palpa_mesh::Mat3;

#[derive(Debug)]
pub struct Compliances {
    /// For each unknown, its index among those.
    indices: Vec<Option<u32>>,
    influences: Vec<Influence>,
    /// The lower triangle, by rows. A block is found when it is first asked for.
    blocks: Vec<Option<nalgebra::Matrix3<f32>>>,
    scratch: SolveScratch,
}

impl Compliances {
    pub fn new(unknowns: usize) -> Self {
        let (influences, blocks, scratch) = Default::default();
        Self { indices: vec![None; unknowns], influences, blocks, scratch }
    }

    pub fn add(&mut self, unknown: usize, factor: &PackedCholesky) {
        if self.indices[unknown].is_none() {
            self.indices[unknown] = Some(self.influences.len() as u32);
            self.influences.push(factor.influence(unknown, &mut self.scratch));
            self.blocks.resize(self.blocks.len() + self.influences.len(), None);
        }
    }

    fn index(&self, unknown: usize) -> usize {
        self.indices[unknown].expect("it has been added") as usize
    }

    pub fn influence(&self, unknown: usize) -> &Influence {
        &self.influences[self.index(unknown)]
    }

    pub fn between(&mut self, row: usize, column: usize) -> Mat3 {
        let (row, column) = (self.index(row), self.index(column));
        let (high, low) = (row.max(column), row.min(column));
        let block = self.blocks[high * (high + 1) / 2 + low]
            .get_or_insert_with(|| self.influences[high].compliance(&self.influences[low]).cast());
        if row >= column { block.cast() } else { block.transpose().cast() }
    }
}
