//! Readers and writers of meshes, surfaces and images, with a module for each format.

mod abaqus;
mod access;
mod builder;
mod cursor;
mod dicom;
mod error;
mod file;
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

use error::{Problem, refuse};

/// What a file holds.
#[derive(Clone, Debug, PartialEq)]
pub enum Contents {
    Mesh(MeshFile),
    Surface(SurfaceFile),
    Image(Image),
}

/// Reads a mesh, a surface or an image, in the format that the file's extension names. A DICOM
/// series is a folder, or any one of its files under any name.
pub fn read(path: &Path, access: &Access) -> Result<Contents, FileError> {
    read_by_extension(path, access).map_err(|problem| problem.in_file(path))
}

/// The objects of a surface file, in order of name: a glTF file's meshes, or the solids that an OBJ
/// or STL file names if there are several.
pub fn read_objects(path: &Path, access: &Access) -> Result<Vec<(String, SurfaceFile)>, FileError> {
    let bytes = || file::read_bytes(path, mesh_file::MAX_FILE_BYTES);
    let read = || {
        access.check(path)?;
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("obj") => obj::parse(bytes()?)?.finish_objects(),
            Some("stl") => stl::parse(bytes()?)?.finish_objects(),
            Some("gltf" | "glb") => gltf::parse(bytes()?, path, access)?.finish_objects(),
            _ => Ok(Vec::new()),
        }
    };
    read().map_err(|problem| problem.in_file(path))
}

fn read_by_extension(path: &Path, access: &Access) -> Result<Contents, Problem> {
    access.check(path)?;
    let bytes = || file::read_bytes(path, mesh_file::MAX_FILE_BYTES);
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let extension = match name.rsplit('.').take(2).collect::<Vec<_>>()[..] {
        _ if path.is_dir() || dicom::has_preamble(path) => {
            return dicom::read(path, access).map(Contents::Image);
        }
        ["gz", inner @ ("nii" | "hdr" | "img")] | [inner, _] => inner,
        _ => "",
    };
    match extension {
        "msh" | "msh1" | "msh2" | "msh22" | "msh4" | "msh41" | "gmsh" => gmsh::parse(bytes()?),
        "vtk" => vtk::parse(bytes()?, false),
        "vtu" | "vtp" => vtk::parse(bytes()?, true),
        "node" | "ele" => tetgen::read(path, access),
        "mesh" | "meshb" => medit::parse(bytes()?),
        "inp" => abaqus::read(path, access),
        "veg" => vega::read(path, access),
        "vegb" => vega::binary::parse(bytes()?),
        "stl" => stl::parse(bytes()?)?.finish(),
        "obj" => obj::parse(bytes()?)?.finish(),
        "gltf" | "glb" => gltf::parse(bytes()?, path, access)?.finish(),
        "ply" => ply::parse(bytes()?),
        "nii" | "hdr" => nifti::read(path, access).map(Contents::Image),
        "img" => nifti::read_img(path, access).map(Contents::Image),
        "nrrd" | "nhdr" => nrrd::read(path, access).map(Contents::Image),
        "mha" | "mhd" => metaimage::read(path, access).map(Contents::Image),
        _ if dicom::is_dicom(path) => dicom::read(path, access).map(Contents::Image),
        other => {
            file::open(path)?;
            match other {
                "dcm" => refuse!("not a DICOM file, by its first bytes: export it again"),
                "gz" | "zip" => refuse!("it is packed: unpack it first"),
                _ => refuse!(
                    "Palpa reads meshes (.msh, .vtk, .vtu, .node, .mesh, .inp, .veg), surfaces \
                     (.stl, .obj, .ply, .gltf, .glb, .vtk, .vtp) and images (.nii, .nii.gz, .hdr, .nrrd, .nhdr, \
                     .mha, .mhd, DICOM): convert a mesh with meshio, and an image with 3D Slicer"
                ),
            }
        }
    }
}
