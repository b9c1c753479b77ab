//! Rods, shells and finer tets that lie in a body, and whose nodes are not its own.

use crate::Vec3;

/// Detail that lies in a body and moves with it, on nodes of its own.
#[derive(Clone, Debug, PartialEq)]
pub struct Enrichment {
    /// Its name, colour and material, among the body's tissues.
    pub tissue: u16,
    /// At rest, in metres.
    pub nodes: Vec<Vec3>,
    /// The elements between those nodes.
    pub form: Form,
    /// About the width of a Voronoi region.
    pub spacing_m: f64,
    /// Vertices of the body's surface, each with the node whose detail it shows.
    pub drawn: Vec<[u32; 2]>,
}

/// An enrichment's elements, as indices into its nodes.
#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    /// Solid and round. The segments of one rod follow each other.
    Rods {
        /// Of every rod's cross-section.
        radius_m: f64,
        /// Two nodes each.
        segments: Vec<[u32; 2]>,
    },
    /// A thin sheet, such as a capsule.
    Shell {
        /// The same all over.
        thickness_m: f64,
        /// Three nodes each.
        triangles: Vec<[u32; 3]>,
    },
    /// A finer mesh in place of some of the body's tets.
    Tets {
        /// Eight for each parent.
        tets: Vec<[u32; 4]>,
        /// The body's tets that they stand in for, each with the share of it that they take.
        parents: Vec<(u32, f64)>,
        /// Else they are of their parents' material.
        has_own_material: bool,
    },
}
