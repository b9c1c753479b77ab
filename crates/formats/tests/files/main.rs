//! Reading and writing each kind of file.

mod access;
mod archives;
mod edited;
mod gltf;
mod habits;
mod nrrd;
mod samples;
mod tables;
mod text;
mod vtu;

use std::path::PathBuf;

use palpa_formats::{Access, Contents, FileError};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use tempfile::TempDir;

fn saved(name: &str, bytes: impl AsRef<[u8]>) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    (folder, path)
}

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<Contents, FileError> {
    palpa_formats::read(&saved(name, bytes).1, &Access::anywhere())
}

#[track_caller]
fn assert_refused(name: &str, bytes: impl AsRef<[u8]>, cause: &str) {
    let message = read(name, bytes).expect_err(cause).to_string();
    assert!(message.contains(name) && message.contains(cause), "{message}");
}

/// Changes single bytes, and expects most of the results to be refused and none to panic.
fn assert_damage_is_refused(name: &str, bytes: &[u8]) {
    let mut rng = SmallRng::seed_from_u64(3);
    let refused = (0..500).filter(|_| {
        let mut damaged = bytes.to_vec();
        damaged[rng.random_range(0..bytes.len())] = rng.random();
        read(name, damaged).is_err()
    });
    assert!(refused.count() > 350);
}

#[test]
fn an_unknown_format_is_told_which_ones_are_read() {
    assert_refused("liver.docx", "", ".vtu");
}

#[test]
fn a_converter_is_named_only_for_what_it_reads() {
    for (name, cure) in [
        ("a.xdmf", "meshio"),
        ("a.STEP", "Gmsh"),
        ("a.fbx", "Blender"),
        ("a.mgz", "3D Slicer"),
        ("a.png", "DICOM"),
        ("a.tar.gz", "unpack"),
        ("a.nrrd.gz", "unpack"),
        ("a.raw", "header"),
        ("a.pdf", "Palpa reads"),
    ] {
        let message = read(name, "").unwrap_err().to_string();
        assert!(message.contains(cure), "{message}");
        assert_eq!(message.contains("meshio"), cure == "meshio", "{message}");
    }
}

#[test]
fn a_file_that_needs_a_missing_one_names_it() {
    let mhd = "NDims = 3\nDimSize = 2 2 2\nElementSpacing = 1 1 1\nElementType = MET_UCHAR\n\
               ElementDataFile = b.raw\n";
    for (name, bytes, missing) in [
        ("a.nhdr", samples::bytes("nrrd/detached.nhdr"), "\"detached.raw\", which is missing"),
        ("a.mhd", mhd.into(), "\"b.raw\", which is missing"),
        ("a.inp", "*INCLUDE, INPUT=b.inp\n".into(), "\"b.inp\", which is missing"),
        ("a.veg", "*INCLUDE b.veg\n".into(), "\"b.veg\", which is missing"),
        ("a.hdr", samples::bytes("nifti/pair.hdr"), "needs a .img file"),
        ("a.node", samples::bytes("tetgen/pair.1.node"), "needs a .ele file"),
    ] {
        assert_refused(name, bytes, missing);
    }
    let absent = palpa_formats::read("absent.stl".as_ref(), &Access::anywhere()).unwrap_err();
    assert_eq!(absent.problem, "there is no such file: check its name");
}
