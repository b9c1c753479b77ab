//! Where one part lies, whatever else lies there too.

use palpa_mesh::{TissueImage, Vec3, VoxelGrid};

/// One image for each of its files, each cropped to it.
#[derive(Default)]
pub struct Region(Vec<TissueImage>);

impl Region {
    /// For each of so many tissues.
    pub fn of_each(images: Vec<TissueImage>, count: usize) -> Vec<Self> {
        let mut regions = Vec::from_iter((0..count).map(|_| Self::default()));
        for image in images {
            for (tissue, corners) in boxes(&image).into_iter().enumerate() {
                if let Some(corners) = corners {
                    regions[tissue].0.push(window(&image, tissue as u8, corners));
                }
            }
        }
        for Self(images) in &mut regions {
            images.sort_by(|a, b| b.grid.voxel_volume_m3().total_cmp(&a.grid.voxel_volume_m3()));
            if let Some(whole) = TissueImage::overlay(&Vec::from_iter(&*images)) {
                *images = vec![whole];
            }
        }
        regions
    }

    pub fn images(&self) -> &[TissueImage] {
        &self.0
    }

    pub fn volume_m3(&self) -> f64 {
        let filled = |image: &TissueImage| {
            image.voxels.iter().filter(|&&voxel| voxel != TissueImage::EMPTY).count()
        };
        self.0.iter().map(|image| filled(image) as f64 * image.grid.voxel_volume_m3()).sum()
    }

    pub fn contains(&self, point: Vec3) -> bool {
        self.0.iter().any(|TissueImage { grid, voxels }| {
            let at = (grid.voxels_from_m() * (point - grid.origin_m)).map(f64::round);
            (0..3).all(|axis| (0.0..grid.dims[axis] as f64).contains(&at[axis]))
                && voxels[grid.index(at.map(|steps| steps as usize).into())] != TissueImage::EMPTY
        })
    }

    /// Whether it is at a point, or so far from it along an axis.
    pub fn is_near(&self, point: Vec3, reach_m: f64) -> bool {
        let steps = (0..3)
            .flat_map(|axis| [-1.0, -0.5, 0.5, 1.0].map(|way| Vec3::ith(axis, way * reach_m)));
        steps.chain([Vec3::zeros()]).any(|step| self.contains(point + step))
    }
}

/// For each tissue, its least and its greatest voxel along each axis.
fn boxes(image: &TissueImage) -> Vec<Option<[[usize; 3]; 2]>> {
    let (mut boxes, width) = (vec![None; usize::from(TissueImage::EMPTY)], image.grid.dims[0]);
    for (row, voxels) in image.voxels.chunks(width).enumerate() {
        let [mut x, y, z] = image.grid.voxel(row * width);
        for run in voxels.chunk_by(|a, b| a == b) {
            let (first, last) = ([x, y, z], [x + run.len() - 1, y, z]);
            if let Some(corners) = boxes.get_mut(usize::from(run[0])) {
                let [min, max] = corners.get_or_insert([first, last]);
                for axis in 0..3 {
                    (min[axis], max[axis]) =
                        (min[axis].min(first[axis]), max[axis].max(last[axis]));
                }
            }
            x += run.len();
        }
    }
    boxes
}

fn window(image: &TissueImage, tissue: u8, [min, max]: [[usize; 3]; 2]) -> TissueImage {
    let dims = std::array::from_fn(|axis| max[axis] + 1 - min[axis]);
    let grid = VoxelGrid { dims, origin_m: image.grid.centre(min), ..image.grid };
    let rows = (min[2]..=max[2]).flat_map(|z| (min[1]..=max[1]).map(move |y| [min[0], y, z]));
    let voxels = rows.flat_map(|start| &image.voxels[image.grid.index(start)..][..dims[0]]);
    let own = |&voxel: &u8| if voxel == tissue { tissue } else { TissueImage::EMPTY };
    TissueImage { grid, voxels: voxels.map(own).collect() }
}
