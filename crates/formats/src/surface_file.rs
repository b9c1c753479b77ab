use std::collections::HashMap;

use palpa_mesh::{Bounds, Vec3};

use crate::error::{Problem, refuse};

/// Ear clipping is slow beyond this, and a fan still encloses the same volume.
const MAX_CLIPPED_CORNERS: usize = 1000;

/// Triangles in the file's own units. They may face either way, have no area, or leave holes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SurfaceFile {
    /// Finite, distinct, and each in use. In LPS, where the file names its frame.
    pub points: Vec<Vec3>,
    /// Three indices into `points` each.
    pub triangles: Vec<[u32; 3]>,
}

impl SurfaceFile {
    pub(crate) fn welded(nodes: &[Vec3], triangles: Vec<[u32; 3]>) -> Result<Self, Problem> {
        if triangles.is_empty() {
            refuse!("it has no volume cells and no faces: export the mesh or the surface itself");
        }
        let surface = Self::of(nodes, triangles);
        if is_flat(&surface.points) {
            refuse!(
                "it has no volume cells, and its faces lie in one plane and enclose nothing: \
                 export a 3D mesh or a closed surface"
            );
        }
        Ok(surface)
    }

    pub(crate) fn of(nodes: &[Vec3], mut triangles: Vec<[u32; 3]>) -> Self {
        let (mut welder, mut points) = (Welder::default(), Vec::new());
        for corner in triangles.as_flattened_mut() {
            let point = nodes[*corner as usize];
            *corner = welder.index(point);
            if *corner as usize == points.len() {
                points.push(point);
            }
        }
        Self { points, triangles }
    }
}

/// Numbers distinct points in the order in which they first come.
#[derive(Default)]
pub(crate) struct Welder(HashMap<[u64; 3], u32>);

impl Welder {
    pub fn index(&mut self, point: Vec3) -> u32 {
        let next = self.0.len() as u32;
        // Adding zero makes -0 into 0.
        *self.0.entry(point.map(|value| (value + 0.0).to_bits()).into()).or_insert(next)
    }
}

/// Whether the points span fewer than three directions.
fn is_flat(points: &[Vec3]) -> bool {
    let least = 1e-6 * Bounds::around(points.iter().copied()).size().norm();
    let mut across = palpa_mesh::Mat3::identity();
    (0..3).any(|_| {
        let offsets = points.iter().map(|point| across * (point - points[0]));
        let farthest = offsets.max_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared()));
        let direction = farthest.and_then(|offset| offset.try_normalize(least));
        direction.map(|direction| across -= direction * direction.transpose()).is_none()
    })
}

/// Appends triangles that cover a polygon, convex or not, and face as it does.
pub(crate) fn triangulate(nodes: &[Vec3], corners: &[u32], triangles: &mut Vec<[u32; 3]>) {
    let fan = (2..corners.len()).map(|last| [0, last - 1, last]);
    let area = |triangle: [usize; 3]| {
        let [a, b, c] = triangle.map(|corner| nodes[corners[corner] as usize]);
        (b - a).cross(&(c - a))
    };
    let normal: Vec3 = fan.clone().map(area).sum();
    let is_turned = |triangle| area(triangle).dot(&normal) < 0.0;
    if corners.len() <= MAX_CLIPPED_CORNERS && fan.clone().any(is_turned) {
        let axis = normal.iamax();
        let flat = corners.iter().map(|&node| [1, 2].map(|n| nodes[node as usize][(axis + n) % 3]));
        let mut ears: Vec<usize> = Vec::new();
        earcut::Earcut::new().earcut(flat, &[], &mut ears);
        // With fewer, a corner was dropped, which would open a seam.
        if ears.len() == 3 * fan.len() {
            let ears = ears.as_chunks().0;
            let is_reversed = ears.iter().copied().map(area).sum::<Vec3>().dot(&normal) < 0.0;
            let facing = |&[a, b, c]: &[usize; 3]| if is_reversed { [a, c, b] } else { [a, b, c] };
            return triangles.extend(ears.iter().map(|ear| facing(ear).map(|at| corners[at])));
        }
    }
    triangles.extend(fan.map(|triangle| triangle.map(|corner| corners[corner])));
}
