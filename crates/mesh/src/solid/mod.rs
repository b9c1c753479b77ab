//! From triangles to the voxels that they enclose.
//!
//! A voxel is inside if the surface winds round it, as seen along most of the six half-axes. That
//! samples the generalized winding number (Jacobson et al. 2013): a hole or a stray triangle misleads
//! only the rays that meet it, and shells that overlap make their union.

mod orient;

pub use orient::orient as orient_triangles;

use std::collections::VecDeque;

use crate::{Bounds, Mat3, TissueImage, Vec3, VoxelGrid};

/// The most rays that are tried against triangles.
const MAX_RAY_TESTS: f64 = 2e9;
const MAX_VOXELS: f64 = 128e6;
const MAX_VOXELS_ALONG: f64 = 4000.0;
/// Where voxel centres lie in their cubes: at no round figure, so that no ray meets an edge.
const PHASE: Vec3 = Vec3::new(0.414_213, 0.523_607, 0.577_35);
/// Of the six rays.
const HALF: u16 = 3;

/// Why triangles give no solid.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum SolidError {
    /// They enclose nothing, as a single sheet does.
    #[error(
        "the surface encloses nothing, or is too open to have an inside: close its large holes, \
         or thicken it"
    )]
    Open,
    /// Filling them would take too many ray tests.
    #[error(
        "the triangles are so long and so many that filling them would pass the limit of \
         {MAX_RAY_TESTS} ray tests: remesh the surface, or use a larger element size"
    )]
    Tangled,
}

impl TissueImage {
    /// The finest voxels that a solid of this size may have.
    pub fn least_voxel_m(size_m: Vec3) -> f64 {
        (size_m.product() / MAX_VOXELS).cbrt().max(size_m.max() / MAX_VOXELS_ALONG)
    }

    /// Fills a surface with `tissue`. Solids with voxels of one size lie on one lattice.
    pub fn solid(
        points: &[Vec3],
        triangles: &[[u32; 3]],
        voxel_m: f64,
        tissue: u8,
    ) -> Result<Self, SolidError> {
        let bounds = Bounds::around(points.iter().copied());
        if triangles.is_empty() || !bounds.size().min().is_normal() {
            return Err(SolidError::Open);
        }
        let voxel_m = voxel_m.max(Self::least_voxel_m(bounds.size()));
        let first = (bounds.min / voxel_m).map(f64::floor).add_scalar(-1.0) + PHASE;
        let grid = VoxelGrid {
            dims: (bounds.size() / voxel_m).map(|length| length as usize + 4).into(),
            origin_m: first * voxel_m,
            steps_m: Mat3::identity() * voxel_m,
        };
        let places: Vec<Vec3> = points.iter().map(|at| (at - grid.origin_m) / voxel_m).collect();
        let triangles = orient_triangles(&places, triangles);
        let corners = triangles.iter().map(|triangle| triangle.map(|at| places[at as usize]));
        let shadows = corners.clone().map(|corners| Bounds::around(corners).size());
        if shadows.map(|size| size.dot(&size.yzx())).sum::<f64>() > MAX_RAY_TESTS {
            return Err(SolidError::Tangled);
        }
        let mut windings = vec![0; grid.voxel_count()];
        (0..3).for_each(|axis| add_windings(&grid, corners.clone(), axis, &mut windings));

        let count =
            |test: fn(u16) -> bool| windings.iter().filter(|w| test(w.unsigned_abs())).count();
        if count(|votes| votes > HALF) <= 2 * count(|votes| votes == HALF) {
            return Err(SolidError::Open);
        }
        Ok(Self { voxels: decide(&grid, &windings, tissue), grid })
    }
}

/// Adds to each voxel the signed crossings of its two rays along `axis`.
fn add_windings(
    grid: &VoxelGrid,
    triangles: impl Iterator<Item = [Vec3; 3]>,
    axis: usize,
    windings: &mut [i16],
) {
    let (u, v) = ((axis + 1) % 3, (axis + 2) % 3);
    let stride: usize = grid.dims[..axis].iter().product();
    // At first, the changes from one voxel to the next.
    let mut sums = vec![0_i16; windings.len()];
    for corners @ [a, b, c] in triangles {
        let Bounds { min, max } = Bounds::around(corners);
        let span = |along: usize| min[along].ceil() as usize..=max[along] as usize;
        for (i, j) in span(v).flat_map(|j| span(u).map(move |i| (i, j))) {
            // Exactly opposite for the two triangles on an edge, so no ray slips between them.
            let area = |p: Vec3, q: Vec3| {
                (p[u] - i as f64) * (q[v] - j as f64) - (p[v] - j as f64) * (q[u] - i as f64)
            };
            let weights = Vec3::new(area(b, c), area(c, a), area(a, b));
            let entry = match (weights.min(), weights.max()) {
                (least, _) if least > 0.0 => -1,
                (_, most) if most < 0.0 => 1,
                _ => continue,
            };
            let depth = weights.dot(&Vec3::new(a[axis], b[axis], c[axis])) / weights.sum();
            let mut voxel = [0; 3];
            (voxel[u], voxel[v]) = (i, j);
            // The backward ray meets it from beyond, and the forward ray leaves by it from before.
            let row = grid.index(voxel);
            let beyond = row + stride * (depth.ceil() as usize).min(grid.dims[axis] - 1);
            sums[row] = sums[row].wrapping_sub(entry);
            sums[beyond] = sums[beyond].wrapping_add(2 * entry);
        }
    }
    for run in sums.chunks_mut(stride * grid.dims[axis]) {
        (stride..run.len()).for_each(|at| run[at] = run[at].wrapping_add(run[at - stride]));
    }
    windings.iter_mut().zip(sums).for_each(|(winding, sum)| *winding = winding.wrapping_add(sum));
}

/// Votes are even on both sides of a slanted hole. Such a voxel takes after the nearest that is
/// decided, which lays the lid midway.
fn decide(grid: &VoxelGrid, windings: &[i16], tissue: u8) -> Vec<u8> {
    let verdict = |w: &i16| if w.unsigned_abs() > HALF { tissue } else { TissueImage::EMPTY };
    let mut voxels: Vec<u8> = windings.iter().map(verdict).collect();
    let mut is_tied: Vec<bool> = windings.iter().map(|w| w.unsigned_abs() == HALF).collect();
    let around = (0..voxels.len()).filter(|&at| is_tied[at]).flat_map(|at| grid.neighbours(at));
    let mut front: VecDeque<usize> = around.filter(|&at| !is_tied[at]).collect();
    while let Some(decided) = front.pop_front() {
        for next in grid.neighbours(decided) {
            if std::mem::take(&mut is_tied[next]) {
                voxels[next] = voxels[decided];
                front.push_back(next);
            }
        }
    }
    voxels
}
