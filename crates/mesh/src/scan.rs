//! An image that lies in a body's frame, and deforms with it.

use rayon::prelude::*;

use crate::VoxelGrid;

/// Below air, a CT holds only the padding round its field of view.
const AIR_HU: f64 = -1024.0;

/// An image that lies in a body's frame, and deforms with it.
#[derive(Clone, Debug, PartialEq)]
pub struct Scan {
    /// Where its voxels lie, with the body at rest.
    pub grid: VoxelGrid,
    /// What its values mean.
    pub kind: ScanKind,
    /// One for each place of the grid, and all finite.
    pub voxels: Voxels,
}

/// Where an image's values come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScanKind {
    /// A scanner's intensities, such as Hounsfield units.
    Measured,
    /// Intensities that no scanner measured.
    Synthetic,
    /// Whole numbers that name regions, and are never interpolated.
    Labels,
}

/// An image's values, with the first axis changing fastest.
#[derive(Clone, Debug, PartialEq)]
pub enum Voxels {
    /// From 0 to 255.
    U8(Vec<u8>),
    /// As CT scanners store them.
    I16(Vec<i16>),
    /// Only for labels.
    I32(Vec<i32>),
    /// For intensities that are not whole numbers.
    F32(Vec<f32>),
}

/// Runs the body with `$values` as the vector inside, whatever its type.
#[macro_export]
macro_rules! with_voxels {
    ($voxels:expr, |$values:ident| $body:expr) => {
        match $voxels {
            $crate::Voxels::U8($values) => $body,
            $crate::Voxels::I16($values) => $body,
            $crate::Voxels::I32($values) => $body,
            $crate::Voxels::F32($values) => $body,
        }
    };
}

impl Scan {
    /// The most that one scan may have.
    pub const MAX_VOXELS: usize = 1 << 29;
    /// As many as NIfTI-1 has room for.
    pub const MAX_ACROSS: usize = 32_767;

    /// In the narrowest type that holds the values. One that is not finite becomes the lowest.
    pub fn new<I: Iterator<Item = f64>>(
        grid: VoxelGrid,
        kind: ScanKind,
        values: impl Fn() -> I,
    ) -> Self {
        let is_finite = |value: &f64| (*value as f32).is_finite();
        let (mut low, mut high, mut is_whole) = (f64::MAX, f64::MIN, true);
        for value in values().filter(is_finite) {
            (low, high) = (low.min(value), high.max(value));
            is_whole &= f64::from(value as i32) == value;
        }
        let values =
            values().map(|value| if is_finite(&value) { value } else { low.min(high.max(0.0)) });
        let fits = |least: f64, most: f64| is_whole && least <= low && high <= most;
        let voxels = if fits(0.0, 255.0) {
            Voxels::U8(values.map(|value| value as u8).collect())
        } else if fits(-32768.0, 32767.0) {
            Voxels::I16(values.map(|value| value as i16).collect())
        } else if is_whole && kind == ScanKind::Labels {
            Voxels::I32(values.map(|value| value as i32).collect())
        } else {
            Voxels::F32(values.map(|value| value as f32).collect())
        };
        Self { grid, kind, voxels }
    }

    /// A voxel whose value stands for empty space: label 0, or the lowest that is not below air.
    pub fn empty_voxel(&self) -> Option<usize> {
        fn find<T: Copy + Sync + Into<f64>>(values: &[T], kind: ScanKind) -> Option<usize> {
            if kind == ScanKind::Labels {
                return values.iter().position(|&value| value.into() == 0.0);
            }
            let lowest_of = |values: &[T]| {
                let usable =
                    values.iter().map(|&value| value.into()).filter(|&value| value >= AIR_HU);
                usable.fold(f64::MAX, |low, value| if value < low { value } else { low })
            };
            let lowest = values.par_chunks(1 << 16).map(lowest_of).reduce(|| f64::MAX, f64::min);
            values.iter().position(|&value| value.into() == lowest)
        }
        with_voxels!(&self.voxels, |values| find(values, self.kind))
    }

    /// Whether its grid and its voxels agree, and are within the limits.
    pub fn is_sound(&self) -> bool {
        let VoxelGrid { dims, origin_m, steps_m } = self.grid;
        let count = dims.into_iter().fold(1, usize::saturating_mul);
        (1..=Self::MAX_VOXELS).contains(&count)
            && with_voxels!(&self.voxels, |values| values.len() == count)
            && dims.iter().all(|&across| across <= Self::MAX_ACROSS)
            && origin_m.iter().all(|metres| metres.abs() < 1e6)
            && self.grid.spacing_m().iter().all(|step| (1e-9..1e3).contains(step))
            && steps_m.try_inverse().is_some_and(|inverse| inverse.amax() < 1e15)
            && match &self.voxels {
                Voxels::I32(_) => self.kind == ScanKind::Labels,
                Voxels::F32(values) => values.iter().all(|value| value.is_finite()),
                _ => true,
            }
    }
}

impl Voxels {
    /// In this machine's byte order.
    pub fn bytes(&self) -> &[u8] {
        with_voxels!(self, |values| bytemuck::cast_slice(values))
    }

    /// One voxel's value, whatever its type. It panics past the last voxel.
    pub fn value(&self, index: usize) -> f64 {
        with_voxels!(self, |values| values[index].into())
    }
}
