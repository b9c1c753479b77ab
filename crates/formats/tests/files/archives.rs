//! Zip archives and gzipped files.

use std::io::{Cursor, Write};

use flate2::write::GzEncoder;
use palpa_formats::{Access, read_label_table};
use zip::write::SimpleFileOptions;

use crate::{assert_refused, read, samples, saved};

fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// Overwrites a field of the first entry in the central directory.
fn with_field(mut zip: Vec<u8>, offset: usize, value: &[u8]) -> Vec<u8> {
    let entry = zip.windows(4).position(|mark| mark == b"PK\x01\x02").unwrap();
    zip[entry + offset..][..value.len()].copy_from_slice(value);
    zip
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut packer = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

#[test]
fn an_archive_stands_for_its_only_file_or_is_a_folder() {
    let [header, data, stl] =
        ["nrrd/detached.nhdr", "nrrd/detached.raw", "stl/text.stl"].map(samples::bytes);
    let mut files = vec![
        ("case\\a.nhdr", &header[..]),
        ("case/detached.raw", &data),
        ("__MACOSX/case/._a.nhdr", b""),
        ("names.ctbl", b"1 liver"),
    ];
    assert_eq!(read("a.ZIP", zipped(&files)).unwrap(), samples::contents("nrrd/detached.nhdr"));
    files.push(("foie lésé.stl", &stl));
    assert_refused(
        "a.zip",
        zipped(&files),
        "2 images, surfaces or meshes, such as \"case/a.nhdr\"",
    );

    let (folder, path) = saved("a.zip", zipped(&files));
    let access = Access::within(folder.path());
    let inner = palpa_formats::read(&path.join("foie lésé.stl"), &access);
    assert_eq!(inner.unwrap(), samples::contents("stl/text.stl"));
    assert_eq!(read_label_table(&path.join("names.ctbl"), &access).unwrap().unwrap().len(), 1);
    drop(access);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn no_path_leads_out_of_an_archive() {
    for name in ["../a.stl", "b/../../a.stl", "/a.stl", "..\\a.stl", "C:\\a.stl"] {
        assert_refused("a.zip", zipped(&[(name, b"")]), "leads out of the archive");
    }
    let (folder, outside) = saved("detached.raw", samples::bytes("nrrd/detached.raw"));
    let header = samples::text("nrrd/detached.nhdr");
    let (path, access) = (folder.path().join("a.zip"), Access::anywhere());
    let mut zip = zip::ZipWriter::new(std::fs::File::create(&path).unwrap());
    zip.add_symlink("detached.raw", outside.display(), SimpleFileOptions::default()).unwrap();
    let rooted = header.replace("detached.raw", outside.to_str().unwrap());
    for (name, text) in [("linked.nhdr", header), ("rooted.nhdr", rooted)] {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap();
    for (name, cause) in
        [("linked.nhdr", "is missing"), ("rooted.nhdr", "is outside"), ("../a.stl", "is outside")]
    {
        let problem = palpa_formats::read(&path.join(name), &access).unwrap_err().problem;
        assert!(problem.contains(cause), "{problem}");
    }
}

#[test]
fn bombs_and_what_cannot_be_unpacked_are_refused() {
    let zeros = || zipped(&[("a.stl", &[0; 100_000])]);
    for (zip, cause) in [
        (with_field(zeros(), 24, &(1_u32 << 30).to_le_bytes()), "would unpack to 1024 MiB"),
        (with_field(zeros(), 24, &10_u32.to_le_bytes()), "damaged"),
        (with_field(zeros(), 8, &[1]), "password"),
        (with_field(zeros(), 10, &[9]), "another method"),
        (zeros()[..90].to_vec(), "not a whole zip archive"),
        (zipped(&[("b.zip", &zeros())]), "within an archive"),
        (zipped(&[(&("a/".repeat(17) + "b"), b"")]), "limit of 16 folders"),
        (zipped(&[]), "holds no image"),
    ] {
        assert_refused("a.zip", zip, cause);
    }
}

#[test]
fn a_surface_or_a_mesh_may_be_gzipped() {
    for name in
        ["stl/binary.stl", "obj/cube.obj", "ply/text.ply", "vtu/surface.vtp", "gmsh/4.1.msh"]
    {
        let (packed, bytes) = (format!("{}.gz", name.replace('/', "-")), samples::bytes(name));
        assert_eq!(read(&packed, gzipped(&bytes)).unwrap(), samples::contents(name));
        assert_eq!(read(&packed, bytes).unwrap(), samples::contents(name));
    }
    let mut bomb = gzipped(&[0; 1 << 20]).repeat(1100);
    bomb.splice(bomb.len() - 4.., (1100_u32 << 20).to_le_bytes());
    assert_refused("a.stl.gz", bomb, "unpacks to more than the limit");
}
