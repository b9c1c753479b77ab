//! Segments that may overlap, in as few layers as they need.

use palpa_mesh::VoxelGrid;

use crate::Image;
use crate::error::Problem;
use crate::image::size_within_limit;

pub struct Layering {
    grid: VoxelGrid,
    layers: Vec<Vec<u16>>,
}

impl Layering {
    pub fn new(grid: VoxelGrid) -> Self {
        Self { grid, layers: vec![vec![0; grid.voxel_count()]] }
    }

    /// Puts the voxels in the first layer where all are free, and returns that.
    pub fn add(&mut self, label: u16, voxels: &[u32]) -> Result<usize, Problem> {
        let is_free = |layer: &Vec<u16>| voxels.iter().all(|&voxel| layer[voxel as usize] == 0);
        let layer = self.layers.iter().position(is_free).unwrap_or(self.layers.len());
        if layer == self.layers.len() {
            size_within_limit(self.grid.dims, (layer + 1) * size_of::<u16>())?;
            self.layers.push(vec![0; self.grid.voxel_count()]);
        }
        voxels.iter().for_each(|&voxel| self.layers[layer][voxel as usize] = label);
        Ok(layer)
    }

    pub fn finish(self) -> Image {
        Image::of_labels(self.grid, &self.layers)
    }
}
