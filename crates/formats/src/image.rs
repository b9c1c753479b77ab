use palpa_mesh::{Mat3, Vec3, VoxelGrid};

use crate::error::{Problem, quoted, refuse};
use crate::scalar::{Endian, Scalar, whole};

/// The most memory that an image's voxels may take.
pub(crate) const MAX_IMAGE_BYTES: usize = 2 << 30;
pub(crate) const MAX_CHANNELS: usize = 255;

/// A 3D image, whose voxels stay in the file's own number type.
#[derive(Clone, Debug, PartialEq)]
pub struct Image {
    /// In the patient's LPS frame.
    pub grid: VoxelGrid,
    /// Values for each voxel: more than one where segments overlap, or in a colour image.
    pub layers: usize,
    /// The labels that the file names.
    pub segments: Vec<Segment>,
    pub(crate) scalar: Scalar,
    pub(crate) endian: Endian,
    pub(crate) scale: Scale,
    pub(crate) bytes: Vec<u8>,
}

/// The voxels that hold `label` in `layer`. Another layer may use the same label.
#[derive(Clone, Debug, PartialEq)]
pub struct Segment {
    /// Printable, but not always unique.
    pub name: String,
    /// The value of its voxels.
    pub label: i64,
    /// Counted from 0. Segments that overlap are in different layers.
    pub layer: usize,
    /// In sRGB.
    pub colour: Option<[u8; 3]>,
}

/// From a stored value to a real one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scale {
    slope: f64,
    intercept: f64,
}

impl Scale {
    /// A slope of zero, or one that is not a number, means that the values are not scaled.
    pub fn new(slope: f64, intercept: f64) -> Self {
        let intercept = if intercept.is_finite() { intercept } else { 0.0 };
        if slope.is_normal() { Self { slope, intercept } } else { Self::default() }
    }

    pub fn apply(self, stored: f64) -> f64 {
        stored * self.slope + self.intercept
    }
}

impl Default for Scale {
    fn default() -> Self {
        Self { slope: 1.0, intercept: 0.0 }
    }
}

impl Image {
    pub(crate) fn of_labels(grid: VoxelGrid, layers: &[Vec<u16>]) -> Self {
        let labels =
            (0..grid.voxel_count()).flat_map(|at| layers.iter().map(move |layer| layer[at]));
        Self {
            grid,
            layers: layers.len(),
            segments: Vec::new(),
            scalar: Scalar::U16,
            endian: Endian::Little,
            scale: Scale::default(),
            bytes: labels.flat_map(u16::to_le_bytes).collect(),
        }
    }

    /// One of [`Image::values`].
    pub(crate) fn value(&self, index: usize) -> f64 {
        self.scale.apply(self.scalar.value(&self.bytes[index * self.scalar.bytes()..], self.endian))
    }

    /// Whether each layer could say how much of a voxel is of one label.
    pub(crate) fn may_be_channels(&self) -> bool {
        self.layers <= MAX_CHANNELS && self.values().all(|value| (-0.01..=1.01).contains(&value))
    }

    /// Every value, scaled as the file says, with the layer changing fastest, then the grid's first axis.
    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.scalar.values(&self.bytes, self.endian).map(|stored| self.scale.apply(stored))
    }

    /// Every value as a label, or none for one that is not close to a whole number.
    pub fn labels(&self) -> impl Iterator<Item = Option<i64>> {
        // Labels that were stored scaled are off by up to half a step.
        let step = self.scale.slope.abs();
        let slack = if step < 0.2 { 0.01 + step / 2.0 } else { 0.01 };
        self.values().map(move |value| {
            whole(value)
                .or_else(|| whole(value.round()).filter(|_| (value - value.round()).abs() <= slack))
        })
    }
}

pub(crate) fn usable_grid(
    dims: [usize; 3],
    origin_m: Vec3,
    steps_m: Mat3,
) -> Result<VoxelGrid, Problem> {
    if dims.contains(&0) {
        refuse!("the image has no voxels along one axis: correct its sizes");
    }
    let grid = VoxelGrid { dims, origin_m, steps_m };
    let spacing = grid.spacing_m();
    if !spacing.iter().all(|step| (1e-9..1e3).contains(step))
        || grid.voxel_volume_m3() < 1e-3 * spacing.product()
    {
        refuse!("the voxels have no usable size: correct their spacing and directions");
    }
    if !origin_m.iter().all(|value| value.abs() < 1e6) {
        refuse!("the image has no usable origin: correct it");
    }
    Ok(grid)
}

/// The bytes that the voxels take.
pub(crate) fn size_within_limit(dims: [usize; 3], voxel_bytes: usize) -> Result<usize, Problem> {
    let size = dims.into_iter().fold(voxel_bytes, usize::saturating_mul);
    if size > MAX_IMAGE_BYTES {
        let limit = MAX_IMAGE_BYTES >> 30;
        refuse!("{dims:?} voxels take more than the limit of {limit} GiB: crop the image");
    }
    Ok(size)
}

pub(crate) fn metres_per(unit: &str) -> Result<f64, Problem> {
    Ok(match unit.to_lowercase().trim_end_matches('s') {
        "m" | "meter" | "metre" => 1.0,
        "cm" | "centimeter" | "centimetre" => 1e-2,
        "mm" | "millimeter" | "millimetre" => 1e-3,
        "um" | "µm" | "μm" | "micron" | "micrometer" | "micrometre" => 1e-6,
        _ => refuse!("the unit {} is not m, cm, mm or um", quoted(unit)),
    })
}

pub(crate) fn warn_of_unknown_sides() {
    tracing::warn!(
        "the image does not say for certain how the patient lies, and is placed as ITK places it: \
         check left and right"
    );
}

/// From fractions of full brightness.
pub(crate) fn colour(fractions: [f64; 3]) -> [u8; 3] {
    fractions.map(|fraction| (fraction * 255.0).round() as u8)
}
