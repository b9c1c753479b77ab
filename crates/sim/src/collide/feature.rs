//! A point of the surface, as a search finds it.

use palpa_mesh::Vec3;

use crate::solid::Shape;

/// A vertex of the surface, given twice, or the middle of the edge between two, lower first.
pub type Sample = [u32; 2];

/// A point of the surface that is near a solid.
#[derive(Clone, Copy, Debug)]
pub struct Feature {
    /// Sorted, with the last repeated for a point that is on an edge or is a sample.
    pub samples: [Sample; 3],
    pub weights: [f64; 3],
    /// These two are in the solid's frame. The normal points out of it.
    pub position: Vec3,
    pub normal: Vec3,
    pub gap: f64,
}

impl Feature {
    pub fn at(sample: Sample, position: Vec3, shape: &Shape) -> Self {
        let (gap, normal) = shape.distance(&position);
        Self { samples: [sample; 3], weights: [1.0, 0.0, 0.0], position, normal, gap }
    }
}
