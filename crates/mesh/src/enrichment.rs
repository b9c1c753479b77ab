//! Rods, shells and finer tets that lie in a body, and whose nodes are not its own.

use crate::Vec3;

#[derive(Clone, Debug, PartialEq)]
pub struct Enrichment {
    /// Its name, colour and material, among the body's tissues.
    pub tissue: u16,
    pub nodes: Vec<Vec3>,
    pub form: Form,
    /// About the width of a Voronoi region.
    pub spacing_m: f64,
    /// Vertices of the body's surface, each with the node whose detail it shows.
    pub drawn: Vec<[u32; 2]>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    /// Solid and round. The segments of one rod follow each other.
    Rods {
        radius_m: f64,
        segments: Vec<[u32; 2]>,
    },
    Shell {
        thickness_m: f64,
        triangles: Vec<[u32; 3]>,
    },
    Tets {
        /// Eight for each parent.
        tets: Vec<[u32; 4]>,
        /// The body's tets that they stand in for, each with the share of it that they take.
        parents: Vec<(u32, f64)>,
        /// Else they are of their parents' material.
        has_own_material: bool,
    },
}
