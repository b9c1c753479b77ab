//! Drafts of files as users' tools save them.

use palpa_mesh::{TetMesh, Vec3};
use palpa_scene::{Draft, Selector};

use crate::drafts::{build, summary, survey};
use crate::samples::{self, ball, layered_nrrd, nrrd, obj_ball};
use crate::{assert_refused, assert_volume, folder_of, load_in, volume_ml};

/// Of the sample images, in LPS.
const CENTRE: [f64; 3] = [-124.0, -24.0, 24.0];

/// A ball of radius 12 in one of radius 20.
fn nested(inner: f64, outer: f64, ground: f64) -> impl Fn(f64) -> f64 {
    move |distance| ball(12.0, inner, ball(20.0, outer, ground)(distance))(distance)
}

/// From one to zero, and half at the radius.
fn fading(radius: f64) -> impl Fn(f64) -> f64 {
    move |distance| (0.5 + (radius - distance) / 5.0).clamp(0.0, 1.0)
}

#[track_caller]
fn assert_noted(draft: &Draft, words: &str) {
    assert!(draft.notes.iter().any(|note| note.contains(words)), "{:?}", draft.notes);
}

/// In the draft, and in the body that its scene gives.
#[track_caller]
fn assert_nested(files: &[(&str, String)], units: Option<&str>, tissues: [&str; 2]) -> Draft {
    let folder = folder_of(files);
    let draft = survey(&folder, units).unwrap();
    assert_eq!(summary(&draft), tissues);
    let body = build(&folder, &draft);
    for (tissue, [outer, inner]) in draft.tissues.iter().zip([[12.0, 0.0], [20.0, 12.0]]) {
        assert_volume(tissue.volume_ml.unwrap(), outer, inner);
        let meshed = volume_ml(&body, &tissue.name) / tissue.volume_ml.unwrap();
        assert!((meshed - 1.0).abs() < 0.15, "{meshed} of {}", tissue.name);
    }
    draft
}

const NUMBERED: [&str; 2] = ["label 2: soft tissue", "label 1: soft tissue"];
const NAMED: [&str; 2] = ["mass: tumour", "liver: liver"];

#[test]
fn a_table_names_labels_and_every_unused_file_is_listed() {
    let draft = assert_nested(
        &[
            ("a.nrrd", nrrd(nested(2.0, 1.0, 0.0))),
            ("names.csv", "LabelValue,Name\n1,liver\n2,mass".to_owned()),
            ("other.ctbl", "9 rib 1 2 3 255".to_owned()),
            ("report.pdf", String::new()),
        ],
        None,
        NAMED,
    );
    ["other.ctbl", "report.pdf"].iter().for_each(|name| assert_noted(&draft, name));
    assert_eq!(draft.notes.len(), 2);
}

#[test]
fn soft_masks_are_cut_at_half_their_height() {
    for (height, step) in [(1.0, 1e-3), (255.0, 1.0), (100.0, 1.0)] {
        let mask = |radius| nrrd(|at| (fading(radius)(at) * height / step).round() * step);
        let draft =
            assert_nested(&[("liver.nrrd", mask(20.0)), ("mass.nrrd", mask(12.0))], None, NAMED);
        assert_noted(&draft, "soft mask");
    }
}

#[test]
fn labels_may_be_scaled_or_lie_on_a_ground_that_is_not_zero() {
    for labels in [
        nested(2.01, 1.005, 0.0),
        nested(1.992, 0.996, 0.0),
        nested(2.0, 1.0, 255.0),
        nested(2.0, 1.0, -1024.0),
    ] {
        let draft = assert_nested(&[("a.nrrd", nrrd(labels))], None, NUMBERED);
        assert_noted(&draft, "match no preset, and get soft tissue: \"label 2\", \"label 1\"");
    }
    let scaled = nrrd(nested(117.0 * 1.005, 5.0 * 1.005, 0.0));
    assert_nested(&[("a.nrrd", scaled)], None, ["label 117: soft tissue", "label 5: soft tissue"]);
    let masks =
        [("liver.nrrd", nrrd(ball(20.0, 0.0, 255.0))), ("mass.nrrd", nrrd(ball(12.0, 2.0, 1.0)))];
    assert_nested(&masks, None, NAMED);
}

