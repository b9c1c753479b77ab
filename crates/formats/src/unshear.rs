//! An image from a tilted gantry, on axes at right angles. ITK reads no other NIfTI file.

use palpa_mesh::{Bounds, Mat3, Scan, ScanKind, Vec3, VoxelGrid, Voxels, with_voxels};

/// No gantry tilts so far as to need more room than this, in sizes of the image.
const MAX_GROWTH: f64 = 16.0;

pub fn is_sheared(grid: &VoxelGrid) -> bool {
    let unit = Mat3::from_diagonal(&grid.spacing_m().map(f64::recip));
    !(grid.steps_m * unit).is_orthogonal(1e-4)
}

/// The grid that keeps the planes of a sheared one, and holds all of it. None if it is not
/// sheared, or would grow too large.
pub fn square_grid(grid: &VoxelGrid) -> Option<VoxelGrid> {
    is_sheared(grid).then_some(())?;
    let [across, down, up] = [0, 1, 2].map(|axis| Vec3::from(grid.steps_m.column(axis)));
    let along = |step: Vec3, way: Vec3| way * (step.dot(&way) / way.norm_squared());
    let normal = across.cross(&down);
    let steps_m = Mat3::from_columns(&[across, down - along(down, across), along(up, normal)]);
    let new_from_old = steps_m.try_inverse()? * grid.steps_m;
    let corner = |bits: usize| {
        new_from_old * Vec3::from_fn(|axis, _| ((bits >> axis & 1) * (grid.dims[axis] - 1)) as f64)
    };
    let Bounds { min, max } = Bounds::around((0..8).map(corner));
    let (first, last) = (min.map(f64::round), max.map(f64::round));
    let dims = (last - first).add_scalar(1.0);
    let most = (MAX_GROWTH * grid.voxel_count() as f64).min(2.0 * Scan::MAX_VOXELS as f64);
    (dims.max() <= Scan::MAX_ACROSS as f64 && dims.product() <= most).then(|| VoxelGrid {
        dims: dims.map(|count| count as usize).into(),
        origin_m: grid.origin_m + steps_m * first,
        steps_m,
    })
}

/// What the scan does not reach takes its lowest value, or label 0.
pub fn scan(scan: &Scan, grid: VoxelGrid) -> Scan {
    let is_labels = scan.kind == ScanKind::Labels;
    let values: Vec<f64> = with_voxels!(&scan.voxels, |voxels| {
        let value = |index: usize| f64::from(voxels[index]);
        let lowest = (0..voxels.len()).map(value).fold(f64::MAX, f64::min);
        let look_up = |place| match (is_inside(&scan.grid, place), is_labels) {
            (false, true) => 0.0,
            (false, false) => lowest,
            (true, true) => blend(&scan.grid, place.map(f64::round), value),
            (true, false) => blend(&scan.grid, place, value),
        };
        places(&scan.grid, grid).map(look_up).collect()
    });
    let whole = values.iter().map(|value| value.round());
    let voxels = match scan.voxels {
        Voxels::U8(_) => Voxels::U8(whole.map(|value| value as u8).collect()),
        Voxels::I16(_) => Voxels::I16(whole.map(|value| value as i16).collect()),
        Voxels::I32(_) => Voxels::I32(whole.map(|value| value as i32).collect()),
        Voxels::F32(_) => Voxels::F32(values.iter().map(|&value| value as f32).collect()),
    };
    Scan { grid, kind: scan.kind, voxels }
}

/// What the field does not reach stays still.
pub fn field(old: &VoxelGrid, vectors: &[[f32; 3]], grid: VoxelGrid) -> Vec<[f32; 3]> {
    let look_up = |place| match is_inside(old, place) {
        true => [0, 1, 2].map(|axis| blend(old, place, |at| vectors[at][axis].into()) as f32),
        false => [0.0; 3],
    };
    places(old, grid).map(look_up).collect()
}

/// Of each new voxel, counted in the old ones.
fn places(old: &VoxelGrid, new: VoxelGrid) -> impl Iterator<Item = Vec3> {
    let (voxels_from_m, origin_m) = (old.voxels_from_m(), old.origin_m);
    (0..new.voxel_count()).map(move |at| voxels_from_m * (new.centre(new.voxel(at)) - origin_m))
}

fn is_inside(grid: &VoxelGrid, place: Vec3) -> bool {
    (0..3).all(|axis| (0.0..grid.dims[axis] as f64).contains(&(place[axis] + 0.5)))
}

/// Trilinear, with the outermost voxels reaching to the image's edge.
fn blend(grid: &VoxelGrid, place: Vec3, value: impl Fn(usize) -> f64) -> f64 {
    let below = place.map(f64::floor);
    let corner = |bits: usize| {
        let at = below + Vec3::from_fn(|axis, _| (bits >> axis & 1) as f64);
        let weight = (at - place).map(|offset| 1.0 - offset.abs()).product();
        weight
            * value(grid.index([0, 1, 2].map(|axis| (at[axis] as usize).min(grid.dims[axis] - 1))))
    };
    (0..8).map(corner).sum()
}
