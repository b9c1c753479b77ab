//! What the scope has in its picture, and what tissue hides from it.

use nalgebra::{Isometry3, Rotation3, UnitQuaternion, Vector2};
use palpa_mesh::Vec3;
use palpa_model::TrocarRole;
use palpa_proto::{Instrument, MoveTool};
use palpa_sim::Shape;

use super::skin::Skin;
use crate::training::anatomy::{Posed, Site, facing, mean, pose_of};
use crate::wire;

/// The picture is a circle.
const HALF_FIELD_DEGREES: f64 = 37.5;
/// Until someone moves it, a page shows the view from so far inside the scope's port.
pub const FIRST_DEPTH_M: f64 = 0.06;
/// No tip is kept nearer to its port.
const LEAST_DEPTH_M: f64 = 0.04;
const SAMPLES: usize = 48;
/// A site is hidden only by what lies further in front of it than this.
const SLACK_M: f64 = 0.001;

#[derive(Clone, Copy)]
pub struct Scope {
    pub eye_m: Vec3,
    forward: Vec3,
}

impl Scope {
    /// None if the model has no port for one, and there is none.
    pub fn of(posed: Posed) -> Option<Self> {
        let moved = posed.frame.tools.iter().find_map(|tool| {
            let pose = pose_of(tool.pose);
            let forward = pose.rotation
                * Rotation3::new(-Vec3::x() * lens_rad(tool.instrument())?)
                * -Vec3::z();
            Some(Self { eye_m: pose.translation.vector, forward })
        });
        moved.or_else(|| {
            let port = posed.anatomy.port(TrocarRole::Scope)?;
            let forward = (port.aim_m - port.position_m).normalize();
            Some(Self { eye_m: port.position_m + forward * FIRST_DEPTH_M, forward })
        })
    }

    pub fn degrees_off(&self, point: Vec3) -> f64 {
        self.forward.angle(&(point - self.eye_m)).to_degrees()
    }

    pub fn frames(&self, point: Vec3) -> bool {
        self.degrees_off(point) <= HALF_FIELD_DEGREES
    }
}

/// How far a scope looks from its -z, toward its -y.
fn lens_rad(instrument: Instrument) -> Option<f64> {
    match instrument {
        Instrument::Scope0 => Some(0.0),
        Instrument::Scope30 => Some(30_f64.to_radians()),
        _ => None,
    }
}

/// As the page has it. It lacks its port and its pose.
pub fn scope(instrument: Instrument) -> MoveTool {
    let shape = wire::shape(Shape::Capsule { radius_m: 0.005, length_m: 0.33 });
    MoveTool { shape, instrument: instrument.into(), ..MoveTool::default() }
}

/// Where a scope has a target in the centre of its picture, as near to that distance as it can.
pub fn scope_pose(scope: &MoveTool, target: Vec3, distance_m: f64, up: Vec3) -> Isometry3<f64> {
    let (port, lens_rad) =
        (wire::from_vector(scope.port_m), lens_rad(scope.instrument()).unwrap_or(0.0));
    let span_m = port.metric_distance(&target);
    let distance_m = distance_m.min(span_m - LEAST_DEPTH_M).max(0.0);
    // The port, the lens and the target make a triangle, of which this is the angle at the port.
    let raise_rad = (distance_m * lens_rad.sin() / span_m).asin();
    let rotation = facing(port - target, up) * UnitQuaternion::new(Vec3::x() * raise_rad);
    let depth_m = span_m * raise_rad.cos() - distance_m * lens_rad.cos();
    Isometry3::from_parts((port - rotation * Vec3::z() * depth_m).into(), rotation)
}

/// Of the sites that face an eye, the share that is in its picture with no tissue in the way.
pub fn seen_share(skin: Skin, sites: &[Site], eye: Vec3, frames: impl Fn(Vec3) -> bool) -> f64 {
    let turned: Vec<_> = sites.iter().filter(|site| skin.posed.facing(site, eye) > 0.0).collect();
    let samples = turned.iter().step_by(turned.len().div_ceil(SAMPLES).max(1));
    let count = samples.len().max(1);
    let framed = samples.map(|site| (skin.posed.place(site), site.radius_m));
    let framed: Vec<_> = framed.filter(|(place, _)| frames(*place)).collect();
    let Some(sight) = (mean(framed.iter().map(|at| at.0)) - eye).try_normalize(0.0) else {
        return 0.0;
    };
    // Each point becomes its place in the picture, and the inverse of its depth.
    let back = facing(sight, Vec3::z()).to_rotation_matrix().inverse();
    let project = |place: Vec3| {
        let at = back * (place - eye);
        (at.z > 1e-4).then(|| (at.xy() / at.z, at.z.recip()))
    };
    let near_side = |&(place, radius_m): &(Vec3, f64)| {
        project(place + (eye - place).normalize() * (radius_m + SLACK_M))
    };
    let mut seen: Vec<_> = framed.iter().filter_map(near_side).collect();
    let (low, high) = bounds(seen.iter().map(|at| at.0));
    let points: Vec<_> =
        if seen.is_empty() { return 0.0 } else { skin.places().map(project).collect() };
    for face in skin.faces() {
        let [Some(a), Some(b), Some(c)] = face.map(|vertex| points[vertex as usize]) else {
            continue;
        };
        let (own_low, own_high) = bounds([a.0, b.0, c.0]);
        if own_low <= high && low <= own_high {
            seen.retain(|&(at, nearness)| {
                let [u, v, w] = [(b, c), (c, a), (a, b)].map(|(p, q)| (q.0 - at).perp(&(p.0 - at)));
                // All three are positive only within a face that looks toward the eye.
                u.min(v).min(w) < 0.0 || u * a.1 + v * b.1 + w * c.1 <= nearness * (u + v + w)
            });
        }
    }
    seen.len() as f64 / count as f64
}

fn bounds(points: impl IntoIterator<Item = Vector2<f64>>) -> (Vector2<f64>, Vector2<f64>) {
    let none = (Vector2::repeat(f64::MAX), Vector2::repeat(f64::MIN));
    points.into_iter().fold(none, |(low, high), at| (low.inf(&at), high.sup(&at)))
}
