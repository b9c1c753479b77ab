//! The samples, as people and other programs change them.

use palpa_formats::Contents;
use palpa_mesh::Vec3;

use crate::samples::{bytes, contents, text};
use crate::{assert_refused, read};

fn file_name(sample: &str) -> &str {
    sample.split_once('/').unwrap().1
}

#[test]
fn text_reads_alike_however_it_is_saved() {
    for name in [
        "gmsh/4.1.msh",
        "vtk/5.1.vtk",
        "vtu/pieces.vtu",
        "medit/text.mesh",
        "abaqus/flat.inp",
        "vega/pair.veg",
        "stl/text.stl",
        "obj/cube.obj",
        "ply/text.ply",
    ] {
        let windows = format!("\u{feff}{}", text(name).replace('\n', "\r\n"));
        let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for saved in [windows.into_bytes(), utf16, text(name).replace('\n', "\r").into_bytes()] {
            assert_eq!(read(&file_name(name).to_uppercase(), saved), Ok(contents(name)));
        }
    }
}

#[test]
fn bad_text_is_refused_with_its_place_and_cause() {
    for (name, from, to, cause) in [
        ("gmsh/4.1.msh", "4.1 0 8", "3 0 8", "line 2: Palpa does not read version \"3\""),
        ("gmsh/2.2.msh", "$EndElements", "", "ends early"),
        ("gmsh/2.2.msh", "2.2 0 8\n$EndMeshFormat", "2.2 0 8", "where $EndMeshFormat should"),
        ("vtk/4.2.vtk", "UNSTRUCTURED_GRID", "STRUCTURED_POINTS", "an image as NRRD"),
        ("vtk/4.2.vtk", "POINTS 13", "POINTS 12", "\"28\" is not a VTK keyword"),
        ("vtk/5.1.vtk", "CELL_TYPES 5", "CELL_TYPES 4", "count different cells"),
        ("medit/text.mesh", "Vertices 13", "Vertices 12", "more values than its count"),
        ("medit/text.mesh", "Dimension\n3", "Dimension\n2", "line 4: its dimension is not 3"),
        ("abaqus/flat.inp", "50, 60, 70, 80", "50, 60, 70, 85", "element 1: it uses node 85"),
        ("abaqus/flat.inp", "50, 60, 70, 80", "50, 60, 70", "element 1 has 7 nodes"),
        ("abaqus/flat.inp", "130, 28", "120, 28", "line 17: node 120 is defined twice"),
        ("abaqus/flat.inp", "PYRAMID", "PYRAMIS", "names \"PYRAMIS\", which is not defined"),
        ("abaqus/flat.inp", "*Node Output", "*Ngen", "does not generate a mesh from *NGEN"),
        ("abaqus/flat.inp", "*Node Output", "*Include, input=flat.inp", "defined twice"),
        ("vega/pair.veg", "2 4 0", "3 4 0", "ends early"),
        ("vega/pair.veg", "# Two tets", "*INCLUDE pair.veg", "none includes itself"),
        ("stl/text.stl", "endsolid", "", "ends early"),
        ("stl/text.stl", "vertex -10", "vertex -10,5", "\"-10,5\" is not a number"),
        ("obj/cube.obj", "v -10", "v inf", "line 4: point 1 has the coordinate inf"),
        ("obj/cube.obj", "f 2 3 7 6", "f 2 3 7 0", "it uses node 0"),
        ("obj/cube.obj", " 35 ", " 30 ", "enclose nothing"),
        ("ply/text.ply", "face 6", "face 5", "more data than the header counts"),
        ("nrrd/text.nrrd", "Layer:=0", "Layer:=1", "but the image has 1"),
    ] {
        assert!(text(name).contains(from), "{name} has no {from:?}");
        assert_refused(file_name(name), text(name).replace(from, to), cause);
    }
}

#[test]
fn a_binary_stl_may_open_with_solid_but_not_count_too_few() {
    let mut file = bytes("stl/binary.stl");
    file[..6].copy_from_slice(b"solid ");
    assert_eq!(read("a.stl", &file), Ok(contents("stl/binary.stl")));
    assert_refused("a.stl", &file[..600], "ends early");
    file[80] = 11;
    assert_refused("a.stl", &file, "counts 11 triangles, but it holds 12");
}

#[test]
fn a_concave_polygon_is_covered_once() {
    let arrow = "v 0 0 0\nv 2 1 0\nv 4 0 0\nv 2 3 0\nv 0 0 1\nf 1 2 3 4\nf 4 3 2 1\nf 1 2 5";
    let Ok(Contents::Surface(file)) = read("a.obj", arrow) else { panic!("not a surface") };
    let area = |triangle: &[u32; 3]| {
        let [a, b, c] = triangle.map(|corner| file.points[corner as usize]);
        (b - a).cross(&(c - a)).z / 2.0
    };
    assert_eq!(file.triangles[..4].iter().map(area).collect::<Vec<_>>(), [2.0, 2.0, -2.0, -2.0]);
}

#[test]
fn a_lone_abaqus_instance_keeps_its_coordinates() {
    let text =
        text("abaqus/assembly.inp").replace("*Instance, name=A, part=Tet", "").replace("A.1,", "");
    let Ok(Contents::Mesh(file)) = read("a.inp", text) else { panic!("not a mesh") };
    assert_eq!((file.mesh.tets.len(), file.mesh.nodes[2]), (1, Vec3::new(0.0, 2.0, 0.0)));
}

#[test]
fn abaqus_nodes_follow_their_local_system() {
    let text = text("abaqus/flat.inp").replace("*NODE,", "*System\n1,2,3, 1,5,3\n0,2,3\n*NODE,");
    let Ok(Contents::Mesh(file)) = read("a.inp", text) else { panic!("not a mesh") };
    assert_eq!(file.mesh.nodes[0], Vec3::new(21.0, 12.0, 33.0));
}

#[test]
fn nifti_units_scale_the_grid_and_a_series_is_refused() {
    let mut file = bytes("nifti/1.nii");
    file[123] = 3;
    let Ok(Contents::Image(image)) = read("a.nii", &file) else { panic!("not an image") };
    assert!((image.grid.spacing_m().x - 1.5e-6).abs() < 1e-15);
    (file[40], file[48]) = (4, 2);
    assert_refused("a.nii", &file, "export a single volume");
    file[48] = 40;
    assert_refused("a.nii", &file, "channels seem to lie on its first axis");
}