#[test]
fn blended_labels_get_no_skin_of_the_numbers_between() {
    let sharp = |radius: f64, at: f64| (0.5 + (radius - at) / 2.1).clamp(0.0, 1.0);
    let blend = |at| 3.0 * sharp(20.0, at) + 4.0 * sharp(12.0, at);
    for labels in [nrrd(blend), nrrd(|at| blend(at).round())] {
        assert_nested(
            &[("a.nrrd", labels)],
            None,
            ["label 7: soft tissue", "label 3: soft tissue"],
        );
    }
    // One thin layer is a capsule.
    let layered = nrrd(|at| ball(18.5, 2.0, ball(20.0, 1.0, 0.0)(at))(at));
    assert_eq!(survey(&folder_of(&[("a.nrrd", layered)]), None).unwrap().tissues.len(), 2);
}

#[test]
fn nan_is_a_background_and_eighths_of_255_are_no_labels() {
    assert_nested(&[("a.nrrd", nrrd(nested(2.0, 1.0, f64::NAN)))], None, NUMBERED);
    let halved = |radius| nrrd(move |at| (8.0 * fading(radius)(at)).round() * 255.0 / 8.0);
    assert_nested(&[("liver.nrrd", halved(20.0)), ("mass.nrrd", halved(12.0))], None, NAMED);
}

#[test]
fn channels_are_labels_whether_they_overlap_or_not() {
    let (outer, inner) = (fading(20.0), fading(12.0));
    let shares =
        layered_nrrd(25, "", &[&|at| 1.0 - outer(at), &|at| outer(at) - inner(at), &inner]);
    assert_nested(&[("a.nrrd", shares)], None, NUMBERED);
    let table = r#"{"labels": {"background": 0, "liver": 1, "mass": 2}}"#.to_owned();
    assert_nested(
        &[("a.nrrd", layered_nrrd(25, "", &[&outer, &inner])), ("dataset.json", table)],
        None,
        NAMED,
    );
}

#[test]
fn several_label_images_each_take_their_own_table() {
    let folder = folder_of(&[
        ("organs.nrrd", nrrd(nested(2.0, 1.0, 0.0))),
        ("organs_ColorTable.ctbl", "1 fat 1 1 1 255\n2 liver 2 2 2 255".to_owned()),
        ("core #1.nrrd", nrrd(|at| nested(2.0, 1.0, 0.0)(2.0 * at))),
    ]);
    let draft = survey(&folder, None).unwrap();
    let cores = ["label 2 of core #1: soft tissue", "label 1 of core #1: soft tissue"];
    assert_eq!(summary(&draft), [&cores[..], &["liver: liver", "fat: fat"]].concat());
    assert_eq!(draft.tissues[0].selector, Selector::Mask(vec!["core #1.nrrd#2".to_owned()]));
    assert_volume(volume_ml(&build(&folder, &draft), "fat"), 20.0, 12.0);
    assert_refused(
        load_in(&folder, &draft.to_toml().replace("nrrd#2", "nrrd#vein")),
        "no segment \"vein\"",
    );
}

#[test]
fn each_object_of_a_surface_file_is_a_tissue() {
    let (liver, mass) = (obj_ball([0.0; 3], 20.0), obj_ball([1.0; 3], 12.0));
    let count = liver.matches('v').count() as i64;
    let backwards = mass.lines().map(|line| match line.strip_prefix("f ") {
        Some(face) => face.split(' ').fold("f".to_owned(), |all, at| {
            format!("{all} {}", at.parse::<i64>().unwrap() - count - 1)
        }),
        None => line.to_owned(),
    });
    let files =
        [("a.obj", format!("o liver\n{liver}o mass\n{}", Vec::from_iter(backwards).join("\n")))];
    let scene = assert_nested(&files, Some("mm"), NAMED).to_toml().replace("#mass", "#mas");
    assert_refused(load_in(&folder_of(&files), &scene), "did you mean `mass`");
}

