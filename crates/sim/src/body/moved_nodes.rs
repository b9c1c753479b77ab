//! Some fine nodes through one step: where the cells put them, and the forces that they gather.

use palpa_mesh::Vec3;

use super::anatomy::Anatomy;
use super::frame::Frame;
use super::node_set::{Loads, NodeSet};
use crate::reuse::refill;

#[derive(Debug, Default)]
pub struct MovedNodes {
    /// In rising order. The other lists have an entry for each.
    nodes: Vec<u32>,
    set: NodeSet,
    /// As the step began, and now.
    starts: Vec<Vec3>,
    pub displacements: Vec<Vec3>,
    pub forces: Vec<Vec3>,
    wanted: Vec<u32>,
}

impl MovedNodes {
    /// A node may come more than once.
    pub fn choose(&mut self, anatomy: &Anatomy, nodes: impl Iterator<Item = u32>) {
        refill(&mut self.wanted, nodes);
        self.wanted.sort_unstable();
        self.wanted.dedup();
        if self.wanted != self.nodes {
            self.nodes.clone_from(&self.wanted);
            self.set.reset(&anatomy.model, &anatomy.node_rows, self.nodes.iter().copied());
            self.displacements.resize(self.nodes.len(), Vec3::zeros());
        }
    }

    /// Of a node that was chosen.
    pub fn place_of(&self, node: u32) -> usize {
        self.nodes.partition_point(|&other| other < node)
    }

    pub fn begin_step(&mut self, anatomy: &Anatomy, frames: &[Frame]) {
        self.follow(anatomy, frames);
        self.starts.clone_from(&self.displacements);
    }

    /// Also clears the forces.
    pub fn follow(&mut self, anatomy: &Anatomy, frames: &[Frame]) {
        self.set.displace(&anatomy.model, frames, &mut self.displacements);
        refill(&mut self.forces, self.nodes.iter().map(|_| Vec3::zeros()));
    }

    pub fn travel(&self, place: usize) -> Vec3 {
        self.displacements[place] - self.starts[place]
    }

    /// Of the forces, in this step.
    pub fn work_j(&self) -> f64 {
        self.forces.iter().enumerate().map(|(place, force)| force.dot(&self.travel(place))).sum()
    }

    pub fn add_loads(&mut self, anatomy: &Anatomy, frames: &[Frame], loads: &mut Loads) {
        self.set.load(&anatomy.model, Some(frames), &self.forces, loads);
    }
}
