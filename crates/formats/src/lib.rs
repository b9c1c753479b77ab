//! Readers and writers of meshes, surfaces and images, with a module for each format.

mod abaqus;
mod access;
mod advice;
mod archive;
mod builder;
mod cursor;
mod dicom;
mod error;
mod file;
mod format;
mod gltf;
mod gmsh;
mod image;
mod image_header;
mod includes;
mod label_table;
mod labelling;
mod medit;
mod mesh_file;
mod metaimage;
mod nifti;
mod nrrd;
mod numbering;
mod obj;
mod objects;
mod picture;
mod ply;
mod scalar;
mod stl;
mod surface_file;
mod tetgen;
mod text;
mod unshear;
mod vega;
mod voxels;
mod vtk;

use std::path::Path;

pub use access::{Access, AccessError};
pub use dicom::{DicomSeries, dicom_series};
pub use error::FileError;
pub use image::{Image, Segment};
pub use label_table::read_label_table;
pub use mesh_file::{CellArray, Field, LabelError, MeshFile, Region};
pub use picture::{Picture, PictureFormat};
pub use surface_file::SurfaceFile;
pub use text::read_text;
pub use vtk::{
    Array, Cells, encode_vtu, write_series, write_vtu, write_vtu_arrays, write_vtu_cells,
};

/// What a file holds.
#[derive(Clone, Debug, PartialEq)]
pub enum Contents {
    /// Volume cells.
    Mesh(MeshFile),
    /// Triangles, with no cell that has a volume.
    Surface(SurfaceFile),
    /// Voxels of intensities or labels.
    Image(Image),
}

/// Reads a mesh, a surface or an image, in the format that the file's extension names. A DICOM
/// series is a folder, or any one of its files under any name. `path` may lead into a zip archive.
pub fn read(path: &Path, access: &Access) -> Result<Contents, FileError> {
    format::read(path, access).map_err(|problem| problem.in_file(path))
}

/// The objects of a surface file, in order of name: a glTF file's meshes, or the solids that an OBJ
/// or STL file names if there are several.
pub fn read_objects(path: &Path, access: &Access) -> Result<Vec<(String, SurfaceFile)>, FileError> {
    format::read_objects(path, access).map_err(|problem| problem.in_file(path))
}
