use palpa_mesh::{Body, Floor, TetMesh, Vec3};
use palpa_scene::SceneError;

use crate::assert_refused;
use crate::samples::{block, vtu};

const SCENE: &str = r##"name = "Bar"
gravity_m_s2 = [0, 0, -9.81]
[source]
path = "bar.vtu"
units = "mm"
[[tissue]]
name = "Tumour"
labels = [2]
young_pa = 5e4
colour = "#ffEE01"
[[tissue]]
name = "liver"
labels = [1]
young_pa = 6000
poisson = 0.3
[[anchor]]
box_m = [[-1, -1, -1], [0, 1, 1]]
[floor]
"##;

fn load(scene: &str, mesh: &TetMesh) -> Result<Body, SceneError> {
    crate::load(scene, &[("bar.vtu", vtu(mesh))])
}

#[test]
fn a_scene_becomes_a_body_in_metres() {
    let mut mesh = block();
    mesh.tets[7].swap(0, 1);
    mesh.nodes.push(Vec3::repeat(1e6));
    let body = load(SCENE, &mesh).unwrap();
    assert_eq!(body.name, "Bar");
    assert!(body.mesh.nodes.iter().zip(&mesh.nodes).all(|(metres, mm)| *metres == mm * 1e-3));
    assert!(body.mesh.volume(7) > 0.0);
    assert_eq!(body.tet_tissues.iter().filter(|&&tissue| tissue == 0).count(), 8 * 6);
    assert_eq!(body.fixed.iter().filter(|&&fixed| fixed).count(), 7 * 7);
    let [tumour, liver] = &body.tissues[..] else { panic!("{:?}", body.tissues) };
    assert_eq!((tumour.young_pa, tumour.poisson, tumour.colour), (5e4, 0.45, [255, 238, 1]));
    assert_eq!((liver.poisson, liver.colour), (0.3, [0x8c, 0x3a, 0x32]));
    assert_eq!(body.floor, Some(Floor { normal: Vec3::z(), height_m: 0.0 }));
}

#[test]
fn a_tissue_without_labels_takes_the_rest() {
    let rest = load(&SCENE.replace("labels = [1]", ""), &block()).unwrap();
    assert!(rest == load(SCENE, &block()).unwrap());
}

#[test]
fn an_anchor_holds_a_face_that_rounding_moved() {
    let mut mesh = block();
    mesh.nodes.iter_mut().for_each(|node| node.x += 1e-6);
    assert_eq!(load(SCENE, &mesh).unwrap().fixed.iter().filter(|&&fixed| fixed).count(), 7 * 7);
}

#[test]
fn mistakes_are_refused_with_their_line_and_cure() {
    for (from, to, cause) in [
        ("poisson", "poison", "scene.toml: line 15: unknown key `poison`: did you mean `poisson`?"),
        ("young_pa = 6000", "young = 6000", "did you mean `young_pa`?"),
        ("[floor]", "gravity_m_s2 = [0, 0, 1]", "belongs at the top"),
        ("[[anchor]]", "[anchor]", "double brackets"),
        (
            "units = \"mm\"",
            "",
            "line 3: a mesh or a surface carries no units, and this one is 60 long",
        ),
        ("\"mm\"", "\"m\"", "line 5: the body would be 60.0 m long"),
        ("\"mm\"", "\"mm\"\nregion_field = \"tag\"", "named \"tag\"; it has \"part\""),
        ("\"mm\"", "\"mm\"\nelement_size_m = 0.01", "remove `element_size_m`"),
        ("bar.vtu", "baz.vtu", "line 4: there is no file"),
        ("bar.vtu", r"C:\scans\bar.vtu", "line 4: \"C:/scans/bar.vtu\" is outside the folder"),
        ("\"Bar\"", "“Bar”", "use straight quotes"),
        ("labels = [2]", "regions = 'core'", "no region \"core\": its named regions are none"),
        ("labels = [2]", "mask = 'bar.vtu'", "line 8: a mesh's tissues are chosen by"),
        ("[[anchor]]", "[[anchor]]\nside = '+x'", "line 16: an anchor has either"),
        ("poisson ", "poisson\u{a0}", r"poisson\u{a0}= 0.3"),
        ("6000", "6", "line 14: `young_pa` is 6.0, outside 100"),
        ("6000", "nan", "`young_pa` is NaN"),
        ("6000", "\"6 kPa\"", "expected a number"),
        ("young_pa = 6000", "", "line 11: tissue \"liver\" needs `young_pa`"),
        ("0.3", "0.5", "`poisson` is 0.5"),
        ("poisson = 0.3", "density_kg_m3 = 1.06", "water is 1000"),
        ("#ffEE01", "#+fEE01", "line 10: `colour`"),
        ("[2]", "[3]", "line 8: tissue \"Tumour\" matches nothing: the source's labels are 1, 2"),
        ("[2]", "[1, 2]", "tissue \"liver\" matches nothing: the first"),
        ("[[tissue]]\nname = \"liver\"\nlabels = [1]\nyoung_pa = 6000", "", "the mesh's label 1"),
        ("[0, 1, 1]", "[-0.5, 1, 1]", "line 17: this anchor holds no node"),
        ("[0, 1, 1]", "[1, 1, 1]", "nothing can move"),
        ("-9.81", "-9,81", "`gravity_m_s2` needs 3 numbers"),
        ("-9.81", "-9810", "the Earth's is 9.81"),
        ("-9.81", "0", "the floor has no direction"),
        ("[floor]", "[floor]\nheight_m = 0.01", "line 19: the floor cuts the body"),
        ("[0, 1, 1]", &"[".repeat(10_000), "line 17"),
    ] {
        assert_refused(load(&SCENE.replace(from, to), &block()), cause);
    }
}

#[test]
fn a_defect_is_placed_in_the_mesh_file() {
    let mut mesh = block();
    // Fewer flat tets are left out.
    mesh.tets[3..30].iter_mut().for_each(|tet| tet[0] = tet[1]);
    assert_refused(load(SCENE, &mesh), "bar.vtu: tet 3, at (");
    let mut mesh = block();
    mesh.nodes.iter_mut().for_each(|node| node.y += 1e9);
    assert_refused(load(SCENE, &mesh), "bar.vtu: the body lies 1.7e7 times its own size from");
    mesh.nodes[0].x = 1e25;
    assert_refused(load(SCENE, &mesh), "correct `units`");
}

#[test]
fn the_faces_between_tissues_become_a_rounded_inner_surface() {
    let surface = load(SCENE, &block()).unwrap().surface;
    assert_eq!(surface.triangle_tissues[surface.outer_triangles..], [0; 6 * 4 * 2]);
    let from_centre = |vertex: u32| {
        Vec3::from(surface.rest_positions[vertex as usize].map(f64::from)).add_scalar(-0.03)
    };
    for triangle in &surface.triangles[surface.outer_triangles..] {
        let [a, b, c] = triangle.map(from_centre);
        assert!(a.cross(&b).dot(&c) > 0.0);
        assert!((0.006..0.016).contains(&a.norm()), "{}", a.norm());
    }
}
