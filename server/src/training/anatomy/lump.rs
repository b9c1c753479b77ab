//! Some tets of a body at rest, to measure distances to.

use palpa_mesh::{Body, Locator, TetMesh, Vec3};

pub struct Lump {
    pub mesh: TetMesh,
    locator: Locator,
}

impl Lump {
    pub fn new(body: &Body, has_tet: impl Fn(usize) -> bool) -> Self {
        let own = body.mesh.tets.iter().enumerate().filter(|(tet, _)| has_tet(*tet));
        let mesh =
            TetMesh { nodes: body.mesh.nodes.clone(), tets: own.map(|(_, &tet)| tet).collect() };
        Self { locator: Locator::new(&mesh), mesh }
    }

    pub fn of(body: &Body, tissues: &[u16]) -> Self {
        Self::new(body, |tet| tissues.contains(&body.tet_tissues[tet]))
    }

    /// Or `most_m`, if that is less. It is zero inside.
    pub fn distance(&self, point: Vec3, most_m: f64) -> f64 {
        let nearest = self.locator.locate(&self.mesh, point, most_m);
        nearest
            .map_or(most_m, |nearest| nearest.interpolate(&self.mesh.nodes).metric_distance(&point))
    }

    /// A node of the nearest tet.
    pub fn node_near(&self, point: Vec3) -> Option<u32> {
        self.locator.locate(&self.mesh, point, f64::MAX).map(|nearest| nearest.nodes[0])
    }

    pub fn centre(&self) -> Vec3 {
        super::mean((0..self.mesh.tets.len()).map(|tet| self.mesh.centroid(tet)))
    }
}
