//! Writes images and displacement fields as NIfTI-1 or NRRD. Neither gets any text of the user's.

use std::io::{self, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;
use palpa_mesh::{Mat3, Scan, ScanKind, Vec3, VoxelGrid, Voxels};

use crate::error::{FileError, Problem};
use crate::{file, unshear};

const NIFTI_HEADER_BYTES: usize = 352;
const NIFTI_INTENT_LABEL: i16 = 1002;
/// Slicer takes no other intent for a transform. Its vectors are in RAS, and ITK turns them to LPS.
const NIFTI_INTENT_DISPLACEMENT: i16 = 1006;
const SYNTHETIC: &str = "synthetic: not a patient's scan";

/// What can be written as an image file.
pub enum Picture<'a> {
    /// Intensities or labels.
    Scan(&'a Scan),
    /// In LPS millimetres.
    Field(&'a VoxelGrid, &'a [[f32; 3]]),
}

/// The kinds of image file that can be written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PictureFormat {
    /// NIfTI-1, as `.nii`.
    Nifti,
    /// NIfTI-1 with gzip, as `.nii.gz`.
    PackedNifti,
    /// NRRD, with its header attached.
    Nrrd,
}

impl PictureFormat {
    /// By the end of the file's name, in either case.
    pub fn of(path: &Path) -> Result<Self, FileError> {
        let name = path.to_string_lossy().to_lowercase();
        let mut all = [Self::Nifti, Self::PackedNifti, Self::Nrrd].into_iter();
        all.find(|format| name.ends_with(format.extension())).ok_or_else(|| {
            Problem("an image's name must end in .nii.gz, .nii or .nrrd".to_owned()).in_file(path)
        })
    }

    /// With its leading dot.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Nifti => ".nii",
            Self::PackedNifti => ".nii.gz",
            Self::Nrrd => ".nrrd",
        }
    }
}

