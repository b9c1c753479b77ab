//! A point that a needle has made in the tissue, and the needle while it is in there.

use nalgebra::Isometry3;
use palpa_mesh::Vec3;

use crate::body::MovedNodes;
use crate::collide::Query;
use crate::spot::Spot;

pub const NEEDLE_RADIUS_M: f64 = 0.01;
/// The needle's plane is so far past its driver's tip.
const NEEDLE_REACH_M: f64 = 0.003;

#[derive(Clone, Copy, Debug)]
pub struct Eyelet {
    pub spot: Spot,
    pub position_m: Vec3,
    /// Where it would be if the cells were at rest, with any dent that a tool has made.
    origin_m: Vec3,
    /// On the tissue.
    pub force_n: Vec3,
}

impl Eyelet {
    pub fn new(spot: Spot) -> Self {
        Self { spot, position_m: spot.rest_m, origin_m: spot.rest_m, force_n: Vec3::zeros() }
    }

    pub fn terms(&self) -> impl Iterator<Item = (u32, f64)> + use<> {
        let points = self.spot.point.into_iter();
        points.flat_map(|point| point.nodes.into_iter().zip(point.weights.map(f64::from)))
    }

    /// Between steps.
    pub fn place(&mut self, query: &mut Query) {
        self.position_m = self.spot.position(query).unwrap_or(self.position_m);
        let (rows, model) = (&query.anatomy.node_rows, &query.anatomy.model);
        let carried = self
            .terms()
            .map(|(node, weight)| rows.displacement(model, query.frames, node) * weight);
        self.origin_m = self.position_m - carried.sum::<Vec3>();
    }

    /// Within a step.
    pub fn follow(&mut self, nodes: &MovedNodes) {
        let carried =
            self.terms().map(|(node, weight)| nodes.displacements[nodes.place_of(node)] * weight);
        (self.position_m, self.force_n) = (self.origin_m + carried.sum::<Vec3>(), Vec3::zeros());
    }
}

/// A needle whose point is in the tissue. That slides along its arc, and goes with it any other way.
#[derive(Clone, Copy, Debug)]
pub struct Needle {
    pub driver: u64,
    pub entry: Eyelet,
}

impl Needle {
    /// The point of a driver's arc that is this angle ahead of its needle's point.
    pub fn arc(driver: &Isometry3<f64>, ahead_rad: f64) -> Vec3 {
        let (sine, cosine) = ahead_rad.sin_cos();
        driver
            .transform_point(
                &[NEEDLE_RADIUS_M * cosine, NEEDLE_RADIUS_M * sine, -NEEDLE_REACH_M].into(),
            )
            .coords
    }

    pub fn of(driver: u64, entry: Spot) -> Self {
        Self { driver, entry: Eyelet::new(entry) }
    }

    pub fn respond(&mut self, driver: &Isometry3<f64>, stiffness_n_m: f64) {
        let local = driver.inverse_transform_point(&self.entry.position_m.into());
        self.entry.force_n =
            (Self::arc(driver, local.y.atan2(local.x)) - self.entry.position_m) * stiffness_n_m;
    }
}
