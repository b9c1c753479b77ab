//! A point of the tissue that a constraint acts on.

use palpa_mesh::{MaterialPoint, Vec3};

const MAX_TERMS: usize = 12;

/// A node of the fine mesh, given twice, or the middle of the edge between two, lower first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct MeshPoint(pub [u32; 2]);

impl MeshPoint {
    pub fn between(a: u32, b: u32) -> Self {
        Self([a.min(b), a.max(b)])
    }

    pub fn node(self) -> Option<u32> {
        Some(self.0[0]).filter(|&node| node == self.0[1])
    }
}

/// A weighted mean of points of the mesh.
#[derive(Clone, Copy, Debug, Default)]
pub struct Site {
    terms: [(MeshPoint, f32); MAX_TERMS],
    count: u8,
    /// Where it is at rest, which for the surface of a fixed tissue is off its nodes.
    pub rest: Vec3,
}

impl Site {
    pub fn at(point: MaterialPoint, rest_positions: &[Vec3]) -> Self {
        let mut site = Self::resting_at(point.interpolate(rest_positions));
        site.add_material(&point, 1.0);
        site
    }

    /// With no terms yet.
    pub fn resting_at(rest: Vec3) -> Self {
        Self { rest, ..Self::default() }
    }

    /// It has room for three material points.
    pub fn add_material(&mut self, point: &MaterialPoint, share: f64) {
        for (&node, &weight) in point.nodes.iter().zip(&point.weights) {
            self.add(MeshPoint([node; 2]), share * f64::from(weight));
        }
    }

    pub fn add(&mut self, point: MeshPoint, weight: f64) {
        if weight != 0.0 {
            self.terms[usize::from(self.count)] = (point, weight as f32);
            self.count += 1;
        }
    }

    /// The weights sum to one in double precision, so that a point does not lag behind a far move.
    pub fn terms(&self) -> impl Iterator<Item = (MeshPoint, f64)> + Clone {
        let terms = self.terms[..usize::from(self.count)].iter();
        let total: f64 = terms.clone().map(|term| f64::from(term.1)).sum();
        terms.map(move |&(point, weight)| (point, f64::from(weight) / total))
    }

    /// The same on a mesh whose edges are straight. A node may come more than once.
    pub fn nodes(&self) -> impl Iterator<Item = (u32, f64)> + Clone {
        self.terms().flat_map(|(point, weight)| point.0.map(|node| (node, weight / 2.0)))
    }
}
