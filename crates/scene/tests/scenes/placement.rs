//! `turn_degrees`, `scale`, and files in archives.

use std::io::{Cursor, Write};

use palpa_mesh::{Body, Vec3};

use crate::drafts::{build, summary, survey};
use crate::samples::{self, ball, nrrd, obj_ball};
use crate::{assert_refused, assert_volume, folder_of, load, volume_ml};

/// Takes (x, y, z) to (z, x, y), and doubles it.
const PLACED: &str = "[source]\nturn_degrees = [90, 0, 90]\nscale = 2\n";

#[track_caller]
fn assert_centre(body: &Body, centre_mm: [f64; 3]) {
    let bounds = body.mesh.bounds();
    let found = (bounds.min + bounds.max) * 500.0;
    assert!((found - Vec3::from(centre_mm)).norm() < 1.5, "{found}");
}

#[test]
fn images_surfaces_and_anchors_by_labels_are_turned_and_scaled_together() {
    let files = [
        ("a.nrrd", nrrd(|distance| ball(6.0, 2.0, ball(20.0, 1.0, 0.0)(distance))(distance))),
        ("ct.nrrd", nrrd(ball(20.0, 40.0, -1000.0))),
        ("mass.obj", obj_ball([-124.0, -24.0, 24.0], 12.0)),
    ];
    let scene = format!(
        "{PLACED}path = 'a.nrrd'\nscan = 'ct.nrrd'\nunits = 'mm'\nelement_size_m = 0.006\n\
         [[tissue]]\nname = 'mass'\nsurface = 'mass.obj'\nyoung_pa = 5e4\n\
         [[tissue]]\nname = 'liver'\nyoung_pa = 6e3\n[[anchor]]\nlabels = [2]\n"
    );
    let body = load(&scene, &files).unwrap();
    assert_centre(&body, [48.0, -248.0, -48.0]);
    assert_volume(volume_ml(&body, "mass"), 24.0, 0.0);
    assert_volume(volume_ml(&body, "liver"), 40.0, 24.0);
    assert!(body.fixed.contains(&true));
}

#[test]
fn a_mesh_is_turned_exactly_and_typed_points_are_in_the_turned_frame() {
    let files = [("a.vtu", samples::vtu(&samples::block()))];
    let scene = "[source]\npath = 'a.vtu'\nunits = 'mm'\nturn_degrees = [0, 0, 90]\nscale = 0.5\n\
                 [[tissue]]\nname = 'a'\nyoung_pa = 6e3\n[[anchor]]\nbox_m = [[-0.03, -1, -1], [-0.03, 1, 1]]";
    let body = load(scene, &files).unwrap();
    assert_centre(&body, [-15.0, 15.0, 15.0]);
    assert_eq!(body.fixed.iter().filter(|&&fixed| fixed).count(), 49);
    for (right, wrong, cause) in [
        ("[0, 0, 90]", "[90]", "needs 3 numbers"),
        ("[0, 0, 90]", "[0, 0, inf]", "-360 to 360"),
        ("0.5", "-1", "`scale` is -1"),
    ] {
        assert_refused(load(&scene.replace(right, wrong), &files), cause);
    }
}

#[test]
fn an_archive_is_a_folder_unless_it_is_damaged_or_unpacked_beside_itself() {
    let files = [
        ("masks/liver.nrrd", nrrd(ball(20.0, 1.0, 0.0))),
        ("masks/mass.nrrd", nrrd(ball(12.0, 1.0, 0.0))),
    ];
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in &files {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    let zip = zip.finish().unwrap().into_inner();
    let folder = folder_of(&[("case.zip", &zip[..]), ("cut.zip", &zip[..99])]);
    let draft = survey(&folder, None).unwrap();
    assert_eq!(summary(&draft), ["mass: tumour", "liver: liver"]);
    assert!(draft.to_toml().contains("mask = \"case.zip/masks/mass.nrrd\""));
    assert!(draft.notes[0].contains("cut.zip: not a whole zip archive"), "{:?}", draft.notes);
    assert_volume(volume_ml(&build(&folder, &draft), "liver"), 20.0, 12.0);
    assert_refused(survey(&folder_of(&[("cut.zip", &zip[..99])]), None), "not a whole zip");

    let folder = folder_of(&files);
    std::fs::write(folder.path().join("case.zip"), zip).unwrap();
    let draft = survey(&folder, None).unwrap();
    assert!(draft.tissues.len() == 2 && draft.notes[0].contains("case.zip"), "{draft:?}");
}
