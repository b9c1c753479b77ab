//! The fixed header of NIfTI-1, NIfTI-2 and Analyze 7.5.

use std::io::Read;

use palpa_mesh::{Mat3, Vec3, VoxelGrid};

use crate::error::{Problem, refuse};
use crate::file::read_up_to;
use crate::image::{MAX_CHANNELS, Scale, usable_grid, warn_of_unknown_sides};
use crate::scalar::Endian;
use crate::scalar::Scalar::{self, F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};

const V1_BYTES: usize = 348;
const V2_BYTES: usize = 540;

/// A field's offset and type in version 1, and then in version 2.
type Field = [(usize, Scalar); 2];
const DIM: Field = [(40, I16), (16, I64)];
const DATATYPE: Field = [(70, I16), (12, I16)];
const PIXDIM: Field = [(76, F32), (104, F64)];
const VOX_OFFSET: Field = [(108, F32), (168, I64)];
const SLOPE_AND_INTERCEPT: Field = [(112, F32), (176, F64)];
const XYZT_UNITS: Field = [(123, U8), (500, I32)];
const QFORM_AND_SFORM_CODES: Field = [(252, I16), (344, I32)];
const QUATERNION_AND_OFFSET: Field = [(256, F32), (352, F64)];
const SROWS: Field = [(280, F32), (400, F64)];

pub struct Header {
    bytes: Vec<u8>,
    pub endian: Endian,
}

impl Header {
    pub fn read(data: &mut impl Read) -> Result<Self, Problem> {
        let mut bytes = read_up_to(&mut *data, 4)?;
        let stated = [Endian::Little, Endian::Big].into_iter().find_map(|endian| {
            let size = I32.values(&bytes, endian).next()? as usize;
            [V1_BYTES, V2_BYTES].contains(&size).then_some((size, endian))
        });
        let Some((size, endian)) = stated else {
            refuse!("not a NIfTI or Analyze file, by its first bytes: export it again");
        };
        bytes.extend(read_up_to(data, size - 4)?);
        if bytes.len() < size {
            return Err(Problem::cut_short());
        }
        Ok(Self { bytes, endian })
    }

    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    fn get<const N: usize>(&self, field: Field) -> [f64; N] {
        let (offset, scalar) = field[usize::from(self.size() == V2_BYTES)];
        std::array::from_fn(|n| {
            scalar.value(&self.bytes[offset + n * scalar.bytes()..], self.endian)
        })
    }

    fn magic(&self) -> &[u8] {
        &self.bytes[if self.size() == V2_BYTES { 4 } else { 344 }..][..3]
    }

    pub fn has_voxels_attached(&self) -> bool {
        matches!(self.magic(), b"n+1" | b"n+2")
    }

    fn is_analyze(&self) -> bool {
        self.size() == V1_BYTES && !matches!(self.magic(), b"n+1" | b"ni1")
    }

    pub fn voxel_offset(&self) -> u64 {
        let [offset] = self.get(VOX_OFFSET);
        // Some writers leave it at zero.
        let least = if self.has_voxels_attached() { self.size() as u64 + 4 } else { 0 };
        (offset as u64).max(least)
    }

    pub fn scale(&self) -> Scale {
        let [slope, intercept] = self.get(SLOPE_AND_INTERCEPT);
        Scale::new(slope, intercept)
    }

    /// The type of a value, and how many each voxel has.
    pub fn voxel(&self) -> Result<(Scalar, usize), Problem> {
        Ok(match self.get(DATATYPE).map(|code| code as i64) {
            [2] => (U8, 1),
            [4] => (I16, 1),
            [8] => (I32, 1),
            [16] => (F32, 1),
            [64] => (F64, 1),
            [128] => (U8, 3),
            [256] => (I8, 1),
            [512] => (U16, 1),
            [768] => (U32, 1),
            [1024] => (I64, 1),
            [1280] => (U64, 1),
            [2304] => (U8, 4),
            [code] => refuse!("Palpa does not read datatype {code}: save as integers or floats"),
        })
    }

