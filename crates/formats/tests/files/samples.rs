//! The files in `samples/`. Gmsh, VTK, meshio, nibabel, pynrrd, ITK, pydicom, GDCM, OpenJPEG and
//! trimesh wrote those of their formats.

use std::path::{Path, PathBuf};

use palpa_formats::{Access, Contents, MeshFile};
use palpa_mesh::{Bounds, Vec3};

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples").join(name)
}

pub fn bytes(name: &str) -> Vec<u8> {
    std::fs::read(path(name)).unwrap()
}

pub fn text(name: &str) -> String {
    String::from_utf8(bytes(name)).unwrap()
}

pub fn contents(name: &str) -> Contents {
    palpa_formats::read(&path(name), &Access::within(path(""))).unwrap()
}

fn mesh(name: &str) -> MeshFile {
    let Contents::Mesh(file) = contents(name) else { panic!("{name} is not a mesh") };
    file
}

fn volume(file: &MeshFile, tets: impl IntoIterator<Item = usize>) -> f64 {
    (tets.into_iter().map(|tet| file.mesh.volume(tet)).sum::<f64>() * 1e6).round() / 1e6
}

fn label_volumes<const N: usize>(file: &MeshFile, labels: [i64; N]) -> [f64; N] {
    let values = &file.labels(None).unwrap().unwrap().values;
    labels.map(|label| volume(file, (0..values.len()).filter(|&tet| values[tet] == label)))
}

fn region_volumes(file: &MeshFile) -> Vec<(&str, f64)> {
    let volume = |tets: &[u32]| volume(file, tets.iter().map(|&tet| tet as usize));
    file.regions.iter().map(|region| (&region.name[..], volume(&region.tets))).collect()
}

const GMSH: [&str; 5] = [
    "gmsh/2.2.msh",
    "gmsh/2.2-binary-quadratic.msh",
    "gmsh/4.0.msh",
    "gmsh/4.1.msh",
    "gmsh/4.1-binary.msh",
];
const VTK: [&str; 8] = [
    "vtk/4.2.vtk",
    "vtk/4.2-binary.vtk",
    "vtk/5.1.vtk",
    "vtk/5.1-binary.vtk",
    "vtu/lz4.vtu",
    "vtu/lzma.vtu",
    "vtu/zlib-big-endian.vtu",
    "vtu/pieces.vtu",
];

/// A hexahedron, a wedge, a pyramid and an inverted tet, beside a stray point and a face or a line.
#[test]
fn four_shapes_are_split_so_that_their_faces_conform() {
    for name in
        GMSH.into_iter().chain(VTK).chain(["gmsh/1.msh", "medit/text.mesh", "medit/binary.meshb"])
    {
        let file = mesh(name);
        assert_eq!(label_volumes(&file, [7, 8, 9, 10]), [30.0, 15.0, 10.0, 10.0], "{name}");
        assert_eq!(file.mesh.check(), Ok(()), "{name}");
        let neighbours = file.mesh.face_neighbours();
        let outer_faces = neighbours.as_flattened().iter().filter(|tet| tet.is_none()).count();
        assert_eq!((file.mesh.tets.len(), outer_faces), (12, 20), "{name}");
    }
}

#[test]
fn named_sets_may_overlap() {
    let named =
        [("cube", 30.0), ("pyramid", 10.0), ("tet", 10.0), ("the tips", 20.0), ("wedge", 15.0)];
    for name in GMSH {
        assert_eq!(region_volumes(&mesh(name)), named, "{name}");
    }
    assert_eq!(region_volumes(&mesh("abaqus/flat.inp")), [&[("Liver", 30.0)], &named[..]].concat());
    for name in ["vega/pair.veg", "vegb/pair.vegb"] {
        assert_eq!(region_volumes(&mesh(name)), [("below", 2.0), ("soft", 3.0)], "{name}");
    }
}

#[test]
fn fields_follow_their_cells_and_nodes() {
    for name in VTK {
        let file = mesh(name);
        let labels = file.labels(Some("body part")).unwrap().unwrap();
        let young = file.cell_fields.iter().find(|field| field.name == "young").unwrap();
        assert!(
            labels.values.iter().map(|&label| label as f64 / 2.0).eq(young.values.clone()),
            "{name}"
        );
        assert!(
            file.mesh.nodes.iter().map(|node| node.x).eq(file.point_fields[0].values.clone()),
            "{name}"
        );
    }
    for name in ["tetgen/pair.1.node", "tetgen/pair.1.ele"] {
        let file = mesh(name);
        assert_eq!(label_volumes(&file, [7, 8]), [1.0, 2.0]);
        assert_eq!(file.point_fields[0].values, [0.5, 1.5, 2.5, 3.5, 4.5]);
    }
}

#[test]
fn an_instance_is_shifted_and_then_turned() {
    let file = mesh("abaqus/assembly.inp");
    assert_eq!(
        region_volumes(&file),
        [("A", 1.0), ("B", 1.0), ("Both", 2.0), ("Far", 1.0), ("Fat", 2.0)]
    );
    assert!((file.mesh.nodes[6] - Vec3::new(13.0, 5.0, 0.0)).norm() < 1e-12);
}

#[test]
fn a_box_in_ras_is_welded_and_placed_in_lps() {
    for name in [
        "stl/text.stl",
        "stl/binary.stl",
        "obj/cube.obj",
        "ply/text.ply",
        "ply/binary.ply",
        "vtk/strips.vtk",
        "vtu/surface.vtp",
    ] {
        let Contents::Surface(file) = contents(name) else { panic!("{name} is not a surface") };
        assert_eq!((file.points.len(), file.triangles.len()), (8, 12), "{name}");
        let Bounds { min, max } = Bounds::around(file.points.iter().copied());
        assert_eq!(
            [min, max],
            [Vec3::new(10.0, -20.0, 30.0), Vec3::new(12.0, -17.0, 35.0)],
            "{name}"
        );
        let corners =
            file.triangles.iter().map(|triangle| triangle.map(|at| file.points[at as usize]));
        assert_eq!(corners.map(|[a, b, c]| a.cross(&b).dot(&c)).sum::<f64>(), 6.0 * 30.0, "{name}");
    }
}

#[test]
fn every_image_has_the_same_values_in_the_same_places() {
    for format in ["nifti", "nrrd", "metaimage", "dicom"] {
        for entry in path(format).read_dir().unwrap() {
            let name = format!("{format}/{}", entry.unwrap().file_name().display());
            if name.ends_with(".raw") {
                continue;
            }
            let Contents::Image(image) = contents(&name) else { panic!("{name} is not an image") };
            assert!(image.labels().eq((0..24).map(|index| Some(3 * index - 5))), "{name}");
            let last_mm = image.grid.centre([3, 2, 1]) * 1e3;
            assert!((last_mm - Vec3::new(-27.0, 8.0, 49.75)).norm() < 1e-5, "{name}");
        }
    }
}

#[test]
fn segments_have_names_labels_and_colours() {
    for name in ["nifti/1.nii", "nrrd/text.nrrd"] {
        let Contents::Image(image) = contents(name) else { panic!("{name} is not an image") };
        let spleen = palpa_formats::Segment {
            name: "spleen".into(),
            label: 1,
            layer: 0,
            colour: Some([255, 0, 0]),
        };
        assert_eq!(image.segments, [spleen], "{name}");
    }
}
