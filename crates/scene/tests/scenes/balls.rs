//! A ball as a tissue's shape, tissues that are omitted, and anchors by points.

use palpa_mesh::{Body, Vec3};
use palpa_scene::SceneError;

use crate::{assert_refused, assert_volume, load, volume_ml};

const SOURCE: &str = "[source]\npath = 'cube.nrrd'\nelement_size_m = 0.003\n";
const REST: &str = "[[tissue]]\nname = 'rest'\nyoung_pa = 6000\n";

/// A cube of 60 mm in a corner of the image, with label 2 past x = 40 mm.
fn cube(tables: &str) -> Result<Body, SceneError> {
    let header = "NRRD0004\ntype: uint8\ndimension: 3\nspace: left-posterior-superior\nsizes: 60 40 40\n\
                  space directions: (2,0,0) (0,2,0) (0,0,2)\nspace origin: (1,1,1)\nencoding: raw\n\n";
    let label = |at: usize| match [at % 60, at / 60 % 40, at / 2400] {
        [x @ ..30, ..30, ..30] => 1 + u8::from(x >= 20),
        // It widens the box round the tissues.
        [59, 39, 39] => 1,
        _ => 0,
    };
    let image = Vec::from_iter(header.bytes().chain((0..96_000).map(label)));
    load(&format!("{SOURCE}{tables}"), &[("cube.nrrd", image)])
}

fn ball(centre_m: [f64; 3], radius_m: f64) -> String {
    format!(
        "[[tissue]]\nname = 'tumour'\nyoung_pa = 5e4\nball = {{ centre_m = {centre_m:?}, radius_m = {radius_m} }}\n"
    )
}

#[test]
fn a_ball_takes_its_place_in_an_image_and_may_bulge_out_of_it() {
    let inside = cube(&(ball([0.03; 3], 0.012) + REST)).unwrap();
    assert_volume(volume_ml(&inside, "tumour"), 12.0, 0.0);
    assert!((volume_ml(&inside, "tumour") + volume_ml(&inside, "rest") - 216.0).abs() < 5.0);
    let bulging = cube(&(ball([0.03, 0.03, 0.0], 0.012) + REST)).unwrap();
    assert_volume(volume_ml(&bulging, "tumour"), 12.0, 0.0);
    assert!((bulging.mesh.bounds().min.z + 0.012).abs() < 0.002);
}

#[test]
fn a_ball_takes_the_tets_of_a_mesh() {
    let mesh = "5 3 0 0\n1 0 0 0\n2 60 0 0\n3 0 60 0\n4 0 0 60\n5 60 60 60\n".to_owned();
    let files = [("pair.node", mesh), ("pair.ele", "2 4 0\n1 1 2 3 4\n2 2 3 4 5\n".to_owned())];
    let scene = |centre_m| {
        format!("[source]\npath = 'pair.ele'\nunits = 'mm'\n{}{REST}", ball(centre_m, 0.005))
    };
    assert_eq!(load(&scene([0.03; 3]), &files).unwrap().tet_tissues, [1, 0]);
    assert_refused(load(&scene([0.0; 3]), &files), "holds the middle of no tet");
}

#[test]
fn a_ball_in_the_wrong_place_or_units_is_refused() {
    assert_refused(cube(&(ball([30.0; 3], 0.01) + REST)), "lies outside the rest of its body");
    assert_refused(cube(&(ball([0.03; 3], 10.0) + REST)), "10 mm is written 0.01");
    assert_refused(cube(&(ball([0.03; 3], 0.01) + "labels = [1]\n" + REST)), "just one of");
}

#[test]
fn an_omitted_tissue_leaves_a_gap_and_is_not_listed() {
    let omitted = "[[tissue]]\nname = 'gone'\nlabels = [2]\nomit = true\n";
    let body = cube(&format!("{omitted}{}{REST}", ball([0.02, 0.03, 0.03], 0.01))).unwrap();
    assert_eq!(Vec::from_iter(body.tissues.iter().map(|tissue| &tissue.name)), ["tumour", "rest"]);
    assert_volume(volume_ml(&body, "tumour"), 10.0, 0.0);
    assert!((body.mesh.bounds().max.x - 0.04).abs() < 0.001);
    assert_refused(cube(omitted), "a scene needs 1 to 255 tissues");
}

#[test]
fn an_anchor_holds_what_is_near_its_points() {
    let anchor = "[[anchor]]\nwithin_m = 0.01\npoints_m = [[0.03, 0.03, 0], [0.03, 0.03, 0.06]]";
    let body = cube(&format!("{REST}{anchor}")).unwrap();
    let is_near =
        |node: &Vec3| [0.0, 0.06].iter().any(|&z| (node - Vec3::new(0.03, 0.03, z)).norm() <= 0.01);
    assert!(body.fixed.contains(&true));
    assert_eq!(body.fixed, Vec::from_iter(body.mesh.nodes.iter().map(is_near)));
}
