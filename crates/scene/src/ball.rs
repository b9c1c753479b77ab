//! A ball as a tissue's shape, which is how a tumour is placed.

use palpa_mesh::{Bounds, Mat3, TissueImage, Vec3, VoxelGrid};
use toml::Spanned;

use crate::SceneError;
use crate::file::Scene;
use crate::keys::TissueKeys;

/// Across the ball's own image.
const VOXELS: usize = 64;

#[derive(Clone, Copy)]
pub struct Ball {
    centre_m: Vec3,
    radius_m: f64,
}

impl Ball {
    pub fn read(scene: &Scene, table: &Spanned<TissueKeys>) -> Result<Option<Self>, SceneError> {
        let Some(key) = &table.get_ref().ball else { return Ok(None) };
        let centre_m = Vec3::from(scene.numbers::<3>("centre_m", &key.get_ref().centre_m)?);
        let (radius, hint) = (&key.get_ref().radius_m, "10 mm is written 0.01");
        let radius_m = scene.number("radius_m", radius, 1e-4..=1.0, hint)?;
        Ok(Some(Self { centre_m, radius_m }))
    }

    pub fn contains(&self, point: Vec3) -> bool {
        point.metric_distance(&self.centre_m) <= self.radius_m
    }

    pub fn reaches(&self, bounds: Bounds) -> bool {
        bounds.distance(self.centre_m) <= self.radius_m
    }

    pub fn image(&self, tissue: u8) -> TissueImage {
        let voxel_m = 2.0 * self.radius_m / VOXELS as f64;
        let grid = VoxelGrid {
            dims: [VOXELS; 3],
            origin_m: self.centre_m.add_scalar(voxel_m / 2.0 - self.radius_m),
            steps_m: Mat3::identity() * voxel_m,
        };
        let is_inside = |index| self.contains(grid.centre(grid.voxel(index)));
        let voxel = |index| if is_inside(index) { tissue } else { TissueImage::EMPTY };
        TissueImage { grid, voxels: (0..grid.voxel_count()).map(voxel).collect() }
    }
}