    /// Along the axes after the third.
    pub fn volumes(&self) -> Result<usize, Problem> {
        let [axes, _, _, _, further @ ..] = self.get::<8>(DIM).map(|size| size as usize);
        let sizes = axes.checked_sub(3).and_then(|count| further.get(..count));
        let volumes =
            sizes.map(|sizes| sizes.iter().fold(1, |all, &size| size.max(1).saturating_mul(all)));
        volumes.filter(|&volumes| volumes <= MAX_CHANNELS).ok_or_else(not_one_image)
    }

    pub fn grid(&self) -> Result<VoxelGrid, Problem> {
        let [_, x, y, z] = self.get(DIM).map(|size| size as usize);
        let metres = match self.get(XYZT_UNITS).map(|units| units as u8 & 7) {
            [1] if !self.is_analyze() => 1.0,
            [3] if !self.is_analyze() => 1e-6,
            _ => 1e-3,
        };
        let (origin, steps) = self.placement([x, y, z]);
        usable_grid([x, y, z], origin * metres, steps * metres)
    }

    /// The first voxel and the steps, in LPS.
    fn placement(&self, dims: [usize; 3]) -> (Vec3, Mat3) {
        let codes = self.get(QFORM_AND_SFORM_CODES).map(|code| code > 0.0 && !self.is_analyze());
        let (origin, steps) = match codes {
            [has_qform, true] => {
                let rows: [f64; 12] = self.get(SROWS);
                let steps = Mat3::from_fn(|row, column| rows[4 * row + column]);
                let origin = Vec3::new(rows[3], rows[7], rows[11]);
                if has_qform {
                    warn_if_apart((origin, steps), self.qform(), dims);
                }
                (origin, steps)
            }
            [true, false] => self.qform(),
            [false, false] => {
                warn_of_unknown_sides();
                return (Vec3::zeros(), Mat3::from_diagonal(&self.spacing()));
            }
        };
        let lps_from_ras = Mat3::from_diagonal(&Vec3::new(-1.0, -1.0, 1.0));
        (lps_from_ras * origin, lps_from_ras * steps)
    }

    fn spacing(&self) -> Vec3 {
        let [_, x, y, z] = self.get(PIXDIM);
        Vec3::new(x, y, z).abs()
    }

    fn qform(&self) -> (Vec3, Mat3) {
        let [b, c, d, x, y, z] = self.get(QUATERNION_AND_OFFSET);
        let vector = Vec3::new(b, c, d);
        // Near a half turn, the rounding of the other three would swamp the first number.
        let (a, turn) = match 1.0 - vector.norm_squared() {
            ..1e-7 => (0.0, vector.normalize().cross_matrix()),
            rest => (rest.sqrt(), vector.cross_matrix()),
        };
        let rotation = Mat3::identity() + 2.0 * (a * turn + turn * turn);
        let mut spacing = self.spacing();
        if self.get::<1>(PIXDIM)[0] < 0.0 {
            spacing.z = -spacing.z;
        }
        (Vec3::new(x, y, z), rotation * Mat3::from_diagonal(&spacing))
    }
}

pub fn not_one_image() -> Problem {
    Problem("it is a 2D picture or a series, not one 3D image: export a single volume".to_owned())
}

/// Programs disagree on which of the two counts, so a mask may have been drawn by the other.
fn warn_if_apart(sform: (Vec3, Mat3), qform: (Vec3, Mat3), dims: [usize; 3]) {
    let corner =
        |bits: usize| Vec3::from_fn(|axis, _| (bits >> axis & 1) as f64 * dims[axis] as f64);
    let gap = |bits| (sform.0 - qform.0 + (sform.1 - qform.1) * corner(bits)).norm();
    let voxel = sform.1.column_iter().map(|step| step.norm()).fold(f64::MAX, f64::min);
    let voxels = (0..8).map(gap).fold(0.0, f64::max) / voxel;
    if sform.1.determinant() * qform.1.determinant() < 0.0 {
        tracing::warn!(
            "the image's qform mirrors its sform, which is the one used: check left and right"
        );
    } else if voxels > 0.5 {
        tracing::warn!(
            "the image's qform places it up to {voxels:.1} voxels from its sform, which is the one \
             used, though other programs may use the qform: check that it lies on the other files"
        );
    }
}
