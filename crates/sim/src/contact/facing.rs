//! The triangle that a sample would meet, found by a walk over the surface that faces it.

use palpa_mesh::Vec3;

use super::samples::Samples;
use crate::collide::Query;

/// Two normals face each other below this cosine.
pub const FACING: f64 = -0.2;
/// A sample stays with its triangle until a weight is this far below zero, and leaves it only for one
/// that is nearer by this share. It would else flicker between the two sides of a crease.
const OVERHANG: f64 = 0.1;
const NEARER: f64 = 0.9;
const MAX_STRIDES: usize = 8;
/// A sample that is so many elements beside its triangle, and its gap more, has slid off the edge.
const ASIDE_ELEMENTS: f64 = 0.3;

/// A sample against one triangle.
#[derive(Clone, Copy, Debug)]
pub struct Facing {
    pub triangle: u32,
    /// The triangle's, which points at the sample until that has sunk in.
    pub normal: Vec3,
    /// Over the triangle's plane.
    pub gap_m: f64,
    /// Of the corners, for a point of the triangle near the sample's foot.
    pub weights: [f64; 3],
    /// From that point.
    distance_m: f64,
    is_over: bool,
}

impl Facing {
    pub fn of(triangle: u32, corners: [Vec3; 3], point: &Vec3) -> Option<Self> {
        let [a, b, c] = corners.map(|corner| corner - point);
        let area = (b - a).cross(&(c - a));
        let normal = area.try_normalize(1e-14)?;
        let foot = Vec3::from([b.cross(&c), c.cross(&a), a.cross(&b)].map(|part| part.dot(&area)));
        let inside = foot.sup(&Vec3::zeros());
        let weights = inside / inside.sum();
        Some(Self {
            triangle,
            normal,
            gap_m: -normal.dot(&a),
            weights: weights.into(),
            distance_m: (a * weights.x + b * weights.y + c * weights.z).norm(),
            is_over: foot.min() >= -OVERHANG * area.norm_squared(),
        })
    }

    /// How far the sample's foot is from the triangle.
    pub fn aside_m(&self) -> f64 {
        (self.distance_m.powi(2) - self.gap_m.powi(2)).max(0.0).sqrt()
    }

    /// Whether the triangle's plane says where the sample would meet the surface.
    pub fn is_ahead(&self, element_m: f64) -> bool {
        self.is_over || self.aside_m() <= ASIDE_ELEMENTS * element_m + self.gap_m.abs()
    }
}

/// From the best of `starts`, for a vertex that is at `position` with this normal.
pub fn walk(
    query: &mut Query,
    samples: &Samples,
    (vertex, position, normal): (u32, &Vec3, &Vec3),
    starts: &[u32],
) -> Option<Facing> {
    let triangles = &query.anatomy.model.body().surface.triangles;
    let mut nearest = |among: &[u32]| {
        let measured = among.iter().filter_map(|&triangle| {
            let vertices = triangles[triangle as usize];
            let facing = Facing::of(triangle, vertices.map(|at| query.position(at)), position)?;
            (facing.normal.dot(normal) < FACING && !vertices.contains(&vertex)).then_some(facing)
        });
        measured.min_by(|a, b| a.distance_m.total_cmp(&b.distance_m))
    };
    let mut best = nearest(starts)?;
    for _ in 0..MAX_STRIDES {
        if best.is_over {
            break;
        }
        let corner = triangles[best.triangle as usize][Vec3::from(best.weights).imax()];
        let is_better = |next: &Facing| {
            next.is_over && next.distance_m <= best.distance_m
                || next.aside_m() < NEARER * best.aside_m()
        };
        match nearest(samples.fan(corner)).filter(is_better) {
            Some(next) => best = next,
            None => break,
        }
    }
    Some(best)
}
