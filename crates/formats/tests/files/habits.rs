//! What programs write, though their formats do not ask for it.

use palpa_formats::{Access, Contents, read_objects};

use crate::{assert_refused, read, saved};

const FACES: [&str; 4] = ["f -4 -2 -3\n", "f -4 -3 -1\n", "f -4 -1 -2\n", "f -3 -2 -1\n"];

fn corners(size: f64) -> String {
    format!("v 0.5 0.5 {size}\nv {size} 0.5 {size}\nv 0.5 {size} {size}\nv 0.5 0.5 0.5\n")
}

#[test]
fn decimal_commas_are_read_in_surfaces() {
    let text = corners(2.25) + &FACES.concat();
    assert_eq!(read("a.obj", text.replace('.', ",")).unwrap(), read("a.obj", text).unwrap());
    let text = include_str!("../samples/stl/text.stl").replace("0 ", "0.5 ");
    assert_eq!(read("a.stl", text.replace(".5", ",5")).unwrap(), read("a.stl", text).unwrap());
}

#[test]
fn vtk_is_known_by_its_first_character() {
    let (xml, legacy) =
        (include_bytes!("../samples/vtu/lz4.vtu"), include_bytes!("../samples/vtk/4.2.vtk"));
    assert_eq!(read("a.vtk", xml).unwrap(), read("a.vtu", xml).unwrap());
    assert_eq!(read("a.vtu", legacy).unwrap(), read("a.vtk", legacy).unwrap());
}

#[test]
fn a_nrrd_header_may_repeat_a_field_and_have_western_names() {
    let file = |again: &str| {
        let start =
            b"NRRD0004\ntype: int\ndimension: 3\nsizes: 1 1 1\nspacings: 1 1 1\nencoding: text\n";
        [start, again.as_bytes(), b"\nSegment0_Name:=H\xe4mangiom\n\n1"].concat()
    };
    let Ok(Contents::Image(image)) = read("a.nrrd", file("type:  int")) else { panic!("no image") };
    assert_eq!(image.segments[0].name, "Hämangiom");
    assert_refused("a.nrrd", file("type: float"), "comes twice");
}

#[test]
fn solids_are_objects_and_the_patches_of_one_are_not() {
    let names = |text: String| {
        let objects = read_objects(&saved("a.obj", text).1, &Access::anywhere()).unwrap();
        Vec::from_iter(
            objects.into_iter().map(|(name, solid)| format!("{name} {}", solid.triangles.len())),
        )
    };
    let solid = |name: &str, size| format!("{}{name}\n{}", corners(size), FACES.concat());
    for keyword in ["o", "g", "usemtl"] {
        let [a, b] = ["left lobe", "vein"].map(|name| format!("{keyword} {name}"));
        assert_eq!(
            names(solid(&a, 2.0) + &solid(&b, 3.0) + &solid(&a, 4.0)),
            ["left lobe 8", "vein 4"]
        );
    }
    let [a, b, c, d] = FACES;
    assert_eq!(names(format!("{}g front\n{a}{b}g back\n{c}{d}", corners(2.0))), [""; 0]);
}
