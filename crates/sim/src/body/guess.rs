//! What a step offers each part of the body, and what it asks back.

use palpa_mesh::Vec3;

/// Where the moments may be at the end of a step.
pub struct Guess<'a> {
    pub moments: &'a [Vec3],
    /// How far each is beyond where it would coast to.
    pub leads: &'a [Vec3],
    pub gravity_m_s2: Vec3,
}

/// A line in a step's account of energy.
#[derive(Clone, Copy, Debug, Default)]
pub struct Balance {
    /// Elastic, at the end of the step.
    pub stored_j: f64,
    /// Done on the tissue in the step.
    pub work_j: f64,
}
