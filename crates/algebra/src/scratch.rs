use crate::lanes::{LANES, Lanes};

/// Working memory for solves.
#[derive(Clone, Debug, Default)]
pub struct SolveScratch {
    pub(crate) ranked: Vec<[f32; 3]>,
    pub(crate) front: Vec<Lanes>,
}

impl SolveScratch {
    /// Makes it the half-solved form of a zero vector, with room for whole strips.
    pub fn clear(&mut self, nodes: usize) {
        self.ranked.clear();
        self.ranked.resize(nodes + LANES.div_ceil(3), [0.0; 3]);
    }
}
