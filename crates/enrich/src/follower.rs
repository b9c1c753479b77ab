//! Detail on a motion that is given, and that it does not change (section 5.4).

use nalgebra::UnitQuaternion;
use palpa_algebra::{NotPositiveDefinite, nearest_rotation};
use palpa_fem::{Element, Stepping};
use palpa_mesh::{Body, Locator, Vec3, Weights};

use crate::{Carriage, Detail, Effort, Fabric};

const EFFORT: Effort = Effort { tolerance_m: 1e-7, ..Effort::CONVERGED };

/// Adds detail to a motion that is given, and does not act back on it.
pub struct Follower<'a> {
    body: &'a Body,
    /// The enrichments' nodes and elements.
    pub fabric: Fabric,
    /// Their state after the last step.
    pub detail: Detail,
    /// As it was in the last step.
    pub carriage: Carriage,
    /// The tet at each region's centroid, and its weights there.
    sites: Vec<(usize, Weights)>,
}

impl<'a> Follower<'a> {
    /// With the enrichments at rest.
    pub fn new(body: &'a Body, stepping: Stepping) -> Result<Self, NotPositiveDefinite> {
        let (fabric, locator) = (Fabric::new(body, stepping)?, Locator::new(&body.mesh));
        let sites =
            fabric.regions.centroids.iter().map(|&at| locator.extended(&body.mesh, at)).collect();
        Ok(Self {
            body,
            detail: Detail::at_rest(&fabric),
            carriage: Carriage::default(),
            fabric,
            sites,
        })
    }

    /// Takes one step, to these displacements of the body's nodes. Returns each region's force on
    /// the tissue.
    pub fn step(&mut self, displacements: &[Vec3]) -> Vec<Vec3> {
        let carry = |&(tet, weights): &(usize, Weights)| {
            let moved = self.body.mesh.tets[tet].map(|node| displacements[node as usize]);
            let deformation = Element::new(self.body, tet).deformation(&moved);
            let turn = nearest_rotation(&deformation, UnitQuaternion::identity());
            (
                (0..4).map(|at| moved[at] * weights[at]).sum::<Vec3>(),
                turn.to_rotation_matrix().into_inner(),
            )
        };
        (self.carriage.displacements, self.carriage.turns) = self.sites.iter().map(carry).unzip();
        let forces =
            self.detail.settle(&self.fabric, &self.carriage, &self.body.gravity_m_s2, EFFORT);
        self.detail.advance(&self.fabric, &self.carriage);
        forces
    }
}
