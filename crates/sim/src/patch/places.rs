//! The points of a patch. Each has a *place*: the inner nodes first, then the middles of the
//! quadratic edges, and then the nodes of the rim.

use std::sync::Arc;

use super::region::{Region, sorted, without};
use crate::body::Anatomy;
use crate::constraint::MeshPoint;

/// Each set is sorted.
#[derive(Debug)]
pub struct Places {
    pub nodes: Vec<u32>,
    pub edges: Vec<MeshPoint>,
    pub rim: Vec<u32>,
    /// The places of each edge's ends.
    pub edge_ends: Vec<[u32; 2]>,
}

impl Places {
    pub fn of(anatomy: &Anatomy, regions: &[Arc<Region>]) -> Self {
        let all = |part: fn(&Region) -> &[u32]| {
            sorted(regions.iter().flat_map(|region| part(region)).copied().collect())
        };
        let (nodes, rim) = match anatomy.parameters.is_fine {
            true => (0..anatomy.pieces.len() as u32)
                .partition(|&node| anatomy.nodes.compliances_m_n[node as usize] > 0.0),
            false => (all(|region| &region.inner), all(|region| &region.rim)),
        };
        let mut edges = sorted(regions.iter().flat_map(|region| &region.edges).copied().collect());
        edges.retain(|&edge| !regions.iter().any(|region| region.footprint.holds(edge)));
        let place = |node: u32| nodes.partition_point(|&other| other < node) as u32;
        let edge_ends = edges.iter().map(|edge| edge.0.map(place)).collect();
        Self { rim: without(rim, &nodes), nodes, edges, edge_ends }
    }

    /// How many are not on the rim.
    pub fn inner(&self) -> usize {
        self.nodes.len() + self.edges.len()
    }

    /// In the order of their places.
    pub fn points(&self) -> impl Iterator<Item = MeshPoint> {
        (0..self.inner() + self.rim.len()).map(|place| self.point(place))
    }

    pub fn point(&self, place: usize) -> MeshPoint {
        match (place.checked_sub(self.nodes.len()), place.checked_sub(self.inner())) {
            (None, _) => MeshPoint([self.nodes[place]; 2]),
            (Some(edge), None) => self.edges[edge],
            (_, Some(on_rim)) => MeshPoint([self.rim[on_rim]; 2]),
        }
    }

    pub fn find(&self, point: MeshPoint) -> Option<usize> {
        let Some(node) = point.node() else {
            return self.edges.binary_search(&point).ok().map(|edge| self.nodes.len() + edge);
        };
        let on_rim = |_| self.rim.binary_search(&node).map(|place| self.inner() + place);
        self.nodes.binary_search(&node).or_else(on_rim).ok()
    }

    /// The places that move a point, with their weights. A fixed node may have none.
    pub fn weights(&self, point: MeshPoint) -> impl Iterator<Item = (usize, f64)> {
        let parts = match self.find(point) {
            Some(place) => [Some((place, 1.0)), None],
            None => point.0.map(|node| Some((self.find(MeshPoint([node; 2]))?, 0.5))),
        };
        parts.into_iter().flatten()
    }
}