impl Picture<'_> {
    /// In the format that the name ends in. The file appears whole or not at all.
    pub fn write(&self, path: &Path) -> Result<(), FileError> {
        let format = PictureFormat::of(path)?;
        file::write_atomically(path, |out| self.encode(format, out))
            .map_err(|error| Problem(format!("cannot be written: {}", error.kind())).in_file(path))
    }

    /// Its own grid, except that NIfTI gets a sheared one resampled onto axes at right angles.
    pub fn grid_in(&self, format: PictureFormat) -> VoxelGrid {
        let square = unshear::square_grid(self.grid()).filter(|_| format != PictureFormat::Nrrd);
        square.unwrap_or(*self.grid())
    }

    /// Writes the whole file. A sheared grid is resampled if the format needs that.
    pub fn encode(&self, format: PictureFormat, out: &mut dyn Write) -> io::Result<()> {
        let grid = self.grid_in(format);
        match self {
            _ if grid == *self.grid() => self.encode_as_it_is(format, out),
            Self::Scan(scan) => {
                Picture::Scan(&unshear::scan(scan, grid)).encode_as_it_is(format, out)
            }
            Self::Field(old, vectors) => Picture::Field(&grid, &unshear::field(old, vectors, grid))
                .encode_as_it_is(format, out),
        }
    }

    fn encode_as_it_is(&self, format: PictureFormat, out: &mut dyn Write) -> io::Result<()> {
        match format {
            PictureFormat::Nifti => self.nifti(out),
            PictureFormat::PackedNifti => packed(out, |out| self.nifti(out)),
            PictureFormat::Nrrd => self.nrrd(out),
        }
    }

    fn grid(&self) -> &VoxelGrid {
        match self {
            Self::Scan(scan) => &scan.grid,
            Self::Field(grid, _) => grid,
        }
    }

    /// NRRD's name, and NIfTI's code and bits.
    fn scalar(&self) -> (&'static str, [i16; 2]) {
        match self {
            Self::Scan(Scan { voxels: Voxels::U8(_), .. }) => ("uint8", [2, 8]),
            Self::Scan(Scan { voxels: Voxels::I16(_), .. }) => ("int16", [4, 16]),
            Self::Scan(Scan { voxels: Voxels::I32(_), .. }) => ("int32", [8, 32]),
            _ => ("float", [16, 32]),
        }
    }

    fn is_synthetic(&self) -> bool {
        matches!(self, Self::Scan(Scan { kind: ScanKind::Synthetic, .. }))
    }

    fn nrrd(&self, out: &mut dyn Write) -> io::Result<()> {
        let VoxelGrid { dims: [x, y, z], origin_m, steps_m } = self.grid();
        let mm =
            |metres: Vec3| format!("({},{},{})", 1e3 * metres.x, 1e3 * metres.y, 1e3 * metres.z);
        let directions = [0, 1, 2].map(|axis| mm(steps_m.column(axis).into())).join(" ");
        let (dimension, size, direction, kind, bytes) = match self {
            Self::Scan(scan) => (3, "", "", "", scan.voxels.bytes()),
            Self::Field(_, vectors) => (4, "3 ", "none ", "vector ", bytemuck::cast_slice(vectors)),
        };
        let content = if self.is_synthetic() { format!("# {SYNTHETIC}\n") } else { String::new() };
        writeln!(
            out,
            "NRRD0004\n{content}type: {}\ndimension: {dimension}\nspace: left-posterior-superior\n\
             sizes: {size}{x} {y} {z}\nspace directions: {direction}{directions}\n\
             kinds: {kind}domain domain domain\nendian: little\nencoding: gzip\nspace origin: {}\n",
            self.scalar().0,
            mm(*origin_m)
        )?;
        packed(out, |out| out.write_all(bytes))
    }

    fn nifti(&self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(&self.nifti_header())?;
        match self {
            Self::Scan(scan) => out.write_all(scan.voxels.bytes()),
            Self::Field(_, vectors) => {
                [-1.0, -1.0, 1.0].iter().enumerate().try_for_each(|(axis, sign)| {
                    let plane: Vec<f32> =
                        vectors.iter().map(|vector| sign * vector[axis]).collect();
                    out.write_all(bytemuck::cast_slice(&plane))
                })
            }
        }
    }

    /// The offsets are those of `nifti1.h`.
    fn nifti_header(&self) -> [u8; NIFTI_HEADER_BYTES] {
        let (grid, mut header) = (self.grid(), [0; NIFTI_HEADER_BYTES]);
        let mut put =
            |offset: usize, bytes: &[u8]| header[offset..][..bytes.len()].copy_from_slice(bytes);
        let shorts = |values: &[i16]| -> Vec<u8> {
            values.iter().flat_map(|value| value.to_le_bytes()).collect()
        };
        let floats = |values: &[f64]| -> Vec<u8> {
            values.iter().flat_map(|&value| (value as f32).to_le_bytes()).collect()
        };
        let (rank, components, intent) = match self {
            Self::Scan(Scan { kind: ScanKind::Labels, .. }) => (3, 1, NIFTI_INTENT_LABEL),
            Self::Scan(_) => (3, 1, 0),
            Self::Field(..) => (5, 3, NIFTI_INTENT_DISPLACEMENT),
        };
        let ras_mm_from_m = Mat3::from_diagonal(&Vec3::new(-1e3, -1e3, 1e3));
        let (steps, origin, spacing) =
            (ras_mm_from_m * grid.steps_m, ras_mm_from_m * grid.origin_m, grid.spacing_m() * 1e3);
        let handedness = steps.determinant().signum();
        let turn =
            steps * Mat3::from_diagonal(&Vec3::new(1.0, 1.0, handedness).component_div(&spacing));
        let quaternion = nalgebra::UnitQuaternion::from_rotation_matrix(
            &nalgebra::Rotation3::from_matrix_unchecked(turn),
        );
        let [b, c, d] = (quaternion.imag() * quaternion.w.signum()).into();
        // A quaternion cannot shear.
        let has_qform = !unshear::is_sheared(grid);
        let [x, y, z] = grid.dims.map(|count| count as i16);
        put(0, &348_i32.to_le_bytes());
        put(40, &shorts(&[rank, x, y, z, 1, components, 1, 1]));
        put(68, &shorts(&[intent, self.scalar().1[0], self.scalar().1[1]]));
        put(76, &floats(&[handedness, spacing.x, spacing.y, spacing.z, 1.0, 1.0, 1.0, 1.0]));
        put(108, &floats(&[NIFTI_HEADER_BYTES as f64, 1.0, 0.0]));
        // Millimetres.
        put(123, &[2]);
        put(148, if self.is_synthetic() { SYNTHETIC.as_bytes() } else { &[] });
        put(252, &shorts(&[has_qform.into(), 1]));
        put(256, &floats(&[b, c, d, origin.x, origin.y, origin.z]));
        for row in 0..3 {
            put(
                280 + 16 * row,
                &floats(&[steps[(row, 0)], steps[(row, 1)], steps[(row, 2)], origin[row]]),
            );
        }
        put(344, b"n+1\0");
        header
    }
}

fn packed(
    out: &mut dyn Write,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut packer = GzEncoder::new(out, Compression::fast());
    fill(&mut packer)?;
    packer.try_finish()
}
