//! Which reader a file gets.

use std::path::{Path, PathBuf};

use crate::builder::Builder;
use crate::error::{Problem, quoted, refuse};
use crate::mesh_file::MAX_FILE_BYTES;
use crate::{Access, Contents, Image, SurfaceFile};
use crate::{abaqus, advice, archive, dicom, file, gltf, gmsh, medit, metaimage, nifti, nrrd};
use crate::{obj, ply, stl, tetgen, vega, vtk};

/// Of an archive's files, in a message.
const MAX_SHOWN: usize = 5;

enum Reader {
    /// This and the next take one file's bytes, which may have been gzipped.
    Bytes(fn(Vec<u8>) -> Result<Contents, Problem>),
    Objects(fn(Vec<u8>, &Path, &Access) -> Result<Builder, Problem>),
    Files(fn(&Path, &Access) -> Result<Contents, Problem>),
    Image(fn(&Path, &Access) -> Result<Image, Problem>),
}

/// In lower case, and the one before `.gz`.
fn extension(path: &Path) -> String {
    let path = if file::is_gz(path) { path.with_extension("") } else { path.to_owned() };
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn reader(path: &Path) -> Option<Reader> {
    Some(match extension(path).as_str() {
        "msh" | "msh1" | "msh2" | "msh22" | "msh4" | "msh41" | "gmsh" => Reader::Bytes(gmsh::parse),
        "vtk" => Reader::Bytes(|bytes| vtk::parse(bytes, false)),
        "vtu" | "vtp" => Reader::Bytes(|bytes| vtk::parse(bytes, true)),
        "mesh" | "meshb" => Reader::Bytes(medit::parse),
        "vegb" => Reader::Bytes(vega::binary::parse),
        "ply" => Reader::Bytes(ply::parse),
        "stl" => Reader::Objects(|bytes, _, _| stl::parse(bytes)),
        "obj" => Reader::Objects(|bytes, _, _| obj::parse(bytes)),
        "gltf" | "glb" => Reader::Objects(gltf::parse),
        "nii" | "hdr" => Reader::Image(nifti::read),
        "img" => Reader::Image(nifti::read_img),
        _ if file::is_gz(path) => return None,
        "node" | "ele" => Reader::Files(tetgen::read),
        "inp" => Reader::Files(abaqus::read),
        "veg" => Reader::Files(vega::read),
        "nrrd" | "nhdr" => Reader::Image(nrrd::read),
        "mha" | "mhd" => Reader::Image(metaimage::read),
        _ => return None,
    })
}

pub fn read(path: &Path, access: &Access) -> Result<Contents, Problem> {
    let (path, access) = &locate(path, access)?;
    let bytes = || file::read_unpacked(path, MAX_FILE_BYTES);
    match reader(path) {
        _ if is_series(path) => dicom::read(path, access).map(Contents::Image),
        Some(Reader::Bytes(parse)) => parse(bytes()?),
        Some(Reader::Objects(parse)) => parse(bytes()?, path, access)?.finish(),
        Some(Reader::Files(read)) => read(path, access),
        Some(Reader::Image(read)) => read(path, access).map(Contents::Image),
        None if dicom::is_dicom(path) => dicom::read(path, access).map(Contents::Image),
        None => {
            file::open(path)?;
            let extension = extension(path);
            let is_packed = file::is_gz(path) && extension != "raw";
            refuse!("{}", advice::for_extension(if is_packed { "gz" } else { &extension }))
        }
    }
}

pub fn read_objects(path: &Path, access: &Access) -> Result<Vec<(String, SurfaceFile)>, Problem> {
    let (path, access) = &locate(path, access)?;
    match reader(path) {
        Some(Reader::Objects(parse)) if !is_series(path) => {
            parse(file::read_unpacked(path, MAX_FILE_BYTES)?, path, access)?.finish_objects()
        }
        _ => Ok(Vec::new()),
    }
}

fn is_series(path: &Path) -> bool {
    path.is_dir() || dicom::has_preamble(path)
}

/// An archive stands for its DICOM files, or else for its only file that can be read.
fn locate(path: &Path, access: &Access) -> Result<(PathBuf, Access), Problem> {
    let (real, access) = access.locate(path)?;
    if archive::split(path).is_none_or(|(_, rest)| rest != Path::new("")) {
        return Ok((real, access));
    }
    let mut files = archive::files(&real);
    if files.len() > 1 {
        if files.iter().any(|file| dicom::is_dicom(file)) {
            return Ok((real, access));
        }
        let is_second_of_pair = |file: &Path| matches!(extension(file).as_str(), "img" | "ele");
        files.retain(|file| reader(file).is_some() && !is_second_of_pair(file));
    }
    match &files[..] {
        [] => refuse!("it holds no image, surface or mesh that Palpa reads"),
        [only] => Ok((only.clone(), access)),
        _ => {
            let names = files.iter().take(MAX_SHOWN).flat_map(|file| file.strip_prefix(&real));
            let names = Vec::from_iter(names.map(|name| quoted(&name.to_string_lossy())));
            refuse!(
                "it holds {} images, surfaces or meshes, such as {}: name one after the archive \
                 and a `/`",
                files.len(),
                names.join(", ")
            )
        }
    }
}
