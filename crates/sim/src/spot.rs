//! A point just inside the tissue, which stays with it through cuts and restarts.

use nalgebra::UnitQuaternion;
use palpa_mesh::{MaterialPoint, Vec3};

use crate::collide::Query;
use crate::patch::Ground;

/// A spot lies this share of the way from the boundary to its tet's middle. Both lips of a wound rest
/// in one place, so a point on the boundary would not say which it is on.
const SINKING: f64 = 0.1;
const SAME_PLACE_M: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
pub struct Spot {
    pub rest_m: Vec3,
    pub tissue: u16,
    /// None while its tissue is gone.
    pub point: Option<MaterialPoint>,
}

impl Spot {
    /// Under a weighted mean of the nodes of one face, or of one tet.
    pub fn under(ground: &Ground, terms: impl Iterator<Item = (u32, f64)> + Clone) -> Option<Self> {
        let body = ground.anatomy.model.body();
        let weight =
            |node: u32| terms.clone().filter(|at| at.0 == node).map(|at| at.1).sum::<f64>();
        let total = |tet: u32| body.mesh.tets[tet as usize].map(weight).iter().sum::<f64>();
        let round = ground.topology.tets(terms.clone().max_by(|a, b| a.1.total_cmp(&b.1))?.0);
        let tet = round.iter().copied().max_by(|&a, &b| total(a).total_cmp(&total(b)))?;
        let nodes = body.mesh.tets[tet as usize];
        let weights =
            nodes.map(|node| ((1.0 - SINKING) * weight(node) / total(tet) + SINKING / 4.0) as f32);
        let point = MaterialPoint { nodes, weights };
        let rest_m = point.interpolate(&body.mesh.nodes);
        Some(Self { rest_m, tissue: body.tet_tissues[tet as usize], point: Some(point) })
    }

    pub fn at(ground: &Ground, point: &MaterialPoint) -> Option<Self> {
        Self::under(ground, point.nodes.into_iter().zip(point.weights.map(f64::from)))
    }

    /// It has no point until it is [found](Self::find).
    pub fn from_row([x, y, z, tissue]: [f32; 4]) -> Self {
        Self { rest_m: [x, y, z].map(f64::from).into(), tissue: tissue as u16, point: None }
    }

    pub fn row(&self) -> [f32; 4] {
        let [x, y, z] = self.rest_m.cast().into();
        [x, y, z, self.tissue.into()]
    }

    /// Finds its point in another model. `is_next` says that this is a cut of the last one, whose
    /// nodes keep their numbers, so that the whole mesh seldom has to be searched.
    pub fn find(&mut self, Ground { anatomy, topology }: &Ground, is_next: bool) {
        let body = anatomy.model.body();
        let is_own = |tet: &u32| body.tet_tissues[*tet as usize] == self.tissue;
        if is_next {
            let Some(last) = self.point else { return };
            let round = last.nodes.iter().flat_map(|&node| topology.neighbours(node));
            let near = round.flat_map(|&node| topology.tets(node)).copied().filter(is_own);
            let is_here = |point: &MaterialPoint| {
                point.interpolate(&body.mesh.nodes).metric_distance(&self.rest_m) < SAME_PLACE_M
            };
            let has_tet = |&tet: &u32| body.mesh.tets[tet as usize] == last.nodes;
            if is_here(&last) && topology.tets(last.nodes[0]).iter().any(has_tet) {
                return;
            }
            self.point = body.mesh.point_among(near, &self.rest_m).filter(is_here);
            if self.point.is_some() || last.nodes.iter().all(|&node| anatomy.is_gone(node)) {
                return;
            }
        }
        let all = (0..body.mesh.tets.len() as u32).filter(is_own);
        self.point = body.mesh.point_among(all, &self.rest_m);
    }

    pub fn position(&self, query: &mut Query) -> Option<Vec3> {
        self.point.map(|point| query.position_at(&point))
    }

    /// Roughly how the tissue there has turned.
    pub fn turn(&self, query: &Query) -> UnitQuaternion<f64> {
        let mut nodes = self.point.iter().flat_map(|point| point.nodes);
        let cell = nodes.find_map(|node| query.anatomy.node_rows.of(node).first());
        cell.map_or_else(UnitQuaternion::identity, |&(cell, _)| query.frames[cell as usize].turn)
    }
}
