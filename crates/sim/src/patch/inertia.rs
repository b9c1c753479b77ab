//! The mass and the weight of a patch that is the whole fine mesh.

use palpa_mesh::Vec3;

use crate::body::{Anatomy, Motion};

/// Its nodes have the first places.
#[derive(Clone, Debug)]
pub struct Inertia {
    nodes: Vec<u32>,
    pub motion: Motion,
    /// For each node: its stiffness in a step, and where it would go under its weight alone.
    stiffnesses_n_m: Vec<f64>,
    falling: Vec<Vec3>,
}

impl Inertia {
    pub fn at_rest(anatomy: &Anatomy, nodes: &[u32]) -> Self {
        let stiffness = |&node: &u32| {
            anatomy.nodes.masses_kg[node as usize] * anatomy.node_stepping(node as usize).inertia()
        };
        Self {
            nodes: nodes.to_vec(),
            motion: Motion::at_rest(nodes.len()),
            stiffnesses_n_m: nodes.iter().map(stiffness).collect(),
            falling: vec![Vec3::zeros(); nodes.len()],
        }
    }

    pub fn stiffnesses_n_m(&self) -> &[f64] {
        &self.stiffnesses_n_m
    }

    pub fn begin_step(&mut self, anatomy: &Anatomy, gravity_m_s2: &Vec3) {
        let stepping = |place: usize| anatomy.node_stepping(self.nodes[place] as usize);
        self.motion.predict(stepping, &mut self.falling, &mut Vec::new());
        for (place, falling) in self.falling.iter_mut().enumerate() {
            *falling += gravity_m_s2 / stepping(place).inertia();
        }
    }

    /// Adds `m (a - g)`, and returns its potential.
    pub fn add_gradient(&self, at: &[Vec3], gradient: &mut [Vec3]) -> f64 {
        let mut potential = 0.0;
        for (place, stiffness) in self.stiffnesses_n_m.iter().enumerate() {
            let lead = at[place] - self.falling[place];
            gradient[place] += lead * *stiffness;
            potential += 0.5 * stiffness * lead.norm_squared();
        }
        potential
    }

    /// Done on the tissue, in a step that ends here.
    pub fn work_j(&self, at: &[Vec3]) -> f64 {
        let work = |(place, last): (usize, &Vec3)| {
            self.stiffnesses_n_m[place] * (self.falling[place] - at[place]).dot(&(at[place] - last))
        };
        self.motion.displacements().iter().enumerate().map(work).sum()
    }
}
