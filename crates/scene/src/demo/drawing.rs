//! From shapes to an image of tissues, which is meshed like a real one.

use palpa_mesh::{Bounds, Mat3, TissueImage, Vec3, VoxelGrid};
use rayon::prelude::*;

use super::MM;

/// A signed distance in millimetres, negative inside.
pub type Outline<'a> = &'a (dyn Fn(Vec3) -> f64 + Sync);

/// Each voxel has the number of the first outline that it is in.
pub fn draw(bounds_mm: Bounds, voxel_mm: f64, outlines: &[Outline]) -> TissueImage {
    let grid = VoxelGrid {
        dims: (bounds_mm.size() / voxel_mm).map(|voxels| voxels as usize).into(),
        origin_m: bounds_mm.min * MM,
        steps_m: Mat3::identity() * voxel_mm * MM,
    };
    let tissue = |index| {
        let voxel = grid.voxel(index);
        let is_inside =
            |outline: &Outline| outline(grid.centre(voxel) / MM) < dither(voxel) * voxel_mm;
        outlines.iter().position(is_inside).map_or(TissueImage::EMPTY, |tissue| tissue as u8)
    };
    TissueImage { grid, voxels: (0..grid.voxel_count()).into_par_iter().map(tissue).collect() }
}

/// An even scatter from -1/2 to 1/2, which the mesher's blur averages. A plain threshold would
/// leave terraces where the capsule runs nearly along the grid.
fn dither(voxel: [usize; 3]) -> f64 {
    let phase = Vec3::from(voxel.map(|steps| steps as f64)).dot(&Vec3::new(0.8192, 0.6710, 0.5497));
    phase.fract() - 0.5
}
