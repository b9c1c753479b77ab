//! The enrichments' energy, for a solver that takes their nodes as unknowns beside the tissue's.
//!
//! A stiff spring holds each region's mean to the tissue, as in [`Fabric::joined_to`]. So the
//! forces on both are the gradient of one energy, however roughly a step is solved.

use palpa_mesh::Vec3;

use crate::Fabric;
use crate::fabric::Poses;

/// The enrichments' energy, for a solver that takes their nodes as unknowns of its own.
#[derive(Debug)]
pub struct Joined {
    poses: Poses,
    /// For each region.
    counts: Vec<f64>,
}

impl Joined {
    /// With no element turned yet.
    pub fn at_rest(fabric: &Fabric) -> Self {
        let counts = fabric.regions.members().iter().map(|members| members.len() as f64).collect();
        Self { poses: fabric.elements.at_rest(), counts }
    }

    /// Adds the energy's gradient at the nodes, and returns that energy. `carried` has the
    /// tissue's displacement at each region's centroid, and becomes the force on it there.
    pub fn add_gradient(
        &mut self,
        fabric: &Fabric,
        moved: &[Vec3],
        carried: &mut [Vec3],
        gradient: &mut [Vec3],
    ) -> f64 {
        let regions = fabric.regions.of_nodes().iter().map(|&region| region as usize);
        for (region, moved) in regions.clone().zip(moved) {
            carried[region] -= moved / self.counts[region];
        }
        for (region, entry) in regions.zip(&mut *gradient) {
            *entry -= carried[region] * fabric.holds[region];
        }
        let mut energy = fabric.elements.add_gradient(&mut self.poses, moved, gradient);
        for ((stretch, hold), count) in carried.iter_mut().zip(&fabric.holds).zip(&self.counts) {
            energy += 0.5 * hold * count * stretch.norm_squared();
            *stretch *= -hold * count;
        }
        energy
    }
}

impl Fabric {
    /// Of each node.
    pub fn masses_kg(&self) -> &[f64] {
        &self.elements.masses
    }
}
