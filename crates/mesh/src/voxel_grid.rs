use crate::{Bounds, Mat3, Vec3};

/// Where an image's voxels lie. Their values are stored with the first axis changing fastest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VoxelGrid {
    /// How many voxels there are along each axis.
    pub dims: [usize; 3],
    /// The centre of the first voxel.
    pub origin_m: Vec3,
    /// Each column is the step to the next voxel along an axis. The matrix is invertible.
    pub steps_m: Mat3,
}

impl VoxelGrid {
    /// The product of its dimensions.
    pub fn voxel_count(&self) -> usize {
        self.dims.iter().product()
    }

    /// The distance between voxels' centres, along each of its own axes.
    pub fn spacing_m(&self) -> Vec3 {
        Vec3::from_fn(|axis, _| self.steps_m.column(axis).norm())
    }

    /// Also true of a sheared grid.
    pub fn voxel_volume_m3(&self) -> f64 {
        self.steps_m.determinant().abs()
    }

    /// Turns an offset in metres into steps along its axes.
    pub fn voxels_from_m(&self) -> Mat3 {
        self.steps_m.try_inverse().unwrap_or_default()
    }

    /// Of the voxel with these indices, in metres.
    pub fn centre(&self, voxel: [usize; 3]) -> Vec3 {
        self.origin_m + self.steps_m * Vec3::from(voxel.map(|steps| steps as f64))
    }

    /// The outer corners of the outermost voxels.
    pub(crate) fn corners(&self) -> [Vec3; 8] {
        std::array::from_fn(|corner| {
            let steps = Vec3::from_fn(|axis, _| ((corner >> axis & 1) * self.dims[axis]) as f64);
            self.origin_m + self.steps_m * steps.add_scalar(-0.5)
        })
    }

    /// The least box round the grid's corners, in metres.
    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.corners())
    }

    /// The voxel that is stored at `index`.
    pub fn voxel(&self, index: usize) -> [usize; 3] {
        let [nx, ny, _] = self.dims;
        [index % nx, index / nx % ny, index / (nx * ny)]
    }

    /// The indices of the voxels that share a face with this one.
    pub fn neighbours(&self, index: usize) -> impl Iterator<Item = usize> {
        (0..6).filter_map(move |face| {
            let (mut voxel, axis) = (self.voxel(index), face / 2);
            voxel[axis] = (voxel[axis] + 2 * (face % 2)).checked_sub(1)?;
            (voxel[axis] < self.dims[axis]).then(|| self.index(voxel))
        })
    }

    /// The index of the voxel that holds a point.
    pub(crate) fn index_at(&self, point: Vec3) -> Option<usize> {
        self.index_near(self.voxels_from_m() * (point - self.origin_m))
    }

    /// The index of the voxel nearest to a position that is counted in voxels.
    pub(crate) fn index_near(&self, steps: Vec3) -> Option<usize> {
        let at = steps.add_scalar(0.5);
        let is_inside = (0..3).all(|axis| (0.0..self.dims[axis] as f64).contains(&at[axis]));
        is_inside.then(|| self.index([at.x as usize, at.y as usize, at.z as usize]))
    }

    /// Where a voxel's value is stored.
    pub fn index(&self, [x, y, z]: [usize; 3]) -> usize {
        (z * self.dims[1] + y) * self.dims[0] + x
    }
}