#[test]
fn masks_surfaces_and_a_scan_go_together() {
    let mut files =
        vec![("liver.nrrd", nrrd(ball(20.0, 1.0, 0.0))), ("mass.obj", obj_ball(CENTRE, 12.0))];
    assert!(assert_nested(&files, Some("mm"), NAMED).notes.is_empty());
    files[0] = ("ct.nrrd", nrrd(ball(20.0, 40.0, -1000.0)));
    assert_nested(&files, Some("mm"), ["mass: tumour", "other tissue: soft tissue"]);
    assert!(survey(&folder_of(&files), None).unwrap().needs_units);
}

#[test]
fn a_surface_in_another_frame_or_unit_is_pointed_out() {
    let [x, y, z] = CENTRE;
    for (mass, doubt) in [
        (obj_ball([-x, -y, z], 8.0), "RAS"),
        (obj_ball(CENTRE.map(|mm| mm / 1e3), 8e-3), "same units"),
        (obj_ball(CENTRE.map(|mm| mm / 10.0), 0.8), "same units"),
        (obj_ball([x, y, z + 200.0], 8.0), "far from the rest"),
    ] {
        let folder = folder_of(&[("liver.obj", obj_ball(CENTRE, 20.0)), ("mass.obj", mass)]);
        assert_noted(&survey(&folder, Some("mm")).unwrap(), doubt);
    }
}

#[test]
fn an_organ_that_touches_no_bone_gets_an_anchor() {
    for (rib_from, needs_anchor) in [(12.0, false), (18.0, true)] {
        let rib = nrrd(|at| f64::from((rib_from..23.0).contains(&at)));
        let folder = folder_of(&[("liver.nrrd", nrrd(ball(12.0, 1.0, 0.0))), ("rib.nrrd", rib)]);
        assert_eq!(survey(&folder, None).unwrap().anchor.is_some(), needs_anchor);
    }
}

#[test]
fn sets_that_a_user_named_go_before_generated_ones() {
    let sets =
        "*ELSET, ELSET=Volume2, GENERATE\n1, 100, 1\n*ELSET, ELSET=Set-1, GENERATE\n1, 216, 1\n";
    let deck = samples::inp().replace("=ALL", "=Fat") + sets;
    let draft = survey(&folder_of(&[("a.inp", deck)]), Some("mm")).unwrap();
    assert_eq!(summary(&draft), ["RIB: fixed", "LIVER: liver", "Fat: fat"]);
}

#[test]
fn a_meshs_labels_may_be_floats_and_a_flat_tet_is_left_out() {
    let mut mesh = samples::block();
    mesh.tets.insert(3, [0, 1, 7, 8]);
    let folder = folder_of(&[(
        "a.vtu",
        samples::vtu(&mesh).replace("'Int8'", "'Float32'").replace("'part'", "'MaterialIds'"),
    )]);
    let draft = survey(&folder, Some("mm")).unwrap();
    assert_noted(&draft, "1 tet(s) with no volume");
    let body = build(&folder, &draft);
    assert_eq!((volume_ml(&body, "label 2").round(), body.mesh.tets.len()), (8.0, 1296));
}

#[test]
fn pieces_of_a_mesh_that_overlap_or_only_touch_are_pointed_out() {
    for (x, fault) in [(21.0, Some("overlap")), (60.0, Some("share no faces")), (65.0, None)] {
        let (mut mesh, other) = (samples::block(), TetMesh::block([2; 3], 7.0));
        let first = mesh.nodes.len() as u32;
        mesh.nodes.extend(other.nodes.iter().map(|node| node + Vec3::new(x, 3.0, 3.0)));
        mesh.tets.extend(other.tets.iter().map(|tet| tet.map(|node| first + node)));
        let draft = survey(&folder_of(&[("a.vtu", samples::vtu(&mesh))]), Some("mm")).unwrap();
        match fault {
            Some(fault) => assert_noted(&draft, fault),
            None => assert!(!draft.notes.concat().contains("Beware")),
        }
    }
}
